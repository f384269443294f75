//! The bound by distance: drops what lies beyond the cutoff, which may have tightened while the region
//! waited. It reads no cell.

use crate::interval::Real;
use crate::model::index::node::Subproblem;
use crate::model::index::table::boxes;
use crate::model::index::visitor::IndexVisitor;
use crate::search::Outcome;
use crate::space::Region;

pub fn apply<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, visitor: &mut IndexVisitor<'a, F>) -> Outcome {
    let space = visitor.context.space();
    let Subproblem { region, boxes, reach, cutoff, score, .. } = subproblem;
    let hull = match boxes {
        Some(boxes) => {
            boxes::cut_off(&mut boxes.prospects, &boxes.grid, region, cutoff, space);
            if boxes.prospects.is_empty() {
                return Outcome::Pruned;
            }
            *reach = boxes.reach();
            boxes.hull(region, reach)
        }
        // It is put back below, or is of no more use.
        None => Some(Region { extents: std::mem::take(&mut region.extents) }),
    };
    match hull.and_then(|hull| cutoff.shrink(hull, space, *score)) {
        Some(shrunk) => {
            *region = shrunk;
            Outcome::Open
        }
        None => Outcome::Pruned,
    }
}
