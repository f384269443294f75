//! The definitions of the functions on dates, timestamps and intervals. Their values are DuckDB's.

use datafusion::arrow::datatypes::{DataType, IntervalUnit, TimeUnit};
use datafusion::common::{DFSchema, Result, plan_err};
use datafusion::functions::datetime::expr_fn::{current_date, date_part, to_char};
use datafusion::logical_expr::{BinaryExpr, Expr, ExprSchemable, Operator, binary_expr, cast, lit, when};

use super::arguments::{Call, DAY, HOUR, MINUTE, SECOND, Time, date, part, ticks_in_a_second, whole};
use super::formats;

const INTERVAL: DataType = DataType::Interval(IntervalUnit::MonthDayNano);
/// In the epoch of an interval a year has 365.25 days, where DataFusion gives it twelve times 30.
const SECONDS_MISSING_FROM_A_YEAR: f64 = 5.25 * 86_400.0;

/// A function on dates, timestamps or intervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    /// One field, by the name that `date_part` has for it.
    Part(&'static str),
    /// The name of a month or a day, by its code in a format.
    Name(&'static str),
    Epoch,
    DateDiff,
    Age,
    LastDay,
    Strftime,
    /// A whole number times an interval.
    Product,
}

pub const FUNCTIONS: [(&str, Function); 23] = [
    ("year", Function::Part("year")),
    ("isoyear", Function::Part("isoyear")),
    ("quarter", Function::Part("quarter")),
    ("month", Function::Part("month")),
    ("week", Function::Part("week")),
    ("weekofyear", Function::Part("week")),
    ("day", Function::Part("day")),
    ("dayofmonth", Function::Part("day")),
    ("dayofweek", Function::Part("dow")),
    ("weekday", Function::Part("dow")),
    ("isodow", Function::Part("isodow")),
    ("dayofyear", Function::Part("doy")),
    ("hour", Function::Part("hour")),
    ("minute", Function::Part("minute")),
    ("second", Function::Part("second")),
    ("monthname", Function::Name("%B")),
    ("dayname", Function::Name("%A")),
    ("epoch", Function::Epoch),
    ("date_diff", Function::DateDiff),
    ("datediff", Function::DateDiff),
    ("age", Function::Age),
    ("last_day", Function::LastDay),
    ("strftime", Function::Strftime),
];

impl Function {
    pub fn result(self) -> DataType {
        match self {
            Self::Part(_) => DataType::Int32,
            Self::Name(_) | Self::Strftime => DataType::Utf8,
            Self::Epoch => DataType::Float64,
            Self::DateDiff => DataType::Int64,
            Self::Age | Self::Product => INTERVAL,
            Self::LastDay => DataType::Date32,
        }
    }

    fn parameters(self) -> &'static str {
        match self {
            Self::Part(_) | Self::Name(_) | Self::Epoch | Self::LastDay => "time",
            Self::DateDiff => "'day', start, end",
            Self::Age => "end, start",
            Self::Strftime => "time, '%Y-%m-%d'",
            Self::Product => "factor, interval",
        }
    }

    pub fn definition(self, call: &Call) -> Result<Expr> {
        match (self, call.arguments) {
            (Self::Part(name), [value]) => Ok(date_part(lit(name), with_fields(call, value)?)),
            (Self::Name(code), [time]) => formatted(call, time, code),
            (Self::Epoch, [value]) => epoch(call, value),
            (Self::DateDiff, [unit, start, end]) => {
                date_diff(call.text(unit, "unit")?, &call.times_or_clocks([start, end])?)
            }
            (Self::Age, [start]) => age(&call.times([&current_date(), start])?),
            (Self::Age, [end, start]) => age(&call.times([end, start])?),
            (Self::LastDay, [time]) => call.times([time]).map(|[time]| date(time.first_of_next_month() - lit(1_i64))),
            (Self::Strftime, [first, second]) => {
                let is_format_first = call.text(second, "format").is_err();
                let (time, format) = if is_format_first { (second, first) } else { (first, second) };
                formatted(call, time, &formats::from_strftime(call.text(format, "format")?)?)
            }
            (Self::Product, [factor, length]) => Ok(product(factor, length)),
            _ => plan_err!("`{0}` has the wrong number of arguments; write {0}({1})", call.name, self.parameters()),
        }
    }
}

/// The value in a type that `date_part` takes.
fn with_fields(call: &Call, value: &Expr) -> Result<Expr> {
    match call.type_of(value)? {
        DataType::Duration(unit) => Ok(as_interval(value, unit, call.context.schema())),
        own if own.is_temporal() => Ok(cast(value.clone(), own)),
        _ => call.times([value]).map(|[time]| time.local),
    }
}

/// A duration as whole days and the rest. `date_part` would count all of its hours, not those past its days.
pub fn as_interval(duration: &Expr, unit: TimeUnit, schema: &DFSchema) -> Expr {
    let second = ticks_in_a_second(unit);
    let ticks = ticks(duration, schema);
    let rest = whole(ticks.clone() % lit(86_400 * second));
    let days = whole((ticks - rest.clone()) / lit(86_400 * second));
    interval(lit(0), days, if second > SECOND { rest / lit(second / SECOND) } else { rest * lit(SECOND / second) })
}

