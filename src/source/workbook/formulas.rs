//! Finds the formulas that were saved without a value.
//!
//! A library that writes a workbook does not calculate it. Some leave a formula's value out, and
//! others put the same placeholder in for every one.

use std::collections::BTreeSet;

use super::sheet::{Place, Sheet, SheetCell};
use crate::error::Result;
use crate::source::tables::Loading;
use crate::source::text::{Stored, UNSAVED};

/// What was saved with a formula.
#[derive(Clone, Copy, PartialEq)]
pub enum Saved {
    Nothing,
    /// What the file's writer would put in for a value, but could also be one.
    Placeholder,
    Value,
}

/// Marks the formulas that have no value, and the placeholders of each column that has no other.
pub fn mark(sheet: &mut Sheet, formulas: &[(Place, Saved)], loading: &Loading) -> Result<()> {
    let calculated: BTreeSet<u32> =
        formulas.iter().filter(|(_, saved)| *saved == Saved::Value).map(|((_, column), _)| *column).collect();
    let mut marks = Sheet::default();
    for &((row, column), saved) in formulas {
        if saved == Saved::Nothing || !calculated.contains(&column) {
            marks.add(SheetCell { row, column, stored: Stored::Value, text: UNSAVED.to_owned() }, loading)?;
        }
    }
    sheet.cells.splice(..0, marks.cells);
    sheet.sort();
    Ok(())
}
