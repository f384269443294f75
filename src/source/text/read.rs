//! From one or more documents to a typed table.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, NullArray, RecordBatch, RecordBatchOptions, StringViewArray};
use datafusion::arrow::compute::{CastOptions, cast, cast_with_options};
use datafusion::arrow::datatypes::{DataType, Field, Float64Type, Int64Type, Schema, SchemaRef};
use rayon::prelude::*;

use super::convert::{Column, Converted, Guesses};
use super::header::{Heading, headings};
use super::infer::{Reading, Spot, Survey};
use super::layout::{Document, Origin, is_total};
use super::parts::Part;
use crate::error::Result;
use crate::source::options::{DecimalMark, ReadOptions};
use crate::source::table::Loading;
use crate::text::counted;

/// The parts of all the documents, each with the position of its own.
struct Body<'a> {
    documents: &'a [Document],
    parts: Vec<(usize, Part)>,
}

impl Body<'_> {
    fn arrays(&self, heading: &Heading) -> Vec<ArrayRef> {
        let array = |(document, part): &(usize, Part)| match heading.positions[*document] {
            Some(column) => part.columns[column].clone(),
            None => Arc::new(NullArray::new(part.lines.len())) as ArrayRef,
        };
        self.parts.iter().map(array).collect()
    }

    fn proves_point(&self, heading: &Heading) -> bool {
        self.parts
            .iter()
            .any(|(document, part)| heading.positions[*document].is_some_and(|column| part.proves_point[column]))
    }

    fn place(&self, (part, row): Spot) -> String {
        let (document, part) = &self.parts[part];
        let (document, line) = (&self.documents[*document], part.first_line + part.lines[row] as usize);
        let unit = if document.origin == Origin::Sheet { "row" } else { "line" };
        if self.documents.len() > 1 { format!("{unit} {line} of {}", document.label) } else { format!("{unit} {line}") }
    }

    /// The type that the quick readers found for a whole column, if it needs no second look.
    fn plain_type(&self, heading: &Heading) -> Option<DataType> {
        let arrays = self.arrays(heading);
        let mut types: Vec<&DataType> =
            arrays.iter().map(|array| array.data_type()).filter(|found| !found.is_null()).collect();
        types.sort();
        types.dedup();
        let fits_float = |array: &ArrayRef| {
            array
                .as_primitive_opt::<Int64Type>()
                .is_none_or(|array| array.values().iter().all(|value| value.abs() < 1 << 53))
        };
        let found = match types[..] {
            [] => DataType::Null,
            [DataType::Int64 | DataType::Date32 | DataType::Boolean] => types[0].clone(),
            [DataType::Float64] | [DataType::Int64, DataType::Float64]
                if self.proves_point(heading) && arrays.iter().all(fits_float) =>
            {
                DataType::Float64
            }
            _ => return None,
        };
        let is_wanted = |declared: &DataType| *declared == found || (found == DataType::Int64 && declared.is_numeric());
        heading.declared.as_ref().is_none_or(is_wanted).then_some(found)
    }
}

/// For each of a document's columns, whether `wanted` holds of its heading.
fn flags(document: usize, width: usize, headings: &[Heading], wanted: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut flags = vec![false; width];
    for (at, heading) in headings.iter().enumerate() {
        heading.positions[document].into_iter().for_each(|column| flags[column] |= wanted(at));
    }
    flags
}

