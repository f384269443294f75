//! Pushes the join with a subquery's bindings down through its nodes.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, Result, not_impl_err};
use datafusion::functions::core::expr_fn::coalesce;
use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::builder::unnest_with_options;
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{
    Aggregate, BinaryExpr, Distinct, DistinctOn, Expr, ExprFunctionExt, ExprSchemable, Limit, LogicalPlan,
    LogicalPlanBuilder, Operator, SortExpr, SubqueryAlias, Union, Window, cast, lit, try_cast,
};

use super::references::{has, is_correlated, outer_columns, outer_references, redirect_in, reference_to};
use crate::sql::columns::{
    all_columns, column, columns_named, cross_join, extend, filter, named_as, null_safe_eq, rewrite_expressions,
    select, select_and_keep, subquery_of,
};
use crate::sql::optimiser::factored;

/// The distinct values of some expressions over an outer query's rows.
#[derive(Clone)]
pub struct Bindings {
    pub exprs: Vec<Expr>,
    /// The column that holds each.
    pub names: Vec<String>,
    pub plan: LogicalPlan,
    /// Whether [`Self::apply`] may also give the rows for values that no outer row has.
    may_exceed: bool,
}

impl Bindings {
    pub fn new(outer: LogicalPlan, exprs: Vec<Expr>, names: Vec<String>) -> Result<Self> {
        let named = exprs.iter().zip(&names).map(|(expr, name)| expr.clone().alias(name)).collect();
        let plan = LogicalPlan::Distinct(Distinct::All(Arc::new(select(outer, named)?)));
        Ok(Self { exprs, names, plan, may_exceed: false })
    }

    /// For a result that is joined with the outer rows anyway. Where the subquery equates each reference with a
    /// value of its own, that value then serves as the binding, and the outer query is not run a second time.
    pub fn or_more(self) -> Self {
        Self { may_exceed: true, ..self }
    }

    /// The column of `plan` that stands for one of the outer query's, if it is bound here.
    pub fn stand_in(&self, outer: &Column, plan: &LogicalPlan) -> Option<Expr> {
        let position = self.exprs.iter().position(|expr| expr.try_as_col() == Some(outer))?;
        column(plan, &self.names[position]).ok()
    }

    /// That column, as a subquery over `plan` refers to it.
    pub fn reference_to_stand_in(&self, outer: &Column, plan: &LogicalPlan) -> Option<Expr> {
        let is_shadowed = has(plan.schema(), outer);
        reference_to(plan.schema(), self.stand_in(outer, plan).filter(|_| !is_shadowed)?.try_as_col()?)
    }

    /// An expression of the subquery, over a plan that has the bindings' columns.
    pub fn substitute(&self, expr: &Expr, plan: &LogicalPlan) -> Result<Expr> {
        redirect_in(expr.clone(), &|outer| self.stand_in(outer, plan), &|outer| self.reference_to_stand_in(outer, plan))
    }

    /// The subquery's rows under every binding, with the bindings' columns. Those come last if it ends in a select list.
    pub fn apply(&self, subquery: &LogicalPlan) -> Result<LogicalPlan> {
        if outer_columns(&outer_references(subquery)).iter().any(|outer| !self.exprs.contains(outer)) {
            return not_impl_err!("a reference to a query further out");
        }
        if self.names.is_empty() { Ok(subquery.clone()) } else { self.push(subquery) }
    }

    pub fn push(&self, node: &LogicalPlan) -> Result<LogicalPlan> {
        if !is_correlated(node) {
            return cross_join(node.clone(), self.plan.clone());
        }
        match node {
            LogicalPlan::Subquery(lateral) => self.push(&lateral.subquery),
            LogicalPlan::Filter(node) => self.filter(&node.input, node.predicate.clone()),
            LogicalPlan::Join(join) => self.join(join),
            LogicalPlan::Limit(limit) => self.limit(limit),
            LogicalPlan::Sort(sort) if sort.fetch.is_none() => self.push(&sort.input),
            LogicalPlan::Aggregate(aggregate) => self.aggregate(aggregate),
            LogicalPlan::Union(union) => {
                self.union(node, union.inputs.iter().map(|branch| self.arranged(self.push(branch)?, branch)))
            }
            LogicalPlan::Values(values) => {
                let row = |row: &Vec<Expr>| {
                    let exprs = row.iter().map(|expr| self.substitute(expr, &self.plan)).collect::<Result<_>>()?;
                    select_and_keep(self.plan.clone(), named_as(exprs, node), &self.names)
                };
                self.union(node, values.values.iter().map(row))
            }
            _ => self.carry(node),
        }
    }

