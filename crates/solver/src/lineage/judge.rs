//! The exact verdict on one result.

use super::layers::{Identities, Lineage};
use super::scan::Returned;
use crate::constraint::{Comparator, Condition, Expr};
use crate::goal::{Goal, Objective, Turnover};
use crate::index::Aggregate;
use crate::score::Score;

/// What a search asks of the results of one lineage.
pub struct Judge<'a> {
    pub lineage: &'a Lineage,
    pub constraint: Condition,
    /// The constraint and, unless it may be empty, that the result has a row.
    pub condition: Condition,
    pub objective: Objective,
}

impl<'a> Judge<'a> {
    pub fn new(lineage: &'a Lineage, constraint: Condition, goal: &Goal) -> Self {
        let has_rows = (!goal.allow_empty).then(|| Expr::ROWS.compare(Comparator::Greater, Expr::integer(0)));
        let condition = Condition::All([constraint.clone()].into_iter().chain(has_rows).collect());
        Self { lineage, constraint, condition, objective: goal.objective.clone() }
    }

    /// Whether there is a statistic among some of the lineage's aggregates.
    pub fn has_statistic(&self, is_among: impl Fn(usize) -> bool) -> bool {
        let mut aggregates = self.lineage.index.aggregates.iter().enumerate();
        aggregates.any(|(position, aggregate)| matches!(aggregate, Aggregate::Statistic(_)) && is_among(position))
    }

    /// The result's score, if it is that of a repair.
    pub fn score(&self, returned: Returned) -> Option<Score> {
        if returned.is_tied || !self.condition.holds(&returned.totals) {
            return None;
        }
        self.objective.exact_score(|| returned.totals, || self.turnover(&returned.positions))
    }

    pub fn identities(&self) -> &'a Identities {
        self.lineage.identities.as_ref().expect("the Jaccard distance needs identities")
    }

    fn turnover(&self, positions: &[u32]) -> Turnover {
        let identities = self.identities();
        let mut unmatched = identities.original_counts.clone();
        let mut kept = 0;
        for &position in positions {
            let count = &mut unmatched[identities.values[position as usize] as usize];
            kept += usize::from(*count > 0);
            *count = count.saturating_sub(1);
        }
        let original_rows = identities.original_rows as f64;
        Turnover { kept: kept as f64, added: (positions.len() - kept) as f64, original_rows }
    }
}
