//! Places a region's undecided cells on its ladders, and adds them up there.

use multiversion::multiversion;

use super::dual::{Point, Separable};
use super::ladder::{BIN_SLOTS, Ladder, Rung, add_up};
use super::threshold::Threshold;
use super::{Vector, dot, minus, plus, weights};
use crate::interval::{Halfspace, Real};
use crate::model::index::cells::{Cells, SURE, Sieve};
use crate::model::index::context::Context;
use crate::space::Region;

/// A sum of up to 64 costs in 32-bit floats is no more than this fraction too high.
const NEED_ERROR: f64 = 1e-4;
/// The costs that a 32-bit float holds with all its digits, and can add up.
const NEEDS: std::ops::Range<f64> = 1e-30..1e30;

/// The one threshold by which a cell is bounded from above: the dearest that it fails at the region's nearest
/// candidate, or else the one by which it is cheapest to lose.
///
/// The highest anchor is that one. Its bits are whether the cell fails, a cost, the ladder and the bin.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Anchor(u32);

impl Anchor {
    const FAILS: u32 = 1 << 31;
    /// One for each bin of each ladder that an [`AxisSet`](crate::space::AxisSet) has room for.
    const PLACES: u32 = BIN_SLOTS as u32 * u64::BITS;

    fn new(fails: bool, cost: f64, ladder: usize, bin: usize) -> Self {
        let size = (cost.abs() as f32).to_bits();
        let order = if fails { Self::FAILS | size } else { !Self::FAILS - size };
        Self(order - order % Self::PLACES + (ladder * BIN_SLOTS + bin) as u32)
    }

    pub fn fails(self) -> bool {
        self.0 >= Self::FAILS
    }

    fn place(self) -> usize {
        (self.0 % Self::PLACES) as usize
    }

    pub fn ladder(self) -> usize {
        self.place() / BIN_SLOTS
    }
}

/// The undecided cells of a region.
pub struct Placement<'a> {
    pub ladders: Vec<Ladder<'a>>,
    /// For each ladder, each cell's bin.
    pub bins: Vec<Vec<u8>>,
    /// They are 0 for a cell that is **out**: the moves that it needs cost more than the cutoff leaves.
    pub weights: Vec<Vector>,
    pub anchors: Vec<Anchor>,
    /// For each cell, whether only the thresholds can reject it.
    is_sure_otherwise: Vec<bool>,
}

