//! The paper's algorithms: brute force, cluster filtering and cluster range pruning.
//!
//! They are the reference for `auto` and the baseline that it is measured against. A cluster's
//! summary says nothing of its rows' order, so under a `LIMIT` all three scan.

use super::best::Best;
use super::bounds::{Evaluator, Program, Verdict};
use super::index::{Selection, Tally, Tree};
use super::problem::{Algorithm, Problem, Unfinished};
use super::region::{Queue, Queued, Region};
use super::space::Candidate;
use super::watch::{Halt, Watch};

/// Range pruning halves every range at once, but no more than this many: each doubles the parts.
const MOST_HALVED: usize = 10;

pub fn search(algorithm: Algorithm, problem: &Problem, best: &mut Best, watch: &Watch) -> Result<(), Unfinished> {
    let (judge, space) = (problem.judge, problem.judge.space);
    let tree = match algorithm {
        Algorithm::BruteForce => None,
        _ if judge.limit.is_some() => None,
        _ => Some(judge.plant(watch).map_err(|halt| Unfinished { halt, next: space.original() })?),
    };
    let program = Program::plain(judge.index, &problem.condition);
    let mut search = Search { problem, tree, evaluator: Evaluator::new(&program), watch };

    let mut queue = Queue::from([Queued::region(Region::whole(space), space, 0.0)]);
    while let Some(Queued { first, item: region }) = queue.pop() {
        if !best.horizon().reaches(&first) {
            break;
        }
        best.publish(Some(&first), watch);
        let crowded = queue.len() * (region.bytes() + size_of::<Queued<Region>>()) > watch.memory;
        if let Some(halt) = watch.halt().or(crowded.then_some(Halt::OutOfMemory)) {
            return Err(Unfinished { halt, next: first });
        }
        if best.horizon().dominates_all(&region, space) {
            continue;
        }
        let mut jaccard = first.penalty.float();
        let parts = if algorithm == Algorithm::RangePruning && !region.is_single() {
            let verdict;
            (verdict, jaccard) = search.bound(&region);
            match verdict {
                Verdict::Never => continue,
                Verdict::Maybe => divide(&region),
                Verdict::Always if best.accept(region.clone(), &jaccard.into(), watch) => continue,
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
    evaluator: Evaluator<'a, f64>,
    watch: &'a Watch<'a>,
}

impl Search<'_> {
    fn try_one(&mut self, mut candidate: Candidate) -> Option<Candidate> {
        let judge = self.problem.judge;
        self.watch.count_candidates(1);
        let selection = judge.select(&candidate);
        let tally = self.tally(&selection);
        let holds = match self.evaluator.between(&tally, &tally) {
            Verdict::Maybe => self.problem.condition.holds(&judge.index.totals(&tally)),
            verdict => verdict == Verdict::Always,
        };
        if holds && self.problem.goal.jaccard {
            let kept = self.rows(&selection.and(&judge.original));
            candidate.penalty = judge.jaccard(kept, judge.index.rows(&tally) as f64 - kept).into();
        }
        holds.then_some(candidate)
    }

    /// Whether the region's candidates are repairs, and the least Jaccard distance among them.
    /// `Always` also says that they all have that distance.
    fn bound(&mut self, region: &Region) -> (Verdict, f64) {
        let judge = self.problem.judge;
        self.watch.count_candidates(1);
        let (sure, possible) = judge.bracket(region);
        let (low, high) = match self.tree {
            Some(tree) => {
                let (low, high, read) = tree.bracket(&sure.filters, &possible.filters);
                self.watch.count_clusters(read);
                (low, high)
            }
            None => (self.tally(&sure), self.tally(&possible)),
        };
        let verdict = self.evaluator.between(&low, &high);
        if !self.problem.goal.jaccard || verdict == Verdict::Never {
            return (verdict, 0.0);
        }
        let sure_rows = self.rows(&sure);
        let added = sure_rows - self.rows(&sure.and(&judge.original));
        let jaccard = judge.jaccard(self.rows(&possible.and(&judge.original)), added);
        (if sure_rows == self.rows(&possible) { verdict } else { Verdict::Maybe }, jaccard)
    }

    fn tally(&self, selection: &Selection) -> Tally {
        let (tally, read) = match self.tree {
            Some(tree) => tree.tally(&selection.filters),
            None => self.problem.judge.index.scan(selection),
        };
        self.watch.count_clusters(read);
        tally
    }

    fn rows(&self, selection: &Selection) -> f64 {
        self.problem.judge.index.rows(&self.tally(selection)) as f64
    }
}

/// The paper's `rangeDivide`, with two fragments a range.
fn divide(region: &Region) -> Vec<Region> {
    let wide = region.spans.iter().enumerate().filter(|(_, span)| !span.is_single());
    wide.take(MOST_HALVED).fold(vec![region.clone()], |parts, (axis, span)| {
        let halves = span.halves();
        let each = |part: &Region| halves.iter().map(|half| part.with(axis, half.clone())).collect();
        parts.iter().flat_map::<Vec<Region>, _>(each).collect()
    })
}
