//! Finds where a table's rows end: above its remarks and totals.

use super::document::Document;
use super::totals::{is_average, is_total};
use crate::error::{Error, Result};
use crate::source::tables::{DecimalMark, Loading, advice};
use crate::source::text::records::{Record, UNSAVED, sample};
use crate::source::text::values::{CellKind, Clue, Verdict, number_with, values};

/// The most lines that are taken for remarks.
pub const MOST_REMARKS: usize = 12;
/// How far a printed total may be from that of the printed rows, as both are rounded.
const ROUNDING: f64 = 0.01;

/// Leaves out the lines at the end that are plainly no data. A row of totals that looks like
/// data is found later, by its sums.
pub fn find_foot(document: &mut Document, head: &[Record], loading: &Loading) -> Result<()> {
    let rows: Vec<&Record> = head.iter().filter(|record| record.start >= document.body.start).collect();
    let mut remarks = 0;
    while document.options.footer.map_or(remarks < MOST_REMARKS, |lines| document.footer_lines < lines) {
        let body = document.text[document.body.clone()].trim_end_matches(['\n', '\r']);
        let start = document.body.start + last_line_start(document, body);
        let line = &document.text[start..document.body.start + body.len()];
        if line.is_empty() {
            break;
        } else if document.options.footer.is_none() {
            // The last line of a cell that has several is no record.
            let Some(record) = sample(line, 0, document.dialect, 1).0.pop().filter(|_| is_whole(document, line)) else {
                break;
            };
            if record.filled() > 0 {
                let above: Vec<&Record> =
                    rows.iter().copied().filter(|row| row.start < start && row.filled() > 0).collect();
                let sees_all = rows.last().is_some_and(|last| last.start >= start);
                match is_footer(document, &record, start, &above, sees_all) {
                    Verdict::No => break,
                    Verdict::Unsure => {
                        let doubt =
                            document.doubt(document.line_at(start), &record, "a total or a remark, or a row of data");
                        return Err(with_footer_help(document, doubt));
                    }
                    Verdict::Yes => loading.note(format_args!(
                        "skipped {}, \"{}\", as no row of data (override: --read footer=0)",
                        document.place(document.line_at(start)),
                        record.label()
                    )),
                }
                remarks += 1;
            }
        }
        document.body.end = start;
        document.footer_lines += 1;
    }
    Ok(())
}

/// Adds the ways to say what the body's last row is.
pub fn with_footer_help(document: &Document, error: Error) -> Error {
    error
        .with_help(format!("to skip it, use {}", advice("footer", &(document.footer_lines + 1).to_string())))
        .with_help(format!("if it is data, use {}", advice("footer", &document.footer_lines.to_string())))
}

fn is_whole(document: &Document, line: &str) -> bool {
    line.bytes().filter(|&byte| Some(byte) == document.dialect.quote).count() % 2 == 0
}

/// A sheet's row is one line, though its cells have several.
fn last_line_start(document: &Document, body: &str) -> usize {
    let mut is_in_cell = false;
    let is_end = |byte: u8| {
        is_in_cell ^= document.dialect.stores_types && byte == b'"';
        matches!(byte, b'\n' | b'\r') && !is_in_cell
    };
    body.bytes().rposition(is_end).map_or(0, |at| at + 1)
}

/// `sees_all` is whether `above` has all the rows above the record, and not only the first.
fn is_footer(document: &Document, record: &Record, start: usize, above: &[&Record], sees_all: bool) -> Verdict {
    let is_void = |cell: &String| cell.is_empty() || cell == UNSAVED;
    let clues = Clue::all(record, above);
    let yes_if = |holds: bool| if holds { Verdict::Yes } else { Verdict::No };
    if above.is_empty() {
        return Verdict::No;
    } else if record.cells.iter().all(is_void) {
        return yes_if(!above.iter().any(|row| row.cells.iter().all(is_void)));
    }
    let Some((label, rest)) = clues.split_first().filter(|(label, _)| label.kind == CellKind::Word) else {
        return Verdict::No;
    };
    if above.iter().any(|row| row.cell(label.column) == label.text) {
        return Verdict::No;
    }
    let is_misplaced = label.column_kind.is_typed();
    if is_total(label.text) {
        let is_gap = |column: usize| {
            record.cells.get(column).is_none_or(is_void) && 2 * values(above, column).count() > above.len()
        };
        return match (is_misplaced, (0..document.width).any(is_gap)) {
            (false, false) => Verdict::No,
            (false, true) if sees_all && !could_summarise(label.text, rest, above) => Verdict::Unsure,
            _ => Verdict::Yes,
        };
    }
    let has_values = rest.iter().any(|clue| clue.kind.is_typed() && clue.kind == clue.column_kind);
    if document.width == 1 || label.column > 0 || has_values {
        return Verdict::No;
    }
    let is_short = record.cells.len() < document.width && !document.options.pad;
    // Where every row has a blank line above it, that sets none apart.
    let stands_apart = follows_blank(document, start)
        && !(above.len() > 1 && above[1..].iter().all(|row| follows_blank(document, row.start)));
    let count_words = |cell: &str| cell.split_whitespace().count();
    let is_sentence = values(above, 0).all(|cell| count_words(cell) < count_words(label.text));
    if is_remark(label.text) {
        yes_if(is_short || is_misplaced || stands_apart)
    } else if record.filled() > 1 {
        Verdict::No
    } else if stands_apart {
        if is_short || is_misplaced || is_sentence { Verdict::Yes } else { Verdict::Unsure }
    } else {
        yes_if(is_misplaced && label.text.contains(' '))
    }
}

/// Whether the line before the one that begins at `start` has no value.
fn follows_blank(document: &Document, start: usize) -> bool {
    let before = &document.text[..start];
    let previous = before.strip_suffix('\n').unwrap_or(before).trim_end_matches('\r');
    previous.rsplit(['\n', '\r']).next().unwrap_or_default().bytes().all(|byte| byte == document.dialect.delimiter)
}

/// Such as `Source: a survey`, but not `Notebook`.
fn is_remark(label: &str) -> bool {
    const SIGNS: [&str; 4] = ["# ", "(", "* ", "©"];
    const WORDS: [&str; 7] = ["source", "sources", "note", "notes", "generated", "exported", "confidential"];
    let first_word = label.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    SIGNS.iter().any(|sign| label.starts_with(sign)) || WORDS.iter().any(|word| word.eq_ignore_ascii_case(first_word))
}

/// Whether a row's numbers bear out its label: for an average one is the mean of its column, and
/// for a total one is the sum or exceeds every row's.
fn could_summarise(label: &str, cells: &[Clue], above: &[&Record]) -> bool {
    let summarises = |cell: &Clue, mark: DecimalMark| {
        let Some(value) = number_with(cell.text, mark) else { return false };
        let terms: Vec<f64> = values(above, cell.column).filter_map(|cell| number_with(cell, mark)).collect();
        let sum: f64 = terms.iter().sum();
        let is_near = |exact: f64| (value - exact).abs() <= ROUNDING * exact.abs() || value == exact.round();
        match is_average(label) {
            true => is_near(sum / terms.len() as f64),
            false => is_near(sum) || terms.iter().all(|term| term.abs() < value.abs()),
        }
    };
    let mut numbers = cells.iter().filter(|cell| cell.kind == CellKind::Number).peekable();
    (numbers.peek().is_none() && !is_average(label))
        || numbers.any(|cell| summarises(cell, DecimalMark::Point) || summarises(cell, DecimalMark::Comma))
}
