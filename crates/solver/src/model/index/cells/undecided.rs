//! A region's cells: one total for those that are sure, and a list of those that are undecided.

use std::sync::Arc;

use super::chunk::Chunk;
use super::sieve::{POSSIBLE, Sieve, Sifted};
use super::{packs, parallel};
use crate::budget::Lease;
use crate::index::{BLOCK, Combine};
use crate::interval::{LANES, Pack, PackBounds, Real};
use crate::model::index::context::Context;
use crate::space::{Axis, AxisSet, RankTest, Region};

/// Past this many cells a copy no longer fits the cache, and is dear.
const DEAR_COPY: usize = 1 << 18;
/// With no more cells than so many glimpses have, to copy them costs little more than a glimpse.
const CHEAP_COPY: usize = 8;
/// A cheap copy is skipped if over so many quarters of the cells stay undecided, and a dear one sooner.
const QUARTERS_KEPT: usize = 3;
const QUARTERS_KEPT_IF_DEAR: usize = 2;
/// The most chunks that are copied into one, so that there are enough for every thread.
const CHUNKS_A_COPY: usize = 64;

/// The cells of a region. They serve any part of it too, in which more of them are decided.
pub struct Cells<'a, F> {
    /// The undecided cells.
    pub chunks: Vec<Chunk<'a, F>>,
    /// How many those are.
    pub len: usize,
    /// For each pack, the total of the sure cells.
    pub sure: Vec<Pack<F>>,
    /// Under a `LIMIT`, the places that the sure cells leave.
    pub places: Option<usize>,
    /// The axes that have one form left, which all of these cells pass.
    pub passed: AxisSet,
    _lease: Lease<'a>,
}

impl<'a, F: Real> Cells<'a, F> {
    pub fn new(chunks: Vec<Chunk<'a, F>>, sure: Vec<Pack<F>>, passed: AxisSet, context: &'a Context) -> Self {
        let _lease = context.lease(size_of::<Self>() + chunks.iter().map(Chunk::bytes).sum::<usize>());
        Self { len: chunks.iter().map(Chunk::len).sum(), chunks, sure, places: None, passed, _lease }
    }

    /// Every cell of the index, with nothing copied.
    pub fn all(context: &'a Context) -> Self {
        let exact = context.problem.exact;
        let chunks = exact.index.placed_blocks().map(|(offset, block)| Chunk::Indexed { offset, block }).collect();
        let sure = vec![[F::zero(); LANES]; context.program().packs.len()];
        Self { places: exact.limit, ..Self::new(chunks, sure, AxisSet::default(), context) }
    }

    pub fn sieve(&self, region: &Region, context: &Context) -> Sieve {
        Sieve::new(region, context.axes(), self.passed)
    }

    pub fn are_dear_to_copy(&self) -> bool {
        self.len > DEAR_COPY
    }

    /// A copy of those that are undecided in a part of the region.
    pub fn narrow(&self, region: &Region, context: &'a Context) -> Self {
        let sieve = self.sieve(region, context);
        let sifted = match self.places {
            Some(places) => sieve.sift_in_order(&self.chunks, places, context),
            None => sieve.sift(&self.chunks, self.len, context),
        };
        let passed = AxisSet::single_in(region);
        let columns = context.columns(passed);
        let runs = runs(&sifted);
        let mut sure = self.sure.clone();
        let mut chunks = Vec::with_capacity(runs.len());
        for (chunk, totals) in parallel::map(&runs, self.len, |run| copy_undecided(run, &columns, context)) {
            for ((sure, total), combine) in sure.iter_mut().zip(totals).zip(context.combines()) {
                *sure = packs::add(combine, *sure, total);
            }
            chunks.extend((chunk.len() > 0).then_some(chunk));
        }
        let taken: usize = sifted.iter().map(|part| part.sure.len()).sum();
        let places = self.places.map(|places| places - taken);
        Self { places, ..Self::new(chunks, sure, passed, context) }
    }

