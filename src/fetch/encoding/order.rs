//! Sorts the relation as `ORDER BY` does.

use std::sync::OnceLock;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::compute::SortOptions;
use datafusion::arrow::row::{RowConverter, Rows, SortField};
use datafusion::common::utils::normalize_float_zero;
use datafusion::error::Result as PlanResult;
use datafusion::logical_expr::SortExpr;
use rayon::prelude::*;

/// With three words a [`SortEntry`] has 32 bytes, so that two fill a cache line.
const HEAD_WORDS: usize = 3;

/// A row to be sorted.
struct SortEntry {
    /// The row's first bytes, which settle most comparisons without a look at the row.
    head: [u64; HEAD_WORDS],
    batch: u32,
    row: u32,
}

/// What it takes to sort one row, beside its keys, and to put a column of it in that order.
pub const SORTING_BYTES: usize = size_of::<SortEntry>() + 4 * size_of::<u32>();

/// Some rows in order.
pub struct Sorted {
    /// They are numbered through the batches.
    pub rows: Vec<u32>,
    /// For each, whether it sorts equal to the one before.
    pub ties: Vec<bool>,
}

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

pub fn sort(batches: &[Rows]) -> Sorted {
    let entry = |batch: usize, row: usize| {
        let whole = batches[batch].row(row);
        let mut head = [0; 8 * HEAD_WORDS];
        let len = whole.data().len().min(head.len());
        head[..len].copy_from_slice(&whole.data()[..len]);
        let words = head.as_chunks::<8>().0;
        SortEntry {
            head: std::array::from_fn(|word| u64::from_be_bytes(words[word])),
            batch: batch as u32,
            row: row as u32,
        }
    };
    let mut entries: Vec<SortEntry> = Vec::with_capacity(batches.iter().map(Rows::num_rows).sum());
    entries
        .extend((0..batches.len()).flat_map(|batch| (0..batches[batch].num_rows()).map(move |row| entry(batch, row))));
    let whole = |entry: &SortEntry| batches[entry.batch as usize].row(entry.row as usize);
    let compare = |a: &SortEntry, b: &SortEntry| a.head.cmp(&b.head).then_with(|| whole(a).cmp(&whole(b)));
    entries.par_sort_unstable_by(compare);
    let is_tied = |at: usize| at > 0 && compare(&entries[at - 1], &entries[at]).is_eq();
    let ties = (0..entries.len()).into_par_iter().map(is_tied).collect();
    let starts: Vec<u32> =
        batches.iter().scan(0, |next, rows| Some(std::mem::replace(next, *next + rows.num_rows() as u32))).collect();
    Sorted { rows: entries.par_iter().map(|entry| starts[entry.batch as usize] + entry.row).collect(), ties }
}
