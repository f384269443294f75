//! One table on the server: its columns, and a scan of those that a query needs.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::{RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::error::{DataFusionError, Result as PlanResult};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::dml::InsertOp;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::streaming::{PartitionStream, StreamingTableExec};
use futures::{StreamExt, TryStreamExt};
use tokio_postgres::Row;
use tokio_postgres::types::Type;

use super::columns::{self, quoted_name};
use super::filters;
use super::server::Server;
use crate::error::{Error, Result};
use crate::solver::BLOCK;
use crate::source::table::read_only;

#[derive(Debug)]
pub struct ServerTable {
    server: Arc<Server>,
    /// Qualified and quoted.
    name: String,
    schema: SchemaRef,
}

impl ServerTable {
    pub async fn describe(server: Arc<Server>, schema: &str, table: &str) -> Result<Self> {
        let (name, client) = (format!("{}.{}", quoted_name(schema), quoted_name(table)), server.reader().await?);
        let failed = |error| server.failed(&format!("read {name} from PostgreSQL"), &error);
        let statement = client.prepare(&format!("SELECT * FROM {name}")).await.map_err(failed)?;
        let mut sizes: Vec<_> =
            statement.columns().iter().map(|column| columns::declared_size(column.type_modifier())).collect();

        // A `numeric` with no declared size gets the places that its values need.
        let open: Vec<usize> = (0..sizes.len())
            .filter(|&at| *statement.columns()[at].type_() == Type::NUMERIC && sizes[at].is_none())
            .collect();
        if !open.is_empty() {
            let measure = |&at: &usize| {
                let column = quoted_name(statement.columns()[at].name());
                format!("coalesce(max(length(trunc(abs({column}))::text)), 1), coalesce(max(scale({column})), 0)")
            };
            let measures: Vec<String> = open.iter().map(measure).collect();
            let row =
                client.query_one(&format!("SELECT {} FROM {name}", measures.join(", ")), &[]).await.map_err(failed)?;
            for (position, &at) in open.iter().enumerate() {
                let (whole, places): (i32, i32) =
                    (row.try_get(2 * position).map_err(failed)?, row.try_get(2 * position + 1).map_err(failed)?);
                sizes[at] = Some((whole + places, places));
            }
        }
        let fields = statement
            .columns()
            .iter()
            .zip(sizes)
            .map(|(column, size)| columns::field(column.name(), column.type_(), size));
        let schema = Arc::new(Schema::new(fields.collect::<Vec<Field>>()));
        Ok(Self { server, name, schema })
    }
}

#[async_trait]
impl TableProvider for ServerTable {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> PlanResult<Vec<TableProviderFilterPushDown>> {
        let support = |filter: &&Expr| match filters::condition(filter, &self.schema, &mut Vec::new()) {
            Some(_) => TableProviderFilterPushDown::Inexact,
            None => TableProviderFilterPushDown::Unsupported,
        };
        Ok(filters.iter().map(support).collect())
    }

    async fn scan(
        &self,
        _: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> PlanResult<Arc<dyn ExecutionPlan>> {
        let schema =
            projection.map_or(Ok(self.schema.clone()), |columns| self.schema.project(columns).map(Arc::new))?;
        let (selected, mut parameters): (Vec<String>, _) =
            (schema.fields().iter().map(|field| columns::selected(field)).collect(), Vec::new());
        let conditions: Vec<String> =
            filters.iter().filter_map(|filter| filters::condition(filter, &self.schema, &mut parameters)).collect();
        let mut sql = format!("SELECT {} FROM {}", selected.join(", "), self.name);
        match limit {
            _ if !conditions.is_empty() => sql += &format!(" WHERE {}", conditions.join(" AND ")),
            Some(limit) => sql += &format!(" LIMIT {limit}"),
            None => {}
        }
        let scan =
            Scan { server: self.server.clone(), table: self.name.clone(), schema: schema.clone(), sql, parameters };
        Ok(Arc::new(StreamingTableExec::try_new(schema, vec![Arc::new(scan)], None, [], false, None)?))
    }

    async fn insert_into(
        &self,
        _: &dyn Session,
        _: Arc<dyn ExecutionPlan>,
        _: InsertOp,
    ) -> PlanResult<Arc<dyn ExecutionPlan>> {
        Err(read_only(&format!("the PostgreSQL table {}", self.name)).into())
    }
}

#[derive(Clone, Debug)]
struct Scan {
    server: Arc<Server>,
    table: String,
    schema: SchemaRef,
    sql: String,
    parameters: Vec<String>,
}

impl Scan {
    fn failed(&self, error: &tokio_postgres::Error) -> Error {
        self.server.failed(&format!("read {} from PostgreSQL", self.table), error)
    }

    fn batch(&self, rows: Vec<Result<Row, tokio_postgres::Error>>) -> PlanResult<RecordBatch> {
        let rows: Vec<Row> = rows.into_iter().collect::<Result<_, _>>().map_err(|error| self.failed(&error))?;
        let array = |(at, field): (usize, &Arc<Field>)| {
            columns::array(&rows, at, field.data_type()).ok_or_else(|| {
                Error::new(format!(
                    "the column `{}` of {} holds an infinity or a NaN, which its type cannot here",
                    field.name(),
                    self.table
                ))
                .with_help("make those NULL in a view on the server")
            })
        };
        let arrays = self.schema.fields().iter().enumerate().map(array).collect::<Result<_>>()?;
        Ok(RecordBatch::try_new_with_options(
            self.schema.clone(),
            arrays,
            &RecordBatchOptions::new().with_row_count(Some(rows.len())),
        )?)
    }
}

impl PartitionStream for Scan {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    /// The stream ends well only if the server said that it had sent every row.
    fn execute(&self, _: Arc<TaskContext>) -> SendableRecordBatchStream {
        let scan = self.clone();
        let batches = futures::stream::once(async move {
            let client = scan.server.reader().await?;
            let rows = client.query_raw(&scan.sql, &scan.parameters).await.map_err(|error| scan.failed(&error))?;
            Ok::<_, DataFusionError>(rows.chunks(BLOCK).map(move |rows| {
                let _connection = &client;
                scan.batch(rows)
            }))
        });
        Box::pin(RecordBatchStreamAdapter::new(self.schema.clone(), batches.try_flatten()))
    }
}
