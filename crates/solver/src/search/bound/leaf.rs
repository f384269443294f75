//! Ends the branching: where no cell is undecided, every candidate returns the same rows.

use super::outcome::Outcome;
use crate::interval::Real;
use crate::search::node::Subproblem;
use crate::search::worker::Worker;

/// Narrows the cells to the region's own, unless most are still undecided.
pub fn apply<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, worker: &mut Worker<'a, F>) -> Outcome {
    if !subproblem.is_narrowed && !subproblem.cells.can_skip_narrowing(&subproblem.region, worker.context) {
        subproblem.narrow(worker.context);
    }
    if subproblem.cells.len > 0 {
        Outcome::Skipped
    } else if worker.decide(&subproblem.region, &subproblem.cells) {
        Outcome::Solved
    } else {
        Outcome::Pruned
    }
}
