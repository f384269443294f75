//! Puts markers into a query, so that its plan shows what a repair may change.

mod conditions;
mod names;
mod terms;

pub use conditions::{Marks, Place};
pub use names::NameMarks;
pub use terms::{TermMark, add_term};
