//! The plainest bound: one interval for each total, from none of the undecided cells to all of them.

use super::outcome::Outcome;
use crate::interval::{PackBounds, Real};
use crate::search::node::Subproblem;
use crate::search::worker::Worker;

pub fn apply<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, worker: &mut Worker<'a, F>) -> Outcome {
    subproblem.narrow(worker.context);
    conclude(&subproblem.cells.bounds(worker.context), subproblem, worker)
}

/// What follows for a region whose totals lie within these bounds.
pub fn conclude<F: Real>(bounds: &[PackBounds<F>], subproblem: &mut Subproblem<F>, worker: &mut Worker<F>) -> Outcome {
    match worker.assess(bounds) {
        None => Outcome::Pruned,
        Some(assessment) if assessment.is_solved() => {
            worker.context.accept(subproblem.region.clone(), assessment.score.least);
            Outcome::Solved
        }
        Some(assessment) => {
            subproblem.score = subproblem.score.max(assessment.score.least);
            Outcome::Branch
        }
    }
}
