//! The repairs found so far, and which candidates they leave worth looking at.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::budget::Budget;
use super::cost;
use super::problem::Goal;
use super::region::{Extent, Queue, Queued, Region};
use super::score::Score;
use super::space::{Axis, Candidate, Space};

/// A repair is within a `max_distance` that was copied from its printed distance, which is rounded.
const ROUNDING: f64 = 1.0 + 1e-12;

/// Which candidates could still enter the answer.
#[derive(Clone, Debug)]
pub struct Cutoff {
    /// The k-th repair. Only what comes before it matters.
    last: Option<Candidate>,
    max_penalty: f64,
    max_distance: f64,
    pub minimal: bool,
    /// Under `minimal`, the repairs that rule out whatever they dominate.
    pub dominators: Vec<Candidate>,
}

impl Cutoff {
    /// Whether a candidate's place in the order is good enough.
    pub fn reaches(&self, candidate: &Candidate) -> bool {
        let is_near = match cost::clear_order(candidate.distance, self.max_distance) {
            Some(order) => order.is_lt(),
            None => candidate.distance() <= self.max_distance,
        };
        candidate.penalty.float() <= self.max_penalty
            && is_near
            && self.last.as_ref().is_none_or(|last| candidate < last)
    }

    /// The greatest float distance still of interest at this penalty: negative if none is.
    #[inline]
    pub fn radius(&self, penalty: f64) -> f64 {
        match &self.last {
            _ if penalty > self.max_penalty => -1.0,
            Some(last) if penalty > last.penalty.float() => -1.0,
            Some(last) if penalty == last.penalty.float() && last.penalty.is_float() => cost::ceiling(last.distance),
            _ => cost::ceiling(self.max_distance),
        }
    }

    /// Whether a candidate lies just as far off as the k-th repair, or too nearly so to tell.
    pub fn is_tied(&self, candidate: &Candidate) -> bool {
        self.last.as_ref().is_some_and(|last| {
            last.penalty == candidate.penalty && cost::clear_order(last.distance, candidate.distance).is_none()
        })
    }

    pub fn dominates(&self, floor: &Candidate) -> bool {
        self.dominators.iter().any(|repair| repair.dominates(floor))
    }

    pub fn dominates_all(&self, region: &Region, space: &Space) -> bool {
        !self.dominators.is_empty() && self.dominates(&region.floor(space))
    }

    /// Trims from each axis what is out of reach even with every other at its nearest.
    /// `penalty` is a lower bound over the region.
    pub fn shrink(&self, mut region: Region, space: &Space, penalty: f64) -> Option<Region> {
        let mut nearest = region.nearest(space).with_penalty(penalty);
        let mut floor = region.floor(space);
        if !self.reaches(&nearest) || self.dominates(&floor) {
            return None;
        }
        for (position, axis) in space.axes.iter().enumerate() {
            let (kept_nearest, kept_floor) = (nearest.moves[position].clone(), floor.moves[position].clone());
            match (&mut region.extents[position], axis) {
                (Extent::Choices(low, high), Axis::Scalar(scalar)) => {
                    let centre = scalar.origin.clamp(*low, *high);
                    let mut wanted = |choice: u32| {
                        nearest.set(position, scalar.moved_to(choice));
                        floor.moves[position] = scalar.moved_to(choice);
                        self.reaches(&nearest) && !self.dominates(&floor)
                    };
                    *low = centre - farthest(centre - *low, |steps| wanted(centre - steps));
                    *high = centre + farthest(*high - centre, |steps| wanted(centre + steps));
                }
                (Extent::Subsets(subsets), Axis::List(list)) if subsets.or_more => {
                    let one_more = subsets.toggled.len() + subsets.more + 1;
                    floor.set(position, list.toggling(subsets.toggled.clone(), one_more));
                    if floor.distance > self.radius(penalty) || self.dominates(&floor) {
                        let [fewest, _] = subsets.split();
                        *subsets = fewest?;
                    }
                }
                _ => {}
            }
            nearest.set(position, kept_nearest);
            floor.set(position, kept_floor);
        }
        Some(region)
    }
}

/// The most steps, up to `limit`, that are `wanted`. Zero is, and once one is not, no more are.
fn farthest(limit: u32, mut wanted: impl FnMut(u32) -> bool) -> u32 {
    if limit == 0 || wanted(limit) {
        return limit;
    }
    let (mut good, mut bad) = (0, limit);
    while bad - good > 1 {
        let middle = good.midpoint(bad);
        if wanted(middle) { good = middle } else { bad = middle }
    }
    good
}

