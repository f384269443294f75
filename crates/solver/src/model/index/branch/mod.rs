//! The branching rules. Each is a function that splits a region, or declines to.
//!
//! The parts must not overlap, and must together hold every repair that the region may. Each must be
//! smaller than the region, or the search would not end.

mod axis;
mod boxes;
mod change;
mod halves;

use super::context::Context;
use super::node::{Nodes, Subproblem};
use crate::interval::Real;

/// A branching rule.
type Rule<F> = for<'a> fn(&mut Subproblem<'a, F>, &'a Context<'a>) -> Option<Nodes<'a, F>>;

/// Splits a region by the first rule that will. The last takes any, so a new rule goes before it.
pub fn split<'a, F: Real>(mut subproblem: Subproblem<'a, F>, context: &'a Context<'a>) -> Nodes<'a, F> {
    let rules: [Rule<F>; 4] = [halves::split, boxes::split, change::split, axis::split];
    rules.iter().find_map(|rule| rule(&mut subproblem, context)).expect("the last rule splits any region")
}
