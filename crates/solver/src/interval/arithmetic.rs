//! Interval arithmetic that can say "undefined", written without branches so that it vectorises.

use std::fmt::Debug;

use num_traits::Float;

/// The float that bounds are computed in. The narrow one doubles the width of every vector.
pub trait Real: Float + Default + Debug + Send + Sync + Into<f64> + 'static {
    /// Whole numbers up to this size are held exactly.
    const WHOLE: f64;

    fn nearest(value: f64) -> Self;
}

impl Real for f32 {
    const WHOLE: f64 = (1 << 24) as f64;

    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
    const WHOLE: f64 = (1_u64 << 53) as f64;

    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value
    }
}

#[inline(always)]
fn pick<F: Real>(condition: bool, yes: F, no: F) -> F {
    if condition { yes } else { no }
}

/// Unlike `min`, this is one instruction. No operand here is ever NaN.
#[inline(always)]
pub fn smaller<F: Real>(a: F, b: F) -> F {
    pick(a < b, a, b)
}

#[inline(always)]
pub fn larger<F: Real>(a: F, b: F) -> F {
    pick(a > b, a, b)
}

/// A lower bound on the true result of up to four roundings that gave `value`.
#[inline(always)]
fn down<F: Real>(value: F) -> F {
    let value = smaller(value, F::max_value());
    let lowered = value - value.abs() * F::epsilon() * F::nearest(4.0);
    // Next to zero a float has too few digits for a relative margin.
    let zero = F::zero();
    let tiny = F::min_positive_value();
    pick(lowered.abs() < tiny, pick(lowered < zero, -tiny, zero), lowered)
}

/// A product that is zero only when a factor is, even an infinite one.
#[inline(always)]
fn product<F: Real>(a: F, b: F) -> F {
    let plain = a * b;
    let kept = larger(plain.abs(), F::min_positive_value()).copysign(plain);
    pick((a == F::zero()) | (b == F::zero()), F::zero(), kept)
}

/// The values that an expression can take over a set of candidates.
///
/// Both ends are included. `low` is never +∞, `high` is never −∞, and neither is NaN. They speak
/// only of the candidates for which the expression is defined. A condition uses `known` alone,
/// where "defined" means "true".
#[derive(Clone, Copy, Debug)]
pub struct Interval<F> {
    pub low: F,
    pub high: F,
    /// 1 if it is defined for every candidate, 0 if for none, and one half if that is open.
    pub known: F,
}

impl<F: Real> Interval<F> {
    #[inline(always)]
    pub fn defined(low: F, high: F) -> Self {
        Self { low, high, known: F::one() }
    }

    #[inline(always)]
    pub fn anything(known: F) -> Self {
        Self { low: F::neg_infinity(), high: F::infinity(), known }
    }

    #[inline(always)]
    pub fn knowledge(always: bool, never: bool) -> F {
        pick(never, F::zero(), pick(always, F::one(), F::nearest(0.5)))
    }

    /// Covers the rounding of the operation that made it. Zero stays exact.
    #[inline(always)]
    pub fn widened(self) -> Self {
        Self { low: down(self.low), high: -down(-self.high), ..self }
    }

    /// Takes in every number within `part` of its own size of one of its values.
    #[inline(always)]
    pub fn tolerant(self, part: F) -> Self {
        let low = self.low - self.low.abs() * part;
        let high = self.high + self.high.abs() * part;
        Self { low, high, ..self }.widened()
    }

    #[inline(always)]
    pub fn negated(self) -> Self {
        Self { low: -self.high, high: -self.low, ..self }
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        let low = larger(F::zero(), larger(self.low, -self.high));
        Self { low, high: larger(self.high, -self.low), ..self }
    }

