//! Splits a region where a grid cannot: on a list, on `<>`, or on anything under a `LIMIT`.

use super::cells::Context;
use super::grid::Doubt;
use crate::region::{Extent, Region, Subsets};
use crate::{Axis, RankTest, Scalar};

/// With no more forms than this, a list is settled before any threshold is narrowed.
const FEW_FORMS: f64 = 256.0;

/// Whether a grid would settle most of the doubt.
pub fn suits_grid(doubts: &[Doubt], context: &Context) -> bool {
    let (mut gridded, mut other) = (0, 0);
    for (doubt, axis) in doubts.iter().zip(context.axes()) {
        match axis {
            Axis::Scalar(scalar) if scalar.test != RankTest::NotEqual => gridded = doubt.mass.max(gridded),
            _ => other += doubt.mass,
        }
    }
    context.exact.limit.is_none() && gridded > 0 && 8 * other <= gridded
}

/// Smaller regions that together hold every candidate. The region must hold more than one.
/// It `is_tied` if it lies just as far off as the last repair.
pub fn split(region: &Region, doubts: &[Doubt], is_tied: bool, context: &Context) -> Vec<Region> {
    let weight = |axis: usize| match &region.extents[axis] {
        extent if extent.is_single() => -1.0,
        Extent::Subsets(subsets) => list_weight(subsets, &doubts[axis]),
        Extent::Choices(..) => doubts[axis].mass as f64,
    };
    let Some(axis) = (0..doubts.len()).max_by(|&a, &b| weight(a).total_cmp(&weight(b))) else {
        return Vec::new();
    };
    let extents = match (&region.extents[axis], &context.axes()[axis]) {
        (Extent::Subsets(subsets), _) => {
            split_list(subsets, &doubts[axis], is_tied).into_iter().flatten().map(Extent::Subsets).collect()
        }
        (&Extent::Choices(low, high), Axis::Scalar(scalar)) => split_choices(scalar, low, high, &doubts[axis]),
        _ => unreachable!("an extent is of its axis's kind"),
    };
    extents.into_iter().map(|extent| region.with(axis, extent)).collect()
}

fn list_weight(subsets: &Subsets, doubt: &Doubt) -> f64 {
    let free = subsets.free().len() as f64;
    let toggles = (subsets.more as f64).min(free - subsets.more as f64);
    match doubt.mass {
        0 => 0.0,
        _ if subsets.or_more || free.powf(toggles) <= FEW_FORMS => f64::MAX,
        // Probing has already allowed for the values that are not toggled.
        mass => 16.0 * mass as f64 * toggles / free,
    }
}

fn split_list(subsets: &Subsets, doubt: &Doubt, is_tied: bool) -> [Option<Subsets>; 2] {
    let free = subsets.free();
    match doubt.ranks.first() {
        _ if subsets.or_more => subsets.split(),
        // The cells of the other half's values drop out, so all the values cost one pass a level.
        _ if subsets.more == 1 => {
            let (first, second) = free.split_at(free.len() / 2);
            [first, second].map(|half| subsets.decide(&[], half.to_vec()))
        }
        // A value with no cells settles nothing. But among ties only the order can prune.
        Some((rank, _)) if !is_tied => subsets.split_on(*rank),
        _ => subsets.split(),
    }
}

fn split_choices(scalar: &Scalar, low: u32, high: u32, doubt: &Doubt) -> Vec<Extent> {
    let origin = scalar.origin;
    let slabs = match scalar.test {
        RankTest::AtLeast | RankTest::Below => doubt.slabs(scalar, (low, high), 2),
        // Any other value may cost far more than the user's own.
        _ if (low..=high).contains(&origin) => {
            let others = [(low < origin).then(|| (low, origin - 1)), (origin < high).then(|| (origin + 1, high))];
            others.into_iter().flatten().chain([(origin, origin)]).collect()
        }
        _ => Vec::new(),
    };
    match slabs.len() {
        0 | 1 => Extent::Choices(low, high).halves(),
        _ => slabs.into_iter().map(|(low, high)| Extent::Choices(low, high)).collect(),
    }
}
