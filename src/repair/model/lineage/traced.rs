//! Puts a query of any shape to the solver.

use std::hash::BuildHasher;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use datafusion::logical_expr::LogicalPlan;
use futures::{StreamExt, stream};
use sqlmend_solver::{
    self as solver, Budget, Candidate, Condition, Explanation, Goal, Nested, Solution, explain_nested, solve_nested,
};

use super::supplier::{Failures, Supplier};
use super::tracer::{HeldInstance, Tracer};
use crate::activity::Progress;
use crate::answer::{Answer, Repair};
use crate::bind::{EditKind, SiteSet};
use crate::error::{Result, in_time};
use crate::fetch::Setback;
use crate::repair::candidates::Candidates;
use crate::repair::describe::{Describer, Judgement};
use crate::repair::job::Job;
use crate::repair::model::traits::{Draw, Model, Source};
use crate::repair::outcome::goal;
use crate::syntax::Feature;
use crate::text::listed;

/// The predicates that the note on the slow way names.
const LISTED_PREDICATES: usize = 4;

/// The [`Source`] of a query of any shape. It runs the original once, when that is first asked for.
pub struct LazyTracer<'a> {
    job: Job<'a>,
    tracer: Option<Tracer<'a>>,
    started: Instant,
}

impl<'a> LazyTracer<'a> {
    pub fn new(job: Job<'a>) -> Self {
        Self { job, tracer: None, started: Instant::now() }
    }
}

#[async_trait(?Send)]
impl Source for LazyTracer<'_> {
    async fn list(&mut self) -> Result<Candidates> {
        if self.job.effort.check_only {
            return Ok(Candidates::default());
        }
        if !self.job.effort.runs_printed {
            self.job.statement.check_options(&[Feature::Lineage])?;
        }
        Candidates::by_queries(&self.job).await
    }

    async fn model<'s>(&'s mut self, describer: &'s Describer<'s>) -> Result<Box<dyn Model + 's>> {
        let tracer = match self.tracer.take() {
            Some(tracer) => tracer,
            None => {
                self.job.engine.activity.enter(Progress::Querying);
                Tracer::new(self.job, self.job.clock.listing()).await?
            }
        };
        let tracer = self.tracer.insert(tracer);
        tracer.choose_enumerated(describer);
        let fetching = self.started.elapsed();
        Ok(Box::new(Traced { tracer, describer, first: None, failures: None, fetching }))
    }

    async fn model_of_original<'s>(&'s mut self, describer: &'s Describer<'s>) -> Result<Box<dyn Model + 's>> {
        self.model(describer).await
    }
}

/// The [`Model`] of a query of any shape.
struct Traced<'s, 'a> {
    tracer: &'s mut Tracer<'a>,
    describer: &'s Describer<'s>,
    /// The lineage with every enumerated axis as it is in the original, once it has been prepared.
    first: Option<HeldInstance>,
    failures: Option<Failures>,
    /// The time up to the first lineage.
    fetching: Duration,
}

impl Traced<'_, '_> {
    /// Overcomes one setback after another, beginning with the one given, until there is a lineage.
    async fn fetch_first(&mut self, mut setback: Option<Setback>) -> Result<()> {
        let clock = self.tracer.job.clock;
        let original = self.describer.choices.space.original();
        self.first = None;
        loop {
            if let Some(setback) = setback {
                self.tracer.overcome(setback, self.describer).await?;
            }
            let is_traced = self.tracer.enumerated.contains(&false);
            let deadline = if is_traced { clock.lineage() } else { clock.listing() };
            setback = Some(match self.tracer.instance(self.describer, &original, true, deadline).await {
                Ok(first) => {
                    self.first = Some(first);
                    return Ok(());
                }
                // A lineage that outlasts the timeout is worse than the slow way.
                Err(Setback::Failed(error)) if error.is_timed_out() && is_traced => {
                    Setback::Untraceable(SiteSet::new())
                }
                Err(next) => next,
            });
        }
    }

    fn with_supplier<T>(
        &self,
        budget: &Budget,
        solve: impl FnOnce(&mut Nested) -> T,
    ) -> (T, Option<Setback>, Option<Failures>) {
        let mut supplier = Supplier::new(self.tracer, self.describer, self.first.as_ref(), budget.deadline());
        let space = &self.describer.choices.space;
        let result = solve(&mut Nested { space, enumerated: &self.tracer.enumerated, runner: &mut supplier });
        (result, supplier.setback, supplier.failures)
    }

    fn is_enumerated(&self) -> bool {
        self.tracer.enumerated.contains(&true)
    }
}

