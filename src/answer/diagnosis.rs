//! Why an answer has no repair.

use sqlmend_solver::Alone;

use super::Repair;

/// Why no candidate meets the constraint.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The constraint's `AND` terms, in text order.
    pub parts: Vec<Part>,
    /// The candidate that comes closest, if one was found.
    pub miss: Option<NearestMiss>,
}

/// One `AND` term of a constraint that cannot be met.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Part {
    /// Its positions in [`Answer::comparisons`](super::Answer::comparisons).
    pub comparisons: Vec<usize>,
    /// Whether some candidate meets it, whatever becomes of the other parts.
    pub alone: Alone,
}

/// The candidate that comes closest to a part of the constraint, where none meets the whole.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NearestMiss {
    /// The candidate, described as a repair is. It does not meet the constraint.
    pub candidate: Repair,
    /// The position in [`Diagnosis::parts`] of the part that it misses.
    pub part: usize,
    /// Whether it meets all the other parts.
    pub meets_others: bool,
    /// Whether it is proved that none comes closer.
    pub proved: bool,
}

/// Why an answer is inconclusive.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Shortage {
    /// The least certain comparison of the query that came closest, by its position.
    pub comparison: usize,
    /// If that compares groups, the name of the smallest and its rows.
    pub group: Option<(String, u64)>,
    /// The rows of the relation.
    pub rows: u64,
    /// About how many it would take. `None` if that query has nothing to spare even on these rows.
    pub rows_needed: Option<u64>,
    /// Whether the rows set no limit on the comparison's value in the population.
    pub(crate) is_unbounded: bool,
}
