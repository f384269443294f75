//! One step of the search: a region goes through the bounds and, if none decides it, is split.

use super::bound::{self, Outcome};
use super::branch;
use super::context::Context;
use super::node::{Node, Nodes, Subproblem};
use super::worker::Worker;
use crate::interval::Real;
use crate::space::Queued;
use crate::statistics::BoundCounts;

/// One thread's share of a search.
pub struct Visitor<'a, F> {
    pub worker: Worker<'a, F>,
    /// One for each bound.
    counts: Vec<BoundCounts>,
}

impl<'a, F: Real> Visitor<'a, F> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let counts = bound::all::<F>().map(|bound| BoundCounts { name: bound.name, ..BoundCounts::default() });
        Self { worker: Worker::new(context), counts: counts.into() }
    }

    /// Gives the incumbents the repairs that it finds, and returns what is left to search.
    pub fn visit(&mut self, node: Queued<Node<'a, F>>) -> Nodes<'a, F> {
        let context = self.worker.context;
        let mut subproblem = Subproblem::new(node, context);
        let mut is_shrunk = false;
        for (bound, counts) in bound::all::<F>().iter().zip(&mut self.counts) {
            let outcome = (bound.apply)(&mut subproblem, &mut self.worker);
            counts.tried += u64::from(outcome != Outcome::Skipped);
            counts.pruned += u64::from(outcome == Outcome::Pruned);
            counts.solved += u64::from(outcome == Outcome::Solved);
            match outcome {
                Outcome::Skipped | Outcome::Open => {}
                Outcome::Pruned | Outcome::Solved => return Vec::new(),
                Outcome::Shrunk | Outcome::Branch => {
                    is_shrunk = outcome == Outcome::Shrunk;
                    break;
                }
            }
        }
        let legacy = subproblem.legacy;
        let mut parts = if is_shrunk {
            subproblem.into_node(context).into_iter().collect()
        } else {
            branch::split(subproblem, context)
        };
        legacy.leave_to(&mut parts);
        parts
    }

    /// What each bound has achieved on this thread.
    pub fn into_counts(self) -> impl Iterator<Item = BoundCounts> {
        self.counts.into_iter().chain([self.worker.box_counts])
    }
}
