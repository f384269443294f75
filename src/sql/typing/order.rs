//! What is sorted in a value's place, wherever values are put in order.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{Result, not_impl_err};
use datafusion::functions_aggregate::first_last::first_value_udaf;
use datafusion::logical_expr::expr::{AggregateFunction, WindowFunction};
use datafusion::logical_expr::{Distinct, Expr, LogicalPlan, SortExpr, WindowFrameBound, WindowFrameUnits};

use super::comparison::guarded;
use super::scope::Scope;
use super::times::intervals_as_durations;

/// The functions that pick among their values by size.
const PICKING: [&str; 7] = ["min", "max", "least", "greatest", "median", "percentile_cont", "approx_median"];

/// An interval sorts by its length, and NaN of either sign above every number.
fn sort_key(scope: &Scope, mut value: Expr) -> Expr {
    intervals_as_durations(scope, &mut [&mut value]);
    guarded(scope, value)
}

fn rekey(scope: &Scope, keys: &mut [SortExpr]) {
    keys.iter_mut().for_each(|key| key.expr = sort_key(scope, std::mem::take(&mut key.expr)));
}

/// A node's own `ORDER BY`.
pub fn ordered_node(scope: &Scope, mut node: LogicalPlan) -> LogicalPlan {
    match &mut node {
        LogicalPlan::Sort(sort) => rekey(scope, &mut sort.expr),
        // The order must begin with the keys as they are.
        LogicalPlan::Distinct(Distinct::On(distinct)) => {
            let keys = distinct.on_expr.len();
            distinct.sort_expr.iter_mut().filter_map(|order| order.get_mut(keys..)).for_each(|rest| rekey(scope, rest));
        }
        _ => {}
    }
    node
}

/// The values of a function that may pick among them.
pub fn ordered_arguments(scope: &Scope, name: &str, arguments: &mut [Expr]) {
    // A lone `greatest` is only there to hide a value.
    if PICKING.contains(&name) && (name != "greatest" || arguments.len() > 1) {
        arguments.iter_mut().for_each(|value| *value = guarded(scope, std::mem::take(value)));
    }
}

pub fn ordered_aggregate(scope: &Scope, mut call: AggregateFunction) -> Result<Expr> {
    let params = &mut call.params;
    if let (name @ ("min" | "max"), [value]) = (call.func.name(), &params.args[..])
        && let DataType::Interval(_) = scope.type_of(value)
    {
        params.order_by = vec![value.clone().sort(name == "min", false)];
        params.distinct = false;
        call.func = first_value_udaf();
    }
    ordered_arguments(scope, call.func.name(), &mut params.args);
    // With DISTINCT, the order must be by the argument as it is.
    if !params.distinct {
        rekey(scope, &mut params.order_by);
    }
    Ok(Expr::AggregateFunction(call))
}

pub fn ordered_window(scope: &Scope, mut call: WindowFunction) -> Result<Expr> {
    let params = &mut call.params;
    if matches!((call.fun.name(), &params.args[..]), ("min" | "max", [value]) if matches!(scope.type_of(value), DataType::Interval(_)))
    {
        return not_impl_err!("min or max of intervals with OVER");
    }
    ordered_arguments(scope, call.fun.name(), &mut params.args);
    let frame = &params.window_frame;
    let is_offset = |end: &WindowFrameBound| !end.is_unbounded() && *end != WindowFrameBound::CurrentRow;
    let is_by_offset =
        frame.units == WindowFrameUnits::Range && (is_offset(&frame.start_bound) || is_offset(&frame.end_bound));
    if !is_by_offset {
        rekey(scope, &mut params.order_by);
    }
    Ok(Expr::from(call))
}
