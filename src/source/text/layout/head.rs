//! Finds where a table's rows begin: past titles, under its header and units.

use super::document::Document;
use super::{first_row, second_row, titles};
use crate::error::{Error, Result};
use crate::limits;
use crate::source::tables::{Loading, advice};
use crate::source::text::dialect::usual_width;
use crate::source::text::records::{Record, Records, too_wide};
use crate::source::text::values::Verdict;
use crate::text::{counted, eq_ignoring_case};

pub fn find_head(document: &mut Document, records: &[Record], loading: &Loading) -> Result<()> {
    let (width, _) = usual_width(records);
    let titles = if document.options.skip.is_some() { 0 } else { skip_titles(document, records, width, loading)? };
    let table: Vec<&Record> = records[titles..].iter().filter(|record| record.filled() > 0).collect();
    let Some(first) = table.first() else {
        document.body.start = document.body.end;
        document.width = document.options.columns.as_ref().ok_or_else(|| loading.failed("it is empty"))?.len();
        return Ok(());
    };
    let mut taken = count_header_rows(document, first, &table[1..], loading)?.min(table.len());
    document.width = first.cells.len().max(width);
    if taken > 0 {
        let names = joined_names(&table[..taken]);
        document.width = names.len();
        check_last_names(document, &names, taken, table.get(taken).copied())?;
        document.header = Some(names);
        document.header_lines = document.first_line + first.line..document.first_line + table[taken - 1].line + 1;
        document.may_repeat_header = first_row::is_unlike_data(first, &table[taken..]);
        if has_units(document, &table[..taken], &table[taken..], loading)? {
            taken += 1;
        }
    }
    if document.width > limits::COLUMNS {
        return Err(too_wide(loading));
    }
    // The body begins where the last record that is not part of it ends.
    let before = table.iter().take(taken).next_back();
    let mut cursor = Records::new(&document.text, before.unwrap_or(first).start, document.dialect);
    if before.is_some() {
        let _ = cursor.read(&mut Vec::new());
    }
    document.body.start = cursor.at;
    document.first_line += before.unwrap_or(first).line + cursor.lines;
    Ok(())
}

/// The number of records above the table.
fn skip_titles(document: &Document, records: &[Record], width: usize, loading: &Loading) -> Result<usize> {
    let mut count = titles::count(records, width);
    // The upper rows of a header are as sparse as titles.
    for _ in 1..document.options.header.unwrap_or(1).min(records.len()) {
        count -= usize::from(count > 0 && titles::may_name_groups(&records[count - 1], width));
    }
    while count > 0 && titles::begins_header(&records[count - 1..], document.options.header.unwrap_or(1), width) {
        count -= 1;
    }
    let (above, table) = records.split_at(count);
    let (Some(title), Some(last), Some(first)) =
        (above.iter().find(|record| record.filled() > 0), above.last(), table.first())
    else {
        return Ok(count);
    };
    let rows: Vec<&Record> = table[1..].iter().filter(|record| record.filled() > 0).collect();
    let skip = || advice("skip", &(document.first_line + first.line - 1).to_string());
    let takes_one_row = document.options.header.is_none_or(|rows| rows == 1) && document.options.columns.is_none();
    if takes_one_row && titles::completes_header(last, first, &rows) {
        return Err(document
            .doubt(document.first_line + last.line, last, "a title, or the upper row of the header")
            .with_help(format!("to join two rows of names, use {}", advice("header", "2")))
            .with_help(format!("if it is a title, use {}", skip())));
    }
    if titles::may_be_rows(above, first, &rows) {
        return Err(document
            .doubt(document.first_line + title.line, title, "a title, or the header of one column")
            .with_help(format!(
                "if the table begins on {}, use {}",
                document.place(document.first_line + first.line),
                skip()
            ))
            .with_help(format!("if its lines are not to be split, use {}", advice("delimiter", "tab"))));
    }
    loading.note(format_args!(
        "skipped {} above the table, from \"{}\" (override: --read skip=N)",
        counted(first.line, document.origin.line_noun()),
        title.label()
    ));
    Ok(count)
}

fn count_header_rows(document: &Document, first: &Record, rows: &[&Record], loading: &Loading) -> Result<usize> {
    let declared = document.options.columns.iter().flatten().map(|(name, _)| name);
    if let Some(count) = document.options.header {
        return Ok(count);
    } else if declared.zip(&first.cells).any(|(name, cell)| eq_ignoring_case(name, cell)) {
        return Ok(1);
    }
    match first_row::is_header(first, rows) {
        Verdict::Yes => Ok(1),
        Verdict::No if document.options.columns.is_some() => Ok(0),
        Verdict::No => {
            loading.note("the first line looks like data, so the columns are column1, column2, ... (override: --read header=true)");
            Ok(0)
        }
        Verdict::Unsure => Err(document
            .doubt(document.first_line + first.line, first, "the header, or a row of data")
            .with_help(format!("if it names the columns, use {}", advice("header", "true")))
            .with_help(format!("if it is data, use {}", advice("header", "false")))),
    }
}

/// Under a header of several rows, pandas names its index in a row that is otherwise empty.
fn check_last_names(document: &Document, names: &[String], header_rows: usize, next: Option<&Record>) -> Result<()> {
    let Some(next) = next.filter(|_| header_rows > 1 && document.options.units.is_none()) else { return Ok(()) };
    if names.iter().zip(&next.cells).any(|(name, cell)| !name.is_empty() && !cell.is_empty()) {
        return Ok(());
    }
    Err(document
        .doubt(document.first_line + next.line, next, "more of the header, or a row of data")
        .with_help(format!("if it has names, use {}", advice("header", &(header_rows + 1).to_string())))
        .with_help(format!("if it is data, add {}", advice("units", "false"))))
}

fn has_units(document: &Document, header: &[&Record], rows: &[&Record], loading: &Loading) -> Result<bool> {
    let (None, [header], [row, below @ ..]) = (document.options.units, header, rows) else {
        return Ok(document.options.units == Some(true));
    };
    let line = document.first_line + row.line;
    match second_row::is_units(header, row, below) {
        Verdict::No => Ok(false),
        Verdict::Yes => {
            loading.note(format_args!("skipped {} as units (override: --read units=false)", document.place(line)));
            Ok(true)
        }
        Verdict::Unsure => Err(with_second_row_help(document.doubt(line, row, "more of the header, units, or data"))),
    }
}

/// Adds the ways to say what the row under the header is.
pub fn with_second_row_help(error: Error) -> Error {
    error
        .with_help(format!("to join two rows of names, use {}", advice("header", "2")))
        .with_help(format!("to skip it, use {}", advice("units", "true")))
        .with_help(format!("if it is data, use {}", advice("units", "false")))
}

/// Each column's names from top to bottom. A name above others reaches right, up to the next name.
fn joined_names(header: &[&Record]) -> Vec<String> {
    let width = header.iter().map(|record| record.cells.len()).max().unwrap_or(0);
    let mut parts: Vec<&str> = vec![""; header.len()];
    let name = |column: usize| {
        let highest = header.iter().position(|record| !record.cell(column).is_empty()).unwrap_or(0);
        for (part, record) in parts.iter_mut().zip(header).skip(highest) {
            *part = record.cell(column);
        }
        let mut words: Vec<&str> = parts.iter().copied().filter(|part| !part.is_empty()).collect();
        words.dedup();
        words.join(" ")
    };
    (0..width).map(name).collect()
}
