//! The summed-area table: the totals of every box of a grid, from one pass over the cells.
//!
//! A cell that passes a threshold passes every looser one. So it is added to just two boxes, the
//! tightest where it is possible and the tightest where it is sure, and running sums along each axis
//! carry it to all the others. The crate's documentation has an example.

use std::cell::Cell;

use multiversion::multiversion;

use super::grid::{Grid, Line};
use super::locator::{Locator, Targets};
use crate::index::Combine;
use crate::interval::{LANES, Pack, PackBounds, Real};
use crate::model::index::cells::{Cells, Chunk, packs, parallel};
use crate::model::index::context::Context;
use crate::space::{Axis, RankTest, Region};

/// Boxes past the end for what belongs nowhere. With one, each addition would wait for the last.
const SINKS: usize = 8;

/// For each pack, the bounds of each box by position, without the region's sure cells. Its memory is
/// kept from one grid to the next.
#[derive(Default)]
pub struct SummedAreaTable<F> {
    pub packs: Vec<Vec<PackBounds<F>>>,
}

impl<F: Real> SummedAreaTable<F> {
    pub fn fill(&mut self, grid: &Grid, region: &Region, cells: &Cells<F>, context: &Context) {
        let scalar = |line: &Line| match &context.axes()[line.axis] {
            Axis::Scalar(scalar) => scalar,
            Axis::List(_) => unreachable!("a list has no line"),
        };
        let lines = grid.lines.iter().filter(|line| !cells.passed.contains(line.axis));
        let lists = region.open_lists().map(|(axis, subsets)| (context.axes()[axis].column(), subsets.free()));
        let locators: Vec<Locator> = (lines.map(|line| Locator::of_line(line, scalar(line), cells.len)))
            .chain(lists.map(|(column, free)| Locator::of_list(column, free, cells.len)))
            .collect();

        context.budget.count_reads(cells.len);
        let shares = parallel::shares(&cells.chunks, cells.len);
        if shares.len() > 1 {
            let parts = parallel::map(&shares, cells.len, |chunks| {
                let mut part = Self::default();
                part.scatter(grid, &locators, chunks, context);
                part
            });
            *self = parts.into_iter().reduce(|sum, part| sum.plus(part, context)).unwrap_or_default();
        } else {
            self.scatter(grid, &locators, &cells.chunks, context);
        }
        for (boxes, combine) in self.packs.iter_mut().zip(context.combines()) {
            for line in grid.lines.iter().filter(|line| line.slabs.len() > 1) {
                let test = scalar(line).test;
                if matches!(test, RankTest::AtLeast | RankTest::Below) {
                    sweep(&mut boxes[..grid.boxes], line.stride, line.slabs.len(), test == RankTest::AtLeast, combine);
                }
            }
        }
    }

    /// Empties the table, and adds each cell to its two boxes.
    fn scatter(&mut self, grid: &Grid, locators: &[Locator], chunks: &[Chunk<F>], context: &Context) {
        self.packs.resize(context.program().packs.len(), Vec::new());
        for boxes in &mut self.packs {
            boxes.clear();
            boxes.resize(grid.boxes + SINKS, [F::zero(); 2 * LANES]);
        }
        for chunk in chunks {
            let mut targets = vec![0; chunk.len()];
            locators.iter().for_each(|locator| locator.add_to(chunk.ranks(locator.column), &mut targets));
            for ((pack, boxes), combine) in self.packs.iter_mut().enumerate().zip(context.combines()) {
                deposit(boxes, &targets, &chunk.pack(pack, context), combine);
            }
        }
    }

    fn plus(mut self, other: Self, context: &Context) -> Self {
        for ((ours, theirs), combine) in self.packs.iter_mut().zip(other.packs).zip(context.combines()) {
            ours.iter_mut().zip(theirs).for_each(|(ours, theirs)| *ours = packs::add(combine, *ours, theirs));
        }
        self
    }
}

/// Where a cell is possible it counts as undecided. Where it is sure it gets the rest of its features.
#[multiversion(targets("x86_64+avx2"))]
fn deposit<F: Real>(boxes: &mut [PackBounds<F>], targets: &[Targets], cells: &[Pack<F>], combine: Combine) {
    let end = boxes.len() - SINKS;
    for (turn, (&targets, &cell)) in targets.iter().zip(cells).enumerate() {
        let sink = end + turn % SINKS;
        let sure = (targets as u32 as usize).min(sink);
        let possible = ((targets >> 32) as usize).min(sink);
        let whole = packs::sure(cell);
        let part = packs::undecided(cell);
        let rest = std::array::from_fn(|at| whole[at] - part[at]);
        boxes[possible] = packs::add(combine, boxes[possible], part);
        boxes[sure] = packs::add(combine, boxes[sure], rest);
    }
}

/// Running sums along one axis, from its last slab if `backwards`.
#[multiversion(targets("x86_64+avx2"))]
fn sweep<F: Real>(boxes: &mut [PackBounds<F>], stride: usize, slabs: usize, backwards: bool, combine: Combine) {
    for run in Cell::from_mut(boxes).as_slice_of_cells().chunks_exact(stride * slabs) {
        let pairs = run.iter().zip(&run[stride..]);
        // A loop for each case, so that none has a branch in it.
        match (backwards, combine) {
            (false, Combine::Sum) => pairs.for_each(|(from, to)| carry(Combine::Sum, from, to)),
            (false, Combine::Max) => pairs.for_each(|(from, to)| carry(Combine::Max, from, to)),
            (true, Combine::Sum) => pairs.rev().for_each(|(to, from)| carry(Combine::Sum, from, to)),
            (true, Combine::Max) => pairs.rev().for_each(|(to, from)| carry(Combine::Max, from, to)),
        }
    }
}

#[inline(always)]
fn carry<F: Real>(combine: Combine, from: &Cell<PackBounds<F>>, to: &Cell<PackBounds<F>>) {
    to.set(packs::add(combine, to.get(), from.get()));
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The example of the crate's documentation.
    #[test]
    fn two_sweeps_turn_six_cells_into_twelve_counts() {
        let each_cell_once = [0, 0, 1, 0, 1, 1, 1, 0, 0, 0, 1, 1];
        let mut boxes: Vec<PackBounds<f32>> = each_cell_once.map(|count| [count as f32; 2 * LANES]).into();
        let counts = |boxes: &[PackBounds<f32>]| boxes.iter().map(|bounds| bounds[0] as u8).collect::<Vec<_>>();
        sweep(&mut boxes, 3, 4, true, Combine::Sum);
        assert_eq!(counts(&boxes), [1, 2, 3, 1, 2, 2, 1, 1, 1, 0, 1, 1]);
        sweep(&mut boxes, 1, 3, true, Combine::Sum);
        assert_eq!(counts(&boxes), [6, 5, 3, 5, 4, 2, 3, 2, 1, 2, 2, 1]);
    }

    #[test]
    fn a_sweep_equals_scalar_running_sums() {
        let mut random = fastrand::Rng::with_seed(4);
        for (stride, slabs, backwards) in [(1, 7, false), (5, 3, true), (12, 2, false), (1, 9, true)] {
            let numbers: Vec<[i32; 8]> =
                (0..3 * stride * slabs).map(|_| std::array::from_fn(|_| random.i32(-99..99))).collect();
            let mut boxes: Vec<PackBounds<f32>> = numbers.iter().map(|row| row.map(|n| n as f32)).collect();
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
