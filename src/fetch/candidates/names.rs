//! The values that each `$name` may take, and what each costs.

use std::sync::Arc;

use datafusion::common::ScalarValue;
use datafusion::logical_expr::LogicalPlanBuilder;
use num_traits::{Signed, ToPrimitive, Zero};
use sqlmend_solver::{Axis, Exact, Move, Pick, RankTest, Scalar, Tariff, float_cost};

use super::costs::yardstick;
use crate::bind::{NameOptions, refuse_volatile};
use crate::error::{Error, Result};
use crate::fetch::engine::{Engine, first_row, rows_of};
use crate::limits::NAME_VALUES;
use crate::sql::{Datum, Domain};
use crate::syntax::{Alternatives, Constrained, Given, Variation, probe};
use crate::text::number::whole;
use crate::text::{grouped, number, quoted};

/// With no range given, a number may become so many times as large, or as small.
const REACH: u8 = 10;

/// One `$name`'s axis.
pub struct NameValues {
    pub name: String,
    /// Each value as SQL, ascending.
    pub texts: Vec<String>,
    origin: usize,
    is_ordered: bool,
    prices: Arc<[Exact]>,
}

/// One value of a `$name`.
struct Value {
    datum: Datum,
    domain: Domain,
    text: String,
}

impl Value {
    fn number(&self) -> Option<&Exact> {
        if let Datum::Number(number) = &self.datum
            && self.domain.is_ordered()
        {
            Some(number)
        } else {
            None
        }
    }

    /// Another value, written as this one is.
    fn like(&self, datum: Datum) -> Self {
        let text = match (&datum, &self.domain) {
            (Datum::Text(text), _) => quoted(text),
            (Datum::Number(truth), Domain::Boolean) => if truth.is_zero() { "FALSE" } else { "TRUE" }.to_owned(),
            (Datum::Number(days), domain) if domain.is_time() => {
                let keyword = match domain {
                    Domain::Date => "DATE",
                    Domain::Timestamp(_, None) => "TIMESTAMP",
                    _ => "TIMESTAMPTZ",
                };
                format!("{keyword} '{}'", domain.iso(days).unwrap_or_default().replace('T', " "))
            }
            // Without its point, a divisor would begin to truncate.
            (Datum::Number(number), domain)
                if number.is_integer() && (domain.is_float() || self.text.contains('.')) =>
            {
                format!("{}.0", number.numer())
            }
            (Datum::Number(number), _) => number::literal(number),
        };
        Self { datum, domain: self.domain.clone(), text }
    }

    fn is_of_one_kind_with(&self, other: &Self) -> bool {
        let kind = |domain: &Domain| (domain.is_time(), domain.is_ordered(), *domain == Domain::Text);
        kind(&self.domain) == kind(&other.domain)
    }
}

impl NameValues {
    pub async fn look_up(
        engine: &Engine<'_>,
        statement: &Constrained,
        position: usize,
        options: &NameOptions,
    ) -> Result<Self> {
        let variation = &statement.options.vary[position];
        let is_whole = statement.names.iter().any(|place| place.variation == position && place.needs_whole_number());
        let lister = Lister { engine, variation, is_whole };
        let (own, mut values) = lister.values().await.map_err(|error| error.at(variation.span.clone()))?;
        values.retain(|value| value.datum != own.datum && !options.is_fixed);
        let order = |a: &Value, b: &Value| a.datum.partial_cmp(&b.datum).unwrap_or(std::cmp::Ordering::Equal);
        values.sort_by(order);
        values.dedup_by(|a, b| a.datum == b.datum);
        let origin = values.partition_point(|value| order(value, &own).is_lt());
        values.insert(origin, own);

        let own = &values[origin];
        let span = values[values.len() - 1].number().zip(values[0].number()).map(|(greatest, least)| greatest - least);
        let yardstick =
            yardstick(own.number().unwrap_or(&Exact::zero()), span, &own.domain, statement.options.distance);
        let price = |value: &Value| match value.number().zip(own.number()) {
            Some((new, old)) => (new - old).abs() / &yardstick * &options.weight,
            None => &options.weight * whole(u8::from(value.datum != own.datum)),
        };
        let prices = values.iter().map(price).collect();
        let is_ordered = own.domain.is_ordered();
        Ok(Self {
            name: variation.name.clone(),
            texts: values.into_iter().map(|value| value.text).collect(),
            origin,
            is_ordered,
            prices,
        })
    }

