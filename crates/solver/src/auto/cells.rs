//! A region's cells: one sum for those that are settled, and a list of those that are open.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use multiversion::multiversion;
use rayon::prelude::*;

use crate::bounds::{Bounds, LANES, Pack, Program, Real, larger, smaller};
use crate::index::{BLOCK, Block, Combine, Ranks};
use crate::region::Region;
use crate::{Axis, Budget, ExactEvaluator, RankTest};

/// The bit of a cell's mask that says that every candidate of the region returns it.
pub const SURE: u32 = 1;
/// The bit that says that some candidate may.
pub const POSSIBLE: u32 = 2;
/// With more cells than this, a copy is dear and a pass is worth sharing among threads.
pub const MANY: usize = 1 << 18;

/// The cells of each chunk that are looked at to see whether a copy would pay.
const GLIMPSE: usize = if cfg!(test) { 2 } else { 128 };

/// What every part of one search reads.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub exact: &'a ExactEvaluator<'a>,
    pub program: &'a Program,
    pub budget: &'a Budget<'a>,
    pub jaccard: bool,
    /// The bytes that the search holds.
    pub held: &'a AtomicUsize,
}

impl<'a> Context<'a> {
    pub fn axes(&self) -> &'a [Axis] {
        &self.exact.space.axes
    }

    pub fn columns(&self) -> usize {
        self.exact.index.columns()
    }

    pub fn folds(&self) -> impl Iterator<Item = Combine> + 'a {
        self.program.packs.iter().map(|pack| pack.fold)
    }

    pub fn lease(&self, bytes: usize) -> Lease<'a> {
        self.held.fetch_add(bytes, Relaxed);
        Lease { held: self.held, bytes }
    }
}

/// Memory that counts against the search for as long as this lives.
pub struct Lease<'a> {
    held: &'a AtomicUsize,
    bytes: usize,
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.held.fetch_sub(self.bytes, Relaxed);
    }
}

/// Up to a [`BLOCK`] of cells.
pub enum Chunk<'a, F> {
    /// Cells of the index from this position on. Their features are worked out when needed.
    Indexed(usize, &'a Block),
    /// One column after another, and one pack after another.
    Copied { len: usize, ranks: Vec<u32>, packs: Vec<Pack<F>> },
}

impl<F: Real> Chunk<'_, F> {
    pub fn len(&self) -> usize {
        match self {
            Self::Indexed(_, block) => block.len,
            Self::Copied { len, .. } => *len,
        }
    }

    pub fn ranks(&self, column: usize) -> &[u32] {
        match self {
            Self::Indexed(_, block) => &block.ranks[column],
            Self::Copied { len, ranks, .. } => &ranks[column * len..][..*len],
        }
    }

    pub fn pack(&self, pack: usize, context: &Context) -> Cow<'_, [Pack<F>]> {
        match self {
            Self::Copied { len, packs, .. } => Cow::Borrowed(&packs[pack * len..][..*len]),
            Self::Indexed(offset, block) => {
                let original = context.jaccard.then(|| context.exact.original.masks(block, *offset));
                let mut packs = vec![[F::zero(); LANES]; block.len];
                context.program.packs[pack].fill(block, &original.unwrap_or_default(), &mut packs);
                Cow::Owned(packs)
            }
        }
    }
}

/// The ranks that pass all of a region's candidates, and those that pass some, for each axis that
/// can still tell its cells apart.
pub struct Sieve(Vec<(usize, usize, Ranks, Ranks)>);

impl Sieve {
    /// The same without one axis.
    pub fn without(mut self, axis: usize) -> Self {
        self.0.retain(|(position, ..)| *position != axis);
        self
    }

    /// [`SURE`] and [`POSSIBLE`] for each of a chunk's cells in `range`.
    pub fn masks<F: Real>(&self, chunk: &Chunk<F>, range: Range<usize>) -> Vec<u32> {
        let mut masks = vec![SURE | POSSIBLE; range.len()];
        for (_, column, sure, possible) in &self.0 {
            let ranks = &chunk.ranks(*column)[range.clone()];
            sure.strike(ranks, &mut masks, SURE);
            possible.strike(ranks, &mut masks, POSSIBLE);
        }
        masks
    }
}

/// The cells of one chunk that a region settles, and those that it leaves open.
pub struct Sifted<'c, 'a, F> {
    pub chunk: &'c Chunk<'a, F>,
    pub settled: Vec<u16>,
    pub open: Vec<u16>,
}

