//! Gives equal rows equal numbers, as `GROUP BY` and `DISTINCT` take them to be equal.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Float64Type};
use datafusion::arrow::row::{RowConverter, Rows, SortField};
use datafusion::common::Result;
use indexmap::IndexSet;

/// What the table and the allocator take for an entry, beside its bytes.
const ENTRY_OVERHEAD: usize = 56;

/// The rows that have been seen, numbered from 0 in that order. The first ones set the columns' types.
#[derive(Default)]
pub struct Dictionary {
    converter: Option<(RowConverter, Vec<DataType>)>,
    rows: IndexSet<Box<[u8]>, foldhash::fast::RandomState>,
    bytes: usize,
}

impl Dictionary {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The number of each of `len` rows. New rows get new numbers.
    pub fn add(&mut self, columns: &[ArrayRef], len: usize) -> Result<Vec<u32>> {
        let rows = self.encode(columns)?;
        let number = |at: usize| {
            let row = rows.as_ref().map_or(&[][..], |rows| rows.row(at).data());
            self.rows.get_index_of(row).unwrap_or_else(|| {
                self.bytes += row.len() + ENTRY_OVERHEAD;
                self.rows.insert_full(row.into()).0
            }) as u32
        };
        Ok((0..len).map(number).collect())
    }

    /// The number of each of `len` rows, if it has one.
    pub fn find(&mut self, columns: &[ArrayRef], len: usize) -> Result<Vec<Option<u32>>> {
        let rows = self.encode(columns)?;
        let number = |at: usize| self.rows.get_index_of(rows.as_ref().map_or(&[][..], |rows| rows.row(at).data()));
        Ok((0..len).map(|at| number(at).map(|number| number as u32)).collect())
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
