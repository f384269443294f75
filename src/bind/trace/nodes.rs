//! Traces a plan node by node, from its tables up.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::common::{Column, DFSchema, ScalarValue};
use datafusion::logical_expr::builder::unnest_with_options;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::{conjunction, split_conjunction};
use datafusion::logical_expr::{
    Distinct, Expr, ExprSchemable, Filter, LogicalPlan, Projection, SubqueryAlias, Union, Window, lit,
};
use sqlmend_solver::Presence;

use super::layers::{Traceable, Tracing, Untraceable};
use super::traced::{Moving, Traced, Tracer};
use crate::bind::constraint::without_widening;
use crate::bind::flow::{SiteSet, fixed_terms, sites_in_plan, unmarked};
use crate::bind::predicates::Repairable;
use crate::sql::columns::{all_columns, column, select, select_and_keep};
use crate::sql::{Planner, prune_columns};

/// The last layer has the plan's own columns, by their names. `predicates` are those of its markers, by site.
/// Any other site is an edit.
pub fn trace(plan: LogicalPlan, predicates: &HashMap<usize, &Repairable>, planner: &Planner) -> Traceable<Tracing> {
    let mut tracer = Tracer { planner, predicates, tracing: Tracing::default(), names: 0 };
    if sites_in_plan(&plan).is_empty() {
        tracer.layer(Traced::fixed(plan), Vec::new())?;
        return Ok(tracer.tracing);
    }
    // A `CASE` that nothing reads would multiply the rows for nothing.
    let pruned = prune_columns(plan.clone(), &planner.state).unwrap_or(plan);
    let judged = tracer.plan(&pruned)?;
    judged.require_fixed(&judged.own_columns())?;
    tracer.layer(judged, Vec::new())?;
    for layer in &mut tracer.tracing.layers {
        layer.plan = unmarked(layer.plan.clone())?;
    }
    Ok(tracer.tracing)
}

/// The moving columns of a schema, given for each of its first ones whether it is.
pub fn by_position(schema: &DFSchema, moving: impl IntoIterator<Item = Option<Moving>>) -> HashMap<Column, Moving> {
    schema.columns().into_iter().zip(moving).filter_map(|(column, moving)| Some((column, moving?))).collect()
}