    pub fn own(&self) -> &str {
        &self.texts[self.origin]
    }

    /// For a number or a time, whether a move takes it up.
    pub fn rises(&self, change: &Move) -> Option<bool> {
        self.is_ordered.then_some(matches!(change.pick, Pick::Choice { choice, .. } if choice as usize > self.origin))
    }

    pub fn axis(&self) -> Axis {
        let prices = self.prices.clone();
        Axis::Scalar(Scalar {
            column: 0,
            test: RankTest::Equal,
            cuts: (0..self.texts.len() as u32).collect(),
            costs: prices.iter().map(float_cost).collect(),
            tariff: Tariff::PerChoice(Arc::new(move |choice| prices[choice as usize].clone())),
            origin: self.origin as u32,
            origin_absent: false,
        })
    }
}

/// Lists the values of one entry of `vary`.
struct Lister<'a> {
    engine: &'a Engine<'a>,
    variation: &'a Variation,
    /// Whether a range with no step is to have only whole numbers.
    is_whole: bool,
}

impl Lister<'_> {
    fn error(&self, problem: &str) -> Error {
        Error::new(format!("`${}` {problem}", self.variation.name))
    }

    /// Its own value, and the others.
    async fn values(&self) -> Result<(Value, Vec<Value>)> {
        let own = self.evaluate(&[&self.variation.value]).await?.remove(0);
        let others = match &self.variation.alternatives {
            Alternatives::List(list) => self.evaluate(&list.iter().collect::<Vec<_>>()).await?,
            Alternatives::Query(query) => {
                let plan = self.engine.planner.query((**query).clone()).await?;
                refuse_volatile(&plan, self.engine.planner)?;
                if plan.schema().fields().len() != 1 {
                    return Err(self.error("takes its values from a subquery, which must have one column"));
                }
                // Room for NULL, and for one too many.
                let distinct = LogicalPlanBuilder::new(plan)
                    .distinct()
                    .and_then(|plan| plan.limit(0, Some(NAME_VALUES + 2))?.build());
                let batches = self.engine.look_up(distinct).await?;
                let values = rows_of(&batches).flatten().filter_map(|value| read(&value, ""));
                // A date cannot be written for a value that has a time of day.
                values
                    .map(|value| {
                        if value.is_of_one_kind_with(&own) && !value.domain.is_time() {
                            own.like(value.datum)
                        } else {
                            value.like(value.datum.clone())
                        }
                    })
                    .collect()
            }
            Alternatives::Range(bounds) => self.range(&own, bounds.each_ref()).await?,
        };
        if others.len() > NAME_VALUES {
            return Err(self.too_many());
        }
        match others.iter().find(|other| !other.is_of_one_kind_with(&own)) {
            Some(other) => {
                Err(self
                    .error(&format!("is {}, so it cannot become {}, which is of another type", own.text, other.text)))
            }
            None => Ok((own, others)),
        }
    }

    fn too_many(&self) -> Error {
        self.error(&format!("has more values than the limit of {}", grouped(NAME_VALUES)))
            .with_help("give it a narrower range, or a larger step")
    }

    async fn evaluate(&self, given: &[&Given]) -> Result<Vec<Value>> {
        if given.is_empty() {
            return Ok(Vec::new());
        }
        let plan = self
            .engine
            .planner
            .query(probe::of_constants(given.iter().map(|given| given.expr.clone()).collect()))
            .await?;
        refuse_volatile(&plan, self.engine.planner)?;
        let value = |(value, given): (ScalarValue, &&Given)| {
            read(&value, &given.text).ok_or_else(|| {
                self.error(&format!(
                    "cannot be {}: its values are numbers, dates, timestamps, text or booleans",
                    given.text
                ))
                .with_help(format!(
                    "to vary an interval, give it a number and write INTERVAL ${} DAY",
                    self.variation.name
                ))
            })
        };
        first_row(&self.engine.look_up(Ok(plan)).await?).into_iter().zip(given).map(value).collect()
    }

    async fn range(&self, own: &Value, given: [&Option<Given>; 3]) -> Result<Vec<Value>> {
        let among =
            "list its other values, as in {value: 'EU', among: ['US', 'UK']}; a date is written DATE '2024-12-31'";
        let number =
            own.number().ok_or_else(|| self.error("is no number or date, so it has no range").with_help(among))?;
        let mut values = self.evaluate(&given.iter().copied().flatten().collect::<Vec<_>>()).await?.into_iter();
        let [min, max, step] = given.map(|given| given.as_ref().and_then(|_| values.next()));
        if [&min, &max].into_iter().flatten().any(|end| !end.is_of_one_kind_with(own)) {
            return Err(self.error("needs a min and a max of the type of its value"));
        }
        let is_step = |step: &Exact| step.is_positive() && (own.domain != Domain::Date || step.is_integer());
        let step = match &step {
            Some(step) => Some(
                step.number()
                    .filter(|size| is_step(size) && !step.domain.is_time())
                    .ok_or_else(|| {
                        self.error("needs a step that is a positive number, and for a date a whole number of days")
                    })?
                    .clone(),
            ),
            None => own.domain.is_time().then(|| whole(1)),
        };
        let [min, max] = [min, max].map(|end| end.and_then(|end| end.number().cloned()));
        if (own.domain.is_time() || number.is_zero()) && (min.is_none() || max.is_none()) {
            return Err(self.error(&format!("is {}, so it needs a min and a max", own.text)));
        }
        let mut reach = [number / whole(REACH), number * whole(REACH)];
        reach.sort();
        let [least, greatest] = reach;
        let least = match (min, &step) {
            (Some(min), _) => min,
            (None, Some(step)) => (least / step).ceil() * step,
            (None, None) => least,
        };
        let greatest = max.unwrap_or(greatest);
        if least > greatest {
            return Err(self.error("has a min above its max"));
        }
        let numbers: Vec<Exact> = match step {
            Some(step) => {
                let steps = ((&greatest - &least) / &step)
                    .to_usize()
                    .filter(|steps| *steps < NAME_VALUES)
                    .ok_or_else(|| self.too_many())?;
                (0..=steps).map(|at| &least + &step * whole(at)).collect()
            }
            None => two_digit_numbers(&least, &greatest, number)
                .into_iter()
                .filter(|number| number.is_integer() || !self.is_whole)
                .collect(),
        };
        Ok(numbers.into_iter().map(|number| own.like(Datum::Number(number))).collect())
    }
}

fn read(value: &ScalarValue, text: &str) -> Option<Value> {
    Some(Value { datum: Domain::datum(value)?, domain: Domain::of(&value.data_type())?, text: text.to_owned() })
}

/// The numbers of two significant digits in a range. Around 0 they stop where they are too small to
/// matter beside `own` and the range's ends.
fn two_digit_numbers(least: &Exact, greatest: &Exact, own: &Exact) -> Vec<Exact> {
    let sizes = || [least, greatest, own].into_iter().filter(|number| !number.is_zero()).map(number::exponent);
    let finest = sizes().min().unwrap_or(0) - i32::from(!(least * greatest).is_positive());
    let decades = (finest..=sizes().max().unwrap_or(0)).map(|exponent| number::power_of_ten(exponent - 1));
    let positive = decades.flat_map(|unit| (10..100).map(move |digits| &unit * whole(digits)));
    positive
        .flat_map(|size| [-&size, size])
        .chain([Exact::zero()])
        .filter(|number| (least..=greatest).contains(&number))
        .collect()
}
