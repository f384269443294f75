//! Values as people write them.

mod clock;
mod clues;
pub mod dates;
pub mod epoch;
mod missing;
pub mod numbers;

pub use clock::Clock;
pub use clues::{CellKind, Clue, Verdict, is_full, number, number_with, values, year};
pub use dates::Moment;
pub use missing::{LONGEST_MARKER, is_code, is_error, is_marker, is_text_marker};
pub use numbers::Number;
