//! Splits the candidates that leave an axis as it is from those that change it, where the rules make that decisive.

use crate::interval::Real;
use crate::model::index::context::Context;
use crate::model::index::node::{Nodes, Subproblem};

pub fn split<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, context: &'a Context<'a>) -> Option<Nodes<'a, F>> {
    let axes = Some(subproblem.decisive_axes(context)).filter(|axes| !axes.is_empty())?;
    let parts = subproblem.region.split_by_change(&axes, context.space());
    Some(parts.into_iter().map(|part| subproblem.part(part, context)).collect())
}
