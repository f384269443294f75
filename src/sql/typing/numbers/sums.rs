//! Sums that never wrap. DataFusion's do, so each is taken in a wider type, and the cast back can fail.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::{Aggregate, Expr, ExprSchemable, LogicalPlan, Projection, Window, cast};

/// Decimals with no more digits cannot add up to 38, short of ten billion rows.
pub const SAFE_DIGITS: u8 = 28;

/// The node with its sums widened, under a projection that gives them their usual types again.
pub fn without_wrapping(node: LogicalPlan) -> Result<LogicalPlan> {
    let (calls, input) = match &node {
        LogicalPlan::Aggregate(aggregate) => (&aggregate.aggr_expr, &aggregate.input),
        LogicalPlan::Window(window) => (&window.window_expr, &window.input),
        _ => return Ok(node),
    };
    let mut widened = Vec::with_capacity(calls.len());
    for call in calls {
        let wide = call.clone().transform_down(|part| widen(part, input.schema()))?;
        widened.push(if wide.transformed {
            wide.data.alias_if_changed(call.schema_name().to_string())?
        } else {
            wide.data
        });
    }
    if widened == *calls {
        return Ok(node);
    }
    let wide = match &node {
        LogicalPlan::Aggregate(aggregate) => {
            LogicalPlan::Aggregate(Aggregate::try_new(input.clone(), aggregate.group_expr.clone(), widened)?)
        }
        _ => LogicalPlan::Window(Window::try_new(widened, input.clone())?),
    };
    let mut columns = Vec::new();
    for (column, usual) in wide.schema().columns().into_iter().zip(node.schema().fields()) {
        // The analyser drops this column, where `grouping()` is called.
        if column.name == Aggregate::INTERNAL_GROUPING_ID {
            continue;
        }
        let value = Expr::Column(column.clone());
        columns.push(match usual.data_type() {
            same if value.get_type(wide.schema())? == *same => value,
            duration @ DataType::Duration(_) => cast(cast(value, DataType::Int64), duration.clone()).alias(column.name),
            narrow => cast(value, narrow.clone()).alias(column.name),
        });
    }
    Ok(LogicalPlan::Projection(Projection::try_new(columns, Arc::new(wide))?))
}

fn widen(mut expr: Expr, schema: &DFSchema) -> Result<Transformed<Expr>> {
    let (name, arguments) = match &mut expr {
        Expr::AggregateFunction(call) => (call.func.name(), &mut call.params.args),
        // DataFusion has a moving sum of distinct values for 64 bits alone.
        Expr::WindowFunction(call) if !call.params.distinct => (call.fun.name(), &mut call.params.args),
        _ => return Ok(Transformed::no(expr)),
    };
    let [argument] = &mut arguments[..] else { return Ok(Transformed::no(expr)) };
    let whole = DataType::Decimal128(20, 0);
    let data_type = match argument.get_type(schema) {
        Ok(DataType::Dictionary(_, values)) => *values,
        known => known.unwrap_or(DataType::Null),
    };
    *argument = match (name, data_type) {
        ("sum", DataType::Int64 | DataType::UInt64) => cast(argument.clone(), whole),
        ("sum", DataType::Duration(_)) => cast(cast(argument.clone(), DataType::Int64), whole),
        ("sum" | "avg", DataType::Decimal32(digits, places) | DataType::Decimal64(digits, places)) => {
            cast(argument.clone(), DataType::Decimal128(digits, places))
        }
        ("sum" | "avg", DataType::Decimal128(digits, places)) if digits > SAFE_DIGITS => {
            cast(argument.clone(), DataType::Decimal256(digits, places))
        }
        _ => return Ok(Transformed::no(expr)),
    };
    Ok(Transformed::yes(expr))
}
