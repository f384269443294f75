//! Turns a column of text into what its survey found, and says what was guessed.

use std::collections::{BTreeSet, HashMap};

use datafusion::arrow::array::{ArrayRef, StringViewArray};
use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::error::ArrowError;
use datafusion::arrow::util::display::FormatOptions;
use rayon::prelude::*;

use super::body::{Converted, unconvertible};
use super::conversion;
use super::conversion::Conversion;
use super::infer::{CellReading, Fit, MOST_ODD_TEXTS, Spot, Survey, is_missing};
use super::spellings::Twins;
use super::unbuilt::UnbuiltColumn;
use crate::error::{Error, Result};
use crate::source::tables::{DecimalMark, Loading, ReadOptions, advice, flag, missing_list};
use crate::source::text::records::{Texts, UNSAVED};
use crate::source::text::values::{is_code, is_error, is_text_marker};
use crate::sql::{MERGED_SPELLINGS, ODD_CELLS, UNDECIDED, formatter};
use crate::text::{counted, listed, shorten};

/// What reinterpreting the columns amounted to, gathered so that each kind gets one note.
#[derive(Default)]
pub struct Guesses {
    /// Each column with an example.
    values: Vec<String>,
    markers: BTreeSet<String>,
    with_markers: Vec<String>,
    has_short_years: bool,
    has_percents: bool,
}

