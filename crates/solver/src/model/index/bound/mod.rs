//! The bounds. Each is a function that looks at a region, and returns an [`Outcome`].
//!
//! A bound must be sound: it may prune only what holds no repair within the cutoff, and solve only
//! what is all repairs. Where it computes in floats, it rounds outwards.

mod cutoff;
mod interval;
mod lagrangian;
mod leaf;
mod limit;
mod list;
mod table;

#[cfg(test)]
pub use limit::assess_alone;

use super::node::Subproblem;
use super::visitor::IndexVisitor;
use crate::interval::Real;
use crate::search::Outcome;

/// A bound, and its name in the statistics.
pub struct Bound<F> {
    pub name: &'static str,
    pub apply: for<'a> fn(&mut Subproblem<'a, F>, &mut IndexVisitor<'a, F>) -> Outcome,
}

/// Every bound, in the order in which a region meets them.
///
/// The first three make a region ready: they trim it, give it its own cells, and deal with the boxes
/// that it came with. The last three each send on to a branching rule whatever they take and cannot
/// decide. So a new bound goes between those two groups, and returns [`Outcome::Open`] for what it
/// cannot decide.
pub fn all<F: Real>() -> [Bound<F>; 9] {
    [
        Bound { name: "cutoff", apply: cutoff::apply },
        Bound { name: "no undecided cells", apply: leaf::apply },
        Bound { name: "an earlier table", apply: table::reuse },
        Bound { name: "statistics", apply: ask_referee },
        Bound { name: "Lagrangian", apply: lagrangian::apply },
        Bound { name: "lists", apply: list::apply },
        Bound { name: "summed-area table", apply: table::apply },
        Bound { name: "walk to the limit", apply: limit::apply },
        Bound { name: "plain intervals", apply: interval::apply },
    ]
}

/// Takes a region through the bounds, until one says what is to become of it.
pub fn apply<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, visitor: &mut IndexVisitor<'a, F>) -> Outcome {
    let mut outcomes = all::<F>().into_iter().enumerate().map(|(position, bound)| {
        let outcome = (bound.apply)(subproblem, visitor);
        visitor.counts[position].record(outcome);
        outcome
    });
    outcomes.find(|outcome| !matches!(outcome, Outcome::Skipped | Outcome::Open)).unwrap_or(Outcome::Branch)
}

/// The bound by the parts of the constraint that the index does not know.
fn ask_referee<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, visitor: &mut IndexVisitor<'a, F>) -> Outcome {
    visitor.context.referee.map_or(Outcome::Skipped, |referee| referee.bound(&subproblem.region))
}
