//! Replaces each value of a column by its rank among the column's distinct values.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::{HashMap, HashSet};
use multiversion::multiversion;
use rayon::prelude::*;

/// The rank of NULL.
pub const NO_RANK: u32 = u32::MAX;
const NO_KEY: i128 = i128::MIN;
/// Past this many distinct values a hash table falls out of the cache and gains nothing.
const HASHED_LEVELS: usize = 1 << 17;
/// A bitmap of so many bits is quicker than a sort however few the keys are.
const SMALL_BITMAP: usize = 4096;

/// One batch of a column, as integers that sort as the values do.
#[derive(Clone, Debug)]
pub enum Keys {
    /// Keys close enough together to be ranked in place.
    Near {
        /// The least key.
        base: i128,
        /// How far the greatest is above it.
        span: u32,
        /// How far each is above it.
        offsets: Vec<u32>,
    },
    /// Any other keys.
    Far(Vec<i128>),
}

impl Keys {
    /// `nulls` are the positions whose value is to be ignored.
    pub fn new<T>(values: &[T], nulls: impl IntoIterator<Item = usize>) -> Self
    where
        T: Copy + Ord + Into<i128>,
    {
        let mut keys = pack(values);
        for position in nulls {
            match &mut keys {
                Self::Near { offsets, .. } => offsets[position] = NO_RANK,
                Self::Far(keys) => keys[position] = NO_KEY,
            }
        }
        keys
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Near { offsets, .. } => size_of_val(&offsets[..]),
            Self::Far(keys) => size_of_val(&keys[..]),
        }
    }

    /// How many keys it has, NULLs included.
    pub fn len(&self) -> usize {
        match self {
            Self::Near { offsets, .. } => offsets.len(),
            Self::Far(keys) => keys.len(),
        }
    }

    /// Whether it has no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The key at a position, unless it is NULL.
    pub fn get(&self, position: usize) -> Option<i128> {
        match self {
            Self::Near { base, offsets, .. } => {
                (offsets[position] != NO_RANK).then(|| base + i128::from(offsets[position]))
            }
            Self::Far(keys) => Some(keys[position]).filter(|&key| key != NO_KEY),
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn pack<T: Copy + Ord + Into<i128>>(values: &[T]) -> Keys {
    let Some(&first) = values.first() else { return Keys::Far(Vec::new()) };
    let (low, high) = values.iter().fold((first, first), |(low, high), &key| (low.min(key), high.max(key)));
    let base: i128 = low.into();
    match high.into().checked_sub(base).and_then(|span| u32::try_from(span).ok()) {
        Some(span) if span < NO_RANK => {
            let offset = |&key: &T| (key.into() as u32).wrapping_sub(base as u32);
            Keys::Near { base, span, offsets: values.iter().map(offset).collect() }
        }
        _ => Keys::Far(values.iter().map(|&key| key.into()).collect()),
    }
}

/// A column's distinct keys in order.
pub fn levels(batches: Vec<Keys>) -> Vec<i128> {
    rank(batches).0
}

/// The distinct keys in order, and each batch's ranks among them.
pub fn rank(batches: Vec<Keys>) -> (Vec<i128>, Vec<Vec<u32>>) {
    match dense_range(&batches) {
        Some((low, width)) => rank_by_bitmap(batches, low, width),
        None => rank_by_sorting(batches),
    }
}

/// The keys' range, if a bit for each key in it takes no more room than the keys themselves.
fn dense_range(batches: &[Keys]) -> Option<(i128, usize)> {
    let mut low = i128::MAX;
    let mut high = i128::MIN;
    for keys in batches {
        let Keys::Near { base, span, .. } = keys else { return None };
        low = low.min(*base);
        high = high.max(base + i128::from(*span));
    }
    let rows: usize = batches.iter().map(Keys::len).sum();
    let width = u32::try_from(high.checked_sub(low)?).ok()? as usize + 1;
    (width <= u32::BITS as usize * rows + SMALL_BITMAP).then_some((low, width))
}

fn rank_by_bitmap(batches: Vec<Keys>, low: i128, width: usize) -> (Vec<i128>, Vec<Vec<u32>>) {
    let mut batches: Vec<(u32, Vec<u32>)> = batches
        .into_iter()
        .filter_map(|keys| match keys {
            Keys::Near { base, offsets, .. } => Some(((base - low) as u32, offsets)),
            Keys::Far(_) => None,
        })
        .collect();
    let present: Vec<AtomicU64> = (0..width.div_ceil(64)).map(|_| AtomicU64::new(0)).collect();
    batches.par_iter().for_each(|(shift, offsets)| {
        for key in offsets.iter().filter(|&&offset| offset != NO_RANK).map(|offset| offset + shift) {
            let word = &present[key as usize / 64];
            let bit = 1 << (key % 64);
            // Most keys repeat, and a read costs far less than a locked write.
            if word.load(Relaxed) & bit == 0 {
                word.fetch_or(bit, Relaxed);
            }
        }
    });
    let present: Vec<u64> = present.into_iter().map(AtomicU64::into_inner).collect();
    let mut levels = Vec::with_capacity(present.iter().map(|word| word.count_ones() as usize).sum());
    let mut before = Vec::with_capacity(present.len());
    for (position, mut word) in present.iter().copied().enumerate() {
        before.push(levels.len() as u32);
        while word != 0 {
            levels.push(low + (position * 64) as i128 + i128::from(word.trailing_zeros()));
            word &= word - 1;
        }
    }
    let gapless = levels.len() == width;
    batches.par_iter_mut().for_each(|(shift, offsets)| match gapless {
        true => shift_offsets(offsets, *shift),
        false => count_bits_below(offsets, *shift, &present, &before),
    });
    (levels, batches.into_iter().map(|(_, ranks)| ranks).collect())
}

#[multiversion(targets("x86_64+avx2"))]
fn shift_offsets(offsets: &mut [u32], shift: u32) {
    for offset in offsets {
        *offset = offset.saturating_add(shift);
    }
}

#[multiversion(targets("x86_64+avx2+bmi2+popcnt"))]
fn count_bits_below(offsets: &mut [u32], shift: u32, present: &[u64], before: &[u32]) {
    for offset in offsets.iter_mut().filter(|offset| **offset != NO_RANK) {
        let key = (*offset + shift) as usize;
        *offset = before[key / 64] + (present[key / 64] & ((1 << (key % 64)) - 1)).count_ones();
    }
}

fn rank_by_sorting(batches: Vec<Keys>) -> (Vec<i128>, Vec<Vec<u32>>) {
    let distinct =
        |keys: &Keys| -> HashSet<i128> { (0..keys.len()).filter_map(|position| keys.get(position)).collect() };
    let mut levels: Vec<i128> = batches.par_iter().flat_map_iter(distinct).collect();
    levels.par_sort_unstable();
    levels.dedup();
    levels.shrink_to_fit();
    let hashed: Option<HashMap<i128, u32>> =
        (levels.len() <= HASHED_LEVELS).then(|| levels.iter().copied().zip(0..).collect());
    let rank_of = |key: i128| match &hashed {
        Some(ranks) => ranks[&key],
        None => levels.partition_point(|&level| level < key) as u32,
    };
    let ranks = batches
        .into_par_iter()
        .map(|keys| (0..keys.len()).map(|at| keys.get(at).map_or(NO_RANK, rank_of)).collect())
        .collect();
    (levels, ranks)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_method_agrees_with_a_scalar_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for (spread, rows) in [(3, 500), (900, 500), (1 << 31, 500), (1 << 100, 50_000)] {
            let mut batch = |_| (0..rows).map(|_| random.i128(-spread..spread)).collect();
            let values: Vec<Vec<i128>> = (0..3).map(&mut batch).collect();
            let keys = values.iter().map(|batch| Keys::new(batch, [0, 7])).collect();
            let (levels, ranks) = rank(keys);

            let is_null = |position| position == 0 || position == 7;
            let mut sorted: Vec<i128> =
                values.iter().flat_map(|batch| (0..rows).filter(|&at| !is_null(at)).map(|at| batch[at])).collect();
            sorted.sort();
            sorted.dedup();
            assert_eq!(levels, sorted);
            for (batch, ranks) in values.iter().zip(ranks) {
                for (at, value) in batch.iter().enumerate() {
                    let expected = sorted.binary_search(value).ok().filter(|_| !is_null(at));
                    assert_eq!(ranks[at], expected.map_or(NO_RANK, |rank| rank as u32));
                }
            }
        }
    }
}
