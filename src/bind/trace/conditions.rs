//! Turns conditions into presence, and takes the markers out of other expressions.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::expr::InSubquery;
use datafusion::logical_expr::{
    BinaryExpr, Case, Distinct, Expr, ExprSchemable, Filter, LogicalPlan, LogicalPlanBuilder, Operator, Subquery,
    ident, lit,
};
use sqlmend_solver::{Comparator, Presence};

use super::layers::{AtomPlan, Traceable, Untraceable};
use super::traced::{Traced, Tracer, not};
use crate::bind::flow::{Marker, row_count, sites_in, sites_in_plan, unmarked};
use crate::sql::columns::{all_columns, column, cross_join, select, subquery_of};
use crate::sql::{Bindings, outer_columns};
use crate::syntax::Form;

/// The most copies of a row: six two-way `CASE`s. Beyond that the bounds are too loose to repay the memory.
const MOST_COPIES: usize = 64;

impl Tracer<'_> {
    /// Holds where a condition is `wanted`. Where it is NULL, it is neither true nor false.
    pub fn truth(&mut self, traced: &mut Traced, condition: &Expr, wanted: bool) -> Traceable<Presence> {
        // DataFusion runs these in a filter, but not as a column.
        let tests_rows = condition.exists(|part| Ok(matches!(part, Expr::Exists(_) | Expr::InSubquery(_))))?;
        let as_wanted = |holds: Presence, is_itself: bool| if is_itself { holds } else { not(holds) };
        Ok(match condition {
            _ if !tests_rows && traced.sites_behind(condition).is_empty() => {
                self.flag(traced, if wanted { condition.clone() } else { !condition.clone() })
            }
            Expr::Alias(alias) => self.truth(traced, &alias.expr, wanted)?,
            Expr::Not(inner) => self.truth(traced, inner, !wanted)?,
            Expr::IsTrue(inner) => as_wanted(self.truth(traced, inner, true)?, wanted),
            Expr::IsNotTrue(inner) => as_wanted(self.truth(traced, inner, true)?, !wanted),
            Expr::IsFalse(inner) => as_wanted(self.truth(traced, inner, false)?, wanted),
            Expr::IsNotFalse(inner) => as_wanted(self.truth(traced, inner, false)?, !wanted),
            Expr::BinaryExpr(BinaryExpr { left, op: op @ (Operator::And | Operator::Or), right }) => {
                let sides = vec![self.truth(traced, left, wanted)?, self.truth(traced, right, wanted)?];
                if (*op == Operator::And) == wanted { Presence::All(sides) } else { Presence::Any(sides) }
            }
            Expr::Exists(test) => as_wanted(self.exists(traced, &test.subquery)?, wanted != test.negated),
            Expr::InSubquery(test) => self.member(traced, test, wanted != test.negated)?,
            _ if let Some(holds) = self.compare_total(traced, condition, wanted)? => holds,
            _ if let Some(Marker::Site { site, subject, .. }) = Marker::of(condition) => {
                self.test(traced, site, subject, wanted)?
            }
            _ => {
                let resolved = self.resolve(traced, condition)?;
                self.flag(traced, if wanted { resolved } else { !resolved })
            }
        })
    }

    fn test(&mut self, traced: &mut Traced, site: usize, subject: &Expr, wanted: bool) -> Traceable<Presence> {
        let subject = self.resolve(traced, subject)?;
        let Some(predicate) = self.predicates.get(&site).copied() else {
            // It is an edit's marker, which is never NULL.
            let column = self.carry(traced, subject);
            let atom = self.atom(AtomPlan::Test { site, column });
            return Ok(if wanted { atom } else { not(atom) });
        };
        let column = self.carry(traced, predicate.as_compared(subject.clone()));
        // The atom holds above a threshold, and on a match. It never holds of NULL.
        let atom = self.atom(AtomPlan::Test { site, column });
        let is_atom = match predicate.syntax.form {
            Form::List { negated, .. } => !negated,
            Form::Compare { comparator, .. } => {
                matches!(comparator, Comparator::Greater | Comparator::GreaterOrEqual | Comparator::Equal)
            }
        };
        Ok(if is_atom == wanted {
            atom
        } else {
            Presence::All(vec![self.flag(traced, subject.is_not_null()), not(atom)])
        })
    }

    /// An expression with the same value that has no marker. Each row is copied for each way in which
    /// the marked conditions can come out, and a copy is present only if they come out its way.
    pub fn resolve(&mut self, traced: &mut Traced, expr: &Expr) -> Traceable<Expr> {
        let moving = traced.moving_sites(expr);
        if !moving.is_empty() {
            return Err(Untraceable(moving));
        }
        if sites_in(expr).is_empty() {
            return Ok(expr.clone());
        }
        let is_marked = |expr: &Expr| !sites_in(expr).is_empty();
        let is_condition = Marker::of(expr).is_some()
            || matches!(
                expr,
                Expr::Exists(_)
                    | Expr::InSubquery(_)
                    | Expr::BinaryExpr(BinaryExpr { op: Operator::And | Operator::Or, .. })
            );
        let mut expr = expr.clone();
        if is_condition {
            let outcomes = vec![(Box::new(expr.clone()), Box::new(lit(true))), (Box::new(!expr), Box::new(lit(false)))];
            expr = Expr::Case(Case::new(None, outcomes, None));
        }
        if let Some(subquery) = subquery_of(&expr).filter(|subquery| !sites_in_plan(&subquery.subquery).is_empty()) {
            return Err(Untraceable(sites_in_plan(&subquery.subquery)));
        }
        if let Expr::Case(Case { expr: None, when_then_expr: branches, .. }) = &mut expr
            && branches.iter().any(|(when, _)| is_marked(when))
        {
            let taken = self.split(traced, branches.iter().map(|(when, _)| &**when).collect())?;
            branches.iter_mut().zip(0_i64..).for_each(|((when, _), branch)| **when = taken.clone().eq(lit(branch)));
        }
        let mut failure = None;
        let resolved = expr.map_children(|child| {
            Ok(Transformed::yes(self.resolve(traced, &child).unwrap_or_else(|untraceable| {
                failure = Some(untraceable);
                child
            })))
        });
        failure.map_or(Ok(resolved?.data), Err)
    }

    /// Copies each row for each of some conditions and for none of them. The new column says which is
    /// the first to be true.
    fn split(&mut self, traced: &mut Traced, conditions: Vec<&Expr>) -> Traceable<Expr> {
        let ways = conditions.len() + 1;
        if traced.copies * ways > MOST_COPIES {
            return Err(Untraceable(conditions.into_iter().flat_map(sites_in).collect()));
        }
        let truths = conditions
            .into_iter()
            .map(|condition| self.truth(traced, condition, true))
            .collect::<Traceable<Vec<_>>>()?;
        let name = self.name();
        let numbers = LogicalPlanBuilder::values((0..ways as i64).map(|way| vec![lit(way)]).collect())?;
        // The left side is the one that a cross join holds in memory.
        traced.plan = cross_join(numbers.project([ident("column1").alias(&name)])?.build()?, traced.plan.clone())?;
        traced.copies *= ways;
        let taken = column(&traced.plan, &name)?;
        traced.carried.push(name);
        let mut alternatives = Vec::new();
        for way in 0..ways {
            let mut parts = vec![self.flag(traced, taken.clone().eq(lit(way as i64)))];
            parts.extend(truths[..way].iter().cloned().map(not).chain(truths.get(way).cloned()));
            alternatives.push(Presence::All(parts));
        }
        traced.require(Presence::Any(alternatives));
        Ok(taken)
    }

    fn exists(&mut self, traced: &mut Traced, subquery: &Subquery) -> Traceable<Presence> {
        // None of these changes whether there is a row.
        let mut rows = &*subquery.subquery;
        loop {
            rows = match rows {
                LogicalPlan::Projection(projection) => &projection.input,
                LogicalPlan::Distinct(Distinct::All(input)) => input,
                LogicalPlan::Limit(limit)
                    if limit.skip.is_none()
                        && row_count(limit.fetch.as_deref(), "LIMIT", self.planner)
                            .is_ok_and(|count| count != Some(0)) =>
                {
                    &limit.input
                }
                _ => break,
            }
        }
        let outer = outer_columns(&subquery.outer_ref_columns);
        self.has_witness(traced, &outer, |bindings| bindings.apply(rows))
    }

    /// Holds where `x IN (SELECT y ...)` is `wanted`. It is false only if no y is x and, unless there is no
    /// y at all, neither x nor any y is NULL.
    fn member(&mut self, traced: &mut Traced, test: &InSubquery, wanted: bool) -> Traceable<Presence> {
        let subject = self.resolve(traced, &test.expr)?;
        let rows = &*test.subquery.subquery;
        let outer = outer_columns(&test.subquery.outer_ref_columns);
        let those_where = |bindings: &Bindings, condition: &dyn Fn(Vec<Expr>) -> Expr| {
            // Under a join, the bindings' columns would come before the subquery's own.
            let rows = bindings.apply(&select(rows.clone(), all_columns(rows))?)?;
            Filter::try_new(condition(all_columns(&rows)), Arc::new(rows)).map(LogicalPlan::Filter)
        };
        let with_subject = [&outer[..], std::slice::from_ref(&subject)].concat();
        let is_subject = |columns: Vec<Expr>| columns[0].clone().eq(columns[columns.len() - 1].clone());
        let matches = self.has_witness(traced, &with_subject, |bindings| those_where(bindings, &is_subject))?;
        if wanted {
            return Ok(matches);
        }
        let mut parts = vec![not(matches)];
        if rows.schema().field(0).is_nullable() {
            let is_null = |columns: Vec<Expr>| columns[0].clone().is_null();
            parts.push(not(self.has_witness(traced, &outer, |bindings| those_where(bindings, &is_null))?));
        }
        if subject.nullable(traced.plan.schema())? {
            let is_empty = not(self.has_witness(traced, &outer, |bindings| bindings.apply(rows))?);
            parts.push(Presence::Any(vec![self.flag(traced, subject.is_not_null()), is_empty]));
        }
        Ok(Presence::All(parts))
    }

    pub fn bindings(&mut self, traced: &Traced, outer: &[Expr]) -> Traceable<Bindings> {
        traced.require_fixed(outer)?;
        let names = outer.iter().map(|_| self.name()).collect();
        Ok(Bindings::new(unmarked(traced.plan.clone())?, outer.to_vec(), names)?)
    }

    /// Holds where some row is present among the **witnesses** that are planned for a row's values of `outer`.
    pub fn has_witness(
        &mut self,
        traced: &mut Traced,
        outer: &[Expr],
        witnesses: impl FnOnce(&Bindings) -> datafusion::common::Result<LogicalPlan>,
    ) -> Traceable<Presence> {
        let bindings = self.bindings(traced, outer)?;
        let witnesses = self.plan(&witnesses(&bindings)?)?;
        let layer = self.layer(witnesses, bindings.names)?;
        let keys = self.carry_all(traced, outer);
        Ok(self.has_row(layer, keys, None))
    }
}
