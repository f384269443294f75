//! Evaluates a part of a plan once, for all who read it.
//!
//! An outer query is read twice: for its bindings, and for its rows. A sum of floats, a `LIMIT` among ties or
//! `random()` could differ between the two, and a row would then find no result for its binding.

use std::sync::{Arc, Weak};

use async_trait::async_trait;
use datafusion::arrow::array::{RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, DataFusionError, Result};
use datafusion::datasource::{TableType, provider_as_source};
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::{Distinct, Expr, ExprSchemable, LogicalPlan, LogicalPlanBuilder};
use datafusion::optimizer::AnalyzerRule;
use datafusion::optimizer::analyzer::type_coercion::TypeCoercion;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::streaming::{PartitionStream, StreamingTableExec};
use datafusion::physical_plan::{ExecutionPlan, execute_stream};
use futures::future::{BoxFuture, Shared};
use futures::{FutureExt, TryFutureExt, TryStreamExt, stream};
use tokio::sync::Mutex;

use crate::sql::columns::{all_columns, named_as, select};
use crate::sql::values::CountedBuffers;

/// The plan with each part that could differ from run to run behind a table that evaluates it once. `name` makes
/// a name for such a table.
pub fn repeatable(plan: LogicalPlan, options: &ConfigOptions, name: &mut dyn FnMut() -> String) -> Result<LogicalPlan> {
    let pinned = plan.transform_down(|node| match node {
        // Its parts cannot be run by themselves.
        LogicalPlan::RecursiveQuery(_) => Ok(Transformed::new(node, false, TreeNodeRecursion::Jump)),
        _ if is_repeatable(&node) => Ok(Transformed::no(node)),
        _ => {
            let table = Once::new(TypeCoercion::new().analyze(node.clone(), options)?);
            let scan = LogicalPlanBuilder::scan(name(), provider_as_source(Arc::new(table)), None)?.build()?;
            let columns = named_as(all_columns(&scan), &node);
            Ok(Transformed::new(select(scan, columns)?, true, TreeNodeRecursion::Jump))
        }
    });
    Ok(pinned?.data)
}

/// Whether a node gives the same rows whenever its inputs do, in whatever order those come.
fn is_repeatable(node: &LogicalPlan) -> bool {
    match node {
        LogicalPlan::Limit(_) | LogicalPlan::Window(_) | LogicalPlan::Distinct(Distinct::On(_)) => false,
        _ if node.expressions().iter().any(Expr::is_volatile) => false,
        LogicalPlan::Aggregate(aggregate) => {
            aggregate.aggr_expr.iter().all(|call| is_exact(call, aggregate.input.schema()))
        }
        _ => {
            let mut has_chance = false;
            let _ = node.apply_subqueries(|subquery| {
                has_chance |= subquery.exists(|node| Ok(!is_repeatable(node)))?;
                Ok(TreeNodeRecursion::Continue)
            });
            !has_chance
        }
    }
}

fn is_exact(call: &Expr, schema: &DFSchema) -> bool {
    let Expr::AggregateFunction(function) = call.clone().unalias_nested().data else { return false };
    match function.func.name() {
        "count" | "min" | "max" | "bool_and" | "bool_or" | "grouping" => true,
        "sum" | "avg" => call.get_type(schema).is_ok_and(|total| !total.is_floating()),
        _ => false,
    }
}

/// A table of a plan's rows.
#[derive(Debug)]
struct Once {
    plan: LogicalPlan,
    schema: SchemaRef,
    /// What the scans of one query share. It goes when that query's physical plan does.
    rows: Mutex<Weak<Rows>>,
}

impl Once {
    fn new(plan: LogicalPlan) -> Self {
        let fields = plan.schema().fields().iter().enumerate();
        let fields: Vec<Field> =
            fields.map(|(at, field)| Field::new(format!("#{at}"), field.data_type().clone(), true)).collect();
        Self { plan, schema: Arc::new(Schema::new(fields)), rows: Mutex::default() }
    }
}

#[async_trait]
impl TableProvider for Once {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Temporary
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&Vec<usize>>,
        _: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let mut shared = self.rows.lock().await;
        let rows = match shared.upgrade() {
            Some(rows) => rows,
            None => {
                let evaluation =
                    evaluate(state.create_physical_plan(&self.plan).await?, self.schema(), state.task_ctx());
                Arc::new(Rows { schema: self.schema(), evaluation: evaluation.map_err(Arc::new).boxed().shared() })
            }
        };
        *shared = Arc::downgrade(&rows);
        Ok(Arc::new(StreamingTableExec::try_new(self.schema(), vec![rows], projection, [], false, limit)?))
    }
}

/// One run of a plan. Any of its readers drives it, so none depends on another that was dropped.
type Evaluation = Shared<BoxFuture<'static, Result<Arc<(Vec<RecordBatch>, MemoryReservation)>, Arc<DataFusionError>>>>;

async fn evaluate(
    plan: Arc<dyn ExecutionPlan>,
    schema: SchemaRef,
    context: Arc<TaskContext>,
) -> Result<Arc<(Vec<RecordBatch>, MemoryReservation)>> {
    let memory = MemoryConsumer::new("sqlmend").register(context.memory_pool());
    let mut stream = execute_stream(plan, context)?;
    let mut batches = Vec::new();
    let mut counted = CountedBuffers::default();
    while let Some(batch) = stream.try_next().await? {
        memory.try_grow(counted.add(batch.columns()))?;
        let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        batches.push(RecordBatch::try_new_with_options(schema.clone(), batch.columns().to_vec(), &rows)?);
    }
    Ok(Arc::new((batches, memory)))
}

/// What all the scans of a [`Once`] read.
#[derive(Debug)]
struct Rows {
    schema: SchemaRef,
    evaluation: Evaluation,
}

impl PartitionStream for Rows {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    fn execute(&self, _: Arc<TaskContext>) -> SendableRecordBatchStream {
        let batches = self.evaluation.clone().map_ok(|rows| stream::iter(rows.0.clone().into_iter().map(Ok)));
        let batches = batches.map_err(DataFusionError::Shared).try_flatten_stream();
        Box::pin(RecordBatchStreamAdapter::new(self.schema.clone(), batches))
    }
}
