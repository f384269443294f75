//! The paper's algorithms: brute force, cluster filtering and cluster range pruning.
//!
//! They are the reference for our own search, and the baseline that it is measured against. A
//! cluster's summary says nothing of its rows' order, so under a `LIMIT` all three scan.

use crate::budget::{Budget, Halt};
use crate::goal::{ScoreBound, Turnover};
use crate::index::{Selection, Tally, Tree};
use crate::interval::{Compiler, IntervalEvaluator, Ratios, Verdict};
use crate::model::index::Problem;
use crate::search::{Search, Unfinished};
use crate::space::{Candidate, Heap, Queued, Region};

/// Range pruning halves every range at once, but no more than this many: each doubles the parts.
const MOST_HALVED: usize = 10;

/// One of the paper's three algorithms.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// Tries the candidates in order, each by a scan.
    BruteForce,
    /// Tries them in order, each on the kd-tree.
    ClusterFiltering,
    /// Bounds regions on the kd-tree, and halves those that it cannot decide.
    RangePruning,
}

/// One pass over the space, nearest first.
pub fn run(method: Method, problem: &Problem, search: &Search) -> Result<(), Unfinished> {
    let budget = search.budget;
    let mut incumbents = search.incumbents.lock();
    let exact = problem.exact;
    let space = exact.space;
    let tree = match method == Method::BruteForce || exact.limit.is_some() {
        true => None,
        false => Some(exact.tree(budget).map_err(|halt| Unfinished { halt, next: space.original() })?),
    };
    let program = Compiler::new(exact.index, &problem.condition, Ratios::Apart).finish();
    let mut baseline = Baseline { problem, tree, evaluator: IntervalEvaluator::new(&program), budget };

    let mut queue = Heap::from([search.queued(Region::whole(space))]);
    while let Some(Queued { first, item: region }) = queue.pop() {
        if incumbents.cutoff().ends_at(&first) {
            break;
        }
        incumbents.publish(Some(&first), budget);
        let is_crowded = queue.len() * (region.bytes() + size_of::<Queued<Region>>()) > budget.memory();
        if let Some(halt) = budget.halt().or(is_crowded.then_some(Halt::OutOfMemory)) {
            return Err(Unfinished { halt, next: first });
        }
        if !incumbents.cutoff().admits(&first) || incumbents.cutoff().rules_out_all(&region, &first, space) {
            continue;
        }
        let mut least_score = first.score.float();
        let parts = if method == Method::RangePruning && !region.is_single() {
            let Some((verdict, score)) = baseline.bound(&region) else { continue };
            least_score = score.least;
            if verdict == Verdict::Maybe || !score.is_exact {
                divide(&region)
            } else if incumbents.accept(region.clone(), &least_score.into(), space, budget) {
                continue;
            } else {
                vec![region]
            }
        } else {
            if let Some(repair) = baseline.try_one(first) {
                incumbents.offer(repair, space);
            }
            region.without_nearest(space)
        };
        queue.extend(parts.into_iter().map(|part| Queued::region(part, space, least_score)));
    }
    Ok(())
}

/// Evaluates candidates and regions as the paper does: always by a scan, or always on the tree.
struct Baseline<'a> {
    problem: &'a Problem<'a>,
    tree: Option<&'a Tree>,
    evaluator: IntervalEvaluator<'a, f64>,
    budget: &'a Budget<'a>,
}

impl Baseline<'_> {
    /// The candidate with its score, if it is a repair.
    fn try_one(&mut self, candidate: Candidate) -> Option<Candidate> {
        let exact = self.problem.exact;
        self.budget.count_candidates(1);
        let selection = exact.select(&candidate);
        let tally = self.tally(&selection);
        let totals = || exact.index.totals(&tally);
        let holds = match self.evaluator.between(&tally, &tally) {
            Verdict::Maybe => self.problem.condition.holds(&totals()),
            verdict => verdict == Verdict::Always,
        };
        if !holds {
            return None;
        }
        let turnover = || {
            let kept = self.rows(&selection.and(&exact.original));
            Turnover {
                kept: kept as f64,
                added: (exact.index.rows(&tally) - kept) as f64,
                original_rows: exact.original_rows as f64,
            }
        };
        self.problem.goal.objective.exact_score(totals, turnover).map(|score| candidate.with_score(score))
    }

    /// Whether the region's candidates meet the constraint, and their scores. `None` if none does.
    fn bound(&mut self, region: &Region) -> Option<(Verdict, ScoreBound)> {
        let exact = self.problem.exact;
        self.budget.count_candidates(1);
        let cells = exact.bracket(region);
        let verdict = match self.tree {
            Some(tree) => {
                let ([low, high], read) = tree.bracket(&cells.sure.filters, &cells.possible.filters);
                self.budget.count_reads(read);
                self.evaluator.between(&low, &high)
            }
            None => {
                let low = self.tally(&cells.sure);
                let high = self.tally(&cells.possible);
                self.evaluator.between(&low, &high)
            }
        };
        let score = || self.problem.goal.objective.bound_by_counting(&cells, |selection| self.rows(selection), exact);
        (verdict != Verdict::Never).then(|| (verdict, score()))
    }

    fn rows(&self, selection: &Selection) -> u64 {
        self.problem.exact.index.rows(&self.tally(selection))
    }

    fn tally(&self, selection: &Selection) -> Tally {
        let (tally, read) = match self.tree {
            Some(tree) => tree.tally(&selection.filters),
            None => self.problem.exact.index.scan(selection),
        };
        self.budget.count_reads(read);
        tally
    }
}

/// The paper's `rangeDivide`, with two fragments a range.
fn divide(region: &Region) -> Vec<Region> {
    let wide = region.extents.iter().enumerate().filter(|(_, extent)| !extent.is_single());
    let mut parts = vec![region.clone()];
    for (axis, extent) in wide.take(MOST_HALVED) {
        let halves = extent.halves();
        parts = parts.iter().flat_map(|part| halves.iter().map(|half| part.with(axis, half.clone()))).collect();
    }
    parts
}
