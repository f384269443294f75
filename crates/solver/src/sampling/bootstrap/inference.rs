//! What a candidate's replicates say of an expression, and of a condition.

use super::envelope::{Ends, Envelope};
use super::replicates::{BATCH, Replicates, Sampler};
use super::ways::Claimed;
use crate::budget::Budget;
use crate::constraint::{Comparator, Condition, Expr, Operator};

/// Under a confidence, an interval has enough replicates for between so many to lie beyond each end.
const FEWEST_BEYOND_AN_END: f64 = 10.0;
const MOST_BEYOND_AN_END: f64 = 1000.0;
/// Within those limits it has this many over the number of aggregates, as each group gets an interval too.
const REPLICATES_OF_ALL_ENDS: f64 = 120_000.0;
/// A test draws replicates until their rate of failure is so many of its standard errors from the risk.
const CLEAR_BY: f64 = 3.0;
/// A test fails if it is still unclear after so many random numbers, and also so many replicates.
const NUMBERS_IN_A_TEST: usize = 4_000_000;
const REPLICATES_IN_A_TEST: usize = 100_000;

/// What a p-value is wanted for.
#[derive(Clone, Copy)]
struct Test<'a> {
    /// What it is to be compared with, if anything.
    risk: Option<f64>,
    /// When this is spent, the p-value is left as rough as it is.
    budget: Option<&'a Budget<'a>>,
}

fn difference(left: &Expr, right: &Expr) -> Expr {
    left.clone().apply(Operator::Subtract, right.clone())
}

/// Whether its last step scales or shifts it.
fn has_constant_operand(expr: &Expr) -> bool {
    matches!(expr, Expr::Binary(_, left, right) if [left, right].iter().any(|side| matches!(***side, Expr::Constant(_))))
}

/// The least and the greatest mean of a count of rare events that is within [`CLEAR_BY`] standard errors of this one.
fn expected_counts(count: usize) -> [f64; 2] {
    let half = CLEAR_BY / 2.0;
    [-half, half].map(|shift| ((count as f64 + half * half).sqrt() + shift).powi(2))
}

/// Bonferroni's p-value for the claim that one of some alternatives holds. It stops at the first that is shown.
fn p_value_of_any<T>(alternatives: &[T], test: Test, p_value: impl Fn(&T, Test) -> f64) -> f64 {
    let count = alternatives.len() as f64;
    let of_each = Test { risk: test.risk.map(|risk| risk / count), ..test };
    let mut least: f64 = 1.0;
    for alternative in alternatives {
        least = least.min(count * p_value(alternative, of_each));
        if test.risk.is_some_and(|risk| least <= risk) || test.is_halted() {
            break;
        }
    }
    least
}

impl Test<'_> {
    fn is_halted(self) -> bool {
        self.budget.is_some_and(|budget| budget.halt().is_some())
    }
}

