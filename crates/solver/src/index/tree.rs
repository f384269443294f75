//! The kd-tree of cluster summaries, and the paper's two walks over it.

use std::ops::Range;

use rayon::prelude::*;

use super::aggregate::{Combine, Tally};
use super::block::Block;
use super::selection::Filter;

/// Clusters smaller than this are arranged on one thread and without polling.
const SMALL_CLUSTER: usize = 4096;
/// A leaf with fewer cells is read as quickly as its summary.
const SMALLEST_LEAF: usize = 16;
/// A walk scans every leaf that it covers in part, so leaves may not grow without end.
const LARGEST_LEAF: usize = 256;

/// How a kd-tree divides its cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TreeShape {
    /// The children of an inner cluster: at least 2.
    pub branching: usize,
    /// The most cells in a leaf: at least 1.
    pub bucket_size: usize,
}

impl TreeShape {
    /// The paper's defaults.
    pub const PAPER: Self = Self { branching: 5, bucket_size: 15 };

    /// A shape that is quick to build and still answers in far less than a scan. Leaves grow with the
    /// root of the cells, which keeps the tree shallow, up to what a scan reads in a moment.
    pub fn for_cells(cells: usize) -> Self {
        Self { branching: 4, bucket_size: (cells.isqrt() / 8).clamp(SMALLEST_LEAF, LARGEST_LEAF) }
    }

    /// The cells in each child of a cluster of `len`; the last may get fewer.
    fn child_len(self, len: usize) -> usize {
        len.div_ceil(self.branching)
    }
}

/// A node of the tree: a run of its cells.
struct Cluster {
    cells: Range<u32>,
    /// Empty for a leaf.
    children: Range<u32>,
}

/// A kd-tree whose nodes, which the paper calls clusters, each hold their cells' tally.
pub struct Tree {
    pub shape: TreeShape,
    columns: usize,
    combines: Vec<Combine>,
    clusters: Vec<Cluster>,
    /// For each cluster and column, the lowest and highest rank.
    ranges: Vec<(u32, u32)>,
    /// For each cluster, its tally.
    tallies: Vec<u64>,
    /// For each cell in tree order, its ranks and then its counters.
    cells: Vec<u32>,
}

impl Tree {
    pub(super) fn new(
        blocks: &[Block],
        columns: usize,
        combines: &[Combine],
        shape: TreeShape,
        abandon: &(dyn Fn() -> bool + Sync),
    ) -> Option<Self> {
        let len: usize = blocks.iter().map(|block| block.len).sum();
        let width = columns + combines.len();
        let mut unsorted = Vec::with_capacity(len * width);
        for block in blocks {
            for cell in 0..block.len {
                unsorted.extend(block.ranks.iter().chain(&block.counters).map(|column| column[cell]));
            }
        }
        let row = |cell: u32| &unsorted[cell as usize * width..][..width];
        let mut order: Vec<(u32, u32)> = (0..len as u32).map(|cell| (0, cell)).collect();
        if columns > 0 {
            arrange(&mut order, 0, shape, &|cell, depth| row(cell)[depth % columns], abandon);
        }
        if abandon() {
            return None;
        }
        let mut cells = vec![0; len * width];
        let rows = cells.par_chunks_mut(width.max(1)).zip(&order);
        rows.for_each(|(target, &(_, cell))| target.copy_from_slice(row(cell)));

        let mut tree = Self {
            shape,
            columns,
            combines: combines.to_vec(),
            clusters: vec![Cluster { cells: 0..len as u32, children: 0..0 }],
            ranges: Vec::new(),
            tallies: Vec::new(),
            cells,
        };
        tree.divide();
        tree.summarise();
        Some(tree)
    }

    /// What a tree over so many cells, each of `width` numbers, takes at the height of its build.
    pub fn peak_bytes(cells: usize, width: usize, shape: TreeShape) -> usize {
        let clusters = 2 * cells * shape.branching.min(shape.bucket_size) / shape.bucket_size;
        // The cells are held twice while they are sorted, each with its place in the order.
        cells * (8 * width + 8) + clusters * (8 * width + size_of::<Cluster>())
    }

    /// Algorithm 1: the tally of the cells that pass, and how many clusters were read for it.
    pub fn tally(&self, filters: &[Filter]) -> (Tally, usize) {
        let mut tally = vec![0; self.combines.len()];
        let read = self.walk(|cluster| match self.covers(cluster, filters) {
            (true, _) => {
                self.add(&mut tally, self.tally_of(cluster).iter().copied());
                false
            }
            (false, any) => {
                if any && self.clusters[cluster].children.is_empty() {
                    self.scan_leaf(cluster, filters, &mut tally);
                }
                any
            }
        });
        (tally, read)
    }

    /// Algorithm 2: the tally of the clusters that every candidate of a region covers fully, that
    /// of all the clusters that some candidate reaches, and how many clusters were read.
    pub fn bracket(&self, sure: &[Filter], possible: &[Filter]) -> ([Tally; 2], usize) {
        let mut full = vec![0; self.combines.len()];
        let mut reached = full.clone();
        let read = self.walk(|cluster| {
            if self.covers(cluster, sure).0 {
                self.add(&mut full, self.tally_of(cluster).iter().copied());
                return false;
            }
            let partly = self.covers(cluster, possible).1;
            if partly && self.clusters[cluster].children.is_empty() {
                self.add(&mut reached, self.tally_of(cluster).iter().copied());
            }
            partly
        });
        self.add(&mut reached, full.iter().copied());
        ([full, reached], read)
    }

