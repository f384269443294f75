//! The **loosened** query, in which every `AND` term that a repair could change is left out.

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, Result};
use datafusion::logical_expr::{Distinct, Expr, JoinType, LogicalPlan};

use super::decorrelate::outer_columns;
use super::effect::{Effect, each_effect};
use super::marker::{Marker, SiteSet, each_marker, each_marker_in_plan, subquery_of, unmarked, without_terms};
use crate::syntax::Constrained;

/// What a repair may change: some sites, and every `$name`.
pub struct Movable {
    sites: SiteSet,
    ctes: Vec<String>,
}

impl Movable {
    pub fn new(statement: &Constrained, sites: SiteSet) -> Self {
        let ctes = statement.query.with.iter().flat_map(|with| &with.cte_tables);
        Self { sites, ctes: ctes.map(|cte| cte.alias.name.value.clone()).collect() }
    }

    fn has(&self, marker: Marker) -> bool {
        match marker {
            Marker::Site { site, .. } => self.sites.contains(&site),
            Marker::Named(_) => true,
        }
    }

    /// Whether a term holds something movable. One that only reads it in a CTE does not, if it
    /// admits the most where that CTE is loosened.
    pub fn is_in(&self, term: &Expr) -> bool {
        let mut found = false;
        each_marker(term, &self.ctes, &mut |marker| found |= self.has(marker));
        each_effect(term, &mut |marker, effect| found |= self.has(marker) && effect != Effect::Grows);
        found
    }

    fn is_in_plan(&self, plan: &LogicalPlan) -> bool {
        let mut found = false;
        each_marker_in_plan(plan, &[], &mut |marker| found |= self.has(marker));
        found
    }

    pub fn loosen(&self, plan: LogicalPlan) -> Result<LogicalPlan> {
        self.leave_out(plan, &|_, term| self.is_in(term))
    }

    /// The plan of the **pool**, which must have the rows of every candidate. So the terms go too that
    /// read a column which moves, as `lab IS NULL` does after a `LEFT JOIN` with a movable `ON`.
    pub fn pool(&self, plan: LogicalPlan) -> Result<LogicalPlan> {
        self.leave_out(plan, &|node, term| self.is_in(term) || reads_any(term, &self.moving_inputs(node)))
    }

    fn leave_out(&self, plan: LogicalPlan, goes: &dyn Fn(&LogicalPlan, &Expr) -> bool) -> Result<LogicalPlan> {
        let loosened = plan.transform_down_with_subqueries(|mut node| {
            loop {
                let looser = match &node {
                    // Without its terms it might never end.
                    LogicalPlan::RecursiveQuery(_) => return Ok(Transformed::new(node, true, TreeNodeRecursion::Jump)),
                    // An `EXCEPT` is a term in all but its syntax.
                    LogicalPlan::Join(join) if join.join_type == JoinType::LeftAnti && self.is_in_plan(&join.right) => {
                        (*join.left).clone()
                    }
                    _ => without_terms(node.clone(), &|term| goes(&node, term))?,
                };
                if looser == node {
                    return Ok(Transformed::yes(node));
                }
                // It may be the node's input, which the walk would not stop at again.
                node = looser;
            }
        });
        unmarked(loosened?.data)
    }

    /// Whether an expression over a plan's rows can have other values in another candidate.
    pub fn moves(&self, expr: &Expr, rows: &LogicalPlan) -> bool {
        self.is_moved(expr, &self.moving_columns(rows))
    }

    fn is_moved(&self, expr: &Expr, moving: &[Column]) -> bool {
        let mut found = reads_any(expr, moving);
        each_marker(expr, &[], &mut |marker| found |= self.has(marker));
        found
    }

    fn moving_inputs(&self, node: &LogicalPlan) -> Vec<Column> {
        node.inputs().into_iter().flat_map(|input| self.moving_columns(input)).collect()
    }

    /// The columns in which one row can have other values in another candidate.
    fn moving_columns(&self, plan: &LogicalPlan) -> Vec<Column> {
        if !self.is_in_plan(plan) {
            return Vec::new();
        }
        let own = plan.schema().columns();
        let those =
            |moves: &dyn Fn(usize) -> bool| (0..own.len()).filter(|&at| moves(at)).map(|at| own[at].clone()).collect();
        let mut inputs = self.moving_inputs(plan);
        match plan {
            LogicalPlan::Projection(projection) => those(&|at| self.is_moved(&projection.expr[at], &inputs)),
            LogicalPlan::Aggregate(aggregate) => {
                those(&|at| aggregate.group_expr.get(at).is_none_or(|key| self.is_moved(key, &inputs)))
            }
            LogicalPlan::Window(window) => {
                those(&|at| at >= window.input.schema().fields().len() || inputs.contains(&own[at]))
            }
            LogicalPlan::Distinct(Distinct::On(first)) => those(&|at| !first.on_expr.contains(&first.select_expr[at])),
            LogicalPlan::SubqueryAlias(_) | LogicalPlan::Union(_) => those(&|at| {
                plan.inputs().iter().any(|input| inputs.contains(&input.schema().qualified_field(at).into()))
            }),
            LogicalPlan::Join(join) => {
                let is_on_moved = join.filter.iter().any(|condition| self.is_moved(condition, &inputs));
                let pads = [(&join.left, JoinType::Right), (&join.right, JoinType::Left)];
                for (side, _) in
                    pads.into_iter().filter(|(_, outer)| [*outer, JoinType::Full].contains(&join.join_type))
                {
                    inputs.extend(side.schema().columns().into_iter().filter(|_| is_on_moved || self.is_in_plan(side)));
                }
                inputs
            }
            _ => inputs,
        }
    }
}

fn reads_any(expr: &Expr, columns: &[Column]) -> bool {
    let is_one = |part: &Expr| part.try_as_col().is_some_and(|column| columns.contains(column));
    let in_subquery =
        |part: &Expr| subquery_of(part).is_some_and(|inner| outer_columns(&inner.outer_ref_columns).iter().any(is_one));
    !columns.is_empty() && expr.exists(|part| Ok(is_one(part) || in_subquery(part))).unwrap_or(true)
}
