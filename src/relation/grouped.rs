//! Has DataFusion do the adding up: into one cell for `--check`, and into one for each combination
//! of the predicates' values on a cluster.
//!
//! Its sums wrap and round silently, so each comes with its least and greatest term, and a batch
//! whose sums they do not vouch for is of no use.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch, new_null_array};
use datafusion::arrow::compute::{cast as cast_array, concat};
use datafusion::arrow::datatypes::{DataType, Float64Type};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::functions_aggregate::expr_fn::{count, max, min, sum};
use datafusion::logical_expr::{Aggregate, Expr, ExprFunctionExt, ExprSchemable, LogicalPlan, cast, lit};
use num_traits::ToPrimitive;
use sqlmend_solver::Input;

use super::columns::{self, Subject};
use super::fetch::{Piece, Request, Scan, numbered, position};
use crate::number;
use crate::plan::{AggregateKind, Call, Domain, Repairable, SAFE_DIGITS};

/// A sum of floats this much smaller than its terms has lost too many digits.
const CANCELLATION: f64 = 1e-5;

/// Where one call's results are among the aggregates.
struct Output {
    value: usize,
    fold: AggregateKind,
    domain: Domain,
    guard: Guard,
}

enum Guard {
    None,
    /// The least and greatest term, and the size that the sum must stay below.
    Range([usize; 2], f64),
    /// A sum that is finite if every term is. DataFusion's `min` and `max` mishandle NaN.
    Finite(usize),
}

pub fn scan(input: &LogicalPlan, request: &Request, predicates: &[Repairable]) -> Result<Scan> {
    let (mut keys, mut aggregates) = (Vec::new(), Vec::new());
    // Each subject is a group key or, where it is put in buckets, has a least and a greatest value.
    let mut subjects: Vec<(std::result::Result<usize, [usize; 2]>, Domain)> = Vec::new();
    for (subject, domain) in &request.subjects {
        let place = match buckets(subject, domain, predicates) {
            None => Ok(position(&mut keys, subject)),
            Some(buckets) => {
                buckets.iter().for_each(|key| _ = position(&mut keys, key));
                Err([min, max].map(|fold| position(&mut aggregates, &fold(subject.clone()))))
            }
        };
        subjects.push((place, domain.clone()));
    }
    let outputs: Vec<Output> =
        request.calls.iter().map(|call| output(call, &mut aggregates, input)).collect::<Result<_>>()?;
    let (first, indexed) = (keys.len(), request.indexed);
    let plan = Aggregate::try_new(Arc::new(input.clone()), numbered(keys, "key"), numbered(aggregates, ""))?;

    let read = move |batch: &RecordBatch| {
        let aggregate = |at: usize| batch.column(first + at);
        for output in &outputs {
            if !output.is_sound(&aggregate, aggregate(outputs[0].value))? {
                return Ok(None);
            }
        }
        // A bucket's greatest value may be its column's, which sets the span. Cells of no rows carry those.
        let extra = if subjects.iter().any(|(place, _)| place.is_err()) { batch.num_rows().min(1) } else { 0 };
        let padded = |column: &ArrayRef| concat(&[column, &new_null_array(column.data_type(), extra)]);
        let subject = |(place, domain): &(std::result::Result<usize, [usize; 2]>, Domain)| match *place {
            Ok(key) => Subject::new(&padded(batch.column(key))?, domain),
            Err([least, greatest]) => {
                Subject::new(&concat(&[aggregate(least), &greatest_of(aggregate(greatest), extra)?])?, domain)
            }
        };
        let input = |output: &Output| match (output.fold, padded(aggregate(output.value))?) {
            (AggregateKind::Sum, values) => columns::amounts(&values, &output.domain, None).map(Input::Sum),
            (_, values) => columns::keys(&values, &output.domain, None).map(Input::Extreme),
        };
        let (subjects, inputs) =
            (subjects.iter().map(subject).collect::<Result<_>>()?, outputs.iter().map(input).collect::<Result<_>>()?);
        Ok(Some(Piece::new(batch.num_rows() + extra, subjects, inputs, indexed)))
    };
    Ok(Scan { plan: LogicalPlan::Aggregate(plan), read: Box::new(read) })
}

