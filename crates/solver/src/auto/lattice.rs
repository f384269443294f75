//! Bounds every box of a grid in one pass over the cells.
//!
//! A cell that passes a threshold passes every looser one. So it is added to just two boxes, the
//! tightest where it may pass and the tightest where it must, and running sums along each axis
//! carry it to all the others.

use std::cell::Cell;

use multiversion::multiversion;

use super::cells::{Cells, Chunk, Context, MANY, certain, combine, each, optional};
use super::grid::{Grid, Line};
use crate::bounds::{Bounds, LANES, Pack, Real};
use crate::index::Combine;
use crate::region::Region;
use crate::{Axis, RankTest, Scalar};

/// The most ranks that a locator spells out.
const TABLE: usize = 1 << 14;
/// A position past every box, even after one is added for each axis.
const NOWHERE: usize = 1 << 24;

/// The box where a cell must pass in the low half, and the one where it may in the high half.
/// Each axis adds its own part to both at once.
type Targets = u64;

fn targets(sure: Option<usize>, possible: Option<usize>) -> Targets {
    sure.unwrap_or(NOWHERE) as u64 | (possible.unwrap_or(NOWHERE) as u64) << 32
}

/// One axis's part of the targets, for each rank of its column.
struct Locator {
    column: usize,
    /// The ranks at which the targets change, ascending, and then one that no rank reaches.
    edges: Vec<u32>,
    /// The targets before the first edge, and after each.
    pieces: Vec<Targets>,
    /// From one before the first edge on: each rank's targets or, where the ranks are too many for
    /// the cache, the piece in which each run of 2^`shift` of them begins.
    table: Vec<Targets>,
    shift: u32,
}

impl Locator {
    fn new(column: usize, mut edges: Vec<u32>, piece: impl Fn(usize) -> Targets, cells: usize) -> Self {
        let pieces: Vec<Targets> = (0..=edges.len()).map(piece).collect();
        let width = (edges[edges.len() - 1] - edges[0]) as usize + 1;
        let room = (8 * cells + 256).min(TABLE).max(4 * edges.len());
        let shift = if width <= room { 0 } else { (width / (8 * edges.len()).min(room)).ilog2() + 1 };
        let mut table = Vec::with_capacity((width >> shift) + 2);
        for (position, edge) in edges.iter().enumerate() {
            let entry = if shift == 0 { pieces[position] } else { position as Targets };
            table.resize(((edge - edges[0]) as usize >> shift) + 1, entry);
        }
        table.push(if shift == 0 { pieces[edges.len()] } else { edges.len() as Targets });
        edges.push(u32::MAX);
        Self { column, edges, pieces, table, shift }
    }

    fn of_line(line: &Line, scalar: &Scalar, cells: usize) -> Self {
        let count = line.slabs.len();
        let edges = line.slabs.iter().flat_map(|&(low, high)| match scalar.test {
            RankTest::AtLeast | RankTest::Below => [scalar.cuts[low as usize], scalar.cuts[high as usize]],
            RankTest::Equal | RankTest::NotEqual => [scalar.matched(low).0, scalar.matched(high).1],
        });
        let at = |slab: Option<usize>| slab.filter(|&slab| slab < count).map(|slab| slab * line.stride);
        let piece = |passed: usize| {
            let (ended, begun) = (passed / 2, passed.div_ceil(2));
            let inside = (ended < begun).then_some(ended);
            let is_single = inside.is_some_and(|slab| line.slabs[slab].0 == line.slabs[slab].1);
            match scalar.test {
                RankTest::Below => targets(at(Some(begun)), at(Some(ended))),
                RankTest::AtLeast => targets(at(ended.checked_sub(1)), at(begun.checked_sub(1))),
                RankTest::Equal => targets(at(inside.filter(|_| is_single)), at(inside)),
                RankTest::NotEqual => targets(inside.is_none().then_some(0), (!is_single).then_some(0)),
            }
        };
        Self::new(scalar.column, edges.collect(), piece, cells)
    }

