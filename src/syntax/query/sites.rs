//! Every comparison with a constant in a query's text, however deep it stands.

use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr, Ident, Query, Select, SetExpr, Spanned};
use datafusion::sql::sqlparser::dialect::{Dialect, GenericDialect, Precedence};
use datafusion::sql::sqlparser::tokenizer::Location;
use sqlmend_solver::Exact;

use super::joins::equalities;
use super::other_constants::{has_literal, other_constants};
use super::terms::{Form, Located, Predicate, is_repairable_term};
use crate::error::Span;
use crate::syntax::marks::{Marks, NameMarks, Place};
use crate::syntax::options::{Entry, NamePlace};
use crate::syntax::tokens::Tokens;
use crate::syntax::tree::{Walker, and_terms, each_expr, each_outer_expr, is_condition, walk};
use crate::text::number::literal;

/// sqlparser's span of a condition may begin so many tokens late, after signs, keywords and parentheses.
const UNSPANNED_TOKENS: usize = 64;
/// A marker holds its subject twice, so markers within markers multiply. Deeper conditions stay fixed.
const DEEPEST_MARKER: usize = 5;

/// A comparison with a constant, which a repair may change if its types and the options allow.
#[derive(Clone)]
pub struct Site {
    pub predicate: Predicate,
    /// Whether it is a term of an outer `WHERE`, and so repairable without `free`.
    pub is_outer_term: bool,
    pub is_in_outer_having: bool,
    /// Whether it is an end of a `NOT BETWEEN`, which admits less as the end admits more.
    pub is_negated_end: bool,
    /// The columns that its subject names, each with its qualifiers first.
    pub mentions: Vec<Vec<Ident>>,
    /// Its own, and then those of its echoes.
    places: Vec<Place>,
}

/// What a query's conditions are.
#[derive(Clone, Default)]
pub struct Sites {
    /// In text order.
    pub all: Vec<Site>,
    /// What else has a constant that helps to pick the rows, such as `paid >= 0.1 * bill`.
    pub others: Vec<String>,
    /// The conditions that hold a `$name`.
    named: Vec<usize>,
    names: NameMarks,
}

impl Sites {
    /// `end` is the position after the query's last token.
    pub fn find(query: &Query, tokens: &Tokens, end: usize, names: &[NamePlace], widen: &[(Entry, Exact)]) -> Self {
        let mut finder = Finder {
            tokens,
            end,
            names,
            widen,
            equalities: query
                .body
                .as_select()
                .into_iter()
                .flat_map(equalities)
                .map(|equality| (start(equality), true))
                .collect(),
            outer_terms: Vec::new(),
            outer_having: Vec::new(),
            repeated: Vec::new(),
            depth: 0,
            next: 0,
            sites: Self::default(),
        };
        finder.note_outer_clauses(&query.body);
        walk(&mut query.clone(), &mut finder);
        let subjects: Vec<&Expr> = finder.sites.all.iter().map(|site| site.predicate.subject_expr()).collect();
        finder.sites.others.extend(other_constants(query, tokens, &subjects, names));
        finder.sites.all.sort_by_key(|site| site.predicate.term.start);
        let location = |name: &NamePlace| {
            tokens.all().find(|&at| tokens.span_at(at) == name.span).map(|at| tokens.list[at].span.start)
        };
        Self { names: NameMarks::new(query, names.iter().filter_map(location).collect()), ..finder.sites }
    }

    /// Whether a `$name` stands where it can have no marker.
    pub fn has_unmarked_name(&self) -> bool {
        self.names.has_unmarked
    }

    /// The marks for these sites.
    pub fn marks(&self, sites: impl IntoIterator<Item = usize>) -> Marks {
        let mut marks = Marks::default();
        for number in sites {
            let site = &self.all[number];
            marks.sites.extend(site.places.iter().map(|&place| (place, number)));
            marks.gaps.extend(site.predicate.gap.iter().map(|gap| (number, literal(&gap.limit))));
        }
        marks
    }

