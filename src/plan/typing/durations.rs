//! Compares intervals and durations by their length.
//!
//! DataFusion compares intervals by months, then days, then the rest, so 25 hours are less than a day.

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::ScalarValue;
use datafusion::functions::datetime::expr_fn::date_part;
use datafusion::functions::math::expr_fn::round;
use datafusion::logical_expr::{Expr, cast, lit};

use super::scope::{Scope, is_constant, opaque};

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

/// `unit` is microseconds or nanoseconds.
fn duration_of(scope: &Scope, interval: &Expr, unit: TimeUnit) -> Expr {
    if is_constant(interval)
        && let Ok(Some(ScalarValue::IntervalMonthDayNano(Some(parts)))) = scope.typing.fold(interval)
    {
        let days = DAYS_IN_A_MONTH * i128::from(parts.months) + i128::from(parts.days);
        let nanoseconds = days * NANOSECONDS_IN_A_DAY + i128::from(parts.nanoseconds);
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
