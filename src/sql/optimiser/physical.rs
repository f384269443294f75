//! Keeps DataFusion's physical rewrites from the plans that they would get wrong.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_optimizer::filter_pushdown::FilterPushdown;
use datafusion::physical_plan::ExecutionPlan;

type Rule = Arc<dyn PhysicalOptimizerRule + Send + Sync>;

/// The same rules, with the one that moves filters behind its guard.
pub fn guarded(rules: &[Rule]) -> Vec<Rule> {
    let moves_filters = |rule: &Rule| rule.name() == FilterPushdown::new().name();
    rules.iter().map(|rule| if moves_filters(rule) { Arc::new(FiltersToScans) } else { rule.clone() }).collect()
}

/// Hands filters to the scans below them, but never across a join. DataFusion would tell the side of a column by its
/// name alone, and test `a.p AND b.p` on one table.
#[derive(Debug)]
struct FiltersToScans;

impl PhysicalOptimizerRule for FiltersToScans {
    fn optimize(&self, plan: Arc<dyn ExecutionPlan>, options: &ConfigOptions) -> Result<Arc<dyn ExecutionPlan>> {
        let pushed = plan.transform_down(|operator| match operator.exists(|below| Ok(below.children().len() > 1))? {
            true => Ok(Transformed::no(operator)),
            false => {
                Ok(Transformed::new(FilterPushdown::new().optimize(operator, options)?, true, TreeNodeRecursion::Jump))
            }
        });
        Ok(pushed?.data)
    }

    fn name(&self) -> &str {
        "sqlmend_filters_to_scans"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

/// Turns off those that skip rows by what another part of the query has seen so far, or that move a limit.
pub fn turn_off_shortcuts(options: &mut ConfigOptions) {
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
