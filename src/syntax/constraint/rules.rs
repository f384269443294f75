//! The `CONSTRAINT` clause as a tree of rules and terms.

use std::ops::RangeInclusive;

use datafusion::sql::sqlparser::ast::{Expr, Value};
use datafusion::sql::sqlparser::tokenizer::{Token, Word};
use sqlmend_solver::{Comparator, Exact, Operator};

use crate::error::Span;
use crate::syntax::tree::{Function, Measure};
use crate::text::number::whole;

/// A part of the constraint that DataFusion evaluates.
#[derive(Clone)]
pub struct Fragment {
    pub expr: Expr,
    /// As the user wrote it, but on one line.
    pub text: String,
    pub span: Span,
}

/// One side of a comparison: arithmetic on aggregates and constants.
#[derive(Clone)]
pub enum Term {
    /// `None` is NULL.
    Number(Option<Exact>),
    /// One of [`Constraint::scalars`].
    Scalar(usize),
    /// The argument and the filter are among [`Constraint::rows`].
    Aggregate {
        function: Function,
        argument: Option<usize>,
        filter: Option<usize>,
    },
    /// `conditions` are among [`Constraint::rows`]. `grouping` is one of [`Constraint::groupings`].
    Measure {
        measure: Measure,
        conditions: Vec<usize>,
        grouping: Option<usize>,
    },
    /// `group_min` or `group_max`.
    AmongGroups {
        is_min: bool,
        within: Box<Term>,
        grouping: usize,
    },
    Abs(Box<Term>),
    Binary(Operator, Box<Term>, Box<Term>),
}

impl Term {
    pub fn is_constant(&self) -> bool {
        match self {
            Self::Number(_) | Self::Scalar(_) => true,
            Self::Aggregate { .. } | Self::Measure { .. } | Self::AmongGroups { .. } => false,
            Self::Abs(inner) => inner.is_constant(),
            Self::Binary(_, left, right) => left.is_constant() && right.is_constant(),
        }
    }

    /// The name of the first aggregate in it that has no sampling interval.
    pub fn without_interval(&self) -> Option<&'static str> {
        match self {
            Self::Number(_) | Self::Scalar(_) | Self::Measure { .. } => None,
            Self::Aggregate { function, .. } => match function {
                Function::Min => Some("min"),
                Function::Max => Some("max"),
                Function::CountDistinct => Some("count(DISTINCT)"),
                Function::Quantile(_) => Some("a median or a quantile"),
                _ => None,
            },
            Self::AmongGroups { is_min, .. } => Some(if *is_min { "group_min" } else { "group_max" }),
            Self::Abs(inner) => inner.without_interval(),
            Self::Binary(_, left, right) => left.without_interval().or(right.without_interval()),
        }
    }

    /// Its value, if it is a number with or without a sign.
    pub fn number(&self) -> Option<Exact> {
        match self {
            Self::Number(number) => number.clone(),
            Self::Binary(Operator::Subtract, zero, size) if zero.number() == Some(Exact::default()) => {
                size.number().map(|size| -size)
            }
            _ => None,
        }
    }

    /// Whether its form alone keeps it between -1 and 1, as it does a share or a gap between rates.
    pub fn is_fraction(&self) -> bool {
        match self {
            Self::Measure { .. } => true,
            Self::Abs(inner) | Self::AmongGroups { within: inner, .. } => inner.is_fraction(),
            Self::Binary(Operator::Subtract, left, right) => left.is_share() && right.is_share(),
            _ => self.is_share(),
        }
    }

    /// Whether it is a count of some of the rows over a count of them all.
    fn is_share(&self) -> bool {
        match self {
            Self::Measure { measure, .. } => *measure == Measure::Share,
            Self::AmongGroups { within, .. } => within.is_share(),
            Self::Binary(Operator::Divide, some, all) => matches!(
                (&**some, &**all),
                (
                    Self::Aggregate { function: Function::Count | Function::CountIf, .. },
                    Self::Aggregate { function: Function::Count, argument: None, filter: None }
                )
            ),
            _ => false,
        }
    }

    /// Whether it is made of measures or, if it `may_divide`, of quotients of aggregates.
    fn is_of_rates(&self, may_divide: bool) -> bool {
        match self {
            Self::Measure { .. } => true,
            Self::Abs(inner) | Self::AmongGroups { within: inner, .. } => inner.is_of_rates(may_divide),
            Self::Binary(Operator::Divide, left, right) => may_divide && !left.is_constant() && !right.is_constant(),
            Self::Binary(Operator::Subtract, left, right) => {
                left.is_of_rates(may_divide) && right.is_of_rates(may_divide)
            }
            _ => false,
        }
    }

    pub fn has_groups(&self) -> bool {
        match self {
            Self::Number(_) | Self::Scalar(_) | Self::Aggregate { .. } => false,
            Self::Measure { measure, .. } => *measure != Measure::Share,
            Self::AmongGroups { .. } => true,
            Self::Abs(inner) => inner.has_groups(),
            Self::Binary(_, left, right) => left.has_groups() || right.has_groups(),
        }
    }
}

