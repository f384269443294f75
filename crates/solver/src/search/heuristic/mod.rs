//! The primal heuristics. Each is a function that guesses repairs, and gives them to the incumbents.
//!
//! They prove nothing. But a repair found early sets a cutoff, and is what a search that runs out of
//! time can show.

mod descent;
mod sampling;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::cells::Cells;
use super::context::Context;
use super::worker::Worker;
use crate::interval::Real;

/// For each unit of work that heuristics spend, this many go to the search proper. So a search that
/// they do not help is less than a tenth slower for them.
const WORK_PER_GUESS: u64 = 12;
/// The first round is charged ahead, at so many passes over the cells and so much more. A search that
/// ends before it has done twelve times that never guesses.
const FIRST_ROUND_PASSES: u64 = 3;
const FIRST_ROUND_WORK: u64 = 10_000;
/// What a round costs beside the cells and boxes that it counts.
const ROUND_OVERHEAD: u64 = 100;

/// In a wide search, the work for each guess rises by 1 after so many rounds.
const ROUNDS_A_DELAY: u64 = 2;

/// A heuristic gets the cells of the whole space, and the number of the round as its seed.
type Heuristic<F> = for<'a> fn(&Cells<'a, F>, u64, &mut Worker<'a, F>);

/// When the heuristics run. It counts work and not time, so that a search can be repeated.
pub struct Timetable {
    rounds: AtomicU64,
    /// The work after which the next round is due. Never, while one is running.
    next: AtomicU64,
    work_per_guess: u64,
}

impl Timetable {
    pub fn new(cells: usize, context: &Context) -> Self {
        // Where the best may lie anywhere, the bounds say little until there is a cutoff. Then the
        // heuristics go first, and get half the work.
        let is_eager = context.problem.goal.objective.ignores_nearness();
        // Tests have too little work for a wide search to come to its own heuristic.
        let wait = if is_eager || (cfg!(test) && context.relaxation.is_wide()) {
            0
        } else {
            WORK_PER_GUESS * (FIRST_ROUND_PASSES * cells as u64 + FIRST_ROUND_WORK)
        };
        Self {
            rounds: AtomicU64::new(0),
            next: AtomicU64::new(context.budget.work() + wait),
            work_per_guess: if is_eager { 1 } else { WORK_PER_GUESS },
        }
    }

    /// Runs every heuristic once, if a round is due and no other thread is at it.
    pub fn run_if_due<'a, F: Real>(&self, root: &Cells<'a, F>, worker: &mut Worker<'a, F>) {
        let heuristics: [Heuristic<F>; 2] = [descent::descend, sampling::guess];
        let budget = worker.context.budget;
        let due = self.next.load(Relaxed);
        let before = budget.work();
        if before >= due && self.next.compare_exchange(due, u64::MAX, Relaxed, Relaxed).is_ok() {
            let round = self.rounds.fetch_add(1, Relaxed);
            heuristics.iter().for_each(|heuristic| heuristic(root, round, worker));
            let spent = budget.work() - before + ROUND_OVERHEAD;
            // A wide search turns on its cutoff, so there the first rounds follow each other closely.
            let work_per_guess = self.work_per_guess.min(if worker.context.relaxation.is_wide() {
                1 + round / ROUNDS_A_DELAY
            } else {
                u64::MAX
            });
            self.next.store(budget.work() + work_per_guess * spent, Relaxed);
        }
    }
}
