//! Notices two stray quotes, such as an inch mark and a slip, that would make one cell of several rows.

use crate::source::tables::advice;
use crate::source::text::layout::Document;
use crate::source::text::records::{Cell, Dialect, sample};
use crate::source::text::values::CellKind;

/// Fails if each line of a record would by itself be a row like the record. `lines` is its part of `text`.
#[cold]
pub fn check(document: &Document, text: &str, lines: &str, record: &[Cell]) -> Result<(), (String, String)> {
    let Dialect { delimiter, quote: Some(quote), .. } = document.dialect else { return Ok(()) };
    let has_all_cells =
        |line: &str| line.is_empty() || memchr::memchr_iter(delimiter, line.as_bytes()).count() + 1 == document.width;
    if document.options.quote.is_some() || document.width < 2 || !lines.lines().all(has_all_cells) {
        return Ok(());
    }
    let (mut rows, _) = sample(lines, 0, Dialect { quote: None, ..document.dialect }, usize::MAX);
    rows.retain(|row| row.filled() > 0);
    let kinds = record.iter().map(|cell| CellKind::of(&cell.text(text, document.dialect)));
    let typed: Vec<(usize, CellKind)> = kinds.enumerate().filter(|(_, kind)| kind.is_typed()).collect();
    let fits = |&(column, kind): &(usize, CellKind)| {
        rows.iter().all(|row| [kind, CellKind::Gap].contains(&CellKind::of(row.cell(column))))
    };
    let swallowed = record.iter().map(|cell| cell.bytes(text)).filter(|cell| cell.contains(&b'\n'));
    // In an address or a remark, a comma has a space after it.
    let is_prose =
        delimiter != b'\t' && swallowed.clone().any(|cell| cell.windows(2).any(|pair| pair == [delimiter, b' ']));
    let delimiters = swallowed.flatten().filter(|byte| **byte == delimiter).count();
    let has_evidence = delimiter == b'\t' || !typed.is_empty() || delimiters > 1;
    if rows.len() < 2 || is_prose || !has_evidence || !typed.iter().all(fits) {
        return Ok(());
    }
    Err((
        format!("opens a quote that makes one row of {} lines, though each of them looks like a row", rows.len()),
        format!(
            "if quotes mean nothing here, use {}\nif the lines are one row, use {}",
            advice("quote", "none"),
            advice("quote", &char::from(quote).to_string())
        ),
    ))
}
