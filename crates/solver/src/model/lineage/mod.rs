//! The model of any query: it bounds a region by the sure and the possible rows of a [`Lineage`](crate::Lineage).
//!
//! The figures are those of [the example](crate::lineage) of patients and their labs.
//!
//! # A region and its bounds
//!
//! Over a region an atom is sure, undecided or impossible, and so, by three-valued logic, is each row.
//! From there on all is as for a conjunction: the sure and the possible rows bound each aggregate, and
//! interval arithmetic gives a verdict.
//!
//! ```text
//! region                        sure labs   undecided   sure patients   undecided   count(*)   so
//! age 50 to 60, level 8 to 9    2           4           a c             b d         2 to 4     maybe
//! age 60,       level 9         2                       a c                         2          never
//! age 50 to 60, level 7 to 8    2 4         1 3         a c d           b           3 to 4     always
//! ```
//!
//! The nearest repair is `level >= 8`, at a distance of 1/9.
//!
//! # Moving, not starting again
//!
//! Each thread keeps the [`bounds`] of one region, and *moves* them to the next. From the first region above
//! to the third, only the labs with a level of 7 or 8 flip. They change the totals of their groups, which
//! makes d sure, which adds 1 to the least count. So a move costs about as much as the rows that it changes,
//! and long dives keep moves short: a thread takes the nearest region, and stays within it for a while. Plain
//! counts do not even need the changes: they are read off the sets of rows, 64 rows at a time.
//!
//! To [`branch`], it traces a sample of the undecided rows back to the tests that leave them so, and splits
//! the axis that is most to blame. But first it settles which axes change at all, where the
//! [rules](crate::goal) turn on that. Of the many axes that can add a term, a region then varies one. The
//! tests of the others pass every row, and drop out of the formula.

mod bounds;
mod branch;
mod visitor;

use bounds::Bounds;
#[cfg(test)]
pub use bounds::Rows;
use fastrand::Rng;
pub use visitor::LineageVisitor;

use super::relaxation::Relaxation;
use crate::goal::Cutoff;
use crate::interval::{Compiler, Ratios};
use crate::lineage::Judge;
use crate::search::{BoundCounts, Model, Pace, Remainder, Search, WORK_PER_GUESS};
use crate::space::{Queued, Region};

/// A dive visits up to so many regions depth first. A longer one spreads the cost of the long move that
/// begins it, but may go far beyond what turns out to be the cutoff.
const DIVE: usize = 64;
/// Once there is a cutoff, a dive cannot stray far, and may be this long.
const LONG_DIVE: usize = 256;
/// The first guess is charged ahead, at so many passes over the rows.
const FIRST_GUESS_PASSES: u64 = 2;

/// What a judge asks, in interval arithmetic.
pub fn relaxation(judge: &Judge) -> Relaxation {
    let mut compiler = Compiler::new(&judge.lineage.index, &judge.condition, Ratios::Coupled);
    // What two multisets share is no sum over rows, so the Jaccard distance is counted outside the program.
    let score = judge.objective.compile_value(&mut compiler);
    Relaxation { program: compiler.finish(), score }
}

/// One lineage, and the region that is to be searched in it.
pub struct LineageModel<'a> {
    judge: &'a Judge<'a>,
    relaxation: &'a Relaxation,
    pub search: &'a Search<'a>,
    whole: Region,
    /// About what a waiting region holds.
    node_bytes: usize,
}

impl<'a> LineageModel<'a> {
    pub fn new(judge: &'a Judge<'a>, relaxation: &'a Relaxation, search: &'a Search<'a>, whole: Region) -> Self {
        Self { judge, relaxation, search, node_bytes: whole.bytes() + size_of::<Queued<Region>>(), whole }
    }
}

impl<'a> Model for LineageModel<'a> {
    type Node = Region;
    type Visitor = LineageVisitor<'a>;

    fn root(&self) -> Queued<Region> {
        self.search.queued(self.whole.clone())
    }

    fn visitor(&self, beside: Option<&Self::Visitor>) -> Self::Visitor {
        let unplaced = || Bounds::new(self.judge, self.relaxation, self.search.space);
        LineageVisitor::new(self.judge, self.search, beside.map_or_else(unplaced, |other| other.bounds.clone()))
    }

    fn visit(&self, node: Queued<Region>, visitor: &mut Self::Visitor) -> Remainder<Region> {
        visitor.visit(node)
    }

    fn dive(&self, cutoff: &Cutoff) -> usize {
        if cutoff.last.is_some() { LONG_DIVE } else { DIVE }
    }

    /// A plunge: a dive from the whole region that takes the parts in any order.
    fn guess(&self, round: u64, visitor: &mut Self::Visitor) {
        let mut random = Rng::with_seed(round);
        let mut stack = vec![self.root()];
        for _ in 0..DIVE {
            let Some(region) = stack.pop().filter(|_| self.search.budget.halt().is_none()) else { break };
            if let Remainder::Parts(mut parts) = visitor.visit(region) {
                random.shuffle(&mut parts);
                stack.append(&mut parts);
            }
        }
    }

    fn pace(&self) -> Pace {
        let wait = WORK_PER_GUESS * FIRST_GUESS_PASSES * self.judge.lineage.size() as u64;
        Pace { wait, work_per_guess: WORK_PER_GUESS, starts_fast: false }
    }

    fn held(&self, waiting: usize) -> usize {
        waiting * self.node_bytes
    }

    fn counts(visitor: &Self::Visitor) -> impl Iterator<Item = BoundCounts> {
        visitor.counts().into_iter()
    }
}
