//! One thread's tools: an interval evaluator and a summed-area table.

use super::cells::{Cells, packs};
use super::context::Context;
use super::table::{Grid, Prospect, SummedAreaTable, boxes};
use crate::interval::{BATCH, IntervalEvaluator, PackBounds, Real, Verdict};
use crate::model::relaxation::Assessment;
use crate::search::BoundCounts;
use crate::space::Region;

/// A grid's solved boxes are accepted nearest first, in batches that begin at this size and double.
/// The first few draw in the cutoff, which spares sorting the rest.
const FIRST_ACCEPTED: usize = 16;

/// What bounds and heuristics work with. It keeps its memory from one region to the next.
pub struct IndexVisitor<'a, F> {
    pub context: &'a Context<'a>,
    pub evaluator: IntervalEvaluator<'a, F>,
    table: SummedAreaTable<F>,
    /// What each bound has achieved.
    pub counts: Vec<BoundCounts>,
    /// What became of the boxes of all its tables.
    pub box_counts: BoundCounts,
    /// How many regions the Lagrangian relaxation was worked out for, and how many of those it pruned.
    pub estimates: BoundCounts,
}

/// What a summed-area table says of a grid's boxes that are within the cutoff.
#[derive(Default)]
pub struct Findings {
    /// Whether any box was solved.
    pub has_repairs: bool,
    /// The boxes that are neither pruned nor solved.
    pub open: Vec<Prospect>,
    /// The first of those in which every candidate is a repair, and only the score is unknown.
    pub promising: Option<Prospect>,
}

impl<'a, F: Real> IndexVisitor<'a, F> {
    pub fn new(context: &'a Context<'a>, counts: Vec<BoundCounts>) -> Self {
        Self {
            context,
            evaluator: IntervalEvaluator::new(context.program()),
            table: SummedAreaTable::default(),
            counts,
            box_counts: BoundCounts::of("boxes of those tables"),
            estimates: BoundCounts::default(),
        }
    }

    /// What the intervals say of a region with these bounds for each pack. `None` if it holds no repair.
    pub fn assess(&mut self, bounds: &[PackBounds<F>]) -> Option<Assessment> {
        self.context.budget.count_candidates(1);
        self.evaluator.run_one(bounds);
        self.context.relaxation.assess(&self.evaluator, 0)
    }

    /// Decides a region that has no undecided cell, so that its candidates all fare alike. True if they
    /// are repairs, which the incumbents then get.
    pub fn decide(&mut self, region: &Region, cells: &Cells<F>) -> bool {
        debug_assert_eq!(cells.len, 0);
        let context = self.context;
        let score = match self.assess(&cells.bounds(context)) {
            None => None,
            Some(assessment) if assessment.is_solved() => Some(assessment.score.least.into()),
            // Only a tie, or nearly one, is beyond the intervals now.
            Some(_) => context.problem.confirm(&region.nearest(context.space()), context.budget),
        };
        score.map(|score| context.accept(region.clone(), score)).is_some()
    }

    /// Bounds every box of a grid over a region, and gives the incumbents those that are solved. No repair
    /// that is still to be found in the region has a score below `score`.
    pub fn bound_boxes(&mut self, grid: &Grid, region: &Region, cells: &Cells<F>, score: f64) -> Findings {
        let context = self.context;
        let cutoff = context.search.cutoff();
        self.table.fill(grid, region, cells, context);
        let floor = region.floor(context.space());
        let near = boxes::within(grid, &floor, cutoff.radius_above(&floor, score), context.space());
        context.budget.count_candidates(near.len());

        let mut findings = Findings::default();
        let mut solved = Vec::new();
        for batch in near.chunks(BATCH) {
            for ((pack, table), combine) in self.table.packs.iter().enumerate().zip(context.combines()) {
                let sure = packs::sure(cells.sure[pack]);
                for (at, near) in batch.iter().enumerate() {
                    self.evaluator.load(at, pack, &packs::add(combine, sure, table[near.position]));
                }
            }
            self.evaluator.run(batch.len());
            for (at, near) in batch.iter().enumerate() {
                let Some(assessment) = context.relaxation.assess(&self.evaluator, at) else { continue };
                let prospect = Prospect {
                    coordinates: near.coordinates,
                    score: assessment.score.least.max(score),
                    distance: near.distance,
                };
                if !prospect.is_within(&cutoff) {
                    continue;
                }
                if assessment.is_solved() {
                    // `score` says nothing of repairs that were accepted before, which the region may still hold.
                    solved.push(Prospect { score: assessment.score.least, ..prospect });
                    continue;
                }
                findings.open.push(prospect);
                if assessment.verdict == Verdict::Always
                    && findings.promising.is_none_or(|best| prospect.order(&best).is_lt())
                {
                    findings.promising = Some(prospect);
                }
            }
        }
        self.box_counts.tried += near.len() as u64;
        self.box_counts.solved += solved.len() as u64;
        self.box_counts.pruned += (near.len() - solved.len() - findings.open.len()) as u64;
        findings.has_repairs = !solved.is_empty();
        self.accept_boxes(solved, grid, region);
        findings
    }

    fn accept_boxes(&self, mut solved: Vec<Prospect>, grid: &Grid, region: &Region) {
        let context = self.context;
        let mut batch = FIRST_ACCEPTED;
        while !solved.is_empty() && !context.search.is_cut_short() {
            let rest = solved.len().saturating_sub(batch);
            solved.select_nth_unstable_by(rest, |a, b| b.order(a));
            solved[rest..].sort_unstable_by(Prospect::order);
            for prospect in solved.drain(rest..) {
                if let Some(part) = grid.one_box(region, prospect.coordinates) {
                    context.accept(part, prospect.score);
                }
            }
            boxes::cut_off(&mut solved, grid, region, &context.search.cutoff(), context.space());
            batch *= 2;
        }
    }
}
