//! From one or more documents to a typed table.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, NullArray, RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use rayon::prelude::*;

use super::columns::{
    Body, Builder, CellReading, Cells, Column, Conversion, Converted, Guesses, Request, Survey, TextColumn, TextPart,
    Twins, Unbuilt, UnbuiltColumn, conversion, is_moment, read_parts, reread, twins, unconvertible,
};
use super::layout::{Document, Heading, Origin, Sum, headings, totals, with_footer_help};
use super::on_demand::Remainder;
use super::records::Texts;
use super::values::{Verdict, epoch};
use crate::error::Result;
use crate::source::tables::{DecimalMark, Loading, flag};
use crate::text::counted;

/// A table's rows, in which a column that is not built is one of NULLs.
pub struct Rows {
    pub schema: SchemaRef,
    /// Each with the position of its document.
    pub batches: Vec<(usize, RecordBatch)>,
    /// There is one if some text stays on disk.
    pub remainder: Option<Remainder>,
}

impl Body {
    fn arrays(&self, heading: &Heading) -> Vec<ArrayRef> {
        let cells = self.cells(heading).filter(|_| heading.is_built);
        cells.map(|(cells, rows)| Cells::values(cells, rows)).collect()
    }

    fn texts(&self, heading: &Heading) -> Vec<Texts> {
        let cells = self.cells(heading).filter(|_| heading.is_built);
        cells.map(|(cells, rows)| Cells::texts(cells, rows)).collect()
    }

    /// The type that the quick readers found for a whole column, if it needs no second look.
    fn plain_type(&self, heading: &Heading) -> Option<DataType> {
        let parts = || self.cells(heading).filter_map(|(cells, _)| cells);
        let mut types: Vec<&DataType> =
            parts().map(|cells| &cells.data_type).filter(|found| !found.is_null()).collect();
        types.sort();
        types.dedup();
        let found = match types[..] {
            [] => DataType::Null,
            [DataType::Int64 | DataType::Date32 | DataType::Boolean] => types[0].clone(),
            [DataType::Float64] | [DataType::Int64, DataType::Float64]
                if parts().any(|cells| cells.proves_point) && parts().all(|cells| cells.fits_float) =>
            {
                DataType::Float64
            }
            _ => return None,
        };
        let is_frame = self.documents[0].origin == Origin::Frame;
        let is_epoch = |declared: &DataType| {
            is_moment(declared) && self.is_json() && {
                let arrays = self.arrays(heading);
                epoch::is_in_range(&arrays) || (is_frame && !epoch::are_compact_dates(&arrays))
            }
        };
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
        let convert = |array: &ArrayRef| conversion::plain(array, found, &data_type);
        let arrays = self.arrays(heading).iter().map(convert).collect::<Result<_, _>>();
        let arrays = arrays.map_err(|error| unconvertible(&heading.name, error, loading))?;
        Ok(Converted { arrays, conversion: Conversion::Plain(found.clone()), data_type, remarks: HashMap::new() })
    }

    /// The sum of a column over some parts. Only one that is neither built nor plain takes a pass.
    fn sum(&self, (heading, column): Column, parts: Range<usize>, loading: &Loading) -> Result<Sum> {
        Ok(if heading.is_built {
            column.arrays[parts].iter().map(Sum::of).sum()
        } else if column.is_plain() {
            let cells = self.cells(heading).take(parts.end).skip(parts.start);
            cells.filter_map(|(cells, _)| Some(cells?.outline.sum)).sum()
        } else {
            self.build(&[(heading, column)], parts, loading, |array| Ok(Sum::of(&array)))?.into_iter().flatten().sum()
        })
    }

