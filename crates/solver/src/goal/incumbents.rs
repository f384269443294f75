//! The incumbents: the best repairs found so far.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::cutoff::Cutoff;
use super::wanted::Goal;
use crate::budget::Budget;
use crate::score::Score;
use crate::space::{Candidate, Heap, Queued, Region, Space};

/// Under `diverse`, and where axes clash, a search first goes through the candidates with one change, and so on
/// up to this many. There are too many sets of three.
const FEW_CHANGES: usize = 2;

/// The best repairs so far, and the cutoff that they set.
pub struct Incumbents {
    goal: Goal,
    repairs: BTreeSet<Candidate>,
    /// Shared, so that a thread can take a snapshot without a copy.
    cutoff: Arc<Cutoff>,
    /// The nearest that the cutoff has stood in this pass. Where repairs have rivals it can recede, when
    /// one new repair displaces several, and what lay beyond may have been pruned by then.
    tightest: Option<Candidate>,
    /// While a search is held to few changes, nothing that it puts off comes before this candidate. With it is the
    /// goal's own limit on changes.
    put_off: Option<(Candidate, usize)>,
}

impl Incumbents {
    pub fn new(goal: &Goal, space: &Space) -> Self {
        let cutoff = Arc::new(Cutoff::new(goal, space));
        Self { goal: goal.clone(), repairs: BTreeSet::new(), cutoff, tightest: None, put_off: None }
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
        let mut queue = Heap::from([queued(region)]);
        while let Some(Queued { first, item: region }) = queue.pop() {
            if !self.cutoff.admits(&first) {
                break;
            }
            if !self.cutoff.rules_out_all(&region, &first, space) {
                self.offer(first, space);
                queue.extend(region.without_nearest(space).into_iter().map(queued));
            }
            if queue.len() > self.goal.k && budget.halt().is_some() {
                return false;
            }
        }
        true
    }

    /// Whether a candidate would be of use, if it met the constraint.
    pub fn wants(&self, candidate: &Candidate) -> bool {
        self.cutoff.admits(candidate) && !self.cutoff.rules_out(candidate) && !self.repairs.contains(candidate)
    }

    /// Takes a candidate that is known to meet the constraint.
    pub fn offer(&mut self, repair: Candidate, space: &Space) {
        if !self.wants(&repair) || !space.can_write(&repair) {
            return;
        }
        let cutoff = Arc::make_mut(&mut self.cutoff);
        if self.goal.frontier {
            cutoff.staircase.add(repair.clone()).iter().for_each(|covered| _ = self.repairs.remove(&**covered));
            self.repairs.insert(repair);
            return;
        }
        let Cutoff { rules, rivals, .. } = cutoff;
        if rules.have_rivals() {
            let is_left_out = rivals.iter().any(|rival| rules.leaves_out(rival, &repair));
            if is_left_out && rivals.iter().any(|rival| rival.repair == repair) {
                return;
            }
            let rival = rules.rival(repair.clone());
            self.repairs.retain(|other| !rules.leaves_out(&rival, other));
            rivals.retain(|other| !rules.covers(&rival, &other.repair, |repair| *repair < other.repair));
            rivals.push(rival);
            self.repairs.extend((!is_left_out).then_some(repair));
        } else {
            self.repairs.insert(repair);
        }
        cutoff.last = if cutoff.rules.have_late_rivals() {
            None
        } else if cutoff.rules.have_rivals() {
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

    /// The limits on changes under which some candidates are searched first. They have the floor `first`.
    ///
    /// That is a primal heuristic. It is quick, and finds the rivals that cover the most, and dear edits that are
    /// repairs alone. Nearest first, those would come late, and a search that ran out of time could not show them.
    pub fn few_changes(&self, first: &Candidate) -> impl Iterator<Item = usize> + use<> {
        let is_worthwhile = self.goal.diverse || self.cutoff.rules.predicates.have_clashes();
        (first.changes() + 1..self.cutoff.rules.max_changes).take(if is_worthwhile { FEW_CHANGES } else { 0 })
    }

    /// Puts off the candidates with more changes, of which none comes before `first`, until [`Self::release`].
    pub fn hold_to(&mut self, changes: usize, first: Candidate) {
        let max_changes = &mut Arc::make_mut(&mut self.cutoff).rules.max_changes;
        self.put_off = Some((first, std::mem::replace(max_changes, changes)));
    }

    pub fn release(&mut self) {
        if let Some((_, max_changes)) = self.put_off.take() {
            Arc::make_mut(&mut self.cutoff).rules.max_changes = max_changes;
        }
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
        let proved = self.limit_of_proof(unsearched).map_or(self.goal.objective.least_score(), headline);
        budget.monitor.publish(proved, self.best().map(headline));
    }

    fn limit_of_proof<'c>(&'c self, unsearched: Option<&'c Candidate>) -> Option<&'c Candidate> {
        let limits = unsearched.into_iter().chain(&self.tightest).chain(self.put_off.iter().map(|(first, _)| first));
        limits.min().filter(|_| !self.cutoff.rules.have_late_rivals())
    }

    pub fn into_repairs(self) -> Vec<Candidate> {
        match self.goal.frontier {
            true => self.repairs.into_iter().rev().collect(),
            false => self.repairs.into_iter().take(self.goal.k).collect(),
        }
    }
}
