//! Where a region's undecided cells lie on each axis, which is where it pays to cut.

use std::ops::{Range, RangeInclusive};

use crate::interval::Real;
use crate::model::index::cells::Cells;
use crate::space::{Axis, Extent, RankTest, Region, Scalar};

/// The cells that are looked at. Cuts need only be near their quantiles, and a sort of more would
/// cost as much as the pass that they guide.
const SAMPLE: usize = 2048;
/// Ranks are counted in a table while it has no more than so many entries for each, and else sorted.
const ENTRIES_A_RANK: usize = 4;

/// A run of an axis's choices, with both ends included.
#[derive(Clone, Copy)]
pub struct Slab {
    pub low: u32,
    pub high: u32,
}

/// Of a sample of cells, those that one axis leaves undecided.
#[derive(Default)]
pub struct Histogram {
    /// Ranks, ascending, each with its cells.
    pub ranks: Vec<(u32, u32)>,
    /// The cells of all those ranks.
    pub mass: usize,
}

impl Histogram {
    /// One for each axis, from a sample of the first `len` cells.
    pub fn survey<F: Real>(cells: &Cells<F>, len: usize, region: &Region, axes: &[Axis]) -> Vec<Self> {
        let stride = len.div_ceil(SAMPLE).max(1);
        let histogram = |(extent, axis): (&Extent, &Axis)| {
            let contested = match (extent, axis) {
                _ if extent.is_single() => return Self::default(),
                (Extent::Choices(low, high), Axis::Scalar(scalar)) => scalar.contested(*low, *high),
                (Extent::Subsets(subsets), _) => subsets.free()[0]..subsets.free()[subsets.free().len() - 1] + 1,
                _ => unreachable!("an extent is of its axis's kind"),
            };
            let mut sample = Vec::with_capacity(len.min(SAMPLE));
            let mut left = len;
            for chunk in cells.chunks.iter().take_while(|_| len > 0) {
                let ranks = &chunk.ranks(axis.column())[..chunk.len().min(left)];
                sample.extend(ranks.iter().step_by(stride));
                left -= ranks.len();
            }
            let mut ranks = count(sample, contested);
            if let Extent::Subsets(subsets) = extent {
                ranks.retain(|(rank, _)| subsets.free().binary_search(rank).is_ok());
            }
            Self { mass: ranks.iter().map(|(_, count)| *count as usize).sum(), ranks }
        };
        region.extents.iter().zip(axes).map(histogram).collect()
    }

    /// At most `count` slabs of some choices, with about as many undecided cells in each. A cut falls
    /// on a rank that has cells, and so decides those cells on both sides of it.
    pub fn slabs(&self, scalar: &Scalar, choices: RangeInclusive<u32>, count: usize) -> Vec<Slab> {
        let (low, high) = choices.into_inner();
        let width = (high - low + 1) as usize;
        if count >= width || scalar.test == RankTest::Equal {
            let count = count.min(width);
            let start = |slab: usize| low + (slab * width / count) as u32;
            return (0..count).map(|slab| Slab { low: start(slab), high: start(slab + 1) - 1 }).collect();
        }
        let mut slabs = Vec::with_capacity(count);
        let mut start = low;
        let mut in_this_slab = 0;
        let mut left = self.mass;
        for (position, &(rank, cells)) in self.ranks.iter().enumerate() {
            let slabs_left = count - slabs.len();
            in_this_slab += cells as usize;
            if slabs_left > 1 && (in_this_slab * slabs_left >= left || self.ranks.len() - position < slabs_left) {
                let cuts = &scalar.cuts[start as usize..=high as usize];
                let next = (start + cuts.partition_point(|&cut| cut <= rank) as u32).min(high);
                if next > start {
                    slabs.push(Slab { low: start, high: next - 1 });
                    start = next;
                }
                left -= in_this_slab;
                in_this_slab = 0;
            }
        }
        slabs.push(Slab { low: start, high });
        debug_assert!(slabs.len() <= count && slabs.windows(2).all(|pair| pair[0].high + 1 == pair[1].low));
        slabs
    }
}

/// The distinct ranks in a range, each with how often it occurs.
fn count(mut ranks: Vec<u32>, range: Range<u32>) -> Vec<(u32, u32)> {
    let width = range.len();
    if width > ENTRIES_A_RANK * ranks.len() {
        ranks.retain(|rank| range.contains(rank));
        ranks.sort_unstable();
        return ranks.chunk_by(u32::eq).map(|run| (run[0], run.len() as u32)).collect();
    }
    // The last entry takes the ranks outside the range, so that the loop has no branch.
    let mut counts = vec![0; width + 1];
    ranks.iter().for_each(|rank| counts[(rank.wrapping_sub(range.start) as usize).min(width)] += 1);
    range.zip(counts).filter(|(_, count)| *count > 0).collect()
}
