//! The values that a constraint takes from the data before any search.

use datafusion::common::ScalarValue;
use sqlmend_solver::Expr;

/// One group: a value of each of a grouping's keys.
#[derive(Clone)]
pub struct GroupValues {
    pub keys: Vec<ScalarValue>,
    pub rows: u64,
}

/// The groups of one grouping.
#[derive(Clone, Default)]
pub struct Groups {
    /// In order.
    pub all: Vec<GroupValues>,
    /// The rows where a key is NULL.
    pub ungrouped: u64,
}

/// One of the constraint's subqueries or constants.
#[derive(Clone)]
pub enum Scalar {
    Value {
        value: ScalarValue,
        is_rounded: bool,
    },
    /// It differs between the candidates of a lineage, which has these aggregates for it.
    Traced(Expr),
}

/// What must be looked up before a constraint can be spelled out.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub scalars: &'a [Scalar],
    /// For each of the constraint's groupings.
    pub groups: &'a [Groups],
}
