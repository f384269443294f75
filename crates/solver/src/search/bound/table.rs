//! The bound by a summed-area table: lays a grid over the region, and bounds all its boxes at once.

use std::sync::Arc;

use super::outcome::Outcome;
use crate::interval::Real;
use crate::search::boxes::{self, Boxes};
use crate::search::grid::Grid;
use crate::search::node::Subproblem;
use crate::search::worker::Worker;

/// A new grid is laid once it can have this many boxes for each of the old ones that it covers. A
/// finer one costs a pass over the cells, and one that is hardly finer would decide little more.
const REFINEMENT: usize = 16;

/// Goes on with the boxes that an earlier table left open, while a new grid would not be much finer.
pub fn reuse<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, _: &mut Worker<'a, F>) -> Outcome {
    let covered: usize = subproblem.reach.iter().map(|slabs| slabs.clone().count()).product();
    if covered > 1 && covered * REFINEMENT > Grid::size_for(subproblem.cells.len) {
        return Outcome::Branch;
    }
    subproblem.boxes = None;
    Outcome::Skipped
}

pub fn apply<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, worker: &mut Worker<'a, F>) -> Outcome {
    let context = worker.context;
    // A table knows nothing of the order of the rows, and would spend most of its boxes on what the rules rule out.
    if subproblem.cells.places.is_some() || subproblem.decisive_axis(context).is_some() {
        return Outcome::Skipped;
    }
    subproblem.survey(context);
    if !Grid::suits(&subproblem.histograms, context.axes()) {
        if subproblem.is_narrowed {
            return Outcome::Skipped;
        }
        // The sample may have been mostly of cells that are decided.
        subproblem.narrow(context);
        return apply(subproblem, worker);
    }
    let Subproblem { region, cells, histograms, score, .. } = subproblem;
    let grid = Grid::over(region, histograms, Grid::size_for(cells.len), context.space());
    if grid.boxes == 1 {
        return Outcome::Branch;
    }
    let mut findings = worker.bound_boxes(&grid, region, cells, *score);
    boxes::cut_off(&mut findings.open, &grid, region, &context.cutoff(), context.space());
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
