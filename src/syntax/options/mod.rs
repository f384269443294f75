//! The options of a search. `table` declares each, and `assign` sets them as `WITH (...)` and `SET` say.

mod assign;
mod reader;
mod table;
mod values;
mod vary;

pub use table::{Feature, OptionName, Options, Role};
pub use values::{Choice, Chosen, Direction, Distance, Entry, Holdout, Judged, Method};
pub use vary::{Alternatives, Given, NamePlace, Variation, name_places, placeholder};
