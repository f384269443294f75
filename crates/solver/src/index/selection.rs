//! Sets of cells, described by tests on ranks, and the scan that tallies one.

use std::sync::Arc;

use multiversion::multiversion;
use rayon::prelude::*;

use super::aggregate::{Combine, Tally};
use super::cells::{Block, Index};

/// Blocks a thread takes at once, so that a small scan stays on one thread.
const BLOCKS_A_TASK: usize = 16;

/// A set of ranks.
#[derive(Clone, Debug)]
pub enum Ranks {
    /// `len` ranks from `start`. It may wrap around, which is how `<>` is written.
    Window { start: u32, len: u32 },
    /// Entry `r` counts the members below rank `r`.
    Members(Arc<[u32]>),
}

impl Ranks {
    pub fn between(start: u32, end: u32) -> Self {
        Self::Window { start, len: end.saturating_sub(start) }
    }

    pub fn outside(start: u32, end: u32) -> Self {
        match start < end {
            true => Self::Window { start: end, len: start.wrapping_sub(end) },
            false => Self::between(0, u32::MAX),
        }
    }

    pub fn members(flags: &[bool]) -> Self {
        let counts = flags.iter().scan(0, |count, &member| {
            *count += u32::from(member);
            Some(*count)
        });
        Self::Members([0].into_iter().chain(counts).collect())
    }

    #[inline]
    pub fn contains(&self, rank: u32) -> bool {
        match self {
            Self::Window { start, len } => rank.wrapping_sub(*start) < *len,
            Self::Members(below) => below[rank as usize + 1] > below[rank as usize],
        }
    }

    /// Whether it holds all of `low..=high`, and whether it holds any.
    #[inline]
    pub fn covers(&self, low: u32, high: u32) -> (bool, bool) {
        match self {
            Self::Window { start, len } => {
                let (first, last) = (low.wrapping_sub(*start), high.wrapping_sub(*start));
                (first <= last && last < *len, first < *len || (first > last && *len > 0))
            }
            Self::Members(below) => {
                let members = below[high as usize + 1] - below[low as usize];
                (members == high - low + 1, members > 0)
            }
        }
    }

