//! Cuts a region into boxes, finely along the axes that leave the most cells undecided.

use std::ops::RangeInclusive;

use super::histogram::{Histogram, Slab};
use crate::space::{Axis, Extent, RankTest, Region, Space};

/// The most boxes in a grid. More would fall out of the cache.
pub const MOST_BOXES: usize = 1 << 17;
/// The fewest that are worth a pass: one batch of the interval evaluator.
const FEWEST_BOXES: usize = 64;
/// A pass costs about as much for a box as for a cell, so a grid pays best where they are about as many.
const BOXES_A_CELL: usize = 2;
/// A grid with a box for every candidate decides everything, and is worth so many times its usual size.
const EXACT_GRID_BONUS: usize = 4;
/// A grid is laid if its axes leave so many times more cells undecided than lists and `<>` do. It cannot
/// cut those, so they blur the bounds of every box.
const GRID_MAJORITY: usize = 8;
/// An axis gains one part in this many more slabs at a time, which shares out a grid in few steps.
const GROWTH: usize = 4;

/// A box's slab on every line, in bit fields.
pub type Coordinates = u64;

/// One axis of a grid.
pub struct Line {
    pub axis: usize,
    /// Ascending and disjoint.
    pub slabs: Vec<Slab>,
    /// How far apart two neighbouring slabs are among the boxes' positions.
    pub stride: usize,
    /// Where its slab is among the bits of a box's [`Coordinates`].
    pub shift: u32,
    mask: u64,
}

impl Line {
    #[inline]
    pub fn slab(&self, coordinates: Coordinates) -> usize {
        (coordinates >> self.shift & self.mask) as usize
    }
}

/// A line for each axis that has one constant, in the order of the axes.
pub struct Grid {
    pub lines: Vec<Line>,
    /// The product of the lines' numbers of slabs.
    pub boxes: usize,
}

impl Grid {
    /// A grid of these axes, each with its slabs. The last axis has a stride of 1.
    pub fn new(axes: Vec<(usize, Vec<Slab>)>) -> Self {
        let mut lines = Vec::with_capacity(axes.len());
        let mut stride = 1;
        let mut shift = 0;
        for (axis, slabs) in axes.into_iter().rev() {
            let count = slabs.len();
            let bits = count.next_power_of_two().ilog2();
            lines.push(Line { axis, slabs, stride, shift, mask: (1 << bits) - 1 });
            stride *= count;
            shift += bits;
        }
        debug_assert!(stride <= MOST_BOXES && shift <= Coordinates::BITS);
        lines.reverse();
        Self { lines, boxes: stride }
    }

    /// The boxes that it pays to lay over so many cells.
    pub fn size_for(cells: usize) -> usize {
        (BOXES_A_CELL * cells).clamp(FEWEST_BOXES, MOST_BOXES)
    }

    /// Whether a grid would decide most of the undecided cells.
    pub fn suits(histograms: &[Histogram], axes: &[Axis]) -> bool {
        let mut gridded = 0;
        let mut others = 0;
        for (histogram, axis) in histograms.iter().zip(axes) {
            match axis {
                Axis::Scalar(scalar) if scalar.test != RankTest::NotEqual => gridded = histogram.mass.max(gridded),
                _ => others += histogram.mass,
            }
        }
        gridded > 0 && GRID_MAJORITY * others <= gridded
    }

    /// A grid of about so many boxes over a region.
    pub fn over(region: &Region, histograms: &[Histogram], boxes: usize, space: &Space) -> Self {
        let scalars: Vec<_> = region.scalars(space).collect();
        let mut counts: Vec<usize> = Vec::new();
        let mut demands: Vec<Demand> = Vec::new();
        for (axis, scalar, choices) in &scalars {
            let histogram = &histograms[*axis];
            let width = if scalar.test == RankTest::NotEqual { 1 } else { choices.clone().count() };
            counts.push(width);
            demands.push(match scalar.test {
                // Until an equality has one value, no cell is sure.
                RankTest::Equal => Demand { weight: f64::MAX, most: width },
                _ => Demand { weight: histogram.mass as f64, most: width.min(histogram.ranks.len() + 1) },
            });
        }
        let candidates: f64 = counts.iter().map(|&count| count as f64).product();
        if candidates > (EXACT_GRID_BONUS * boxes).min(MOST_BOXES) as f64 {
            counts = share_out(&demands, boxes);
        }
        let lines = scalars.into_iter().zip(counts);
        Self::new(
            lines
                .map(|((axis, scalar, choices), count)| (axis, histograms[axis].slabs(scalar, choices, count)))
                .collect(),
        )
    }

    /// The part of `region` within some slabs of each line, if it has any candidate.
    pub fn hull(&self, region: &Region, slabs: impl Fn(usize) -> RangeInclusive<usize>) -> Option<Region> {
        let mut hull = region.clone();
        for (position, line) in self.lines.iter().enumerate() {
            let (first, last) = slabs(position).into_inner();
            if let Extent::Choices(low, high) = &mut hull.extents[line.axis] {
                *low = line.slabs[first].low.max(*low);
                *high = line.slabs[last].high.min(*high);
                if low > high {
                    return None;
                }
            }
        }
        Some(hull)
    }

    /// The part of `region` that is in one box.
    pub fn one_box(&self, region: &Region, coordinates: Coordinates) -> Option<Region> {
        self.hull(region, |line| self.lines[line].slab(coordinates)..=self.lines[line].slab(coordinates))
    }
}

/// An axis's claim to slabs.
struct Demand {
    weight: f64,
    /// The most that it can use.
    most: usize,
}

/// Numbers of slabs in proportion to the weights, with a product of at most `boxes`.
fn share_out(demands: &[Demand], boxes: usize) -> Vec<usize> {
    let mut counts = vec![1; demands.len()];
    let mut product = 1;
    loop {
        let limit = |axis: usize| demands[axis].most.min(boxes / (product / counts[axis]));
        let need = |axis: usize| demands[axis].weight / counts[axis] as f64;
        let growable = (0..counts.len()).filter(|&axis| counts[axis] < limit(axis));
        let Some(axis) = growable.max_by(|&a, &b| need(a).total_cmp(&need(b))) else {
            return counts;
        };
        let grown = (counts[axis] + counts[axis].div_ceil(GROWTH)).min(limit(axis));
        product = product / counts[axis] * grown;
        counts[axis] = grown;
    }
}
