//! Gives equal rows equal numbers, as `GROUP BY` and `DISTINCT` take them to be equal.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Float64Type};
use datafusion::arrow::row::{RowConverter, Rows, SortField};
use datafusion::common::Result;
use datafusion::execution::memory_pool::MemoryReservation;
use indexmap::IndexSet;

use crate::fetch::engine::Engine;

/// What the table and the allocator take for an entry, beside its bytes, while the table is moved to grow.
const ENTRY_OVERHEAD: usize = 96;
/// The allocator rounds a size up by as much as one part in so many.
const ROUNDING: usize = 8;
/// So many rows are encoded at a time. A batch may hold one long text for all its rows, but each gets a copy here.
pub const ENCODED_ROWS: usize = 256;

/// The rows that have been seen, numbered from 0 in that order. The first ones set the columns' types.
pub struct Dictionary {
    converter: Option<(RowConverter, Vec<DataType>)>,
    rows: IndexSet<Box<[u8]>, foldhash::fast::RandomState>,
    memory: MemoryReservation,
}

impl Dictionary {
    pub fn new(engine: &Engine) -> Self {
        Self { converter: None, rows: IndexSet::default(), memory: engine.reservation() }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The number of each of `len` rows. New rows get new numbers.
    pub fn add(&mut self, columns: &[ArrayRef], len: usize) -> Result<Vec<u32>> {
        self.each_row(columns, len, |dictionary, row| match dictionary.rows.get_index_of(row) {
            Some(number) => Ok(number as u32),
            None => {
                dictionary.memory.try_grow(row.len() + row.len() / ROUNDING + ENTRY_OVERHEAD)?;
                Ok(dictionary.rows.insert_full(row.into()).0 as u32)
            }
        })
    }

    /// The number of each of `len` rows, if it has one.
    pub fn find(&mut self, columns: &[ArrayRef], len: usize) -> Result<Vec<Option<u32>>> {
        if self.rows.is_empty() {
            return Ok(vec![None; len]);
        }
        self.each_row(columns, len, |dictionary, row| Ok(dictionary.rows.get_index_of(row).map(|number| number as u32)))
    }

    fn each_row<T>(
        &mut self,
        columns: &[ArrayRef],
        len: usize,
        read: impl Fn(&mut Self, &[u8]) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut results = Vec::with_capacity(len);
        for start in (0..len).step_by(ENCODED_ROWS) {
            let count = ENCODED_ROWS.min(len - start);
            let rows = self.encode(&columns.iter().map(|column| column.slice(start, count)).collect::<Vec<_>>())?;
            for at in 0..count {
                results.push(read(self, rows.as_ref().map_or(&[][..], |rows| rows.row(at).data()))?);
            }
        }
        Ok(results)
    }

    /// `None` if there are no columns, so that all rows are alike.
    fn encode(&mut self, columns: &[ArrayRef]) -> Result<Option<Rows>> {
        if columns.is_empty() {
            return Ok(None);
        }
        let (converter, types) = match &mut self.converter {
            Some(known) => known,
            unknown => {
                let types: Vec<DataType> = columns.iter().map(|column| canonical_type(column.data_type())).collect();
                unknown.insert((RowConverter::new(types.iter().cloned().map(SortField::new).collect())?, types))
            }
        };
        let columns: Vec<ArrayRef> = columns
            .iter()
            .zip(types.iter())
            .map(|(column, data_type)| canonical(column, data_type))
            .collect::<Result<_>>()?;
        Ok(Some(converter.convert_columns(&columns)?))
    }
}

fn canonical_type(data_type: &DataType) -> DataType {
    match data_type {
        DataType::Dictionary(_, values) => canonical_type(values),
        _ if data_type.is_floating() => DataType::Float64,
        _ => data_type.clone(),
    }
}

/// The two zeros are one value, and so are all NaNs.
fn canonical(column: &ArrayRef, data_type: &DataType) -> Result<ArrayRef> {
    let column = cast(column, data_type)?;
    Ok(match column.as_primitive_opt::<Float64Type>() {
        Some(floats) => {
            Arc::new(floats.unary::<_, Float64Type>(|float| if float.is_nan() { f64::NAN } else { float + 0.0 }))
        }
        None => column,
    })
}
