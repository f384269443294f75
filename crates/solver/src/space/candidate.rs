//! A candidate query, its distance, and its place in the answer.

use std::cmp::Ordering;
use std::sync::{Arc, OnceLock};

use super::cost;
use super::cost::Tariff;
use crate::constraint::Exact;
use crate::score::Score;

/// What one predicate becomes. The derived order breaks ties between moves of equal cost.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pick {
    /// Another constant, or the same.
    Choice {
        /// How many choices it is from the user's own.
        steps: u32,
        /// Its position on its axis.
        choice: u32,
    },
    /// The ranks that are added to a list or removed from it, ascending.
    Toggles(Vec<u32>),
}

/// What one predicate becomes, and at what cost.
#[derive(Clone, Debug)]
pub struct Move {
    /// Within [`cost::COST_ERROR`] of the exact cost.
    pub cost: f64,
    /// What its axis's [`Tariff`] prices.
    pub(super) units: u32,
    /// The new form.
    pub pick: Pick,
}

impl Move {
    /// Whether the form differs from the user's.
    #[inline]
    pub fn is_change(&self) -> bool {
        match &self.pick {
            Pick::Choice { steps, .. } => *steps > 0,
            // A region's floor pays for toggles that it cannot name yet.
            Pick::Toggles(_) => self.units > 0,
        }
    }

    /// The ranks that it toggles: none, unless its axis is a list.
    pub fn toggles(&self) -> &[u32] {
        match &self.pick {
            Pick::Choice { .. } => &[],
            Pick::Toggles(toggles) => toggles,
        }
    }

    /// Whether it toggles only ranks that `other` toggles too.
    pub(super) fn toggles_within(&self, other: &Self) -> bool {
        self.toggles().iter().all(|rank| other.toggles().binary_search(rank).is_ok())
    }
}

/// A query in the space, ordered as the answer is: by score, distance, each cost, and each pick.
///
/// Every part of the order grows with each move, so the candidate that takes a region's least move
/// on each axis comes before all others in it. That lets a search prune among ties too.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// What the objective ranks it by, ahead of its distance.
    pub(crate) score: Score,
    /// The sum of the costs, within [`cost::COST_ERROR`].
    pub(crate) distance: f64,
    /// One for each axis.
    pub moves: Vec<Move>,
    tariffs: Arc<[Tariff]>,
    /// The exact distance, once a near tie has needed it.
    exact: OnceLock<Arc<Exact>>,
}

impl Candidate {
    pub(super) fn new(moves: Vec<Move>, tariffs: Arc<[Tariff]>) -> Self {
        debug_assert_eq!(moves.len(), tariffs.len());
        let mut candidate = Self { score: Score::default(), distance: 0.0, moves, tariffs, exact: OnceLock::new() };
        candidate.add_up();
        candidate
    }

    /// The float that is nearest to its exact distance.
    pub fn distance(&self) -> f64 {
        cost::nearest_float(self.exact_distance())
    }

    /// The greatest float that is not above its score.
    pub fn score(&self) -> f64 {
        self.score.float()
    }

    /// The float that is nearest to the exact cost of one move.
    pub fn cost(&self, axis: usize) -> f64 {
        cost::nearest_float(&self.exact_cost(axis))
    }

    /// How many axes it changes.
    pub(crate) fn changes(&self) -> usize {
        self.moves.iter().filter(|change| change.is_change()).count()
    }

    pub(crate) fn with_score(self, score: impl Into<Score>) -> Self {
        Self { score: score.into(), ..self }
    }

    pub(crate) fn set(&mut self, axis: usize, change: Move) {
        self.moves[axis] = change;
        self.add_up();
    }

    /// Makes it a bound on candidates whose float distances are all at least `least`.
    pub(crate) fn raise_distance(&mut self, least: f64) {
        let raised = cost::floor(least);
        if raised > cost::ceiling(self.distance) {
            self.distance = raised;
            self.exact = Arc::new(Exact::from_float(raised).unwrap_or_default()).into();
        }
    }

    fn add_up(&mut self) {
        self.distance = self.moves.iter().fold(0.0, |sum, change| sum + change.cost);
        self.exact.take();
    }

    fn exact_cost(&self, axis: usize) -> Exact {
        self.tariffs[axis].price(self.moves[axis].units)
    }

    pub(crate) fn exact_distance(&self) -> &Exact {
        self.exact.get_or_init(|| {
            let changed =
                (0..self.moves.len()).filter(|&axis| self.moves[axis].cost > 0.0 || self.moves[axis].is_change());
            Arc::new(changed.map(|axis| self.exact_cost(axis)).reduce(|sum, cost| sum + cost).unwrap_or_default())
        })
    }

    pub(crate) fn compare_distance(&self, other: &Self) -> Ordering {
        cost::clear_order(self.distance, other.distance).unwrap_or_else(|| {
            let is_alike = self.distance == other.distance
                && self.moves.iter().zip(&other.moves).all(|(ours, theirs)| ours.units == theirs.units);
            if is_alike { Ordering::Equal } else { self.exact_distance().cmp(other.exact_distance()) }
        })
    }

    #[inline]
    pub(super) fn compare_cost(&self, other: &Self, axis: usize) -> Ordering {
        let ours = &self.moves[axis];
        let theirs = &other.moves[axis];
        if ours.units == theirs.units {
            return Ordering::Equal;
        }
        cost::clear_order(ours.cost, theirs.cost).unwrap_or_else(|| self.exact_cost(axis).cmp(&other.exact_cost(axis)))
    }

    /// Compares its cost on one axis with that of `other` on another.
    pub(super) fn compare_edits(&self, ours: usize, other: &Self, theirs: usize) -> Ordering {
        cost::clear_order(self.moves[ours].cost, other.moves[theirs].cost)
            .unwrap_or_else(|| self.exact_cost(ours).cmp(&other.exact_cost(theirs)))
    }

    /// Whether it toggles only values that `other` toggles too.
    pub(super) fn toggles_within(&self, other: &Self) -> bool {
        self.moves.iter().zip(&other.moves).all(|(ours, theirs)| ours.toggles_within(theirs))
    }

    /// Whether it changes no axis more than `other` does, and at least one less.
    pub fn dominates(&self, other: &Self) -> bool {
        let orders = || (0..self.moves.len()).map(|axis| self.compare_cost(other, axis));
        orders().all(Ordering::is_le) && orders().any(Ordering::is_lt) && self.toggles_within(other)
    }
}

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_cost = (0..self.moves.len()).map(|axis| self.compare_cost(other, axis));
        let by_pick = self.moves.iter().zip(&other.moves).map(|(ours, theirs)| ours.pick.cmp(&theirs.pick));
        (self.score.partial_cmp(&other.score).unwrap_or(Ordering::Equal))
            .then_with(|| self.compare_distance(other))
            .then_with(|| by_cost.chain(by_pick).find(|order| order.is_ne()).unwrap_or(Ordering::Equal))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}
