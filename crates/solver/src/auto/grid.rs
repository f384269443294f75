//! Cuts a region into boxes, finely along the axes that leave the most cells in doubt.

use super::cells::{Cells, Context};
use crate::bounds::Real;
use crate::region::{Extent, Region};
use crate::{Axis, RankTest, Scalar};

/// The most boxes in a grid. More would fall out of the cache.
pub const MOST_BOXES: usize = 1 << 17;
/// The cells that are looked at to see where an axis should be cut.
const SAMPLE: usize = 2048;

/// Where the cells that one axis leaves in doubt lie.
#[derive(Default)]
pub struct Doubt {
    /// Ranks, ascending, each with its cells.
    pub ranks: Vec<(u32, u32)>,
    pub mass: usize,
}

impl Doubt {
    /// For each axis, judged from a sample of the first `len` cells.
    pub fn survey<F: Real>(cells: &Cells<F>, len: usize, region: &Region, context: &Context) -> Vec<Self> {
        let stride = len.div_ceil(SAMPLE).max(1);
        let doubt = |(extent, axis): (&Extent, &Axis)| {
            let (start, end) = match (extent, axis) {
                _ if extent.is_single() => return Self::default(),
                (Extent::Choices(low, high), Axis::Scalar(scalar)) => scalar.contested(*low, *high),
                (Extent::Subsets(subsets), _) => (subsets.free()[0], subsets.free()[subsets.free().len() - 1] + 1),
                _ => unreachable!("an extent is of its axis's kind"),
            };
            let (mut sample, mut left) = (Vec::with_capacity(len.min(SAMPLE)), len);
            for chunk in cells.chunks.iter().take_while(|_| len > 0) {
                let ranks = &chunk.ranks(axis.column())[..chunk.len().min(left)];
                sample.extend(ranks.iter().step_by(stride));
                left -= ranks.len();
            }
            let mut ranks = histogram(sample, start, end);
            if let Extent::Subsets(subsets) = extent {
                ranks.retain(|(rank, _)| subsets.free().binary_search(rank).is_ok());
            }
            Self { mass: ranks.iter().map(|(_, count)| *count as usize).sum(), ranks }
        };
        region.extents.iter().zip(context.axes()).map(doubt).collect()
    }

    /// At most `count` slabs of the choices `low..=high`, with about the same doubt in each. A cut
    /// falls on a rank that has cells, and so settles those cells on both sides of it.
    pub fn slabs(&self, scalar: &Scalar, (low, high): (u32, u32), count: usize) -> Vec<(u32, u32)> {
        let choices = (high - low + 1) as usize;
        if count >= choices || scalar.test == RankTest::Equal {
            let (count, start) = (count.min(choices), |slab: usize, count| low + (slab * choices / count) as u32);
            return (0..count).map(|slab| (start(slab, count), start(slab + 1, count) - 1)).collect();
        }
        let mut slabs = Vec::with_capacity(count);
        let (mut start, mut within, mut left) = (low, 0, self.mass);
        for (position, &(rank, cells)) in self.ranks.iter().enumerate() {
            let slabs_left = count - slabs.len();
            within += cells as usize;
            if slabs_left > 1 && (within * slabs_left >= left || self.ranks.len() - position < slabs_left) {
                let cuts = &scalar.cuts[start as usize..=high as usize];
                let next = (start + cuts.partition_point(|&cut| cut <= rank) as u32).min(high);
                if next > start {
                    slabs.push((start, next - 1));
                    start = next;
                }
                (left, within) = (left - within, 0);
            }
        }
        slabs.push((start, high));
        slabs
    }
}

/// The distinct ranks in `start..end`, each with how often it occurs.
fn histogram(mut ranks: Vec<u32>, start: u32, end: u32) -> Vec<(u32, u32)> {
    let width = end.saturating_sub(start) as usize;
    if width > 4 * ranks.len() {
        ranks.retain(|rank| (start..end).contains(rank));
        ranks.sort_unstable();
        return ranks.chunk_by(u32::eq).map(|run| (run[0], run.len() as u32)).collect();
    }
    let mut counts = vec![0; width + 1];
    ranks.iter().for_each(|rank| counts[(rank.wrapping_sub(start) as usize).min(width)] += 1);
    (start..end).zip(counts).filter(|(_, count)| *count > 0).collect()
}