    /// Whether they can serve a part of the region as they are, and [`Self::narrow`] would save little.
    /// A summed-area table can place cells that are not undecided, but only by thresholds and equalities.
    pub fn can_skip_narrowing(&self, region: &Region, context: &Context) -> bool {
        let is_placeable = context.axes().iter().enumerate().all(|(position, axis)| {
            self.passed.contains(position) || matches!(axis, Axis::Scalar(scalar) if scalar.test != RankTest::NotEqual)
        });
        let glimpse = context.budget.tuning.glimpse;
        if !is_placeable || self.places.is_some() || self.len <= CHEAP_COPY * glimpse {
            return false;
        }
        let sieve = self.sieve(region, context);
        let mut seen = 0;
        let mut undecided = 0;
        for mask in self.chunks.iter().flat_map(|chunk| sieve.masks(chunk, 0..chunk.len().min(glimpse))) {
            seen += 1;
            undecided += usize::from(mask == POSSIBLE);
        }
        context.budget.count_reads(seen);
        undecided > seen * self.quarters_kept() / 4
    }

    /// Whether a copy of so many of them is worth its memory.
    pub fn would_pay_to_copy(&self, undecided: usize) -> bool {
        undecided <= self.len * self.quarters_kept() / 4
    }

    fn quarters_kept(&self) -> usize {
        if self.are_dear_to_copy() { QUARTERS_KEPT_IF_DEAR } else { QUARTERS_KEPT }
    }

    /// Each pack's bounds if any of the undecided cells may pass.
    pub fn bounds(&self, context: &Context) -> Vec<PackBounds<F>> {
        let bound = |(pack, combine): (usize, Combine)| {
            let mut bounds = packs::sure(self.sure[pack]);
            for chunk in &self.chunks {
                let cells = chunk.pack(pack, context);
                bounds = cells.iter().fold(bounds, |sum, &cell| packs::add(combine, sum, packs::undecided(cell)));
            }
            bounds
        };
        context.combines().enumerate().map(bound).collect()
    }
}

/// Runs of chunks whose undecided cells fit one chunk.
fn runs<'s, 'c, 'a, F>(sifted: &'s [Sifted<'c, 'a, F>]) -> Vec<&'s [Sifted<'c, 'a, F>]> {
    let mut room = BLOCK;
    let fits = |part: &Sifted<F>, next: &Sifted<F>| {
        room = room.saturating_sub(part.undecided.len() + BLOCK / CHUNKS_A_COPY);
        let fits = next.undecided.len() <= room;
        room = if fits { room } else { BLOCK };
        fits
    };
    sifted.chunk_by(fits).collect()
}

/// One chunk of the undecided cells, and each pack's total of the sure ones.
fn copy_undecided<'a, F: Real>(
    parts: &[Sifted<F>],
    columns: &Arc<[usize]>,
    context: &Context,
) -> (Chunk<'a, F>, Vec<Pack<F>>) {
    let len = parts.iter().map(|part| part.undecided.len()).sum();
    debug_assert!(len <= BLOCK, "a position in a chunk has 16 bits");
    let mut ranks = Vec::with_capacity(len * columns.len());
    for &column in columns.iter() {
        for part in parts {
            let source = part.chunk.ranks(column);
            ranks.extend(part.undecided.iter().map(|&cell| source[usize::from(cell)]));
        }
    }
    let mut copied = Vec::with_capacity(len * context.program().packs.len());
    let mut totals = vec![[F::zero(); LANES]; context.program().packs.len()];
    for (pack, combine) in context.combines().enumerate() {
        for part in parts.iter().filter(|part| part.undecided.len() + part.sure.len() > 0) {
            let source = part.chunk.pack(pack, context);
            copied.extend(part.undecided.iter().map(|&cell| source[usize::from(cell)]));
            let sure = part.sure.iter().map(|&cell| source[usize::from(cell)]);
            totals[pack] = sure.fold(totals[pack], |total, cell| packs::add(combine, total, cell));
        }
    }
    (Chunk::Copied { len, columns: columns.clone(), ranks, packs: copied }, totals)
}