    /// The last of a document's `parts` that has rows, if its last row holds sums and is to be left out.
    fn find_sums(&self, parts: Range<usize>, columns: &[Column], loading: &Loading) -> Result<Option<usize>> {
        let Some(last) = parts.clone().rfind(|&part| self.parts[part].1.rows > 0) else { return Ok(None) };
        let row = self.parts[last].1.rows - 1;
        let place = self.place((last, row));
        let (document, line) = self.line((last, row));
        let unbuilt: Vec<Column> = columns.iter().copied().filter(|(heading, _)| !heading.is_built).collect();
        let mut fetched = self.build(&unbuilt, last..last + 1, loading, Ok)?.into_iter().flatten();
        let array = |(heading, column): &Column| {
            if heading.is_built { Some(column.arrays[last].clone()) } else { fetched.next() }
        };
        let cells: Vec<ArrayRef> = columns.iter().filter_map(array).map(|array| array.slice(row, 1)).collect();
        let is_costly = |at: usize| !columns[at].0.is_built && !columns[at].1.is_plain();
        match totals::holds_sums(&cells, is_costly, |at| self.sum(columns[at], parts.clone(), loading))? {
            Verdict::Yes => {
                loading.note(format_args!(
                    "skipped {place}, which holds the sums of the rows above (override: --read footer={})",
                    document.footer_lines
                ));
                return Ok(Some(last));
            }
            Verdict::Unsure => {
                let problem = "holds the sums of the rows above, so it may be a total or a row of data".to_owned();
                return Err(with_footer_help(document, document.fault(line, (problem, String::new()))));
            }
            Verdict::No => {
                if let Some(label) = totals::label(&cells) {
                    loading.note(format_args!(
                        "kept {place}, \"{label}\", as a row of data (override: --read footer={})",
                        document.footer_lines + 1
                    ));
                }
            }
        }
        Ok(None)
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

/// Types every column. If some text stays on disk, it builds only those whose names are `is_wanted`.
pub fn read(documents: Vec<Document>, is_wanted: &dyn Fn(&str) -> bool, loading: &Loading) -> Result<Rows> {
    let mut headings = headings(&documents, loading)?;
    // Stored types are weighed only in columns that are built.
    let builds_later = documents.iter().any(|document| document.disk.is_some())
        && !documents.iter().any(|document| document.dialect.stores_types);
    headings.iter_mut().for_each(|heading| heading.is_built = !builds_later || is_wanted(&heading.name));
    let mut body = first_pass(documents, &headings, loading)?;
    note_skipped(&body, loading);
    let has_values =
        |heading: &Heading| body.cells(heading).any(|(cells, _)| cells.is_some_and(|cells| !cells.data_type.is_null()));
    headings.retain(|heading| !heading.is_blank || has_values(heading));
    let twins: Vec<Option<Twins>> =
        headings.iter().map(|heading| twins(&body, heading, loading)).collect::<Result<_>>()?;
    let plain_type =
        |(heading, twins): (&Heading, &Option<Twins>)| body.plain_type(heading).filter(|_| twins.is_none());
    let plain: Vec<Option<DataType>> = headings.iter().zip(&twins).map(plain_type).collect();
    restore_texts(&mut body, &headings, &plain, loading)?;
    let converted = convert(&body, &headings, &plain, &twins, loading)?;

    let columns: Vec<Column> = headings.iter().zip(&converted).collect();
    let mut rows: Vec<usize> = body.parts.iter().map(|(_, part)| part.rows).collect();
    let mut start = 0;
    for parts in body.parts.chunk_by(|a, b| a.0 == b.0).filter(|_| body.documents[0].options.footer.is_none()) {
        if let Some(last) = body.find_sums(start..start + parts.len(), &columns, loading)? {
            rows[last] -= 1;
        }
        start += parts.len();
    }

    let field = |(heading, column): &Column| {
        Field::new(&heading.name, column.data_type.clone(), true).with_metadata(column.remarks.clone())
    };
    let built_field = |column: &Column| {
        if column.0.is_built { field(column) } else { Field::new(&column.0.name, DataType::Null, true) }
    };
    let schema = Arc::new(Schema::new(columns.iter().map(built_field).collect::<Vec<_>>()));
    let batch = |(at, (document, _)): (usize, &(usize, TextPart))| {
        let nulls: ArrayRef = Arc::new(NullArray::new(rows[at]));
        let array = |column: &Converted| column.arrays.get(at).unwrap_or(&nulls).slice(0, rows[at]);
        let options = RecordBatchOptions::new().with_row_count(Some(rows[at]));
        let batch = RecordBatch::try_new_with_options(schema.clone(), converted.iter().map(array).collect(), &options);
        batch.map(|batch| (*document, batch)).map_err(|error| loading.failed(error))
    };
    let batches = body.parts.iter().enumerate().map(batch).collect::<Result<_>>()?;
    let fields: Vec<Field> = columns.iter().filter(|_| builds_later).map(field).collect();
    body.parts.iter_mut().zip(rows).for_each(|((_, part), rows)| part.rows = rows);
    let remainder = builds_later.then(|| Remainder {
        schema: Arc::new(Schema::new(fields)),
        is_built: headings.iter().map(|heading| heading.is_built).collect(),
        builder: Builder::new(body, headings, converted),
    });
    Ok(Rows { schema, batches, remainder })
}

fn first_pass(documents: Vec<Document>, headings: &[Heading], loading: &Loading) -> Result<Body> {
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
    let mut parts = Vec::new();
    for (position, document) in documents.iter().enumerate() {
        let as_text = flags(position, document.width, headings, needs_text);
        let builds = flags(position, document.width, headings, |at| headings[at].is_built);
        let requests: Vec<_> =
            as_text.into_iter().zip(builds).map(|(as_text, builds)| Some(Request { as_text, builds })).collect();
        parts.extend(read_parts(document, &requests, loading)?.into_iter().map(|part| (position, part)));
    }
    Ok(Body { documents, parts })
}

/// Reads again, as text, the parts that were parsed of a built column that is not plain as a whole.
fn restore_texts(body: &mut Body, headings: &[Heading], plain: &[Option<DataType>], loading: &Loading) -> Result<()> {
    let as_text: Vec<Vec<bool>> = (body.documents.iter().enumerate())
        .map(|(at, document)| flags(at, document.width, headings, |at| plain[at].is_none() && headings[at].is_built))
        .collect();
    body.parts.par_iter_mut().try_for_each(|(document, part)| {
        let request = |(cells, &wanted): (&Option<Cells>, &bool)| {
            let is_parsed =
                cells.as_ref().is_some_and(|cells| !matches!(cells.data_type, DataType::Null | DataType::Utf8View));
            (wanted && is_parsed).then_some(Request { as_text: true, builds: true })
        };
        let requests: Vec<Option<Request>> = part.columns.iter().zip(&as_text[*document]).map(request).collect();
        if requests.iter().all(Option::is_none) {
            return Ok(());
        }
        let before = part.bytes();
        let again = reread(&body.documents[*document], part, &requests, loading)?;
        part.columns
            .iter_mut()
            .zip(again)
            .filter(|(_, again)| again.is_some())
            .for_each(|(cells, again)| *cells = again);
        loading.grow(part.bytes().saturating_sub(before))
    })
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

/// A column that needed a second look, and its cells, built or not.
struct Surveyed<'a> {
    survey: Survey,
    parts: Vec<Texts>,
    unbuilt: Option<UnbuiltColumn<'a>>,
}

fn convert(
    body: &Body,
    headings: &[Heading],
    plain: &[Option<DataType>],
    twins: &[Option<Twins>],
    loading: &Loading,
) -> Result<Vec<Converted>> {
    let options = &body.documents[0].options;
    let untyped = headings.iter().zip(plain).filter(|(heading, plain)| plain.is_none() && !heading.is_built);
    let unbuilt = Unbuilt::new(body, untyped.map(|(heading, _)| heading).collect(), loading);
    let mut unbuilt_surveys = unbuilt.surveys()?.into_iter().enumerate();
    let survey = |(heading, plain): (&Heading, &Option<DataType>)| {
        loading.grow(0)?;
        Ok(if plain.is_some() {
            None
        } else if heading.is_built {
            let parts = body.texts(heading);
            Some(Surveyed { survey: Survey::of(&parts, heading.declared.as_ref(), options), parts, unbuilt: None })
        } else {
            unbuilt_surveys.next().map(|(position, survey)| Surveyed {
                survey,
                parts: Vec::new(),
                unbuilt: Some(UnbuiltColumn { among: &unbuilt, position }),
            })
        })
    };
    let surveys: Vec<Option<Surveyed>> = headings.iter().zip(plain).map(survey).collect::<Result<_>>()?;
    let shows = |mark| {
        surveys.iter().flatten().any(|column| matches!(&column.survey, Survey::Typed(reading, fit, true) if *reading == CellReading::Number(mark) && fit.code.or(fit.changed_text()).is_none()))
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
    let mut note_counts = Vec::new();
    let outcome: Result<()> = headings.iter().zip(plain).zip(surveys).try_for_each(|((heading, plain), survey)| {
        columns.push(match survey {
            Some(Surveyed { survey, parts, unbuilt }) => {
                let mut quoted = HashMap::new();
                if let Some(column) = unbuilt {
                    for spot in survey.spots() {
                        quoted.insert(spot, column.cell(spot)?);
                    }
                }
                let declared = heading.declared.as_ref();
                let twins = twins[columns.len()].as_ref();
                let place = &|spot| body.place(spot);
                TextColumn {
                    name: &heading.name,
                    parts: &parts,
                    unbuilt,
                    quoted,
                    twins,
                    declared,
                    options,
                    place,
                    loading,
                }
                .convert(survey, mark, &mut guesses)?
            }
            None => body.plain_column(heading, plain.as_ref().unwrap_or(&DataType::Null), loading)?,
        });
        note_counts.push(loading.activity.note_count());
        Ok(())
    });
    check_unbuilt(body, headings, &columns, &note_counts, loading)?;
    outcome?;
    guesses.report(options, loading);
    Ok(columns)
}

/// A value that its type cannot hold is an error, whether or not its column is ever built. The columns
/// share one pass, after which the notes about those past a faulty one are taken back.
fn check_unbuilt(
    body: &Body,
    headings: &[Heading],
    columns: &[Converted],
    note_counts: &[usize],
    loading: &Loading,
) -> Result<()> {
    let is_doubtful = |&at: &usize| !headings[at].is_built && columns[at].may_fail(&headings[at]);
    let positions: Vec<usize> = (0..columns.len()).filter(is_doubtful).collect();
    let doubtful: Vec<Column> = positions.iter().map(|&at| (&headings[at], &columns[at])).collect();
    for (at, outcome) in
        positions.into_iter().zip(body.build_each(&doubtful, 0..body.parts.len(), loading, |_| Ok(()))?)
    {
        outcome.inspect_err(|_| loading.activity.retract_notes(note_counts[at]))?;
    }
    Ok(())
}