impl<'a> Placement<'a> {
    /// `room` is how much farther than the region's floor a repair may be.
    pub fn new<F: Real>(
        region: &Region,
        thresholds: &[Threshold<'a>],
        cells: &Cells<F>,
        halfspaces: &[Halfspace],
        room: f64,
        context: &Context,
    ) -> Self {
        let ladders: Vec<Ladder> =
            thresholds.iter().map(|&threshold| Ladder::new(threshold, context.budget.tuning.most_bins)).collect();
        let sort = |ladder: &Ladder| {
            let mut bins = Vec::with_capacity(cells.len);
            cells.chunks.iter().for_each(|chunk| ladder.sort(chunk.ranks(ladder.threshold.scalar.column), &mut bins));
            bins
        };
        let bins: Vec<Vec<u8>> = ladders.iter().map(sort).collect();

        let mut needs = vec![0.0; cells.len];
        let mut anchors = vec![Anchor::default(); cells.len];
        for (position, (ladder, bins)) in ladders.iter().zip(&bins).enumerate() {
            look_up(&outlook(ladder, position), bins, &mut needs, &mut anchors);
        }
        let mut weights = weights(&cells.chunks, halfspaces, context);
        for (weight, need) in weights.iter_mut().zip(needs) {
            *weight = if f64::from(need) * (1.0 - NEED_ERROR) > room { Vector::default() } else { *weight };
        }

        let skipped = thresholds.iter().fold(cells.passed, |skipped, threshold| skipped.with(threshold.axis));
        let others = Sieve::new(region, context.axes(), skipped);
        let masks = cells.chunks.iter().flat_map(|chunk| others.masks(chunk, 0..chunk.len()));
        Self { ladders, bins, weights, anchors, is_sure_otherwise: masks.map(|mask| mask & SURE != 0).collect() }
    }

    /// The distance and the shortfall as `base` plus one rung of each ladder. It is a bound under any multipliers
    /// that give each cell's worth the sign that these do.
    pub fn relax(&self, mut base: Point, multipliers: Vector) -> Separable {
        let mut gains = vec![Vector::default(); self.ladders.len() * BIN_SLOTS];
        // A cell of negative worth that fails at the nearest candidate is taken to fail everywhere.
        let mut burdens = Vec::new();
        for (cell, (&weight, anchor)) in self.weights.iter().zip(&self.anchors).enumerate() {
            if dot(weight, multipliers) >= 0.0 {
                gains[anchor.place()] = plus(gains[anchor.place()], weight);
            } else if !anchor.fails() && self.is_sure_otherwise[cell] {
                burdens.push((cell, weight));
                base.shortfall = minus(base.shortfall, weight);
            }
        }
        let mut lists = Vec::with_capacity(self.ladders.len());
        for ((ladder, bins), gains) in self.ladders.iter().zip(&self.bins).zip(gains.chunks_mut(BIN_SLOTS)) {
            // Most are in bin 0, which is never read. Spread over spare slots, their sums need not wait for each other.
            let mut shed = [Vector::default(); 2 * BIN_SLOTS];
            for &(cell, weight) in &burdens {
                let slot =
                    if bins[cell] > 0 { usize::from(bins[cell]) % BIN_SLOTS } else { BIN_SLOTS + cell % BIN_SLOTS };
                shed[slot] = plus(shed[slot], weight);
            }
            add_up(&mut gains[..ladder.bins]);
            add_up(&mut shed[..ladder.bins]);
            base.shortfall = minus(base.shortfall, gains[0]);
            let point = |rung: &Rung| Point {
                cost: rung.cost,
                shortfall: plus(gains[usize::from(rung.surely_fail)], shed[usize::from(rung.may_fail)]),
            };
            lists.push(ladder.rungs.iter().map(point).collect());
        }
        Separable { base, lists }
    }

    /// The worths, under both, of the cells to which two sets of multipliers give opposite signs.
    pub fn flips(&self, one: Vector, other: Vector) -> impl Iterator<Item = [f64; 2]> {
        let worths = self.weights.iter().map(move |&weight| [dot(weight, one), dot(weight, other)]);
        worths.filter(|[one, other]| (*one >= 0.0) != (*other >= 0.0))
    }
}

/// For each bin, the least that it adds to the distance to pass its cells, and their anchor on this ladder.
fn outlook(ladder: &Ladder, position: usize) -> [(f32, Anchor); BIN_SLOTS] {
    let mut to_pass = [f64::INFINITY; BIN_SLOTS];
    let mut to_lose = [f64::INFINITY; BIN_SLOTS];
    for rung in &ladder.rungs {
        let extra = rung.cost - ladder.rungs[ladder.nearest].cost;
        let passed = usize::from(rung.surely_fail) - 1;
        let lost = usize::from(rung.may_fail);
        to_pass[passed] = to_pass[passed].min(extra);
        to_lose[lost] = to_lose[lost].min(extra);
    }
    (1..ladder.bins).rev().for_each(|bin| to_pass[bin - 1] = to_pass[bin - 1].min(to_pass[bin]));
    let mut outlook = [(0.0, Anchor::default()); BIN_SLOTS];
    for bin in 1..ladder.bins {
        to_lose[bin] = to_lose[bin].min(to_lose[bin - 1]);
        let fails = to_pass[bin] > 0.0;
        let need = if to_pass[bin] < NEEDS.start { 0.0 } else { to_pass[bin].min(NEEDS.end) as f32 };
        outlook[bin] = (need, Anchor::new(fails, if fails { to_pass[bin] } else { to_lose[bin] }, position, bin));
    }
    outlook
}

#[multiversion(targets("x86_64+avx2"))]
fn look_up(outlook: &[(f32, Anchor); BIN_SLOTS], bins: &[u8], needs: &mut [f32], anchors: &mut [Anchor]) {
    for ((&bin, need), anchor) in bins.iter().zip(needs).zip(anchors) {
        let (more, own) = outlook[usize::from(bin) % BIN_SLOTS];
        *need += more;
        anchor.0 = own.0.max(anchor.0);
    }
}
