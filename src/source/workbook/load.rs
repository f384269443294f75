//! Reads a sheet from each format of workbook.

use std::io::Cursor;

use calamine::{Data, DataRef, Reader, Sheets, Style, Xlsx, XlsxError};

use super::formulas::Saved;
use super::package::unreadable;
use super::sheet::{Place, Sheet};
use super::values::Shown;
use super::{formulas, package, values};
use crate::error::Result;
use crate::source::tables::Loading;

/// A workbook's file, held in memory.
type Bytes<'a> = Cursor<&'a [u8]>;

/// An open workbook.
pub struct Workbook<'a> {
    pub sheets: Sheets<Bytes<'a>>,
    pub bytes: &'a [u8],
    pub trusts_formulas: bool,
    pub loading: &'a Loading<'a>,
}

impl Workbook<'_> {
    pub fn load(&mut self, name: &str) -> Result<Sheet> {
        let loading = self.loading;
        let mut sheet = Sheet::default();
        let formulas = match &mut self.sheets {
            Sheets::Xlsx(xlsx) => {
                let has_placeholders = package::awaits_calculation(self.bytes);
                let has_blanks = xlsx_cells(xlsx, name, &mut sheet, loading)?;
                // Each look at the sheet unpacks it again, so none is taken in vain.
                let may_lack_values =
                    has_blanks || (has_placeholders && sheet.cells.iter().any(|cell| is_zero(&cell.text)));
                match may_lack_values && !self.trusts_formulas {
                    true => xlsx_formulas(xlsx, name, has_placeholders, loading)?,
                    false => Vec::new(),
                }
            }
            _ => self.grid(name, &mut sheet)?,
        };
        formulas::mark(&mut sheet, &formulas, loading)?;
        sheet.merges = match &mut self.sheets {
            Sheets::Ods(_) => {
                let marks = package::ods_marks(self.bytes, name, loading)?;
                sheet.percent_columns = marks.percent_columns;
                marks.merges
            }
            _ if !sheet.has_gaps() => Vec::new(),
            Sheets::Xlsx(xlsx) => xlsx.merge_cells_by_sheet_name(name).map_err(|error| unreadable(error, loading))?,
            Sheets::Xlsb(xlsb) => xlsb.merge_cells_by_sheet_name(name).map_err(|error| unreadable(error, loading))?,
            Sheets::Xls(xls) => xls.merge_cells_by_sheet_name(name).map_err(|error| unreadable(error, loading))?,
        };
        Ok(sheet)
    }

    /// Adds the cells of a format that calamine only gives as a grid, and returns its formulas.
    fn grid(&mut self, name: &str, sheet: &mut Sheet) -> Result<Vec<(Place, Saved)>> {
        let loading = self.loading;
        let grid = self.sheets.worksheet_range(name).map_err(|error| unreadable(error, loading))?;
        for (place, value) in placed(&grid) {
            values::cell(place, value, Shown::Other).map_or(Ok(()), |cell| sheet.add(cell, loading))?;
        }
        if self.trusts_formulas {
            return Ok(Vec::new());
        }
        // A formula that calamine cannot spell is no reason to refuse the values.
        let formulas = self.sheets.worksheet_formula(name).unwrap_or_default();
        // In xls a formula must have a value, and xlwt gives each an empty text.
        let has_placeholders = matches!(self.sheets, Sheets::Xls(_))
            && placed(&formulas)
                .all(|(place, _)| matches!(grid.get_value(place), Some(Data::String(text)) if text.is_empty()));
        let saved = |place: Place| match grid.get_value(place) {
            None | Some(Data::Empty) => Saved::Nothing,
            _ if has_placeholders => Saved::Placeholder,
            _ => Saved::Value,
        };
        Ok(placed(&formulas).map(|(place, _)| (place, saved(place))).collect())
    }
}

fn placed<T: calamine::CellType>(grid: &calamine::Range<T>) -> impl Iterator<Item = (Place, &T)> {
    let (top, left) = grid.start().unwrap_or_default();
    grid.used_cells().map(move |(row, column, value)| ((top + row as u32, left + column as u32), value))
}

/// Whether a cell's text is that of the number 0, in any format.
fn is_zero(text: &str) -> bool {
    matches!(text, "0" | "00:00:00")
}

/// Adds the cells, and tells whether some cell is there but has no value.
fn xlsx_cells(xlsx: &mut Xlsx<Bytes>, name: &str, sheet: &mut Sheet, loading: &Loading) -> Result<bool> {
    let failed = |error: XlsxError| unreadable(error, loading);
    let mut reader = xlsx.worksheet_cells_reader(name).map_err(failed)?;
    let shown =
        |style: &Style| style.number_format.as_ref().map_or(Shown::Other, |format| Shown::by(&format.format_code));
    let styles: Vec<Shown> = reader.styles().iter().map(shown).collect();
    let mut has_blanks = false;
    while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(failed)? {
        let shown = styles.get(style).copied().unwrap_or_default();
        let value = Data::from(cell.get_value().clone());
        if shown == Shown::Percent && matches!(value, Data::Float(_)) {
            sheet.percent_columns.insert(cell.get_position().1);
        }
        has_blanks |= value == Data::Empty;
        values::cell(cell.get_position(), &value, shown)
            .map_or_else(|| loading.grow(0), |cell| sheet.add(cell, loading))?;
    }
    Ok(has_blanks)
}

fn xlsx_formulas(
    xlsx: &mut Xlsx<Bytes>,
    name: &str,
    has_placeholders: bool,
    loading: &Loading,
) -> Result<Vec<(Place, Saved)>> {
    let failed = |error: XlsxError| unreadable(error, loading);
    let mut reader = xlsx.worksheet_cells_reader(name).map_err(failed)?;
    let mut formulas = Vec::new();
    while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(failed)? {
        loading.grow(if cell.formula.is_some() { size_of::<(Place, Saved)>() } else { 0 })?;
        let saved = match cell.value {
            _ if cell.formula.is_none() => continue,
            DataRef::Empty => Saved::Nothing,
            DataRef::Float(0.0) if has_placeholders => Saved::Placeholder,
            DataRef::DateTime(serial) if has_placeholders && serial.as_f64() == 0.0 => Saved::Placeholder,
            _ => Saved::Value,
        };
        formulas.push((cell.pos, saved));
    }
    Ok(formulas)
}
