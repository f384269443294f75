//! Looks up a constraint's subqueries, and the groups of its measures.

use std::sync::Arc;
use std::time::Instant;

use datafusion::common::ScalarValue;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::functions::math::expr_fn::nanvl;
use datafusion::functions_aggregate::expr_fn::count;
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan, LogicalPlanBuilder, Operator, lit, when};
use datafusion::sql::sqlparser::ast::Query;

use crate::bind::{Binding, Facts, GroupValues, Groups, Rows, Scalar, plan_scalar, unmarked};
use crate::error::{Error, Result, in_time};
use crate::fetch::engine::{Engine, first_row, numbered, rows_of};
use crate::limits;
use crate::sql::CountedBuffers;
use crate::sql::{Domain, show};
use crate::syntax::{Constrained, Constraint, Grouping, Purpose};
use crate::text::grouped;

/// What a constraint takes from the data before any search.
pub struct Findings {
    scalars: Vec<Scalar>,
    groups: Vec<Groups>,
    /// That of the groups.
    _memory: MemoryReservation,
}

impl Findings {
    /// A lineage also learns a rate's groups from the rows that come, so for one they are only looked up until `deadline`.
    pub async fn look_up(
        engine: &Engine<'_>,
        Constrained { query, constraint, .. }: &Constrained,
        binding: &Binding,
        deadline: Option<Instant>,
    ) -> Result<Self> {
        let scalars = look_up_scalars(engine, query, constraint).await?;
        let memory = engine.reservation();
        let mut groups = Vec::new();
        for (position, grouping) in constraint.groupings.iter().enumerate() {
            let look_up = async |engine: Engine<'_>, input| {
                look_up_groups(&engine, constraint, position, input, &binding.pool.rows, &memory).await
            };
            groups.push(match (grouping.purpose, binding.nesting()) {
                (Purpose::Fractions, _) => look_up(*engine, &binding.pool.plan).await?,
                (_, None) => look_up(*engine, &binding.loosened).await?,
                (Purpose::Extremes, Some(nesting)) => look_up(*engine, &nesting.widest).await?,
                (Purpose::Rates, Some(nesting)) => {
                    in_time(look_up(engine.until(deadline), &nesting.widest).await)?.unwrap_or_default()
                }
            });
        }
        Ok(Self { scalars, groups, _memory: memory })
    }

    pub fn facts(&self) -> Facts<'_> {
        Facts { scalars: &self.scalars, groups: &self.groups }
    }

    pub fn add_groups(&mut self, grouping: usize, new: Vec<GroupValues>, constraint: &Constraint) -> Result<()> {
        let mut groups = std::mem::take(&mut self.groups[grouping]);
        groups.all.extend(new);
        self.groups[grouping] = put_in_order(groups, constraint, grouping)?;
        Ok(())
    }
}

/// The subqueries read the CTEs as `query` has them.
pub async fn look_up_scalars(engine: &Engine<'_>, query: &Query, constraint: &Constraint) -> Result<Vec<Scalar>> {
    let mut scalars = Vec::new();
    for fragment in &constraint.scalars {
        let plan = plan_scalar(query, fragment, engine.planner).await?;
        let is_rounded = rounds(&plan);
        let rows = engine.look_up(unmarked(plan)).await.map_err(|error| error.at(fragment.span.clone()))?;
        scalars.push(Scalar::Value { value: first_row(&rows).pop().unwrap_or(ScalarValue::Null), is_rounded });
    }
    Ok(scalars)
}

/// The groups that one of the constraint's groupings makes of `input`. `memory` grows by what they hold.
async fn look_up_groups(
    engine: &Engine<'_>,
    constraint: &Constraint,
    grouping: usize,
    input: &LogicalPlan,
    rows: &Rows,
    memory: &MemoryReservation,
) -> Result<Groups> {
    let Grouping { keys, purpose } = &constraint.groupings[grouping];
    // The two zeros are one group, and so are all NaNs.
    let key = |&key: &usize| {
        let expr = rows.all[key].expr.clone();
        Some(if Domain::of(&rows.all[key].data_type)?.is_float() {
            nanvl(expr + lit(0_f32), lit(f32::NAN))
        } else {
            expr
        })
    };
    // A key of another type is refused with the rest of the constraint.
    let Some(exprs) = keys.iter().map(key).collect::<Option<Vec<Expr>>>() else { return Ok(Groups::default()) };
    let span = &constraint.rows[keys[0]].span;
    // Rows with a NULL among their keys make one group, with no key at all.
    let has_keys = exprs.iter().cloned().map(Expr::is_not_null).reduce(Expr::and).unwrap_or(lit(true));
    let key = |expr: Expr| if keys.len() > 1 { when(has_keys.clone(), expr).end() } else { Ok(expr) };
    let limit = most_groups(*purpose);
    let plan = exprs.into_iter().map(key).collect::<Result<Vec<Expr>, _>>().and_then(|exprs| {
        let groups = Aggregate::try_new(Arc::new(input.clone()), numbered(exprs, "group"), vec![count(lit(1))])?;
        // Room for that group, and for one too many.
        LogicalPlanBuilder::new(LogicalPlan::Aggregate(groups)).limit(0, Some(limit + 2))?.build()
    });
    // A key of a constraint may read a CTE that has markers.
    let batches = engine.look_up(plan.and_then(unmarked)).await.map_err(|error| error.at(span.clone()))?;
    let result = engine.reservation();
    let mut counted = CountedBuffers::default();
    engine.explain(batches.iter().try_for_each(|batch| result.try_grow(counted.add(batch.columns()))))?;
    let mut groups = Groups::default();
    for mut keys in rows_of(&batches) {
        let rows = keys.pop().and_then(|count| show(&count).parse().ok()).unwrap_or(0);
        engine.explain(memory.try_grow(ScalarValue::size_of_vec(&keys)))?;
        match keys.iter().any(ScalarValue::is_null) {
            true => groups.ungrouped += rows,
            false => groups.all.push(GroupValues { keys, rows }),
        }
    }
    put_in_order(groups, constraint, grouping)
}

pub async fn count_rows(engine: &Engine<'_>, plan: LogicalPlan) -> Result<u64> {
    let counted = LogicalPlanBuilder::new(plan).aggregate(Vec::<Expr>::new(), [count(lit(1))]);
    let rows = engine.look_up(counted.and_then(LogicalPlanBuilder::build)).await?;
    Ok(first_row(&rows).first().and_then(|count| show(count).parse().ok()).unwrap_or(0))
}

fn most_groups(purpose: Purpose) -> usize {
    if purpose == Purpose::Extremes { limits::EXTREME_GROUPS } else { limits::GROUPS }
}

/// Sorts some groups, unless they are too many.
fn put_in_order(mut groups: Groups, constraint: &Constraint, grouping: usize) -> Result<Groups> {
    let Grouping { keys, purpose } = &constraint.groupings[grouping];
    let limit = most_groups(*purpose);
    if groups.all.len() > limit {
        return Err(Error::new(format!(
            "`{}` has more groups than the limit of {}",
            constraint.keys_text(grouping),
            grouped(limit)
        ))
        .at(constraint.rows[keys[0]].span.clone())
        .with_help("put its values in bands, as in age >= 40, or with CASE"));
    }
    groups.all.sort_by(|a, b| a.keys.partial_cmp(&b.keys).unwrap_or(std::cmp::Ordering::Equal));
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
