//! Numbers as people write them: `1,234.5`, `1.234,5`, `$91,000`, `(12)`, `7 %`.

use crate::source::tables::DecimalMark;

/// The signs that may stand beside a number. One that holds another comes first.
const UNITS: [&str; 22] = [
    "%", "US$", "R$", "$", "€", "£", "¥", "₹", "₩", "₽", "₺", "₪", "zł", "kr.", "kr", "CHF", "USD", "EUR", "GBP",
    "JPY", "CAD", "AUD",
];

/// An integer with no sign but `-`, no leading zero, and few enough digits for 64 bits.
#[inline]
pub fn plain_integer(cell: &[u8]) -> Option<i64> {
    let digits = cell.strip_prefix(b"-").unwrap_or(cell);
    if !(1..=18).contains(&digits.len()) || (digits[0] == b'0' && digits.len() > 1) {
        return None;
    }
    let size =
        digits.iter().try_fold(0, |size, digit| digit.is_ascii_digit().then(|| size * 10 + i64::from(digit - b'0')))?;
    Some(if digits.len() < cell.len() { -size } else { size })
}

/// A plain integer of up to 15 digits, perhaps with a point and more digits.
#[inline]
pub fn plain_decimal(cell: &[u8], proves_point: &mut bool) -> Option<f64> {
    const POWERS: [f64; 16] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let unsigned = cell.strip_prefix(b"-").unwrap_or(cell);
    let (whole, fraction) = unsigned.split_at(unsigned.iter().position(|&byte| byte == b'.').unwrap_or(unsigned.len()));
    let size = plain_integer(whole).filter(|_| whole.len() <= 15 && whole[0] != b'-')?;
    let fraction = fraction.get(1..);
    if fraction.is_some_and(|digits| digits.is_empty() || !digits.iter().all(u8::is_ascii_digit)) {
        return None;
    }
    *proves_point |= fraction.is_some_and(|digits| digits.len() != 3 || size == 0 || size > 999);
    let fraction = fraction.unwrap_or_default();
    if whole.len() + fraction.len() > 15 {
        return std::str::from_utf8(cell).ok()?.parse().ok();
    }
    // Both operands are exact, so the one division rounds correctly.
    let size =
        fraction.iter().fold(size, |size, digit| size * 10 + i64::from(digit - b'0')) as f64 / POWERS[fraction.len()];
    Some(if unsigned.len() < cell.len() { -size } else { size })
}

/// How a cell writes a number.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Number {
    /// A currency or a percent sign.
    pub unit: Option<&'static str>,
    /// The digits before the decimal mark.
    pub whole_digits: usize,
    pub is_integer: bool,
    /// Whether it is more likely a code: `007`, or `+4930123456`.
    pub is_code: bool,
}

