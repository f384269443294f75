//! Surveys the columns that are not built, holding no more than a few of their parts at a time.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use datafusion::arrow::array::StringViewArray;
use parking_lot::Mutex;
use rayon::prelude::*;

use super::body::Body;
use super::cells::{Cells, Outline};
use super::infer;
use super::infer::{CellReading, Fit, SAMPLED_CELLS, SAMPLED_PARTS, Spot, Survey};
use crate::error::Result;
use crate::source::tables::Loading;
use crate::source::text::layout::Heading;
use crate::source::text::records::Texts;

/// The parts that are remembered: those that every column samples, and as many that notes quote from.
const REMEMBERED_PARTS: usize = 2 * SAMPLED_PARTS;

/// The columns that the quick readers could not type, and that no statement has asked for.
pub struct Unbuilt<'a> {
    body: &'a Body,
    headings: Vec<&'a Heading>,
    loading: &'a Loading<'a>,
    remembered: Mutex<HashMap<usize, Arc<Vec<Texts>>>>,
}

/// One of them.
#[derive(Clone, Copy)]
pub struct UnbuiltColumn<'a> {
    pub among: &'a Unbuilt<'a>,
    pub position: usize,
}

/// How some parts of a column fare under each of its readings.
struct Findings {
    fits: Vec<Fit>,
    /// The first cell that two readings read differently.
    difference: Option<Spot>,
}

impl Findings {
    fn and(self, later: Self) -> Self {
        let fits = self.fits.into_iter().zip(later.fits).map(|(fit, later)| fit.and(later)).collect();
        Self { fits, difference: self.difference.or(later.difference) }
    }
}

impl<'a> Unbuilt<'a> {
    pub fn new(body: &'a Body, headings: Vec<&'a Heading>, loading: &'a Loading<'a>) -> Self {
        Self { body, headings, loading, remembered: Mutex::default() }
    }

    /// One for each column. Columns of words take no pass over the text, and all others share one.
    pub fn surveys(&self) -> Result<Vec<Survey>> {
        let options = &self.body.documents[0].options;
        let readings = |(position, heading): (usize, &&Heading)| {
            let sample = UnbuiltColumn { among: self, position }.sample()?;
            Ok(infer::readings(&sample, heading.declared.as_ref(), options))
        };
        let readings: Vec<Vec<CellReading>> = self.headings.iter().enumerate().map(readings).collect::<Result<_>>()?;
        let tried: Vec<usize> = (0..readings.len()).filter(|&at| !readings[at].is_empty()).collect();
        let wanted: Vec<_> = tried.iter().map(|&at| (self.headings[at], true)).collect();
        let look = |part: usize| {
            self.body.reread(part, &wanted, self.loading, |at, cells, rows| {
                let texts = Cells::texts(cells, rows);
                let readings = &readings[tried[at]];
                let fits: Vec<Fit> =
                    readings.iter().map(|&reading| Fit::of_part(part, &texts, reading, options, false)).collect();
                let row = match readings[..] {
                    [one, other] if fits.iter().all(|fit| fit.odd == 0) => infer::differing_row(&texts, [one, other]),
                    _ => None,
                };
                Findings { fits, difference: row.map(|row| (part, row)) }
            })
        };
        let parts = if tried.is_empty() { 0 } else { self.body.parts.len() };
        let findings = (0..parts).into_par_iter().map(look).try_reduce_with(|earlier, later| {
            Ok(earlier.into_iter().zip(later).map(|(earlier, later)| earlier.and(later)).collect())
        });
        let mut surveys: Vec<Survey> = readings.iter().map(|_| Survey::Text).collect();
        for (&at, found) in tried.iter().zip(findings.transpose()?.unwrap_or_default()) {
            let is_declared = self.headings[at].declared.is_some();
            surveys[at] =
                Survey::choose(&readings[at], is_declared, |at, _| found.fits[at].clone(), |_| found.difference);
        }
        Ok(surveys)
    }

    fn part(&self, part: usize) -> Result<Arc<Vec<Texts>>> {
        if let Some(texts) = self.remembered.lock().get(&part) {
            return Ok(texts.clone());
        }
        let wanted: Vec<_> = self.headings.iter().map(|&heading| (heading, true)).collect();
        let texts =
            Arc::new(self.body.reread(part, &wanted, self.loading, |_, cells, rows| Cells::texts(cells, rows))?);
        let mut remembered = self.remembered.lock();
        if remembered.len() == REMEMBERED_PARTS {
            remembered.clear();
        }
        remembered.insert(part, texts.clone());
        Ok(texts)
    }
}

impl UnbuiltColumn<'_> {
    fn part(&self, part: usize) -> Result<StringViewArray> {
        Ok(self.among.part(part)?[self.position].cells.clone())
    }

    fn outlines(&self) -> impl Iterator<Item = (usize, &Outline)> {
        let cells = self.among.body.cells(self.among.headings[self.position]);
        cells.enumerate().filter_map(|(part, (cells, _))| Some((part, &cells?.outline)))
    }

    /// Parts from which [`infer::readings`] draws the cells that it would draw from the whole column.
    fn sample(&self) -> Result<Vec<Texts>> {
        let options = &self.among.body.documents[0].options;
        let texts = |cells| Texts { cells, stored: Vec::new() };
        let is_present = |cell: &str| infer::is_present(cell, options);
        let spread: Vec<StringViewArray> =
            infer::spread(self.among.body.parts.len()).map(|part| self.part(part)).collect::<Result<_>>()?;
        if spread.iter().flatten().flatten().any(is_present) {
            return Ok(spread.into_iter().map(texts).collect());
        }
        let first = self.first(SAMPLED_CELLS, |outline| outline.has_values, is_present)?;
        Ok(vec![texts(StringViewArray::from_iter_values(first))])
    }

    /// Up to `count` cells that are wanted. Only the parts that `may_have` one are read.
    pub fn first(
        &self,
        count: usize,
        may_have: impl Fn(&Outline) -> bool,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<Vec<String>> {
        let mut found = Vec::new();
        for (part, _) in self.outlines().filter(|(_, outline)| may_have(outline)) {
            let cells = self.part(part)?;
            let lacking = count - found.len();
            found.extend(cells.iter().flatten().filter(|cell| is_wanted(cell)).take(lacking).map(String::from));
            if found.len() == count {
                break;
            }
        }
        Ok(found)
    }

    /// The texts that may stand for a missing value.
    pub fn markers(&self) -> BTreeSet<&str> {
        self.outlines().flat_map(|(_, outline)| &outline.markers).map(String::as_str).collect()
    }

    pub fn cell(&self, (part, row): Spot) -> Result<String> {
        Ok(self.part(part)?.value(row).to_owned())
    }
}
