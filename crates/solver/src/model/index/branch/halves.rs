//! Splits a threshold where the Lagrangian bound errs the most.

use crate::interval::Real;
use crate::model::index::context::Context;
use crate::model::index::node::{Nodes, Subproblem};
use crate::model::index::wide::Split;

pub fn split<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, context: &'a Context<'a>) -> Option<Nodes<'a, F>> {
    let Split { axis, halves } = *subproblem.split.take()?;
    let node = |(extent, distance)| {
        let mut node = subproblem.part(subproblem.region.with(axis, extent), context);
        node.first.raise_distance(distance);
        node
    };
    Some(halves.into_iter().map(node).collect())
}
