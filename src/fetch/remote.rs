//! What `relation` asks of a cluster, and `source` provides. Neither needs the other.

use async_trait::async_trait;
use datafusion::error::Result as PlanResult;
use datafusion::execution::{SendableRecordBatchStream, SessionState};
use datafusion::logical_expr::LogicalPlan;

/// Somewhere else to evaluate the relation.
#[async_trait]
pub trait Remote: Send + Sync {
    /// Every row of an optimised plan, or an error. `None` for a plan that is to be run here.
    async fn run(&self, plan: &LogicalPlan, local: &SessionState) -> PlanResult<Option<SendableRecordBatchStream>>;

    /// Stops the work on every plan whose rows have not been read to the end.
    async fn cancel_unfinished(&self);
}
