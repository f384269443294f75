//! The bound by a summed-area table: lays a grid over the region, and bounds all its boxes at once.

use std::sync::Arc;

use super::interval::conclude;
use crate::interval::Real;
use crate::model::index::context::Context;
use crate::model::index::node::Subproblem;
use crate::model::index::table::{Boxes, Grid, boxes};
use crate::model::index::visitor::IndexVisitor;
use crate::search::Outcome;

/// A new grid is laid once it can have this many boxes for each of the old ones that it covers. A
/// finer one costs a pass over the cells, and one that is hardly finer would decide little more.
const REFINEMENT: usize = 16;

/// Where the rules part the space into many regions that each vary few axes, most hold no repair, and a grid
/// with so many slabs on each axis shows that.
const SLABS_AN_AXIS: usize = 32;

/// In a wide problem a cell counts so many times: it is dearer to place, and few boxes are within the cutoff.
const WIDE_CELL: usize = 3;

/// The boxes that it pays to lay over a region.
fn grid_size<F>(subproblem: &Subproblem<F>, context: &Context) -> usize {
    let size = Grid::size_for(subproblem.cells.len * if context.is_wide() { WIDE_CELL } else { 1 });
    if !subproblem.cutoff.rules.forbid_any() {
        return size;
    }
    let varied = subproblem.region.extents.iter().filter(|extent| !extent.is_single()).count();
    size.min(SLABS_AN_AXIS.saturating_pow(varied.max(2) as u32))
}

/// Goes on with the boxes that an earlier table left open, while a new grid would not be much finer.
pub fn reuse<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, visitor: &mut IndexVisitor<'a, F>) -> Outcome {
    let covered: usize = subproblem.reach.iter().map(|slabs| slabs.clone().count()).product();
    if covered > 1 && covered * REFINEMENT > grid_size(subproblem, visitor.context) {
        return Outcome::Branch;
    }
    subproblem.boxes = None;
    Outcome::Skipped
}

pub fn apply<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, visitor: &mut IndexVisitor<'a, F>) -> Outcome {
    let context = visitor.context;
    // A table knows nothing of the order of the rows.
    if subproblem.cells.places.is_some() {
        return Outcome::Skipped;
    }
    // It would spend most of its boxes on what the rules rule out. The cells of a larger region give bounds too,
    // which spares a copy for each axis that is held.
    if !subproblem.decisive_axes(context).is_empty() {
        return conclude(&subproblem.cells.bounds(context), subproblem, visitor);
    }
    subproblem.survey(context);
    if !Grid::suits(&subproblem.histograms, context.axes()) {
        if subproblem.is_narrowed {
            return Outcome::Skipped;
        }
        // The sample may have been mostly of cells that are decided.
        subproblem.narrow(context);
        return apply(subproblem, visitor);
    }
    let size = grid_size(subproblem, context);
    let Subproblem { region, cells, histograms, score, .. } = subproblem;
    let grid = Grid::over(region, histograms, size, context.space());
    if grid.boxes == 1 {
        return Outcome::Branch;
    }
    let mut findings = visitor.bound_boxes(&grid, region, cells, *score);
    boxes::cut_off(&mut findings.open, &grid, region, &context.search.cutoff(), context.space());
    if findings.open.is_empty() {
        return if findings.has_repairs { Outcome::Solved } else { Outcome::Pruned };
    }

    let open = subproblem.boxes.insert(Boxes { grid: Arc::new(grid), prospects: findings.open });
    subproblem.reach = open.reach();
    let mut lines = open.grid.lines.iter().zip(&subproblem.reach);
    let is_trimmed = lines.any(|(line, reach)| reach.clone().count() < line.slabs.len());
    // Many cells are narrowed once for all the boxes. Otherwise they are split at once, which also keeps
    // the same boxes from being gridded for ever.
    match open.prospects.len() == 1 || (is_trimmed && subproblem.cells.are_dear_to_copy()) {
        true => Outcome::Shrunk,
        false => Outcome::Branch,
    }
}
