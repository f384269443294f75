//! Cells and bounds when only the first rows count. The cells are then single rows, in order.

use super::cells::{Cells, Context, POSSIBLE, SURE, Sieve, Sifted, certain};
use crate::bounds::{Bounds, LANES, Pack, Real, larger, smaller};
use crate::index::Combine;
use crate::region::Region;

/// The rows that are tested at once. Short, because a walk often ends early.
const STRIDE: usize = 256;

/// The rows so far that every candidate lets pass, and those that only some do.
#[derive(Clone, Copy)]
struct Walk {
    sure: f64,
    optional: f64,
    /// One feature's total over the sure rows.
    fixed: f64,
    /// Its total over the optional rows, over its negative values there, and its range there.
    total: f64,
    negative: f64,
    least: f64,
    most: f64,
}

impl Walk {
    /// The least that the feature comes to if from `fewest` to `most` of the optional rows pass.
    fn floor(&self, fewest: f64, most: f64) -> f64 {
        let by_taking = smaller(fewest * self.least, most * self.least);
        let left_out = larger((self.optional - fewest) * self.most, (self.optional - most) * self.most);
        self.fixed + larger(self.negative, larger(by_taking, self.total - left_out))
    }
}

impl<'a, F: Real> Cells<'a, F> {
    /// Walks until `places` rows are sure: no later row is among any candidate's first. A sure row
    /// is settled if it gets a place even when all that may come before it do.
    pub(super) fn sift_in_order(&self, sieve: &Sieve, places: usize, context: &Context) -> Vec<Sifted<'_, 'a, F>> {
        let (mut sure, mut possible, mut sifted) = (0, 0, Vec::new());
        for chunk in self.chunks.iter() {
            let (mut settled, mut open) = (Vec::new(), Vec::new());
            let mut start = 0;
            while start < chunk.len() && sure < places {
                let masks = sieve.masks(chunk, start..chunk.len().min(start + STRIDE));
                context.budget.count_clusters(masks.len());
                for (cell, mask) in (start as u16..).zip(masks) {
                    if mask & POSSIBLE != 0 && sure < places {
                        let is_settled = mask & SURE != 0 && possible < places;
                        if is_settled {
                            settled.push(cell)
                        } else {
                            open.push(cell)
                        }
                        sure += usize::from(mask & SURE != 0);
                        possible += 1;
                    }
                }
                start += STRIDE;
            }
            sifted.push(Sifted { chunk, settled, open });
            if sure == places {
                break;
            }
        }
        sifted
    }

    /// Each pack's bounds, knowing of any limit: wherever a candidate's last place falls, it has
    /// all the sure rows up to there and a known number of the others.
    pub fn tightest_bounds(&self, region: &Region, context: &Context) -> Vec<Bounds<F>> {
        let Some(places) = self.places else { return self.bounds(context) };
        let sieve = self.sieve(region, context);
        let masks: Vec<u32> = self.chunks.iter().flat_map(|chunk| sieve.masks(chunk, 0..chunk.len())).collect();
        let mut bounds = self.bounds(context);
        for (pack, packing) in context.program.packs.iter().enumerate() {
            if packing.fold == Combine::Max {
                continue;
            }
            let rows: Vec<Pack<F>> =
                self.chunks.iter().flat_map(|chunk| chunk.pack(pack, context).into_owned()).collect();
            bounds[pack] = certain(self.settled[pack]);
            for lane in 0..packing.features.len() {
                let signed = |sign: f64| rows.iter().map(move |row| sign * row[lane].into()).zip(&masks);
                let (low, high) = (least_total(signed(1.0), places), -least_total(signed(-1.0), places));
                bounds[pack][lane] = bounds[pack][lane] + F::nearest(low);
                bounds[pack][LANES + lane] = bounds[pack][LANES + lane] + F::nearest(high);
            }
        }
        bounds
    }
}

/// A lower bound on the sum of the first `places` values that pass.
///
/// A product too large to be exact is also too large to be the bound, which is one of two sums.
fn least_total<'m>(rows: impl Iterator<Item = (f64, &'m u32)>, places: usize) -> f64 {
    let places = places as f64;
    let mut walk = Walk { sure: 0.0, optional: 0.0, fixed: 0.0, total: 0.0, negative: 0.0, least: 0.0, most: 0.0 };
    let mut lowest = f64::INFINITY;
    for (value, mask) in rows {
        if mask & SURE != 0 {
            walk.sure += 1.0;
            walk.fixed += value;
        } else {
            let is_first = walk.optional == 0.0;
            walk.least = if is_first { value } else { smaller(walk.least, value) };
            walk.most = if is_first { value } else { larger(walk.most, value) };
            walk.optional += 1.0;
            walk.total += value;
            walk.negative += smaller(value, 0.0);
        }
        let taken = places - walk.sure;
        if taken <= walk.optional {
            lowest = smaller(lowest, walk.floor(taken, taken));
        }
    }
    // Or the rows run out first.
    let unfilled = places - walk.sure - 1.0;
    if unfilled >= 0.0 {
        lowest = smaller(lowest, walk.floor(0.0, smaller(unfilled, walk.optional)));
    }
    if lowest.is_finite() { lowest } else { 0.0 }
}
