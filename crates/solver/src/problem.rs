//! A repair problem, and the one entry to the algorithms that solve it.

use super::best::Incumbents;
use super::budget::{Budget, Halt};
use super::constraint::{Comparator, Condition, Expr};
use super::exact::ExactEvaluator;
use super::score::Score;
use super::space::Candidate;
use super::{auto, paper};

/// How to search. All give the same answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Algorithm {
    #[default]
    Auto,
    /// The paper's cluster range pruning.
    RangePruning,
    /// The paper's full cluster filtering.
    ClusterFiltering,
    /// One scan for each candidate.
    BruteForce,
}

/// Which repairs are wanted.
#[derive(Clone, Debug)]
pub struct Goal {
    /// At least 1.
    pub k: usize,
    pub max_distance: Option<f64>,
    pub minimal: bool,
    /// Whether repairs are ranked by the rows that they change.
    pub jaccard: bool,
    pub allow_empty: bool,
}

impl Goal {
    /// The distance that the user asked for.
    pub fn distance(&self, candidate: &Candidate) -> f64 {
        if self.jaccard { candidate.penalty.float() } else { candidate.distance() }
    }
}

pub struct Problem<'a> {
    pub(super) exact: &'a ExactEvaluator<'a>,
    pub(super) goal: &'a Goal,
    /// The constraint, and that the result has a row.
    pub(super) condition: Condition,
    /// If set, candidates are ranked by this value, the least first, and one without it is no repair.
    pub(super) shortfall: Option<Expr>,
    /// Whether to stop at the first repair found, however far it is.
    pub(super) any_will_do: bool,
}

/// Where a pass over the space was cut short.
pub(super) struct Unfinished {
    pub halt: Halt,
    /// Nothing that is left to search comes before this.
    pub next: Candidate,
}

#[derive(Debug)]
pub struct Solution {
    /// Nearest first.
    pub repairs: Vec<Candidate>,
    /// Why the search ended early, and the distance (or shortfall) below which the list is complete.
    pub halted: Option<(Halt, f64)>,
}

impl<'a> Problem<'a> {
    pub fn new(exact: &'a ExactEvaluator<'a>, constraint: &Condition, goal: &'a Goal) -> Self {
        let mut parts = vec![constraint.clone()];
        // Most constraints rule out an empty result by themselves, and that saves bounding its size.
        let nothing = exact.index.totals(&vec![0; exact.index.folds.len()]);
        if !goal.allow_empty && constraint.holds(&nothing) {
            parts.push(Expr::ROWS.compare(Comparator::Greater, Expr::integer(0)));
        }
        Self { exact, goal, condition: Condition::All(parts), shortfall: None, any_will_do: false }
    }

    /// No candidate's penalty is below this.
    pub(super) fn least_penalty(&self) -> f64 {
        if self.shortfall.is_some() { f64::NEG_INFINITY } else { 0.0 }
    }

    /// A candidate's penalty if it is a repair, in exact arithmetic.
    pub(super) fn confirm(&self, candidate: &Candidate, budget: &Budget) -> Option<Score> {
        let totals = self.exact.totals(candidate, budget);
        if !self.condition.holds(&totals) {
            return None;
        }
        if let Some(shortfall) = &self.shortfall {
            return shortfall.value(&totals).number.map(Score::from);
        }
        Some(if self.goal.jaccard { self.exact.jaccard_of(candidate, budget) } else { 0.0 }.into())
    }

    pub fn solve(&self, algorithm: Algorithm, budget: &Budget) -> Solution {
        let mut best = Incumbents::new(self.exact.space, self.goal);
        let mut proved = self.least_penalty();
        loop {
            let pass = match algorithm {
                Algorithm::Auto => auto::search(self, &mut best, budget),
                paper => paper::search(paper, self, &mut best, budget),
            };
            if let Err(Unfinished { halt, next }) = pass {
                let reached = if self.shortfall.is_some() { next.penalty.float() } else { best.proved(Some(&next)) };
                let halted = Some((halt, proved.max(reached)));
                return Solution { repairs: best.into_repairs(), halted };
            }
            proved = best.proved(None);
            if !best.needs_another_pass() {
                return Solution { repairs: best.into_repairs(), halted: None };
            }
        }
    }
}
