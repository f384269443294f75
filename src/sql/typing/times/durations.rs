//! Compares intervals and durations by their length.
//!
//! DataFusion compares intervals by months, then days, then the rest, so 25 hours are less than a day.

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::ScalarValue;
use datafusion::functions::datetime::expr_fn::date_part;
use datafusion::functions::math::expr_fn::round;
use datafusion::logical_expr::{Expr, cast, lit};

use crate::sql::functions::{ticks, ticks_in_a_second};
use crate::sql::typing::scope::{Scope, is_constant, opaque};

/// As in other databases.
const DAYS_IN_A_MONTH: i128 = 30;
const NANOSECONDS_IN_A_DAY: i128 = 86_400_000_000_000;

/// Does nothing unless all of `exprs` are intervals, durations or NULL.
pub fn intervals_as_durations(scope: &Scope, exprs: &mut [&mut Expr]) {
    let mut unit = TimeUnit::Microsecond;
    for expr in exprs.iter() {
        match scope.type_of(expr) {
            DataType::Duration(own) => unit = unit.max(own),
            DataType::Interval(_) | DataType::Null => {}
            _ => return,
        }
    }
    for expr in exprs {
        match scope.type_of(expr) {
            DataType::Interval(_) => **expr = duration_of(scope, expr, unit),
            DataType::Duration(own) if own != unit => **expr = opaque(cast(expr.clone(), DataType::Duration(unit))),
            _ => {}
        }
    }
}

/// Compares a difference of two times in nanoseconds with a length, however far apart they are.
pub fn compare_long_differences(scope: &Scope, sides: [&mut Expr; 2]) {
    let is_long = |side: &Expr| scope.type_of(&ticks(side, &scope.schema)).is_decimal();
    let nanoseconds = |side: &Expr| match scope.type_of(side) {
        _ if let Some(known) = constant_length(scope, side) => Some(lit(ScalarValue::Decimal128(Some(known), 38, 0))),
        DataType::Interval(_) => {
            Some(ticks(&duration_of(scope, side, TimeUnit::Microsecond), &scope.schema) * wide(1000))
        }
        DataType::Duration(unit) => {
            Some(ticks(side, &scope.schema) * wide(ticks_in_a_second(TimeUnit::Nanosecond) / ticks_in_a_second(unit)))
        }
        _ => None,
    };
    if sides.iter().any(|side| is_long(side))
        && let (Some(left), Some(right)) = (nanoseconds(sides[0]), nanoseconds(sides[1]))
    {
        sides.into_iter().zip([left, right]).for_each(|(side, ticks)| *side = ticks);
    }
}

fn wide(factor: i64) -> Expr {
    lit(ScalarValue::Decimal128(Some(factor.into()), 10, 0))
}

/// The nanoseconds in a constant interval.
fn constant_length(scope: &Scope, interval: &Expr) -> Option<i128> {
    let value = is_constant(interval).then(|| scope.typing.fold(interval).ok())??;
    let ScalarValue::IntervalMonthDayNano(Some(parts)) = value? else { return None };
    let days = DAYS_IN_A_MONTH * i128::from(parts.months) + i128::from(parts.days);
    Some(days * NANOSECONDS_IN_A_DAY + i128::from(parts.nanoseconds))
}

/// `unit` is microseconds or nanoseconds.
fn duration_of(scope: &Scope, interval: &Expr, unit: TimeUnit) -> Expr {
    if let Some(nanoseconds) = constant_length(scope, interval) {
        let clamped = |ticks: i128| Some(ticks.clamp(i64::MIN.into(), i64::MAX.into()) as i64);
        return lit(match unit {
            TimeUnit::Nanosecond => ScalarValue::DurationNanosecond(clamped(nanoseconds)),
            _ => ScalarValue::DurationMicrosecond(clamped(nanoseconds / 1000)),
        });
    }
    let microseconds = round(vec![date_part(lit("epoch"), interval.clone()) * lit(1e6)]);
    let duration = cast(cast(microseconds, DataType::Int64), DataType::Duration(TimeUnit::Microsecond));
    opaque(cast(duration, DataType::Duration(unit)))
}
