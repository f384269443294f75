//! The one entry to the algorithms.

use crate::budget::{Budget, Halt};
use crate::incumbents::Incumbents;
use crate::paper::{self, Method};
use crate::problem::{Goal, Problem, Unfinished};
use crate::search;
use crate::space::{Candidate, Space};
use crate::statistics::BoundCounts;

/// How to search. All give the same answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Algorithm {
    /// This crate's branch and bound.
    #[default]
    Auto,
    /// The paper's cluster range pruning.
    RangePruning,
    /// The paper's full cluster filtering.
    ClusterFiltering,
    /// One scan for each candidate.
    BruteForce,
}

/// What a search found.
#[derive(Debug, Default)]
pub struct Solution {
    /// The best first.
    pub repairs: Vec<Candidate>,
    /// `None` if the repairs are proved to be the best.
    pub halted: Option<Halted>,
    /// What each bound of [`Algorithm::Auto`] achieved.
    pub bounds: Vec<BoundCounts>,
}

/// How a search ended without its proof.
#[derive(Clone, Copy, Debug)]
pub struct Halted {
    /// What ended it.
    pub cause: Halt,
    /// Every repair whose [headline](crate::Objective::headline) is below this is in the list.
    pub proved: f64,
}

/// Finds the best repairs, or as many as the budget allows.
pub fn solve(problem: &Problem, algorithm: Algorithm, budget: &Budget) -> Solution {
    let space = problem.exact.space;
    let first = space.original().with_score(problem.goal.objective.least_score());
    in_passes(problem.goal, space, |incumbents, bounds| match algorithm {
        Algorithm::Auto => {
            incumbents.search_few_changes_first(&first, |incumbents| search::run(problem, incumbents, budget, bounds))
        }
        Algorithm::RangePruning => paper::run(Method::RangePruning, problem, incumbents, budget),
        Algorithm::ClusterFiltering => paper::run(Method::ClusterFiltering, problem, incumbents, budget),
        Algorithm::BruteForce => paper::run(Method::BruteForce, problem, incumbents, budget),
    })
}

/// Makes passes over the space until one proves the incumbents, or is cut short.
pub(crate) fn in_passes(
    goal: &Goal,
    space: &Space,
    mut pass: impl FnMut(&mut Incumbents, &mut Vec<BoundCounts>) -> Result<(), Unfinished>,
) -> Solution {
    let mut incumbents = Incumbents::new(goal, space);
    let mut bounds = Vec::new();
    let mut proved = goal.objective.least_score();
    let halted = loop {
        if let Err(Unfinished { halt, next }) = pass(&mut incumbents, &mut bounds) {
            break Some(Halted { cause: halt, proved: proved.max(incumbents.proved(Some(&next))) });
        }
        proved = incumbents.proved(None);
        if !incumbents.needs_another_pass() {
            break None;
        }
    };
    Solution { repairs: incumbents.into_repairs(), halted, bounds }
}
