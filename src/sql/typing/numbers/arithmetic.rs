//! Exact arithmetic on literals, and integers that never wrap.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use datafusion::logical_expr::{Cast, Expr, ExprSchemable, Operator, binary_expr, cast, lit};
use num_traits::Zero;

use crate::sql::typing::scope::{Class, Scope, class, is_constant, opaque};
use crate::sql::typing::times::share_time_type;
use crate::sql::values::literals;

/// Holds any integer of 64 bits, signed or not.
const WIDE: DataType = DataType::Decimal128(20, 0);
/// The places that Arrow gives a quotient beyond those of its dividend.
const EXTRA_PLACES: i8 = 4;
/// The fewest places in a quotient of decimals. With only those four, 25,004 / 100,000 would not
/// be above 0.25.
const QUOTIENT_PLACES: i8 = 16;
/// The most places in a product that could overflow, which leaves it 18 whole digits. Two
/// `DECIMAL(38, 18)`s would leave it two.
const PRODUCT_PLACES: i8 = 20;

/// The digits and the places of an integer, or of a decimal of up to 38 digits.
pub fn digits_and_places(data_type: &DataType) -> Option<(i8, i8)> {
    match *data_type {
        DataType::Decimal32(digits, places)
        | DataType::Decimal64(digits, places)
        | DataType::Decimal128(digits, places) => Some((digits as i8, places)),
        _ => data_type.is_integer().then_some((20, 0)),
    }
}

/// A product or a quotient of decimals that neither overflows on its way nor is cut short.
fn with_room(left: &Expr, op: Operator, right: &Expr, types: &[DataType; 2]) -> Option<Expr> {
    let (left_digits, left_places) = digits_and_places(&types[0])?;
    let (right_digits, right_places) = digits_and_places(&types[1])?;
    let wide = |side: &Expr, digits: i8, places| cast(side.clone(), DataType::Decimal256(digits as u8, places));
    let wide_right = wide(right, right_digits, right_places);
    match op {
        Operator::Divide => {
            let places = left_places.max(QUOTIENT_PLACES - EXTRA_PLACES);
            let digits = left_digits.checked_add(places - left_places)?;
            if digits.checked_add(EXTRA_PLACES + right_places)? <= 38 {
                return Some(cast(left.clone(), DataType::Decimal128(digits as u8, places)) / right.clone());
            }
            let quotient = wide(left, digits, places) / wide_right;
            Some(cast(quotient, DataType::Decimal128(38, (places + EXTRA_PLACES).min(38))))
        }
        Operator::Multiply if left_places + right_places > PRODUCT_PLACES && left_digits + right_digits > 38 => {
            let product = wide(left, left_digits, left_places) * wide_right;
            let places = PRODUCT_PLACES.max(left_places).max(right_places);
            Some(opaque(cast(product, DataType::Decimal128(38, places))))
        }
        _ => None,
    }
}

/// `expr` without the casts that only check that integer arithmetic still fits 64 bits.
pub fn unbounded(expr: Expr) -> Expr {
    let is_wide = |operand: &Expr| matches!(operand, Expr::Cast(cast) if *cast.field.data_type() == WIDE);
    let inner = |operand: Expr| match operand {
        Expr::Cast(wide) => match unbounded((*wide.expr).clone()) {
            unchanged if unchanged == *wide.expr => Expr::Cast(wide),
            unchecked => unchecked,
        },
        other => other,
    };
    match &expr {
        Expr::Cast(check)
            if let Expr::BinaryExpr(sum) = &*check.expr
                && check.field.data_type().is_integer()
                && is_wide(&sum.left)
                && is_wide(&sum.right) =>
        {
            binary_expr(inner((*sum.left).clone()), sum.op, inner((*sum.right).clone()))
        }
        _ => expr,
    }
}

/// The cast of an exact literal to a float, worked out here. Arrow would divide two floats, which rounds twice.
pub fn literal_as_float(scope: &Scope, cast: Cast) -> Result<Expr> {
    Ok(match scope.beside(*cast.expr.clone(), cast.field.data_type())? {
        float if scope.type_of(&float) == *cast.field.data_type() => float,
        _ => Expr::Cast(cast),
    })
}

