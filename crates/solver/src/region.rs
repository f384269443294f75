//! Sets of candidates that can be bounded, split and listed in order without being spelled out.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::index::{Filter, Ranks, Selection};
use super::score::Score;
use super::space::{Axis, Candidate, List, Move, Pick, Scalar, Space};

/// Forms of a list: `toggled`, and `more` of the free values as well.
#[derive(Clone, Debug)]
pub struct Subsets {
    /// Ascending.
    pub toggled: Vec<u32>,
    pool: Arc<[u32]>,
    /// The free values are those of the pool from here on.
    start: usize,
    pub more: usize,
    /// Whether any number above `more` will do too.
    pub or_more: bool,
}

impl Subsets {
    pub fn only(toggled: Vec<u32>) -> Self {
        Self { toggled, pool: Arc::default(), start: 0, more: 0, or_more: false }
    }

    /// The undecided values, ascending. There are none, or more than `more`.
    pub fn free(&self) -> &[u32] {
        &self.pool[self.start..]
    }

    /// The forms that toggle all of `toggle` and, beyond that, only values in `free`.
    pub fn decide(&self, toggle: &[u32], free: Vec<u32>) -> Option<Self> {
        Self { pool: free.into(), start: 0, ..self.clone() }.toggling(toggle)
    }

    /// Splits into the forms that toggle `rank` and those that leave it.
    pub fn split_on(&self, rank: u32) -> [Option<Self>; 2] {
        let rest = match self.free().first() == Some(&rank) {
            true => Self { start: self.start + 1, ..self.clone() },
            false => {
                let pool = self.free().iter().copied().filter(|&free| free != rank).collect();
                Self { pool, start: 0, ..self.clone() }
            }
        };
        [rest.clone().toggling(&[rank]), rest.toggling(&[])]
    }

    /// Splits off the forms with the fewest toggles or, among those, the ones that come first.
    pub fn split(&self) -> [Option<Self>; 2] {
        match self.or_more {
            true => [
                Self { or_more: false, ..self.clone() }.toggling(&[]),
                Self { more: self.more + 1, ..self.clone() }.toggling(&[]),
            ],
            false => self.split_on(self.free()[0]),
        }
    }

    /// Takes on toggles that have left the free values, and restores the rule of [`Self::free`].
    fn toggling(mut self, ranks: &[u32]) -> Option<Self> {
        if !self.or_more && ranks.len() > self.more {
            return None;
        }
        self.more = self.more.saturating_sub(ranks.len());
        self.toggled.extend(ranks);
        let forced = match self.more.cmp(&self.free().len()) {
            Ordering::Greater => return None,
            Ordering::Equal => true,
            Ordering::Less => self.more == 0 && !self.or_more,
        };
        if forced {
            self = Self::only(self.first());
        }
        self.toggled.sort_unstable();
        Some(self)
    }

    /// The toggles of the form that comes first.
    fn first(&self) -> Vec<u32> {
        let mut toggles = [&self.toggled, &self.free()[..self.more]].concat();
        toggles.sort_unstable();
        toggles
    }

    fn bracket(&self, list: &List) -> (Ranks, Ranks) {
        let mut passes: Vec<bool> = list.listed.iter().map(|&is| is != list.negated).collect();
        self.toggled.iter().for_each(|&rank| passes[rank as usize] ^= true);
        let mut with_free = |pass: bool| {
            self.free().iter().for_each(|&rank| passes[rank as usize] = pass);
            Ranks::members(&passes)
        };
        (with_free(false), with_free(true))
    }
}

/// What a region allows one predicate to become.
#[derive(Clone, Debug)]
pub enum Extent {
    /// The choices from the first to the second, inclusive.
    Choices(u32, u32),
    Subsets(Subsets),
}

impl Extent {
    pub fn is_single(&self) -> bool {
        match self {
            Self::Choices(low, high) => low == high,
            Self::Subsets(subsets) => subsets.free().is_empty(),
        }
    }

    /// The ranks that pass every form of the predicate, and those that pass some.
    pub fn bracket(&self, axis: &Axis) -> (Ranks, Ranks) {
        match (self, axis) {
            (Self::Choices(low, high), Axis::Scalar(scalar)) => scalar.bracket(*low, *high),
            (Self::Subsets(subsets), Axis::List(list)) => subsets.bracket(list),
            _ => unreachable!("an extent is of its axis's kind"),
        }
    }

    /// Two parts, or the extent itself if it is single.
    pub fn halves(&self) -> Vec<Self> {
        match self {
            _ if self.is_single() => vec![self.clone()],
            Self::Choices(low, high) => {
                let middle = low.midpoint(*high);
                vec![Self::Choices(*low, middle), Self::Choices(middle + 1, *high)]
            }
            Self::Subsets(subsets) => subsets.split().into_iter().flatten().map(Self::Subsets).collect(),
        }
    }

    fn least_move(&self, axis: &Axis, toggles: fn(&Subsets) -> Vec<u32>) -> Move {
        match (self, axis) {
            (Self::Choices(low, high), Axis::Scalar(scalar)) => scalar.moved_to(scalar.origin.clamp(*low, *high)),
            (Self::Subsets(subsets), Axis::List(list)) => {
                list.toggling(toggles(subsets), subsets.toggled.len() + subsets.more)
            }
            _ => unreachable!("an extent is of its axis's kind"),
        }
    }
}

