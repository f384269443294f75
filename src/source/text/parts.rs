//! Reads a file's rows in parts, on every core.
//!
//! A column of plain integers, decimals, ISO dates or booleans is parsed on the spot. Any other stays
//! text for [`infer`](super::infer), which would read the plain ones in just the same way.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BooleanArray, NullArray, PrimitiveArray, StringViewBuilder};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::datatypes::{ArrowPrimitiveType, Date32Type, Float64Type, Int64Type};
use rayon::prelude::*;

use super::clues::Verdict;
use super::layout::Document;
use super::records::{Cell, Records};
use super::stored::Stored;
use super::totals::is_total;
use super::{dates, numbers};
use crate::error::Result;
use crate::source::options::advice;
use crate::source::table::Loading;

/// The text of one part: little enough for its cells to stay in the cache.
const PART_BYTES: usize = 1 << 18;

/// One column of a part.
pub struct Cells {
    pub array: ArrayRef,
    /// Whether some cell can only have a decimal point, as `3.5` but not `3.500`.
    pub proves_point: bool,
    /// Each cell's type, if the array is text and the file stores types.
    pub stored: Vec<Stored>,
}

/// Some rows that follow each other in a file.
pub struct Part {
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

impl Document {
    /// `as_text` says of each column whether it must not be parsed yet.
    pub fn parts(&self, as_text: &[bool], loading: &Loading) -> Result<Vec<Part>> {
        let borders = self.borders();
        let guesses = borders.par_windows(2).map(|ends| {
            let part = self.part(ends[0], ends[1], as_text);
            loading.grow(part.as_ref().map_or(0, Part::bytes)).map(|()| part)
        });
        // A border that fell within a quoted cell shows when the part before it runs past it.
        let (mut parts, mut at, mut line) = (Vec::new(), self.body.start, self.first_line);
        for (guess, ends) in guesses.collect::<Result<Vec<_>>>()?.into_iter().zip(borders.windows(2)) {
            loading.grow(0)?;
            let part = if ends[0] == at { guess } else { self.part(at, ends[1], as_text) };
            let part = Part { first_line: line, ..part.map_err(|(lines, problem)| self.fault(line + lines, problem))? };
            (at, line) = (part.end, line + part.line_count);
            parts.push(part);
        }
        Ok(parts)
    }

    /// Reads a part again, to have more of its columns as text.
    pub fn reread(&self, part: &mut Part, as_text: &[bool], loading: &Loading) -> Result<()> {
        let again = self
            .part(part.start, part.end, as_text)
            .map_err(|(lines, problem)| self.fault(part.first_line + lines, problem))?;
        loading.grow(again.bytes().saturating_sub(part.bytes()))?;
        part.columns = again.columns;
        Ok(())
    }

    fn borders(&self) -> Vec<usize> {
        let (bytes, mut borders) = (&self.text.as_bytes()[..self.body.end], vec![self.body.start]);
        // A wide table gets longer parts, as each has an array for every column.
        let stride = PART_BYTES.max(self.width * 2048);
        while let Some(rest) = bytes.get(borders[borders.len() - 1] + stride..)
            && let Some(end) = memchr::memchr2(b'\n', b'\r', rest)
        {
            let blank = rest[end..].iter().take_while(|byte| matches!(byte, b'\n' | b'\r')).count();
            borders.push(bytes.len() - rest.len() + end + blank);
        }
        borders.push(self.body.end);
        borders
    }