    /// For cells that may all pass a list: those with a free value are not sure to.
    fn of_list(column: usize, free: &[u32], cells: usize) -> Self {
        let edges = free.iter().flat_map(|&rank| [rank, rank + 1]).collect();
        Self::new(column, edges, |passed| targets(passed.is_multiple_of(2).then_some(0), Some(0)), cells)
    }

    fn add_to(&self, ranks: &[u32], targets: &mut [Targets]) {
        let (before, last) = (self.edges[0].wrapping_sub(1), self.table.len() - 1);
        let entry =
            |rank: u32, shift: u32| self.table[((rank.wrapping_sub(before) as i32).max(0) as usize >> shift).min(last)];
        if self.shift == 0 {
            return targets
                .iter_mut()
                .zip(ranks)
                .for_each(|(targets, &rank)| *targets = targets.wrapping_add(entry(rank, 0)));
        }
        for (targets, &rank) in targets.iter_mut().zip(ranks) {
            let mut piece = entry(rank, self.shift) as usize;
            while self.edges[piece] <= rank {
                piece += 1;
            }
            *targets = targets.wrapping_add(self.pieces[piece]);
        }
    }
}

/// For each pack, the bounds of each box, without the settled cells. Kept from one grid to the next.
#[derive(Default)]
pub struct SummedAreaTable<F> {
    pub packs: Vec<Vec<Bounds<F>>>,
}

impl<F: Real> SummedAreaTable<F> {
    pub fn build(&mut self, grid: &Grid, region: &Region, cells: &Cells<F>, context: &Context) {
        let scalar = |line: &Line| match &context.axes()[line.axis] {
            Axis::Scalar(scalar) => scalar,
            Axis::List(_) => unreachable!("a list has no line"),
        };
        let lines = grid.lines.iter().filter(|line| cells.decided >> line.axis & 1 == 0);
        let lists = region.open_lists().map(|(axis, subsets)| (context.axes()[axis].column(), subsets.free()));
        let locators: Vec<Locator> = (lines.map(|line| Locator::of_line(line, scalar(line), cells.len)))
            .chain(lists.map(|(column, free)| Locator::of_list(column, free, cells.len)))
            .collect();

        context.budget.count_clusters(cells.len);
        if cells.len > MANY {
            let share = cells.chunks.len().div_ceil(rayon::current_num_threads());
            let shares: Vec<_> = cells.chunks.chunks(share).collect();
            let parts = each(&shares, cells.len, |chunks| {
                let mut part = Self::default();
                part.scatter(grid, &locators, chunks, context);
                part
            });
            *self = parts.into_iter().reduce(|sum, part| sum.plus(part, context)).unwrap_or_default();
        } else {
            self.scatter(grid, &locators, &cells.chunks, context);
        }
        for (boxes, fold) in self.packs.iter_mut().zip(context.folds()) {
            for line in grid.lines.iter().filter(|line| line.slabs.len() > 1) {
                let test = scalar(line).test;
                if matches!(test, RankTest::AtLeast | RankTest::Below) {
                    let boxes = &mut boxes[..grid.boxes];
                    sweep(boxes, line.stride, line.slabs.len(), test == RankTest::AtLeast, fold);
                }
            }
        }
    }

    fn scatter(&mut self, grid: &Grid, locators: &[Locator], chunks: &[Chunk<F>], context: &Context) {
        self.packs.resize(context.program.packs.len(), Vec::new());
        for boxes in &mut self.packs {
            boxes.clear();
            boxes.resize(grid.boxes + SINKS, [F::zero(); 2 * LANES]);
        }
        for chunk in chunks {
            let mut targets = vec![0; chunk.len()];
            locators.iter().for_each(|locator| locator.add_to(chunk.ranks(locator.column), &mut targets));
            for ((pack, boxes), fold) in self.packs.iter_mut().enumerate().zip(context.folds()) {
                deposit(boxes, &targets, &chunk.pack(pack, context), fold);
            }
        }
    }

    fn plus(mut self, other: Self, context: &Context) -> Self {
        for ((ours, theirs), fold) in self.packs.iter_mut().zip(other.packs).zip(context.folds()) {
            ours.iter_mut().zip(theirs).for_each(|(ours, theirs)| *ours = combine(fold, *ours, theirs));
        }
        self
    }
}

