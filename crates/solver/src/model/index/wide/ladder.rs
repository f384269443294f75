//! One threshold's steps, gathered into a few rungs, and the cells sorted into bins between them.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use multiversion::multiversion;

use super::threshold::Threshold;
use super::{Vector, plus};

/// Room for every bin's number.
pub const BIN_SLOTS: usize = 64;

/// Some steps that follow each other.
#[derive(Clone, Copy)]
pub struct Rung {
    pub first: u32,
    pub last: u32,
    /// The least cost among them.
    pub cost: f64,
    /// The cells of this bin and all later ones fail every step.
    pub surely_fail: u8,
    /// Those of earlier bins than this pass every step.
    pub may_fail: u8,
}

/// A threshold's rungs and bins. Bin 0 is the cells that pass every step. The others have one width each, and the nearest step's reach is an edge.
pub struct Ladder<'a> {
    pub threshold: Threshold<'a>,
    /// The depth at which bin 1 begins.
    base: i64,
    shift: u32,
    pub bins: usize,
    /// From the tightest. The nearest step has one to itself, as most thresholds stay there.
    pub rungs: Vec<Rung>,
    pub nearest: usize,
}

impl<'a> Ladder<'a> {
    pub fn new(threshold: Threshold<'a>, most_bins: u64) -> Self {
        let nearest = threshold.nearest();
        let [tight, near, loose] = [0, nearest, threshold.last()].map(|step| threshold.reach(step));
        let shift = ((loose - tight) as u64).div_ceil(most_bins).next_power_of_two().ilog2();
        let bins_below = |reach: i64, base: i64| (reach - base + (1 << shift) - 1) >> shift;
        let base = near - (bins_below(near, tight) << shift);
        let bins = 1 + bins_below(loose, base) as usize;
        let rung = |first: u32, last: u32| Rung {
            first,
            last,
            cost: threshold.cost(nearest.clamp(first, last)),
            surely_fail: if threshold.reach(last) == tight {
                1
            } else {
                1 + bins_below(threshold.reach(last), base) as u8
            },
            may_fail: if threshold.reach(first) == loose {
                bins as u8
            } else {
                1 + ((threshold.reach(first) - base) >> shift) as u8
            },
        };
        let mut rungs = Vec::with_capacity(bins + 1);
        let mut own = 0;
        let mut first = 0;
        while first <= threshold.last() {
            // A rung's far end is on an edge where it can be.
            let next = match first.cmp(&nearest) {
                Ordering::Less => {
                    let edge = base + ((((threshold.reach(first) - base) >> shift) + 1) << shift);
                    threshold.steps_below(edge).min(nearest)
                }
                Ordering::Equal => {
                    own = rungs.len();
                    first + 1
                }
                Ordering::Greater => {
                    threshold.steps_below(base + (bins_below(threshold.reach(first), base) << shift) + 1)
                }
            };
            rungs.push(rung(first, next - 1));
            first = next;
        }
        Self { threshold, base, shift, bins, rungs, nearest: own }
    }

    /// The steps of some rungs.
    pub fn steps(&self, rungs: &RangeInclusive<usize>) -> RangeInclusive<u32> {
        self.rungs[*rungs.start()].first..=self.rungs[*rungs.end()].last
    }

    /// Appends the bin of each rank. Each must pass the loosest step.
    pub fn sort(&self, ranks: &[u32], bins: &mut Vec<u8>) {
        let start = bins.len();
        bins.resize(start + ranks.len(), 0);
        let tight = self.threshold.reach(0) as i32;
        sort(ranks, self.threshold.sense(), tight, self.base as i32, self.shift, &mut bins[start..]);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn sort(ranks: &[u32], sense: i32, tight: i32, base: i32, shift: u32, bins: &mut [u8]) {
    for (bin, &rank) in bins.iter_mut().zip(ranks) {
        let depth = (rank as i32).wrapping_mul(sense);
        *bin = if depth < tight { 0 } else { (depth.wrapping_sub(base) as u32 >> shift).wrapping_add(1) as u8 };
    }
}

/// Turns each bin's total into that of it and all later bins.
pub fn add_up(totals: &mut [Vector]) {
    (1..totals.len()).rev().for_each(|bin| totals[bin - 1] = plus(totals[bin - 1], totals[bin]));
}
