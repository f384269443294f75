//! Turns a column of text into what its survey found, and says what was guessed.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, BooleanArray, Date32Array, Int64Array, StringBuilder, StringViewArray,
};
use datafusion::arrow::compute::{CastOptions, cast_with_options, nullif};
use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::arrow::error::ArrowError;
use rayon::prelude::*;

use super::dates::Moment;
use super::infer::{Fit, Reading, Spot, Survey, boolean, is_missing};
use super::missing::{is_code, is_text_marker};
use super::numbers::Number;
use crate::error::{Error, Result};
use crate::plan::{ODD_CELLS, UNDECIDED};
use crate::source::options::{DecimalMark, ReadOptions, advice};
use crate::source::table::Loading;
use crate::text::{counted, listed, shorten};

/// What reinterpreting the columns amounted to, gathered so that each kind gets one note.
#[derive(Default)]
pub struct Guesses {
    /// Each column with an example.
    values: Vec<String>,
    markers: BTreeSet<String>,
    with_markers: Vec<String>,
    has_short_years: bool,
}

impl Guesses {
    pub fn report(&self, options: &ReadOptions, loading: &Loading) {
        if !self.values.is_empty() {
            let years = if self.has_short_years { "; years 00 to 68 are 2000 to 2068" } else { "" };
            loading.note(format_args!("read {}{years} (override: --read types=COLUMN:text)", listed(&self.values, 4)));
        }
        if !self.markers.is_empty() && options.nulls.is_none() {
            let markers: Vec<String> = self.markers.iter().map(|marker| format!("\"{marker}\"")).collect();
            loading.note(format_args!(
                "read {} as missing in {} (override: --read nulls=A,B)",
                listed(&markers, 4),
                listed(&self.with_markers, 5)
            ));
        }
    }

    fn add_markers(&mut self, column: &str, mut markers: BTreeSet<String>) {
        markers.remove("");
        self.with_markers.extend((!markers.is_empty()).then(|| column.to_owned()));
        self.markers.append(&mut markers);
    }
}

pub struct Column<'a> {
    pub name: &'a str,
    pub parts: &'a [StringViewArray],
    pub declared: Option<&'a DataType>,
    pub options: &'a ReadOptions,
    /// Such as `line 7`.
    pub place: &'a (dyn Fn(Spot) -> String + Sync),
    pub loading: &'a Loading<'a>,
}

pub struct Converted {
    pub arrays: Vec<ArrayRef>,
    pub data_type: DataType,
    pub remarks: HashMap<String, String>,
}

const STRICT: CastOptions =
    CastOptions { safe: false, format_options: datafusion::arrow::util::display::FormatOptions::new() };

