//! Numbers, as the table and the page write them.

use datafusion::sql::sqlparser::ast::{DataType, Expr};

use crate::answer::{Answer, GroupRate, Query, Value};
use crate::syntax::Term;
use crate::text::{counted, grouped};

/// The significant digits of a figure: enough to tell repairs apart at a glance.
const DIGITS: usize = 4;
/// As many as a float always holds.
const MOST_DIGITS: usize = 15;
/// Outside these sizes a number takes an exponent, as its zeros could not be counted by eye.
const PLAIN_SIZES: std::ops::Range<f64> = 1e-6..1e18;
/// A value this near its bound, relatively, is the bound but for rounding.
const ROUNDING: f64 = 1e-12;

/// With this many significant digits, but never fewer than a whole number has.
fn rounded(number: f64, digits: usize) -> String {
    let size = number.abs();
    if size != 0.0 && !PLAIN_SIZES.contains(&size) {
        return format!("{number:.*e}", digits - 1);
    }
    let places = if size == 0.0 { 0 } else { (digits as i32 - 1 - size.log10().floor() as i32).max(0) };
    let text = format!("{number:.*}", places as usize);
    grouped(if places > 0 { text.trim_end_matches('0').trim_end_matches('.') } else { &text })
}

pub fn figure(number: f64) -> String {
    rounded(number, DIGITS)
}

/// A value with enough digits that it does not pass for a bound that it misses: 0.39996, not 0.4.
pub fn value(value: &Value, bounds: &[Value]) -> String {
    match value {
        Value::Integer(whole) => grouped(whole),
        Value::Time(text) => text.replace('T', " "),
        Value::Undefined => "undefined".to_owned(),
        Value::Float(float) => {
            let others: Vec<f64> = bounds
                .iter()
                .filter_map(Value::number)
                .filter(|bound| (bound - float).abs() > ROUNDING * float.abs())
                .collect();
            let is_distinct =
                |digits: &usize| others.iter().all(|&bound| rounded(bound, *digits) != rounded(*float, *digits));
            rounded(*float, (DIGITS..MOST_DIGITS).find(is_distinct).unwrap_or(MOST_DIGITS))
        }
    }
}

/// The same, times 100.
pub fn hundredths(rate: &Value, bounds: &[Value]) -> String {
    let scaled = |rate: &Value| rate.number().map_or(rate.clone(), |rate| Value::Float(100.0 * rate));
    value(&scaled(rate), &bounds.iter().map(scaled).collect::<Vec<_>>())
}

pub fn percentage(rate: &Value, bounds: &[Value]) -> String {
    hundredths(rate, bounds) + if rate.number().is_some() { "%" } else { "" }
}

/// A value of one comparison's subject, which stands beside these bounds.
pub fn amount(answer: &Answer, comparison: usize, amount: &Value, bounds: &[Value]) -> String {
    if answer.question.comparisons()[comparison].is_rate() { percentage(amount, bounds) } else { value(amount, bounds) }
}

/// Whether a comparison's bound is more than a number or a date, so that its value is worth showing.
pub fn has_computed_bound(answer: &Answer, comparison: usize) -> bool {
    let constraint = &answer.question.constraint;
    let is_literal = |bound: &Term| match bound {
        Term::Scalar(at) => {
            matches!(&constraint.scalars[*at].expr, Expr::TypedString(typed) if typed.data_type == DataType::Date)
        }
        _ => matches!(bound, Term::Number(_)) || bound.number().is_some(),
    };
    !constraint.comparisons[comparison].test.bounds().into_iter().all(is_literal)
}

pub fn reading(answer: &Answer, query: &Query, comparison: usize) -> String {
    amount(answer, comparison, &query.values[comparison], &query.readings[comparison].bounds)
}

/// Such as `>= 0.4`, with the bound's value where it has to be worked out.
pub fn requirement(answer: &Answer, query: &Query, comparison: usize) -> String {
    let asked = &answer.question.comparisons()[comparison];
    let beside = std::slice::from_ref(&query.values[comparison]);
    let bounds = query.readings[comparison].bounds.iter().map(|bound| amount(answer, comparison, bound, beside));
    let bounds = bounds.collect::<Vec<_>>().join(" and ");
    match has_computed_bound(answer, comparison) {
        true => format!("{} (here {bounds})", asked.test_text),
        false if asked.is_rate() => format!("{} ({bounds})", asked.test_text),
        false => asked.test_text.clone(),
    }
}

/// `(a)`, `(b)`, and numbers past the alphabet.
pub fn tag(comparison: usize) -> String {
    match u8::try_from(comparison) {
        Ok(letter @ ..26) => format!("({})", char::from(b'a' + letter)),
        _ => format!("({})", comparison + 1),
    }
}

pub fn group_rate(group: &GroupRate) -> String {
    let size = value(&group.size, &[]);
    match (&group.rate, group.pool) {
        (Value::Undefined, _) => "no rows".to_owned(),
        (rate, Some(pool)) => format!("{} = {size} of {}", percentage(rate, &[]), grouped(pool)),
        (rate, None) => format!("{} of {size}", percentage(rate, &[])),
    }
}

pub fn rows(count: u64) -> String {
    if count == 0 { "no rows".to_owned() } else { counted(count, "row") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_never_passes_for_a_bound_that_it_misses() {
        assert_eq!(value(&Value::Float(0.399_96), &[Value::Float(0.4)]), "0.39996");
        assert_eq!(value(&Value::Float(0.4), &[Value::Float(0.4)]), "0.4");
        assert_eq!(value(&Value::Float(4_999_999.7), &[Value::Integer(5_000_000)]), "4,999,999.7");
        assert_eq!(value(&Value::Float(-1_234.567), &[]), "-1,235");
    }
}
