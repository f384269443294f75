//! The constraint in the solver's terms.

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::ScalarValue;
use datafusion::common::tree_node::TreeNode;
use datafusion::logical_expr::{self as logical, Operator as RowOperator, cast, when};
use sqlmend_solver::{Comparator, Condition, Exact, Expr, Number, Operator, Totals};

use super::aggregates::{AggregateKind, Argument, Call, CallList};
use super::facts::{Facts, Scalar};
use super::measures::{MeasureBuilder, MeasureGroups};
use super::rows::Rows;
use crate::error::{Error, Result, Symptom};
use crate::sql::{Datum, Domain, Infinity, show};
use crate::syntax::{Comparison, Constraint, Function, Objective, Requirement, Rule, Term};
use crate::text::number::whole;

/// One comparison, as it is reported.
pub struct Gauge {
    pub subject: Expr,
    pub bounds: Vec<Expr>,
    pub condition: Condition,
    /// If it compares times, their domain.
    pub time: Option<Domain>,
}

/// A `group_min` or a `group_max`.
pub struct GroupExtreme {
    pub is_min: bool,
    /// What is worked out for each group.
    pub within: Expr,
    pub grouping: usize,
    /// Whether it is over the groups of the pool, or over those that only some candidates have.
    pub is_of_pool: bool,
}

/// A whole constraint, with its measures spelled out as arithmetic on aggregates.
pub struct Formula {
    /// The conditions that must all hold, each with the gauges in it.
    pub parts: Vec<(Condition, Vec<usize>)>,
    pub gauges: Vec<Gauge>,
    /// What is to be maximised or minimised.
    pub objective: Option<Expr>,
    pub breakdowns: Vec<MeasureGroups>,
    /// The first is `count(*)`.
    pub calls: Vec<Call>,
    pub extremes: Vec<GroupExtreme>,
}

impl Formula {
    /// A measure depends on the groups that the `original` result has. The calls do not, so they
    /// can be learnt first, with none given.
    pub fn new(constraint: &Constraint, rows: &Rows, facts: Facts, original: Option<&Totals>) -> Result<Self> {
        let calls = CallList::new(constraint, rows);
        let mut builder = GaugeBuilder { facts, original, calls, breakdowns: Vec::new(), extremes: Vec::new() };
        let gauge =
            |comparison: &Comparison| builder.gauge(comparison).map_err(|error| error.at(comparison.span.clone()));
        let gauges: Vec<Gauge> = constraint.comparisons.iter().map(gauge).collect::<Result<_>>()?;
        let objective =
            |objective: &Objective| builder.objective(objective).map_err(|error| error.at(objective.span.clone()));
        let objective = constraint.objective.as_ref().map(objective).transpose()?;
        let part = |rule: &Rule| {
            let mut used = Vec::new();
            (condition(rule, &gauges, &mut used), used)
        };
        let parts = constraint.parts.iter().map(part).collect();
        Ok(Self {
            parts,
            gauges,
            objective,
            breakdowns: builder.breakdowns,
            extremes: builder.extremes,
            calls: builder.calls.into_calls(),
        })
    }

    pub fn conditions(&self) -> Vec<Condition> {
        self.parts.iter().map(|(condition, _)| condition.clone()).collect()
    }
}

fn condition(rule: &Rule, gauges: &[Gauge], used: &mut Vec<usize>) -> Condition {
    match rule {
        Rule::Compare(position) => {
            used.push(*position);
            gauges[*position].condition.clone()
        }
        Rule::All(parts) => Condition::All(parts.iter().map(|part| condition(part, gauges, used)).collect()),
        Rule::Any(parts) => Condition::Any(parts.iter().map(|part| condition(part, gauges, used)).collect()),
    }
}

/// A term, and what kind of thing it is.
#[derive(Clone)]
enum Typed {
    Number(Expr),
    Time(Expr, Domain),
    /// Text, a time or NULL, whose meaning depends on what stands beside it.
    Loose(ScalarValue),
}

impl Typed {
    fn new(expr: Expr, time: Option<Domain>) -> Self {
        match time {
            Some(domain) => Self::Time(expr, domain),
            None => Self::Number(expr),
        }
    }

    fn time(&self) -> Option<Domain> {
        match self {
            Self::Number(_) => None,
            Self::Time(_, domain) => Some(domain.clone()),
            Self::Loose(value) => Domain::of(&value.data_type()).filter(Domain::is_time),
        }
    }

