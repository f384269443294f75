//! Reads a file's rows in parts, on every core.

use std::borrow::Cow;
use std::hash::BuildHasher;

use rayon::prelude::*;

use super::cells::{Cells, Request};
use crate::error::Result;
use crate::limits;
use crate::source::tables::{Loading, advice};
use crate::source::text::dialect::stray;
use crate::source::text::layout::{Document, is_total};
use crate::source::text::records::{Cell, Fault, Records, changed};
use crate::source::text::values::Verdict;

/// The text of one part: little enough for its cells to stay in the cache.
const PART_BYTES: usize = 1 << 18;
/// A wide table gets longer parts, as each has an array for every column.
const PART_BYTES_PER_COLUMN: usize = 2048;
/// The bytes in which a line's end is sought at a time: some tens of lines.
const SOUGHT_BYTES: usize = 4096;

/// Some rows that follow each other in a file.
pub struct TextPart {
    start: usize,
    end: usize,
    /// The line ends in it, and the number of its first line.
    line_count: usize,
    pub first_line: usize,
    pub rows: usize,
    /// For each row, the line ends before it in this part. Empty if each row is one line.
    lines: Vec<u32>,
    /// A hash of its text, if that is on disk. Not every change to a file shows in its times.
    checksum: Option<u64>,
    /// Those that were requested.
    pub columns: Vec<Option<Cells>>,
    pub repeated_headers: usize,
    pub empty_rows: usize,
}

/// The line ends before a faulty record, what is wrong with it, and what to do.
type Problem = (usize, (String, String));

/// There is one request for each column, or none for a column that is to be passed over.
pub fn read_parts(document: &Document, requests: &[Option<Request>], loading: &Loading) -> Result<Vec<TextPart>> {
    let mut borders = vec![document.body.start];
    while borders.len() == 1 || borders[borders.len() - 1] < document.body.end {
        borders.push(next_border(document, borders[borders.len() - 1])?);
    }
    let bytes = |part: &Result<TextPart, Problem>| part.as_ref().map_or(0, TextPart::bytes);
    let guesses = borders.par_windows(2).map(|ends| {
        let part = read_part(document, ends[0], ends[1], requests)?;
        loading.grow(bytes(&part)).map(|()| part)
    });
    // A border that fell within a quoted cell shows when the part before it runs past it.
    let mut parts = Vec::new();
    let mut at = document.body.start;
    let mut line = document.first_line;
    for (guess, ends) in guesses.collect::<Result<Vec<_>>>()?.into_iter().zip(borders.windows(2)) {
        let counted = bytes(&guess);
        let part = if ends[0] == at { guess } else { read_part(document, at, ends[1].max(at), requests)? };
        loading.grow(bytes(&part).saturating_sub(counted))?;
        let part =
            TextPart { first_line: line, ..part.map_err(|(lines, problem)| document.fault(line + lines, problem))? };
        at = part.end;
        line += part.line_count;
        parts.push(part);
    }
    Ok(parts)
}

/// Reads a part again, for other columns or for some as text.
pub fn reread(
    document: &Document,
    part: &TextPart,
    requests: &[Option<Request>],
    loading: &Loading,
) -> Result<Vec<Option<Cells>>> {
    loading.grow(0)?;
    match read_part(document, part.start, part.end, requests)? {
        Ok(again) if again.checksum == part.checksum => Ok(again.columns),
        _ => Err(changed(&document.label)),
    }
}

/// Where a part that begins at `start` should end: at the beginning of a line that is not blank.
fn next_border(document: &Document, start: usize) -> Result<usize> {
    let end = document.body.end;
    let find = |from: usize, is_line_end: bool| {
        for at in (from..end).step_by(SOUGHT_BYTES) {
            let bytes = document.bytes(at..end.min(at + SOUGHT_BYTES))?;
            if let Some(found) = bytes.iter().position(|byte| matches!(byte, b'\n' | b'\r') == is_line_end) {
                return Ok(at + found);
            }
        }
        Ok(end)
    };
    find(find(start + PART_BYTES.max(document.width * PART_BYTES_PER_COLUMN), true)?, false)
}

/// The text from which a part is read. It grows if a quoted cell runs past its end.
struct Piece<'a> {
    text: Cow<'a, str>,
    /// Where it ends in the document.
    end: usize,
}

impl Piece<'_> {
    /// Reads on to the next quote for the record at `begin`, or says why that record has no end.
    fn extend(&mut self, document: &Document, begin: usize) -> Result<Option<Fault>> {
        while self.end < document.body.end {
            let border = next_border(document, self.end)?;
            let more = document.lines(self.end..border)?;
            self.end = border;
            let length = self.text.len() - begin;
            let has_quote = document.dialect.quote.is_some_and(|quote| more.as_bytes().contains(&quote));
            if has_quote && length > 2 * limits::LINE_BYTES {
                return Ok(Some(Fault::TooLong));
            } else if has_quote {
                self.text.to_mut().push_str(&more);
                return Ok(None);
            } else if length <= limits::LINE_BYTES {
                // A longer record is faulty in any case, and only its next quote tells how.
                self.text.to_mut().push_str(&more);
            }
        }
        Ok(Some(Fault::UnclosedQuote))
    }
}

