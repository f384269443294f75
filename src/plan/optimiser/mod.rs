//! The rewrites that a plan goes through before it is run.
//!
//! Several of DataFusion's own change a query's rows. So it runs only those listed here, which have been read and which
//! a join or a scan needs in order to be quick. Where one of them goes wrong on some nodes, a [guard](guards) keeps it
//! from those. Expressions are simplified, and a join's keys are found, by rules of our own.

mod guards;
mod join_keys;
mod nans;
mod simplify;

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::Transformed;
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use datafusion::optimizer::eliminate_cross_join::EliminateCrossJoin;
use datafusion::optimizer::eliminate_limit::EliminateLimit;
use datafusion::optimizer::eliminate_outer_join::EliminateOuterJoin;
use datafusion::optimizer::push_down_limit::PushDownLimit;
use datafusion::optimizer::{ApplyOrder, Optimizer, OptimizerConfig, OptimizerRule};
use datafusion::prelude::SessionContext;

pub use guards::prune_columns;
pub use simplify::factored;

/// A rewrite of our own, or one of DataFusion's behind its guard.
#[derive(Debug)]
struct Rule {
    name: &'static str,
    /// `None` if it walks the plan itself.
    order: Option<ApplyOrder>,
    rewrite: fn(LogicalPlan, &dyn OptimizerConfig) -> Result<LogicalPlan>,
}

impl OptimizerRule for Rule {
    fn name(&self) -> &str {
        self.name
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        self.order
    }

    fn rewrite(&self, plan: LogicalPlan, config: &dyn OptimizerConfig) -> Result<Transformed<LogicalPlan>> {
        (self.rewrite)(plan, config).map(Transformed::yes)
    }
}

fn rules() -> Vec<Arc<dyn OptimizerRule + Send + Sync>> {
    use ApplyOrder::{BottomUp, TopDown};
    let rule = |name, order, rewrite| Arc::new(Rule { name, order, rewrite });
    vec![
        rule("sqlmend_simplify", Some(BottomUp), simplify::node),
        rule("sqlmend_distinct", Some(BottomUp), guards::distinct_as_groups),
        rule("sqlmend_distinct_calls", Some(TopDown), guards::distinct_calls_as_groups),
        rule("sqlmend_nans", Some(BottomUp), nans::node),
        rule("sqlmend_simple_keys", Some(BottomUp), join_keys::simple),
        Arc::new(EliminateCrossJoin::new()),
        Arc::new(EliminateLimit::new()),
        Arc::new(EliminateOuterJoin::new()),
        Arc::new(PushDownLimit::new()),
        rule("sqlmend_push_down_filter", Some(TopDown), guards::push_down_filter),
        rule("sqlmend_all_keys", Some(BottomUp), join_keys::all),
        rule("sqlmend_share_subexpressions", None, guards::share_subexpressions),
        rule("sqlmend_prune_columns", None, prune_columns),
    ]
}

/// The state with our rules in place of DataFusion's. Those that a program has added follow them.
pub fn vetted(state: SessionState) -> SessionState {
    let standard = Optimizer::new().rules;
    let mut added = state.optimizers().to_vec();
    let started = state.execution_props().query_execution_start_time;
    let context = SessionContext::new_with_state(state);
    added.iter().for_each(|rule| _ = context.remove_optimizer_rule(rule.name()));
    added.retain(|rule| standard.iter().all(|other| other.name() != rule.name()));
    rules().into_iter().chain(added).for_each(|rule| context.add_optimizer_rule(rule));
    let mut state = context.state();
    // That has read the clock again, but the caller may have chosen the time.
    state.execution_props_mut().query_execution_start_time = started;
    let options = state.config_mut().options_mut();
    turn_off_shortcuts(options);
    // A repartition that has two spill files open at once can wait for ever. So each is closed after one batch.
    let _ = options.set("datafusion.execution.max_spill_file_size_bytes", "1");
    state
}

/// The physical rewrites that skip rows by what another part of the query has seen so far, or that move a limit.
fn turn_off_shortcuts(options: &mut ConfigOptions) {
    let optimizer = &mut options.optimizer;
    optimizer.enable_dynamic_filter_pushdown = false;
    optimizer.enable_aggregate_dynamic_filter_pushdown = false;
    optimizer.enable_join_dynamic_filter_pushdown = false;
    optimizer.enable_topk_dynamic_filter_pushdown = false;
    optimizer.enable_distinct_aggregation_soft_limit = false;
    optimizer.enable_topk_aggregation = false;
    optimizer.enable_topk_repartition = false;
    optimizer.enable_window_limits = false;
    optimizer.enable_window_topn = false;
    optimizer.enable_sort_pushdown = false;
}
