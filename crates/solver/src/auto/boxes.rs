//! The boxes of a lattice that may hold a repair.

use std::sync::Arc;

use super::cells::{Cells, Context, certain, combine};
use super::grid::{Grid, Place};
use super::lattice::SummedAreaTable;
use crate::best::Cutoff;
use crate::bounds::{BATCH, IntervalEvaluator, Real, Verdict};
use crate::region::Region;
use crate::space::Move;
use crate::{Axis, Candidate};

/// A box, and the least penalty and distance in it.
#[derive(Clone, Copy)]
pub struct Prospect {
    pub place: Place,
    pub penalty: f64,
    pub distance: f64,
}

impl Prospect {
    pub fn order(&self, other: &Self) -> std::cmp::Ordering {
        self.penalty.total_cmp(&other.penalty).then(self.distance.total_cmp(&other.distance))
    }

    pub fn is_within(&self, cutoff: &Cutoff) -> bool {
        self.distance <= cutoff.radius(self.penalty)
    }
}

/// What a lattice says of its boxes within the cutoff.
#[derive(Default)]
pub struct Findings {
    /// Every candidate in these is a repair, with exactly the box's penalty.
    pub repairs: Vec<Prospect>,
    pub doubtful: Vec<Prospect>,
    /// The first of the doubtful boxes in which only the penalty is in doubt.
    pub promising: Option<Prospect>,
}

impl Findings {
    /// `floor` is what every candidate of the gridded region changes at the least.
    pub fn read<F: Real>(
        (lattice, grid, cells): (&SummedAreaTable<F>, &Grid, &Cells<F>),
        floor: &Candidate,
        cutoff: &Cutoff,
        evaluator: &mut IntervalEvaluator<F>,
        context: &Context,
    ) -> Self {
        let near = within(grid, floor, cutoff.radius(floor.penalty.float()), context);
        context.budget.count_candidates(near.len());
        let mut findings = Self::default();
        for batch in near.chunks(BATCH) {
            for ((pack, boxes), fold) in lattice.packs.iter().enumerate().zip(context.folds()) {
                let settled = certain(cells.settled[pack]);
                for (at, (position, ..)) in batch.iter().enumerate() {
                    evaluator.load(at, pack, &combine(fold, settled, boxes[*position]));
                }
            }
            evaluator.run(batch.len());
            for (at, &(_, place, distance)) in batch.iter().enumerate() {
                let verdict = evaluator.verdict(at);
                if verdict != Verdict::Never {
                    let (penalty, is_exact) = evaluator.penalty(at, context.exact);
                    let prospect = Prospect { place, penalty: penalty.max(floor.penalty.float()), distance };
                    if prospect.is_within(cutoff) {
                        findings.add(prospect, verdict, is_exact);
                    }
                }
            }
        }
        findings
    }

    fn add(&mut self, prospect: Prospect, verdict: Verdict, is_exact: bool) {
        if verdict == Verdict::Always && is_exact {
            return self.repairs.push(prospect);
        }
        self.doubtful.push(prospect);
        if verdict == Verdict::Always && self.promising.is_none_or(|best| prospect.order(&best).is_lt()) {
            self.promising = Some(prospect);
        }
    }
}

/// The least move in each slab of a line.
fn least_moves<'g>(grid: &'g Grid, line: usize, context: &Context<'g>) -> impl Iterator<Item = Move> + 'g {
    let line = &grid.lines[line];
    let Axis::Scalar(scalar) = &context.axes()[line.axis] else { unreachable!("a list has no line") };
    line.slabs.iter().map(|&(low, high)| scalar.moved_to(scalar.origin.clamp(low, high)))
}

/// The position, place and least distance of each box within `radius`.
fn within(grid: &Grid, floor: &Candidate, radius: f64, context: &Context) -> Vec<(usize, Place, f64)> {
    let mut boxes = vec![(0, 0, 0.0)];
    for (axis, least) in floor.moves.iter().enumerate() {
        let Some(position) = grid.lines.iter().position(|line| line.axis == axis) else {
            boxes.iter_mut().for_each(|(_, _, distance)| *distance += least.cost);
            continue;
        };
        let line = &grid.lines[position];
        let costs: Vec<f64> = least_moves(grid, position, context).map(|least| least.cost).collect();
        let mut finer = Vec::with_capacity(boxes.len() * costs.len());
        for (position, place, distance) in boxes {
            for (slab, cost) in costs.iter().enumerate().filter(|(_, cost)| distance + *cost <= radius) {
                finer.push((position + slab * line.stride, place | (slab as u64) << line.shift, distance + cost));
            }
        }
        boxes = finer;
    }
    boxes
}

/// Some boxes of one grid.
pub struct Boxes {
    pub grid: Arc<Grid>,
    pub prospects: Vec<Prospect>,
}

impl Boxes {
    /// Drops the boxes that the cutoff has left behind.
    pub fn prune(&mut self, region: &Region, cutoff: &Cutoff, context: &Context) {
        self.prospects.retain(|prospect| prospect.is_within(cutoff));
        if !cutoff.dominators.is_empty() {
            let is_open = undominated(&self.grid, region, cutoff, context);
            self.prospects.retain(is_open);
        }
    }

    /// For each line, the first and last slab that a box is in.
    pub fn corners(&self) -> Vec<(usize, usize)> {
        let extent = |line: &super::grid::Line| {
            let slabs = self.prospects.iter().map(|prospect| line.slab(prospect.place));
            slabs.fold((usize::MAX, 0), |(first, last), slab| (first.min(slab), last.max(slab)))
        };
        self.grid.lines.iter().map(extent).collect()
    }

    /// Two halves, cut across the line on which the boxes spread the most. There must be two boxes.
    pub fn halves(self, corners: &[(usize, usize)]) -> [Self; 2] {
        let lines = self.grid.lines.iter().zip(corners);
        let widest = lines.max_by_key(|(_, (first, last))| last - first);
        let (line, (first, last)) = widest.expect("two boxes differ on a line");
        let is_low = |prospect: &Prospect| line.slab(prospect.place) <= first.midpoint(*last);
        let (low, high) = self.prospects.iter().partition(|prospect| is_low(prospect));
        [low, high].map(|prospects| Self { grid: self.grid.clone(), prospects })
    }
}

/// A test for the boxes of `region` that no repair so far dominates.
pub fn undominated<'h>(
    grid: &'h Grid,
    region: &Region,
    cutoff: &'h Cutoff,
    context: &Context<'h>,
) -> impl FnMut(&Prospect) -> bool + 'h {
    let mut floor = region.floor(context.exact.space);
    let moves: Vec<Vec<Move>> = (0..grid.lines.len()).map(|line| least_moves(grid, line, context).collect()).collect();
    // Neighbouring boxes mostly fall to the same repair.
    let mut latest = 0;
    move |prospect| {
        for (line, moves) in grid.lines.iter().zip(&moves) {
            floor.moves[line.axis] = moves[line.slab(prospect.place)].clone();
        }
        let mut order = (latest..cutoff.dominators.len()).chain(0..latest);
        let dominator = order.find(|&at| cutoff.dominators[at].dominates(&floor));
        latest = dominator.unwrap_or(latest);
        dominator.is_none()
    }
}