/// The product of one extent for each axis. Never empty.
#[derive(Clone, Debug)]
pub struct Region {
    pub extents: Vec<Extent>,
}

impl Region {
    pub fn whole(space: &Space) -> Self {
        let extent = |axis: &Axis| match axis {
            Axis::Scalar(scalar) => Extent::Choices(0, scalar.cuts.len() as u32 - 1),
            Axis::List(list) => Extent::Subsets(Subsets {
                pool: list.movable.clone(),
                or_more: !list.movable.is_empty(),
                ..Subsets::only(Vec::new())
            }),
        };
        Self { extents: space.axes.iter().map(extent).collect() }
    }

    pub fn only(candidate: &Candidate) -> Self {
        let extent = |change: &Move| match &change.pick {
            Pick::Choice { choice, .. } => Extent::Choices(*choice, *choice),
            Pick::Toggles(toggles) => Extent::Subsets(Subsets::only(toggles.clone())),
        };
        Self { extents: candidate.moves.iter().map(extent).collect() }
    }

    pub fn with(&self, axis: usize, extent: Extent) -> Self {
        let mut region = self.clone();
        region.extents[axis] = extent;
        region
    }

    pub fn is_single(&self) -> bool {
        self.extents.iter().all(Extent::is_single)
    }

    /// The lists that are still undecided, each with its axis.
    pub fn open_lists(&self) -> impl Iterator<Item = (usize, &Subsets)> {
        self.extents.iter().enumerate().filter_map(|(axis, extent)| match extent {
            Extent::Subsets(subsets) if !extent.is_single() => Some((axis, subsets)),
            _ => None,
        })
    }

    /// The axes that have one constant, each with its first and last choice.
    pub fn scalars<'a>(&'a self, space: &'a Space) -> impl Iterator<Item = (usize, &'a Scalar, (u32, u32))> {
        self.extents.iter().zip(&space.axes).enumerate().filter_map(|(position, pair)| match pair {
            (Extent::Choices(low, high), Axis::Scalar(scalar)) => Some((position, scalar, (*low, *high))),
            _ => None,
        })
    }

    /// The candidate that comes first.
    pub fn nearest(&self, space: &Space) -> Candidate {
        self.least(space, Subsets::first)
    }

    /// What every candidate changes at the least: whatever dominates this dominates them all.
    pub fn floor(&self, space: &Space) -> Candidate {
        self.least(space, |subsets| subsets.toggled.clone())
    }

    fn least(&self, space: &Space, toggles: fn(&Subsets) -> Vec<u32>) -> Candidate {
        let extents = self.extents.iter().zip(&space.axes);
        space.candidate(extents.map(|(extent, axis)| extent.least_move(axis, toggles)))
    }

    /// The cells that pass every candidate's `WHERE`, and those that pass some candidate's.
    pub fn bracket(&self, space: &Space) -> (Selection, Selection) {
        let (mut sure, mut possible) = (Selection::default(), Selection::default());
        for (extent, axis) in self.extents.iter().zip(&space.axes) {
            let (column, ranks) = (axis.column(), extent.bracket(axis));
            sure.filters.push(Filter { column, ranks: ranks.0 });
            possible.filters.push(Filter { column, ranks: ranks.1 });
        }
        (sure, possible)
    }

    /// Disjoint regions that hold every candidate but the nearest.
    pub fn without_nearest(mut self, space: &Space) -> Vec<Self> {
        let mut rest = Vec::new();
        for (position, axis) in space.axes.iter().enumerate() {
            if let (&Extent::Choices(low, high), Axis::Scalar(scalar)) = (&self.extents[position], axis) {
                let nearest = scalar.origin.clamp(low, high);
                if low < nearest {
                    rest.push(self.with(position, Extent::Choices(low, nearest - 1)));
                }
                if nearest < high {
                    rest.push(self.with(position, Extent::Choices(nearest + 1, high)));
                }
                self.extents[position] = Extent::Choices(nearest, nearest);
            }
            while !self.extents[position].is_single() {
                let mut halves = self.extents[position].halves().into_iter();
                self.extents[position] = halves.next().expect("the nearest form is in the first half");
                rest.extend(halves.map(|half| self.with(position, half)));
            }
        }
        rest
    }

    /// The memory that it and its nearest candidate hold, at most.
    pub fn bytes(&self) -> usize {
        let unshared = |extent: &Extent| match extent {
            Extent::Subsets(subsets) => {
                let pool = subsets.pool.len() / Arc::strong_count(&subsets.pool).max(1);
                size_of::<u32>() * (2 * subsets.toggled.len() + subsets.more + pool)
            }
            Extent::Choices(..) => 0,
        };
        self.extents.iter().map(|extent| size_of::<(Extent, Move)>() + unshared(extent)).sum()
    }
}

/// Something to search, and a candidate that nothing in it comes before.
pub struct Queued<T> {
    pub first: Candidate,
    pub item: T,
}

/// Pops the nearest first.
pub type Queue<T> = BinaryHeap<Queued<T>>;

impl Queued<Region> {
    pub fn region(region: Region, space: &Space, penalty: impl Into<Score>) -> Self {
        Self { first: region.nearest(space).with_penalty(penalty), item: region }
    }
}

impl<T> Ord for Queued<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.first.cmp(&self.first)
    }
}

impl<T> PartialOrd for Queued<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Queued<T> {
    fn eq(&self, other: &Self) -> bool {
        self.first == other.first
    }
}

impl<T> Eq for Queued<T> {}
