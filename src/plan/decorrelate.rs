//! Turns a correlated subquery into a plan that stands by itself, by joining it with the distinct
//! values that the outer query gives it.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, Result, not_impl_err};
use datafusion::logical_expr::{Aggregate, Distinct, Expr, Filter, Join, JoinType, LogicalPlan, SubqueryAlias};

use super::columns::{column, columns_named, cross_join, join_like, select, select_and_keep};

pub fn is_correlated(plan: &LogicalPlan) -> bool {
    plan.exists(|node| Ok(node.contains_outer_reference())).unwrap_or(true)
}

/// The outer query's columns among some references to them.
pub fn outer_columns(references: &[Expr]) -> Vec<Expr> {
    let column = |reference: &Expr| match reference {
        Expr::OuterReferenceColumn(_, column) => Some(Expr::Column(column.clone())),
        _ => None,
    };
    references.iter().filter_map(column).collect()
}

/// The distinct values of some expressions over an outer query's rows.
pub struct Bindings {
    exprs: Vec<Expr>,
    /// The column that holds each.
    pub names: Vec<String>,
    pub plan: LogicalPlan,
}

impl Bindings {
    pub fn new(outer: LogicalPlan, exprs: Vec<Expr>, names: Vec<String>) -> Result<Self> {
        let named = exprs.iter().zip(&names).map(|(expr, name)| expr.clone().alias(name)).collect();
        let plan = LogicalPlan::Distinct(Distinct::All(Arc::new(select(outer, named)?)));
        Ok(Self { exprs, names, plan })
    }

    /// The column of `plan` that stands for one of the outer query's, if it is bound here.
    pub fn stand_in(&self, outer: &Column, plan: &LogicalPlan) -> Option<Expr> {
        let position = self.exprs.iter().position(|expr| expr.try_as_col() == Some(outer))?;
        column(plan, &self.names[position]).ok()
    }

    /// An expression of the subquery, over a plan that has the bindings' columns.
    pub fn substitute(&self, expr: &Expr, plan: &LogicalPlan) -> Result<Expr> {
        let bound = expr.clone().transform_up(|part| match &part {
            Expr::OuterReferenceColumn(_, outer) => match self.stand_in(outer, plan) {
                Some(own) => Ok(Transformed::yes(own)),
                None => not_impl_err!("a reference to a query further out"),
            },
            _ => Ok(Transformed::no(part)),
        });
        Ok(bound?.data)
    }

    /// The subquery's rows under every binding, each with the bindings' columns after its own.
    pub fn apply(&self, subquery: &LogicalPlan) -> Result<LogicalPlan> {
        if self.names.is_empty() {
            return Ok(subquery.clone());
        }
        if !is_correlated(subquery) {
            return cross_join(subquery.clone(), self.plan.clone());
        }
        let substitute_all = |exprs: &[Expr], input: &LogicalPlan| -> Result<Vec<Expr>> {
            let named = |expr: &Expr| self.substitute(expr, input)?.alias_if_changed(expr.schema_name().to_string());
            exprs.iter().map(|expr| if expr.contains_outer() { named(expr) } else { Ok(expr.clone()) }).collect()
        };
        match subquery {
            LogicalPlan::Filter(filter) => self.filtered(self.apply(&filter.input)?, &filter.predicate),
            LogicalPlan::Projection(projection) => {
                let input = self.apply(&projection.input)?;
                let exprs = substitute_all(&projection.expr, &input)?;
                select_and_keep(input, exprs, &self.names)
            }
            LogicalPlan::SubqueryAlias(alias) => {
                SubqueryAlias::try_new(Arc::new(self.apply(&alias.input)?), alias.alias.clone())
                    .map(LogicalPlan::SubqueryAlias)
            }
            LogicalPlan::Distinct(Distinct::All(input)) => {
                Ok(LogicalPlan::Distinct(Distinct::All(Arc::new(self.apply(input)?))))
            }
            LogicalPlan::Sort(sort) if sort.fetch.is_none() => self.apply(&sort.input),
            // With no keys it has a row even for a binding that matches nothing.
            LogicalPlan::Aggregate(aggregate) if !aggregate.group_expr.is_empty() => {
                let input = self.apply(&aggregate.input)?;
                let keys =
                    [substitute_all(&aggregate.group_expr, &input)?, columns_named(&input, &self.names)?].concat();
                let calls = substitute_all(&aggregate.aggr_expr, &input)?;
                Aggregate::try_new(Arc::new(input), keys, calls).map(LogicalPlan::Aggregate)
            }
            LogicalPlan::Join(join) if join.join_type == JoinType::Inner && !is_correlated(&join.right) => {
                let unfiltered = Join { filter: None, ..join.clone() };
                let joined = join_like(&unfiltered, self.apply(&join.left)?, (*join.right).clone(), JoinType::Inner)?;
                join.filter.iter().try_fold(joined, |joined, condition| self.filtered(joined, condition))
            }
            _ => not_impl_err!("a correlated subquery of this shape"),
        }
    }

    fn filtered(&self, input: LogicalPlan, condition: &Expr) -> Result<LogicalPlan> {
        Filter::try_new(self.substitute(condition, &input)?, Arc::new(input)).map(LogicalPlan::Filter)
    }
}