    /// Has a node with one input keep the bindings apart, and pass them on.
    pub fn carry(&self, node: &LogicalPlan) -> Result<LogicalPlan> {
        let [input] = node.inputs()[..] else { return not_impl_err!("an outer reference in a recursive query") };
        let input = self.push(input)?;
        let bound = columns_named(&input, &self.names)?;
        let node = node.clone().map_children(|_| Ok(Transformed::yes(input.clone())))?.data;
        let node = rewrite_expressions(node, &mut |expr| self.substitute(&expr, &input))?;
        Ok(match node {
            LogicalPlan::Projection(node) => select(input, [node.expr, bound].concat())?,
            LogicalPlan::SubqueryAlias(node) => {
                LogicalPlan::SubqueryAlias(SubqueryAlias::try_new(node.input, node.alias)?)
            }
            LogicalPlan::Distinct(Distinct::All(_)) => node,
            LogicalPlan::Distinct(Distinct::On(node)) => {
                let first = bound.iter().map(|key| key.clone().sort(true, false));
                let order = node.sort_expr.map(|order| first.chain(order).collect());
                let [keys, items] = [[bound.clone(), node.on_expr].concat(), [node.select_expr, bound].concat()];
                LogicalPlan::Distinct(Distinct::On(DistinctOn::try_new(keys, items, order, node.input)?))
            }
            LogicalPlan::Aggregate(node) => {
                if node.aggr_expr.iter().any(|call| reads_only(call, &bound)) {
                    return not_impl_err!("an aggregate of an outer query's columns, in a subquery");
                }
                let keys = [node.group_expr, bound].concat();
                LogicalPlan::Aggregate(Aggregate::try_new(node.input, keys, node.aggr_expr)?)
            }
            LogicalPlan::Window(_) => {
                let node = rewrite_expressions(node, &mut |call| partitioned_by(call, &bound))?;
                LogicalPlan::Window(Window::try_new(node.expressions(), Arc::new(input))?)
            }
            LogicalPlan::Unnest(node) => unnest_with_options(input, node.exec_columns, node.options)?,
            _ => return not_impl_err!("a correlated subquery of this shape"),
        })
    }

    pub fn filter(&self, input: &LogicalPlan, condition: Expr) -> Result<LogicalPlan> {
        let condition = factored(condition)?;
        let input = match self.equated(&condition, input) {
            Some(values) if self.may_exceed && !is_correlated(input) => {
                extend(input.clone(), values.into_iter().zip(&self.names).map(|(value, name)| value.alias(name)))?
            }
            _ => self.push(input)?,
        };
        let condition = self.substitute(&condition, &input)?;
        filter(input, [condition])
    }

