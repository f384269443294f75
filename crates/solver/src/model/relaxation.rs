//! The relaxation that the bounds share: any of a region's undecided rows may pass, whatever the others do.

use crate::goal::{ScoreBound, ScoreRegisters};
use crate::interval::{IntervalEvaluator, Program, Real, Verdict};

/// A constraint and an objective in interval arithmetic.
pub struct Relaxation {
    pub program: Program,
    pub score: ScoreRegisters,
}

/// What the intervals say of a region that may hold a repair.
#[derive(Clone, Copy, Debug)]
pub struct Assessment {
    pub verdict: Verdict,
    pub score: ScoreBound,
}

impl Assessment {
    /// Whether every candidate is a repair, with a known score.
    #[inline]
    pub fn is_solved(&self) -> bool {
        self.verdict == Verdict::Always && self.score.is_exact
    }
}

impl Relaxation {
    /// Reads the region at position `at` of the evaluator's batch. `None` if it holds no repair.
    #[inline]
    pub fn assess<F: Real>(&self, evaluator: &IntervalEvaluator<F>, at: usize) -> Option<Assessment> {
        let verdict = evaluator.verdict(at);
        (verdict != Verdict::Never).then(|| Assessment { verdict, score: self.score.read(evaluator, at) })
    }
}
