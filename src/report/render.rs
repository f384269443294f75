//! Chooses the writer for a result.

use std::io::{self, Write};
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, RecordBatch, StringArray};

use super::{csv, grid, json, table, wording};
use crate::answer::{Answer, Output};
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

/// A comment at the end would swallow a semicolon on its line.
pub(super) fn terminator(sql: &str) -> &'static str {
    if sql.lines().last().is_some_and(|line| line.contains("--")) { "\n;" } else { ";" }
}

impl Output {
    /// Writes the result, if it is one that the format shows.
    pub fn write(&self, look: Look, out: &mut dyn Write) -> io::Result<()> {
        match (self, look.format) {
            (Self::Done, _) | (Self::Rows { .. } | Self::Explanation(_), Format::Sql) => Ok(()),
            (Self::Rows { schema, batches }, Format::Table) => grid::write(schema, batches, look, out),
            (Self::Rows { schema, batches }, Format::Json) => json::rows(schema, batches, out),
            (Self::Rows { schema, batches }, Format::Csv) => csv::rows(schema, batches, look, out),
            (Self::Explanation(text), Format::Table) => out.write_all(inert_lines(text).as_bytes()),
            (Self::Explanation(text), _) => {
                let lines: ArrayRef = Arc::new(StringArray::from(text.lines().collect::<Vec<_>>()));
                let batch = RecordBatch::try_from_iter([("explanation", lines)]).map_err(io::Error::other)?;
                Self::from(batch).write(look, out)
            }
            (Self::Answer(answer), Format::Table) => out.write_all(table::answer(answer, look).as_bytes()),
            (Self::Answer(answer), Format::Json) => json::answer(answer, out),
            (Self::Answer(answer), Format::Csv) => csv::repairs(answer, look, out),
            (Self::Answer(answer), Format::Sql) => {
                answer.repairs.iter().try_for_each(|repair| writeln!(out, "{}", look.raw(&repair.query.statement())))
            }
        }
    }
}

impl crate::Query {
    /// The query with its semicolon.
    pub fn statement(&self) -> String {
        format!("{}{}", self.sql, terminator(&self.sql))
    }
}

impl Answer {
    /// The outcome in a sentence or two.
    pub fn summary(&self) -> String {
        [Some(wording::verdict(self)), wording::outcome(self)].into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}
