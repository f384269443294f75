//! Text that looks like dates: how a column spells them, and so whether its spelling can stand for them.

use datafusion::arrow::compute::kernels::cast_utils::string_to_datetime;

/// No date is longer, even with its weekday, its time and its zone.
const LONGEST_DATE: usize = 64;

/// What a survey has found of a text column that is mostly dates.
#[derive(Clone, Debug, Default)]
pub struct DateText {
    /// The [`shape`] of its dates, if they all have one.
    pub shape: Option<String>,
    /// A date that is not [ISO](is_iso): one that [tells its day from its month](tells_order), if there is any.
    pub other_date: Option<String>,
    /// A value that is no date, and does not stand for a missing one.
    pub word: Option<String>,
    /// Whether some text stands for a missing value.
    pub has_gaps: bool,
    /// Whether some timestamp [lacks its seconds](lacks_seconds).
    pub lacks_seconds: bool,
}

impl DateText {
    /// That of a constant, if it is an ISO date.
    pub fn of_constant(text: &str) -> Option<Self> {
        is_iso(text).then(|| Self {
            shape: Some(shape(text).collect()),
            lacks_seconds: lacks_seconds(text),
            ..Self::default()
        })
    }

    /// What is known of the values of both columns together.
    pub fn and(self, other: Self) -> Self {
        Self {
            shape: self.shape.filter(|shape| other.shape.as_ref() == Some(shape)),
            other_date: self.other_date.or(other.other_date),
            word: self.word.or(other.word),
            has_gaps: self.has_gaps || other.has_gaps,
            lacks_seconds: self.lacks_seconds || other.lacks_seconds,
        }
    }

    /// Whether its dates sort as their spellings do: with the year first, in one width and in one zone.
    pub fn is_sortable(&self) -> bool {
        let is_year_first = self.other_date.as_deref().is_none_or(has_year_first);
        let is_plain = |shape: &str| {
            let has_offset = shape.split_once(':').is_some_and(|(_, time)| time.contains(['+', '-']));
            !has_offset && !["am", "pm"].iter().any(|half| shape.to_lowercase().ends_with(half))
        };
        is_year_first && self.shape.as_deref().is_some_and(is_plain)
    }

    /// An ISO date as these dates would spell it, if they can. It then compares rightly as text.
    pub fn spelling_of(&self, date: &str) -> Option<String> {
        let has_no_zone = |text: &str| {
            text.get(10..).is_some_and(|time| time.chars().all(|c| c.is_ascii_digit() || " T:.".contains(c)))
        };
        let own = self.shape.as_deref().filter(|own| self.other_date.is_none() && has_no_zone(own))?;
        let mut digits = date.chars().filter(char::is_ascii_digit);
        let spelling = own.chars().map(|c| if c == '9' { digits.next().unwrap_or('0') } else { c }).collect();
        (is_iso(date) && has_no_zone(date) && digits.all(|digit| digit == '0')).then_some(spelling)
    }
}

/// The text with a 9 for each digit.
pub fn shape(text: &str) -> impl Iterator<Item = char> {
    text.chars().map(|c| if c.is_ascii_digit() { '9' } else { c })
}

pub fn begins_with_year(text: &str) -> bool {
    text.get(..4).is_some_and(is_year)
}

/// Whether its first number is a year, as in `2024/12/31` or `FY2024`.
pub fn has_year_first(text: &str) -> bool {
    begins_with_year(text.trim_start_matches(|c: char| !c.is_ascii_digit()))
}

/// Whether one of its first two numbers can only be the day.
pub fn tells_order(date: &str) -> bool {
    numbers(date).take(2).any(|number| matches!(number.parse(), Ok(13..=31_u32)))
}

fn numbers(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty())
}

fn is_year(digits: &str) -> bool {
    digits.len() == 4 && digits.parse().is_ok_and(|year: u16| matches!(year, 1 | 1753..2263 | 9999))
}

/// Whether it is a date or a timestamp as SQL writes one. A date may be one that no calendar has, as `0000-00-00` is.
pub fn is_iso(text: &str) -> bool {
    shape(text).take(10).eq("9999-99-99".chars())
        && (text.len() == 10 || lacks_seconds(text) || string_to_datetime(&chrono::Utc, text).is_ok())
}

/// Whether it is like `2024-12-31 23:59`, which Arrow does not read.
pub fn lacks_seconds(text: &str) -> bool {
    ["9999-99-99 99:99", "9999-99-99T99:99"].iter().any(|known| shape(text).eq(known.chars()))
}

/// In any language and order: a year beside another part, or three short parts. This may be generous, as it only
/// matters where the text is compared with a date.
pub fn looks_like_date(text: &str) -> bool {
    if text.len() > LONGEST_DATE {
        return false;
    }
    let numbers: Vec<&str> = numbers(text).collect();
    let is_time_of_day = text.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with(':');
    // `1.4.0` is a version: no number in it can be a year.
    let has_short_year =
        [numbers.first(), numbers.get(2).or(numbers.last())].iter().flatten().any(|digits| digits.len() == 2);
    let parts = numbers.len() + text.split(|c: char| !c.is_alphabetic()).filter(|run| !run.is_empty()).count();
    let is_compact = |digits: &&str| {
        matches!(digits.len(), 6 | 8 | 12 | 14) && (begins_with_year(digits) || digits.get(4..8).is_some_and(is_year))
    };
    numbers.first().is_some_and(is_compact)
        || (parts >= 2 && numbers.iter().any(|digits| is_year(digits)))
        || (parts >= 3
            && has_short_year
            && !is_time_of_day
            && numbers.iter().filter(|digits| digits.len() <= 2).count() >= 2)
        || is_iso(text)
}
