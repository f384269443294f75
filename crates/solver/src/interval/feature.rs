//! Features: the few numbers a cell that bounds are computed from.
//!
//! A feature is a whole number, small enough that its sum over every cell is exact in a float. So
//! sums do not depend on their order, and one can be taken from another.

use std::collections::BTreeMap;

use multiversion::multiversion;
use num_traits::{One, Signed, ToPrimitive};

use super::arithmetic::{Real, larger, smaller};
use super::linear::{Linear, common_unit};
use crate::constraint::Exact;
use crate::index::{Block, Combine, Index};

/// The features in a pack, each in one lane of a vector. The two ends of four 32-bit floats fill 256 bits.
pub const LANES: usize = 4;
/// A feature's sums stay below 2 to this power, which leaves room to add a few of them.
const MASS_BITS: u64 = 50;

/// Some features of a cell, or their totals over several.
pub type Pack<F> = [F; LANES];
/// The least that a pack's totals can be over a set of candidates, and then the most.
pub type PackBounds<F> = [F; 2 * LANES];

/// Which cells a feature counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Among {
    All,
    /// Those that the user's own query returns.
    Original,
    Others,
}

/// A weighted sum of a cell's counters.
#[derive(Clone, Debug, PartialEq)]
pub struct Feature {
    /// Counters, and what one unit of each adds.
    weights: Vec<(usize, f64)>,
    /// The exact weights, which tell two features apart when their floats do not.
    multiples: Vec<Exact>,
    pub among: Among,
    /// How far a total may be from the true one: zero unless the cells' values were rounded.
    pub slack: f64,
    /// A size that no total exceeds.
    pub mass: f64,
}

impl Feature {
    /// A feature, and the unit in which it counts the sum of these multiples of counters.
    pub fn new(counters: &BTreeMap<usize, Exact>, among: Among, index: &Index) -> (Self, Exact) {
        let mut unit = common_unit(counters.values());
        if counters.values().next().is_some_and(Signed::is_negative) {
            unit = -unit;
        }
        let linear = Linear { counters: counters.clone(), ..Linear::default() };
        let mass = linear.mass(index).unwrap_or_default() / unit.abs();
        let excess = mass.to_integer().bits().saturating_sub(MASS_BITS);
        let coarsening = Exact::from_integer(num_bigint::BigInt::one() << excess);
        unit *= &coarsening;

        let multiples: Vec<Exact> = counters.values().map(|multiple| multiple / &unit).collect();
        let weight = |multiple: &Exact| {
            // No weight may underflow: a total of zero must mean that no cell had any.
            let size = multiple.abs().to_f64().unwrap_or(0.0).max(f64::MIN_POSITIVE);
            if multiple.is_negative() { -size } else { size }
        };
        let weights = counters.keys().copied().zip(multiples.iter().map(weight)).collect();
        // Each cell rounds by less than one unit, and each term's float by an eighth in all.
        let slack = if excess == 0 { 0.0 } else { (index.cells() + counters.len() + 1) as f64 };
        let mass = (mass / coarsening).to_f64().unwrap_or(f64::INFINITY) + slack;
        (Self { weights, multiples, among, slack, mass }, unit)
    }

    pub fn is_never_negative(&self) -> bool {
        self.weights.iter().all(|(_, weight)| *weight > 0.0)
    }

    /// Its bounds over the sets of cells that hold the first tally's and lie within the second's.
    pub fn between(&self, least: &[u64], most: &[u64]) -> (f64, f64) {
        let (low, high) = self.weights.iter().fold((0.0, 0.0), |(low, high), &(counter, weight)| {
            let fewer = weight * least[counter] as f64;
            let more = weight * most[counter] as f64;
            (low + smaller(fewer, more), high + larger(fewer, more))
        });
        if self.slack > 0.0 { (away_from_zero(low), away_from_zero(high)) } else { (low, high) }
    }
}

#[inline(always)]
fn away_from_zero(value: f64) -> f64 {
    value.abs().ceil().copysign(value)
}

/// Up to [`LANES`] features that combine in the same way.
#[derive(Debug)]
pub struct Packing {
    pub combine: Combine,
    pub features: Vec<Feature>,
}

impl Packing {
    /// Whether [`Self::fill`] must be told which cells the user's query returns.
    pub fn needs_original(&self) -> bool {
        self.features.iter().any(|feature| feature.among != Among::All)
    }

    /// Fills in the pack of each cell of a block. `original` masks the cells that the user's query
    /// returns, and may stop short.
    pub fn fill<F: Real>(&self, block: &Block, original: &[u32], packs: &mut [Pack<F>]) {
        let mut values = vec![0.0; block.len];
        for (lane, feature) in self.features.iter().enumerate() {
            weigh(feature, block, &mut values);
            if feature.among != Among::All {
                for (cell, value) in values.iter_mut().enumerate() {
                    let returned = original.get(cell).is_some_and(|&mask| mask != 0);
                    *value *= f64::from(returned == (feature.among == Among::Original));
                }
            }
            for (pack, &value) in packs.iter_mut().zip(&values) {
                pack[lane] = F::nearest(value);
            }
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn weigh(feature: &Feature, block: &Block, values: &mut [f64]) {
    values.fill(0.0);
    for &(counter, weight) in &feature.weights {
        for (value, &amount) in values.iter_mut().zip(block.counters[counter].iter()) {
            *value += weight * f64::from(amount);
        }
    }
    if feature.slack > 0.0 {
        values.iter_mut().for_each(|value| *value = away_from_zero(*value));
    }
}