impl Tracer<'_> {
    pub fn plan(&mut self, plan: &LogicalPlan) -> Traceable<Traced> {
        let sites = sites_in_plan(plan);
        if sites.is_empty() {
            return Ok(Traced::fixed(plan.clone()));
        }
        let traced = self.node(plan, &sites).and_then(|traced| Ok(traced.settled()?.in_order_of(plan)?));
        traced.map_err(|Untraceable(culprits)| Untraceable(if culprits.is_empty() { sites } else { culprits }))
    }

    /// `sites` are all those in the node and below it.
    fn node(&mut self, node: &LogicalPlan, sites: &SiteSet) -> Traceable<Traced> {
        match node {
            LogicalPlan::Filter(filter) => {
                let input = self.plan(&filter.input)?;
                self.filter(input, &filter.predicate)
            }
            LogicalPlan::Projection(projection) => self.projection(node, projection),
            LogicalPlan::SubqueryAlias(alias) => {
                let mut traced = self.plan(&alias.input)?;
                let moving: Vec<_> =
                    all_columns(&traced.plan).iter().map(|column| traced.moving_column(column).cloned()).collect();
                traced.plan =
                    LogicalPlan::SubqueryAlias(SubqueryAlias::try_new(Arc::new(traced.plan), alias.alias.clone())?);
                traced.moving = by_position(traced.plan.schema(), moving);
                Ok(traced)
            }
            LogicalPlan::Sort(sort) if sort.fetch.is_none() => self.plan(&sort.input),
            LogicalPlan::Window(window) => {
                let mut traced = self.plan(&window.input)?;
                let width = traced.plan.schema().fields().len();
                traced.plan = LogicalPlan::Window(Window::try_new(window.window_expr.clone(), Arc::new(traced.plan))?);
                let results = traced.plan.schema().columns().split_off(width);
                traced
                    .moving
                    .extend(results.into_iter().map(|result| (result, Moving { sites: sites.clone(), total: None })));
                Ok(traced)
            }
            LogicalPlan::Unnest(unnest) => {
                let mut traced = self.plan(&unnest.input)?;
                traced.require_fixed(&unnest.exec_columns.iter().cloned().map(Expr::Column).collect::<Vec<_>>())?;
                traced.plan = unnest_with_options(traced.plan, unnest.exec_columns.clone(), unnest.options.clone())?;
                Ok(traced)
            }
            LogicalPlan::Union(union) => {
                let branches = union.inputs.iter().map(|input| self.plan(input)).collect::<Traceable<_>>()?;
                self.union(branches, &union.schema)
            }
            LogicalPlan::Join(join) => self.join(join),
            LogicalPlan::Distinct(Distinct::All(input)) => self.distinct(input),
            LogicalPlan::Aggregate(aggregate) => self.aggregate(node, aggregate, sites),
            _ => Err(Untraceable(sites.clone())),
        }
    }

    pub fn filter(&mut self, mut traced: Traced, condition: &Expr) -> Traceable<Traced> {
        let moves = |term: &Expr| !traced.sites_behind(term).is_empty();
        let moving: Vec<&Expr> = split_conjunction(condition).into_iter().filter(|term| moves(term)).collect();
        if let Some(fixed) = conjunction(fixed_terms(condition, &moves)) {
            traced.plan = LogicalPlan::Filter(Filter::try_new(fixed, Arc::new(traced.plan))?);
        }
        for term in moving {
            let holds = self.truth(&mut traced, term, true)?;
            traced.require(holds);
        }
        Ok(traced)
    }

    fn projection(&mut self, node: &LogicalPlan, projection: &Projection) -> Traceable<Traced> {
        let mut traced = self.plan(&projection.input)?;
        let names = NamePreserver::new(node);
        let mut exprs = Vec::new();
        let mut moving = Vec::new();
        for expr in &projection.expr {
            let (expr, moves) = match self.resolve(&mut traced, expr) {
                Ok(resolved) => (names.save(expr).restore(resolved), None),
                // It only matters if something reads it.
                Err(_) => {
                    let total = traced
                        .moving_column(without_widening(expr, traced.plan.schema()))
                        .and_then(|moving| moving.total.clone());
                    (expr.clone(), Some(Moving { sites: traced.sites_behind(expr), total }))
                }
            };
            exprs.push(expr);
            moving.push(moves);
        }
        let mut traced = traced.settled()?;
        traced.plan = select_and_keep(traced.plan, exprs, &traced.carried)?;
        traced.moving = by_position(traced.plan.schema(), moving);
        Ok(traced)
    }

    /// All the rows of some plans, whose own columns become those of `schema`.
    pub fn union(&mut self, branches: Vec<Traced>, schema: &DFSchema) -> Traceable<Traced> {
        let mut alternatives = Vec::new();
        let mut settled = Vec::new();
        let mut moving = vec![SiteSet::new(); schema.fields().len()];
        for mut branch in branches {
            // The other branches' rows have NULL here.
            alternatives.push(Presence::All(vec![self.flag(&mut branch, lit(true)), branch.presence.clone()]));
            moving
                .iter_mut()
                .zip(branch.own_columns())
                .for_each(|(sites, column)| sites.extend(branch.moving_sites(&column)));
            settled.push(branch.settled()?);
        }
        let mut nulls = Vec::new();
        for branch in &settled {
            for name in &branch.carried {
                let data_type = column(&branch.plan, name)?.get_type(branch.plan.schema())?;
                nulls.push((name.clone(), lit(ScalarValue::try_from(data_type)?)));
            }
        }
        let mut inputs = Vec::new();
        for branch in &settled {
            let own = branch.own_columns().into_iter().enumerate().map(|(at, column)| column.alias(format!("#{at}")));
            let carried =
                nulls.iter().map(|(name, null)| column(&branch.plan, name).unwrap_or(null.clone()).alias(name));
            inputs.push(Arc::new(select(branch.plan.clone(), own.chain(carried).collect())?));
        }
        let all = LogicalPlan::Union(Union::try_new_with_loose_types(inputs)?);
        let named = all_columns(&all)
            .into_iter()
            .zip(schema.iter())
            .map(|(column, (table, field))| column.alias_qualified(table.cloned(), field.name()));
        let carried: Vec<String> = nulls.into_iter().map(|(name, _)| name).collect();
        let mut traced = Traced::fixed(select_and_keep(all.clone(), named.collect(), &carried)?);
        traced.presence = Presence::Any(alternatives);
        traced.carried = carried;
        traced.moving = by_position(
            schema,
            moving.into_iter().map(|sites| (!sites.is_empty()).then_some(Moving { sites, total: None })),
        );
        traced.copies = settled.iter().map(|branch| branch.copies).max().unwrap_or(1);
        Ok(traced)
    }
}
