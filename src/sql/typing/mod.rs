//! The arithmetic that every query gets, with a constraint or without.
//!
//! A literal takes the type of what stands beside it, so that `8.03` equals a stored 8.03 whether
//! that is a float or a decimal. Integers and sums never wrap, NaN of either sign is above every
//! number, and text is never compared with a number.

mod comparison;
mod context;
mod numbers;
mod order;
mod plan;
mod rules;
mod scope;
mod subqueries;
mod text_type;
mod times;

pub use comparison::{EarlyCasts, unguarded, with_one_nan};
pub use context::Typing;
pub use numbers::{SAFE_DIGITS, unbounded};
pub use plan::retype_plan;
pub use text_type::TextType;