/// Each batch comes with the position of its document.
pub fn read(documents: Vec<Document>, loading: &Loading) -> Result<(SchemaRef, Vec<(usize, RecordBatch)>)> {
    let (mut headings, options) = (headings(&documents, loading)?, &documents[0].options);
    // The quick readers know nothing of decimal commas, or of a number that stands for NULL.
    let is_unusual = options.decimal == Some(DecimalMark::Comma)
        || options.nulls.iter().flatten().any(|marker| marker.contains(|c: char| c.is_ascii_digit()));
    let needs_text = |at: usize| {
        is_unusual
            || headings[at].declared.as_ref().is_some_and(|declared| declared.is_string() || declared.is_decimal())
    };
    let mut body = Body { documents: &documents, parts: Vec::new() };
    for (position, document) in documents.iter().enumerate() {
        let parts = document.parts(&flags(position, document.width, &headings, needs_text), loading)?;
        body.parts.extend(parts.into_iter().map(|part| (position, part)));
    }
    note_skipped(&body, loading);
    let has_values = |heading: &Heading| body.arrays(heading).iter().any(|array| !array.data_type().is_null());
    headings.retain(|heading| !heading.is_blank || has_values(heading));

    let plain: Vec<Option<DataType>> = headings.iter().map(|heading| body.plain_type(heading)).collect();
    let as_text: Vec<Vec<bool>> = documents
        .iter()
        .enumerate()
        .map(|(at, document)| flags(at, document.width, &headings, |at| plain[at].is_none()))
        .collect();
    body.parts.par_iter_mut().try_for_each(|(document, part)| {
        let is_parsed = |(column, &wanted): (&ArrayRef, &bool)| {
            wanted && !matches!(column.data_type(), DataType::Null | DataType::Utf8View)
        };
        match part.columns.iter().zip(&as_text[*document]).any(is_parsed) {
            true => documents[*document].reread(part, &as_text[*document], loading),
            false => Ok(()),
        }
    })?;

    let columns = convert(&body, &headings, &plain, options, loading)?;
    let fields = headings.iter().zip(&columns).map(|(heading, column)| {
        Field::new(&heading.name, column.data_type.clone(), true).with_metadata(column.remarks.clone())
    });
    let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
    let batch = |(at, (_, part)): (usize, &(usize, Part))| {
        let (arrays, rows) = (columns.iter().map(|column| column.arrays[at].clone()).collect(), Some(part.lines.len()));
        RecordBatch::try_new_with_options(schema.clone(), arrays, &RecordBatchOptions::new().with_row_count(rows))
            .map_err(|error| loading.failed(error))
    };
    let mut batches: Vec<RecordBatch> = body.parts.iter().enumerate().map(batch).collect::<Result<_>>()?;
    let mut start = 0;
    for parts in body.parts.chunk_by(|a, b| a.0 == b.0) {
        let own = &mut batches[start..start + parts.len()];
        if let Some(last) = own
            .iter()
            .rposition(|batch| batch.num_rows() > 0)
            .filter(|&last| options.footer.is_none() && ends_in_totals(&own[..=last]))
        {
            own[last] = own[last].slice(0, own[last].num_rows() - 1);
            let place = body.place((start + last, own[last].num_rows()));
            loading.note(format_args!(
                "skipped {place}, which holds the sums of the rows above (override: --read footer=0)"
            ));
        }
        start += parts.len();
    }
    Ok((schema, body.parts.iter().map(|(document, _)| *document).zip(batches).collect()))
}

fn note_skipped(body: &Body, loading: &Loading) {
    let total = |count: fn(&Part) -> usize| body.parts.iter().map(|(_, part)| count(part)).sum::<usize>();
    let skipped =
        [(total(|part| part.empty_rows), "empty row"), (total(|part| part.repeated_headers), "repeated header")];
    let skipped: Vec<String> =
        skipped.into_iter().filter(|(count, _)| *count > 0).map(|(count, noun)| counted(count, noun)).collect();
    if !skipped.is_empty() {
        loading.note(format_args!("skipped {}", skipped.join(" and ")));
    }
}

