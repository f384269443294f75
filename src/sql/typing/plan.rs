//! Applies the rules to every expression of a plan.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan, Subquery};
use datafusion::optimizer::analyzer::type_coercion::TypeCoercionRewriter;

use super::context::Typing;
use super::numbers::sums;
use super::order::ordered_node;
use super::rules::retype;
use super::scope::Scope;
use crate::sql::columns::map_subquery;
use crate::sql::decorrelate::{is_lateral, outer_references, redirect, reference_to};

pub fn retype_plan(typing: Typing, plan: LogicalPlan) -> Result<LogicalPlan> {
    let node = match plan {
        LogicalPlan::Join(mut join) if is_lateral(&join.right) => {
            join.left = Arc::new(retype_plan(typing, Arc::unwrap_or_clone(join.left))?);
            join.right = Arc::new(retype_within(typing, join.right, join.left.schema())?);
            LogicalPlan::Join(join)
        }
        other => other.map_children(|input| retype_plan(typing, input).map(Transformed::yes))?.data,
    };
    match node {
        // Until the analyser runs, a union has the types of its first branch.
        LogicalPlan::Union(union) => TypeCoercionRewriter::coerce_union(union),
        LogicalPlan::TableScan(_) => Ok(node),
        LogicalPlan::Unnest(_) => node.recompute_schema(),
        _ => retype_node(typing, node),
    }
}

/// A subquery, whose references must first learn the types that the `outer` columns now have.
fn retype_within(typing: Typing, subquery: Arc<LogicalPlan>, outer: &DFSchema) -> Result<LogicalPlan> {
    retype_plan(typing, redirect(Arc::unwrap_or_clone(subquery), &|column| reference_to(outer, column))?)
}

fn retype_node(typing: Typing, node: LogicalPlan) -> Result<LogicalPlan> {
    let inputs = node.inputs();
    let scope =
        Scope { typing, schema: Arc::new(merge_schema(&inputs)), inputs: inputs.into_iter().cloned().collect() };
    let names = NamePreserver::new(&node);
    let is_values = matches!(node, LogicalPlan::Values(_));
    let is_sort = matches!(node, LogicalPlan::Sort(_));
    let only_shows = matches!(node, LogicalPlan::Projection(_));
    let retype_part = |part: Expr| {
        let part = map_subquery(part, |subquery| {
            let plan = retype_within(typing, subquery.subquery, &scope.schema)?;
            // DataFusion lists no reference that stands in a subquery further in.
            Ok(Subquery { outer_ref_columns: outer_references(&plan), subquery: Arc::new(plan), ..subquery })
        });
        retype(&scope, part?.data).map(Transformed::yes)
    };
    let retype_expr = |expr: Expr| {
        if !only_shows || !matches!(expr.clone().unalias(), Expr::Column(_)) {
            typing.refuse_undecided(&expr, &scope.schema)?;
        }
        let name = names.save(&expr);
        let declared = is_values.then(|| expr.get_type(&scope.schema));
        let expr = expr.transform_up(&retype_part)?.data;
        Ok(Transformed::yes(match declared {
            Some(declared) => expr.cast_to(&declared?, &scope.schema)?,
            None if is_sort => expr,
            None => name.restore(expr),
        }))
    };
    let node = node.map_expressions(|expr| match expr {
        Expr::GroupingSet(_) => expr.map_children(&retype_expr),
        _ => retype_expr(expr),
    })?;
    sums::without_wrapping(ordered_node(&scope, node.data).recompute_schema()?)
}
