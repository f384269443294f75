//! Bounds the constraint over a set of candidates, from the cells that surely pass and those that may.
//!
//! A [`Program`] is the constraint compiled to interval operations over a few [`Feature`]s, each
//! of which is one number a cell. An [`IntervalEvaluator`] runs it on many sets at once.

mod compile;
mod evaluate;
mod feature;
mod interval;
mod linear;
mod program;

pub use evaluate::{BATCH, IntervalEvaluator, Verdict};
pub use feature::{Bounds, LANES, Pack};
pub use interval::{Real, larger, smaller};
pub use program::Program;
