//! The rows that `OFFSET` and `LIMIT` let through.
//!
//! A cut comes soonest if every possible row is present, and latest if only the sure ones are.

use std::sync::Arc;

use super::bits::{Bits, CHUNK, Side, Tracked, mask};
use crate::lineage::Window;
use crate::space::Bracket;

/// A [`Window`], and what it makes of a region's rows.
#[derive(Clone)]
pub struct Windowed<'a> {
    window: &'a Window,
    /// For each row, how many rows up to it are tied to the one before.
    ties_so_far: Arc<[u32]>,
    pub returned: Tracked,
    /// Whether a cut parts two tied rows.
    pub is_tied: Bracket<bool>,
    /// No row from here on makes a difference.
    pub reach: usize,
}

impl<'a> Windowed<'a> {
    pub fn new(window: &'a Window, lists_changes: bool) -> Self {
        let ties_so_far = window.ties.iter().scan(0, |count, &is_tied| {
            *count += u32::from(is_tied);
            Some(*count)
        });
        let returned = Tracked::empty(window.ties.len(), lists_changes);
        Self { window, ties_so_far: ties_so_far.collect(), returned, is_tied: Bracket::default(), reach: 0 }
    }

    /// Brings it up to date with the present rows.
    pub fn follow(&mut self, present: &Bracket<Bits>) {
        let len = self.window.ties.len();
        // The position of the row of one side that has so many before it, or else the end.
        let nth =
            |side: Side, before: usize| present.first_where(0..len, |counts| counts[side] > before).unwrap_or(len);
        let past = |side: Side, count: usize| count.checked_sub(1).map_or(0, |before| nth(side, before) + 1);
        for side in Side::BOTH {
            let rows = past(side, self.window.skip)..self.window.end().map_or(len, |end| past(side.other(), end));
            self.returned.changes[side].clear();
            for (chunk, words) in present[side].chunks().iter().enumerate() {
                let is_outside = chunk * CHUNK * 64 >= rows.end;
                let inside = |word: usize| words[word] & mask(chunk * CHUNK + word, &rows);
                self.returned.replace(side, chunk, &if is_outside { [0; CHUNK] } else { std::array::from_fn(inside) });
            }
        }
        self.reach = self.window.end().map_or(len, |end| len.min(nth(Side::Sure, end) + 1));

        self.is_tied = Bracket::default();
        for cut in self.window.cuts() {
            let last_before = Bracket { sure: nth(Side::Sure, cut - 1), possible: nth(Side::Possible, cut - 1) };
            let first_after = Bracket { sure: nth(Side::Sure, cut), possible: nth(Side::Possible, cut) };
            if first_after.possible == len {
                continue;
            }
            let ties = |from: usize, to: usize| (self.ties_so_far[to] - self.ties_so_far[from]) as usize;
            let is_one_run = |from: usize, to: usize| from >= to || ties(from, to) == to - from;
            self.is_tied.sure |= first_after.sure < len && is_one_run(last_before.possible, first_after.sure);
            self.is_tied.possible |= is_one_run(last_before.sure, first_after.possible)
                && ties(last_before.possible, first_after.sure.min(len - 1)) > 0;
        }
    }
}
