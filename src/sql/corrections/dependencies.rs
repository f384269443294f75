//! Keeps DataFusion from acting on what it believes of keys.
//!
//! A **functional dependency** says that some columns determine others. DataFusion derives one from each `UNIQUE` and
//! `PRIMARY KEY`, though it enforces neither, and from each `GROUP BY`. It carries them past NULLs and outer joins, where
//! they no longer hold, and by them it adds keys to a `GROUP BY`, drops others, and ignores ties in a window.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{FunctionalDependencies, Result};
use datafusion::logical_expr::planner::{PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning};
use datafusion::logical_expr::{Distinct, LogicalPlan, Projection};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{Select, TableFactor, TableWithJoins};

use crate::syntax::nodes::null;
use crate::syntax::{Walker, walk_statement};

/// The same rows, with no dependency known until a schema is worked out anew.
pub fn without_dependencies(mut plan: LogicalPlan) -> Result<LogicalPlan> {
    if plan.schema().functional_dependencies().is_empty() {
        return Ok(plan);
    }
    let schema =
        Arc::new(plan.schema().as_ref().clone().with_functional_dependencies(FunctionalDependencies::empty())?);
    match &mut plan {
        LogicalPlan::SubqueryAlias(node) => node.schema = schema,
        LogicalPlan::TableScan(node) => node.projected_schema = schema,
        LogicalPlan::Projection(node) => node.schema = schema,
        LogicalPlan::Distinct(Distinct::On(node)) => node.schema = schema,
        // These have their input's schema, and must stay on top for a `LIMIT` to be found.
        LogicalPlan::Limit(_) | LogicalPlan::Sort(_) | LogicalPlan::Distinct(_) => {
            return Ok(plan.map_children(|input| without_dependencies(input).map(Transformed::yes))?.data);
        }
        _ => return Ok(LogicalPlan::Projection(Projection::new_from_schema(Arc::new(plan), schema))),
    }
    Ok(plan)
}

/// Puts each table of a `FROM` in parentheses of its own, which is the sign for [`Independent`].
pub fn hide_dependencies(statement: &mut Statement) {
    /// Wraps the tables of each select that it visits.
    struct Wrapping;
    impl Walker for Wrapping {
        fn select(&mut self, select: &mut Select) {
            select.from.iter_mut().for_each(wrap);
        }
    }
    walk_statement(statement, &mut Wrapping);
}

fn wrap(tables: &mut TableWithJoins) {
    for factor in [&mut tables.relation].into_iter().chain(tables.joins.iter_mut().map(|join| &mut join.relation)) {
        match factor {
            TableFactor::NestedJoin { table_with_joins, .. } => wrap(table_with_joins),
            TableFactor::Table { .. } | TableFactor::Derived { lateral: false, .. } => {
                let relation = std::mem::replace(factor, TableFactor::TableFunction { expr: null(), alias: None });
                let table_with_joins = Box::new(TableWithJoins { relation, joins: Vec::new() });
                *factor = TableFactor::NestedJoin { table_with_joins, alias: None };
            }
            _ => {}
        }
    }
}

/// Plans a table that stands alone in parentheses [`without_dependencies`].
#[derive(Debug)]
pub struct Independent;

impl RelationPlanner for Independent {
    fn plan_relation(&self, factor: TableFactor, context: &mut dyn RelationPlannerContext) -> Result<RelationPlanning> {
        Ok(match factor {
            TableFactor::NestedJoin { table_with_joins, alias } if table_with_joins.joins.is_empty() => {
                let plan = without_dependencies(context.plan(table_with_joins.relation)?)?;
                RelationPlanning::Planned(Box::new(PlannedRelation::new(plan, alias)))
            }
            other => RelationPlanning::Original(Box::new(other)),
        })
    }
}
