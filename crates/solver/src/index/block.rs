//! Cells as they are stored: a few thousand at a time, column by column.

use std::sync::Arc;

use super::rank::NO_RANK;

/// The cells in a block: few enough for a handful of its columns to stay in the cache.
pub const BLOCK: usize = 8192;

/// One number for each cell of a block. Blocks share a column that repeats.
pub type Column = Arc<Vec<u32>>;

/// Up to [`BLOCK`] cells.
#[derive(Default)]
pub struct Block {
    pub len: usize,
    pub ranks: Vec<Column>,
    pub counters: Vec<Column>,
}

impl Block {
    /// A NULL passes no candidate. Its row's other values have been ranked, and stay candidates.
    pub(super) fn drop_nulls(&mut self) {
        if !self.ranks.iter().any(|ranks| ranks.contains(&NO_RANK)) {
            return;
        }
        let kept: Vec<usize> =
            (0..self.len).filter(|&cell| self.ranks.iter().all(|ranks| ranks[cell] != NO_RANK)).collect();
        *self = self.only(&kept);
    }

    /// A block of some of its cells.
    pub(super) fn only(&self, cells: &[usize]) -> Self {
        let only = |column: &Column| Arc::new(cells.iter().map(|&cell| column[cell]).collect());
        Self {
            len: cells.len(),
            ranks: self.ranks.iter().map(only).collect(),
            counters: self.counters.iter().map(only).collect(),
        }
    }
}
