//! Keeps a physical plan from what Ballista, or the encoding that takes a plan there, gets wrong.

use std::collections::HashSet;
use std::sync::Arc;

use ballista_core::registry::BallistaFunctionRegistry;
use datafusion::arrow::array::{RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::FieldRef;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{JoinType, ScalarValue};
use datafusion::config::ConfigOptions;
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::error::Result as PlanResult;
use datafusion::execution::TaskContext;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::{Column, TryCastExpr};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::joins::NestedLoopJoinExec;
use datafusion::physical_plan::limit::GlobalLimitExec;
use datafusion::physical_plan::placeholder_row::PlaceholderRowExec;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::union::UnionExec;
use datafusion::physical_plan::windows::{BoundedWindowAggExec, WindowAggExec};
use datafusion::physical_plan::{ExecutionPlan, replace_children_if_necessary};
use datafusion_proto::bytes::{physical_plan_from_bytes, physical_plan_to_bytes};

use crate::source::parquet::portable_scan;

/// An operator of a physical plan, with its inputs.
type Operator = Arc<dyn ExecutionPlan>;

/// What the encoding leaves out of a window function: `FILTER`, `IGNORE NULLS`, and that it was turned round to
/// share another's sort. Only its `Debug` form shows these.
const LOST_FROM_WINDOWS: [&str; 3] = ["filter: Some(", "ignore_nulls: true", "is_reversed: true"];

/// An optimised plan, fit for a cluster. The statistics of the `withheld` columns are not to be used.
pub fn adapted(plan: Operator, withheld: &HashSet<String>) -> PlanResult<Operator> {
    let adapt = |operator| with_metrics(in_one_task(portable_scan(operator, withheld))?).map(Transformed::yes);
    Ok(plan.transform_up(adapt)?.data)
}

/// `None` if the plan would not arrive as it is. A scheduler has no metrics for a job whose operators differ
/// from its executors'.
pub fn encoded(plan: &Operator, context: &TaskContext) -> PlanResult<Option<Vec<u8>>> {
    if plan.exists(|operator| Ok(has_lossy_window(operator)))? {
        return Ok(None);
    }
    let bytes = physical_plan_to_bytes(plan.clone())?;
    // An executor knows fewer functions, and none on lists.
    let known = BallistaFunctionRegistry::default();
    let context = &TaskContext::new(
        None,
        context.session_id(),
        context.session_config().clone(),
        known.scalar_functions,
        known.higher_order_functions,
        known.aggregate_functions,
        known.window_functions,
        context.runtime_env(),
    );
    let is_whole = physical_plan_from_bytes(&bytes, context).is_ok_and(|arrived| size(&arrived) == size(plan));
    Ok(is_whole.then(|| bytes.into()))
}

fn size(operator: &Operator) -> usize {
    1 + operator.children().into_iter().map(size).sum::<usize>()
}

fn has_lossy_window(operator: &Operator) -> bool {
    let bounded = operator.downcast_ref::<BoundedWindowAggExec>().map(BoundedWindowAggExec::window_expr);
    let calls = bounded.or(operator.downcast_ref::<WindowAggExec>().map(WindowAggExec::window_expr));
    calls.map(|calls| format!("{calls:?}")).is_some_and(|text| LOST_FROM_WINDOWS.iter().any(|lost| text.contains(lost)))
}

/// The optimiser rule that gives all inputs of a union its nullable columns, by `TRY_CAST`. DataFusion does so
/// by a cast that loses that effect when it is encoded, and so adds another projection at each decoding.
#[derive(Debug)]
pub struct NullableUnions;

impl PhysicalOptimizerRule for NullableUnions {
    fn optimize(&self, plan: Operator, _: &ConfigOptions) -> PlanResult<Operator> {
        let widened = plan.transform_up(|operator| {
            if !operator.is::<UnionExec>() {
                return Ok(Transformed::no(operator));
            }
            let column = |(position, field): (usize, &FieldRef)| {
                let mut value: Arc<dyn PhysicalExpr> = Arc::new(Column::new(field.name(), position));
                if field.is_nullable() {
                    value = Arc::new(TryCastExpr::new(value, field.data_type().clone()));
                }
                (value, field.name().clone())
            };
            let columns: Vec<_> = operator.schema().fields().iter().enumerate().map(column).collect();
            operator.map_children(|input| {
                Ok(Transformed::yes(Arc::new(ProjectionExec::try_new(columns.clone(), input)?) as Operator))
            })
        });
        Ok(widened?.data)
    }

    fn name(&self) -> &str {
        "nullable_unions"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

/// Gives one task all of a join that returns left rows by whether any right row matches them. Ballista
/// would give each task all left rows and some of the right, and each would judge by those alone.
fn in_one_task(operator: Operator) -> PlanResult<Operator> {
    let judges_left_rows = matches!(
        operator.downcast_ref::<NestedLoopJoinExec>().map(NestedLoopJoinExec::join_type),
        Some(JoinType::Left | JoinType::Full | JoinType::LeftSemi | JoinType::LeftAnti | JoinType::LeftMark)
    );
    match operator.children()[..] {
        [left, right] if judges_left_rows => {
            // The scheduler drops a merge of partitions that nothing asks for. A limit, even of none, asks for one.
            let merged = GlobalLimitExec::new(Arc::new(CoalescePartitionsExec::new(right.clone())), 0, None);
            replace_children_if_necessary(operator.clone(), vec![left.clone(), Arc::new(merged)])
        }
        _ => Ok(operator),
    }
}

/// Makes a table of an input that has no metrics. Under a `UNION` Ballista does so in only some tasks,
/// and then drops their output, as their metrics differ from the rest.
fn with_metrics(operator: Operator) -> PlanResult<Operator> {
    let rows = match () {
        () if operator.is::<EmptyExec>() => 0,
        () if operator.is::<PlaceholderRowExec>() => 1,
        () => return Ok(operator),
    };
    let schema = operator.schema();
    let column = |field: &FieldRef| ScalarValue::new_default(field.data_type())?.to_array_of_size(rows);
    let batches = match rows {
        0 => Vec::new(),
        _ => {
            let columns = schema.fields().iter().map(column).collect::<PlanResult<_>>()?;
            let options = RecordBatchOptions::new().with_row_count(Some(rows));
            vec![RecordBatch::try_new_with_options(schema.clone(), columns, &options)?]
        }
    };
    let partitions = vec![batches; operator.properties().output_partitioning().partition_count()];
    Ok(MemorySourceConfig::try_new_exec(&partitions, schema, None)?)
}
