//! Plans candidates from their text, and fetches their lineages.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use datafusion::execution::memory_pool::MemoryReservation;
use parking_lot::Mutex;
use sqlmend_solver::{Candidate, Evaluation, Instance, Number, Objective, Returned, Space};

use crate::activity::Activity;
use crate::bind::{Facts, Formula, JudgedRows, Scalar, SiteSet, Total, plan_scalar};
use crate::error::{Error, Result};
use crate::fetch::{
    Engine, FetchedLineage, Findings, Identify, LineageFetcher, Multiset, RowNumbers, Setback, SideTotals, TracedAxes,
    blame, constraint_suspects, look_up_scalars, tie_error,
};
use crate::repair::describe::{Describer, Judgement};
use crate::repair::job::Job;
use crate::repair::outcome::{conditions, score, score_to_beat, unsteady};
use crate::syntax::{Distance, Judged, Method};

/// One candidate, run as it is printed.
pub struct Run {
    pub formula: Formula,
    pub evaluation: Evaluation,
    pub rows: Multiset,
    /// Whether rows are tied across its `LIMIT` or `OFFSET`.
    pub is_tied: bool,
    /// For each `group_min` or `group_max`, whether each group has a value.
    valued_groups: Vec<Vec<bool>>,
}

impl Run {
    pub fn judgement(&self) -> Judgement<'_> {
        Judgement { formula: &self.formula, evaluation: &self.evaluation }
    }
}

/// A lineage for the solver, and the memory that it holds.
pub struct HeldInstance {
    pub instance: Arc<Instance>,
    pub rows: usize,
    _memory: MemoryReservation,
}

/// All that is the same from one candidate to the next.
pub struct Tracer<'a> {
    pub job: Job<'a>,
    shared: Shared,
    /// What later candidates are compared with.
    pub original: Run,
    /// How long it took to run that. Each repair will take about as long.
    pub run_time: Duration,
    /// For each axis.
    pub enumerated: Vec<bool>,
}

/// What every run needs, the original's too.
struct Shared {
    findings: Findings,
    numbers: Mutex<RowNumbers>,
    /// The runs of a search are no phases of their own, and their notes would repeat the statement's.
    unseen: Activity,
}

impl<'a> Tracer<'a> {
    /// Runs the original, while the clock stands still. A rate's groups are also learnt from the rows that come, so they
    /// are only looked up until the deadline.
    pub async fn new(job: Job<'a>, deadline: Option<Instant>) -> Result<Self> {
        let unseen = Activity::default();
        let engine = Engine { activity: &unseen, ..job.engine };
        let findings = Findings::look_up(&engine, job.statement, job.binding, deadline).await?;
        let numbers = Mutex::new(RowNumbers::new(&engine, !job.statement.options.vary.is_empty()));
        let mut shared = Shared { findings, numbers, unseen };
        let (original, run_time) = job.clock.stopped_for(shared.run_original(&job, None)).await;
        Ok(Self { job, shared, original: original?, run_time, enumerated: Vec::new() })
    }

