//! How an aggregate's exact value is read from the totals of its counters.

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::constraint::{Exact, Expr, Number};

/// How a counter's values combine into a total. Either way it only grows as rows are added, which every bound relies on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Combine {
    Sum,
    Max,
}

impl Combine {
    #[inline]
    pub fn apply(self, total: u64, more: u64) -> u64 {
        match self {
            Self::Sum => total + more,
            Self::Max => total.max(more),
        }
    }
}

/// Each counter's total over some cells.
pub type Tally = Vec<u64>;

/// What a key or an amount stands for.
#[derive(Clone, Debug, PartialEq)]
pub enum Scale {
    /// A multiple of this unit.
    Fixed(Exact),
    /// A [`float_key`] of a 32-bit float.
    Float32,
    /// A [`float_key`] of a 64-bit float.
    Float64,
}

/// A key that sorts as SQL sorts floats: the zeros are equal, and NaN is above every number.
#[inline]
pub fn float_key(value: f64) -> i64 {
    let bits = if value.is_nan() { f64::NAN } else { value + 0.0 }.to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

impl Scale {
    /// The float that [`float_key`] made this key from.
    #[inline]
    pub fn float(key: i128) -> f64 {
        let key = key as i64;
        f64::from_bits(if key < 0 { key ^ i64::MAX } else { key } as u64)
    }

    /// Whether a key stands for a number, and not for NaN or an infinity.
    #[inline]
    pub fn is_finite(&self, key: i128) -> bool {
        matches!(self, Self::Fixed(_)) || Self::float(key).is_finite()
    }

    /// A key's value. A float stands for the shortest decimal that names it, so that
    /// `min(gpa) >= 3.8` holds of a stored 3.8.
    pub fn exact(&self, key: i128) -> Option<Exact> {
        let text = match self {
            Self::Fixed(unit) => return Some(unit * BigInt::from(key)),
            Self::Float32 => format!("{:e}", Self::float(key) as f32),
            Self::Float64 => format!("{:e}", Self::float(key)),
        };
        let (mantissa, exponent) = text.split_once('e')?;
        let decimals = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i32);
        let digits: BigInt = mantissa.replace('.', "").parse().ok()?;
        Some(Exact::from_integer(10.into()).pow(exponent.parse::<i32>().ok()? - decimals) * digits)
    }

    /// The nearest `f64` to the decimal that a float's key stands for.
    #[inline]
    pub fn shortest(&self, key: i128) -> f64 {
        match self {
            Self::Float32 => (Self::float(key) as f32).to_string().parse().unwrap_or(f64::NAN),
            _ => Self::float(key),
        }
    }
}

/// An aggregate to index. A count is a sum of ones, and an average a sum over a count.
#[derive(Clone, Debug, PartialEq)]
pub enum Definition {
    /// A sum, which is 0 over no rows.
    Sum(Scale),
    /// A minimum, which is undefined over no rows.
    Min(Scale),
    /// A maximum, which is undefined over no rows.
    Max(Scale),
    /// The number of different keys. Only a [`Lineage`](crate::Lineage) supports it.
    Distinct,
    /// `quantile_cont`, interpolated exactly. It is undefined over no rows, and where a NaN or an
    /// infinity takes part. Only a [`Lineage`](crate::Lineage) supports it.
    Quantile {
        /// What the keys stand for.
        scale: Scale,
        /// From 0 to 1.
        fraction: Exact,
    },
    /// The least or greatest value that an expression has in any group, or undefined if it has none.
    /// The keys are group numbers. Only a [`Lineage`](crate::Lineage) supports it.
    GroupExtreme {
        /// Whether it is the least.
        is_min: bool,
        /// Over earlier definitions, of any kind but this.
        expr: Expr,
        /// How many there are. One with no rows counts too.
        groups: usize,
        /// For each group, whether the whole is undefined unless that group has a value. May be empty.
        required: Vec<bool>,
    },
}

/// An indexed aggregate: which counters hold it, and what they are worth.
#[derive(Clone, Debug)]
pub enum Aggregate {
    Sum(Sum),
    Extreme(Extreme),
    Statistic(Statistic),
}

/// An aggregate that no tally gives, so that it must be read from the rows themselves.
#[derive(Clone, Debug)]
pub struct Statistic {
    /// Its keys, held as for a maximum.
    pub keys: Extreme,
    pub definition: Definition,
}

/// A sum: a counter for each 32-bit digit of each sign that occurs in its terms.
#[derive(Clone, Debug, Default)]
pub struct Sum {
    /// Counters, and what one unit of each is worth.
    pub terms: Vec<(usize, Exact)>,
    /// The counter that counts NaNs and infinities, if there are any.
    pub non_finite: Option<usize>,
    pub of_floats: bool,
}

/// A minimum or a maximum. Its counter holds a position in `levels` plus one, or 0 for no value.
#[derive(Clone, Debug)]
pub struct Extreme {
    pub counter: usize,
    /// The distinct keys, the most extreme last.
    pub levels: Vec<i128>,
    pub is_min: bool,
    pub scale: Scale,
}

impl Sum {
    pub fn total(&self, tally: &[u64]) -> Exact {
        let term = |(counter, weight): &(usize, Exact)| match weight.is_one() {
            true => Exact::from_integer(tally[*counter].into()),
            false => weight * BigInt::from(tally[*counter]),
        };
        self.terms.iter().map(term).reduce(|sum, term| sum + term).unwrap_or_else(Exact::zero)
    }
}

impl Aggregate {
    /// Its exact value over the cells with this tally.
    pub fn value(&self, tally: &[u64]) -> Number {
        match self {
            Self::Sum(sum) => {
                let total = sum.total(tally);
                let overflows = sum.of_floats && total.abs().to_f64().is_none_or(f64::is_infinite);
                let undefined = overflows || sum.non_finite.is_some_and(|counter| tally[counter] > 0);
                Number { number: (!undefined).then_some(total), approximate: sum.of_floats }
            }
            Self::Extreme(extreme) => {
                let level = (tally[extreme.counter] as usize).checked_sub(1);
                let number = level.and_then(|level| extreme.scale.exact(extreme.levels[level]));
                Number { number, approximate: false }
            }
            Self::Statistic(_) => unreachable!("only a lineage has statistics"),
        }
    }
}
