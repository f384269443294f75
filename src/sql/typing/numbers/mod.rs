//! The rules that keep arithmetic exact.

mod arithmetic;
pub mod sums;

pub use arithmetic::{arithmetic, digits_and_places, literal_as_float, unbounded};
pub use sums::SAFE_DIGITS;
