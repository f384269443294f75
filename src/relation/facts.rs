//! Looks up a constraint's subqueries, and the groups of its measures.

use std::sync::Arc;

use datafusion::common::ScalarValue;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::functions::math::expr_fn::nanvl;
use datafusion::functions_aggregate::expr_fn::count;
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan, LogicalPlanBuilder, Operator, lit};

use super::engine::Engine;
use super::plans::{first_row, rows_of};
use crate::error::{Error, Result};
use crate::limits;
use crate::plan::{Binding, Domain, Facts, Groups, show};
use crate::syntax::{Constrained, Fragment};

pub async fn look_up_facts(engine: &Engine<'_>, statement: &Constrained, binding: &Binding) -> Result<Facts> {
    let mut facts = Facts::default();
    let constraint = &statement.constraint;
    for fragment in &constraint.scalars {
        let plan = Binding::scalar(statement, fragment, engine.planner).await?;
        let rounded = rounds(&plan);
        let rows = engine.look_up(Ok(plan)).await.map_err(|error| error.at(fragment.span.clone()))?;
        facts.scalars.push((first_row(&rows).pop().unwrap_or(ScalarValue::Null), rounded));
    }
    for &(row, of_pool) in &constraint.groupings {
        let input = if of_pool { &binding.pool } else { &binding.relation };
        let typed = &binding.rows[row];
        if let Some(domain) = Domain::of(&typed.data_type) {
            facts
                .groups
                .insert((row, of_pool), groups(engine, input, &typed.expr, &domain, &constraint.rows[row]).await?);
        }
    }
    Ok(facts)
}

async fn groups(
    engine: &Engine<'_>,
    input: &LogicalPlan,
    expr: &Expr,
    domain: &Domain,
    fragment: &Fragment,
) -> Result<Groups> {
    // The two zeros are one group, and so are all NaNs.
    let key = if domain.is_float() { nanvl(expr.clone() + lit(0_f32), lit(f32::NAN)) } else { expr.clone() };
    let groups = Aggregate::try_new(Arc::new(input.clone()), vec![key.alias("#group")], vec![count(lit(1))]);
    // Room for NULL, and for one group too many.
    let plan = groups.and_then(|groups| {
        LogicalPlanBuilder::new(LogicalPlan::Aggregate(groups)).limit(0, Some(limits::GROUPS + 2))?.build()
    });
    let rows = engine.look_up(plan).await.map_err(|error| error.at(fragment.span.clone()))?;
    let mut groups = Groups::default();
    for row in rows_of(&rows) {
        let count = show(&row[1]).parse().unwrap_or(0);
        match &row[0] {
            null if null.is_null() => groups.ungrouped += count,
            value => groups.values.push((value.clone(), count)),
        }
    }
    if groups.values.len() > limits::GROUPS {
        return Err(Error::new(format!("`{}` has more groups than the limit of {}", fragment.text, limits::GROUPS))
            .at(fragment.span.clone())
            .with_help("put its values in bands, as in age >= 40, or with CASE"));
    }
    groups.values.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
    Ok(groups)
}

/// Whether a float that the plan returns may have been added up or divided.
fn rounds(plan: &LogicalPlan) -> bool {
    let is_rounding = |part: &Expr| match part {
        Expr::AggregateFunction(call) => !matches!(call.func.name(), "min" | "max" | "count"),
        Expr::BinaryExpr(parts) => parts.op == Operator::Divide,
        _ => false,
    };
    let search = plan.apply_with_subqueries(|node| {
        node.apply_expressions(|expr| {
            Ok(if expr.exists(|part| Ok(is_rounding(part)))? {
                TreeNodeRecursion::Stop
            } else {
                TreeNodeRecursion::Continue
            })
        })
    });
    search.is_ok_and(|ending| ending == TreeNodeRecursion::Stop)
}
