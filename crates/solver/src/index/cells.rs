//! The index, and the scans that tally some of its cells.

use std::sync::Arc;

use num_traits::One;
use parking_lot::Mutex;
use rayon::prelude::*;

use super::aggregate::{Aggregate, Combine, Definition, Sum, Tally};
use super::block::Block;
use super::build::{Batch, Builder, reorder};
use super::selection::{Selection, fold_masked};
use super::tree::{Tree, TreeShape};
use crate::constraint::{Exact, Number};

/// Blocks that a thread takes at once, so that a small scan stays on one thread.
const BLOCKS_A_TASK: usize = 16;

/// The rows that a repair can choose from, as cells of ranks and counters.
pub struct Index {
    pub(crate) blocks: Vec<Block>,
    /// One for each counter.
    pub(crate) combines: Vec<Combine>,
    pub(crate) aggregates: Vec<Aggregate>,
    /// The tally of every cell.
    pub(crate) whole: Tally,
    /// The rows that have no cell, for a NULL in a column of ranks.
    pub(crate) dropped: usize,
    levels: Vec<Arc<Vec<i128>>>,
    /// The latest kd-tree, which outlives a search as the index does.
    tree: Mutex<Option<Arc<Tree>>>,
}

/// A selection's tally, and how many of its rows another selection has too.
pub struct Overlap {
    pub tally: Tally,
    pub shared_rows: u64,
}

impl Index {
    /// The first definition must be `count(*)`. `order`, if given, lists the rows as `ORDER BY`
    /// sorts them, numbered through the batches.
    pub fn new(batches: Vec<Batch>, columns: usize, definitions: &[Definition], order: Option<&[u32]>) -> Self {
        let rows = batches.iter().map(|batch| batch.len).sum();
        Self::from_parts(Builder::build(batches, columns, definitions, order), rows)
    }

    /// Puts the cells in another order. None may have been dropped, and there may be no tree yet.
    pub(crate) fn reorder(&mut self, order: &[u32]) {
        reorder(&mut self.blocks, order);
    }

    fn from_parts(Builder { blocks, combines, aggregates, levels }: Builder, rows: usize) -> Self {
        let mut index =
            Self { blocks, combines, aggregates, whole: Vec::new(), dropped: 0, levels, tree: Mutex::new(None) };
        index.whole = index.scan(&Selection::default()).0;
        index.dropped = rows - index.cells();
        index
    }

    /// An index of the cells at some positions, with the same ranks.
    pub(crate) fn part(&self, is_kept: impl Fn(usize) -> bool) -> Self {
        let part = |(offset, block): (usize, &Block)| {
            block.only(&(0..block.len).filter(|cell| is_kept(offset + cell)).collect::<Vec<_>>())
        };
        let blocks: Vec<Block> = self.placed_blocks().map(part).filter(|block| block.len > 0).collect();
        let rows = blocks.iter().map(|block| block.len).sum();
        let parts = Builder {
            blocks,
            combines: self.combines.clone(),
            aggregates: self.aggregates.clone(),
            levels: self.levels.clone(),
        };
        Self::from_parts(parts, rows)
    }

    /// An index of the cells at some positions, whose ranks are in these columns. It has no levels. No tally gives a
    /// statistic, so each is a sum of nothing there.
    pub(crate) fn with_ranks(&self, columns: &[&[u32]], is_kept: impl Fn(usize) -> bool + Sync) -> Self {
        let ranked = |&(offset, block): &(usize, &Block)| {
            let cells: Vec<usize> = (0..block.len).filter(|cell| is_kept(offset + cell)).collect();
            let ranks = |column: &&[u32]| Arc::new(cells.iter().map(|cell| column[offset + cell]).collect());
            Block { ranks: columns.iter().map(ranks).collect(), ..block.only(&cells) }
        };
        let placed: Vec<_> = self.placed_blocks().collect();
        let blocks: Vec<Block> =
            placed.par_iter().with_min_len(BLOCKS_A_TASK).map(ranked).filter(|block| block.len > 0).collect();
        let tallied = |aggregate: &Aggregate| match aggregate {
            Aggregate::Statistic(_) => Aggregate::Sum(Sum::default()),
            other => other.clone(),
        };
        let aggregates = self.aggregates.iter().map(tallied).collect();
        let levels = vec![Arc::default(); columns.len()];
        Self::from_parts(Builder { blocks, combines: self.combines.clone(), aggregates, levels }, self.cells())
    }

    /// A column's distinct keys in order. A rank is a position here.
    pub fn levels(&self, column: usize) -> &Arc<Vec<i128>> {
        &self.levels[column]
    }

    /// How many columns of ranks it has.
    pub fn columns(&self) -> usize {
        self.levels.len()
    }

    /// How many cells it has. A row with a NULL in a column of ranks has none.
    pub fn cells(&self) -> usize {
        self.blocks.iter().map(|block| block.len).sum()
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        let levels: usize = self.levels.iter().map(|levels| size_of_val(&levels[..])).sum();
        levels + self.cells() * (self.columns() + self.combines.len()) * size_of::<u32>()
    }

    pub(crate) fn totals(&self, tally: &[u64]) -> Vec<Number> {
        self.aggregates.iter().map(|aggregate| aggregate.value(tally)).collect()
    }

