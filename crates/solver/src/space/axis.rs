//! One predicate's forms, and what each costs.

use std::ops::Range;
use std::sync::Arc;

use super::candidate::{Move, Pick};
use super::cost::Tariff;
use crate::constraint::Exact;
use crate::index::Ranks;

/// What every form of a predicate or a query passes, and what some form does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bracket<T> {
    pub sure: T,
    pub possible: T,
}

impl<T: Clone> Bracket<T> {
    pub fn both(value: T) -> Self {
        Self { sure: value.clone(), possible: value }
    }
}

/// How a predicate tests a rank against its cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RankTest {
    /// `rank >= cut`, for `>` and `>=`.
    AtLeast,
    /// `rank < cut`, for `<` and `<=`.
    Below,
    /// `rank = cut`
    Equal,
    /// `rank <> cut`
    NotEqual,
}

impl RankTest {
    /// Whether it compares by order.
    pub(crate) fn is_threshold(self) -> bool {
        matches!(self, Self::AtLeast | Self::Below)
    }
}

/// A predicate with one constant.
#[derive(Clone, Debug)]
pub struct Scalar {
    /// The column of the index that it tests.
    pub column: usize,
    /// How it tests it.
    pub test: RankTest,
    /// Each choice's cut, ascending: the rank that a cell's rank is tested against.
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
    pub(crate) fn matched(&self, choice: u32) -> Range<u32> {
        let cut = self.cuts[choice as usize];
        match self.test {
            RankTest::AtLeast => cut..u32::MAX,
            RankTest::Below => 0..cut,
            _ if self.origin_absent && choice == self.origin => cut..cut,
            RankTest::Equal | RankTest::NotEqual => cut..cut + 1,
        }
    }

    /// The ranks that pass every choice in `low..=high`, and those that pass some.
    pub(crate) fn bracket(&self, low: u32, high: u32) -> Bracket<Ranks> {
        let first = self.matched(low);
        let last = self.matched(high);
        match self.test {
            RankTest::NotEqual => {
                Bracket { sure: Ranks::outside(first.start, last.end), possible: Ranks::outside(last.start, first.end) }
            }
            _ => {
                Bracket { sure: Ranks::between(last.start, first.end), possible: Ranks::between(first.start, last.end) }
            }
        }
    }

    /// The ranks on which the choices in `low..=high` disagree.
    pub(crate) fn contested(&self, low: u32, high: u32) -> Range<u32> {
        let start = self.cuts[low as usize];
        match self.test {
            RankTest::Equal | RankTest::NotEqual if low < high => start..self.matched(high).end,
            _ => start..self.cuts[high as usize],
        }
    }

    /// The move to one of its choices.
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
    /// The column of the index that it tests.
    pub column: usize,
    /// Whether it is `NOT IN`.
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
    pub(crate) fn passes_originally(&self, rank: u32) -> bool {
        self.listed[rank as usize] != self.negated
    }

    /// A move that pays for `count` toggles, of which these are known.
    pub(crate) fn toggling(&self, toggles: Vec<u32>, count: usize) -> Move {
        Move { cost: count as f64 * self.cost, units: count as u32, pick: Pick::Toggles(toggles) }
    }

    pub(super) fn is_emptied_by(&self, toggles: &[u32]) -> bool {
        toggles.len() == self.length && toggles.iter().all(|&rank| self.listed[rank as usize])
    }
}

/// The forms that one predicate can take.
#[derive(Clone, Debug)]
pub enum Axis {
    /// A comparison with one constant.
    Scalar(Scalar),
    /// A list.
    List(List),
}

impl Axis {
    /// The column of the index that it tests.
    pub fn column(&self) -> usize {
        match self {
            Self::Scalar(scalar) => scalar.column,
            Self::List(list) => list.column,
        }
    }

    pub(super) fn is_well_formed(&self) -> bool {
        match self {
            Self::Scalar(scalar) => {
                let (below, above) = scalar.costs.split_at(scalar.origin as usize);
                scalar.cuts.is_sorted()
                    && scalar.cuts.len() == scalar.costs.len()
                    && above.first() == Some(&0.0)
                    && above.is_sorted()
                    && below.iter().rev().is_sorted()
            }
            Self::List(list) => list.movable.is_sorted() && list.cost > 0.0,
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
