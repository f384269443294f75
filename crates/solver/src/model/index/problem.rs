//! A repair problem on an index: the rows, the candidates, the constraint, and which repairs are wanted.

use crate::budget::Budget;
use crate::constraint::{Comparator, Condition, Expr};
use crate::exact::{Evaluation, ExactEvaluator};
use crate::goal::{Goal, Turnover};
use crate::score::Score;
use crate::space::Candidate;

/// What every algorithm solves.
pub struct Problem<'a> {
    pub(crate) exact: &'a ExactEvaluator<'a>,
    pub(crate) goal: &'a Goal,
    /// The constraint, and that the result has a row.
    pub(crate) condition: Condition,
}

impl<'a> Problem<'a> {
    /// The problem of meeting a constraint with the evaluator's candidates.
    pub fn new(exact: &'a ExactEvaluator<'a>, constraint: &Condition, goal: &'a Goal) -> Self {
        let mut parts = vec![constraint.clone()];
        // Most constraints rule out an empty result by themselves, and that saves bounding its size.
        let nothing = exact.index.totals(&exact.index.empty_tally());
        if !goal.allow_empty && constraint.holds(&nothing) {
            parts.push(Expr::ROWS.compare(Comparator::Greater, Expr::integer(0)));
        }
        Self { exact, goal, condition: Condition::All(parts) }
    }

    /// A candidate's score if it is a repair, in exact arithmetic.
    pub(crate) fn confirm(&self, candidate: &Candidate, budget: &Budget) -> Option<Score> {
        let totals = self.exact.totals(candidate, budget);
        if !self.condition.holds(&totals) {
            return None;
        }
        let turnover = || {
            let Evaluation { rows, added, .. } = self.exact.evaluate(std::slice::from_ref(candidate), budget)[0];
            Turnover {
                kept: (rows - added) as f64,
                added: added as f64,
                original_rows: self.exact.original_rows as f64,
            }
        };
        self.goal.objective.exact_score(|| totals, turnover)
    }
}
