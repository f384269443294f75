//! The rows that a constraint is judged on, for a query of any shape.

use std::sync::Arc;

use datafusion::common::Result as PlanResult;
use datafusion::logical_expr::{Distinct, Expr, LogicalPlan, SortExpr, SubqueryAlias};
use datafusion::sql::sqlparser::ast::{self, Query};

use super::constraint::Rows;
use super::flow::{Slice, first_rows, row_count};
use super::volatile::refuse_volatile;
use crate::error::{Error, Result};
use crate::sql::Planner;
use crate::sql::columns::{all_columns, columns_named, extend, select_and_keep};
use crate::syntax::{Constrained, Judged, probe, unordered_limit};

/// The judged rows of one query.
#[derive(Clone)]
pub struct JudgedRows {
    /// Before any `slice` is taken. Ties across one are ours to find, so DataFusion never takes it.
    pub plan: LogicalPlan,
    /// The columns that make a row what it is.
    pub columns: Vec<Expr>,
    pub rows: Rows,
    pub slice: Option<Slice>,
}

impl JudgedRows {
    /// `query` is the statement's, perhaps with other constants or with markers.
    pub async fn new(query: &Query, judged: Judged, statement: &Constrained, planner: &Planner<'_>) -> Result<Self> {
        let fragments = statement.constraint.rows.iter().map(|row| row.expr.clone());
        let items = fragments.chain([ast::Expr::value(ast::Value::Null)]).collect();
        let probe = match (judged, query.body.as_select()) {
            (Judged::Rows, Some(select)) => {
                probe::over_the_same_rows(query, items, select.selection.iter().cloned().collect())
            }
            _ => probe::over_the_result(query, items),
        };
        let probe = planner.query(probe).await.map_err(|error| error.at(statement.constraint.span.clone()))?;
        refuse_volatile(&probe, planner)?;
        let LogicalPlan::Projection(probe) = probe else {
            return Err(Error::new("this query's shape is not supported"));
        };
        let exprs = probe.expr.into_iter().map(Expr::unalias);
        let rows = Rows::new(&statement.constraint, exprs, probe.input.schema(), planner)?;
        let columns = all_columns(&probe.input);
        let input = Arc::unwrap_or_clone(probe.input);
        let (plan, slice) = match judged {
            Judged::Result => unsliced(input, planner)?,
            Judged::Rows
                if query.limit_clause.is_none()
                    || statement.is_grouped(&|name| planner.is_aggregate(name), planner.tokens)? =>
            {
                (input, None)
            }
            Judged::Rows => {
                let first = first_rows(&planner.query(query.clone()).await?, &input, planner)?;
                (input, first)
            }
        };
        Ok(Self { plan, columns, rows, slice })
    }
}

/// A result before its `OFFSET` and `LIMIT`, with the sort keys as further columns.
fn unsliced(result: LogicalPlan, planner: &Planner) -> Result<(LogicalPlan, Option<Slice>)> {
    let LogicalPlan::Limit(limit) = &result else { return Ok((result, None)) };
    let skip = row_count(limit.skip.as_deref(), "OFFSET", planner)?.unwrap_or(0);
    let take = row_count(limit.fetch.as_deref(), "LIMIT", planner)?;
    // `DISTINCT ON` keeps its order to itself. That begins with keys which no two of its rows share.
    let is_strict = matches!(&*limit.input, LogicalPlan::Distinct(Distinct::On(first)) if first.sort_expr.is_some());
    if is_strict || (skip == 0 && take.is_none()) {
        return Ok((result, None));
    }
    let (plan, keys) = with_sort_keys(&limit.input)
        .map_err(|error| planner.diagnose(&error))?
        .ok_or_else(|| unordered_limit(planner.tokens))?;
    let columns = columns_named(&plan, &key_names(keys.len())).map_err(|error| planner.diagnose(&error))?;
    let order = keys.iter().zip(columns).map(|(key, column)| key.with_expr(column)).collect();
    Ok((plan, Some(Slice { order, skip, take })))
}

fn key_names(count: usize) -> Vec<String> {
    (0..count).map(|at| format!("#order{at}")).collect()
}

/// `None` if the plan's rows are in no order.
fn with_sort_keys(plan: &LogicalPlan) -> PlanResult<Option<(LogicalPlan, Vec<SortExpr>)>> {
    let input = match plan {
        LogicalPlan::Sort(sort) => {
            let keys = sort
                .expr
                .iter()
                .zip(key_names(sort.expr.len()))
                .map(|(key, name)| key.expr.clone().unalias().alias(name));
            return Ok(Some((extend((*sort.input).clone(), keys)?, sort.expr.clone())));
        }
        LogicalPlan::Projection(projection) => &projection.input,
        LogicalPlan::SubqueryAlias(alias) => &alias.input,
        _ => return Ok(None),
    };
    let Some((input, keys)) = with_sort_keys(input)? else { return Ok(None) };
    let plan = match plan {
        LogicalPlan::SubqueryAlias(alias) => {
            LogicalPlan::SubqueryAlias(SubqueryAlias::try_new(Arc::new(input), alias.alias.clone())?)
        }
        _ => select_and_keep(input, plan.expressions(), &key_names(keys.len()))?,
    };
    Ok(Some((plan, keys)))
}
