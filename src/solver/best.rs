//! The repairs found so far, and which candidates they leave worth looking at.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::problem::Goal;
use super::region::{Queue, Queued, Region, Span};
use super::space::{Axis, Candidate, Space};
use super::watch::Watch;

/// A distance is a sum of rounded costs, and 0.1 + 0.2 must be within a `max_distance` of 0.3.
const ROUNDING: f64 = 1.0 + 1e-12;

/// Which candidates could still enter the answer.
#[derive(Clone, Debug)]
pub struct Horizon {
    /// The k-th repair. Only what comes before it matters.
    last: Option<Candidate>,
    max_penalty: f64,
    max_distance: f64,
    pub minimal: bool,
    /// Under `minimal`, the repairs that rule out whatever they dominate.
    pub dominators: Vec<Candidate>,
}

impl Horizon {
    /// Whether a candidate's place in the order is good enough.
    pub fn reaches(&self, candidate: &Candidate) -> bool {
        candidate.penalty <= self.max_penalty
            && candidate.distance <= self.max_distance
            && self.last.as_ref().is_none_or(|last| candidate < last)
    }

    /// The greatest distance still of interest at this penalty: negative if none is.
    #[inline]
    pub fn radius(&self, penalty: f64) -> f64 {
        match &self.last {
            _ if penalty > self.max_penalty => -1.0,
            Some(last) if penalty > last.penalty => -1.0,
            Some(last) if penalty == last.penalty => last.distance,
            _ => self.max_distance,
        }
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
        let mut nearest = Candidate { penalty, ..region.nearest(space) };
        let mut floor = region.floor(space);
        if !self.reaches(&nearest) || self.dominates(&floor) {
            return None;
        }
        for (position, axis) in space.axes.iter().enumerate() {
            let (kept_nearest, kept_floor) = (nearest.moves[position].clone(), floor.moves[position].clone());
            match (&mut region.spans[position], axis) {
                (Span::Choices(low, high), Axis::Scalar(scalar)) => {
                    let centre = scalar.origin.clamp(*low, *high);
                    let mut wanted = |choice: u32| {
                        nearest.set(position, scalar.moved_to(choice));
                        floor.moves[position] = scalar.moved_to(choice);
                        self.reaches(&nearest) && !self.dominates(&floor)
                    };
                    *low = centre - farthest(centre - *low, |steps| wanted(centre - steps));
                    *high = centre + farthest(*high - centre, |steps| wanted(centre + steps));
                }
                (Span::Subsets(subsets), Axis::List(list)) if subsets.or_more => {
                    let mut grown = kept_floor.clone();
                    grown.cost = list.cost_of(subsets.toggled.len() + subsets.more + 1);
                    floor.set(position, grown);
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

pub struct Best<'a> {
    space: &'a Space,
    goal: &'a Goal,
    found: BTreeSet<Candidate>,
    horizon: Arc<Horizon>,
    /// The nearest that the horizon has stood in this pass. Under `minimal` it can recede, when
    /// one new repair displaces several, and what lay beyond may have been pruned by then.
    tightest: Option<Candidate>,
}

impl<'a> Best<'a> {
    pub fn new(space: &'a Space, goal: &'a Goal) -> Self {
        let limit = goal.max_distance.map_or(f64::INFINITY, |limit| limit * ROUNDING);
        let (max_penalty, max_distance) = if goal.jaccard { (limit, f64::INFINITY) } else { (f64::INFINITY, limit) };
        let minimal = goal.minimal;
        let horizon = Horizon { last: None, max_penalty, max_distance, minimal, dominators: Vec::new() };
        Self { space, goal, found: BTreeSet::new(), horizon: Arc::new(horizon), tightest: None }
    }

    pub fn horizon(&self) -> &Arc<Horizon> {
        &self.horizon
    }

    /// Takes what it needs from a region in which every candidate is a repair with this
    /// penalty. False if the watch halted it first.
    pub fn accept(&mut self, region: Region, penalty: f64, watch: &Watch) -> bool {
        let mut queue = Queue::from([Queued::region(region, self.space, penalty)]);
        while let Some(Queued { first, item: region }) = queue.pop() {
            if !self.horizon.reaches(&first) {
                break;
            }
            self.offer(first);
            if !self.horizon.dominates_all(&region, self.space) {
                let rest = region.without_nearest(self.space).into_iter();
                queue.extend(rest.map(|part| Queued::region(part, self.space, penalty)));
            }
            if queue.len() > self.goal.k && watch.halt().is_some() {
                return false;
            }
        }
        true
    }

    /// Takes a candidate that is known to meet the constraint.
    pub fn offer(&mut self, repair: Candidate) {
        if !self.horizon.reaches(&repair)
            || !self.space.can_write(&repair)
            || self.horizon.dominates(&repair)
            || self.found.contains(&repair)
        {
            return;
        }
        let horizon = Arc::make_mut(&mut self.horizon);
        if self.goal.minimal {
            self.found.retain(|other| !repair.dominates(other));
            horizon.dominators.retain(|other| !repair.dominates(other));
            horizon.dominators.push(repair.clone());
        }
        self.found.insert(repair);
        horizon.last = match (self.goal.minimal, self.goal.jaccard) {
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
        self.tightest = self.tightest.take().into_iter().chain(horizon.last.clone()).min();
    }

    /// After a pass over the whole space: whether it pruned something that is now wanted.
    pub fn needs_another_pass(&mut self) -> bool {
        let receded = self.tightest != self.horizon.last;
        self.tightest.clone_from(&self.horizon.last);
        receded
    }

    /// The distance below which every repair is in the list, if nothing nearer than `unsearched`
    /// is left to search.
    pub fn proved(&self, unsearched: Option<&Candidate>) -> f64 {
        if self.goal.minimal && self.goal.jaccard {
            return 0.0;
        }
        let limits = unsearched.into_iter().chain(&self.tightest);
        limits.map(|limit| self.goal.distance(limit)).reduce(f64::min).unwrap_or(0.0)
    }

    pub fn publish(&self, unsearched: Option<&Candidate>, watch: &Watch) {
        let nearest = self.found.first().map(|repair| self.goal.distance(repair));
        watch.monitor.publish(self.proved(unsearched), nearest);
    }

    pub fn leader(&self) -> Option<&Candidate> {
        self.found.first()
    }

    pub fn into_repairs(self) -> Vec<Candidate> {
        self.found.into_iter().take(self.goal.k).collect()
    }
}
