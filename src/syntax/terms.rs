//! The `AND` terms of `WHERE`, and where in the text each constant stands.
//!
//! sqlparser's spans leave out signs, keywords and parentheses. So a part's tokens are found by
//! parsing: it ends at the first separator before which the tokens parse to that very part.

use std::ops::Range;

use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;
use sqlmend_solver::Comparator;

use super::rewrite::Floats;
use super::tokens::{Tokens, list_too_long};
use super::walk::{any, walk};
use crate::error::{Error, Result, Span};
use crate::limits;

/// One of the top-level `AND` terms of `WHERE`.
pub struct WhereTerm {
    pub span: Span,
    /// The comparisons with a constant: two for a `BETWEEN`. Their types may still fix them.
    pub predicates: Vec<Predicate>,
    pub fixed: Option<FixedByForm>,
}

/// A term, or one end of a `BETWEEN`, that no repair can change whatever its types, and why.
pub struct FixedByForm {
    pub expr: Expr,
    pub reason: &'static str,
}

/// A constant of a predicate, as it stands in the text.
#[derive(Clone)]
pub struct Constant {
    pub span: Span,
    /// Its text, if it is a bare string.
    pub string: Option<String>,
}

/// What a predicate tests its subject against: one constant, or a list.
#[derive(Clone)]
pub enum Form {
    /// The comparator reads with the subject on its left. `operator` is absent in a `BETWEEN`.
    Compare {
        comparator: Comparator,
        constant: Constant,
        operator: Option<Span>,
    },
    List {
        negated: bool,
        items: Vec<Constant>,
        commas: Vec<Span>,
    },
}

impl Form {
    pub fn symbol(&self) -> &'static str {
        match self {
            Self::Compare { comparator, .. } => comparator.symbol(),
            Self::List { negated: false, .. } => "IN",
            Self::List { negated: true, .. } => "NOT IN",
        }
    }
}

/// A comparison of an expression over columns with constants.
#[derive(Clone)]
pub struct Predicate {
    /// The comparison, with its subject on the left.
    pub expr: Expr,
    /// The expression over columns.
    pub subject: Span,
    pub is_bare_column: bool,
    pub form: Form,
}

impl Predicate {
    /// The expression over columns.
    pub fn subject_expr(&self) -> &Expr {
        match &self.expr {
            Expr::BinaryOp { left: subject, .. } | Expr::InList { expr: subject, .. } => subject,
            whole => whole,
        }
    }
}

/// The terms of `selection`, whose tokens begin `range`, and the bytes of them all.
pub fn where_terms(selection: &Expr, tokens: &Tokens, range: Range<usize>) -> Result<(Vec<WhereTerm>, Span)> {
    let mut parser = tokens.parser(range.clone());
    parser.parse_expr().map_err(|error| tokens.syntax_error(&error, range.end))?;
    let whole = Located { expr: selection, range: range.start..range.start + parser.index(), tokens };
    let span = whole.span();
    let mut terms = Vec::new();
    whole.collect(&mut terms)?;
    for term in &mut terms {
        let exprs = term.predicates.iter_mut().map(|predicate| &mut predicate.expr);
        exprs.chain(term.fixed.as_mut().map(|fixed| &mut fixed.expr)).for_each(|expr| walk(expr, &mut Floats));
    }
    Ok((terms, span))
}

pub fn comparator(operator: &BinaryOperator) -> Option<Comparator> {
    COMPARATORS.iter().find(|(known, _)| known == operator).map(|(_, comparator)| *comparator)
}

const COMPARATORS: [(BinaryOperator, Comparator); 6] = [
    (BinaryOperator::Lt, Comparator::Less),
    (BinaryOperator::LtEq, Comparator::LessOrEqual),
    (BinaryOperator::Eq, Comparator::Equal),
    (BinaryOperator::NotEq, Comparator::NotEqual),
    (BinaryOperator::GtEq, Comparator::GreaterOrEqual),
    (BinaryOperator::Gt, Comparator::Greater),
];

