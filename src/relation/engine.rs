//! Runs plans, within the memory limit.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayData, RecordBatch};
use datafusion::common::runtime::JoinSet;
use datafusion::error::{DataFusionError, Result as PlanResult};
use datafusion::execution::SendableRecordBatchStream;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::{execute_stream, execute_stream_partitioned};
use futures::TryStreamExt;

use super::cache::Cache;
use super::file_order::ordered_state;
use crate::activity::{Activity, Progress};
use crate::error::{Error, Result};
use crate::plan::Planner;
use crate::remote::Remote;

/// What one statement runs its plans with.
#[derive(Clone, Copy)]
pub struct Engine<'a> {
    pub planner: &'a Planner<'a>,
    pub activity: &'a Activity,
    pub cache: &'a Cache,
    pub remote: Option<&'a dyn Remote>,
}

impl Engine<'_> {
    pub fn explain<T>(&self, result: PlanResult<T>) -> Result<T> {
        result.map_err(|error| self.planner.diagnose(&error))
    }

    pub fn optimise(&self, plan: PlanResult<LogicalPlan>) -> Result<LogicalPlan> {
        let state = &self.planner.state;
        self.explain(plan.and_then(|plan| match self.remote {
            Some(remote) => remote.optimise(&plan, state),
            None => state.optimize(&plan),
        }))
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
        let physical = self.explain(state.create_physical_plan(plan).await)?;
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
        let state = &self.planner.state;
        let distant = match self.remote {
            Some(remote) => self.explain(remote.run(plan, state).await)?,
            None => None,
        };
        let streams = match distant {
            Some(stream) => Ok(vec![stream]),
            None => (state.query_planner().create_physical_plan(plan, state).await)
                .and_then(|physical| execute_stream_partitioned(physical, state.task_ctx())),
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
        let (batches, _memory) = self.gather(&plan).await?;
        Ok(self.cache.keep_rows(plan, batches))
    }

    /// The rows of an optimised plan, in no order, and the memory that they hold.
    pub async fn gather(&self, plan: &LogicalPlan) -> Result<(Vec<RecordBatch>, Vec<MemoryReservation>)> {
        let parts = self.each_partition(plan, |stream| keep(stream, self.reservation())).await?;
        let (batches, memory): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        Ok((batches.concat(), memory))
    }
}

async fn keep(
    mut stream: SendableRecordBatchStream,
    memory: MemoryReservation,
) -> PlanResult<(Vec<RecordBatch>, MemoryReservation)> {
    let mut batches = Vec::new();
    let mut counted = HashSet::new();
    while let Some(batch) = stream.try_next().await? {
        memory.try_grow(batch.columns().iter().map(|column| new_bytes(&column.to_data(), &mut counted)).sum())?;
        batches.push(batch);
    }
    Ok((batches, memory))
}

/// Batches often share their buffers, above all those of text.
fn new_bytes(data: &ArrayData, counted: &mut HashSet<usize>) -> usize {
    let buffers = data.buffers().iter().chain(data.nulls().map(|nulls| nulls.buffer()));
    let own: usize =
        buffers.filter(|buffer| counted.insert(buffer.data_ptr().addr().get())).map(|buffer| buffer.capacity()).sum();
    own + data.child_data().iter().map(|child| new_bytes(child, counted)).sum::<usize>()
}
