//! The cutoff: which candidates the repairs so far leave worth looking at.

use super::rules::{Rival, Rules};
use super::staircase::Staircase;
use super::wanted::Goal;
use crate::space::{Axis, Candidate, Extent, Region, Space, cost};

/// A repair is within a `max_distance` that was copied from its printed distance, which is rounded.
const ROUNDING: f64 = 1.0 + 1e-12;

/// The limit beyond which no candidate can enter the answer.
///
/// It has two tests. What it does not [admit](Self::admits) comes too late or lies too far off. What it
/// [rules out](Self::rules_out) changes too much. A later candidate may still be wanted, unless the first
/// [ends the search](Self::ends_at).
#[derive(Clone, Debug)]
pub struct Cutoff {
    /// The k-th incumbent. Only what comes before it matters.
    pub last: Option<Candidate>,
    max_score: f64,
    max_distance: f64,
    /// Whether a later candidate may be nearer.
    ignores_nearness: bool,
    pub rules: Rules,
    /// The repairs that rule out whatever they cover. None covers another.
    pub rivals: Vec<Rival>,
    /// Empty unless the goal is a frontier.
    pub staircase: Staircase,
}

impl Cutoff {
    /// The cutoff before any repair is known.
    pub fn new(goal: &Goal, space: &Space) -> Self {
        let limit = goal.max_distance.map_or(f64::INFINITY, |limit| limit * ROUNDING);
        let limits_score = goal.objective.replaces_distance();
        Self {
            last: None,
            max_score: if limits_score { limit } else { f64::INFINITY },
            max_distance: if limits_score { f64::INFINITY } else { limit },
            ignores_nearness: goal.objective.ignores_nearness(),
            rules: Rules::new(goal, space),
            rivals: Vec::new(),
            staircase: Staircase::default(),
        }
    }

    /// Whether a candidate's place in the order is good enough.
    pub fn admits(&self, candidate: &Candidate) -> bool {
        let is_near = match cost::clear_order(candidate.distance, self.max_distance) {
            Some(order) => order.is_lt(),
            None => candidate.distance() <= self.max_distance,
        };
        is_near && !self.is_too_late(candidate)
    }

    /// Whether it admits neither a candidate nor any that follows it.
    pub fn ends_at(&self, candidate: &Candidate) -> bool {
        if self.ignores_nearness { self.is_too_late(candidate) } else { !self.admits(candidate) }
    }

    fn is_too_late(&self, candidate: &Candidate) -> bool {
        candidate.score.float() > self.max_score || self.last.as_ref().is_some_and(|last| candidate >= last)
    }

    /// The greatest float distance that is still of interest at this score: negative if none is.
    #[inline]
    pub fn radius(&self, score: f64) -> f64 {
        if score > self.max_score {
            return -1.0;
        }
        let before_last =
            self.last.as_ref().map_or_else(|| self.staircase.radius(score), |last| radius_before(last, score));
        if before_last.is_finite() { before_last } else { cost::ceiling(self.max_distance) }
    }

    /// The same for the candidates with this floor, of which rivals may leave fewer.
    pub fn radius_above(&self, floor: &Candidate, score: f64) -> f64 {
        self.covering_all_later(floor).map(|repair| radius_before(repair, score)).fold(self.radius(score), f64::min)
    }

