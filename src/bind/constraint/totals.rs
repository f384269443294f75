//! Recognises the counts and sums in a plan, which a lineage can add up by itself.

use datafusion::common::DFSchema;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan, lit, when};

use crate::sql::{Domain, Planner};

/// A call of `count` or `sum` without `DISTINCT`.
pub struct Total {
    /// 1 for each row that has a value, else 0.
    pub ones: Expr,
    /// The values, if it is a sum. It is NULL without any.
    pub sum: Option<(Expr, Domain)>,
}

impl Total {
    /// `schema` is that of the rows that the call reads.
    pub fn of_call(call: &Expr, schema: &DFSchema, planner: &Planner) -> Option<Self> {
        let Expr::AggregateFunction(call) = call.clone().unalias_nested().data else { return None };
        let ([argument], name @ ("count" | "sum"), false) =
            (&call.params.args[..], call.func.name(), call.params.distinct)
        else {
            return None;
        };
        let values = match &call.params.filter {
            Some(filter) => when((**filter).clone(), argument.clone()).end().ok()?,
            None => argument.clone(),
        };
        let ones = when(values.clone().is_not_null(), lit(1_i32)).otherwise(lit(0_i32)).ok()?;
        if name == "count" {
            return Some(Self { ones, sum: None });
        }
        let data_type = planner.typing().coerce(values.clone(), schema).ok()?.get_type(schema).ok()?;
        let domain = Domain::of(&data_type).filter(|domain| domain.is_ordered() && !domain.is_time())?;
        Some(Self { ones, sum: Some((values, domain)) })
    }

    /// The total and its rows, if one of the constraint's scalars is a subquery for no more than that.
    pub fn of_scalar(scalar: &LogicalPlan, planner: &Planner) -> Option<(Self, LogicalPlan)> {
        let LogicalPlan::Projection(probe) = scalar else { return None };
        let Expr::ScalarSubquery(subquery) = without_widening(probe.expr.first()?, probe.input.schema()) else {
            return None;
        };
        Self::of_subquery(&subquery.subquery, planner)
    }

    /// The total and its rows, if a subquery is for no more than that.
    pub fn of_subquery(mut plan: &LogicalPlan, planner: &Planner) -> Option<(Self, LogicalPlan)> {
        loop {
            plan = match plan {
                LogicalPlan::Projection(projection)
                    if let [only] = &projection.expr[..]
                        && without_widening(only, projection.input.schema()).try_as_col().is_some() =>
                {
                    &projection.input
                }
                LogicalPlan::Aggregate(aggregate)
                    if let ([], [call]) = (&aggregate.group_expr[..], &aggregate.aggr_expr[..]) =>
                {
                    return Some((Self::of_call(call, aggregate.input.schema(), planner)?, (*aggregate.input).clone()));
                }
                _ => return None,
            }
        }
    }
}

/// An expression without its alias, and without a cast that keeps every digit, as that after a sum does.
pub fn without_widening<'e>(expr: &'e Expr, schema: &DFSchema) -> &'e Expr {
    let domain = |expr: &Expr| expr.get_type(schema).ok().as_ref().and_then(Domain::of);
    match expr {
        Expr::Alias(alias) => without_widening(&alias.expr, schema),
        Expr::Cast(cast) if domain(&cast.expr) == domain(expr) => without_widening(&cast.expr, schema),
        _ => expr,
    }
}
