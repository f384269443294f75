//! Text and numbers as messages, reports and SQL write them.

pub mod number;
mod quoting;
mod wording;

pub use quoting::{identifier, inert, is_active, quoted_name};
pub use wording::{bytes, closest, counted, eq_ignoring_case, grouped, listed, magnitude, one_line, quoted, shorten};
