//! Finds the equalities by which a join can hash its rows.
//!
//! A join has one setting for whether NULL matches NULL, and DataFusion's rules move keys between joins without
//! regard to it. They also lose a key that reads two tables, once those are no longer on one side. So while
//! they run a join has only simple keys, and it gets the rest afterwards.

use datafusion::common::{NullEquality, Result};
use datafusion::logical_expr::utils::{can_hash, conjunction, find_valid_equijoin_key_pair};
use datafusion::logical_expr::{BinaryExpr, Expr, ExprSchemable, Join, LogicalPlan, Operator};
use datafusion::optimizer::OptimizerConfig;
use indexmap::IndexSet;

use crate::sql::columns::join_terms;

/// An equality between a value of the left side and one of the right.
struct Key {
    left: Expr,
    right: Expr,
    is_null_safe: bool,
}

impl Key {
    fn of(term: &Expr, join: &Join) -> Option<Self> {
        let Expr::BinaryExpr(BinaryExpr { left, op: op @ (Operator::Eq | Operator::IsNotDistinctFrom), right }) = term
        else {
            return None;
        };
        let (left, right) =
            find_valid_equijoin_key_pair(left, right, join.left.schema(), join.right.schema()).ok()??;
        let is_hashable = can_hash(&left.get_type(join.left.schema()).ok()?) && !term.is_volatile();
        is_hashable.then_some(Self { left, right, is_null_safe: *op != Operator::Eq })
    }

    fn is_simple(&self) -> bool {
        !self.is_null_safe && self.left.column_refs().len() == 1 && self.right.column_refs().len() == 1
    }
}

pub fn simple(node: LogicalPlan, _: &dyn OptimizerConfig) -> Result<LogicalPlan> {
    Ok(with_keys(node, Key::is_simple))
}

pub fn all(node: LogicalPlan, _: &dyn OptimizerConfig) -> Result<LogicalPlan> {
    Ok(with_keys(node, |_| true))
}

fn with_keys(node: LogicalPlan, is_wanted: fn(&Key) -> bool) -> LogicalPlan {
    let LogicalPlan::Join(join) = node else { return node };
    let mut keys = Vec::new();
    let mut others = IndexSet::new();
    for term in join_terms(&join) {
        match Key::of(&term, &join).filter(is_wanted) {
            Some(key) => keys.push(key),
            None => _ = others.insert(term),
        }
    }
    let mut null_equality = NullEquality::NullEqualsNothing;
    if keys.iter().any(|key| key.is_null_safe) {
        null_equality = NullEquality::NullEqualsNull;
        others.extend(keys.iter().filter(|key| !key.is_null_safe).map(|key| key.left.clone().is_not_null()));
    }
    let on = keys.into_iter().map(|key| (key.left, key.right)).collect();
    LogicalPlan::Join(Join { on, filter: conjunction(others), null_equality, ..join })
}
