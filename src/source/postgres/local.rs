//! What the names in a statement stand for in the session's own catalog.

use std::sync::Arc;

use datafusion::catalog::{CatalogProvider, MemorySchemaProvider, TableProvider};
use datafusion::common::TableReference;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::DataFusionError;
use datafusion::prelude::SessionContext;
use datafusion::sql::sqlparser::ast::{Ident, ObjectName};

use super::bindings::scanned_name;
use super::table::ServerTable;
use super::usage::Usage;
use crate::error::{Error, Result};
use crate::sql::matching;

/// A table's name, as a statement or a view has it.
#[derive(PartialEq)]
pub struct Name {
    pub schema: Option<Ident>,
    pub table: Ident,
}

impl Name {
    /// `None` for a file's path, and for a name with a catalog.
    fn written(name: &ObjectName) -> Option<Self> {
        match name.0.iter().filter_map(|part| part.as_ident()).collect::<Vec<_>>()[..] {
            [table] if table.quote_style != Some('\'') => Some(Self { schema: None, table: table.clone() }),
            [schema, table] => Some(Self { schema: Some(schema.clone()), table: table.clone() }),
            _ => None,
        }
    }

    fn exactly(name: &TableReference) -> Self {
        let quoted = |part: &str| Ident::with_quote('"', part);
        Self { schema: name.schema().map(quoted), table: quoted(name.table()) }
    }

    pub fn fits(&self, reference: &TableReference) -> bool {
        let is_in_schema = match (&self.schema, reference.schema()) {
            (Some(written), Some(schema)) => matching(written, &[schema]).is_some(),
            (written, schema) => written.is_none() && schema.is_none(),
        };
        is_in_schema && matching(&self.table, &[reference.table()]).is_some()
    }
}

/// The session's own catalog.
pub struct Local<'a> {
    context: &'a SessionContext,
    catalog: Arc<dyn CatalogProvider>,
    default_schema: String,
    /// The tables of the default schema, with the files that have not been read yet.
    names: &'a [String],
}

/// What a name stands for in the session's catalog.
pub enum Meaning {
    Nothing,
    ServerTable,
    /// A table or view that hides the server's. A file that has not been read has no provider.
    Local(Option<Arc<dyn TableProvider>>),
}

impl<'a> Local<'a> {
    pub fn new(context: &'a SessionContext, names: &'a [String]) -> Result<Self> {
        let defaults = context.copied_config().options().catalog.clone();
        let catalog = context.catalog(&defaults.default_catalog);
        let catalog = catalog.ok_or_else(|| Error::new("there is no catalog to put PostgreSQL's tables in"))?;
        Ok(Self { context, catalog, default_schema: defaults.default_schema, names })
    }

    pub async fn meaning(&self, name: &Name) -> Meaning {
        let schemas = self.catalog.schema_names();
        let schema = name.schema.as_ref().map_or(Some(&*self.default_schema), |schema| matching(schema, &schemas));
        let Some(schema) = schema else { return Meaning::Nothing };
        let tables = match schema == self.default_schema {
            true => self.names.to_vec(),
            false => self.catalog.schema(schema).map(|schema| schema.table_names()).unwrap_or_default(),
        };
        let Some(table) = matching(&name.table, &tables) else { return Meaning::Nothing };
        match self.context.table_provider(TableReference::partial(schema, table)).await.ok() {
            Some(provider) if provider.is::<ServerTable>() => Meaning::ServerTable,
            provider => Meaning::Local(provider),
        }
    }

    pub fn register(&self, name: &TableReference, table: Arc<ServerTable>) -> Result<(), DataFusionError> {
        if let Some(schema) = name.schema().filter(|schema| self.catalog.schema(schema).is_none()) {
            self.catalog.register_schema(schema, Arc::new(MemorySchemaProvider::new()))?;
        }
        self.context.deregister_table(name.clone())?;
        self.context.register_table(name.clone(), table).map(drop)
    }

    /// The names that are for the server to resolve, also those behind local views.
    pub async fn wanted<'t>(&self, tables: &[ObjectName], usage: Usage<'t>) -> Vec<(Name, Usage<'t>)> {
        let mut behind_views = Vec::new();
        let mut wanted = Vec::new();
        for name in tables.iter().filter_map(Name::written) {
            match self.meaning(&name).await {
                Meaning::Local(provider) => behind_views.extend(provider.iter().flat_map(|view| scanned_by(&**view))),
                _ if wanted.iter().any(|(other, _)| *other == name) => {}
                _ => wanted.push((name, usage)),
            }
        }
        // These come last, so that they replace a narrower description of the same table.
        for name in behind_views {
            if !matches!(self.meaning(&name).await, Meaning::Local(_)) {
                wanted.push((name, Usage::All));
            }
        }
        wanted
    }
}

/// The server's tables that a view reads. The views that it rests on are already part of its plan.
fn scanned_by(view: &dyn TableProvider) -> Vec<Name> {
    let mut names = Vec::new();
    if let Some(plan) = view.get_logical_plan() {
        let _ = plan.apply_with_subqueries(|node| {
            names.extend(scanned_name(node).map(Name::exactly).filter(|name| !names.contains(name)));
            Ok(TreeNodeRecursion::Continue)
        });
    }
    names
}
