//! Sets of forms of one list.

use std::cmp::Ordering;
use std::sync::Arc;

use super::axis::{Bracket, List};
use crate::index::Ranks;

/// Forms of a list: `toggled`, and `more` of the free values as well.
#[derive(Clone, Debug)]
pub struct Subsets {
    /// Ascending.
    pub toggled: Vec<u32>,
    /// Shared with the sets that this was split from.
    ranks: Arc<[u32]>,
    /// The free values are the `ranks` from here on.
    start: usize,
    pub more: usize,
    /// Whether any number above `more` will do too.
    pub or_more: bool,
}

impl Subsets {
    /// Every form of a list.
    pub fn all(list: &List) -> Self {
        Self { ranks: list.movable.clone(), or_more: !list.movable.is_empty(), ..Self::only(Vec::new()) }
    }

    pub fn only(toggled: Vec<u32>) -> Self {
        Self { toggled, ranks: Arc::default(), start: 0, more: 0, or_more: false }
    }

    /// The values that may yet be toggled or not, ascending. There are none, or more than `more`.
    pub fn free(&self) -> &[u32] {
        &self.ranks[self.start..]
    }

    /// The forms that toggle all of `toggle` and, beyond that, only values in `free`.
    pub fn decide(&self, toggle: &[u32], free: Vec<u32>) -> Option<Self> {
        Self { ranks: free.into(), start: 0, ..self.clone() }.toggling(toggle)
    }

    /// Splits into the forms that toggle `rank` and those that leave it.
    pub fn split_on(&self, rank: u32) -> [Option<Self>; 2] {
        let rest = match self.free().first() == Some(&rank) {
            true => Self { start: self.start + 1, ..self.clone() },
            false => {
                let ranks = self.free().iter().copied().filter(|&free| free != rank).collect();
                Self { ranks, start: 0, ..self.clone() }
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

    /// The split that a search makes. `heaviest` is the free value with the most undecided rows, if there is
    /// one and it is worth deciding first.
    pub fn branch(&self, heaviest: Option<u32>) -> [Option<Self>; 2] {
        let free = self.free();
        match heaviest {
            _ if self.or_more => self.split(),
            // The rows of the other half's values drop out, so all the values cost one pass a level.
            _ if self.more == 1 => {
                let (first, second) = free.split_at(free.len() / 2);
                [first, second].map(|half| self.decide(&[], half.to_vec()))
            }
            Some(rank) => self.split_on(rank),
            None => self.split(),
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
        debug_assert!(self.free().is_empty() || self.free().len() > self.more);
        Some(self)
    }

    /// The toggles of the form that comes first.
    pub(super) fn first(&self) -> Vec<u32> {
        let mut toggles = [&self.toggled, &self.free()[..self.more]].concat();
        toggles.sort_unstable();
        toggles
    }

    pub(super) fn bracket(&self, list: &List) -> Bracket<Ranks> {
        let mut passes: Vec<bool> = list.listed.iter().map(|&is| is != list.negated).collect();
        self.toggled.iter().for_each(|&rank| passes[rank as usize] ^= true);
        let mut with_free = |pass: bool| {
            self.free().iter().for_each(|&rank| passes[rank as usize] = pass);
            Ranks::members(&passes)
        };
        Bracket { sure: with_free(false), possible: with_free(true) }
    }

    /// The memory that it and its first form hold, with a share of what it has in common with others.
    pub(super) fn bytes(&self) -> usize {
        let shared = self.ranks.len() / Arc::strong_count(&self.ranks).max(1);
        size_of::<u32>() * (2 * self.toggled.len() + self.more + shared)
    }
}
