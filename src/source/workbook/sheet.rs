//! A sheet's cells, held one by one: a single stray cell far away would make a grid enormous.

use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};

use calamine::Dimensions;

use crate::error::Result;
use crate::limits;
use crate::source::tables::Loading;
use crate::source::text::{Stored, too_wide};

/// A row and a column, from 0.
pub type Place = (u32, u32);

/// A cell that is not empty.
#[derive(Clone)]
pub struct SheetCell {
    pub row: u32,
    pub column: u32,
    pub stored: Stored,
    pub text: String,
}

/// What is read of one sheet.
#[derive(Default)]
pub struct Sheet {
    /// By row and then by column, once they are [sorted](Self::sort).
    pub cells: Vec<SheetCell>,
    pub merges: Vec<Dimensions>,
    /// The columns that show some number as a percentage.
    pub percent_columns: BTreeSet<u32>,
}

impl Sheet {
    pub fn add(&mut self, cell: SheetCell, loading: &Loading) -> Result<()> {
        // Its text is held again as CSV.
        loading.grow(2 * cell.text.len() + size_of::<SheetCell>())?;
        self.cells.push(cell);
        Ok(())
    }

    /// Of two cells in one place, the one that was added first stays.
    pub fn sort(&mut self) {
        self.cells.sort_by_key(|cell| (cell.row, cell.column));
        self.cells.dedup_by_key(|cell| (cell.row, cell.column));
    }

    pub fn position(&self, place: Place) -> Option<usize> {
        self.cells.binary_search_by_key(&place, |cell| (cell.row, cell.column)).ok()
    }

    /// The cells of these rows.
    pub fn rows(&self, rows: Range<u32>) -> &[SheetCell] {
        let rest = &self.cells[self.cells.partition_point(|cell| cell.row < rows.start)..];
        &rest[..rest.partition_point(|cell| cell.row < rows.end)]
    }

    /// From the first column that has a cell to the last.
    pub fn columns(&self) -> RangeInclusive<u32> {
        let columns = || self.cells.iter().map(|cell| cell.column);
        columns().min().unwrap_or(0)..=columns().max().unwrap_or(0)
    }

    /// Whether some place among its cells is empty.
    pub fn has_gaps(&self) -> bool {
        let width = u64::from(self.columns().end() - self.columns().start()) + 1;
        self.cells.chunk_by(|a, b| a.row == b.row).any(|row| (row.len() as u64) < width)
    }

    /// A record for each of the rows, up to the last that has a cell.
    pub fn to_csv(&self, rows: Range<u32>, loading: &Loading) -> Result<String> {
        let (first, last) = self.columns().into_inner();
        if (last - first) as usize >= limits::COLUMNS {
            return Err(too_wide(loading));
        }
        let mut csv = String::new();
        let mut line = rows.start;
        for row in self.rows(rows).chunk_by(|a, b| a.row == b.row) {
            let gap = (row[0].row - line) as usize;
            loading.grow(gap + (last - first) as usize)?;
            csv.extend(std::iter::repeat_n('\n', gap));
            let mut at = first;
            for cell in row {
                csv.extend(std::iter::repeat_n(',', (cell.column - at) as usize));
                cell.stored.write(&cell.text, &mut csv);
                at = cell.column;
            }
            csv.extend(std::iter::repeat_n(',', (last - at) as usize));
            line = row[0].row;
        }
        Ok(csv)
    }
}

/// `A` for 0, and `AA` for 26.
pub fn column_letters(column: u32) -> String {
    let before = (column / 26).checked_sub(1).map_or(String::new(), column_letters);
    format!("{before}{}", char::from(b'A' + (column % 26) as u8))
}
