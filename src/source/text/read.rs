//! From one or more documents to a typed table.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, NullArray, RecordBatch, RecordBatchOptions, StringViewArray};
use datafusion::arrow::compute::{CastOptions, cast_with_options};
use datafusion::arrow::datatypes::{DataType, Field, Int64Type, Schema, SchemaRef};
use rayon::prelude::*;

use super::clues::Verdict;
use super::convert::{Converted, Guesses, TextColumn};
use super::foot::with_footer_help;
use super::header::{Heading, headings};
use super::infer::{CellReading, Spot, Survey};
use super::layout::{Document, Origin};
use super::parts::{Cells, TextPart, read_parts, reread};
use super::stored::Texts;
use super::{epoch, totals};
use crate::error::Result;
use crate::source::options::{DecimalMark, ReadOptions, flag};
use crate::source::table::Loading;
use crate::text::counted;

/// The parts of all the documents, each with the position of its own.
struct Body<'a> {
    documents: &'a [Document],
    parts: Vec<(usize, TextPart)>,
}

impl Body<'_> {
    fn arrays(&self, heading: &Heading) -> Vec<ArrayRef> {
        let array = |(document, part): &(usize, TextPart)| match heading.positions[*document] {
            Some(column) => part.columns[column].array.clone(),
            None => Arc::new(NullArray::new(part.lines.len())) as ArrayRef,
        };
        self.parts.iter().map(array).collect()
    }

    fn texts(&self, heading: &Heading) -> Vec<Texts> {
        let texts = |(document, part): &(usize, TextPart)| {
            let column = heading.positions[*document].map(|column| &part.columns[column]);
            let texts = column.and_then(|column| {
                Some(Texts { cells: column.array.as_string_view_opt()?.clone(), stored: column.stored.clone() })
            });
            texts.unwrap_or_else(|| Texts { cells: StringViewArray::new_null(part.lines.len()), stored: Vec::new() })
        };
        self.parts.iter().map(texts).collect()
    }

    fn proves_point(&self, heading: &Heading) -> bool {
        self.parts.iter().any(|(document, part)| {
            heading.positions[*document].is_some_and(|column| part.columns[column].proves_point)
        })
    }

    fn line(&self, (part, row): Spot) -> (&Document, usize) {
        let (document, part) = &self.parts[part];
        (&self.documents[*document], part.first_line + part.lines[row] as usize)
    }

    fn place(&self, spot: Spot) -> String {
        let (document, line) = self.line(spot);
        let place = document.place(line);
        if self.documents.len() > 1 { format!("{place} of {}", document.label) } else { place }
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
        let is_frame = self.documents[0].origin == Origin::Frame;
        let is_epoch =
            |declared: &DataType| is_moment(declared) && self.is_json() && (is_frame || epoch::is_in_range(&arrays));
        let is_wanted = |declared: &DataType| {
            *declared == found || (found == DataType::Int64 && (declared.is_numeric() || is_epoch(declared)))
        };
        heading.declared.as_ref().is_none_or(is_wanted).then_some(found)
    }

    fn is_json(&self) -> bool {
        self.documents.iter().all(|document| document.origin.is_json())
    }

    /// The type for whole numbers that seem to be dates. Only pandas is known to write them so.
    fn epoch_type(&self, heading: &Heading, loading: &Loading) -> Option<DataType> {
        let name = &heading.name;
        let data_type = self.is_json().then(|| epoch::guess(name, &self.arrays(heading)))??;
        if self.documents[0].origin == Origin::Frame {
            let numbers = flag("types", &format!("{name}:int"));
            loading.note(format_args!("read {name} as milliseconds since 1970 (override: {numbers})"));
            return Some(data_type);
        }
        let dates = flag("types", &format!("{name}:timestamp"));
        loading.note(format_args!("kept {name} as numbers, which may be milliseconds since 1970 (override: {dates})"));
        None
    }

    /// A column that the quick readers have typed.
    fn plain_column(&self, heading: &Heading, found: &DataType, loading: &Loading) -> Result<Converted> {
        let is_whole = *found == DataType::Int64;
        let guessed = || is_whole.then(|| self.epoch_type(heading, loading)).flatten();
        let data_type = heading.declared.clone().or_else(guessed).unwrap_or(found.clone());
        let strict = CastOptions { safe: false, ..CastOptions::default() };
        let convert = |array: &ArrayRef| match is_whole && is_moment(&data_type) {
            true => cast_with_options(&epoch::moments(array)?, &data_type, &strict),
            false => cast_with_options(array, &data_type, &strict),
        };
        let arrays = self.arrays(heading).iter().map(convert).collect::<Result<_, _>>();
        let arrays =
            arrays.map_err(|error| loading.failed(format_args!("in the column `{}`: {error}", heading.name)))?;
        Ok(Converted { arrays, data_type, remarks: Default::default() })
    }

    /// Leaves out a document's last row if it holds sums. Its `batches` begin with the part `start`.
    fn skip_sums(&self, start: usize, batches: &mut [RecordBatch], loading: &Loading) -> Result<()> {
        let Some(last) = batches.iter().rposition(|batch| batch.num_rows() > 0) else { return Ok(()) };
        let row = batches[last].num_rows() - 1;
        let place = self.place((start + last, row));
        let (document, line) = self.line((start + last, row));
        match totals::ends_in_sums(&batches[..=last]) {
            Verdict::Yes => {
                batches[last] = batches[last].slice(0, row);
                loading.note(format_args!(
                    "skipped {place}, which holds the sums of the rows above (override: --read footer={})",
                    document.footer_lines
                ));
            }
            Verdict::Unsure => {
                let problem = "holds the sums of the rows above, so it may be a total or a row of data".to_owned();
                return Err(with_footer_help(document, document.fault(line, (problem, String::new()))));
            }
            Verdict::No => {
                if let Some(label) = totals::last_label(&batches[..=last]) {
                    loading.note(format_args!(
                        "kept {place}, \"{label}\", as a row of data (override: --read footer={})",
                        document.footer_lines + 1
                    ));
                }
            }
        }
        Ok(())
    }
}

