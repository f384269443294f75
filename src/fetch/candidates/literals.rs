//! Writes one value as a constant of SQL.

use num_traits::Zero;
use sqlmend_solver::Comparator;

use crate::answer::ROUND_DIGITS;
use crate::sql::{Datum, Domain};
use crate::text::{number, quoted};

/// `like` is the constant that it replaces, if that is a bare string.
pub fn value_literal(domain: &Domain, value: &Datum, like: Option<&str>) -> String {
    let number = match value {
        Datum::Text(text) => return quoted(text),
        Datum::Number(number) => number,
    };
    if *domain == Domain::Boolean {
        let is_yes_or_no = matches!(like.map(str::to_lowercase).as_deref(), Some("yes" | "no"));
        let truths = if is_yes_or_no { ["'no'", "'yes'"] } else { ["FALSE", "TRUE"] };
        return truths[usize::from(!number.is_zero())].to_owned();
    }
    let Some(time) = domain.iso(number).filter(|_| domain.is_time()) else {
        return number::literal(number);
    };
    let keyword = match domain {
        // With its offset, a bare string means the same instant to every database.
        Domain::Timestamp(_, Some(_)) => "",
        _ if like.is_some() => "",
        Domain::Date => "DATE ",
        _ => "TIMESTAMP ",
    };
    format!("{keyword}'{}'", time.replace('T', " "))
}

/// Whether a 32-bit float that holds this number compares with it as with itself, once both have 64 bits.
fn survives_widening(number: &str, comparator: Comparator) -> bool {
    let (Ok(stored), Ok(constant)) = (number.parse::<f32>().map(f64::from), number.parse::<f64>()) else { return true };
    match comparator {
        Comparator::GreaterOrEqual | Comparator::Less => stored >= constant,
        Comparator::Greater | Comparator::LessOrEqual => stored <= constant,
        Comparator::Equal | Comparator::NotEqual => stored == constant,
    }
}

/// A constant that selects the same rows in PostgreSQL. There a `real` is widened to meet a bare
/// number, so a stored 3.8 fails `>= 3.8`. A quoted number takes the column's type, there as here.
pub fn portable(domain: &Domain, constant: String, comparator: Comparator) -> String {
    let needs_quotes = *domain == Domain::Float32 && !survives_widening(&constant, comparator);
    if needs_quotes { quoted(&constant) } else { constant }
}

/// Whether it is a whole day, a number of at most [`ROUND_DIGITS`] digits, or no number.
pub fn is_round(domain: &Domain, value: &Datum) -> bool {
    match value {
        Datum::Number(days) if domain.is_time() => days.is_integer(),
        Datum::Number(size) if !size.is_zero() => {
            (size / number::power_of_ten(number::exponent(size) + 1 - ROUND_DIGITS as i32)).is_integer()
        }
        _ => true,
    }
}
