//! An inequality that every repair meets, and its linear form within a region.

use crate::interval::arithmetic::Real;
use crate::interval::feature::{LANES, Pack, PackBounds};

/// A tangent's slopes are whole numbers of at least about this size, so that its totals are exact.
const LEAST_SLOPE: f64 = 1024.0;
/// A tangent's height is found in floats, from numbers of about 1. It is lowered by this much.
const ROUNDING: f64 = 1e-9;

/// A feature's total, times a whole number.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub slot: usize,
    pub factor: f64,
}

impl Term {
    #[inline(always)]
    pub fn of<F: Real>(&self, pack: &Pack<F>) -> f64 {
        pack[self.slot % LANES].into() * self.factor
    }

    pub fn pack(&self) -> usize {
        self.slot / LANES
    }

    fn range<F: Real>(&self, bounds: &[PackBounds<F>]) -> [f64; 2] {
        let [one, other] = [0, LANES].map(|end| bounds[self.pack()][end + self.slot % LANES].into() * self.factor);
        [one.min(other), one.max(other)]
    }
}

/// A sum of terms is at least `least`.
#[derive(Clone, Debug)]
pub struct Halfspace {
    pub terms: Vec<Term>,
    pub least: f64,
    /// A size that neither side exceeds by more than 1.
    pub mass: f64,
}

/// `weight * inside / (inside + outside)`, of two counts and a positive weight. With no rows it is 0.
#[derive(Clone, Debug)]
pub struct Share {
    pub weight: f64,
    pub inside: Term,
    pub outside: Term,
}

/// What every repair meets.
#[derive(Clone, Debug)]
pub enum Inequality {
    Linear(Halfspace),
    /// The shares add up to at most `most`. A difference of rates is one, as to take away a rate is to add its
    /// complement. No weight is above 1, and no count above `rows`.
    Shares {
        shares: Vec<Share>,
        most: f64,
        rows: f64,
    },
}

impl Inequality {
    pub fn is_linear(&self) -> bool {
        matches!(self, Self::Linear(_))
    }

    /// What it says of the results whose totals are within `bounds`, which a linear one does not read.
    ///
    /// Each share gives way to a plane that is nowhere above it there. That errs by the square of the bounds' width.
    pub fn linearised<F: Real>(&self, bounds: &[PackBounds<F>]) -> Halfspace {
        let (shares, most, rows) = match self {
            Self::Linear(halfspace) => return halfspace.clone(),
            Self::Shares { shares, most, rows } => (shares, most, rows),
        };
        // One scale for every region lets a part begin from its parent's multipliers.
        let scale = LEAST_SLOPE * rows;
        let mut halfspace = Halfspace { terms: Vec::new(), least: -most * scale, mass: 0.0 };
        for Share { weight, inside, outside } in shares {
            let insides = inside.range(bounds);
            let outsides = outside.range(bounds);
            let [middle_inside, middle_outside] = [insides, outsides].map(|[low, high]| low.midpoint(high));
            let steepness = weight * scale / (middle_inside + middle_outside).max(1.0).powi(2);
            let rise = (steepness * middle_outside).round();
            let fall = (steepness * middle_inside).round();
            let height = height(insides, outsides, rise / (weight * scale), fall / (weight * scale));
            halfspace.least += (weight * height - ROUNDING) * scale;
            halfspace.mass += rise * insides[1] + fall * outsides[1];
            halfspace.terms.push(Term { factor: -rise * inside.factor, ..*inside });
            halfspace.terms.push(Term { factor: fall * outside.factor, ..*outside });
        }
        halfspace.mass += halfspace.least.abs();
        halfspace
    }
}

/// The least of `inside / (inside + outside) - rise * inside + fall * outside` over a box.
///
/// It is concave in `inside`, so least at an end. It is convex in `outside`, so least where its slope is nearest 0.
fn height(insides: [f64; 2], [fewest, most]: [f64; 2], rise: f64, fall: f64) -> f64 {
    let least_at = |inside: f64| {
        if inside == 0.0 {
            return fall * fewest;
        }
        let outside = ((inside / fall).sqrt() - inside).clamp(fewest, most);
        inside / (inside + outside) - rise * inside + fall * outside
    };
    least_at(insides[0]).min(least_at(insides[1]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linearised_sum_of_shares_admits_every_point_that_meets_it_and_few_others() {
        let mut random = fastrand::Rng::with_seed(1);
        let term = |slot| Term { slot, factor: 1.0 };
        let mut rejected = 0;
        for _ in 0..400 {
            let base = [0, 3, 40, 5000][random.usize(..4)];
            let low: [u32; 4] = std::array::from_fn(|_| random.u32(..=base));
            let bounds: PackBounds<f64> = std::array::from_fn(|at| f64::from(low[at % 4] + 3 * (at / 4) as u32));
            let weights = [1.0, 0.25 + random.f64() / 2.0];
            let shares =
                [0, 1].map(|at| Share { weight: weights[at], inside: term(2 * at), outside: term(2 * at + 1) });
            let most = 2.0 * random.f64();
            let halfspace = Inequality::Shares { shares: shares.into(), most, rows: 20_000.0 }.linearised(&[bounds]);
            for steps in 0..256 {
                let point: Pack<f64> = std::array::from_fn(|at| f64::from(low[at] + (steps >> (2 * at) & 3)));
                let share = |at: usize| point[2 * at] / (point[2 * at] + point[2 * at + 1]).max(1.0);
                let excess = weights[0] * share(0) + weights[1] * share(1) - most;
                let is_admitted = halfspace.terms.iter().map(|term| term.of(&point)).sum::<f64>() >= halfspace.least;
                assert!(is_admitted || excess > 0.0, "{point:?}");
                assert!(!is_admitted || base < 5000 || excess < 1e-3, "{point:?}");
                rejected += usize::from(!is_admitted);
            }
        }
        assert!(rejected > 20_000, "{rejected}");
    }
}