fn is_moment(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Date32 | DataType::Timestamp(..))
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
    let mut headings = headings(&documents, loading)?;
    let options = &documents[0].options;
    // The quick readers know nothing of decimal commas, or of a number that stands for NULL.
    let is_unusual = options.decimal == Some(DecimalMark::Comma)
        || options
            .nulls
            .iter()
            .flatten()
            .chain(&options.missing)
            .any(|marker| marker.contains(|c: char| c.is_ascii_digit()));
    let needs_text = |at: usize| {
        is_unusual
            || headings[at].declared.as_ref().is_some_and(|declared| declared.is_string() || declared.is_decimal())
    };
    let mut body = Body { documents: &documents, parts: Vec::new() };
    for (position, document) in documents.iter().enumerate() {
        let parts = read_parts(document, &flags(position, document.width, &headings, needs_text), loading)?;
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
        let is_parsed = |(column, &wanted): (&Cells, &bool)| {
            wanted && !matches!(column.array.data_type(), DataType::Null | DataType::Utf8View)
        };
        match part.columns.iter().zip(&as_text[*document]).any(is_parsed) {
            true => reread(&documents[*document], part, &as_text[*document], loading),
            false => Ok(()),
        }
    })?;

    let columns = convert(&body, &headings, &plain, options, loading)?;
    let fields = headings.iter().zip(&columns).map(|(heading, column)| {
        Field::new(&heading.name, column.data_type.clone(), true).with_metadata(column.remarks.clone())
    });
    let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
    let batch = |(at, (_, part)): (usize, &(usize, TextPart))| {
        let arrays = columns.iter().map(|column| column.arrays[at].clone()).collect();
        let rows = Some(part.lines.len());
        RecordBatch::try_new_with_options(schema.clone(), arrays, &RecordBatchOptions::new().with_row_count(rows))
            .map_err(|error| loading.failed(error))
    };
    let mut batches: Vec<RecordBatch> = body.parts.iter().enumerate().map(batch).collect::<Result<_>>()?;
    let mut start = 0;
    for parts in body.parts.chunk_by(|a, b| a.0 == b.0).filter(|_| options.footer.is_none()) {
        body.skip_sums(start, &mut batches[start..start + parts.len()], loading)?;
        start += parts.len();
    }
    Ok((schema, body.parts.iter().map(|(document, _)| *document).zip(batches).collect()))
}

fn note_skipped(body: &Body, loading: &Loading) {
    let total = |count: fn(&TextPart) -> usize| body.parts.iter().map(|(_, part)| count(part)).sum::<usize>();
    let skipped =
        [(total(|part| part.empty_rows), "empty row"), (total(|part| part.repeated_headers), "repeated header")];
    let skipped: Vec<String> =
        skipped.into_iter().filter(|(count, _)| *count > 0).map(|(count, noun)| counted(count, noun)).collect();
    if !skipped.is_empty() {
        let is_guess = total(|part| part.repeated_headers) > 0 && body.documents[0].options.repeated_headers.is_none();
        let way_out = if is_guess { " (override: --read repeated_headers=false)" } else { "" };
        loading.note(format_args!("skipped {}{way_out}", skipped.join(" and ")));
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
            let parts = body.texts(heading);
            (Survey::of(&parts, heading.declared.as_ref(), options), parts)
        }))
    };
    let surveys: Vec<Option<(Survey, Vec<Texts>)>> = headings.iter().zip(plain).map(survey).collect::<Result<_>>()?;
    let shows = |mark| {
        surveys.iter().flatten().any(|(survey, _)| matches!(survey, Survey::Typed(reading, fit, true) if *reading == CellReading::Number(mark) && fit.code.or(fit.changed_text()).is_none()))
    };
    let point = shows(DecimalMark::Point) || plain.contains(&Some(DataType::Float64));
    let comma = shows(DecimalMark::Comma);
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

    let mut guesses = Guesses::default();
    let mut columns = Vec::new();
    for ((heading, plain), survey) in headings.iter().zip(plain).zip(surveys) {
        columns.push(match survey {
            Some((survey, parts)) => {
                let declared = heading.declared.as_ref();
                let place = &|spot| body.place(spot);
                TextColumn { name: &heading.name, parts: &parts, declared, options, place, loading }.convert(
                    survey,
                    mark,
                    &mut guesses,
                )?
            }
            None => body.plain_column(heading, plain.as_ref().unwrap_or(&DataType::Null), loading)?,
        });
    }
    guesses.report(options, loading);
    Ok(columns)
}
