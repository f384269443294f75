//! Traces joins, and with them `INTERSECT` and `EXCEPT`.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Result, ScalarValue};
use datafusion::logical_expr::{Expr, Join, JoinType, LogicalPlan, lit};
use indexmap::IndexSet;

use super::layers::{Traceable, Untraceable};
use super::nodes::by_position;
use super::traced::{Traced, Tracer, not};
use crate::bind::flow::{SiteSet, join_conditions, sites_in_plan};
use crate::sql::columns::{join_like, select_and_keep, subquery_of};
use crate::sql::{Bindings, outer_columns};

/// The columns of the left side that the right side of a lateral join reads.
fn lateral_columns(join: &Join) -> Vec<Expr> {
    outer_columns(&join.right.all_out_ref_exprs())
}

/// The same join with its sides the other way round. Its schema is stale.
fn swapped(join: &Join) -> Join {
    let on = join.on.iter().map(|(left, right)| (right.clone(), left.clone())).collect();
    Join { left: join.right.clone(), right: join.left.clone(), on, join_type: join.join_type.swap(), ..join.clone() }
}

impl Tracer<'_> {
    pub fn join(&mut self, join: &Join) -> Traceable<Traced> {
        match join.join_type {
            JoinType::Inner => self.inner_join(join),
            JoinType::Right | JoinType::RightSemi | JoinType::RightAnti => self.join(&swapped(join)),
            JoinType::Left | JoinType::LeftSemi | JoinType::LeftAnti
                if let Some(traced) = self.with_fixed_right(join)? =>
            {
                Ok(traced)
            }
            JoinType::LeftSemi => self.left_rows(join, true),
            JoinType::LeftAnti => self.left_rows(join, false),
            JoinType::Left | JoinType::Full => {
                let mut branches = vec![self.inner_join(join)?, self.left_rows(join, false)?];
                if join.join_type == JoinType::Full {
                    branches.push(self.left_rows(&swapped(join), false)?);
                }
                let padded = branches.into_iter().map(|branch| padded(branch, join)).collect::<Result<_>>()?;
                self.union(padded, &join.schema)
            }
            _ => Err(Untraceable(SiteSet::new())),
        }
    }

    fn inner_join(&mut self, join: &Join) -> Traceable<Traced> {
        let mut traced = self.plan(&join.left)?;
        traced.require_fixed(&lateral_columns(join))?;
        let right = self.plan(&join.right)?;
        traced.plan = join_like(&Join { filter: None, ..join.clone() }, traced.plan, right.plan, JoinType::Inner)?;
        traced.require(right.presence);
        traced.carried.extend(right.carried);
        traced.moving.extend(right.moving);
        traced.copies *= right.copies;
        traced.require_fixed(join.on.iter().flat_map(|(left, right)| [left, right]))?;
        join.filter.iter().try_fold(traced, |traced, condition| self.filter(traced, condition))
    }

    /// If what a left row matches is the same for all candidates, the join stays as it is.
    fn with_fixed_right(&mut self, join: &Join) -> Traceable<Option<Traced>> {
        let unmoved = Traced::fixed((*join.right).clone());
        if !sites_in_plan(&join.right).is_empty() || unmoved.require_fixed(join_conditions(join)).is_err() {
            return Ok(None);
        }
        let mut traced = self.plan(&join.left)?;
        traced.require_fixed(join_conditions(join).chain(&lateral_columns(join)))?;
        traced.plan = join_like(join, traced.plan, unmoved.plan, join.join_type)?;
        Ok(Some(traced))
    }

    /// The left rows that have a match, or those that have none.
    fn left_rows(&mut self, join: &Join, are_matched: bool) -> Traceable<Traced> {
        // A subquery's references to the left side could not be redirected.
        if join_conditions(join).any(|condition| {
            condition
                .exists(|part| Ok(subquery_of(part).is_some_and(|inner| !inner.outer_ref_columns.is_empty())))
                .unwrap_or(true)
        }) {
            return Err(Untraceable(SiteSet::new()));
        }
        let mut traced = self.plan(&join.left)?;
        let mut used = IndexSet::new();
        for condition in join_conditions(join) {
            let mut columns: Vec<_> =
                condition.column_refs().into_iter().filter(|column| join.left.schema().has_column(column)).collect();
            columns.sort();
            used.extend(columns.into_iter().cloned().map(Expr::Column));
        }
        // Bindings need a column.
        let used: Vec<Expr> = if used.is_empty() { vec![lit(true)] } else { used.into_iter().collect() };
        let matched = self.has_witness(&mut traced, &used, |bindings| matches(join, bindings))?;
        traced.require(if are_matched { matched } else { not(matched) });
        Ok(traced.settled()?)
    }
}

/// The inner join of the right side with the distinct values that the left side gives its conditions.
fn matches(join: &Join, bindings: &Bindings) -> Result<LogicalPlan> {
    let redirect = |expr: &Expr| {
        let redirected = expr.clone().transform_up(|part| {
            match part.try_as_col().and_then(|column| bindings.stand_in(column, &bindings.plan)) {
                Some(stand_in) => Ok(Transformed::yes(stand_in)),
                None => Ok(Transformed::no(part)),
            }
        });
        redirected.map(|redirected| redirected.data)
    };
    let on = join.on.iter().map(|(left, right)| Ok((redirect(left)?, right.clone()))).collect::<Result<_>>()?;
    let redirected = Join { on, filter: join.filter.as_ref().map(redirect).transpose()?, ..join.clone() };
    join_like(&redirected, bindings.plan.clone(), Arc::unwrap_or_clone(join.right.clone()), JoinType::Inner)
}

/// A branch of an outer join with all the join's columns: NULL for those of a side that it lacks.
fn padded(branch: Traced, join: &Join) -> Result<Traced> {
    let mut branch = branch.settled()?;
    let mut exprs = Vec::new();
    for (table, field) in join.schema.iter() {
        exprs.push(match branch.plan.schema().has_column(&(table, field).into()) {
            true => Expr::from((table, field)),
            false => lit(ScalarValue::try_from(field.data_type())?).alias_qualified(table.cloned(), field.name()),
        });
    }
    let moving: Vec<_> = exprs.iter().map(|expr| branch.moving_column(expr).cloned()).collect();
    branch.plan = select_and_keep(branch.plan, exprs, &branch.carried)?;
    branch.moving = by_position(branch.plan.schema(), moving);
    Ok(branch)
}
