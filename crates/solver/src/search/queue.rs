//! The queue: all that is left to search, nearest first, within a bound on memory.

use std::collections::BTreeMap;

use super::model::Model;
use crate::budget::Budget;
use crate::goal::Cutoff;
use crate::space::{Candidate, Heap, Queued};

/// Past this many bytes, the queue saves memory. If its model can, it lightens the farther nodes, of which few are
/// ever reached, and is full only at twice this. If not, it is full.
const ROOM: usize = 96 << 20;
/// Under a small memory limit it is full at one part in this many, and the rest is for the visits.
const MEMORY_SHARE: usize = 2;
/// Making room sorts the whole queue, so it waits for one dive for each so many nodes.
const NODES_A_DIVE: u64 = 64;

/// Names a node that a thread has taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(u64);

/// The nodes that wait, those that threads have taken but not finished, and the doubtful candidates.
pub struct Queue<M: Model> {
    waiting: Heap<M::Node>,
    /// Where each taken node begins. One whose dive is cut short stays.
    taken: BTreeMap<Ticket, Candidate>,
    /// The candidates that only the runner can decide.
    doubtful: Heap<()>,
    /// How many nodes have been taken.
    dives: u64,
    /// The dive before which it is no use to make room again.
    next_purge: u64,
}

/// The bytes past which a queue is full, so that the search must go depth first. That holds one path of nodes for each
/// thread, however long it runs.
pub fn capacity<M: Model>(budget: &Budget) -> usize {
    (if M::CAN_LIGHTEN { 2 * ROOM } else { ROOM }).min(budget.memory() / MEMORY_SHARE)
}

impl<M: Model> Queue<M> {
    pub fn new(root: Queued<M::Node>) -> Self {
        Self { waiting: Heap::from([root]), taken: BTreeMap::new(), doubtful: Heap::new(), dives: 0, next_purge: 0 }
    }

    /// How many nodes and doubtful candidates wait.
    pub fn len(&self) -> usize {
        self.waiting.len() + self.doubtful.len()
    }

    /// Whether a second thread would find a node to take.
    pub fn has_work_to_share(&self) -> bool {
        self.waiting.len() > 1
    }

    /// Nothing that is left to search comes before this. It is what the search has proved.
    pub fn first(&self) -> Option<&Candidate> {
        let waiting = self.waiting.peek().map(|node| &node.first);
        self.taken.values().chain(waiting).chain(self.doubtful.peek().map(|doubt| &doubt.first)).min()
    }

    /// Drops what is beyond the cutoff, and makes room if it must.
    pub fn tidy(&mut self, cutoff: &Cutoff, model: &M, budget: &Budget) {
        if self.waiting.peek().is_some_and(|node| cutoff.ends_at(&node.first)) {
            self.waiting.clear();
        }
        let room = capacity::<M>(budget) / 2;
        if !M::CAN_LIGHTEN || model.held(self.len()) <= room || self.dives < self.next_purge {
            return;
        }
        let mut nodes = std::mem::take(&mut self.waiting).into_vec();
        nodes.retain(|node| cutoff.admits(&node.first));
        // The farthest first, and until half the room is free.
        nodes.sort_unstable();
        let len = nodes.len();
        for node in nodes.iter_mut().take_while(|_| model.held(len) > room / 2) {
            model.lighten(&mut node.item);
        }
        self.next_purge = self.dives + len as u64 / NODES_A_DIVE;
        self.waiting = nodes.into();
    }

    /// The nearest node that waits, unless a doubtful candidate comes before it.
    pub fn take(&mut self) -> Option<(Ticket, Queued<M::Node>)> {
        if self.is_runners_turn() {
            return None;
        }
        let node = self.waiting.pop()?;
        let ticket = Ticket(self.dives);
        self.dives += 1;
        self.taken.insert(ticket, node.first.clone());
        Some((ticket, node))
    }

    /// The nearest doubtful candidate, unless a node comes before it.
    pub fn take_doubtful(&mut self) -> Option<Candidate> {
        self.is_runners_turn().then(|| self.doubtful.pop())?.map(|doubt| doubt.first)
    }

    fn is_runners_turn(&self) -> bool {
        self.doubtful.peek().is_some_and(|doubt| self.waiting.peek().is_none_or(|node| doubt.first < node.first))
    }

    pub fn add(&mut self, nodes: Vec<Queued<M::Node>>) {
        self.waiting.extend(nodes);
    }

    pub fn add_doubtful(&mut self, first: Candidate) {
        self.doubtful.push(Queued { first, item: () });
    }

    /// All of a taken node has been decided, or added again.
    pub fn finish(&mut self, ticket: Ticket) {
        let finished = self.taken.remove(&ticket);
        debug_assert!(finished.is_some());
    }
}
