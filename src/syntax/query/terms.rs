//! The `AND` terms of `WHERE`, and where in the text each constant stands.
//!
//! sqlparser's spans leave out signs, keywords and parentheses. So a part's tokens are found by
//! parsing: it ends at the first separator before which the tokens parse to that very part.

use std::ops::Range;

use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;
use sqlmend_solver::{Comparator, Exact};

use super::joins::{Gap, Side};
use crate::error::{Error, Result, Span};
use crate::limits;
use crate::syntax::tokens::{Tokens, list_too_long};
use crate::syntax::tree::nodes::number;
use crate::syntax::tree::{Floats, array_items, comparator, compare, has_subquery, varies, walk};

/// One of the top-level `AND` terms of `WHERE`.
#[derive(Clone)]
pub struct WhereTerm {
    pub span: Span,
    /// The comparisons with a constant: two for a `BETWEEN`. Their types may still fix them.
    pub predicates: Vec<Predicate>,
    pub fixed: Option<FixedByForm>,
}

/// A term, or one end of a `BETWEEN`, that no repair can change whatever its types, and why.
#[derive(Clone)]
pub struct FixedByForm {
    pub expr: Expr,
    pub reason: FixedBy,
}

/// Why no repair changes a term: for its form, for its types, or for the option `fixed`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FixedBy {
    Subquery,
    NoColumn,
    TwoColumns,
    Or,
    NotBetween,
    NoComparison,
    OtherType,
    BooleanList,
    /// It compares text or booleans by order.
    Unordered,
    NullOrInfinite,
    Option,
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
    /// Its text. The two ends of a `BETWEEN` have the same.
    pub term: Span,
    /// The other places that SQL requires to read the same, as a select list and its `GROUP BY` must.
    pub echoes: Vec<Form>,
    /// The expression over columns.
    pub subject: Span,
    pub is_bare_column: bool,
    pub form: Form,
    /// If it is a join's equality that the option `widen` names.
    pub gap: Option<Gap>,
}

impl Predicate {
    /// Whether the two are one comparison in the text.
    pub fn is(&self, other: &Self) -> bool {
        self.term == other.term && self.form.symbol() == other.form.symbol()
    }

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

/// An expression and its tokens.
#[derive(Clone)]
pub struct Located<'a> {
    pub expr: &'a Expr,
    pub range: Range<usize>,
    pub tokens: &'a Tokens<'a>,
}

impl<'a> Located<'a> {
    pub fn span(&self) -> Span {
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
        let predicates: Vec<Predicate> = match is_repairable_term(self.expr) {
            true => self.predicates()?.into_iter().flatten().collect(),
            false => Vec::new(),
        };
        let fixed = |expr: &Expr, reason| Some(FixedByForm { expr: expr.clone(), reason });
        let fixed = match self.expr {
            Expr::Between { expr, low, high, .. } if predicates.len() == 1 => {
                let (comparator, end) =
                    if varies(low) { (Comparator::GreaterOrEqual, low) } else { (Comparator::LessOrEqual, high) };
                fixed(&compare(expr, comparator, end), FixedBy::TwoColumns)
            }
            _ if !predicates.is_empty() => None,
            whole => fixed(whole, why_fixed(whole)),
        };
        Ok(WhereTerm { span: self.span(), predicates, fixed })
    }

    /// Its comparison with constants or, of a `BETWEEN`, those of its two ends.
    pub fn predicates(&self) -> Result<[Option<Predicate>; 2]> {
        let predicate = match self.expr {
            Expr::BinaryOp { left, op, right }
                if let Some(comparator) = comparator(op)
                    && varies(left) != varies(right) =>
            {
                self.comparison(left, comparator, right)?
            }
            Expr::Between { expr, negated, low, high } if varies(expr) => {
                return self.between(expr, *negated, [low, high]);
            }
            Expr::InList { expr, list, negated } if varies(expr) && !list.is_empty() && !list.iter().any(varies) => {
                let subject = self.part(expr, self.range.clone(), self.is_keyword(&[Keyword::NOT, Keyword::IN]))?;
                let items = subject.range.end + 2 + usize::from(*negated)..self.range.end - 1;
                self.list(&subject, list, items, *negated)?
            }
            quantified if let Some((subject, list, negated)) = array_items(quantified) => {
                let is_operator = |at| matches!(self.tokens.token(at), Token::Eq | Token::DoubleEq | Token::Neq);
                let subject = self.part(subject, self.range.clone(), is_operator)?;
                let opening = (subject.range.end..self.range.end).find(|&at| *self.tokens.token(at) == Token::LBracket);
                // The items end before `])`.
                self.list(&subject, list, opening.unwrap_or_default() + 1..self.range.end - 2, negated)?
            }
            _ => return Ok([None, None]),
        };
        Ok([Some(predicate), None])
    }

