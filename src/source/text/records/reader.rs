//! Cuts text into records and cells, without copying it.
//!
//! The `csv` crates take an unclosed quote to run to the end of the file, and do not see a quote
//! that follows a space. Either would lose or shift rows without a word.

use super::cell::{Cell, Dialect};
use super::stored::Stored;
use crate::error::Error;
use crate::limits;
use crate::source::tables::Loading;

/// Why a record cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    UnclosedQuote,
    TextAfterQuote,
    TooLong,
    TooWide,
}

impl Fault {
    pub fn describe(self) -> (String, String) {
        let quotes = || {
            format!(
                "a quote within a quoted cell must be doubled; if quotes mean nothing here, use {}",
                crate::source::tables::advice("quote", "none")
            )
        };
        match self {
            Self::UnclosedQuote => ("opens a quote that is never closed".to_owned(), quotes()),
            Self::TextAfterQuote => ("has text after a closing quote".to_owned(), quotes()),
            Self::TooLong => {
                (format!("is longer than the limit of {}", crate::text::bytes(limits::LINE_BYTES)), String::new())
            }
            Self::TooWide => {
                (format!("has more columns than the limit of {}", crate::text::grouped(limits::COLUMNS)), String::new())
            }
        }
    }
}

pub fn too_wide(loading: &Loading) -> Error {
    loading.failed(format_args!("it {}", Fault::TooWide.describe().0))
}

/// A reader of one record after another.
pub struct Records<'a> {
    bytes: &'a [u8],
    dialect: Dialect,
    /// Where the next record begins, and how many line ends have been passed.
    pub at: usize,
    pub lines: usize,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, at: usize, dialect: Dialect) -> Self {
        Self { bytes: text.as_bytes(), dialect, at, lines: 0 }
    }

    pub fn is_done(&self) -> bool {
        self.at >= self.bytes.len()
    }

    /// Appends the next record's cells: at least one.
    #[inline]
    pub fn read(&mut self, cells: &mut Vec<Cell>) -> Result<(), Fault> {
        let begin = self.at;
        let first = cells.len();
        loop {
            self.skip_padding();
            let cell = match self.bytes.get(self.at) {
                Some(&byte) if Some(byte) == self.dialect.quote => self.quoted(byte)?,
                _ => self.bare(),
            };
            cells.push(cell);
            if self.at - begin > limits::LINE_BYTES {
                return Err(Fault::TooLong);
            } else if cells.len() - first > limits::COLUMNS + 1 {
                return Err(Fault::TooWide);
            }
            self.at += 1;
            match self.bytes.get(self.at - 1) {
                Some(&byte) if byte == self.dialect.delimiter => {}
                ending => {
                    // Text mode on Windows can turn CR LF into CR CR LF.
                    let rest = self.bytes.get(self.at..).filter(|_| ending == Some(&b'\r')).unwrap_or_default();
                    self.at += if rest.starts_with(b"\r\n") { 2 } else { usize::from(rest.starts_with(b"\n")) };
                    self.at = self.at.min(self.bytes.len());
                    self.lines += 1;
                    return Ok(());
                }
            }
        }
    }

    #[inline]
    fn is_padding(&self, byte: u8) -> bool {
        (byte == b' ' || byte == b'\t') && byte != self.dialect.delimiter
    }

    #[inline]
    fn skip_padding(&mut self) {
        while self.bytes.get(self.at).is_some_and(|&byte| self.is_padding(byte)) {
            self.at += 1;
        }
    }

    #[inline]
    fn ends_cell(&self, byte: u8) -> bool {
        byte == self.dialect.delimiter || byte == b'\n' || byte == b'\r'
    }

    /// Looks at eight bytes at a time, as a branch for each byte is mispredicted at most cells' ends.
    #[inline]
    fn cell_length(&self, rest: &[u8]) -> usize {
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        let (words, remainder) = rest.as_chunks::<8>();
        for (at, word) in words.iter().enumerate() {
            // The lowest byte that equals `byte` is the lowest whose top bit this sets.
            let matches = |byte: u8| {
                let difference = u64::from_le_bytes(*word) ^ (ONES * u64::from(byte));
                difference.wrapping_sub(ONES) & !difference & (ONES << 7)
            };
            let ends = matches(self.dialect.delimiter) | matches(b'\n') | matches(b'\r');
            if ends != 0 {
                return 8 * at + ends.trailing_zeros() as usize / 8;
            }
        }
        8 * words.len() + remainder.iter().position(|&byte| self.ends_cell(byte)).unwrap_or(remainder.len())
    }

    #[inline]
    fn bare(&mut self) -> Cell {
        let mut start = self.at;
        self.at += self.cell_length(&self.bytes[self.at..]);
        let mut end = self.at;
        while end > start && self.is_padding(self.bytes[end - 1]) {
            end -= 1;
        }
        // `="01234"` is how a code is kept from a spreadsheet's reading it as a number.
        if let [b'=', b'"', .., b'"'] = self.bytes[start..end] {
            start += 2;
            end -= 1;
        }
        Cell { start, len: (end - start) as u32, has_doubled_quotes: false }
    }

    fn quoted(&mut self, quote: u8) -> Result<Cell, Fault> {
        let open = self.at;
        let mut has_doubled_quotes = false;
        let close = loop {
            let close = self.at + 1 + memchr::memchr(quote, &self.bytes[self.at + 1..]).ok_or(Fault::UnclosedQuote)?;
            self.at = close + 1;
            if self.bytes.get(self.at) != Some(&quote) {
                break close;
            }
            has_doubled_quotes = true;
        };
        let inside = &self.bytes[open + 1..close];
        self.skip_padding();
        if self.bytes.get(self.at).is_some_and(|&byte| !self.ends_cell(byte)) {
            // `"Big" Joe` is a bare cell, unless it matters where the cell ends.
            self.at = open;
            return if inside.iter().any(|&byte| self.ends_cell(byte)) {
                Err(Fault::TextAfterQuote)
            } else {
                Ok(self.bare())
            };
        }
        if !self.dialect.stores_types {
            self.lines += inside.iter().filter(|&&byte| byte == b'\n').count();
        }
        Ok(Cell { start: open + 1, len: inside.len() as u32, has_doubled_quotes })
    }
}

