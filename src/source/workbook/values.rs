//! Spells a cell's value, and says what its number format makes of it.

use calamine::{Data, ExcelDateTime};
use chrono::{Datelike, NaiveTime};

use super::sheet::{Place, SheetCell};
use crate::source::text::{Clock, Stored};

const SECONDS_A_DAY: f64 = 86_400.0;
/// A cell that shows only hours is a duration up to so many days, and past that a date and a time.
const LONGEST_CLOCK: f64 = 3650.0;
/// From here on a number is written with an exponent, as its last digits mean nothing.
const HUGE: f64 = 1e18;

/// What a number format shows, where that matters.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Shown {
    #[default]
    Other,
    Percent,
    /// Hours, minutes or seconds, and no date.
    Clock,
}

impl Shown {
    pub fn by(format: &str) -> Self {
        let mut codes = String::new();
        let mut characters = format.chars();
        while let Some(character) = characters.next() {
            match character {
                '"' => _ = characters.find(|&c| c == '"'),
                '[' => _ = characters.find(|&c| c == ']'),
                '\\' | '_' | '*' => _ = characters.next(),
                code => codes.push(code.to_ascii_lowercase()),
            }
        }
        if codes.contains('%') {
            Self::Percent
        } else if codes.contains(['h', 's']) && !codes.contains(['d', 'y']) {
            Self::Clock
        } else {
            Self::Other
        }
    }
}

/// `None` if it is empty.
pub fn cell((row, column): Place, value: &Data, shown: Shown) -> Option<SheetCell> {
    let (stored, text) = match value {
        Data::String(text) => (Stored::Text, text.clone()),
        Data::DateTime(serial) => moment(serial, shown),
        // OpenDocument has one type for both, so there the column's other cells decide.
        Data::DurationIso(text) => match iso_seconds(text) {
            Some(seconds) => (Stored::Value, Clock::of_seconds(seconds).to_string()),
            None => (Stored::Text, text.clone()),
        },
        Data::Float(number) if number.abs() >= HUGE => (Stored::Value, format!("{number:e}")),
        // A spreadsheet shows 15 digits, and its users mean those: 0.1 + 0.2 is 0.3.
        Data::Float(number) if number.fract() != 0.0 => {
            (Stored::Value, format!("{number:.14e}").parse::<f64>().unwrap_or(*number).to_string())
        }
        other => (Stored::Value, other.to_string()),
    };
    (!text.is_empty()).then_some(SheetCell { row, column, stored, text })
}

fn moment(serial: &ExcelDateTime, shown: Shown) -> (Stored, String) {
    /// Past the year 9999, where spreadsheets end.
    const LAST_DAY: f64 = 3e6;
    let days = serial.as_f64();
    let clock = || Clock::of_seconds(days * SECONDS_A_DAY).to_string();
    if serial.is_duration() {
        return (Stored::Duration, clock());
    } else if days.abs() < if shown == Shown::Clock { LONGEST_CLOCK } else { 1.0 } {
        return (Stored::Value, clock());
    }
    let Some(mut time) = (days.abs() < LAST_DAY).then(|| serial.as_datetime()).flatten() else {
        return (Stored::Value, days.to_string());
    };
    // calamine allows for Excel's 29 February 1900 even before 1900, where no writer does.
    if time.year() < 1900 {
        time -= chrono::TimeDelta::days(1);
    }
    (Stored::Value, if time.time() == NaiveTime::MIN { time.date().to_string() } else { time.to_string() })
}

/// The length of `PT40H30M00S` or `-P1DT2H`.
fn iso_seconds(duration: &str) -> Option<f64> {
    let unsigned = duration.strip_prefix('-').unwrap_or(duration);
    let designators = unsigned.strip_prefix('P')?;
    let (days, mut time) = designators.split_once('T').unwrap_or((designators, ""));
    let mut seconds = if days.is_empty() { 0.0 } else { days.strip_suffix('D')?.parse::<f64>().ok()? * SECONDS_A_DAY };
    for (letter, size) in [('H', 3600.0), ('M', 60.0), ('S', 1.0)] {
        if let Some((count, rest)) = time.split_once(letter) {
            seconds += count.parse::<f64>().ok()? * size;
            time = rest;
        }
    }
    time.is_empty().then_some(if unsigned.len() < duration.len() { -seconds } else { seconds })
}
