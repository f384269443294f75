//! The totals of groups of witnesses, and the groups that cross a threshold as either moves.

use std::sync::Arc;

use num_traits::PrimInt;

use crate::lineage::Span;
use crate::model::lineage::bounds::bits::{Change, Side};
use crate::space::Bracket;

/// A ledger in the narrowest integers that hold it, as its time goes on missing the cache.
#[derive(Clone)]
pub enum AnyLedger {
    Narrow(Ledger<i32>),
    Middling(Ledger<i64>),
    Wide(Ledger<i128>),
}

/// For each group, the least and the most that its total can be.
#[derive(Clone)]
pub struct Ledger<N> {
    /// For each witness.
    entries: Arc<[Entry<N>]>,
    /// A group surely reaches the threshold if its least total reaches the greatest threshold, and possibly if
    /// its greatest reaches the least. These are those totals, each moved out by the group's margin.
    totals: Bracket<Vec<N>>,
    thresholds: Bracket<N>,
}

#[derive(Clone, Copy)]
struct Entry<N> {
    group: u32,
    amount: N,
}

/// The groups that have crossed their threshold, either way. One that crossed twice is there twice.
pub type Crossings = Bracket<Vec<u32>>;

impl AnyLedger {
    /// A ledger of `count` groups with no witness present, and a threshold that none reaches.
    pub fn new(groups: &[u32], amounts: Option<&[i128]>, margins: &[i128], count: usize) -> Self {
        let mass = amounts.map_or(groups.len() as i128, |amounts| amounts.iter().map(|amount| amount.abs()).sum());
        // No total may be at either end of its type, where thresholds are clamped.
        match mass.saturating_add(margins.iter().copied().max().unwrap_or(0)).saturating_add(2) {
            size if size < i32::MAX.into() => Self::Narrow(Ledger::new(groups, amounts, margins, count)),
            size if size < i64::MAX.into() => Self::Middling(Ledger::new(groups, amounts, margins, count)),
            _ => {
                let margins: Vec<i128> = margins.iter().map(|&margin| margin.min(i128::MAX - 1 - mass)).collect();
                Self::Wide(Ledger::new(groups, amounts, &margins, count))
            }
        }
    }

    /// Takes in the changes to the witnesses and the new thresholds, and lists the crossings.
    pub fn follow(&mut self, changes: &Bracket<Vec<Change>>, threshold: Span, crossings: &mut Crossings) {
        match self {
            Self::Narrow(ledger) => ledger.follow(changes, threshold, crossings),
            Self::Middling(ledger) => ledger.follow(changes, threshold, crossings),
            Self::Wide(ledger) => ledger.follow(changes, threshold, crossings),
        }
    }

    /// A group's total, with its margin.
    pub fn span(&self, group: usize) -> Span {
        match self {
            Self::Narrow(ledger) => ledger.span(group),
            Self::Middling(ledger) => ledger.span(group),
            Self::Wide(ledger) => ledger.span(group),
        }
    }
}

fn clamped<N: PrimInt>(number: i128) -> N {
    num_traits::cast(number).unwrap_or(if number < 0 { N::min_value() } else { N::max_value() })
}

impl<N: PrimInt + From<i32> + Into<i128>> Ledger<N> {
    fn new(groups: &[u32], amounts: Option<&[i128]>, margins: &[i128], count: usize) -> Self {
        let entry = |(row, &group): (usize, &u32)| Entry { group, amount: clamped(amounts.map_or(1, |all| all[row])) };
        let mut totals = Bracket::both(vec![N::zero(); count]);
        for (group, &margin) in margins.iter().enumerate() {
            totals.sure[group] = clamped(-margin - 1);
            totals.possible[group] = clamped(margin);
        }
        let entries = groups.iter().enumerate().map(entry).collect();
        Self { entries, totals, thresholds: Bracket::both(N::max_value()) }
    }

    fn span(&self, group: usize) -> Span {
        Span { low: self.totals.sure[group].into(), high: self.totals.possible[group].into() }
    }

    fn follow(&mut self, changes: &Bracket<Vec<Change>>, threshold: Span, crossings: &mut Crossings) {
        let thresholds = Bracket::<N> { sure: clamped(threshold.high), possible: clamped(threshold.low) };
        for side in Side::BOTH {
            let crossed = &mut crossings[side];
            crossed.clear();
            let before = std::mem::replace(&mut self.thresholds[side], thresholds[side]);
            if before != thresholds[side] {
                crossed.resize(self.totals[side].len(), 0);
                let mut len = 0;
                for (group, &total) in self.totals[side].iter().enumerate() {
                    // To write each and keep some spares a branch that cannot be predicted.
                    crossed[len] = group as u32;
                    len += usize::from((total >= before) != (total >= thresholds[side]));
                }
                crossed.truncate(len);
            }
        }
        for side in Side::BOTH {
            // A total is least with the sure gains and the possible losses, and greatest the other way round.
            let has_losses = self.post(side, &changes[side], N::max, &mut crossings[side]);
            if has_losses {
                self.post(side.other(), &changes[side], N::min, &mut crossings[side.other()]);
            }
        }
    }

    /// Adds to one side's totals the `part` of each amount that is above zero, or below. True if any is below.
    #[inline]
    fn post(&mut self, side: Side, changes: &[Change], part: impl Fn(N, N) -> N, crossed: &mut Vec<u32>) -> bool {
        let threshold = self.thresholds[side];
        let totals = &mut self.totals[side][..];
        let mut len = crossed.len();
        crossed.resize(len + changes.len(), 0);
        let mut has_losses = false;
        for change in changes {
            let Entry { group, amount } = self.entries[change.row as usize];
            has_losses |= amount < N::zero();
            let before = totals[group as usize];
            let after = before + part(amount, N::zero()) * change.sign.into();
            totals[group as usize] = after;
            crossed[len] = group;
            len += usize::from((before >= threshold) != (after >= threshold));
        }
        crossed.truncate(len);
        has_losses
    }
}
