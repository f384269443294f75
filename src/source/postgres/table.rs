//! One table on the server: its columns, and the SQL that fetches those that a query needs.

use std::collections::HashMap;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::project_schema;
use datafusion::error::Result as PlanResult;
use datafusion::logical_expr::dml::InsertOp;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::streaming::StreamingTableExec;
use tokio_postgres::Column;
use tokio_postgres::types::Type;

use super::columns::Size;
use super::connection::failed;
use super::scan::ServerScan;
use super::server::Server;
use super::snapshot::{Snapshot, reading};
use super::usage::Usage;
use super::{columns, filters};
use crate::error::Result;
use crate::source::tables::read_only;
use crate::text::quoted_name;

/// The size of a `numeric` column that declares none and is not used. Should it be read after all, a
/// value that does not fit is an error. The server gives a quotient up to 20 places.
const UNMEASURED: Size = Size { digits: 38, places: 20 };

/// A table or view on the server.
#[derive(Debug)]
pub struct ServerTable {
    server: Arc<Server>,
    /// Qualified and quoted.
    name: String,
    schema: SchemaRef,
}

impl ServerTable {
    /// `name` is qualified and quoted.
    pub async fn describe(server: Arc<Server>, name: String, usage: Usage<'_>) -> Result<Self> {
        let snapshot = server.snapshot().await?;
        let statement = snapshot.prepare(&reading(&name), &format!("SELECT * FROM {name}")).await?;
        let is_open = |column: &&Column| {
            *column.type_() == Type::NUMERIC && columns::declared_size(column.type_modifier()).is_none()
        };
        let open = statement.columns().iter().filter(is_open).map(Column::name);
        let measured = measure(&snapshot, &name, open.filter(|column| usage.includes(column)).collect()).await?;
        let field = |column: &Column| {
            let size = columns::declared_size(column.type_modifier()).or(measured.get(column.name()).copied());
            columns::field(column.name(), column.type_(), size.unwrap_or(UNMEASURED))
        };
        let schema = Arc::new(Schema::new(statement.columns().iter().map(field).collect::<Vec<_>>()));
        Ok(Self { server, name, schema })
    }
}

/// The size that the values of each `numeric` column need, for the columns that the role may read.
async fn measure<'c>(snapshot: &Snapshot, table: &str, columns: Vec<&'c str>) -> Result<HashMap<&'c str, Size>> {
    let doing = reading(table);
    let malformed = |error| failed(&doing, &error);
    let mut readable = Vec::new();
    for column in columns {
        let sql = "SELECT WHERE has_column_privilege($1, $2, 'SELECT')";
        if !snapshot.query(&doing, sql, &[table.to_owned(), column.to_owned()]).await?.is_empty() {
            readable.push(column);
        }
    }
    if readable.is_empty() {
        return Ok(HashMap::new());
    }
    let measures = readable.iter().map(|column| {
        let column = quoted_name(column);
        format!("coalesce(max(length(trunc(abs({column}))::text)), 1), coalesce(max(scale({column})), 0)")
    });
    let sql = format!("SELECT {} FROM {table}", measures.collect::<Vec<_>>().join(", "));
    let mut sizes = HashMap::new();
    for row in snapshot.query(&doing, &sql, &[]).await? {
        for (at, &column) in readable.iter().enumerate() {
            let whole: i32 = row.try_get(2 * at).map_err(malformed)?;
            let places: i32 = row.try_get(2 * at + 1).map_err(malformed)?;
            sizes.insert(column, Size { digits: whole + places, places });
        }
    }
    Ok(sizes)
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
        let schema = project_schema(&self.schema, projection)?;
        let selected: Vec<String> = schema.fields().iter().map(|field| columns::selected(field)).collect();
        let mut parameters = Vec::new();
        let conditions: Vec<String> =
            filters.iter().filter_map(|filter| filters::condition(filter, &self.schema, &mut parameters)).collect();
        let mut sql = format!("SELECT {} FROM {}", selected.join(", "), self.name);
        match limit {
            _ if !conditions.is_empty() => sql += &format!(" WHERE {}", conditions.join(" AND ")),
            Some(limit) => sql += &format!(" LIMIT {limit}"),
            None => {}
        }
        let scan = ServerScan {
            server: self.server.clone(),
            table: self.name.clone(),
            schema: schema.clone(),
            sql,
            parameters,
        };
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
