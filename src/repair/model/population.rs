//! What a query's rows say of the population that they are a sample of.

use std::time::Instant;

use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::LogicalPlan;
use sqlmend_solver::{
    Budget, Candidate, Claim, Condition, Expr, Operator, Part, Replicates, Sample, Support, certify, shortage,
};

use super::traits::{Draw, Model};
use crate::answer::{Answer, Query, Shortage, Status};
use crate::bind::{Formula, summands};
use crate::error::{Error, Result};
use crate::fetch::{Engine, look_up_range};
use crate::repair::job::Job;
use crate::repair::outcome::{goal, record_work, searching, status_after};
use crate::syntax::{Comparison, Constrained, Function, Term};

/// With no option, each end of an interval is wrong this often, which makes it the usual one of 95%.
const USUAL_RISK: f64 = 0.025;
/// That many standard errors are a value's sampling error.
const USUAL_Z_SCORE: f64 = 1.96;
/// With no option, intervals are left out past so many rows, where they are slow and narrow, and past so many repairs.
const MOST_ROWS: usize = 1_000_000;
const MOST_REPAIRS: usize = 20;
/// A smaller shortage is within the luck of the split, and would not be worth the gathering.
const LEAST_SHORTAGE: f64 = 1.5;

/// A search's rows, as a sample.
pub struct Population<'a> {
    statement: &'a Constrained,
    formula: &'a Formula,
    original: Candidate,
    sample: Sample<'a>,
    check_only: bool,
    _memory: MemoryReservation,
}

/// Whether it gets an interval with no option.
fn is_estimate(comparison: &Comparison) -> bool {
    let is_average = matches!(comparison.subject, Term::Aggregate { function: Function::Avg, .. });
    (comparison.is_rate() || is_average) && comparison.without_interval().is_none()
}

/// What a row of the population can add. Only `confidence` is worth a look at rows that the aggregates leave out.
async fn support(
    formula: &Formula,
    relation: &LogicalPlan,
    confidence: Option<f64>,
    engine: &Engine<'_>,
) -> Result<Support> {
    let (summands, amounts) = summands(&formula.calls, engine.planner);
    let mut ranges = vec![None; amounts.len()];
    if let Some(confidence) = confidence {
        for (range, amount) in ranges.iter_mut().zip(&amounts) {
            *range = look_up_range(engine, amount, relation, confidence).await?;
        }
    }
    Ok(Support { summands, ranges })
}

impl<'a> Population<'a> {
    /// `None` if nothing asks for it, or if the model's rows are no sample.
    pub async fn new(job: &Job<'a>, model: &'a dyn Model) -> Result<Option<Self>> {
        let Some(Draw { source, relation, is_filtered }) = model.draw()? else { return Ok(None) };
        let (Job { statement, effort, .. }, engine, formula) = (*job, &job.listing(), model.original().formula);
        let has_rates = statement.constraint.comparisons.iter().any(is_estimate);
        let is_shown = effort.intervals && !effort.check_only && has_rates && source.rows() <= MOST_ROWS;
        if !is_shown && statement.options.confidence.is_none() {
            return Ok(None);
        }
        let memory = engine.reservation();
        if memory.try_grow(Sample::bytes(source)).is_err() {
            return statement.options.confidence.map_or(Ok(None), |_| Err(engine.out_of_memory("sampling the rows")));
        }
        let support = support(formula, relation, statement.options.confidence, engine).await?;
        let groups = formula.breakdowns.iter().flat_map(|breakdown| &breakdown.groups);
        let pools = groups.filter_map(|group| match &group.rate {
            Expr::Binary(Operator::Divide, _, pool) if let Expr::Pool { aggregate, rows } = **pool => {
                Some((aggregate, rows))
            }
            _ => None,
        });
        match Sample::new(source, pools.collect(), is_filtered) {
            None if statement.options.confidence.is_some() => {
                Err(Error::new("internal error: the rows came in groups"))
            }
            sample => Ok(sample.map(|sample| Self {
                statement,
                formula,
                original: source.space().original(),
                sample: sample.with_support(support),
                check_only: effort.check_only,
                _memory: memory,
            })),
        }
    }

    /// Under `confidence`, gives the answer its status and returns its repairs. Otherwise it does nothing.
    pub fn certify(&self, answer: &mut Answer, budget: &Budget, engine: &Engine) -> Result<Vec<Candidate>> {
        match self.statement.options.confidence {
            Some(confidence) if self.check_only => self.check(answer, confidence),
            Some(confidence) => return self.search(answer, confidence, budget, engine),
            None => {}
        }
        Ok(Vec::new())
    }

