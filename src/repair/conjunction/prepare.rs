//! The phases that an answer and `EXPLAIN` share: bind, fetch, and list the candidates.
//!
//! Each phase's result borrows from those before it, so the caller holds them all.

use std::sync::Arc;
use std::time::{Duration, Instant};

use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::LogicalPlan;

use crate::bind::{Binding, Call, Facts, Formula, Groups, Repairable, Scalar};
use crate::error::Result;
use crate::fetch::{Choices, Engine, Fetcher, OutlyingForms, Relation, Timing, look_up_groups, look_up_scalars};
use crate::syntax::{Constrained, Purpose};

/// A conjunction whose names are bound, and whose subqueries and groups have been looked up.
pub struct BoundQuery<'a> {
    pub engine: &'a Engine<'a>,
    pub statement: &'a Constrained,
    pub binding: &'a Binding,
    scalars: Vec<Scalar>,
    groups: Vec<Groups>,
    /// The aggregates that the constraint needs.
    calls: Vec<Call>,
    look_up_time: Duration,
    /// That of the groups.
    _memory: MemoryReservation,
}

/// A query's relation, and the predicates whose subjects are in its index.
pub struct Fetched<'a> {
    pub relation: Arc<Relation>,
    pub predicates: &'a [Repairable],
    pub timing: Timing,
}

impl<'a> BoundQuery<'a> {
    pub async fn new(statement: &'a Constrained, binding: &'a Binding, engine: &'a Engine<'a>) -> Result<Self> {
        let constraint = &statement.constraint;
        let started = Instant::now();
        let scalars = look_up_scalars(engine, &statement.query, constraint).await?;
        let memory = engine.reservation();
        let mut groups = Vec::new();
        for (position, grouping) in constraint.groupings.iter().enumerate() {
            let input = if grouping.purpose == Purpose::Rates { &binding.relation } else { &binding.pool };
            groups.push(look_up_groups(engine, constraint, position, input, &binding.rows, &memory).await?);
        }
        let look_up_time = started.elapsed();
        let calls = Formula::new(constraint, &binding.rows, Facts { scalars: &scalars, groups: &groups }, None)?.calls;
        Ok(Self { engine, statement, binding, scalars, groups, calls, look_up_time, _memory: memory })
    }

    pub fn facts(&self) -> Facts<'_> {
        Facts { scalars: &self.scalars, groups: &self.groups }
    }

    pub fn text(&self) -> &str {
        self.engine.planner.tokens.text
    }

    /// The `LIMIT`, if only the first rows in order are judged.
    pub fn limit(&self) -> Option<usize> {
        self.binding.first.as_ref().map(|first| first.count)
    }

    /// Every row that a candidate may select.
    pub async fn fetch(&self) -> Result<Fetched<'_>> {
        let (relation, timing) = self.fetcher().relation().await?;
        Ok(Fetched { relation, predicates: &self.binding.predicates, timing: self.with_look_ups(timing) })
    }

    /// Only the original's totals, which leaves it as the one candidate.
    pub async fn fetch_totals(&self) -> Result<Fetched<'_>> {
        let (totals, timing) = self.fetcher().totals().await?;
        Ok(Fetched { relation: Arc::new(totals), predicates: &[], timing: self.with_look_ups(timing) })
    }

    /// The plan that [`Self::fetch`] runs, unless a cluster does the work.
    pub fn plan(&self) -> Result<LogicalPlan> {
        self.fetcher().plan()
    }

    pub fn list_candidates<'f>(&self, fetched: &'f Fetched, forms: OutlyingForms) -> Result<Choices<'f>> {
        let values = fetched.predicates.iter().map(|predicate| fetched.relation.values(&predicate.subject));
        Choices::new(fetched.predicates, values, &[], &self.statement.options, forms, self.engine)
    }

    fn fetcher(&self) -> Fetcher<'_> {
        Fetcher { engine: self.engine, statement: self.statement, binding: self.binding, calls: &self.calls }
    }

    fn with_look_ups(&self, timing: Timing) -> Timing {
        Timing { materialize: timing.materialize + self.look_up_time, ..timing }
    }
}
