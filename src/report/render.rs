//! Chooses the writer for a result.

use std::io::{self, Write};
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, RecordBatch, StringArray};

use super::export::{csv, json};
use super::look::{Format, Look, inert_lines};
use super::prose::summary;
use super::table::{self, grid};
use crate::answer::{Answer, Output};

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

impl Answer {
    /// The outcome in a sentence or two.
    pub fn summary(&self) -> String {
        [Some(summary::verdict(self)), summary::outcome(self)].into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}
