//! Brings the two sides of a comparison to types in which it is exact.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::functions::math::expr_fn::nanvl;
use datafusion::logical_expr::planner::{ExprPlanner, PlannerResult, RawBinaryExpr};
use datafusion::logical_expr::{Expr, ExprSchemable, Operator, cast, lit};
use datafusion::sql::sqlparser::ast::BinaryOperator;

use super::numbers::digits_and_places;
use super::scope::{Class, Scope, class, is_constant, opaque};
use super::text_type::respelled;
use super::times::{
    CLOCK, by_value, clock_as_duration, compare_long_differences, infinity, is_clock, item_by_value,
    make_times_comparable, refuse_merged,
};
use crate::error::{Error, Symptom};
use crate::sql::values::{Domain, ODD_CELLS, literals, remarks};
use crate::text::number;

/// The operand of a comparison, without the guard against negative NaN.
pub fn unguarded(expr: &Expr) -> &Expr {
    match expr {
        Expr::ScalarFunction(call)
            if call.name() == "nanvl"
                && let [operand, Expr::Literal(nan, _)] = &call.args[..]
                && nan.to_string() == "NaN" =>
        {
            operand
        }
        _ => expr,
    }
}

pub fn comparison(scope: &Scope, left: Expr, op: Operator, right: Expr) -> Result<Expr> {
    let is_order = matches!(op, Operator::Lt | Operator::LtEq | Operator::Gt | Operator::GtEq);
    let [left, right] = by_value(scope, [left, right], is_order)?;
    let mut right = compared(scope, right, &left, is_order)?;
    let mut left = compared(scope, left, &right, is_order)?;
    compare_long_differences(scope, [&mut left, &mut right]);
    make_times_comparable(scope, vec![&mut left, &mut right]);
    make_room_for_digits(scope, [&mut left, &mut right]);
    let is_nan = |side: &Expr| side.as_literal().is_some_and(|value| value.to_string() == "NaN");
    match is_order || is_nan(&left) || is_nan(&right) {
        true => scope.checked(guarded(scope, left), op, guarded(scope, right)),
        false => scope.checked(left, op, right),
    }
}

/// One side of a comparison, in a type that `other` can meet without loss.
pub fn compared(scope: &Scope, expr: Expr, other: &Expr, is_order: bool) -> Result<Expr> {
    let own = scope.type_of(&expr);
    let theirs = scope.type_of(other);
    if let Some(time) = infinity(&expr, &theirs) {
        return Ok(time);
    } else if !is_order {
        refuse_merged(scope, &expr, other)?;
        if let Some(time) = item_by_value(scope, &expr, other)? {
            return Ok(time);
        }
    }
    let folded = || if is_constant(&expr) { scope.typing.fold(&expr) } else { Ok(None) };
    match (class(&own), class(&theirs)) {
        (Class::Exact, Class::Float) => scope.beside(expr, &theirs),
        (Class::Float, Class::Float) if !is_constant(other) => scope.beside(expr, &theirs),
        (Class::Float, Class::Exact) if !is_constant(other) => {
            let decimal = folded()?.as_ref().and_then(literals::exact).as_ref().and_then(literals::decimal);
            Ok(decimal.map_or(expr, lit))
        }
        (Class::Text, Class::Exact | Class::Float) => match folded()? {
            Some(text) if text.is_null() => Ok(lit(ScalarValue::Null)),
            Some(text)
                if class(&theirs) == Class::Float
                    && let Ok(float) = text.cast_to(&theirs) =>
            {
                Ok(lit(float))
            }
            Some(text)
                if let Some(number) = number::parse(text.to_string().trim()).as_ref().and_then(literals::decimal) =>
            {
                Ok(lit(number))
            }
            None if !is_order && !is_constant(other) && remarks(&expr, &scope.schema, ODD_CELLS).is_empty() => Ok(expr),
            _ => Err(text_against_number(scope, &expr, other, is_order).into()),
        },
        (Class::Exact | Class::Float, Class::Text) if is_constant(&expr) && !is_constant(other) => {
            Err(text_against_number(scope, other, &expr, is_order).into())
        }
        // DataFusion would take the number for days since 1970, which a spreadsheet's is not.
        (Class::Exact | Class::Float, _) if Domain::of(&theirs).is_some_and(|domain| domain.is_time()) => {
            let place = scope.typing.place(&expr).or_else(|| scope.typing.place(other));
            let help = "write a date as DATE '2024-12-31'; a spreadsheet's day number n is DATE '1899-12-30' + n";
            Err(Error::new("a date cannot be compared with a number")
                .showing(Symptom::DateAgainstNumber)
                .at(place)
                .with_help(help)
                .into())
        }
        _ if let Some(duration) = clock_as_duration(&expr, &own, &theirs) => Ok(duration),
        (Class::Text, Class::Text) => Ok(respelled(&expr, other, &scope.schema).unwrap_or(expr)),
        (Class::Text, _) if theirs == DataType::Boolean && is_constant(&expr) => Ok(cast(expr, theirs)),
        _ => Ok(expr),
    }
}

