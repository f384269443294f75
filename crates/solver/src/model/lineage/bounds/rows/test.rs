//! The rows that pass a test. They are kept in the order of their slots, so a move flips only those in between.

use std::ops::Range;
use std::sync::Arc;

use crate::lineage::Buckets;
use crate::model::lineage::bounds::bits::{Bits, Side};
use crate::space::{Axis, Bracket, Extent, List, RankTest, Region, Space, Subsets};

/// A test keeps the set of the sorted rows so far at up to so many places, which costs a bit a row for each.
pub const CHECKPOINTS: usize = 64;
/// To flip a whole set takes as long as to flip one of so many rows singly.
const ROWS_A_FLIP: usize = 256;

/// The rows that come before a place in the order.
struct Checkpoint {
    place: usize,
    rows: Bits,
}

/// An [`Atom::Test`](crate::Atom::Test), and where it stands.
#[derive(Clone)]
pub struct Test<'a> {
    pub axis: usize,
    pub slots: &'a [u32],
    form: &'a Axis,
    by_slot: Arc<Buckets>,
    checkpoints: Arc<[Checkpoint]>,
    /// For one constant, the stretch of the sorted rows that passes.
    stretch: Bracket<Range<usize>>,
    /// For a list, whether each slot passes.
    members: Vec<Bracket<bool>>,
}

impl<'a> Test<'a> {
    /// A test that no row passes yet.
    pub fn new(axis: usize, slots: &'a [u32], space: &'a Space) -> Self {
        let form = &space.axes[axis];
        let (count, members) = match form {
            Axis::Scalar(scalar) => (scalar.cuts.len() + 1, Vec::new()),
            Axis::List(list) => (list.listed.len() + 2, vec![Bracket::default(); list.listed.len() + 2]),
        };
        let by_slot = Arc::new(Buckets::new(slots, count));
        let checkpoints = if members.is_empty() { checkpoints(&by_slot, count) } else { Vec::new() }.into();
        Self { axis, slots, form, by_slot, checkpoints, stretch: Bracket::default(), members }
    }

    /// Brings `holds` to a region, and says which sides changed.
    pub fn move_to(&mut self, region: &Region, holds: &mut Bracket<Bits>) -> Bracket<bool> {
        match (&region.extents[self.axis], self.form) {
            (&Extent::Choices(low, high), Axis::Scalar(scalar)) => {
                let start = |slot: u32| self.by_slot.start(slot as usize);
                let end = self.slots.len();
                let stretch = match scalar.test {
                    RankTest::AtLeast | RankTest::Below => {
                        Bracket { sure: start(high + 1)..end, possible: start(low + 1)..end }
                    }
                    RankTest::Equal | RankTest::NotEqual => {
                        let matched = start(low)..start(high + 1);
                        Bracket { sure: if low == high { matched.clone() } else { 0..0 }, possible: matched }
                    }
                };
                self.move_stretch(stretch, holds)
            }
            (Extent::Subsets(subsets), Axis::List(list)) => self.move_members(subsets, list, holds),
            _ => unreachable!("an extent is of its axis's kind"),
        }
    }

    /// Its truth, if that is the same for every row and every candidate of the region.
    pub fn constant(&self) -> Option<bool> {
        match self.form {
            Axis::Scalar(_) if self.stretch.sure.len() == self.slots.len() => Some(true),
            Axis::Scalar(_) if self.stretch.possible.is_empty() => Some(false),
            _ => None,
        }
    }

    fn move_stretch(&mut self, stretch: Bracket<Range<usize>>, holds: &mut Bracket<Bits>) -> Bracket<bool> {
        let mut has_changed = Bracket::default();
        for side in Side::BOTH {
            // The rows that are in just one of two stretches lie between their first two ends, or their last two.
            let mut ends = [self.stretch[side].start, self.stretch[side].end, stretch[side].start, stretch[side].end];
            ends.sort_unstable();
            for flipped in [ends[0]..ends[1], ends[2]..ends[3]] {
                has_changed[side] |= !flipped.is_empty();
                self.flip(flipped, &mut holds[side]);
            }
        }
        self.stretch = stretch;
        has_changed
    }

    /// Flips a stretch of the sorted rows: a long one by way of the checkpoints that are nearest to its ends.
    fn flip(&self, stretch: Range<usize>, bits: &mut Bits) {
        let rows = &self.by_slot.rows;
        let nearest = |end: usize| {
            let after = self.checkpoints.partition_point(|checkpoint| checkpoint.place < end);
            let either_side = self.checkpoints[after.saturating_sub(1)..].iter().take(2);
            let checkpoint = either_side.min_by_key(|checkpoint| checkpoint.place.abs_diff(end));
            checkpoint.map(|checkpoint| (&checkpoint.rows, end.min(checkpoint.place)..end.max(checkpoint.place)))
        };
        match nearest(stretch.start).zip(nearest(stretch.end)) {
            Some((first, last)) if first.1.len() + last.1.len() + 2 * rows.len() / ROWS_A_FLIP < stretch.len() => {
                for (before, rest) in [first, last] {
                    bits.flip_all(before);
                    bits.flip(&rows[rest]);
                }
            }
            _ => bits.flip(&rows[stretch]),
        }
    }

    fn move_members(&mut self, subsets: &Subsets, list: &List, holds: &mut Bracket<Bits>) -> Bracket<bool> {
        let mut members: Vec<Bracket<bool>> =
            list.listed.iter().chain(&[false, true]).map(|&listed| Bracket::both(listed)).collect();
        for &rank in &subsets.toggled {
            members[rank as usize] = Bracket::both(!list.listed[rank as usize]);
        }
        for &rank in subsets.free() {
            members[rank as usize] = Bracket { sure: false, possible: true };
        }
        let mut has_changed = Bracket::default();
        for (slot, (old, new)) in self.members.iter().zip(&members).enumerate() {
            for side in Side::BOTH.into_iter().filter(|&side| old[side] != new[side]) {
                has_changed[side] = true;
                holds[side].flip(self.by_slot.get(slot));
            }
        }
        self.members = members;
        has_changed
    }
}

/// They lie where slots begin, as the ends of every stretch do.
fn checkpoints(by_slot: &Buckets, slots: usize) -> Vec<Checkpoint> {
    let len = by_slot.rows.len();
    let mut checkpoints = vec![Checkpoint { place: 0, rows: Bits::empty(len) }];
    for place in (0..=slots).map(|slot| by_slot.start(slot)) {
        let last = &checkpoints[checkpoints.len() - 1];
        if place > last.place + len / CHECKPOINTS {
            let mut rows = last.rows.clone();
            rows.flip(&by_slot.rows[last.place..place]);
            checkpoints.push(Checkpoint { place, rows });
        }
    }
    checkpoints
}
