//! Looks up how small and how large an amount may be in a population, of which the relation is a sample.

use datafusion::arrow::array::AsArray;
use datafusion::arrow::datatypes::{DataType, Float64Type};
use datafusion::common::Column;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan, LogicalPlanBuilder, cast};
use futures::TryStreamExt;
use indexmap::IndexSet;

use crate::bind::Amount;
use crate::error::Result;
use crate::fetch::engine::{Engine, project};

/// The largest of so many values exceed the next by some mean, which is the unit by which a range is stretched.
const TAIL: usize = 5;
/// A range is stretched by so many units, and by [`STRETCH_OF_FEW`] over the number of values that are not 0. They are
/// about the least that keep the risk of a lognormal amount with a sigma of 1.5, from 3 values up.
const STRETCH: f64 = 2.0;
const STRETCH_OF_FEW: f64 = 30.0;
/// They suit this risk, and grow with the logarithm of a smaller one.
const RISK_OF_STRETCH: f64 = 0.1;

/// The range of an amount in any row of `relation`, whichever way its switches go. `None` if it is 0 in every row. It
/// is infinite if only a part of the amount shows no size.
pub async fn look_up_range(
    engine: &Engine<'_>,
    amount: &Amount,
    relation: &LogicalPlan,
    confidence: f64,
) -> Result<Option<[f64; 2]>> {
    let (source, rows) = engine.explain(amount.at_its_source(relation, engine.planner))?;
    let reach = ((1.0 - confidence).ln() / RISK_OF_STRETCH.ln()).max(1.0);
    let finder = RangeFinder { engine, amount, relation, rows, reach };
    let variants = engine.explain(source.variants(&[], rows.schema(), engine.planner))?;
    let range = finder.range(&variants).await?;
    let Some(range) = range.filter(|range| *range != [0.0; 2] || amount.is_constant()) else { return Ok(None) };

    let numbers: IndexSet<Column> = variants.iter().flat_map(|variant| variant.numbers(rows.schema())).collect();
    let columns: Vec<Amount> = numbers.iter().cloned().map(Expr::Column).map(Amount::new).collect();
    let tails = look_up_tails(engine, &columns, rows).await?;
    // Nothing shows how much such a column adds, as `claim` does in `1 + coalesce(claim, 0)`.
    let is_unseen = |(column, tails): (&Amount, &Tails)| {
        let may_be_flag = column.expr.get_type(rows.schema()).is_ok_and(|own| own.is_integer());
        tails.high.0.is_empty() || (tails.not_zero == 0 && !may_be_flag)
    };
    if columns.iter().zip(&tails).any(is_unseen) {
        return Ok(Some(amount.limits));
    }
    // A column of 0s and 1s is a switch too, as in `amount * (1 - refunded)`.
    let is_operand = |column: &Column| variants.iter().any(|variant| variant.has_operand(column));
    let flags = numbers.into_iter().zip(tails).filter(|(column, tails)| !tails.exceeds_a_flag && is_operand(column));
    let flags: Vec<Column> = flags.map(|(column, _)| column).collect();
    if flags.is_empty() {
        return Ok(Some(range));
    }
    let flagged = finder.range(&engine.explain(source.variants(&flags, rows.schema(), engine.planner))?).await?;
    Ok(hull(flagged.into_iter().chain([range])))
}

/// Finds the ranges of one amount's variants.
struct RangeFinder<'a> {
    engine: &'a Engine<'a>,
    amount: &'a Amount,
    relation: &'a LogicalPlan,
    /// Those that the variants read.
    rows: &'a LogicalPlan,
    /// What the stretch is multiplied by.
    reach: f64,
}

impl RangeFinder<'_> {
    async fn range(&self, variants: &[Amount]) -> Result<Option<[f64; 2]>> {
        if let Some(range) = unless_failed_on_data(self.range_in(variants, self.rows).await)? {
            return Ok(range);
        }
        // One has failed on a row that its switch keeps from it. The amount as it is written stands for that one.
        let mut ranges = vec![self.range_in(std::slice::from_ref(self.amount), self.relation).await?];
        for variant in variants {
            ranges.extend(unless_failed_on_data(self.range_in(std::slice::from_ref(variant), self.rows).await)?);
        }
        Ok(hull(ranges.into_iter().flatten()))
    }

    async fn range_in(&self, amounts: &[Amount], rows: &LogicalPlan) -> Result<Option<[f64; 2]>> {
        let range = |(amount, tails): (&Amount, Tails)| {
            let [least, greatest] = tails.range(self.reach)?;
            // That all rows have one value does not show that none has less.
            let is_stuck = least == greatest && !amount.is_constant();
            let range = if is_stuck { [least.min(0.0), greatest.max(0.0)] } else { [least, greatest] };
            Some(range.map(|end| end.max(amount.limits[0]).min(amount.limits[1])))
        };
        Ok(hull(amounts.iter().zip(look_up_tails(self.engine, amounts, rows).await?).filter_map(range)))
    }
}

