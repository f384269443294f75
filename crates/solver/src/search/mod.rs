//! The branch and bound. It never lists candidates: it bounds whole regions of them, nearest first.
//!
//! ```text
//! the whole space --> frontier --> bound, bound, ... --+--> pruned
//!                         ^                             +--> solved --> incumbents --> cutoff
//!                         +----- smaller regions <------+--- branch
//! ```
//!
//! - [`schedule`] keeps every thread at the [`frontier`], and now and then runs a [`heuristic`].
//! - [`visit`] takes one [`node`] through each [`bound`], and then to a [`branch`]ing rule.
//! - A node carries its [`cells`]: the total of the sure ones, and a list of the undecided ones. Its
//!   parts start from that list, so a smaller region has fewer cells to read.
//! - The strongest bound lays a [`grid`] over a region, fills a [`summed_area`] table, and hands on the
//!   [`boxes`] that it could not decide.

mod bound;
mod boxes;
mod branch;
mod cells;
mod chunk;
mod context;
mod frontier;
mod grid;
mod heuristic;
mod histogram;
mod locator;
mod merge;
mod node;
mod packs;
mod parallel;
mod relaxation;
mod schedule;
mod sieve;
mod summed_area;
mod visit;
mod wide;
mod worker;

#[cfg(test)]
pub use bound::assess_alone;
pub use schedule::run;
