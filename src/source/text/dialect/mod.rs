//! Finds the delimiter and the quote, and notices where they may be wrong.

mod guess;
pub mod stray;
pub mod unsplit;

pub use guess::{DELIMITERS, HEAD_BYTES, SAMPLE, sniff, usual_width};