pub struct Incumbents<'a> {
    space: &'a Space,
    goal: &'a Goal,
    found: BTreeSet<Candidate>,
    cutoff: Arc<Cutoff>,
    /// The nearest that the cutoff has stood in this pass. Under `minimal` it can recede, when
    /// one new repair displaces several, and what lay beyond may have been pruned by then.
    tightest: Option<Candidate>,
}

impl<'a> Incumbents<'a> {
    pub fn new(space: &'a Space, goal: &'a Goal) -> Self {
        let limit = goal.max_distance.map_or(f64::INFINITY, |limit| limit * ROUNDING);
        let (max_penalty, max_distance) = if goal.jaccard { (limit, f64::INFINITY) } else { (f64::INFINITY, limit) };
        let minimal = goal.minimal;
        let cutoff = Cutoff { last: None, max_penalty, max_distance, minimal, dominators: Vec::new() };
        Self { space, goal, found: BTreeSet::new(), cutoff: Arc::new(cutoff), tightest: None }
    }

    pub fn cutoff(&self) -> &Arc<Cutoff> {
        &self.cutoff
    }

    /// Takes what it needs from a region in which every candidate is a repair with this
    /// penalty. False if the budget halted it first.
    pub fn accept(&mut self, region: Region, penalty: &Score, budget: &Budget) -> bool {
        let mut queue = Queue::from([Queued::region(region, self.space, penalty.clone())]);
        while let Some(Queued { first, item: region }) = queue.pop() {
            if !self.cutoff.reaches(&first) {
                break;
            }
            self.offer(first);
            if !self.cutoff.dominates_all(&region, self.space) {
                let rest = region.without_nearest(self.space).into_iter();
                queue.extend(rest.map(|part| Queued::region(part, self.space, penalty.clone())));
            }
            if queue.len() > self.goal.k && budget.halt().is_some() {
                return false;
            }
        }
        true
    }

    /// Takes a candidate that is known to meet the constraint.
    pub fn offer(&mut self, repair: Candidate) {
        if !self.cutoff.reaches(&repair)
            || !self.space.can_write(&repair)
            || self.cutoff.dominates(&repair)
            || self.found.contains(&repair)
        {
            return;
        }
        let cutoff = Arc::make_mut(&mut self.cutoff);
        if self.goal.minimal {
            self.found.retain(|other| !repair.dominates(other));
            cutoff.dominators.retain(|other| !repair.dominates(other));
            cutoff.dominators.push(repair.clone());
        }
        self.found.insert(repair);
        cutoff.last = match (self.goal.minimal, self.goal.jaccard) {
            // A repair's dominator may come after it, so every minimal repair must be found.
            (true, true) => None,
            (true, false) => self.found.iter().nth(self.goal.k - 1).cloned(),
            (false, _) => {
                if self.found.len() > self.goal.k {
                    self.found.pop_last();
                }
                self.found.last().filter(|_| self.found.len() == self.goal.k).cloned()
            }
        };
        self.tightest = self.tightest.take().into_iter().chain(cutoff.last.clone()).min();
    }

    /// After a pass over the whole space: whether it pruned something that is now wanted.
    pub fn needs_another_pass(&mut self) -> bool {
        let receded = self.tightest != self.cutoff.last;
        self.tightest.clone_from(&self.cutoff.last);
        receded
    }

    /// The distance below which every repair is in the list, if nothing nearer than `unsearched`
    /// is left to search.
    pub fn proved(&self, unsearched: Option<&Candidate>) -> f64 {
        self.limit_of_proof(unsearched).map_or(0.0, |limit| self.goal.distance(limit))
    }

    fn limit_of_proof<'c>(&'c self, unsearched: Option<&'c Candidate>) -> Option<&'c Candidate> {
        unsearched.into_iter().chain(&self.tightest).min().filter(|_| !(self.goal.minimal && self.goal.jaccard))
    }

    pub fn publish(&self, unsearched: Option<&Candidate>, budget: &Budget) {
        // Progress is shown often, and needs no exact arithmetic.
        let roughly =
            |candidate: &Candidate| if self.goal.jaccard { candidate.penalty.float() } else { candidate.distance };
        budget.monitor.publish(self.limit_of_proof(unsearched).map_or(0.0, roughly), self.found.first().map(roughly));
    }

    pub fn leader(&self) -> Option<&Candidate> {
        self.found.first()
    }

    pub fn into_repairs(self) -> Vec<Candidate> {
        self.found.into_iter().take(self.goal.k).collect()
    }
}
