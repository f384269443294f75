//! Rewrites the shapes to which DataFusion gives other rows than SQL does, with a constraint or without.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, NullEquality, Result, ScalarValue};
use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::expr::{Exists, InSubquery};
use datafusion::logical_expr::utils::{conjunction, split_conjunction};
use datafusion::logical_expr::{
    BinaryExpr, Distinct, Expr, ExprFunctionExt, ExprSchemable, Filter, Join, JoinType, LogicalPlan,
    LogicalPlanBuilder, Operator, Subquery, lit,
};

use super::columns::{all_columns, column, join_like, select};
use super::decorrelate::is_correlated;
use super::marker::subquery_of;

pub fn correct(plan: LogicalPlan) -> Result<LogicalPlan> {
    let corrected = plan.transform_up_with_subqueries(|node| {
        Ok(match node {
            LogicalPlan::Filter(filter) if filter.predicate.exists(|part| Ok(subquery_of(part).is_some()))? => {
                let terms = split_conjunction(&filter.predicate)
                    .into_iter()
                    .map(|term| correct_term(term.clone(), filter.input.schema()));
                let condition = conjunction(terms.collect::<Result<Vec<_>>>()?).unwrap_or(lit(true));
                Transformed::yes(LogicalPlan::Filter(Filter::try_new(condition, filter.input)?))
            }
            LogicalPlan::Join(join) if keeps_copies(&join) => Transformed::yes(by_copies(&join)?),
            other => Transformed::no(other),
        })
    });
    Ok(corrected?.data)
}

fn correct_term(term: Expr, schema: &DFSchema) -> Result<Expr> {
    let term = match &term {
        // This is the one `NOT IN` in which DataFusion minds NULL.
        Expr::InSubquery(test) if !is_correlated(&test.subquery.subquery) => term,
        _ => with_nulls(term, false, schema)?,
    };
    let corrected = term.transform_up(|part| match &part {
        Expr::Exists(test) if let Some(exists) = of_one_group(test)? => Ok(Transformed::yes(exists)),
        _ => Ok(Transformed::no(part)),
    });
    Ok(corrected?.data)
}

/// DataFusion takes `x IN (SELECT ...)` for false where it is NULL. That shows only where its falsity `matters`.
fn with_nulls(condition: Expr, matters: bool, schema: &DFSchema) -> Result<Expr> {
    let matters = match &condition {
        Expr::InSubquery(test) if matters || test.negated => return three_valued(test, schema),
        Expr::BinaryExpr(BinaryExpr { op: Operator::And | Operator::Or, .. }) => matters,
        _ => true,
    };
    Ok(condition.map_children(|child| with_nulls(child, matters, schema).map(Transformed::yes))?.data)
}

fn three_valued(test: &InSubquery, schema: &DFSchema) -> Result<Expr> {
    let rows = &test.subquery.subquery;
    let exists = |rows: LogicalPlanBuilder| -> Result<Expr> {
        // One row settles it, and spares a join of every row with every other.
        let rows = if is_correlated(rows.plan()) { rows } else { rows.limit(0, Some(1))? };
        Ok(Expr::Exists(Exists::new(test.subquery.with_plan(Arc::new(rows.build()?)), false)))
    };
    let all = || LogicalPlanBuilder::new_from_arc(rows.clone());
    let mut unknown = Vec::new();
    if rows.schema().field(0).is_nullable() {
        unknown.push(exists(all().filter(all_columns(rows).remove(0).is_null())?)?);
    }
    if test.expr.nullable(schema).unwrap_or(true) {
        unknown.push(test.expr.clone().is_null().and(exists(all())?));
    }
    let matches = Expr::InSubquery(InSubquery { negated: false, ..test.clone() }).is_true();
    let is_in =
        unknown.into_iter().fold(matches, |is_in, unknown| is_in.or(unknown.and(lit(ScalarValue::Boolean(None)))));
    Ok(if test.negated { !is_in } else { is_in })
}

/// An aggregate with no keys has a row even where nothing matches, but DataFusion's correlated `EXISTS`
/// of one does not. Its scalar subquery does.
fn of_one_group(test: &Exists) -> Result<Option<Expr>> {
    let mut having = None;
    let mut rows = &test.subquery.subquery;
    loop {
        rows = match &**rows {
            LogicalPlan::Projection(projection) => &projection.input,
            LogicalPlan::Filter(filter) if having.is_none() => &having.insert(filter).input,
            LogicalPlan::Aggregate(aggregate) if aggregate.group_expr.is_empty() && is_correlated(rows) => break,
            _ => return Ok(None),
        }
    }
    let Some(having) = having else { return Ok(Some(lit(!test.negated))) };
    // Each aggregate is a subquery of its own, and the condition stands outside them.
    let outside = having.predicate.clone().transform_up(|part| match part {
        Expr::Column(_) => {
            let value =
                Subquery { subquery: Arc::new(select((*having.input).clone(), vec![part])?), ..test.subquery.clone() };
            Ok(Transformed::yes(Expr::ScalarSubquery(value)))
        }
        Expr::OuterReferenceColumn(_, column) => Ok(Transformed::yes(Expr::Column(column))),
        _ => Ok(Transformed::no(part)),
    });
    Ok(Some(if test.negated { outside?.data.is_not_true() } else { outside?.data.is_true() }))
}

/// Whether it is an `INTERSECT ALL` or an `EXCEPT ALL`. DataFusion keeps all the copies of a row, or none.
fn keeps_copies(join: &Join) -> bool {
    matches!(join.join_type, JoinType::LeftSemi | JoinType::LeftAnti)
        && join.null_equality == NullEquality::NullEqualsNull
        && !matches!(*join.left, LogicalPlan::Distinct(Distinct::All(_)))
        && column(&join.left, COPY[0]).is_err()
}

/// The number of a row among its copies, on each side.
const COPY: [&str; 2] = ["#left copy", "#right copy"];

fn by_copies(join: &Join) -> Result<LogicalPlan> {
    let numbered = |side: &Arc<LogicalPlan>, name: &str| {
        let number = row_number().partition_by(all_columns(side)).build()?.alias(name);
        LogicalPlanBuilder::new_from_arc(side.clone()).window([number])?.build()
    };
    let left = numbered(&join.left, COPY[0])?;
    let right = numbered(&join.right, COPY[1])?;
    let mut by_copy = join.clone();
    by_copy.on.push((column(&left, COPY[0])?, column(&right, COPY[1])?));
    select(join_like(&by_copy, left, right, join.join_type)?, all_columns(&join.left))
}
