//! The exact evaluator: the totals of single candidates, by a scan or from the kd-tree.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::budget::{Budget, Halt};
use crate::constraint::Number;
use crate::index::{Index, Overlap, Selection, Tally, Tree, TreeShape};
use crate::space::{Bracket, Candidate, Region, Space};

/// A tree costs about this many scans to build, so it is built once that many have been paid for.
const SCANS_PER_TREE: usize = 200;

/// What a candidate returns.
#[derive(Clone, Debug)]
pub struct Evaluation {
    /// The value of each aggregate.
    pub totals: Vec<Number>,
    /// How many rows.
    pub rows: u64,
    /// The rows that the original does not return.
    pub added: u64,
}

/// Evaluates candidates on an index without any rounding. It has the last word on each.
pub struct ExactEvaluator<'a> {
    pub(crate) index: &'a Index,
    pub(crate) space: &'a Space,
    /// The `LIMIT`, if only the first rows count.
    pub(crate) limit: Option<usize>,
    /// The cells that the user's own query returns.
    pub(crate) original: Selection,
    pub(crate) original_rows: u64,
    original_tally: Tally,
    pub(crate) shape: TreeShape,
    tree: OnceLock<Arc<Tree>>,
    scans: AtomicUsize,
}

impl<'a> ExactEvaluator<'a> {
    /// With a `limit`, only so many of a candidate's cells count, in the order of the index. `shape`
    /// is that of the kd-tree, should one be built.
    pub fn new(index: &'a Index, space: &'a Space, limit: Option<usize>, shape: TreeShape) -> Self {
        let original = bracket(&Region::only(&space.original()), index, space, limit).sure;
        let (original_tally, _) = index.scan(&original);
        Self {
            index,
            space,
            limit,
            original,
            original_rows: index.rows(&original_tally),
            original_tally,
            shape,
            tree: OnceLock::new(),
            scans: AtomicUsize::new(0),
        }
    }

    /// What the user's own query returns.
    pub fn original(&self) -> Evaluation {
        Evaluation { totals: self.index.totals(&self.original_tally), rows: self.original_rows, added: 0 }
    }

    /// What each candidate returns.
    pub fn evaluate(&self, candidates: &[Candidate], budget: &Budget) -> Vec<Evaluation> {
        let selections: Vec<Selection> = candidates.iter().map(|candidate| self.select(candidate)).collect();
        let overlap = |selection: &Selection| Overlap {
            tally: self.tally(selection, budget),
            shared_rows: self.rows(&selection.and(&self.original), budget),
        };
        let overlaps = match self.tree_for(candidates.len(), budget) {
            Some(_) => selections.iter().map(overlap).collect(),
            None => self.index.scan_together(&selections, &self.original),
        };
        let evaluation = |Overlap { tally, shared_rows }| {
            let rows = self.index.rows(&tally);
            Evaluation { totals: self.index.totals(&tally), rows, added: rows - shared_rows }
        };
        overlaps.into_iter().map(evaluation).collect()
    }

    /// How many rows both candidates return.
    pub fn shared_rows(&self, one: &Candidate, other: &Candidate, budget: &Budget) -> u64 {
        self.rows(&self.select(one).and(&self.select(other)), budget)
    }

    /// Builds the kd-tree now, for an algorithm that reads it from the start.
    pub fn build_tree(&self, budget: &Budget) -> Result<(), Halt> {
        self.tree(budget).map(drop)
    }

    pub(crate) fn tree(&self, budget: &Budget) -> Result<&Tree, Halt> {
        if let Some(tree) = self.tree.get() {
            return Ok(tree);
        }
        if self.index.tree_bytes(self.shape) > budget.memory() {
            return Err(Halt::OutOfMemory);
        }
        let built = self.index.tree(self.shape, &|| budget.halt().is_some());
        let built = built.ok_or_else(|| budget.halt().unwrap_or(Halt::Spent))?;
        Ok(self.tree.get_or_init(|| built))
    }

    pub(crate) fn totals(&self, candidate: &Candidate, budget: &Budget) -> Vec<Number> {
        self.index.totals(&self.tally(&self.select(candidate), budget))
    }

    fn rows(&self, selection: &Selection, budget: &Budget) -> u64 {
        self.index.rows(&self.tally(selection, budget))
    }

    pub(crate) fn select(&self, candidate: &Candidate) -> Selection {
        self.bracket(&Region::only(candidate)).sure
    }

    /// The cells that every candidate of a region returns, and those that some may.
    pub(crate) fn bracket(&self, region: &Region) -> Bracket<Selection> {
        bracket(region, self.index, self.space, self.limit)
    }

    fn tally(&self, selection: &Selection, budget: &Budget) -> Tally {
        let (tally, read) = match self.tree_for(1, budget) {
            Some(tree) => tree.tally(&selection.filters),
            None => self.index.scan(selection),
        };
        budget.count_reads(read);
        tally
    }

    /// The tree, if there is one or these many more scans make it worth building.
    fn tree_for(&self, scans: usize, budget: &Budget) -> Option<&Tree> {
        // A cluster's summary says nothing of its rows' order.
        if self.limit.is_some() {
            return None;
        }
        let before = self.scans.fetch_add(scans, Relaxed);
        // Without the room or the time for a tree, scans go on giving the same tallies.
        let is_due = before <= SCANS_PER_TREE && before + scans > SCANS_PER_TREE;
        if is_due { self.tree(budget).ok() } else { self.tree.get().map(Arc::as_ref) }
    }
}

fn bracket(region: &Region, index: &Index, space: &Space, limit: Option<usize>) -> Bracket<Selection> {
    let mut cells = region.bracket(space);
    if let Some(limit) = limit {
        // The limit is reached soonest if all that may pass do, and latest if none of them does.
        let soonest = index.end_of_first(limit, &cells.possible);
        let latest = index.end_of_first(limit, &cells.sure);
        cells.sure.end = Some(soonest);
        cells.possible.end = Some(latest);
    }
    cells
}
