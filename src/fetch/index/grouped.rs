//! Has DataFusion do the adding up: into one cell for `--check`, and into one for each combination
//! of the predicates' values on a cluster.
//!
//! Its sums wrap and round silently, so each comes with its least and greatest term, and a batch
//! whose sums they do not vouch for is of no use.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, RecordBatch, new_null_array};
use datafusion::arrow::compute::concat;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::{ScalarValue, internal_err};
use datafusion::error::Result;
use datafusion::functions_aggregate::expr_fn::{count, max, min, sum};
use datafusion::logical_expr::{Aggregate, Expr, ExprFunctionExt, ExprSchemable, LogicalPlan, cast, lit};
use indexmap::IndexSet;
use num_traits::ToPrimitive;
use sqlmend_solver::Input;

use super::request::Request;
use super::scan::{Piece, Scan};
use crate::bind::{AggregateKind, Argument, Call, Repairable};
use crate::fetch::encoding::{Subject, columns};
use crate::fetch::engine::{numbered, position};
use crate::sql::{Domain, SAFE_DIGITS};
use crate::text::number;

/// A sum of floats this much smaller than its terms has lost too many digits.
const CANCELLATION: f64 = 1e-5;

/// A sum below this size has not overflowed a float.
const FLOAT_CAPACITY: f64 = 1e307;
/// A sum below this size has not wrapped a 64-bit integer.
const INTEGER_CAPACITY: f64 = 9e18;
/// A step is a decimal of this many digits. Few, as a remainder needs room for the subject's too.
const STEP_DIGITS: u8 = 13;
/// A step whose digits take fewer bits than this fits [`STEP_DIGITS`].
const STEP_BITS: u64 = 40;
/// So does one with fewer decimal places than this.
const STEP_PLACES: u32 = 12;

/// Where one subject's values are among the results.
enum SubjectColumns {
    /// Its position among the group keys.
    Key(usize),
    /// It is put in buckets. These are the positions of each one's ends among the aggregates.
    Bucket { least: usize, greatest: usize },
}

/// Where one call's results are among the aggregates.
struct CallResults {
    value: usize,
    kind: AggregateKind,
    domain: Domain,
    guard: Guard,
}

/// The further aggregates that vouch for a result.
enum Guard {
    None,
    /// The least and greatest term, and the size that the sum must stay below.
    Range([usize; 2], f64),
    /// A sum that is finite if every term is. DataFusion's `min` and `max` mishandle NaN.
    Finite(usize),
}

pub fn scan(input: &LogicalPlan, request: &Request, predicates: &[Repairable]) -> Result<Scan> {
    let mut keys = IndexSet::new();
    let mut aggregates = IndexSet::new();
    let mut subjects: Vec<(SubjectColumns, Domain)> = Vec::new();
    for (subject, domain) in &request.subjects {
        let place = match buckets(subject, domain, predicates) {
            None => SubjectColumns::Key(position(&mut keys, subject)),
            Some(buckets) => {
                buckets.iter().for_each(|key| _ = position(&mut keys, key));
                let least = position(&mut aggregates, &min(subject.clone()));
                let greatest = position(&mut aggregates, &max(subject.clone()));
                SubjectColumns::Bucket { least, greatest }
            }
        };
        subjects.push((place, domain.clone()));
    }
    let outputs: Vec<CallResults> =
        request.calls.iter().map(|call| output(call, &mut aggregates, input)).collect::<Result<_>>()?;
    let first = keys.len();
    let indexed = request.indexed;
    let plan = Aggregate::try_new(Arc::new(input.clone()), numbered(keys, "key"), numbered(aggregates, ""))?;

    let read = move |batch: &RecordBatch| {
        let aggregate = |at: usize| batch.column(first + at);
        for output in &outputs {
            if !output.is_sound(&aggregate, aggregate(outputs[0].value))? {
                return Ok(None);
            }
        }
        // A bucket's greatest value may be its column's, which sets the span. Cells of no rows carry those.
        let extra = if subjects.iter().any(|(place, _)| matches!(place, SubjectColumns::Bucket { .. })) {
            batch.num_rows().min(1)
        } else {
            0
        };
        let padded = |column: &ArrayRef| concat(&[column, &new_null_array(column.data_type(), extra)]);
        let subject = |(place, domain): &(SubjectColumns, Domain)| match *place {
            SubjectColumns::Key(key) => Subject::new(&padded(batch.column(key))?, domain),
            SubjectColumns::Bucket { least, greatest } => {
                Subject::new(&concat(&[aggregate(least), &greatest_of(aggregate(greatest), extra)?])?, domain)
            }
        };
        let input = |output: &CallResults| match (&output.kind, padded(aggregate(output.value))?) {
            (AggregateKind::Sum, values) => columns::amounts(&values, &output.domain, None).map(Input::Sum),
            (_, values) => columns::keys(&values, &output.domain, None).map(Input::Extreme),
        };
        let subjects = subjects.iter().map(subject).collect::<Result<_>>()?;
        let inputs = outputs.iter().map(input).collect::<Result<_>>()?;
        Ok(Some(Piece::new(batch.num_rows() + extra, subjects, inputs, indexed)))
    };
    Ok(Scan { plan: LogicalPlan::Aggregate(plan), read: Arc::new(read) })
}