    /// Clears `bits` in the mask of each rank that is not in the set.
    pub fn strike(&self, ranks: &[u32], masks: &mut [u32], bits: u32) {
        match self {
            Self::Window { start, len } => strike_window(ranks, masks, bits, *start, *len),
            Self::Members(_) => {
                for (mask, &rank) in masks.iter_mut().zip(ranks) {
                    *mask &= if self.contains(rank) { !0 } else { !bits };
                }
            }
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn strike_window(ranks: &[u32], masks: &mut [u32], bits: u32, start: u32, len: u32) {
    for (mask, &rank) in masks.iter_mut().zip(ranks) {
        *mask &= if rank.wrapping_sub(start) < len { !0 } else { !bits };
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn fold_masked(fold: Combine, lane: &[u32], masks: &[u32]) -> u64 {
    let kept = lane.iter().zip(masks).map(|(amount, mask)| amount & mask);
    match fold {
        Combine::Sum => kept.fold(0, |sum: u64, amount| sum.wrapping_add(amount.into())),
        Combine::Max => kept.fold(0, u32::max).into(),
    }
}

#[derive(Clone, Debug)]
pub struct Filter {
    pub column: usize,
    pub ranks: Ranks,
}

/// The cells that pass every filter and, under a `LIMIT`, come early enough.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub filters: Vec<Filter>,
    /// The position of the first cell that comes too late.
    pub end: Option<usize>,
}

impl Selection {
    pub fn and(&self, other: &Self) -> Self {
        Self {
            filters: [&self.filters[..], &other.filters[..]].concat(),
            end: self.end.into_iter().chain(other.end).min(),
        }
    }

    /// All ones for each selected cell of a block whose first cell is at `offset`, else zero.
    /// The masks stop where the selection ends.
    pub fn masks(&self, block: &Block, offset: usize) -> Vec<u32> {
        let len = self.end.map_or(block.len, |end| end.saturating_sub(offset).min(block.len));
        let mut masks = vec![!0; len];
        for filter in &self.filters {
            filter.ranks.strike(&block.ranks[filter.column], &mut masks, !0);
        }
        masks
    }
}

impl Index {
    /// Each block with the position of its first cell.
    pub(crate) fn placed_blocks(&self) -> impl Iterator<Item = (usize, &Block)> {
        self.blocks.iter().scan(0, |next, block| {
            *next += block.len;
            Some((*next - block.len, block))
        })
    }

    /// The selection's tally, and how many cells were read for it.
    pub(crate) fn scan(&self, selection: &Selection) -> (Tally, usize) {
        let end = selection.end.unwrap_or(usize::MAX);
        let blocks: Vec<_> = self.placed_blocks().take_while(|(offset, _)| *offset < end).collect();
        let nothing = || (vec![0; self.folds.len()], 0);
        let tally_block = |&(offset, block): &(usize, &Block)| -> (Tally, usize) {
            let masks = selection.masks(block, offset);
            let lanes = self.folds.iter().zip(&block.lanes);
            (lanes.map(|(&fold, lane)| fold_masked(fold, lane, &masks)).collect(), masks.len())
        };
        let merge = |(mut tally, read): (Tally, usize), (more, more_read): (Tally, usize)| {
            for ((total, more), fold) in tally.iter_mut().zip(more).zip(&self.folds) {
                *total = fold.apply(*total, more);
            }
            (tally, read + more_read)
        };
        blocks.par_iter().with_min_len(BLOCKS_A_TASK).map(tally_block).reduce(nothing, merge)
    }

    /// Each selection's tally, and the rows that it shares with `original`. A block is read from
    /// memory once for them all.
    pub(crate) fn scan_together(&self, selections: &[Selection], original: &Selection) -> Vec<(Tally, u64)> {
        let end = selections.iter().map(|selection| selection.end.unwrap_or(usize::MAX)).max().unwrap_or(0);
        let blocks: Vec<_> = self.placed_blocks().take_while(|(offset, _)| *offset < end).collect();
        let nothing = || vec![(vec![0; self.folds.len()], vec![0; self.folds.len()]); selections.len()];
        let add_block = |mut sums: Vec<(Tally, Tally)>, &(offset, block): &(usize, &Block)| {
            let returned = original.masks(block, offset);
            for (selection, (tally, shared)) in selections.iter().zip(&mut sums) {
                let mut masks = selection.masks(block, offset);
                for ((total, &fold), lane) in tally.iter_mut().zip(&self.folds).zip(&block.lanes) {
                    *total = fold.apply(*total, fold_masked(fold, lane, &masks));
                }
                masks.truncate(returned.len());
                masks.iter_mut().zip(&returned).for_each(|(mask, returned)| *mask &= returned);
                let mut counted = self.row_terms().iter().map(|(lane, _)| *lane).collect::<Vec<_>>();
                counted.dedup();
                counted
                    .into_iter()
                    .for_each(|lane| shared[lane] += fold_masked(Combine::Sum, &block.lanes[lane], &masks));
            }
            sums
        };
        let parts: Vec<_> = blocks.par_iter().with_min_len(BLOCKS_A_TASK).fold(nothing, add_block).collect();
        let mut sums = vec![(vec![0; self.folds.len()], 0); selections.len()];
        for part in parts {
            for ((tally, shared), (more, more_shared)) in sums.iter_mut().zip(part) {
                tally
                    .iter_mut()
                    .zip(more)
                    .zip(&self.folds)
                    .for_each(|((total, more), fold)| *total = fold.apply(*total, more));
                *shared += self.rows(&more_shared);
            }
        }
        sums
    }

    /// The position just past the `limit`-th cell that `selection` passes.
    pub(crate) fn end_of_first(&self, limit: usize, selection: &Selection) -> usize {
        let mut wanted = limit;
        for (offset, block) in self.placed_blocks() {
            for (cell, mask) in selection.masks(block, offset).into_iter().enumerate() {
                if wanted == 0 {
                    return offset + cell;
                }
                wanted -= (mask & 1) as usize;
            }
        }
        usize::MAX
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_kernels_equal_scalar_loops() {
        let mut random = fastrand::Rng::with_seed(2);
        for len in 0..100 {
            let ranks: Vec<u32> = (0..len).map(|_| random.u32(..20)).collect();
            let lane: Vec<u32> = (0..len).map(|_| random.u32(..)).collect();
            let (start, end) = (random.u32(..20), random.u32(..20));
            let mut masks = vec![!0; len];
            Ranks::outside(start, end).strike(&ranks, &mut masks, !0);

            let (mut sum, mut max) = (0, 0);
            for cell in (0..len).filter(|&cell| !(start..end).contains(&ranks[cell])) {
                sum += u64::from(std::hint::black_box(lane[cell]));
                max = max.max(u64::from(lane[cell]));
            }
            assert_eq!(fold_masked(Combine::Sum, &lane, &masks), sum);
            assert_eq!(fold_masked(Combine::Max, &lane, &masks), max);
        }
    }
}
