//! SQL in plain words, for a reader who knows none. What has no words here stays as it was written.

use datafusion::sql::sqlparser::ast::{BinaryOperator, CastKind, DataType, Expr, UnaryOperator, Value};
use sqlmend_solver::Comparator;

use crate::syntax::{Tokens, comparator};
use crate::text::{grouped, one_line};

/// A longer text is no easier to read in words, and its tree could be too deep for the caller's stack.
const LONGEST_SQL: usize = 400;
/// A number with fewer digits may be a year.
const GROUPED_DIGITS: usize = 5;

fn parsed(sql: &str) -> Option<Expr> {
    let tokens = Tokens::new(Some(sql).filter(|sql| sql.len() <= LONGEST_SQL)?, None).ok()?;
    tokens.expression(tokens.all()).ok()
}

/// Such as `gpa is at least 3.5`.
pub fn condition(sql: &str) -> String {
    parsed(sql).map_or_else(|| one_line(sql), |expr| clause(&expr))
}

/// A constant or a column without SQL's marks, such as `“CS”` or `2025-03-15`.
pub fn value(sql: &str) -> String {
    parsed(sql).map_or_else(|| one_line(sql), |expr| operand(&expr))
}

/// The same, and a large number has its digits grouped. That suits a size, but not a code.
pub fn amount(sql: &str) -> String {
    parsed(sql).map_or_else(|| one_line(sql), |expr| size(&expr))
}

/// A constant without the name of its type, such as `'2025-03-15'`.
pub fn untyped(sql: &str) -> String {
    if let Some(Expr::TypedString(typed)) = parsed(sql) { typed.value.to_string() } else { sql.to_owned() }
}

/// Whether it is a column's name and nothing more.
pub fn is_column(sql: &str) -> bool {
    matches!(parsed(sql), Some(Expr::Identifier(_) | Expr::CompoundIdentifier(_)))
}

/// Whether its form alone shows it to be a condition.
pub fn is_condition(sql: &str) -> bool {
    parsed(sql).is_some_and(|expr| test(&expr).is_some())
}

/// Whether it is a date or a time that says so.
pub fn is_time(sql: &str) -> bool {
    parsed(sql).is_some_and(|expr| is_time_literal(&expr))
}

/// What follows `is` or `must be`.
pub fn relation(comparator: Comparator, is_time: bool) -> &'static str {
    match (comparator, is_time) {
        (Comparator::Less, false) => "below",
        (Comparator::Less, true) => "before",
        (Comparator::LessOrEqual, false) => "at most",
        (Comparator::LessOrEqual, true) => "on or before",
        (Comparator::Equal, _) => "exactly",
        (Comparator::NotEqual, _) => "other than",
        (Comparator::GreaterOrEqual, false) => "at least",
        (Comparator::GreaterOrEqual, true) => "on or after",
        (Comparator::Greater, false) => "above",
        (Comparator::Greater, true) => "after",
    }
}

/// With a capital, unless it begins with a name, whose letter case is the user's.
pub fn sentence(text: &str) -> String {
    text.strip_prefix("the ").map_or_else(|| text.to_owned(), |rest| format!("The {rest}"))
}

/// An operand, with its digits grouped if it is a large number.
fn size(expr: &Expr) -> String {
    let unsigned = if let Expr::UnaryOp { op: UnaryOperator::Minus, expr } = expr { expr } else { expr };
    let is_large = |digits: &str| {
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        whole.len() >= GROUPED_DIGITS && whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit())
    };
    match unsigned {
        Expr::Value(literal) if matches!(&literal.value, Value::Number(digits, _) if is_large(digits)) => grouped(expr),
        _ => operand(expr),
    }
}

/// Whether it is a date or a time, or begins with one.
fn is_time_literal(mut expr: &Expr) -> bool {
    while let Expr::BinaryOp { left: first, .. }
    | Expr::Cast { expr: first, kind: CastKind::DoubleColon, .. }
    | Expr::AtTimeZone { timestamp: first, .. } = expr
    {
        expr = first;
    }
    match expr {
        Expr::TypedString(typed) => matches!(typed.data_type, DataType::Date | DataType::Timestamp(..)),
        Expr::Value(literal) if let Value::SingleQuotedString(text) = &literal.value => {
            text.get(.."YYYY-MM-DD".len()).is_some_and(|day| day.parse::<chrono::NaiveDate>().is_ok())
        }
        _ => false,
    }
}