    /// The records that begin from `start` up to `end`.
    fn part(&self, start: usize, end: usize, as_text: &[bool]) -> Result<Part, Problem> {
        let mut records = Records::new(&self.text[..self.body.end], start, self.dialect);
        let (mut cells, mut lines) = (Vec::with_capacity(end.saturating_sub(start) / 4), Vec::new());
        let (mut repeated_headers, mut empty_rows) = (0, 0);
        while records.at < end {
            let (first, line, begin) = (cells.len(), records.lines, records.at);
            records.read(&mut cells).map_err(|fault| (line, fault.describe()))?;
            let record = &cells[first..];
            let is_empty = record.iter().all(|cell| cell.len == 0);
            let is_blank = is_empty && record.len() == 1 && self.text[begin..records.at].trim().is_empty();
            if is_blank || (is_empty && !self.origin.is_json() && self.width > 1) {
                empty_rows += usize::from(!is_blank || self.width == 1);
            } else if self.equals_header(record) && self.skips_header_copy().map_err(|problem| (line, problem))? {
                repeated_headers += 1;
            } else {
                self.check(record).map_err(|problem| (line, problem))?;
                lines.push(line as u32);
            }
            cells.resize(lines.len() * self.width, Cell::default());
        }
        let column =
            |column: usize| self.column(cells.iter().skip(column).step_by(self.width).copied(), as_text[column]);
        let columns = (0..self.width).map(column).collect();
        Ok(Part {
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
    fn equals_header(&self, record: &[Cell]) -> bool {
        let Some(header) = &self.header else {
            return false;
        };
        // Files that were joined end to end may each have kept a byte-order mark.
        let same = |(cell, name): (&Cell, &String)| {
            cell.text(&self.text, self.dialect).trim_start_matches('\u{feff}').trim_matches([' ', '"']) == name
        };
        let last = record.len().min(header.len()) - 1;
        record[last].len as usize >= header[last].len()
            && record[last]
                .bytes(&self.text)
                .trim_ascii()
                .ends_with(&header[last].as_bytes()[header[last].len().saturating_sub(1)..])
            && record.iter().zip(header).all(same)
            && header[last + 1..].iter().all(String::is_empty)
    }

    #[cold]
    fn skips_header_copy(&self) -> Result<bool, (String, String)> {
        match (self.options.repeated_headers, self.may_repeat_header) {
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
    fn check(&self, record: &[Cell]) -> Result<(), (String, String)> {
        if record.len() != self.width {
            let named = self.header.as_ref().map_or(self.width, |header| {
                header.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1)
            });
            let counts =
                || format!("has {}, but the table has {}", crate::text::counted(record.len(), "field"), self.width);
            if record.iter().skip(self.width).any(|cell| cell.len > 0) {
                return Err((
                    counts(),
                    format!(
                        "a cell that holds the delimiter needs quotes; to set the delimiter, use {}",
                        advice("delimiter", ";")
                    ),
                ));
            } else if record.len() < named && !self.options.pad {
                return Err((
                    counts(),
                    format!("the file may be cut short; to read missing cells as NULL, use {}", advice("pad", "true")),
                ));
            }
        }
        let may_be_total =
            matches!(record[0].bytes(&self.text), [b'T' | b'S' | b'G', _, _, ..]) && self.options.footer.is_none();
        if may_be_total
            && record[1..].iter().any(|cell| cell.len == 0)
            && is_total(&record[0].text(&self.text, self.dialect))
        {
            return Err((
                "looks like a row of totals among the data".to_owned(),
                format!("remove it or, if it is data, use {}", advice("footer", &self.footer_lines.to_string())),
            ));
        }
        Ok(())
    }

    fn column(&self, cells: impl ExactSizeIterator<Item = Cell> + Clone, as_text: bool) -> Cells {
        let bytes = cells.clone().map(|cell| cell.bytes(&self.text));
        if bytes.clone().all(<[u8]>::is_empty) {
            return Cells { array: Arc::new(NullArray::new(cells.len())), proves_point: false, stored: Vec::new() };
        }
        let stores_types = self.dialect.stores_types;
        if !as_text {
            // Digits that are stored as text need a closer look.
            let is_text = |cell: Cell| cell.len > 0 && Stored::of(cell, &self.text) == Stored::Text;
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
            return Cells { array: self.texts(cells), proves_point: false, stored: Vec::new() };
        }
        let mut cells: Vec<Cell> = cells.collect();
        let stored = Stored::take(&mut cells, &self.text);
        Cells { array: self.texts(cells.into_iter()), proves_point: false, stored }
    }

    fn texts(&self, cells: impl ExactSizeIterator<Item = Cell>) -> ArrayRef {
        let mut texts = StringViewBuilder::with_capacity(cells.len());
        cells.for_each(|cell| texts.append_option((cell.len > 0).then(|| cell.text(&self.text, self.dialect))));
        Arc::new(texts.finish())
    }
}

fn parse_all<'t, T: ArrowPrimitiveType>(
    cells: impl ExactSizeIterator<Item = &'t [u8]> + Clone,
    mut parse: impl FnMut(&[u8]) -> Option<T::Native>,
) -> Option<ArrayRef> {
    let (mut values, mut has_nulls) = (Vec::with_capacity(cells.len()), false);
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

impl Part {
    fn bytes(&self) -> usize {
        let bytes = |cells: &Cells| cells.array.get_array_memory_size() + cells.stored.len();
        size_of_val(&self.lines[..]) + self.columns.iter().map(bytes).sum::<usize>()
    }
}
