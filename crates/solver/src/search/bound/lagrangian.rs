//! The bound for [wide](crate::search::wide) problems. It also trims each threshold to what it leaves possible.

use super::leaf;
use super::outcome::Outcome;
use crate::interval::Real;
use crate::search::node::Subproblem;
use crate::search::wide::{self, Estimate, Finding, open_thresholds};
use crate::search::worker::Worker;

/// With fewer open thresholds than this, a summed-area table says all that it would. Tests have few.
const FEWEST_THRESHOLDS: usize = if cfg!(test) { 2 } else { 4 };
/// What it cannot prune goes on to a table if it has no more open thresholds than this, or no more undecided cells.
/// A table then decides more than one split does, and only a table finds the repairs themselves.
const THRESHOLDS_FOR_A_TABLE: usize = if cfg!(test) { 2 } else { 8 };
const CELLS_FOR_A_TABLE: usize = if cfg!(test) { 2 } else { 1000 };

/// Where tables could do without it, it gives way if it has pruned under two in five of at least so many regions.
const TRIAL: u64 = 300;

/// How the bound has fared on one thread.
#[derive(Default)]
pub struct Record {
    tried: u64,
    pruned: u64,
}

impl Record {
    fn is_poor(&self) -> bool {
        self.tried >= TRIAL && 5 * self.pruned < 2 * self.tried
    }
}

pub fn apply<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, worker: &mut Worker<'a, F>) -> Outcome {
    let context = worker.context;
    let gives_way = context.axes().len() <= THRESHOLDS_FOR_A_TABLE && worker.record.is_poor();
    if !context.relaxation.is_wide() || gives_way || !subproblem.decisive_axes(context).is_empty() {
        return Outcome::Skipped;
    }
    let region = subproblem.region.clone();
    let thresholds = open_thresholds(&region, context.space());
    if thresholds.len() < FEWEST_THRESHOLDS || !wide::has_room(subproblem.cells.len, thresholds.len(), context) {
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
    worker.record.tried += 1;
    worker.record.pruned += u64::from(matches!(finding, Finding::NoRepair));
    let Estimate { distance, multipliers, steps, split } = match finding {
        Finding::NoRepair => return Outcome::Pruned,
        Finding::Nothing => return leaf_or_open(subproblem, worker),
        Finding::Estimate(estimate) => estimate,
    };
    subproblem.legacy.multipliers = Some(multipliers);
    subproblem.legacy.distance = subproblem.legacy.distance.max(distance);
    for (threshold, steps) in thresholds.iter().zip(steps) {
        subproblem.is_narrowed &= steps == (0..=threshold.last());
        subproblem.region.extents[threshold.axis] = threshold.extent(steps);
    }
    subproblem.split =
        split.filter(|_| thresholds.len() > THRESHOLDS_FOR_A_TABLE && subproblem.cells.len > CELLS_FOR_A_TABLE);
    if subproblem.split.is_none() {
        return leaf_or_open(subproblem, worker);
    }
    // One split may decide few cells, and a copy for each level would fill the memory.
    if !inherited.would_pay_to_copy(subproblem.cells.len) {
        subproblem.cells = inherited;
        subproblem.is_narrowed = false;
    }
    Outcome::Branch
}

/// The later bounds need an undecided cell, and none may be left.
fn leaf_or_open<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, worker: &mut Worker<'a, F>) -> Outcome {
    match leaf::apply(subproblem, worker) {
        Outcome::Skipped => Outcome::Open,
        decided => decided,
    }
}
