//! Finds where the table is in a file: past titles, under its header and units, above its totals.

use std::ops::Range;

use super::dialect::{SAMPLE, sniff, usual_width};
use super::infer::is_typed;
use super::missing::is_marker;
use super::records::{Dialect, Record, sample, too_wide};
use crate::error::{Error, Result};
use crate::limits;
use crate::source::options::ReadOptions;
use crate::source::table::Loading;
use crate::text::{counted, eq_ignoring_case, shorten};

/// What a text was made from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Text,
    Sheet,
    /// Our own header above one line an object. Nothing about its layout is guessed.
    Json,
    Dbgen,
}

pub struct Document {
    pub label: String,
    pub text: String,
    pub origin: Origin,
    pub options: ReadOptions,
    pub dialect: Dialect,
    /// As they are in the file.
    pub header: Option<Vec<String>>,
    pub width: usize,
    /// The bytes of the rows, and the number of their first line.
    pub body: Range<usize>,
    pub first_line: usize,
}

impl Document {
    pub fn new(text: String, origin: Origin, mut options: ReadOptions, loading: &Loading) -> Result<Self> {
        let text = if options.keeps_accents_apart { text } else { crate::source::bytes::compose(text, loading)? };
        match origin {
            Origin::Text => {}
            Origin::Sheet => (options.delimiter, options.quote) = (Some(b','), Some(Some(b'"'))),
            Origin::Json => {
                let layout = ReadOptions {
                    delimiter: Some(b','),
                    quote: Some(Some(b'"')),
                    header: Some(true),
                    pad: true,
                    ..options
                };
                options = ReadOptions { skip: Some(0), units: Some(false), footer: Some(0), ..layout };
            }
            Origin::Dbgen => {
                (options.delimiter, options.quote) = (options.delimiter.or(Some(b'|')), options.quote.or(Some(None)));
                (options.header, options.skip) = (options.header.or(Some(false)), options.skip.or(Some(0)));
                (options.footer, options.nulls) = (options.footer.or(Some(0)), options.nulls.or(Some(Vec::new())));
            }
        }
        let mut skipped = options.skip.unwrap_or(0);
        if let (None, Some([b's' | b'S', b'e', b'p', b'=', delimiter])) = (
            options.skip,
            text.lines().next().map(|line| line.trim_matches('"').as_bytes()).map(|line| &line[..line.len().min(5)]),
        ) {
            (options.delimiter, skipped) = (options.delimiter.or(Some(*delimiter).filter(u8::is_ascii)), 1);
        }
        let start = line_starts(&text).nth(skipped).unwrap_or(text.len());
        let dialect = sniff(&text, start, &options, loading);
        let (records, fault) = sample(&text, start, dialect, SAMPLE);
        let first_line = skipped + usize::from(origin != Origin::Json);
        let mut document = Self {
            label: loading.label.clone(),
            body: start..text.len(),
            text,
            origin,
            options,
            dialect,
            header: None,
            width: 0,
            first_line,
        };
        if let Some((line, fault)) = fault.filter(|_| records.iter().all(|record| record.filled() == 0)) {
            return Err(document.fault(first_line + line, fault.describe()));
        }
        document.find_head(&records, loading)?;
        document.find_foot(&records, loading);
        Ok(document)
    }

    pub fn fault(&self, line: usize, (problem, help): (String, String)) -> Error {
        let unit = if self.origin == Origin::Sheet { "row" } else { "line" };
        Error::new(format!("cannot read {}: {unit} {line} {problem}", self.label)).with_help(help)
    }

