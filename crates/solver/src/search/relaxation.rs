//! The relaxation that the bounds share: any of a region's undecided cells may pass, whatever the
//! others do.

use super::wide;
use crate::interval::{Compiler, Implied, IntervalEvaluator, Program, Ratios, Real, Verdict};
use crate::objective::{ScoreBound, ScoreRegisters};
use crate::problem::Problem;

/// A problem's constraint and objective in interval arithmetic.
pub struct Relaxation {
    pub program: Program,
    pub score: ScoreRegisters,
    /// Empty unless the problem is [wide](super::wide).
    pub implied: Implied,
}

/// What the intervals say of one region.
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
    pub fn new(problem: &Problem) -> Self {
        let mut compiler = Compiler::new(problem.exact.index, &problem.condition, Ratios::Coupled);
        let score = problem.goal.objective.compile(&mut compiler, problem.exact);
        let implied = wide::inequalities(problem, &mut compiler);
        Self { program: compiler.finish(), score, implied }
    }

    pub fn is_wide(&self) -> bool {
        !self.implied.inequalities.is_empty()
    }

    /// Reads the region at position `at` of the evaluator's batch. `None` if it holds no repair.
    #[inline]
    pub fn assess<F: Real>(&self, evaluator: &IntervalEvaluator<F>, at: usize) -> Option<Assessment> {
        let verdict = evaluator.verdict(at);
        (verdict != Verdict::Never).then(|| Assessment { verdict, score: self.score.read(evaluator, at) })
    }
}
