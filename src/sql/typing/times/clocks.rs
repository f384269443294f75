//! Brings times of day to one type.

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::logical_expr::{Expr, cast};

use crate::sql::typing::scope::{Scope, is_constant};

/// Holds any time of day.
pub const CLOCK: DataType = DataType::Time64(TimeUnit::Nanosecond);

pub fn is_clock(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Time32(_) | DataType::Time64(_))
}

/// A constant such as `'08:30:00'` beside a duration, as the time since midnight.
pub fn clock_as_duration(constant: &Expr, own: &DataType, other: &DataType) -> Option<Expr> {
    let applies = matches!(other, DataType::Duration(_)) && (own.is_string() || is_clock(own)) && is_constant(constant);
    applies
        .then(|| cast(cast(cast(constant.clone(), CLOCK), DataType::Int64), DataType::Duration(TimeUnit::Nanosecond)))
}

/// DataFusion compares two times of day only if they have one unit, and `TIME '09:00'` has nanoseconds.
pub fn share_clock_type(scope: &Scope, exprs: &mut [&mut Expr]) {
    if exprs.iter().filter(|expr| is_clock(&scope.type_of(expr))).count() > 1 {
        for expr in exprs.iter_mut().filter(|expr| is_clock(&scope.type_of(expr)) && scope.type_of(expr) != CLOCK) {
            **expr = cast(expr.clone(), CLOCK);
        }
    }
}
