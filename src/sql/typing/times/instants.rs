//! Brings dates and timestamps that meet to one type.
//!
//! A date or a time without a zone is read in the zone of the time beside it. Times meet in
//! microseconds, as in other databases, unless a column has nanoseconds: those end in the year 2262.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::Result;
use datafusion::functions::datetime::expr_fn::to_local_time;
use datafusion::logical_expr::expr::{Case, Cast, TryCast};
use datafusion::logical_expr::{Expr, cast, lit};
use sqlmend_solver::Exact;

use super::clocks::share_clock_type;
use super::durations::intervals_as_durations;
use crate::sql::typing::scope::{Scope, is_constant, opaque};
use crate::sql::values::{Datum, Domain, Infinity, cell_text, is_utc, keeping_infinities, surveys};

/// Holds a count of nanoseconds for any time in microseconds.
const TICKS: DataType = DataType::Decimal128(24, 0);

fn is_time(data_type: &DataType) -> bool {
    Domain::of(data_type).is_some_and(|domain| domain.is_time())
}

fn zone_of(data_type: &DataType) -> Option<Arc<str>> {
    if let DataType::Timestamp(_, zone) = data_type { zone.clone() } else { None }
}

fn in_nanoseconds(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Timestamp(TimeUnit::Nanosecond, _))
}

/// `now()` as the instant that it is. DataFusion's has no zone, and would be read in a column's.
pub fn instant(scope: &Scope, now: Expr) -> Expr {
    let zone = zone_of(&scope.type_of(&now)).unwrap_or("+00:00".into());
    cast(now, DataType::Timestamp(TimeUnit::Microsecond, Some(zone)))
}

/// A literal that is an infinity, or its name, as that of a type.
pub fn infinity(constant: &Expr, data_type: &DataType) -> Option<Expr> {
    let value = constant.as_literal().filter(|_| is_time(data_type))?;
    let may_be_one = value.data_type().is_string() || is_time(&value.data_type());
    Infinity::named(&cell_text(value).filter(|_| may_be_one)?)?.literal(data_type)
}

/// A cast of an infinity, or of a column that is known to have one. Any other stays bare, so that a file can skip rows by it.
pub fn cast_of_infinities(scope: &Scope, expr: &Expr) -> Result<Option<Expr>> {
    let (Expr::Cast(Cast { expr: time, field }) | Expr::TryCast(TryCast { expr: time, field })) = expr else {
        return Ok(None);
    };
    let (from, to) = (scope.type_of(time), field.data_type());
    if is_constant(time) || !is_time(&from) || !(is_time(to) || to.is_string()) {
        return Ok(infinity(time, to));
    }
    let surveys = surveys(time, &scope.inputs.iter().collect::<Vec<_>>(), scope.typing.state)?;
    let has_infinities = surveys.iter().any(|(_, survey)| survey.has_infinities);
    Ok(has_infinities.then(|| keeping_infinities((**time).clone(), expr.clone(), [&from, to])))
}

/// Times that stand side by side as values, as in `coalesce` or a subtraction.
pub fn share_time_type(scope: &Scope, mut siblings: Vec<&mut Expr>) {
    share_clock_type(scope, &mut siblings);
    if siblings.iter().any(|sibling| matches!(scope.type_of(sibling), DataType::Duration(_))) {
        intervals_as_durations(scope, &mut siblings);
    }
    if let Some(mut common) = common_time_type(scope, &siblings) {
        let micros = DataType::Timestamp(TimeUnit::Microsecond, zone_of(&common));
        if siblings.iter().any(|sibling| is_beyond_nanoseconds(scope, sibling, &micros)) {
            common = micros;
        }
        take_as_utc(scope, &mut siblings, &common);
        siblings.iter_mut().for_each(|sibling| convert_time(scope, sibling, &common));
    }
}