fn operand(expr: &Expr) -> String {
    match expr {
        Expr::Identifier(name) => name.value.clone(),
        Expr::TypedString(typed) if is_time_literal(expr) => {
            typed.value.value.clone().into_string().unwrap_or_default()
        }
        Expr::Value(literal) => match &literal.value {
            Value::SingleQuotedString(text) if is_time_literal(expr) => text.clone(),
            Value::SingleQuotedString(text) => format!("“{text}”"),
            other => other.to_string(),
        },
        _ => expr.to_string(),
    }
}

fn clause(expr: &Expr) -> String {
    test(expr).unwrap_or_else(|| match expr {
        Expr::Identifier(_) | Expr::CompoundIdentifier(_) => format!("{} is true", operand(expr)),
        _ => expr.to_string(),
    })
}

fn test(expr: &Expr) -> Option<String> {
    let is = |negated: &bool| if *negated { "is not" } else { "is" };
    Some(match expr {
        Expr::Nested(inner) => return test(inner),
        Expr::BinaryOp { left, op: op @ (BinaryOperator::And | BinaryOperator::Or), right } => {
            let word = if *op == BinaryOperator::And { "and" } else { "or" };
            format!("{} {word} {}", beside(left, op), beside(right, op))
        }
        Expr::BinaryOp { left, op, right } => comparison(left, comparator(op)?, right),
        Expr::UnaryOp { op: UnaryOperator::Not, expr } => match &**expr {
            Expr::Identifier(_) | Expr::CompoundIdentifier(_) => format!("{} is false", operand(expr)),
            _ => format!("it is false that ({})", clause(expr)),
        },
        Expr::Between { expr, negated, low, high } => {
            let [low, high] = [low, high].map(|end| size(end));
            format!("{} {} from {low} to {high}", operand(expr), is(negated))
        }
        Expr::InList { expr, list, negated } => {
            let values: Vec<String> = list.iter().map(operand).collect();
            let any = if values.len() > 1 { "one of " } else { "" };
            format!("{} {} {any}{}", operand(expr), is(negated), values.join(", "))
        }
        Expr::IsNull(inner) => format!("{} is missing", operand(inner)),
        Expr::IsNotNull(inner) => format!("{} is not missing", operand(inner)),
        _ => return None,
    })
}

/// One side of an `AND` or an `OR`. Words have no precedence, so the other of the two gets brackets.
fn beside(expr: &Expr, connective: &BinaryOperator) -> String {
    match expr {
        Expr::Nested(inner) => beside(inner, connective),
        Expr::BinaryOp { op: op @ (BinaryOperator::And | BinaryOperator::Or), .. } if op != connective => {
            format!("({})", clause(expr))
        }
        _ => clause(expr),
    }
}

fn comparison(left: &Expr, comparator: Comparator, right: &Expr) -> String {
    let is_literal = |side: &Expr| matches!(side, Expr::Value(_) | Expr::TypedString(_));
    if is_literal(left) && !is_literal(right) {
        return comparison(right, comparator.mirrored(), left);
    }
    let [subject, value] = [left, right].map(operand);
    match comparator {
        Comparator::Equal if is_literal(right) => format!("{subject} is {value}"),
        Comparator::Equal => format!("{subject} equals {value}"),
        Comparator::NotEqual => format!("{subject} is not {value}"),
        _ => format!("{subject} is {} {}", relation(comparator, is_time_literal(right)), size(right)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn conditions_keep_their_meaning() {
        for (sql, words) in [
            ("20000 < pay", "pay is above 20,000"),
            ("zip = 90210 AND year <= 2024", "zip is 90210 and year is at most 2024"),
            ("a OR b AND NOT c", "a is true or (b is true and c is false)"),
            ("(a OR b) AND day >= DATE '2025-03-15'", "(a is true or b is true) and day is on or after 2025-03-15"),
            ("NOT (\"a b\" IN ('x', 'it''s'))", "it is false that (a b is one of “x”, “it's”)"),
            ("due > TIMESTAMPS", "due is above TIMESTAMPS"),
            ("due > '2025-03-15'::DATE + 1", "due is after '2025-03-15'::DATE + 1"),
            ("spent > \"202503\" AND debt < -20000", "spent is above 202503 and debt is below -20,000"),
            ("name LIKE 'A%'", "name LIKE 'A%'"),
        ] {
            assert_eq!(condition(sql), words);
        }
    }
}
