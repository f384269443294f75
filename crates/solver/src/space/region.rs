//! Sets of candidates that can be bounded, split and listed in order without being spelled out.

use std::ops::RangeInclusive;

use super::axis::{Axis, Bracket, Scalar};
use super::candidate::{Candidate, Move, Pick};
use super::product::Space;
use super::subsets::Subsets;
use crate::index::{Filter, Ranks, Selection};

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
    pub fn bracket(&self, axis: &Axis) -> Bracket<Ranks> {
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

    /// The choices of `low..=high` below one of them, those above it, and that one.
    pub fn around(choice: u32, low: u32, high: u32) -> Vec<Self> {
        let below = (low < choice).then(|| Self::Choices(low, choice - 1));
        let above = (choice < high).then(|| Self::Choices(choice + 1, high));
        below.into_iter().chain(above).chain([Self::Choices(choice, choice)]).collect()
    }

    /// The least that a change costs, if it holds the user's own form and others.
    pub fn cost_of_change(&self, axis: &Axis) -> Option<f64> {
        match (self, axis) {
            _ if self.is_single() => None,
            (&Self::Choices(low, high), Axis::Scalar(Scalar { origin, costs, .. })) => {
                let choices = low..=high;
                let beside = [origin.checked_sub(1), Some(origin + 1)].into_iter().flatten();
                let steps = beside.filter(|choice| choices.contains(origin) && choices.contains(choice));
                steps.map(|choice| costs[choice as usize]).reduce(f64::min)
            }
            (Self::Subsets(subsets), Axis::List(list)) => {
                (subsets.toggled.is_empty() && subsets.more == 0).then_some(list.cost)
            }
            _ => unreachable!("an extent is of its axis's kind"),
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
            Axis::List(list) => Extent::Subsets(Subsets::all(list)),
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
        debug_assert!(!matches!(extent, Extent::Choices(low, high) if low > high), "a region is never empty");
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

    /// The axes that have one constant, each with its position and its choices.
    pub fn scalars<'a>(&'a self, space: &'a Space) -> impl Iterator<Item = (usize, &'a Scalar, RangeInclusive<u32>)> {
        self.extents.iter().zip(&space.axes).enumerate().filter_map(|(position, pair)| match pair {
            (Extent::Choices(low, high), Axis::Scalar(scalar)) => Some((position, scalar, *low..=*high)),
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
    pub fn bracket(&self, space: &Space) -> Bracket<Selection> {
        let mut cells = Bracket::<Selection>::default();
        for (extent, axis) in self.extents.iter().zip(&space.axes) {
            let column = axis.column();
            let ranks = extent.bracket(axis);
            cells.sure.filters.push(Filter { column, ranks: ranks.sure });
            cells.possible.filters.push(Filter { column, ranks: ranks.possible });
        }
        cells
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

    /// Disjoint regions that hold every candidate which changes at most one of some axes: in each, just one of
    /// them changes or none does. Each axis must have a [cost of change](Extent::cost_of_change).
    pub fn split_by_change(&self, axes: &[usize], space: &Space) -> Vec<Self> {
        let mut unchanged = self.clone();
        let mut changes = Vec::new();
        for &axis in axes {
            let mut extents = match (&self.extents[axis], &space.axes[axis]) {
                (&Extent::Choices(low, high), Axis::Scalar(scalar)) => Extent::around(scalar.origin, low, high),
                // A list's first half is its form with the fewest toggles.
                (list, _) => list.halves().into_iter().rev().collect(),
            };
            unchanged.extents[axis] = extents.pop().expect("the user's own form is the last");
            changes.extend(extents.into_iter().map(|extent| (axis, extent)));
        }
        let mut parts: Vec<Self> = changes.into_iter().map(|(axis, extent)| unchanged.with(axis, extent)).collect();
        parts.push(unchanged);
        parts
    }

    /// The memory that it and its nearest candidate hold, at most.
    pub fn bytes(&self) -> usize {
        let unshared = |extent: &Extent| match extent {
            Extent::Subsets(subsets) => subsets.bytes(),
            Extent::Choices(..) => 0,
        };
        self.extents.iter().map(|extent| size_of::<(Extent, Move)>() + unshared(extent)).sum()
    }
}

/// A set of axes, as a bit for each.
#[derive(Clone, Copy, Default)]
pub struct AxisSet(u64);

impl AxisSet {
    /// The axes on which a region has one form left.
    pub fn single_in(region: &Region) -> Self {
        debug_assert!(region.extents.len() <= u64::BITS as usize);
        let singles = region.extents.iter().enumerate().filter(|(_, extent)| extent.is_single());
        singles.fold(Self::default(), |set, (axis, _)| set.with(axis))
    }

    pub fn with(self, axis: usize) -> Self {
        Self(self.0 | 1 << axis)
    }

    pub fn contains(self, axis: usize) -> bool {
        self.0 >> axis & 1 == 1
    }
}
