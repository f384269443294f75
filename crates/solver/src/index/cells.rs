//! Builds the index from batches of the relation.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use num_traits::One;
use rayon::prelude::*;

use super::aggregate::{Aggregate, Combine, Definition, Extreme, Scale, Sum, Tally};
use super::amounts::{Amounts, Part};
use super::rank::{Keys, NO_RANK, rank};
use super::selection::Selection;
use super::tree::{Tree, TreeShape};
use crate::{Exact, Number};

/// The cells in a block: few enough for a handful of its columns to stay in the cache.
pub const BLOCK: usize = 8192;

pub type Column = Arc<Vec<u32>>;

/// Rows of the relation, or groups of rows that no predicate tells apart.
pub struct Batch {
    pub len: usize,
    /// One for each expression that a predicate tests.
    pub keys: Vec<Keys>,
    /// One for each [`Definition`].
    pub inputs: Vec<Input>,
}

pub enum Input {
    Sum(Amounts),
    Extreme(Keys),
}

impl Input {
    pub fn bytes(&self) -> usize {
        match self {
            Self::Sum(amounts) => amounts.bytes(),
            Self::Extreme(keys) => keys.bytes(),
        }
    }
}

#[derive(Default)]
pub struct Block {
    pub len: usize,
    pub ranks: Vec<Column>,
    pub lanes: Vec<Column>,
}

pub struct Index {
    pub(crate) blocks: Vec<Block>,
    pub(crate) folds: Vec<Combine>,
    pub(crate) aggregates: Vec<Aggregate>,
    /// The tally of every cell.
    pub(crate) whole: Tally,
    levels: Vec<Arc<Vec<i128>>>,
    tree: Mutex<Option<Arc<Tree>>>,
}

impl Index {
    /// The first definition must be `count(*)`. `order`, if given, lists the rows as `ORDER BY`
    /// sorts them, numbered through the batches.
    pub fn new(batches: Vec<Batch>, columns: usize, definitions: &[Definition], order: Option<&[u32]>) -> Self {
        let mut blocks = Vec::with_capacity(batches.len());
        let mut keys: Vec<Vec<Keys>> = vec![Vec::new(); columns];
        let mut inputs: Vec<Vec<Input>> = definitions.iter().map(|_| Vec::new()).collect();
        for batch in batches.into_iter().filter(|batch| batch.len > 0) {
            blocks.push(Block { len: batch.len, ..Block::default() });
            keys.iter_mut().zip(batch.keys).for_each(|(column, keys)| column.push(keys));
            inputs.iter_mut().zip(batch.inputs).for_each(|(column, input)| column.push(input));
        }
        let mut index = Self {
            blocks,
            folds: Vec::new(),
            aggregates: Vec::new(),
            whole: Vec::new(),
            levels: Vec::new(),
            tree: Mutex::new(None),
        };
        for (levels, ranks) in keys.into_par_iter().map(rank).collect::<Vec<_>>() {
            index.levels.push(Arc::new(levels));
            for (block, ranks) in index.blocks.iter_mut().zip(ranks) {
                block.ranks.push(Arc::new(ranks));
            }
        }
        for (definition, inputs) in definitions.iter().zip(inputs) {
            let aggregate = match definition {
                Definition::Sum(scale) => index.add_sum(scale, inputs),
                Definition::Min(scale) => index.add_extreme(scale, inputs, true),
                Definition::Max(scale) => index.add_extreme(scale, inputs, false),
            };
            index.aggregates.push(aggregate);
        }
        if let Some(order) = order {
            index.reorder(order);
        }
        index.blocks.par_iter_mut().for_each(Block::drop_nulls);
        index.whole = index.scan(&Selection::default()).0;
        index
    }

    /// A column's distinct keys in order. A rank is a position here.
    pub fn levels(&self, column: usize) -> &Arc<Vec<i128>> {
        &self.levels[column]
    }

    pub fn columns(&self) -> usize {
        self.levels.len()
    }

    pub fn cells(&self) -> usize {
        self.blocks.iter().map(|block| block.len).sum()
    }

    pub fn bytes(&self) -> usize {
        let levels: usize = self.levels.iter().map(|levels| size_of_val(&levels[..])).sum();
        levels + self.cells() * (self.columns() + self.folds.len()) * size_of::<u32>()
    }

    pub(crate) fn totals(&self, tally: &[u64]) -> Vec<Number> {
        self.aggregates.iter().map(|aggregate| aggregate.value(tally)).collect()
    }

    /// The lanes of `count(*)`, each with the rows that one unit of it stands for.
    pub(crate) fn row_terms(&self) -> &[(usize, Exact)] {
        match &self.aggregates[0] {
            Aggregate::Sum(sum) => &sum.terms,
            Aggregate::Extreme(_) => unreachable!("the first aggregate is count(*)"),
        }
    }

    pub(crate) fn rows(&self, tally: &[u64]) -> u64 {
        let lanes = self.row_terms().iter();
        lanes.map(|(lane, unit)| if unit.is_one() { tally[*lane] } else { tally[*lane] << 32 }).sum()
    }

