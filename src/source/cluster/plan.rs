//! Makes the physical plan that a cluster is sent.
//!
//! A scheduler would optimise a logical plan again, with all of DataFusion's rules. A physical plan it
//! only cuts into stages.

use std::collections::HashSet;
use std::sync::Arc;

use ballista_core::config::BALLISTA_SCHEDULER_MAX_PARTITIONS_PER_TASK;
use ballista_core::extension::{SessionConfigExt, SessionConfigHelperExt};
use ballista_core::serde::protobuf::ExecuteQueryParams;
use ballista_core::serde::protobuf::execute_query_params::Query;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::ScalarValue;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::datasource::listing::ListingTable;
use datafusion::datasource::{TableType, source_as_provider};
use datafusion::error::Result as PlanResult;
use datafusion::execution::{SessionState, SessionStateBuilder};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{Expr, LogicalPlan, lit};
use datafusion::prelude::SessionConfig;

use super::operators::{NullableUnions, adapted, encoded};
use crate::error::Error;
use crate::source::parquet::ParquetTable;

/// The tables that a plan reads.
#[derive(Default)]
pub struct Tables {
    /// Each with its path.
    pub names: Vec<String>,
    /// The columns whose statistics must not be used.
    withheld: HashSet<String>,
}

impl Tables {
    /// `None` if there are none, or if one holds rows that the plan itself makes and keeps in this process.
    /// Fails if a cluster cannot read one of the user's.
    pub fn of(plan: &LogicalPlan) -> PlanResult<Option<Self>> {
        let mut tables = Self::default();
        let mut has_temporary = false;
        plan.apply_with_subqueries(|node| {
            let LogicalPlan::TableScan(scan) = node else { return Ok(TreeNodeRecursion::Continue) };
            let provider = source_as_provider(&scan.source)?;
            if provider.table_type() == TableType::Temporary {
                has_temporary = true;
                return Ok(TreeNodeRecursion::Continue);
            }
            let name = &scan.table_name;
            let path = if let Some(table) = provider.downcast_ref::<ParquetTable>() {
                tables.withheld.extend(table.withheld.iter().cloned());
                std::path::absolute(&table.path)?.display().to_string()
            } else if let Some(files) = provider.downcast_ref::<ListingTable>() {
                // A program may have registered one in its own context.
                files.table_paths().first().map(|path| format!("/{}", path.prefix())).unwrap_or_default()
            } else {
                let refusal = format!("the cluster cannot read the table `{name}`, which is not a Parquet file");
                let help = format!(
                    "save it with COPY (SELECT * FROM {name}) TO 'file.parquet', where every process can read it"
                );
                return Err(Error::new(refusal).with_help(help).into());
            };
            tables.names.push(format!("`{name}` ({path})"));
            Ok(TreeNodeRecursion::Continue)
        })?;
        tables.names.dedup();
        Ok((!has_temporary && !tables.names.is_empty()).then_some(tables))
    }
}

/// One of the plan's uncorrelated scalar subqueries, but none that is inside another.
pub fn scalar_subquery(plan: &LogicalPlan) -> PlanResult<Option<Arc<LogicalPlan>>> {
    let mut found = None;
    let mut look = |expression: &Expr| match expression {
        Expr::ScalarSubquery(scalar) if scalar.outer_ref_columns.is_empty() => {
            found = Some(scalar.subquery.clone());
            Ok(TreeNodeRecursion::Stop)
        }
        _ => Ok(TreeNodeRecursion::Continue),
    };
    plan.apply(|node| node.apply_expressions(|expression| expression.apply(&mut look)))?;
    Ok(found)
}

/// The plan with a constant in place of a scalar subquery.
pub fn with_value(plan: LogicalPlan, subquery: &Arc<LogicalPlan>, value: &ScalarValue) -> PlanResult<LogicalPlan> {
    let replace = |expression: Expr| match &expression {
        Expr::ScalarSubquery(scalar) if Arc::ptr_eq(&scalar.subquery, subquery) => {
            Ok(Transformed::yes(lit(value.clone())))
        }
        _ => Ok(Transformed::no(expression)),
    };
    let replaced = plan.transform_up(|node| {
        let names = NamePreserver::new(&node);
        node.map_expressions(|expression| {
            let name = names.save(&expression);
            Ok(expression.transform_up(replace)?.update_data(|expression| name.restore(expression)))
        })
    });
    Ok(replaced?.data)
}

/// What a scheduler is asked to run.
pub struct Job {
    pub request: ExecuteQueryParams,
    pub schema: SchemaRef,
}

impl Job {
    /// `None` if the plan would not mean on a cluster what it does here.
    pub async fn new(plan: &LogicalPlan, tables: &Tables, local: &SessionState) -> PlanResult<Option<Self>> {
        let mut rules = local.physical_optimizers().to_vec();
        rules.insert(0, Arc::new(NullableUnions));
        let mut state =
            SessionStateBuilder::new_from_existing(local.clone()).with_physical_optimizer_rules(rules).build();
        *state.config_mut() = settings(local.config());
        let physical = state.query_planner().create_physical_plan(plan, &state).await?;
        let physical = adapted(physical, &tables.withheld)?;
        let Some(bytes) = encoded(&physical, &state.task_ctx())? else { return Ok(None) };
        let request = ExecuteQueryParams {
            query: Some(Query::PhysicalPlan(bytes)),
            settings: state.config().to_key_value_pairs(),
            session_id: state.session_id().to_owned(),
            operation_id: String::new(),
        };
        Ok(Some(Self { request, schema: physical.schema() }))
    }
}

fn settings(local: &SessionConfig) -> SessionConfig {
    // DataFusion would otherwise plan hash joins, which cannot spill, and which Ballista has to rearrange.
    let partitions = local.target_partitions().max(2);
    (local.clone().upgrade_for_ballista().with_target_partitions(partitions).with_repartition_joins(true))
        // The audit takes a partition's metrics for those of a task.
        .set_usize(BALLISTA_SCHEDULER_MAX_PARTITIONS_PER_TASK, 1)
}