fn greatest_of(values: &ArrayRef, count: usize) -> Result<ArrayRef> {
    let order = datafusion::arrow::compute::SortOptions { descending: true, nulls_first: false };
    Ok(datafusion::arrow::compute::sort_limit(values, Some(order), Some(count))?)
}

fn output(call: &Call, aggregates: &mut Vec<Expr>, input: &LogicalPlan) -> Result<Output> {
    let mut add = |fold: fn(Expr) -> Expr, argument: &Expr| -> Result<usize> {
        let aggregate = match &call.filter {
            Some(filter) => fold(argument.clone()).filter(filter.clone()).build()?,
            None => fold(argument.clone()),
        };
        Ok(position(aggregates, &aggregate))
    };
    let Some((fold, argument, domain)) = &call.argument else {
        return Ok(Output {
            value: add(count, &lit(1_i64))?,
            fold: AggregateKind::Sum,
            domain: Domain::Exact(0),
            guard: Guard::None,
        });
    };
    let value = add(
        match fold {
            AggregateKind::Sum => sum,
            AggregateKind::Min => min,
            AggregateKind::Max => max,
        },
        argument,
    )?;
    let capacity = match argument.get_type(input.schema())? {
        DataType::Decimal128(digits, _) if digits <= SAFE_DIGITS => None,
        DataType::Decimal128(_, places) | DataType::Decimal256(_, places) => Some(10_f64.powi(37 - i32::from(places))),
        DataType::Decimal32(_, places) => Some(10_f64.powi(8 - i32::from(places))),
        DataType::Decimal64(_, places) => Some(10_f64.powi(17 - i32::from(places))),
        narrow if narrow.is_integer() && narrow.primitive_width() < Some(8) => None,
        _ => Some(if domain.is_float() { 1e307 } else { 9e18 }),
    };
    let guard = match (fold, capacity) {
        (AggregateKind::Sum, Some(capacity)) => Guard::Range([add(min, argument)?, add(max, argument)?], capacity),
        (AggregateKind::Min | AggregateKind::Max, _) if domain.is_float() => Guard::Finite(add(sum, argument)?),
        _ => Guard::None,
    };
    Ok(Output { value, fold: *fold, domain: domain.clone(), guard })
}

impl Output {
    fn is_sound<'b>(&self, aggregate: &impl Fn(usize) -> &'b ArrayRef, rows: &ArrayRef) -> Result<bool> {
        let floats = |array: &ArrayRef| -> Result<Vec<f64>> {
            Ok(cast_array(array, &DataType::Float64)?
                .as_primitive::<Float64Type>()
                .iter()
                .map(Option::unwrap_or_default)
                .collect())
        };
        Ok(match self.guard {
            Guard::None => true,
            Guard::Finite(total) => floats(aggregate(total))?.iter().all(|total| total.is_finite()),
            Guard::Range([least, greatest], capacity) => {
                let [totals, least, greatest, rows] =
                    [aggregate(self.value), aggregate(least), aggregate(greatest), rows].map(floats);
                (totals?.into_iter().zip(least?).zip(greatest?).zip(rows?)).all(|(((total, least), greatest), rows)| {
                    let mass = rows * least.abs().max(greatest.abs());
                    let cancelled =
                        self.domain.is_float() && least < 0.0 && greatest > 0.0 && total.abs() < CANCELLATION * mass;
                    total.is_finite() && mass < capacity && !cancelled
                })
            }
        })
    }
}

/// Keys that only put together values which no multiple of a step and no original constant tells
/// apart. `None` unless every predicate on the subject has a step, and its type has exact remainders.
fn buckets(subject: &Expr, domain: &Domain, predicates: &[Repairable]) -> Option<Vec<Expr>> {
    let value = match domain {
        Domain::Exact(_) => subject.clone(),
        Domain::Date => cast(cast(subject.clone(), DataType::Date32), DataType::Int32),
        _ => return None,
    };
    let mut keys = vec![value.clone().lt(lit(0))];
    for predicate in predicates.iter().filter(|predicate| predicate.subject == *subject) {
        let (digits, places) =
            number::decimal(predicate.step.as_ref()?).filter(|(digits, places)| digits.bits() < 40 && *places < 12)?;
        let rest = value.clone() % lit(ScalarValue::Decimal128(digits.to_i128(), 13, places as i8));
        keys.extend([value.clone() - rest.clone(), rest.eq(lit(0)), predicate.condition.clone()]);
    }
    Some(keys)
}
