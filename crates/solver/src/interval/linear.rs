//! Recognises the expressions that are sums, or ratios of sums, however they are written.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::constraint::{Exact, Expr, Operator};
use crate::index::{Aggregate, Definition, Index, Scale, Statistic, Sum};

/// A constant plus multiples of counters and of the keys of other aggregates, such as minima.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Linear {
    /// No multiple is zero.
    pub counters: BTreeMap<usize, Exact>,
    /// By aggregate. A multiple may be zero, as the key may still be undefined.
    pub keys: BTreeMap<usize, Exact>,
    pub constant: Exact,
}

impl Linear {
    pub fn constant(constant: Exact) -> Self {
        Self { constant, ..Self::default() }
    }

    pub fn counters(terms: &[(usize, Exact)], index: &Index) -> Self {
        // Two digits of one sum may share a counter.
        let used = terms.iter().filter(|(counter, _)| index.whole[*counter] > 0);
        used.fold(Self::default(), |sum, term| sum.plus(Self { counters: [term.clone()].into(), ..Self::default() }))
    }

    /// A sum's value where it has one. `None` if that could be past the largest float.
    pub fn sum(sum: &Sum, index: &Index) -> Option<Self> {
        let linear = Self::counters(&sum.terms, index);
        let fits = !sum.of_floats || linear.mass(index)?.to_f64().is_some_and(f64::is_finite);
        fits.then_some(linear)
    }

    pub fn as_constant(&self) -> Option<&Exact> {
        (self.counters.is_empty() && self.keys.is_empty()).then_some(&self.constant)
    }

    /// Its one counter and that counter's multiple, if it has nothing else.
    pub fn as_counter(&self) -> Option<(usize, &Exact)> {
        let alone = self.counters.len() == 1 && self.keys.is_empty() && self.constant.is_zero();
        self.counters.first_key_value().filter(|_| alone).map(|(counter, multiple)| (*counter, multiple))
    }

    pub fn times(mut self, factor: &Exact) -> Self {
        for multiple in self.counters.values_mut().chain(self.keys.values_mut()) {
            *multiple *= factor;
        }
        self.counters.retain(|_, multiple| !multiple.is_zero());
        self.constant *= factor;
        self
    }

    pub fn plus(mut self, other: Self) -> Self {
        for (ours, theirs) in [(&mut self.counters, other.counters), (&mut self.keys, other.keys)] {
            for (term, multiple) in theirs {
                *ours.entry(term).or_default() += multiple;
            }
        }
        self.counters.retain(|_, multiple| !multiple.is_zero());
        self.constant += other.constant;
        self
    }

    pub fn minus(self, other: Self) -> Self {
        self.plus(other.times(&-Exact::one()))
    }

    /// Its value over every cell, keys aside.
    pub fn total(&self, index: &Index) -> Exact {
        let terms = self.counters.iter().map(|(counter, multiple)| multiple * BigInt::from(index.whole[*counter]));
        terms.fold(self.constant.clone(), |sum, term| sum + term)
    }

    /// A size that it never exceeds. `None` if it has keys.
    pub fn mass(&self, index: &Index) -> Option<Exact> {
        let counters = self.counters.iter().map(|(counter, multiple)| (*counter, multiple.abs())).collect();
        let unsigned = Self { counters, ..Self::constant(self.constant.abs()) };
        self.keys.is_empty().then(|| unsigned.total(index))
    }

    pub fn is_never_negative(&self) -> bool {
        self.keys.is_empty() && !self.constant.is_negative() && self.counters.values().all(Signed::is_positive)
    }
}

/// The largest number of which each of these is a whole multiple, or 1 if all are zero.
pub fn common_unit<'a>(numbers: impl IntoIterator<Item = &'a Exact>) -> Exact {
    let mut sizes = numbers.into_iter().filter(|number| !number.is_zero()).map(Signed::abs);
    let first = sizes.next().unwrap_or_else(Exact::one);
    sizes.fold(first, |unit, size| &unit / (size / &unit).denom())
}

/// One [`Linear`], perhaps over another that is never negative.
#[derive(Clone, Debug)]
pub struct Fraction {
    pub above: Linear,
    pub below: Option<Linear>,
}

impl Fraction {
    pub fn of(expr: &Expr, index: &Index) -> Option<Self> {
        let whole = |above| Some(Self { above, below: None });
        match expr {
            Expr::Constant(value) => whole(Linear::constant(value.number.clone()?)),
            Expr::Pool { rows, .. } => whole(Linear::constant(Exact::from_integer((*rows).into()))),
            Expr::Aggregate(position) => match &index.aggregates[*position] {
                Aggregate::Sum(sum) if sum.non_finite.is_none() => whole(Linear::sum(sum, index)?),
                Aggregate::Sum(_) => None,
                Aggregate::Statistic(Statistic { definition: Definition::GroupExtreme { .. }, .. }) => None,
                Aggregate::Extreme(extreme) | Aggregate::Statistic(Statistic { keys: extreme, .. }) => {
                    let Scale::Fixed(unit) = &extreme.scale else { return None };
                    whole(Linear { keys: [(*position, unit.clone())].into(), ..Linear::default() })
                }
            },
            Expr::Binary(operator, left, right) => Self::of(left, index)?.apply(*operator, Self::of(right, index)?),
            Expr::Abs(_) | Expr::Sqrt(_) | Expr::When(..) => None,
        }
    }

    /// Both numerators over one denominator, where that is no harder than either.
    pub fn align(self, other: Self) -> Option<(Linear, Linear, Option<Linear>)> {
        match (&self.below, &other.below) {
            (ours, theirs) if ours == theirs => Some((self.above, other.above, self.below)),
            (Some(below), None) => Some((self.above, below.clone().times(other.as_constant()?), self.below)),
            (None, Some(below)) => Some((below.clone().times(self.as_constant()?), other.above, other.below)),
            _ => None,
        }
    }

    pub fn as_constant(&self) -> Option<&Exact> {
        self.above.as_constant().filter(|_| self.below.is_none())
    }

    fn times(self, factor: &Exact) -> Self {
        Self { above: self.above.times(factor), ..self }
    }

    fn apply(self, operator: Operator, right: Self) -> Option<Self> {
        match (operator, right.as_constant()) {
            (Operator::Add, _) => self.align(right).map(|(left, right, below)| Self { above: left.plus(right), below }),
            (Operator::Subtract, _) => self.apply(Operator::Add, right.times(&-Exact::one())),
            (Operator::Multiply, Some(factor)) => Some(self.times(factor)),
            (Operator::Multiply, None) => Some(right.times(self.as_constant()?)),
            (Operator::Divide, Some(divisor)) => (!divisor.is_zero()).then(|| self.times(&divisor.recip())),
            (Operator::Divide, None) => {
                let simple = self.below.is_none() && right.below.is_none();
                (simple && self.above.keys.is_empty() && right.above.is_never_negative())
                    .then_some(Self { above: self.above, below: Some(right.above) })
            }
            _ => None,
        }
    }
}
