//! Tells `people` from `public.people`.
//!
//! To DataFusion they are one entry of the catalog, while the server's search path may find the first
//! in another schema. So the catalog only says that a name is the server's, and this says which table.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::common::TableReference;
use datafusion::datasource::{provider_as_source, source_as_provider};
use datafusion::error::Result as PlanResult;
use datafusion::logical_expr::planner::{PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};
use datafusion::sql::sqlparser::ast::{Ident, TableAlias, TableFactor};
use parking_lot::Mutex;

use super::table::ServerTable;
use crate::error::Error;

/// The alias that marks a table as DataFusion's to look up, which would otherwise ask here again.
const LOOKUP: &str = "#lookup";

/// The server's table for each name, with or without a schema, that a statement has used.
#[derive(Debug, Default)]
pub struct Bindings(Mutex<HashMap<TableReference, Arc<ServerTable>>>);

impl Bindings {
    pub fn bind(&self, name: TableReference, table: Arc<ServerTable>) {
        self.0.lock().insert(name, table);
    }

    pub fn unbind(&self, is_gone: impl Fn(&TableReference) -> bool) {
        self.0.lock().retain(|name, _| !is_gone(name));
    }

    fn table(&self, name: &TableReference) -> Option<Arc<ServerTable>> {
        let key = name.schema().map_or_else(|| name.clone(), |schema| TableReference::partial(schema, name.table()));
        self.0.lock().get(&key).cloned()
    }
}

/// The name by which a node scans one of the server's tables, if it does.
pub fn scanned_name(node: &LogicalPlan) -> Option<&TableReference> {
    let LogicalPlan::TableScan(scan) = node else { return None };
    source_as_provider(&scan.source).is_ok_and(|provider| provider.is::<ServerTable>()).then_some(&scan.table_name)
}

pub fn no_such_table(name: &impl std::fmt::Display) -> Error {
    Error::new(format!("there is no table `{name}`"))
}

impl RelationPlanner for Bindings {
    fn plan_relation(
        &self,
        mut relation: TableFactor,
        context: &mut dyn RelationPlannerContext,
    ) -> PlanResult<RelationPlanning> {
        let own_alias = match &mut relation {
            TableFactor::Table { alias, args: None, .. }
                if alias.as_ref().is_none_or(|alias| alias.name.value != LOOKUP) =>
            {
                alias.replace(TableAlias { explicit: true, name: Ident::new(LOOKUP), columns: Vec::new(), at: None })
            }
            _ => return Ok(RelationPlanning::Original(Box::new(relation))),
        };
        let mut plan = match context.plan(relation)? {
            LogicalPlan::SubqueryAlias(marked) => Arc::unwrap_or_clone(marked.input),
            other => other,
        };
        if let Some(name) = scanned_name(&plan) {
            let table = self.table(name).ok_or_else(|| no_such_table(name))?;
            plan = LogicalPlanBuilder::scan(name.clone(), provider_as_source(table), None)?.build()?;
        }
        Ok(RelationPlanning::Planned(Box::new(PlannedRelation::new(plan, own_alias))))
    }
}
