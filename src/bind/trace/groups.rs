//! Traces what makes one row of many: `DISTINCT`, and `GROUP BY` with its `HAVING`.

use std::sync::Arc;

use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::grouping_set_to_exprlist;
use datafusion::logical_expr::{Aggregate, BinaryExpr, Distinct, Expr, LogicalPlan, Operator};
use sqlmend_solver::{Comparator, Presence};

use super::layers::{AtomPlan, LeastPlan, Summand, Traceable, Untraceable};
use super::nodes::by_position;
use super::traced::{GroupTotal, Moving, Traced, Tracer, not};
use crate::bind::constraint::Total;
use crate::bind::flow::{Marker, SiteSet, sites_in};
use crate::sql::columns::{all_columns, select};
use crate::sql::{Datum, Domain, outer_columns, unguarded};
use crate::syntax::Form;

/// What a count or a sum adds up, and for a sum what counts its values.
struct Summands {
    summand: Summand,
    values: Option<Summand>,
}

impl Tracer<'_> {
    pub fn distinct(&mut self, input: &LogicalPlan) -> Traceable<Traced> {
        let mut duplicates = self.plan(input)?;
        let columns = duplicates.own_columns();
        duplicates.require_fixed(&columns)?;
        let mut traced = Traced::fixed(LogicalPlan::Distinct(Distinct::All(Arc::new(select(
            duplicates.plan.clone(),
            columns.clone(),
        )?))));
        let keys = self.carry_all(&mut duplicates, &columns);
        let layer = self.layer(duplicates, keys)?;
        let keys = self.carry_all(&mut traced, &columns);
        traced.presence = self.has_row(layer, keys, None);
        Ok(traced)
    }

    pub fn aggregate(&mut self, node: &LogicalPlan, aggregate: &Aggregate, sites: &SiteSet) -> Traceable<Traced> {
        if aggregate.group_expr.iter().any(|key| matches!(key, Expr::GroupingSet(_))) {
            return Err(Untraceable(sites.clone()));
        }
        let mut members = self.plan(&aggregate.input)?;
        // A key that stands twice has one column.
        let written_keys = grouping_set_to_exprlist(&aggregate.group_expr)?;
        let group_keys =
            written_keys.iter().map(|key| self.resolve(&mut members, key)).collect::<Traceable<Vec<_>>>()?;
        let summands: Vec<_> = aggregate.aggr_expr.iter().map(|call| self.summands(&mut members, call)).collect();

        let names = NamePreserver::new(node);
        let named =
            written_keys.iter().zip(&group_keys).map(|(key, resolved)| names.save(key).restore(resolved.clone()));
        let groups = Aggregate::try_new(Arc::new(members.plan.clone()), named.collect(), aggregate.aggr_expr.clone())?;
        let mut traced = Traced::fixed(LogicalPlan::Aggregate(groups));
        let keys = self.carry_all(&mut members, &group_keys);
        let layer = self.layer(members, keys)?;
        let key_columns = &all_columns(&traced.plan)[..group_keys.len()];
        let keys = self.carry_all(&mut traced, key_columns);
        // With no keys there is one group, even of no rows.
        if !keys.is_empty() {
            traced.presence = self.has_row(layer, keys.clone(), None);
        }
        let total = |Summands { summand, values }| GroupTotal { layer, keys: keys.clone(), summand, values };
        let results =
            summands.into_iter().map(|summands| Some(Moving { sites: sites.clone(), total: summands.map(total) }));
        traced.moving = by_position(traced.plan.schema(), group_keys.iter().map(|_| None).chain(results));
        Ok(traced)
    }

    /// `None` for any other aggregate than a plain count or sum.
    fn summands(&mut self, members: &mut Traced, call: &Expr) -> Option<Summands> {
        let call = self.resolve(members, call).ok()?;
        let total = Total::of_call(&call, members.plan.schema(), self.planner)?;
        Some(self.carry_total(members, total))
    }

    fn carry_total(&mut self, members: &mut Traced, Total { ones, sum }: Total) -> Summands {
        let ones = Summand { column: self.carry(members, ones), domain: Domain::Exact(0) };
        match sum {
            Some((values, domain)) => {
                Summands { summand: Summand { column: self.carry(members, values), domain }, values: Some(ones) }
            }
            None => Summands { summand: ones, values: None },
        }
    }

    /// The total that a subject is, if it is a group's, or a subquery for one over rows that move.
    fn total_of(&mut self, traced: &mut Traced, subject: &Expr) -> Traceable<Option<GroupTotal>> {
        let subject = unguarded(subject);
        let Expr::ScalarSubquery(subquery) = subject else {
            return Ok(traced.moving_column(subject).and_then(|moving| moving.total.clone()));
        };
        let Some((mut total, rows)) =
            Total::of_subquery(&subquery.subquery, self.planner).filter(|_| !sites_in(subject).is_empty())
        else {
            return Ok(None);
        };
        let outer = outer_columns(&subquery.outer_ref_columns);
        let bindings = self.bindings(traced, &outer)?;
        let mut members = self.plan(&bindings.apply(&rows)?)?;
        for expr in [&mut total.ones].into_iter().chain(total.sum.as_mut().map(|(values, _)| values)) {
            let own = bindings.substitute(expr, &members.plan)?;
            *expr = self.resolve(&mut members, &own)?;
        }
        let Summands { summand, values } = self.carry_total(&mut members, total);
        let layer = self.layer(members, bindings.names)?;
        Ok(Some(GroupTotal { layer, keys: self.carry_all(traced, &outer), summand, values }))
    }

    /// Holds where a comparison of a group's total with a constant is `wanted`, if the condition is one.
    pub fn compare_total(
        &mut self,
        traced: &mut Traced,
        condition: &Expr,
        wanted: bool,
    ) -> Traceable<Option<Presence>> {
        let reaches = |tracer: &mut Self, total: &GroupTotal, least| {
            tracer.atom(AtomPlan::Total {
                layer: total.layer,
                keys: total.keys.clone(),
                summand: Some(total.summand.clone()),
                least,
            })
        };
        let (total, holds) = match (Marker::of(condition), condition) {
            (Some(Marker::Site { site, subject, .. }), _) if let Some(total) = self.total_of(traced, subject)? => {
                let is_alike = |domain: &Domain| {
                    *domain == total.summand.domain || (domain.is_float() && total.summand.domain.is_float())
                };
                let predicate = self
                    .predicates
                    .get(&site)
                    .filter(|predicate| predicate.is_threshold() && is_alike(&predicate.domain));
                let Some(Form::Compare { comparator, .. }) = predicate.map(|predicate| &predicate.syntax.form) else {
                    return Err(Untraceable([site].into()));
                };
                let above = reaches(self, &total, LeastPlan::Site(site));
                (
                    total,
                    if matches!(comparator, Comparator::Greater | Comparator::GreaterOrEqual) {
                        above
                    } else {
                        not(above)
                    },
                )
            }
            (None, Expr::BinaryExpr(BinaryExpr { left, op, right })) => {
                let (subject, op, constant) = match op.swap() {
                    Some(swapped) if traced.sites_behind(left).is_empty() => (right, swapped, left),
                    _ => (left, *op, right),
                };
                let value = self.planner.typing().fold(constant).ok().flatten();
                let Some(Datum::Number(number)) = value.as_ref().and_then(Domain::datum) else { return Ok(None) };
                let Some(total) = self.total_of(traced, subject)? else { return Ok(None) };
                let [at_least, above] = [false, true]
                    .map(|is_strict| reaches(self, &total, LeastPlan::Constant { number: number.clone(), is_strict }));
                let holds = match op {
                    Operator::GtEq => at_least,
                    Operator::Gt => above,
                    Operator::Lt => not(at_least),
                    Operator::LtEq => not(above),
                    Operator::Eq => Presence::All(vec![at_least, not(above)]),
                    Operator::NotEq => Presence::Any(vec![not(at_least), above]),
                    _ => return Ok(None),
                };
                (total, holds)
            }
            _ => return Ok(None),
        };
        let is_known = total.values.map(|values| self.has_row(total.layer, total.keys, Some(values)));
        Ok(Some(Presence::All(is_known.into_iter().chain([if wanted { holds } else { not(holds) }]).collect())))
    }
}