    /// The marks for these sites, and for every `$name`.
    pub fn marks_with_names(&self, sites: impl IntoIterator<Item = usize>) -> Marks {
        Marks { named: self.named.clone(), names: self.names.clone(), ..self.marks(sites) }
    }
}

/// A condition that SQL requires to be the same in several places, as in a select list and its `GROUP BY`.
struct Repeated {
    condition: Expr,
    starts: Vec<Location>,
    /// The sites of the first place that was visited.
    sites: Vec<usize>,
}

/// Walks a query and gathers its sites. A condition is known by where sqlparser says that it starts.
struct Finder<'a> {
    tokens: &'a Tokens<'a>,
    end: usize,
    names: &'a [NamePlace],
    widen: &'a [(Entry, Exact)],
    /// Those that may be joins, each with whether it is of the query's one `SELECT`.
    equalities: Vec<(Location, bool)>,
    outer_terms: Vec<(Location, Expr)>,
    outer_having: Vec<Location>,
    repeated: Vec<Repeated>,
    /// The conditions around the node that is being visited.
    depth: usize,
    next: usize,
    sites: Sites,
}

fn start(expr: &Expr) -> Location {
    expr.span().start
}

impl Finder<'_> {
    fn note_outer_clauses(&mut self, body: &SetExpr) {
        match body {
            SetExpr::Query(inner) => self.note_outer_clauses(&inner.body),
            SetExpr::SetOperation { left, right, .. } => {
                [left, right].into_iter().for_each(|side| self.note_outer_clauses(side))
            }
            SetExpr::Select(select) => {
                let terms = select.selection.iter().flat_map(and_terms).filter(|term| is_repairable_term(term));
                self.outer_terms.extend(terms.map(|term| (start(term), term.clone())));
                each_expr(&select.having, &mut |expr| {
                    self.outer_having.extend(is_condition(expr).then(|| start(expr)))
                });
            }
            _ => {}
        }
    }

    /// `order` is the conditions of the select's `ORDER BY`.
    fn note_repeated(&mut self, select: &Select, order: Vec<Expr>) {
        let mut keys = Vec::new();
        each_outer_expr(&select.group_by, &mut |expr| keys.extend(is_condition(expr).then(|| expr.clone())));
        keys.extend(order.iter().filter(|_| select.distinct.is_some()).cloned());
        if keys.is_empty() {
            return;
        }
        let mut uses = [keys.clone(), order].concat();
        let mut add = |expr: &Expr| uses.extend(keys.contains(expr).then(|| expr.clone()));
        each_outer_expr(&select.projection, &mut add);
        each_outer_expr(&select.distinct, &mut add);
        each_outer_expr(&select.having, &mut add);
        each_outer_expr(&select.qualify, &mut add);
        for condition in keys {
            let starts = uses.iter().filter(|used| **used == condition).map(start).collect();
            self.repeated.push(Repeated { condition, starts, sites: Vec::new() });
        }
    }

    /// A condition begins at the first token, going back, from which it parses to itself.
    fn locate<'e>(&'e self, expr: &'e Expr) -> Option<Located<'e>> {
        let late = start(expr);
        let late = self.tokens.position(late.line, late.column)?;
        // Whatever binds more weakly than a comparison ends it, but a pattern must be taken in.
        let is_pattern = matches!(expr, Expr::Like { .. } | Expr::ILike { .. } | Expr::SimilarTo { .. });
        let weakest = GenericDialect.prec_value(if is_pattern { Precedence::Is } else { Precedence::Like });
        (late.saturating_sub(UNSPANNED_TOKENS)..=late).rev().find_map(|first| {
            let mut parser = self.tokens.parser(first..self.end);
            let is_itself = parser.parse_subexpr(weakest).is_ok_and(|parsed| parsed == *expr);
            let range = first..first + parser.index();
            (is_itself && range.contains(&late)).then_some(Located { expr, range, tokens: self.tokens })
        })
    }

    fn has_name(&self, span: &Span) -> bool {
        self.names.iter().any(|name| span.start <= name.span.start && name.span.end <= span.end)
    }

    fn is_named(&self, predicate: &Predicate) -> bool {
        match &predicate.form {
            Form::Compare { constant, .. } => self.has_name(&constant.span),
            Form::List { items, .. } => items.iter().any(|item| self.has_name(&item.span)),
        }
    }

    /// The predicate on an equality's gap, if the option `widen` names it.
    fn gap(&self, located: &Located) -> Option<Predicate> {
        let is_equality = matches!(located.expr, Expr::BinaryOp { op: BinaryOperator::Eq, .. });
        let (_, is_outer) = self.equalities.iter().find(|(at, _)| is_equality && *at == start(located.expr))?;
        let columns = mentions(located.expr);
        let is_named = |at: &usize| columns.iter().any(|column| self.widen[*at].0.names(column));
        let entries: Vec<usize> = (0..self.widen.len()).filter(is_named).collect();
        let limit = self.widen[*entries.first()?].1.clone();
        located.gap(entries, limit, *is_outer)
    }

    fn add(&mut self, expr: &Expr, condition: usize) {
        let located = self.locate(expr);
        let span = located.as_ref().map(Located::span);
        let predicates =
            located.filter(|_| self.depth <= DEEPEST_MARKER).and_then(|located| match self.gap(&located) {
                Some(gap) => Some([Some(gap), None]),
                None => located.predicates().ok(),
            });
        let predicates = predicates.unwrap_or_default().map(|end| end.filter(|predicate| !self.is_named(predicate)));
        if span.as_ref().is_some_and(|span| self.has_name(span)) {
            self.sites.named.push(condition);
        } else if predicates.iter().all(Option::is_none) && has_literal(expr) {
            self.sites.others.push(span.map_or_else(|| expr.to_string(), |span| self.tokens.text[span].to_owned()));
        }
        let start = start(expr);
        let mut repeated =
            self.repeated.iter_mut().find(|known| known.starts.contains(&start) && known.condition == *expr);
        let ends = predicates
            .into_iter()
            .enumerate()
            .filter_map(|(end, predicate)| Some((Place { condition, end }, predicate?)));
        if let Some(repeated) = repeated.as_ref().filter(|repeated| !repeated.sites.is_empty()) {
            for (&first, (place, echo)) in repeated.sites.iter().zip(ends) {
                self.sites.all[first].places.push(place);
                self.sites.all[first].predicate.echoes.push(echo.form);
            }
            return;
        }
        for (place, predicate) in ends {
            repeated.iter_mut().for_each(|repeated| repeated.sites.push(self.sites.all.len()));
            self.sites.all.push(Site {
                is_outer_term: self.outer_terms.iter().any(|(at, term)| *at == start && term == expr),
                is_in_outer_having: self.outer_having.contains(&start),
                is_negated_end: matches!(expr, Expr::Between { negated: true, .. }),
                mentions: mentions(predicate.subject_expr()),
                predicate,
                places: vec![place],
            });
        }
    }
}

