//! The entries that find repairs: from an index, and from lineages.

use crate::budget::Budget;
use crate::constraint::Condition;
use crate::goal::Goal;
use crate::lineage::{Judge, Lineage};
use crate::model::enumerated::{Nested, Settings, each_region};
use crate::model::index::{self, Problem};
use crate::model::search_lineage;
use crate::paper::{self, Method};
use crate::search::{Search, Solution};
use crate::space::Space;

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

/// Finds the best repairs, or as many as the budget allows.
pub fn solve(problem: &Problem, algorithm: Algorithm, budget: &Budget) -> Solution {
    Search::new(problem.exact.space, problem.goal, budget).solve(|search| match algorithm {
        Algorithm::Auto => index::run(problem, search, None),
        Algorithm::RangePruning => paper::run(Method::RangePruning, problem, search),
        Algorithm::ClusterFiltering => paper::run(Method::ClusterFiltering, problem, search),
        Algorithm::BruteForce => paper::run(Method::BruteForce, problem, search),
    })
}

/// Finds the best repairs, or as many as the budget allows. There is no kd-tree of a lineage, so any algorithm
/// but [`Algorithm::Auto`] is brute force.
pub fn solve_nested(nested: &mut Nested, goal: &Goal, algorithm: Algorithm, budget: &Budget) -> Solution {
    let search = Search::new(nested.space, goal, budget);
    let settings = Settings::new(nested, |instance| {
        let judge = Judge::new(&instance.lineage, Condition::All(instance.parts.clone()), goal);
        Some(Judge { objective: instance.objective.clone().unwrap_or(judge.objective), ..judge })
    });
    settings.solve(search, algorithm != Algorithm::Auto)
}

/// The same for one lineage with no runner behind it. A candidate that only a runner could decide is no repair.
pub(crate) fn solve_lineage(
    lineage: &Lineage,
    space: &Space,
    constraint: &Condition,
    goal: &Goal,
    algorithm: Algorithm,
    budget: &Budget,
) -> Solution {
    let judge = Judge::new(lineage, constraint.clone(), goal);
    let listed = vec![algorithm != Algorithm::Auto; space.axes.len()];
    Search::new(space, goal, budget).solve(|search| {
        each_region(search, &listed, |region, later| search_lineage(&judge, search, region, later, &mut |_| Ok(None)))
    })
}
