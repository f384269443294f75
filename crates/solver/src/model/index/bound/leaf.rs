//! Ends the branching: where no cell is undecided, every candidate returns the same rows.

use crate::interval::Real;
use crate::model::index::node::Subproblem;
use crate::model::index::visitor::IndexVisitor;
use crate::search::Outcome;

/// Narrows the cells to the region's own, unless most are still undecided.
pub fn apply<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, visitor: &mut IndexVisitor<'a, F>) -> Outcome {
    if !subproblem.is_narrowed && !subproblem.cells.can_skip_narrowing(&subproblem.region, visitor.context) {
        subproblem.narrow(visitor.context);
    }
    if subproblem.cells.len > 0 {
        Outcome::Skipped
    } else if visitor.decide(&subproblem.region, &subproblem.cells) {
        Outcome::Solved
    } else {
        Outcome::Pruned
    }
}