    pub fn engine(&self, deadline: Option<Instant>) -> Engine<'_> {
        self.shared.engine(&self.job, deadline)
    }

    /// Decides which axes a lineage cannot hold, unless setbacks on the same axes have shown more.
    pub fn choose_enumerated(&mut self, Describer { choices, .. }: &Describer) {
        let Job { statement, binding, effort, .. } = self.job;
        let is_traced = |axis: usize| match (choices.edit(axis), binding.nesting()) {
            _ if statement.options.algorithm == Method::Rerun || effort.runs_printed => false,
            (Some(choices), _) => choices.edit.mark(axis).is_some(),
            (None, nesting) => nesting.is_some_and(|nesting| {
                nesting.sites.get(axis).is_some_and(|site| !nesting.read_by_scalars.contains(site))
            }),
        };
        if self.enumerated.len() != choices.space.axes.len() {
            self.enumerated = (0..choices.space.axes.len()).map(|axis| !is_traced(axis)).collect();
        }
    }

    /// Changes what must change for the next attempt to get further.
    pub async fn overcome(&mut self, setback: Setback, describer: &Describer<'_>) -> Result<()> {
        match setback {
            Setback::Failed(error) => return Err(error),
            Setback::Untraceable(_) if !self.enumerated.contains(&false) => return Err(unsupported()),
            Setback::Untraceable(sites) => {
                let axes = self.traced_axes();
                let culprits: Vec<usize> = sites.iter().filter_map(|site| axes.get(site).copied()).collect();
                // In the text, an edit would change the numbers of the conditions that the other markers go by.
                match culprits.is_empty() || culprits.iter().any(|&axis| describer.choices.edit(axis).is_some()) {
                    true => self.enumerated.fill(true),
                    false => culprits.into_iter().for_each(|axis| self.enumerated[axis] = true),
                }
            }
            Setback::NewGroups { grouping, groups } => {
                self.shared.findings.add_groups(grouping, groups, &self.job.statement.constraint)?;
                self.original = self.shared.run_original(&self.job, self.job.clock.listing()).await?;
            }
        }
        Ok(())
    }

    /// By site. Those of the edits are numbered after all the query's own.
    fn traced_axes(&self) -> HashMap<usize, usize> {
        let sites = self.job.binding.nesting().map_or(&[][..], |nesting| &nesting.sites);
        let site = |axis: usize| sites.get(axis).copied().unwrap_or(self.job.statement.sites.all.len() + axis);
        (0..self.enumerated.len()).filter(|&axis| !self.enumerated[axis]).map(|axis| (site(axis), axis)).collect()
    }

    /// The lineage of the candidates that agree with `setting` on the enumerated axes or, unless `traces`,
    /// of that one alone.
    pub async fn instance(
        &self,
        describer: &Describer<'_>,
        setting: &Candidate,
        traces: bool,
        deadline: Option<Instant>,
    ) -> Result<HeldInstance, Setback> {
        let statement = self.job.statement;
        let by_site = if traces { self.traced_axes() } else { HashMap::new() };
        let axes = (!by_site.is_empty()).then_some(TracedAxes { choices: describer.choices, by_site: &by_site });
        let identify = match statement.options.distance {
            Distance::Jaccard => Identify::Against { original: &self.original.rows, numbers: &self.shared.numbers },
            _ => Identify::Nothing,
        };
        match self.fetch(&describer.sql(setting), axes, identify, &self.engine(deadline)).await {
            Ok((FetchedLineage { lineage, rows, memory, .. }, formula)) => {
                let parts = conditions(statement, &formula, score_to_beat(statement, self.original.judgement()));
                let objective = score(statement, &formula).map(Objective::MinimizeTolerantly);
                Ok(HeldInstance { instance: Arc::new(Instance { lineage, parts, objective }), rows, _memory: memory })
            }
            // A lineage may be far larger than any result, and evaluates expressions on rows that no candidate gives them.
            Err(Setback::Failed(error)) if axes.is_some() && !error.is_interrupted() && !error.is_timed_out() => {
                Err(Setback::Untraceable(SiteSet::new()))
            }
            Err(setback) => Err(setback),
        }
    }

    /// Runs a candidate as it is printed.
    pub async fn run(&self, sql: &str, deadline: Option<Instant>) -> Result<Run> {
        let engine = &self.engine(deadline);
        let (fetched, formula) = match self.fetch(sql, None, Identify::Values, engine).await {
            Ok(fetched) => fetched,
            Err(Setback::Failed(error)) => return Err(error),
            Err(_) => return Err(unsteady()),
        };
        let Returned { totals, rows: count, positions, is_tied, valued_groups } = only_result(&fetched)?;
        let rows = fetched.values.multiset(positions, &self.shared.numbers, engine)?;
        let evaluation = Evaluation { totals, rows: count, added: count - rows.shared_with(&self.original.rows) };
        Ok(Run { formula, evaluation, rows, is_tied, valued_groups })
    }

    async fn fetch(
        &self,
        sql: &str,
        axes: Option<TracedAxes<'_>>,
        identify: Identify<'_>,
        engine: &Engine<'_>,
    ) -> Result<(FetchedLineage, Formula), Setback> {
        let Job { statement, binding, .. } = self.job;
        let constraint = &statement.constraint;
        let by_site: BTreeMap<_, _> =
            axes.iter().flat_map(|axes| axes.by_site).map(|(&site, &axis)| (site, axis)).collect();
        let mut marks = statement.sites.marks(by_site.keys().copied().filter(|&site| site < statement.sites.all.len()));
        marks.terms = by_site.iter().filter_map(|(&site, &axis)| axes?.choices.edit(axis)?.edit.mark(site)).collect();
        let query = statement.candidate(sql, &marks)?;
        let judged = &JudgedRows::new(&query, binding.judged, statement, engine.planner).await?;

        let totals: &[Number] = &self.original.evaluation.totals;
        let mut side_totals = SideTotals::default();
        let mut moved_scalars = None;
        if let Some(nesting) = binding.nesting().filter(|nesting| nesting.scalars_move) {
            let scalars = moved_scalars.insert(look_up_scalars(engine, &query, constraint).await?);
            for &position in nesting.traced_scalars.iter().filter(|_| axes.is_some()) {
                let plan = plan_scalar(&query, &constraint.scalars[position], engine.planner).await?;
                let (total, rows) =
                    Total::of_scalar(&plan, engine.planner).ok_or(Setback::Untraceable(SiteSet::new()))?;
                scalars[position] = Scalar::Traced(side_totals.add(total, rows, totals.len()));
            }
        }
        let facts = self.shared.findings.facts();
        let facts = Facts { scalars: moved_scalars.as_deref().unwrap_or(facts.scalars), ..facts };
        let formula = Formula::new(constraint, &judged.rows, facts, Some(totals))?;
        let fetcher = LineageFetcher {
            engine,
            constraint,
            judged,
            formula: &formula,
            side_totals: &side_totals,
            groups: facts.groups,
            valued_groups: &self.original.valued_groups,
            axes,
            identify,
        };
        Ok((fetcher.fetch().await?, formula))
    }
}

