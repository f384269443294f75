//! A conjunction's rows: one scan of its relation gives the candidates and the index.

use std::sync::Arc;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use datafusion::logical_expr::LogicalPlan;
use sqlmend_solver::{
    self as solver, Algorithm, Budget, Candidate, Condition, Evaluation, ExactEvaluator, Explanation, Goal, Problem,
    Solution, TreeShape,
};

use super::traits::{Draw, Model, Source};
use crate::answer::{Answer, Repair, Stats};
use crate::bind::{Binding, Call, Formula};
use crate::error::{Error, Result};
use crate::fetch::{Engine, Fetcher, Findings, Relation, Timing};
use crate::repair::candidates::Candidates;
use crate::repair::describe::{Describer, Judgement};
use crate::repair::job::Job;
use crate::repair::outcome::{conditions, goal, score_to_beat};
use crate::syntax::Options;

/// So many repairs are evaluated between two looks at the clock. One scan of the index serves them all.
const DESCRIBED_TOGETHER: usize = 64;

/// The [`Source`] of a conjunction.
pub struct Scanner<'a> {
    job: Job<'a>,
    scanned: Option<Scanned>,
}

/// A relation in its index, with what the constraint takes from the data.
struct Scanned {
    findings: Findings,
    /// The aggregates that the constraint needs.
    calls: Vec<Call>,
    relation: Arc<Relation>,
    timing: Timing,
    finished: Instant,
}

impl<'a> Scanner<'a> {
    pub fn new(job: Job<'a>) -> Self {
        Self { job, scanned: None }
    }

    /// With `only_totals`, the index has one cell, for the original's rows.
    async fn scan(&self, binding: &Binding, engine: &Engine<'_>, only_totals: bool) -> Result<Scanned> {
        let statement = self.job.statement;
        let started = Instant::now();
        let findings = Findings::look_up(engine, statement, binding, None).await?;
        let looking_up = started.elapsed();
        let calls = Formula::new(&statement.constraint, &binding.pool.rows, findings.facts(), None)?.calls;
        let fetcher = Fetcher { engine, statement, binding, calls: &calls };
        let (relation, timing) = if only_totals { fetcher.totals().await? } else { fetcher.relation().await? };
        let timing = Timing { materialize: timing.materialize + looking_up, ..timing };
        Ok(Scanned { findings, calls, relation, timing, finished: Instant::now() })
    }
}

#[async_trait(?Send)]
impl Source for Scanner<'_> {
    async fn list(&mut self) -> Result<Candidates> {
        let Job { statement, binding, effort, .. } = self.job;
        // Only an index knows whether an order leaves ties, and how the rows vary.
        let only_totals = effort.check_only && binding.limit().is_none() && statement.options.confidence.is_none();
        let scanned = self.scan(binding, &self.job.listing(), only_totals).await?;
        let relation = &self.scanned.insert(scanned).relation;
        Ok(if only_totals { Candidates::default() } else { Candidates::in_relation(relation, &self.job).await })
    }

    async fn model<'s>(&'s mut self, describer: &'s Describer<'s>) -> Result<Box<dyn Model + 's>> {
        let scanned = self.scanned.as_ref().ok_or_else(|| Error::new("internal error: no rows have been listed"))?;
        Ok(Box::new(Indexed::new(self.job, scanned, describer)?))
    }

    async fn model_of_original<'s>(&'s mut self, describer: &'s Describer<'s>) -> Result<Box<dyn Model + 's>> {
        let Job { binding, engine, clock, .. } = self.job;
        self.scanned = None;
        let alone = binding.original_alone(engine.planner)?;
        self.scanned = Some(clock.stopped_for(self.scan(&alone, &engine, binding.limit().is_none())).await.0?);
        self.model(describer).await
    }
}

/// The [`Model`] of a conjunction.
struct Indexed<'a> {
    job: Job<'a>,
    scanned: &'a Scanned,
    describer: &'a Describer<'a>,
    evaluator: ExactEvaluator<'a>,
    original: Evaluation,
    formula: Formula,
    /// What it took after the scan to list the candidates and to build any tree.
    indexing: Duration,
}

impl<'a> Indexed<'a> {
    fn new(job: Job<'a>, scanned: &'a Scanned, describer: &'a Describer<'a>) -> Result<Self> {
        let Job { statement, binding, .. } = job;
        let index = &scanned.relation.index;
        let shape = tree_shape(&statement.options, index.cells());
        let evaluator = ExactEvaluator::new(index, &describer.choices.space, binding.limit(), shape);
        let original = evaluator.original();
        let facts = scanned.findings.facts();
        let formula = Formula::new(&statement.constraint, &binding.pool.rows, facts, Some(&original.totals))?;
        Ok(Self { job, scanned, describer, evaluator, original, formula, indexing: scanned.finished.elapsed() })
    }
}

