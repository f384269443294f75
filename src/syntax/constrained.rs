//! Cuts a constrained query into its three clauses.

use std::ops::Range;

use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Expr, Ident, LimitClause, ObjectName, Query, Select, SelectFlavor,
};
use datafusion::sql::sqlparser::keywords::Keyword;

use super::constraint::Constraint;
use super::marks::{Marks, TermMark, add_term};
use super::options::{NamePlace, Options, name_places, placeholder};
use super::query::{InnerJoin, Sites, WhereClause, WhereTerm, make_outer, shape, where_terms};
use super::tokens::{Splice, Tokens};
use super::tree::{Walker, and_terms, rewrite, walk};
use crate::error::{Error, Result, Span};
use crate::text::eq_ignoring_case;

/// A query with a `CONSTRAINT`, and where its clauses stand in the text.
#[derive(Clone)]
pub struct Constrained {
    pub explain: Option<Explain>,
    /// With each `$name` at its own value.
    pub query: Query,
    /// The same as it was parsed, whose conditions are those that `sites` has numbered, but with `joins` made outer.
    written: Query,
    /// `query` before [`Self::restricted`].
    unrestricted: Query,
    /// A fixed term of the outer `WHERE` that is in no text.
    restriction: Option<Expr>,
    /// The query's text, with the comments around it.
    pub span: Span,
    /// The text before `SELECT`, and from `FROM` up to `WHERE`.
    pub ctes: Span,
    pub from: Span,
    /// The terms of the outer `WHERE`, if the query is one `SELECT`.
    pub terms: Vec<WhereTerm>,
    /// The condition after `WHERE`.
    pub filter: Option<Span>,
    pub where_clause: WhereClause,
    pub sites: Sites,
    /// Those that the option `outer` names.
    pub joins: Vec<InnerJoin>,
    pub names: Vec<NamePlace>,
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
    pub fn of(tokens: &Tokens) -> Option<Self> {
        let kind = if tokens.keyword(1) == Keyword::ANALYZE { Self::Analyze } else { Self::Plan };
        (tokens.keyword(0) == Keyword::EXPLAIN).then_some(kind)
    }
}

fn parse_query(tokens: &Tokens, range: Range<usize>) -> Result<Query> {
    shape::unwrapped(*tokens.parse(range, |parser| parser.parse_query())?, tokens)
}

fn ready_to_plan(mut query: Query, marks: &Marks) -> Query {
    marks.apply(&mut query);
    walk(&mut query, &mut rewrite::Floats);
    query
}

fn restricted(mut query: Query, term: Option<&Expr>) -> Query {
    add_term(&mut query, term);
    query
}

/// The constraint and the options, which follow the `CONSTRAINT` at `clause`.
fn tail(tokens: &Tokens, clause: usize, defaults: &Options) -> Result<(Constraint, Options)> {
    let end = tokens.list.len();
    let is_options =
        |at: &usize| tokens.keyword(*at) == Keyword::WITH && !matches!(tokens.keyword(at + 1), Keyword::TIME);
    let with = tokens.outermost(clause..end).find(is_options).unwrap_or(end);
    if let Some(at) = (clause..with).find(|&at| placeholder(tokens, at).is_some()) {
        return Err(Error::new(format!(
            "`{}` cannot stand in the constraint, which no repair changes",
            tokens.token(at)
        ))
        .at(tokens.span_at(at))
        .with_help("write its value there"));
    }
    let constraint = Constraint::parse(tokens, clause + 1..with)?;
    Ok((constraint, if with < end { defaults.with(tokens, with + 1..end)? } else { defaults.clone() }))
}