fn convert(
    body: &Body,
    headings: &[Heading],
    plain: &[Option<DataType>],
    options: &ReadOptions,
    loading: &Loading,
) -> Result<Vec<Converted>> {
    let survey = |(heading, plain): (&Heading, &Option<DataType>)| {
        loading.grow(0)?;
        Ok(plain.is_none().then(|| {
            let text = |array: ArrayRef| {
                array.as_string_view_opt().cloned().unwrap_or_else(|| StringViewArray::new_null(array.len()))
            };
            let parts: Vec<StringViewArray> = body.arrays(heading).into_iter().map(text).collect();
            (Survey::of(&parts, heading.declared.as_ref(), options), parts)
        }))
    };
    let surveys: Vec<Option<(Survey, Vec<StringViewArray>)>> =
        headings.iter().zip(plain).map(survey).collect::<Result<_>>()?;
    let shows = |mark| {
        surveys.iter().flatten().any(|(survey, _)| matches!(survey, Survey::Typed(reading, fit, true) if *reading == Reading::Number(mark) && fit.code.is_none()))
    };
    let (point, comma) =
        (shows(DecimalMark::Point) || plain.contains(&Some(DataType::Float64)), shows(DecimalMark::Comma));
    let first = &body.documents[0];
    let mark = |cell: &str| match (point, comma, first.dialect.delimiter, cell.contains(',')) {
        (_, _, _, false) if first.origin != Origin::Text => Some(DecimalMark::Point),
        (true, false, ..) => Some(DecimalMark::Point),
        (false, true, ..) => Some(DecimalMark::Comma),
        _ if cell.contains(['$', '£']) && !cell.contains("R$") => Some(DecimalMark::Point),
        (false, false, b',', _) | (false, false, b'\t' | b'|', false) if !cell.contains('€') => {
            Some(DecimalMark::Point)
        }
        _ => None,
    };

    let (mut guesses, mut columns) = (Guesses::default(), Vec::new());
    for ((heading, plain), survey) in headings.iter().zip(plain).zip(surveys) {
        columns.push(match survey {
            Some((survey, parts)) => {
                let (declared, place) = (heading.declared.as_ref(), &|spot| body.place(spot));
                Column { name: &heading.name, parts: &parts, declared, options, place, loading }.convert(
                    survey,
                    mark,
                    &mut guesses,
                )?
            }
            None => {
                let data_type = heading.declared.clone().or(plain.clone()).unwrap_or(DataType::Null);
                let strict = CastOptions { safe: false, ..CastOptions::default() };
                let arrays = body
                    .arrays(heading)
                    .iter()
                    .map(|array| cast_with_options(array, &data_type, &strict))
                    .collect::<Result<_, _>>();
                let arrays = arrays
                    .map_err(|error| loading.failed(format_args!("in the column `{}`: {error}", heading.name)))?;
                Converted { arrays, data_type, remarks: Default::default() }
            }
        });
    }
    guesses.report(options, loading);
    Ok(columns)
}

/// Whether the last row holds the sums of the others, in too many ways for it to be chance.
fn ends_in_totals(batches: &[RecordBatch]) -> bool {
    let last = &batches[batches.len() - 1];
    let (row, cells) = (last.num_rows() - 1, last.columns());
    let is_labelled = cells
        .iter()
        .any(|cell| cell.as_string_view_opt().is_some_and(|texts| texts.is_valid(row) && is_total(texts.value(row))));
    let floats = |array: &ArrayRef| {
        cast(array, &DataType::Float64).ok().map(|floats| floats.as_primitive::<Float64Type>().clone())
    };
    let is_sum = |column: &usize| {
        let total = floats(&cells[*column].slice(row, 1)).map_or(0.0, |total| total.value(0));
        let (mut sum, mut terms) = (-total, 0);
        for part in batches.iter().filter_map(|batch| floats(batch.column(*column))) {
            part.iter().flatten().for_each(|term| (sum, terms) = (sum + term, terms + usize::from(term != 0.0)));
        }
        total != 0.0 && terms > if is_labelled { 2 } else { 3 } && (sum - total).abs() <= 1e-6 * total.abs()
    };
    let numbers: Vec<usize> = (0..cells.len())
        .filter(|&column| cells[column].data_type().is_numeric() && cells[column].is_valid(row))
        .collect();
    match is_labelled {
        true => numbers.iter().any(is_sum),
        false => {
            numbers.len() > usize::from(cells.first().is_some_and(|first| first.is_valid(row)))
                && numbers.iter().all(is_sum)
        }
    }
}
