//! What the scheduler asks of a way of bounding.

use super::counts::BoundCounts;
use super::timetable::Pace;
use crate::goal::Cutoff;
use crate::space::{Candidate, Queued};

/// What is left of a region after a visit.
pub enum Remainder<N> {
    /// Smaller regions that hold all its repairs which are still wanted: none, if it was pruned or solved.
    Parts(Vec<Queued<N>>),
    /// It is one candidate, which only the runner can decide.
    Doubtful(Candidate),
}

/// Some rows, and a way to bound what the candidates of a region make of them. It gives the repairs that it finds to
/// the [`Search`](super::Search) that it was made for.
pub trait Model: Sync {
    /// A region that is still to be searched, with whatever its parent hands down.
    type Node: Send;
    /// What one thread keeps from one visit to the next.
    type Visitor: Send;

    /// Whether [`Self::lighten`] frees any memory.
    const CAN_LIGHTEN: bool = false;

    /// The node of all that is to be searched.
    fn root(&self) -> Queued<Self::Node>;

    /// A visitor for one more thread. It may share what is dear to build with one that is at work already.
    fn visitor(&self, beside: Option<&Self::Visitor>) -> Self::Visitor;

    /// Bounds a node and, if that does not decide it, splits it.
    fn visit(&self, node: Queued<Self::Node>, visitor: &mut Self::Visitor) -> Remainder<Self::Node>;

    /// How many visits a dive may make.
    fn dive(&self, cutoff: &Cutoff) -> usize;

    /// One round of the primal heuristics. Its number is their seed.
    fn guess(&self, round: u64, visitor: &mut Self::Visitor);

    /// When those rounds are due.
    fn pace(&self) -> Pace;

    /// The bytes that it holds while so many nodes wait.
    fn held(&self, waiting: usize) -> usize;

    /// Lets go of all that a waiting node can work out again.
    fn lighten(&self, _node: &mut Self::Node) {}

    /// What each bound has achieved on one thread.
    fn counts(visitor: &Self::Visitor) -> impl Iterator<Item = BoundCounts>;
}
