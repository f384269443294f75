//! Bounds the constraint over a region, from the totals of its sure cells and its possible ones.
//!
//! A [`Compiler`] turns the constraint into a [`Program`] of interval operations over a few *features*,
//! each of which is one number a cell. An [`IntervalEvaluator`] runs it on many regions at once.
//!
//! The form matters. `count_if(woman) / count(*) >= 0.4` has one feature, `5 * woman - 2`, which is 3
//! for a woman and -2 for anyone else. Its total is least with the undecided men in and the undecided
//! women out, and the constraint holds where that is at least 0. To bound the two counts apart would
//! take those women out of the first but leave them in the second.

mod arithmetic;
mod compile;
mod evaluate;
mod feature;
mod implied;
mod linear;
mod probe;
mod program;

pub use arithmetic::{Interval, Real, larger, smaller};
pub use compile::{Compiler, Ratios};
pub use evaluate::{BATCH, IntervalEvaluator, Verdict};
pub use feature::{Among, LANES, Pack, PackBounds};
pub use implied::{Halfspace, Implied, Inequality};
pub use program::{InGroups, Probe, Program, Reading, Register};
