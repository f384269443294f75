//! The rewrites that a plan goes through before it is run.
//!
//! Several of DataFusion's own change a query's rows. So it runs only those listed here, which have been read and which
//! a join or a scan needs in order to be quick. Where one of them goes wrong on some nodes, a [guard](guards) keeps it
//! from those. Expressions are simplified, and a join's keys are found, by rules of our own.

mod floats;
mod guards;
mod join_keys;
mod physical;
mod simplify;
mod sliding;

pub use guards::prune_columns;
pub use simplify::factored;

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::Transformed;
use datafusion::execution::{FunctionRegistry, SessionState, SessionStateBuilder};
use datafusion::logical_expr::LogicalPlan;
use datafusion::optimizer::eliminate_cross_join::EliminateCrossJoin;
use datafusion::optimizer::eliminate_limit::EliminateLimit;
use datafusion::optimizer::eliminate_outer_join::EliminateOuterJoin;
use datafusion::optimizer::push_down_limit::PushDownLimit;
use datafusion::optimizer::{ApplyOrder, Optimizer, OptimizerConfig, OptimizerRule};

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
        rule("sqlmend_floats", Some(BottomUp), floats::node),
        rule("sqlmend_grouping_sets", Some(BottomUp), guards::unsteady_grouping_sets),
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
pub fn vetted(given: SessionState) -> SessionState {
    let standard = Optimizer::new().rules;
    let added = given.optimizers().iter().filter(|rule| standard.iter().all(|other| other.name() != rule.name()));
    let mut state = SessionStateBuilder::new_from_existing(given.clone())
        .with_session_id(given.session_id().to_owned())
        .with_optimizer_rules(rules().into_iter().chain(added.cloned()).collect())
        .with_physical_optimizer_rules(physical::guarded(given.physical_optimizers()))
        .build();
    restore_functions(&mut state, &given);
    let options = state.config_mut().options_mut();
    physical::turn_off_shortcuts(options);
    // A repartition that has two spill files open at once can wait for ever. So each is closed after one batch.
    let _ = options.set("datafusion.execution.max_spill_file_size_bytes", "1");
    // It refuses a plan whose physical form knows less than its logical one of which values may be NULL.
    options.execution.skip_physical_aggregate_schema_check = true;
    state
}

/// The builder registers functions in any order, so one of a program's own may lose its name to another's alias.
fn restore_functions(state: &mut SessionState, given: &SessionState) {
    fn lost<F: PartialEq>(now: &HashMap<String, Arc<F>>, before: &HashMap<String, Arc<F>>) -> Vec<Arc<F>> {
        before.iter().filter(|&(name, own)| now.get(name) != Some(own)).map(|(_, own)| own.clone()).collect()
    }
    lost(state.scalar_functions(), given.scalar_functions()).into_iter().for_each(|own| _ = state.register_udf(own));
    lost(state.aggregate_functions(), given.aggregate_functions())
        .into_iter()
        .for_each(|own| _ = state.register_udaf(own));
    lost(state.window_functions(), given.window_functions()).into_iter().for_each(|own| _ = state.register_udwf(own));
}
