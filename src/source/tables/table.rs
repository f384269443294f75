//! A table that was read or generated, and what reading one needs.

use std::collections::HashSet;
use std::fmt::Display;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::{Session, TableProvider};
use datafusion::datasource::MemTable;
use datafusion::error::Result as PlanResult;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryLimit, MemoryPool, MemoryReservation};
use datafusion::logical_expr::dml::InsertOp;
use datafusion::logical_expr::{Expr, TableType};
use datafusion::physical_plan::ExecutionPlan;
use sqlmend_solver::BLOCK;

use crate::activity::Activity;
use crate::error::{Error, Result};

/// One table's loading: its memory, its notes, and whether it should stop.
pub struct Loading<'a> {
    pub label: String,
    pub activity: &'a Activity,
    memory: MemoryReservation,
    limit: Option<usize>,
}

impl<'a> Loading<'a> {
    pub fn new(label: String, activity: &'a Activity, pool: &Arc<dyn MemoryPool>) -> Self {
        activity.enter(crate::Progress::Loading(label.clone()));
        let limit = if let MemoryLimit::Finite(bytes) = pool.memory_limit() { Some(bytes) } else { None };
        Self { label, activity, memory: MemoryConsumer::new("table").register(pool), limit }
    }

    /// Accounts for more bytes. Every long loop calls this, so it is also where one is stopped.
    pub fn grow(&self, bytes: usize) -> Result<()> {
        self.activity.proceed()?;
        self.memory.try_grow(bytes).map_err(|_| Error::out_of_memory(self.limit, &format!("loading {}", self.label)))
    }

    pub fn note(&self, note: impl Display) {
        self.activity.note(format!("{}: {note}", self.label));
    }

    pub fn failed(&self, cause: impl Display) -> Error {
        failed(&self.label, cause)
    }

    /// The bytes that can still be accounted for, if there is a limit.
    pub fn headroom(&self) -> Option<usize> {
        self.limit.map(|limit| limit.saturating_sub(self.memory.size()))
    }

    pub fn limit(&self) -> Option<usize> {
        self.limit
    }

    pub fn into_memory(self) -> MemoryReservation {
        self.memory
    }

    /// Keeps only the memory that the rows hold.
    pub fn finish(self, schema: SchemaRef, batches: Vec<RecordBatch>) -> Result<Loaded> {
        let bytes: usize = batches.iter().map(RecordBatch::get_array_memory_size).sum();
        self.memory.shrink(self.memory.size().saturating_sub(bytes));
        let rows = in_blocks(schema, &batches).map_err(|error| self.failed(error.message()))?;
        Ok(Loaded { rows, label: self.label, lent: HashSet::new(), _memory: self.memory })
    }
}

pub fn in_blocks(schema: SchemaRef, batches: &[RecordBatch]) -> PlanResult<MemTable> {
    let slices = batches.iter().flat_map(|batch| {
        (0..batch.num_rows()).step_by(BLOCK).map(move |start| batch.slice(start, BLOCK.min(batch.num_rows() - start)))
    });
    // One partition keeps the file's order. DataFusion splits it where order does not matter.
    MemTable::try_new(schema, vec![slices.collect()])
}

pub fn failed(file: impl Display, cause: impl Display) -> Error {
    Error::new(format!("cannot read {file}: {cause}"))
}

/// Arrow's and Parquet's readers trust some of the offsets that a damaged file gives them.
pub fn guard<T>(file: impl Display, read: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(read)).unwrap_or_else(|_| Err(failed(file, "it is damaged")))
}

/// Rows in memory that cannot be changed, as the file that they came from would not be.
#[derive(Debug)]
pub struct Loaded {
    rows: MemTable,
    label: String,
    /// If they are a program's batches, the addresses of its memory.
    pub lent: HashSet<usize>,
    _memory: MemoryReservation,
}

impl Loaded {
    pub fn rows(&self) -> &MemTable {
        &self.rows
    }
}

pub fn read_only(label: &str) -> Error {
    Error::new(format!("{label} is read-only"))
        .with_help("make a table that can be changed with CREATE TABLE copy AS SELECT * FROM ...")
}

#[async_trait]
impl TableProvider for Loaded {
    fn schema(&self) -> SchemaRef {
        self.rows.schema()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> PlanResult<Arc<dyn ExecutionPlan>> {
        self.rows.scan(state, projection, filters, limit).await
    }

    async fn insert_into(
        &self,
        _: &dyn Session,
        _: Arc<dyn ExecutionPlan>,
        _: InsertOp,
    ) -> PlanResult<Arc<dyn ExecutionPlan>> {
        Err(read_only(&self.label).into())
    }
}
