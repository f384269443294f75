//! Splits the boxes that a summed-area table left open, across the line on which they spread the most.

use crate::interval::Real;
use crate::model::index::context::Context;
use crate::model::index::node::{Node, Nodes, Subproblem};
use crate::model::index::table::{Boxes, Prospect};

pub fn split<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, context: &'a Context<'a>) -> Option<Nodes<'a, F>> {
    let Boxes { grid, prospects } = subproblem.boxes.take()?;
    let lines = grid.lines.iter().zip(&subproblem.reach);
    let (line, reach) =
        lines.filter(|(_, reach)| reach.start() < reach.end()).max_by_key(|(_, reach)| reach.end() - reach.start())?;
    let middle = reach.start().midpoint(*reach.end());
    let halves: [Vec<Prospect>; 2] =
        prospects.into_iter().partition(|prospect| line.slab(prospect.coordinates) <= middle).into();
    let node = |prospects| {
        Node::of_boxes(Boxes { grid: grid.clone(), prospects }, &subproblem.region, subproblem.cells.clone(), context)
    };
    Some(halves.into_iter().filter_map(node).collect())
}
