//! Tells a row of totals by its label and its sums.

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Float64Type};

use crate::error::Result;
use crate::source::text::values::Verdict;
use crate::text::eq_ignoring_case;

/// How far, as a part of itself, a total may be from the sum: room for rounding, but not for chance.
const SUM_TOLERANCE: f64 = 1e-6;

const LABELS: [&str; 12] = [
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sub-total",
    "sum",
    "summe",
    "gesamt",
    "totaal",
    "totale",
    "total général",
    "average",
];
/// A whole number below this may well be the sum of a few others by chance.
const SMALL_SUM: f64 = 100.0;

pub fn is_total(label: &str) -> bool {
    let label = label.trim_end_matches([':', ' ']);
    label.len() < 16 && LABELS.iter().any(|word| eq_ignoring_case(word, label))
}

pub fn is_average(label: &str) -> bool {
    label.trim_end_matches([':', ' ']).eq_ignore_ascii_case("average")
}

/// The sum of some numbers, and how many of them are not zero.
#[derive(Clone, Copy, Default)]
pub struct Sum {
    value: f64,
    terms: usize,
}

impl Sum {
    /// Zero for an array that is not of numbers.
    pub fn of(array: &ArrayRef) -> Self {
        let floats = array.data_type().is_numeric().then(|| cast(array, &DataType::Float64).ok()).flatten();
        let Some(floats) = floats else { return Self::default() };
        let terms = floats.as_primitive::<Float64Type>().iter().flatten();
        terms.map(|value| Self { value, terms: usize::from(value != 0.0) }).sum()
    }
}

impl std::iter::Sum for Sum {
    fn sum<I: Iterator<Item = Self>>(sums: I) -> Self {
        sums.fold(Self::default(), |sum, next| Self { value: sum.value + next.value, terms: sum.terms + next.terms })
    }
}

fn texts(row: &[ArrayRef]) -> impl Iterator<Item = &str> {
    row.iter().filter_map(|cell| cell.as_string_view_opt()?.iter().next()?)
}

/// A row's label, if it is one that totals have. The row has an array of one value for each column.
pub fn label(row: &[ArrayRef]) -> Option<&str> {
    texts(row).find(|text| is_total(text))
}

/// Whether the last row holds the sums of the others, in too many ways for it to be chance.
///
/// `sum` gives a whole column's. It is asked about those that are `is_costly` only if the others leave a doubt.
pub fn holds_sums(
    row: &[ArrayRef],
    is_costly: impl Fn(usize) -> bool,
    sum: impl Fn(usize) -> Result<Sum>,
) -> Result<Verdict> {
    let is_labelled = label(row).is_some();
    let total = |column: usize| Sum::of(&row[column]).value;
    let is_sum = |column: usize| -> Result<bool> {
        let total = total(column);
        if total == 0.0 {
            return Ok(false);
        }
        let Sum { value, terms } = sum(column)?;
        Ok(terms > if is_labelled { 2 } else { 3 } && (value - total - total).abs() <= SUM_TOLERANCE * total.abs())
    };
    let mut numbers: Vec<usize> =
        (0..row.len()).filter(|&column| row[column].data_type().is_numeric() && row[column].is_valid(0)).collect();
    numbers.sort_by_key(|&column| is_costly(column));
    let has_first_cell = row.first().is_some_and(|first| first.is_valid(0));
    if !is_labelled && numbers.len() <= usize::from(has_first_cell) {
        return Ok(Verdict::No);
    }
    // With a label one sum is enough. Without one, every number must be a sum.
    for &column in &numbers {
        match (is_labelled, is_sum(column)?) {
            (true, true) => return Ok(Verdict::Yes),
            (false, false) => return Ok(Verdict::No),
            _ => {}
        }
    }
    let is_small = |column: &usize| total(*column).fract() == 0.0 && total(*column).abs() < SMALL_SUM;
    let is_telling = |text: &str| {
        text.split(' ')
            .any(|word| is_total(word) || ["all", "overall"].iter().any(|all| all.eq_ignore_ascii_case(word)))
    };
    Ok(if is_labelled {
        Verdict::No
    } else if has_first_cell && numbers.iter().all(is_small) && !texts(row).any(is_telling) {
        Verdict::Unsure
    } else {
        Verdict::Yes
    })
}
