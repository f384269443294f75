//! The bound under a `LIMIT`, where only the first rows count. The cells are then single rows, in order.
//!
//! Wherever a candidate's last place falls, it has all the sure rows up to there, and so a known number
//! of the undecided ones. That is far tighter than any number of them.

use super::interval::conclude;
use crate::index::Combine;
use crate::interval::{LANES, Pack, PackBounds, Real, larger, smaller};
use crate::model::index::cells::{Cells, SURE, packs};
use crate::model::index::context::Context;
use crate::model::index::node::Subproblem;
use crate::model::index::visitor::IndexVisitor;
use crate::search::Outcome;
use crate::space::Region;

pub fn apply<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, visitor: &mut IndexVisitor<'a, F>) -> Outcome {
    let Some(places) = subproblem.places_of_short_walk() else { return Outcome::Skipped };
    debug_assert!(subproblem.is_narrowed);
    conclude(&bounds(&subproblem.cells, places, &subproblem.region, visitor.context), subproblem, visitor)
}

/// Each pack's bounds if the first `places` cells that pass count.
fn bounds<F: Real>(cells: &Cells<F>, places: usize, region: &Region, context: &Context) -> Vec<PackBounds<F>> {
    let sieve = cells.sieve(region, context);
    let masks: Vec<u32> = cells.chunks.iter().flat_map(|chunk| sieve.masks(chunk, 0..chunk.len())).collect();
    let mut bounds = cells.bounds(context);
    for (pack, packing) in context.program().packs.iter().enumerate() {
        if packing.combine == Combine::Max {
            continue;
        }
        let rows: Vec<Pack<F>> = cells.chunks.iter().flat_map(|chunk| chunk.pack(pack, context).into_owned()).collect();
        bounds[pack] = packs::sure(cells.sure[pack]);
        for lane in 0..packing.features.len() {
            // An upper bound is the lower bound of the negated feature.
            let signed = |sign: f64| rows.iter().map(move |row| sign * row[lane].into()).zip(&masks);
            bounds[pack][lane] = bounds[pack][lane] + F::nearest(least_total(signed(1.0), places));
            bounds[pack][LANES + lane] = bounds[pack][LANES + lane] + F::nearest(-least_total(signed(-1.0), places));
        }
    }
    bounds
}

/// The rows so far, and one feature's values on them.
#[derive(Clone, Copy, Default)]
struct Walk {
    /// How many pass every candidate's `WHERE`, and their total.
    sure: f64,
    sure_total: f64,
    /// How many pass only some, and their total, that of their negative values, and their range.
    undecided: f64,
    total: f64,
    negative: f64,
    least: f64,
    most: f64,
}

impl Walk {
    /// The least that the feature comes to if from `fewest` to `most` of the undecided rows pass.
    fn floor(&self, fewest: f64, most: f64) -> f64 {
        let by_taking = smaller(fewest * self.least, most * self.least);
        let left_out = larger((self.undecided - fewest) * self.most, (self.undecided - most) * self.most);
        self.sure_total + larger(self.negative, larger(by_taking, self.total - left_out))
    }
}

/// A lower bound on the sum of the first `places` values that pass. Each comes with its mask.
///
/// A product too large to be exact is also too large to be the bound, which is one of two sums.
fn least_total<'m>(rows: impl Iterator<Item = (f64, &'m u32)>, places: usize) -> f64 {
    let places = places as f64;
    let mut walk = Walk::default();
    let mut lowest = f64::INFINITY;
    for (value, mask) in rows {
        if mask & SURE != 0 {
            walk.sure += 1.0;
            walk.sure_total += value;
        } else {
            let is_first = walk.undecided == 0.0;
            walk.least = if is_first { value } else { smaller(walk.least, value) };
            walk.most = if is_first { value } else { larger(walk.most, value) };
            walk.undecided += 1.0;
            walk.total += value;
            walk.negative += smaller(value, 0.0);
        }
        let taken = places - walk.sure;
        if taken <= walk.undecided {
            lowest = smaller(lowest, walk.floor(taken, taken));
        }
    }
    // Or the rows run out first.
    let unfilled = places - walk.sure - 1.0;
    if unfilled >= 0.0 {
        lowest = smaller(lowest, walk.floor(0.0, smaller(unfilled, walk.undecided)));
    }
    if lowest.is_finite() { lowest } else { 0.0 }
}

/// For tests: the verdict on one region from its own cells, and the ends of the value that is minimised.
#[cfg(test)]
pub fn assess_alone(
    problem: &crate::Problem,
    region: &Region,
    budget: &crate::Budget,
) -> (crate::interval::Verdict, [f64; 2]) {
    fn in_floats<F: Real>(region: &Region, context: &Context) -> (crate::interval::Verdict, [f64; 2]) {
        let cells = Cells::<F>::all(context).narrow(region, context);
        let bounds =
            cells.places.map_or_else(|| cells.bounds(context), |places| bounds(&cells, places, region, context));
        let mut evaluator = crate::interval::IntervalEvaluator::<F>::new(context.program());
        let verdict = evaluator.run_one(&bounds);
        let crate::goal::ScoreRegisters::Value(register) = context.relaxation.score else {
            panic!("no value is minimised");
        };
        let value = evaluator.interval(register, 0);
        (verdict, [value.low.into(), value.high.into()])
    }
    let search = crate::search::Search::new(problem.exact.space, problem.goal, budget);
    let context = Context::new(problem, &search, None);
    if context.program().fits::<f32>() {
        in_floats::<f32>(region, &context)
    } else {
        in_floats::<f64>(region, &context)
    }
}