impl Walker for Finder<'_> {
    fn query(&mut self, query: &mut Query) {
        if let SetExpr::Select(select) = &*query.body {
            let mut order = Vec::new();
            each_outer_expr(&query.order_by, &mut |expr| order.extend(is_condition(expr).then(|| expr.clone())));
            self.note_repeated(select, order);
        }
    }

    /// A branch of a set operation has no query of its own.
    fn select(&mut self, select: &mut Select) {
        self.note_repeated(select, Vec::new());
        self.equalities.extend(equalities(select).into_iter().map(|equality| (start(equality), false)));
    }

    fn expr(&mut self, expr: &mut Expr) {
        self.depth += usize::from(is_condition(expr));
    }

    fn after_expr(&mut self, expr: &mut Expr) {
        if is_condition(expr) {
            self.add(expr, self.next);
            self.next += 1;
            self.depth -= 1;
        }
    }
}

/// The columns that an expression names, each with its qualifiers first.
pub fn mentions(subject: &Expr) -> Vec<Vec<Ident>> {
    let mut names = Vec::new();
    each_expr(subject, &mut |part| match part {
        Expr::Identifier(name) => names.push(vec![name.clone()]),
        Expr::CompoundIdentifier(parts) => names.push(parts.clone()),
        _ => {}
    });
    names
}