impl Constrained {
    /// `query` is the tokens up to `CONSTRAINT`.
    pub fn parse(tokens: &Tokens, query: Range<usize>, defaults: &Options) -> Result<Self> {
        let (constraint, options) = tail(tokens, query.end, defaults)?;
        let names = name_places(tokens, query.clone(), &options.vary)?;
        let splices: Vec<Splice> =
            names.iter().map(|place| place.splice(&options.vary[place.variation].value.text)).collect();
        let own = tokens.substituted(query.end, &splices)?;
        let written = parse_query(&own, query.start..own.list.len())?;

        let start = if query.start == 0 { 0 } else { tokens.span_at(query.start).start };
        let text = &tokens.text[start..tokens.span_at(query.end).start];
        let lead = text.len() - text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}').len();
        let unrestricted = ready_to_plan(written.clone(), &Marks::default());
        let mut statement = Self {
            explain: Explain::of(tokens),
            query: unrestricted.clone(),
            unrestricted,
            restriction: None,
            sites: Sites::find(&written, &own, own.list.len(), &names, &options.widen),
            written,
            span: start + lead..start + text.trim_end().len(),
            ctes: 0..0,
            from: 0..0,
            terms: Vec::new(),
            filter: None,
            where_clause: WhereClause::default(),
            joins: Vec::new(),
            names,
            constraint,
            options,
        };
        statement.find_clauses(&own, query.start..own.list.len())?;
        statement.joins = make_outer(&mut statement.written, &own, &statement.options.outer)?;
        Ok(statement)
    }

    fn find_clauses(&mut self, tokens: &Tokens, query: Range<usize>) -> Result<()> {
        let Some(select) = self.written.body.as_select() else { return Ok(()) };
        let begins = select.select_token.0.span.start;
        let select_at = tokens.position(begins.line, begins.column).unwrap_or(query.start);
        // After any of these, a keyword is a name or a part of `IS DISTINCT FROM`.
        let is_clause = |at: usize, keyword: Keyword| {
            let before = tokens.keyword(at.saturating_sub(1));
            tokens.keyword(at) == keyword
                && (at == 0 || !matches!(before, Keyword::AS | Keyword::DISTINCT | Keyword::FROM | Keyword::JOIN))
        };
        let find = |keyword: Keyword| tokens.outermost(select_at..query.end).find(|&at| is_clause(at, keyword));
        let where_at =
            find(Keyword::WHERE).or_else(|| tokens.outermost(query.clone()).find(|&at| is_clause(at, Keyword::WHERE)));
        if let (Some(selection), Some(at)) = (&select.selection, where_at) {
            let (terms, span) = where_terms(selection, tokens, at + 1..query.end)?;
            self.where_clause = WhereClause::new(tokens, at..query.end, &terms, &span);
            self.where_clause.is_disjunction = matches!(selection, Expr::BinaryOp { op: BinaryOperator::Or, .. });
            self.terms = terms;
            self.filter = Some(span);
        }
        use Keyword::{FETCH, GROUP, HAVING, LIMIT, OFFSET, ORDER, QUALIFY, WINDOW};
        let later = [GROUP, HAVING, WINDOW, QUALIFY, ORDER, LIMIT, OFFSET, FETCH];
        // Any of those words may also name a column of the select list.
        let from_at = find(Keyword::FROM);
        let after_from = || {
            tokens.outermost(from_at.unwrap_or(select_at)..query.end).find(|&at| later.contains(&tokens.keyword(at)))
        };
        let from_end = where_at.or_else(after_from).unwrap_or(query.end);
        self.from = from_at.map_or(0..0, |from| tokens.span(from..from_end));
        if self.filter.is_none() {
            self.where_clause = WhereClause::absent(self.from.end);
        }
        let with_at = (query.start..select_at).find(|&at| tokens.keyword(at) == Keyword::WITH);
        self.ctes = with_at.map_or(0..0, |with| tokens.span(with..select_at));
        Ok(())
    }

    /// The query with markers around these sites, each `$name`, and the terms of the outer
    /// `WHERE` that are `droppable`. With the marked terms left out, it has every edit at its loosest.
    pub fn marked(&self, sites: impl IntoIterator<Item = usize>, droppable: &[usize]) -> Query {
        let terms = droppable.iter().map(|&term| TermMark::Droppable { term }).collect();
        let marks = Marks { terms, ..self.sites.marks_with_names(sites) };
        restricted(ready_to_plan(self.written.clone(), &marks), self.restriction.as_ref())
    }

    /// The same statement, in which the query and its candidates see only the rows that pass this term.
    pub fn restricted(&self, mut term: Expr) -> Self {
        walk(&mut term, &mut rewrite::Floats);
        Self { query: restricted(self.unrestricted.clone(), Some(&term)), restriction: Some(term), ..self.clone() }
    }

    /// The same statement with other options. Its `vary`, `outer` and `widen` must be as they were.
    pub fn with_options(&self, options: Options) -> Self {
        Self { options, ..self.clone() }
    }

    /// The term that [`Self::restricted`] has set.
    pub fn restriction(&self) -> Option<&Expr> {
        self.restriction.as_ref()
    }

    /// The names of the query's CTEs that the constraint's subqueries read.
    pub fn ctes_in_constraint(&self) -> Vec<&Ident> {
        /// Gathers the names of tables.
        struct Tables(Vec<String>);
        impl Walker for Tables {
            fn relation(&mut self, name: &mut ObjectName) {
                self.0.extend(name.0.last().and_then(|part| Some(part.as_ident()?.value.clone())));
            }
        }
        let mut tables = Tables(Vec::new());
        for fragment in self.constraint.scalars.iter().chain(&self.constraint.rows) {
            walk(&mut fragment.expr.clone(), &mut tables);
        }
        let ctes = self.query.with.iter().flat_map(|with| &with.cte_tables).map(|cte| &cte.alias.name);
        ctes.filter(|cte| tables.0.iter().any(|table| eq_ignoring_case(table, &cte.value))).collect()
    }

    /// The condition of each of [`Self::terms`].
    pub fn term_conditions(&self) -> Vec<Expr> {
        let selection = self.unrestricted.body.as_select().and_then(|select| select.selection.as_ref());
        selection.into_iter().flat_map(and_terms).cloned().collect()
    }

    /// The conditions of the outer `WHERE` that are fixed whatever their types, any restriction among them.
    pub fn fixed_conditions(&self) -> Vec<Expr> {
        let written = self.terms.iter().filter_map(|term| Some(&term.fixed.as_ref()?.expr));
        written.chain(&self.restriction).cloned().collect()
    }

    /// A candidate's query from its printed text, with markers around some of its conditions.
    pub fn candidate(&self, sql: &str, marks: &Marks) -> Result<Query> {
        let tokens = Tokens::new(sql, None)?;
        Ok(restricted(ready_to_plan(parse_query(&tokens, tokens.all())?, marks), self.restriction.as_ref()))
    }

    /// The query's one `SELECT`, unless the rows that pass its `WHERE` cannot be judged.
    pub fn plain_select(&self) -> Option<&Select> {
        shape::plain_select(&self.query)
    }

    /// Whether it has no `GROUP BY`, and nothing that could drop a row after grouping.
    pub fn is_one_group(&self) -> bool {
        let is_whole = |select: &Select| !shape::has_group_keys(select) && select.having.is_none();
        self.query.limit_clause.is_none() && self.plain_select().is_some_and(is_whole)
    }

    /// Whether the rows that pass `WHERE` feed groups. If they do not, a `LIMIT` must have an order.
    pub fn is_grouped(&self, is_aggregate: &dyn Fn(&str) -> bool, tokens: &Tokens) -> Result<bool> {
        let is_grouped = self.plain_select().is_some_and(|select| shape::is_grouped(&self.query, select, is_aggregate));
        let is_limited = matches!(&self.query.limit_clause, Some(LimitClause::LimitOffset { limit: Some(_), .. }));
        if is_limited && !is_grouped && self.query.order_by.is_none() {
            return Err(shape::unordered_limit(tokens));
        }
        Ok(is_grouped)
    }

    /// Refuses an aggregate or a window function within one of the constraint's aggregates.
    pub fn check_rows(&self, is_aggregate: &dyn Fn(&str) -> bool) -> Result<()> {
        self.constraint.rows.iter().try_for_each(|row| shape::check_row(row, is_aggregate))
    }

    /// Whether it is one `SELECT ... FROM`.
    pub fn has_where_to_edit(&self) -> bool {
        self.query
            .body
            .as_select()
            .is_some_and(|select| select.flavor == SelectFlavor::Standard && !select.from.is_empty())
    }

    pub fn is_joined(&self) -> bool {
        self.plain_select()
            .is_some_and(|select| select.from.len() > 1 || select.from.iter().any(|table| !table.joins.is_empty()))
    }
}
