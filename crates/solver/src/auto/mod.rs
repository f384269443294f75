//! The tuned search. It never lists candidates: it bounds whole regions of them, nearest first.
//!
//! A region carries its [`cells`]: the sum of those that all its candidates return, and a list of
//! those that only some do. A visit ([`visit`]) lays a [`grid`] over the region, bounds every box
//! of it in one pass ([`lattice`]), and hands on the [`boxes`] that are still in doubt. Lists and
//! `LIMIT` do not fit a grid; they have bounds of their own ([`lists`], [`ranked`]) and are split
//! in two ([`branch`]). [`schedule`] keeps every core on the nearest regions, and [`scout`] samples
//! far ones, so that a search that is cut short has something to show.

mod boxes;
mod branch;
mod cells;
mod grid;
mod lattice;
mod lists;
mod merge;
mod ranked;
mod schedule;
mod scout;
mod visit;

use super::best::Incumbents;
use super::bounds::Program;
use super::budget::Budget;
use super::problem::{Problem, Unfinished};

pub fn search<'a>(problem: &Problem<'a>, best: &mut Incumbents<'a>, budget: &Budget) -> Result<(), Unfinished> {
    let program = Program::tuned(problem);
    match program.fits::<f32>() {
        true => schedule::run::<f32>(problem, &program, best, budget),
        false => schedule::run::<f64>(problem, &program, best, budget),
    }
}

/// The verdict on one region, and the ends of the problem's shortfall there.
#[cfg(test)]
pub fn bound(
    problem: &Problem,
    region: &super::region::Region,
    budget: &Budget,
) -> (super::bounds::Verdict, (f64, f64)) {
    fn in_floats<F: super::bounds::Real>(
        region: &super::region::Region,
        context: &cells::Context,
    ) -> (super::bounds::Verdict, (f64, f64)) {
        let mut evaluator = super::bounds::IntervalEvaluator::<F>::new(context.program);
        let verdict =
            evaluator.run_one(&cells::Cells::all(context).narrow(region, context).tightest_bounds(region, context));
        (verdict, evaluator.value_ends(0))
    }
    let (program, held) = (&Program::tuned(problem), &Default::default());
    let context = cells::Context { exact: problem.exact, program, budget, jaccard: false, held };
    if program.fits::<f32>() { in_floats::<f32>(region, &context) } else { in_floats::<f64>(region, &context) }
}
