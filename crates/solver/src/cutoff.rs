//! The cutoff: which candidates the repairs so far leave worth looking at.

use crate::problem::Goal;
use crate::space::{Axis, Candidate, Extent, Region, Space, cost};

/// A repair is within a `max_distance` that was copied from its printed distance, which is rounded.
const ROUNDING: f64 = 1.0 + 1e-12;

/// The limit beyond which no candidate can enter the answer.
#[derive(Clone, Debug)]
pub struct Cutoff {
    /// The k-th incumbent. Only what comes before it matters.
    pub last: Option<Candidate>,
    max_score: f64,
    max_distance: f64,
    /// Whether only minimal repairs are wanted.
    pub minimal: bool,
    /// Under `minimal`, the repairs that rule out whatever they dominate.
    pub dominators: Vec<Candidate>,
}

impl Cutoff {
    /// The cutoff before any repair is known.
    pub fn new(goal: &Goal) -> Self {
        let limit = goal.max_distance.map_or(f64::INFINITY, |limit| limit * ROUNDING);
        let limits_score = goal.objective.replaces_distance();
        Self {
            last: None,
            max_score: if limits_score { limit } else { f64::INFINITY },
            max_distance: if limits_score { f64::INFINITY } else { limit },
            minimal: goal.minimal,
            dominators: Vec::new(),
        }
    }

    /// Whether a candidate's place in the order is good enough.
    pub fn admits(&self, candidate: &Candidate) -> bool {
        let is_near = match cost::clear_order(candidate.distance, self.max_distance) {
            Some(order) => order.is_lt(),
            None => candidate.distance() <= self.max_distance,
        };
        is_near && candidate.score.float() <= self.max_score && self.last.as_ref().is_none_or(|last| candidate < last)
    }

    /// The greatest float distance that is still of interest at this score: negative if none is.
    #[inline]
    pub fn radius(&self, score: f64) -> f64 {
        match &self.last {
            _ if score > self.max_score => -1.0,
            Some(last) if score > last.score.float() => -1.0,
            Some(last) if score == last.score.float() && last.score.is_float() => cost::ceiling(last.distance),
            _ => cost::ceiling(self.max_distance),
        }
    }

    /// Whether a candidate lies just as far off as the k-th incumbent, or too nearly so to tell.
    pub fn is_tied(&self, candidate: &Candidate) -> bool {
        self.last.as_ref().is_some_and(|last| {
            last.score == candidate.score && cost::clear_order(last.distance, candidate.distance).is_none()
        })
    }

    pub fn dominates(&self, floor: &Candidate) -> bool {
        self.dominators.iter().any(|repair| repair.dominates(floor))
    }

    pub fn dominates_all(&self, region: &Region, space: &Space) -> bool {
        !self.dominators.is_empty() && self.dominates(&region.floor(space))
    }

    /// Trims from each axis what is beyond the cutoff even with every other axis at its nearest.
    /// No score in the region is below `score`. `None` if nothing is left.
    pub fn shrink(&self, mut region: Region, space: &Space, score: f64) -> Option<Region> {
        let mut nearest = region.nearest(space).with_score(score);
        let mut floor = region.floor(space);
        if !self.admits(&nearest) || self.dominates(&floor) {
            return None;
        }
        for (position, axis) in space.axes.iter().enumerate() {
            let kept_nearest = nearest.moves[position].clone();
            let kept_floor = floor.moves[position].clone();
            match (&mut region.extents[position], axis) {
                (Extent::Choices(low, high), Axis::Scalar(scalar)) => {
                    let centre = scalar.origin.clamp(*low, *high);
                    let mut is_wanted = |choice: u32| {
                        nearest.set(position, scalar.moved_to(choice));
                        floor.moves[position] = scalar.moved_to(choice);
                        self.admits(&nearest) && !self.dominates(&floor)
                    };
                    *low = centre - farthest(centre - *low, |steps| is_wanted(centre - steps));
                    *high = centre + farthest(*high - centre, |steps| is_wanted(centre + steps));
                }
                (Extent::Subsets(subsets), Axis::List(list)) if subsets.or_more => {
                    let one_more = subsets.toggled.len() + subsets.more + 1;
                    floor.set(position, list.toggling(subsets.toggled.clone(), one_more));
                    if floor.distance > self.radius(score) || self.dominates(&floor) {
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

/// The most steps, up to `limit`, that are wanted. Zero is, and once one is not, no more are.
fn farthest(limit: u32, mut is_wanted: impl FnMut(u32) -> bool) -> u32 {
    if limit == 0 || is_wanted(limit) {
        return limit;
    }
    let mut good: u32 = 0;
    let mut bad = limit;
    while bad - good > 1 {
        let middle = good.midpoint(bad);
        if is_wanted(middle) { good = middle } else { bad = middle }
    }
    good
}