pub fn arithmetic(scope: &Scope, mut left: Expr, op: Operator, mut right: Expr) -> Result<Expr> {
    if op == Operator::Minus && ![&left, &right].iter().any(|side| scope.type_of(side).is_string()) {
        share_time_type(scope, vec![&mut left, &mut right]);
    }
    let types = [scope.type_of(&left), scope.type_of(&right)];
    if types.iter().all(DataType::is_integer) {
        return without_wrapping(scope, left, op, right, &types);
    }
    if types.iter().all(|data_type| class(data_type) == Class::Exact) {
        let [a, b] = [&left, &right].map(|side| side.as_literal().and_then(literals::exact));
        let result = a.zip(b).and_then(|(a, b)| match op {
            Operator::Plus => Some(a + b),
            Operator::Minus => Some(a - b),
            Operator::Multiply => Some(a * b),
            _ => (op == Operator::Divide && !b.is_zero()).then(|| a / b),
        });
        if let Some(result) = result {
            return Ok(lit(literals::decimal(&result).unwrap_or_else(|| literals::float(&result, &DataType::Float64))));
        }
        // `x * 1.0 / y` asks for a fraction, which other databases give as a float.
        if op == Operator::Divide && !has_decimal_data(scope, &left) && !has_decimal_data(scope, &right) {
            let float = |side: Expr| match side.as_literal() {
                Some(_) => literal_as_float(scope, Cast::new(Box::new(side), DataType::Float64)),
                None => Ok(cast(side, DataType::Float64)),
            };
            return Ok(binary_expr(float(left)?, op, float(right)?));
        }
        if let Some(result) = with_room(&left, op, &right, &types) {
            return Ok(result);
        }
    }
    // DataFusion turns the days into an interval, and then fails to work out the range of that for a filter.
    let is_date = |side: usize| matches!(types[side], DataType::Date32 | DataType::Date64);
    // It takes the range of the days between two dates for one of durations.
    if is_date(0) && is_date(1) && !(is_constant(&left) && is_constant(&right)) {
        return scope.checked(left, op, right).map(opaque);
    }
    let hide_days = |side: Expr, own: usize| {
        if types[own].is_integer() && is_date(1 - own) && !is_constant(&side) { opaque(side) } else { side }
    };
    let [left, right] = [hide_days(left, 0), hide_days(right, 1)];
    let follows = |side: &Expr, other: &Expr| !is_constant(other) || class(&scope.type_of(side)) == Class::Exact;
    let left = if follows(&left, &right) { scope.beside(left, &types[1])? } else { left };
    let right = if follows(&right, &left) { scope.beside(right, &types[0])? } else { right };
    scope.checked(left, op, right)
}

fn has_decimal_data(scope: &Scope, expr: &Expr) -> bool {
    scope.type_of(expr).is_decimal()
        && match expr {
            Expr::Literal(..) => false,
            Expr::BinaryExpr(parts) => has_decimal_data(scope, &parts.left) || has_decimal_data(scope, &parts.right),
            _ => true,
        }
}

/// Narrow integers are widened. The widest go through decimals, and the cast back can fail.
fn without_wrapping(scope: &Scope, left: Expr, op: Operator, right: Expr, types: &[DataType; 2]) -> Result<Expr> {
    let plain = binary_expr(left.clone(), op, right.clone());
    let is_small = |side: &Expr, data_type: &DataType| match side.as_literal().and_then(literals::exact) {
        Some(number) => number.numer().bits() < 32,
        None => data_type.primitive_width() < Some(8) && *data_type != DataType::UInt32,
    };
    Ok(match op {
        Operator::Divide | Operator::Modulo => plain,
        _ if is_small(&left, &types[0]) && is_small(&right, &types[1]) => {
            let [left, right] = [left, right].map(|side| side.cast_to(&DataType::Int64, &scope.schema));
            binary_expr(left?, op, right?)
        }
        _ => {
            let result = if scope.type_of(&plain) == DataType::UInt64 { DataType::UInt64 } else { DataType::Int64 };
            cast(binary_expr(cast(left, WIDE), op, cast(right, WIDE)), result)
        }
    })
}