/// Two decimals meet in 38 digits, where one's places can crowd out the other's whole digits.
fn make_room_for_digits(scope: &Scope, sides: [&mut Expr; 2]) {
    /// So many of the 38 can go without harm, and the columns stay bare for files and servers.
    const SPARE_DIGITS: i8 = 8;
    let shape = |side: &Expr| digits_and_places(&scope.type_of(side));
    let Some((left_digits, left_places)) = shape(sides[0]) else { return };
    let Some((right_digits, right_places)) = shape(sides[1]) else { return };
    let places = left_places.max(right_places);
    let whole_digits = (left_digits - left_places).max(right_digits - right_places);
    if whole_digits + places > 38 + SPARE_DIGITS {
        sides.into_iter().for_each(|side| *side = opaque(cast(side.clone(), DataType::Decimal256(76, places))));
    }
}

fn text_against_number(scope: &Scope, text: &Expr, number: &Expr, is_order: bool) -> Error {
    let name = |expr: &Expr| match expr {
        Expr::Column(column) => format!("`{}`", column.name),
        Expr::Literal(value, _) if value.data_type().is_string() => crate::text::quoted(&value.to_string()),
        Expr::Literal(value, _) => literals::cell_text(value).unwrap_or_default(),
        _ => "an expression".to_owned(),
    };
    let place = scope.typing.place(text).or_else(|| scope.typing.place(number));
    let error = Error::new(format!("{} is text, so it cannot be compared with {}, a number", name(text), name(number)))
        .showing(Symptom::NotANumber(text.as_literal().map(ToString::to_string)))
        .at(place);
    match remarks(text, &scope.schema, ODD_CELLS).pop() {
        Some(cells) => error.with_help(cells),
        None if is_constant(text) => error,
        // In quotes it would be compared letter by letter, and '10' is less than '2'.
        None if is_order => error.with_help("CAST the text to a number, as in CAST(x AS DOUBLE)"),
        None => error.with_help("put the number in single quotes, or CAST the text to a number"),
    }
}

pub fn guarded(scope: &Scope, operand: Expr) -> Expr {
    let data_type = scope.type_of(&operand);
    with_one_nan(operand, &data_type)
}

/// x86 makes a negative NaN of `0.0 / 0.0`, and Arrow sorts that below every number.
pub fn with_one_nan(operand: Expr, data_type: &DataType) -> Expr {
    match data_type {
        _ if operand.as_literal().is_some() || unguarded(&operand) != &operand => operand,
        DataType::Float64 => nanvl(operand, lit(f64::NAN)),
        DataType::Float32 => nanvl(operand, lit(f32::NAN)),
        _ => operand,
    }
}

/// Lets `smoker = 'yes'` and `opens >= TIME '09:00'` be planned. DataFusion refuses them in a select
/// list before any rule sees them. It would take `m ^ 2` for a matter of bits, whatever m is.
#[derive(Debug)]
pub struct EarlyCasts;

impl ExprPlanner for EarlyCasts {
    fn plan_binary_op(&self, mut raw: RawBinaryExpr, schema: &DFSchema) -> Result<PlannerResult<RawBinaryExpr>> {
        let is_word = |word: &Expr, other: &Expr| {
            word.as_literal().is_some_and(|value| value.data_type().is_string())
                && other.get_type(schema).is_ok_and(|found| found == DataType::Boolean)
        };
        if matches!(raw.op, BinaryOperator::Eq | BinaryOperator::NotEq) {
            if is_word(&raw.right, &raw.left) {
                raw.right = cast(raw.right, DataType::Boolean);
            } else if is_word(&raw.left, &raw.right) {
                raw.left = cast(raw.left, DataType::Boolean);
            }
        }
        let is_inexact =
            |side: &Expr| side.get_type(schema).is_ok_and(|found| found.is_floating() || found.is_decimal());
        if raw.op == BinaryOperator::BitwiseXor && (is_inexact(&raw.left) || is_inexact(&raw.right)) {
            let error = Error::new("`^` is an exclusive or of whole numbers' bits, not a power");
            return Err(error.with_help("for x to the power of 2, write power(x, 2)").into());
        }
        let has_clock = |side: &Expr| side.get_type(schema).is_ok_and(|found| is_clock(&found));
        if has_clock(&raw.left) && has_clock(&raw.right) {
            raw.left = raw.left.cast_to(&CLOCK, schema)?;
            raw.right = raw.right.cast_to(&CLOCK, schema)?;
        }
        if let (Ok(left), Ok(right)) = (raw.left.get_type(schema), raw.right.get_type(schema)) {
            raw.left = clock_as_duration(&raw.left, &left, &right).unwrap_or(raw.left);
            raw.right = clock_as_duration(&raw.right, &right, &left).unwrap_or(raw.right);
        }
        Ok(PlannerResult::Original(raw))
    }
}
