//! Gives a column of text its type, from every one of its cells.

use std::collections::BTreeSet;

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use rayon::prelude::*;

use crate::source::tables::{DateOrder, DecimalMark, ReadOptions};
use crate::source::text::records::{Stored, StoredCell, Texts};
use crate::source::text::values::{Clock, Moment, Number, is_error, is_marker};
use crate::sql::Infinity;

/// The sample that picks a column's readings comes from this many parts, as a file may be sorted.
pub const SAMPLED_PARTS: usize = 8;
/// The cells taken from each. Few will do, as every cell is then checked against the readings.
pub const SAMPLED_CELLS: usize = 24;

/// One way to read a column's cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CellReading {
    Number(DecimalMark),
    Moment(DateOrder),
    /// Times of day, or durations.
    Clock,
    Boolean,
}

pub fn boolean(cell: &str) -> Option<bool> {
    let is = |words: [&str; 2]| words.iter().any(|word| cell.trim().eq_ignore_ascii_case(word));
    is(["true", "yes"]).then_some(true).or(is(["false", "no"]).then_some(false))
}

/// The most different odd cells that advice will list.
pub const MOST_ODD_TEXTS: usize = 8;

impl CellReading {
    fn fits(self, cell: StoredCell) -> bool {
        match self {
            Self::Number(mark) => cell.number(mark, &mut String::new()).is_some(),
            Self::Moment(order) => Moment::read(cell.text, order).is_some() || Infinity::named(cell.text).is_some(),
            Self::Clock => Clock::read(cell.text).is_some(),
            Self::Boolean => boolean(cell.text).is_some(),
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Number(_) => "numbers",
            Self::Moment(_) => "dates",
            Self::Clock => "times",
            Self::Boolean => "booleans",
        }
    }
}

pub fn is_missing(cell: &str, options: &ReadOptions) -> bool {
    let is_among = |markers: &[String]| markers.iter().any(|marker| marker == cell.trim());
    is_among(&options.missing)
        || options.nulls.as_ref().map_or_else(|| is_marker(cell), |markers| cell.trim().is_empty() || is_among(markers))
}

/// Whether a cell says anything about its column's type.
pub fn is_present(cell: &str, options: &ReadOptions) -> bool {
    !is_missing(cell, options) && !is_error(cell)
}

/// The parts that are sampled, of so many.
pub fn spread(parts: usize) -> impl Iterator<Item = usize> {
    (0..parts).step_by(parts.div_ceil(SAMPLED_PARTS).max(1))
}

/// A cell, by its part and its row there.
pub type Spot = (usize, usize);

/// How a column fares under one reading.
#[derive(Clone, Debug, Default)]
pub struct Fit {
    pub fitting: usize,
    pub odd: usize,
    /// The first few that do not fit.
    pub odd_cells: Vec<Spot>,
    /// The different texts that do not fit, or just over [`MOST_ODD_TEXTS`] of them.
    pub odd_texts: BTreeSet<String>,
    /// How many of the odd cells are a spreadsheet's errors.
    errors: usize,
    /// The first that is not written plainly, and the first that looks like a code.
    pub dressed: Option<Spot>,
    pub code: Option<Spot>,
    /// The first that is stored as text, and that would be spelled otherwise as a number: `1.10`.
    respelled: Option<Spot>,
    /// The first whole numbers that are stored as text, spelled as `1` and as `1.0`.
    whole_texts: [Option<Spot>; 2],
    /// Each unit, and where it is first seen. Zero goes with any.
    pub units: Vec<(Option<&'static str>, Spot)>,
    pub markers: BTreeSet<String>,
    whole_digits: usize,
    has_fractions: bool,
    has_time: bool,
    has_durations: bool,
    has_nanoseconds: bool,
    pub has_short_years: bool,
    zones: [Option<Spot>; 2],
}

impl Fit {
    /// With `strictly` the look stops at the first cell that does not fit.
    pub fn of(parts: &[Texts], reading: CellReading, options: &ReadOptions, strictly: bool) -> Self {
        let look = |(part, cells)| Self::of_part(part, cells, reading, options, strictly);
        parts.par_iter().enumerate().map(look).reduce(Self::default, Self::and)
    }

