//! The arguments of a calendar function, and the whole numbers that its definition computes with.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::{Result, ScalarValue, plan_datafusion_err, plan_err};
use datafusion::functions::datetime::expr_fn::{date_part, to_local_time};
use datafusion::logical_expr::simplify::SimplifyContext;
use datafusion::logical_expr::{Expr, cast, lit};

use crate::sql::values::is_utc;

// Lengths of time, in microseconds.
pub const SECOND: i64 = 1_000_000;
pub const MINUTE: i64 = 60 * SECOND;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

/// A call whose arguments have their types.
pub struct Call<'a> {
    pub name: &'static str,
    pub arguments: &'a [Expr],
    pub context: &'a SimplifyContext,
}

impl Call<'_> {
    pub fn type_of(&self, argument: &Expr) -> Result<DataType> {
        Ok(match self.context.get_data_type(argument)? {
            DataType::Dictionary(_, values) => *values,
            plain => plain,
        })
    }

    /// `what` is the argument's role, for the error.
    pub fn text<'e>(&self, argument: &'e Expr, what: &str) -> Result<&'e str> {
        let text = argument.as_literal().and_then(|value| value.try_as_str().flatten());
        text.ok_or_else(|| plan_datafusion_err!("the {what} of `{}` must be a text in single quotes", self.name))
    }

    /// Dates, timestamps or texts, read in one zone: that of a column, or else of a constant.
    pub fn times<const N: usize>(&self, arguments: [&Expr; N]) -> Result<[Time; N]> {
        let mut zone = None;
        let mut columns_first = arguments;
        columns_first.sort_by_key(|argument| !argument.any_column_refs());
        for argument in columns_first {
            match self.type_of(argument)? {
                DataType::Timestamp(_, own) => zone = zone.or(own),
                DataType::Date32 | DataType::Date64 | DataType::Null => {}
                text if text.is_string() => {}
                other => return plan_err!("`{}` takes a date or a timestamp, not {other}", self.name),
            }
        }
        Ok(arguments.map(|argument| Time::new(argument.clone(), zone.clone())))
    }

    /// As [`Self::times`], but two times of day are taken to be on one day.
    pub fn times_or_clocks(&self, arguments: [&Expr; 2]) -> Result<[Time; 2]> {
        let is_clock = |argument| matches!(self.type_of(argument), Ok(DataType::Time32(_) | DataType::Time64(_)));
        if !arguments.into_iter().all(is_clock) {
            return self.times(arguments);
        }
        let ticks = |clock: &Expr| whole(cast(clock.clone(), DataType::Time64(TimeUnit::Microsecond)));
        Ok(arguments.map(|clock| Time::new(ticks(clock), None)))
    }
}

/// A time in microseconds, which unlike nanoseconds reach the year 9999.
pub struct Time {
    instant: Expr,
    /// What a clock in its zone shows, as a timestamp without a zone.
    pub local: Expr,
}

impl Time {
    fn new(value: Expr, zone: Option<Arc<str>>) -> Self {
        let zone = zone.filter(|zone| !is_utc(zone));
        let instant = cast(value, DataType::Timestamp(TimeUnit::Microsecond, zone.clone()));
        let local = if zone.is_some() { to_local_time(vec![instant.clone()]) } else { instant.clone() };
        Self { instant, local }
    }

    pub fn part(&self, name: &str) -> Expr {
        part(name, &self.local)
    }

    /// Since January of the year 0.
    pub fn months(&self) -> Expr {
        self.part("year") * lit(12_i64) + self.part("month") - lit(1_i64)
    }

    /// Since 1970.
    pub fn days(&self) -> Expr {
        day_number(cast(self.local.clone(), DataType::Date32))
    }

    /// The microseconds from 1970 to the start of its hour, minute or other `unit`.
    pub fn start_of(&self, unit: i64) -> Expr {
        whole(self.instant.clone()) - self.time_into(unit)
    }

    /// The microseconds that its clock shows past the start of its month.
    pub fn time_into_month(&self) -> Expr {
        (self.part("day") - lit(1_i64)) * lit(DAY) + self.time_into(DAY)
    }

    /// A remainder is negative before 1970.
    fn time_into(&self, unit: i64) -> Expr {
        (whole(self.local.clone()) % lit(unit) + lit(unit)) % lit(unit)
    }

    /// The first day of its month, counted as by [`Self::days`].
    pub fn first_of_month(&self) -> Expr {
        self.days() - self.part("day") + lit(1_i64)
    }

    pub fn first_of_next_month(&self) -> Expr {
        day_number(date(self.first_of_month()) + lit(ScalarValue::new_interval_mdn(1, 0, 0)))
    }
}

pub fn ticks_in_a_second(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => 1000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Nanosecond => 1_000_000_000,
    }
}

pub fn whole(value: Expr) -> Expr {
    cast(value, DataType::Int64)
}

pub fn part(name: &str, value: &Expr) -> Expr {
    whole(date_part(lit(name), value.clone()))
}

pub fn date(day_number: Expr) -> Expr {
    cast(cast(day_number, DataType::Int32), DataType::Date32)
}

fn day_number(date: Expr) -> Expr {
    whole(cast(date, DataType::Int32))
}
