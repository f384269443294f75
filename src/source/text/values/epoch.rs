//! Dates that JSON holds as milliseconds since 1970, as pandas writes them.

use std::ops::Range;

use datafusion::arrow::array::{ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Int64Type, TimeUnit};
use datafusion::arrow::error::ArrowError;

const MILLISECONDS_A_DAY: i64 = 86_400_000;
/// From 1973 to 2286. Seconds since 1970 are below this, and microseconds above it.
const SIZES: Range<u64> = 100_000_000_000..10_000_000_000_000;
/// The words of a column's name that speak of a moment.
const WORDS: [&str; 9] = ["at", "date", "datetime", "time", "timestamp", "ts", "created", "modified", "updated"];

fn values(arrays: &[ArrayRef]) -> impl Iterator<Item = i64> {
    arrays.iter().filter_map(|array| array.as_primitive_opt::<Int64Type>()).flatten().flatten()
}

/// Whether a column of whole numbers has the size of dates in milliseconds.
pub fn is_in_range(arrays: &[ArrayRef]) -> bool {
    values(arrays).map(i64::unsigned_abs).max().is_some_and(|largest| SIZES.contains(&largest))
}

/// Whether they all have the eight digits of 20241231. As milliseconds those would be in the first two days of 1970.
pub fn are_compact_dates(arrays: &[ArrayRef]) -> bool {
    values(arrays).all(|value| value.checked_ilog10() == Some(7))
}

/// The type of a column of whole numbers that are all midnights, or whose name speaks of a moment.
pub fn guess(name: &str, arrays: &[ArrayRef]) -> Option<DataType> {
    let is_telling = |word: &str| WORDS.iter().any(|known| known.eq_ignore_ascii_case(word));
    if !is_in_range(arrays) {
        None
    } else if values(arrays).all(|value| value % MILLISECONDS_A_DAY == 0) {
        Some(DataType::Date32)
    } else {
        let last_hump = name.rfind(char::is_uppercase).map(|at| &name[at..]);
        name.split(['_', ' ', '-'])
            .chain(last_hump)
            .any(is_telling)
            .then_some(DataType::Timestamp(TimeUnit::Microsecond, None))
    }
}

pub fn moments(milliseconds: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    cast(milliseconds, &DataType::Timestamp(TimeUnit::Millisecond, None))
}
