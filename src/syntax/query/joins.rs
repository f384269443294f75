//! The joins that the options `outer` and `widen` may edit.

use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Expr, Ident, JoinConstraint, JoinOperator, Query, Select, Spanned, TableFactor, TableWithJoins,
};
use datafusion::sql::sqlparser::keywords::Keyword;
use sqlmend_solver::Exact;

use crate::error::{Error, Result, Span};
use crate::syntax::options::Entry;
use crate::syntax::tokens::{Splice, Tokens};
use crate::syntax::tree::nodes::{binary, call};
use crate::syntax::tree::{Walker, and_terms, any, has_subquery, varies, walk};

/// An inner join that may become a `LEFT JOIN`.
#[derive(Clone)]
pub struct InnerJoin {
    /// Those of the table that it brings in, and of its alias.
    pub names: Vec<String>,
    /// What makes it a `LEFT JOIN`.
    pub splice: Splice,
}

/// A join's equality that may match within a gap. As a predicate it reads `abs(left - right) <= 0`.
#[derive(Clone)]
pub struct Gap {
    /// The entries of `widen` that name it: never none.
    pub entries: Vec<usize>,
    pub limit: Exact,
    /// Whether it is in the `FROM` or the `WHERE` of the query's one `SELECT`.
    pub is_outer: bool,
    /// Only its types tell.
    pub is_in_days: bool,
    pub operator: Span,
    pub sides: [Side; 2],
}

/// One side of an equality, which is to stand beside a minus.
#[derive(Clone)]
pub struct Side {
    pub span: Span,
    /// Its name, if it is a bare column.
    pub column: Option<Vec<Ident>>,
    needs_parentheses: bool,
    /// The type that it needs for every database to take the difference, if it is not of that type there.
    pub cast: Option<&'static str>,
}

impl Side {
    pub fn new(expr: &Expr, span: Span) -> Self {
        let column = match expr {
            Expr::Identifier(name) => Some(vec![name.clone()]),
            Expr::CompoundIdentifier(parts) => Some(parts.clone()),
            _ => None,
        };
        // Elsewhere a date plus an interval is a timestamp.
        let is_shifted = matches!(expr, Expr::BinaryOp { .. } | Expr::Nested(_))
            && any(expr, |part| matches!(part, Expr::Interval(_)));
        let needs_parentheses = matches!(expr, Expr::BinaryOp { .. } | Expr::UnaryOp { .. });
        Self { span, column, needs_parentheses, cast: is_shifted.then_some("DATE") }
    }
}

impl Gap {
    pub fn between(left: &Expr, right: &Expr) -> Expr {
        let [left, right] = [left, right].map(|side| Expr::Nested(Box::new(side.clone())));
        call("abs", vec![binary(left, BinaryOperator::Minus, right)])
    }

    /// What lets the equality match within this gap.
    pub fn splices(&self, gap: &str) -> Vec<Splice> {
        let insert = |at: usize, text: &str| Splice { span: at..at, text: text.to_owned() };
        let [left, right] = self.sides.each_ref().map(|side| &side.span);
        let space = |is_lacking: bool| if is_lacking { " " } else { "" };
        let minus = format!("{}-{}", space(left.end == self.operator.start), space(self.operator.end == right.start));
        let mut splices = vec![insert(left.start, "abs("), Splice { span: self.operator.clone(), text: minus }];
        for Side { span, needs_parentheses, cast, .. } in &self.sides {
            match cast {
                Some(cast) => splices.extend([insert(span.start, "CAST("), insert(span.end, &format!(" AS {cast})"))]),
                None if *needs_parentheses => splices.extend([insert(span.start, "("), insert(span.end, ")")]),
                None => {}
            }
        }
        splices.push(insert(right.end, &format!(") <= {gap}")));
        splices
    }
}