    /// Judges the original alone. Nothing is searched, so all the rows can test it.
    fn check(&self, answer: &mut Answer, confidence: f64) {
        let replicates = self.resample(&self.original, Part::All);
        let constraint = Condition::All(self.formula.conditions());
        answer.is_certified = answer.original.holds && replicates.p_value(&constraint) <= 1.0 - confidence;
        if answer.original.holds && !answer.is_certified {
            answer.status = Status::Inconclusive;
            answer.shortage = Some(self.shortage(&replicates, confidence, Part::All));
        }
        self.measure(&mut answer.original, &replicates);
    }

    fn search(&self, answer: &mut Answer, confidence: f64, budget: &Budget, engine: &Engine) -> Result<Vec<Candidate>> {
        engine.activity.enter(searching(self.statement));
        let algorithm = self.statement.options.algorithm();
        let constraint = &Condition::All(self.formula.conditions());
        let claim = Claim { constraint, goal: &goal(self.statement, self.formula), confidence };
        let started = Instant::now();
        let certificate = certify(&self.sample, &claim, algorithm, budget);
        record_work(answer, budget, started.elapsed());
        answer.is_certified = certificate.has_original;
        answer.status = match certificate.halt {
            Some(halt) => status_after(halt, engine)?,
            None if !certificate.repairs.is_empty() => Status::Repaired,
            None if certificate.has_original => Status::Satisfied,
            None => Status::Inconclusive,
        };
        let safest = certificate.safest.filter(|_| answer.status == Status::Inconclusive);
        answer.shortage =
            safest.map(|candidate| self.shortage(&self.resample(&candidate, Part::All), confidence, Part::Tested));
        Ok(certificate.repairs)
    }

    fn resample(&self, candidate: &Candidate, part: Part) -> Replicates<'_> {
        self.sample.resample(candidate, part, self.statement.options.confidence)
    }

    /// `replicates` are of all the rows.
    fn shortage(&self, replicates: &Replicates, confidence: f64, tested: Part) -> Shortage {
        let formula = self.formula;
        let z_score = |condition: &Condition| replicates.z_score(condition);
        let by_z_score = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0);
        // Of alternatives, the likeliest is the one to gather rows for.
        let of_part = |(condition, gauges): &(Condition, Vec<usize>)| {
            let likeliest = gauges.iter().map(|&at| (z_score(&formula.gauges[at].condition), at)).max_by(by_z_score);
            Some((z_score(condition), likeliest?.1))
        };
        let (least, comparison) = formula.parts.iter().filter_map(of_part).min_by(by_z_score).unwrap_or_default();

        let has_groups = self.statement.constraint.comparisons[comparison].subject.has_groups();
        let groups = formula.breakdowns.iter().flat_map(|breakdown| &breakdown.groups).filter(|_| has_groups);
        let sized = groups.filter_map(|group| Some((replicates.estimate(&group.size)?.round() as u64, &group.name)));
        let rows = self.sample.rows() as u64;
        let factor = shortage(least, confidence, &self.sample, tested).map(|factor| factor.max(LEAST_SHORTAGE));
        let subject = &formula.gauges[comparison].subject;
        Shortage {
            is_unbounded: replicates.estimate(subject).is_some() && replicates.interval(subject, USUAL_RISK).is_none(),
            comparison,
            group: sized.min().map(|(size, name)| (name.clone(), size)),
            rows,
            rows_needed: factor.map(|factor| (factor * rows as f64) as u64),
        }
    }

    /// `repairs` are those of the answer.
    pub fn add_intervals(&self, answer: &mut Answer, repairs: &[Candidate]) {
        // The search has favoured a repair on the rows that it saw.
        let part = if self.statement.options.confidence.is_some() { Part::Tested } else { Part::All };
        self.measure(&mut answer.original, &self.resample(&self.original, part));
        for (repair, candidate) in answer.repairs.iter_mut().zip(repairs).take(MOST_REPAIRS) {
            self.measure(&mut repair.query, &self.resample(candidate, part));
        }
    }

    fn measure(&self, query: &mut Query, replicates: &Replicates) {
        let formula = self.formula;
        let confidence = self.statement.options.confidence;
        let risk = confidence.map_or(USUAL_RISK, |confidence| 1.0 - confidence);
        let comparisons = self.statement.constraint.comparisons.iter().zip(&formula.gauges).zip(&mut query.readings);
        for ((_, gauge), reading) in comparisons.filter(|((own, _), _)| confidence.is_some() || is_estimate(own)) {
            reading.interval = replicates.interval(&gauge.subject, risk);
            let may_be_marginal = confidence.is_none() && reading.holds && reading.interval.is_some();
            reading.is_marginal = may_be_marginal && replicates.z_score(&gauge.condition) < USUAL_Z_SCORE;
        }
        for (breakdown, shown) in formula.breakdowns.iter().zip(&mut query.breakdowns) {
            for (group, shown) in breakdown.groups.iter().zip(&mut shown.groups) {
                shown.interval = replicates.interval(&group.rate, risk);
            }
        }
    }
}
