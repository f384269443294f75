//! Tells the kinds of statement apart, and cuts a constrained query into its three clauses.

use std::ops::Range;

use datafusion::error::DataFusionError;
use datafusion::sql::parser::{DFParserBuilder, Statement as Plain};
use datafusion::sql::sqlparser::ast::{self, ObjectName, Query, Select, SetExpr};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;

use super::constraint::Constraint;
use super::options::Options;
use super::terms::{WhereTerm, where_terms};
use super::tokens::{RECURSION, Tokens};
use super::walk::{Walker, walk, walk_statement};
use super::{rewrite, shape};
use crate::error::{Error, Result, Span};

/// A parsed statement of any kind.
pub enum Statement {
    /// Only comments.
    Empty,
    /// `SET` or `RESET`, and the defaults after it.
    Set(Box<Options>),
    Plain(Box<Plain>),
    Constrained(Box<Constrained>),
}

/// A query with a `CONSTRAINT`, and where its clauses stand in the text.
pub struct Constrained {
    pub explain: Option<Explain>,
    /// A single `SELECT`.
    pub query: Query,
    /// The query's text, with the comments around it.
    pub span: Span,
    /// The text before `SELECT`, and from `FROM` up to `WHERE`.
    pub ctes: Span,
    pub from: Span,
    pub terms: Vec<WhereTerm>,
    /// The condition after `WHERE`.
    pub filter: Option<Span>,
    pub constraint: Constraint,
    pub options: Options,
}

/// What the words before a constrained query ask for, in place of its answer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Explain {
    /// `EXPLAIN`: what may change, and how the relation is read.
    Plan,
    /// `EXPLAIN ANALYZE`: that, and how the search went.
    Analyze,
}

impl Explain {
    fn of(tokens: &Tokens) -> Option<Self> {
        let kind = if tokens.keyword(1) == Keyword::ANALYZE { Self::Analyze } else { Self::Plan };
        (tokens.keyword(0) == Keyword::EXPLAIN).then_some(kind)
    }
}

impl Statement {
    pub fn parse(tokens: &Tokens, defaults: &Options) -> Result<Self> {
        if tokens.list.is_empty() {
            return Ok(Self::Empty);
        }
        if let Some(options) = defaults.after_set(tokens)? {
            return Ok(Self::Set(Box::new(options)));
        }
        let start = match Explain::of(tokens) {
            None => 0,
            Some(Explain::Plan) => 1,
            Some(Explain::Analyze) => 2,
        };
        let clause = tokens.outermost(tokens.all()).find(|&at| tokens.keyword(at) == Keyword::CONSTRAINT);
        let is_query =
            matches!(tokens.keyword(start), Keyword::SELECT | Keyword::WITH | Keyword::FROM | Keyword::VALUES)
                || *tokens.token(start) == Token::LParen;
        match clause {
            Some(clause) if is_query => {
                Ok(Self::Constrained(Box::new(Constrained::parse(tokens, start..clause, defaults)?)))
            }
            Some(clause) if tokens.outermost(0..clause).any(|at| tokens.keyword(at) == Keyword::SELECT) => {
                Err(Error::new("CONSTRAINT can only follow a query that stands by itself")
                    .at(tokens.span_at(clause))
                    .with_help("repair the query first, then use the repaired one here"))
            }
            _ => Ok(Self::Plain(Box::new(plain(tokens)?))),
        }
    }

    /// The name of every table that it mentions, CTEs too.
    pub fn tables(&mut self) -> Vec<ObjectName> {
        /// Collects each name that it visits.
        struct TableNames(Vec<ObjectName>);
        impl Walker for TableNames {
            fn relation(&mut self, name: &mut ObjectName) {
                self.0.push(name.clone());
            }
        }
        let mut names = TableNames(Vec::new());
        match self {
            Self::Empty | Self::Set(_) => {}
            Self::Plain(statement) => walk_statement(statement, &mut names),
            Self::Constrained(constrained) => {
                walk(&mut constrained.query, &mut names);
                let constraint = &mut constrained.constraint;
                for fragment in constraint.rows.iter_mut().chain(&mut constraint.scalars) {
                    walk(&mut fragment.expr, &mut names);
                }
            }
        }
        names.0
    }
}

fn plain(tokens: &Tokens) -> Result<Plain> {
    let explain = |error: DataFusionError| {
        let error = match error.find_root() {
            DataFusionError::SQL(error, _) => tokens.syntax_error(error, tokens.list.len()),
            other => Error::new(other.message()).at(tokens.span_at(0)),
        };
        // A subquery's CONSTRAINT is taken for an alias, or for nothing that the parser knows.
        let is_query = matches!(tokens.keyword(0), Keyword::SELECT | Keyword::WITH);
        match is_query && tokens.all().any(|at| tokens.keyword(at) == Keyword::CONSTRAINT) {
            true => error.with_help("CONSTRAINT goes at the very end, outside all parentheses"),
            false => error,
        }
    };
    let builder = DFParserBuilder::new(tokens.list.clone()).with_recursion_limit(RECURSION);
    let mut parser = builder.build().map_err(explain)?;
    let mut statement = parser.parse_statement().map_err(explain)?;
    tokens.expect_end(parser.parser.index(), tokens.list.len())?;
    walk_statement(&mut statement, &mut rewrite::Floats);
    Ok(statement)
}

