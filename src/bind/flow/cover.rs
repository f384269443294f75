//! Finds queries that **cover** a predicate's subject: they have every value that it takes in any candidate.
//!
//! A subject that does not move is covered by its values on the widest rows. One that moves is followed down the plan, to
//! the branches of a `CASE`, the argument of a `min` or `max`, or the rows that bound a count or a sum.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, Result};
use datafusion::functions_aggregate::expr_fn::sum;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{Aggregate, Distinct, Expr, JoinType, LogicalPlan, Window, lit, try_cast, when};

use super::loosen::Extent;
use super::marker::{named, unmarked};
use super::movable::{AggregateColumn, Movable, aggregate_column};
use crate::bind::constraint::without_widening;
use crate::sql::columns::{all_columns, select};
use crate::sql::{Domain, is_correlated, lenient, unguarded};

/// The window functions whose values are at most the number of rows in their partition.
const RANKINGS: [&str; 3] = ["row_number", "rank", "dense_rank"];

/// Some of the values that a subject may take. Every column is of the subject's domain.
pub enum Cover {
    /// Those in this plan.
    Values(LogicalPlan),
    /// All from the least in this plan to the greatest.
    Range(LogicalPlan),
}

/// Covers one subject.
pub struct Coverer<'a> {
    pub movable: &'a Movable,
    pub domain: &'a Domain,
}

impl Coverer<'_> {
    /// `rows` still have their markers, and may refer to an outer query. `None` if only the candidates can tell.
    pub fn cover(&self, subject: &Expr, rows: LogicalPlan) -> Option<Vec<Cover>> {
        self.of_expr(subject, &with_moving_references(rows).ok()?)
    }

    fn of_expr(&self, expr: &Expr, rows: &LogicalPlan) -> Option<Vec<Cover>> {
        if !self.movable.moves(expr, rows) {
            let values = select(self.widest(rows)?, vec![self.typed(expr, rows)?.alias("#value")]).ok()?;
            return Some(vec![Cover::Values(standing_alone(values)?)]);
        }
        match bare(expr, rows) {
            Expr::Column(column) => self.of_column(column, rows),
            Expr::ScalarSubquery(subquery) => {
                self.cover(all_columns(&subquery.subquery).first()?, (*subquery.subquery).clone())
            }
            case @ Expr::Case(_) => all(branches(case, rows).into_iter().map(|branch| self.of_expr(branch, rows))),
            _ => None,
        }
    }

    fn of_column(&self, column: &Column, rows: &LogicalPlan) -> Option<Vec<Cover>> {
        let at = rows.schema().index_of_column(column).ok()?;
        match rows {
            LogicalPlan::Projection(projection) => self.of_expr(&projection.expr[at], &projection.input),
            LogicalPlan::Distinct(Distinct::On(first)) => self.of_expr(&first.select_expr[at], &first.input),
            LogicalPlan::SubqueryAlias(_) | LogicalPlan::Union(_) => {
                all(rows.inputs().into_iter().map(|input| self.of_expr(&all_columns(input)[at], input)))
            }
            LogicalPlan::Aggregate(aggregate) => self.of_aggregate(aggregate, at),
            LogicalPlan::Window(window) if let Some(call) = at.checked_sub(window.input.schema().fields().len()) => {
                self.of_window(window, call)
            }
            LogicalPlan::Filter(_)
            | LogicalPlan::Sort(_)
            | LogicalPlan::Limit(_)
            | LogicalPlan::Distinct(_)
            | LogicalPlan::Window(_)
            | LogicalPlan::Join(_) => {
                let input = rows.inputs().into_iter().find(|input| input.schema().has_column(column))?;
                self.cover(&Expr::Column(column.clone()), input.clone())
            }
            _ => None,
        }
    }

    fn of_aggregate(&self, aggregate: &Aggregate, at: usize) -> Option<Vec<Cover>> {
        let rows = &*aggregate.input;
        match aggregate_column(aggregate, at)? {
            AggregateColumn::Key(key) => self.of_expr(key, rows),
            AggregateColumn::Call(call) => {
                let Expr::AggregateFunction(call) = bare(call, rows) else { return None };
                self.of_call(call.func.name(), &call.params.args, &aggregate.group_expr, rows)
            }
        }
    }

    fn of_window(&self, window: &Window, call: usize) -> Option<Vec<Cover>> {
        let Expr::WindowFunction(call) = bare(&window.window_expr[call], &window.input) else { return None };
        let name = if RANKINGS.contains(&call.fun.name()) { "count" } else { call.fun.name() };
        self.of_call(name, &call.params.args, &call.params.partition_by, &window.input)
    }

    /// An aggregate function over some of the rows that agree on `keys`.
    fn of_call(&self, name: &str, arguments: &[Expr], keys: &[Expr], rows: &LogicalPlan) -> Option<Vec<Cover>> {
        match (name, arguments) {
            ("min" | "max", [argument]) => self.of_expr(argument, rows),
            ("count", _) => self.of_sum(&lit(1), keys, rows),
            ("sum", [argument]) => self.of_sum(argument, keys, rows),
            _ => None,
        }
    }

    /// A sum of some rows lies between that of the negative values and that of the positive ones.
    fn of_sum(&self, summand: &Expr, keys: &[Expr], rows: &LogicalPlan) -> Option<Vec<Cover>> {
        let summands = branches(summand, rows);
        let is_steady = |expr: &Expr| !self.movable.moves(expr, rows);
        if !matches!(self.domain, Domain::Exact(_))
            || !summands.iter().copied().all(is_steady)
            || self.has_node(rows, Self::may_gain_copies)
        {
            return None;
        }
        let mut sums = Vec::new();
        for (name, is_of_side) in [("#least", Expr::lt as fn(Expr, Expr) -> Expr), ("#most", Expr::gt)] {
            let of_side = |summand: &&Expr| {
                let value = self.typed(summand, rows)?;
                when(is_of_side(value.clone(), lit(0)), value).otherwise(lit(0)).ok()
            };
            let terms: Vec<Expr> = summands.iter().map(of_side).collect::<Option<_>>()?;
            sums.push(sum(terms.into_iter().reduce(|total, term| total + term)?).alias(name));
        }
        // With fewer keys the groups are only larger.
        let keys = keys.iter().filter(|key| key.try_as_col().is_some() && is_steady(key)).cloned().collect();
        let groups = LogicalPlan::Aggregate(Aggregate::try_new(Arc::new(self.widest(rows)?), keys, sums).ok()?);
        let ends = all_columns(&groups).into_iter().rev().take(2).map(|end| try_cast(end, self.domain.data_type()));
        let ends = ends.enumerate().map(|(at, end)| end.alias(format!("#end{at}"))).collect();
        Some(vec![Cover::Range(standing_alone(select(groups, ends).ok()?)?)])
    }

    /// It is evaluated on rows that the query may keep from it.
    fn typed(&self, expr: &Expr, rows: &LogicalPlan) -> Option<Expr> {
        let expr = expr.clone().unalias().transform_up(|part| Ok(Transformed::yes(lenient(part, rows.schema()))));
        Some(try_cast(expr.ok()?.data, self.domain.data_type()))
    }

    /// `None` if a candidate may have rows that even these lack.
    fn widest(&self, rows: &LogicalPlan) -> Option<LogicalPlan> {
        let widest = self.movable.loosen(rows.clone(), Extent::Widest).ok();
        widest.filter(|_| !self.has_node(rows, Self::may_make_rows))
    }

    fn has_node(&self, rows: &LogicalPlan, test: fn(&Self, &LogicalPlan) -> bool) -> bool {
        let search = rows.apply_with_subqueries(|node| {
            Ok(if test(self, node) { TreeNodeRecursion::Stop } else { TreeNodeRecursion::Continue })
        });
        !search.is_ok_and(|ending| ending == TreeNodeRecursion::Continue)
    }

    fn may_make_rows(&self, node: &LogicalPlan) -> bool {
        match node {
            LogicalPlan::RecursiveQuery(query) => {
                self.movable.is_in_plan(&query.recursive_term) || !self.movable.moving_columns(node).is_empty()
            }
            LogicalPlan::Unnest(unnest) => {
                unnest.exec_columns.iter().any(|list| self.movable.moves(&Expr::Column(list.clone()), &unnest.input))
            }
            _ => false,
        }
    }

    /// Whether rows that are one in the widest query may be several in a candidate.
    fn may_gain_copies(&self, node: &LogicalPlan) -> bool {
        match node {
            LogicalPlan::Distinct(Distinct::All(input)) => !self.movable.moving_columns(input).is_empty(),
            LogicalPlan::Aggregate(aggregate) => {
                aggregate.group_expr.iter().any(|key| self.movable.moves(key, &aggregate.input))
            }
            LogicalPlan::Join(join) => join.join_type == JoinType::Full && self.movable.is_in_plan(node),
            _ => false,
        }
    }
}