    /// An equality as a predicate on the gap between its sides.
    pub fn gap(&self, entries: Vec<usize>, limit: Exact, is_outer: bool) -> Option<Predicate> {
        let Expr::BinaryOp { left, right, .. } = self.expr else { return None };
        let (left, operator, right) = self.sides(left, right).ok()?;
        let sides = [&left, &right].map(|side| Side::new(side.expr, side.span()));
        let comparator = Comparator::LessOrEqual;
        let expr = compare(&Gap::between(left.expr, right.expr), comparator, &number("0"));
        let form =
            Form::Compare { comparator, constant: Constant { span: operator.clone(), string: None }, operator: None };
        let gap = Gap { entries, limit, is_outer, is_in_days: false, operator, sides };
        Some(Predicate { gap: Some(gap), ..self.predicate(self, expr, form) })
    }

    /// The two sides of a comparison, and its operator.
    fn sides(&self, left: &'a Expr, right: &'a Expr) -> Result<(Self, Span, Self)> {
        use Token::{DoubleEq, Eq, Gt, GtEq, Lt, LtEq, Neq};
        let is_operator = |at| matches!(self.tokens.token(at), Lt | LtEq | Eq | DoubleEq | Neq | GtEq | Gt);
        let left = self.part(left, self.range.start..self.range.end, is_operator)?;
        let right = self.part(right, left.range.end + 1..self.range.end, |_| false)?;
        let operator = self.tokens.span_at(left.range.end);
        Ok((left, operator, right))
    }

    fn comparison(&self, left: &'a Expr, comparator: Comparator, right: &'a Expr) -> Result<Predicate> {
        let (left, operator, right) = self.sides(left, right)?;
        let operator = Some(operator);
        Ok(match varies(left.expr) {
            true => self.against(&left, comparator, right, operator),
            false => self.against(&right, comparator.mirrored(), left, operator),
        })
    }

    fn against(&self, subject: &Self, comparator: Comparator, constant: Self, operator: Option<Span>) -> Predicate {
        let expr = compare(subject.expr, comparator, constant.expr);
        self.predicate(subject, expr, Form::Compare { comparator, constant: constant.constant(), operator })
    }

    fn predicate(&self, subject: &Self, expr: Expr, form: Form) -> Predicate {
        let is_bare_column =
            matches!(subject.clone().unwrapped().expr, Expr::Identifier(_) | Expr::CompoundIdentifier(_));
        Predicate {
            expr,
            term: self.span(),
            echoes: Vec::new(),
            subject: subject.span(),
            is_bare_column,
            form,
            gap: None,
        }
    }

    fn constant(self) -> Constant {
        let inner = self.unwrapped();
        let string = if let Expr::Value(value) = inner.expr { value.value.clone().into_string() } else { None };
        Constant { span: inner.span(), string }
    }

    fn between(&self, subject: &'a Expr, negated: bool, ends: [&'a Expr; 2]) -> Result<[Option<Predicate>; 2]> {
        let subject = self.part(subject, self.range.clone(), self.is_keyword(&[Keyword::NOT, Keyword::BETWEEN]))?;
        let start = subject.range.end + 1 + usize::from(negated);
        let low = self.part(ends[0], start..self.range.end, self.is_keyword(&[Keyword::AND]))?;
        let high = self.part(ends[1], low.range.end + 1..self.range.end, |_| false)?;
        Ok([(low, Comparator::GreaterOrEqual), (high, Comparator::LessOrEqual)]
            .map(|(end, comparator)| (!varies(end.expr)).then(|| self.against(&subject, comparator, end, None))))
    }

    /// `within` is the tokens of the values.
    fn list(&self, subject: &Self, values: &'a [Expr], within: Range<usize>, negated: bool) -> Result<Predicate> {
        if values.len() > limits::LIST_VALUES {
            return Err(list_too_long().at(self.span()));
        }
        let Range { mut start, end } = within;
        let mut items = Vec::new();
        let mut commas = Vec::new();
        for value in values {
            let item = self.part(value, start..end, |at| *self.tokens.token(at) == Token::Comma)?;
            commas.extend((item.range.end < end).then(|| self.tokens.span_at(item.range.end)));
            start = item.range.end + 1;
            items.push(Constant { span: item.span(), ..item.constant() });
        }
        let expr = Expr::InList { expr: Box::new(subject.expr.clone()), list: values.to_vec(), negated };
        Ok(self.predicate(subject, expr, Form::List { negated, items, commas }))
    }
}

/// Whether a term of the outer `WHERE` is of a form whose constants may change without `free`.
pub fn is_repairable_term(term: &Expr) -> bool {
    matches!(term, Expr::BinaryOp { .. } | Expr::Between { negated: false, .. } | Expr::InList { .. })
        && !has_subquery(term)
}

fn why_fixed(term: &Expr) -> FixedBy {
    match term {
        _ if has_subquery(term) => FixedBy::Subquery,
        _ if !varies(term) => FixedBy::NoColumn,
        Expr::BinaryOp { op, .. } if comparator(op).is_some() => FixedBy::TwoColumns,
        Expr::BinaryOp { op: BinaryOperator::Or, .. } => FixedBy::Or,
        Expr::Between { negated: true, .. } => FixedBy::NotBetween,
        Expr::Between { .. } => FixedBy::TwoColumns,
        _ => FixedBy::NoComparison,
    }
}
