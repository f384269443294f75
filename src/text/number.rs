//! Exact numbers to and from decimal text.

use num_bigint::BigInt;
use num_traits::{One, Signed};

use sqlmend_solver::Exact;

/// Past a float's range in either direction, and small enough to raise ten to.
const LARGEST_EXPONENT: u32 = 400;
/// The places of a number that has no decimal form, which leaves 18 whole digits of a decimal's 38.
const ROUNDED_PLACES: u32 = 20;

pub fn whole(number: impl Into<BigInt>) -> Exact {
    Exact::from_integer(number.into())
}

pub fn power_of_ten(exponent: i32) -> Exact {
    whole(10).pow(exponent)
}

/// The place of the first significant digit of a number that is not 0: 2 for 340, and -1 for 0.5.
pub fn exponent(number: &Exact) -> i32 {
    let digits = |part: &BigInt| part.magnitude().to_string().len() as i32;
    let guess = digits(number.numer()) - digits(number.denom());
    guess - i32::from(number.abs() < power_of_ten(guess))
}

/// Reads `12`, `-0.5`, `.5`, `1_000` or `1e-3`.
pub fn parse(text: &str) -> Option<Exact> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let exponent: i32 = exponent.parse().ok().filter(|exponent: &i32| exponent.unsigned_abs() <= LARGEST_EXPONENT)?;
    let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa).replace('_', "");
    let (integer, fraction) = unsigned.split_once('.').unwrap_or((&unsigned, ""));
    let digits = [integer, fraction].concat();
    if digits.len() > LARGEST_EXPONENT as usize || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let size = whole(digits.parse::<BigInt>().ok()?) * power_of_ten(exponent - fraction.len() as i32);
    Some(if mantissa.starts_with('-') { -size } else { size })
}

/// The digits and the fewest decimal places that write a number, if any do.
pub fn decimal(number: &Exact) -> Option<(BigInt, u32)> {
    let twos = number.denom().trailing_zeros().unwrap_or(0) as u32;
    let mut rest = number.denom() >> twos;
    let mut fives = 0;
    while &rest % 5 == BigInt::ZERO {
        rest /= 5;
        fives += 1;
    }
    let places = twos.max(fives);
    rest.is_one().then(|| ((number * power_of_ten(places as i32)).to_integer(), places))
}

/// A number as a SQL literal. One that has no decimal form is rounded.
pub fn literal(number: &Exact) -> String {
    let (digits, places) = decimal(number)
        .unwrap_or_else(|| ((number * power_of_ten(ROUNDED_PLACES as i32)).round().to_integer(), ROUNDED_PLACES));
    let sign = if digits.is_negative() { "-" } else { "" };
    let size = digits.abs().to_string();
    let places = places as usize;
    if places > 38 || size.len() > 38 {
        let significant = size.trim_end_matches('0');
        return format!("{sign}{significant}e{}", (size.len() - significant.len()) as i64 - places as i64);
    }
    let padded = format!("{size:0>width$}", width = places + 1);
    let (integer, fraction) = padded.split_at(padded.len() - places);
    format!("{sign}{integer}{}{fraction}", if places > 0 { "." } else { "" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn literals_read_back_exactly() {
        for text in ["0", "-8.03", "0.001", "10000000000000000000", "1e300", "-25e-301"] {
            assert_eq!(literal(&parse(text).unwrap()), text);
        }
        for text in ["", ".", "-", "1e", "1e999999", "1.2.3", "--1", "0x10", "1.-2"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
