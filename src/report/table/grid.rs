//! A plain query's rows in a box. On a terminal: the first and last rows, in as many columns as fit.

use std::io::{self, Write};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};

use super::layout::{BOLD, DIM, clip, pad, paint, width};
use crate::report::look::Look;
use crate::sql::formatter;
use crate::text::{counted, inert};

/// The rows at each end of a long result, so that both ends fit a tall screen.
const END_ROWS: usize = 20;
/// Leaving out so few rows would save no room worth having.
const SPARE_ROWS: usize = 5;
/// A column is not squeezed below this, which still shows a date or most names.
const NARROWEST: usize = 16;

const CELLS: FormatOptions = FormatOptions::new().with_timestamp_format(Some("%Y-%m-%d %H:%M:%S%.f"));

pub fn formatters(batch: &RecordBatch) -> io::Result<Vec<ArrayFormatter<'_>>> {
    batch.columns().iter().map(|column| formatter(column, &CELLS).map_err(io::Error::other)).collect()
}

/// SQL's name for one of Arrow's types, as the head of a table shows it.
pub fn type_name(data_type: &DataType) -> String {
    match data_type {
        DataType::Dictionary(_, values) => type_name(values),
        DataType::Timestamp(_, zone) => if zone.is_some() { "timestamptz" } else { "timestamp" }.to_owned(),
        other => crate::sql::in_sql_terms(&other.to_string()).to_lowercase().replace(", ", ","),
    }
}

/// Calls back with the cells of the rows in a range. `None` is NULL.
fn each_row(
    batches: &[RecordBatch],
    range: std::ops::Range<usize>,
    mut visit: impl FnMut(Vec<Option<String>>) -> io::Result<()>,
) -> io::Result<()> {
    let mut offset = 0;
    for batch in batches {
        let rows = range.start.saturating_sub(offset)..range.end.saturating_sub(offset).min(batch.num_rows());
        let formatters = formatters(batch)?;
        let nulls: Vec<_> = batch.columns().iter().map(|column| column.logical_nulls()).collect();
        for row in rows {
            let cell = |at: usize| {
                nulls[at]
                    .as_ref()
                    .is_none_or(|nulls| nulls.is_valid(row))
                    .then(|| inert(&formatters[at].value(row).to_string()).into_owned())
            };
            visit((0..batch.num_columns()).map(cell).collect())?;
        }
        offset += batch.num_rows();
    }
    Ok(())
}

pub fn write(schema: &Schema, batches: &[RecordBatch], look: Look, out: &mut dyn Write) -> io::Result<()> {
    let count: usize = batches.iter().map(RecordBatch::num_rows).sum();
    if let [first, plan] = &schema.fields()[..]
        && first.name() == "plan_type"
        && plan.name() == "plan"
    {
        // A plan is a page of text, not a cell.
        return each_row(batches, 0..count, |row| {
            row.iter().flatten().try_for_each(|text| writeln!(out, "{}", text.replace("\\n", "\n")))
        });
    }
    let is_cut = look.terminal.is_some() && count > 2 * END_ROWS + SPARE_ROWS;
    let ranges = if is_cut { [0..END_ROWS, count - END_ROWS..count] } else { [0..count, 0..0] };
    let names: Vec<String> = schema.fields().iter().map(|field| inert(field.name()).into_owned()).collect();
    let types: Vec<String> =
        schema.fields().iter().map(|field| inert(&type_name(field.data_type())).into_owned()).collect();
    let mut widths: Vec<usize> = names.iter().zip(&types).map(|(name, kind)| width(name).max(width(kind))).collect();
    for range in ranges.clone() {
        each_row(batches, range, |row| {
            widths
                .iter_mut()
                .zip(row)
                .for_each(|(widest, cell)| *widest = (*widest).max(cell.as_deref().map_or("NULL".len(), width)));
            Ok(())
        })?;
    }
    let shown = fit(&widths, look.terminal.unwrap_or(usize::MAX));

    let rule = |[left, joint, right]: [&str; 3]| {
        let bars: Vec<String> = shown.iter().map(|(_, width)| "─".repeat(width + 2)).collect();
        paint(&format!("{left}{}{right}", bars.join(joint)), DIM, look.colour)
    };
    let bar = paint("│", DIM, look.colour);
    let line = |cell: &dyn Fn(usize) -> (String, anstyle::Style)| {
        let cells = shown.iter().map(|&(column, width)| {
            let (text, style) = column.map_or(("…".to_owned(), DIM), cell);
            let is_number = column.is_some_and(|column| schema.field(column).data_type().is_numeric());
            format!(
                " {} {bar}",
                paint(&pad(&clip(&text, width), width, is_number), style, look.colour && !style.is_plain())
            )
        });
        format!("{bar}{}", cells.collect::<String>())
    };
    writeln!(out, "{}\n{}", rule(["┌", "┬", "┐"]), line(&|column| (names[column].clone(), BOLD)))?;
    writeln!(out, "{}\n{}", line(&|column| (types[column].clone(), DIM)), rule(["├", "┼", "┤"]))?;
    for (at, range) in ranges.into_iter().enumerate() {
        if is_cut && at == 1 {
            writeln!(out, "{}", line(&|_| ("⋮".to_owned(), DIM)))?;
        }
        let cell =
            |text: &Option<String>| text.clone().map_or(("NULL".to_owned(), DIM), |text| (text, anstyle::Style::new()));
        each_row(batches, range, |row| writeln!(out, "{}", line(&|column| cell(&row[column]))))?;
    }
    let rows = if is_cut { format!(" ({} shown)", 2 * END_ROWS) } else { String::new() };
    let visible = shown.iter().filter(|(column, _)| column.is_some()).count();
    let columns = if visible < widths.len() {
        format!(", {} ({visible} shown)", counted(widths.len(), "column"))
    } else {
        String::new()
    };
    writeln!(
        out,
        "{}\n{}",
        rule(["└", "┴", "┘"]),
        paint(&format!("{}{rows}{columns}", counted(count, "row")), DIM, look.colour)
    )
}

/// The columns to show, each with its width. `None` stands for those in the middle that are left out.
fn fit(widths: &[usize], room: usize) -> Vec<(Option<usize>, usize)> {
    let needed = |shown: &[(Option<usize>, usize)], cap: usize| {
        1 + shown.iter().map(|(_, width)| cap.min(*width) + 3).sum::<usize>()
    };
    let mut shown: Vec<(Option<usize>, usize)> =
        widths.iter().enumerate().map(|(column, &width)| (Some(column), width)).collect();
    let all = shown.clone();
    let mut kept = widths.len().min(room / 4);
    while needed(&shown, NARROWEST) > room && kept > 1 {
        kept -= 1;
        shown = [&all[..kept.div_ceil(2)], &[(None, 1)], &all[all.len() - kept / 2..]].concat();
    }
    let widest = widths.iter().copied().max().unwrap_or(0).min(room);
    let cap = (1..=widest).rev().find(|&cap| needed(&shown, cap) <= room).unwrap_or(1);
    shown.into_iter().map(|(column, width)| (column, width.min(cap))).collect()
}
