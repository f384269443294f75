//! A run of cells, as a search reads them: their ranks and their features.

use std::borrow::Cow;
use std::sync::Arc;

use crate::index::Block;
use crate::interval::{LANES, Pack, Real};
use crate::model::index::context::Context;

/// Up to a block of cells.
pub enum Chunk<'a, F> {
    /// Cells of the index, the first at `offset`. Their features are worked out when needed.
    Indexed { offset: usize, block: &'a Block },
    /// One of `columns` after another, and one pack after another.
    Copied { len: usize, columns: Arc<[usize]>, ranks: Vec<u32>, packs: Vec<Pack<F>> },
}

impl<F: Real> Chunk<'_, F> {
    pub fn len(&self) -> usize {
        match self {
            Self::Indexed { block, .. } => block.len,
            Self::Copied { len, .. } => *len,
        }
    }

    pub fn ranks(&self, column: usize) -> &[u32] {
        match self {
            Self::Indexed { block, .. } => &block.ranks[column],
            Self::Copied { len, columns, ranks, .. } => {
                let place = columns.binary_search(&column).expect("a column is copied while an axis tests it");
                &ranks[place * len..][..*len]
            }
        }
    }

    /// One of the program's packs, for each cell.
    pub fn pack(&self, pack: usize, context: &Context) -> Cow<'_, [Pack<F>]> {
        match self {
            Self::Copied { len, packs, .. } => Cow::Borrowed(&packs[pack * len..][..*len]),
            Self::Indexed { offset, block } => {
                let packing = &context.program().packs[pack];
                let original = packing.needs_original().then(|| context.problem.exact.original.masks(block, *offset));
                let mut packs = vec![[F::zero(); LANES]; block.len];
                packing.fill(block, &original.unwrap_or_default(), &mut packs);
                Cow::Owned(packs)
            }
        }
    }

    /// The memory that it holds beside the index.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Indexed { .. } => 0,
            Self::Copied { ranks, packs, .. } => size_of_val(&ranks[..]) + size_of_val(&packs[..]),
        }
    }
}
