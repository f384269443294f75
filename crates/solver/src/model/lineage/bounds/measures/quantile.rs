//! Bounds on a quantile, and so on a minimum or a maximum, from the rows in the order of their values.
//!
//! The quantile q of n values lies between those at the places ⌊q(n - 1)⌋ and ⌈q(n - 1)⌉, counted from 0. With a
//! values up to some row and b beyond it, the first of the two is among the a if a > q(a + b - 1). That is
//! easiest with every possible row in a, and only the sure ones in b. The upper bound is the mirror of this.

use std::sync::Arc;

use num_traits::{One, ToPrimitive};

use super::grouping::Grouping;
use crate::constraint::Exact;
use crate::interval::Interval;
use crate::lineage::Buckets;
use crate::model::lineage::bounds::bits::{Bits, Change, Side};
use crate::space::Bracket;

/// A fraction with a larger denominator than this is rounded to it, so that products fit 128 bits.
const LARGEST_DENOMINATOR: i64 = 1 << 62;

/// The sure and the possible rows, in the order of group and then of value.
#[derive(Clone)]
pub struct Quantile {
    order: Arc<Order>,
    grouping: Option<Grouping>,
    /// The share of the values that lie below it, and of those above. Both are rounded down.
    below: Fraction,
    above: Fraction,
    places: Bracket<Bits>,
    /// For each group.
    counts: Vec<Bracket<usize>>,
}

struct Order {
    /// Which places each group has. After the last come the rows that do not count.
    groups: Buckets,
    /// For each row.
    places: Vec<u32>,
    /// For each place.
    ranks: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Fraction {
    numerator: i64,
    denominator: i64,
}

impl Fraction {
    fn not_above(exact: &Exact) -> Self {
        let denominator = exact.denom().to_i64().unwrap_or(LARGEST_DENOMINATOR);
        let numerator = (exact * Exact::from_integer(denominator.into())).to_integer().to_i64().unwrap_or(0);
        Self { numerator, denominator }
    }

    /// Whether this quantile, counted from one end, lies among the `near` values if `far` more follow them.
    #[inline]
    fn is_among(self, near: usize, far: usize) -> bool {
        near > 0 && near as i128 * i128::from(self.denominator) > (near + far - 1) as i128 * i128::from(self.numerator)
    }
}

impl Quantile {
    /// The ranks go from 1 to `levels`, and 0 is NULL.
    pub fn new(ranks: &[u32], levels: usize, fraction: &Exact, grouping: Option<&Grouping>) -> Self {
        let count = grouping.map_or(1, |grouping| grouping.count);
        let by_rank = Buckets::new(ranks, levels + 1).rows;
        let group = |&row: &u32| match ranks[row as usize] {
            0 => count as u32,
            _ => grouping.map_or(0, |grouping| grouping.of(row as usize) as u32),
        };
        let mut groups = Buckets::new(&by_rank.iter().map(group).collect::<Vec<_>>(), count + 1);
        let mut sorted = std::mem::take(&mut groups.rows);
        let mut places = vec![0; ranks.len()];
        for (place, entry) in sorted.iter_mut().enumerate() {
            let row = by_rank[*entry as usize] as usize;
            places[row] = place as u32;
            *entry = ranks[row];
        }
        Self {
            order: Arc::new(Order { groups, places, ranks: sorted }),
            grouping: grouping.cloned(),
            below: Fraction::not_above(fraction),
            above: Fraction::not_above(&(Exact::one() - fraction)),
            places: Bracket::both(Bits::empty(ranks.len())),
            counts: vec![Bracket::default(); count],
        }
    }

    pub fn apply(&mut self, side: Side, changes: &[Change]) {
        let counted = self.order.groups.start(self.counts.len());
        for change in changes {
            let row = change.row as usize;
            let place = self.order.places[row];
            if (place as usize) < counted {
                self.places[side].flip(&[place]);
                let count = &mut self.counts[self.grouping.as_ref().map_or(0, |grouping| grouping.of(row))][side];
                *count = count.wrapping_add_signed(change.sign as isize);
            }
        }
    }

    /// The ranks between which a group's quantile lies.
    pub fn ranks(&self, group: usize) -> Interval<f64> {
        let all = self.counts[group];
        if all.possible == 0 {
            return Interval::anything(0.0);
        }
        let places = self.order.groups.start(group)..self.order.groups.start(group + 1);
        let least =
            self.places.first_where(places.clone(), |seen| self.below.is_among(seen.possible, all.sure - seen.sure));
        let greatest =
            self.places.first_where(places, |seen| !self.above.is_among(all.possible - seen.possible, seen.sure));
        let rank = |place: Option<usize>| self.order.ranks[place.expect("all the rows are enough")].into();
        Interval { low: rank(least), high: rank(greatest), known: Interval::knowledge(all.sure > 0, false) }
    }
}
