//! Runs plans, within the memory limit and a deadline.

use std::sync::Arc;
use std::time::Instant;

use datafusion::arrow::array::RecordBatch;
use datafusion::common::runtime::JoinSet;
use datafusion::error::{DataFusionError, Result as PlanResult};
use datafusion::execution::SendableRecordBatchStream;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::{execute_stream, execute_stream_partitioned};
use futures::TryStreamExt;
use sqlmend_solver::BLOCK;
use tokio::sync::mpsc;

use super::abandon::Interest;
use super::alarm::alarm;
use super::cache::Cache;
use super::file_order::ordered_state;
use crate::activity::{Activity, Progress};
use crate::error::{Error, Result};
use crate::fetch::remote::Remote;
use crate::sql::{CountedBuffers, Planner};

/// The batches that may wait for their one reader. A few keep it and the partitions at work together.
const WAITING_BATCHES: usize = 2;

/// What one statement runs its plans with.
#[derive(Clone, Copy)]
pub struct Engine<'a> {
    pub planner: &'a Planner<'a>,
    pub activity: &'a Activity,
    pub cache: &'a Cache,
    pub remote: Option<&'a dyn Remote>,
    /// When its work ends, with [`Error::timed_out`].
    pub deadline: Option<Instant>,
}

impl Engine<'_> {
    pub fn until(&self, deadline: Option<Instant>) -> Self {
        Self { deadline, ..*self }
    }

    /// For long loops to call now and then.
    pub fn proceed(&self) -> Result<()> {
        self.activity.proceed()?;
        if self.has_time() { Ok(()) } else { Err(Error::timed_out()) }
    }

    pub fn has_time(&self) -> bool {
        self.deadline.is_none_or(|deadline| Instant::now() < deadline)
    }

    pub fn explain<T>(&self, result: PlanResult<T>) -> Result<T> {
        result.map_err(|error| self.planner.diagnose(&error))
    }

    pub fn optimise(&self, plan: PlanResult<LogicalPlan>) -> Result<LogicalPlan> {
        let unnested = plan.and_then(|plan| self.planner.unnested(plan));
        self.explain(unnested.and_then(|plan| self.planner.state.optimize(&plan)))
    }

    pub fn reservation(&self) -> MemoryReservation {
        MemoryConsumer::new("sqlmend").register(&self.planner.state.runtime_env().memory_pool)
    }

    pub fn out_of_memory(&self, doing: &str) -> Error {
        Error::out_of_memory(self.planner.memory_limit(), doing)
    }

    /// The bytes that nothing has reserved.
    pub fn free_memory(&self) -> usize {
        let reserved = self.planner.state.runtime_env().memory_pool.reserved();
        self.planner.memory_limit().map_or(usize::MAX, |limit| limit.saturating_sub(reserved))
    }

    /// The rows of any plan, in its order, and the memory that they hold.
    pub async fn collect(&self, plan: &LogicalPlan) -> Result<(Vec<RecordBatch>, MemoryReservation)> {
        self.activity.enter(Progress::Querying);
        let state = self.explain(ordered_state(plan, &self.planner.state))?;
        let plan = self.explain(self.planner.unnested(plan.clone()))?;
        let physical = self.explain(state.create_physical_plan(&plan).await)?;
        self.explain(keep(self.explain(execute_stream(physical, state.task_ctx()))?, self.reservation()).await)
    }

    /// Gives each partition of an optimised plan to a task of its own.
    pub async fn each_partition<T, F>(
        &self,
        plan: &LogicalPlan,
        task: impl Fn(SendableRecordBatchStream) -> F,
    ) -> Result<Vec<T>>
    where
        T: Send + 'static,
        F: Future<Output = PlanResult<T>> + Send + 'static,
    {
        self.activity.enter(Progress::Querying);
        let finished = tokio::select! {
            biased;
            results = self.run_partitions(plan, task), if self.has_time() => Some(results),
            () = alarm(self.deadline) => None,
        };
        if let (None, Some(remote)) = (&finished, self.remote) {
            remote.cancel_unfinished().await;
        }
        finished.unwrap_or_else(|| Err(Error::timed_out()))
    }

    async fn run_partitions<T, F>(
        &self,
        plan: &LogicalPlan,
        task: impl Fn(SendableRecordBatchStream) -> F,
    ) -> Result<Vec<T>>
    where
        T: Send + 'static,
        F: Future<Output = PlanResult<T>> + Send + 'static,
    {
        let state = &self.planner.state;
        let interest = Interest::default();
        let distant = match self.remote {
            Some(remote) => self.explain(remote.run(plan, state).await)?,
            None => None,
        };
        let streams = match distant {
            Some(stream) => Ok(vec![stream]),
            None => (state.query_planner().create_physical_plan(plan, state).await)
                .and_then(|physical| execute_stream_partitioned(interest.attach(physical)?, state.task_ctx())),
        };
        let mut tasks = JoinSet::new();
        self.explain(streams)?.into_iter().for_each(|stream| _ = tasks.spawn(task(stream)));
        let mut results = Vec::new();
        while let Some(joined) = tasks.join_next().await {
            let finished = joined.unwrap_or_else(|error| Err(DataFusionError::ExecutionJoin(Box::new(error))));
            results.push(self.explain(finished)?);
        }
        Ok(results)
    }

    /// The few rows of a plan, in no order. They are remembered until the data changes.
    pub async fn look_up(&self, plan: PlanResult<LogicalPlan>) -> Result<Arc<Vec<RecordBatch>>> {
        let plan = self.optimise(plan)?;
        if let Some(rows) = self.cache.rows(&plan) {
            return Ok(rows);
        }
        let parts = self.each_partition(&plan, |stream| keep(stream, self.reservation())).await?;
        Ok(self.cache.keep_rows(plan, parts.into_iter().flat_map(|(batches, _)| batches).collect()))
    }

    /// Gives the rows of an optimised plan to one reader as they come, in no order. No batch is empty, or has more than
    /// a [`BLOCK`].
    pub async fn each_batch(
        &self,
        plan: &LogicalPlan,
        mut read: impl FnMut(&RecordBatch) -> PlanResult<()>,
    ) -> Result<()> {
        let (sender, mut receiver) = mpsc::channel(WAITING_BATCHES);
        let forward = move |mut stream: SendableRecordBatchStream| {
            let sender = sender.clone();
            async move {
                while let Some(batch) = stream.try_next().await?
                    && sender.send(batch).await.is_ok()
                {}
                Ok(())
            }
        };
        let reading = async {
            while let Some(batch) = receiver.recv().await {
                for start in (0..batch.num_rows()).step_by(BLOCK) {
                    self.proceed()?;
                    self.explain(read(&batch.slice(start, BLOCK.min(batch.num_rows() - start))))?;
                }
            }
            Ok(())
        };
        tokio::try_join!(self.each_partition(plan, forward), reading).map(drop)
    }

    /// Runs a plan to its end, to see whether it fails.
    pub async fn try_run(&self, plan: PlanResult<LogicalPlan>) -> Result<()> {
        self.each_partition(&self.optimise(plan)?, |stream| stream.try_for_each(async |_| Ok(()))).await.map(drop)
    }
}

async fn keep(
    mut stream: SendableRecordBatchStream,
    memory: MemoryReservation,
) -> PlanResult<(Vec<RecordBatch>, MemoryReservation)> {
    let mut batches = Vec::new();
    let mut counted = CountedBuffers::default();
    while let Some(batch) = stream.try_next().await? {
        memory.try_grow(counted.add(batch.columns()))?;
        batches.push(batch);
    }
    Ok((batches, memory))
}
