//! Looks at a column's values for the planner: for text that holds dates, and for infinite ones.

use datafusion::arrow::array::{ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::DataType;
use datafusion::catalog::TableProvider;
use datafusion::datasource::MemTable;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use sqlmend_solver::BLOCK;

use super::parquet::ParquetTable;
use super::tables::Loaded;
use super::text::{OnDemand, is_marker};
use crate::sql::date_text::{DateText, has_year_first, is_iso, lacks_seconds, looks_like_date, shape, tells_order};
use crate::sql::{Infinity, Survey};
use crate::text::shorten;

/// A column is left alone once so many of its values are no dates, and those are the most so far.
const ENOUGH_WORDS: usize = 100;
/// The characters that are kept of a value for a message to quote.
const QUOTED_LENGTH: usize = 64;

/// It finds nothing in a table that is generated, or that a server or the caller's own code provides.
pub fn survey(table: &dyn TableProvider, name: &str, state: &SessionState) -> Result<Survey> {
    let Ok(column) = table.schema().index_of(name) else { return Ok(Survey::default()) };
    let in_memory = table.downcast_ref::<Loaded>().map(Loaded::rows).or(table.downcast_ref::<MemTable>());
    let values = if let Some(rows) = in_memory {
        let partitions: Vec<_> = rows.batches.iter().filter_map(|partition| partition.try_read().ok()).collect();
        partitions.iter().flat_map(|batches| batches.iter()).map(|batch| batch.column(column).clone()).collect()
    } else if let Some(table) = table.downcast_ref::<OnDemand>() {
        table.arrays(&[column], state)?.concat()
    } else if let Some(table) = table.downcast_ref::<ParquetTable>() {
        table.sample(column)?
    } else {
        Vec::new()
    };
    Ok(match table.schema().field(column).data_type().is_temporal() {
        true => Survey { dates: None, has_infinities: values.iter().any(Infinity::is_among) },
        false => Survey { dates: dates(&values), has_infinities: false },
    })
}

/// `None` unless the values are mostly dates. Any other column is given up after its first values.
fn dates(arrays: &[ArrayRef]) -> Option<DateText> {
    let mut tally = Tally::default();
    for array in arrays {
        for start in (0..array.len()).step_by(BLOCK) {
            let block = array.slice(start, BLOCK.min(array.len() - start));
            let texts = cast(&block, &DataType::Utf8View).ok()?;
            for text in texts.as_string_view().iter().flatten() {
                tally.add(text);
                if tally.words >= ENOUGH_WORDS && tally.words > tally.dates {
                    return None;
                }
            }
        }
    }
    (tally.dates >= tally.words.max(1)).then_some(tally.found)
}

/// What the values so far have shown.
#[derive(Default)]
struct Tally {
    found: DateText,
    dates: usize,
    words: usize,
    /// That of the latest date. Most values have it too, and need no closer look.
    latest_shape: String,
    /// Whether the date that has been kept shows where its day stands.
    knows_order: bool,
}

fn is_other_date(text: &str) -> bool {
    looks_like_date(text) && !is_iso(text.trim())
}

impl Tally {
    fn add(&mut self, text: &str) {
        let fits = |(own, known): (u8, u8)| if own.is_ascii_digit() { known == b'9' } else { own == known };
        if self.found.other_date.is_some() && !self.knows_order && tells_order(text) && is_other_date(text) {
            self.found.other_date = Some(text.to_owned());
            self.knows_order = true;
        }
        // MySQL writes zeros for a date that is missing.
        if text.starts_with("0000-00-00") {
            self.found.has_gaps = true;
        } else if self.dates > 0
            && text.len() == self.latest_shape.len()
            && text.bytes().zip(self.latest_shape.bytes()).all(fits)
        {
            self.dates += 1;
        } else if is_marker(text) {
            self.found.has_gaps = true;
        } else if looks_like_date(text) {
            self.latest_shape = shape(text).collect();
            self.found.shape = (self.dates == 0 && text == text.trim()).then(|| self.latest_shape.clone());
            self.found.lacks_seconds |= lacks_seconds(text.trim());
            self.dates += 1;
            if self.found.other_date.is_none() && is_other_date(text) {
                self.found.other_date = Some(text.to_owned());
                self.knows_order = tells_order(text) || has_year_first(text);
            }
        } else {
            self.words += 1;
            self.found.word.get_or_insert_with(|| shorten(text, QUOTED_LENGTH));
        }
    }
}
