//! Plans the constraint's subqueries and constants.

use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::sqlparser::ast::Query;

use crate::bind::volatile::refuse_volatile;
use crate::error::Result;
use crate::sql::Planner;
use crate::syntax::{Fragment, probe};

/// It reads the CTEs as `query` has them.
pub async fn plan_scalar(query: &Query, fragment: &Fragment, planner: &Planner<'_>) -> Result<LogicalPlan> {
    let plan = planner.query(probe::beside(query, vec![fragment.expr.clone()])).await.map_err(|error| {
        match error.is_not_in_rows() {
            true => error.with_help("a subquery in a constraint cannot use the columns of the outer query"),
            false => error,
        }
    });
    let plan = plan.map_err(|error| error.at(fragment.span.clone()))?;
    refuse_volatile(&plan, planner)?;
    Ok(plan)
}