/// Times that are compared with one another. Then even nanoseconds can meet the year 9999.
pub fn make_times_comparable(scope: &Scope, mut sides: Vec<&mut Expr>) {
    share_clock_type(scope, &mut sides);
    intervals_as_durations(scope, &mut sides);
    drop_local_zones(scope, &mut sides);
    let Some(common @ DataType::Timestamp(_, zone)) = &common_time_type(scope, &sides) else { return };
    // Beside constants the optimiser moves the cast to them, and the column stays bare.
    if sides.iter().filter(|side| !is_constant(side)).count() > 1 {
        take_as_utc(scope, &mut sides, common);
    }
    let micros = DataType::Timestamp(TimeUnit::Microsecond, zone.clone());
    let is_coarse_column =
        |side: &&mut Expr| !is_constant(side) && is_time(&scope.type_of(side)) && !in_nanoseconds(&scope.type_of(side));
    if let Some(own) = type_that_holds_the_constants(scope, &sides, &micros) {
        // The column stays bare, so a file or a server can still skip rows by it.
        for constant in sides.into_iter().filter(|side| is_constant(side)) {
            convert_time(scope, constant, &micros);
            *constant = cast(constant.clone(), own.clone());
        }
    } else if !in_nanoseconds(common) {
        sides.iter_mut().for_each(|side| convert_time(scope, side, common));
    } else if sides.iter().any(is_coarse_column) {
        for side in sides {
            let is_fine = in_nanoseconds(&scope.type_of(side));
            convert_time(scope, side, if is_fine { common } else { &micros });
            let count = cast(side.clone(), DataType::Int64);
            // An infinity is the same count in both units.
            let is_finite = count.clone().gt(lit(-i64::MAX)).and(count.clone().lt(lit(i64::MAX)));
            let branches = vec![(Box::new(is_finite), Box::new(lit(1)))];
            let factor =
                if is_fine { Expr::Case(Case::new(None, branches, Some(Box::new(lit(1000))))) } else { lit(1000) };
            *side = opaque(cast(count, TICKS) * factor);
        }
    } else {
        // Beside a constant that no nanoseconds reach, a column's last three digits do not matter.
        let is_far = sides.iter().any(|side| is_beyond_nanoseconds(scope, side, &micros));
        sides.iter_mut().for_each(|side| convert_time(scope, side, if is_far { &micros } else { common }));
    }
}

/// A timestamp constant that DataFusion could not hold in its nanoseconds, in microseconds.
pub fn far_time(scope: &Scope, mut constant: Expr) -> Expr {
    let micros = DataType::Timestamp(TimeUnit::Microsecond, zone_of(&scope.type_of(&constant)));
    if in_nanoseconds(&scope.type_of(&constant)) && is_beyond_nanoseconds(scope, &constant, &micros) {
        convert_time(scope, &mut constant, &micros);
    }
    constant
}

/// Beside columns that have no zone, a constant's own wall time stands for it. That means what
/// reading the columns in its zone would, and a repair can then be written without the zone.
fn drop_local_zones(scope: &Scope, sides: &mut [&mut Expr]) {
    let columns: Vec<DataType> =
        sides.iter().filter(|side| !is_constant(side)).map(|side| scope.type_of(side)).collect();
    if columns.is_empty() || columns.iter().any(|column| zone_of(column).is_some()) {
        return;
    }
    for side in sides.iter_mut().filter(|side| zone_of(&scope.type_of(side)).is_some_and(|zone| !is_utc(&zone))) {
        **side = infinity(side, &columns[0]).unwrap_or_else(|| to_local_time(vec![side.clone()]));
    }
}

/// Gives timestamps without a zone that of `common`, if it is UTC. Arrow's own cast would fail on an infinity.
fn take_as_utc(scope: &Scope, times: &mut [&mut Expr], common: &DataType) {
    let Some(zone) = zone_of(common).filter(|zone| is_utc(zone)) else { return };
    for time in times.iter_mut().filter(|time| !is_constant(time)) {
        if let DataType::Timestamp(unit, None) = scope.type_of(time) {
            **time = opaque(cast(
                opaque(cast(time.clone(), DataType::Int64)),
                DataType::Timestamp(unit, Some(zone.clone())),
            ));
        }
    }
}

/// `None` unless a timestamp meets another time, or a text that may be one.
fn common_time_type(scope: &Scope, exprs: &[&mut Expr]) -> Option<DataType> {
    let (constants, columns): (Vec<_>, Vec<_>) = exprs.iter().partition(|expr| is_constant(expr));
    let types: Vec<DataType> = columns.iter().chain(&constants).map(|expr| scope.type_of(expr)).collect();
    let of_columns = &types[..columns.len()];
    let may_be_time = |data_type: &DataType| is_time(data_type) || data_type.is_string() || data_type.is_null();
    let has_clock = types.iter().any(|data_type| matches!(data_type, DataType::Timestamp(..)));
    let are_alike = constants.is_empty() && types.iter().all(|data_type| *data_type == types[0]);
    if !has_clock || are_alike || !types.iter().all(may_be_time) {
        return None;
    }
    let has_nanoseconds = of_columns.iter().any(in_nanoseconds)
        || (!of_columns.iter().any(is_time) && constants.iter().any(|constant| needs_nanoseconds(scope, constant)));
    let unit = if has_nanoseconds { TimeUnit::Nanosecond } else { TimeUnit::Microsecond };
    Some(DataType::Timestamp(unit, types.iter().find_map(zone_of)))
}

