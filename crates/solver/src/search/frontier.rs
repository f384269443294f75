//! The frontier: the regions that are left to search, nearest first, within a bound on memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::cells::Cells;
use super::context::Context;
use super::node::{Node, Nodes};
use crate::cutoff::Cutoff;
use crate::space::{Candidate, Queue, Queued};

/// Past this many bytes the farther regions let go of their cells. Few of them are ever reached, and
/// those can find their cells again.
const MOST_BYTES: usize = 96 << 20;
/// Under a small memory limit, the frontier gets one part in this many. Twice that may be held before
/// the search goes depth first, and the rest is for the visits.
const MEMORY_SHARE: usize = 4;
/// Making room sorts the whole queue, so it waits for one visit for each so many regions.
const REGIONS_A_VISIT: u64 = 64;

/// Names a region that a thread has taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(u64);

/// The regions that wait, and those that threads have taken but not finished.
pub struct Frontier<'a, F> {
    waiting: Queue<Node<'a, F>>,
    /// Where each taken region begins. One whose visit is cut short stays.
    taken: BTreeMap<Ticket, Candidate>,
    /// How many regions have been taken.
    pub visits: u64,
    /// The visit before which it is no use to make room again.
    next_purge: u64,
    /// The cells of the whole space.
    root: Arc<Cells<'a, F>>,
}

/// The bytes that a frontier may hold before it saves memory.
fn room(context: &Context) -> usize {
    MOST_BYTES.min(context.budget.memory / MEMORY_SHARE)
}

/// Whether the frontier is too full for more regions, so that the search must go depth first. That
/// holds one path of regions for each thread, however long it runs.
pub fn is_full(context: &Context) -> bool {
    context.held() > 2 * room(context)
}

impl<'a, F> Frontier<'a, F> {
    pub fn new(whole: Queued<Node<'a, F>>, root: Arc<Cells<'a, F>>) -> Self {
        Self { waiting: Queue::from([whole]), taken: BTreeMap::new(), visits: 0, next_purge: 0, root }
    }

    /// How many regions wait.
    pub fn len(&self) -> usize {
        self.waiting.len()
    }

    /// Nothing that is left to search comes before this. It is what the search has proved.
    pub fn first(&self) -> Option<&Candidate> {
        self.taken.values().chain(self.waiting.peek().map(|node| &node.first)).min()
    }

    /// Drops what is beyond the cutoff, and makes room if it must.
    pub fn tidy(&mut self, cutoff: &Cutoff, context: &'a Context) {
        if self.waiting.peek().is_some_and(|node| cutoff.ends_at(&node.first)) {
            self.waiting.clear();
        }
        if context.held() <= room(context) || self.visits < self.next_purge {
            return;
        }
        let mut nodes = std::mem::take(&mut self.waiting).into_vec();
        nodes.retain(|node| cutoff.admits(&node.first));
        // The farthest first, and until half the room is free.
        nodes.sort_unstable();
        for node in nodes.iter_mut().take_while(|_| context.held() > room(context) / 2) {
            node.item.forget(&self.root, context);
        }
        self.next_purge = self.visits + nodes.len() as u64 / REGIONS_A_VISIT;
        self.waiting = nodes.into();
    }

    /// The nearest region that waits.
    pub fn take(&mut self) -> Option<(Ticket, Queued<Node<'a, F>>)> {
        let node = self.waiting.pop()?;
        let ticket = Ticket(self.visits);
        self.visits += 1;
        self.taken.insert(ticket, node.first.clone());
        Some((ticket, node))
    }

    pub fn add(&mut self, nodes: Nodes<'a, F>) {
        self.waiting.extend(nodes);
    }

    /// All of a taken region has been decided, or added again.
    pub fn finish(&mut self, ticket: Ticket) {
        let finished = self.taken.remove(&ticket);
        debug_assert!(finished.is_some());
    }
}
