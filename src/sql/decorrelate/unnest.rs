//! Takes the subqueries out of each node of a plan, from the outermost in.

use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, Result, Spans, not_impl_err, plan_err};
use datafusion::logical_expr::utils::split_conjunction_owned;
use datafusion::logical_expr::{Expr, Join, JoinType, LogicalPlan, LogicalPlanBuilder, Subquery};

use super::bindings::Bindings;
use super::once::repeatable;
use super::references::{has, is_correlated, outer_columns, outer_references, references_in, seen_from_within};
use crate::sql::columns::{all_columns, filter, join_on, join_terms, rewrite_expressions, select, subquery_of};
use crate::sql::errors::may_fail;
use crate::sql::optimiser::factored;

/// The plan with joins for its subqueries. One that is a single value for all rows may stay, as DataFusion runs that first.
pub fn unnest(plan: LogicalPlan, options: &ConfigOptions) -> Result<LogicalPlan> {
    let is_nested = |node: &LogicalPlan| Ok(matches!(node, LogicalPlan::Subquery(_)) || has_subqueries(node));
    if !plan.exists(is_nested)? {
        return Ok(plan);
    }
    let keeps_scalars = options.optimizer.enable_physical_uncorrelated_scalar_subquery;
    Unnester { options, keeps_scalars, names: 0 }.plan(plan)
}

pub fn has_subqueries(node: &LogicalPlan) -> bool {
    node.apply_subqueries(|_| Ok(TreeNodeRecursion::Stop)).is_ok_and(|found| found == TreeNodeRecursion::Stop)
}

pub fn has_subquery(expr: &Expr) -> bool {
    expr.exists(|part| Ok(subquery_of(part).is_some())).unwrap_or(true)
}

/// Rewrites one plan. What it is given has no outer references left.
pub struct Unnester<'a> {
    options: &'a ConfigOptions,
    /// Whether a subquery that is one value for all rows is left to DataFusion.
    pub keeps_scalars: bool,
    /// How many names it has made.
    names: usize,
}

