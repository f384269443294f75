//! The Lagrangian relaxation of one region.

use std::ops::RangeInclusive;

use super::dual::{Point, Separable};
use super::placement::Placement;
use super::split::{Split, split};
use super::threshold::Threshold;
use super::{Vector, dot, halfspaces, shortfall};
use crate::interval::Real;
use crate::model::index::cells::Cells;
use crate::model::index::context::Context;
use crate::space::{Region, cost};

/// The totals are exact. What is made of them is rounded some hundred times at most, each by 2^-53 of its size.
const ROUNDING: f64 = 1e-12;
/// The cells are added up again, under new multipliers, at most so often.
const MOST_ROUNDS: usize = 3;
/// Another round must promise this fraction of what the bound lacks.
const LEAST_PROMISE: f64 = 0.2;

/// What the relaxation says of a region's repairs that are within a radius.
pub enum Finding {
    NoRepair,
    /// The costs are too large to work with.
    Nothing,
    Estimate(Estimate),
}

/// Where those repairs may be.
pub struct Estimate {
    /// None is nearer.
    pub distance: f64,
    pub multipliers: Vector,
    /// For each threshold, the steps that they may have.
    pub steps: Vec<RangeInclusive<u32>>,
    /// `None` if no cell is undecided on two thresholds.
    pub split: Option<Box<Split>>,
}

/// A lower bound on the distance, and what gave it.
struct DualBound {
    distance: f64,
    multipliers: Vector,
    relaxed: Separable,
}

/// The search for one region's multipliers.
struct Ascent<'a> {
    placement: &'a Placement<'a>,
    base: Point,
    /// A bound above this prunes the region.
    enough: f64,
    /// The greatest distance that a sum of rungs can come to.
    farthest: f64,
    /// For each inequality, a size that no shortfall of one ladder exceeds.
    scales: Vector,
}

/// All of `cells` must be undecided in the region. `start` is the multipliers of a region that holds it.
pub fn estimate<F: Real>(
    region: &Region,
    thresholds: &[Threshold],
    cells: &Cells<F>,
    radius: f64,
    start: Option<Vector>,
    context: &Context,
) -> Finding {
    let floor = region.floor(context.space());
    let others = floor.moves.iter().enumerate().filter(|(axis, _)| thresholds.iter().all(|own| own.axis != *axis));
    let halfspaces = halfspaces(cells, context);
    let base =
        Point { cost: others.map(|(_, least)| least.cost).sum(), shortfall: shortfall(&cells.sure, &halfspaces) };
    let dearest = |threshold: &Threshold| threshold.cost(0).max(threshold.cost(threshold.last()));
    let farthest = cost::ceiling(base.cost + thresholds.iter().map(dearest).sum::<f64>());

    context.budget.count_reads(cells.len * thresholds.len() / 2);
    let placement =
        Placement::new(region, thresholds, cells, &halfspaces, radius - cost::floor(floor.distance), context);

    let scales = std::array::from_fn(|lane| halfspaces.get(lane).map_or(1.0, |halfspace| halfspace.mass + 1.0));
    let ascent = Ascent { placement: &placement, base, enough: radius.min(farthest), farthest, scales };
    let start = start.unwrap_or(std::array::from_fn(|lane| f64::from(lane < halfspaces.len()) / scales[lane]));
    let Some(DualBound { distance, multipliers, relaxed }) = ascent.run(start) else { return Finding::Nothing };
    if distance > ascent.enough {
        return Finding::NoRepair;
    }

    // Reduced-cost fixing.
    let reduced = relaxed.reduced_costs(multipliers);
    let within_radius = |reduced: &Vec<f64>| {
        let is_within = |reduced: &f64| distance + reduced <= radius;
        Some(reduced.iter().position(is_within)?..=reduced.iter().rposition(is_within)?)
    };
    let Some(kept) = reduced.iter().map(within_radius).collect::<Option<Vec<_>>>() else { return Finding::Nothing };
    let is_idle = multipliers == Vector::default();
    // Multipliers of 0 would give every cell the same sign.
    let multipliers = if is_idle { start } else { multipliers };
    // An idle bound is no guide if it knows only part of the constraint, and a region that it splits meets no other.
    let is_guide = !is_idle || context.implied.is_whole;
    Finding::Estimate(Estimate {
        distance,
        multipliers,
        steps: placement.ladders.iter().zip(&kept).map(|(ladder, rungs)| ladder.steps(rungs)).collect(),
        split: is_guide.then(|| split(&placement, &kept, &reduced, multipliers, distance)).flatten().map(Box::new),
    })
}

impl Ascent<'_> {
    /// The best multipliers for one set of signs may give the cells other signs. Then it goes only as far as
    /// the signs hold, and tries again with the new ones.
    fn run(&self, mut from: Vector) -> Option<DualBound> {
        let mut best: Option<DualBound> = None;
        for _ in 0..MOST_ROUNDS {
            let relaxed = self.placement.relax(self.base, from);
            let wanted = relaxed.maximise(from, self.enough, self.scales);
            let promised = relaxed.least(wanted).value(wanted);
            let first_flip =
                self.placement.flips(from, wanted).map(|[before, after]| before / (before - after)).reduce(f64::min);
            let (multipliers, miscounted) = match first_flip {
                None => (wanted, 0.0),
                Some(part) => {
                    let edge = std::array::from_fn(|lane| from[lane] * (1.0 - part) + wanted[lane] * part);
                    let multipliers = relaxed.maximise_along(edge, self.enough, self.scales);
                    // Rounding may have taken it past the edge.
                    (multipliers, self.placement.flips(from, multipliers).map(|[_, worth]| worth.abs()).sum())
                }
            };
            let terms = (self.placement.ladders.len() + 2) as f64;
            let error = terms * (miscounted + ROUNDING * (self.farthest + dot(multipliers, self.scales)));
            let distance = relaxed.least(multipliers).value(multipliers) - error;
            if distance.is_finite() && best.as_ref().is_none_or(|best| distance > best.distance) {
                best = Some(DualBound { distance, multipliers, relaxed });
            }
            let reached = best.as_ref()?.distance;
            let lacking = self.enough.min(2.0 * promised) - reached;
            if first_flip.is_none() || reached > self.enough || promised - reached < LEAST_PROMISE * lacking {
                break;
            }
            from = wanted;
        }
        best
    }
}
