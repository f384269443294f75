//! Refuses, by name, the clauses that would come between `WHERE` and the rows being judged.

use datafusion::sql::sqlparser::ast::{Distinct, Expr, GroupByExpr, LimitClause, Query, Select, SetExpr};
use datafusion::sql::sqlparser::tokenizer::Token;

use super::constraint::Fragment;
use super::functions::{function_name, is_aggregating};
use super::tokens::Tokens;
use super::walk::each_outer_expr;
use crate::error::{Error, Result};

const WRAP: &str = "put that part in a subquery or a CTE, and filter its result in the outer WHERE";

/// `word` is where the clause begins.
fn refuse(what: &str, word: &str, tokens: &Tokens) -> Error {
    let is_word = |at: &usize| {
        !matches!(tokens.token(*at), Token::SingleQuotedString(_))
            && tokens.token(*at).to_string().eq_ignore_ascii_case(word)
    };
    let place = tokens.outermost(tokens.all()).find(is_word).map(|at| tokens.span_at(at));
    Error::new(format!("a query with {what} cannot take a CONSTRAINT"))
        .at(place)
        .at(tokens.find(word))
        .at(tokens.span_at(0))
}

/// The query without any parentheses around it, if it is one plain `SELECT`.
pub fn single_select(query: Query, tokens: &Tokens) -> Result<Query> {
    let skips = match &query.limit_clause {
        Some(LimitClause::LimitOffset { offset, .. }) => offset.is_some(),
        Some(LimitClause::OffsetCommaLimit { .. }) => true,
        None => false,
    };
    let select = match *query.body {
        _ if !query.pipe_operators.is_empty() => {
            return Err(refuse("pipe operators", "|>", tokens).with_help(WRAP));
        }
        _ if skips => return Err(refuse("OFFSET", "OFFSET", tokens)),
        _ if query.fetch.is_some() => {
            return Err(refuse("FETCH", "FETCH", tokens).with_help("write LIMIT instead"));
        }
        SetExpr::Select(ref select) => select,
        SetExpr::Query(inner) if query.with.is_none() && query.order_by.is_none() && query.limit_clause.is_none() => {
            return single_select(*inner, tokens);
        }
        SetExpr::Query(_) => {
            return Err(refuse("clauses outside its parentheses", "(", tokens).with_help("remove the parentheses"));
        }
        SetExpr::SetOperation { op, .. } => {
            return Err(refuse(&op.to_string(), &op.to_string(), tokens).with_help(WRAP));
        }
        _ => return Err(refuse("no SELECT", "VALUES", tokens).with_help(WRAP)),
    };
    let clauses = [
        ("DISTINCT", !matches!(select.distinct, None | Some(Distinct::All))),
        ("QUALIFY", select.qualify.is_some()),
        ("TOP", select.top.is_some()),
        ("INTO", select.into.is_some()),
        ("PREWHERE", select.prewhere.is_some()),
        ("LATERAL VIEW", !select.lateral_views.is_empty()),
        ("CONNECT BY", !select.connect_by.is_empty()),
        ("CLUSTER BY", !select.cluster_by.is_empty()),
        ("DISTRIBUTE BY", !select.distribute_by.is_empty()),
        ("SORT BY", !select.sort_by.is_empty()),
    ];
    match clauses.into_iter().find(|(_, present)| *present) {
        Some((name, _)) => Err(refuse(name, name.split(' ').next().unwrap_or(name), tokens).with_help(WRAP)),
        None => Ok(query),
    }
}

pub fn is_grouped(
    query: &Query,
    select: &Select,
    is_aggregate: &dyn Fn(&str) -> bool,
    tokens: &Tokens,
) -> Result<bool> {
    let mut calls = Calls::default();
    each_outer_expr(&select.projection, &mut |expr| calls.add(expr));
    each_outer_expr(&query.order_by, &mut |expr| calls.add(expr));
    each_outer_expr(&select.group_by, &mut |expr| calls.add(expr));
    if calls.names.iter().any(|name| name == "unnest") {
        return Err(refuse("unnest in its select list", "unnest", tokens).with_help(WRAP));
    }
    let has_groups = !matches!(&select.group_by, GroupByExpr::Expressions(keys, _) if keys.is_empty());
    let grouped = has_groups || select.having.is_some() || calls.names.iter().any(|name| is_aggregate(name));
    let limited = matches!(&query.limit_clause, Some(LimitClause::LimitOffset { limit: Some(_), .. }));
    if limited && !grouped && query.order_by.is_none() {
        return Err(refuse("LIMIT but no ORDER BY", "LIMIT", tokens)
            .with_help("without an order any rows could come first; add ORDER BY, ending in a unique column"));
    }
    Ok(grouped)
}

/// An aggregate's argument or filter must have one value for each row, whatever the other rows are.
pub fn check_row(row: &Fragment, is_aggregate: &dyn Fn(&str) -> bool) -> Result<()> {
    let mut calls = Calls::default();
    each_outer_expr(&row.expr, &mut |expr| calls.add(expr));
    let nested = calls.names.iter().find(|name| *name == "unnest" || is_aggregating(name) || is_aggregate(name));
    match nested.or(calls.windows.first()) {
        Some(name) => Err(Error::new(format!("`{name}` cannot stand inside an aggregate or a measure"))
            .at(row.span.clone())
            .with_help("compute it in a subquery, as in (SELECT avg(x) FROM t)")),
        None => Ok(()),
    }
}

/// The functions that are called outside any subquery.
#[derive(Default)]
struct Calls {
    names: Vec<String>,
    windows: Vec<String>,
}

impl Calls {
    fn add(&mut self, expr: &Expr) {
        if let Expr::Function(call) = expr {
            if call.over.is_some() { &mut self.windows } else { &mut self.names }.push(function_name(call));
        }
    }
}
