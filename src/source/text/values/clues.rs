//! What a cell or a column looks like, for those who must tell rows of data from other lines.

use super::clock::Clock;
use super::dates::Moment;
use super::missing::{is_error, is_marker};
use super::numbers::{Number, plain_decimal};
use crate::source::tables::{DateOrder, DecimalMark};
use crate::source::text::columns::boolean;
use crate::source::text::records::Record;

/// The cells of a column that are enough to tell its kind.
const ENOUGH_CELLS: usize = 40;
/// Fewer do if they are all of one type, which spares a wide table much parsing.
const AGREEING_CELLS: usize = 6;

/// The answer to a question about a line. What is unsure is asked of the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Yes,
    No,
    Unsure,
}

/// What a cell holds, by its look.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellKind {
    /// Nothing, a missing value or a spreadsheet's error.
    Gap,
    Word,
    Number,
    Date,
    Clock,
    Boolean,
}

impl CellKind {
    pub fn of(cell: &str) -> Self {
        if is_marker(cell) || is_error(cell) {
            Self::Gap
        } else if plain_decimal(cell.as_bytes(), &mut false).is_some() || number(cell).is_some() {
            Self::Number
        } else if [DateOrder::Dmy, DateOrder::Mdy].into_iter().any(|order| Moment::read(cell, order).is_some()) {
            Self::Date
        } else if Clock::read(cell).is_some() {
            Self::Clock
        } else if boolean(cell).is_some() {
            Self::Boolean
        } else {
            Self::Word
        }
    }

    /// The kind of most of a column's values, leaving out signs such as `**` that stand in for one.
    pub fn of_column(rows: &[&Record], column: usize) -> Self {
        let mut all = values(rows, column).filter(|cell| cell.contains(char::is_alphanumeric)).map(Self::of);
        let mut kinds: Vec<Self> = all.by_ref().take(AGREEING_CELLS).collect();
        if kinds.iter().any(|kind| *kind != kinds[0] || *kind == Self::Word) {
            kinds.extend(all.take(ENOUGH_CELLS - AGREEING_CELLS));
        }
        let count = |kind: &Self| kinds.iter().filter(|other| *other == kind).count();
        match [Self::Boolean, Self::Clock, Self::Date, Self::Number].into_iter().max_by_key(count) {
            Some(commonest) if 2 * count(&Self::Word) < kinds.len() => commonest,
            _ if kinds.is_empty() => Self::Gap,
            _ => Self::Word,
        }
    }

    pub fn is_typed(self) -> bool {
        !matches!(self, Self::Gap | Self::Word)
    }
}

/// A cell that is no gap, beside the other rows of its column.
pub struct Clue<'a> {
    pub column: usize,
    pub text: &'a str,
    pub kind: CellKind,
    pub column_kind: CellKind,
}

impl<'a> Clue<'a> {
    pub fn all(record: &'a Record, rows: &[&Record]) -> Vec<Self> {
        let clue = |(column, text): (usize, &'a String)| {
            let kind = CellKind::of(text);
            (kind != CellKind::Gap).then(|| Self { column, text, kind, column_kind: CellKind::of_column(rows, column) })
        };
        record.cells.iter().enumerate().filter_map(clue).collect()
    }

    /// Whether it is a year in a column that is not one of years.
    pub fn is_lone_year(&self, rows: &[&Record]) -> bool {
        let years = || values(rows, self.column).filter(|cell| year(cell).is_some()).count();
        year(self.text).is_some() && 2 * years() < values(rows, self.column).count()
    }

    /// Whether it comes again in its column, other than in a copy of its whole record.
    pub fn recurs(&self, record: &Record, rows: &[&Record]) -> bool {
        let is_copy = |row: &Record| {
            row.cells.iter().zip(&record.cells).all(|(cell, own)| cell.trim_start_matches('\u{feff}') == own)
        };
        rows.iter().any(|row| row.cell(self.column) == self.text && !is_copy(row))
    }
}

/// The cells of a column that are no gaps.
pub fn values<'r>(rows: &[&'r Record], column: usize) -> impl Iterator<Item = &'r str> {
    rows.iter().map(move |row| row.cell(column)).filter(|cell| !is_marker(cell) && !is_error(cell))
}

/// Whether there are rows, and none leaves the column empty.
pub fn is_full(rows: &[&Record], column: usize) -> bool {
    !rows.is_empty() && rows.iter().all(|row| !row.cell(column).is_empty())
}

pub fn number_with(cell: &str, mark: DecimalMark) -> Option<f64> {
    let mut plain = String::new();
    Number::read(cell, mark, &mut plain)?;
    plain.parse().ok()
}

pub fn number(cell: &str) -> Option<f64> {
    number_with(cell, DecimalMark::Point).or_else(|| number_with(cell, DecimalMark::Comma))
}

pub fn year(cell: &str) -> Option<i32> {
    cell.parse().ok().filter(|year| (1800..2200).contains(year))
}
