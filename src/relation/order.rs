//! Sorts the relation as `ORDER BY` does, and explains an order that leaves ties.

use std::sync::{Arc, OnceLock};

use datafusion::arrow::array::{ArrayRef, RecordBatch};
use datafusion::arrow::compute::SortOptions;
use datafusion::arrow::row::{RowConverter, Rows, SortField};
use datafusion::common::ScalarValue;
use datafusion::common::utils::normalize_float_zero;
use datafusion::error::Result as PlanResult;
use datafusion::functions_aggregate::expr_fn::{count, count_distinct};
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlanBuilder, Operator, SortExpr, binary_expr, ident, lit};
use rayon::prelude::*;

use super::engine::Engine;
use super::fetch::{numbered, project};
use crate::error::{Error, Result};
use crate::plan::{Binding, Domain, show};
use crate::text::{identifier, shorten};

/// The columns that are shown of a tied row, and those that are tried for uniqueness.
const SHOWN: usize = 5;
const TRIED: usize = 64;

/// Byte strings that compare as the rows do.
pub fn comparable(keys: &[ArrayRef], order: &[SortExpr], converter: &OnceLock<RowConverter>) -> PlanResult<Rows> {
    let field = |(key, sort): (&ArrayRef, &SortExpr)| {
        SortField::new_with_options(
            key.data_type().clone(),
            SortOptions { descending: !sort.asc, nulls_first: sort.nulls_first },
        )
    };
    let new = RowConverter::new(keys.iter().zip(order).map(field).collect())?;
    Ok(converter.get_or_init(|| new).convert_columns(&keys.iter().map(normalize_float_zero).collect::<Vec<_>>())?)
}

/// The rows in order, numbered through the batches. `None` if two are tied.
pub fn sort(batches: &[Rows]) -> Option<Vec<u32>> {
    /// A row's first bytes, which settle most comparisons without a look at the row, and its place.
    type Entry = ([u64; 3], u32, u32);
    let entry = |batch: usize, row: usize| -> Entry {
        let (whole, mut head) = (batches[batch].row(row), [0; 24]);
        let len = whole.data().len().min(head.len());
        head[..len].copy_from_slice(&whole.data()[..len]);
        let words = head.as_chunks::<8>().0;
        (std::array::from_fn(|word| u64::from_be_bytes(words[word])), batch as u32, row as u32)
    };
    let mut entries: Vec<Entry> = Vec::with_capacity(batches.iter().map(Rows::num_rows).sum());
    entries
        .extend((0..batches.len()).flat_map(|batch| (0..batches[batch].num_rows()).map(move |row| entry(batch, row))));
    let whole = |entry: &Entry| batches[entry.1 as usize].row(entry.2 as usize);
    let compare = |a: &Entry, b: &Entry| a.0.cmp(&b.0).then_with(|| whole(a).cmp(&whole(b)));
    entries.par_sort_unstable_by(compare);
    if entries.par_windows(2).any(|pair| compare(&pair[0], &pair[1]).is_eq()) {
        return None;
    }
    let starts: Vec<u32> =
        batches.iter().scan(0, |next, rows| Some(std::mem::replace(next, *next + rows.num_rows() as u32))).collect();
    Some(entries.par_iter().map(|&(_, batch, row)| starts[batch as usize] + row).collect())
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

impl Engine<'_> {
    pub(super) async fn tie(&self, binding: &Binding, order: &[SortExpr]) -> Error {
        let tokens = self.planner.tokens;
        let clause =
            tokens.outermost(tokens.all()).find(|&at| tokens.token(at).to_string().eq_ignore_ascii_case("ORDER"));
        let error = Error::new("ORDER BY leaves ties, so the rows within the LIMIT are not determined")
            .at(clause.map(|at| tokens.span(at..at + 2)));
        let columns = binding.relation.schema().iter().filter(|(_, field)| Domain::of(field.data_type()).is_some());
        let columns: Vec<Expr> = columns.map(Expr::from).take(TRIED).collect();
        let advice = match self.unique_column(binding, &columns).await {
            Ok(Some(name)) => format!("end the ORDER BY with a unique column, such as {name}"),
            _ => "end the ORDER BY with columns that are unique together; no single one is".to_owned(),
        };
        error.with_help(self.tied_pair(binding, order, &columns).await.unwrap_or_default()).with_help(advice)
    }

    async fn tied_pair(&self, binding: &Binding, order: &[SortExpr], columns: &[Expr]) -> Result<String> {
        let keys: Vec<Expr> = order.iter().map(|key| key.expr.clone()).collect();
        let groups = Aggregate::try_new(
            Arc::new(binding.relation.clone()),
            numbered(keys.clone(), "key"),
            vec![count(lit(1)).alias("#rows")],
        );
        let first_tie = groups.and_then(|groups| {
            let ordered = order.iter().enumerate().map(|(at, key)| key.with_expr(ident(format!("#key{at}"))));
            let repeated = LogicalPlanBuilder::new(datafusion::logical_expr::LogicalPlan::Aggregate(groups))
                .filter(ident("#rows").gt(lit(1)))?;
            repeated.sort_with_limit(ordered, Some(1))?.build()
        });
        let values = first_row(&self.look_up(first_tie).await?);
        let is_tied =
            keys.into_iter().zip(values).map(|(key, value)| binary_expr(key, Operator::IsNotDistinctFrom, lit(value)));
        let shown = &columns[..columns.len().min(SHOWN)];
        let pair = LogicalPlanBuilder::new(binding.relation.clone())
            .filter(is_tied.reduce(Expr::and).unwrap_or(lit(true)))
            .and_then(|tied| {
                let ordered = (0..shown.len()).map(|at| ident(format!("#{at}")).sort(true, false));
                LogicalPlanBuilder::new(project(tied.plan(), shown.to_vec())?)
                    .sort_with_limit(ordered, Some(2))?
                    .build()
            });
        let describe = |row: Vec<ScalarValue>| {
            let cells = shown
                .iter()
                .zip(row)
                .map(|(column, value)| format!("{} = {}", column.qualified_name().1, shorten(&show(&value), 24)));
            format!("\n  {}", cells.collect::<Vec<_>>().join(", "))
        };
        Ok(format!("these two rows are tied:{}", rows_of(&self.look_up(pair).await?).map(describe).collect::<String>()))
    }

    async fn unique_column(&self, binding: &Binding, columns: &[Expr]) -> Result<Option<String>> {
        let counts = [count(lit(1))].into_iter().chain(columns.iter().cloned().map(count_distinct)).collect();
        let plan = Aggregate::try_new(Arc::new(binding.relation.clone()), Vec::new(), numbered(counts, ""));
        let counts = first_row(&self.look_up(plan.map(datafusion::logical_expr::LogicalPlan::Aggregate)).await?);
        let unique = columns.iter().zip(counts.iter().skip(1)).find(|(_, distinct)| Some(*distinct) == counts.first());
        Ok(unique.map(|(column, _)| match column.qualified_name() {
            (Some(table), name) if binding.is_joined => {
                format!("{}.{}", identifier(table.table()), identifier(&name))
            }
            (_, name) => identifier(&name),
        }))
    }
}