    /// The repairs that a candidate with this floor must come before, or be covered.
    pub fn covering_all_later<'c>(&'c self, floor: &Candidate) -> impl Iterator<Item = &'c Candidate> {
        let rivals = if self.rules.diverse { &self.rivals[..] } else { &[] };
        rivals.iter().filter(|rival| self.rules.covers_all_later(rival, floor)).map(|rival| &rival.repair)
    }

    /// Whether a candidate lies just as far off as a repair that it must come before, or too nearly so to tell.
    pub fn is_tied(&self, candidate: &Candidate) -> bool {
        self.last.iter().chain(self.covering_all_later(candidate)).any(|repair| {
            repair.score == candidate.score && cost::clear_order(repair.distance, candidate.distance).is_none()
        })
    }

    /// Whether the rules leave none of some candidates, which have this floor and do not come before `first`.
    #[inline]
    fn rules_out_above(&self, floor: &Candidate, first: &Candidate) -> bool {
        self.rules.forbid(floor)
            || self.staircase.covers(first)
            || self.rivals.iter().any(|rival| self.rules.covers(rival, floor, |repair| repair < first))
    }

    /// Whether a candidate is forbidden, or a rival covers it.
    pub fn rules_out(&self, candidate: &Candidate) -> bool {
        self.rules_out_above(candidate, candidate)
    }

    /// The same for all of a region, in which nothing comes before `first`.
    pub fn rules_out_all(&self, region: &Region, first: &Candidate, space: &Space) -> bool {
        (self.rules.forbid_any() || !self.rivals.is_empty() || !self.staircase.is_empty())
            && self.rules_out_above(&region.floor(space), first)
    }

    /// Axes that may stay or change in a region, where the rules turn on which they do. Bounds see nothing of the
    /// rules, so they are loose until that is settled. They are all the open edits of one predicate, or none.
    /// No score in the region is below `score`.
    pub fn decisive_axes(&self, region: &Region, space: &Space, score: f64) -> Vec<usize> {
        let Rules { predicates, max_changes, diverse, .. } = &self.rules;
        if !self.rules.forbid_any() && !diverse {
            return Vec::new();
        }
        let nearest = region.nearest(space).with_score(score);
        let costs: Vec<Option<f64>> =
            region.extents.iter().zip(&space.axes).map(|(extent, axis)| extent.cost_of_change(axis)).collect();
        let is_open = |axis: usize| costs[axis].is_some();
        // To split off the dearest change puts the most candidates far back in the queue.
        let dearest = |axes: &mut dyn Iterator<Item = usize>| {
            axes.filter_map(|axis| Some((axis, costs[axis]?))).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(axis, _)| axis)
        };
        let may_change = |predicate: usize| {
            predicates.axes(predicate).iter().any(|&axis| is_open(axis) || nearest.moves[axis].is_change())
        };
        let by_count = || {
            let may_exceed = (0..predicates.count()).filter(|&predicate| may_change(predicate)).count() > *max_changes;
            dearest(&mut (0..costs.len()).filter(|_| may_exceed))
        };
        let by_rival = || {
            // Until a region lies past a rival, all of it is wanted whatever it changes.
            let threatens = |rival: &&Rival| {
                *diverse && rival.changed.iter().all(|&predicate| may_change(predicate)) && rival.repair < nearest
            };
            let changed = self.rivals.iter().filter(threatens).flat_map(|rival| &rival.changed);
            dearest(&mut changed.flat_map(|&predicate| predicates.axes(predicate)).copied())
        };
        let decisive = dearest(&mut predicates.clashing(is_open)).or_else(by_count).or_else(by_rival);
        let edits = decisive.map_or(&[][..], |axis| predicates.axes(predicates.of_axis(axis)));
        edits.iter().copied().filter(|&axis| is_open(axis)).collect()
    }

    /// Trims from each axis what is beyond the cutoff even with every other axis at its nearest.
    /// No score in the region is below `score`. `None` if nothing is left.
    pub fn shrink(&self, mut region: Region, space: &Space, score: f64) -> Option<Region> {
        let mut nearest = region.nearest(space).with_score(score);
        let mut floor = region.floor(space);
        if !self.admits(&nearest) || self.rules_out_above(&floor, &nearest) {
            return None;
        }
        for (position, axis) in space.axes.iter().enumerate() {
            if region.extents[position].is_single() {
                continue;
            }
            let kept_nearest = nearest.moves[position].clone();
            let kept_floor = floor.moves[position].clone();
            match (&mut region.extents[position], axis) {
                (Extent::Choices(low, high), Axis::Scalar(scalar)) => {
                    let centre = scalar.origin.clamp(*low, *high);
                    let mut is_wanted = |choice: u32| {
                        nearest.set(position, scalar.moved_to(choice));
                        floor.moves[position] = scalar.moved_to(choice);
                        self.admits(&nearest) && !self.rules_out_above(&floor, &nearest)
                    };
                    *low = centre - farthest(centre - *low, |steps| is_wanted(centre - steps));
                    *high = centre + farthest(*high - centre, |steps| is_wanted(centre + steps));
                }
                (Extent::Subsets(subsets), Axis::List(list)) if subsets.or_more => {
                    let one_more = subsets.toggled.len() + subsets.more + 1;
                    floor.set(position, list.toggling(subsets.toggled.clone(), one_more));
                    // Of the forms with so many toggles, none comes before one that names no value.
                    nearest.set(position, list.toggling(Vec::new(), one_more));
                    if floor.distance > self.radius(score) || self.rules_out_above(&floor, &nearest) {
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

/// The greatest float distance at which a candidate with this score may come before a repair.
#[inline]
pub fn radius_before(repair: &Candidate, score: f64) -> f64 {
    if score > repair.score.float() {
        -1.0
    } else if score == repair.score.float() && repair.score.is_float() {
        cost::ceiling(repair.distance)
    } else {
        f64::INFINITY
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