impl Guesses {
    pub fn report(&self, options: &ReadOptions, loading: &Loading) {
        if !self.values.is_empty() {
            let years = if self.has_short_years { "; years 00 to 68 are 2000 to 2068" } else { "" };
            let percents = if self.has_percents { "; 40% as text is 40, but a workbook stores it as 0.4" } else { "" };
            loading.note(format_args!(
                "read {}{years}{percents} (override: --read types=COLUMN:text)",
                listed(&self.values, 4)
            ));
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

    fn add_markers(&mut self, column: &str, mut markers: BTreeSet<String>, options: &ReadOptions) {
        markers.retain(|marker| !marker.is_empty() && !options.missing.contains(marker));
        self.with_markers.extend((!markers.is_empty()).then(|| column.to_owned()));
        self.markers.append(&mut markers);
    }
}

/// A column whose cells are still text, and what it takes to give them a type.
pub struct TextColumn<'a> {
    pub name: &'a str,
    /// None of them if the column is `unbuilt`.
    pub parts: &'a [Texts],
    pub unbuilt: Option<UnbuiltColumn<'a>>,
    /// The cells of an unbuilt column that its survey points to.
    pub quoted: HashMap<Spot, String>,
    pub twins: Option<&'a Twins>,
    pub declared: Option<&'a DataType>,
    pub options: &'a ReadOptions,
    /// Such as `line 7`.
    pub place: &'a (dyn Fn(Spot) -> String + Sync),
    pub loading: &'a Loading<'a>,
}

impl TextColumn<'_> {
    /// `mark` is what the file's other columns or its delimiter say of `1.234`.
    pub fn convert(
        &self,
        survey: Survey,
        mark: impl Fn(&str) -> Option<DecimalMark>,
        guesses: &mut Guesses,
    ) -> Result<Converted> {
        let name = self.name;
        let file = &self.loading.label;
        if let Some(spot) = self.find_value(|cell| cell == UNSAVED) {
            return self.unsaved(spot, guesses);
        }
        let (reading, fit) = match survey {
            Survey::Text => {
                if let Some(spot) = self.find_value(is_error).filter(|_| self.declared.is_none()) {
                    self.loading.note(format_args!(
                        "kept the error {} as a text of {name} (override: {})",
                        self.quote(spot),
                        flag("missing", self.cell(spot))
                    ));
                }
                return self.text(None, guesses);
            }
            Survey::Typed(reading, fit, _) => (reading, fit),
            // Under either mark it stays text.
            Survey::Ambiguous(both, _)
                if self.declared.is_none() && both.iter().all(|(_, fit)| fit.changed_text().is_some()) =>
            {
                both[0].clone()
            }
            Survey::Ambiguous(both, spot) if matches!(both[0].0, CellReading::Number(_)) => match mark(self.cell(spot))
            {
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
                let is_slip = fit.odd <= (fit.fitting / 10).max(2) || self.find_value(|_| true).is_some();
                return self.spoilt(cause, remedy(&fit.odd_texts), is_slip, guesses);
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
        if let Some(declared) = self.declared {
            return self.typed(reading, fit, declared.clone(), guesses);
        }
        let as_numbers = format!("{name}:double");
        let twins = self.twins.filter(|_| reading == CellReading::Number(DecimalMark::Point));
        let why = match (fit.code, fit.changed_text(), fit.data_type(reading)) {
            (None, None, Some(data_type)) if let Some(twins) = twins => {
                let cells = twins
                    .cells
                    .each_ref()
                    .map(|(spot, cell)| format!("\"{cell}\" on {}", (self.place)(*spot)))
                    .join(" and ");
                if !twins.are_quoted {
                    return self.typed(reading, fit, data_type, guesses).map(|numbers| self.merging(numbers, &cells));
                }
                self.loading.note(format_args!(
                    "kept {name} as text, since {cells} would be one number (override: {})",
                    flag("types", &as_numbers)
                ));
                format!("the quoted {cells}")
            }
            (None, None, Some(data_type)) => return self.typed(reading, fit, data_type, guesses),
            (None, None, None) => "numbers too long to keep every digit".to_owned(),
            (Some(spot), ..) => format!("codes such as {}", self.quote(spot)),
            (None, Some(spot), _) => {
                self.loading.note(format_args!(
                    "kept {name} as text, since {} is stored so (override: {})",
                    self.quote(spot),
                    flag("types", &as_numbers)
                ));
                format!("cells that are stored as text, such as {}", self.quote(spot))
            }
        };
        let remark = format!(
            "`{name}` in {file} is text, as it holds {why}; to read it as numbers, use {}",
            advice("types", &as_numbers)
        );
        self.text(Some((ODD_CELLS, remark)), guesses)
    }

    /// Says that two `cells` have become one of the numbers.
    fn merging(&self, mut numbers: Converted, cells: &str) -> Converted {
        let (name, file) = (self.name, &self.loading.label);
        let as_text = format!("{name}:text");
        self.loading
            .note(format_args!("in {name}, read {cells} as one number (override: {})", flag("types", &as_text)));
        let remark = format!(
            "`{name}` in {file} is read as numbers, so {cells} are equal\nif they are codes, use {}",
            advice("types", &as_text)
        );
        numbers.remarks.insert(MERGED_SPELLINGS.to_owned(), remark);
        numbers
    }

    /// The first cell that is stored as no text, is not missing, and is `wanted`.
    fn find_value(&self, wanted: impl Fn(&str) -> bool) -> Option<Spot> {
        self.parts.iter().enumerate().find_map(|(part, texts)| {
            let is_found = |&row: &usize| {
                let cell = texts.cells.value(row);
                texts.stored[row].is_value() && wanted(cell) && !is_missing(cell, self.options)
            };
            (0..texts.stored.len()).find(is_found).map(|row| (part, row))
        })
    }

    fn unsaved(&self, spot: Spot, guesses: &mut Guesses) -> Result<Converted> {
        let cause =
            format!("`{}` has a formula that was saved without its value, on {}", self.name, (self.place)(spot));
        let help = format!(
            "recalculate the workbook in a spreadsheet program and save it; to take what was saved in its place, \
             nothing or 0, use {}",
            advice("formulas", "saved")
        );
        let converted = self.undecided(format!("in {}, {cause}", self.loading.label), help, guesses)?;
        self.loading.note(format_args!("{cause}, so it cannot be computed with (override: --read formulas=saved)"));
        Ok(converted)
    }

    fn cell(&self, (part, row): Spot) -> &str {
        self.quoted.get(&(part, row)).map_or_else(|| self.parts[part].cells.value(row), String::as_str).trim()
    }

    fn quote(&self, spot: Spot) -> String {
        format!("\"{}\" on {}", shorten(self.cell(spot), 30), (self.place)(spot))
    }

    /// The column stays text, and whatever would compute with it is refused.
    fn undecided(&self, cause: String, help: String, guesses: &mut Guesses) -> Result<Converted> {
        if self.declared.is_some() {
            return Err(Error::new(cause).with_help(help));
        }
        // `sum` refuses any text before the question is reached, and then shows the odd cells.
        let mut converted = self.text(Some((ODD_CELLS, format!("{cause}; {help}"))), guesses)?;
        converted.remarks.insert(UNDECIDED.to_owned(), format!("{cause}\n{help}"));
        Ok(converted)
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
        let is_given = |cell: &str| self.options.missing.iter().any(|marker| marker == cell.trim());
        let is_marker = |cell: &str| match &self.options.nulls {
            _ if is_given(cell) => true,
            Some(markers) => markers.iter().any(|marker| marker == cell),
            None => self.declared.is_none() && is_text_marker(cell),
        };
        let seen = |part: &Texts| {
            part.cells.iter().flatten().filter(|cell| is_marker(cell)).map(String::from).collect::<BTreeSet<_>>()
        };
        let may_have = self.declared.is_none()
            || self.options.nulls.iter().flatten().chain(&self.options.missing).next().is_some();
        let mut markers: BTreeSet<String> = self.parts.par_iter().filter(|_| may_have).flat_map_iter(seen).collect();
        markers.extend(
            self.unbuilt.iter().flat_map(UnbuiltColumn::markers).filter(|cell| is_marker(cell)).map(String::from),
        );
        if markers.contains("NA") && self.options.nulls.is_none() && !is_given("NA") && self.holds_codes()? {
            self.loading.note(format_args!(
                "kept \"NA\" as a value of {}, which holds codes (override: --read missing=NA)",
                self.name
            ));
            markers.remove("NA");
        }
        let data_type = self.declared.cloned().unwrap_or(DataType::Utf8View);
        let arrays = self.each_part(|part| conversion::text(part, &markers, &data_type))?;
        guesses.add_markers(self.name, markers.clone(), self.options);
        let remarks = remark.map(|(key, text)| (key.to_owned(), text)).into_iter().collect();
        Ok(Converted { arrays, conversion: Conversion::Text(markers), data_type, remarks })
    }

    /// Whether most of the column's first words are codes.
    fn holds_codes(&self) -> Result<bool> {
        const ENOUGH_WORDS: usize = 1000;
        let is_word = |cell: &str| !is_text_marker(cell);
        let words: Vec<String> = match &self.unbuilt {
            Some(column) => column.first(ENOUGH_WORDS, |outline| outline.has_words, is_word)?,
            None => {
                let cells = self.parts.iter().flat_map(|part| &part.cells).flatten();
                cells.filter(|cell| is_word(cell)).take(ENOUGH_WORDS).map(String::from).collect()
            }
        };
        Ok(2 * words.iter().filter(|word| is_code(word)).count() > words.len())
    }

    fn typed(&self, reading: CellReading, fit: Fit, data_type: DataType, guesses: &mut Guesses) -> Result<Converted> {
        let convert = |part: &Texts| conversion::typed(part, reading, &data_type, self.options);
        let arrays = self.each_part(convert)?;
        let shown = |array: &ArrayRef, row: usize| formatter(array, &FormatOptions::new())?.value(row).try_to_string();
        if let Some((part, row)) = fit.dressed.filter(|_| self.declared.is_none()) {
            let value = match self.quoted.get(&(part, row)) {
                Some(cell) => convert(&Texts { cells: StringViewArray::from_iter_values([cell]), stored: Vec::new() })
                    .and_then(|array| shown(&array, 0)),
                None => shown(&arrays[part], row),
            };
            let value = value.unwrap_or_default();
            guesses.values.push(format!("{} \"{}\" as {value}", self.name, shorten(self.cell((part, row)), 30)));
            guesses.has_short_years |= fit.has_short_years;
            guesses.has_percents |= fit.units.iter().any(|(unit, _)| *unit == Some("%"));
        }
        guesses.add_markers(self.name, fit.markers, self.options);
        Ok(Converted { arrays, conversion: Conversion::Typed(reading), data_type, remarks: HashMap::new() })
    }

    fn each_part(&self, convert: impl Fn(&Texts) -> Result<ArrayRef, ArrowError> + Sync) -> Result<Vec<ArrayRef>> {
        let converted = self.parts.par_iter().map(|part| {
            self.loading.grow(0)?;
            convert(part).map_err(|error| unconvertible(self.name, error, self.loading))
        });
        converted.collect()
    }
}

/// What to do about odd cells. Advice that left one out, or cut one short, would not work.
fn remedy(odd_texts: &BTreeSet<String>) -> String {
    /// A longer list would be cut with the message that has it twice.
    const LONGEST_LIST: usize = 100;
    let list = missing_list(odd_texts);
    if odd_texts.len() > MOST_ODD_TEXTS || list.len() > LONGEST_LIST || list.contains(crate::text::is_active) {
        return "mend them, or list those that are to be read as missing, as in --read missing=A,B".to_owned();
    }
    format!("mend them, or have them read as missing with {}", advice("missing", &list))
}
