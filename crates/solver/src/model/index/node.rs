//! A region while it waits in the queue, and while it is visited.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::cells::Cells;
use super::context::Context;
use super::table::{Boxes, Histogram, Prospect};
use super::wide::{Split, Vector};
use crate::budget::Lease;
use crate::goal::Cutoff;
use crate::interval::Real;
use crate::space::{Queued, Region};

/// Under a `LIMIT`, a walk over more undecided rows than this costs more than it prunes.
const LONG_WALK: usize = 1 << 15;
/// In a shorter one, only the rows at the head of the order steer the branching: so many for each
/// place that is left, and a few more for when those are few.
const HEAD_ROWS_A_PLACE: usize = 4;
const HEAD_ROWS: usize = 32;

/// A region that is still to be searched.
pub struct Node<'a, F> {
    region: Region,
    /// The cells of a region that holds this one.
    cells: Arc<Cells<'a, F>>,
    /// If it came from a grid, the only boxes of the region that may hold a repair.
    boxes: Option<Boxes>,
    /// Those of a region that holds it, if the Lagrangian bound was tried there.
    multipliers: Option<Vector>,
    _lease: Lease<'a>,
}

/// Nodes, each with a candidate that nothing in it comes before.
pub type Nodes<'a, F> = Vec<Queued<Node<'a, F>>>;

impl<'a, F> Node<'a, F> {
    /// No repair that is still to be found in the region has a score below `score`.
    pub fn queued(region: Region, cells: Arc<Cells<'a, F>>, score: f64, context: &'a Context) -> Queued<Self> {
        Self::with_boxes(region, cells, None, score, context)
    }

    /// The node of some boxes within a region, if they hold any of its candidates.
    pub fn of_boxes(
        boxes: Boxes,
        region: &Region,
        cells: Arc<Cells<'a, F>>,
        context: &'a Context,
    ) -> Option<Queued<Self>> {
        let least = *boxes.prospects.iter().min_by(|a, b| a.order(b))?;
        let hull = boxes.hull(region, &boxes.reach())?;
        let mut node = Self::with_boxes(hull, cells, Some(boxes), least.score, context);
        node.first.raise_distance(least.distance);
        Some(node)
    }

    fn with_boxes(
        region: Region,
        cells: Arc<Cells<'a, F>>,
        boxes: Option<Boxes>,
        score: f64,
        context: &'a Context,
    ) -> Queued<Self> {
        let first = region.nearest(context.space()).with_score(score);
        let prospects = boxes.as_ref().map_or(0, |boxes| boxes.prospects.capacity());
        let _lease = context.lease(size_of::<Queued<Self>>() + region.bytes() + prospects * size_of::<Prospect>());
        Queued { first, item: Self { region, cells, boxes, multipliers: None, _lease } }
    }

    /// Lets go of all that can be worked out again from the cells of the whole space.
    pub fn forget(&mut self, root: &Arc<Cells<'a, F>>, context: &'a Context) {
        self.cells = root.clone();
        self.boxes = None;
        self._lease = context.lease(size_of::<Queued<Self>>() + self.region.bytes());
    }
}

/// What the Lagrangian bound hands down from a region to its parts.
#[derive(Clone, Copy)]
pub struct Legacy {
    /// No repair that is still to be found there is nearer.
    pub distance: f64,
    pub multipliers: Option<Vector>,
}

impl Legacy {
    pub fn leave_to<F>(self, nodes: &mut Nodes<F>) {
        for node in nodes.iter_mut().filter(|_| self.multipliers.is_some()) {
            node.first.raise_distance(self.distance);
            node.item.multipliers = self.multipliers;
        }
    }
}

/// A node that is being visited. Each bound may tighten it for the next.
pub struct Subproblem<'a, F> {
    pub region: Region,
    /// Those of the region, or of one that holds it.
    pub cells: Arc<Cells<'a, F>>,
    /// Whether all of `cells` are undecided in the region itself.
    pub is_narrowed: bool,
    /// If set, the only boxes of the region that may hold a repair.
    pub boxes: Option<Boxes>,
    /// The [`Boxes::reach`] of those, once a bound has worked it out.
    pub reach: Vec<RangeInclusive<usize>>,
    /// No repair that is still to be found in the region has a lower score.
    pub score: f64,
    /// As it stood when the visit began.
    pub cutoff: Arc<Cutoff>,
    /// Empty until [`Self::survey`], and again when the cells change.
    pub histograms: Vec<Histogram>,
    pub legacy: Legacy,
    /// Where the Lagrangian bound would have it split.
    pub split: Option<Box<Split>>,
}

impl<'a, F: Real> Subproblem<'a, F> {
    pub fn new(Queued { first, item: node }: Queued<Node<'a, F>>, context: &Context) -> Self {
        Self {
            region: node.region,
            cells: node.cells,
            is_narrowed: false,
            boxes: node.boxes,
            reach: Vec::new(),
            score: first.score.float(),
            cutoff: context.search.cutoff(),
            histograms: Vec::new(),
            legacy: Legacy { distance: first.distance, multipliers: node.multipliers },
            split: None,
        }
    }

    /// Drops the cells that the region decides.
    pub fn narrow(&mut self, context: &'a Context) {
        if !self.is_narrowed {
            self.replace_cells(self.cells.narrow(&self.region, context));
        }
    }

    /// All of `cells` must be undecided in the region.
    pub fn replace_cells(&mut self, cells: Cells<'a, F>) {
        self.cells = Arc::new(cells);
        self.is_narrowed = true;
        self.histograms.clear();
    }

    /// Under a `LIMIT`, the places that are left, if the undecided rows are few enough to walk.
    pub fn places_of_short_walk(&self) -> Option<usize> {
        self.cells.places.filter(|_| self.cells.len <= LONG_WALK)
    }

    /// Fills in `histograms`.
    pub fn survey(&mut self, context: &Context) {
        if self.histograms.is_empty() {
            let head = self.places_of_short_walk().map_or(usize::MAX, |places| HEAD_ROWS_A_PLACE * places + HEAD_ROWS);
            self.histograms = Histogram::survey(&self.cells, self.cells.len.min(head), &self.region, context.axes());
        }
    }

    /// The [`Cutoff::decisive_axes`] of the region.
    pub fn decisive_axes(&self, context: &Context) -> Vec<usize> {
        self.cutoff.decisive_axes(&self.region, context.space(), self.score)
    }

    /// A node for a part of the region.
    pub fn part(&self, region: Region, context: &'a Context) -> Queued<Node<'a, F>> {
        Node::queued(region, self.cells.clone(), self.score, context)
    }

    /// A node for what is left of it.
    pub fn into_node(self, context: &'a Context) -> Option<Queued<Node<'a, F>>> {
        match self.boxes {
            Some(boxes) => Node::of_boxes(boxes, &self.region, self.cells, context),
            None => Some(Node::queued(self.region, self.cells, self.score, context)),
        }
    }
}
