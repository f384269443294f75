//! The cost of moving a number, a date or a timestamp.

use num_traits::{Signed, ToPrimitive, Zero};

use sqlmend_solver::{COST_ERROR, Exact, Scale, float_cost};

use crate::sql::Domain;
use crate::syntax::Distance;

/// A gap that is a smaller part of its two ends has lost too many digits to be within [`COST_ERROR`].
const SMALLEST_PART: f64 = 4.0 * f64::EPSILON / COST_ERROR;
/// Products of two floats in this range neither overflow nor underflow.
const SAFE: std::ops::Range<f64> = 1e-140..1e140;

/// What a change of a constant is divided by. `span` is that of the values that it may take.
pub fn yardstick(constant: &Exact, span: Option<Exact>, domain: &Domain, distance: Distance) -> Exact {
    let size = match distance {
        Distance::Absolute => None,
        Distance::Range => span,
        _ if domain.is_time() || constant.is_zero() => span,
        Distance::Relative | Distance::Jaccard => Some(constant.abs()),
    };
    size.filter(|size| !size.is_zero()).unwrap_or(crate::text::number::whole(1))
}

/// Measures how far values lie from one constant.
#[derive(Clone)]
pub struct Ruler {
    constant: Exact,
    /// The cost of a gap of 1.
    rate: Exact,
    scale: Scale,
    /// The constant in keys is `whole + rest`. Keys can be too long for a float, so the whole part
    /// is taken off first.
    whole: i128,
    rest: f64,
    /// The cost of a gap of one key or, among floats, of 1.
    float_rate: f64,
}

impl Ruler {
    pub fn new(constant: Exact, rate: Exact, scale: Scale) -> Self {
        let float = |number: &Exact| number.to_f64().unwrap_or(f64::NAN);
        let (whole, rest, float_rate) = match &scale {
            Scale::Fixed(unit) => {
                let keys = &constant / unit;
                let whole = keys.round().to_integer().to_i128().unwrap_or(0);
                (whole, float(&(keys - crate::text::number::whole(whole))), float(&(&rate * unit)))
            }
            Scale::Float32 | Scale::Float64 => (0, float(&constant), float(&rate)),
        };
        Self { constant, rate, scale, whole, rest, float_rate }
    }

    pub fn exact_cost(&self, value: &Exact) -> Exact {
        (value - &self.constant).abs() * &self.rate
    }

    pub fn exact_cost_of_key(&self, key: i128) -> Exact {
        self.exact_cost(&self.scale.exact(key).unwrap_or_default())
    }

    /// Within [`COST_ERROR`] of the exact cost.
    pub fn cost_of_key(&self, key: i128) -> f64 {
        let value = match self.scale {
            Scale::Fixed(_) => match key.checked_sub(self.whole) {
                // This conversion is one instruction, and the wider one is a call.
                Some(gap) if let Ok(narrow) = i64::try_from(gap) => narrow as f64,
                gap => gap.map_or(f64::NAN, |gap| gap as f64),
            },
            Scale::Float32 | Scale::Float64 => self.scale.shortest(key),
        };
        let gap = (value - self.rest).abs();
        let is_accurate = gap >= SMALLEST_PART * value.abs() && SAFE.contains(&gap) && SAFE.contains(&self.float_rate);
        if is_accurate { gap * self.float_rate } else { float_cost(&self.exact_cost_of_key(key)) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use sqlmend_solver::float_key;

    #[test]
    fn a_float_cost_is_near_the_exact_one() {
        let mut random = fastrand::Rng::with_seed(11);
        for _ in 0..5000 {
            let constant = (random.f64() - 0.5) * 10_f64.powi(random.i32(-20..20) * [1, 15][random.usize(..2)]);
            let value = constant * (1.0 + (random.f64() - 0.5) * 10_f64.powi(random.i32(-16..2)));
            let exact = Scale::Float64.exact(float_key(constant).into()).unwrap();
            let whole_keys = (Scale::Fixed(crate::text::number::whole(1)), value as i128);
            for (scale, key) in [(Scale::Float64, float_key(value).into()), whole_keys] {
                let ruler = Ruler::new(exact.clone(), exact.abs().recip(), scale);
                let expected = float_cost(&ruler.exact_cost_of_key(key));
                assert!((ruler.cost_of_key(key) - expected).abs() <= COST_ERROR * expected, "{constant} to {value}");
            }
        }
    }
}
