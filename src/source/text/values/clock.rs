//! Times of day and durations, as a clock shows them: `09:30`, `40:30:00`, `-0:00:01.5`.

const MICROSECONDS_A_DAY: i64 = 86_400_000_000;
/// Eight digits of hours are 11,000 years, whose microseconds fit 64 bits.
const HOUR_DIGITS: usize = 8;

/// A time past midnight, or a duration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clock {
    pub microseconds: i64,
}

impl Clock {
    pub fn read(cell: &str) -> Option<Self> {
        let cell = cell.trim();
        let unsigned = cell.strip_prefix('-').unwrap_or(cell);
        let number = |digits: &str, lengths: std::ops::RangeInclusive<usize>| {
            let is_fit = lengths.contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_digit());
            digits.parse::<i64>().ok().filter(|_| is_fit)
        };
        let sixtieths = |digits: &str| number(digits, 2..=2).filter(|count| *count < 60);
        let (hours, rest) = unsigned.split_once(':')?;
        let (minutes, rest) = rest.split_once(':').unwrap_or((rest, "00"));
        let (seconds, fraction) = rest.split_once('.').unwrap_or((rest, ""));
        let seconds = (number(hours, 1..=HOUR_DIGITS)? * 60 + sixtieths(minutes)?) * 60 + sixtieths(seconds)?;
        let size = seconds * 1_000_000 + number(&format!("{fraction:0<6}"), 6..=6)?;
        Some(Self { microseconds: if unsigned.len() < cell.len() { -size } else { size } })
    }

    /// To the millisecond, past which a spreadsheet's fraction of a day is noise.
    pub fn of_seconds(seconds: f64) -> Self {
        Self { microseconds: ((seconds * 1000.0).round() as i64).saturating_mul(1000) }
    }

    pub fn is_time_of_day(self) -> bool {
        (0..MICROSECONDS_A_DAY).contains(&self.microseconds)
    }
}

impl std::fmt::Display for Clock {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let sign = if self.microseconds < 0 { "-" } else { "" };
        let size = self.microseconds.unsigned_abs();
        let seconds = size / 1_000_000;
        write!(out, "{sign}{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)?;
        match size % 1_000_000 {
            0 => Ok(()),
            fraction => out.write_str(format!(".{fraction:06}").trim_end_matches('0')),
        }
    }
}