/// Without the markers of sites that are not free. `None` if it cannot be run by itself.
fn standing_alone(plan: LogicalPlan) -> Option<LogicalPlan> {
    unmarked(plan).ok().filter(|plan| !is_correlated(plan))
}

fn all(parts: impl Iterator<Item = Option<Vec<Cover>>>) -> Option<Vec<Cover>> {
    Some(parts.collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
}

/// An expression without what leaves its value as it is.
fn bare<'e>(expr: &'e Expr, rows: &LogicalPlan) -> &'e Expr {
    without_widening(unguarded(expr), rows.schema())
}

/// The expressions among which a `CASE` chooses. Any other expression is its own one branch.
fn branches<'e>(expr: &'e Expr, rows: &LogicalPlan) -> Vec<&'e Expr> {
    let Expr::Case(case) = bare(expr, rows) else { return vec![expr] };
    let results = case.when_then_expr.iter().map(|(_, then)| then).chain(&case.else_expr);
    results.flat_map(|result| branches(result, rows)).collect()
}

/// An outer query's column differs from one of its rows to the next, as a `$name` does between candidates.
fn with_moving_references(rows: LogicalPlan) -> Result<LogicalPlan> {
    if !is_correlated(&rows) {
        return Ok(rows);
    }
    let marked = rows.transform_up(|node| {
        let names = NamePreserver::new(&node);
        node.map_expressions(|expr| {
            let name = names.save(&expr);
            let marked = expr.transform_up(|part| match part {
                Expr::OuterReferenceColumn(..) => Ok(Transformed::yes(named(part))),
                _ => Ok(Transformed::no(part)),
            });
            Ok(marked?.update_data(|marked| name.restore(marked)))
        })
    });
    Ok(marked?.data)
}