impl Unnester<'_> {
    pub fn name(&mut self) -> String {
        self.names += 1;
        format!("#subquery{}", self.names)
    }

    pub fn plan(&mut self, node: LogicalPlan) -> Result<LogicalPlan> {
        let node = match node {
            LogicalPlan::Subquery(lateral) => return self.plan(Arc::unwrap_or_clone(lateral.subquery)),
            LogicalPlan::Join(join) => return self.join(join),
            other => other.map_children(|input| self.plan(input).map(Transformed::yes))?.data,
        };
        match node {
            _ if !has_subqueries(&node) => Ok(node),
            LogicalPlan::Filter(node) => {
                self.filter(Arc::unwrap_or_clone(node.input), split_conjunction_owned(factored(node.predicate)?))
            }
            _ => self.expressions(node),
        }
    }

    /// The bindings of a subquery over `outer`, and what `bind` makes with them.
    pub fn bound(
        &mut self,
        outer: &mut LogicalPlan,
        subquery: &LogicalPlan,
        bind: impl FnOnce(&Bindings) -> Result<LogicalPlan>,
    ) -> Result<(Bindings, LogicalPlan)> {
        let columns = outer_columns(&outer_references(subquery));
        if let Some(lost) = columns.iter().filter_map(Expr::try_as_col).find(|column| !has(outer.schema(), column)) {
            return plan_err!("column \"{}\" must appear in the GROUP BY", lost.name);
        }
        let pinned = repeatable(outer.clone(), self.options, &mut || self.name())?;
        let names = columns.iter().map(|_| self.name()).collect();
        let bindings = Bindings::new(pinned.clone(), columns, names)?;
        // It must not fail for a value that no outer row has.
        let bindings = if may_fail(subquery) { bindings } else { bindings.or_more() };
        let rows = bind(&bindings)?;
        if rows.exists(|node| Ok(*node == bindings.plan))? {
            *outer = pinned;
        }
        Ok((bindings, self.plan(rows)?))
    }

    /// A node whose subqueries have become columns of its input.
    fn expressions(&mut self, node: LogicalPlan) -> Result<LogicalPlan> {
        let columns = all_columns(&node);
        let own_input = node.inputs().first().map(|&input| input.clone());
        let mut input = own_input.clone().map_or_else(|| LogicalPlanBuilder::empty(true).build(), Ok)?;
        let width = input.schema().fields().len();
        let node = rewrite_expressions(node, &mut |expr| self.values(&mut input, expr))?;
        if input.schema().fields().len() == width {
            return Ok(node);
        }
        if own_input.is_none() || matches!(node, LogicalPlan::Limit(_)) {
            return not_impl_err!("this subquery in VALUES or LIMIT");
        }
        let node = node.map_children(|_| Ok(Transformed::yes(input.clone())))?.data.recompute_schema()?;
        if node.schema().fields().len() == columns.len() { Ok(node) } else { select(node, columns) }
    }

    /// The terms that need no join come first, so that fewer rows ask their subqueries.
    fn filter(&mut self, input: LogicalPlan, terms: Vec<Expr>) -> Result<LogicalPlan> {
        let columns = all_columns(&input);
        let (nested, plain): (Vec<Expr>, Vec<Expr>) = terms.into_iter().partition(has_subquery);
        let mut rows = filter(input, plain)?;
        for term in nested {
            rows = self.rows_where(rows, term)?;
        }
        if rows.schema().fields().len() == columns.len() { Ok(rows) } else { select(rows, columns) }
    }

    fn join(&mut self, join: Join) -> Result<LogicalPlan> {
        let columns = all_columns(&LogicalPlan::Join(join.clone()));
        let (nested, mut terms): (Vec<Expr>, Vec<Expr>) = join_terms(&join).into_iter().partition(has_subquery);
        let mut left = self.plan((*join.left).clone())?;
        if nested.is_empty() && !is_correlated(&join.right) {
            let right = self.plan((*join.right).clone())?;
            return Ok(LogicalPlan::Join(Join { left: Arc::new(left), right: Arc::new(right), ..join }));
        }
        let mut right = match is_correlated(&join.right) {
            true => {
                let (bindings, rows) = self.bound(&mut left, &join.right, |bindings| bindings.apply(&join.right))?;
                terms.extend(bindings.matching(&rows)?);
                rows
            }
            false => self.plan((*join.right).clone())?,
        };
        if join.join_type == JoinType::Inner {
            return select(self.filter(join_on(left, right, JoinType::Inner, terms)?, nested)?, columns);
        }
        let mut of_pairs = Vec::new();
        for term in nested {
            let term = self.on_either_side(term, [&mut left, &mut right])?;
            if term.exists(|part| Ok(reads_columns(part)))? { of_pairs.push(term) } else { terms.push(term) }
        }
        if of_pairs.is_empty() {
            return select(join_on(left, right, join.join_type, terms)?, columns);
        }
        // The whole condition picks a row's matches, as a lateral subquery would.
        let (kept, other, join_type) = match join.join_type {
            JoinType::Full => return not_impl_err!("a subquery that reads both sides of a FULL JOIN"),
            JoinType::Right | JoinType::RightSemi | JoinType::RightAnti => (right, left, join.join_type.swap()),
            _ => (left, right, join.join_type),
        };
        let terms = terms.into_iter().chain(of_pairs).map(|term| seen_from_within(term, kept.schema()));
        let matches = filter(other, terms.collect::<Result<Vec<_>>>()?)?;
        let outer_ref_columns = outer_references(&matches);
        let lateral = Subquery { subquery: Arc::new(matches), outer_ref_columns, spans: Spans::new() };
        select(self.plan(join_on(kept, LogicalPlan::Subquery(lateral), join_type, [])?)?, columns)
    }

    /// A join's term, with each subquery that reads only one side as a column of that side.
    fn on_either_side(&mut self, term: Expr, mut sides: [&mut LogicalPlan; 2]) -> Result<Expr> {
        let placed = term.transform_up(|part| {
            if subquery_of(&part).is_none() {
                return Ok(Transformed::no(part));
            }
            let read = columns_read(&part);
            match sides.iter_mut().find(|side| read.iter().all(|column| has(side.schema(), column))) {
                Some(side) => self.value(side, part).map(Transformed::yes),
                None => Ok(Transformed::no(part)),
            }
        });
        Ok(placed?.data)
    }
}

/// The columns of its node's inputs that an expression reads, itself or in its subqueries.
fn columns_read(expr: &Expr) -> Vec<Column> {
    let referred = outer_columns(&references_in(expr, &|_| false));
    referred.iter().filter_map(Expr::try_as_col).chain(expr.column_refs()).cloned().collect()
}

/// Whether it is a subquery whose value depends on the row.
fn reads_columns(expr: &Expr) -> bool {
    subquery_of(expr).is_some() && !columns_read(expr).is_empty()
}
