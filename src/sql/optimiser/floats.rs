//! Gives NaN and the two zeros their places in SQL's order.
//!
//! DataFusion matches floats by their bits, though `0.0 / 0.0` has another sign than the NaN in a file. It sorts -0.0
//! before 0.0, and a group's `max` goes by where among its rows a NaN stands.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::functions_aggregate::first_last::first_value_udaf;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{BinaryExpr, Case, Expr, ExprSchemable, LogicalPlan, Operator, Window, ident, lit};
use datafusion::optimizer::OptimizerConfig;
use indexmap::IndexSet;

use super::sliding::without_subtraction;
use crate::sql::columns::{all_columns, extend, rewrite_expressions, select};
use crate::sql::typing::{unguarded, with_one_nan};

/// Begins the name of a column that holds a window's key.
const PARTITION: &str = "#partition";

pub fn node(node: LogicalPlan, _: &dyn OptimizerConfig) -> Result<LogicalPlan> {
    let schema = merge_schema(&node.inputs());
    let keys = if let LogicalPlan::Aggregate(aggregate) = &node { aggregate.group_expr.clone() } else { Vec::new() };
    let is_sort = matches!(node, LogicalPlan::Sort(_));
    let mut node = rewrite_expressions(node, &mut |expr| {
        let is_key = keys.contains(&expr);
        let mut expr = expr.transform_up(|part| Ok(Transformed::yes(matching(part, &schema))))?.data;
        if is_key {
            expr = expr.unalias();
            guard(&mut expr, &schema);
        } else if is_sort {
            unify_zeros(&mut expr, &schema);
        } else if !keys.is_empty() {
            expr = expr.transform_up(|part| Ok(Transformed::yes(extreme_by_order(part, &schema))))?.data;
        }
        Ok(expr)
    })?;
    if let LogicalPlan::Window(window) = node {
        return with_partitions_as_columns(window);
    }
    if let LogicalPlan::Join(join) = &mut node {
        join.on.iter_mut().flat_map(|(left, right)| [left, right]).for_each(|key| guard(key, &schema));
    }
    Ok(node)
}

/// DataFusion loses track of its order if a guarded key of `PARTITION BY` equals one of `ORDER BY`.
fn with_partitions_as_columns(window: Window) -> Result<LogicalPlan> {
    let name = |at: usize| format!("{PARTITION}{}", window.input.schema().fields().len() + at);
    let mut keys = IndexSet::new();
    let node = rewrite_expressions(LogicalPlan::Window(window.clone()), &mut |call| {
        let rewritten = call.transform_up(|mut part| {
            if let Expr::WindowFunction(call) = &mut part {
                for key in call.params.partition_by.iter_mut().filter(|key| unguarded(key) != &**key) {
                    *key = ident(name(keys.insert_full(key.clone()).0));
                }
            }
            Ok(Transformed::yes(part))
        });
        Ok(rewritten?.data)
    })?;
    if keys.is_empty() {
        return Ok(node);
    }
    let input = extend((*window.input).clone(), keys.into_iter().enumerate().map(|(at, key)| key.alias(name(at))))?;
    select(LogicalPlan::Window(Window::try_new(node.expressions(), Arc::new(input))?), all_columns(&node))
}

fn matching(mut expr: Expr, schema: &DFSchema) -> Expr {
    use Operator::{Eq, IsDistinctFrom, IsNotDistinctFrom, NotEq};
    if let Expr::BinaryExpr(BinaryExpr { left, op: Eq | NotEq | IsDistinctFrom | IsNotDistinctFrom, right }) = &mut expr
        && left.as_literal().is_none()
        && right.as_literal().is_none()
    {
        [left, right].into_iter().for_each(|side| guard(side, schema));
    }
    // These tell the two zeros apart too.
    let matched: Vec<&mut Expr> = match &mut expr {
        Expr::AggregateFunction(call) if call.params.distinct && call.params.order_by.is_empty() => {
            call.params.args.iter_mut().collect()
        }
        Expr::ScalarFunction(call) if call.name() == "nullif" => call.args.iter_mut().collect(),
        Expr::Case(Case { expr: Some(subject), when_then_expr, .. }) => {
            when_then_expr.iter_mut().map(|(when, _)| when).chain([subject]).map(|value| &mut **value).collect()
        }
        Expr::WindowFunction(call) => {
            without_subtraction(call, schema);
            let params = &mut call.params;
            params.order_by.iter_mut().for_each(|key| unify_zeros(&mut key.expr, schema));
            let is_new = |key: &&mut Expr| key.try_as_col().is_none_or(|column| !column.name.starts_with(PARTITION));
            params.partition_by.iter_mut().filter(is_new).collect()
        }
        _ => Vec::new(),
    };
    for value in matched.into_iter().filter(|value| value.as_literal().is_none()) {
        unify_zeros(value, schema);
        guard(value, schema);
    }
    expr
}

fn guard(value: &mut Expr, schema: &DFSchema) {
    if let Ok(data_type) = value.get_type(schema) {
        *value = with_one_nan(std::mem::take(value), &data_type);
    }
}

/// Adds 0 to a float, which makes 0.0 of -0.0.
fn unify_zeros(value: &mut Expr, schema: &DFSchema) {
    let float = value.get_type(schema).ok().filter(|data_type| data_type.is_floating());
    let Some(zero) = float.and_then(|float| ScalarValue::new_zero(&float).ok()).map(lit) else { return };
    let is_done = matches!(unguarded(value), Expr::BinaryExpr(sum) if sum.op == Operator::Plus && *sum.right == zero);
    if !is_done {
        *value = std::mem::take(value) + zero;
    }
}

/// The `min` or `max` of floats as the first of them in order.
fn extreme_by_order(mut expr: Expr, schema: &DFSchema) -> Expr {
    if let Expr::AggregateFunction(call) = &mut expr
        && let (name @ ("min" | "max"), [value]) = (call.func.name(), &call.params.args[..])
        && value.get_type(schema).is_ok_and(|data_type| data_type.is_floating())
    {
        call.params.order_by = vec![value.clone().sort(name == "min", false)];
        call.params.distinct = false;
        call.func = first_value_udaf();
    }
    expr
}
