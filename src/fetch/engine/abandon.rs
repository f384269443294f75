//! Ends the joins of a run that has been given up.
//!
//! A dropped query only stops when an operator passes on a batch. A join whose filter rejects every pair passes on none,
//! and would keep its thread until it had tried them all.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Weak};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{FieldRef, Schema};
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Result, exec_err};
use datafusion::logical_expr::ColumnarValue;
use datafusion::physical_plan::joins::utils::JoinFilter;
use datafusion::physical_plan::joins::{HashJoinExec, NestedLoopJoinExec, NestedLoopJoinExecBuilder};
use datafusion::physical_plan::{ExecutionPlan, PhysicalExpr};

/// Held by whoever waits for a run. When it is dropped, the run's join filters fail.
#[derive(Default)]
pub struct Interest(Arc<()>);

impl Interest {
    pub fn attach(&self, plan: Arc<dyn ExecutionPlan>) -> Result<Arc<dyn ExecutionPlan>> {
        let watched = |filter: &JoinFilter| {
            let expr = WhileWanted { filter: filter.expression().clone(), interest: Arc::downgrade(&self.0) };
            JoinFilter::new(Arc::new(expr), filter.column_indices().to_vec(), filter.schema().clone())
        };
        let attached = plan.transform_up(|node| {
            if let Some(join) = node.downcast_ref::<NestedLoopJoinExec>()
                && let Some(filter) = join.filter()
            {
                let join = NestedLoopJoinExecBuilder::from(join).with_filter(Some(watched(filter))).build()?;
                return Ok(Transformed::yes(Arc::new(join) as Arc<dyn ExecutionPlan>));
            }
            if let Some(join) = node.downcast_ref::<HashJoinExec>()
                && let Some(filter) = join.filter()
            {
                return join.builder().with_filter(Some(watched(filter))).build_exec().map(Transformed::yes);
            }
            Ok(Transformed::no(node))
        });
        Ok(attached?.data)
    }
}

/// A join's filter, for as long as its [`Interest`] lives.
#[derive(Debug)]
struct WhileWanted {
    filter: Arc<dyn PhysicalExpr>,
    interest: Weak<()>,
}

impl PartialEq for WhileWanted {
    fn eq(&self, other: &Self) -> bool {
        *self.filter == *other.filter && self.interest.ptr_eq(&other.interest)
    }
}

impl Eq for WhileWanted {}

impl Hash for WhileWanted {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.filter.hash(state);
    }
}

impl fmt::Display for WhileWanted {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.filter, out)
    }
}

impl PhysicalExpr for WhileWanted {
    fn return_field(&self, schema: &Schema) -> Result<FieldRef> {
        self.filter.return_field(schema)
    }

    fn evaluate(&self, batch: &RecordBatch) -> Result<ColumnarValue> {
        if self.interest.strong_count() == 0 {
            exec_err!("the query was given up")
        } else {
            self.filter.evaluate(batch)
        }
    }

    fn children(&self) -> Vec<&Arc<dyn PhysicalExpr>> {
        vec![&self.filter]
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Arc<dyn PhysicalExpr>>) -> Result<Arc<dyn PhysicalExpr>> {
        let filter = children.into_iter().next().unwrap_or_else(|| self.filter.clone());
        Ok(Arc::new(Self { filter, interest: self.interest.clone() }))
    }

    fn fmt_sql(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.filter.fmt_sql(out)
    }
}
