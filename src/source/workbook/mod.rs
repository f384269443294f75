//! One sheet of a workbook, rewritten as CSV, so that its table is found as in any other file.

mod formulas;
mod load;
mod merges;
mod package;
mod sheet;
mod values;

use std::io::Cursor;

use calamine::{Reader, SheetType, SheetVisible, open_workbook_auto_from_rs};

use super::tables::{Loading, ReadOptions, advice};
use super::text::{Document, Origin, locate_table};
use crate::error::{Error, Result};
use crate::text::{eq_ignoring_case, listed};
use load::Workbook;
use package::unreadable;
use sheet::{Sheet, column_letters};

pub fn document(bytes: &[u8], options: ReadOptions, loading: &Loading) -> Result<Document> {
    let sheets = open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|error| unreadable(error, loading))?;
    let mut workbook = Workbook { sheets, bytes, trusts_formulas: options.trusts_formulas, loading };
    let mut sheet = match &options.sheet {
        Some(wanted) => named_sheet(&mut workbook, wanted)?,
        None => first_sheet(&mut workbook)?,
    };
    if !sheet.percent_columns.is_empty() {
        let letters: Vec<String> = sheet.percent_columns.iter().map(|&column| column_letters(column)).collect();
        loading.note(format_args!(
            "percentages are read as they are stored, so 40% is 0.4 in column {}; in CSV it would be 40",
            listed(&letters, 4)
        ));
    }
    let mut document = locate_table(sheet.to_csv(0..u32::MAX, loading)?, Origin::Sheet, options, loading)?;
    merges::fill(&mut sheet, &mut document, loading)?;
    Ok(document)
}

fn named_sheet(workbook: &mut Workbook, wanted: &str) -> Result<Sheet> {
    let loading = workbook.loading;
    let all = workbook.sheets.sheets_metadata().to_vec();
    let names: Vec<&str> = all.iter().filter(|sheet| has_cells(sheet)).map(|sheet| &sheet.name[..]).collect();
    let error = match all.iter().find(|sheet| eq_ignoring_case(&sheet.name, wanted)) {
        Some(sheet) if has_cells(sheet) => return workbook.load(&sheet.name),
        Some(sheet) => loading.failed(format_args!("its sheet `{}` is a chart or a dialog, with no cells", sheet.name)),
        None => Error::new(format!("{} has no sheet `{wanted}`", loading.label)).suggest(wanted, &names),
    };
    Err(error.with_help(format!("its sheets are {}", listed(&names, 10))))
}

fn has_cells(sheet: &calamine::Sheet) -> bool {
    matches!(sheet.typ, SheetType::WorkSheet | SheetType::MacroSheet)
}

/// The first that a spreadsheet program shows, and that is not empty.
fn first_sheet(workbook: &mut Workbook) -> Result<Sheet> {
    let loading = workbook.loading;
    let mut all = workbook.sheets.sheets_metadata().to_vec();
    all.retain(has_cells);
    let is_hidden = |sheet: &calamine::Sheet| sheet.visible != SheetVisible::Visible;
    let shown = |sheet: &calamine::Sheet| format!("{}{}", sheet.name, if is_hidden(sheet) { " (hidden)" } else { "" });
    for (position, candidate) in all.iter().enumerate().filter(|(_, sheet)| !is_hidden(sheet)) {
        let sheet = workbook.load(&candidate.name)?;
        if sheet.cells.is_empty() {
            continue;
        }
        let others: Vec<String> = all.iter().filter(|other| other.name != candidate.name).map(shown).collect();
        if !others.is_empty() {
            let which = if position == 0 { "first sheet" } else { "first sheet that shows any cells" };
            loading.note(format_args!(
                "read the {which}, {}, and not {} (override: --read sheet=NAME)",
                candidate.name,
                listed(&others, 3)
            ));
        }
        return Ok(sheet);
    }
    Err(match all.iter().find(|sheet| is_hidden(sheet)) {
        Some(hidden) => loading
            .failed("its sheets are all empty or hidden")
            .with_help(format!("to read a hidden one, use {}", advice("sheet", &hidden.name))),
        None => loading.failed("it is empty"),
    })
}
