//! The plainest bound: one interval for each total, from none of the undecided cells to all of them.

use crate::interval::{PackBounds, Real};
use crate::model::index::node::Subproblem;
use crate::model::index::visitor::IndexVisitor;
use crate::search::Outcome;

pub fn apply<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, visitor: &mut IndexVisitor<'a, F>) -> Outcome {
    subproblem.narrow(visitor.context);
    conclude(&subproblem.cells.bounds(visitor.context), subproblem, visitor)
}

/// What follows for a region whose totals lie within these bounds.
pub fn conclude<F: Real>(
    bounds: &[PackBounds<F>],
    subproblem: &mut Subproblem<F>,
    visitor: &mut IndexVisitor<F>,
) -> Outcome {
    match visitor.assess(bounds) {
        None => Outcome::Pruned,
        Some(assessment) if assessment.is_solved() => {
            visitor.context.accept(subproblem.region.clone(), assessment.score.least);
            Outcome::Solved
        }
        Some(assessment) => {
            subproblem.score = subproblem.score.max(assessment.score.least);
            Outcome::Branch
        }
    }
}