    /// The square root, which is undefined below zero.
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let zero = F::zero();
        let known = smaller(self.known, Self::knowledge(self.low >= zero, self.high < zero));
        Self { low: larger(self.low, zero).sqrt(), high: larger(self.high, zero).sqrt(), known }.widened()
    }

    /// Not yet widened.
    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        let known = smaller(self.known, other.known);
        Self { low: self.low + other.low, high: self.high + other.high, known }
    }

    /// Not yet widened.
    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let a = product(self.low, other.low);
        let b = product(self.low, other.high);
        let c = product(self.high, other.low);
        let d = product(self.high, other.high);
        Self {
            low: smaller(smaller(a, b), smaller(c, d)),
            high: larger(larger(a, b), larger(c, d)),
            known: smaller(self.known, other.known),
        }
    }

    /// One over it, which is undefined at zero.
    #[inline(always)]
    pub fn reciprocal(self) -> Self {
        let zero = F::zero();
        let one = F::one();
        let is_zero = (self.low == zero) & (self.high == zero);
        let defined = Self::knowledge((self.low > zero) | (self.high < zero), is_zero);
        let reaches_down = (self.low < zero) & (self.high >= zero);
        let reaches_up = (self.high > zero) & (self.low <= zero);
        Self {
            low: pick(reaches_down | is_zero, F::neg_infinity(), one / self.high),
            high: pick(reaches_up | is_zero, F::infinity(), one / self.low),
            known: smaller(self.known, defined),
        }
        .widened()
    }

    /// `p / (p + q)` for two sums that are never negative. It rises with p and falls with q, so
    /// this is far tighter than dividing by an interval that holds p a second time.
    #[inline(always)]
    pub fn share(self, rest: Self) -> Self {
        let zero = F::zero();
        let one = F::one();
        let p_low = larger(self.low, zero);
        let q_low = larger(rest.low, zero);
        let plain = Self::defined(p_low / (p_low + rest.high), self.high / (self.high + q_low));
        let wide = plain.widened();
        Self {
            low: pick(rest.high > zero, wide.low, one),
            high: pick(self.high > zero, smaller(wide.high, one), zero),
            known: Self::knowledge(p_low + q_low > zero, self.high + rest.high <= zero),
        }
    }

    /// The lesser of the two, or the one that is defined.
    #[inline(always)]
    pub fn least(self, other: Self) -> Self {
        let zero = F::zero();
        let one = F::one();
        let both_may = smaller(self.known, other.known) > zero;
        let lone = |a: F, b: F| pick(self.known > zero, a, b);
        let ceiling = |side: Self| pick(side.known == one, side.high, F::infinity());
        let capped = smaller(larger(self.high, other.high), smaller(ceiling(self), ceiling(other)));
        Self {
            low: pick(both_may, smaller(self.low, other.low), lone(self.low, other.low)),
            high: pick(both_may, capped, lone(self.high, other.high)),
            known: larger(self.known, other.known),
        }
    }

    /// The lesser of the two, if both are defined.
    #[inline(always)]
    pub fn strict_least(self, other: Self) -> Self {
        Self {
            low: smaller(self.low, other.low),
            high: smaller(self.high, other.high),
            known: smaller(self.known, other.known),
        }
    }

    #[inline(always)]
    pub fn coalesce(self, other: Self) -> Self {
        let first = (self.known == F::one()) | (other.known == F::zero());
        let second = self.known == F::zero();
        Self {
            low: pick(first, self.low, pick(second, other.low, smaller(self.low, other.low))),
            high: pick(first, self.high, pick(second, other.high, larger(self.high, other.high))),
            known: larger(self.known, other.known),
        }
    }

    /// Itself where `condition` holds. On two conditions this is `AND`.
    #[inline(always)]
    pub fn when(self, condition: Self) -> Self {
        Self { known: smaller(self.known, condition.known), ..self }
    }

    #[inline(always)]
    pub fn or(self, other: Self) -> Self {
        Self { known: larger(self.known, other.known), ..self }
    }

    #[inline(always)]
    pub fn above(self, other: Self) -> Self {
        let known = Self::knowledge(self.low > other.high, self.high <= other.low);
        Self::anything(known).when(self).when(other)
    }

    #[inline(always)]
    pub fn at_least(self, other: Self) -> Self {
        let known = Self::knowledge(self.low >= other.high, self.high < other.low);
        Self::anything(known).when(self).when(other)
    }
}