/// What is asked of a comparison's subject, with any `NOT` around it taken in.
#[derive(Clone)]
pub enum Requirement<T> {
    Compare(Comparator, T),
    Between { negated: bool, low: T, high: T },
}

impl<T> Requirement<T> {
    pub fn bounds(&self) -> Vec<&T> {
        match self {
            Self::Compare(_, bound) => vec![bound],
            Self::Between { low, high, .. } => vec![low, high],
        }
    }
}

/// One comparison of a constraint, such as `count(*) >= 50`.
#[derive(Clone)]
pub struct Comparison {
    /// Its left side or, if that is a constant, its right.
    pub subject: Term,
    pub subject_text: String,
    pub test: Requirement<Term>,
    /// Such as `>= 0.4`.
    pub test_text: String,
    pub span: Span,
}

impl Comparison {
    /// A measure is one, and so is a quotient of aggregates that is held to a bound from 0 to 1.
    pub fn is_rate(&self) -> bool {
        let (Requirement::Compare(_, bound) | Requirement::Between { high: bound, .. }) = &self.test;
        self.subject.is_of_rates(matches!(bound, Term::Number(Some(number)) if *number <= whole(1)))
    }

    /// What it has that has no sampling interval, if anything.
    pub fn without_interval(&self) -> Option<&'static str> {
        let is_equality = matches!(self.test, Requirement::Compare(Comparator::Equal, _));
        let mut terms = [&self.subject].into_iter().chain(self.test.bounds());
        terms.find_map(Term::without_interval).or(is_equality.then_some("an equality"))
    }
}

/// Comparisons under `AND` and `OR`. Each `NOT` has been taken into its comparisons.
#[derive(Clone, Debug)]
pub enum Rule {
    /// One of [`Constraint::comparisons`].
    Compare(usize),
    All(Vec<Rule>),
    Any(Vec<Rule>),
}

/// What some groups are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// A measure of the rates within the judged rows.
    Rates,
    /// The fractions of the pool that are selected.
    Fractions,
    /// `group_min` and `group_max`.
    Extremes,
}

/// The expressions whose combinations of values are groups.
#[derive(Clone, PartialEq, Eq)]
pub struct Grouping {
    /// Among [`Constraint::rows`].
    pub keys: Vec<usize>,
    pub purpose: Purpose,
}

/// A `MAXIMIZE` or `MINIMIZE` clause.
#[derive(Clone)]
pub struct Objective {
    pub maximizes: bool,
    pub term: Term,
    pub text: String,
    pub span: Span,
}

impl Objective {
    /// Whether a token begins one, and if so whether it is `MAXIMIZE`.
    pub fn begins(token: &Token) -> Option<bool> {
        let Token::Word(word @ Word { quote_style: None, .. }) = token else { return None };
        match word.value.to_ascii_lowercase().as_str() {
            "maximize" | "maximise" => Some(true),
            "minimize" | "minimise" => Some(false),
            _ => None,
        }
    }
}

/// A parsed `CONSTRAINT` clause, and the objective after it.
#[derive(Clone, Default)]
pub struct Constraint {
    /// The rules that must all hold.
    pub parts: Vec<Rule>,
    /// In text order.
    pub comparisons: Vec<Comparison>,
    pub objective: Option<Objective>,
    /// What counts and sums are multiplied by, where they are to stand for those of other rows.
    pub scale: Option<Exact>,
    /// How many rows a repair may have, in the search for alternatives. It is no part that an answer shows.
    pub size: Option<RangeInclusive<u64>>,
    /// Expressions over one row.
    pub rows: Vec<Fragment>,
    /// Subqueries, and constants that are not plain numbers.
    pub scalars: Vec<Fragment>,
    pub groupings: Vec<Grouping>,
    /// Whether it has an aggregate that is more than sums, minima and maxima, such as a median.
    pub has_statistics: bool,
    pub span: Span,
}

impl Constraint {
    /// Whether a term is `count(*)`, or the same in other words.
    pub fn is_row_count(&self, term: &Term) -> bool {
        let is_number =
            |row: usize| matches!(&self.rows[row].expr, Expr::Value(one) if matches!(one.value, Value::Number(..)));
        matches!(term, Term::Aggregate { function: Function::Count, argument, filter: None } if argument.is_none_or(is_number))
    }

    /// Such as `sex, race`.
    pub fn keys_text(&self, grouping: usize) -> String {
        self.groupings[grouping].keys.iter().map(|&key| self.rows[key].text.as_str()).collect::<Vec<_>>().join(", ")
    }
}
