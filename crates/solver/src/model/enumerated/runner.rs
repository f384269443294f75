//! Where lineages come from.

use std::sync::Arc;

use crate::budget::Halt;
use crate::constraint::Condition;
use crate::goal::Objective;
use crate::lineage::Lineage;
use crate::space::{Candidate, Space};

/// The problem as it is for one setting of the enumerated axes.
pub struct Instance {
    /// The rows.
    pub lineage: Lineage,
    /// The constraint's parts, which must all hold. Each instance has as many, but their constants may differ.
    pub parts: Vec<Condition>,
    /// The goal's objective with this instance's constants, if it is an expression.
    pub objective: Option<Objective>,
}

/// Runs queries for a search, always on the thread that began it. An error ends the search as that halt.
pub trait Runner {
    /// The instance for the candidates that agree with `setting` on the enumerated axes. On the others it has
    /// the original's picks. `None` if none of them is a repair.
    fn lineage(&mut self, setting: &Candidate) -> Result<Option<Arc<Instance>>, Halt>;

    /// An instance with no tests and no margins, for this one candidate. It has the last word where a margin
    /// leaves a row undecided. `None` if the candidate is no repair.
    fn run(&mut self, candidate: &Candidate) -> Result<Option<Arc<Instance>>, Halt>;
}

/// A repair problem whose rows come as lineages.
pub struct Nested<'a> {
    /// The candidates.
    pub space: &'a Space,
    /// For each axis, whether each of its forms needs a lineage of its own.
    pub enumerated: &'a [bool],
    /// Where the lineages come from.
    pub runner: &'a mut dyn Runner,
}