    /// Its value, and its domain if it is a time.
    fn beside(self, other: &Self) -> Result<(Expr, Option<Domain>)> {
        let own = self.time();
        if let (Self::Time(_, ours), Some(theirs)) = (&self, other.time())
            && ours.is_shifted_by(&theirs)
        {
            return Err(Error::new("one of these times has a zone, and the other has none")
                .with_help("make them alike inside the aggregate, as in max(CAST(taken AS DATE))"));
        }
        let value = match self {
            Self::Number(expr) | Self::Time(expr, _) => return Ok((expr, own)),
            Self::Loose(value) if value.is_null() => {
                return Ok((Expr::Constant(Number::default()), own.or(other.time())));
            }
            Self::Loose(value) => value,
        };
        if let (Some(end), Some(domain)) = (Infinity::named(&show(&value)), other.time())
            && let Some(days) = end.count(&domain.data_type()).and_then(|count| domain.scale().exact(count.into()))
        {
            return Ok((Expr::number(days), Some(domain)));
        }
        let domain = match (own, other.time()) {
            // A time without a zone is read in the zone of the other side.
            (Some(Domain::Date | Domain::Timestamp(_, None)) | None, Some(Domain::Timestamp(_, zone))) => {
                // Nanoseconds end in the year 2262, and other units would cut a fraction of a second.
                let is_fine = |unit| value.cast_to(&DataType::Timestamp(unit, zone.clone())).is_ok();
                let unit = if is_fine(TimeUnit::Nanosecond) { TimeUnit::Nanosecond } else { TimeUnit::Microsecond };
                Some(Domain::Timestamp(unit, zone))
            }
            (own, theirs) => own.or(theirs),
        };
        let number = match &domain {
            Some(domain) => value.cast_to(&domain.data_type()).ok().as_ref().and_then(Domain::datum),
            None => crate::text::number::parse(show(&value).trim()).map(Datum::Number),
        };
        match number {
            Some(Datum::Number(number)) => Ok((Expr::number(number), domain)),
            _ => {
                let text = show(&value);
                let refusal = |wanted: &str| Error::new(format!("{} is not {wanted}", crate::text::quoted(&text)));
                Err(match domain {
                    Some(_) => refusal("a date").showing(Symptom::NotADate(text)),
                    None => refusal("a number").showing(Symptom::NotANumber(Some(text))),
                })
            }
        }
    }
}

/// Turns a constraint's comparisons into gauges, and gathers the calls and groups that they rest on.
struct GaugeBuilder<'a> {
    facts: Facts<'a>,
    original: Option<&'a Totals>,
    calls: CallList<'a>,
    extremes: Vec<GroupExtreme>,
    breakdowns: Vec<MeasureGroups>,
}

