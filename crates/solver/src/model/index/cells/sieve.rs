//! Sorts cells into those that are sure in a region, those that are undecided, and the rest.

use std::ops::Range;

use multiversion::multiversion;

use super::chunk::Chunk;
use super::parallel;
use crate::index::Ranks;
use crate::interval::Real;
use crate::model::index::context::Context;
use crate::space::{Axis, AxisSet, Bracket, Region};

/// The bit of a cell's mask that says that every candidate of the region passes it.
pub const SURE: u32 = 1;
/// The bit that says that some candidate may.
pub const POSSIBLE: u32 = 2;
/// Under a `LIMIT`, the cells that are tested at once. Few, because a walk often ends early.
const WALK_STRIDE: usize = 256;

/// A region's tests: for each, a column and the ranks that pass.
pub struct Sieve(Vec<(usize, Bracket<Ranks>)>);

/// The positions in one chunk of the cells that are sure, and of those that are undecided.
pub struct Sifted<'c, 'a, F> {
    pub chunk: &'c Chunk<'a, F>,
    pub sure: Vec<u16>,
    pub undecided: Vec<u16>,
}

impl Sieve {
    /// The tests of all the axes but those to `skip`.
    pub fn new(region: &Region, axes: &[Axis], skip: AxisSet) -> Self {
        let tested = region.extents.iter().zip(axes).enumerate().filter(|(position, _)| !skip.contains(*position));
        Self(tested.map(|(_, (extent, axis))| (axis.column(), extent.bracket(axis))).collect())
    }

    /// [`SURE`] and [`POSSIBLE`] for each of a chunk's cells in `range`.
    pub fn masks<F: Real>(&self, chunk: &Chunk<F>, range: Range<usize>) -> Vec<u32> {
        let mut masks = vec![SURE | POSSIBLE; range.len()];
        for (column, passing) in &self.0 {
            let ranks = &chunk.ranks(*column)[range.clone()];
            passing.sure.strike(ranks, &mut masks, SURE);
            passing.possible.strike(ranks, &mut masks, POSSIBLE);
        }
        debug_assert!(!masks.contains(&SURE), "a sure cell is possible");
        masks
    }

    /// Sifts chunks that hold `len` cells.
    pub fn sift<'c, 'a, F: Real>(
        &self,
        chunks: &'c [Chunk<'a, F>],
        len: usize,
        context: &Context,
    ) -> Vec<Sifted<'c, 'a, F>> {
        context.budget.count_reads(len);
        parallel::map(chunks, len, |chunk| {
            let masks = self.masks(chunk, 0..chunk.len());
            Sifted { chunk, sure: positions(&masks, SURE | POSSIBLE), undecided: positions(&masks, POSSIBLE) }
        })
    }

    /// Sifts rows in order, of which only the first `places` that pass count.
    ///
    /// It walks until so many surely pass, as no later row is among any candidate's first. A row that
    /// surely passes is sure only if it gets a place even when all that may come before it do.
    pub fn sift_in_order<'c, 'a, F: Real>(
        &self,
        chunks: &'c [Chunk<'a, F>],
        places: usize,
        context: &Context,
    ) -> Vec<Sifted<'c, 'a, F>> {
        let mut surely_passed = 0;
        let mut possibly_passed = 0;
        let mut sifted = Vec::new();
        for chunk in chunks {
            let mut part = Sifted { chunk, sure: Vec::new(), undecided: Vec::new() };
            let mut start = 0;
            while start < chunk.len() && surely_passed < places {
                let masks = self.masks(chunk, start..chunk.len().min(start + WALK_STRIDE));
                context.budget.count_reads(masks.len());
                for (cell, mask) in (start as u16..).zip(masks) {
                    if mask & POSSIBLE != 0 && surely_passed < places {
                        let is_sure = mask & SURE != 0 && possibly_passed < places;
                        if is_sure { &mut part.sure } else { &mut part.undecided }.push(cell);
                        surely_passed += usize::from(mask & SURE != 0);
                        possibly_passed += 1;
                    }
                }
                start += WALK_STRIDE;
            }
            sifted.push(part);
            if surely_passed == places {
                break;
            }
        }
        sifted
    }
}

/// Where the masks are `wanted`. No branch depends on a cell.
#[multiversion(targets("x86_64+avx2+bmi1"))]
fn positions(masks: &[u32], wanted: u32) -> Vec<u16> {
    let count = masks.iter().fold(0_u32, |count, &mask| count.wrapping_add((mask == wanted).into()));
    let mut positions = Vec::with_capacity(count as usize);
    for (word, masks) in masks.chunks(32).enumerate().take_while(|_| count > 0) {
        let matches = masks.iter().enumerate();
        let mut bits = matches.fold(0_u32, |bits, (at, &mask)| bits | u32::from(mask == wanted) << (at % 32));
        positions.extend((0..bits.count_ones()).map(|_| {
            let at = bits.trailing_zeros();
            bits &= bits.wrapping_sub(1);
            (word * 32) as u16 | at as u16
        }));
    }
    positions
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::index::BLOCK;

    #[test]
    fn positions_equal_a_scalar_filter() {
        let mut random = fastrand::Rng::with_seed(3);
        for len in (0..100).chain([BLOCK]) {
            let masks: Vec<u32> = (0..len).map(|_| [0, POSSIBLE, SURE | POSSIBLE][random.usize(..3)]).collect();
            for wanted in [SURE | POSSIBLE, POSSIBLE] {
                let expected: Vec<u16> = (0..len as u16).filter(|&at| masks[at as usize] == wanted).collect();
                assert_eq!(positions(&masks, wanted), expected);
            }
        }
    }
}
