//! DataFusion's rules that a query cannot do without, each kept from the nodes that it would get wrong.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::Transformed;
use datafusion::functions::math::expr_fn::random;
use datafusion::logical_expr::utils::{conjunction, split_conjunction_owned};
use datafusion::logical_expr::{Aggregate, Distinct, Expr, LogicalPlan, Projection, WriteOp, lit, when};
use datafusion::optimizer::common_subexpr_eliminate::CommonSubexprEliminate;
use datafusion::optimizer::optimize_projections::OptimizeProjections;
use datafusion::optimizer::push_down_filter::PushDownFilter;
use datafusion::optimizer::replace_distinct_aggregate::ReplaceDistinctWithAggregate;
use datafusion::optimizer::single_distinct_to_groupby::SingleDistinctToGroupBy;
use datafusion::optimizer::{OptimizerConfig, OptimizerRule};
use indexmap::IndexSet;

use super::simplify::canonical;
use crate::sql::columns::{all_columns, rewrite_expressions};
use crate::sql::corrections::without_dependencies;

/// DataFusion would drop a `DISTINCT` over what it takes for a key, and the second of two `USING` columns.
pub fn distinct_as_groups(node: LogicalPlan, config: &dyn OptimizerConfig) -> Result<LogicalPlan> {
    match node {
        LogicalPlan::Distinct(Distinct::All(input)) if !input.schema().fields().is_empty() => {
            let keys = all_columns(&input);
            Aggregate::try_new(input, keys, Vec::new()).map(LogicalPlan::Aggregate)
        }
        other => Ok(ReplaceDistinctWithAggregate::new().rewrite(other, config)?.data),
    }
}

/// Only for the aggregates that cannot take `DISTINCT` by themselves.
pub fn distinct_calls_as_groups(node: LogicalPlan, config: &dyn OptimizerConfig) -> Result<LogicalPlan> {
    let needs_it = |call: &Expr| {
        matches!(call, Expr::AggregateFunction(call)
            if call.params.distinct && ["stddev", "var", "approx_"].iter().any(|kind| call.func.name().starts_with(kind)))
    };
    match &node {
        LogicalPlan::Aggregate(aggregate) if aggregate.aggr_expr.iter().any(needs_it) => {
            Ok(SingleDistinctToGroupBy::new().rewrite(node, config)?.data)
        }
        _ => Ok(node),
    }
}

/// A key of grouping sets that has one value in all rows is still NULL in some groups. DataFusion would take it for
/// a constant there too, and not sort by it, unless it seems to depend on chance.
pub fn unsteady_grouping_sets(node: LogicalPlan, _: &dyn OptimizerConfig) -> Result<LogicalPlan> {
    let keys = match &node {
        LogicalPlan::Aggregate(aggregate) if let [Expr::GroupingSet(sets)] = &aggregate.group_expr[..] => {
            sets.distinct_expr().into_iter().cloned().collect()
        }
        _ => Vec::new(),
    };
    if keys.is_empty() {
        return Ok(node);
    }
    rewrite_expressions(node, &mut |expr| match keys.contains(&expr) && !expr.is_volatile() {
        true => when(random().lt(lit(2.0)), expr.unalias()).end(),
        false => Ok(expr),
    })
}

/// An `UPDATE` or a `DELETE` hands its expressions to the table, which knows no column of the rule's making.
pub fn share_subexpressions(plan: LogicalPlan, config: &dyn OptimizerConfig) -> Result<LogicalPlan> {
    match &plan {
        LogicalPlan::Dml(change) if matches!(change.op, WriteOp::Update | WriteOp::Delete) => Ok(plan),
        _ => Ok(CommonSubexprEliminate::new().rewrite(plan, config)?.data),
    }
}

/// The rule merges the terms on one column, and does so rightly only if they are [`canonical`]. It would also move a
/// term that reads no column below a grand total, which has its row either way.
pub fn push_down_filter(node: LogicalPlan, config: &dyn OptimizerConfig) -> Result<LogicalPlan> {
    let node = match node {
        LogicalPlan::Filter(mut filter) => {
            let mut terms = split_conjunction_owned(filter.predicate.clone());
            while let LogicalPlan::Filter(below) = &*filter.input {
                terms.splice(..0, split_conjunction_owned(below.predicate.clone()));
                filter.input = below.input.clone();
            }
            let terms: IndexSet<Expr> = terms.into_iter().map(canonical).collect();
            filter.predicate = conjunction(terms).unwrap_or(filter.predicate);
            if matches!(&*filter.input, LogicalPlan::Aggregate(aggregate) if may_have_grand_total(aggregate)) {
                return Ok(LogicalPlan::Filter(filter));
            }
            LogicalPlan::Filter(filter)
        }
        other => other,
    };
    Ok(PushDownFilter::new().rewrite(node, config)?.data)
}

fn may_have_grand_total(aggregate: &Aggregate) -> bool {
    aggregate.group_expr.iter().all(|key| matches!(key, Expr::GroupingSet(_)))
}

/// Drops the columns that nothing reads. The rule would also drop the keys of a `GROUP BY` that it thinks the others
/// determine, and the outer of two select lists that read alike, though both say `x + 1 AS x`.
pub fn prune_columns(plan: LogicalPlan, config: &dyn OptimizerConfig) -> Result<LogicalPlan> {
    let mut lists = 0;
    let guarded = plan.transform_up_with_subqueries(|node| {
        Ok(Transformed::yes(match node {
            LogicalPlan::Aggregate(mut aggregate) => {
                aggregate.input = Arc::new(without_dependencies(Arc::unwrap_or_clone(aggregate.input))?);
                LogicalPlan::Aggregate(aggregate)
            }
            LogicalPlan::Projection(list) => {
                lists += 1;
                LogicalPlan::Projection(unlike_any_other(list, lists))
            }
            other => other,
        }))
    });
    Ok(OptimizeProjections::new().rewrite(guarded?.data, config)?.data)
}

/// Puts a number into each item that takes the name of a column of its input.
fn unlike_any_other(mut list: Projection, number: usize) -> Projection {
    for item in &mut list.expr {
        if let Expr::Alias(alias) = item
            && list
                .input
                .schema()
                .iter()
                .any(|(table, field)| table == alias.relation.as_ref() && *field.name() == alias.name)
        {
            *alias.expr = std::mem::take(&mut *alias.expr).unalias().alias(format!("#{number}"));
        }
    }
    list
}
