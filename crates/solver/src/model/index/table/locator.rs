//! Finds the two boxes of a summed-area table that a cell is added to.

use super::grid::{Line, MOST_BOXES};
use crate::space::{RankTest, Scalar};

/// The most ranks that a locator spells out, which keeps its table in the cache.
const MOST_ENTRIES: usize = 1 << 14;
/// An entry is far cheaper to write than a cell is to place, so a table may have so many for each
/// cell, and this many for nothing.
const ENTRIES_A_CELL: usize = 8;
const FREE_ENTRIES: usize = 256;
/// A table may always have so many entries for each edge.
const ENTRIES_AN_EDGE: usize = 4;
/// A coarse table aims at so many, so that few runs of ranks have an edge to step over.
const COARSE_ENTRIES_AN_EDGE: usize = 8;
/// A position past every box. One can be added for each axis, and the sum still has 32 bits.
const NOWHERE: usize = 1 << 24;
const _: () = assert!(NOWHERE > 2 * MOST_BOXES);

/// The position of the tightest box where a cell is sure, in the low half, and of the tightest where
/// it is possible, in the high half. Each axis adds `slab * stride` to both at once.
pub type Targets = u64;

fn targets(sure: Option<usize>, possible: Option<usize>) -> Targets {
    sure.unwrap_or(NOWHERE) as u64 | (possible.unwrap_or(NOWHERE) as u64) << 32
}

/// One axis's part of the targets, for each rank of its column.
pub struct Locator {
    pub column: usize,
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
    /// `piece` gives the targets of the ranks that have passed so many edges.
    fn new(column: usize, mut edges: Vec<u32>, piece: impl Fn(usize) -> Targets, cells: usize) -> Self {
        debug_assert!(!edges.is_empty() && edges.is_sorted());
        let pieces: Vec<Targets> = (0..=edges.len()).map(piece).collect();
        let width = (edges[edges.len() - 1] - edges[0]) as usize + 1;
        let room = (ENTRIES_A_CELL * cells + FREE_ENTRIES).min(MOST_ENTRIES).max(ENTRIES_AN_EDGE * edges.len());
        let coarse_room = (COARSE_ENTRIES_AN_EDGE * edges.len()).min(room);
        let shift = if width <= room { 0 } else { (width / coarse_room).ilog2() + 1 };
        let mut table = Vec::with_capacity((width >> shift) + 2);
        for (position, edge) in edges.iter().enumerate() {
            let entry = if shift == 0 { pieces[position] } else { position as Targets };
            table.resize(((edge - edges[0]) as usize >> shift) + 1, entry);
        }
        table.push(if shift == 0 { pieces[edges.len()] } else { edges.len() as Targets });
        edges.push(u32::MAX);
        Self { column, edges, pieces, table, shift }
    }

    /// Each slab has two edges: the cuts of its first and last choice.
    pub fn of_line(line: &Line, scalar: &Scalar, cells: usize) -> Self {
        let edges = line.slabs.iter().flat_map(|slab| match scalar.test {
            RankTest::AtLeast | RankTest::Below => [scalar.cuts[slab.low as usize], scalar.cuts[slab.high as usize]],
            RankTest::Equal | RankTest::NotEqual => [scalar.matched(slab.low).start, scalar.matched(slab.high).end],
        });
        let at = |slab: Option<usize>| slab.filter(|&slab| slab < line.slabs.len()).map(|slab| slab * line.stride);
        let piece = |passed: usize| {
            let ended = passed / 2;
            let begun = passed.div_ceil(2);
            let inside = (ended < begun).then_some(ended);
            let is_single = inside.is_some_and(|slab| line.slabs[slab].low == line.slabs[slab].high);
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
    pub fn of_list(column: usize, free: &[u32], cells: usize) -> Self {
        let edges = free.iter().flat_map(|&rank| [rank, rank + 1]).collect();
        Self::new(column, edges, |passed| targets(passed.is_multiple_of(2).then_some(0), Some(0)), cells)
    }

    /// Adds this axis's part to the targets of cells with these ranks.
    pub fn add_to(&self, ranks: &[u32], targets: &mut [Targets]) {
        let before = self.edges[0].wrapping_sub(1);
        let last = self.table.len() - 1;
        let entry =
            |rank: u32, shift: u32| self.table[((rank.wrapping_sub(before) as i32).max(0) as usize >> shift).min(last)];
        if self.shift == 0 {
            for (targets, &rank) in targets.iter_mut().zip(ranks) {
                *targets = targets.wrapping_add(entry(rank, 0));
            }
            return;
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
}