/// Boxes past the end for what belongs nowhere. With one, each addition would wait for the last.
const SINKS: usize = 8;

#[multiversion(targets("x86_64+avx2"))]
fn deposit<F: Real>(boxes: &mut [Bounds<F>], targets: &[Targets], cells: &[Pack<F>], fold: Combine) {
    let end = boxes.len() - SINKS;
    for (turn, (&targets, &cell)) in targets.iter().zip(cells).enumerate() {
        let sink = end + turn % SINKS;
        let (sure, possible) = ((targets as u32 as usize).min(sink), ((targets >> 32) as usize).min(sink));
        let (whole, part) = (certain(cell), optional(cell));
        let rest = std::array::from_fn(|at| whole[at] - part[at]);
        boxes[possible] = combine(fold, boxes[possible], part);
        boxes[sure] = combine(fold, boxes[sure], rest);
    }
}

/// Running sums along one axis, from its last slab if `backwards`.
#[multiversion(targets("x86_64+avx2"))]
fn sweep<F: Real>(boxes: &mut [Bounds<F>], stride: usize, slabs: usize, backwards: bool, fold: Combine) {
    for run in Cell::from_mut(boxes).as_slice_of_cells().chunks_exact(stride * slabs) {
        let pairs = run.iter().zip(&run[stride..]);
        match (backwards, fold) {
            (false, Combine::Sum) => pairs.for_each(|(from, to)| carry(Combine::Sum, from, to)),
            (false, Combine::Max) => pairs.for_each(|(from, to)| carry(Combine::Max, from, to)),
            (true, Combine::Sum) => pairs.rev().for_each(|(to, from)| carry(Combine::Sum, from, to)),
            (true, Combine::Max) => pairs.rev().for_each(|(to, from)| carry(Combine::Max, from, to)),
        }
    }
}

#[inline(always)]
fn carry<F: Real>(fold: Combine, from: &Cell<Bounds<F>>, to: &Cell<Bounds<F>>) {
    to.set(combine(fold, to.get(), from.get()));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_locator_finds_the_piece_that_a_search_does() {
        let mut random = fastrand::Rng::with_seed(7);
        for spread in [5, 300, 5000, 1 << 22].repeat(20) {
            let mut edges: Vec<u32> = (0..random.usize(1..30)).map(|_| random.u32(..spread)).collect();
            edges.sort_unstable();
            let near = edges.iter().flat_map(|&edge| [edge.saturating_sub(1), edge, edge + 1]);
            let ranks: Vec<u32> = near.chain((0..200).map(|_| random.u32(..2 * spread))).collect();
            let mut found = vec![0; ranks.len()];
            Locator::new(0, edges.clone(), |piece| 3 * piece as Targets, 10).add_to(&ranks, &mut found);
            let expected = ranks.iter().map(|rank| 3 * edges.partition_point(|edge| edge <= rank) as Targets);
            assert_eq!(found, expected.collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_sweep_equals_scalar_running_sums() {
        let mut random = fastrand::Rng::with_seed(4);
        for (stride, slabs, backwards) in [(1, 7, false), (5, 3, true), (12, 2, false), (1, 9, true)] {
            let numbers: Vec<[i32; 8]> =
                (0..3 * stride * slabs).map(|_| std::array::from_fn(|_| random.i32(-99..99))).collect();
            let mut boxes: Vec<Bounds<f32>> = numbers.iter().map(|row| row.map(|n| n as f32)).collect();
            sweep(&mut boxes, stride, slabs, backwards, Combine::Sum);
            for (at, bounds) in boxes.iter().enumerate() {
                let slab = at / stride % slabs;
                let carried = if backwards { slab..slabs } else { 0..slab + 1 };
                let total = |lane: usize| {
                    carried.clone().map(|from| numbers[at - slab * stride + from * stride][lane]).sum::<i32>()
                };
                assert_eq!(*bounds, std::array::from_fn(|lane| total(lane) as f32));
            }
        }
    }
}
