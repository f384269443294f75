//! The model of a conjunction: it bounds a region from the cells of an [`Index`](crate::Index).
//!
//! - A visit takes one [`node`] through each [`bound`], and then to a [`branch`]ing rule.
//! - A node carries its [`cells`]: the total of the sure ones, and a list of the undecided ones. Its
//!   parts start from that list, so a smaller region has fewer cells to read.
//! - The strongest bound lays a grid over a region, fills a summed-area [`table`], and hands on the boxes that it
//!   could not decide. Where the thresholds are too many for that, the problem is [`wide`].
//! - A [`heuristic`] guesses repairs, to set the cutoff early.

mod bound;
mod branch;
mod cells;
mod context;
mod heuristic;
mod node;
mod problem;
mod table;
mod visitor;
mod wide;

use std::sync::Arc;

#[cfg(test)]
pub use bound::assess_alone;
use cells::{Cells, Effort, merge};
use context::Context;
pub use context::Referee;
use node::{Node, Subproblem};
pub use problem::Problem;
use visitor::IndexVisitor;

use crate::goal::Cutoff;
use crate::interval::Real;
use crate::search::{self, BoundCounts, Model, Outcome, Pace, Remainder, Search, Unfinished};
use crate::space::{Queued, Region};

/// Once a wide search has a cutoff, it makes so many visits depth first. Its regions are too many to keep their
/// cells in the queue, and a part that is visited at once need not find them again.
const WIDE_DIVE: usize = 32;

/// Gives a search the repairs of a problem. With a `referee`, the problem has only some parts of the constraint.
pub fn run(problem: &Problem, search: &Search, referee: Option<&dyn Referee>) -> Result<(), Unfinished> {
    fn run_in<F: Real>(context: &Context) -> Result<(), Unfinished> {
        let model = IndexModel::<F>::new(context);
        search::run(&model, context.search, None, &mut |_| unreachable!("an index leaves no candidate in doubt"))
    }
    let context = Context::new(problem, search, referee);
    // The narrow float doubles the width of every vector.
    if context.program().fits::<f32>() { run_in::<f32>(&context) } else { run_in::<f64>(&context) }
}

/// An index, as a search in one kind of float sees it.
struct IndexModel<'a, F> {
    context: &'a Context<'a>,
    /// The cells of the whole space.
    cells: Arc<Cells<'a, F>>,
}

impl<'a, F: Real> IndexModel<'a, F> {
    fn new(context: &'a Context<'a>) -> Self {
        let all = Cells::all(context);
        let merged = merge::merged(&all, &Region::whole(context.space()), Effort::Speculative, context);
        Self { context, cells: Arc::new(merged.unwrap_or(all)) }
    }
}

impl<'a, F: Real> Model for IndexModel<'a, F> {
    type Node = Node<'a, F>;
    type Visitor = IndexVisitor<'a, F>;

    const CAN_LIGHTEN: bool = true;

    fn root(&self) -> Queued<Self::Node> {
        let least_score = self.context.problem.goal.objective.least_score();
        Node::queued(Region::whole(self.context.space()), self.cells.clone(), least_score, self.context)
    }

    fn visitor(&self, _: Option<&Self::Visitor>) -> Self::Visitor {
        IndexVisitor::new(self.context, bound::all::<F>().map(|bound| BoundCounts::of(bound.name)).into())
    }

    fn visit(&self, node: Queued<Self::Node>, visitor: &mut Self::Visitor) -> Remainder<Self::Node> {
        let mut subproblem = Subproblem::new(node, self.context);
        let outcome = bound::apply(&mut subproblem, visitor);
        let legacy = subproblem.legacy;
        let mut parts = match outcome {
            Outcome::Pruned | Outcome::Solved => Vec::new(),
            Outcome::Shrunk => subproblem.into_node(self.context).into_iter().collect(),
            Outcome::Skipped | Outcome::Open | Outcome::Branch => branch::split(subproblem, self.context),
        };
        legacy.leave_to(&mut parts);
        Remainder::Parts(parts)
    }

    fn dive(&self, cutoff: &Cutoff) -> usize {
        if self.context.is_wide() && cutoff.last.is_some() { WIDE_DIVE } else { 1 }
    }

    fn guess(&self, round: u64, visitor: &mut Self::Visitor) {
        heuristic::guess(&self.cells, round, visitor);
    }

    fn pace(&self) -> Pace {
        heuristic::pace(self.cells.len, self.context)
    }

    fn held(&self, _: usize) -> usize {
        self.context.held()
    }

    fn lighten(&self, node: &mut Self::Node) {
        node.forget(&self.cells, self.context);
    }

    fn counts(visitor: &Self::Visitor) -> impl Iterator<Item = BoundCounts> {
        visitor.counts.iter().copied().chain([visitor.box_counts])
    }
}
