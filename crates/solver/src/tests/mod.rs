//! Worked examples, and seeded property tests that hold every algorithm and bound to a row-by-row oracle.

mod bounds;
mod example;
mod generate;
mod lineage;
mod oracle;
mod search;
mod wide;

use crate::tuning::Tuning;
use crate::{Budget, Monitor};

/// Takes problems of a few rows and axes down the paths that are meant for large ones.
const SMALL: Tuning = Tuning {
    glimpse: 2,
    wide_thresholds: 3,
    wide_guesses_first: true,
    lagrangian_thresholds: 2,
    thresholds_for_a_table: 2,
    cells_for_a_table: 2,
    most_bins: 3,
    patience: 12,
};

/// A budget with no deadline, tuned for such problems.
pub fn small_budget(monitor: &Monitor, memory: usize) -> Budget<'_> {
    Budget::new(monitor, None, memory).tuned(SMALL)
}

/// `SQLMEND_ROUNDS` multiplies the number of cases.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    let rounds = std::env::var("SQLMEND_ROUNDS").ok().and_then(|rounds| rounds.parse().ok());
    0..usual * rounds.unwrap_or(1)
}
