//! Finds the tables that a statement names, and puts them in the session's catalog.

use std::sync::Arc;

use datafusion::catalog::MemorySchemaProvider;
use datafusion::common::TableReference;
use datafusion::prelude::SessionContext;
use datafusion::sql::sqlparser::ast::{Ident, ObjectName};

use super::server::Server;
use super::table::ServerTable;
use crate::error::{Error, Result};
use crate::plan::matching;

const LISTING: &str = "SELECT n.nspname::text, c.relname::text, pg_table_is_visible(c.oid)
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'";

struct Entry {
    schema: String,
    table: String,
    /// Whether the search path finds it by its name alone.
    is_visible: bool,
}

pub struct Database {
    server: Arc<Server>,
    entries: Vec<Entry>,
    is_in_use: bool,
}

impl Database {
    pub async fn connect(url: &str) -> Result<Self> {
        let mut database = Self { server: Arc::new(Server::new(url)?), entries: Vec::new(), is_in_use: false };
        database.list().await?;
        database.release().await;
        Ok(database)
    }

    async fn list(&mut self) -> Result<()> {
        let rows = self.server.reader().await?.query(LISTING, &[]).await;
        let entry = |row: &tokio_postgres::Row| {
            Ok(Entry { schema: row.try_get(0)?, table: row.try_get(1)?, is_visible: row.try_get(2)? })
        };
        let entries = rows.and_then(|rows| rows.iter().map(entry).collect());
        self.entries = entries.map_err(|error| self.server.failed("list PostgreSQL's tables", &error))?;
        Ok(())
    }

    pub fn names(&self) -> Vec<String> {
        let name = |entry: &Entry| {
            if entry.is_visible { entry.table.clone() } else { format!("{}.{}", entry.schema, entry.table) }
        };
        self.entries.iter().map(name).collect()
    }

    /// Whether a statement has read from it. A view may do so again without naming any of its tables.
    pub fn is_in_use(&self) -> bool {
        self.is_in_use
    }

    pub async fn release(&self) {
        self.server.release().await;
    }

    /// A `local` table hides one of the same name.
    pub async fn prepare(&mut self, tables: &[ObjectName], local: &[String], context: &SessionContext) -> Result<()> {
        self.release().await;
        let mut is_listed = false;
        for name in tables {
            let parts: Vec<&Ident> = name.0.iter().filter_map(|part| part.as_ident()).collect();
            let (schema, table) = match parts[..] {
                [table] if table.quote_style != Some('\'') => (None, table),
                [schema, table] => (Some(schema), table),
                _ => continue,
            };
            if let Some(known) = matching(table, local)
                .filter(|_| schema.is_none_or(|schema| schema.value.eq_ignore_ascii_case("public")))
            {
                let provider = context.table_provider(TableReference::bare(known)).await;
                if !provider.is_ok_and(|provider| provider.is::<ServerTable>()) {
                    continue;
                }
            }
            if !std::mem::replace(&mut is_listed, true) {
                self.list().await?;
            }
            self.register(schema, table, context).await?;
        }
        Ok(())
    }

    async fn register(&mut self, schema: Option<&Ident>, table: &Ident, context: &SessionContext) -> Result<()> {
        let schemas: Vec<&str> = self.entries.iter().map(|entry| entry.schema.as_str()).collect();
        let is_in_scope = |entry: &&Entry| {
            schema.map_or(entry.is_visible, |schema| matching(schema, &schemas) == Some(&entry.schema))
        };
        let in_scope: Vec<&Entry> = self.entries.iter().filter(is_in_scope).collect();
        let names: Vec<&str> = in_scope.iter().map(|entry| entry.table.as_str()).collect();
        let Some(entry) = matching(table, &names).and_then(|name| in_scope.iter().find(|entry| entry.table == name))
        else {
            return Ok(());
        };

        let provider = ServerTable::describe(self.server.clone(), &entry.schema, &entry.table).await?;
        let reference = match schema {
            None => TableReference::bare(&*entry.table),
            Some(_) => TableReference::partial(&*entry.schema, &*entry.table),
        };
        let failed = |error: datafusion::error::DataFusionError| Error::new(error.message());
        let catalog = context.catalog(&context.copied_config().options().catalog.default_catalog);
        if let Some(catalog) = catalog.filter(|catalog| catalog.schema(&entry.schema).is_none()) {
            catalog.register_schema(&entry.schema, Arc::new(MemorySchemaProvider::new())).map_err(failed)?;
        }
        context.deregister_table(reference.clone()).map_err(failed)?;
        context.register_table(reference, Arc::new(provider)).map_err(failed)?;
        self.is_in_use = true;
        Ok(())
    }
}
