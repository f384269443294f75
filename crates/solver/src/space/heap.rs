//! A heap that gives what is nearest first.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::candidate::Candidate;
use super::product::Space;
use super::region::Region;
use crate::score::Score;

/// Something to search, and a candidate that nothing in it comes before.
pub struct Queued<T> {
    pub first: Candidate,
    pub item: T,
}

/// Pops the nearest first.
pub type Heap<T> = BinaryHeap<Queued<T>>;

impl Queued<Region> {
    pub fn region(region: Region, space: &Space, score: impl Into<Score>) -> Self {
        Self { first: region.nearest(space).with_score(score), item: region }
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