impl Column<'_> {
    /// `mark` is what the file's other columns or its delimiter say of `1.234`.
    pub fn convert(
        &self,
        survey: Survey,
        mark: impl Fn(&str) -> Option<DecimalMark>,
        guesses: &mut Guesses,
    ) -> Result<Converted> {
        let (name, file) = (self.name, &self.loading.label);
        let (reading, fit) = match survey {
            Survey::Text => return self.text(None, guesses),
            Survey::Typed(reading, fit, _) => (reading, fit),
            Survey::Ambiguous(both, spot) if matches!(both[0].0, Reading::Number(_)) => match mark(self.cell(spot)) {
                Some(DecimalMark::Point) => both[0].clone(),
                Some(DecimalMark::Comma) => both[1].clone(),
                None => {
                    let cause =
                        format!("in {file}, the column `{name}` may have decimals or thousands: {}", self.quote(spot));
                    return self.undecided(
                        cause,
                        format!("name the decimal mark, point or comma, with {}", advice("decimal", "comma")),
                        guesses,
                    );
                }
            },
            Survey::Ambiguous(_, spot) => {
                let cause = format!(
                    "in {file}, the dates of `{name}` may have the day or the month first: {}",
                    self.quote(spot)
                );
                return self.undecided(
                    cause,
                    format!("name the order, dmy or mdy, with {}", advice("dates", "dmy")),
                    guesses,
                );
            }
            Survey::Spoilt(reading, fit) => {
                let cells: Vec<String> = fit.odd_cells.iter().map(|&spot| self.quote(spot)).collect();
                let more = if fit.odd > cells.len() { ", ..." } else { "" };
                let cause = format!(
                    "`{name}` holds {} but for {}: {}{more}",
                    reading.noun(),
                    counted(fit.odd, "cell"),
                    cells.join(", ")
                );
                let remedy = format!(
                    "mend them, or have them read as missing with {}",
                    advice("nulls", &shorten(self.cell(fit.odd_cells[0]), 20))
                );
                return self.spoilt(cause, remedy, fit.odd <= (fit.fitting / 10).max(2), guesses);
            }
        };
        if let Some([one, other]) = fit.clash() {
            let cause = format!(
                "`{name}` holds {} of two kinds: {} and {}",
                reading.noun(),
                self.quote(one),
                self.quote(other)
            );
            return self.spoilt(cause, "write them all alike".to_owned(), true, guesses);
        }
        match (self.declared.cloned().or(fit.data_type(reading)), fit.code.filter(|_| self.declared.is_none())) {
            (Some(data_type), None) => self.typed(reading, fit, data_type, guesses),
            (_, code) => {
                let why = code.map_or("numbers too long to keep every digit".to_owned(), |spot| {
                    format!("codes such as {}", self.quote(spot))
                });
                let remark = format!(
                    "`{name}` in {file} is text, as it holds {why}; to read it as numbers, use {}",
                    advice("types", &format!("{name}:double"))
                );
                self.text(Some((ODD_CELLS, remark)), guesses)
            }
        }
    }

    fn cell(&self, (part, row): Spot) -> &str {
        self.parts[part].value(row).trim()
    }

    fn quote(&self, spot: Spot) -> String {
        format!("\"{}\" on {}", shorten(self.cell(spot), 30), (self.place)(spot))
    }

    /// The column stays text, and whatever would compute with it is refused.
    fn undecided(&self, cause: String, help: String, guesses: &mut Guesses) -> Result<Converted> {
        if self.declared.is_some() {
            return Err(Error::new(cause).with_help(help));
        }
        self.text(Some((UNDECIDED, format!("{cause}\n{help}"))), guesses)
    }

    fn spoilt(&self, cause: String, remedy: String, is_slip: bool, guesses: &mut Guesses) -> Result<Converted> {
        if self.declared.is_some() {
            return Err(self.loading.failed(cause).with_help(remedy));
        } else if is_slip {
            self.loading.note(format_args!("{cause}; so it is text"));
        }
        self.text(Some((ODD_CELLS, format!("in {}, {cause}; {remedy}", self.loading.label))), guesses)
    }

    fn text(&self, remark: Option<(&str, String)>, guesses: &mut Guesses) -> Result<Converted> {
        let is_marker = |cell: &str| match &self.options.nulls {
            Some(markers) => markers.iter().any(|marker| marker == cell),
            None => self.declared.is_none() && is_text_marker(cell),
        };
        let seen = |part: &StringViewArray| {
            part.iter().flatten().filter(|cell| is_marker(cell)).map(String::from).collect::<BTreeSet<_>>()
        };
        let may_have =
            self.declared.is_none() || self.options.nulls.as_ref().is_some_and(|markers| !markers.is_empty());
        let mut markers: BTreeSet<String> = self.parts.par_iter().filter(|_| may_have).flat_map_iter(seen).collect();
        if markers.contains("NA") && self.options.nulls.is_none() {
            let others = self.parts.iter().flatten().flatten().filter(|cell| !is_text_marker(cell)).take(1000);
            let (codes, all) = others.fold((0, 0), |(codes, all), cell| (codes + usize::from(is_code(cell)), all + 1));
            if 2 * codes > all {
                self.loading.note(format_args!(
                    "kept \"NA\" as a value of {}, which holds codes (override: --read nulls=NA)",
                    self.name
                ));
                markers.remove("NA");
            }
        }
        let data_type = self.declared.cloned().unwrap_or(DataType::Utf8View);
        let arrays = self.each_part(|part| {
            let is_missing = |cell: &str| markers.contains(cell);
            let texts = if markers.is_empty() {
                Arc::new(part.clone())
            } else {
                nullif(part, &BooleanArray::from_unary(part, is_missing))?
            };
            cast_with_options(&texts, &data_type, &STRICT)
        })?;
        guesses.add_markers(self.name, markers);
        Ok(Converted {
            arrays,
            data_type,
            remarks: remark.map(|(key, text)| (key.to_owned(), text)).into_iter().collect(),
        })
    }

    fn typed(&self, reading: Reading, fit: Fit, data_type: DataType, guesses: &mut Guesses) -> Result<Converted> {
        let arrays = self.each_part(|part| {
            let cells = part.iter().map(|cell| cell.filter(|cell| !is_missing(cell, self.options)));
            match (reading, &data_type) {
                (Reading::Boolean, _) => Ok(Arc::new(cells.map(|cell| boolean(cell?)).collect::<BooleanArray>())),
                (Reading::Number(mark), _) => {
                    let (mut plain, mut texts) =
                        (String::new(), StringBuilder::with_capacity(part.len(), 8 * part.len()));
                    cells.for_each(|cell| {
                        texts.append_option(cell.and_then(|cell| Number::read(cell, mark, &mut plain)).map(|_| &plain))
                    });
                    cast_with_options(&texts.finish(), &data_type, &STRICT)
                }
                (Reading::Moment(order), DataType::Timestamp(unit, _)) => {
                    let ticks = cells.map(|cell| {
                        cell.and_then(|cell| Moment::read(cell, order)).map(|moment| ticks(moment, *unit)).transpose()
                    });
                    cast_with_options(&ticks.collect::<Result<Int64Array, _>>()?, &data_type, &STRICT)
                }
                (Reading::Moment(order), _) => {
                    let days: Date32Array = cells.map(|cell| Some(Moment::read(cell?, order)?.days)).collect();
                    cast_with_options(&days, &data_type, &STRICT)
                }
            }
        })?;
        if let Some((part, row)) = fit.dressed.filter(|_| self.declared.is_none()) {
            let value = datafusion::arrow::util::display::array_value_to_string(&arrays[part], row).unwrap_or_default();
            guesses.values.push(format!("{} \"{}\" as {value}", self.name, shorten(self.cell((part, row)), 30)));
            guesses.has_short_years |= fit.has_short_years;
        }
        guesses.add_markers(self.name, fit.markers);
        Ok(Converted { arrays, data_type, remarks: HashMap::new() })
    }

    fn each_part(
        &self,
        convert: impl Fn(&StringViewArray) -> Result<ArrayRef, ArrowError> + Sync,
    ) -> Result<Vec<ArrayRef>> {
        let converted = self.parts.par_iter().map(|part| {
            self.loading.grow(0)?;
            convert(part).map_err(|error| self.loading.failed(format_args!("in the column `{}`: {error}", self.name)))
        });
        converted.collect()
    }
}

fn ticks(moment: Moment, unit: TimeUnit) -> Result<i64, ArrowError> {
    let nanoseconds = i128::from(moment.days) * 86_400_000_000_000 + i128::from(moment.time.unwrap_or(0));
    let size = match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    };
    i64::try_from(nanoseconds.div_euclid(size))
        .map_err(|_| ArrowError::CastError("nanoseconds only reach from 1678 to 2261".to_owned()))
}
