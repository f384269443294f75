//! The boxes of a grid that may hold a repair.

use std::cmp::Ordering;
use std::ops::RangeInclusive;
use std::sync::Arc;

use foldhash::HashMap;

use super::grid::{Coordinates, Grid, Line};
use crate::goal::{Cutoff, radius_before};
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

    /// Whether all of the box clearly comes after a repair.
    #[inline]
    fn follows(&self, repair: &Candidate) -> bool {
        self.distance > radius_before(repair, self.score)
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
    // An axis that the grid does not cut adds the same to every box.
    let shared = |(axis, least): (usize, &Move)| match grid.lines.iter().find(|line| line.axis == axis) {
        None => least.cost,
        Some(line) if line.slabs.len() == 1 => least_moves(line, space).map(|least| least.cost).sum(),
        Some(_) => 0.0,
    };
    let distance = floor.moves.iter().enumerate().map(shared).fold(0.0, |sum, cost| sum + cost);
    let mut boxes = Vec::from_iter((distance <= radius).then_some(NearBox { distance, ..NearBox::default() }));
    for line in grid.lines.iter().filter(|line| line.slabs.len() > 1) {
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
    let move_floor = |floor: &mut Candidate, prospect: &Prospect| {
        for (line, moves) in grid.lines.iter().zip(&moves) {
            floor.moves[line.axis] = moves[line.slab(prospect.coordinates)].clone();
        }
    };
    if !cutoff.rules.minimal {
        // Then it only matters which axes a box changes, and many boxes change the same ones.
        let cut: Vec<_> = grid.lines.iter().zip(&moves).filter(|(line, _)| line.slabs.len() > 1).collect();
        let mut earliest_rivals = HashMap::default();
        prospects.retain(|prospect| {
            let changes = cut.iter().map(|(line, moves)| moves[line.slab(prospect.coordinates)].is_change());
            let changed = changes.fold(0_u64, |bits, is_change| bits << 1 | u64::from(is_change));
            let earliest = earliest_rivals.entry(changed).or_insert_with(|| {
                move_floor(&mut floor, prospect);
                cutoff.covering_all_later(&floor).min()
            });
            !earliest.is_some_and(|repair| prospect.follows(repair))
        });
        return;
    }
    // Neighbouring boxes mostly fall to the same repair.
    let mut latest = 0;
    prospects.retain(|prospect| {
        move_floor(&mut floor, prospect);
        let mut order = (latest..cutoff.rivals.len()).chain(0..latest);
        let covering =
            order.find(|&at| cutoff.rules.covers(&cutoff.rivals[at], &floor, |repair| prospect.follows(repair)));
        latest = covering.unwrap_or(latest);
        covering.is_none()
    });
}
