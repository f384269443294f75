//! Dates as people write them: ISO, day first, month first or with a month's name, and any time.

use chrono::{NaiveDate, NaiveTime, Timelike};

use crate::source::tables::DateOrder;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// The first two digits of a year from here on are no month, so eight digits have their year at only one end.
const FIRST_COMPACT_YEAR: u32 = 1300;

fn days(year: u32, month: u32, day: u32) -> Option<i32> {
    NaiveDate::from_ymd_opt(year as i32, month, day).map(|date| date.to_epoch_days())
}

/// Exactly `2024-12-31`, as days since 1970.
#[inline]
pub fn plain_date(cell: &[u8]) -> Option<i32> {
    let [_, _, _, _, b'-', _, _, b'-', _, _] = cell else { return None };
    let number = |digits: &[u8]| {
        digits.iter().try_fold(0, |size, digit| digit.is_ascii_digit().then(|| size * 10 + u32::from(digit - b'0')))
    };
    days(number(&cell[..4])?, number(&cell[5..7])?, number(&cell[8..])?)
}

/// A date, perhaps with a time of day.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    /// Since 1970.
    pub days: i32,
    /// Nanoseconds past midnight, if it has a time. With a zone these are UTC's, and may leave the day.
    pub time: Option<i64>,
    pub has_zone: bool,
    pub has_short_year: bool,
}

/// The part of a cell that is yet to be read.
struct DateCursor<'a>(&'a str);

