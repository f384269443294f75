//! The bound for [wide](crate::model::index::wide) problems. It also trims each threshold to what it leaves possible.

use super::leaf;
use crate::interval::Real;
use crate::model::index::node::Subproblem;
use crate::model::index::visitor::IndexVisitor;
use crate::model::index::wide;
use crate::model::index::wide::{Estimate, Finding, open_thresholds};
use crate::search::{BoundCounts, Outcome};

/// Where tables could do without it, it gives way if it has pruned under two in five of at least so many regions.
const TRIAL: u64 = 300;

/// Whether the bound has fared badly on one thread.
fn is_poor(record: BoundCounts) -> bool {
    record.tried >= TRIAL && 5 * record.pruned < 2 * record.tried
}

pub fn apply<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, visitor: &mut IndexVisitor<'a, F>) -> Outcome {
    let context = visitor.context;
    let tuning = &context.budget.tuning;
    let gives_way = context.axes().len() <= tuning.thresholds_for_a_table && is_poor(visitor.estimates);
    if !context.is_wide() || gives_way || !subproblem.decisive_axes(context).is_empty() {
        return Outcome::Skipped;
    }
    let region = subproblem.region.clone();
    let thresholds = open_thresholds(&region, context.space());
    if thresholds.len() < tuning.lagrangian_thresholds
        || !wide::has_room(subproblem.cells.len, thresholds.len(), context)
    {
        return Outcome::Skipped;
    }
    let radius = subproblem.cutoff.radius_above(&region.floor(context.space()), subproblem.score);
    if subproblem.legacy.distance > radius {
        return Outcome::Pruned;
    }
    let inherited = subproblem.cells.clone();
    subproblem.narrow(context);
    context.budget.count_candidates(1);
    let start = subproblem.legacy.multipliers;
    let finding = wide::estimate(&region, &thresholds, &subproblem.cells, radius, start, context);
    visitor.estimates.tried += 1;
    visitor.estimates.pruned += u64::from(matches!(finding, Finding::NoRepair));
    let Estimate { distance, multipliers, steps, split } = match finding {
        Finding::NoRepair => return Outcome::Pruned,
        Finding::Nothing => return leaf_or_open(subproblem, visitor),
        Finding::Estimate(estimate) => estimate,
    };
    subproblem.legacy.multipliers = Some(multipliers);
    subproblem.legacy.distance = subproblem.legacy.distance.max(distance);
    for (threshold, steps) in thresholds.iter().zip(steps) {
        subproblem.is_narrowed &= steps == (0..=threshold.last());
        subproblem.region.extents[threshold.axis] = threshold.extent(steps);
    }
    subproblem.split = split.filter(|_| {
        thresholds.len() > tuning.thresholds_for_a_table && subproblem.cells.len > tuning.cells_for_a_table
    });
    if subproblem.split.is_none() {
        return leaf_or_open(subproblem, visitor);
    }
    // One split may decide few cells, and a copy for each level would fill the memory.
    if !inherited.would_pay_to_copy(subproblem.cells.len) {
        subproblem.cells = inherited;
        subproblem.is_narrowed = false;
    }
    Outcome::Branch
}

/// The later bounds need an undecided cell, and none may be left.
fn leaf_or_open<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, visitor: &mut IndexVisitor<'a, F>) -> Outcome {
    match leaf::apply(subproblem, visitor) {
        Outcome::Skipped => Outcome::Open,
        decided => decided,
    }
}