    /// The kd-tree of this shape, built on first use. `None` if `abandon` cut the build short.
    pub(crate) fn tree(&self, shape: TreeShape, abandon: &(dyn Fn() -> bool + Sync)) -> Option<Arc<Tree>> {
        let cached = || self.tree.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(tree) = cached().clone().filter(|tree| tree.shape == shape) {
            return Some(tree);
        }
        // Built outside the lock, as rayon may run another search task on this thread meanwhile.
        let tree = Arc::new(Tree::new(self, shape, abandon)?);
        Some(cached().insert(tree).clone())
    }

    fn add_lane(&mut self, fold: Combine, columns: impl IntoIterator<Item = Option<Vec<u32>>>) -> usize {
        let mut previous = Column::default();
        for (block, column) in self.blocks.iter_mut().zip(columns) {
            let column = column.unwrap_or_else(|| vec![0; block.len]);
            // Blocks share a lane that repeats, as the ones of `count(*)` do.
            if *previous != column {
                previous = Arc::new(column);
            }
            block.lanes.push(previous.clone());
        }
        // `count(x)` is often `count(*)` again, and one lane fewer is one feature fewer to bound.
        let new = self.folds.len();
        let is_same = |lane: &usize| {
            self.folds[*lane] == fold && self.blocks.iter().all(|block| block.lanes[*lane] == block.lanes[new])
        };
        if let Some(lane) = (0..new).find(is_same) {
            self.blocks.iter_mut().for_each(|block| block.lanes.truncate(new));
            return lane;
        }
        self.folds.push(fold);
        new
    }

    fn add_sum(&mut self, scale: &Scale, inputs: Vec<Input>) -> Aggregate {
        let amounts = |input| if let Input::Sum(amounts) = input { Some(amounts) } else { None };
        let mut batches: Vec<Amounts> = inputs.into_iter().filter_map(amounts).collect();
        let parts: BTreeSet<Part> = batches.iter().flat_map(|amounts| amounts.parts.keys().copied()).collect();
        let unit = if let Scale::Fixed(unit) = scale { Some(unit) } else { None };
        let mut sum = Sum { terms: Vec::new(), non_finite: None, of_floats: unit.is_none() };
        for part in parts {
            let columns = batches.iter_mut().map(|amounts| amounts.parts.remove(&part));
            let lane = self.add_lane(Combine::Sum, columns);
            match part {
                Part::NonFinite => sum.non_finite = Some(lane),
                Part::Digit { negative, place } => {
                    let weight = Exact::from_integer(2.into()).pow(32 * place) * unit.unwrap_or(&Exact::one());
                    sum.terms.push((lane, if negative { -weight } else { weight }));
                }
            }
        }
        Aggregate::Sum(sum)
    }

    fn add_extreme(&mut self, scale: &Scale, inputs: Vec<Input>, is_min: bool) -> Aggregate {
        let keys = |input| if let Input::Extreme(keys) = input { Some(keys) } else { None };
        let (mut levels, mut ranks) = rank(inputs.into_iter().filter_map(keys).collect());
        let count = levels.len() as u32;
        ranks.par_iter_mut().for_each(|ranks| {
            for rank in ranks {
                *rank = match *rank {
                    NO_RANK => 0,
                    rank if is_min => count - rank,
                    rank => rank + 1,
                };
            }
        });
        if is_min {
            levels.reverse();
        }
        let lane = self.add_lane(Combine::Max, ranks.into_iter().map(Some));
        Aggregate::Extreme(Extreme { lane, levels, is_min, scale: scale.clone() })
    }

    fn reorder(&mut self, order: &[u32]) {
        let empty = |rows: &[u32]| Block { len: rows.len(), ..Block::default() };
        let mut sorted: Vec<Block> = order.chunks(BLOCK).map(empty).collect();
        type Side = fn(&mut Block) -> &mut Vec<Column>;
        let sides: [(Side, usize); 2] =
            [(|block| &mut block.ranks, self.levels.len()), (|block| &mut block.lanes, self.folds.len())];
        for (side, width) in sides {
            for _ in 0..width {
                let mut whole = Vec::with_capacity(order.len());
                for block in &mut self.blocks {
                    whole.extend_from_slice(&side(block).remove(0));
                }
                sorted.par_iter_mut().zip(order.par_chunks(BLOCK)).for_each(|(block, rows)| {
                    side(block).push(Arc::new(rows.iter().map(|&row| whole[row as usize]).collect()));
                });
            }
        }
        self.blocks = sorted;
    }
}

impl Block {
    /// A NULL passes no candidate. Its row's other values have been ranked, and stay candidates.
    fn drop_nulls(&mut self) {
        if !self.ranks.iter().any(|ranks| ranks.contains(&NO_RANK)) {
            return;
        }
        let kept: Vec<usize> =
            (0..self.len).filter(|&cell| self.ranks.iter().all(|ranks| ranks[cell] != NO_RANK)).collect();
        for column in self.ranks.iter_mut().chain(&mut self.lanes) {
            *column = Arc::new(kept.iter().map(|&cell| column[cell]).collect());
        }
        self.len = kept.len();
    }
}
