//! Times in a zone whose clocks change.
//!
//! Arrow fails on a wall time that a change skips or repeats. As in PostgreSQL, a skipped time is read by the clock
//! before the change, so 02:30 becomes 03:30, and a repeated one by the clock after it.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, IntervalUnit, TimeUnit};
use datafusion::common::Result;
use datafusion::functions::datetime::expr_fn::to_local_time;
use datafusion::logical_expr::simplify::SimplifyContext;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator, binary_expr, cast, lit, when};

use super::arguments::{part, ticks_in_a_second, whole};
use super::calendar::{interval, months_in};
use crate::sql::functions::inlined::is_too_large;
use crate::sql::values::is_utc;

/// The definition of a cast into such a zone, or of an interval added in one.
pub fn across_clock_changes(expr: &Expr, context: &SimplifyContext) -> Result<Option<Expr>> {
    let type_of = |expr: &Expr| context.get_data_type(expr).ok();
    let is_interval = |expr: &Expr| matches!(type_of(expr), Some(DataType::Interval(_)));
    let zone_of = |expr: &Expr| Zone::of(type_of(expr)?).filter(|_| !is_too_large(expr));
    let definition = match expr {
        Expr::Cast(to)
            if let Some(zone) = Zone::of(to.field.data_type().clone())
                && matches!(type_of(&to.expr), Some(DataType::Timestamp(_, None) | DataType::Date32))
                && !is_too_large(expr) =>
        {
            zone.instant(zone.ticks_of_wall_time(cast((*to.expr).clone(), DataType::Timestamp(zone.unit, None)))?)
        }
        Expr::BinaryExpr(BinaryExpr { left, op: op @ (Operator::Plus | Operator::Minus), right }) => {
            let (time, length) = if *op == Operator::Plus && is_interval(left) { (right, left) } else { (left, right) };
            match is_interval(length).then(|| zone_of(time)).flatten() {
                Some(zone) => zone.shifted(time, *op, length)?,
                None => return Ok(None),
            }
        }
        _ => return Ok(None),
    };
    Ok(Some(definition))
}

/// The type of a timestamp whose zone is no fixed offset.
struct Zone {
    unit: TimeUnit,
    name: Arc<str>,
}

impl Zone {
    fn of(data_type: DataType) -> Option<Self> {
        let DataType::Timestamp(unit, Some(name)) = data_type else { return None };
        (!is_utc(&name) && !name.starts_with(['+', '-'])).then_some(Self { unit, name })
    }

    fn instant(&self, ticks: Expr) -> Expr {
        cast(ticks, DataType::Timestamp(self.unit, Some(self.name.clone())))
    }

    /// Tries the offset that the zone has a day later, and else takes that of a day earlier.
    fn ticks_of_wall_time(&self, time: Expr) -> Result<Expr> {
        let wall = whole(time);
        let shown_at = |ticks: Expr| whole(to_local_time(vec![self.instant(ticks)]));
        let by_offset_at = |ticks: Expr| wall.clone() - (shown_at(ticks.clone()) - ticks);
        let day = || lit(86_400 * ticks_in_a_second(self.unit));
        let later = by_offset_at(wall.clone() + day());
        when(shown_at(later.clone()).eq(wall.clone()), later).otherwise(by_offset_at(wall.clone() - day()))
    }

    /// Months and days move the wall time. The rest is time that passes.
    fn shifted(&self, time: &Expr, op: Operator, length: &Expr) -> Result<Expr> {
        let length = cast(length.clone(), DataType::Interval(IntervalUnit::MonthDayNano));
        let (months, days) = (months_in(&length), part("day", &length));
        let calendar = interval(months.clone(), days.clone(), lit(0));
        let rest = whole(cast(length - calendar.clone(), DataType::Duration(self.unit)));
        let moved = self.ticks_of_wall_time(binary_expr(to_local_time(vec![time.clone()]), op, calendar))?;
        let start = when(months.eq(lit(0_i64)).and(days.eq(lit(0_i64))), whole(time.clone())).otherwise(moved)?;
        Ok(self.instant(binary_expr(start, op, rest)))
    }
}
