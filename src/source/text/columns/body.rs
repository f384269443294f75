//! The parts of all of a table's documents, and the building of columns from them.

use std::collections::HashMap;
use std::ops::Range;

use datafusion::arrow::array::{Array, ArrayRef};
use datafusion::arrow::datatypes::{DataType, TimeUnit};
use rayon::prelude::*;

use super::cells::{Cells, Request};
use super::conversion;
use super::conversion::Conversion;
use super::infer::Spot;
use super::parts::{TextPart, reread};
use crate::error::{Error, Result};
use crate::source::tables::Loading;
use crate::source::text::layout::{Document, Heading};

/// A table's documents and their parts, each with the position of its own document.
pub struct Body {
    pub documents: Vec<Document>,
    pub parts: Vec<(usize, TextPart)>,
}

/// A column with its type, and the metadata of its field.
pub struct Converted {
    /// One for each part, if the column was built.
    pub arrays: Vec<ArrayRef>,
    pub conversion: Conversion,
    pub data_type: DataType,
    pub remarks: HashMap<String, String>,
}

/// Where a column is, and what to make of its cells.
pub type Column<'a> = (&'a Heading, &'a Converted);

impl Converted {
    /// Whether a cell that fits the column's reading may still be out of its type's range.
    pub fn may_fail(&self, heading: &Heading) -> bool {
        match &self.conversion {
            Conversion::Plain(found) => *found != self.data_type,
            Conversion::Text(_) => !self.data_type.is_string(),
            Conversion::Typed(_) => {
                heading.declared.is_some() || matches!(self.data_type, DataType::Timestamp(TimeUnit::Nanosecond, _))
            }
        }
    }

    pub fn is_plain(&self) -> bool {
        matches!(self.conversion, Conversion::Plain(_))
    }
}

pub fn unconvertible(name: &str, error: impl std::fmt::Display, loading: &Loading) -> Error {
    loading.failed(format_args!("in the column `{name}`: {error}"))
}

impl Body {
    /// What the first pass left of a column in each part, with the part's number of rows.
    pub fn cells<'a>(&'a self, heading: &'a Heading) -> impl Iterator<Item = (Option<&'a Cells>, usize)> {
        self.parts.iter().map(|(document, part)| {
            (heading.positions[*document].and_then(|column| part.columns[column].as_ref()), part.rows)
        })
    }

    pub fn line(&self, (part, row): Spot) -> (&Document, usize) {
        let (document, part) = &self.parts[part];
        (&self.documents[*document], part.line(row))
    }

    pub fn place(&self, spot: Spot) -> String {
        let (document, line) = self.line(spot);
        let place = document.place(line);
        if self.documents.len() > 1 { format!("{place} of {}", document.label) } else { place }
    }

    /// Reads some columns of a part again, each as text or not, and gives each to `take` with its position.
    pub fn reread<T>(
        &self,
        part: usize,
        wanted: &[(&Heading, bool)],
        loading: &Loading,
        take: impl Fn(usize, Option<&Cells>, usize) -> T,
    ) -> Result<Vec<T>> {
        let (position, part) = &self.parts[part];
        let document = &self.documents[*position];
        let mut requests: Vec<Option<Request>> = vec![None; document.width];
        for &(heading, as_text) in wanted {
            if let Some(column) = heading.positions[*position] {
                requests[column] = Some(Request { as_text, builds: true });
            }
        }
        let columns = reread(document, part, &requests, loading)?;
        let cells = |heading: &Heading| heading.positions[*position].and_then(|column| columns[column].as_ref());
        Ok(wanted.iter().enumerate().map(|(at, (heading, _))| take(at, cells(heading), part.rows)).collect())
    }

    /// Builds columns in one pass over some parts. For each, it returns what `keep` makes of each part's array.
    pub fn build<T: Send>(
        &self,
        columns: &[Column],
        parts: Range<usize>,
        loading: &Loading,
        keep: impl Fn(ArrayRef) -> Result<T> + Sync,
    ) -> Result<Vec<Vec<T>>> {
        self.build_each(columns, parts, loading, keep)?.into_iter().collect()
    }

    /// The same, with an outcome for each column.
    pub fn build_each<T: Send>(
        &self,
        columns: &[Column],
        parts: Range<usize>,
        loading: &Loading,
        keep: impl Fn(ArrayRef) -> Result<T> + Sync,
    ) -> Result<Vec<Result<Vec<T>>>> {
        if columns.is_empty() {
            return Ok(Vec::new());
        }
        let options = &self.documents[0].options;
        let wanted: Vec<_> = columns.iter().map(|(heading, column)| (*heading, !column.is_plain())).collect();
        let convert = |at: usize, cells: Option<&Cells>, rows: usize| {
            let Converted { conversion, data_type, .. } = columns[at].1;
            let array = match conversion {
                Conversion::Plain(found) => conversion::plain(&Cells::values(cells, rows), found, data_type),
                Conversion::Text(markers) => conversion::text(&Cells::texts(cells, rows), markers, data_type),
                Conversion::Typed(reading) => {
                    conversion::typed(&Cells::texts(cells, rows), *reading, data_type, options)
                }
            };
            // A row of sums that was left out is still in the text.
            keep(array.map_err(|error| unconvertible(&columns[at].0.name, error, loading))?.slice(0, rows))
        };
        let parts = parts.into_par_iter().map(|part| self.reread(part, &wanted, loading, convert));
        let mut parts: Vec<_> = parts.map(|part| part.map(Vec::into_iter)).collect::<Result<_>>()?;
        let column = |_| parts.iter_mut().filter_map(Iterator::next).collect::<Vec<_>>().into_iter().collect();
        Ok(columns.iter().map(column).collect())
    }
}

/// What it takes to build any of a table's columns later.
pub struct Builder {
    body: Body,
    columns: Vec<(Heading, Converted)>,
}

impl Builder {
    pub fn new(mut body: Body, headings: Vec<Heading>, mut columns: Vec<Converted>) -> Self {
        body.parts.retain(|(_, part)| part.rows > 0);
        body.parts.iter_mut().for_each(|(_, part)| part.forget_rows());
        columns.iter_mut().for_each(|column| column.arrays.clear());
        Self { body, columns: headings.into_iter().zip(columns).collect() }
    }

    /// The columns at these positions, each with an array for every part that has rows.
    pub fn build(&self, positions: &[usize], loading: &Loading) -> Result<Vec<Vec<ArrayRef>>> {
        let columns: Vec<Column> = positions.iter().map(|&at| (&self.columns[at].0, &self.columns[at].1)).collect();
        let counted = |array: ArrayRef| loading.grow(array.get_array_memory_size()).map(|()| array);
        self.body.build(&columns, 0..self.body.parts.len(), loading, counted)
    }

    /// The text of those documents that could not stay on disk.
    pub fn bytes(&self) -> usize {
        self.body.documents.iter().map(|document| document.text.len()).sum()
    }
}
