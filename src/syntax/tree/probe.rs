//! Probes: queries that put expressions of our own where the user's query has its select list.

use datafusion::sql::sqlparser::ast::{self, BinaryOperator, Expr, Query, SelectItem, SetExpr, TableFactor};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::Parser;

fn template(sql: &str) -> Query {
    let parsed = Parser::new(&GenericDialect).try_with_sql(sql).and_then(|mut parser| parser.parse_query());
    *parsed.expect("a template is valid SQL")
}

/// The query with these items, named by their positions, as its select list.
fn selecting(mut query: Query, items: Vec<Expr>) -> Query {
    if let SetExpr::Select(select) = &mut *query.body {
        let named = |(position, expr)| SelectItem::ExprWithAlias {
            expr,
            alias: ast::Ident::with_quote('"', format!("#{position}")),
        };
        select.projection = items.into_iter().enumerate().map(named).collect();
    }
    query
}

pub fn and(left: Expr, right: Expr) -> Expr {
    Expr::BinaryOp { left: Box::new(left), op: BinaryOperator::And, right: Box::new(right) }
}

/// A query over the same `WITH` and `FROM` as one `SELECT`, that selects `items` where all of `terms` hold.
pub fn over_the_same_rows(query: &Query, items: Vec<Expr>, terms: Vec<Expr>) -> Query {
    let mut query = Query { order_by: None, limit_clause: None, ..query.clone() };
    if let SetExpr::Select(select) = &mut *query.body {
        select.selection = terms.into_iter().reduce(and);
        select.group_by = ast::GroupByExpr::Expressions(Vec::new(), Vec::new());
        select.having = None;
        select.qualify = None;
        select.distinct = None;
        select.named_window = Vec::new();
        select.flavor = ast::SelectFlavor::Standard;
    }
    selecting(query, items)
}

/// A query that selects `items` from another's result. They may use its CTEs.
pub fn over_the_result(query: &Query, items: Vec<Expr>) -> Query {
    let mut outer = Query { with: query.with.clone(), ..template("SELECT 1 FROM (SELECT 1)") };
    if let SetExpr::Select(select) = &mut *outer.body
        && let TableFactor::Derived { subquery, .. } = &mut select.from[0].relation
    {
        **subquery = Query { with: None, ..query.clone() };
    }
    selecting(outer, items)
}

/// A query for one row of values, which may use another's CTEs but none of its columns.
pub fn beside(query: &Query, values: Vec<Expr>) -> Query {
    selecting(Query { with: query.with.clone(), ..template("SELECT 1") }, values)
}

/// A query that selects `items` from another's result, whose columns get these names.
pub fn over_renamed(query: Query, names: Vec<ast::Ident>, items: Vec<Expr>) -> Query {
    let mut outer = template(r##"SELECT 1 FROM (SELECT 1) AS "#rows""##);
    if let SetExpr::Select(select) = &mut *outer.body
        && let TableFactor::Derived { subquery, alias: Some(alias), .. } = &mut select.from[0].relation
    {
        **subquery = query;
        alias.columns = names.into_iter().map(|name| ast::TableAliasColumnDef { name, data_type: None }).collect();
    }
    selecting(outer, items)
}

/// `SELECT *` from some tables.
pub fn everything_in(tables: ast::TableWithJoins) -> Query {
    let mut query = template("SELECT * FROM t");
    if let SetExpr::Select(select) = &mut *query.body {
        select.from = vec![tables];
    }
    query
}

/// A query for one row of constants.
pub fn of_constants(values: Vec<Expr>) -> Query {
    selecting(template("SELECT 1"), values)
}

/// A query for the rows of one of another's CTEs.
pub fn of_cte(query: &Query, cte: &ast::Ident) -> Query {
    let mut rows = Query { with: query.with.clone(), ..template("SELECT * FROM cte") };
    if let SetExpr::Select(select) = &mut *rows.body
        && let TableFactor::Table { name, .. } = &mut select.from[0].relation
    {
        *name = vec![cte.clone()].into();
    }
    rows
}
