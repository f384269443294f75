//! Applies the rules to every expression of a plan.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan};

use datafusion::optimizer::analyzer::type_coercion::TypeCoercionRewriter;

use super::context::Typing;
use super::rules::retype;
use super::scope::Scope;
use super::sums;

pub fn retype_plan(typing: Typing, plan: LogicalPlan) -> Result<LogicalPlan> {
    let retyped = plan.transform_up_with_subqueries(|node| {
        // Until the analyser runs, a union has the types of its first branch.
        if let LogicalPlan::Union(union) = node {
            return TypeCoercionRewriter::coerce_union(union).map(Transformed::yes);
        }
        let schema = Arc::new(merge_schema(&node.inputs()));
        let names = NamePreserver::new(&node);
        let scope = Scope { typing, schema };
        let is_values = matches!(node, LogicalPlan::Values(_));
        let only_shows = matches!(node, LogicalPlan::Projection(_));
        if matches!(node, LogicalPlan::TableScan(_) | LogicalPlan::Unnest(_)) {
            return Ok(Transformed::no(node));
        }
        let node = node.map_expressions(|expr| {
            if !only_shows || !matches!(expr.clone().unalias(), Expr::Column(_)) {
                typing.refuse_undecided(&expr, &scope.schema)?;
            }
            let name = names.save(&expr);
            let declared = is_values.then(|| expr.get_type(&scope.schema));
            let mut expr = expr.transform_up(|part| retype(&scope, part).map(Transformed::yes))?.data;
            if let Some(declared) = declared {
                expr = expr.cast_to(&declared?, &scope.schema)?;
            }
            Ok(Transformed::yes(if is_values { expr } else { name.restore(expr) }))
        })?;
        sums::without_wrapping(node.data.recompute_schema()?).map(Transformed::yes)
    });
    Ok(retyped?.data)
}
