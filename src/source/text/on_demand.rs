//! A table of large text files, whose columns are built when a statement needs them.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::{Array, ArrayRef, RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::error::Result as PlanResult;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::dml::InsertOp;
use datafusion::logical_expr::{Expr, TableType};
use datafusion::physical_plan::ExecutionPlan;
use parking_lot::Mutex;

use super::columns::Builder;
use crate::activity::{Handle, Progress};
use crate::error::Result;
use crate::source::tables::{Loading, in_blocks, read_only};

/// Columns that a statement does not name are kept for later ones while all take no more than one
/// part in this many of the memory limit.
const KEPT_SHARE: usize = 8;

/// A table whose schema is known from every row, but which holds only some of its columns.
pub struct OnDemand {
    label: String,
    schema: SchemaRef,
    /// The number of rows in each batch.
    rows: Vec<usize>,
    builder: Builder,
    handle: Handle,
    limit: Option<usize>,
    memory: MemoryReservation,
    columns: Mutex<Vec<Column>>,
}

/// A column of the table, built or not.
struct Column {
    /// Its position for the builder. A folder's key has none, and is always held.
    source: Option<usize>,
    /// One for each batch.
    arrays: Option<Vec<ArrayRef>>,
    /// Whether the running statement names it.
    is_named: bool,
}

/// What the reader of text left unbuilt.
pub struct Remainder {
    pub builder: Builder,
    /// The types of the builder's columns, and whether each has been built.
    pub schema: SchemaRef,
    pub is_built: Vec<bool>,
}

impl OnDemand {
    /// In `merged` and its `batches`, a column that is not built is one of NULLs.
    pub fn new(
        merged: &Schema,
        batches: &[RecordBatch],
        remainder: Remainder,
        is_key: impl Fn(&str) -> bool,
        handle: Handle,
        loading: Loading,
    ) -> Self {
        let mut fields = Vec::new();
        let mut columns = Vec::new();
        for (position, field) in merged.fields().iter().enumerate() {
            let source = remainder.schema.index_of(field.name()).ok().filter(|_| !is_key(field.name()));
            let unbuilt = source.filter(|&source| !remainder.is_built[source]);
            fields.push(unbuilt.map_or(field, |source| &remainder.schema.fields()[source]).clone());
            let arrays = unbuilt.is_none().then(|| batches.iter().map(|rows| rows.column(position).clone()).collect());
            columns.push(Column { source, arrays, is_named: false });
        }
        let table = Self {
            label: loading.label.clone(),
            schema: Arc::new(Schema::new(fields)),
            rows: batches.iter().map(RecordBatch::num_rows).collect(),
            builder: remainder.builder,
            handle,
            limit: loading.limit(),
            memory: loading.into_memory(),
            columns: Mutex::new(columns),
        };
        table.account(&table.columns.lock());
        table
    }

    /// Takes note of the columns that a statement names, so that its scans share one pass over the
    /// text. Those that it does not name make room for them.
    pub fn expect(&self, is_named: impl Fn(&str) -> bool) {
        let mut columns = self.columns.lock();
        let is_short = self.limit.is_some_and(|limit| self.memory.size() > limit / KEPT_SHARE);
        for (column, field) in columns.iter_mut().zip(self.schema.fields()) {
            column.is_named = is_named(field.name());
            if is_short && !column.is_named && column.source.is_some() {
                column.arrays = None;
            }
        }
        self.account(&columns);
    }

    fn account(&self, columns: &[Column]) {
        let arrays = columns.iter().flat_map(|column| column.arrays.iter().flatten());
        self.memory.resize(self.builder.bytes() + arrays.map(Array::get_array_memory_size).sum::<usize>());
    }

    /// The arrays of each column in `projection`.
    pub fn arrays(&self, projection: &[usize], state: &dyn Session) -> Result<Vec<Vec<ArrayRef>>> {
        let mut columns = self.columns.lock();
        if projection.iter().any(|&at| columns[at].arrays.is_none()) {
            let is_due =
                |at: &usize| columns[*at].arrays.is_none() && (columns[*at].is_named || projection.contains(at));
            let due: Vec<usize> = (0..columns.len()).filter(is_due).collect();
            let sources: Vec<usize> = due.iter().filter_map(|&at| columns[at].source).collect();
            // A statement that has ended counts as interrupted, but the owner of the context may still scan.
            let activity = Some(self.handle.activity()).filter(|latest| latest.proceed().is_ok()).unwrap_or_default();
            let loading = Loading::new(self.label.clone(), &activity, &state.runtime_env().memory_pool);
            for (at, arrays) in due.into_iter().zip(self.builder.build(&sources, &loading)?) {
                columns[at].arrays = Some(arrays);
            }
            drop(loading);
            self.account(&columns);
            activity.enter(Progress::Querying);
        }
        Ok(projection.iter().filter_map(|&at| columns[at].arrays.clone()).collect())
    }
}

impl std::fmt::Debug for OnDemand {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("OnDemand").field("label", &self.label).finish_non_exhaustive()
    }
}

#[async_trait]
impl TableProvider for OnDemand {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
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
        let projection = projection.cloned().unwrap_or_else(|| (0..self.schema.fields().len()).collect());
        let schema = Arc::new(self.schema.project(&projection)?);
        let columns = self.arrays(&projection, state)?;
        let batch = |(at, &rows): (usize, &usize)| {
            let arrays = columns.iter().map(|arrays| arrays[at].clone()).collect();
            let options = RecordBatchOptions::new().with_row_count(Some(rows));
            RecordBatch::try_new_with_options(schema.clone(), arrays, &options)
        };
        let batches: Vec<RecordBatch> = self.rows.iter().enumerate().map(batch).collect::<Result<_, _>>()?;
        in_blocks(schema, &batches)?.scan(state, None, filters, limit).await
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
