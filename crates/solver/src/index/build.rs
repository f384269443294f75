//! Turns batches of rows into ranks and counters.

use std::collections::BTreeSet;
use std::sync::Arc;

use num_traits::One;
use rayon::prelude::*;

use super::aggregate::{Aggregate, Combine, Definition, Extreme, Scale, Statistic, Sum};
use super::amounts::{Amounts, Digit};
use super::block::{BLOCK, Block, Column};
use super::rank::{Keys, NO_RANK, rank};
use crate::constraint::Exact;

/// Rows of the relation, or groups of rows that no predicate tells apart.
pub struct Batch {
    /// At most [`BLOCK`].
    pub len: usize,
    /// One for each expression that a predicate tests.
    pub keys: Vec<Keys>,
    /// One for each [`Definition`].
    pub inputs: Vec<Input>,
}

/// One batch of what an aggregate reads.
pub enum Input {
    /// For a sum or a count.
    Sum(Amounts),
    /// For any other aggregate. A row whose key is NULL does not count.
    Extreme(Keys),
}

impl Input {
    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Sum(amounts) => amounts.bytes(),
            Self::Extreme(keys) => keys.bytes(),
        }
    }
}

/// An index as it is being built.
#[derive(Default)]
pub struct Builder {
    pub blocks: Vec<Block>,
    pub combines: Vec<Combine>,
    pub aggregates: Vec<Aggregate>,
    pub levels: Vec<Arc<Vec<i128>>>,
}

impl Builder {
    pub fn build(batches: Vec<Batch>, columns: usize, definitions: &[Definition], order: Option<&[u32]>) -> Self {
        let mut index = Self::default();
        let mut keys: Vec<Vec<Keys>> = vec![Vec::new(); columns];
        let mut inputs: Vec<Vec<Input>> = definitions.iter().map(|_| Vec::new()).collect();
        for batch in batches.into_iter().filter(|batch| batch.len > 0) {
            debug_assert!(batch.len <= BLOCK && batch.keys.len() == columns && batch.inputs.len() == definitions.len());
            index.blocks.push(Block { len: batch.len, ..Block::default() });
            keys.iter_mut().zip(batch.keys).for_each(|(column, keys)| column.push(keys));
            inputs.iter_mut().zip(batch.inputs).for_each(|(column, input)| column.push(input));
        }
        for (levels, ranks) in keys.into_par_iter().map(rank).collect::<Vec<_>>() {
            index.levels.push(Arc::new(levels));
            for (block, ranks) in index.blocks.iter_mut().zip(ranks) {
                block.ranks.push(Arc::new(ranks));
            }
        }
        for (definition, inputs) in definitions.iter().zip(inputs) {
            let aggregate = match definition {
                Definition::Sum(scale) => index.add_sum(scale, inputs),
                Definition::Min(scale) => Aggregate::Extreme(index.add_extreme(scale, inputs, true)),
                Definition::Max(scale) => Aggregate::Extreme(index.add_extreme(scale, inputs, false)),
                Definition::Quantile { scale, .. } => index.add_statistic(definition, scale, inputs),
                Definition::Distinct | Definition::GroupExtreme { .. } => {
                    index.add_statistic(definition, &Scale::Fixed(Exact::one()), inputs)
                }
            };
            index.aggregates.push(aggregate);
        }
        if let Some(order) = order {
            reorder(&mut index.blocks, order);
        }
        index.blocks.par_iter_mut().for_each(Block::drop_nulls);
        index
    }

    fn add_counter(&mut self, combine: Combine, columns: impl IntoIterator<Item = Option<Vec<u32>>>) -> usize {
        let mut previous = Column::default();
        for (block, column) in self.blocks.iter_mut().zip(columns) {
            let column = column.unwrap_or_else(|| vec![0; block.len]);
            // Blocks share a counter that repeats, as the ones of `count(*)` do.
            if *previous != column {
                previous = Arc::new(column);
            }
            block.counters.push(previous.clone());
        }
        // `count(x)` is often `count(*)` again, and one counter fewer is one feature fewer to bound.
        let new = self.combines.len();
        let is_same = |counter: &usize| {
            self.combines[*counter] == combine
                && self.blocks.iter().all(|block| block.counters[*counter] == block.counters[new])
        };
        if let Some(counter) = (0..new).find(is_same) {
            self.blocks.iter_mut().for_each(|block| block.counters.truncate(new));
            return counter;
        }
        self.combines.push(combine);
        new
    }

    fn add_sum(&mut self, scale: &Scale, inputs: Vec<Input>) -> Aggregate {
        let amounts = |input| if let Input::Sum(amounts) = input { Some(amounts) } else { None };
        let mut batches: Vec<Amounts> = inputs.into_iter().filter_map(amounts).collect();
        let digits: BTreeSet<Digit> = batches.iter().flat_map(|amounts| amounts.digits.keys().copied()).collect();
        let unit = if let Scale::Fixed(unit) = scale { Some(unit) } else { None };
        let mut sum = Sum { terms: Vec::new(), non_finite: None, of_floats: unit.is_none() };
        for digit in digits {
            let columns = batches.iter_mut().map(|amounts| amounts.digits.remove(&digit));
            let counter = self.add_counter(Combine::Sum, columns);
            match digit {
                Digit::NonFinite => sum.non_finite = Some(counter),
                Digit::Finite { negative, place } => {
                    let weight = Exact::from_integer(2.into()).pow(32 * place) * unit.unwrap_or(&Exact::one());
                    sum.terms.push((counter, if negative { -weight } else { weight }));
                }
            }
        }
        Aggregate::Sum(sum)
    }

    fn add_statistic(&mut self, definition: &Definition, scale: &Scale, inputs: Vec<Input>) -> Aggregate {
        Aggregate::Statistic(Statistic { keys: self.add_extreme(scale, inputs, false), definition: definition.clone() })
    }

    fn add_extreme(&mut self, scale: &Scale, inputs: Vec<Input>, is_min: bool) -> Extreme {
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
        let counter = self.add_counter(Combine::Max, ranks.into_iter().map(Some));
        Extreme { counter, levels, is_min, scale: scale.clone() }
    }
}

/// `order` lists the rows, numbered through the blocks.
pub fn reorder(blocks: &mut Vec<Block>, order: &[u32]) {
    let empty = |rows: &[u32]| Block { len: rows.len(), ..Block::default() };
    let mut sorted: Vec<Block> = order.chunks(BLOCK).map(empty).collect();
    type Side = fn(&mut Block) -> &mut Vec<Column>;
    let sides: [Side; 2] = [|block| &mut block.ranks, |block| &mut block.counters];
    for side in sides {
        for _ in 0..blocks.first_mut().map_or(0, |block| side(block).len()) {
            let mut whole = Vec::with_capacity(order.len());
            for block in blocks.iter_mut() {
                whole.extend_from_slice(&side(block).remove(0));
            }
            sorted.par_iter_mut().zip(order.par_chunks(BLOCK)).for_each(|(block, rows)| {
                side(block).push(Arc::new(rows.iter().map(|&row| whole[row as usize]).collect()));
            });
        }
    }
    *blocks = sorted;
}
