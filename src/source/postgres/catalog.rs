//! Finds the tables that a statement reads, and puts them in the session's catalog.

use std::sync::Arc;

use datafusion::common::TableReference;
use datafusion::error::DataFusionError;
use datafusion::prelude::SessionContext;
use datafusion::sql::sqlparser::ast::ObjectName;
use tokio_postgres::{Client, Row};

use super::bindings::{Bindings, no_such_table};
use super::connection::failed;
use super::local::{Local, Meaning, Name};
use super::server::Server;
use super::snapshot::Lock;
use super::table::ServerTable;
use super::usage::Usage;
use crate::error::{Error, Result};
use crate::sql::matching;
use crate::syntax::Tokens;
use crate::text::quoted_name;

const LISTING: &str = "SELECT n.nspname::text, c.relname::text, pg_table_is_visible(c.oid) IS TRUE,
        c.relkind IN ('r', 'p', 'v') AND has_table_privilege(c.oid, 'SELECT') IS TRUE
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'";

/// A table or view on the server.
struct CatalogEntry {
    schema: String,
    table: String,
    /// Whether the search path finds it by its name alone.
    is_visible: bool,
    can_be_locked: bool,
}

impl CatalogEntry {
    fn read(row: &Row) -> Result<Self, tokio_postgres::Error> {
        Ok(Self {
            schema: row.try_get(0)?,
            table: row.try_get(1)?,
            is_visible: row.try_get(2)?,
            can_be_locked: row.try_get(3)?,
        })
    }

    fn quoted(&self) -> String {
        format!("{}.{}", quoted_name(&self.schema), quoted_name(&self.table))
    }
}

/// The tables of one PostgreSQL database.
pub struct Database {
    server: Arc<Server>,
    entries: Vec<CatalogEntry>,
    /// None until a statement has read from the server.
    bindings: Option<Arc<Bindings>>,
}

impl Database {
    pub async fn connect(url: &str) -> Result<Self> {
        let server = Arc::new(Server::new(url)?);
        let entries = list(&server.connect().await?).await?;
        Ok(Self { server, entries, bindings: None })
    }

    pub fn names(&self) -> Vec<String> {
        let name = |entry: &CatalogEntry| {
            if entry.is_visible { entry.table.clone() } else { format!("{}.{}", entry.schema, entry.table) }
        };
        self.entries.iter().map(name).collect()
    }

    /// Whether a statement has read from it. A view may do so again without naming any of its tables.
    pub fn is_in_use(&self) -> bool {
        self.bindings.is_some()
    }

    pub async fn release(&self) {
        self.server.release().await;
    }

    /// Takes the statement's snapshot, and describes its tables. A `local` table hides one of the same name.
    pub async fn prepare(
        &mut self,
        tables: &[ObjectName],
        tokens: &Tokens<'_>,
        local: &[String],
        context: &SessionContext,
    ) -> Result<()> {
        self.release().await;
        let local = Local::new(context, local)?;
        let wanted = local.wanted(tables, Usage::of(tokens)).await;
        if wanted.is_empty() {
            return Ok(());
        }
        let client = self.server.connect().await?;
        self.entries = list(&client).await?;
        let mut found = Vec::new();
        for (name, usage) in &wanted {
            match find(&self.entries, name) {
                Some(entry) => found.push((name, entry, *usage)),
                None => self.forget(name, &local).await.map_err(|error| error.at(tokens.find(&name.table.value)))?,
            }
        }
        if found.is_empty() {
            return Ok(());
        }

        let lock = |entry: &CatalogEntry| Lock { table: entry.quoted(), can_be_explicit: entry.can_be_locked };
        self.server.begin(client, &found.iter().map(|(_, entry, _)| lock(entry)).collect::<Vec<_>>()).await?;
        let refused = |error: DataFusionError| Error::new(error.message());
        let is_first = self.bindings.is_none();
        let bindings = self.bindings.get_or_insert_default();
        if is_first {
            context.register_relation_planner(bindings.clone()).map_err(refused)?;
        }
        for (name, entry, usage) in found {
            let table = Arc::new(ServerTable::describe(self.server.clone(), entry.quoted(), usage).await?);
            let reference = match name.schema {
                None => TableReference::bare(&*entry.table),
                Some(_) => TableReference::partial(&*entry.schema, &*entry.table),
            };
            local.register(&reference, table.clone()).map_err(refused)?;
            bindings.bind(reference, table);
        }
        Ok(())
    }

    /// The server has no table of this name. Without a schema, it may yet be a CTE's.
    async fn forget(&self, name: &Name, local: &Local<'_>) -> Result<()> {
        self.bindings.iter().for_each(|bindings| bindings.unbind(|bound| name.fits(bound)));
        match (&name.schema, local.meaning(name).await) {
            (Some(schema), Meaning::ServerTable) => Err(no_such_table(&format!("{schema}.{}", name.table))),
            _ => Ok(()),
        }
    }
}

async fn list(client: &Client) -> Result<Vec<CatalogEntry>> {
    let entries = client.query_typed(LISTING, &[]).await.and_then(|rows| rows.iter().map(CatalogEntry::read).collect());
    entries.map_err(|error| failed("list PostgreSQL's tables", &error))
}

fn find<'e>(entries: &'e [CatalogEntry], name: &Name) -> Option<&'e CatalogEntry> {
    let schemas: Vec<&str> = entries.iter().map(|entry| entry.schema.as_str()).collect();
    let schema = match &name.schema {
        Some(written) => Some(matching(written, &schemas)?),
        None => None,
    };
    let is_in_scope = |entry: &&CatalogEntry| schema.map_or(entry.is_visible, |schema| schema == entry.schema);
    let tables: Vec<&str> = entries.iter().filter(is_in_scope).map(|entry| entry.table.as_str()).collect();
    let table = matching(&name.table, &tables)?;
    entries.iter().filter(is_in_scope).find(|entry| entry.table == table)
}
