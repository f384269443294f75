//! What comes between a query's `WHERE` and its result.

use datafusion::sql::sqlparser::ast::{Distinct, Expr, GroupByExpr, LimitClause, Query, Select, SetExpr};
use datafusion::sql::sqlparser::tokenizer::Token;

use crate::error::{Error, Result};
use crate::syntax::constraint::Fragment;
use crate::syntax::tokens::Tokens;
use crate::syntax::tree::{each_outer_expr, function_name, is_aggregating};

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

/// The query without any parentheses around it. Refuses the clauses that DataFusion would not run, or ignore.
pub fn unwrapped(query: Query, tokens: &Tokens) -> Result<Query> {
    if query.fetch.is_some() {
        return Err(refuse("FETCH", "FETCH", tokens).with_help("write LIMIT instead"));
    }
    let is_bare = query.with.is_none()
        && query.order_by.is_none()
        && query.limit_clause.is_none()
        && query.pipe_operators.is_empty();
    let select = match *query.body {
        SetExpr::Query(inner) if is_bare => return unwrapped(*inner, tokens),
        SetExpr::Select(ref select) => select,
        _ => return Ok(query),
    };
    let clauses = [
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
        Some((name, _)) => Err(refuse(name, name.split(' ').next().unwrap_or(name), tokens)),
        None => Ok(query),
    }
}

/// The query's one `SELECT`, unless something other than groups or a `LIMIT` picks or multiplies its rows.
pub fn plain_select(query: &Query) -> Option<&Select> {
    let select = query.body.as_select()?;
    let skips = match &query.limit_clause {
        Some(LimitClause::LimitOffset { offset, .. }) => offset.is_some(),
        Some(LimitClause::OffsetCommaLimit { .. }) => true,
        None => false,
    };
    let picks = !matches!(select.distinct, None | Some(Distinct::All)) || select.qualify.is_some();
    let multiplies = Calls::of_result(query, select).names.iter().any(|name| name == "unnest");
    (!skips && !picks && !multiplies && query.pipe_operators.is_empty()).then_some(select)
}

pub fn has_group_keys(select: &Select) -> bool {
    !matches!(&select.group_by, GroupByExpr::Expressions(keys, _) if keys.is_empty())
}

pub fn is_grouped(query: &Query, select: &Select, is_aggregate: &dyn Fn(&str) -> bool) -> bool {
    has_group_keys(select)
        || select.having.is_some()
        || Calls::of_result(query, select).names.iter().any(|name| is_aggregate(name))
}

pub fn unordered_limit(tokens: &Tokens) -> Error {
    let word = if tokens.find("LIMIT").is_some() { "LIMIT" } else { "OFFSET" };
    refuse(&format!("{word} but no ORDER BY"), word, tokens)
        .with_help("without an order any rows could come first; add ORDER BY, ending in a unique column")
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
    fn of_result(query: &Query, select: &Select) -> Self {
        let mut calls = Self::default();
        each_outer_expr(&select.projection, &mut |expr| calls.add(expr));
        each_outer_expr(&query.order_by, &mut |expr| calls.add(expr));
        each_outer_expr(&select.group_by, &mut |expr| calls.add(expr));
        calls
    }

    fn add(&mut self, expr: &Expr) {
        if let Expr::Function(call) = expr {
            if call.over.is_some() { &mut self.windows } else { &mut self.names }.push(function_name(call));
        }
    }
}
