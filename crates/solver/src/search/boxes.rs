//! The boxes of a grid that may hold a repair.

use std::cmp::Ordering;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::grid::{Coordinates, Grid, Line};
use crate::cutoff::{Cutoff, radius_before};
use crate::space::{Axis, Candidate, Move, Region, Space};

/// A box, and the least score and distance in it.
#[derive(Clone, Copy)]
pub struct Prospect {
    pub coordinates: Coordinates,
    pub score: f64,
    pub distance: f64,
}

impl Prospect {
    pub fn order(&self, other: &Self) -> Ordering {
        self.score.total_cmp(&other.score).then(self.distance.total_cmp(&other.distance))
    }

    pub fn is_within(&self, cutoff: &Cutoff) -> bool {
        self.distance <= cutoff.radius(self.score)
    }
}

/// A box that has not been bounded yet.
#[derive(Clone, Copy, Default)]
pub struct NearBox {
    /// Where a summed-area table holds it.
    pub position: usize,
    pub coordinates: Coordinates,
    /// The least in it.
    pub distance: f64,
}

/// The boxes within `radius`. `floor` is what every candidate of the gridded region changes at the least.
pub fn within(grid: &Grid, floor: &Candidate, radius: f64, space: &Space) -> Vec<NearBox> {
    let mut boxes = vec![NearBox::default()];
    for (axis, least) in floor.moves.iter().enumerate() {
        let Some(line) = grid.lines.iter().find(|line| line.axis == axis) else {
            boxes.iter_mut().for_each(|near| near.distance += least.cost);
            continue;
        };
        let costs: Vec<f64> = least_moves(line, space).map(|least| least.cost).collect();
        let mut finer = Vec::with_capacity(boxes.len() * costs.len());
        for near in boxes {
            for (slab, cost) in costs.iter().enumerate().filter(|(_, cost)| near.distance + *cost <= radius) {
                finer.push(NearBox {
                    position: near.position + slab * line.stride,
                    coordinates: near.coordinates | (slab as u64) << line.shift,
                    distance: near.distance + cost,
                });
            }
        }
        boxes = finer;
    }
    boxes
}

/// The least move in each slab of a line.
fn least_moves<'g>(line: &'g Line, space: &'g Space) -> impl Iterator<Item = Move> + 'g {
    let Axis::Scalar(scalar) = &space.axes[line.axis] else { unreachable!("a list has no line") };
    line.slabs.iter().map(|slab| scalar.moved_to(scalar.origin.clamp(slab.low, slab.high)))
}

/// Some boxes of one grid.
pub struct Boxes {
    pub grid: Arc<Grid>,
    pub prospects: Vec<Prospect>,
}

impl Boxes {
    /// For each line, the slabs from the first to the last that a box is in. There must be a box.
    pub fn reach(&self) -> Vec<RangeInclusive<usize>> {
        debug_assert!(!self.prospects.is_empty());
        let reach = |line: &Line| {
            let slabs = self.prospects.iter().map(|prospect| line.slab(prospect.coordinates));
            let (first, last) = slabs.fold((usize::MAX, 0), |(first, last), slab| (first.min(slab), last.max(slab)));
            first..=last
        };
        self.grid.lines.iter().map(reach).collect()
    }

    /// The least part of `region` that holds them all, given their [`Self::reach`].
    pub fn hull(&self, region: &Region, reach: &[RangeInclusive<usize>]) -> Option<Region> {
        self.grid.hull(region, |line| reach[line].clone())
    }
}

/// Drops the boxes of `region` that are beyond the cutoff, or that a rival covers.
pub fn cut_off(prospects: &mut Vec<Prospect>, grid: &Grid, region: &Region, cutoff: &Cutoff, space: &Space) {
    prospects.retain(|prospect| prospect.is_within(cutoff));
    if cutoff.rivals.is_empty() {
        return;
    }
    let mut floor = region.floor(space);
    let moves: Vec<Vec<Move>> = grid.lines.iter().map(|line| least_moves(line, space).collect()).collect();
    // Neighbouring boxes mostly fall to the same repair.
    let mut latest = 0;
    prospects.retain(|prospect| {
        for (line, moves) in grid.lines.iter().zip(&moves) {
            floor.moves[line.axis] = moves[line.slab(prospect.coordinates)].clone();
        }
        let follow = |repair: &Candidate| prospect.distance > radius_before(repair, prospect.score);
        let mut order = (latest..cutoff.rivals.len()).chain(0..latest);
        let covering = order.find(|&at| cutoff.rules.covers(&cutoff.rivals[at], &floor, follow));
        latest = covering.unwrap_or(latest);
        covering.is_none()
    });
}