/// A record, copied out.
#[derive(Clone, Debug)]
pub struct Record {
    pub cells: Vec<String>,
    /// Each cell's type. Delimited text has none.
    stored: Vec<Stored>,
    pub start: usize,
    /// The line ends before it, counted from where the sample began.
    pub line: usize,
}

impl Record {
    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// Empty past the record's end.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// Its first text, for a message.
    pub fn label(&self) -> String {
        self.cells.iter().find(|cell| !cell.is_empty()).map_or(String::new(), |cell| crate::text::shorten(cell, 30))
    }

    /// The columns whose text is also in an earlier one.
    pub fn repeats(&self) -> impl Iterator<Item = usize> {
        let mut seen = std::collections::HashSet::new();
        (0..self.cells.len()).filter(move |&column| !self.cells[column].is_empty() && !seen.insert(&self.cells[column]))
    }

    pub fn stores_text(&self, column: usize) -> bool {
        self.stored.get(column) == Some(&Stored::Text)
    }

    pub fn stores_value(&self, column: usize) -> bool {
        self.stored.get(column).is_some_and(|stored| stored.is_value())
    }
}

/// Up to `count` records from `start` on, and where a fault ended them early.
pub fn sample(text: &str, start: usize, dialect: Dialect, count: usize) -> (Vec<Record>, Option<(usize, Fault)>) {
    /// Enough for a header and a row or two at the limit on columns.
    const BYTES: usize = 1 << 20;
    let mut records = Records::new(text, start, dialect);
    let mut sampled = Vec::new();
    let mut cells = Vec::new();
    while !records.is_done() && sampled.len() < count && (records.at - start < BYTES || sampled.len() < 3) {
        let start = records.at;
        let line = records.lines;
        if let Err(fault) = records.read(&mut cells) {
            return (sampled, Some((line, fault)));
        }
        let stored = if dialect.stores_types { Stored::take(&mut cells, text) } else { Vec::new() };
        sampled.push(Record {
            stored,
            cells: cells.drain(..).map(|cell| cell.text(text, dialect).trim().to_owned()).collect(),
            start,
            line,
        });
    }
    (sampled, None)
}