fn compare(subject: &Expr, comparator: Comparator, other: &Expr) -> Expr {
    let op = COMPARATORS.into_iter().find(|(_, known)| *known == comparator).map_or(BinaryOperator::Eq, |(op, _)| op);
    Expr::BinaryOp { left: Box::new(subject.clone()), op, right: Box::new(other.clone()) }
}

/// An expression and its tokens.
#[derive(Clone)]
struct Located<'a> {
    expr: &'a Expr,
    range: Range<usize>,
    tokens: &'a Tokens<'a>,
}

impl<'a> Located<'a> {
    fn span(&self) -> Span {
        self.tokens.span(self.range.clone())
    }

    fn unwrapped(self) -> Self {
        match self.expr {
            Expr::Nested(expr) => Self { expr, range: self.range.start + 1..self.range.end - 1, ..self }.unwrapped(),
            _ => self,
        }
    }

    /// `expr`, which begins at `start` and ends before a separator or at `end`.
    fn part(
        &self,
        expr: &'a Expr,
        Range { start, end }: Range<usize>,
        separates: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let mut ends = self.tokens.outermost(start..end).filter(|&at| separates(at)).chain([end]);
        let found =
            ends.find(|&end| start < end && self.tokens.expression(start..end).is_ok_and(|parsed| parsed == *expr));
        let lost = || {
            Error::new("the constants of this term could not be located")
                .at(self.span())
                .with_help("put parentheses around its parts")
        };
        Ok(Self { expr, range: start..found.ok_or_else(lost)?, tokens: self.tokens })
    }

