//! The bound for a list that knows how many values change, and what that says of each value.
//!
//! With m toggles a feature is at least its present total plus the m least changes. Asking that of
//! each value in turn, toggled and left alone, rules values out and in without listing a subset. That
//! is called probing.

use super::leaf;
use crate::index::Combine;
use crate::interval::{BATCH, LANES, PackBounds, Real};
use crate::model::index::cells::{Effort, SURE, Sieve, merge, packs};
use crate::model::index::context::Context;
use crate::model::index::node::Subproblem;
use crate::model::index::visitor::IndexVisitor;
use crate::model::relaxation::Assessment;
use crate::search::Outcome;
use crate::space::{Axis, Candidate, Extent, List, Space, Subsets};

pub fn apply<'a, F: Real>(subproblem: &mut Subproblem<'a, F>, visitor: &mut IndexVisitor<'a, F>) -> Outcome {
    let context = visitor.context;
    if subproblem.cells.places.is_some() || subproblem.region.open_lists().next().is_none() {
        return Outcome::Skipped;
    }
    debug_assert!(subproblem.is_narrowed);
    if let Some(fewer) = merge::merged(&subproblem.cells, &subproblem.region, Effort::Certain, context) {
        subproblem.replace_cells(fewer);
    }
    for (axis, list) in context.axes().iter().enumerate() {
        let (Axis::List(list), Extent::Subsets(subsets)) = (list, &subproblem.region.extents[axis]) else { continue };
        if subsets.free().is_empty() {
            continue;
        }
        let Some(probed) = (Probe { axis, list, subsets }).run(subproblem, visitor) else { return Outcome::Pruned };
        subproblem.score = subproblem.score.max(probed.whole.score.least);
        if let Some(fewer) = probed.fewer_forms {
            subproblem.region.extents[axis] = Extent::Subsets(fewer);
            return Outcome::Shrunk;
        }
        if probed.whole.is_solved() {
            context.accept(subproblem.region.clone(), probed.whole.score.least);
            return Outcome::Solved;
        }
    }
    // Merging drops the cells that count for nothing, which may be all.
    match leaf::apply(subproblem, visitor) {
        Outcome::Skipped => Outcome::Open,
        decided => decided,
    }
}

/// One list of a region.
struct Probe<'p> {
    axis: usize,
    list: &'p List,
    subsets: &'p Subsets,
}

/// A region that may hold a repair, as one of its lists sees it.
struct Probed {
    whole: Assessment,
    /// The forms that are left, if any were ruled out.
    fewer_forms: Option<Subsets>,
}

impl Probe<'_> {
    /// `None` if the region holds no repair.
    fn run<F: Real>(&self, subproblem: &Subproblem<F>, visitor: &mut IndexVisitor<F>) -> Option<Probed> {
        let context = visitor.context;
        let free = self.subsets.free();
        let (by_value, has_cells) = self.totals(subproblem, context);
        let passes: Vec<bool> = free.iter().map(|&rank| self.list.passes_originally(rank)).collect();
        let cases: Vec<Vec<PackBounds<F>>> =
            by_value.iter().map(|totals| totals.cases(self.subsets, &passes)).collect();

        let floor = subproblem.region.floor(context.space());
        let is_wanted = |case: &Assessment| floor.distance <= subproblem.cutoff.radius_above(&floor, case.score.least);
        let count = 1 + 2 * free.len();
        let mut assessments: Vec<Option<Assessment>> = Vec::with_capacity(count);
        context.budget.count_candidates(count);
        for start in (0..count).step_by(BATCH) {
            let len = BATCH.min(count - start);
            for (pack, cases) in cases.iter().enumerate() {
                (0..len).for_each(|at| visitor.evaluator.load(at, pack, &cases[start + at]));
            }
            visitor.evaluator.run(len);
            assessments.extend((0..len).map(|at| context.relaxation.assess(&visitor.evaluator, at).filter(is_wanted)));
            assessments[0]?;
        }

        let needless = self.needless_toggles(&floor, &has_cells, subproblem, context.space());
        let mut forced = Vec::new();
        let mut still_free = Vec::new();
        for ((&rank, cases), is_needless) in free.iter().zip(assessments[1..].chunks(2)).zip(needless) {
            let may_toggle = cases[0].is_some() && !is_needless;
            let may_stay = cases[1].is_some();
            match (may_toggle, may_stay) {
                (true, true) => still_free.push(rank),
                (true, false) => forced.push(rank),
                (false, true) => {}
                (false, false) => return None,
            }
        }
        let fewer_forms = match still_free.len() < free.len() {
            true => Some(self.subsets.decide(&forced, still_free)?),
            false => None,
        };
        Some(Probed { whole: assessments[0]?, fewer_forms })
    }

    /// Each pack's totals by value, and whether each free value has an undecided cell.
    fn totals<F: Real>(&self, subproblem: &Subproblem<F>, context: &Context) -> (Vec<ValueTotals<F>>, Vec<bool>) {
        let cells = &subproblem.cells;
        let free = self.subsets.free();
        // The last slot is for the values that are not free.
        let mut slots = vec![free.len(); self.list.listed.len()];
        free.iter().enumerate().for_each(|(slot, &rank)| slots[rank as usize] = slot);
        let mut has_cells = vec![false; free.len() + 1];
        let mut sums = vec![vec![[F::zero(); 2 * LANES]; free.len() + 1]; context.program().packs.len()];
        let other_axes = Sieve::new(&subproblem.region, context.axes(), cells.passed.with(self.axis));
        context.budget.count_reads(cells.len);
        for chunk in &cells.chunks {
            let masks = other_axes.masks(chunk, 0..chunk.len());
            let ranks = chunk.ranks(self.list.column);
            ranks.iter().for_each(|&rank| has_cells[slots[rank as usize]] = true);
            for ((pack, sums), combine) in sums.iter_mut().enumerate().zip(context.combines()) {
                for ((&cell, mask), &rank) in chunk.pack(pack, context).iter().zip(&masks).zip(ranks) {
                    let sum = &mut sums[slots[rank as usize]];
                    let bounds = if mask & SURE != 0 { packs::sure(cell) } else { packs::undecided(cell) };
                    *sum = packs::add(combine, *sum, bounds);
                }
            }
        }
        let totals = sums.into_iter().zip(&cells.sure).zip(context.combines()).map(|((mut values, &sure), combine)| {
            let rest = values.pop().unwrap_or_default();
            ValueTotals { combine, base: packs::add(combine, packs::sure(sure), rest), values }
        });
        (totals.collect(), has_cells)
    }

    /// For each free value, whether every repair that toggles it is covered by another.
    fn needless_toggles<F>(
        &self,
        floor: &Candidate,
        has_cells: &[bool],
        subproblem: &Subproblem<F>,
        space: &Space,
    ) -> Vec<bool> {
        let Self { axis, list, subsets } = *self;
        let free = subsets.free();
        let cutoff = &subproblem.cutoff;
        if !cutoff.rules.have_rivals() {
            return vec![false; free.len()];
        }
        // A value that changes no row is only needed to keep a list from being empty.
        let removable = subsets.toggled.iter().chain(free).filter(|&&rank| list.listed[rank as usize]);
        let may_empty = removable.count() == list.length;
        let idle = |(&rank, &has_cells): (&u32, &bool)| !has_cells && (list.listed[rank as usize] || !may_empty);
        let mut needless: Vec<bool> = free.iter().zip(has_cells).map(idle).collect();

        let mut grown = floor.clone();
        let first = subproblem.region.nearest(space).with_score(subproblem.score);
        for rival in &cutoff.rivals {
            let mut extra = rival.repair.moves[axis].toggles().iter().filter(|rank| !subsets.toggled.contains(rank));
            if let (Some(rank), None) = (extra.next(), extra.next())
                && let Ok(slot) = free.binary_search(rank)
            {
                let mut toggles = [&subsets.toggled[..], &[*rank]].concat();
                toggles.sort_unstable();
                grown.moves[axis] = list.toggling(toggles, subsets.toggled.len() + subsets.more.max(1));
                needless[slot] |= cutoff.rules.covers(rival, &grown, |repair| *repair < first);
            }
        }
        needless
    }
}

