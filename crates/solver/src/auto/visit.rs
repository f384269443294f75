//! One step of the search: what becomes of a region.

use std::sync::Arc;

use super::boxes::{Boxes, Findings, Prospect, undominated};
use super::cells::{Cells, Context, Lease, MANY};
use super::grid::{Doubt, Grid};
use super::lattice::SummedAreaTable;
use super::schedule::Results;
use super::{branch, lists};
use crate::best::Cutoff;
use crate::bounds::{IntervalEvaluator, Real, Verdict};
use crate::region::{Extent, Queued, Region};
use crate::{Axis, Problem};

/// A new grid is laid once it can have this many boxes for each of the old ones that it covers.
const REFINEMENT: usize = 16;

/// A part of the space that is still to be searched.
pub struct Node<'a, F> {
    region: Region,
    /// The cells of a region that holds this one.
    cells: Arc<Cells<'a, F>>,
    /// If it came from a grid, the only boxes of the region that may hold a repair.
    boxes: Option<Boxes>,
    _lease: Lease<'a>,
}

impl<'a, F> Node<'a, F> {
    /// Lets go of all that can be worked out again from the cells of the whole space.
    pub fn forget(&mut self, root: &Arc<Cells<'a, F>>, context: &Context<'a>) {
        (self.cells, self.boxes) = (root.clone(), None);
        self._lease = context.lease(size_of::<Queued<Self>>() + self.region.bytes());
    }
}

pub type Nodes<'a, F> = Vec<Queued<Node<'a, F>>>;

/// One thread's share of a search.
pub struct Visitor<'a, 'b, F> {
    pub context: Context<'a>,
    pub problem: &'a Problem<'a>,
    pub results: &'a Results<'a, 'b>,
    evaluator: IntervalEvaluator<'a, F>,
    lattice: SummedAreaTable<F>,
}

impl<'a, 'b, F: Real> Visitor<'a, 'b, F> {
    pub fn new(context: Context<'a>, problem: &'a Problem<'a>, results: &'a Results<'a, 'b>) -> Self {
        Self {
            context,
            problem,
            results,
            evaluator: IntervalEvaluator::new(context.program),
            lattice: SummedAreaTable::default(),
        }
    }