impl Replicates<'_> {
    /// The least and the greatest that an expression can be in each replicate of the sampler's next batch.
    fn envelope(&self, expr: &Expr, sampler: &mut Sampler) -> Vec<Ends> {
        let table = &sampler.draw();
        Envelope { table, support: &self.sample.support, random: &mut sampler.random }.ends(expr)
    }

    fn lowered(&self, expr: &Expr, sampler: &mut Sampler) -> Vec<f64> {
        self.envelope(expr, sampler).into_iter().map(|[least, _]| least).collect()
    }

    /// An expression's value with the rows as they are, unless it is undefined.
    pub fn estimate(&self, expr: &Expr) -> Option<f64> {
        Some(self.observed.values(expr)[0]).filter(|value| !value.is_nan())
    }

    /// Two numbers between which the population's value lies. Each end is wrong with a chance of `risk`.
    pub fn interval(&self, expr: &Expr, risk: f64) -> Option<[f64; 2]> {
        self.estimate(expr)?;
        let [high, low] = [Claimed::High, Claimed::Low].map(|claimed| self.ways(expr, claimed));
        let ends = match (high.len(), low.len()) {
            (1, 1) => self.quantiles(expr, risk, 1),
            _ => [self.end(expr, &high, Claimed::High, risk)?, self.end(expr, &low, Claimed::Low, risk)?],
        };
        Some(ends.map(|end| end + 0.0)).filter(|ends| ends.iter().all(|end| end.is_finite()))
    }

    /// Noise only ever widens a gap, so its replicates would rule out 0 even between equal groups. That end comes from
    /// the pair that is farthest apart, with an allowance for the number of pairs.
    fn end(&self, expr: &Expr, ways: &[Expr], claimed: Claimed, risk: f64) -> Option<f64> {
        // One pair can change places, but a gap stays above 0 and a ratio of the lowest to the highest below 1.
        let (side, sign, limit) = if claimed == Claimed::High { (0, 1.0, 0.0) } else { (1, -1.0, 1.0) };
        let is_past_limit = |value: f64| sign * value < sign * limit;

        let rated = ways.iter().filter_map(|way| Some((sign * self.estimate(way)?, way)));
        let (_, way) = rated.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let end = self.quantiles(way, risk, ways.len())[side];
        let is_limited = ways.len() > 1
            && is_past_limit(end)
            && !has_constant_operand(expr)
            && !self.sampler(expr).draw().values(expr).into_iter().any(is_past_limit);
        Some(if is_limited { limit } else { end })
    }

    /// The values that an expression may be below, and above, in the share of replicates that is one way's part of a risk.
    fn quantiles(&self, expr: &Expr, risk: f64, ways: usize) -> Ends {
        let sampler = &mut self.sampler(expr);
        let all: Vec<Ends> = (0..self.batches_for_an_end(risk)).flat_map(|_| self.envelope(expr, sampler)).collect();
        let beyond = (risk / ways as f64 * all.len() as f64) as usize;
        [(0, 1.0), (1, -1.0)].map(|(side, sign)| {
            // `max` puts what is undefined beyond any value.
            let mut values: Vec<f64> = all.iter().map(|ends| (sign * ends[side]).max(f64::NEG_INFINITY)).collect();
            sign * *values.select_nth_unstable_by(beyond, f64::total_cmp).1
        })
    }

    fn batches_for_an_end(&self, risk: f64) -> usize {
        let affordable = REPLICATES_OF_ALL_ENDS / self.sample.source.index().aggregates.len() as f64;
        let count = affordable.min(MOST_BEYOND_AN_END / risk).max(FEWEST_BEYOND_AN_END / risk);
        self.confidence.map_or(1, |_| (count as usize).div_ceil(BATCH).max(1))
    }

    /// A risk at which the population can be said to meet a condition. It is only as near to the least such risk as it
    /// takes to tell whether the condition holds at the confidence that the replicates are for.
    pub fn p_value(&self, condition: &Condition) -> f64 {
        let risk = self.confidence.map(|confidence| 1.0 - confidence);
        self.p_value_of_floors(&condition.as_floors(), Test { risk, budget: None })
    }

    /// Whether the population can be said to meet a condition at this risk.
    pub(crate) fn shows(&self, condition: &Condition, risk: f64, budget: &Budget) -> bool {
        self.p_value_of_floors(&condition.as_floors(), Test { risk: Some(risk), budget: Some(budget) }) <= risk
    }

    /// Parts that must all hold need no allowance for their number. Alternatives do, as luck may favour any.
    fn p_value_of_floors(&self, floors: &Condition, test: Test) -> f64 {
        match floors {
            Condition::All(parts) => parts.iter().map(|part| self.p_value_of_floors(part, test)).fold(0.0, f64::max),
            Condition::Any(parts) => p_value_of_any(parts, test, |part, test| self.p_value_of_floors(part, test)),
            Condition::Compare(comparator, greater, lesser) => {
                let of_slack = |slack: &Expr, test: Test| self.chance_of_failure(*comparator, slack, test);
                let slack = difference(greater, lesser);
                let ways = self.ways(&slack, Claimed::High);
                let hidden = if ways.len() > 1 { p_value_of_any(&ways, test, of_slack) } else { 0.0 };
                of_slack(&slack, test).max(hidden)
            }
        }
    }

    /// A bound on the share of all replicates in which `slack comparator 0` may fail. Only some are drawn, so it allows
    /// for their luck. It stops drawing once it is clear on which side of the risk that share lies.
    fn chance_of_failure(&self, comparator: Comparator, slack: &Expr, test: Test) -> f64 {
        let holds = |slack: f64| slack.partial_cmp(&0.0).is_some_and(|order| comparator.accepts(order));
        if !self.estimate(slack).is_some_and(holds) {
            return 1.0;
        }
        let sampler = &mut self.sampler(slack);
        let most = (NUMBERS_IN_A_TEST / sampler.cost()).max(REPLICATES_IN_A_TEST);
        let [mut failures, mut drawn] = [0; 2];
        loop {
            failures += self.lowered(slack, sampler).into_iter().filter(|&slack| !holds(slack)).count();
            drawn += BATCH;
            let [least, greatest] = expected_counts(failures).map(|count| count / drawn as f64);
            let is_open = |risk: f64| least <= risk && risk < greatest;
            let can_pass = |risk: f64| expected_counts(failures)[1] <= risk * most as f64;
            if drawn >= most || test.is_halted() || !test.risk.is_some_and(|risk| is_open(risk) && can_pass(risk)) {
                return greatest.min(1.0);
            }
        }
    }

    /// The standard error of `greater - lesser`, or NaN.
    pub(crate) fn standard_error(&self, greater: &Expr, lesser: &Expr) -> f64 {
        let slack = difference(greater, lesser);
        let mut slacks = self.lowered(&slack, &mut self.sampler(&slack));
        slacks.retain(|slack| slack.is_finite());
        let mean = slacks.iter().sum::<f64>() / slacks.len() as f64;
        (slacks.iter().map(|slack| (slack - mean).powi(2)).sum::<f64>() / slacks.len() as f64).sqrt()
    }

    /// By how many standard errors a condition holds. It is negative if it does not.
    pub fn z_score(&self, condition: &Condition) -> f64 {
        self.z_score_of_floors(&condition.as_floors())
    }

    fn z_score_of_floors(&self, condition: &Condition) -> f64 {
        let each = |parts: &[Condition]| parts.iter().map(|part| self.z_score_of_floors(part)).collect::<Vec<_>>();
        match condition {
            Condition::All(parts) => each(parts).into_iter().fold(f64::INFINITY, f64::min),
            Condition::Any(parts) => each(parts).into_iter().fold(f64::NEG_INFINITY, f64::max),
            Condition::Compare(_, greater, lesser) => {
                let slack = self.observed.values(&difference(greater, lesser))[0];
                let error = self.standard_error(greater, lesser);
                match slack / error {
                    z if !z.is_nan() => z,
                    // It is just met in every replicate.
                    _ if slack == 0.0 && error == 0.0 => f64::INFINITY,
                    _ => f64::NEG_INFINITY,
                }
            }
        }
    }
}
