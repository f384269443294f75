//! The options of a search, as `WITH (...)` and `SET` give them.

mod effects;
mod list;
mod reader;
mod values;
mod vary;

pub use effects::{OptionEffect, Role};
#[cfg(feature = "cli")]
pub use list::OPTIONS;
pub use list::{Chosen, Direction, Distance, Entry, Holdout, Judged, Method, Options};
pub use vary::{Alternatives, Given, NamePlace, Variation, name_places, placeholder};
