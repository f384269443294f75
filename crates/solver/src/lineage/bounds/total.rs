//! The rows whose witnesses add up to enough. A witness that changes moves only its own group's total.

use std::sync::Arc;

use super::bits::{Bits, Change, Side};
use crate::lineage::buckets::Buckets;
use crate::lineage::model::{Atom, Least, Lineage, Span};
use crate::space::{Bracket, Extent, Region};

/// An [`Atom::Total`], and where it stands. It has one group more than its layer, for the rows that have none.
#[derive(Clone)]
pub struct Total<'a> {
    /// The layer of the witnesses.
    pub layer: usize,
    groups: &'a [u32],
    witness_groups: &'a [u32],
    amounts: Option<&'a [i128]>,
    margins: &'a [i128],
    least: &'a Least,
    members: Arc<Buckets>,
    witnesses: Arc<Buckets>,
    totals: Vec<Span>,
    /// For each group, what its rows' bits say.
    reaches: Vec<Bracket<bool>>,
    /// The region's thresholds, once there is a region.
    threshold: Option<Span>,
}

/// How far a group is undecided because its threshold is.
pub struct ThresholdBlame {
    pub axis: usize,
    /// The first choice that a total in the middle of the group's span fails.
    pub slot: u32,
    /// From 0 to 1.
    pub share: f64,
}

impl<'a> Total<'a> {
    /// A total that no row reaches yet, with no witness present.
    pub fn new(atom: &'a Atom, lineage: &'a Lineage) -> Self {
        let Atom::Total { layer, groups, amounts, margins, least } = atom else { unreachable!("the atom is a total") };
        let witness_groups = &lineage.layers[*layer].groups;
        let count = lineage.layers[*layer].group_count + 1;
        Self {
            layer: *layer,
            groups,
            witness_groups,
            amounts: amounts.as_deref(),
            margins: margins.as_deref().unwrap_or_default(),
            least,
            members: Arc::new(Buckets::new(groups, count)),
            witnesses: Arc::new(Buckets::new(witness_groups, count)),
            totals: vec![Span::default(); count],
            reaches: vec![Bracket::default(); count],
            threshold: None,
        }
    }

    /// Brings `holds` to a region, to which these changes have brought the witnesses. Says which sides changed.
    pub fn move_to(
        &mut self,
        region: &Region,
        changes: &Bracket<Vec<Change>>,
        holds: &mut Bracket<Bits>,
    ) -> Bracket<bool> {
        for side in Side::BOTH {
            for change in &changes[side] {
                let amount = self.amounts.map_or(1, |amounts| amounts[change.row as usize]);
                let total = &mut self.totals[self.witness_groups[change.row as usize] as usize];
                // A total is least with the sure gains and the possible losses.
                let end = if (side == Side::Sure) == (amount >= 0) { &mut total.low } else { &mut total.high };
                *end += amount * i128::from(change.sign);
            }
        }
        let threshold = match self.least {
            Least::Fixed(least) => Span { low: *least, high: *least },
            Least::ByChoice { axis, values } => match region.extents[*axis] {
                Extent::Choices(low, high) => Span { low: values[low as usize], high: values[high as usize] },
                Extent::Subsets(_) => unreachable!("a threshold is no list"),
            },
        };
        let mut has_changed = Bracket::default();
        let mut refresh = |group: usize| {
            let reaches = self.totals[group].reaches(threshold, self.margins.get(group).copied());
            let before = std::mem::replace(&mut self.reaches[group], reaches);
            for side in Side::BOTH {
                if before[side] != reaches[side] {
                    has_changed[side] = true;
                    holds[side].flip(self.members.get(group));
                }
            }
        };
        if self.threshold != Some(threshold) || changes.sure.len() + changes.possible.len() > self.totals.len() {
            (0..self.totals.len()).for_each(refresh);
        } else {
            let changed = changes.sure.iter().chain(&changes.possible);
            changed.for_each(|change| refresh(self.witness_groups[change.row as usize] as usize));
        }
        self.threshold = Some(threshold);
        has_changed
    }

    pub fn group(&self, row: usize) -> usize {
        (self.groups[row] as usize).min(self.totals.len() - 1)
    }

    /// A group's rows in the layer of the witnesses, unless its total is already decided.
    pub fn witnesses(&self, group: usize) -> impl Iterator<Item = usize> {
        let total = self.totals[group];
        let rows = if total.low < total.high { self.witnesses.get(group) } else { &[] };
        rows.iter().map(|&row| row as usize)
    }

    /// `None` if the region has only one threshold.
    pub fn threshold_blame(&self, group: usize) -> Option<ThresholdBlame> {
        let Least::ByChoice { axis, values } = self.least else { return None };
        let threshold = self.threshold.filter(|threshold| threshold.low < threshold.high)?;
        let total = self.totals[group];
        let width = |span: Span| span.high.abs_diff(span.low) as f64;
        let middle = total.low.midpoint(total.high);
        Some(ThresholdBlame {
            axis: *axis,
            slot: values.partition_point(|&value| value <= middle) as u32,
            share: width(threshold) / (width(threshold) + width(total)),
        })
    }
}