    pub fn of_part(part: usize, cells: &Texts, reading: CellReading, options: &ReadOptions, strictly: bool) -> Self {
        let mut fit = Self::default();
        let mut plain = String::new();
        for (row, entry) in cells.entries().enumerate().filter_map(|(row, entry)| Some((row, entry?))) {
            let cell = entry.text;
            if is_missing(cell, options) {
                if !fit.markers.contains(cell.trim()) {
                    fit.markers.insert(cell.trim().to_owned());
                }
            } else if fit.add(entry, (part, row), reading, options, &mut plain).is_some() {
                fit.fitting += 1;
            } else {
                fit.odd += 1;
                fit.odd_cells.extend((fit.odd <= 4).then_some((part, row)));
                fit.errors += usize::from(is_error(cell));
                if fit.odd_texts.len() <= MOST_ODD_TEXTS {
                    fit.odd_texts.insert(cell.trim().to_owned());
                }
                if strictly {
                    break;
                }
            }
        }
        fit
    }

    fn add(
        &mut self,
        entry: StoredCell,
        spot: Spot,
        reading: CellReading,
        options: &ReadOptions,
        plain: &mut String,
    ) -> Option<()> {
        let cell = entry.text;
        let is_plain = match reading {
            CellReading::Boolean => boolean(cell).map(|_| cell.len() > 3)?,
            CellReading::Number(mark) => {
                let number = entry.number(mark, plain)?;
                self.code = self.code.or(number.is_code.then_some(spot));
                self.whole_digits = self.whole_digits.max(number.whole_digits);
                self.has_fractions |= !number.is_integer;
                if plain != "0" && self.units.iter().all(|(unit, _)| *unit != number.unit) {
                    self.units.push((number.unit, spot));
                }
                if entry.stored == Stored::Text && options.decimal != Some(DecimalMark::Comma) {
                    self.add_text(cell.trim(), spot, number, plain);
                }
                entry.stored != Stored::Text
                    && (plain.eq_ignore_ascii_case(cell.trim())
                        || cell.trim().parse::<f64>().is_ok_and(|read| plain.parse() == Ok(read)))
            }
            CellReading::Clock => {
                self.has_durations |= !Clock::read(cell)?.is_time_of_day() || entry.stored == Stored::Duration;
                entry.stored != Stored::Text
            }
            CellReading::Moment(_) if Infinity::named(cell).is_some() => true,
            CellReading::Moment(order) => {
                let moment = Moment::read(cell, order)?;
                self.has_time |= moment.time.is_some();
                self.has_nanoseconds |= moment.time.is_some_and(|time| time % 1000 != 0);
                self.has_short_years |= moment.has_short_year;
                self.zones[usize::from(moment.has_zone)].get_or_insert(spot);
                cell.trim().as_bytes().get(4) == Some(&b'-') && cell.trim().as_bytes()[2].is_ascii_digit()
            }
        };
        self.dressed = self.dressed.or((!is_plain).then_some(spot));
        Some(())
    }

    /// Takes in a number that is stored as text. One with a unit is an amount, however it is spelled.
    fn add_text(&mut self, text: &str, spot: Spot, number: Number, plain: &str) {
        if number.unit.is_some() || plain.ends_with("inf") {
            return;
        }
        let bare = text.strip_suffix(".0").unwrap_or(text);
        let is_kept = match number.is_integer {
            true => text == plain && text != "-0",
            false => plain.parse::<f64>().is_ok_and(|value| value.to_string() == bare),
        };
        if !is_kept {
            self.respelled.get_or_insert(spot);
        } else if !bare.contains('.') {
            self.whole_texts[usize::from(bare != text)].get_or_insert(spot);
        }
    }

    /// A cell that is stored as text, and that reading the column as numbers would change, or make
    /// equal to another.
    pub fn changed_text(&self) -> Option<Spot> {
        self.respelled.or(self.whole_texts[0].and(self.whole_texts[1]))
    }

