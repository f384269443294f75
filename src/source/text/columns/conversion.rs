//! How a column's cells become values, once its type is settled.

use std::collections::BTreeSet;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, BooleanArray, Date32Array, Int64Array, StringBuilder};
use datafusion::arrow::compute::{CastOptions, cast_with_options, nullif};
use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::arrow::error::ArrowError;

use super::infer::{CellReading, boolean, is_missing};
use crate::source::tables::ReadOptions;
use crate::source::text::records::Texts;
use crate::source::text::values::{Clock, Moment, epoch};
use crate::sql::Infinity;

const STRICT: CastOptions =
    CastOptions { safe: false, format_options: datafusion::arrow::util::display::FormatOptions::new() };

/// What is done to each part of a column.
pub enum Conversion {
    /// The quick readers parse it, and found this type for the whole column.
    Plain(DataType),
    /// It stays text, in which these are missing.
    Text(BTreeSet<String>),
    Typed(CellReading),
}

pub fn is_moment(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Date32 | DataType::Timestamp(..))
}

pub fn plain(array: &ArrayRef, found: &DataType, data_type: &DataType) -> Result<ArrayRef, ArrowError> {
    match *found == DataType::Int64 && is_moment(data_type) {
        true => cast_with_options(&epoch::moments(array)?, data_type, &STRICT),
        false => cast_with_options(array, data_type, &STRICT),
    }
}

pub fn text(part: &Texts, markers: &BTreeSet<String>, data_type: &DataType) -> Result<ArrayRef, ArrowError> {
    let texts = if markers.is_empty() {
        Arc::new(part.cells.clone())
    } else {
        nullif(&part.cells, &BooleanArray::from_unary(&part.cells, |cell| markers.contains(cell)))?
    };
    cast_with_options(&texts, data_type, &STRICT)
}

pub fn typed(
    part: &Texts,
    reading: CellReading,
    data_type: &DataType,
    options: &ReadOptions,
) -> Result<ArrayRef, ArrowError> {
    let cells = part.entries().map(|cell| cell.filter(|cell| !is_missing(cell.text, options)));
    match (reading, data_type) {
        (CellReading::Boolean, _) => Ok(Arc::new(cells.map(|cell| boolean(cell?.text)).collect::<BooleanArray>())),
        (CellReading::Number(mark), _) => {
            let mut plain = String::new();
            let mut texts = StringBuilder::with_capacity(part.cells.len(), 8 * part.cells.len());
            cells.for_each(|cell| {
                texts.append_option(cell.and_then(|cell| cell.number(mark, &mut plain)).map(|_| &plain))
            });
            cast_with_options(&texts.finish(), data_type, &STRICT)
        }
        (CellReading::Clock, _) => {
            let ticks: Int64Array = cells.map(|cell| Some(Clock::read(cell?.text)?.microseconds)).collect();
            cast_with_options(&ticks, data_type, &STRICT)
        }
        (CellReading::Moment(order), DataType::Timestamp(unit, _)) => {
            let read = |cell: &str| match Moment::read(cell, order) {
                Some(moment) => Some(ticks(moment, *unit)),
                None => Infinity::named(cell)?.count(data_type).map(Ok),
            };
            let ticks = cells.map(|cell| cell.and_then(|cell| read(cell.text)).transpose());
            cast_with_options(&ticks.collect::<Result<Int64Array, _>>()?, data_type, &STRICT)
        }
        (CellReading::Moment(order), _) => {
            let read = |cell: &str| match Moment::read(cell, order) {
                Some(moment) => Some(moment.days),
                None => Infinity::named(cell)?.count(&DataType::Date32)?.try_into().ok(),
            };
            let days: Date32Array = cells.map(|cell| read(cell?.text)).collect();
            cast_with_options(&days, data_type, &STRICT)
        }
    }
}

fn ticks(moment: Moment, unit: TimeUnit) -> Result<i64, ArrowError> {
    let nanoseconds = i128::from(moment.days) * 86_400_000_000_000 + i128::from(moment.time.unwrap_or(0));
    let size = match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    };
    i64::try_from(nanoseconds.div_euclid(size))
        .map_err(|_| ArrowError::CastError("nanoseconds only reach from 1678 to 2261".to_owned()))
}
