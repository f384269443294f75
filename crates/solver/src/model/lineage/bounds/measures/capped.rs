//! Counts in which each value counts only so often: `count(DISTINCT)`, and the rows that two results share.

use std::sync::Arc;

use super::grouping::Grouping;
use crate::lineage::{Buckets, Identities};
use crate::model::lineage::bounds::bits::{Change, Side};
use crate::space::Bracket;

/// The value of a row that does not count.
const NO_VALUE: u32 = u32::MAX;

/// For each group, the sum over its values of the lesser of their rows and their cap. It grows with the rows.
#[derive(Clone)]
pub struct CappedCounts<'a> {
    /// For each row. No two groups share a value.
    values: Arc<[u32]>,
    /// For each value. `None` is 1 for all.
    caps: Option<&'a [u32]>,
    grouping: Option<Grouping>,
    rows: Bracket<Vec<u32>>,
    totals: Bracket<Vec<u32>>,
}

impl<'a> CappedCounts<'a> {
    /// Counts different ranks, which go from 1 to `levels`. A rank of 0 is NULL.
    pub fn distinct(ranks: &[u32], levels: usize, grouping: Option<&Grouping>) -> Self {
        let groups = grouping.map_or(1, |grouping| grouping.count + 1);
        let mut values = vec![NO_VALUE; ranks.len()];
        let mut count = 0;
        // For each group, the last rank that it had, and the value that stands for it.
        let mut latest = vec![(0, NO_VALUE); groups];
        for row in Buckets::new(ranks, levels + 1).rows.into_iter().map(|row| row as usize) {
            let (rank, value) = &mut latest[grouping.map_or(0, |grouping| grouping.of(row))];
            if *rank != ranks[row] {
                *rank = ranks[row];
                *value = count;
                count += 1;
            }
            values[row] = *value;
        }
        Self {
            values: values.into(),
            caps: None,
            grouping: grouping.cloned(),
            rows: Bracket::both(vec![0; count as usize]),
            totals: Bracket::both(vec![0; groups]),
        }
    }

    /// Counts the rows that the original returns too.
    pub fn shared(identities: &'a Identities) -> Self {
        Self {
            values: identities.values[..].into(),
            caps: Some(&identities.original_counts),
            grouping: None,
            rows: Bracket::both(vec![0; identities.original_counts.len()]),
            totals: Bracket::both(vec![0]),
        }
    }

    pub fn apply(&mut self, side: Side, changes: &[Change]) {
        for change in changes {
            let row = change.row as usize;
            let value = self.values[row] as usize;
            let Some(rows) = self.rows[side].get_mut(value) else { continue };
            let cap = self.caps.map_or(1, |caps| caps[value]);
            let before = cap.min(*rows);
            *rows = rows.wrapping_add_signed(change.sign);
            let total = &mut self.totals[side][self.grouping.as_ref().map_or(0, |grouping| grouping.of(row))];
            *total = *total + cap.min(*rows) - before;
        }
    }

    pub fn total(&self, group: usize) -> Bracket<u32> {
        Bracket { sure: self.totals.sure[group], possible: self.totals.possible[group] }
    }
}