    pub fn and(mut self, mut later: Self) -> Self {
        self.odd_cells.extend(later.odd_cells);
        self.odd_cells.truncate(4);
        later.units.retain(|(unit, _)| self.units.iter().all(|(known, _)| known != unit));
        self.units.extend(later.units);
        self.markers.append(&mut later.markers);
        self.odd_texts.append(&mut later.odd_texts);
        Self {
            fitting: self.fitting + later.fitting,
            odd: self.odd + later.odd,
            dressed: self.dressed.or(later.dressed),
            code: self.code.or(later.code),
            errors: self.errors + later.errors,
            respelled: self.respelled.or(later.respelled),
            whole_texts: [0, 1].map(|spelling| self.whole_texts[spelling].or(later.whole_texts[spelling])),
            has_durations: self.has_durations | later.has_durations,
            whole_digits: self.whole_digits.max(later.whole_digits),
            has_fractions: self.has_fractions | later.has_fractions,
            has_time: self.has_time | later.has_time,
            has_nanoseconds: self.has_nanoseconds | later.has_nanoseconds,
            has_short_years: self.has_short_years | later.has_short_years,
            zones: [0, 1].map(|zone| self.zones[zone].or(later.zones[zone])),
            ..self
        }
    }

    /// Two cells that cannot be of one column: dollars and euros, `5%` and `0.3`, or times with and
    /// without a zone.
    pub fn clash(&self) -> Option<[Spot; 2]> {
        let is_percent = self.units.iter().any(|(unit, _)| *unit == Some("%"));
        let mut units = self.units.iter().filter(|(unit, _)| unit.is_some() || is_percent).map(|(_, spot)| *spot);
        units.next().zip(units.next()).or(self.zones[0].zip(self.zones[1])).map(Into::into)
    }

    fn spots(&self) -> impl Iterator<Item = Spot> {
        let firsts = [self.dressed, self.code, self.changed_text()].into_iter().flatten();
        firsts.chain(self.clash().into_iter().flatten()).chain(self.odd_cells.iter().copied())
    }

    /// `None` if no type holds every digit.
    pub fn data_type(&self, reading: CellReading) -> Option<DataType> {
        let unit = if self.has_nanoseconds { TimeUnit::Nanosecond } else { TimeUnit::Microsecond };
        Some(match (reading, self.whole_digits) {
            (CellReading::Boolean, _) => DataType::Boolean,
            (CellReading::Clock, _) if self.has_durations => DataType::Duration(TimeUnit::Microsecond),
            (CellReading::Clock, _) => DataType::Time64(TimeUnit::Microsecond),
            (CellReading::Moment(_), _) if self.has_time => {
                DataType::Timestamp(unit, self.zones[1].map(|_| "+00:00".into()))
            }
            (CellReading::Moment(_), _) => DataType::Date32,
            (_, ..=17) if self.has_fractions => DataType::Float64,
            (_, ..=18) if !self.has_fractions => DataType::Int64,
            (_, ..=38) if !self.has_fractions => DataType::Decimal128(38, 0),
            _ => return None,
        })
    }
}

/// What a column's own cells say of it.
pub enum Survey {
    Text,
    /// Every cell fits this reading, and no other reads any differently. The flag is whether
    /// its rival was ruled out, which is evidence about the file's other columns.
    Typed(CellReading, Fit, bool),
    /// Every cell fits two readings, and this one is read differently by them.
    Ambiguous(Box<[(CellReading, Fit); 2]>, Spot),
    /// Most cells fit this reading.
    Spoilt(CellReading, Fit),
}

impl Survey {
    pub fn of(parts: &[Texts], declared: Option<&DataType>, options: &ReadOptions) -> Self {
        let readings = readings(parts, declared, options);
        let fit = |at: usize, strictly| Fit::of(parts, readings[at], options, strictly);
        let difference = |readings| {
            let spot = |(part, cells)| differing_row(cells, readings).map(|row| (part, row));
            parts.par_iter().enumerate().find_map_first(spot)
        };
        Self::choose(&readings, declared.is_some(), fit, difference)
    }

