//! A query with what a repair could change left out, to three extents.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{Distinct, Expr, Join, JoinType, LogicalPlan, RecursiveQuery};

use super::marker::{join_conditions, unmarked, without_terms};
use super::movable::{Movable, reads_any};
use crate::sql::columns::select;
use crate::sql::{lenient, outer_columns};

/// How much is left out. Each leaves out more than the one before.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Extent {
    /// The **loosened** query lacks every `AND` term that holds a repairable predicate or reads a `$name`.
    Loosened,
    /// The **pool** must have the rows of every candidate. So a `LIMIT` over rows that move goes too, and so does a
    /// term that reads a moving column, as `lab IS NULL` does after a `LEFT JOIN` with a movable `ON`.
    Pool,
    /// The pool has one row for each key of a `DISTINCT ON`. This has every row that could be that one.
    Widest,
}

impl Movable {
    /// The plan has no markers.
    pub fn loosen(&self, plan: LogicalPlan, extent: Extent) -> Result<LogicalPlan> {
        let loosened = self.with_lenient_moves(plan)?.transform_down_with_subqueries(|mut node| {
            loop {
                let looser = match &node {
                    LogicalPlan::RecursiveQuery(query) => {
                        let node = LogicalPlan::RecursiveQuery(self.with_looser_start(query, extent)?);
                        return Ok(Transformed::new(node, true, TreeNodeRecursion::Jump));
                    }
                    _ => self.loosen_node(node.clone(), extent)?,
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

    /// A filter or a join without the terms that are not fixed. Its inputs stay as they are.
    pub fn with_fixed_terms(&self, clause: LogicalPlan) -> Result<LogicalPlan> {
        let goes = self.going_terms(&clause, Extent::Loosened);
        without_terms(clause, &goes)
    }

    /// Which of a node's terms are left out.
    fn going_terms(&self, node: &LogicalPlan, extent: Extent) -> impl Fn(&Expr) -> bool + use<'_> {
        let followed = if extent == Extent::Loosened { self.values_of_names() } else { self.clone() };
        let has_terms = matches!(node, LogicalPlan::Filter(_) | LogicalPlan::Join(_));
        let moving = if has_terms { followed.moving_inputs(node) } else { Vec::new() };
        move |term| {
            let has_moving_members = |part: &Expr| {
                Ok(
                    matches!(part, Expr::InSubquery(test) if !followed.moving_columns(&test.subquery.subquery).is_empty()),
                )
            };
            self.is_in(term) || reads_any(term, &moving) || term.exists(has_moving_members).unwrap_or(true)
        }
    }

    fn loosen_node(&self, node: LogicalPlan, extent: Extent) -> Result<LogicalPlan> {
        let goes = self.going_terms(&node, extent);
        match &node {
            // An `EXCEPT` is a term in all but its syntax.
            LogicalPlan::Join(join)
                if join.join_type == JoinType::LeftAnti
                    && (self.is_in_plan(&join.right) || join_conditions(join).any(&goes)) =>
            {
                Ok((*join.left).clone())
            }
            LogicalPlan::Join(join) if outer_columns(&join.right.all_out_ref_exprs()).iter().any(&goes) => {
                let right = Arc::new(without_lateral_terms((*join.right).clone(), &goes)?);
                without_terms(LogicalPlan::Join(Join { right, ..join.clone() }), &goes)
            }
            LogicalPlan::Limit(limit) if extent >= Extent::Pool && self.is_in_plan(&node) => Ok((*limit.input).clone()),
            LogicalPlan::Distinct(Distinct::On(first)) if extent >= Extent::Widest && self.is_in_plan(&node) => {
                select((*first.input).clone(), first.select_expr.clone())
            }
            _ => without_terms(node, &goes),
        }
    }

    /// The part that is repeated keeps its terms, as it might never end without them.
    fn with_looser_start(&self, query: &RecursiveQuery, extent: Extent) -> Result<RecursiveQuery> {
        let start = (*query.static_term).clone();
        let static_term = Arc::new(if extent >= Extent::Pool { self.loosen(start, extent)? } else { start });
        Ok(RecursiveQuery { static_term, ..query.clone() })
    }

    /// What moves may come to a value here that fails, as a sum of 0 does as a divisor. That is a failure of the
    /// candidates that have this value, and no reason to end the statement.
    pub fn with_lenient_moves(&self, plan: LogicalPlan) -> Result<LogicalPlan> {
        let rewritten = plan.transform_up_with_subqueries(|node| {
            if !matches!(node, LogicalPlan::Projection(_) | LogicalPlan::Filter(_)) {
                return Ok(Transformed::no(node));
            }
            let moving = self.moving_inputs(&node);
            let schema = merge_schema(&node.inputs());
            let names = NamePreserver::new(&node);
            node.map_expressions(|expr| {
                if !self.is_moved(&expr, &moving) {
                    return Ok(Transformed::no(expr));
                }
                let name = names.save(&expr);
                let rewritten = expr.transform_up(|part| {
                    Ok(Transformed::yes(if self.is_moved(&part, &moving) { lenient(part, &schema) } else { part }))
                });
                Ok(rewritten?.update_data(|expr| name.restore(expr)))
            })
        });
        Ok(rewritten?.data)
    }
}

/// The right side of a lateral join, without the terms that read a column of the left side which `goes`.
fn without_lateral_terms(side: LogicalPlan, goes: &dyn Fn(&Expr) -> bool) -> Result<LogicalPlan> {
    let reads_one = |term: &Expr| {
        term.exists(|part| Ok(outer_columns(std::slice::from_ref(part)).iter().any(goes))).unwrap_or(true)
    };
    Ok(side.transform_up(|node| without_terms(node, &reads_one).map(Transformed::yes))?.data)
}
