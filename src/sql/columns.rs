//! Builds plans from their parts, and finds columns of our own again by their names.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{NullEquality, Result};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::{conjunction, split_conjunction};
use datafusion::logical_expr::{
    Expr, Filter, Join, JoinConstraint, JoinType, LogicalPlan, Operator, Projection, Subquery, binary_expr,
};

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

/// The first of `exprs`, under the names that the columns of `original` have.
pub fn named_as(exprs: Vec<Expr>, original: &LogicalPlan) -> Vec<Expr> {
    let named = exprs.into_iter().zip(original.schema().iter());
    named.map(|(expr, (table, field))| expr.alias_qualified(table.cloned(), field.name())).collect()
}

/// The rows where all of `terms` hold.
pub fn filter(input: LogicalPlan, terms: impl IntoIterator<Item = Expr>) -> Result<LogicalPlan> {
    match conjunction(terms) {
        Some(condition) => Filter::try_new(condition, Arc::new(input)).map(LogicalPlan::Filter),
        None => Ok(input),
    }
}

/// Rewrites each expression of one node. Its columns keep their names, and its schema is not renewed.
pub fn rewrite_expressions(node: LogicalPlan, rewrite: &mut dyn FnMut(Expr) -> Result<Expr>) -> Result<LogicalPlan> {
    // Its expressions are bare columns, and must stay so.
    if matches!(node, LogicalPlan::Unnest(_)) {
        return Ok(node);
    }
    let names = NamePreserver::new(&node);
    let has_names = !matches!(node, LogicalPlan::Values(_) | LogicalPlan::Sort(_));
    let mut named = |expr: Expr| {
        let name = has_names.then(|| names.save(&expr));
        let rewritten = rewrite(expr)?;
        Ok(Transformed::yes(match name {
            Some(name) => name.restore(rewritten),
            None => rewritten,
        }))
    };
    let node = node.map_expressions(|expr| match expr {
        Expr::GroupingSet(_) => expr.map_children(&mut named),
        _ => named(expr),
    });
    Ok(node?.data)
}

/// Rewrites the subquery of an expression that is one, or that tests one.
pub fn map_subquery(mut expr: Expr, rewrite: impl FnOnce(Subquery) -> Result<Subquery>) -> Result<Transformed<Expr>> {
    let subquery = match &mut expr {
        Expr::Exists(test) => &mut test.subquery,
        Expr::InSubquery(test) => &mut test.subquery,
        Expr::SetComparison(test) => &mut test.subquery,
        Expr::ScalarSubquery(subquery) => subquery,
        _ => return Ok(Transformed::no(expr)),
    };
    *subquery = rewrite(subquery.clone())?;
    Ok(Transformed::yes(expr))
}

pub fn null_safe_eq(left: Expr, right: Expr) -> Expr {
    binary_expr(left, Operator::IsNotDistinctFrom, right)
}

/// All that a join asks of a pair of rows: the equalities of its keys, and its other terms.
pub fn join_terms(join: &Join) -> Vec<Expr> {
    let equal = if join.null_equality == NullEquality::NullEqualsNull { null_safe_eq } else { Expr::eq };
    let keys = join.on.iter().map(|(left, right)| equal(left.clone(), right.clone()));
    keys.chain(join.filter.iter().flat_map(split_conjunction).cloned()).collect()
}

pub fn join_on(
    left: LogicalPlan,
    right: LogicalPlan,
    join_type: JoinType,
    terms: impl IntoIterator<Item = Expr>,
) -> Result<LogicalPlan> {
    let [left, right] = [left, right].map(Arc::new);
    let nulls = NullEquality::NullEqualsNothing;
    Join::try_new(left, right, Vec::new(), conjunction(terms), join_type, JoinConstraint::On, nulls, false)
        .map(LogicalPlan::Join)
}

pub fn cross_join(left: LogicalPlan, right: LogicalPlan) -> Result<LogicalPlan> {
    join_on(left, right, JoinType::Inner, [])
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

pub fn subquery_of(expr: &Expr) -> Option<&Subquery> {
    match expr {
        Expr::Exists(test) => Some(&test.subquery),
        Expr::InSubquery(test) => Some(&test.subquery),
        Expr::SetComparison(test) => Some(&test.subquery),
        Expr::ScalarSubquery(subquery) => Some(subquery),
        _ => None,
    }
}
