//! The rows whose witnesses add up to enough. A witness that changes moves only its own group's total.

use std::sync::Arc;

use super::ledger::{AnyLedger, Crossings};
use crate::lineage::{Atom, Buckets, Least, Lineage, Span};
use crate::model::lineage::bounds::bits::{Bits, Change, Side};
use crate::space::{Bracket, Extent, Region};

/// An [`Atom::Total`], and where it stands. It has one group more than its layer, for the rows that have none.
#[derive(Clone)]
pub struct Total<'a> {
    /// The layer of the witnesses.
    pub layer: usize,
    groups: &'a [u32],
    least: &'a Least,
    members: Arc<Buckets>,
    witnesses: Arc<Buckets>,
    /// The group of the rows that have none.
    no_group: usize,
    ledger: AnyLedger,
    crossings: Crossings,
    /// The region's thresholds.
    threshold: Span,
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
            least,
            members: Arc::new(Buckets::new(groups, count)),
            witnesses: Arc::new(Buckets::new(witness_groups, count)),
            no_group: count - 1,
            ledger: AnyLedger::new(witness_groups, amounts.as_deref(), margins.as_deref().unwrap_or_default(), count),
            crossings: Crossings::default(),
            threshold: Span::default(),
        }
    }

    /// Brings `holds` to a region, to which these changes have brought the witnesses. Says which sides changed.
    pub fn move_to(
        &mut self,
        region: &Region,
        changes: &Bracket<Vec<Change>>,
        holds: &mut Bracket<Bits>,
    ) -> Bracket<bool> {
        self.threshold = match self.least {
            Least::Fixed(least) => Span { low: *least, high: *least },
            Least::ByChoice { axis, values } => match region.extents[*axis] {
                Extent::Choices(low, high) => Span { low: values[low as usize], high: values[high as usize] },
                Extent::Subsets(_) => unreachable!("a threshold is no list"),
            },
        };
        self.ledger.follow(changes, self.threshold, &mut self.crossings);
        for side in Side::BOTH {
            for &group in &self.crossings[side] {
                holds[side].flip(self.members.get(group as usize));
            }
        }
        Bracket { sure: !self.crossings.sure.is_empty(), possible: !self.crossings.possible.is_empty() }
    }

    pub fn group(&self, row: usize) -> usize {
        (self.groups[row] as usize).min(self.no_group)
    }

    /// A group's rows in the layer of the witnesses, unless its total is already decided.
    pub fn witnesses(&self, group: usize) -> impl Iterator<Item = usize> {
        let total = self.ledger.span(group);
        let rows = if total.low < total.high { self.witnesses.get(group) } else { &[] };
        rows.iter().map(|&row| row as usize)
    }

    /// `None` if the region has only one threshold.
    pub fn threshold_blame(&self, group: usize) -> Option<ThresholdBlame> {
        let Least::ByChoice { axis, values } = self.least else { return None };
        let threshold = Some(self.threshold).filter(|threshold| threshold.low < threshold.high)?;
        let total = self.ledger.span(group);
        let width = |span: Span| span.high.abs_diff(span.low) as f64;
        let middle = total.low.midpoint(total.high);
        Some(ThresholdBlame {
            axis: *axis,
            slot: values.partition_point(|&value| value <= middle) as u32,
            share: width(threshold) / (width(threshold) + width(total)),
        })
    }
}