    fn find_head(&mut self, records: &[Record], loading: &Loading) -> Result<()> {
        let (width, _) = usual_width(records);
        let titles = if self.options.skip.is_some() { 0 } else { count_titles(records, width) };
        let mut rest = records[titles..].iter().filter(|record| record.filled() > 0);
        let Some(first) = rest.next() else {
            self.body.start = self.body.end;
            self.width = self.options.columns.as_ref().ok_or_else(|| loading.failed("it is empty"))?.len();
            return Ok(());
        };
        if let Some(title) = records[..titles].iter().find(|record| record.filled() > 0) {
            let text = title.cells.iter().find(|cell| !cell.is_empty()).map_or(String::new(), |cell| shorten(cell, 30));
            loading.note(format_args!(
                "skipped {} above the table, from \"{text}\" (override: --read skip=N)",
                counted(first.line, "line")
            ));
        }
        let rows: Vec<&Record> = rest.collect();
        let declared = self.options.columns.iter().flatten().map(|(name, _)| name);
        let is_declared = declared.zip(&first.cells).any(|(name, cell)| eq_ignoring_case(name, cell));
        let has_header = self.options.header.unwrap_or_else(|| is_declared || is_header(first, &rows));
        let mut taken = usize::from(has_header);
        self.width = first.cells.len().max(if has_header { 0 } else { width });
        if has_header {
            self.header = Some(first.cells.clone());
            let has_units = self.options.units.unwrap_or_else(|| {
                rows.split_first().is_some_and(|(row, below)| row.cells != first.cells && is_units(row, below))
            });
            if let (true, None, Some(row)) = (has_units, self.options.units, rows.first()) {
                loading.note(format_args!(
                    "skipped line {} as units (override: --read units=false)",
                    self.first_line + row.line
                ));
            }
            taken += usize::from(has_units);
        } else if self.options.header.is_none() && self.options.columns.is_none() {
            loading.note("the first line looks like data, so the columns are column1, column2, ... (override: --read header=true)");
        }
        if self.width > limits::COLUMNS {
            return Err(too_wide(loading));
        }
        // The body begins where the last record that is not part of it ends.
        let before = [first].into_iter().chain(rows).take(taken).last();
        let mut cursor = super::records::Records::new(&self.text, before.unwrap_or(first).start, self.dialect);
        if before.is_some() {
            let _ = cursor.read(&mut Vec::new());
        }
        (self.body.start, self.first_line) = (cursor.at, self.first_line + before.unwrap_or(first).line + cursor.lines);
        Ok(())
    }

    /// Leaves out the lines at the end that are plainly no data. A row of totals that looks like
    /// data is found later, by its sums.
    fn find_foot(&mut self, head: &[Record], loading: &Loading) {
        let rows: Vec<&Record> = head.iter().filter(|record| record.start >= self.body.start).collect();
        let mut dropped = 0;
        while dropped < self.options.footer.unwrap_or(12) {
            let body = self.text[self.body.clone()].trim_end_matches(['\n', '\r']);
            let start = self.body.start + body.rfind(['\n', '\r']).map_or(0, |at| at + 1);
            let line = &self.text[start..self.body.start + body.len()];
            let (records, _) = sample(line, 0, self.dialect, 1);
            // The last line of a cell that has several is no record.
            let is_whole = line.bytes().filter(|&byte| Some(byte) == self.dialect.quote).count() % 2 == 0;
            match records.first() {
                None if line.is_empty() => return,
                _ if self.options.footer.is_some() => dropped += 1,
                Some(record) if is_whole && record.filled() == 0 => {}
                Some(record) if is_whole && start > self.body.start && self.is_footer(record, start, &rows) => {
                    let label = record
                        .cells
                        .iter()
                        .find(|cell| !cell.is_empty())
                        .map_or(String::new(), |cell| shorten(cell, 30));
                    let line = crate::source::bytes::line_at(self.text.as_bytes(), start);
                    loading.note(format_args!(
                        "skipped line {line}, \"{label}\", as no row of data (override: --read footer=0)"
                    ));
                    dropped += 1;
                }
                _ => return,
            }
            self.body.end = start;
        }
    }

    fn is_footer(&self, record: &Record, start: usize, rows: &[&Record]) -> bool {
        let Some(position) = record.cells.iter().position(|cell| !cell.is_empty()) else {
            return false;
        };
        let label = &record.cells[position];
        let above: Vec<&Record> = rows.iter().copied().filter(|row| row.start < start).collect();
        let is_misplaced = is_typed_column(&above, position) && !is_typed(label) && !is_marker(label);
        if is_total(label) {
            let is_gap = |column: usize| {
                record.cells.get(column).is_none_or(String::is_empty)
                    && above.iter().filter(|row| row.cells.get(column).is_some_and(|cell| !cell.is_empty())).count() * 2
                        > above.len()
            };
            return is_misplaced || (0..self.width).any(is_gap);
        }
        let lowered = label.to_lowercase();
        let is_remark = ["# ", "(", "* ", "source", "note", "generated", "exported", "©"]
            .iter()
            .any(|start| lowered.starts_with(start));
        let previous = self.text[..start].trim_end_matches('\n').trim_end_matches('\r');
        let gap = &self.text[previous.len()..start];
        let last_line = previous.rsplit(['\n', '\r']).next().unwrap_or_default();
        let stands_apart =
            gap.matches('\n').count() > 1 || last_line.bytes().all(|byte| byte == self.dialect.delimiter);
        let is_short = record.cells.len() < self.width;
        self.width > 1
            && position == 0
            && !is_typed(label)
            && ((is_remark && (is_short || is_misplaced || stands_apart))
                || (record.filled() == 1 && (stands_apart || (is_misplaced && label.contains(' ')))))
    }
}

