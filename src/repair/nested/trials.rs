//! Plans and runs candidates from their text.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Instant;

use datafusion::execution::memory_pool::MemoryReservation;
use parking_lot::Mutex;
use sqlmend_solver::{Candidate, Evaluation, Instance, Number, Objective, Space};

use crate::bind::{Facts, Formula, Groups, JudgedRows, NestedBinding, Scalar, SiteSet, Total, plan_scalar};
use crate::error::{Error, Result, in_time};
use crate::fetch::{
    Engine, FetchedLineage, Identify, LineageFetcher, Multiset, RowNumbers, Setback, SideTotals, blame,
    constraint_suspects, look_up_groups, look_up_scalars, put_in_order, tie_error,
};
use crate::repair::describe::{Describer, Judgement};
use crate::repair::outcome::{Effort, conditions, score, score_to_beat};
use crate::repair::pipeline::printed_plan;
use crate::syntax::{Constrained, Distance, Judged, Method, Purpose};

/// One candidate, run as it is printed.
pub struct Run {
    pub formula: Formula,
    pub evaluation: Evaluation,
    pub rows: Multiset,
    /// Whether rows are tied across its `LIMIT` or `OFFSET`.
    pub is_tied: bool,
}

impl Run {
    pub fn judgement(&self) -> Judgement<'_> {
        Judgement { formula: &self.formula, evaluation: &self.evaluation }
    }
}

/// What a constraint compares a candidate with.
#[derive(Default)]
struct Baseline {
    totals: Option<Vec<Number>>,
    valued_groups: Vec<Vec<bool>>,
    rows: Multiset,
    score_to_beat: Option<Number>,
}

/// A lineage for the solver, and the memory that it holds.
pub struct Prepared {
    pub instance: Arc<Instance>,
    pub rows: usize,
    _memory: MemoryReservation,
}

/// All that is the same from one candidate to the next.
pub struct Trials<'a> {
    engine: Engine<'a>,
    binding: &'a NestedBinding,
    pub describer: &'a Describer<'a>,
    scalars: Vec<Scalar>,
    groups: Vec<Groups>,
    baseline: Baseline,
    numbers: Mutex<RowNumbers>,
    /// For each axis.
    pub enumerated: Vec<bool>,
    /// Whether a candidate must also run to its end as it is printed.
    runs_printed: bool,
    /// That of the groups.
    _memory: MemoryReservation,
}

impl<'a> Trials<'a> {
    /// A rate's groups are also learnt from the rows that come, so they are only looked up until the deadline.
    pub async fn new(
        engine: Engine<'a>,
        binding: &'a NestedBinding,
        describer: &'a Describer<'a>,
        Effort { runs_printed, .. }: Effort,
        deadline: Option<Instant>,
    ) -> Result<Self> {
        let Constrained { query, constraint, options, .. } = describer.statement;
        let scalars = look_up_scalars(&engine, query, constraint).await?;
        let memory = engine.reservation();
        let mut groups = Vec::new();
        for (position, grouping) in constraint.groupings.iter().enumerate() {
            let (engine, rows) = match grouping.purpose {
                Purpose::Rates => (engine.until(deadline), &binding.widest),
                Purpose::Extremes => (engine, &binding.widest),
                Purpose::Fractions => (engine, &binding.pool.plan),
            };
            let found = look_up_groups(&engine, constraint, position, rows, &binding.pool.rows, &memory).await;
            groups.push(in_time(found)?.unwrap_or_default());
        }
        let is_traced = |axis: usize| {
            options.algorithm != Method::Rerun
                && !runs_printed
                && match describer.choices.edit(axis) {
                    Some(choices) => choices.edit.mark(axis).is_some(),
                    None => binding.sites.get(axis).is_some_and(|site| !binding.read_by_scalars.contains(site)),
                }
        };
        let enumerated = (0..describer.choices.space.axes.len()).map(|axis| !is_traced(axis)).collect();
        let numbers = Mutex::new(RowNumbers::new(&engine, !options.vary.is_empty()));
        Ok(Self {
            engine,
            binding,
            describer,
            scalars,
            groups,
            baseline: Baseline::default(),
            numbers,
            enumerated,
            runs_printed,
            _memory: memory,
        })
    }

    /// The same, for other choices on the same axes.
    pub fn among(self, describer: &'a Describer<'a>) -> Self {
        Self { describer, ..self }
    }

    /// When its runs end from now on.
    pub fn set_deadline(&mut self, deadline: Option<Instant>) {
        self.engine.deadline = deadline;
    }

