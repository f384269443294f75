//! Tells a row of totals by its label and its sums.

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Float64Array, RecordBatch};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Float64Type};

use super::clues::Verdict;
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

/// The texts of the last row. The last batch must have one.
fn last_texts(batches: &[RecordBatch]) -> impl Iterator<Item = &str> {
    let last = &batches[batches.len() - 1];
    last.columns().iter().filter_map(|cells| cells.as_string_view_opt()?.iter().next_back()?)
}

/// The last row's label, if it is one that totals have.
pub fn last_label(batches: &[RecordBatch]) -> Option<&str> {
    last_texts(batches).find(|text| is_total(text))
}

/// Whether the last row holds the sums of the others, in too many ways for it to be chance.
pub fn ends_in_sums(batches: &[RecordBatch]) -> Verdict {
    let last = &batches[batches.len() - 1];
    let row = last.num_rows() - 1;
    let cells = last.columns();
    let is_labelled = last_label(batches).is_some();
    let floats = |array: &ArrayRef| -> Option<Float64Array> {
        cast(array, &DataType::Float64).ok().map(|floats| floats.as_primitive::<Float64Type>().clone())
    };
    let total = |column: usize| floats(&cells[column].slice(row, 1)).map_or(0.0, |total| total.value(0));
    let is_sum = |column: &usize| {
        let total = total(*column);
        let mut sum = -total;
        let mut terms = 0;
        for part in batches.iter().filter_map(|batch| floats(batch.column(*column))) {
            for term in part.iter().flatten() {
                sum += term;
                terms += usize::from(term != 0.0);
            }
        }
        total != 0.0 && terms > if is_labelled { 2 } else { 3 } && (sum - total).abs() <= SUM_TOLERANCE * total.abs()
    };
    let numbers: Vec<usize> = (0..cells.len())
        .filter(|&column| cells[column].data_type().is_numeric() && cells[column].is_valid(row))
        .collect();
    if is_labelled {
        return if numbers.iter().any(is_sum) { Verdict::Yes } else { Verdict::No };
    }
    let has_first_cell = cells.first().is_some_and(|first| first.is_valid(row));
    let is_small = |column: &usize| total(*column).fract() == 0.0 && total(*column).abs() < SMALL_SUM;
    let is_telling = |text: &str| {
        text.split(' ')
            .any(|word| is_total(word) || ["all", "overall"].iter().any(|all| all.eq_ignore_ascii_case(word)))
    };
    if numbers.len() <= usize::from(has_first_cell) || !numbers.iter().all(is_sum) {
        Verdict::No
    } else if has_first_cell && numbers.iter().all(is_small) && !last_texts(batches).any(is_telling) {
        Verdict::Unsure
    } else {
        Verdict::Yes
    }
}
