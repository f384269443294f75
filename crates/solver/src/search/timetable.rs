//! When the primal heuristics run. They prove nothing, but a repair found early sets a cutoff, and is what a search
//! that runs out of time can show.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::budget::Budget;

/// For each unit of work that heuristics spend, this many usually go to the search proper. So a search that
/// they do not help is less than a tenth slower for them.
pub const WORK_PER_GUESS: u64 = 12;
/// What a round costs beside the work that it counts.
const ROUND_OVERHEAD: u64 = 100;
/// Where the first rounds follow each other closely, the work for each guess rises by 1 after so many.
const ROUNDS_A_DELAY: u64 = 2;

/// How soon and how often a model wants its heuristics run.
#[derive(Clone, Copy)]
pub struct Pace {
    /// The work before the first round. A shorter search never guesses.
    pub wait: u64,
    /// The search's own work for each unit that a round has spent.
    pub work_per_guess: u64,
    /// Whether that rises from 1, so that the first rounds follow each other closely.
    pub starts_fast: bool,
}

/// When the next round is due. It counts work and not time, so that a search can be repeated.
pub struct Timetable {
    pace: Pace,
    rounds: AtomicU64,
    /// The work after which the next round is due. Never, while one is running.
    next: AtomicU64,
}

impl Timetable {
    pub fn new(pace: Pace, budget: &Budget) -> Self {
        Self { pace, rounds: AtomicU64::new(0), next: AtomicU64::new(budget.work() + pace.wait) }
    }

    /// Calls `guess` with the number of the round, if one is due and no other thread is at it.
    pub fn run_if_due(&self, budget: &Budget, guess: impl FnOnce(u64)) {
        let due = self.next.load(Relaxed);
        let before = budget.work();
        if before >= due && self.next.compare_exchange(due, u64::MAX, Relaxed, Relaxed).is_ok() {
            let round = self.rounds.fetch_add(1, Relaxed);
            guess(round);
            let spent = budget.work() - before + ROUND_OVERHEAD;
            let limit = if self.pace.starts_fast { 1 + round / ROUNDS_A_DELAY } else { u64::MAX };
            self.next.store(budget.work() + self.pace.work_per_guess.min(limit) * spent, Relaxed);
        }
    }
}
