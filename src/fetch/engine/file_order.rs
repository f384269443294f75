//! Keeps a table's rows in their order, which is that of its files.
//!
//! DataFusion spreads a scan over its partitions and takes the batches as they come. So a plan whose
//! result shows the order of a table's rows gets one partition, and any other plan keeps them all.

use std::borrow::Cow;

use datafusion::common::config::ConfigNonZeroUsize;
use datafusion::common::tree_node::TreeNode;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::{DdlStatement, Expr, LogicalPlan};

/// The state to plan and run `plan` with.
pub fn ordered_state<'a>(plan: &LogicalPlan, state: &'a SessionState) -> Result<Cow<'a, SessionState>> {
    let counts_rows_off =
        |node: &LogicalPlan| Ok(matches!(node, LogicalPlan::Limit(_) | LogicalPlan::Window(_)) && keeps_order(node));
    if !keeps_order(plan) && !plan.exists(counts_rows_off)? {
        return Ok(Cow::Borrowed(state));
    }
    let mut state = state.clone();
    let execution = &mut state.config_mut().options_mut().execution;
    execution.target_partitions = 1;
    // A copy into a folder would deal the batches out to several files.
    execution.minimum_parallel_output_files = ConfigNonZeroUsize::try_new(1)?;
    Ok(Cow::Owned(state))
}

/// Whether the plan passes the rows of one table on, in their order.
fn keeps_order(mut plan: &LogicalPlan) -> bool {
    loop {
        plan = match plan {
            LogicalPlan::TableScan(_) => return true,
            LogicalPlan::Projection(node) => &node.input,
            LogicalPlan::Filter(node) => &node.input,
            LogicalPlan::Limit(node) => &node.input,
            LogicalPlan::SubqueryAlias(node) => &node.input,
            LogicalPlan::Unnest(node) => &node.input,
            LogicalPlan::Window(node) if node.window_expr.iter().all(is_over_all_rows) => &node.input,
            LogicalPlan::Copy(node) => &node.input,
            LogicalPlan::Dml(node) => &node.input,
            LogicalPlan::Ddl(DdlStatement::CreateMemoryTable(node)) => &node.input,
            LogicalPlan::Explain(node) => &node.plan,
            LogicalPlan::Analyze(node) => &node.input,
            _ => return false,
        }
    }
}

/// Whether it is a window function with an empty `OVER ()`.
fn is_over_all_rows(expr: &Expr) -> bool {
    match expr {
        Expr::Alias(alias) => is_over_all_rows(&alias.expr),
        Expr::WindowFunction(window) => window.params.partition_by.is_empty() && window.params.order_by.is_empty(),
        _ => false,
    }
}
