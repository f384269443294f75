//! Puts a prepared query to the solver.

use std::time::Instant;

use sqlmend_solver::{
    Algorithm, Budget, Candidate, Condition, Evaluation, ExactEvaluator, Goal, Problem, Solution, TreeShape, solve,
};

use super::prepare::{BoundQuery, Fetched};
use crate::answer::Repair;
use crate::bind::Formula;
use crate::error::Result;
use crate::fetch::Choices;
use crate::repair::describe::{Describer, Judgement};
use crate::repair::outcome::{conditions, goal, score_to_beat, searching};
use crate::syntax::Options;

/// So many repairs are evaluated between two looks at the clock. One scan of the index serves them all.
const DESCRIBED_TOGETHER: usize = 64;

/// A query in the solver's terms: all that its branch and bound needs.
pub struct Search<'a> {
    query: &'a BoundQuery<'a>,
    pub evaluator: ExactEvaluator<'a>,
    /// The result of the query as it was written.
    pub original: Evaluation,
    pub formula: Formula,
    constraint: Condition,
    pub goal: Goal,
}

impl<'a> Search<'a> {
    pub fn new(query: &'a BoundQuery<'a>, fetched: &'a Fetched, choices: &'a Choices) -> Result<Self> {
        let BoundQuery { statement, binding, .. } = query;
        let index = &fetched.relation.index;
        let evaluator =
            ExactEvaluator::new(index, &choices.space, query.limit(), shape(&statement.options, index.cells()));
        let original = evaluator.original();
        let formula = Formula::new(&statement.constraint, &binding.rows, query.facts(), Some(&original.totals))?;

        let to_beat = score_to_beat(statement, Judgement { formula: &formula, evaluation: &original });
        let constraint = Condition::All(conditions(statement, &formula, to_beat));
        let goal = goal(statement, &formula);
        Ok(Self { query, evaluator, original, formula, constraint, goal })
    }

    pub fn judgement(&self) -> Judgement<'_> {
        Judgement { formula: &self.formula, evaluation: &self.original }
    }

    /// The repairs in the user's terms. The first few are always there, and the others if the budget has time for them.
    pub fn describe(
        &self,
        describer: &Describer,
        candidates: &[Candidate],
        goal: &Goal,
        budget: &Budget,
    ) -> Vec<Repair> {
        let has_time = || budget.deadline().is_none_or(|deadline| Instant::now() < deadline);
        let mut evaluations = Vec::new();
        let mut repairs: Vec<Repair> = Vec::with_capacity(candidates.len());
        for (position, candidate) in candidates.iter().enumerate() {
            if position == evaluations.len() {
                if position > 0 && !has_time() {
                    break;
                }
                let end = candidates.len().min(position + DESCRIBED_TOGETHER);
                evaluations.extend(self.evaluator.evaluate(&candidates[position..end], budget));
            }
            let evaluation = &evaluations[position];
            let same_rows_as = (0..repairs.len()).find(|&earlier| {
                let other = &evaluations[earlier];
                repairs[earlier].same_rows_as.is_none()
                    && (other.rows, other.added, &other.totals)
                        == (evaluation.rows, evaluation.added, &evaluation.totals)
                    && self.evaluator.shared_rows(candidate, &candidates[earlier], budget) == evaluation.rows
            });
            let repair =
                describer.repair(candidate, Judgement { formula: &self.formula, evaluation }, self.original.rows, goal);
            repairs.push(Repair { same_rows_as, ..repair });
        }
        repairs
    }

    pub fn are_repairs(&self, candidates: &[Candidate], budget: &Budget) -> Vec<bool> {
        let constraint = Condition::All(self.formula.conditions());
        let is_repair =
            |result: &Evaluation| constraint.holds(&result.totals) && (result.rows > 0 || self.goal.allow_empty);
        self.evaluator.evaluate(candidates, budget).iter().map(is_repair).collect()
    }

    /// Builds the tree ahead of an algorithm that always uses it, so that it is not timed as searching.
    pub fn build_tree(&self, budget: &Budget) {
        let algorithm = self.query.statement.options.algorithm();
        if self.query.limit().is_none() && matches!(algorithm, Algorithm::RangePruning | Algorithm::ClusterFiltering) {
            // If it is halted, so will the search be.
            let _ = self.evaluator.build_tree(budget);
        }
    }

    /// The budget counts the work.
    pub fn run(&self, budget: &Budget) -> Solution {
        self.query.engine.activity.enter(searching(self.query.statement));
        let problem = Problem::new(&self.evaluator, &self.constraint, &self.goal);
        solve(&problem, self.query.statement.options.algorithm(), budget)
    }
}

fn shape(options: &Options, cells: usize) -> TreeShape {
    let usual = if options.algorithm() == Algorithm::Auto { TreeShape::for_cells(cells) } else { TreeShape::PAPER };
    TreeShape {
        branching: options.branching.unwrap_or(usual.branching),
        bucket_size: options.bucket_size.unwrap_or(usual.bucket_size),
    }
}