    /// Visits clusters from the root, entering those for which `visit` is true.
    fn walk(&self, mut visit: impl FnMut(usize) -> bool) -> usize {
        let mut stack = Vec::with_capacity(64);
        stack.extend((!self.clusters[0].cells.is_empty()).then_some(0..1));
        let mut read = 0;
        while let Some(siblings) = stack.pop() {
            read += siblings.len();
            for cluster in siblings {
                let children: &Range<u32> = &self.clusters[cluster as usize].children;
                if visit(cluster as usize) && !children.is_empty() {
                    stack.push(children.clone());
                }
            }
        }
        read
    }

    /// Whether all of a cluster's cells pass, and whether any may.
    #[inline]
    fn covers(&self, cluster: usize, filters: &[Filter]) -> (bool, bool) {
        let ranges = &self.ranges[cluster * self.columns..][..self.columns];
        filters.iter().fold((true, true), |(all, any), filter| {
            let (low, high) = ranges[filter.column];
            let covered = filter.ranks.covers(low, high);
            (all & covered.0, any & covered.1)
        })
    }

    fn scan_leaf(&self, cluster: usize, filters: &[Filter], tally: &mut [u64]) {
        for cell in self.clusters[cluster].cells.clone() {
            let (ranks, counters) = self.cell(cell);
            if filters.iter().all(|filter| filter.ranks.contains(ranks[filter.column])) {
                self.add(tally, counters.iter().map(|&amount| amount.into()));
            }
        }
    }

    #[inline]
    fn cell(&self, cell: u32) -> (&[u32], &[u32]) {
        let width = self.columns + self.combines.len();
        self.cells[cell as usize * width..][..width].split_at(self.columns)
    }

    #[inline]
    fn tally_of(&self, cluster: usize) -> &[u64] {
        &self.tallies[cluster * self.combines.len()..][..self.combines.len()]
    }

    #[inline]
    fn add(&self, tally: &mut [u64], more: impl Iterator<Item = u64>) {
        for ((total, more), combine) in tally.iter_mut().zip(more).zip(&self.combines) {
            *total = combine.apply(*total, more);
        }
    }

    /// Lists the clusters breadth first, so that siblings lie together.
    fn divide(&mut self) {
        let mut next = 0;
        while let Some(cells) = self.clusters.get(next).map(|cluster| cluster.cells.clone()) {
            if cells.len() > self.shape.bucket_size {
                let first = self.clusters.len() as u32;
                let step = self.shape.child_len(cells.len());
                self.clusters.extend(
                    cells
                        .clone()
                        .step_by(step)
                        .map(|start| Cluster { cells: start..cells.end.min(start + step as u32), children: 0..0 }),
                );
                self.clusters[next].children = first..self.clusters.len() as u32;
            }
            next += 1;
        }
    }

    fn summarise(&mut self) {
        let columns = self.columns;
        let counters = self.combines.len();
        let mut ranges = vec![(u32::MAX, 0); self.clusters.len() * columns];
        let mut tallies = vec![0; self.clusters.len() * counters];
        let widen = |range: &mut (u32, u32), (low, high): (u32, u32)| {
            *range = (range.0.min(low), range.1.max(high));
        };
        for (position, cluster) in self.clusters.iter().enumerate().rev() {
            let (range, later_ranges) = ranges[position * columns..].split_at_mut(columns);
            let (tally, later_tallies) = tallies[position * counters..].split_at_mut(counters);
            for child in cluster.children.clone().map(|child| child as usize - position - 1) {
                let below = &later_ranges[child * columns..];
                range.iter_mut().zip(below).for_each(|(range, &below)| widen(range, below));
                self.add(tally, later_tallies[child * counters..].iter().copied());
            }
            if cluster.children.is_empty() {
                for (ranks, amounts) in cluster.cells.clone().map(|cell| self.cell(cell)) {
                    range.iter_mut().zip(ranks).for_each(|(range, &rank)| widen(range, (rank, rank)));
                    self.add(tally, amounts.iter().map(|&amount| amount.into()));
                }
            }
        }
        self.ranges = ranges;
        self.tallies = tallies;
    }
}

/// Orders `(rank, cell)` pairs so that each child holds the next ranks of this depth's column.
fn arrange(
    order: &mut [(u32, u32)],
    depth: usize,
    shape: TreeShape,
    rank_of: &(impl Fn(u32, usize) -> u32 + Sync),
    abandon: &(dyn Fn() -> bool + Sync),
) {
    let large = order.len() > SMALL_CLUSTER;
    if order.len() <= shape.bucket_size || (large && abandon()) {
        return;
    }
    order.iter_mut().for_each(|(rank, cell)| *rank = rank_of(*cell, depth));
    let step = shape.child_len(order.len());
    partition(order, step);
    let descend = |child: &mut [(u32, u32)]| arrange(child, depth + 1, shape, rank_of, abandon);
    match large {
        true => order.par_chunks_mut(step).for_each(descend),
        false => order.chunks_mut(step).for_each(descend),
    }
}

/// Sorts just enough that no run of `step` holds a rank above any in the next.
fn partition(order: &mut [(u32, u32)], step: usize) {
    let middle = order.len().div_ceil(step) / 2 * step;
    if middle > 0 {
        order.select_nth_unstable_by_key(middle, |&(rank, _)| rank);
        let (low, high) = order.split_at_mut(middle);
        partition(low, step);
        partition(high, step);
    }
}