    /// Runs the original, which later candidates are compared with.
    pub async fn original(&mut self) -> Result<Run> {
        let statement = self.describer.statement;
        self.baseline = Baseline::default();
        let judged = JudgedRows::new(&statement.query, self.binding.judged, statement, self.engine.planner).await?;
        let fetched = loop {
            match self.fetch(&judged, &self.scalars, &SideTotals::default(), &HashMap::new(), Identify::Values).await {
                Ok((fetched, _)) => break fetched,
                Err(Setback::Failed(error)) => {
                    return Err(blame(
                        &self.engine,
                        error,
                        &judged.plan,
                        constraint_suspects(statement, &judged.rows).collect(),
                    )
                    .await);
                }
                Err(setback) => self.overcome(setback)?,
            }
        };
        let space = Space::default();
        let returned = fetched.lineage.result(&space, &space.original()).ok_or_else(undecided)?;
        if let Some(slice) = judged
            .slice
            .as_ref()
            .filter(|_| returned.is_tied || (fetched.has_ties && self.binding.judged == Judged::Rows))
        {
            return Err(tie_error(&self.engine, &judged.plan, &slice.order).await);
        }
        let rows = fetched.values.multiset(returned.positions, &self.numbers, &self.engine)?;
        self.baseline = Baseline {
            totals: Some(returned.totals.clone()),
            valued_groups: returned.valued_groups,
            rows: rows.clone(),
            score_to_beat: None,
        };
        let evaluation = Evaluation { totals: returned.totals, rows: returned.rows, added: 0 };
        let run = Run { formula: self.formula(&judged, &self.scalars)?, evaluation, rows, is_tied: false };
        self.baseline.score_to_beat = score_to_beat(statement, run.judgement());
        Ok(run)
    }

    /// Changes what must change for the next attempt to get further. After new groups, the original must be run again.
    pub fn overcome(&mut self, setback: Setback) -> Result<()> {
        match setback {
            Setback::Failed(error) => return Err(error),
            Setback::Untraceable(sites) => {
                let culprits: Vec<usize> = self
                    .traced_axes()
                    .into_iter()
                    .filter(|(site, _)| sites.contains(site))
                    .map(|(_, axis)| axis)
                    .collect();
                if !self.enumerated.contains(&false) {
                    return Err(Error::new("this query's shape is not supported"));
                }
                // In the text, an edit would change the numbers of the conditions that the other markers go by.
                match culprits.is_empty() || culprits.iter().any(|&axis| self.describer.choices.edit(axis).is_some()) {
                    true => self.enumerated.fill(true),
                    false => culprits.into_iter().for_each(|axis| self.enumerated[axis] = true),
                }
            }
            Setback::NewGroups { grouping, groups: new } => {
                let mut groups = std::mem::take(&mut self.groups[grouping]);
                groups.all.extend(new);
                self.groups[grouping] = put_in_order(groups, &self.describer.statement.constraint, grouping)?;
            }
        }
        Ok(())
    }

    /// By site. Those of the edits are numbered after all the query's own.
    fn traced_axes(&self) -> HashMap<usize, usize> {
        let site = |axis: usize| {
            self.binding.sites.get(axis).copied().unwrap_or(self.describer.statement.sites.all.len() + axis)
        };
        (0..self.enumerated.len()).filter(|&axis| !self.enumerated[axis]).map(|axis| (site(axis), axis)).collect()
    }

    /// As [`Self::prepare`], for the search.
    pub async fn prepare_candidate(&self, setting: &Candidate, traces: bool) -> Result<Prepared, Setback> {
        if self.runs_printed {
            let plan = printed_plan(self.describer.statement, &self.describer.sql(setting), &self.engine).await?;
            self.engine.try_run(Ok(plan)).await?;
        }
        self.prepare(setting, traces).await
    }

    /// The lineage of the candidates that agree with `setting` on the enumerated axes or, unless `traces`,
    /// of that one alone.
    pub async fn prepare(&self, setting: &Candidate, traces: bool) -> Result<Prepared, Setback> {
        let axes = if traces { self.traced_axes() } else { HashMap::new() };
        let identify = match self.describer.statement.options.distance {
            Distance::Jaccard => Identify::Against { original: &self.baseline.rows, numbers: &self.numbers },
            _ => Identify::Nothing,
        };
        let statement = self.describer.statement;
        match self.fetch_query(&self.describer.sql(setting), &axes, identify).await {
            Ok((FetchedLineage { lineage, rows, memory, .. }, formula)) => Ok(Prepared {
                instance: Arc::new(Instance {
                    lineage,
                    parts: conditions(statement, &formula, self.baseline.score_to_beat.clone()),
                    objective: score(statement, &formula).map(Objective::MinimizeTolerantly),
                }),
                rows,
                _memory: memory,
            }),
            // A lineage may be far larger than any result, and evaluates expressions on rows that no candidate gives them.
            Err(Setback::Failed(error)) if !axes.is_empty() && !error.is_interrupted() && !error.is_timed_out() => {
                Err(Setback::Untraceable(SiteSet::new()))
            }
            Err(setback) => Err(setback),
        }
    }

