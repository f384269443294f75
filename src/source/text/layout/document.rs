//! A file's text, and where the table is in it.

use std::borrow::Cow;
use std::ops::Range;

use crate::error::{Error, Result};
use crate::source::files::{LineEnds, bytes};
use crate::source::tables::{Loading, ReadOptions};
use crate::source::text::records::{Dialect, DiskText, Record, Records, changed};
use crate::source::text::values::Verdict;
use crate::text::shorten;

/// What a text was made from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Text,
    Sheet,
    /// Our own header above one line an object. Nothing about its layout is guessed.
    Json,
    /// The same for JSON that holds a data frame in one of pandas' other forms.
    Frame,
    Dbgen,
}

impl Origin {
    pub fn is_json(self) -> bool {
        matches!(self, Self::Json | Self::Frame)
    }

    /// What the user would call a line of the text.
    pub fn line_noun(self) -> &'static str {
        if matches!(self, Self::Sheet | Self::Frame) { "row" } else { "line" }
    }

    /// Sets the options that are not left to a guess.
    pub fn settle(self, options: &mut ReadOptions) {
        match self {
            Self::Text => {}
            // A sheet's own mark of a missing value is no text, so no list of texts replaces it.
            Self::Sheet => options.nulls.iter_mut().for_each(|markers| markers.push("#N/A".to_owned())),
            Self::Json | Self::Frame => {
                options.skip = Some(0);
                options.header = Some(1);
                options.units = Some(false);
                options.repeated_headers = Some(false);
                options.footer = Some(0);
                options.pad = true;
            }
            Self::Dbgen => {
                options.delimiter.get_or_insert(b'|');
                options.quote.get_or_insert(None);
                options.skip.get_or_insert(0);
                options.header.get_or_insert(0);
                options.footer.get_or_insert(0);
                options.nulls.get_or_insert_default();
            }
        }
    }
}

/// The lines that an excerpt leaves out.
#[derive(Clone, Copy, Default)]
pub struct Gap {
    /// Where in the excerpt they would be.
    pub at: usize,
    pub bytes: usize,
    pub line_ends: LineEnds,
}

/// One file as delimited text, with its header and the place of its rows.
pub struct Document {
    pub label: String,
    /// Of a text on disk, only an excerpt while the table is located, and nothing afterwards.
    pub text: String,
    pub gap: Gap,
    pub disk: Option<DiskText>,
    pub origin: Origin,
    pub options: ReadOptions,
    pub dialect: Dialect,
    /// The names as they are in the file, and the numbers of their lines.
    pub header: Option<Vec<String>>,
    pub header_lines: Range<usize>,
    /// Whether a row that equals the header is a copy of it.
    pub may_repeat_header: Verdict,
    pub width: usize,
    /// The bytes of the rows, and the number of their first line.
    pub body: Range<usize>,
    pub first_line: usize,
    /// The lines below the body, as the option `footer` counts them.
    pub footer_lines: usize,
}

impl Document {
    /// The numbers of the body's lines.
    pub fn body_lines(&self) -> Range<usize> {
        let is_open = !self.body.is_empty() && !self.text[..self.body.end].ends_with('\n');
        self.first_line..self.line_at(self.body.end) + usize::from(is_open)
    }

    /// Puts other text in the place of the body's lines, and forgets the lines around them.
    pub fn replace_body(&mut self, text: String, loading: &Loading) -> Result<()> {
        self.text = if self.options.keeps_accents_apart { text } else { bytes::compose(text, loading)? };
        self.body = 0..self.text.len();
        Ok(())
    }

    /// The number of the line that has this byte.
    pub fn line_at(&self, byte: usize) -> usize {
        match self.dialect.stores_types {
            true => record_starts(&self.text).take_while(|start| *start <= byte).count(),
            false if byte >= self.gap.at => {
                (LineEnds::of(&self.text.as_bytes()[..byte]) + self.gap.line_ends).next_line()
            }
            false => bytes::line_at(self.text.as_bytes(), byte),
        }
    }

    /// Some of the body's bytes, wherever they are kept.
    pub fn bytes(&self, range: Range<usize>) -> Result<Cow<'_, [u8]>> {
        match &self.disk {
            Some(disk) => disk.bytes(range).map(Cow::Owned),
            None => Ok(Cow::Borrowed(&self.text.as_bytes()[range])),
        }
    }

    /// Some of the body's lines.
    pub fn lines(&self, range: Range<usize>) -> Result<Cow<'_, str>> {
        match &self.disk {
            Some(disk) => String::from_utf8(disk.bytes(range)?).map(Cow::Owned).map_err(|_| changed(&self.label)),
            None => Ok(Cow::Borrowed(&self.text[range])),
        }
    }

    /// Such as `line 7`.
    pub fn place(&self, line: usize) -> String {
        format!("{} {line}", self.origin.line_noun())
    }

    pub fn fault(&self, line: usize, (problem, help): (String, String)) -> Error {
        Error::new(format!("cannot read {}: {} {problem}", self.label, self.place(line))).with_help(help)
    }

    /// The error that asks what a line is.
    pub fn doubt(&self, line: usize, record: &Record, readings: &str) -> Error {
        let cells = shorten(record.cells.join(",").trim_end_matches(','), 50);
        self.fault(line, (format!("(\"{cells}\") may be {readings}"), String::new()))
    }
}

/// In text that we wrote, where a line is a record.
pub fn record_starts(text: &str) -> impl Iterator<Item = usize> {
    let mut records = Records::new(text, 0, Dialect::OWN);
    let mut cells = Vec::new();
    let next = move || {
        cells.clear();
        records.read(&mut cells).ok().filter(|()| !records.is_done()).map(|()| records.at)
    };
    [0].into_iter().chain(std::iter::from_fn(next))
}
