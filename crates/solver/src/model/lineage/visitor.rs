//! One step of the search: a region is trimmed, bounded and, if that does not decide it, split.

use super::bounds::Bounds;
use super::branch::Blame;
use crate::lineage::Judge;
use crate::model::relaxation::Assessment;
use crate::search::{BoundCounts, Outcome, Remainder, Search};
use crate::space::{Queued, Region};

/// One thread's bounds, which it moves from region to region.
pub struct LineageVisitor<'a> {
    judge: &'a Judge<'a>,
    search: &'a Search<'a>,
    pub bounds: Bounds<'a>,
    blame: Blame,
    by_cutoff: BoundCounts,
    by_rows: BoundCounts,
    by_result: BoundCounts,
}

impl<'a> LineageVisitor<'a> {
    pub fn new(judge: &'a Judge<'a>, search: &'a Search<'a>, bounds: Bounds<'a>) -> Self {
        Self {
            judge,
            search,
            bounds,
            blame: Blame::new(search.space),
            by_cutoff: BoundCounts::of("cutoff"),
            by_rows: BoundCounts::of("sure and possible rows"),
            by_result: BoundCounts::of("no undecided rows"),
        }
    }

    /// What its rows say of a region. `None` if it holds no repair.
    pub fn assess(&mut self, region: &Region) -> Option<Assessment> {
        self.search.budget.count_candidates(1);
        self.search.budget.count_reads(self.bounds.move_to(region));
        self.bounds.assess()
    }

    /// Gives the search the repairs that it finds.
    pub fn visit(&mut self, Queued { first, item: region }: Queued<Region>) -> Remainder<Region> {
        let search = self.search;
        let space = search.space;
        let cutoff = search.cutoff();
        let Some(region) = cutoff.shrink(region, space, first.score.float()) else {
            return decided(&mut self.by_cutoff, Outcome::Pruned);
        };
        self.by_cutoff.record(Outcome::Open);

        let Some(assessment) = self.assess(&region) else { return decided(&mut self.by_rows, Outcome::Pruned) };
        let least_score = assessment.score.least.max(first.score.float());
        let first = first.with_score(least_score);
        if !cutoff.admits(&first) {
            return decided(&mut self.by_rows, Outcome::Pruned);
        }
        if assessment.is_solved() {
            search.accept(region, assessment.score.least.into());
            return decided(&mut self.by_rows, Outcome::Solved);
        }
        self.by_rows.record(Outcome::Open);

        // Only a tie, or nearly one, is beyond the intervals if every candidate returns the same rows.
        if let Some(returned) = self.bounds.only_result() {
            search.budget.count_reads(returned.positions.len());
            let Some(score) = self.judge.score(returned) else { return decided(&mut self.by_result, Outcome::Pruned) };
            search.accept(region, score);
            return decided(&mut self.by_result, Outcome::Solved);
        }
        if region.is_single() {
            return if space.can_write(&first) { Remainder::Doubtful(first) } else { Remainder::Parts(Vec::new()) };
        }
        let parts = match &cutoff.decisive_axes(&region, space, least_score)[..] {
            [] => self.blame.split(region, &self.bounds, space, cutoff.is_tied(&first)),
            axes => region.split_by_change(axes, space),
        };
        Remainder::Parts(parts.into_iter().map(|part| Queued::region(part, space, least_score)).collect())
    }

    /// What each bound has achieved, in the order in which a region meets them.
    pub fn counts(&self) -> [BoundCounts; 3] {
        [self.by_cutoff, self.by_rows, self.by_result]
    }

    /// How many of its visits have read the rows.
    pub fn bounded(&self) -> u64 {
        self.by_rows.tried
    }

    /// How many have found repairs.
    pub fn solved(&self) -> u64 {
        self.by_rows.solved + self.by_result.solved
    }
}

/// Nothing is left of a region that a bound has pruned or solved.
fn decided(bound: &mut BoundCounts, outcome: Outcome) -> Remainder<Region> {
    bound.record(outcome);
    Remainder::Parts(Vec::new())
}
