//! Chooses the threshold to split: that of the cells on which the relaxation errs.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use super::ladder::{BIN_SLOTS, Rung};
use super::placement::Placement;
use super::{Vector, dot};
use crate::space::Extent;

/// The cells that are looked at.
const SAMPLE: usize = 512;
/// A cell that is counted rightly at the relaxation's own optimum gets this part of the blame. With 0.3, the searches
/// of the benchmark took a fifth longer.
const BLAME_IF_RIGHT: f64 = 0.03;

/// An axis and its two halves, each with a distance that no repair there is below.
pub struct Split {
    pub axis: usize,
    pub halves: [(Extent, f64); 2],
}

/// `kept` are the rungs that are left of each ladder, and `reduced` what each rung adds to the bound `distance`.
pub fn split(
    placement: &Placement,
    kept: &[RangeInclusive<usize>],
    reduced: &[Vec<f64>],
    multipliers: Vector,
    distance: f64,
) -> Option<Split> {
    let blame = blame(placement, kept, reduced, multipliers);
    let totals: Vec<f64> = blame.iter().map(|bins| bins.iter().sum()).collect();
    let splittable = (0..kept.len()).filter(|&at| totals[at] > 0.0 && kept[at].start() < kept[at].end());
    let at = splittable.max_by(|&a, &b| totals[a].total_cmp(&totals[b]))?;
    let ladder = &placement.ladders[at];
    let (first, last) = kept[at].clone().into_inner();

    // Each half decides the cells beyond its end. The best cut leaves the least blame undecided in either.
    let below: Vec<f64> = blame[at].iter().scan(0.0, |sum, blame| Some(std::mem::replace(sum, *sum + blame))).collect();
    let demerit = |cut: usize| {
        let tighter = below[usize::from(ladder.rungs[cut - 1].surely_fail)];
        let looser = totals[at] - below[usize::from(ladder.rungs[cut].may_fail)];
        (tighter * tighter + looser * looser, (2 * cut).abs_diff(first + last + 1))
    };
    let cut = (first + 1..=last).min_by(|&a, &b| demerit(a).partial_cmp(&demerit(b)).unwrap_or(Ordering::Equal))?;
    let half = |rungs: RangeInclusive<usize>| {
        let least = reduced[at][rungs.clone()].iter().copied().fold(f64::INFINITY, f64::min);
        (ladder.threshold.extent(ladder.steps(&rungs)), distance + least)
    };
    Some(Split { axis: ladder.threshold.axis, halves: [first..=cut - 1, cut..=last].map(half) })
}

/// For each bin of each ladder, the worth of its cells that are undecided on another ladder too.
fn blame(
    placement: &Placement,
    kept: &[RangeInclusive<usize>],
    reduced: &[Vec<f64>],
    multipliers: Vector,
) -> Vec<[f64; BIN_SLOTS]> {
    let Placement { ladders, bins, weights, anchors, .. } = placement;
    // Of each ladder, the tightest rung, that of the optimum, and the loosest.
    let rungs = |at: usize| {
        let optimum = reduced[at].iter().position(|&reduced| reduced == 0.0).unwrap_or(ladders[at].nearest);
        [*kept[at].start(), optimum, *kept[at].end()].map(|rung| ladders[at].rungs[rung])
    };
    let rungs: Vec<[Rung; 3]> = (0..ladders.len()).map(rungs).collect();
    let mut blame = vec![[0.0; BIN_SLOTS]; ladders.len()];
    for cell in (0..weights.len()).step_by(weights.len().div_ceil(SAMPLE).max(1)) {
        // These have a bit for each ladder.
        let mut undecided = 0_u64;
        let mut failed = 0_u64;
        let mut is_possible = true;
        for (at, (bins, [tightest, optimum, loosest])) in bins.iter().zip(&rungs).enumerate() {
            undecided |= u64::from(bins[cell] >= tightest.may_fail) << at;
            failed |= u64::from(bins[cell] >= optimum.surely_fail) << at;
            is_possible &= bins[cell] < loosest.surely_fail;
        }
        if !is_possible || undecided.count_ones() < 2 {
            continue;
        }
        let worth = dot(weights[cell], multipliers);
        let is_miscounted = match (worth >= 0.0, anchors[cell].fails()) {
            (true, _) => failed != 0 && failed >> anchors[cell].ladder() & 1 == 0,
            (false, false) => failed.count_ones() > 1,
            (false, true) => failed == 0,
        };
        while undecided != 0 {
            let at = undecided.trailing_zeros() as usize;
            undecided &= undecided - 1;
            blame[at][usize::from(bins[at][cell])] += worth.abs() * if is_miscounted { 1.0 } else { BLAME_IF_RIGHT };
        }
    }
    blame
}