    /// `fit` is as [`Fit::of`] for the reading at a position. `difference` finds the first cell that two read differently.
    pub fn choose(
        readings: &[CellReading],
        is_declared: bool,
        fit: impl Fn(usize, bool) -> Fit,
        difference: impl Fn([CellReading; 2]) -> Option<Spot>,
    ) -> Self {
        let fits = readings.iter().enumerate().map(|(at, &reading)| (reading, fit(at, true)));
        let mut whole: Vec<(CellReading, Fit)> = fits.filter(|(_, fit)| fit.odd == 0).collect();
        if let [(first, _), (second, _)] = whole[..]
            && let Some(spot) = difference([first, second])
        {
            return Self::Ambiguous(Box::new([whole.remove(0), whole.remove(0)]), spot);
        }
        let is_decisive = whole.len() < readings.len();
        if let Some((reading, fit)) = whole.into_iter().next() {
            return Self::Typed(reading, fit, is_decisive);
        }
        let fits = readings.iter().enumerate().rev().map(|(at, &reading)| (reading, fit(at, false)));
        match fits.max_by_key(|(_, fit)| fit.fitting) {
            Some((reading, fit)) if fit.fitting >= fit.odd - fit.errors || is_declared => Self::Spoilt(reading, fit),
            _ => Self::Text,
        }
    }

    /// Every cell that a note or an error about the column may quote.
    pub fn spots(&self) -> Vec<Spot> {
        match self {
            Self::Text => Vec::new(),
            Self::Typed(_, fit, _) | Self::Spoilt(_, fit) => fit.spots().collect(),
            Self::Ambiguous(both, spot) => both.iter().flat_map(|(_, fit)| fit.spots()).chain([*spot]).collect(),
        }
    }
}

/// The readings that are worth trying: those of the kind that a spread of cells mostly is.
pub fn readings(parts: &[Texts], declared: Option<&DataType>, options: &ReadOptions) -> Vec<CellReading> {
    let marks = options.decimal.map_or(vec![DecimalMark::Point, DecimalMark::Comma], |mark| vec![mark]);
    let orders = options.dates.map_or(vec![DateOrder::Dmy, DateOrder::Mdy], |order| vec![order]);
    let numbers: Vec<CellReading> = marks.into_iter().map(CellReading::Number).collect();
    let moments: Vec<CellReading> = orders.into_iter().map(CellReading::Moment).collect();
    match declared {
        Some(DataType::Boolean) => return vec![CellReading::Boolean],
        Some(DataType::Date32 | DataType::Date64 | DataType::Timestamp(..)) => return moments,
        Some(DataType::Duration(_)) => return vec![CellReading::Clock],
        Some(declared) => return if declared.is_numeric() { numbers } else { Vec::new() },
        None => {}
    }
    fn present<'p>(part: &'p Texts, options: &'p ReadOptions) -> impl Iterator<Item = StoredCell<'p>> {
        part.entries().flatten().filter(|cell| is_present(cell.text, options))
    }
    let spread = spread(parts.len()).flat_map(|part| present(&parts[part], options).take(SAMPLED_CELLS));
    let mut sample: Vec<StoredCell> = spread.collect();
    if sample.is_empty() {
        sample.extend(parts.iter().flat_map(|part| present(part, options)).take(SAMPLED_CELLS));
    }
    let fitting = |readings: &Vec<CellReading>| {
        sample.iter().filter(|cell| readings.iter().any(|reading| reading.fits(**cell))).count()
    };
    // As text, `10:30` may be a score or a verse.
    let has_clocks = sample.iter().any(|cell| cell.stored.is_value() && CellReading::Clock.fits(*cell));
    let clocks = if has_clocks { vec![CellReading::Clock] } else { Vec::new() };
    let kinds = [vec![CellReading::Boolean], clocks, moments, numbers].map(|readings| (fitting(&readings), readings));
    let best = kinds
        .into_iter()
        .max_by_key(|(fitting, _)| *fitting)
        .filter(|(fitting, _)| *fitting > 0 && 3 * fitting >= sample.len());
    best.map(|(_, readings)| readings).unwrap_or_default()
}

/// The first row that the two readings read differently.
pub fn differing_row(cells: &Texts, readings: [CellReading; 2]) -> Option<usize> {
    let mut one = String::new();
    let mut other = String::new();
    let differs = |cell: Option<StoredCell>| match (cell, readings) {
        (Some(cell), [CellReading::Number(a), CellReading::Number(b)]) => {
            cell.number(a, &mut one).and(cell.number(b, &mut other)).is_some() && one != other
        }
        (Some(cell), [CellReading::Moment(a), CellReading::Moment(b)]) => {
            Moment::read(cell.text, a) != Moment::read(cell.text, b)
        }
        _ => false,
    };
    cells.entries().position(differs)
}
