//! Bounds for a list that knows how many values change, and what they say of each value.
//!
//! With m toggles a feature is at least its present total plus the m least changes. Asking that of
//! each value in turn, toggled and left alone, rules values out and in without listing a subset.

use super::cells::{Cells, Context, SURE, certain, combine, optional};
use crate::best::Cutoff;
use crate::bounds::{BATCH, Bounds, IntervalEvaluator, LANES, Real, Verdict};
use crate::index::Combine;
use crate::region::{Region, Subsets};
use crate::{Candidate, List};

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

/// One pack's bounds, in parts.
struct Parts<F> {
    fold: Combine,
    /// With no free value passing.
    base: Bounds<F>,
    /// What each free value adds if it passes.
    values: Vec<Bounds<F>>,
}

impl<F: Real> Parts<F> {
    /// The bounds of the whole region, then with each value toggled and with it left alone.
    fn cases(&self, subsets: &Subsets, passes: &[bool]) -> Vec<Bounds<F>> {
        let mut cases = vec![self.base; 1 + 2 * passes.len()];
        for at in 0..2 * LANES {
            let amounts = self.values.iter().map(|value| value[at].into());
            if self.fold == Combine::Max {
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

/// A region that may hold a repair, as one of its lists sees it.
pub struct Probed {
    /// The forms that are left, if any were ruled out.
    pub narrowed: Option<Subsets>,
    pub penalty: f64,
    /// Whether every candidate is a repair, with exactly that penalty.
    pub all_repairs: bool,
}

/// `cells` must be the region's own open cells.
pub fn probe<F: Real>(
    (axis, list, subsets): (usize, &List, &Subsets),
    (region, cells): (&Region, &Cells<F>),
    cutoff: &Cutoff,
    evaluator: &mut IntervalEvaluator<F>,
    context: &Context,
) -> Option<Probed> {
    let free = subsets.free();
    let (parts, has_cells) = parts(axis, list, free, region, cells, context);
    let passes: Vec<bool> = free.iter().map(|&rank| list.passes_originally(rank)).collect();
    let cases: Vec<Vec<Bounds<F>>> = parts.iter().map(|parts| parts.cases(subsets, &passes)).collect();

    let floor = region.floor(context.exact.space);
    let (count, mut all_repairs) = (1 + 2 * free.len(), false);
    // Each case's least penalty, if it may hold a repair.
    let mut penalties: Vec<Option<f64>> = Vec::with_capacity(count);
    context.budget.count_candidates(count);
    for start in (0..count).step_by(BATCH) {
        let len = BATCH.min(count - start);
        for (pack, cases) in cases.iter().enumerate() {
            (0..len).for_each(|at| evaluator.load(at, pack, &cases[start + at]));
        }
        evaluator.run(len);
        for at in 0..len {
            let ((penalty, is_exact), verdict) = (evaluator.penalty(at, context.exact), evaluator.verdict(at));
            all_repairs |= start + at == 0 && verdict == Verdict::Always && is_exact;
            penalties.push((verdict != Verdict::Never && floor.distance <= cutoff.radius(penalty)).then_some(penalty));
        }
        penalties[0]?;
    }

    let needless = needless_toggles(axis, list, subsets, &floor, &has_cells, cutoff);
    let (mut forced, mut left) = (Vec::new(), Vec::new());
    for ((&rank, cases), needless) in free.iter().zip(penalties[1..].chunks(2)).zip(needless) {
        match (cases[0].is_some() && !needless, cases[1].is_some()) {
            (true, true) => left.push(rank),
            (true, false) => forced.push(rank),
            (false, true) => {}
            (false, false) => return None,
        }
    }
    let narrowed = match left.len() < free.len() {
        true => Some(subsets.decide(&forced, left)?),
        false => None,
    };
    Some(Probed { narrowed, penalty: penalties[0]?, all_repairs })
}

/// Each pack's parts, and whether each free value has an open cell.
fn parts<F: Real>(
    axis: usize,
    list: &List,
    free: &[u32],
    region: &Region,
    cells: &Cells<F>,
    context: &Context,
) -> (Vec<Parts<F>>, Vec<bool>) {
    let mut slots = vec![free.len(); list.listed.len()];
    free.iter().enumerate().for_each(|(slot, &rank)| slots[rank as usize] = slot);
    let mut has_cells = vec![false; free.len() + 1];
    let mut sums = vec![vec![[F::zero(); 2 * LANES]; free.len() + 1]; context.program.packs.len()];
    let others = cells.sieve(region, context).without(axis);
    context.budget.count_clusters(cells.len);
    for chunk in &cells.chunks {
        let (masks, ranks) = (others.masks(chunk, 0..chunk.len()), chunk.ranks(list.column));
        ranks.iter().for_each(|&rank| has_cells[slots[rank as usize]] = true);
        for ((pack, sums), fold) in sums.iter_mut().enumerate().zip(context.folds()) {
            for ((&cell, mask), &rank) in chunk.pack(pack, context).iter().zip(&masks).zip(ranks) {
                let sum = &mut sums[slots[rank as usize]];
                *sum = combine(fold, *sum, if mask & SURE != 0 { certain(cell) } else { optional(cell) });
            }
        }
    }
    let parts = sums.into_iter().zip(&cells.settled).zip(context.folds()).map(|((mut values, &settled), fold)| {
        let rest = values.pop().unwrap_or_default();
        Parts { fold, base: combine(fold, certain(settled), rest), values }
    });
    (parts.collect(), has_cells)
}

/// For each free value, whether no repair that toggles it is minimal, where that is asked for.
fn needless_toggles(
    axis: usize,
    list: &List,
    subsets: &Subsets,
    floor: &Candidate,
    has_cells: &[bool],
    cutoff: &Cutoff,
) -> Vec<bool> {
    let free = subsets.free();
    if !cutoff.minimal {
        return vec![false; free.len()];
    }
    // A value that changes no row is only needed to keep a list from being empty.
    let removable = subsets.toggled.iter().chain(free).filter(|&&rank| list.listed[rank as usize]);
    let may_empty = removable.count() == list.length;
    let idle = |(&rank, &has_cells): (&u32, &bool)| !has_cells && (list.listed[rank as usize] || !may_empty);
    let mut needless: Vec<bool> = free.iter().zip(has_cells).map(idle).collect();

    let mut grown = floor.clone();
    for repair in &cutoff.dominators {
        let mut extra = repair.moves[axis].toggles().iter().filter(|rank| !subsets.toggled.contains(rank));
        if let (Some(rank), None) = (extra.next(), extra.next())
            && let Ok(slot) = free.binary_search(rank)
        {
            let mut toggles = [&subsets.toggled[..], &[*rank]].concat();
            toggles.sort_unstable();
            grown.moves[axis] = list.toggling(toggles, subsets.toggled.len() + subsets.more.max(1));
            needless[slot] |= repair.dominates(&grown);
        }
    }
    needless
}