#[async_trait(?Send)]
impl Model for Traced<'_, '_> {
    fn original(&self) -> Judgement<'_> {
        self.tracer.original.judgement()
    }

    async fn prepare(&mut self) -> Result<()> {
        let started = Instant::now();
        self.fetch_first(None).await?;
        self.fetching += started.elapsed();
        Ok(())
    }

    fn time_to_describe(&self) -> Duration {
        let Job { statement, effort, .. } = self.tracer.job;
        let k = statement.options.k();
        self.tracer.run_time.saturating_mul((k.div_ceil(rayon::current_num_threads()) + k * effort.later_runs) as u32)
    }

    /// A setback starts it again.
    async fn solve(&mut self, budget: &Budget<'_>) -> Result<Solution> {
        let statement = self.tracer.job.statement;
        loop {
            let goal = goal(statement, &self.tracer.original.formula);
            let (solution, setback, failures) =
                self.with_supplier(budget, |nested| solve_nested(nested, &goal, statement.options.algorithm(), budget));
            if setback.is_none() {
                self.failures = failures;
                return Ok(solution);
            }
            self.fetch_first(setback).await?;
        }
    }

    /// A setback only leaves that unsettled.
    fn explain(&self, goal: &Goal, budget: &Budget<'_>) -> Result<Explanation> {
        let Judgement { formula, evaluation } = self.original();
        let parts = formula.conditions();
        match self.with_supplier(budget, |nested| explain_nested(nested, &evaluation.totals, &parts, goal, budget)) {
            (_, Some(Setback::Failed(error)), _) => Err(error),
            (explanation, ..) => Ok(explanation),
        }
    }

    /// Each is run as it is printed.
    async fn describe(&self, candidates: &[Candidate], goal: &Goal, deadline: Option<Instant>) -> Result<Vec<Repair>> {
        let describe = async |candidate: &Candidate| {
            let run = self.tracer.run(&self.describer.sql(candidate), deadline).await?;
            let mut repair = self.describer.repair(candidate, run.judgement(), self.original().evaluation.rows, goal);
            repair.query.holds &= !run.is_tied;
            Ok((repair, foldhash::quality::FixedState::default().hash_one(&run.rows)))
        };
        let mut runs = stream::iter(candidates).map(describe).buffered(rayon::current_num_threads());
        let mut repairs = Vec::new();
        let mut results = Vec::new();
        while let Some(Some((repair, result))) = runs.next().await.map(in_time).transpose()? {
            repairs.push(Repair { same_rows_as: results.iter().position(|earlier| *earlier == result), ..repair });
            results.push(result);
        }
        Ok(repairs)
    }

    fn are_repairs(&self, candidates: &[Candidate]) -> Option<Vec<bool>> {
        let options = &self.tracer.job.statement.options;
        let instance = &self.first.as_ref().filter(|_| !self.is_enumerated())?.instance;
        // Any parts after the constraint's own are the search's.
        let constraint = Condition::All(instance.parts[..self.original().formula.parts.len()].to_vec());
        let is_repair = |candidate| {
            let result = instance.lineage.result(&self.describer.choices.space, candidate)?;
            Some(constraint.holds(&result.totals) && !result.is_tied && (result.rows > 0 || options.allow_empty))
        };
        candidates.iter().map(is_repair).collect()
    }

    fn draw(&self) -> Result<Option<Draw<'_>>> {
        let Job { statement, binding, .. } = self.tracer.job;
        let Some(first) = &self.first else { return Ok(None) };
        let mut features = binding.features();
        features.extend(self.is_enumerated().then_some(Feature::SlowWay));
        statement.check_options(&features)?;
        let source = solver::Source::Lineage(&first.instance.lineage, &self.describer.choices.space);
        let draw = Draw { source, relation: &binding.pool.plan, is_filtered: true };
        Ok(statement.is_one_sample(&features).then_some(draw))
    }

    /// With notes on what the lineage could not hold, and on the candidates that failed.
    fn record(&self, answer: &mut Answer) {
        answer.stats.materialize = self.fetching;
        let Some(first) = &self.first else { return };
        let activity = self.tracer.job.engine.activity;
        answer.stats.cells = first.rows as u64;
        answer.stats.rerun = self.rerun().into_iter().map(|axis| self.describer.axis_name(axis)).collect();
        answer.stats.rerun.dedup();
        self.failures.iter().for_each(|failures| activity.note(failures.to_string()));
        if !answer.stats.rerun.is_empty() {
            let names = listed(&answer.stats.rerun, LISTED_PREDICATES);
            activity.note(format!(
                "this search went the slow way: it ran the query again for each value that it tried for {names}"
            ));
        }
    }

    /// Only those that have more than one value.
    fn rerun(&self) -> Vec<usize> {
        let describer = self.describer;
        let axes = describer.choices.space.axes.iter().enumerate();
        // A join has only two forms, so to run both is not slow.
        let is_join =
            |axis| describer.choices.edit(axis).is_some_and(|choices| matches!(choices.edit.kind, EditKind::Outer(_)));
        let rerun = axes.filter(|(at, axis)| self.tracer.enumerated[*at] && axis.size() > 1.0 && !is_join(*at));
        rerun.map(|(at, _)| at).collect()
    }

    fn plan(&self) -> Result<LogicalPlan> {
        let Job { binding, engine, .. } = self.tracer.job;
        engine.optimise(Ok(binding.pool.plan.clone()))
    }
}