impl<'a> DateCursor<'a> {
    fn take(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.find(|c| !wanted(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    fn digits(&mut self) -> &'a str {
        self.take(|c| c.is_ascii_digit())
    }

    fn letters(&mut self) -> &'a str {
        self.take(|c| c.is_ascii_alphabetic())
    }

    fn eat(&mut self, any: &[char]) -> bool {
        self.0.strip_prefix(any).map(|rest| self.0 = rest).is_some()
    }

    fn two_digits(&mut self) -> Option<u32> {
        let (digits, rest) =
            self.0.split_at_checked(2).filter(|(digits, _)| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
        self.0 = rest;
        digits.parse().ok()
    }
}

fn named(word: &str, names: &[&str]) -> Option<u32> {
    let fits = |name: &&str| {
        (word.len() == 3 || word.len() == name.len() || word.eq_ignore_ascii_case("sept"))
            && name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
    };
    names.iter().position(fits).map(|position| position as u32 + 1)
}

impl Moment {
    /// The order only matters for three numbers that do not begin with a year of four digits.
    pub fn read(cell: &str, order: DateOrder) -> Option<Self> {
        if let Some(spaced) = with_separators(cell.trim(), order) {
            return Self::read(&spaced, order);
        }
        let mut cursor = DateCursor(cell.trim());
        if named(DateCursor(cursor.0).letters(), &WEEKDAYS).is_some() {
            cursor.letters();
            cursor.take(|c| c == ',' || c == ' ');
        }
        let mut parts = [""; 3];
        let mut gaps = [""; 3];
        for (position, (part, gap)) in parts.iter_mut().zip(&mut gaps).enumerate() {
            *gap = if position > 0 { cursor.take(|c| " ,./-".contains(c)) } else { "" };
            *part = if cursor.0.starts_with(|c: char| c.is_ascii_digit()) { cursor.digits() } else { cursor.letters() };
            if position < 2 && ["st", "nd", "rd", "th"].contains(&DateCursor(cursor.0).letters()) {
                cursor.letters();
            }
        }
        let is_numeric = gaps[1] == gaps[2] && matches!(gaps[1].trim_end(), "-" | "/" | ".");
        let (year, month, day) = match (parts, parts.map(|part| named(part, &MONTHS)), order) {
            ([_, day, year], [Some(month), ..], _) => (year, month, day),
            ([year, _, day], [_, Some(month), _], _) if year.len() == 4 => (year, month, day),
            ([day, _, year], [_, Some(month), _], _) => (year, month, day),
            ([_, month, _], ..) if !is_numeric || month.len() > 2 && order != DateOrder::Ymd => {
                return None;
            }
            ([year, month, day], ..) if year.len() == 4 || order == DateOrder::Ymd => (year, month.parse().ok()?, day),
            ([day, month, year], _, DateOrder::Dmy) | ([month, day, year], ..) => {
                (year, month.parse().ok().filter(|_| month.len() <= 2)?, day)
            }
        };
        // `1.2.10` is a version, not a date in 2010.
        let is_version = year.len() == 2 && gaps[1] == "." && parts.iter().any(|part| part.len() < 2);
        let number: u32 = year.parse().ok().filter(|_| matches!(year.len(), 2 | 4) && day.len() <= 2 && !is_version)?;
        let century = match (year.len(), number) {
            (4, _) => 0,
            (_, ..69) => 2000,
            _ => 1900,
        };
        let mut moment = Self {
            days: days(century + number, month, day.parse().ok()?)?,
            time: None,
            has_zone: false,
            has_short_year: century > 0,
        };
        if !cursor.0.is_empty() {
            // SAS and web servers put a colon before the time.
            (!cursor.take(|c| " ,T:".contains(c)).is_empty()).then_some(())?;
            let (time, offset) = time(&mut cursor)?;
            moment.time = Some(time - offset.unwrap_or(0) * 1_000_000_000);
            moment.has_zone = offset.is_some();
        }
        cursor.0.is_empty().then_some(moment)
    }
}

/// `20241231`, perhaps with a time such as `T235900`, in ISO's longer form. Only where the digits cannot begin with
/// the year does the order matter.
fn with_separators(cell: &str, order: DateOrder) -> Option<String> {
    let mut cursor = DateCursor(cell);
    let (date, mut time) = Some(cursor.digits()).filter(|digits| matches!(digits.len(), 8 | 12 | 14))?.split_at(8);
    let is_date = |[year, month, day]: &[&str; 3]| {
        let number = |digits: &str| digits.parse().unwrap_or(0);
        (number(year) >= FIRST_COMPACT_YEAR || date == "00010101")
            && days(number(year), number(month), number(day)).is_some()
    };
    let year_last = match order {
        DateOrder::Mdy => [&date[4..], &date[..2], &date[2..4]],
        _ => [&date[4..], &date[2..4], &date[..2]],
    };
    let date = [[&date[..4], &date[4..6], &date[6..]], year_last].into_iter().find(is_date)?.join("-");
    let mut ahead = DateCursor(cursor.0);
    if time.is_empty()
        && ahead.eat(&['T', ' ', '_'])
        && let digits = ahead.digits()
        && matches!(digits.len(), 4 | 6)
    {
        (time, cursor) = (digits, ahead);
    }
    let clock: Vec<&str> = (0..time.len()).step_by(2).map(|at| &time[at..at + 2]).collect();
    Some(format!("{date}{}{}{}", if time.is_empty() { "" } else { " " }, clock.join(":"), cursor.0))
}

/// Nanoseconds past midnight, and the zone's offset in seconds if one is given.
fn time(cursor: &mut DateCursor) -> Option<(i64, Option<i64>)> {
    let mut hour: u32 = Some(cursor.digits()).filter(|digits| digits.len() <= 2)?.parse().ok()?;
    let minute = cursor.eat(&[':']).then(|| cursor.two_digits())??;
    let second = if cursor.eat(&[':']) { cursor.two_digits()? } else { 0 };
    let fraction = if cursor.eat(&['.', ',']) { cursor.digits() } else { "" };
    let nanoseconds = format!("{fraction:0<9}").parse().ok().filter(|_| fraction.len() <= 9)?;
    let mut zone = None;
    while !cursor.0.is_empty() {
        cursor.take(char::is_whitespace);
        let is_west = cursor.0.starts_with('-');
        if cursor.eat(&['+', '-']) {
            let hours = cursor.two_digits().filter(|hours| *hours <= 14)?;
            let minutes = if cursor.eat(&[':']) || !cursor.0.is_empty() { cursor.two_digits()? } else { 0 };
            zone = Some(i64::from(hours * 3600 + minutes * 60) * if is_west { -1 } else { 1 });
            break;
        }
        match cursor.letters().to_ascii_uppercase().as_str() {
            half @ ("AM" | "PM") if (1..=12).contains(&hour) => hour = hour % 12 + if half == "PM" { 12 } else { 0 },
            "Z" | "UTC" | "GMT" => zone = Some(0),
            _ => return None,
        }
    }
    let time = NaiveTime::from_hms_nano_opt(hour, minute, second, nanoseconds)?;
    Some((i64::from(time.num_seconds_from_midnight()) * 1_000_000_000 + i64::from(nanoseconds), zone))
}

#[cfg(test)]
mod tests {
    use super::*;
    use DateOrder::{Dmy, Mdy};

    #[test]
    fn reads_what_people_write() {
        let day = plain_date(b"2024-03-05");
        for cell in [
            "2024-03-05",
            "2024/3/5",
            "5.3.2024",
            "05/03/24",
            "5 Mar 2024",
            "05MAR2024",
            "20240305",
            "05032024",
            "05-Mar-24",
            "March 5th, 2024",
            "Tue, 5 March 2024",
        ] {
            assert_eq!(Moment::read(cell, Dmy).map(|moment| moment.days), day, "{cell}");
        }
        let hour = 3_600_000_000_000;
        for (cell, time) in [
            ("3/5/2024 1:30 PM", 27 * hour / 2),
            ("3/5/2024 12:00 am", 0),
            ("05MAR2024:13:30:00", 27 * hour / 2),
            ("20240305T133000Z", 27 * hour / 2),
            ("202403051330", 27 * hour / 2),
            ("2024-03-05T01:00:00.5+02:00", 500_000_000 - hour),
        ] {
            assert_eq!(
                Moment::read(cell, Mdy).map(|moment| (Some(moment.days), moment.time)),
                Some((day, Some(time))),
                "{cell}"
            );
        }
        for cell in [
            "31/2/2024",
            "1.2.10",
            "5 3 2024",
            "20240230",
            "2024030",
            "2024-03",
            "2024-03-05 25:00",
            "2024-03-05x",
            "5/3-2024",
            "123-45-6789",
            "May",
        ] {
            assert_eq!(Moment::read(cell, Dmy), None, "{cell}");
        }
    }

    #[test]
    fn fuzzed_cells_never_panic_and_the_quick_reader_agrees() {
        let mut random = fastrand::Rng::with_seed(6);
        let mut dates = 0;
        let pieces = [
            "2024",
            "02",
            "29",
            "12",
            "7",
            "-",
            "-",
            "/",
            ".",
            " ",
            "T",
            ":",
            "Mar",
            "é",
            "PM",
            "+",
            "Z",
            "99999999999",
            "th",
        ];
        for _ in crate::seeds::seeds(200_000) {
            let mut cell =
                format!("{:04}-{:02}-{:02} 10:30:15.25 +01:00", random.u32(..3000), random.u32(..14), random.u32(..33));
            cell.truncate([10, 16, 29][random.usize(..3)]);
            for _ in 0..random.usize(..4) {
                let start = cell.floor_char_boundary(random.usize(..=cell.len()));
                cell.replace_range(
                    start..cell.ceil_char_boundary(start + random.usize(..4)),
                    pieces[random.usize(..pieces.len())],
                );
            }
            let read = [Dmy, Mdy].map(|order| Moment::read(&cell, order).map(|moment| moment.days));
            if let Some(quick) = plain_date(cell.as_bytes()) {
                assert_eq!(read, [Some(quick); 2], "{cell}");
                dates += 1;
            }
        }
        assert!(dates > 5000);
    }
}
