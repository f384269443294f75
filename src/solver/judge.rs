//! Exact totals of single candidates, by a scan or from the kd-tree.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::constraint::Value;
use super::index::{Index, Selection, Shape, Tally, Tree};
use super::region::Region;
use super::space::{Candidate, Space};
use super::watch::{Halt, Watch};

/// A tree costs about this many scans to build, so it is built once that many have been paid for.
const SCANS_PER_TREE: usize = 200;

/// What a candidate returns.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub totals: Vec<Value>,
    pub rows: u64,
    /// The rows that the original does not return.
    pub added: u64,
}

pub struct Judge<'a> {
    pub(super) index: &'a Index,
    pub(super) space: &'a Space,
    /// The `LIMIT`, if only the first rows count.
    pub(super) limit: Option<usize>,
    pub(super) original: Selection,
    pub(super) original_rows: u64,
    original_tally: Tally,
    shape: Shape,
    tree: OnceLock<Arc<Tree>>,
    scans: AtomicUsize,
}

impl<'a> Judge<'a> {
    pub fn new(index: &'a Index, space: &'a Space, limit: Option<usize>, shape: Shape) -> Self {
        let (original, original_tally, tree, scans) = Default::default();
        let mut judge = Self { index, space, limit, original, original_rows: 0, original_tally, shape, tree, scans };
        judge.original = judge.select(&space.original());
        judge.original_tally = index.scan(&judge.original).0;
        judge.original_rows = index.rows(&judge.original_tally);
        judge
    }

    pub fn original(&self) -> Outcome {
        let totals = self.index.totals(&self.original_tally);
        Outcome { totals, rows: self.original_rows, added: 0 }
    }

    pub fn outcomes(&self, candidates: &[Candidate], watch: &Watch) -> Vec<Outcome> {
        let selections: Vec<Selection> = candidates.iter().map(|candidate| self.select(candidate)).collect();
        let tallies = match self.tree_for(candidates.len(), watch) {
            Some(_) => {
                let kept = |selection: &Selection| self.index.rows(&self.tally(&selection.and(&self.original), watch));
                selections.iter().map(|selection| (self.tally(selection, watch), kept(selection))).collect()
            }
            None => self.index.scan_together(&selections, &self.original),
        };
        let outcome = |(tally, kept): (Tally, u64)| {
            let rows = self.index.rows(&tally);
            Outcome { totals: self.index.totals(&tally), rows, added: rows - kept }
        };
        tallies.into_iter().map(outcome).collect()
    }

    pub(super) fn totals(&self, candidate: &Candidate, watch: &Watch) -> Vec<Value> {
        self.index.totals(&self.tally(&self.select(candidate), watch))
    }

    /// How many rows both candidates return.
    pub fn shared_rows(&self, one: &Candidate, other: &Candidate, watch: &Watch) -> u64 {
        self.index.rows(&self.tally(&self.select(one).and(&self.select(other)), watch))
    }

    /// Builds the kd-tree now, for an algorithm that reads it from the start.
    pub fn plant(&self, watch: &Watch) -> Result<&Tree, Halt> {
        if let Some(tree) = self.tree.get() {
            return Ok(tree);
        }
        if Tree::peak_bytes(self.index, self.shape) > watch.memory {
            return Err(Halt::OutOfMemory);
        }
        let built = self.index.tree(self.shape, &|| watch.halt().is_some());
        let built = built.ok_or_else(|| watch.halt().unwrap_or(Halt::Spent))?;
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

    pub(super) fn tally(&self, selection: &Selection, watch: &Watch) -> Tally {
        let (tally, read) = match self.tree_for(1, watch) {
            Some(tree) => tree.tally(&selection.filters),
            None => self.index.scan(selection),
        };
        watch.count_clusters(read);
        tally
    }

    /// The tree, if there is one or these many more scans make it worth building.
    fn tree_for(&self, scans: usize, watch: &Watch) -> Option<&Tree> {
        // A cluster's summary says nothing of its rows' order.
        if self.limit.is_some() {
            return None;
        }
        let before = self.scans.fetch_add(scans, Relaxed);
        // Without the room or the time for a tree, scans go on giving the same tallies.
        let is_due = before <= SCANS_PER_TREE && before + scans > SCANS_PER_TREE;
        if is_due { self.plant(watch).ok() } else { self.tree.get().map(Arc::as_ref) }
    }

    pub(super) fn jaccard_of(&self, candidate: &Candidate, watch: &Watch) -> f64 {
        let Outcome { rows, added, .. } = self.outcomes(std::slice::from_ref(candidate), watch)[0];
        self.jaccard((rows - added) as f64, added as f64)
    }

    /// The Jaccard distance of a result that keeps and adds so many rows.
    #[inline]
    pub(super) fn jaccard(&self, kept: f64, added: f64) -> f64 {
        let union = self.original_rows as f64 + added;
        if union == 0.0 { 0.0 } else { (union - kept) / union }
    }
}