/// The `AND` terms of a select's `ON` and `WHERE` that say two things over columns are equal.
pub fn equalities(select: &Select) -> Vec<&Expr> {
    fn conditions<'s>(tables: &'s TableWithJoins, found: &mut Vec<&'s Expr>) {
        use JoinOperator::{FullOuter, Inner, Join, Left, LeftOuter, Right, RightOuter};
        for factor in tables.joins.iter().map(|join| &join.relation).chain([&tables.relation]) {
            if let TableFactor::NestedJoin { table_with_joins, .. } = factor {
                conditions(table_with_joins, found);
            }
        }
        for join in &tables.joins {
            if let Join(how) | Inner(how) | Left(how) | LeftOuter(how) | Right(how) | RightOuter(how) | FullOuter(how) =
                &join.join_operator
                && let JoinConstraint::On(condition) = how
            {
                found.push(condition);
            }
        }
    }
    let mut found: Vec<&Expr> = select.selection.iter().collect();
    select.from.iter().for_each(|tables| conditions(tables, &mut found));
    let is_equality = |term: &&Expr| match term {
        Expr::BinaryOp { left, op: BinaryOperator::Eq, right } => varies(left) && varies(right) && !has_subquery(term),
        _ => false,
    };
    found.into_iter().flat_map(and_terms).filter(is_equality).collect()
}

/// The names that an item of `FROM` goes by: its alias first.
pub fn names_of(factor: &TableFactor) -> Vec<&Ident> {
    let (alias, own) = match factor {
        TableFactor::Table { name, alias, .. } => (alias, name.0.last().and_then(|part| part.as_ident())),
        TableFactor::Derived { alias, .. } | TableFactor::NestedJoin { alias, .. } => (alias, None),
        _ => (&None, None),
    };
    alias.iter().map(|alias| &alias.name).chain(own).collect()
}

/// Makes a `LEFT JOIN` of each inner join that brings in a table of the option `outer`, and lists them.
pub fn make_outer(query: &mut Query, tokens: &Tokens, entries: &[Entry]) -> Result<Vec<InnerJoin>> {
    let mut finder = Finder { tokens, entries, found: Vec::new() };
    if !entries.is_empty() {
        walk(query, &mut finder);
    }
    let mut joins = finder.found;
    let is_found =
        |entry: &&Entry| joins.iter().flat_map(|join| &join.names).any(|name| entry.names(&[Ident::new(name)]));
    if let Some(entry) = entries.iter().find(|entry| !is_found(entry)) {
        return Err(Error::new(format!("outer names `{entry}`, but no inner JOIN brings in that table"))
            .at(entry.span.clone())
            .with_help("name a table that follows JOIN, as labs does in: FROM people JOIN labs ON person = id"));
    }
    joins.sort_by_key(|join| join.splice.span.start);
    Ok(joins)
}

/// Finds the joins that some entries name.
struct Finder<'a> {
    tokens: &'a Tokens<'a>,
    entries: &'a [Entry],
    found: Vec<InnerJoin>,
}

impl Finder<'_> {
    fn joins(&mut self, tables: &mut TableWithJoins) {
        for join in &mut tables.joins {
            let is_named = names_of(&join.relation)
                .into_iter()
                .any(|name| self.entries.iter().any(|entry| entry.names(std::slice::from_ref(name))));
            if let JoinOperator::Join(how) | JoinOperator::Inner(how) = &join.join_operator
                && is_named
                && *how != JoinConstraint::None
                && let Some(splice) = self.splice(&join.relation)
            {
                let names = names_of(&join.relation).into_iter().rev().map(|name| name.value.clone()).collect();
                self.found.push(InnerJoin { names, splice });
                join.join_operator = JoinOperator::Left(how.clone());
            }
        }
    }

    fn splice(&self, joined: &TableFactor) -> Option<Splice> {
        let Self { tokens, .. } = self;
        let start = joined.span().start;
        let join = (0..tokens.position(start.line, start.column)?).rfind(|&at| tokens.keyword(at) == Keyword::JOIN)?;
        let keyword = &tokens.text[tokens.span_at(join)];
        let left = if keyword.starts_with('j') { "left" } else { "LEFT" };
        Some(match tokens.keyword(join.saturating_sub(1)) {
            Keyword::INNER => Splice { span: tokens.span_at(join - 1), text: left.to_owned() },
            _ => Splice { span: tokens.span_at(join), text: format!("{left} {keyword}") },
        })
    }
}

impl Walker for Finder<'_> {
    fn select(&mut self, select: &mut Select) {
        select.from.iter_mut().for_each(|tables| self.joins(tables));
    }

    fn table_factor(&mut self, factor: &mut TableFactor) {
        if let TableFactor::NestedJoin { table_with_joins, .. } = factor {
            self.joins(table_with_joins);
        }
    }
}
