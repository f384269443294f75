//! The choice of format, and what a terminal must be kept from.

use crate::text::{inert, is_active};

/// How results are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// For people.
    #[default]
    Table,
    /// One line for each statement.
    Json,
    /// A query's rows, or one row for each repair.
    Csv,
    /// Only the repaired queries.
    Sql,
}

/// Where results are going.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Look {
    /// The format.
    pub format: Format,
    /// The width of the terminal, if it is one. Only there are long results cut.
    pub terminal: Option<usize>,
    /// Whether to use ANSI colours.
    pub colour: bool,
}

impl Look {
    /// Text for a program stays as it is, unless a terminal would act on it.
    pub(super) fn raw(&self, text: &str) -> String {
        match self.terminal {
            Some(_) => inert_lines(text),
            None => text.to_owned(),
        }
    }
}

/// Line ends and tabs stay.
pub(super) fn inert_lines(text: &str) -> String {
    let shown = |c: char| {
        if is_active(c) && c != '\n' && c != '\t' { inert(&c.to_string()).into_owned() } else { c.to_string() }
    };
    text.replace("\r\n", "\n").chars().map(shown).collect()
}
