//! A cell of delimited text, and the marks that set it apart.

use std::borrow::Cow;

/// How a text separates and quotes its cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub delimiter: u8,
    pub quote: Option<u8>,
    /// Whether cells carry their [types](super::Stored). Each record then counts as one line.
    pub stores_types: bool,
}

impl Dialect {
    /// The one in which a workbook or JSON is rewritten.
    pub const OWN: Self = Self { delimiter: b',', quote: Some(b'"'), stores_types: true };
}

/// A cell's bytes, without its quotes or the spaces around it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cell {
    pub start: usize,
    pub len: u32,
    pub has_doubled_quotes: bool,
}

impl Cell {
    #[inline]
    pub fn bytes(self, text: &str) -> &[u8] {
        &text.as_bytes()[self.start..][..self.len as usize]
    }

    #[inline]
    pub fn text(self, text: &str, dialect: Dialect) -> Cow<'_, str> {
        let raw = &text[self.start..][..self.len as usize];
        match dialect.quote.filter(|_| self.has_doubled_quotes).map(char::from) {
            Some(quote) => raw.replace(&format!("{quote}{quote}"), &quote.to_string()).into(),
            None => raw.into(),
        }
    }
}
