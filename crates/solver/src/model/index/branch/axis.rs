//! Splits the axis that leaves the most cells undecided. It serves where a grid cannot: on a list, on
//! `<>`, and on anything under a `LIMIT`.

use crate::interval::Real;
use crate::model::index::context::Context;
use crate::model::index::node::{Nodes, Subproblem};
use crate::model::index::table::Histogram;
use crate::space::{Axis, Extent, RankTest, Scalar, Subsets};

/// With no more forms than this, a list is decided before any threshold is narrowed, as each form can
/// then have a summed-area table.
const FEW_FORMS: f64 = 256.0;
/// A list's undecided cells count so many times a threshold's. They keep a grid from being laid.
const LIST_PRIORITY: f64 = 16.0;

pub fn split<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, context: &'a Context<'a>) -> Option<Nodes<'a, F>> {
    subproblem.survey(context);
    let Subproblem { region, histograms, cutoff, score, .. } = &*subproblem;
    let weight = |axis: usize| match &region.extents[axis] {
        extent if extent.is_single() => -1.0,
        Extent::Subsets(subsets) => list_weight(subsets, &histograms[axis]),
        Extent::Choices(..) => histograms[axis].mass as f64,
    };
    let axis = (0..histograms.len()).max_by(|&a, &b| weight(a).total_cmp(&weight(b)))?;
    let extents = match (&region.extents[axis], &context.axes()[axis]) {
        (Extent::Subsets(subsets), _) => {
            let is_tied = cutoff.is_tied(&region.nearest(context.space()).with_score(*score));
            // A value with no cells decides nothing. But among ties only the order can prune.
            let heaviest = histograms[axis].ranks.first().filter(|_| !is_tied).map(|(rank, _)| *rank);
            subsets.branch(heaviest).into_iter().flatten().map(Extent::Subsets).collect()
        }
        (&Extent::Choices(low, high), Axis::Scalar(scalar)) => split_choices(scalar, low, high, &histograms[axis]),
        _ => unreachable!("an extent is of its axis's kind"),
    };
    Some(extents.into_iter().map(|extent| subproblem.part(region.with(axis, extent), context)).collect())
}

fn list_weight(subsets: &Subsets, histogram: &Histogram) -> f64 {
    let free = subsets.free().len() as f64;
    let toggles = (subsets.more as f64).min(free - subsets.more as f64);
    match histogram.mass {
        0 => 0.0,
        _ if subsets.or_more || free.powf(toggles) <= FEW_FORMS => f64::MAX,
        // Probing has already allowed for the values that are not toggled.
        mass => LIST_PRIORITY * mass as f64 * toggles / free,
    }
}

fn split_choices(scalar: &Scalar, low: u32, high: u32, histogram: &Histogram) -> Vec<Extent> {
    let slabs = match scalar.test {
        RankTest::AtLeast | RankTest::Below => histogram.slabs(scalar, low..=high, 2),
        // Any other value may cost far more than the user's own.
        _ if (low..=high).contains(&scalar.origin) => return Extent::around(scalar.origin, low, high),
        _ => Vec::new(),
    };
    match slabs.len() {
        0 | 1 => Extent::Choices(low, high).halves(),
        _ => slabs.into_iter().map(|slab| Extent::Choices(slab.low, slab.high)).collect(),
    }
}