impl GaugeBuilder<'_> {
    fn gauge(&mut self, comparison: &Comparison) -> Result<Gauge> {
        let typed = self.term(&comparison.subject)?;
        let bounds = match &comparison.test {
            Requirement::Compare(_, bound) => vec![self.term(bound)?],
            Requirement::Between { low, high, .. } => vec![self.term(low)?, self.term(high)?],
        };
        let (subject, time) = typed.clone().beside(&bounds[0])?;
        let bound = |bound: Typed| match bound.beside(&typed)? {
            (bound, kind) if kind.is_some() == time.is_some() => Ok(bound),
            _ => Err(Error::new("a date cannot be compared with a number")
                .showing(Symptom::DateAgainstNumber)
                .with_help("write a date as DATE '2024-12-31'")),
        };
        let bounds: Vec<Expr> = bounds.into_iter().map(bound).collect::<Result<_>>()?;
        let against = |comparator, bound: usize| subject.clone().compare(comparator, bounds[bound].clone());
        let condition = match comparison.test {
            Requirement::Compare(comparator, _) => against(comparator, 0),
            Requirement::Between { negated, .. } => {
                let within =
                    Condition::All(vec![against(Comparator::GreaterOrEqual, 0), against(Comparator::LessOrEqual, 1)]);
                if negated { within.negated() } else { within }
            }
        };
        Ok(Gauge { subject, bounds, condition, time })
    }

    fn objective(&mut self, objective: &Objective) -> Result<Expr> {
        match self.term(&objective.term)?.beside(&Typed::Number(Expr::ROWS))? {
            (number, None) => Ok(number),
            _ => Err(Error::new("an objective must be a number, not a date")
                .with_help("take a date from it to get a number of days, as in max(applied) - DATE '2024-01-01'")),
        }
    }

    fn term(&mut self, term: &Term) -> Result<Typed> {
        Ok(match term {
            Term::Number(None) => Typed::Loose(ScalarValue::Null),
            Term::Number(Some(number)) => Typed::Number(Expr::number(number.clone())),
            Term::Scalar(position) => self.scalar(*position)?,
            Term::Aggregate { function, argument, filter } => {
                match (self.aggregate(function, *argument, *filter)?, function, &self.calls.constraint.scale) {
                    (Typed::Number(total), Function::Count | Function::CountIf | Function::Sum, Some(scale)) => {
                        Typed::Number(total.apply(Operator::Multiply, Expr::number(scale.clone())))
                    }
                    (aggregate, ..) => aggregate,
                }
            }
            Term::AmongGroups { is_min, within, grouping } => {
                let (within, time) = self.term(within)?.beside(&Typed::Number(Expr::ROWS))?;
                self.calls.check_keys(*grouping)?;
                Typed::new(self.among_groups(*is_min, within, *grouping)?, time)
            }
            Term::Measure { measure, conditions, grouping } => {
                let mut builder = MeasureBuilder {
                    calls: &mut self.calls,
                    facts: self.facts,
                    original: self.original,
                    breakdowns: &mut self.breakdowns,
                };
                Typed::Number(builder.measure(*measure, conditions, *grouping)?)
            }
            Term::Abs(inner) => match self.term(inner)?.beside(&Typed::Number(Expr::ROWS))? {
                (inner, None) => Typed::Number(Expr::Abs(Box::new(inner))),
                _ => return Err(Error::new("abs needs a number, not a date")),
            },
            Term::Binary(operator, left, right) => {
                let left_term = self.term(left)?;
                let right_term = self.term(right)?;
                let (left, ours) = left_term.clone().beside(&right_term)?;
                let (right, theirs) = right_term.beside(&left_term)?;
                let time = match (operator, ours, theirs) {
                    (_, None, None) | (Operator::Subtract, Some(_), Some(_)) => None,
                    (Operator::Add | Operator::Subtract, Some(time), None) | (Operator::Add, None, Some(time)) => {
                        Some(time)
                    }
                    (Operator::Least | Operator::Greatest | Operator::Coalesce, Some(time), Some(_)) => Some(time),
                    _ => {
                        return Err(Error::new("dates can only be compared, subtracted, or moved by a number of days"));
                    }
                };
                Typed::new(left.apply(*operator, right), time)
            }
        })
    }

    /// A group that is not in the pool, as a branch of a `CASE` may be, counts where it has rows.
    fn among_groups(&mut self, is_min: bool, within: Expr, grouping: usize) -> Result<Expr> {
        let mut add = |within, is_of_pool| {
            self.extremes.push(GroupExtreme { is_min, within, grouping, is_of_pool });
            self.calls.add(Call::AmongGroups(self.extremes.len() - 1))
        };
        let of_pool = add(within.clone(), true)?;
        let has_rows = Expr::ROWS.compare(Comparator::Greater, Expr::integer(0));
        let of_others = add(Expr::When(Box::new(has_rows), Box::new(within)), false)?;
        // If no group had a value in the original, none is missed where those of the pool have none.
        if self.original.is_some_and(|totals| of_pool.value(totals).number.is_none()) {
            return Ok(of_pool.apply(if is_min { Operator::Least } else { Operator::Greatest }, of_others));
        }
        let operator = if is_min { Operator::StrictLeast } else { Operator::StrictGreatest };
        Ok(of_pool.clone().apply(operator, of_others.apply(Operator::Coalesce, of_pool)))
    }

    fn scalar(&self, position: usize) -> Result<Typed> {
        let (value, is_rounded) = match &self.facts.scalars[position] {
            Scalar::Value { value, is_rounded } => (value, is_rounded),
            Scalar::Traced(total) => return Ok(Typed::Number(total.clone())),
        };
        let fragment = &self.calls.constraint.scalars[position];
        Ok(match (Domain::of(&value.data_type()), value) {
            (_, ScalarValue::IntervalMonthDayNano(Some(interval))) if interval.months == 0 => {
                let days =
                    whole(interval.days) + Exact::new(interval.nanoseconds.into(), 86_400_000_000_000_i64.into());
                Typed::Number(Expr::number(days))
            }
            (Some(Domain::Text | Domain::Date | Domain::Timestamp(..)), _) | (_, ScalarValue::Null) => {
                Typed::Loose(value.clone())
            }
            (Some(domain), _) if domain != Domain::Boolean => {
                let number = Domain::datum(value)
                    .and_then(|datum| if let Datum::Number(number) = datum { Some(number) } else { None });
                Typed::Number(Expr::Constant(Number { number, approximate: *is_rounded && domain.is_float() }))
            }
            _ => {
                let message = format!("`{}` is not a number, a date or a number of days", fragment.text);
                return Err(Error::new(message).at(fragment.span.clone()));
            }
        })
    }

    fn aggregate(&mut self, function: &Function, argument: Option<usize>, filter: Option<usize>) -> Result<Typed> {
        let filter = filter.map(|row| self.calls.truth(row)).transpose()?;
        let Some(row) = argument else { return self.calls.count(filter).map(Typed::Number) };
        let mut value = self.calls.rows.all[row].expr.clone();
        let data_type = &self.calls.rows.all[row].data_type;
        let is_column = matches!(value, logical::Expr::Column(_));
        if let Some(filter) = filter.clone().filter(|_| may_fail(&value)) {
            value = when(filter, value).end().map_err(|error| Error::new(error.message()))?;
        }
        let filtered =
            |condition: logical::Expr| Some(filter.clone().map_or(condition.clone(), |filter| filter.and(condition)));
        let kind = match function {
            Function::CountIf => {
                return self.calls.truth(row).and_then(|_| self.calls.count(filtered(value))).map(Typed::Number);
            }
            Function::Count if *data_type == DataType::Boolean && !is_column => {
                return self.calls.count(filtered(value)).map(Typed::Number);
            }
            Function::Count => return self.calls.count(filtered(value.is_not_null())).map(Typed::Number),
            Function::CountDistinct => {
                return self.calls.add(Call::Distinct { expr: value, filter }).map(Typed::Number);
            }
            Function::Sum | Function::Avg | Function::StandardDeviation => AggregateKind::Sum,
            Function::Quantile(fraction) => AggregateKind::Quantile(fraction.clone()),
            Function::Min => AggregateKind::Min,
            Function::Max => AggregateKind::Max,
        };
        let (value, domain) = match Domain::of(data_type) {
            Some(Domain::Boolean) => (cast(value, DataType::Int32), Domain::Exact(0)),
            None if *data_type == DataType::Null => (cast(value, DataType::Int32), Domain::Exact(0)),
            Some(domain) if domain.is_ordered() && !(domain.is_time() && kind == AggregateKind::Sum) => (value, domain),
            _ => {
                let wanted = if kind == AggregateKind::Sum { "a number" } else { "a number or a date" };
                return Err(self.calls.wrong_type(row, wanted).showing(Symptom::NotANumber(None)));
            }
        };
        let mut call = |kind| {
            let argument = Argument { kind, expr: value.clone(), domain: domain.clone() };
            self.calls.add(Call::Values { argument, filter: filter.clone() })
        };
        let total = call(kind)?;
        Ok(match function {
            Function::Avg => {
                Typed::Number(total.apply(Operator::Divide, self.calls.count(filtered(value.is_not_null()))?))
            }
            Function::StandardDeviation => {
                let squares = call(AggregateKind::SumOfSquares)?;
                Typed::Number(standard_deviation(self.calls.count(filtered(value.is_not_null()))?, total, squares))
            }
            _ => Typed::new(total, Some(domain).filter(Domain::is_time)),
        })
    }
}

/// The sums are exact, so their difference loses no digits.
fn standard_deviation(count: Expr, sum: Expr, squares: Expr) -> Expr {
    let times = |one: &Expr, other: Expr| one.clone().apply(Operator::Multiply, other);
    let spread = times(&count, squares).apply(Operator::Subtract, times(&sum, sum.clone()));
    let pairs = times(&count, count.clone().apply(Operator::Subtract, Expr::integer(1)));
    Expr::Sqrt(Box::new(spread.apply(Operator::Divide, pairs)))
}

/// Whether it might fail on a row that its `FILTER` is there to keep it from.
fn may_fail(expr: &logical::Expr) -> bool {
    let fails = |part: &logical::Expr| match part {
        logical::Expr::Cast(_) | logical::Expr::ScalarFunction(_) => true,
        logical::Expr::BinaryExpr(parts) => parts.op == RowOperator::Modulo,
        _ => false,
    };
    expr.exists(|part| Ok(fails(part))).unwrap_or(true)
}
