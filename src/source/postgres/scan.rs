//! Streams the rows of one query from the server.

use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::{Field, SchemaRef};
use datafusion::error::Result as PlanResult;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::streaming::PartitionStream;
use futures::{TryStreamExt, stream};
use sqlmend_solver::BLOCK;
use tokio_postgres::Row;

use super::columns;
use super::server::Server;
use super::snapshot::{Snapshot, reading};
use crate::error::{Error, Result};

/// A query on one table, and the columns that it returns.
#[derive(Clone, Debug)]
pub struct ServerScan {
    pub server: Arc<Server>,
    pub table: String,
    pub schema: SchemaRef,
    pub sql: String,
    pub parameters: Vec<String>,
}

impl ServerScan {
    async fn open(self) -> Result<Cursor> {
        let snapshot = self.server.snapshot().await?;
        let name = snapshot.declare(&reading(&self.table), &self.sql, &self.parameters).await?;
        Ok(Cursor { scan: self, snapshot, name, progress: CursorState::Unread })
    }

    fn batch(&self, rows: &[Row]) -> PlanResult<RecordBatch> {
        let array = |(at, field): (usize, &Arc<Field>)| {
            columns::array(rows, at, field.data_type()).ok_or_else(|| {
                Error::new(format!(
                    "the column `{}` of {} holds an infinity, a NaN or more digits than its type can here",
                    field.name(),
                    self.table
                ))
                .with_help("make those NULL, or cast the column, in a view on the server")
            })
        };
        let arrays = self.schema.fields().iter().enumerate().map(array).collect::<Result<_>>()?;
        let options = RecordBatchOptions::new().with_row_count(Some(rows.len()));
        Ok(RecordBatch::try_new_with_options(self.schema.clone(), arrays, &options)?)
    }
}

/// How much of a cursor has been fetched.
#[derive(PartialEq)]
enum CursorState {
    Unread,
    Partly,
    Done,
}

/// A scan that has begun.
struct Cursor {
    scan: ServerScan,
    snapshot: Arc<Snapshot>,
    name: String,
    progress: CursorState,
}

impl Cursor {
    async fn next(mut self) -> PlanResult<Option<(RecordBatch, Self)>> {
        if self.progress == CursorState::Done {
            return Ok(None);
        }
        let doing = reading(&self.scan.table);
        let rows = self.snapshot.query(&doing, &format!("FETCH {BLOCK} FROM {}", self.name), &[]).await?;
        let is_last = rows.len() < BLOCK;
        // A `LIMIT` may never ask for the last block.
        if is_last || self.progress == CursorState::Unread {
            self.snapshot.verify().await?;
        }
        if is_last {
            self.snapshot.query(&doing, &format!("CLOSE {}", self.name), &[]).await?;
        }
        self.progress = if is_last { CursorState::Done } else { CursorState::Partly };
        Ok(Some((self.scan.batch(&rows)?, self)))
    }
}

impl PartitionStream for ServerScan {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    /// The stream ends well only if the server said that it had sent every row.
    fn execute(&self, _: Arc<TaskContext>) -> SendableRecordBatchStream {
        let opened = stream::once(self.clone().open()).err_into::<datafusion::error::DataFusionError>();
        let batches = opened.map_ok(|cursor| stream::try_unfold(cursor, Cursor::next)).try_flatten();
        Box::pin(RecordBatchStreamAdapter::new(self.schema.clone(), batches))
    }
}