fn line_starts(text: &str) -> impl Iterator<Item = usize> {
    let bytes = text.as_bytes();
    let ends =
        memchr::memchr2_iter(b'\n', b'\r', bytes).filter(|&at| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n'));
    [0].into_iter().chain(ends.map(|at| at + 1))
}

pub fn is_total(label: &str) -> bool {
    const WORDS: [&str; 12] = [
        "total",
        "totals",
        "grand total",
        "subtotal",
        "sub-total",
        "sum",
        "summe",
        "gesamt",
        "totaal",
        "totale",
        "total général",
        "average",
    ];
    let label = label.trim_end_matches([':', ' ']);
    label.len() < 16 && WORDS.iter().any(|word| eq_ignoring_case(word, label))
}

/// Whether a column holds mostly numbers, dates or booleans.
fn is_typed_column(rows: &[&Record], column: usize) -> bool {
    let cells = rows.iter().filter_map(|row| row.cells.get(column)).filter(|cell| !cell.is_empty() && !is_marker(cell));
    let (typed, all) = cells.take(40).fold((0, 0), |(typed, all), cell| (typed + usize::from(is_typed(cell)), all + 1));
    2 * typed > all
}

/// The records above the table: blank, comments, or far emptier than its rows.
fn count_titles(records: &[Record], width: usize) -> usize {
    let mut fills: Vec<usize> = records.iter().map(Record::filled).filter(|&filled| filled > 0).collect();
    fills.sort_unstable();
    let usual = fills.get(fills.len() * 3 / 4).copied().unwrap_or(0);
    let is_title = |(at, record): &(usize, &Record)| {
        let (filled, first) = (record.filled(), &record.cells[0]);
        let later: Vec<&Record> = records[at + 1..].iter().filter(|record| record.filled() > 0).collect();
        let is_short = record.cells.len() != width;
        let is_comment = (first.starts_with('#') || first.starts_with("//"))
            && (is_short || first.starts_with("# ") || filled == 1 && width > 1);
        let is_sparse = width > 1 && (filled == 1 || 2 * filled <= usual || (is_short && filled + 1 < usual));
        // A header may have blank names. It is a title only if a real header comes after it.
        let precedes_header = || {
            later
                .iter()
                .position(|next| next.filled() > filled && next.cells.len() >= width)
                .is_some_and(|next| next < 20 && is_clear_header(later[next], &later[next + 1..]))
        };
        filled == 0
            || (!later.is_empty() && (is_comment || (is_sparse && ((is_short && filled == 1) || precedes_header()))))
    };
    records.iter().enumerate().take_while(is_title).count()
}

/// Whether it names columns whose values are of another kind, or has only distinct words.
fn is_clear_header(record: &Record, rows: &[&Record]) -> bool {
    let columns = || record.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty() && !is_marker(cell));
    columns().any(|(column, cell)| !is_typed(cell) && is_typed_column(rows, column))
        || (!columns().any(|(_, cell)| is_typed(cell)) && !recurs(record, rows))
}

/// Whether most of its cells come again below, each in its own column.
fn recurs(record: &Record, rows: &[&Record]) -> bool {
    let others = || {
        rows.iter().filter(|row| {
            !row.cells.iter().zip(&record.cells).all(|(a, b)| a.trim_start_matches('\u{feff}') == b)
                || record.cells.len() == 1
        })
    };
    let again = |(column, cell): &(usize, &String)| {
        !cell.is_empty() && others().any(|row| row.cells.get(*column) == Some(cell))
    };
    2 * record.cells.iter().enumerate().filter(again).count()
        >= record.filled().max(if record.cells.len() == 1 { 3 } else { 1 })
}

fn is_header(first: &Record, rows: &[&Record]) -> bool {
    let typed: Vec<(usize, &String)> = first.cells.iter().enumerate().filter(|(_, cell)| is_typed(cell)).collect();
    let year = |cell: &str| cell.parse::<u32>().ok().filter(|year| (1800..2200).contains(year));
    let is_year_column =
        |column: usize| rows.iter().all(|row| row.cells.get(column).and_then(|cell| year(cell)).is_some());
    let names_years = typed.len() > 1
        && typed.windows(2).all(|pair| year(pair[0].1).zip(year(pair[1].1)).is_some_and(|(a, b)| a != b))
        && !is_year_column(typed[0].0);
    names_years || is_clear_header(first, rows)
}

/// Words such as `kg` or `(years)` where the rows below have numbers, and little else.
fn is_units(row: &Record, below: &[&Record]) -> bool {
    let (mut over_numbers, mut over_text) = (0, 0);
    for (column, cell) in row.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty() && !is_marker(cell)) {
        if is_typed(cell) {
            return false;
        } else if is_typed_column(below, column) {
            over_numbers += 1;
        } else {
            over_text += usize::from(!cell.starts_with(['(', '[']));
        }
    }
    over_numbers > usize::from(over_text > 0)
}
