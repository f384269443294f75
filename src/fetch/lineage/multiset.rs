//! Compares results as multisets of rows.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, StringArray, UInt32Array};
use datafusion::arrow::compute::{cast, take};
use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result as PlanResult;
use datafusion::execution::memory_pool::MemoryReservation;
use parking_lot::Mutex;
use sqlmend_solver::Identities;

use crate::error::Result;
use crate::fetch::encoding::Dictionary;
use crate::fetch::engine::Engine;
use crate::sql::CountedBuffers;

/// A result as a multiset: how often it has each of the rows that a dictionary has numbered.
#[derive(Clone, Default, Hash)]
pub struct Multiset(Vec<u32>);

impl Multiset {
    fn add(&mut self, numbers: &[u32]) {
        let end = numbers.iter().max().map_or(0, |&last| last as usize + 1);
        self.0.resize(self.0.len().max(end), 0);
        numbers.iter().for_each(|&number| self.0[number as usize] += 1);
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
}

impl RowNumbers {
    pub fn new(engine: &Engine, types_vary: bool) -> Self {
        Self { dictionary: Dictionary::new(engine), types_vary }
    }

    pub fn number(&mut self, columns: &[ArrayRef], len: usize) -> PlanResult<Vec<u32>> {
        let widened = |column: &ArrayRef| {
            if self.types_vary && column.data_type().is_numeric() { plain_digits(column) } else { Ok(column.clone()) }
        };
        self.dictionary.add(&columns.iter().map(widened).collect::<PlanResult<Vec<_>>>()?, len)
    }

    /// What the solver needs to tell how many of the rows with these numbers the original has too.
    pub fn identities(&self, values: Vec<u32>, original: &Multiset) -> Identities {
        let mut original_counts = original.0.clone();
        original_counts.resize(self.dictionary.len(), 0);
        Identities { values, original_counts, original_rows: original.shared_with(original) }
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

/// The values of the judged rows.
pub struct RowValues {
    /// Each with its number of rows.
    batches: Vec<(Vec<ArrayRef>, usize)>,
    /// If the lineage has them in another order, the row at each of its positions.
    pub order: Option<Vec<u32>>,
    counted: CountedBuffers,
    memory: MemoryReservation,
}

impl RowValues {
    pub fn new(engine: &Engine) -> Self {
        Self { batches: Vec::new(), order: None, counted: CountedBuffers::default(), memory: engine.reservation() }
    }

    pub fn push(&mut self, columns: Vec<ArrayRef>, len: usize) -> PlanResult<()> {
        self.memory.try_grow(self.counted.add(&columns))?;
        self.batches.push((columns, len));
        Ok(())
    }

    /// The rows at some positions of the lineage.
    pub fn multiset(self, mut positions: Vec<u32>, numbers: &Mutex<RowNumbers>, engine: &Engine) -> Result<Multiset> {
        if let Some(order) = &self.order {
            positions.iter_mut().for_each(|position| *position = order[*position as usize]);
            positions.sort_unstable();
        }
        let mut multiset = Multiset::default();
        let mut rest = &positions[..];
        let mut start = 0;
        for (columns, len) in self.batches {
            engine.proceed()?;
            let end = start + len as u32;
            let (inside, later) = rest.split_at(rest.partition_point(|&position| position < end));
            let rows: UInt32Array = inside.iter().map(|position| position - start).collect();
            let taken = columns.iter().map(|column| Ok(take(column, &rows, None)?)).collect::<PlanResult<Vec<_>>>();
            multiset.add(&engine.explain(taken.and_then(|taken| numbers.lock().number(&taken, inside.len())))?);
            (rest, start) = (later, end);
        }
        Ok(multiset)
    }
}