    /// The counters of `count(*)`, each with the rows that one unit of it stands for.
    pub(crate) fn row_terms(&self) -> &[(usize, Exact)] {
        match &self.aggregates[0] {
            Aggregate::Sum(sum) => &sum.terms,
            _ => unreachable!("the first aggregate is count(*)"),
        }
    }

    pub(crate) fn rows(&self, tally: &[u64]) -> u64 {
        let counters = self.row_terms().iter();
        counters.map(|(counter, unit)| if unit.is_one() { tally[*counter] } else { tally[*counter] << 32 }).sum()
    }

    /// The tally of no cells.
    pub(crate) fn empty_tally(&self) -> Tally {
        vec![0; self.combines.len()]
    }

    /// The kd-tree of this shape, built on first use. `None` if `abandon` cut the build short.
    pub(crate) fn tree(&self, shape: TreeShape, abandon: &(dyn Fn() -> bool + Sync)) -> Option<Arc<Tree>> {
        if let Some(tree) = self.tree.lock().clone().filter(|tree| tree.shape == shape) {
            return Some(tree);
        }
        // Built outside the lock, as rayon may run another search task on this thread meanwhile.
        let tree = Arc::new(Tree::new(&self.blocks, self.columns(), &self.combines, shape, abandon)?);
        Some(self.tree.lock().insert(tree).clone())
    }

    /// What such a tree takes at the height of its build.
    pub(crate) fn tree_bytes(&self, shape: TreeShape) -> usize {
        Tree::peak_bytes(self.cells(), self.columns() + self.combines.len(), shape)
    }

    /// Each block with the position of its first cell.
    pub(crate) fn placed_blocks(&self) -> impl Iterator<Item = (usize, &Block)> {
        self.blocks.iter().scan(0, |next, block| {
            *next += block.len;
            Some((*next - block.len, block))
        })
    }

    /// One counter of every cell.
    pub(crate) fn counter(&self, counter: usize) -> impl Iterator<Item = u32> {
        self.blocks.iter().flat_map(move |block| block.counters[counter].iter().copied())
    }

    /// The selection's tally, and how many cells were read for it.
    pub(crate) fn scan(&self, selection: &Selection) -> (Tally, usize) {
        let end = selection.end.unwrap_or(usize::MAX);
        let blocks: Vec<_> = self.placed_blocks().take_while(|(offset, _)| *offset < end).collect();
        let tally_block = |&(offset, block): &(usize, &Block)| {
            let masks = selection.masks(block, offset);
            let mut tally = self.empty_tally();
            self.add_masked(&mut tally, block, &masks);
            (tally, masks.len())
        };
        let merge = |(mut tally, read): (Tally, usize), (more, more_read): (Tally, usize)| {
            self.add(&mut tally, &more);
            (tally, read + more_read)
        };
        blocks.par_iter().with_min_len(BLOCKS_A_TASK).map(tally_block).reduce(|| (self.empty_tally(), 0), merge)
    }

    /// Each selection's overlap with `original`. A block is read from memory once for them all.
    pub(crate) fn scan_together(&self, selections: &[Selection], original: &Selection) -> Vec<Overlap> {
        let end = selections.iter().map(|selection| selection.end.unwrap_or(usize::MAX)).max().unwrap_or(0);
        let blocks: Vec<_> = self.placed_blocks().take_while(|(offset, _)| *offset < end).collect();
        let nothing = || -> Vec<Overlap> {
            selections.iter().map(|_| Overlap { tally: self.empty_tally(), shared_rows: 0 }).collect()
        };
        let add_block = |mut overlaps: Vec<Overlap>, &(offset, block): &(usize, &Block)| {
            let returned = original.masks(block, offset);
            for (selection, overlap) in selections.iter().zip(&mut overlaps) {
                let mut masks = selection.masks(block, offset);
                self.add_masked(&mut overlap.tally, block, &masks);
                masks.truncate(returned.len());
                masks.iter_mut().zip(&returned).for_each(|(mask, returned)| *mask &= returned);
                let mut shared = self.empty_tally();
                for &(counter, _) in self.row_terms() {
                    shared[counter] = fold_masked(Combine::Sum, &block.counters[counter], &masks);
                }
                overlap.shared_rows += self.rows(&shared);
            }
            overlaps
        };
        let merge = |mut overlaps: Vec<Overlap>, more: Vec<Overlap>| {
            for (overlap, more) in overlaps.iter_mut().zip(more) {
                self.add(&mut overlap.tally, &more.tally);
                overlap.shared_rows += more.shared_rows;
            }
            overlaps
        };
        blocks.par_iter().with_min_len(BLOCKS_A_TASK).fold(nothing, add_block).reduce(nothing, merge)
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

    fn add(&self, tally: &mut [u64], more: &[u64]) {
        for ((total, more), combine) in tally.iter_mut().zip(more).zip(&self.combines) {
            *total = combine.apply(*total, *more);
        }
    }

    fn add_masked(&self, tally: &mut [u64], block: &Block, masks: &[u32]) {
        for ((total, counter), &combine) in tally.iter_mut().zip(&block.counters).zip(&self.combines) {
            *total = combine.apply(*total, fold_masked(combine, counter, masks));
        }
    }
}
