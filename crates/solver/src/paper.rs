//! The paper's algorithms: brute force, cluster filtering and cluster range pruning.
//!
//! They are the reference for `auto` and the baseline that it is measured against. A cluster's
//! summary says nothing of its rows' order, so under a `LIMIT` all three scan.

use super::best::Incumbents;
use super::bounds::{IntervalEvaluator, Program, Verdict};
use super::budget::{Budget, Halt};
use super::index::{Selection, Tally, Tree};
use super::problem::{Algorithm, Problem, Unfinished};
use super::region::{Queue, Queued, Region};
use super::space::Candidate;

/// Range pruning halves every range at once, but no more than this many: each doubles the parts.
const MOST_HALVED: usize = 10;

pub fn search(
    algorithm: Algorithm,
    problem: &Problem,
    best: &mut Incumbents,
    budget: &Budget,
) -> Result<(), Unfinished> {
    let (exact, space) = (problem.exact, problem.exact.space);
    let tree = match algorithm {
        Algorithm::BruteForce => None,
        _ if exact.limit.is_some() => None,
        _ => Some(exact.build_tree(budget).map_err(|halt| Unfinished { halt, next: space.original() })?),
    };
    let program = Program::plain(exact.index, &problem.condition);
    let mut search = Search { problem, tree, evaluator: IntervalEvaluator::new(&program), budget };

    let mut queue = Queue::from([Queued::region(Region::whole(space), space, 0.0)]);
    while let Some(Queued { first, item: region }) = queue.pop() {
        if !best.cutoff().reaches(&first) {
            break;
        }
        best.publish(Some(&first), budget);
        let crowded = queue.len() * (region.bytes() + size_of::<Queued<Region>>()) > budget.memory;
        if let Some(halt) = budget.halt().or(crowded.then_some(Halt::OutOfMemory)) {
            return Err(Unfinished { halt, next: first });
        }
        if best.cutoff().dominates_all(&region, space) {
            continue;
        }
        let mut jaccard = first.penalty.float();
        let parts = if algorithm == Algorithm::RangePruning && !region.is_single() {
            let verdict;
            (verdict, jaccard) = search.bound(&region);
            match verdict {
                Verdict::Never => continue,
                Verdict::Maybe => divide(&region),
                Verdict::Always if best.accept(region.clone(), &jaccard.into(), budget) => continue,
                Verdict::Always => vec![region],
            }
        } else {
            if let Some(repair) = search.try_one(first) {
                best.offer(repair);
            }
            region.without_nearest(space)
        };
        queue.extend(parts.into_iter().map(|part| Queued::region(part, space, jaccard)));
    }
    Ok(())
}

struct Search<'a> {
    problem: &'a Problem<'a>,
    tree: Option<&'a Tree>,
    evaluator: IntervalEvaluator<'a, f64>,
    budget: &'a Budget<'a>,
}

impl Search<'_> {
    fn try_one(&mut self, mut candidate: Candidate) -> Option<Candidate> {
        let exact = self.problem.exact;
        self.budget.count_candidates(1);
        let selection = exact.select(&candidate);
        let tally = self.tally(&selection);
        let holds = match self.evaluator.between(&tally, &tally) {
            Verdict::Maybe => self.problem.condition.holds(&exact.index.totals(&tally)),
            verdict => verdict == Verdict::Always,
        };
        if holds && self.problem.goal.jaccard {
            let kept = self.rows(&selection.and(&exact.original));
            candidate.penalty = exact.jaccard(kept, exact.index.rows(&tally) as f64 - kept).into();
        }
        holds.then_some(candidate)
    }

    /// Whether the region's candidates are repairs, and the least Jaccard distance among them.
    /// `Always` also says that they all have that distance.
    fn bound(&mut self, region: &Region) -> (Verdict, f64) {
        let exact = self.problem.exact;
        self.budget.count_candidates(1);
        let (sure, possible) = exact.bracket(region);
        let (low, high) = match self.tree {
            Some(tree) => {
                let (low, high, read) = tree.bracket(&sure.filters, &possible.filters);
                self.budget.count_clusters(read);
                (low, high)
            }
            None => (self.tally(&sure), self.tally(&possible)),
        };
        let verdict = self.evaluator.between(&low, &high);
        if !self.problem.goal.jaccard || verdict == Verdict::Never {
            return (verdict, 0.0);
        }
        let sure_rows = self.rows(&sure);
        let added = sure_rows - self.rows(&sure.and(&exact.original));
        let jaccard = exact.jaccard(self.rows(&possible.and(&exact.original)), added);
        (if sure_rows == self.rows(&possible) { verdict } else { Verdict::Maybe }, jaccard)
    }

    fn tally(&self, selection: &Selection) -> Tally {
        let (tally, read) = match self.tree {
            Some(tree) => tree.tally(&selection.filters),
            None => self.problem.exact.index.scan(selection),
        };
        self.budget.count_clusters(read);
        tally
    }

    fn rows(&self, selection: &Selection) -> f64 {
        self.problem.exact.index.rows(&self.tally(selection)) as f64
    }
}

/// The paper's `rangeDivide`, with two fragments a range.
fn divide(region: &Region) -> Vec<Region> {
    let wide = region.extents.iter().enumerate().filter(|(_, extent)| !extent.is_single());
    wide.take(MOST_HALVED).fold(vec![region.clone()], |parts, (axis, extent)| {
        let halves = extent.halves();
        let each = |part: &Region| halves.iter().map(|half| part.with(axis, half.clone())).collect();
        parts.iter().flat_map::<Vec<Region>, _>(each).collect()
    })
}