    pub fn node(&self, region: Region, cells: &Arc<Cells<'a, F>>, penalty: f64) -> Queued<Node<'a, F>> {
        let first = region.nearest(self.context.exact.space).with_penalty(penalty);
        let _lease = self.context.lease(size_of::<Queued<Node<F>>>() + region.bytes());
        Queued { first, item: Node { region, cells: cells.clone(), boxes: None, _lease } }
    }

    /// Reports the repairs that it finds, and returns what is left to search.
    pub fn visit(&mut self, Queued { first, item: node }: Queued<Node<'a, F>>) -> Nodes<'a, F> {
        self.explore(node, first.penalty.float()).unwrap_or_default()
    }

    fn explore(&mut self, node: Node<'a, F>, penalty: f64) -> Option<Nodes<'a, F>> {
        let (context, cutoff) = (self.context, self.results.cutoff());
        let Node { mut region, cells, mut boxes, .. } = node;
        let mut corners = Vec::new();
        if let Some(boxes) = &mut boxes {
            boxes.prune(&region, &cutoff, &context);
            boxes.prospects.first()?;
            corners = boxes.corners();
            region = boxes.grid.hull(&region, |line| corners[line])?;
        }
        let region = cutoff.shrink(region, context.exact.space, penalty)?;
        let (cells, all_open) = cells.narrow_if_worthwhile(&region, &context);
        if cells.len == 0 {
            self.settle(region, &cells);
            return None;
        }
        let covered: usize = corners.iter().map(|(first, last)| last - first + 1).product();
        match boxes {
            Some(boxes) if covered > 1 && covered * REFINEMENT > Grid::size_for(cells.len) => {
                Some(self.divide(boxes, &corners, &region, &cells))
            }
            _ if all_open => self.refine(region, cells, penalty, &cutoff),
            _ => {
                let doubts = Doubt::survey(&cells, cells.len, &region, &context);
                match branch::suits_grid(&doubts, &context) {
                    true => Some(self.grid(&region, &cells, &doubts, penalty)),
                    false => self.refine(region.clone(), Arc::new(cells.narrow(&region, &context)), penalty, &cutoff),
                }
            }
        }
    }

    /// `cells` are the region's own open cells, and there are some.
    fn refine(
        &mut self,
        region: Region,
        mut cells: Arc<Cells<'a, F>>,
        mut penalty: f64,
        cutoff: &Cutoff,
    ) -> Option<Nodes<'a, F>> {
        let context = self.context;
        if cells.places.is_none() && region.open_lists().next().is_some() {
            cells = cells.merged(&region, false, &context).map_or(cells, Arc::new);
            for (axis, subsets) in region.open_lists() {
                let Axis::List(list) = &context.axes()[axis] else { continue };
                let evaluator = &mut self.evaluator;
                let probed = lists::probe((axis, list, subsets), (&region, &cells), cutoff, evaluator, &context)?;
                penalty = penalty.max(probed.penalty);
                if let Some(subsets) = probed.narrowed {
                    return Some(vec![self.node(region.with(axis, Extent::Subsets(subsets)), &cells, penalty)]);
                } else if probed.all_repairs {
                    self.results.accept(region.clone(), probed.penalty);
                    return None;
                }
            }
            if cells.len == 0 {
                self.settle(region, &cells);
                return None;
            }
        }
        // Under a limit the doubt that matters is at the head of the order, once the cells are few.
        let is_long = cells.len > MANY / 8;
        let head = cells.places.filter(|_| !is_long).map_or(cells.len, |places| cells.len.min(4 * places + 32));
        let doubts = Doubt::survey(&cells, head, &region, &context);
        if branch::suits_grid(&doubts, &context) {
            return Some(self.grid(&region, &cells, &doubts, penalty));
        }
        let bounds = if is_long { cells.bounds(&context) } else { cells.tightest_bounds(&region, &context) };
        context.budget.count_candidates(1);
        match (self.evaluator.run_one(&bounds), self.evaluator.penalty(0, context.exact)) {
            (Verdict::Never, _) => return None,
            (Verdict::Always, (penalty, true)) => self.results.accept(region, penalty),
            (_, (least, _)) => {
                let is_tied = cutoff.is_tied(&region.nearest(context.exact.space).with_penalty(penalty));
                let parts = branch::split(&region, &doubts, is_tied, &context).into_iter();
                return Some(parts.map(|part| self.node(part, &cells, penalty.max(least))).collect());
            }
        }
        None
    }

    /// Judges a region with no open cell, whose candidates all fare alike.
    pub fn settle(&mut self, region: Region, cells: &Cells<F>) {
        self.context.budget.count_candidates(1);
        let verdict = self.evaluator.run_one(&cells.bounds(&self.context));
        match (verdict, self.evaluator.penalty(0, self.context.exact)) {
            (Verdict::Never, _) => {}
            (Verdict::Always, (penalty, true)) => self.results.accept(region, penalty),
            _ => {
                let nearest = region.nearest(self.context.exact.space);
                if let Some(penalty) = self.problem.confirm(&nearest, self.context.budget) {
                    self.results.accept(region, penalty);
                }
            }
        }
    }

    fn grid(&mut self, region: &Region, cells: &Arc<Cells<'a, F>>, doubts: &[Doubt], penalty: f64) -> Nodes<'a, F> {
        let grid = Grid::over(region, doubts, Grid::size_for(cells.len), &self.context);
        if grid.boxes == 1 {
            let parts = branch::split(region, doubts, false, &self.context).into_iter();
            return parts.map(|part| self.node(part, cells, penalty)).collect();
        }
        let doubtful = self.harvest(&grid, region, cells, penalty).doubtful;
        let mut boxes = Boxes { grid: Arc::new(grid), prospects: doubtful };
        boxes.prune(region, &self.results.cutoff(), &self.context);
        // Many cells are narrowed once for all the boxes. Otherwise they are split at once, which also
        // keeps the same boxes from being gridded for ever.
        let corners = boxes.corners();
        let is_trimmed = boxes.grid.lines.iter().zip(&corners).any(|(line, &ends)| ends != (0, line.slabs.len() - 1));
        match boxes.prospects.len() < 2 || (is_trimmed && cells.len > MANY) {
            true => self.node_of(boxes, region, cells).into_iter().collect(),
            false => self.divide(boxes, &corners, region, cells),
        }
    }

    /// Bounds every box of a grid, and reports those that are all repairs.
    pub fn harvest(&mut self, grid: &Grid, region: &Region, cells: &Cells<F>, penalty: f64) -> Findings {
        let (context, mut cutoff) = (self.context, self.results.cutoff());
        self.lattice.build(grid, region, cells, &context);
        let floor = region.floor(context.exact.space).with_penalty(penalty);
        let mut findings = Findings::read((&self.lattice, grid, cells), &floor, &cutoff, &mut self.evaluator, &context);

        // The nearest few draw in the cutoff, which spares sorting the rest.
        let mut repairs = std::mem::take(&mut findings.repairs);
        let mut batch = 16;
        while !repairs.is_empty() && !self.results.is_over() {
            let rest = repairs.len().saturating_sub(batch);
            repairs.select_nth_unstable_by(rest, |a, b| b.order(a));
            repairs[rest..].sort_unstable_by(Prospect::order);
            for prospect in repairs.drain(rest..) {
                if let Some(part) = grid.one_box(region, prospect.place) {
                    self.results.accept(part, prospect.penalty);
                }
            }
            cutoff = self.results.cutoff();
            repairs.retain(|prospect| prospect.is_within(&cutoff));
            if cutoff.minimal {
                repairs.retain(undominated(grid, region, &cutoff, &context));
            }
            batch *= 2;
        }
        findings
    }

    fn divide(
        &self,
        boxes: Boxes,
        corners: &[(usize, usize)],
        region: &Region,
        cells: &Arc<Cells<'a, F>>,
    ) -> Nodes<'a, F> {
        boxes.halves(corners).into_iter().filter_map(|half| self.node_of(half, region, cells)).collect()
    }

    fn node_of(&self, boxes: Boxes, region: &Region, cells: &Arc<Cells<'a, F>>) -> Option<Queued<Node<'a, F>>> {
        let least = *boxes.prospects.iter().min_by(|a, b| a.order(b))?;
        let corners = boxes.corners();
        let mut node = self.node(boxes.grid.hull(region, |line| corners[line])?, cells, least.penalty);
        node.first.raise_distance(least.distance);
        let bytes = size_of::<Queued<Node<F>>>() + region.bytes() + boxes.prospects.capacity() * size_of::<Prospect>();
        (node.item._lease, node.item.boxes) = (self.context.lease(bytes), Some(boxes));
        Some(node)
    }
}
