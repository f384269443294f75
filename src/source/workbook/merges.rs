//! Gives a merged cell's value to each cell of the table that it covers.
//!
//! A workbook stores the value only at the top left. It is spread once the table has been found,
//! so that a merged title does not pass for a header.

use std::collections::BTreeSet;
use std::ops::Range;

use calamine::Dimensions;

use super::sheet::{Sheet, SheetCell, column_letters};
use crate::error::Result;
use crate::source::tables::Loading;
use crate::source::text::{Document, is_total, with_second_row_help};
use crate::text::listed;

pub fn fill(sheet: &mut Sheet, document: &mut Document, loading: &Loading) -> Result<()> {
    if sheet.merges.is_empty() {
        return Ok(());
    }
    let body = rows(document.body_lines());
    check_header(sheet, document, &body)?;
    let columns = table_columns(sheet, document, &body);
    let mut copies = Sheet::default();
    let mut filled = Vec::new();
    let mut headings = Vec::new();
    for merge in sheet.merges.iter().filter(|merge| body.contains(&merge.start.0)) {
        let Some(value) = sheet.position(merge.start).map(|position| &sheet.cells[position]) else { continue };
        let stands_alone = sheet.rows(value.row..value.row.saturating_add(1)).len() == 1;
        let is_wide = columns.range(value.column..=merge.end.1.max(value.column)).nth(1).is_some();
        if stands_alone && is_wide && columns.first() == Some(&value.column) {
            headings.push(name(merge));
            continue;
        }
        // A subtotal is known by the gaps beside its label.
        let right = if is_total(&value.text) { value.column } else { merge.end.1.max(value.column) };
        let before = copies.cells.len();
        // A row with no cell of its own is the lower half of a tall one.
        let covered = sheet.rows(value.row..merge.end.0.saturating_add(1).min(body.end));
        for row in covered.chunk_by(|a, b| a.row == b.row).map(|cells| cells[0].row) {
            for &column in columns.range(value.column..=right) {
                if sheet.position((row, column)).is_none() {
                    copies.add(SheetCell { row, column, ..value.clone() }, loading)?;
                }
            }
        }
        filled.extend((copies.cells.len() > before).then(|| name(merge)));
    }
    if !headings.is_empty() {
        loading.note(format_args!(
            "kept the merged {} as a row of data, though it may be a heading",
            listed(&headings, 3)
        ));
    }
    if filled.is_empty() {
        return Ok(());
    }
    loading.note(format_args!("gave the value of the merged {} to every cell that it covers", listed(&filled, 3)));
    sheet.cells.append(&mut copies.cells);
    sheet.sort();
    document.replace_body(sheet.to_csv(body, loading)?, loading)
}

/// The sheet's rows for a document's lines, which count from 1.
fn rows(lines: Range<usize>) -> Range<u32> {
    let row = |line: usize| u32::try_from(line.saturating_sub(1)).unwrap_or(u32::MAX);
    row(lines.start)..row(lines.end)
}

/// Such as `A2:A4`.
fn name(merge: &Dimensions) -> String {
    [merge.start, merge.end].map(|(row, column)| format!("{}{}", column_letters(column), u64::from(row) + 1)).join(":")
}

/// Asks about the body's first row if a name of the header reaches down into it.
fn check_header(sheet: &Sheet, document: &Document, body: &Range<u32>) -> Result<()> {
    let header = rows(document.header_lines.clone());
    let Some(first) = sheet.rows(body.clone()).first().filter(|_| document.options.units.is_none()) else {
        return Ok(());
    };
    let reaches_down = |merge: &&Dimensions| header.contains(&merge.start.0) && merge.end.0 >= first.row;
    match sheet.merges.iter().find(reaches_down).filter(|_| header.len() == 1) {
        None => Ok(()),
        Some(merge) => {
            let problem = format!("may be more of the header, as the merged {} reaches into it", name(merge));
            Err(with_second_row_help(document.fault(first.row as usize + 1, (problem, String::new()))))
        }
    }
}

/// The columns that have a name or a value. Any other only makes its neighbour wider.
fn table_columns(sheet: &Sheet, document: &Document, body: &Range<u32>) -> BTreeSet<u32> {
    let header = sheet.rows(rows(document.header_lines.clone()));
    header.iter().chain(sheet.rows(body.clone())).map(|cell| cell.column).collect()
}