impl Constrained {
    /// `query` is the tokens up to `CONSTRAINT`.
    fn parse(tokens: &Tokens, query: Range<usize>, defaults: &Options) -> Result<Self> {
        let clause = query.end;
        let end = tokens.list.len();
        let is_options =
            |at: &usize| tokens.keyword(*at) == Keyword::WITH && !matches!(tokens.keyword(at + 1), Keyword::TIME);
        let with = tokens.outermost(clause..end).find(is_options).unwrap_or(end);
        if with == clause + 1 {
            return Err(Error::new("CONSTRAINT needs a condition")
                .at(tokens.span_at(clause))
                .with_help("for example: CONSTRAINT count(*) >= 100"));
        }
        let mut parsed = shape::single_select(*tokens.parse(query.clone(), |parser| parser.parse_query())?, tokens)?;
        let constraint = Constraint::parse(tokens, clause + 1..with)?;
        let options = if with < end { defaults.with(tokens, with + 1..end)? } else { defaults.clone() };

        let select = select_of(&parsed);
        let begins = select.select_token.0.span.start;
        let select_at = tokens.position(begins.line, begins.column).unwrap_or(query.start);
        let find = |keyword: Keyword| {
            let is_clause = |at: &usize| {
                tokens.keyword(*at) == keyword && tokens.keyword(at.saturating_sub(1)) != Keyword::DISTINCT
            };
            tokens.outermost(select_at.min(clause)..clause).find(is_clause)
        };
        let where_at = find(Keyword::WHERE)
            .or_else(|| tokens.outermost(query.clone()).find(|&at| tokens.keyword(at) == Keyword::WHERE));
        let (terms, filter) = match (&select.selection, where_at) {
            (Some(selection), Some(at)) => {
                let (terms, span) = where_terms(selection, tokens, at + 1..clause)?;
                (terms, Some(span))
            }
            _ => (Vec::new(), None),
        };
        let from = find(Keyword::FROM).zip(where_at).map_or(0..0, |(from, to)| tokens.span(from..to));
        let with_at = (query.start..select_at).find(|&at| tokens.keyword(at) == Keyword::WITH);
        let ctes = with_at.map_or(0..0, |with| tokens.span(with..select_at));
        walk(&mut parsed, &mut rewrite::Floats);

        let start = if query.start == 0 { 0 } else { tokens.span_at(query.start).start };
        let text = &tokens.text[start..tokens.span_at(clause).start];
        let lead = text.len() - text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}').len();
        let span = start + lead..start + text.trim_end().len();
        Ok(Self { explain: Explain::of(tokens), query: parsed, span, ctes, from, terms, filter, constraint, options })
    }

    pub fn select(&self) -> &Select {
        select_of(&self.query)
    }

    /// A query over the same `WITH` and `FROM` that selects `items` where all of `terms` hold.
    pub fn over_the_same_rows(&self, items: Vec<ast::Expr>, terms: Vec<ast::Expr>) -> Query {
        let mut query = Query { order_by: None, limit_clause: None, ..self.query.clone() };
        if let SetExpr::Select(select) = &mut *query.body {
            let named = |(position, expr)| ast::SelectItem::ExprWithAlias {
                expr,
                alias: ast::Ident::with_quote('"', format!("#{position}")),
            };
            select.projection = items.into_iter().enumerate().map(named).collect();
            let and = |left, right| ast::Expr::BinaryOp {
                left: Box::new(left),
                op: ast::BinaryOperator::And,
                right: Box::new(right),
            };
            select.selection = terms.into_iter().reduce(and);
            select.group_by = ast::GroupByExpr::Expressions(Vec::new(), Vec::new());
            select.having = None;
            select.named_window = Vec::new();
            select.flavor = ast::SelectFlavor::Standard;
        }
        query
    }

    /// A query for one value, which may use the CTEs but no column of `FROM`.
    pub fn scalar_query(&self, value: ast::Expr) -> Query {
        let mut query = self.over_the_same_rows(vec![value], Vec::new());
        if let SetExpr::Select(select) = &mut *query.body {
            select.from.clear();
        }
        query
    }

    /// Whether the query's rows feed groups. Refuses whatever else picks or multiplies them.
    pub fn is_grouped(&self, is_aggregate: &dyn Fn(&str) -> bool, tokens: &Tokens) -> Result<bool> {
        self.constraint.rows.iter().try_for_each(|row| shape::check_row(row, is_aggregate))?;
        shape::is_grouped(&self.query, self.select(), is_aggregate, tokens)
    }
}

fn select_of(query: &Query) -> &Select {
    query.body.as_select().expect("the query was checked to be a single SELECT")
}