impl Shared {
    fn engine<'s>(&'s self, job: &Job<'s>, deadline: Option<Instant>) -> Engine<'s> {
        Engine { activity: &self.unseen, deadline, ..job.engine }
    }

    /// Learns any groups that it has and the look-up had no time for.
    async fn run_original(&mut self, job: &Job<'_>, deadline: Option<Instant>) -> Result<Run> {
        let Job { statement, binding, .. } = job;
        let constraint = &statement.constraint;
        let judged = &JudgedRows::new(&statement.query, binding.judged, statement, job.engine.planner).await?;
        let fetched = loop {
            let (engine, facts) = (&self.engine(job, deadline), self.findings.facts());
            let fetcher = LineageFetcher {
                engine,
                constraint,
                judged,
                formula: &Formula::new(constraint, &judged.rows, facts, None)?,
                side_totals: &SideTotals::default(),
                groups: facts.groups,
                valued_groups: &[],
                axes: None,
                identify: Identify::Values,
            };
            match fetcher.fetch().await {
                Ok(fetched) => break fetched,
                Err(Setback::Failed(error)) => {
                    let suspects = constraint_suspects(statement, &judged.rows).collect();
                    return Err(blame(engine, error, &judged.plan, suspects).await);
                }
                Err(Setback::Untraceable(_)) => return Err(unsupported()),
                Err(Setback::NewGroups { grouping, groups }) => {
                    self.findings.add_groups(grouping, groups, constraint)?
                }
            }
        };
        let engine = &self.engine(job, deadline);
        let Returned { totals, rows: count, positions, is_tied, valued_groups } = only_result(&fetched)?;
        if let Some(slice) = &judged.slice
            && (is_tied || (fetched.has_ties && binding.judged == Judged::Rows))
        {
            return Err(tie_error(engine, &judged.plan, &slice.order).await);
        }
        let rows = fetched.values.multiset(positions, &self.numbers, engine)?;
        let formula = Formula::new(constraint, &judged.rows, self.findings.facts(), Some(&totals))?;
        Ok(Run { formula, evaluation: Evaluation { totals, rows: count, added: 0 }, rows, is_tied, valued_groups })
    }
}

/// Only a test can leave a row undecided, and the lineage of one candidate has none.
fn only_result(fetched: &FetchedLineage) -> Result<Returned> {
    let space = Space::default();
    fetched.lineage.result(&space, &space.original()).ok_or_else(|| Error::new("internal error: a row is undecided"))
}

fn unsupported() -> Error {
    Error::new("this query's shape is not supported")
}
