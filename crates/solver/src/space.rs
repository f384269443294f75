//! The candidate queries: one axis for each predicate, their distance, and the order of ties.

use std::cmp::Ordering;
use std::sync::{Arc, OnceLock};

use super::constraint::Exact;
use super::cost::{self, Tariff};
use super::index::Ranks;
use super::score::Score;

/// How a predicate tests a rank against its cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RankTest {
    AtLeast,
    Below,
    Equal,
    NotEqual,
}

/// A predicate with one constant.
#[derive(Clone, Debug)]
pub struct Scalar {
    pub column: usize,
    pub test: RankTest,
    /// Each choice's rank, ascending.
    pub cuts: Vec<u32>,
    /// Each choice's weighted distance: 0 at `origin`, and never falling away from it.
    pub costs: Vec<f64>,
    /// The same, exactly.
    pub tariff: Tariff,
    /// The user's own choice.
    pub origin: u32,
    /// Whether the user's constant equals no value. Its cut is then that of the next value.
    pub origin_absent: bool,
}

impl Scalar {
    /// The ranks that a choice's comparison matches, before any negation.
    pub(super) fn matched(&self, choice: u32) -> (u32, u32) {
        let cut = self.cuts[choice as usize];
        match self.test {
            RankTest::AtLeast => (cut, u32::MAX),
            RankTest::Below => (0, cut),
            _ if self.origin_absent && choice == self.origin => (cut, cut),
            RankTest::Equal | RankTest::NotEqual => (cut, cut + 1),
        }
    }

    /// The ranks that pass every choice in `low..=high`, and those that pass some.
    pub(super) fn bracket(&self, low: u32, high: u32) -> (Ranks, Ranks) {
        let (first, last) = (self.matched(low), self.matched(high));
        match self.test {
            RankTest::NotEqual => (Ranks::outside(first.0, last.1), Ranks::outside(last.0, first.1)),
            _ => (Ranks::between(last.0, first.1), Ranks::between(first.0, last.1)),
        }
    }

    /// The ranks on which the choices in `low..=high` disagree.
    pub(super) fn contested(&self, low: u32, high: u32) -> (u32, u32) {
        let start = self.cuts[low as usize];
        match self.test {
            RankTest::Equal | RankTest::NotEqual if low < high => (start, self.matched(high).1),
            _ => (start, self.cuts[high as usize]),
        }
    }

    pub fn moved_to(&self, choice: u32) -> Move {
        let pick = Pick::Choice { steps: choice.abs_diff(self.origin), choice };
        let units = match self.tariff {
            Tariff::PerUnit(_) => u32::from(choice != self.origin),
            Tariff::PerChoice(_) => choice,
        };
        Move { cost: self.costs[choice as usize], units, pick }
    }
}

/// An `IN` or `NOT IN` list. To toggle a value is to add it or to remove it.
#[derive(Clone, Debug)]
pub struct List {
    pub column: usize,
    pub negated: bool,
    /// For each rank, whether the user's list holds it.
    pub listed: Vec<bool>,
    /// The distinct values in the user's list. Those in no row may count as one.
    pub length: usize,
    /// The ranks that may be toggled, ascending.
    pub movable: Arc<[u32]>,
    /// The weighted distance of one toggle.
    pub cost: f64,
    /// The same, exactly.
    pub price: Exact,
}

impl List {
    pub(super) fn passes_originally(&self, rank: u32) -> bool {
        self.listed[rank as usize] != self.negated
    }

    /// A move that pays for `count` toggles, of which these are known.
    pub(super) fn toggling(&self, toggles: Vec<u32>, count: usize) -> Move {
        Move { cost: count as f64 * self.cost, units: count as u32, pick: Pick::Toggles(toggles) }
    }

    fn is_emptied_by(&self, toggles: &[u32]) -> bool {
        toggles.len() == self.length && toggles.iter().all(|&rank| self.listed[rank as usize])
    }
}

#[derive(Clone, Debug)]
pub enum Axis {
    Scalar(Scalar),
    List(List),
}

impl Axis {
    pub fn column(&self) -> usize {
        match self {
            Self::Scalar(scalar) => scalar.column,
            Self::List(list) => list.column,
        }
    }

    /// How many forms the predicate can take: infinite past the range of a float.
    pub fn size(&self) -> f64 {
        match self {
            Self::Scalar(scalar) => scalar.cuts.len() as f64,
            Self::List(list) => {
                let removable = list.movable.iter().filter(|&&rank| list.listed[rank as usize]);
                (list.movable.len() as f64).exp2() - f64::from(removable.count() == list.length)
            }
        }
    }
}

/// One axis for each repairable predicate, in text order.
#[derive(Clone, Debug, Default)]
pub struct Space {
    pub axes: Vec<Axis>,
    tariffs: Arc<[Tariff]>,
}

impl Space {
    pub fn new(axes: Vec<Axis>) -> Self {
        let tariff = |axis: &Axis| match axis {
            Axis::Scalar(scalar) => scalar.tariff.clone(),
            Axis::List(list) => Tariff::PerUnit(list.price.clone()),
        };
        Self { tariffs: axes.iter().map(tariff).collect(), axes }
    }

    pub(super) fn candidate(&self, moves: impl Iterator<Item = Move>) -> Candidate {
        let mut candidate = Candidate {
            penalty: Score::default(),
            distance: 0.0,
            moves: moves.collect(),
            tariffs: self.tariffs.clone(),
            exact: OnceLock::new(),
        };
        candidate.add_up();
        candidate
    }

    pub fn size(&self) -> f64 {
        self.axes.iter().map(Axis::size).product()
    }