/// The records that begin from `start` up to `end`. The outer error is that the text cannot be had.
fn read_part(
    document: &Document,
    start: usize,
    end: usize,
    requests: &[Option<Request>],
) -> Result<Result<TextPart, Problem>> {
    let mut piece = Piece { text: document.lines(start..end)?, end };
    let mut cells = Vec::with_capacity((end - start) / 4);
    let mut lines = Vec::new();
    let mut repeated_headers = 0;
    let mut empty_rows = 0;
    let mut at = 0;
    let mut line = 0;
    while at < end - start {
        let text = &*piece.text;
        let first = cells.len();
        let mut records = Records::new(text, at, document.dialect);
        if let Err(fault) = records.read(&mut cells) {
            cells.truncate(first);
            match if fault == Fault::UnclosedQuote { piece.extend(document, at)? } else { Some(fault) } {
                Some(fault) => return Ok(Err((line, fault.describe()))),
                None => continue,
            }
        }
        let record = &cells[first..];
        let is_empty = record.iter().all(|cell| cell.len == 0);
        let is_blank = is_empty && record.len() == 1 && text[at..records.at].trim().is_empty();
        if is_blank || (is_empty && !document.origin.is_json() && document.width > 1) {
            empty_rows += usize::from(!is_blank || document.width == 1);
        } else {
            if records.lines > 1
                && let Err(problem) = stray::check(document, text, &text[at..records.at], record)
            {
                return Ok(Err((line, problem)));
            }
            match is_data(document, text, record) {
                Ok(true) => lines.push(line as u32),
                Ok(false) => repeated_headers += 1,
                Err(problem) => return Ok(Err((line, problem))),
            }
        }
        cells.resize(lines.len() * document.width, Cell::default());
        at = records.at;
        line += records.lines;
    }
    let text = &piece.text[..at];
    let column = |(column, request): (usize, &Option<Request>)| {
        let cells = cells.chunks_exact(document.width).map(move |record| record[column]);
        request.map(|request| Cells::read(document, text, cells, request))
    };
    let rows = lines.len();
    let is_regular = lines.last().is_none_or(|&last| last as usize + 1 == rows);
    Ok(Ok(TextPart {
        start,
        end: start + at,
        line_count: line,
        first_line: 0,
        rows,
        lines: if is_regular { Vec::new() } else { lines },
        checksum: document.disk.as_ref().map(|_| foldhash::fast::FixedState::default().hash_one(text)),
        columns: requests.iter().enumerate().map(column).collect(),
        repeated_headers,
        empty_rows,
    }))
}

/// Whether a record is a row of data, and not a copy of the header.
#[inline]
fn is_data(document: &Document, text: &str, record: &[Cell]) -> Result<bool, (String, String)> {
    if equals_header(document, text, record) && skips_header_copy(document)? {
        return Ok(false);
    }
    check(document, text, record).map(|()| true)
}

#[inline]
fn equals_header(document: &Document, text: &str, record: &[Cell]) -> bool {
    let Some(header) = &document.header else {
        return false;
    };
    // Files that were joined end to end may each have kept a byte-order mark.
    let same = |(cell, name): (&Cell, &String)| {
        cell.text(text, document.dialect).trim_start_matches('\u{feff}').trim_matches([' ', '"']) == name
    };
    let last = record.len().min(header.len()) - 1;
    record[last].len as usize >= header[last].len()
        && record[last]
            .bytes(text)
            .trim_ascii()
            .ends_with(&header[last].as_bytes()[header[last].len().saturating_sub(1)..])
        && record.iter().zip(header).all(same)
        && header[last + 1..].iter().all(String::is_empty)
}

#[cold]
fn skips_header_copy(document: &Document) -> Result<bool, (String, String)> {
    match (document.options.repeated_headers, document.may_repeat_header) {
        (Some(skips), _) => Ok(skips),
        (None, Verdict::Unsure) => Err((
            "may be the header again, or a value that equals it".to_owned(),
            format!(
                "to skip it, use {}\nif it is data, use {}",
                advice("repeated_headers", "true"),
                advice("repeated_headers", "false")
            ),
        )),
        (None, verdict) => Ok(verdict == Verdict::Yes),
    }
}

#[inline]
fn check(document: &Document, text: &str, record: &[Cell]) -> Result<(), (String, String)> {
    if record.len() != document.width {
        let named = document.header.as_ref().map_or(document.width, |header| {
            header.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1)
        });
        let counts =
            || format!("has {}, but the table has {}", crate::text::counted(record.len(), "field"), document.width);
        if record.iter().skip(document.width).any(|cell| cell.len > 0) {
            return Err((
                counts(),
                format!(
                    "a cell that holds the delimiter needs quotes; to set the delimiter, use {}",
                    advice("delimiter", ";")
                ),
            ));
        } else if record.len() < named && !document.options.pad {
            return Err((
                counts(),
                format!("the file may be cut short; to read missing cells as NULL, use {}", advice("pad", "true")),
            ));
        }
    }
    let may_be_total =
        matches!(record[0].bytes(text), [b'T' | b'S' | b'G', _, _, ..]) && document.options.footer.is_none();
    if may_be_total && record[1..].iter().any(|cell| cell.len == 0) && is_total(&record[0].text(text, document.dialect))
    {
        return Err((
            "looks like a row of totals among the data".to_owned(),
            format!("remove it or, if it is data, use {}", advice("footer", &document.footer_lines.to_string())),
        ));
    }
    Ok(())
}

impl TextPart {
    /// The number of a row's line.
    pub fn line(&self, row: usize) -> usize {
        self.first_line + self.lines.get(row).map_or(row, |&lines| lines as usize)
    }

    /// Keeps only what it takes to read the part again.
    pub fn forget_rows(&mut self) {
        self.lines = Vec::new();
        self.columns = Vec::new();
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.lines[..]) + self.columns.iter().flatten().map(Cells::bytes).sum::<usize>()
    }
}
