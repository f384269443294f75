//! Which repairs are wanted.

use super::objective::Objective;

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
