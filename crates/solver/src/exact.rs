//! Exact totals of single candidates, by a scan or from the kd-tree.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::budget::{Budget, Halt};
use super::constraint::Number;
use super::index::{Index, Selection, Tally, Tree, TreeShape};
use super::region::Region;
use super::space::{Candidate, Space};

/// A tree costs about this many scans to build, so it is built once that many have been paid for.
const SCANS_PER_TREE: usize = 200;

/// What a candidate returns.
#[derive(Clone, Debug)]
pub struct Evaluation {
    pub totals: Vec<Number>,
    pub rows: u64,
    /// The rows that the original does not return.
    pub added: u64,
}

pub struct ExactEvaluator<'a> {
    pub(super) index: &'a Index,
    pub(super) space: &'a Space,
    /// The `LIMIT`, if only the first rows count.
    pub(super) limit: Option<usize>,
    pub(super) original: Selection,
    pub(super) original_rows: u64,
    original_tally: Tally,
    shape: TreeShape,
    tree: OnceLock<Arc<Tree>>,
    scans: AtomicUsize,
}

impl<'a> ExactEvaluator<'a> {
    pub fn new(index: &'a Index, space: &'a Space, limit: Option<usize>, shape: TreeShape) -> Self {
        let (original, original_tally, tree, scans) = Default::default();
        let mut exact = Self { index, space, limit, original, original_rows: 0, original_tally, shape, tree, scans };
        exact.original = exact.select(&space.original());
        exact.original_tally = index.scan(&exact.original).0;
        exact.original_rows = index.rows(&exact.original_tally);
        exact
    }

    pub fn original(&self) -> Evaluation {
        let totals = self.index.totals(&self.original_tally);
        Evaluation { totals, rows: self.original_rows, added: 0 }
    }

    pub fn evaluate(&self, candidates: &[Candidate], budget: &Budget) -> Vec<Evaluation> {
        let selections: Vec<Selection> = candidates.iter().map(|candidate| self.select(candidate)).collect();
        let tallies = match self.tree_for(candidates.len(), budget) {
            Some(_) => {
                let kept = |selection: &Selection| self.index.rows(&self.tally(&selection.and(&self.original), budget));
                selections.iter().map(|selection| (self.tally(selection, budget), kept(selection))).collect()
            }
            None => self.index.scan_together(&selections, &self.original),
        };
        let outcome = |(tally, kept): (Tally, u64)| {
            let rows = self.index.rows(&tally);
            Evaluation { totals: self.index.totals(&tally), rows, added: rows - kept }
        };
        tallies.into_iter().map(outcome).collect()
    }

    pub(super) fn totals(&self, candidate: &Candidate, budget: &Budget) -> Vec<Number> {
        self.index.totals(&self.tally(&self.select(candidate), budget))
    }

    /// How many rows both candidates return.
    pub fn shared_rows(&self, one: &Candidate, other: &Candidate, budget: &Budget) -> u64 {
        self.index.rows(&self.tally(&self.select(one).and(&self.select(other)), budget))
    }

    /// Builds the kd-tree now, for an algorithm that reads it from the start.
    pub fn build_tree(&self, budget: &Budget) -> Result<&Tree, Halt> {
        if let Some(tree) = self.tree.get() {
            return Ok(tree);
        }
        if Tree::peak_bytes(self.index, self.shape) > budget.memory {
            return Err(Halt::OutOfMemory);
        }
        let built = self.index.tree(self.shape, &|| budget.halt().is_some());
        let built = built.ok_or_else(|| budget.halt().unwrap_or(Halt::Spent))?;
        Ok(self.tree.get_or_init(|| built))
    }

    pub(super) fn select(&self, candidate: &Candidate) -> Selection {
        self.bracket(&Region::only(candidate)).0
    }

    /// The cells that every candidate of a region returns, and those that some may.
    pub(super) fn bracket(&self, region: &Region) -> (Selection, Selection) {
        let (mut sure, mut possible) = region.bracket(self.space);
        if let Some(limit) = self.limit {
            // The limit is reached soonest if all that may pass do, and latest if none of them does.
            let end = |selection| Some(self.index.end_of_first(limit, selection));
            (sure.end, possible.end) = (end(&possible), end(&sure));
        }
        (sure, possible)
    }

    pub(super) fn tally(&self, selection: &Selection, budget: &Budget) -> Tally {
        let (tally, read) = match self.tree_for(1, budget) {
            Some(tree) => tree.tally(&selection.filters),
            None => self.index.scan(selection),
        };
        budget.count_clusters(read);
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
        if is_due { self.build_tree(budget).ok() } else { self.tree.get().map(Arc::as_ref) }
    }

    pub(super) fn jaccard_of(&self, candidate: &Candidate, budget: &Budget) -> f64 {
        let Evaluation { rows, added, .. } = self.evaluate(std::slice::from_ref(candidate), budget)[0];
        self.jaccard((rows - added) as f64, added as f64)
    }

    /// The Jaccard distance of a result that keeps and adds so many rows.
    #[inline]
    pub(super) fn jaccard(&self, kept: f64, added: f64) -> f64 {
        let union = self.original_rows as f64 + added;
        if union == 0.0 { 0.0 } else { (union - kept) / union }
    }
}
