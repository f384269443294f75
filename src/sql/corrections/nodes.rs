//! Rewrites the nodes to which DataFusion's planner gives another meaning than SQL does.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{NullEquality, Result, not_impl_err};
use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::{
    Distinct, DmlStatement, ExprFunctionExt, Join, JoinType, LogicalPlan, LogicalPlanBuilder, WriteOp,
};
use indexmap::IndexSet;

use super::sort_keys::rebound;
use crate::sql::columns::{all_columns, column, join_like, select};
use crate::sql::decorrelate::has_subqueries;

pub fn correct(plan: LogicalPlan) -> Result<LogicalPlan> {
    let corrected = plan.transform_up_with_subqueries(|node| {
        Ok(match node {
            LogicalPlan::Sort(sort) => Transformed::yes(rebound(sort)?),
            // A key that stands twice has one column, and DataFusion's physical plan would give it two.
            LogicalPlan::Aggregate(mut aggregate) => {
                aggregate.group_expr = aggregate.group_expr.into_iter().collect::<IndexSet<_>>().into_iter().collect();
                Transformed::yes(LogicalPlan::Aggregate(aggregate))
            }
            LogicalPlan::Join(join) if keeps_copies(&join) => Transformed::yes(by_copies(&join)?),
            LogicalPlan::Dml(change) if would_change_every_row(&change)? => {
                return not_impl_err!("a subquery, a join or a LIMIT in UPDATE or DELETE");
            }
            other => Transformed::no(other),
        })
    });
    Ok(corrected?.data)
}

/// DataFusion picks the rows of an `UPDATE` or a `DELETE` by the filters in its plan, and ignores all else there.
fn would_change_every_row(change: &DmlStatement) -> Result<bool> {
    let picks_otherwise =
        |node: &LogicalPlan| Ok(matches!(node, LogicalPlan::Join(_) | LogicalPlan::Limit(_)) || has_subqueries(node));
    Ok(matches!(change.op, WriteOp::Update | WriteOp::Delete) && change.input.exists(picks_otherwise)?)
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
