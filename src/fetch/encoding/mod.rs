//! From Arrow's arrays to the solver's keys, amounts and orders.

pub mod columns;
mod dictionary;
mod inputs;
pub mod order;

pub use columns::{Subject, unify, word_bytes};
pub use dictionary::{Dictionary, ENCODED_ROWS};
pub use inputs::{CallInputs, definition};
pub use order::SORTING_BYTES;