fn greatest_of(values: &ArrayRef, count: usize) -> Result<ArrayRef> {
    let order = datafusion::arrow::compute::SortOptions { descending: true, nulls_first: false };
    Ok(datafusion::arrow::compute::sort_limit(values, Some(order), Some(count))?)
}

fn output(call: &Call, aggregates: &mut IndexSet<Expr>, input: &LogicalPlan) -> Result<CallResults> {
    let (argument, filter) = match call {
        Call::Count { filter } => (None, filter),
        Call::Values { argument, filter } => (Some(argument), filter),
        Call::Distinct { .. } | Call::AmongGroups(_) => {
            return internal_err!("only sums and extremes can be taken in parts");
        }
    };
    let mut add = |function: fn(Expr) -> Expr, argument: &Expr| -> Result<usize> {
        let aggregate = match filter {
            Some(filter) => function(argument.clone()).filter(filter.clone()).build()?,
            None => function(argument.clone()),
        };
        Ok(position(aggregates, &aggregate))
    };
    let Some(Argument { kind, expr: argument, domain }) = argument else {
        return Ok(CallResults {
            value: add(count, &lit(1_i64))?,
            kind: AggregateKind::Sum,
            domain: Domain::Exact(0),
            guard: Guard::None,
        });
    };
    let value = add(
        match kind {
            AggregateKind::Sum => sum,
            AggregateKind::Min => min,
            AggregateKind::Max => max,
            _ => return internal_err!("only sums and extremes can be taken in parts"),
        },
        argument,
    )?;
    let capacity = match argument.get_type(input.schema())? {
        DataType::Decimal128(digits, _) if digits <= SAFE_DIGITS => None,
        DataType::Decimal128(_, places) | DataType::Decimal256(_, places) => Some(10_f64.powi(37 - i32::from(places))),
        DataType::Decimal32(_, places) => Some(10_f64.powi(8 - i32::from(places))),
        DataType::Decimal64(_, places) => Some(10_f64.powi(17 - i32::from(places))),
        narrow if narrow.is_integer() && narrow.primitive_width() < Some(8) => None,
        _ => Some(if domain.is_float() { FLOAT_CAPACITY } else { INTEGER_CAPACITY }),
    };
    let guard = match (kind, capacity) {
        (AggregateKind::Sum, Some(capacity)) => Guard::Range([add(min, argument)?, add(max, argument)?], capacity),
        (AggregateKind::Min | AggregateKind::Max, _) if domain.is_float() => Guard::Finite(add(sum, argument)?),
        _ => Guard::None,
    };
    Ok(CallResults { value, kind: kind.clone(), domain: domain.clone(), guard })
}

impl CallResults {
    fn is_sound<'b>(&self, aggregate: &impl Fn(usize) -> &'b ArrayRef, rows: &ArrayRef) -> Result<bool> {
        let floats = |array: &ArrayRef| columns::floats(array);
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
        let (digits, places) = number::decimal(predicate.step.as_ref()?)
            .filter(|(digits, places)| digits.bits() < STEP_BITS && *places < STEP_PLACES)?;
        let rest = value.clone() % lit(ScalarValue::Decimal128(digits.to_i128(), STEP_DIGITS, places as i8));
        keys.extend([value.clone() - rest.clone(), rest.eq(lit(0)), predicate.condition.clone()]);
    }
    Some(keys)
}
