//! A repair problem: the rows, the candidates, the constraint, and which repairs are wanted.

use crate::budget::{Budget, Halt};
use crate::constraint::{Comparator, Condition, Expr};
use crate::exact::{Evaluation, ExactEvaluator};
use crate::objective::{Objective, Turnover};
use crate::score::Score;
use crate::space::Candidate;

/// Which repairs are wanted.
#[derive(Clone, Debug)]
pub struct Goal {
    /// How many: at least 1.
    pub k: usize,
    /// Those that are farther off are ignored.
    pub max_distance: Option<f64>,
    /// Those that change more predicates are ignored. A list is one predicate.
    pub max_changes: Option<usize>,
    /// Whether to leave out a repair that another dominates: it changes no predicate more, and at least one less.
    pub minimal: bool,
    /// Whether to leave out a repair if an earlier one, left out or not, changes only predicates that it changes too.
    pub diverse: bool,
    /// Whether a candidate that returns no row may be a repair.
    pub allow_empty: bool,
    /// What ranks them.
    pub objective: Objective,
    /// Whether to want, in place of the first `k`, each repair that has a lower score than all nearer ones, nearest first.
    pub frontier: bool,
}

impl Goal {
    /// The `k` nearest repairs.
    pub fn nearest(k: usize) -> Self {
        Self {
            k,
            max_distance: None,
            max_changes: None,
            minimal: false,
            diverse: false,
            allow_empty: false,
            objective: Objective::Distance,
            frontier: false,
        }
    }
}

/// What every algorithm solves.
pub struct Problem<'a> {
    pub(crate) exact: &'a ExactEvaluator<'a>,
    pub(crate) goal: &'a Goal,
    /// The constraint, and that the result has a row.
    pub(crate) condition: Condition,
    /// Whether to stop at the first repair found, however far it is.
    pub(crate) any_will_do: bool,
}

/// Where a pass over the space was cut short.
pub struct Unfinished {
    pub halt: Halt,
    /// Nothing that is left to search comes before this.
    pub next: Candidate,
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
        Self { exact, goal, condition: Condition::All(parts), any_will_do: false }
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
