//! Views of the space of candidates, for `EXPLAIN` and the report's map.

use sqlmend_solver::Exact;

use super::alteration::Alteration;

/// A predicate, `$name` or edit that a repair may change.
pub(crate) struct AxisSummary {
    pub name: String,
    /// If it is one comparison with a constant, that as it is.
    pub comparison: Option<Alteration>,
    pub candidates: f64,
    /// Unless it is 1.
    pub weight: Option<Exact>,
    pub step: Option<Exact>,
    /// Whether the query is run again for each of its candidates.
    pub is_rerun: bool,
}

/// Where the constraint holds, over one or two predicates.
#[derive(Clone, Debug)]
pub(crate) struct Map {
    /// The forms of each predicate.
    pub axes: Vec<Vec<Alteration>>,
    /// The first axis runs fastest.
    pub holds: Vec<bool>,
    /// The cell of the original and then of each repair, and whether it agrees with `held`.
    pub marks: Vec<(usize, bool)>,
    /// The other predicates, as they stand in every cell.
    pub held: Vec<Alteration>,
}