/// The least sum of the changes of `more` values, or of at least that many.
struct Cheapest {
    total: f64,
    /// The dearest change that is taken.
    last: f64,
    /// What taking one more from outside saves, and what replaces one that is ruled out.
    displaced: f64,
    replacement: f64,
}

impl Cheapest {
    fn new(changes: &[f64], subsets: &Subsets) -> Self {
        let gains = if subsets.or_more { changes.iter().filter(|change| **change < 0.0).count() } else { 0 };
        let count = subsets.more.max(gains);
        let mut sorted = changes.to_vec();
        let next = if count < sorted.len() { *sorted.select_nth_unstable_by(count, f64::total_cmp).1 } else { 0.0 };
        let last = sorted[..count].iter().copied().fold(f64::NEG_INFINITY, f64::max);
        Self {
            total: sorted[..count].iter().sum(),
            last,
            displaced: if subsets.or_more { last.max(0.0) } else { last },
            replacement: if count == subsets.more { next } else { 0.0 },
        }
    }

    fn given(&self, change: f64, toggled: bool) -> f64 {
        match (change <= self.last, toggled) {
            (true, false) => self.total - change + self.replacement,
            (false, true) => self.total - self.displaced + change,
            _ => self.total,
        }
    }
}

/// One pack's bounds, in a part for each free value.
struct ValueTotals<F> {
    combine: Combine,
    /// With no free value passing.
    base: PackBounds<F>,
    /// What each free value adds if it passes.
    values: Vec<PackBounds<F>>,
}

impl<F: Real> ValueTotals<F> {
    /// The bounds of the whole region, then with each value toggled and with it left alone.
    fn cases(&self, subsets: &Subsets, passes: &[bool]) -> Vec<PackBounds<F>> {
        let mut cases = vec![self.base; 1 + 2 * passes.len()];
        for at in 0..2 * LANES {
            let amounts = self.values.iter().map(|value| value[at].into());
            if self.combine == Combine::Max {
                let most = if at < LANES { 0.0 } else { amounts.clone().fold(0.0, f64::max) };
                cases.iter_mut().for_each(|case| case[at] = case[at].max(F::nearest(most)));
                for (value, (amount, &passes)) in amounts.zip(passes).enumerate() {
                    let passing = &mut cases[1 + 2 * value + usize::from(passes)][at];
                    *passing = passing.max(F::nearest(amount));
                }
                continue;
            }
            // An upper bound is the lower bound of the negated feature.
            let sign = if at < LANES { 1.0 } else { -1.0 };
            let passing = amounts.clone().zip(passes).filter(|(_, passes)| **passes);
            let present = self.base[at].into() + passing.map(|(amount, _)| amount).sum::<f64>();
            let change = |(amount, &passes): (f64, &bool)| {
                if passes { -sign * amount } else { sign * amount }
            };
            let changes: Vec<f64> = amounts.zip(passes).map(change).collect();
            let cheapest = Cheapest::new(&changes, subsets);
            let each = changes.iter().flat_map(|&change| [true, false].map(|toggled| cheapest.given(change, toggled)));
            for (case, total) in cases.iter_mut().zip([cheapest.total].into_iter().chain(each)) {
                case[at] = F::nearest(present + sign * total);
            }
        }
        cases
    }
}