fn unless_failed_on_data<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.is_on_data() => Ok(None),
        other => other.map(Some),
    }
}

fn hull(ranges: impl Iterator<Item = [f64; 2]>) -> Option<[f64; 2]> {
    ranges.reduce(|one, other| [one[0].min(other[0]), one[1].max(other[1])])
}

/// The tails of each amount, in one pass over the rows. Constants need none.
async fn look_up_tails(engine: &Engine<'_>, amounts: &[Amount], rows: &LogicalPlan) -> Result<Vec<Tails>> {
    let mut all = vec![Tails::default(); amounts.len()];
    if amounts.is_empty() {
        return Ok(all);
    }
    let one_row = engine.explain(LogicalPlanBuilder::empty(true).build())?;
    let rows = if amounts.iter().all(Amount::is_constant) { &one_row } else { rows };
    let plan = engine.optimise(project(rows, amounts.iter().map(|one| cast(one.expr.clone(), DataType::Float64))))?;
    let read = |mut stream: SendableRecordBatchStream| {
        let excluded: Vec<Vec<f64>> = amounts.iter().map(|amount| amount.excluded.clone()).collect();
        async move {
            let mut all = vec![Tails::default(); excluded.len()];
            while let Some(batch) = stream.try_next().await? {
                for ((tails, column), excluded) in all.iter_mut().zip(batch.columns()).zip(&excluded) {
                    let values = column.as_primitive::<Float64Type>().iter().flatten();
                    values
                        .filter(|value| value.is_finite() && !excluded.contains(value))
                        .for_each(|one| tails.add(one));
                }
            }
            Ok(all)
        }
    };
    for partition in engine.each_partition(&plan, read).await? {
        all.iter_mut().zip(partition).for_each(|(tails, more)| tails.merge(more));
    }
    Ok(all)
}

/// The extremes of some values.
#[derive(Clone, Default)]
struct Tails {
    /// Of the values with their signs changed.
    low: Tail,
    high: Tail,
    not_zero: usize,
    /// Whether any is neither 0 nor 1.
    exceeds_a_flag: bool,
}

/// The largest few of some values, the largest first.
#[derive(Clone, Default)]
struct Tail(Vec<f64>);

impl Tails {
    fn add(&mut self, value: f64) {
        self.low.add(-value);
        self.high.add(value);
        self.not_zero += usize::from(value != 0.0);
        self.exceeds_a_flag |= value != 0.0 && value != 1.0;
    }

    fn merge(&mut self, other: Self) {
        other.low.0.into_iter().for_each(|value| self.low.add(value));
        other.high.0.into_iter().for_each(|value| self.high.add(value));
        self.not_zero += other.not_zero;
        self.exceeds_a_flag |= other.exceeds_a_flag;
    }

    /// `None` if there are no values.
    fn range(&self, reach: f64) -> Option<[f64; 2]> {
        let units = if self.exceeds_a_flag { reach * (STRETCH + STRETCH_OF_FEW / self.not_zero as f64) } else { 0.0 };
        let count = TAIL.min(self.not_zero);
        Some([-self.low.end(count, units)?, self.high.end(count, units)?])
    }
}

impl Tail {
    fn add(&mut self, value: f64) {
        if self.0.get(TAIL).is_none_or(|&last| value > last) {
            self.0.insert(self.0.partition_point(|&larger| larger > value), value);
            self.0.truncate(TAIL + 1);
        }
    }

    /// The largest value, stretched by so many times the mean excess of the largest `count`, but not across 0. A
    /// largest value that occurs twice is taken for a cap.
    fn end(&self, count: usize, units: f64) -> Option<f64> {
        let (&largest, rest) = self.0.split_first()?;
        let count = count.min(rest.len());
        if count == 0 || rest[0] == largest {
            return Some(largest);
        }
        let excess = self.0[..count].iter().map(|value| value - self.0[count]).sum::<f64>() / count as f64;
        let end = largest + units * excess;
        Some(if largest <= 0.0 { end.min(0.0) } else { end })
    }
}
