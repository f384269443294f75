//! One query brings the predicates' subjects and the aggregates' inputs, and they become the index.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use datafusion::arrow::row::Rows;
use datafusion::error::Result as PlanResult;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::LogicalPlan;

use super::relation::Relation;
use super::request::Request;
use super::scan::{Piece, Scan, level_bytes, read_all};
use super::{grouped, ungrouped};
use crate::activity::Progress;
use crate::bind::{Binding, Call};
use crate::error::Result;
use crate::fetch::encoding::order;
use crate::fetch::engine::{Engine, blame, constraint_suspects};
use crate::fetch::look_ups::tie_error;
use crate::syntax::Constrained;

/// What it took to fetch a relation.
#[derive(Clone, Copy, Default)]
pub struct Timing {
    pub materialize: Duration,
    pub index: Duration,
    /// Whether an earlier statement's index served, so that nothing was fetched.
    pub reused: bool,
    /// What DataFusion returned.
    pub received_rows: usize,
    pub received_bytes: usize,
}

/// Fetches the relation of one bound statement.
pub struct Fetcher<'a> {
    pub engine: &'a Engine<'a>,
    pub statement: &'a Constrained,
    pub binding: &'a Binding,
    /// The aggregates that the constraint needs.
    pub calls: &'a [Call],
}

impl Fetcher<'_> {
    /// The index that a search needs.
    pub async fn relation(&self) -> Result<(Arc<Relation>, Timing)> {
        let Self { engine, binding, .. } = self;
        let request = Request::new(binding, self.calls);
        let started = Instant::now();
        // An order and a sample both need single rows.
        if engine.remote.is_some() && request.order.is_empty() && self.statement.options.confidence.is_none() {
            let scan = self.optimised(grouped::scan(&binding.loosened, &request, &binding.predicates))?;
            if let Some((relation, timing)) = self.fetch(&scan, &request, started).await? {
                return Ok((relation, timing));
            }
        }
        let scan = self.optimised(ungrouped::scan(&binding.loosened, &request))?;
        if let Some(relation) = engine.cache.built(&scan.plan, |kept: &Relation| kept.request == request) {
            return Ok((relation, Timing { reused: true, ..Timing::default() }));
        }
        let fetched = self.fetch(&scan, &request, started).await?;
        let (relation, timing) = fetched.expect("every batch of single rows is of use");
        engine.cache.keep_built(scan.plan, relation.clone());
        Ok((relation, timing))
    }

    /// The original's totals, as an index of one cell: one aggregate query, unless its sums cannot
    /// be trusted.
    pub async fn totals(&self) -> Result<(Arc<Relation>, Timing)> {
        let request = Request::totals(self.calls);
        let input = self.binding.original(self.engine.planner)?;
        let started = Instant::now();
        let scan = self.optimised(grouped::scan(&input, &request, &[]))?;
        if let Some(fetched) = self.fetch(&scan, &request, started).await? {
            return Ok(fetched);
        }
        let scan = self.optimised(ungrouped::scan(&input, &request))?;
        Ok(self.fetch(&scan, &request, started).await?.expect("every batch of single rows is of use"))
    }

    /// The optimised plan that [`Self::relation`] would run here.
    pub fn plan(&self) -> Result<LogicalPlan> {
        let request = Request::new(self.binding, self.calls);
        Ok(self.optimised(ungrouped::scan(&self.binding.loosened, &request))?.plan)
    }

    fn optimised(&self, scan: PlanResult<Scan>) -> Result<Scan> {
        let Scan { plan, read } = self.engine.explain(scan)?;
        Ok(Scan { plan: self.engine.optimise(Ok(plan))?, read })
    }

    /// Runs an optimised scan and indexes its rows. `None` if a batch was of no use.
    async fn fetch(&self, scan: &Scan, request: &Request, started: Instant) -> Result<Option<(Arc<Relation>, Timing)>> {
        let Self { engine, statement, binding, .. } = self;
        let rows = Arc::new(AtomicUsize::new(0));
        let read = |stream| read_all(stream, scan.read.clone(), rows.clone(), engine.reservation());
        let partitions = match engine.each_partition(&scan.plan, read).await {
            Ok(partitions) => partitions,
            Err(error) => {
                let subjects = binding
                    .predicates
                    .iter()
                    .map(|predicate| (predicate.subject.clone(), predicate.syntax.subject.clone()));
                let suspects = subjects.chain(constraint_suspects(statement, &binding.pool.rows)).collect();
                return Err(blame(engine, error, &binding.loosened, suspects).await);
            }
        };
        let (pieces, held): (Vec<Vec<Option<Piece>>>, Vec<MemoryReservation>) = partitions.into_iter().unzip();
        let Some(mut pieces) = pieces.into_iter().flatten().collect::<Option<Vec<Piece>>>() else {
            return Ok(None);
        };
        let received_rows = rows.load(Relaxed);
        let received_bytes = pieces.iter().map(|piece| piece.received_bytes).sum();
        let materialize = started.elapsed();

        engine.activity.enter(Progress::Indexing);
        let working = engine.reservation();
        let sorted_rows = if request.order.is_empty() { 0 } else { received_rows };
        let bytes = level_bytes(&pieces) + sorted_rows * order::SORTING_BYTES;
        working.try_grow(bytes).map_err(|_| engine.out_of_memory("building the index"))?;
        let sort_keys: Vec<Rows> = pieces.iter_mut().filter_map(|piece| piece.sort_keys.take()).collect();
        let order = match (!request.order.is_empty()).then(|| order::sort(&sort_keys)) {
            Some(sorted) if sorted.ties.contains(&true) => {
                return Err(tie_error(engine, &binding.loosened, &request.order).await);
            }
            sorted => sorted.map(|sorted| sorted.rows),
        };
        drop(sort_keys);
        engine.activity.proceed()?;
        let relation = Relation::new(pieces, request, order.as_deref(), engine.reservation());
        drop((held, working));
        relation.reserve().map_err(|_| engine.out_of_memory("building the index"))?;
        let index = started.elapsed() - materialize;
        Ok(Some((Arc::new(relation), Timing { materialize, index, reused: false, received_rows, received_bytes })))
    }
}
