//! Makes all NaNs one value wherever floats are matched. DataFusion matches them by their bits, and `0.0 / 0.0` has
//! another sign than the NaN in a file.

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{BinaryExpr, Expr, ExprSchemable, LogicalPlan, Operator};
use datafusion::optimizer::OptimizerConfig;

use crate::plan::columns::rewrite_expressions;
use crate::plan::typing::with_one_nan;

pub fn node(node: LogicalPlan, _: &dyn OptimizerConfig) -> Result<LogicalPlan> {
    let schema = merge_schema(&node.inputs());
    let keys = if let LogicalPlan::Aggregate(aggregate) = &node { aggregate.group_expr.clone() } else { Vec::new() };
    let mut node = rewrite_expressions(node, &mut |expr| {
        let is_key = keys.contains(&expr);
        let mut expr = expr.transform_up(|part| Ok(Transformed::yes(matching(part, &schema))))?.data;
        if is_key {
            expr = expr.unalias();
            guard(&mut expr, &schema);
        }
        Ok(expr)
    })?;
    if let LogicalPlan::Join(join) = &mut node {
        join.on.iter_mut().flat_map(|(left, right)| [left, right]).for_each(|key| guard(key, &schema));
    }
    Ok(node)
}

fn matching(mut expr: Expr, schema: &DFSchema) -> Expr {
    use Operator::{Eq, IsDistinctFrom, IsNotDistinctFrom, NotEq};
    let matched: Vec<&mut Expr> = match &mut expr {
        Expr::BinaryExpr(BinaryExpr { left, op: Eq | NotEq | IsDistinctFrom | IsNotDistinctFrom, right })
            if left.as_literal().is_none() && right.as_literal().is_none() =>
        {
            vec![left, right]
        }
        Expr::AggregateFunction(call) if call.params.distinct && call.params.order_by.is_empty() => {
            call.params.args.iter_mut().collect()
        }
        Expr::WindowFunction(call) => call.params.partition_by.iter_mut().collect(),
        _ => Vec::new(),
    };
    matched.into_iter().for_each(|value| guard(value, schema));
    expr
}

fn guard(value: &mut Expr, schema: &DFSchema) {
    if let Ok(data_type) = value.get_type(schema) {
        *value = with_one_nan(std::mem::take(value), &data_type);
    }
}