/// One axis of a grid.
pub struct Line {
    pub axis: usize,
    /// Runs of choices, ascending and disjoint.
    pub slabs: Vec<(u32, u32)>,
    /// How far apart two neighbouring slabs are among the boxes.
    pub stride: usize,
    /// Where a box's [`Place`] holds its slab.
    pub shift: u32,
    mask: u64,
}

/// A box's slab on every line, in bit fields.
pub type Place = u64;

impl Line {
    #[inline]
    pub fn slab(&self, place: Place) -> usize {
        (place >> self.shift & self.mask) as usize
    }
}

/// A line for each axis that has one constant, in the order of the axes.
pub struct Grid {
    pub lines: Vec<Line>,
    pub boxes: usize,
}

impl Grid {
    pub fn new(slabs: Vec<(usize, Vec<(u32, u32)>)>) -> Self {
        let (mut lines, mut stride, mut shift) = (Vec::with_capacity(slabs.len()), 1, 0);
        for (axis, slabs) in slabs.into_iter().rev() {
            let (count, bits) = (slabs.len(), slabs.len().next_power_of_two().ilog2());
            lines.push(Line { axis, slabs, stride, shift, mask: (1 << bits) - 1 });
            (stride, shift) = (stride * count, shift + bits);
        }
        lines.reverse();
        Self { lines, boxes: stride }
    }

    /// The boxes that it pays to lay over so many cells.
    pub fn size_for(cells: usize) -> usize {
        (2 * cells).clamp(64, MOST_BOXES)
    }

    pub fn over(region: &Region, doubts: &[Doubt], boxes: usize, context: &Context) -> Self {
        let scalars: Vec<_> = region.scalars(context.exact.space).collect();
        let choices = |(_, scalar, (low, high)): &(usize, &Scalar, (u32, u32))| match scalar.test {
            RankTest::NotEqual => 1,
            _ => (high - low + 1) as usize,
        };
        let mut counts: Vec<usize> = scalars.iter().map(choices).collect();
        // A grid that settles everything is worth more than its usual size.
        if counts.iter().map(|&count| count as f64).product::<f64>() > (4 * boxes).min(MOST_BOXES) as f64 {
            let demands = scalars.iter().zip(&counts).map(|((axis, scalar, _), &choices)| {
                let doubt = &doubts[*axis];
                match scalar.test {
                    // Until an equality has one value, no cell is sure.
                    RankTest::Equal => (f64::MAX, choices),
                    _ => (doubt.mass as f64, choices.min(doubt.ranks.len() + 1)),
                }
            });
            counts = share_out(&demands.collect::<Vec<_>>(), boxes);
        }
        let slabs = scalars.iter().zip(counts);
        Self::new(
            slabs.map(|(&(axis, scalar, extent), count)| (axis, doubts[axis].slabs(scalar, extent, count))).collect(),
        )
    }

    /// The part of `region` from one box to another, if they have any candidate in common.
    pub fn hull(&self, region: &Region, corners: impl Fn(usize) -> (usize, usize)) -> Option<Region> {
        let mut hull = region.clone();
        for (position, line) in self.lines.iter().enumerate() {
            let (first, last) = corners(position);
            if let Extent::Choices(low, high) = &mut hull.extents[line.axis] {
                (*low, *high) = (line.slabs[first].0.max(*low), line.slabs[last].1.min(*high));
                if low > high {
                    return None;
                }
            }
        }
        Some(hull)
    }

    pub fn one_box(&self, region: &Region, place: Place) -> Option<Region> {
        self.hull(region, |line| (self.lines[line].slab(place), self.lines[line].slab(place)))
    }
}

/// Slabs for axes of some weight that can use so many, with a product of at most `boxes`.
fn share_out(demands: &[(f64, usize)], boxes: usize) -> Vec<usize> {
    let mut counts = vec![1; demands.len()];
    let mut product = 1;
    loop {
        let limit = |axis: usize| demands[axis].1.min(boxes / (product / counts[axis]));
        let need = |axis: usize| demands[axis].0 / counts[axis] as f64;
        let growable = (0..counts.len()).filter(|&axis| counts[axis] < limit(axis));
        let Some(axis) = growable.max_by(|&a, &b| need(a).total_cmp(&need(b))) else {
            return counts;
        };
        let grown = (counts[axis] + counts[axis].div_ceil(4)).min(limit(axis));
        product = product / counts[axis] * grown;
        counts[axis] = grown;
    }
}
