//! The constraint, and its exact value: the last word on every candidate.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

/// A number with no rounding error.
pub type Exact = BigRational;

/// Where floats were added up, sides that differ by no more than one part in this are equal.
pub const FLOAT_PARTS: u32 = 1_000_000_000;

/// The significant digits of a square root that is not rational.
const ROOT_DIGITS: u32 = 40;

/// What an expression comes to: an exact number, or undefined.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Number {
    /// `None` is undefined, which acts as SQL's NULL.
    pub number: Option<Exact>,
    /// Whether a sum of floats took part.
    pub approximate: bool,
}

impl Number {
    /// A number into which no rounding went.
    pub fn exact(number: Exact) -> Self {
        Self { number: Some(number), approximate: false }
    }
}

/// The value of each aggregate over one candidate's rows. The first is always `count(*)`.
pub type Totals = [Number];

/// An operation on two numbers. Unless it says otherwise, it is undefined if either is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// The sum.
    Add,
    /// The first less the second.
    Subtract,
    /// The product.
    Multiply,
    /// Never truncates, and is undefined for a divisor of zero.
    Divide,
    /// The lesser, or the one that is defined.
    Least,
    /// The greater, or the one that is defined.
    Greatest,
    /// The lesser.
    StrictLeast,
    /// The greater.
    StrictGreatest,
    /// The first that is defined.
    Coalesce,
}

/// Arithmetic on aggregates.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    /// The same for every candidate.
    Constant(Number),
    /// A position in [`Totals`].
    Aggregate(usize),
    /// The size of a group's pool. It is the same for every candidate, but not in every sample.
    Pool {
        /// The aggregate that counts the group's rows.
        aggregate: usize,
        /// How many the pool has.
        rows: u64,
    },
    /// The absolute value.
    Abs(Box<Expr>),
    /// The square root, which is undefined below 0 and always [approximate](Number::approximate).
    Sqrt(Box<Expr>),
    /// An operation on two expressions.
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// The expression where the condition is true, else undefined.
    When(Box<Condition>, Box<Expr>),
}

impl Expr {
    /// `count(*)`.
    pub const ROWS: Self = Self::Aggregate(0);

    /// A constant.
    pub fn number(number: Exact) -> Self {
        Self::Constant(Number::exact(number))
    }

    /// A whole constant.
    pub fn integer(number: i64) -> Self {
        Self::number(Exact::from_integer(number.into()))
    }

    /// `self operator right`.
    pub fn apply(self, operator: Operator, right: Self) -> Self {
        Self::Binary(operator, Box::new(self), Box::new(right))
    }

    /// `self comparator right`.
    pub fn compare(self, comparator: Comparator, right: Self) -> Condition {
        Condition::Compare(comparator, self, right)
    }

    /// What it comes to for one candidate.
    pub fn value(&self, totals: &Totals) -> Number {
        match self {
            Self::Constant(value) => value.clone(),
            Self::Aggregate(position) => totals[*position].clone(),
            Self::Pool { rows, .. } => Number::exact(Exact::from_integer((*rows).into())),
            Self::Abs(inner) => {
                let value = inner.value(totals);
                Number { number: value.number.map(|number| number.abs()), ..value }
            }
            Self::Sqrt(inner) => Number { number: inner.value(totals).number.and_then(square_root), approximate: true },
            Self::Binary(operator, left, right) => {
                let left = left.value(totals);
                let right = right.value(totals);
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

    /// Whether it reads the aggregate at this position.
    pub(crate) fn reads(&self, aggregate: usize) -> bool {
        match self {
            Self::Constant(_) | Self::Pool { .. } => false,
            Self::Aggregate(position) => *position == aggregate,
            Self::Abs(inner) | Self::Sqrt(inner) => inner.reads(aggregate),
            Self::Binary(_, left, right) => left.reads(aggregate) || right.reads(aggregate),
            Self::When(condition, inner) => condition.reads(aggregate) || inner.reads(aggregate),
        }
    }
}

/// The root of n/d is that of n*d over d, so a rational root comes out exact.
fn square_root(number: Exact) -> Option<Exact> {
    let shift = BigInt::from(10).pow(ROOT_DIGITS);
    let square = number.numer() * number.denom() * &shift * &shift;
    (!square.is_negative()).then(|| Exact::new(square.sqrt(), number.denom() * shift))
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

/// How two numbers are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparator {
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `=`
    Equal,
    /// `<>`
    NotEqual,
    /// `>=`
    GreaterOrEqual,
    /// `>`
    Greater,
}

impl Comparator {
    /// Whether it holds of two sides in this order.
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

    /// As SQL writes it.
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

    /// The comparator that holds where this one does not.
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
    /// False if either side is undefined.
    Compare(Comparator, Expr, Expr),
    /// `AND`
    All(Vec<Condition>),
    /// `OR`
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

    /// The same condition with only `>=` and `>`.
    pub(crate) fn as_floors(&self) -> Self {
        use Comparator::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        match self {
            Self::All(parts) => Self::All(parts.iter().map(Self::as_floors).collect()),
            Self::Any(parts) => Self::Any(parts.iter().map(Self::as_floors).collect()),
            Self::Compare(comparator, left, right) => {
                let forwards = |comparator| left.clone().compare(comparator, right.clone());
                let backwards = |comparator| right.clone().compare(comparator, left.clone());
                match comparator {
                    Greater | GreaterOrEqual => forwards(*comparator),
                    Less | LessOrEqual => backwards(comparator.mirrored()),
                    Equal => Self::All(vec![forwards(GreaterOrEqual), backwards(GreaterOrEqual)]),
                    NotEqual => Self::Any(vec![forwards(Greater), backwards(Greater)]),
                }
            }
        }
    }

    /// The parts that must all hold, however its `AND`s are nested.
    pub(crate) fn conjuncts(&self) -> Vec<&Self> {
        if let Self::All(parts) = self { parts.iter().flat_map(Self::conjuncts).collect() } else { vec![self] }
    }

    /// Whether it reads the aggregate at this position.
    pub(crate) fn reads(&self, aggregate: usize) -> bool {
        match self {
            Self::Compare(_, left, right) => left.reads(aggregate) || right.reads(aggregate),
            Self::All(parts) | Self::Any(parts) => parts.iter().any(|part| part.reads(aggregate)),
        }
    }

    /// Whether it is true for one candidate.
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
    let left = left.number?;
    let right = right.number?;
    let close = || (&left - &right).abs() * Exact::from_integer(FLOAT_PARTS.into()) <= left.abs().max(right.abs());
    Some(if approximate && close() { Ordering::Equal } else { left.cmp(&right) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_root_is_exact_if_it_is_rational() {
        let fraction = |above: i64, below: i64| Exact::new(above.into(), below.into());
        let root = |number: Exact| Expr::Sqrt(Box::new(Expr::number(number))).value(&[]);
        assert_eq!(root(fraction(4, 9)), Number { number: Some(fraction(2, 3)), approximate: true });
        assert_eq!(root(fraction(0, 1)).number, Some(fraction(0, 1)));
        assert_eq!(root(fraction(-1, 9)).number, None);
        for square in [fraction(2, 1), fraction(1, 10).pow(301)] {
            let error = root(square.clone()).number.unwrap().pow(2) / square - fraction(1, 1);
            assert!(error.abs() < fraction(1, 10).pow(39));
        }
    }
}
