//! Reads a file's rows in parts, on every core.
//!
//! A column of plain integers, decimals, ISO dates or booleans is parsed on the spot. Any other stays
//! text for [`infer`](super::infer), which would read the plain ones in just the same way.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BooleanArray, NullArray, PrimitiveArray, StringViewBuilder};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::datatypes::{ArrowPrimitiveType, Date32Type, Float64Type, Int64Type};
use rayon::prelude::*;

use super::cell::Cell;
use super::clues::Verdict;
use super::layout::Document;
use super::records::Records;
use super::stored::Stored;
use super::totals::is_total;
use super::{dates, numbers};
use crate::error::Result;
use crate::source::options::advice;
use crate::source::table::Loading;

/// The text of one part: little enough for its cells to stay in the cache.
const PART_BYTES: usize = 1 << 18;
/// A wide table gets longer parts, as each has an array for every column.
const PART_BYTES_PER_COLUMN: usize = 2048;

/// One column of a part.
pub struct Cells {
    pub array: ArrayRef,
    /// Whether some cell can only have a decimal point, as `3.5` but not `3.500`.
    pub proves_point: bool,
    /// Each cell's type, if the array is text and the file stores types.
    pub stored: Vec<Stored>,
}

/// Some rows that follow each other in a file.
pub struct TextPart {
    start: usize,
    end: usize,
    /// The line ends in it, and the number of its first line.
    line_count: usize,
    pub first_line: usize,
    /// For each row, the line ends before it in this part.
    pub lines: Vec<u32>,
    pub columns: Vec<Cells>,
    pub repeated_headers: usize,
    pub empty_rows: usize,
}

/// The line ends before a faulty record, what is wrong with it, and what to do.
type Problem = (usize, (String, String));

/// `as_text` says of each column whether it must not be parsed yet.
pub fn read_parts(document: &Document, as_text: &[bool], loading: &Loading) -> Result<Vec<TextPart>> {
    let borders = borders(document);
    let guesses = borders.par_windows(2).map(|ends| {
        let part = read_part(document, ends[0], ends[1], as_text);
        loading.grow(part.as_ref().map_or(0, TextPart::bytes)).map(|()| part)
    });
    // A border that fell within a quoted cell shows when the part before it runs past it.
    let mut parts = Vec::new();
    let mut at = document.body.start;
    let mut line = document.first_line;
    for (guess, ends) in guesses.collect::<Result<Vec<_>>>()?.into_iter().zip(borders.windows(2)) {
        loading.grow(0)?;
        let part = if ends[0] == at { guess } else { read_part(document, at, ends[1], as_text) };
        let part =
            TextPart { first_line: line, ..part.map_err(|(lines, problem)| document.fault(line + lines, problem))? };
        at = part.end;
        line += part.line_count;
        parts.push(part);
    }
    Ok(parts)
}

/// Reads a part again, to have more of its columns as text.
pub fn reread(document: &Document, part: &mut TextPart, as_text: &[bool], loading: &Loading) -> Result<()> {
    let again = read_part(document, part.start, part.end, as_text)
        .map_err(|(lines, problem)| document.fault(part.first_line + lines, problem))?;
    loading.grow(again.bytes().saturating_sub(part.bytes()))?;
    part.columns = again.columns;
    Ok(())
}

fn borders(document: &Document) -> Vec<usize> {
    let bytes = &document.text.as_bytes()[..document.body.end];
    let mut borders = vec![document.body.start];
    let stride = PART_BYTES.max(document.width * PART_BYTES_PER_COLUMN);
    while let Some(rest) = bytes.get(borders[borders.len() - 1] + stride..)
        && let Some(end) = memchr::memchr2(b'\n', b'\r', rest)
    {
        let blank = rest[end..].iter().take_while(|byte| matches!(byte, b'\n' | b'\r')).count();
        borders.push(bytes.len() - rest.len() + end + blank);
    }
    borders.push(document.body.end);
    borders
}

/// The records that begin from `start` up to `end`.
fn read_part(document: &Document, start: usize, end: usize, as_text: &[bool]) -> Result<TextPart, Problem> {
    let mut records = Records::new(&document.text[..document.body.end], start, document.dialect);
    let mut cells = Vec::with_capacity(end.saturating_sub(start) / 4);
    let mut lines = Vec::new();
    let mut repeated_headers = 0;
    let mut empty_rows = 0;
    while records.at < end {
        let first = cells.len();
        let line = records.lines;
        let begin = records.at;
        records.read(&mut cells).map_err(|fault| (line, fault.describe()))?;
        let record = &cells[first..];
        let is_empty = record.iter().all(|cell| cell.len == 0);
        let is_blank = is_empty && record.len() == 1 && document.text[begin..records.at].trim().is_empty();
        if is_blank || (is_empty && !document.origin.is_json() && document.width > 1) {
            empty_rows += usize::from(!is_blank || document.width == 1);
        } else if equals_header(document, record) && skips_header_copy(document).map_err(|problem| (line, problem))? {
            repeated_headers += 1;
        } else {
            check(document, record).map_err(|problem| (line, problem))?;
            lines.push(line as u32);
        }
        cells.resize(lines.len() * document.width, Cell::default());
    }
    let column = |column: usize| {
        read_column(document, cells.iter().skip(column).step_by(document.width).copied(), as_text[column])
    };
    let columns = (0..document.width).map(column).collect();
    Ok(TextPart {
        start,
        end: records.at,
        line_count: records.lines,
        first_line: 0,
        lines,
        columns,
        repeated_headers,
        empty_rows,
    })
}

