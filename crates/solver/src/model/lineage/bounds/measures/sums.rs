//! The totals of one pack of features. Features are whole numbers, so to take a row out leaves no rounding behind.

use std::sync::Arc;

use multiversion::multiversion;

use super::grouping::Grouping;
use crate::interval::{LANES, Pack, PackBounds, larger, smaller};
use crate::model::lineage::bounds::bits::{Bits, Side, Tracked};
use crate::space::Bracket;

/// With no more different packs than this, to count the rows of each is quicker than to add up those that change.
const MOST_KINDS: usize = 12;

/// A pack's totals in each group.
#[derive(Clone)]
pub enum Sums {
    /// Added up as rows change.
    Running { packs: Arc<Vec<Pack<f64>>>, bounds: Vec<PackBounds<f64>> },
    /// From the number of rows of each kind in each group. Counts and rates have few kinds.
    Counted { kinds: Arc<Kinds>, counts: Bracket<Vec<u32>> },
}

/// Rows are of one kind if they have the same pack.
pub struct Kinds {
    packs: Vec<Pack<f64>>,
    members: Members,
}

enum Members {
    /// With one group, the rows of each kind but the first.
    Sets(Vec<Bits>),
    /// With several, which count each row belongs to.
    Places(Vec<u32>),
}

impl Kinds {
    /// `None` if there are many.
    fn new(rows: &[Pack<f64>], grouping: Option<&Grouping>) -> Option<Self> {
        let mut packs: Vec<Pack<f64>> = Vec::new();
        let mut kinds = Vec::with_capacity(rows.len());
        for pack in rows {
            let kind = packs.iter().position(|known| known == pack).unwrap_or(packs.len());
            if kind == MOST_KINDS {
                return None;
            } else if kind == packs.len() {
                packs.push(*pack);
            }
            kinds.push(kind as u8);
        }
        let set = |kind: usize| Bits::of(&kinds.iter().map(|&own| usize::from(own) == kind).collect::<Vec<_>>());
        let members = match grouping {
            None => Members::Sets((1..packs.len()).map(set).collect()),
            Some(grouping) => {
                let place = |(row, &kind): (usize, &u8)| (grouping.of(row) * packs.len()) as u32 + u32::from(kind);
                Members::Places(kinds.iter().enumerate().map(place).collect())
            }
        };
        Some(Self { packs, members })
    }
}

impl Sums {
    /// The totals of no rows, given each row's pack.
    pub fn new(packs: Vec<Pack<f64>>, grouping: Option<&Grouping>) -> Self {
        let groups = grouping.map_or(1, |grouping| grouping.count + 1);
        match Kinds::new(&packs, grouping) {
            Some(kinds) => {
                Self::Counted { counts: Bracket::both(vec![0; groups * kinds.packs.len()]), kinds: Arc::new(kinds) }
            }
            None => Self::Running { packs: Arc::new(packs), bounds: vec![[0.0; 2 * LANES]; groups] },
        }
    }

    /// Whether it must be told which rows changed.
    pub fn needs_changes(&self) -> bool {
        !matches!(self, Self::Counted { kinds, .. } if matches!(kinds.members, Members::Sets(_)))
    }

    /// Brings one side up to date with the rows.
    pub fn follow(&mut self, side: Side, returned: &Tracked, grouping: Option<&Grouping>) {
        match self {
            Self::Running { packs, bounds } => add_changes(bounds, side, returned, packs, grouping),
            Self::Counted { kinds, counts } => match (&kinds.members, &mut counts[side][..]) {
                (Members::Sets(sets), [first, others @ ..]) => {
                    for (count, set) in others.iter_mut().zip(sets) {
                        *count = set.count_shared(&returned.rows[side]);
                    }
                    *first = returned.counts[side] as u32 - others.iter().sum::<u32>();
                }
                (Members::Sets(_), []) => {}
                (Members::Places(places), counts) => {
                    for change in &returned.changes[side] {
                        let count = &mut counts[places[change.row as usize] as usize];
                        *count = count.wrapping_add_signed(change.sign);
                    }
                }
            },
        }
    }

    #[inline]
    pub fn bounds(&self, group: usize) -> PackBounds<f64> {
        match self {
            Self::Running { bounds, .. } => bounds[group],
            Self::Counted { kinds, counts } => {
                let mut bounds = [0.0; 2 * LANES];
                for (place, pack) in (group * kinds.packs.len()..).zip(&kinds.packs) {
                    for side in Side::BOTH {
                        add(&mut bounds, side, pack, counts[side][place].into());
                    }
                }
                bounds
            }
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add_changes(
    bounds: &mut [PackBounds<f64>],
    side: Side,
    returned: &Tracked,
    packs: &[Pack<f64>],
    grouping: Option<&Grouping>,
) {
    let changes = returned.changes[side].iter().map(|change| (change.row as usize, f64::from(change.sign)));
    if let Some(grouping) = grouping {
        for (row, sign) in changes {
            add(&mut bounds[grouping.of(row)], side, &packs[row], sign);
        }
    } else {
        // A copy can stay in registers.
        let mut only = bounds[0];
        for (row, sign) in changes {
            add(&mut only, side, &packs[row], sign);
        }
        bounds[0] = only;
    }
}

/// A total is least with the sure gains and the possible losses, and greatest the other way round.
#[inline(always)]
fn add(bounds: &mut PackBounds<f64>, side: Side, pack: &Pack<f64>, times: f64) {
    let (low, high) = bounds.split_at_mut(LANES);
    let (gains, losses) = if side == Side::Sure { (low, high) } else { (high, low) };
    for lane in 0..LANES {
        gains[lane] += larger(pack[lane], 0.0) * times;
        losses[lane] += smaller(pack[lane], 0.0) * times;
    }
}
