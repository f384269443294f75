//! The values that a constraint takes from the data before any search.

use std::collections::HashMap;

use datafusion::common::ScalarValue;

/// What a group column holds.
#[derive(Default)]
pub struct Groups {
    /// Its values in order, each with its rows.
    pub values: Vec<(ScalarValue, u64)>,
    /// The rows where it is NULL.
    pub ungrouped: u64,
}

/// What must be looked up before a constraint can be spelled out.
#[derive(Default)]
pub struct Facts {
    /// For each scalar, its value and whether rounding went into it.
    pub scalars: Vec<(ScalarValue, bool)>,
    /// By row fragment, and whether the groups are those of the pool.
    pub groups: HashMap<(usize, bool), Groups>,
}