#[async_trait(?Send)]
impl Model for Indexed<'_> {
    fn original(&self) -> Judgement<'_> {
        Judgement { formula: &self.formula, evaluation: &self.original }
    }

    /// Builds the tree ahead of an algorithm that always uses it, so that it is not timed as searching.
    async fn prepare(&mut self) -> Result<()> {
        let Job { statement, binding, clock, .. } = self.job;
        let has_tree = matches!(statement.options.algorithm(), Algorithm::RangePruning | Algorithm::ClusterFiltering);
        if has_tree && binding.limit().is_none() {
            let started = Instant::now();
            // If it is halted, so will the search be.
            let _ = self.evaluator.build_tree(&self.job.budget(clock.search(Duration::ZERO)));
            self.indexing += started.elapsed();
        }
        Ok(())
    }

    fn time_to_describe(&self) -> Duration {
        self.scanned
            .timing
            .materialize
            .saturating_mul((self.job.statement.options.k() * self.job.effort.later_runs) as u32)
    }

    async fn solve(&mut self, budget: &Budget<'_>) -> Result<Solution> {
        let statement = self.job.statement;
        let constraint =
            Condition::All(conditions(statement, &self.formula, score_to_beat(statement, self.original())));
        let goal = goal(statement, &self.formula);
        Ok(solver::solve(&Problem::new(&self.evaluator, &constraint, &goal), statement.options.algorithm(), budget))
    }

    fn explain(&self, goal: &Goal, budget: &Budget<'_>) -> Result<Explanation> {
        Ok(solver::explain(&self.evaluator, &self.formula.conditions(), goal, budget))
    }

    /// The first few are always there.
    async fn describe(&self, candidates: &[Candidate], goal: &Goal, deadline: Option<Instant>) -> Result<Vec<Repair>> {
        let budget = &self.job.budget(deadline);
        let mut evaluations = Vec::new();
        let mut repairs: Vec<Repair> = Vec::with_capacity(candidates.len());
        for (position, candidate) in candidates.iter().enumerate() {
            if position == evaluations.len() {
                if position > 0 && !self.job.engine.until(deadline).has_time() {
                    break;
                }
                let end = candidates.len().min(position + DESCRIBED_TOGETHER);
                evaluations.extend(self.evaluator.evaluate(&candidates[position..end], budget));
            }
            let evaluation = &evaluations[position];
            let same_rows_as = (0..repairs.len()).find(|&earlier| {
                let other = &evaluations[earlier];
                repairs[earlier].same_rows_as.is_none()
                    && (other.rows, other.added, &other.totals)
                        == (evaluation.rows, evaluation.added, &evaluation.totals)
                    && self.evaluator.shared_rows(candidate, &candidates[earlier], budget) == evaluation.rows
            });
            let judgement = Judgement { formula: &self.formula, evaluation };
            repairs
                .push(Repair { same_rows_as, ..self.describer.repair(candidate, judgement, self.original.rows, goal) });
        }
        Ok(repairs)
    }

    fn are_repairs(&self, candidates: &[Candidate]) -> Option<Vec<bool>> {
        let constraint = Condition::All(self.formula.conditions());
        let allow_empty = self.job.statement.options.allow_empty;
        let is_repair = |result: &Evaluation| constraint.holds(&result.totals) && (result.rows > 0 || allow_empty);
        Some(
            self.evaluator.evaluate(candidates, &self.job.budget(self.job.clock.end())).iter().map(is_repair).collect(),
        )
    }

    fn draw(&self) -> Result<Option<Draw<'_>>> {
        let binding = self.job.binding;
        let source = solver::Source::Index(&self.evaluator);
        let draw = Draw { source, relation: &binding.loosened, is_filtered: binding.is_filtered() };
        Ok(binding.limit().is_none().then_some(draw))
    }

    fn record(&self, answer: &mut Answer) {
        let timing = self.scanned.timing;
        answer.stats = Stats {
            cells: timing.received_rows as u64,
            cell_bytes: timing.received_bytes as u64,
            index_reused: timing.reused,
            materialize: timing.materialize,
            index: timing.index + self.indexing,
            ..answer.stats.clone()
        };
    }

    /// A cluster is sent another, which groups the rows.
    fn plan(&self) -> Result<LogicalPlan> {
        let Job { statement, binding, ref engine, .. } = self.job;
        Fetcher { engine, statement, binding, calls: &self.scanned.calls }.plan()
    }
}

fn tree_shape(options: &Options, cells: usize) -> TreeShape {
    let usual = if options.algorithm() == Algorithm::Auto { TreeShape::for_cells(cells) } else { TreeShape::PAPER };
    TreeShape {
        branching: options.branching.unwrap_or(usual.branching),
        bucket_size: options.bucket_size.unwrap_or(usual.bucket_size),
    }
}