pub struct Cells<'a, F> {
    pub chunks: Vec<Chunk<'a, F>>,
    pub len: usize,
    /// For each pack, the total of the cells that every candidate returns.
    pub settled: Vec<Pack<F>>,
    /// Under a `LIMIT`, the places that the settled cells leave.
    pub places: Option<usize>,
    /// A bit for each axis that has one form left, which all of these cells pass.
    pub decided: u64,
    _lease: Lease<'a>,
}

impl<'a, F: Real> Cells<'a, F> {
    pub fn new(chunks: Vec<Chunk<'a, F>>, settled: Vec<Pack<F>>, decided: u64, context: &Context<'a>) -> Self {
        let bytes = |chunk: &Chunk<F>| match chunk {
            Chunk::Indexed(..) => 0,
            Chunk::Copied { ranks, packs, .. } => size_of_val(&ranks[..]) + size_of_val(&packs[..]),
        };
        let _lease = context.lease(size_of::<Self>() + chunks.iter().map(bytes).sum::<usize>());
        Self { len: chunks.iter().map(Chunk::len).sum(), chunks, settled, places: None, decided, _lease }
    }

    /// Every cell of the index, with nothing copied.
    pub fn all(context: &Context<'a>) -> Self {
        let blocks = context.exact.index.placed_blocks();
        let chunks = blocks.map(|(offset, block)| Chunk::Indexed(offset, block)).collect();
        let settled = vec![[F::zero(); LANES]; context.program.packs.len()];
        Self { places: context.exact.limit, ..Self::new(chunks, settled, 0, context) }
    }

    pub fn sieve(&self, region: &Region, context: &Context) -> Sieve {
        let axes = region.extents.iter().zip(context.axes()).enumerate();
        let tests = axes.filter(|(position, _)| self.decided >> position & 1 == 0).map(|(position, (extent, axis))| {
            let (sure, possible) = extent.bracket(axis);
            (position, axis.column(), sure, possible)
        });
        Sieve(tests.collect())
    }

    /// The open cells of a part of the region.
    pub fn narrow(&self, region: &Region, context: &Context<'a>) -> Self {
        self.gather(&self.sift(region, context), region, context)
    }

    /// As [`Self::narrow`], but where a copy would save little, these same cells and `false`. A
    /// lattice can place cells that are not open, but only by thresholds and equalities.
    pub fn narrow_if_worthwhile(self: &Arc<Self>, region: &Region, context: &Context<'a>) -> (Arc<Self>, bool) {
        let placeable = context.axes().iter().enumerate().all(|(position, axis)| {
            self.decided >> position & 1 == 1
                || matches!(axis, Axis::Scalar(scalar) if scalar.test != RankTest::NotEqual)
        });
        let is_mostly_open = || {
            let sieve = self.sieve(region, context);
            let heads = self.chunks.iter().flat_map(|chunk| sieve.masks(chunk, 0..chunk.len().min(GLIMPSE)));
            let (open, seen) =
                heads.fold((0, 0), |(open, seen), mask| (open + usize::from(mask == POSSIBLE), seen + 1));
            context.budget.count_clusters(seen);
            open > if self.len > MANY { seen / 2 } else { seen * 3 / 4 }
        };
        match placeable && self.places.is_none() && self.len > 8 * GLIMPSE && is_mostly_open() {
            true => (self.clone(), false),
            false => (Arc::new(self.narrow(region, context)), true),
        }
    }

    fn sift(&self, region: &Region, context: &Context) -> Vec<Sifted<'_, 'a, F>> {
        let sieve = self.sieve(region, context);
        if let Some(places) = self.places {
            return self.sift_in_order(&sieve, places, context);
        }
        context.budget.count_clusters(self.len);
        each(&self.chunks, self.len, |chunk| {
            let (settled, open) = sort_out(&sieve.masks(chunk, 0..chunk.len()));
            Sifted { chunk, settled, open }
        })
    }

    fn gather(&self, sifted: &[Sifted<F>], region: &Region, context: &Context<'a>) -> Self {
        let mut room = BLOCK;
        let groups: Vec<&[Sifted<F>]> = sifted
            .chunk_by(|part, next| {
                room = room.saturating_sub(part.open.len());
                // Short runs of chunks, so that there are enough for every thread.
                room = room.saturating_sub(BLOCK / 64);
                let fits = next.open.len() <= room;
                room = if fits { room } else { BLOCK };
                fits
            })
            .collect();
        let mut settled = self.settled.clone();
        let mut chunks = Vec::with_capacity(groups.len());
        for (chunk, totals) in each(&groups, self.len, |group| copy_open(group, context)) {
            for ((settled, total), fold) in settled.iter_mut().zip(totals).zip(context.folds()) {
                *settled = combine(fold, *settled, total);
            }
            chunks.extend((chunk.len() > 0).then_some(chunk));
        }
        let singles = region.extents.iter().enumerate().filter(|(_, extent)| extent.is_single());
        let decided = singles.fold(0, |bits, (position, _)| bits | 1 << position);
        let taken: usize = sifted.iter().map(|part| part.settled.len()).sum();
        Self { places: self.places.map(|places| places - taken), ..Self::new(chunks, settled, decided, context) }
    }