    fn is_keyword(&self, keywords: &'a [Keyword]) -> impl Fn(usize) -> bool + 'a {
        let tokens = self.tokens;
        move |at| keywords.contains(&tokens.keyword(at))
    }

    fn collect(self, terms: &mut Vec<WhereTerm>) -> Result<()> {
        let this = self.unwrapped();
        let mut chain = Vec::new();
        let mut first = this.expr;
        while let Expr::BinaryOp { left, op: BinaryOperator::And, right } = first {
            chain.push(&**right);
            first = left;
        }
        if chain.is_empty() {
            terms.push(this.term()?);
            return Ok(());
        }
        let mut start = this.range.start;
        for expr in [first].into_iter().chain(chain.into_iter().rev()) {
            let part = this.part(expr, start..this.range.end, this.is_keyword(&[Keyword::AND]))?;
            start = part.range.end + 1;
            part.collect(terms)?;
        }
        Ok(())
    }

    fn term(&self) -> Result<WhereTerm> {
        let fixed = |reason| WhereTerm {
            span: self.span(),
            predicates: Vec::new(),
            fixed: Some(FixedByForm { expr: self.expr.clone(), reason }),
        };
        let repairable = |predicates| WhereTerm { span: self.span(), predicates, fixed: None };
        Ok(match self.expr {
            _ if has_subquery(self.expr) => fixed("it has a subquery"),
            _ if !has_column(self.expr) => fixed("it has no column"),
            Expr::BinaryOp { left, op, right } => match comparator(op) {
                Some(_) if has_column(left) && has_column(right) => fixed("it compares columns"),
                Some(comparator) => repairable(vec![self.comparison(left, comparator, right)?]),
                None if *op == BinaryOperator::Or => fixed("it is an OR"),
                None => fixed("it is no comparison with a constant"),
            },
            Expr::Between { expr, negated: false, low, high } if has_column(expr) => self.between(expr, [low, high])?,
            Expr::Between { negated: true, .. } => fixed("NOT BETWEEN is an OR"),
            Expr::InList { expr, list, negated } if !list.is_empty() && !list.iter().any(has_column) => {
                repairable(vec![self.list(expr, list, *negated)?])
            }
            _ => fixed("it is no comparison with a constant"),
        })
    }

    fn comparison(&self, left: &'a Expr, comparator: Comparator, right: &'a Expr) -> Result<Predicate> {
        use Token::{DoubleEq, Eq, Gt, GtEq, Lt, LtEq, Neq};
        let is_operator = |at| matches!(self.tokens.token(at), Lt | LtEq | Eq | DoubleEq | Neq | GtEq | Gt);
        let left = self.part(left, self.range.start..self.range.end, is_operator)?;
        let right = self.part(right, left.range.end + 1..self.range.end, |_| false)?;
        let operator = Some(self.tokens.span_at(left.range.end));
        Ok(match has_column(left.expr) {
            true => left.against(comparator, right, operator),
            false => right.against(comparator.mirrored(), left, operator),
        })
    }

    fn against(&self, comparator: Comparator, constant: Self, operator: Option<Span>) -> Predicate {
        let expr = compare(self.expr, comparator, constant.expr);
        self.predicate(expr, Form::Compare { comparator, constant: constant.constant(), operator })
    }

    fn predicate(&self, expr: Expr, form: Form) -> Predicate {
        let is_bare_column = matches!(self.clone().unwrapped().expr, Expr::Identifier(_) | Expr::CompoundIdentifier(_));
        Predicate { expr, subject: self.span(), is_bare_column, form }
    }

    fn constant(self) -> Constant {
        let inner = self.unwrapped();
        let string = if let Expr::Value(value) = inner.expr { value.value.clone().into_string() } else { None };
        Constant { span: inner.span(), string }
    }

    fn between(&self, subject: &'a Expr, ends: [&'a Expr; 2]) -> Result<WhereTerm> {
        let subject = self.part(subject, self.range.start..self.range.end, self.is_keyword(&[Keyword::BETWEEN]))?;
        let low = self.part(ends[0], subject.range.end + 1..self.range.end, self.is_keyword(&[Keyword::AND]))?;
        let high = self.part(ends[1], low.range.end + 1..self.range.end, |_| false)?;
        let mut term = WhereTerm { span: self.span(), predicates: Vec::new(), fixed: None };
        for (end, comparator) in [(low, Comparator::GreaterOrEqual), (high, Comparator::LessOrEqual)] {
            if has_column(end.expr) {
                let both_ends = term.fixed.is_some();
                let expr = if both_ends { self.expr.clone() } else { compare(subject.expr, comparator, end.expr) };
                term.fixed = Some(FixedByForm { expr, reason: "it compares columns" });
            } else {
                term.predicates.push(subject.against(comparator, end, None));
            }
        }
        Ok(term)
    }

    fn list(&self, subject: &'a Expr, values: &'a [Expr], negated: bool) -> Result<Predicate> {
        if values.len() > limits::LIST_VALUES {
            return Err(list_too_long().at(self.span()));
        }
        let subject =
            self.part(subject, self.range.start..self.range.end, self.is_keyword(&[Keyword::NOT, Keyword::IN]))?;
        let mut start = subject.range.end + 2 + usize::from(negated);
        let end = self.range.end - 1;
        let mut items = Vec::new();
        let mut commas = Vec::new();
        for value in values {
            let item = self.part(value, start..end, |at| *self.tokens.token(at) == Token::Comma)?;
            commas.extend((item.range.end < end).then(|| self.tokens.span_at(item.range.end)));
            start = item.range.end + 1;
            items.push(Constant { span: item.span(), ..item.constant() });
        }
        Ok(subject.predicate(self.expr.clone(), Form::List { negated, items, commas }))
    }
}

fn has_column(expr: &Expr) -> bool {
    any(expr, |part| matches!(part, Expr::Identifier(_) | Expr::CompoundIdentifier(_)))
}

fn has_subquery(expr: &Expr) -> bool {
    any(expr, |part| matches!(part, Expr::Subquery(_) | Expr::Exists { .. } | Expr::InSubquery { .. }))
}
