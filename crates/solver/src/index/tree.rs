//! The kd-tree of cluster summaries, and the paper's two walks over it.

use std::ops::Range;

use rayon::prelude::*;

use super::aggregate::{Combine, Tally};
use super::cells::Index;
use super::selection::Filter;

/// Clusters smaller than this are arranged on one thread and without polling.
const SMALL_CLUSTER: usize = 4096;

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

    /// A shape that is quick to build and still answers in far less than a scan.
    pub fn for_cells(cells: usize) -> Self {
        Self { branching: 4, bucket_size: (cells.isqrt() / 8).clamp(16, 256) }
    }

    /// The cells in each child of a cluster of `len`; the last may get fewer.
    fn child_len(self, len: usize) -> usize {
        len.div_ceil(self.branching)
    }
}

struct Cluster {
    cells: Range<u32>,
    /// Empty for a leaf.
    children: Range<u32>,
}

pub struct Tree {
    pub shape: TreeShape,
    columns: usize,
    folds: Vec<Combine>,
    clusters: Vec<Cluster>,
    /// For each cluster and column, the lowest and highest rank.
    extents: Vec<(u32, u32)>,
    /// For each cluster, its tally.
    tallies: Vec<u64>,
    /// For each cell in tree order, its ranks and then its lanes.
    cells: Vec<u32>,
}

impl Tree {
    pub(super) fn new(index: &Index, shape: TreeShape, abandon: &(dyn Fn() -> bool + Sync)) -> Option<Self> {
        let (columns, len) = (index.columns(), index.cells());
        let width = columns + index.folds.len();
        let mut unsorted = Vec::with_capacity(len * width);
        for block in &index.blocks {
            for cell in 0..block.len {
                unsorted.extend(block.ranks.iter().chain(&block.lanes).map(|column| column[cell]));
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
            folds: index.folds.clone(),
            clusters: vec![Cluster { cells: 0..len as u32, children: 0..0 }],
            extents: Vec::new(),
            tallies: Vec::new(),
            cells,
        };
        tree.divide();
        tree.summarise();
        Some(tree)
    }

    /// What a tree over `index` takes at the height of its build.
    pub fn peak_bytes(index: &Index, shape: TreeShape) -> usize {
        let width = index.columns() + index.folds.len();
        let clusters = 2 * index.cells() * shape.branching.min(shape.bucket_size) / shape.bucket_size;
        index.cells() * (8 * width + 8) + clusters * (8 * width + size_of::<Cluster>())
    }

    /// Algorithm 1: the tally of the cells that pass, and how many clusters were read for it.
    pub fn tally(&self, filters: &[Filter]) -> (Tally, usize) {
        let mut tally = vec![0; self.folds.len()];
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
    pub fn bracket(&self, sure: &[Filter], possible: &[Filter]) -> (Tally, Tally, usize) {
        let (mut full, mut reached) = (vec![0; self.folds.len()], vec![0; self.folds.len()]);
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
        (full, reached, read)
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
        let extents = &self.extents[cluster * self.columns..][..self.columns];
        filters.iter().fold((true, true), |(all, any), filter| {
            let (low, high) = extents[filter.column];
            let covered = filter.ranks.covers(low, high);
            (all & covered.0, any & covered.1)
        })
    }

    fn scan_leaf(&self, cluster: usize, filters: &[Filter], tally: &mut [u64]) {
        for cell in self.clusters[cluster].cells.clone() {
            let (ranks, lanes) = self.cell(cell);
            if filters.iter().all(|filter| filter.ranks.contains(ranks[filter.column])) {
                self.add(tally, lanes.iter().map(|&amount| amount.into()));
            }
        }
    }

    #[inline]
    fn cell(&self, cell: u32) -> (&[u32], &[u32]) {
        let width = self.columns + self.folds.len();
        self.cells[cell as usize * width..][..width].split_at(self.columns)
    }

    #[inline]
    fn tally_of(&self, cluster: usize) -> &[u64] {
        &self.tallies[cluster * self.folds.len()..][..self.folds.len()]
    }

    #[inline]
    fn add(&self, tally: &mut [u64], more: impl Iterator<Item = u64>) {
        for ((total, more), fold) in tally.iter_mut().zip(more).zip(&self.folds) {
            *total = fold.apply(*total, more);
        }
    }

    /// Lists the clusters breadth first, so that siblings lie together.
    fn divide(&mut self) {
        let mut next = 0;
        while let Some(cells) = self.clusters.get(next).map(|cluster| cluster.cells.clone()) {
            if cells.len() > self.shape.bucket_size {
                let (first, step) = (self.clusters.len() as u32, self.shape.child_len(cells.len()));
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
        let (columns, lanes) = (self.columns, self.folds.len());
        let mut extents = vec![(u32::MAX, 0); self.clusters.len() * columns];
        let mut tallies = vec![0; self.clusters.len() * lanes];
        let widen = |extent: &mut (u32, u32), (low, high): (u32, u32)| {
            *extent = (extent.0.min(low), extent.1.max(high));
        };
        for (position, cluster) in self.clusters.iter().enumerate().rev() {
            let (extent, later_extents) = extents[position * columns..].split_at_mut(columns);
            let (tally, later_tallies) = tallies[position * lanes..].split_at_mut(lanes);
            for child in cluster.children.clone().map(|child| child as usize - position - 1) {
                let below = &later_extents[child * columns..];
                extent.iter_mut().zip(below).for_each(|(extent, &below)| widen(extent, below));
                self.add(tally, later_tallies[child * lanes..].iter().copied());
            }
            if cluster.children.is_empty() {
                for (ranks, amounts) in cluster.cells.clone().map(|cell| self.cell(cell)) {
                    extent.iter_mut().zip(ranks).for_each(|(extent, &rank)| widen(extent, (rank, rank)));
                    self.add(tally, amounts.iter().map(|&amount| amount.into()));
                }
            }
        }
        (self.extents, self.tallies) = (extents, tallies);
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