#[inline]
fn equals_header(document: &Document, record: &[Cell]) -> bool {
    let Some(header) = &document.header else {
        return false;
    };
    // Files that were joined end to end may each have kept a byte-order mark.
    let same = |(cell, name): (&Cell, &String)| {
        cell.text(&document.text, document.dialect).trim_start_matches('\u{feff}').trim_matches([' ', '"']) == name
    };
    let last = record.len().min(header.len()) - 1;
    record[last].len as usize >= header[last].len()
        && record[last]
            .bytes(&document.text)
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
fn check(document: &Document, record: &[Cell]) -> Result<(), (String, String)> {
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
        matches!(record[0].bytes(&document.text), [b'T' | b'S' | b'G', _, _, ..]) && document.options.footer.is_none();
    if may_be_total
        && record[1..].iter().any(|cell| cell.len == 0)
        && is_total(&record[0].text(&document.text, document.dialect))
    {
        return Err((
            "looks like a row of totals among the data".to_owned(),
            format!("remove it or, if it is data, use {}", advice("footer", &document.footer_lines.to_string())),
        ));
    }
    Ok(())
}

fn read_column(document: &Document, cells: impl ExactSizeIterator<Item = Cell> + Clone, as_text: bool) -> Cells {
    let bytes = cells.clone().map(|cell| cell.bytes(&document.text));
    if bytes.clone().all(<[u8]>::is_empty) {
        return Cells { array: Arc::new(NullArray::new(cells.len())), proves_point: false, stored: Vec::new() };
    }
    let stores_types = document.dialect.stores_types;
    if !as_text {
        // Digits that are stored as text need a closer look.
        let is_text = |cell: Cell| cell.len > 0 && Stored::of(cell, &document.text) == Stored::Text;
        let may_be_numbers = !stores_types || !cells.clone().any(is_text);
        let mut proves_point = stores_types;
        let numbers = may_be_numbers.then(|| {
            parse_all::<Int64Type>(bytes.clone(), numbers::plain_integer).or_else(|| {
                parse_all::<Float64Type>(bytes.clone(), |cell| numbers::plain_decimal(cell, &mut proves_point))
            })
        });
        let typed = (numbers.flatten())
            .or_else(|| parse_all::<Date32Type>(bytes.clone(), dates::plain_date))
            .or_else(|| parse_booleans(bytes));
        if let Some(array) = typed {
            return Cells { array, proves_point, stored: Vec::new() };
        }
    }
    if !stores_types {
        return Cells { array: texts(document, cells), proves_point: false, stored: Vec::new() };
    }
    let mut cells: Vec<Cell> = cells.collect();
    let stored = Stored::take(&mut cells, &document.text);
    Cells { array: texts(document, cells.into_iter()), proves_point: false, stored }
}

fn texts(document: &Document, cells: impl ExactSizeIterator<Item = Cell>) -> ArrayRef {
    let mut texts = StringViewBuilder::with_capacity(cells.len());
    cells.for_each(|cell| texts.append_option((cell.len > 0).then(|| cell.text(&document.text, document.dialect))));
    Arc::new(texts.finish())
}

fn parse_all<'t, T: ArrowPrimitiveType>(
    cells: impl ExactSizeIterator<Item = &'t [u8]> + Clone,
    mut parse: impl FnMut(&[u8]) -> Option<T::Native>,
) -> Option<ArrayRef> {
    let mut values = Vec::with_capacity(cells.len());
    let mut has_nulls = false;
    for cell in cells.clone() {
        has_nulls |= cell.is_empty();
        values.push(if cell.is_empty() { T::Native::default() } else { parse(cell)? });
    }
    let nulls = has_nulls.then(|| cells.map(|cell| !cell.is_empty()).collect::<NullBuffer>());
    Some(Arc::new(PrimitiveArray::<T>::new(values.into(), nulls)))
}

fn parse_booleans<'t>(cells: impl Iterator<Item = &'t [u8]>) -> Option<ArrayRef> {
    let parse = |cell: &[u8]| match cell {
        b"true" | b"True" | b"TRUE" => Some(Some(true)),
        b"false" | b"False" | b"FALSE" => Some(Some(false)),
        _ => cell.is_empty().then_some(None),
    };
    Some(Arc::new(BooleanArray::from(cells.map(parse).collect::<Option<Vec<_>>>()?)))
}

impl TextPart {
    fn bytes(&self) -> usize {
        let bytes = |cells: &Cells| cells.array.get_array_memory_size() + cells.stored.len();
        size_of_val(&self.lines[..]) + self.columns.iter().map(bytes).sum::<usize>()
    }
}
