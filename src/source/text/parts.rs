//! Reads a file's rows in parts, on every core.
//!
//! A column of plain integers, decimals, ISO dates or booleans is parsed on the spot. Any other stays
//! text for [`infer`](super::infer), which would read the plain ones in just the same way.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BooleanArray, NullArray, PrimitiveArray, StringViewBuilder};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::datatypes::{ArrowPrimitiveType, Date32Type, Float64Type, Int64Type};
use rayon::prelude::*;

use super::layout::{Document, Origin, is_total};
use super::records::{Cell, Records};
use super::{dates, numbers};
use crate::error::Result;
use crate::source::options::advice;
use crate::source::table::Loading;

/// The text of one part: little enough for its cells to stay in the cache.
const PART_BYTES: usize = 1 << 18;

pub struct Part {
    start: usize,
    end: usize,
    /// The line ends in it, and the number of its first line.
    line_count: usize,
    pub first_line: usize,
    /// For each row, the line ends before it in this part.
    pub lines: Vec<u32>,
    pub columns: Vec<ArrayRef>,
    /// For each column, whether some cell can only have a decimal point, as `3.5` but not `3.500`.
    pub proves_point: Vec<bool>,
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
            if is_blank || (is_empty && self.origin != Origin::Json && self.width > 1) {
                empty_rows += usize::from(!is_blank || self.width == 1);
            } else if self.is_header(record) {
                repeated_headers += 1;
            } else {
                self.check(record).map_err(|problem| (line, problem))?;
                lines.push(line as u32);
            }
            cells.resize(lines.len() * self.width, Cell::default());
        }
        let column =
            |column: usize| self.column(cells.iter().skip(column).step_by(self.width).copied(), as_text[column]);
        let (columns, proves_point) = (0..self.width).map(column).unzip();
        Ok(Part {
            start,
            end: records.at,
            line_count: records.lines,
            first_line: 0,
            lines,
            columns,
            proves_point,
            repeated_headers,
            empty_rows,
        })
    }

    #[inline]
    fn is_header(&self, record: &[Cell]) -> bool {
        let Some(header) = self.header.as_ref().filter(|_| self.origin != Origin::Json) else {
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
                format!("remove it or, if it is data, use {}", advice("footer", "0")),
            ));
        }
        Ok(())
    }

    /// An array, and whether it proves the decimal point.
    fn column(&self, cells: impl ExactSizeIterator<Item = Cell> + Clone, as_text: bool) -> (ArrayRef, bool) {
        let bytes = cells.clone().map(|cell| cell.bytes(&self.text));
        if bytes.clone().all(<[u8]>::is_empty) {
            return (Arc::new(NullArray::new(cells.len())), false);
        }
        if !as_text {
            let mut proves_point = false;
            let typed = (parse_all::<Int64Type>(bytes.clone(), numbers::plain_integer))
                .or_else(|| {
                    parse_all::<Float64Type>(bytes.clone(), |cell| numbers::plain_decimal(cell, &mut proves_point))
                })
                .or_else(|| parse_all::<Date32Type>(bytes.clone(), dates::plain_date))
                .or_else(|| parse_booleans(bytes));
            if let Some(array) = typed {
                return (array, proves_point);
            }
        }
        let mut texts = StringViewBuilder::with_capacity(cells.len());
        cells.for_each(|cell| texts.append_option((cell.len > 0).then(|| cell.text(&self.text, self.dialect))));
        (Arc::new(texts.finish()), false)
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
        size_of_val(&self.lines[..]) + self.columns.iter().map(|column| column.get_array_memory_size()).sum::<usize>()
    }
}
