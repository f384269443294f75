//! From Arrow arrays to the solver's keys and amounts.

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray};
use datafusion::arrow::buffer::BooleanBuffer;
use datafusion::arrow::compute::{CastOptions, cast_with_options};
use datafusion::arrow::datatypes::{DataType, Date32Type, Decimal128Type, Float64Type, Int32Type, Int64Type};
use datafusion::error::Result;
use foldhash::HashMap;
use indexmap::IndexSet;
use rayon::prelude::*;
use sqlmend_solver::{Amounts, Keys, float_key};

use crate::sql::Domain;

/// The bytes that a `String` takes beside its text, with the allocator's rounding.
const WORD_OVERHEAD: usize = 32;

/// The memory that a text holds.
pub fn word_bytes(word: &str) -> usize {
    word.len() + WORD_OVERHEAD
}

/// One batch of a predicate's subject.
pub enum Subject {
    Keys(Keys),
    /// Text can only be ranked once every batch has been seen.
    Text {
        words: Vec<String>,
        codes: Vec<u32>,
        nulls: Vec<usize>,
    },
}

fn convert(array: &dyn Array, data_type: &DataType) -> Result<ArrayRef> {
    Ok(cast_with_options(array, data_type, &CastOptions { safe: false, ..CastOptions::default() })?)
}

/// Calls `$use` with a slice of integers that sort as the array's values do.
macro_rules! with_integers {
    ($array:expr, $domain:expr, $use:expr) => {
        match ($array.data_type(), $domain) {
            (DataType::Int32, _) => $use(&$array.as_primitive::<Int32Type>().values()[..]),
            (DataType::Decimal128(_, places), Domain::Exact(wanted)) if places == wanted => {
                $use(&$array.as_primitive::<Decimal128Type>().values()[..])
            }
            (_, Domain::Date) => $use(&convert($array, &DataType::Date32)?.as_primitive::<Date32Type>().values()[..]),
            (DataType::Int64, _) | (_, Domain::Timestamp(..) | Domain::Boolean) => {
                $use(&convert($array, &DataType::Int64)?.as_primitive::<Int64Type>().values()[..])
            }
            (_, domain) => $use(&convert($array, &domain.data_type())?.as_primitive::<Decimal128Type>().values()[..]),
        }
    };
}

/// The rows where a condition is true.
pub fn truths(condition: &BooleanArray) -> BooleanBuffer {
    condition.nulls().map_or(condition.values().clone(), |known| condition.values() & known.inner())
}

/// The rows that have a value and pass the filter, or `None` for all.
fn counted(array: &dyn Array, filter: Option<&BooleanBuffer>) -> Option<BooleanBuffer> {
    match (array.logical_nulls().map(|nulls| nulls.into_inner()), filter) {
        (Some(known), Some(filter)) => Some(&known & filter),
        (known, filter) => known.or(filter.cloned()),
    }
}

fn left_out(counted: Option<BooleanBuffer>) -> Vec<usize> {
    counted.map(|counted| (!&counted).set_indices().collect()).unwrap_or_default()
}

/// 1 for each row that counts, else 0.
pub fn ones(counted: Option<&BooleanBuffer>, len: usize) -> Vec<u32> {
    let Some(counted) = counted else { return vec![1; len] };
    let mut ones = vec![0; len.next_multiple_of(32)];
    let halves = counted.bit_chunks().iter_padded().flat_map(|word| [word as u32, (word >> 32) as u32]);
    for (ones, bits) in ones.as_chunks_mut::<32>().0.iter_mut().zip(halves) {
        *ones = std::array::from_fn(|bit| u32::from(bits & 1 << bit != 0));
    }
    ones.truncate(len);
    ones
}

pub fn keys(array: &dyn Array, domain: &Domain, filter: Option<&BooleanBuffer>) -> Result<Keys> {
    let nulls = left_out(counted(array, filter));
    if domain.is_float() {
        let floats = convert(array, &DataType::Float64)?;
        let keys: Vec<i64> =
            floats.as_primitive::<Float64Type>().values().iter().map(|&float| float_key(float)).collect();
        return Ok(Keys::new(&keys, nulls));
    }
    Ok(with_integers!(array, domain, |values| Keys::new(values, nulls)))
}

pub fn amounts(array: &dyn Array, domain: &Domain, filter: Option<&BooleanBuffer>) -> Result<Amounts> {
    let weights = ones(counted(array, filter).as_ref(), array.len());
    if domain.is_float() {
        return Ok(Amounts::floats(
            convert(array, &DataType::Float64)?.as_primitive::<Float64Type>().values(),
            &weights,
        ));
    }
    Ok(with_integers!(array, domain, |values| Amounts::integers(values, &weights)))
}

