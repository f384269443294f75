//! Sets of cells, described by tests on ranks.

use std::sync::Arc;

use multiversion::multiversion;

use super::aggregate::Combine;
use super::block::Block;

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
                let first = low.wrapping_sub(*start);
                let last = high.wrapping_sub(*start);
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

/// A counter's total over the cells whose masks are all ones.
#[multiversion(targets("x86_64+avx2"))]
pub fn fold_masked(combine: Combine, counter: &[u32], masks: &[u32]) -> u64 {
    let kept = counter.iter().zip(masks).map(|(amount, mask)| amount & mask);
    match combine {
        Combine::Sum => kept.fold(0, |sum: u64, amount| sum.wrapping_add(amount.into())),
        Combine::Max => kept.fold(0, u32::max).into(),
    }
}

/// A test of one column's rank.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_kernels_equal_scalar_loops() {
        let mut random = fastrand::Rng::with_seed(2);
        for len in 0..100 {
            let ranks: Vec<u32> = (0..len).map(|_| random.u32(..20)).collect();
            let counter: Vec<u32> = (0..len).map(|_| random.u32(..)).collect();
            let start = random.u32(..20);
            let end = random.u32(..20);
            let mut masks = vec![!0; len];
            Ranks::outside(start, end).strike(&ranks, &mut masks, !0);

            let mut sum = 0;
            let mut max = 0;
            for cell in (0..len).filter(|&cell| !(start..end).contains(&ranks[cell])) {
                sum += u64::from(std::hint::black_box(counter[cell]));
                max = max.max(u64::from(counter[cell]));
            }
            assert_eq!(fold_masked(Combine::Sum, &counter, &masks), sum);
            assert_eq!(fold_masked(Combine::Max, &counter, &masks), max);
        }
    }
}
