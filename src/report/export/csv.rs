//! A query's rows as they are, or a row for each repair.

use std::io::{self, Write};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::Schema;

use super::record::status;
use crate::answer::{Answer, Value};
use crate::report::look::Look;
use crate::report::table::grid::formatters;

fn write_row(
    writer: &mut csv::Writer<&mut dyn Write>,
    cells: impl Iterator<Item = String>,
    look: Look,
) -> io::Result<()> {
    // A closed pipe must still be known for one.
    writer.write_record(cells.map(|cell| look.raw(&cell))).map_err(|error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    })
}

pub fn rows(schema: &Schema, batches: &[RecordBatch], look: Look, out: &mut dyn Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    write_row(&mut writer, schema.fields().iter().map(|field| field.name().clone()), look)?;
    for batch in batches {
        let formatters = formatters(batch)?;
        (0..batch.num_rows()).try_for_each(|row| {
            write_row(&mut writer, formatters.iter().map(|cells| cells.value(row).to_string()), look)
        })?;
    }
    writer.flush()
}

/// A spreadsheet would run a text that begins like a formula, unless an apostrophe comes first.
fn text(cell: &str) -> String {
    let is_formula = cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula { format!("'{cell}") } else { cell.to_owned() }
}

fn cell(value: &Value) -> String {
    match value {
        Value::Integer(whole) => whole.to_string(),
        Value::Float(float) => float.to_string(),
        Value::Time(time) => time.clone(),
        Value::Undefined => String::new(),
    }
}

pub fn repairs(answer: &Answer, look: Look, out: &mut dyn Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    let titles = ["status", "repair", "distance", "rows", "rows_added", "rows_removed"].map(String::from);
    let subjects = answer.question.comparisons().iter().map(|comparison| text(&comparison.subject_text));
    let objective = answer.original.objective.iter().map(|_| "objective");
    let holdout = answer.original.holdout.iter().flat_map(|_| ["holdout_rows", "holdout_holds"]);
    let last = ["changes", "sql"].into_iter().chain(objective).chain(holdout).map(String::from);
    write_row(&mut writer, titles.into_iter().chain(subjects).chain(last), look)?;
    for (at, repair) in answer.repairs.iter().enumerate() {
        let query = &repair.query;
        let head = [status(answer.status).to_owned(), (at + 1).to_string(), repair.distance.to_string()];
        let counts = [query.rows, repair.rows_added, repair.rows_removed].map(|count| count.to_string());
        let changes: Vec<&str> = repair.changes.iter().map(|change| change.to.as_str()).collect();
        let holdout = query.holdout.iter().flat_map(|hidden| [hidden.rows.to_string(), hidden.holds.to_string()]);
        let last = [text(&changes.join(" AND ")), text(&query.sql)].into_iter().chain(query.objective.iter().map(cell));
        let cells = head.into_iter().chain(counts).chain(query.values.iter().map(cell)).chain(last).chain(holdout);
        write_row(&mut writer, cells, look)?;
    }
    writer.flush()
}