    /// Runs a candidate as it is printed.
    pub async fn run(&self, sql: &str) -> Result<Run> {
        let (fetched, formula) = match self.fetch_query(sql, &HashMap::new(), Identify::Values).await {
            Ok(fetched) => fetched,
            Err(Setback::Failed(error)) => return Err(error),
            Err(_) => return Err(unsteady()),
        };
        let space = Space::default();
        let returned = fetched.lineage.result(&space, &space.original()).ok_or_else(undecided)?;
        let rows = fetched.values.multiset(returned.positions, &self.numbers, &self.engine)?;
        let added = returned.rows - rows.shared_with(&self.baseline.rows);
        Ok(Run {
            formula,
            evaluation: Evaluation { totals: returned.totals, rows: returned.rows, added },
            rows,
            is_tied: returned.is_tied,
        })
    }

    async fn fetch_query(
        &self,
        sql: &str,
        axes: &HashMap<usize, usize>,
        identify: Identify<'_>,
    ) -> Result<(FetchedLineage, Formula), Setback> {
        let statement = self.describer.statement;
        let mut marks = statement.sites.marks(axes.keys().copied().filter(|&site| site < statement.sites.all.len()));
        let mark = |(&site, &axis): (&usize, &usize)| self.describer.choices.edit(axis)?.edit.mark(site);
        marks.terms = axes.iter().collect::<BTreeMap<_, _>>().into_iter().filter_map(mark).collect();
        let query = statement.candidate(sql, &marks)?;
        let judged = JudgedRows::new(&query, self.binding.judged, statement, self.engine.planner).await?;
        let mut side_totals = SideTotals::default();
        if !self.binding.scalars_move {
            return self.fetch(&judged, &self.scalars, &side_totals, axes, identify).await;
        }
        let mut scalars = look_up_scalars(&self.engine, &query, &statement.constraint).await?;
        for &position in self.binding.traced_scalars.iter().filter(|_| !axes.is_empty()) {
            let plan = plan_scalar(&query, &statement.constraint.scalars[position], self.engine.planner).await?;
            let (total, rows) =
                Total::of_scalar(&plan, self.engine.planner).ok_or(Setback::Untraceable(SiteSet::new()))?;
            scalars[position] =
                Scalar::Traced(side_totals.add(total, rows, self.baseline.totals.as_ref().map_or(0, Vec::len)));
        }
        self.fetch(&judged, &scalars, &side_totals, axes, identify).await
    }

    async fn fetch(
        &self,
        judged: &JudgedRows,
        scalars: &[Scalar],
        side_totals: &SideTotals,
        axes: &HashMap<usize, usize>,
        identify: Identify<'_>,
    ) -> Result<(FetchedLineage, Formula), Setback> {
        let formula = self.formula(judged, scalars)?;
        let fetcher = LineageFetcher {
            engine: &self.engine,
            constraint: &self.describer.statement.constraint,
            judged,
            formula: &formula,
            side_totals,
            groups: &self.groups,
            valued_groups: &self.baseline.valued_groups,
            choices: self.describer.choices,
            axes,
            identify,
        };
        Ok((fetcher.fetch().await?, formula))
    }

    fn formula(&self, judged: &JudgedRows, scalars: &[Scalar]) -> Result<Formula> {
        let facts = Facts { scalars, groups: &self.groups };
        Formula::new(&self.describer.statement.constraint, &judged.rows, facts, self.baseline.totals.as_deref())
    }
}

/// Only a test can leave a row undecided, and the lineage of one candidate has none.
fn undecided() -> Error {
    Error::new("internal error: a row is undecided")
}

pub fn unsteady() -> Error {
    Error::new("a repair returned other rows when it was run again, so no answer can be trusted")
        .with_help("end each ORDER BY under a LIMIT, an OVER or a DISTINCT ON with a unique column")
        .with_help("where a sum of floats is compared, round it or cast its terms to DECIMAL")
}
