//! What all the threads share while they search one index.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::problem::Problem;
use crate::budget::{Budget, Lease};
use crate::goal::Objective;
use crate::index::Combine;
use crate::interval::{Compiler, Implied, Program, Ratios};
use crate::model::relaxation::Relaxation;
use crate::score::Score;
use crate::search::{Outcome, Search};
use crate::space::{Axis, AxisSet, Queued, Region, Space};

/// Knows the parts of a constraint that an index does not.
pub trait Referee: Sync {
    /// Searches a region in which every candidate meets the other parts, or else [cuts the search
    /// short](Search::cut_short).
    fn settle(&self, region: Queued<Region>);

    /// Prunes a region if none of its candidates meets these parts, and it is worth finding that out.
    fn bound(&self, region: &Region) -> Outcome;
}

/// A problem as it is searched.
pub struct Context<'a> {
    pub problem: &'a Problem<'a>,
    pub search: &'a Search<'a>,
    pub budget: &'a Budget<'a>,
    pub referee: Option<&'a dyn Referee>,
    pub relaxation: Relaxation,
    /// Empty unless the problem is [wide](super::wide).
    pub implied: Implied,
    /// The bytes of all the leases.
    held: AtomicUsize,
}

impl<'a> Context<'a> {
    pub fn new(problem: &'a Problem<'a>, search: &'a Search<'a>, referee: Option<&'a dyn Referee>) -> Self {
        let Problem { exact, goal, condition } = problem;
        let budget = search.budget;
        let mut compiler = Compiler::new(exact.index, condition, Ratios::Coupled);
        let score = goal.objective.compile(&mut compiler, exact);
        let is_open_threshold =
            |axis: &&Axis| matches!(axis, Axis::Scalar(scalar) if scalar.test.is_threshold() && scalar.cuts.len() > 1);
        let is_wide = exact.space.axes.iter().filter(is_open_threshold).count() >= budget.tuning.wide_thresholds
            && exact.limit.is_none()
            && matches!(goal.objective, Objective::Distance);
        let implied = if is_wide { compiler.implied(condition, &exact.original().totals) } else { Implied::default() };
        let relaxation = Relaxation { program: compiler.finish(), score };
        Self { problem, search, budget, referee, relaxation, implied, held: 0.into() }
    }

    pub fn space(&self) -> &'a Space {
        self.problem.exact.space
    }

    pub fn axes(&self) -> &'a [Axis] {
        &self.space().axes
    }

    /// The columns that some axis tests, other than those axes that are `passed`. Ascending.
    pub fn columns(&self, passed: AxisSet) -> Arc<[usize]> {
        let tested = self.axes().iter().enumerate().filter(|(position, _)| !passed.contains(*position));
        let mut columns: Vec<usize> = tested.map(|(_, axis)| axis.column()).collect();
        columns.sort_unstable();
        columns.dedup();
        columns.into()
    }

    pub fn program(&self) -> &Program {
        &self.relaxation.program
    }

    /// How each pack of features adds up.
    pub fn combines(&self) -> impl Iterator<Item = Combine> {
        self.program().packs.iter().map(|pack| pack.combine)
    }

    pub fn is_wide(&self) -> bool {
        !self.implied.inequalities.is_empty()
    }

    /// Whether two results with the same features are sure to fare alike.
    pub fn is_faithful(&self) -> bool {
        self.program().is_faithful() && self.referee.is_none()
    }

    /// Takes a region in which every candidate meets the problem's condition, with this score.
    pub fn accept(&self, region: Region, score: impl Into<Score>) {
        match self.referee {
            Some(referee) => referee.settle(Queued::region(region, self.space(), score)),
            None => self.search.accept(region, score.into()),
        }
    }

    /// Counts some memory against the search for as long as the lease lives.
    pub fn lease(&self, bytes: usize) -> Lease<'_> {
        Lease::new(&self.held, bytes)
    }

    /// The bytes that the search holds.
    pub fn held(&self) -> usize {
        self.held.load(Relaxed)
    }
}