    pub fn original(&self) -> Candidate {
        self.candidate(self.axes.iter().map(|axis| match axis {
            Axis::Scalar(scalar) => scalar.moved_to(scalar.origin),
            Axis::List(list) => list.toggling(Vec::new(), 0),
        }))
    }

    /// `candidate` with one predicate in another form.
    pub fn with_pick(&self, candidate: &Candidate, axis: usize, pick: Pick) -> Candidate {
        let mut moved = candidate.clone();
        moved.set(
            axis,
            match (&self.axes[axis], &pick) {
                (Axis::Scalar(scalar), Pick::Choice { choice, .. }) => scalar.moved_to(*choice),
                (Axis::List(list), Pick::Toggles(toggles)) => list.toggling(toggles.clone(), toggles.len()),
                _ => unreachable!("a pick is of its axis's kind"),
            },
        );
        moved
    }

    pub fn bytes(&self) -> usize {
        let bytes = |axis: &Axis| match axis {
            Axis::Scalar(scalar) => size_of_val(&scalar.cuts[..]) + size_of_val(&scalar.costs[..]),
            Axis::List(list) => list.listed.len() + size_of_val(&list.movable[..]),
        };
        self.axes.iter().map(bytes).sum()
    }

    /// SQL has no empty list.
    pub fn can_write(&self, candidate: &Candidate) -> bool {
        !self.axes.iter().zip(&candidate.moves).any(|(axis, change)| match axis {
            Axis::List(list) => list.is_emptied_by(change.toggles()),
            Axis::Scalar(_) => false,
        })
    }
}

/// What one predicate becomes. The derived order breaks ties between moves of equal cost.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pick {
    Choice {
        steps: u32,
        choice: u32,
    },
    /// Ranks, ascending.
    Toggles(Vec<u32>),
}

#[derive(Clone, Debug)]
pub struct Move {
    pub cost: f64,
    /// What its axis's [`Tariff`] prices.
    units: u32,
    pub pick: Pick,
}

impl Move {
    pub fn is_change(&self) -> bool {
        match &self.pick {
            Pick::Choice { steps, .. } => *steps > 0,
            Pick::Toggles(toggles) => !toggles.is_empty(),
        }
    }

    pub fn toggles(&self) -> &[u32] {
        match &self.pick {
            Pick::Choice { .. } => &[],
            Pick::Toggles(toggles) => toggles,
        }
    }
}

/// A query in the space, ordered as the answer is.
///
/// Every part of the order grows with each move, so the candidate that takes a region's least move
/// on each axis comes before all others in it. That lets a search prune among ties too.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// What ranks it ahead of its distance, such as its rows' Jaccard distance. Often just 0.
    pub penalty: Score,
    /// The sum of the costs, within [`cost::COST_ERROR`].
    pub(super) distance: f64,
    pub moves: Vec<Move>,
    tariffs: Arc<[Tariff]>,
    /// The exact distance, once a near tie has needed it.
    exact: OnceLock<Arc<Exact>>,
}

impl Candidate {
    /// The float that is nearest to its exact distance.
    pub fn distance(&self) -> f64 {
        cost::nearest_float(self.exact_distance())
    }

    /// The float that is nearest to the exact cost of one move.
    pub fn cost(&self, axis: usize) -> f64 {
        cost::nearest_float(&self.exact_cost(axis))
    }

    pub(super) fn with_penalty(self, penalty: impl Into<Score>) -> Self {
        Self { penalty: penalty.into(), ..self }
    }

    pub(super) fn set(&mut self, axis: usize, change: Move) {
        self.moves[axis] = change;
        self.add_up();
    }

    /// Makes it a bound on candidates whose float distances are all at least `least`.
    pub(super) fn raise_distance(&mut self, least: f64) {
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

    pub(super) fn exact_distance(&self) -> &Exact {
        self.exact.get_or_init(|| {
            let changed =
                (0..self.moves.len()).filter(|&axis| self.moves[axis].cost > 0.0 || self.moves[axis].is_change());
            Arc::new(changed.map(|axis| self.exact_cost(axis)).reduce(|sum, cost| sum + cost).unwrap_or_default())
        })
    }

    fn compare_distance(&self, other: &Self) -> Ordering {
        cost::clear_order(self.distance, other.distance).unwrap_or_else(|| {
            let is_alike = self.distance == other.distance
                && self.moves.iter().zip(&other.moves).all(|(ours, theirs)| ours.units == theirs.units);
            if is_alike { Ordering::Equal } else { self.exact_distance().cmp(other.exact_distance()) }
        })
    }

    #[inline]
    fn compare_cost(&self, other: &Self, axis: usize) -> Ordering {
        let ours = &self.moves[axis];
        let theirs = &other.moves[axis];
        if ours.units == theirs.units {
            return Ordering::Equal;
        }
        cost::clear_order(ours.cost, theirs.cost).unwrap_or_else(|| self.exact_cost(axis).cmp(&other.exact_cost(axis)))
    }

    /// Whether it changes no predicate more than `other` does, and at least one less.
    pub fn dominates(&self, other: &Self) -> bool {
        let pairs = || self.moves.iter().zip(&other.moves);
        let orders = || (0..self.moves.len()).map(|axis| self.compare_cost(other, axis));
        orders().all(Ordering::is_le)
            && orders().any(Ordering::is_lt)
            && pairs()
                .all(|(ours, theirs)| ours.toggles().iter().all(|rank| theirs.toggles().binary_search(rank).is_ok()))
    }
}

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_cost = (0..self.moves.len()).map(|axis| self.compare_cost(other, axis));
        let by_pick = self.moves.iter().zip(&other.moves).map(|(ours, theirs)| ours.pick.cmp(&theirs.pick));
        (self.penalty.partial_cmp(&other.penalty).unwrap_or(Ordering::Equal))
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
