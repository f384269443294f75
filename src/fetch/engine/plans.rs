//! Helpers to build small plans, and to read their few rows.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::common::ScalarValue;
use datafusion::error::Result as PlanResult;
use datafusion::logical_expr::{Expr, LogicalPlan, Projection};
use indexmap::IndexSet;

/// The position of an expression among a query's columns, adding it if it is new.
pub fn position(columns: &mut IndexSet<Expr>, expr: &Expr) -> usize {
    columns.insert_full(expr.clone()).0
}

/// Names the columns by their positions, as DataFusion refuses two of one name.
pub fn numbered(columns: impl IntoIterator<Item = Expr>, prefix: &str) -> Vec<Expr> {
    columns.into_iter().enumerate().map(|(at, expr)| expr.alias(format!("#{prefix}{at}"))).collect()
}

pub fn project(input: &LogicalPlan, columns: impl IntoIterator<Item = Expr>) -> PlanResult<LogicalPlan> {
    Projection::try_new(numbered(columns, ""), Arc::new(input.clone())).map(LogicalPlan::Projection)
}

pub fn first_row(batches: &[RecordBatch]) -> Vec<ScalarValue> {
    rows_of(batches).next().unwrap_or_default()
}

pub fn rows_of(batches: &[RecordBatch]) -> impl Iterator<Item = Vec<ScalarValue>> + '_ {
    let row = |batch: &RecordBatch, row| {
        batch
            .columns()
            .iter()
            .map(|column| ScalarValue::try_from_array(column, row).unwrap_or(ScalarValue::Null))
            .collect()
    };
    batches.iter().flat_map(move |batch| (0..batch.num_rows()).map(move |at| row(batch, at)))
}