/// A duration as a number of its units. A difference of two times gets more than 64 bits, which in nanoseconds
/// hold only 292 years.
pub fn ticks(duration: &Expr, schema: &DFSchema) -> Expr {
    let in_nanoseconds =
        |time: &Expr| matches!(time.get_type(schema), Ok(DataType::Timestamp(TimeUnit::Nanosecond, _)));
    let wide = |time: &Expr| cast(whole(time.clone()), DataType::Decimal128(20, 0));
    match duration {
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::Minus, right })
            if in_nanoseconds(left) && in_nanoseconds(right) =>
        {
            wide(left) - wide(right)
        }
        _ => whole(duration.clone()),
    }
}

fn formatted(call: &Call, time: &Expr, format: &str) -> Result<Expr> {
    call.times([time]).map(|[time]| to_char(time.local, lit(format)))
}

fn epoch(call: &Call, value: &Expr) -> Result<Expr> {
    let seconds = date_part(lit("epoch"), with_fields(call, value)?);
    Ok(match call.type_of(value)? {
        DataType::Interval(_) => seconds + part("year", value) * lit(SECONDS_MISSING_FROM_A_YEAR),
        // DataFusion's drops the fraction, and is NULL from 68 years on.
        DataType::Duration(unit) => {
            let second = ticks_in_a_second(unit);
            // A float cannot hold a long count of nanoseconds.
            let ticks = ticks(value, call.context.schema());
            let rest = whole(ticks.clone() % lit(second));
            whole((ticks - rest.clone()) / lit(second)) + rest / lit(second as f64)
        }
        _ => seconds,
    })
}

/// The boundaries of a unit that lie between two times. Weeks are the exception: whole sevens of days.
fn date_diff(unit: &str, [start, end]: &[Time; 2]) -> Result<Expr> {
    let of_months = |months: i64| end.months() / lit(months) - start.months() / lit(months);
    let of_length = |length: i64| (end.start_of(length) - start.start_of(length)) / lit(length);
    Ok(match unit.to_lowercase().as_str() {
        "decade" | "decades" => of_months(120),
        "year" | "years" | "yr" | "yrs" | "y" => of_months(12),
        "quarter" | "quarters" => of_months(3),
        "month" | "months" | "mon" | "mons" => of_months(1),
        "week" | "weeks" | "w" => (end.days() - start.days()) / lit(7_i64),
        "day" | "days" | "d" => end.days() - start.days(),
        "hour" | "hours" | "hr" | "hrs" | "h" => of_length(HOUR),
        "minute" | "minutes" | "min" | "mins" | "m" => of_length(MINUTE),
        "second" | "seconds" | "sec" | "secs" | "s" => of_length(SECOND),
        "millisecond" | "milliseconds" | "ms" => of_length(1000),
        "microsecond" | "microseconds" | "us" => of_length(1),
        _ => {
            return plan_err!(
                "'{unit}' is not a unit; the units are decade, year, quarter, month, week, day, hour, minute, second, \
                 millisecond and microsecond"
            );
        }
    })
}

/// Subtracts field by field. Where that leaves the days with the wrong sign, it borrows a month, of
/// the length that the earlier time's has.
fn age([end, start]: &[Time; 2]) -> Result<Expr> {
    let zero = || lit(0_i64);
    let months = end.months() - start.months();
    let rest = end.time_into_month() - start.time_into_month();
    let borrowed = |forwards: Expr, backwards: Expr| {
        when(months.clone().gt(zero()).and(rest.clone().lt(zero())), forwards)
            .when(months.clone().lt(zero()).and(rest.clone().gt(zero())), zero() - backwards)
            .otherwise(zero())
    };
    let month_of = |time: &Time| (time.first_of_next_month() - time.first_of_month()) * lit(DAY);
    let whole_months = months.clone() - borrowed(lit(1_i64), lit(1_i64))?;
    let rest = rest.clone() + borrowed(month_of(start), month_of(end))?;
    Ok(interval(whole_months, rest.clone() / lit(DAY), rest % lit(DAY)))
}

fn product(factor: &Expr, length: &Expr) -> Expr {
    // Integers would wrap.
    let times = |field: Expr| cast(factor.clone(), DataType::Decimal128(20, 0)) * field;
    let field = |name| part(name, length);
    let months = months_in(length);
    // `date_part` loses the fraction of a second, from 2.2 seconds on.
    let rest = cast(length.clone(), INTERVAL) - interval(months.clone(), field("day"), lit(0));
    let microseconds = whole(cast(rest, DataType::Duration(TimeUnit::Microsecond)));
    interval(times(months), times(field("day")), times(microseconds))
}

pub fn months_in(length: &Expr) -> Expr {
    part("year", length) * lit(12_i64) + part("month", length)
}

/// Text is DataFusion's only way to an interval with days in it.
pub fn interval(months: Expr, days: Expr, microseconds: Expr) -> Expr {
    let join = |left, right| binary_expr(left, Operator::StringConcat, right);
    let amount = |number, unit: &str| join(cast(number, DataType::Utf8), lit(unit));
    cast(
        join(join(amount(months, " months "), amount(days, " days ")), amount(microseconds, " microseconds")),
        INTERVAL,
    )
}
