//! Tells the titles and comments above a table from the table.

use super::first_row::is_header;
use crate::source::text::records::Record;
use crate::source::text::values::{CellKind, Clue, Verdict, values};

/// The most lines that may come between a title and its table's header.
const MOST_TITLES: usize = 20;
/// So many lone cells with nothing between them and the table may be its first rows.
const MANY_TITLES: usize = 3;

fn is_comment(record: &Record, width: usize) -> bool {
    let first = record.cell(0);
    // `# of rooms` names a column.
    let is_spaced = first.starts_with("# ") && !first.starts_with("# of ");
    (first.starts_with('#') || first.starts_with("//"))
        && (record.cells.len() != width || is_spaced || (record.filled() == 1 && width > 1))
}

/// The number of records above the table: blank, comments, or far emptier than its rows.
pub fn count(records: &[Record], width: usize) -> usize {
    let mut fills: Vec<usize> = records.iter().map(Record::filled).filter(|&filled| filled > 0).collect();
    fills.sort_unstable();
    let usual = fills.get(fills.len() * 3 / 4).copied().unwrap_or(0);
    let is_title = |(at, record): &(usize, &Record)| {
        let filled = record.filled();
        let later: Vec<&Record> = records[at + 1..].iter().filter(|record| record.filled() > 0).collect();
        let is_short = record.cells.len() != width;
        let is_sparse = width > 1 && (filled == 1 || 2 * filled <= usual || (is_short && filled + 1 < usual));
        // A header may have blank names. It is a title only if a real header comes after it.
        let precedes_header = || {
            let next = later.iter().position(|next| next.filled() > filled && next.cells.len() >= width);
            next.is_some_and(|next| next < MOST_TITLES && is_header(later[next], &later[next + 1..]) != Verdict::No)
        };
        let stands_above = || is_sparse && ((is_short && filled == 1) || precedes_header());
        filled == 0 || (!later.is_empty() && (is_comment(record, width) || stands_above()))
    };
    records.iter().enumerate().take_while(is_title).count()
}

/// Whether the titles could as well be rows: they are many, and nothing sets the table apart.
pub fn may_be_rows(titles: &[Record], first: &Record, rows: &[&Record]) -> bool {
    let is_bare = |title: &Record| title.filled() == 1 && !is_comment(title, first.cells.len());
    titles.len() >= MANY_TITLES
        && titles.iter().all(is_bare)
        && !(0..first.cells.len()).any(|column| CellKind::of_column(rows, column).is_typed())
}

/// Whether a title could name groups of columns, as a header's upper row does.
pub fn may_name_groups(title: &Record, width: usize) -> bool {
    title.filled() > usize::from(!title.cell(0).is_empty()) && !is_comment(title, width)
}

/// Whether the first record, which passes for a title, must be the top of a header of so many rows, as the records
/// after it have too few rows of names.
pub fn begins_header(records: &[Record], header_rows: usize, width: usize) -> bool {
    let rows: Vec<&Record> = records[1..].iter().filter(|record| record.filled() > 0).collect();
    let is_apart = records[0].filled() == 0 || is_comment(&records[0], width);
    let Some((header, below)) = rows.split_at_checked(header_rows).filter(|_| header_rows > 1 && !is_apart) else {
        return false;
    };
    let (last, upper) = (header[header_rows - 1], header[header_rows - 2]);
    let is_typed =
        |column: usize| CellKind::of(last.cell(column)).is_typed() || CellKind::of_column(below, column).is_typed();
    match (0..width).any(is_typed) {
        true => is_header(last, below) == Verdict::No,
        // Among words, an upper row shows only by the names that it leaves out or repeats.
        false => upper.filled() >= width && upper.repeats().next().is_none(),
    }
}

/// Whether the header lacks something that the title just above it has: the name of a column, or
/// what tells two columns of one name apart.
pub fn completes_header(title: &Record, header: &Record, rows: &[&Record]) -> bool {
    let names_blank = |clue: &Clue| header.cell(clue.column).is_empty() && values(rows, clue.column).next().is_some();
    may_name_groups(title, header.cells.len())
        && title.filled() > 1
        && !title.cell(0).ends_with(':')
        && (Clue::all(title, rows).iter().any(names_blank) || header.repeats().next().is_some())
}