pub fn squares(array: &dyn Array, domain: &Domain, filter: Option<&BooleanBuffer>) -> Result<Amounts> {
    let weights = ones(counted(array, filter).as_ref(), array.len());
    Ok(match domain.is_float() {
        true => Amounts::squares_of_floats(&floats(array)?, &weights),
        false => Amounts::squares_of_integers(&integers(array, domain)?, &weights),
    })
}

/// Each value, or 0 for a NULL.
pub fn floats(array: &dyn Array) -> Result<Vec<f64>> {
    Ok(convert(array, &DataType::Float64)?
        .as_primitive::<Float64Type>()
        .iter()
        .map(Option::unwrap_or_default)
        .collect())
}

/// Each value's key, or 0 for a NULL.
pub fn integers(array: &dyn Array, domain: &Domain) -> Result<Vec<i128>> {
    let keys = keys(array, domain, None)?;
    Ok((0..array.len()).map(|row| keys.get(row).unwrap_or(0)).collect())
}

impl Subject {
    pub fn new(array: &dyn Array, domain: &Domain) -> Result<Self> {
        if *domain != Domain::Text {
            return keys(array, domain, None).map(Self::Keys);
        }
        let texts = convert(array, &DataType::Utf8View)?;
        let mut words = IndexSet::<&str, foldhash::fast::RandomState>::default();
        let mut code = |text| words.insert_full(text).0 as u32;
        let codes = texts.as_string_view().iter().map(|text| text.map_or(0, &mut code)).collect();
        let words = words.into_iter().map(String::from).collect();
        Ok(Self::Text { words, codes, nulls: left_out(counted(array, None)) })
    }

    /// A number for each of its `len` rows: `null`, or that of its key or its text.
    pub fn slots(
        self,
        len: usize,
        null: u32,
        of_key: impl Fn(i128) -> u32,
        of_text: impl Fn(String) -> u32,
    ) -> Vec<u32> {
        match self {
            Self::Keys(keys) => (0..len).map(|row| keys.get(row).map_or(null, &of_key)).collect(),
            Self::Text { words, codes, nulls } => {
                let by_code: Vec<u32> = words.into_iter().map(of_text).collect();
                let mut slots: Vec<u32> =
                    codes.iter().map(|&code| by_code.get(code as usize).copied().unwrap_or(null)).collect();
                nulls.into_iter().for_each(|row| slots[row] = null);
                slots
            }
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Keys(keys) => keys.bytes(),
            Self::Text { words, codes, .. } => {
                size_of_val(&codes[..]) + words.iter().map(|word| word_bytes(word)).sum::<usize>()
            }
        }
    }
}

/// The most that the distinct keys of some batches can take, beyond what the batches themselves do.
pub fn level_bytes<'k>(batches: impl Iterator<Item = &'k Keys>) -> usize {
    let (mut count, mut least, mut greatest) = (0, i128::MAX, i128::MIN);
    // Any other keys are as wide as their levels.
    for keys in batches {
        if let Keys::Near { base, span, offsets } = keys {
            count += offsets.len().min(*span as usize + 1);
            (least, greatest) = (least.min(*base), greatest.max(base + i128::from(*span)));
        }
    }
    let width = usize::try_from(greatest.abs_diff(least)).map_or(count, |span| span.saturating_add(1));
    count.min(width) * size_of::<i128>()
}

/// Each batch's keys and, if the column is text, its distinct values in order. A key is then a
/// position among those.
pub fn unify(batches: Vec<Subject>) -> (Vec<Keys>, Vec<String>) {
    let words = batches.iter().flat_map(|batch| if let Subject::Text { words, .. } = batch { &words[..] } else { &[] });
    let mut sorted: Vec<&String> = words.collect::<foldhash::HashSet<_>>().into_iter().collect();
    sorted.par_sort_unstable();
    let dictionary: Vec<String> = sorted.into_iter().cloned().collect();
    let positions: HashMap<&String, u32> = dictionary.iter().zip(0..).collect();
    let keys = batches.into_par_iter().map(|batch| match batch {
        Subject::Keys(keys) => keys,
        Subject::Text { words, mut codes, nulls } => {
            let global: Vec<u32> = words.iter().map(|word| positions[word]).collect();
            codes.iter_mut().for_each(|code| *code = global.get(*code as usize).copied().unwrap_or(0));
            Keys::new(&codes, nulls)
        }
    });
    (keys.collect(), dictionary)
}