    /// For each binding, the one value that it can have on a row of `input` that meets a condition.
    fn equated(&self, condition: &Expr, input: &LogicalPlan) -> Option<Vec<Expr>> {
        let equalities = split_conjunction(condition).into_iter().filter_map(|term| match term {
            Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq, right }) => Some([(left, right), (right, left)]),
            _ => None,
        });
        let equalities: Vec<_> = equalities.flatten().collect();
        let is_own = |value: &Expr| {
            let is_foreign = |part: &Expr| Ok(subquery_of(part).is_some());
            !value.contains_outer() && !value.is_volatile() && !value.exists(is_foreign).unwrap_or(true)
        };
        let value_of = |binding: &Expr| {
            equalities.iter().find_map(|(reference, value)| {
                let Expr::OuterReferenceColumn(field, outer) = &***reference else { return None };
                let is_usable = binding.try_as_col() == Some(outer)
                    && is_own(value)
                    && are_alike(&value.get_type(input.schema()).ok()?, field.data_type());
                is_usable.then(|| try_cast((***value).clone(), field.data_type().clone()))
            })
        };
        self.exprs.iter().map(value_of).collect()
    }

    /// Numbers the rows of each binding, and keeps those within the limit.
    fn limit(&self, limit: &Limit) -> Result<LogicalPlan> {
        let order: Vec<SortExpr> = match &*limit.input {
            LogicalPlan::Sort(sort) => sort.expr.clone(),
            // The sort below may need columns that this node drops or renames.
            node @ (LogicalPlan::Projection(_) | LogicalPlan::SubqueryAlias(_)) => {
                let limited =
                    |input| Ok(Transformed::yes(LogicalPlan::Limit(Limit { input: Arc::new(input), ..limit.clone() })));
                return self.push(&node.clone().map_children(limited)?.data);
            }
            LogicalPlan::Distinct(Distinct::On(DistinctOn { sort_expr: Some(_), .. })) => {
                return not_impl_err!("DISTINCT ON with a LIMIT, in a correlated subquery");
            }
            _ => Vec::new(),
        };
        let rows = self.push(&limit.input)?;
        let key = |key: &SortExpr| Ok(key.with_expr(self.substitute(&key.expr, &rows)?));
        let order: Vec<SortExpr> = order.iter().map(key).collect::<Result<_>>()?;
        let name = format!("{} row", self.names[0]);
        let number = row_number().partition_by(columns_named(&rows, &self.names)?);
        let number = if order.is_empty() { number } else { number.order_by(order) }.build()?;
        let numbered = LogicalPlanBuilder::from(rows).window([number.alias(&name)])?.build()?;
        let skipped = limit.skip.as_ref().map_or(lit(0_i64), |skip| coalesce(vec![(**skip).clone(), lit(0_i64)]));
        let place = cast(column(&numbered, &name)?, DataType::Int64) - skipped;
        // `LIMIT NULL` is no limit.
        let is_within = limit.fetch.as_ref().map(|fetch| place.clone().lt_eq((**fetch).clone()).is_not_false());
        self.arranged(filter(numbered, [place.gt(lit(0_i64))].into_iter().chain(is_within))?, &limit.input)
    }

    /// The columns that `original` has, and then the bindings'.
    pub fn arranged(&self, rows: LogicalPlan, original: &LogicalPlan) -> Result<LogicalPlan> {
        select_and_keep(rows, all_columns(original), &self.names)
    }

    /// All the rows of some arranged branches, under the names of `original`.
    pub fn union(
        &self,
        original: &LogicalPlan,
        branches: impl Iterator<Item = Result<LogicalPlan>>,
    ) -> Result<LogicalPlan> {
        let mut branches = branches.map(|branch| branch.map(Arc::new)).collect::<Result<Vec<_>>>()?;
        let all = match branches.len() {
            1 => Arc::unwrap_or_clone(branches.remove(0)),
            _ => LogicalPlan::Union(Union::try_new_with_loose_types(branches)?),
        };
        let own = named_as(all_columns(&all), original);
        select_and_keep(all, own, &self.names)
    }

    /// The same bindings under other names, for the other side of a join.
    pub fn apart(&self) -> Result<Self> {
        let names: Vec<String> = self.names.iter().map(|name| format!("{name}'")).collect();
        let renamed = all_columns(&self.plan).into_iter().zip(&names).map(|(value, name)| value.alias(name));
        let plan = select(self.plan.clone(), renamed.collect())?;
        Ok(Self { names, plan, ..self.clone() })
    }

    /// The condition that a row of `ours` and one of `theirs` have the same binding.
    pub fn same(&self, ours: &LogicalPlan, other: &Self, theirs: &LogicalPlan) -> Result<Vec<Expr>> {
        let pairs = columns_named(ours, &self.names)?.into_iter().zip(columns_named(theirs, &other.names)?);
        Ok(pairs.map(|(ours, theirs)| null_safe_eq(ours, theirs)).collect())
    }

    /// The condition that an outer row has the binding of one of `rows`.
    pub fn matching(&self, rows: &LogicalPlan) -> Result<Vec<Expr>> {
        let pairs = self.exprs.iter().cloned().zip(columns_named(rows, &self.names)?);
        Ok(pairs.map(|(outer, bound)| null_safe_eq(outer, bound)).collect())
    }
}

/// Whether two values of these types are equal just if one, cast to the other's type, is that other.
fn are_alike(one: &DataType, other: &DataType) -> bool {
    one == other || (one.is_integer() && other.is_integer()) || (one.is_string() && other.is_string())
}

/// Whether a call reads columns, and only these. SQL gives such an aggregate to the outer query.
fn reads_only(call: &Expr, columns: &[Expr]) -> bool {
    let read = call.column_refs();
    !read.is_empty() && read.into_iter().all(|read| columns.iter().any(|column| column.try_as_col() == Some(read)))
}

fn partitioned_by(call: Expr, keys: &[Expr]) -> Result<Expr> {
    let partitioned = call.transform_up(|mut part| {
        if let Expr::WindowFunction(window) = &mut part {
            window.params.partition_by.extend_from_slice(keys);
        }
        Ok(Transformed::yes(part))
    });
    Ok(partitioned?.data)
}
