//! Compares results as multisets of rows.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, StringArray, UInt32Array};
use datafusion::arrow::compute::{cast, take};
use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result as PlanResult;
use datafusion::execution::memory_pool::MemoryReservation;
use sqlmend_solver::Identities;

use super::dictionary::Dictionary;
use super::engine::Engine;

/// A result as a multiset: how often it has each of the rows that a dictionary has numbered.
#[derive(Clone, Default, Hash)]
pub struct Multiset(Vec<u32>);

impl Multiset {
    fn of(numbers: &[u32]) -> Self {
        let mut counts = vec![0; numbers.iter().max().map_or(0, |&last| last as usize + 1)];
        numbers.iter().for_each(|&number| counts[number as usize] += 1);
        Self(counts)
    }

    pub fn shared_with(&self, other: &Self) -> u64 {
        self.0.iter().zip(&other.0).map(|(ours, theirs)| u64::from(*ours.min(theirs))).sum()
    }
}

/// Numbers the judged rows by their values, so that the results of different runs can be compared.
pub struct RowNumbers {
    dictionary: Dictionary,
    /// Whether a `$name` may give a column of numbers another type in each run.
    types_vary: bool,
    memory: MemoryReservation,
}

impl RowNumbers {
    pub fn new(engine: &Engine, types_vary: bool) -> Self {
        Self { dictionary: Dictionary::default(), types_vary, memory: engine.reservation() }
    }

    fn number(&mut self, columns: &[ArrayRef], len: usize) -> PlanResult<Vec<u32>> {
        let widened = |column: &ArrayRef| {
            if self.types_vary && column.data_type().is_numeric() { plain_digits(column) } else { Ok(column.clone()) }
        };
        let numbers = self.dictionary.add(&columns.iter().map(widened).collect::<PlanResult<Vec<_>>>()?, len)?;
        self.memory.try_resize(self.dictionary.bytes())?;
        Ok(numbers)
    }
}

/// The text of a number, less its trailing zeros, is the same whatever its type.
fn plain_digits(numbers: &ArrayRef) -> PlanResult<ArrayRef> {
    let texts = cast(numbers, &DataType::Utf8)?;
    let has_zeros = |text: &str| text.contains('.') && !text.contains('e');
    let trimmed = texts.as_string::<i32>().iter().map(|text| {
        text.map(|text| if has_zeros(text) { text.trim_end_matches('0').trim_end_matches('.') } else { text })
    });
    Ok(Arc::new(trimmed.collect::<StringArray>()))
}

/// The values of the judged rows, one array for each of their columns.
pub struct RowValues(pub(super) Vec<ArrayRef>);

impl RowValues {
    /// What the solver needs to tell how many of `len` rows the original has too.
    pub(super) fn identities(
        &self,
        len: usize,
        original: &Multiset,
        numbers: &mut RowNumbers,
    ) -> PlanResult<Identities> {
        let values = numbers.number(&self.0, len)?;
        let mut original_counts = original.0.clone();
        original_counts.resize(numbers.dictionary.len(), 0);
        Ok(Identities { values, original_counts, original_rows: original.shared_with(original) })
    }

    /// The rows at some positions.
    pub fn multiset(&self, positions: Vec<u32>, numbers: &mut RowNumbers) -> PlanResult<Multiset> {
        let positions = UInt32Array::from(positions);
        let columns: Vec<ArrayRef> =
            self.0.iter().map(|column| take(column, &positions, None)).collect::<Result<_, _>>()?;
        Ok(Multiset::of(&numbers.number(&columns, positions.len())?))
    }
}
