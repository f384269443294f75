//! The types that a workbook or JSON stores with its cells.
//!
//! Both are rewritten as CSV, in which a text is quoted and any other value is bare. So they share
//! the readers of delimited text, and no cell forgets its type.

use std::fmt::Write;

use datafusion::arrow::array::StringViewArray;

use super::cell::Cell;
use crate::source::tables::DecimalMark;
use crate::source::text::values::Number;

/// Stands for a formula that was saved without its value.
pub const UNSAVED: &str = "#UNSAVED!";
/// Comes before a duration, which would otherwise look like a time of day.
const DURATION_MARK: char = '+';

/// What a file says of a cell's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stored {
    /// Delimited text says nothing.
    Unknown,
    Text,
    Duration,
    /// A number with a decimal point, an ISO date, a time of day, a boolean or an error.
    Value,
}

impl Stored {
    /// Appends a cell of this type to CSV text.
    pub fn write(self, cell: &str, csv: &mut String) {
        // Writing to a string cannot fail.
        let _ = match self {
            Self::Value if !cell.contains([',', '"', '\n', '\r']) => write!(csv, "{cell}"),
            Self::Duration => write!(csv, "{DURATION_MARK}{cell}"),
            _ => write!(csv, "\"{}\"", cell.replace('"', "\"\"")),
        };
    }

    /// The type that [`write`](Self::write) gave a cell.
    pub fn of(cell: Cell, csv: &str) -> Self {
        if cell.len == 0 || csv[..cell.start].ends_with('"') {
            Self::Text
        } else if csv[cell.start..].starts_with(DURATION_MARK) {
            Self::Duration
        } else {
            Self::Value
        }
    }

    /// The cells' types, leaving the cells without their marks.
    pub fn take(cells: &mut [Cell], csv: &str) -> Vec<Self> {
        let take = |cell: &mut Cell| {
            let stored = Self::of(*cell, csv);
            if stored == Self::Duration {
                cell.start += 1;
                cell.len -= 1;
            }
            stored
        };
        cells.iter_mut().map(take).collect()
    }

    pub fn is_value(self) -> bool {
        matches!(self, Self::Value | Self::Duration)
    }
}

/// A cell that is not empty, with its stored type.
#[derive(Clone, Copy)]
pub struct StoredCell<'a> {
    pub text: &'a str,
    pub stored: Stored,
}

impl StoredCell<'_> {
    /// As [`Number::read`]. A stored number has a point, whatever mark the texts around it have.
    pub fn number(self, mark: DecimalMark, plain: &mut String) -> Option<Number> {
        Number::read(self.text, if self.stored.is_value() { DecimalMark::Point } else { mark }, plain)
    }
}

/// One part of a column that has no type yet.
pub struct Texts {
    pub cells: StringViewArray,
    /// Each cell's type. Delimited text has none.
    pub stored: Vec<Stored>,
}

impl Texts {
    pub fn entries(&self) -> impl Iterator<Item = Option<StoredCell<'_>>> {
        let stored = |row: usize| self.stored.get(row).copied().unwrap_or(Stored::Unknown);
        self.cells.iter().enumerate().map(move |(row, cell)| Some(StoredCell { text: cell?, stored: stored(row) }))
    }
}
