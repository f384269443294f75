//! The rows of an index as a sample: sorted into strata, and split at random.

use std::collections::BTreeMap;

use num_traits::ToPrimitive;
use rayon::prelude::*;

use super::source::{Source, mix};
use super::strata::{Stratum, most_values, strata};
use super::support::Support;

/// One row in so many is searched. The test gains more from a row than the search does, which only proposes.
const ROWS_A_SEARCHED_ROW: u64 = 3;

/// A filter is taken to have left out so many rows for each that it kept. A count's error grows with that number, and
/// here is within a thousandth of its limit.
const FILTERED_OUT: usize = 1000;

/// The bytes for each row at the height of a sample's work: its hash, its lot and its places in some lists.
const BYTES_A_ROW: usize = 32;
/// And for each number that a row adds, of which there is a copy while its stratum is split.
const BYTES_A_VALUE: usize = 2 * size_of::<f64>();

/// Some of a sample's rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// Every row.
    All,
    /// Those that repairs are sought on.
    Searched,
    /// The others, which they are tested on.
    Tested,
}

impl Part {
    pub(crate) fn has(self, lot: u64) -> bool {
        self == Self::All || lot.is_multiple_of(ROWS_A_SEARCHED_ROW) == (self == Self::Searched)
    }
}

/// The rows of a source, in which each cell is one row.
pub struct Sample<'a> {
    pub(crate) source: Source<'a>,
    pub(crate) strata: Vec<Stratum>,
    pub(crate) support: Support,
    /// A random number for each cell. The same rows get the same lots in any order.
    pub(crate) lots: Vec<u64>,
    /// The rows of the table that have no cell, and that no candidate selects.
    pub(crate) others: usize,
    /// For each aggregate that counts a group with a pool, the rows of that pool.
    pub(crate) pools: BTreeMap<usize, u64>,
}

impl<'a> Sample<'a> {
    /// `pools` has the aggregate and the rows of each [`Expr::Pool`](crate::Expr::Pool). If the rows are `filtered`
    /// from a larger table, their own number is a matter of chance too. `None` if some cells are groups of rows.
    pub fn new(source: Source<'a>, pools: BTreeMap<usize, u64>, filtered: bool) -> Option<Self> {
        let index = source.index();
        let others = index.dropped + if filtered { FILTERED_OUT * index.cells() } else { 0 };
        if index.rows(&index.whole) != index.cells() as u64 {
            return None;
        }
        let strata = strata(index);
        let support = Support::unrelated(index.aggregates.len()).covering(&strata);
        Some(Self { source, strata, support, lots: lots(source.hashes()), others, pools })
    }

    /// About the most memory that a sample of a source takes, with the index of its searched part.
    pub fn bytes(source: Source) -> usize {
        let index = source.index();
        BYTES_A_ROW * index.cells() + BYTES_A_VALUE * most_values(index) + index.bytes() / ROWS_A_SEARCHED_ROW as usize
    }

    /// Says what a row of the population can be. Without this each aggregate is taken to move on its own, and only
    /// within the values that it has been given.
    pub fn with_support(self, support: Support) -> Self {
        Self { support: support.covering(&self.strata), ..self }
    }

    /// The rows of the table that counts and sums are meant of.
    pub(crate) fn size(&self) -> f64 {
        (self.lots.len() + self.others) as f64
    }

    /// How many rows it has.
    pub fn rows(&self) -> usize {
        self.lots.len() + self.source.index().dropped
    }

    /// Each pool's aggregate, and its rows that have no cell.
    pub(crate) fn pooled_elsewhere(&self) -> impl Iterator<Item = (usize, f64)> {
        let index = self.source.index();
        self.pools.iter().map(|(&aggregate, &rows)| {
            let indexed = index.aggregates[aggregate].value(&index.whole).number;
            (aggregate, rows as f64 - indexed.and_then(|rows| rows.to_f64()).unwrap_or(0.0))
        })
    }

    /// The fraction of the cells that a part has.
    pub(crate) fn fraction(&self, part: Part) -> f64 {
        self.lots.iter().filter(|&&lot| part.has(lot)).count() as f64 / self.lots.len().max(1) as f64
    }
}

/// A lot is a hash of the row, of how many equal rows came before it, and of the whole sample. Without the
/// second, equal rows would stay together. Without the third, every sample would be split with the same bias.
fn lots(hashes: Vec<u64>) -> Vec<u64> {
    let salt = hashes.iter().fold(0, |sum: u64, &hash| sum.wrapping_add(hash));
    let mut order: Vec<u32> = (0..hashes.len() as u32).collect();
    order.par_sort_unstable_by_key(|&row| (hashes[row as usize], row));
    let mut lots = vec![0; hashes.len()];
    for equals in order.chunk_by(|&a, &b| hashes[a as usize] == hashes[b as usize]) {
        for (&row, place) in equals.iter().zip(1..) {
            lots[row as usize] = mix(mix(hashes[row as usize], place), salt);
        }
    }
    lots
}
