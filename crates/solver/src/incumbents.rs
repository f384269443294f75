//! The incumbents: the best repairs found so far.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::budget::Budget;
use crate::cutoff::Cutoff;
use crate::problem::Goal;
use crate::score::Score;
use crate::space::{Candidate, Queue, Queued, Region, Space};

/// The best repairs so far, and the cutoff that they set.
#[derive(Clone)]
pub struct Incumbents {
    goal: Goal,
    repairs: BTreeSet<Candidate>,
    /// Shared, so that a thread can take a snapshot without a copy.
    cutoff: Arc<Cutoff>,
    /// The nearest that the cutoff has stood in this pass. Under `minimal` it can recede, when
    /// one new repair displaces several, and what lay beyond may have been pruned by then.
    tightest: Option<Candidate>,
}

impl Incumbents {
    pub fn new(goal: &Goal) -> Self {
        Self { goal: goal.clone(), repairs: BTreeSet::new(), cutoff: Arc::new(Cutoff::new(goal)), tightest: None }
    }

    pub fn cutoff(&self) -> &Arc<Cutoff> {
        &self.cutoff
    }

    pub fn best(&self) -> Option<&Candidate> {
        self.repairs.first()
    }

    /// Takes what it needs from a region in which every candidate is a repair with this score.
    /// False if the budget ran out first.
    pub fn accept(&mut self, region: Region, score: &Score, space: &Space, budget: &Budget) -> bool {
        let queued = |region| Queued::region(region, space, score.clone());
        let mut queue = Queue::from([queued(region)]);
        while let Some(Queued { first, item: region }) = queue.pop() {
            if !self.cutoff.admits(&first) {
                break;
            }
            self.offer(first, space);
            if !self.cutoff.dominates_all(&region, space) {
                queue.extend(region.without_nearest(space).into_iter().map(queued));
            }
            if queue.len() > self.goal.k && budget.halt().is_some() {
                return false;
            }
        }
        true
    }

    /// Takes a candidate that is known to meet the constraint.
    pub fn offer(&mut self, repair: Candidate, space: &Space) {
        if !self.cutoff.admits(&repair)
            || !space.can_write(&repair)
            || self.cutoff.dominates(&repair)
            || self.repairs.contains(&repair)
        {
            return;
        }
        let must_find_all = self.must_find_all();
        let cutoff = Arc::make_mut(&mut self.cutoff);
        if self.goal.minimal {
            self.repairs.retain(|other| !repair.dominates(other));
            cutoff.dominators.retain(|other| !repair.dominates(other));
            cutoff.dominators.push(repair.clone());
        }
        self.repairs.insert(repair);
        cutoff.last = if must_find_all {
            None
        } else if self.goal.minimal {
            // Those past the k-th stay, as a later repair may displace several before them.
            self.repairs.iter().nth(self.goal.k - 1).cloned()
        } else {
            if self.repairs.len() > self.goal.k {
                self.repairs.pop_last();
            }
            debug_assert!(self.repairs.len() <= self.goal.k);
            self.repairs.last().filter(|_| self.repairs.len() == self.goal.k).cloned()
        };
        self.tightest = self.tightest.take().into_iter().chain(cutoff.last.clone()).min();
    }

    /// Whether a repair's dominator may come after it, so that none is safe until all are known.
    fn must_find_all(&self) -> bool {
        self.goal.minimal && !self.goal.objective.respects_dominance()
    }

    /// After a pass over the whole space: whether it pruned something that is now wanted.
    pub fn needs_another_pass(&mut self) -> bool {
        let has_receded = self.tightest != self.cutoff.last;
        self.tightest.clone_from(&self.cutoff.last);
        has_receded
    }

    /// The headline below which every repair is known, if nothing before `unsearched` is left to search.
    pub fn proved(&self, unsearched: Option<&Candidate>) -> f64 {
        let objective = &self.goal.objective;
        self.limit_of_proof(unsearched).map_or(objective.least_score(), |limit| objective.headline(limit))
    }

    /// Shows other threads how far the search has come.
    pub fn publish(&self, unsearched: Option<&Candidate>, budget: &Budget) {
        let headline = |candidate| self.goal.objective.rough_headline(candidate);
        budget.monitor.publish(self.limit_of_proof(unsearched).map_or(0.0, headline), self.best().map(headline));
    }

    fn limit_of_proof<'c>(&'c self, unsearched: Option<&'c Candidate>) -> Option<&'c Candidate> {
        unsearched.into_iter().chain(&self.tightest).min().filter(|_| !self.must_find_all())
    }

    pub fn into_repairs(self) -> Vec<Candidate> {
        self.repairs.into_iter().take(self.goal.k).collect()
    }
}
