//! Adds columns of our own to a plan, and finds them again by their names.

use std::sync::Arc;

use datafusion::common::NullEquality;
use datafusion::common::Result;
use datafusion::logical_expr::{Expr, Join, JoinConstraint, JoinType, LogicalPlan, Projection};

/// The column with this name, whatever alias its table has been given since.
pub fn column(plan: &LogicalPlan, name: &str) -> Result<Expr> {
    plan.schema().qualified_field_with_unqualified_name(name).map(Expr::from)
}

pub fn columns_named(plan: &LogicalPlan, names: &[String]) -> Result<Vec<Expr>> {
    names.iter().map(|name| column(plan, name)).collect()
}

pub fn all_columns(plan: &LogicalPlan) -> Vec<Expr> {
    plan.schema().iter().map(Expr::from).collect()
}

pub fn select(input: LogicalPlan, exprs: Vec<Expr>) -> Result<LogicalPlan> {
    Projection::try_new(exprs, Arc::new(input)).map(LogicalPlan::Projection)
}

/// The plan with more columns after its own.
pub fn extend(plan: LogicalPlan, more: impl IntoIterator<Item = Expr>) -> Result<LogicalPlan> {
    let mut exprs = all_columns(&plan);
    let width = exprs.len();
    exprs.extend(more);
    if exprs.len() == width { Ok(plan) } else { select(plan, exprs) }
}

/// `exprs` of `input`, and then its columns with these names.
pub fn select_and_keep(input: LogicalPlan, mut exprs: Vec<Expr>, kept: &[String]) -> Result<LogicalPlan> {
    exprs.extend(columns_named(&input, kept)?);
    select(input, exprs)
}

pub fn cross_join(left: LogicalPlan, right: LogicalPlan) -> Result<LogicalPlan> {
    let [left, right] = [left, right].map(Arc::new);
    Join::try_new(
        left,
        right,
        Vec::new(),
        None,
        JoinType::Inner,
        JoinConstraint::On,
        NullEquality::NullEqualsNothing,
        false,
    )
    .map(LogicalPlan::Join)
}

/// A join with the same conditions as another, but these sides and this type.
pub fn join_like(join: &Join, left: LogicalPlan, right: LogicalPlan, join_type: JoinType) -> Result<LogicalPlan> {
    let [left, right] = [left, right].map(Arc::new);
    Join::try_new(
        left,
        right,
        join.on.clone(),
        join.filter.clone(),
        join_type,
        JoinConstraint::On,
        join.null_equality,
        false,
    )
    .map(LogicalPlan::Join)
}
