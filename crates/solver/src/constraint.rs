//! The constraint, and its exact value: the last word on every candidate.

use std::cmp::Ordering;

use num_rational::BigRational;
use num_traits::{Signed, Zero};

/// A number with no rounding error.
pub type Exact = BigRational;

/// Where floats were added up, sides that differ by no more than one part in this are equal.
pub const FLOAT_PARTS: u32 = 1_000_000_000;

/// What an expression comes to.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Number {
    /// `None` is undefined, which acts as SQL's NULL.
    pub number: Option<Exact>,
    /// Whether a sum of floats took part.
    pub approximate: bool,
}

impl Number {
    pub fn exact(number: Exact) -> Self {
        Self { number: Some(number), approximate: false }
    }
}

/// The value of each aggregate over one candidate's rows. The first is always `count(*)`.
pub type Totals = [Number];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// Skips an undefined operand.
    Least,
    /// Skips an undefined operand.
    Greatest,
    /// Undefined if either operand is.
    StrictLeast,
    /// Undefined if either operand is.
    StrictGreatest,
    Coalesce,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Constant(Number),
    /// A position in [`Totals`].
    Aggregate(usize),
    Abs(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// The expression where the condition is true, else undefined.
    When(Box<Condition>, Box<Expr>),
}

impl Expr {
    pub const ROWS: Self = Self::Aggregate(0);

    pub fn number(number: Exact) -> Self {
        Self::Constant(Number::exact(number))
    }

    pub fn integer(number: i64) -> Self {
        Self::number(Exact::from_integer(number.into()))
    }

    pub fn apply(self, operator: Operator, right: Self) -> Self {
        Self::Binary(operator, Box::new(self), Box::new(right))
    }

    pub fn compare(self, comparator: Comparator, right: Self) -> Condition {
        Condition::Compare(comparator, self, right)
    }

    pub fn value(&self, totals: &Totals) -> Number {
        match self {
            Self::Constant(value) => value.clone(),
            Self::Aggregate(position) => totals[*position].clone(),
            Self::Abs(inner) => {
                let value = inner.value(totals);
                Number { number: value.number.map(|number| number.abs()), ..value }
            }
            Self::Binary(operator, left, right) => {
                let (left, right) = (left.value(totals), right.value(totals));
                Number {
                    approximate: left.approximate || right.approximate,
                    number: operator.apply(left.number, right.number),
                }
            }
            Self::When(condition, inner) => {
                let value = inner.value(totals);
                Number { number: value.number.filter(|_| condition.holds(totals)), ..value }
            }
        }
    }
}

impl Operator {
    fn apply(self, left: Option<Exact>, right: Option<Exact>) -> Option<Exact> {
        match (left, right) {
            (Some(left), Some(right)) => match self {
                Self::Add => Some(left + right),
                Self::Subtract => Some(left - right),
                Self::Multiply => Some(left * right),
                Self::Divide => (!right.is_zero()).then(|| left / right),
                Self::Least | Self::StrictLeast => Some(left.min(right)),
                Self::Greatest | Self::StrictGreatest => Some(left.max(right)),
                Self::Coalesce => Some(left),
            },
            (left, right) => match self {
                Self::Least | Self::Greatest | Self::Coalesce => left.or(right),
                _ => None,
            },
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparator {
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
    GreaterOrEqual,
    Greater,
}

impl Comparator {
    pub fn accepts(self, ordering: Ordering) -> bool {
        match self {
            Self::Less => ordering.is_lt(),
            Self::LessOrEqual => ordering.is_le(),
            Self::Equal => ordering.is_eq(),
            Self::NotEqual => ordering.is_ne(),
            Self::GreaterOrEqual => ordering.is_ge(),
            Self::Greater => ordering.is_gt(),
        }
    }

    /// The comparator that means the same once the sides are swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::GreaterOrEqual => Self::LessOrEqual,
            Self::Greater => Self::Less,
            symmetric => symmetric,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Equal => "=",
            Self::NotEqual => "<>",
            Self::GreaterOrEqual => ">=",
            Self::Greater => ">",
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Less => Self::GreaterOrEqual,
            Self::LessOrEqual => Self::Greater,
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::GreaterOrEqual => Self::Less,
            Self::Greater => Self::LessOrEqual,
        }
    }
}

/// A constraint. `NOT` is pushed into the comparisons, so unknown and false need no telling apart.
#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    Compare(Comparator, Expr, Expr),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    /// SQL's `NOT`: what was unknown stays unknown.
    pub fn negated(self) -> Self {
        let each = |parts: Vec<Self>| parts.into_iter().map(Self::negated).collect();
        match self {
            Self::Compare(comparator, left, right) => Self::Compare(comparator.negated(), left, right),
            Self::All(parts) => Self::Any(each(parts)),
            Self::Any(parts) => Self::All(each(parts)),
        }
    }

    pub fn holds(&self, totals: &Totals) -> bool {
        match self {
            Self::Compare(comparator, left, right) => {
                order(left.value(totals), right.value(totals)).is_some_and(|ordering| comparator.accepts(ordering))
            }
            Self::All(parts) => parts.iter().all(|part| part.holds(totals)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(totals)),
        }
    }
}

fn order(left: Number, right: Number) -> Option<Ordering> {
    let approximate = left.approximate || right.approximate;
    let (left, right) = (left.number?, right.number?);
    let close = || (&left - &right).abs() * Exact::from_integer(FLOAT_PARTS.into()) <= left.abs().max(right.abs());
    Some(if approximate && close() { Ordering::Equal } else { left.cmp(&right) })
}