fn convert_time(scope: &Scope, expr: &mut Expr, target: &DataType) {
    let DataType::Timestamp(unit, zone) = target else { return };
    if zone.is_some() && counts_from_the_epoch(scope, expr) {
        *expr = instant(scope, expr.clone());
    }
    let own = scope.type_of(expr);
    if own == *target && !is_constant(expr) {
        return;
    }
    *expr = if let Some(infinity) = infinity(expr, target) {
        infinity
    } else if is_constant(expr) {
        // A literal is read from its text again, as on its way it would pass through nanoseconds.
        let mut text = &*expr;
        while let Expr::Cast(inner) = text
            && matches!(inner.field.data_type(), DataType::Timestamp(TimeUnit::Nanosecond, _))
        {
            text = &inner.expr;
        }
        match scope.type_of(text).is_string() {
            true => {
                let read = cast(text.clone(), DataType::Timestamp(*unit, zone_of(&own).or(zone.clone())));
                cast(read, target.clone())
            }
            false => cast(expr.clone(), target.clone()),
        }
    } else {
        // The optimiser would move the cast to the constant, cut its fraction and ignore the zone.
        let is_shifted = zone_of(&own).is_none() && !zone.as_deref().is_none_or(is_utc);
        let converted = cast(expr.clone(), target.clone());
        let is_plain = matches!(own, DataType::Timestamp(own_unit, _) if own_unit == *unit) && !is_shifted;
        if is_plain { converted } else { opaque(keeping_infinities(expr.clone(), converted, [&own, target])) }
    };
}

/// Whether it makes a time of a number, which is an instant whatever its type says.
fn counts_from_the_epoch(scope: &Scope, expr: &Expr) -> bool {
    matches!(expr, Expr::ScalarFunction(call)
        if (call.name().starts_with("to_timestamp") || call.name() == "from_unixtime")
            && call.args.first().is_some_and(|first| scope.type_of(first).is_numeric()))
}

/// The type of a lone column in seconds or milliseconds, if no constant beside it is finer.
fn type_that_holds_the_constants(scope: &Scope, sides: &[&mut Expr], micros: &DataType) -> Option<DataType> {
    let (constants, columns): (Vec<_>, Vec<_>) = sides.iter().partition(|side| is_constant(side));
    let [column] = columns[..] else { return None };
    let own = scope.type_of(column);
    let DataType::Timestamp(unit @ (TimeUnit::Second | TimeUnit::Millisecond), zone) = &own else { return None };
    let fits = |constant: &&&mut Expr| {
        days_as(scope, constant, micros).is_some_and(|days| Domain::Timestamp(*unit, None).key_below(&days).1)
    };
    (*zone == zone_of(micros) && constants.iter().all(fits)).then_some(own)
}

fn days_as(scope: &Scope, constant: &Expr, data_type: &DataType) -> Option<Exact> {
    let mut converted = constant.clone();
    convert_time(scope, &mut converted, data_type);
    days(scope, &converted)
}

fn days(scope: &Scope, constant: &Expr) -> Option<Exact> {
    match scope.typing.fold(constant).ok()?.as_ref().and_then(Domain::datum)? {
        Datum::Number(days) => Some(days),
        Datum::Text(_) => None,
    }
}

fn needs_nanoseconds(scope: &Scope, constant: &Expr) -> bool {
    in_nanoseconds(&scope.type_of(constant))
        && days(scope, constant).is_some_and(|days| !Domain::Timestamp(TimeUnit::Microsecond, None).key_below(&days).1)
}

fn is_beyond_nanoseconds(scope: &Scope, expr: &Expr, micros: &DataType) -> bool {
    let ticks = |days| Domain::Timestamp(TimeUnit::Nanosecond, None).key_below(&days).0;
    is_constant(expr) && days_as(scope, expr, micros).is_some_and(|days| i64::try_from(ticks(days)).is_err())
}
