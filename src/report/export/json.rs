//! One line of JSON for each statement.

use std::io::{self, Write};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::arrow::util::display::FormatOptions;
use serde::Serialize;

use super::record;
use crate::answer::Answer;
use crate::sql::formatter;
use crate::text::is_active;

/// JSON need only escape the first 32 characters, but a terminal acts on others too.
fn encode(data: &impl Serialize) -> serde_json::Result<String> {
    let text = serde_json::to_string(data)?;
    Ok(match text.contains(is_active) {
        true => text
            .chars()
            .map(|c| if is_active(c) { format!("\\u{:04x}", u32::from(c)) } else { c.to_string() })
            .collect(),
        false => text,
    })
}

pub fn rows(schema: &Schema, batches: &[RecordBatch], out: &mut dyn Write) -> io::Result<()> {
    let names: Vec<&str> = schema.fields().iter().map(|field| field.name().as_str()).collect();
    write!(out, "{{\"columns\":{},\"rows\":[", encode(&names)?)?;
    let mut separator = "";
    let options = FormatOptions::new();
    for batch in batches {
        let formatters = batch
            .columns()
            .iter()
            .map(|column| formatter(column, &options))
            .collect::<Result<Vec<_>, _>>()
            .map_err(io::Error::other)?;
        let nulls: Vec<_> = batch.columns().iter().map(|column| column.logical_nulls()).collect();
        for row in 0..batch.num_rows() {
            let cell = |at: usize| {
                let text = formatters[at].value(row).to_string();
                let data_type = batch.column(at).data_type();
                // A number keeps all its digits. NaN and the infinities are no JSON, and go as text.
                let is_bare = *data_type == DataType::Boolean
                    || (data_type.is_numeric() && text.ends_with(|c: char| c.is_ascii_digit()));
                match &nulls[at] {
                    Some(nulls) if nulls.is_null(row) => Ok("null".to_owned()),
                    _ if is_bare => Ok(text),
                    _ => encode(&text),
                }
            };
            write!(
                out,
                "{separator}[{}]",
                (0..batch.num_columns()).map(cell).collect::<Result<Vec<_>, _>>()?.join(",")
            )?;
            separator = ",";
        }
    }
    writeln!(out, "]}}")
}

pub fn answer(answer: &Answer, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}", encode(&record::answer(answer))?)
}