impl Number {
    /// Reads a cell, and leaves the number in `plain` as Rust and Arrow read one.
    pub fn read(cell: &str, mark: DecimalMark, plain: &mut String) -> Option<Self> {
        let mut rest = cell.trim();
        let mut number = Self::default();
        let mut sign = None;
        if let Some(inner) = rest.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
            rest = inner.trim();
            sign = Some('-');
        }
        // The sign and the unit come in either order, at either end.
        while !rest.starts_with(|c: char| c.is_ascii_digit()) || !rest.ends_with(|c: char| c.is_ascii_digit()) {
            let without = |affix: &str| {
                rest.strip_prefix(affix).filter(|_| affix != "%").or(rest.strip_suffix(affix).filter(|_| affix != "+"))
            };
            if let (None, Some((affix, inner))) =
                (sign, ["-", "−", "+"].into_iter().find_map(|affix| Some((affix, without(affix)?))))
            {
                rest = inner.trim();
                sign = Some(if affix == "+" { '+' } else { '-' });
            } else if let (None, Some((unit, inner))) =
                (number.unit, UNITS.into_iter().find_map(|unit| Some((unit, without(unit)?))))
            {
                rest = inner.trim();
                number.unit = Some(unit);
            } else {
                break;
            }
        }
        plain.clear();
        plain.extend(sign.filter(|&sign| sign == '-'));
        if ["inf", "infinity"].iter().any(|word| rest.eq_ignore_ascii_case(word)) && number.unit.is_none() {
            plain.push_str("inf");
            return Some(number);
        }
        let (point, grouping) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
        let (mantissa, exponent) =
            rest.split_once(['e', 'E']).map_or((rest, None), |(mantissa, exponent)| (mantissa, Some(exponent)));
        let (whole, fraction) =
            mantissa.split_once(point).map_or((mantissa, None), |(whole, fraction)| (whole, Some(fraction)));
        let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let separator = whole.chars().find(|c| !c.is_ascii_digit());
        if let Some(separator) = separator {
            let is_known =
                separator == grouping || [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'].contains(&separator);
            let groups: Vec<&str> = whole.split(separator).collect();
            let first = groups[0];
            let middle = &groups[1..groups.len() - 1];
            let last = groups[groups.len() - 1];
            // India groups the digits above the thousands in twos.
            let is_even =
                |size: usize| (1..=size).contains(&first.len()) && middle.iter().all(|group| group.len() == size);
            let is_grouped =
                last.len() == 3 && (is_even(3) || (separator == ',' && is_even(2))) && !first.starts_with('0');
            (is_known && is_grouped && groups.iter().all(|group| is_digits(group))).then_some(())?;
        }
        number.whole_digits = whole.bytes().filter(u8::is_ascii_digit).count();
        (fraction.is_none_or(is_digits) && number.whole_digits + fraction.map_or(0, str::len) > 0).then_some(())?;
        plain.extend(whole.chars().filter(char::is_ascii_digit).chain((whole.is_empty()).then_some('0')));
        if let Some(fraction) = fraction.filter(|fraction| !fraction.is_empty()) {
            plain.extend([".", fraction]);
        }
        if let Some(exponent) = exponent {
            let digits = exponent.strip_prefix(['-', '+']).unwrap_or(exponent);
            ((1..=3).contains(&digits.len()) && is_digits(digits)).then_some(())?;
            plain.extend(["e", exponent]);
        }
        number.is_integer = fraction.is_none() && exponent.is_none();
        number.is_code = (whole.len() > 1 && whole.starts_with('0'))
            || (sign == Some('+') && number.is_integer && number.whole_digits > 7);
        Some(number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use DecimalMark::{Comma, Point};

    fn read(cell: &str, mark: DecimalMark) -> Option<String> {
        let mut plain = String::new();
        Number::read(cell, mark, &mut plain).map(|_| plain)
    }

    #[test]
    fn reads_what_people_write() {
        let cases = [
            ("$91,000", Point, "91000"),
            ("-$1,234.50", Point, "-1234.50"),
            ("($12)", Point, "-12"),
            ("1.234,5 €", Comma, "1234.5"),
            ("1\u{a0}234,5", Comma, "1234.5"),
            ("12,34,567", Point, "1234567"),
            ("−7 %", Point, "-7"),
            ("12-", Point, "-12"),
            (".5", Point, "0.5"),
            ("1,5E-03", Comma, "1.5e-03"),
        ];
        for (cell, mark, expected) in cases {
            assert_eq!(read(cell, mark).as_deref(), Some(expected), "{cell}");
        }
        for cell in ["", "-", ".", "$", "1,5", "1,23,4", "0,123", "1.2.3", "1e", "e5", "1-2", "--1", "1 2", "5+", "$€1"]
        {
            assert_eq!(read(cell, Point), None, "{cell}");
        }
    }

    #[test]
    fn fuzzed_cells_never_panic_and_the_quick_readers_agree() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut numbers = 0;
        let alphabet: Vec<char> = "0000111223456789999....,,--+e$€% ()−\u{a0}".chars().collect();
        for _ in crate::seeds::seeds(200_000) {
            let cell: String = (0..random.usize(..20))
                .map(|at| alphabet[random.usize(..if at > 5 { 20 } else { alphabet.len() })])
                .collect();
            let [point, comma] =
                [Point, Comma].map(|mark| read(&cell, mark).map(|plain| plain.parse::<f64>().unwrap()));
            let mut proves_point = false;
            if let Some(quick) = plain_decimal(cell.as_bytes(), &mut proves_point) {
                assert_eq!(Some(quick), point, "{cell}");
                assert_eq!(proves_point, comma.is_none(), "{cell}");
                numbers += 1;
            }
            if let Some(quick) = plain_integer(cell.as_bytes()) {
                assert_eq!(Ok(quick), cell.parse(), "{cell}");
            }
        }
        assert!(numbers > 5000);
    }
}
