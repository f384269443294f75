//! One step of the search: a region is trimmed, bounded and, if that does not decide it, split.

use parking_lot::Mutex;

use super::bounds::Bounds;
use super::branch::Blame;
use super::search::Search;
use crate::incumbents::Incumbents;
use crate::interval::Verdict;
use crate::score::Score;
use crate::space::{Candidate, Queued, Region};
use crate::statistics::BoundCounts;

/// The bounds, in the order in which a region meets them, as the statistics name them.
const BOUNDS: [&str; 3] = ["cutoff", "sure and possible rows", "no undecided rows"];

/// What is left of a region after a visit.
pub enum Outcome {
    /// It was pruned or solved.
    Done,
    Parts(Vec<Queued<Region>>),
    /// It is one candidate, which a margin leaves undecided.
    Doubtful(Candidate),
}

/// One thread's share of a search.
pub struct Visitor<'a> {
    search: Search<'a>,
    pub bounds: Bounds<'a>,
    blame: Blame,
    pub counts: [BoundCounts; 3],
}

impl<'a> Visitor<'a> {
    pub fn new(search: Search<'a>, bounds: Bounds<'a>) -> Self {
        let counts = BOUNDS.map(|name| BoundCounts { name, ..BoundCounts::default() });
        Self { search, bounds, blame: Blame::new(search.space), counts }
    }

    /// A visitor for another thread, which starts from where this one is.
    pub fn fork(&self) -> Self {
        Self::new(self.search, self.bounds.clone())
    }

    /// Gives the incumbents the repairs that it finds.
    pub fn visit(&mut self, Queued { first, item: region }: Queued<Region>, incumbents: &Mutex<Incumbents>) -> Outcome {
        let Search { space, judge, budget, .. } = self.search;
        let [by_cutoff, by_rows, by_result] = &mut self.counts;
        let cutoff = incumbents.lock().cutoff().clone();
        by_cutoff.tried += 1;
        let Some(region) = cutoff.shrink(region, space, first.score.float()) else {
            by_cutoff.pruned += 1;
            return Outcome::Done;
        };

        by_rows.tried += 1;
        budget.count_candidates(1);
        budget.count_reads(self.bounds.move_to(&region));
        let (verdict, score) = self.bounds.assess();
        let least_score = score.least.max(first.score.float());
        let first = first.with_score(least_score);
        if verdict == Verdict::Never || !cutoff.admits(&first) {
            by_rows.pruned += 1;
            return Outcome::Done;
        }
        if verdict == Verdict::Always && score.is_exact {
            by_rows.solved += 1;
            return self.accept(region, score.least.into(), incumbents);
        }

        // Only a tie, or nearly one, is beyond the intervals if every candidate returns the same rows.
        if let Some(returned) = self.bounds.only_result() {
            by_result.tried += 1;
            budget.count_reads(returned.positions.len());
            let Some(score) = judge.score(returned) else {
                by_result.pruned += 1;
                return Outcome::Done;
            };
            by_result.solved += 1;
            return self.accept(region, score, incumbents);
        }
        if region.is_single() {
            return if space.can_write(&first) { Outcome::Doubtful(first) } else { Outcome::Done };
        }
        let parts = match &cutoff.decisive_axes(&region, space, least_score)[..] {
            [] => self.blame.split(region, &self.bounds, space, cutoff.is_tied(&first)),
            axes => region.split_by_change(axes, space),
        };
        Outcome::Parts(parts.into_iter().map(|part| Queued::region(part, space, least_score)).collect())
    }

    /// A region whose repairs there was no time to list is still to be searched.
    fn accept(&self, region: Region, score: Score, incumbents: &Mutex<Incumbents>) -> Outcome {
        let Search { space, budget, .. } = self.search;
        match incumbents.lock().accept(region.clone(), &score, space, budget) {
            true => Outcome::Done,
            false => Outcome::Parts(vec![Queued::region(region, space, score.float())]),
        }
    }
}
