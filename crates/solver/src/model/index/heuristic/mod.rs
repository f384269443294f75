//! The primal heuristics. Each is a function that guesses repairs, and gives them to the incumbents.

mod descent;
mod sampling;

use super::cells::Cells;
use super::context::Context;
use super::visitor::IndexVisitor;
use crate::interval::Real;
use crate::search::{Pace, WORK_PER_GUESS};

/// The first round is charged ahead, at so many passes over the cells and so much more.
const FIRST_ROUND_PASSES: u64 = 3;
const FIRST_ROUND_WORK: u64 = 10_000;

/// Runs every heuristic once. Each gets the cells of the whole space, and the number of the round as its seed.
pub fn guess<'a, F: Real>(root: &Cells<'a, F>, round: u64, visitor: &mut IndexVisitor<'a, F>) {
    descent::descend(root, round, visitor.context);
    sampling::guess(root, round, visitor);
}

/// When they run, if the whole space has so many cells.
pub fn pace(cells: usize, context: &Context) -> Pace {
    // Where the best may lie anywhere, the bounds say little until there is a cutoff. Then the
    // heuristics go first, and get half the work.
    let is_eager = context.problem.goal.objective.ignores_nearness();
    let goes_first = is_eager || (context.is_wide() && context.budget.tuning.wide_guesses_first);
    Pace {
        wait: if goes_first { 0 } else { WORK_PER_GUESS * (FIRST_ROUND_PASSES * cells as u64 + FIRST_ROUND_WORK) },
        work_per_guess: if is_eager { 1 } else { WORK_PER_GUESS },
        // A wide search turns on its cutoff.
        starts_fast: context.is_wide(),
    }
}