    /// Each pack's bounds if any of the open cells may pass.
    pub fn bounds(&self, context: &Context) -> Vec<Bounds<F>> {
        let bound = |(pack, fold): (usize, Combine)| {
            let mut bounds = certain(self.settled[pack]);
            for chunk in &self.chunks {
                let cells = chunk.pack(pack, context);
                bounds = cells.iter().fold(bounds, |sum, &cell| combine(fold, sum, optional(cell)));
            }
            bounds
        };
        context.folds().enumerate().map(bound).collect()
    }
}

/// Maps the items, on every thread if they stand for many cells.
pub fn each<'i, T: Sync, U: Send>(items: &'i [T], cells: usize, map: impl Fn(&'i T) -> U + Sync + Send) -> Vec<U> {
    match cells > MANY / 8 {
        true => items.par_iter().map(map).collect(),
        false => items.iter().map(map).collect(),
    }
}

#[inline(always)]
pub fn combine<F: Real, const N: usize>(fold: Combine, total: [F; N], more: [F; N]) -> [F; N] {
    match fold {
        Combine::Sum => std::array::from_fn(|lane| total[lane] + more[lane]),
        Combine::Max => std::array::from_fn(|lane| larger(total[lane], more[lane])),
    }
}

/// What a cell that surely passes adds to the bounds.
#[inline(always)]
pub fn certain<F: Real>(cell: Pack<F>) -> Bounds<F> {
    std::array::from_fn(|at| cell[at % LANES])
}

/// What a cell that may pass adds: its negative features to the least, the others to the most.
#[inline(always)]
pub fn optional<F: Real>(cell: Pack<F>) -> Bounds<F> {
    let side = |at: usize| if at < LANES { smaller } else { larger };
    std::array::from_fn(|at| side(at)(cell[at % LANES], F::zero()))
}

/// The positions of the sure cells and of the open ones. No branch depends on a cell.
#[multiversion(targets("x86_64+avx2+bmi1"))]
fn sort_out(masks: &[u32]) -> (Vec<u16>, Vec<u16>) {
    let positions = |wanted: u32| {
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
    };
    (positions(SURE | POSSIBLE), positions(POSSIBLE))
}

/// One chunk of the open cells, and each pack's total of the settled ones.
fn copy_open<'a, F: Real>(parts: &[Sifted<F>], context: &Context) -> (Chunk<'a, F>, Vec<Pack<F>>) {
    let len = parts.iter().map(|part| part.open.len()).sum();
    let mut ranks = Vec::with_capacity(len * context.columns());
    for column in 0..context.columns() {
        for part in parts {
            let source = part.chunk.ranks(column);
            ranks.extend(part.open.iter().map(|&cell| source[usize::from(cell)]));
        }
    }
    let mut packs = Vec::with_capacity(len * context.program.packs.len());
    let mut totals = vec![[F::zero(); LANES]; context.program.packs.len()];
    for (pack, fold) in context.folds().enumerate() {
        for part in parts.iter().filter(|part| part.open.len() + part.settled.len() > 0) {
            let source = part.chunk.pack(pack, context);
            packs.extend(part.open.iter().map(|&cell| source[usize::from(cell)]));
            let settled = part.settled.iter().map(|&cell| source[usize::from(cell)]);
            totals[pack] = settled.fold(totals[pack], |total, cell| combine(fold, total, cell));
        }
    }
    (Chunk::Copied { len, ranks, packs }, totals)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorting_out_equals_a_scalar_filter() {
        let mut random = fastrand::Rng::with_seed(3);
        for len in (0..100).chain([BLOCK]) {
            let masks: Vec<u32> = (0..len).map(|_| [0, POSSIBLE, SURE | POSSIBLE][random.usize(..3)]).collect();
            let having = |wanted| (0..len as u16).filter(|&at| masks[at as usize] == wanted).collect();
            assert_eq!(sort_out(&masks), (having(SURE | POSSIBLE), having(POSSIBLE)));
        }
    }
}
