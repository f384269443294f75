//! The choices on each axis, what each costs, and how it is written in SQL.

mod additions;
mod choices;
mod costs;
mod edits;
mod literals;
mod names;
mod outlying;
mod rounding;
mod spelling;
mod subject;
mod values;

pub use choices::Choices;
pub use edits::{EditChoices, fetch_edits};
pub use names::NameValues;
pub use outlying::OutlyingForms;
pub use spelling::spell;
pub use subject::{Outlying, SubjectValues, cuts_after};
pub use values::{RANKING_BYTES, ValueSet, Values, fetch_values};
