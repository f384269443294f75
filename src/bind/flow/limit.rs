//! The `ORDER BY` and `LIMIT` of a query whose first rows are judged.

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::{Expr, LogicalPlan, SortExpr};

use super::marker::unmarked_expr;
use crate::bind::volatile::{volatile_call, volatile_error};
use crate::error::{Error, Result};
use crate::limits;
use crate::sql::{Planner, show};

/// An `OFFSET` and a `LIMIT`, and the order that they count in.
#[derive(Clone)]
pub struct Slice {
    pub order: Vec<SortExpr>,
    pub skip: usize,
    pub take: Option<usize>,
}

/// The number after `LIMIT` or `OFFSET`, which `word` says.
pub fn row_count(number: Option<&Expr>, word: &str, planner: &Planner) -> Result<Option<usize>> {
    let Some(number) = number else { return Ok(None) };
    match unmarked_expr(number.clone())
        .and_then(|number| planner.typing().fold(&number))
        .map_err(|error| planner.diagnose(&error))?
    {
        Some(value) if value.is_null() => Ok(None),
        Some(value) if let Ok(count) = show(&value).parse::<u64>() => {
            Ok(Some(count.min(limits::RELATION_ROWS as u64) as usize))
        }
        _ => Err(Error::new(format!("{word} must be a whole number, 0 or more")).at(planner.tokens.find(word))),
    }
}

/// The sort keys of a query with a `LIMIT`, over the relation's columns. They are read from
/// DataFusion's plan, so aliases and positions mean just what they will when a repair is run.
pub fn first_rows(original: &LogicalPlan, relation: &LogicalPlan, planner: &Planner) -> Result<Option<Slice>> {
    let LogicalPlan::Limit(limit) = original else { return Ok(None) };
    let Some(count) = row_count(limit.fetch.as_deref(), "LIMIT", planner)? else { return Ok(None) };
    let refuse = |message: &str, word: &str| Error::not_in_rows(message).at(planner.tokens.find(word));
    let mut sorted = &*limit.input;
    if let LogicalPlan::Projection(projection) = sorted {
        sorted = &projection.input;
    }
    let (LogicalPlan::Sort(sort), Some(LogicalPlan::Projection(items))) = (sorted, sorted.inputs().first()) else {
        return Err(refuse("this ORDER BY is not supported with a CONSTRAINT", "ORDER"));
    };
    let mut keys = Vec::new();
    for key in &sort.expr {
        let expanded = key.expr.clone().transform_up(|part| match &part {
            Expr::Column(column) if let Ok(at) = items.schema.index_of_column(column) => {
                Ok(Transformed::yes(items.expr[at].clone().unalias()))
            }
            _ => Ok(Transformed::no(part)),
        });
        let expr = expanded.map_err(|error| planner.diagnose(&error))?.data.unalias_nested().data;
        if let Some(name) = volatile_call(&expr) {
            return Err(volatile_error(&name, planner));
        }
        let is_window = expr.exists(|part| Ok(matches!(part, Expr::WindowFunction(_)))).unwrap_or(true);
        if is_window || !expr.column_refs().iter().all(|column| relation.schema().has_column(column)) {
            return Err(refuse("a window function cannot be a sort key of a LIMIT with a CONSTRAINT", "OVER"));
        }
        keys.push(key.with_expr(expr));
    }
    Ok(Some(Slice { order: keys, skip: 0, take: Some(count) }))
}
