//! A local search for [wide](crate::model::index::wide) problems: coordinate descent on an augmented Lagrangian.
//!
//! With all other thresholds held, one pass over the cells finds a threshold's best step, where the distance plus a
//! penalty on the square of each shortfall is least. After each **sweep** of the thresholds, an inequality that is
//! still broken is aimed further past, so the cheapest moves are made first.

use fastrand::Rng;
use multiversion::multiversion;

use super::sampling::near;
use crate::interval::{Inequality, Real};
use crate::model::index::cells::Cells;
use crate::model::index::context::Context;
use crate::model::index::wide;
use crate::model::index::wide::{Threshold, Vector, dot, minus, open_thresholds, plus};
use crate::space::{Candidate, Pick, Region};

const MOST_SWEEPS: usize = 32;
/// A round ends when so many sweeps have met every inequality.
const ENOUGH_MET: usize = 4;
/// At first, to fall short by all that the cells could add costs from this many typical distances, up to so many times more.
const LEAST_PENALTY: f64 = 10.0;
const PENALTY_SPREAD: f64 = 30.0;
/// The penalties grow so after each sweep, as long as they come to less than `STIFFEST` times the distance. Past that, no
/// threshold could move unless another did.
const GROWTH: f64 = 2.0;
const STIFFEST: f64 = 20.0;
/// So many thresholds start a later round at their origin, or anywhere.
const KICKS: usize = 2;
/// A round that has met the inequalities nowhere goes on for so many kicks.
const WANDERINGS: usize = 120;

/// Each repair that is offered costs an exact evaluation, so one threshold offers at most this many.
const MOST_NEIGHBOURS: usize = 32;

/// One threshold, and where the search has it.
struct Slider<'a> {
    threshold: Threshold<'a>,
    step: u32,
    /// For each cell, the first step that it passes.
    firsts: Vec<u32>,
}

/// A candidate that is being improved.
struct Descent<'a> {
    context: &'a Context<'a>,
    /// Its other axes have one form each.
    region: &'a Region,
    sliders: Vec<Slider<'a>>,
    weights: Vec<Vector>,
    /// For each cell, how many thresholds it fails.
    failures: Vec<u8>,
    /// That of the sure cells alone.
    shortfall: Vector,
    /// For each step of the threshold that is being moved, what it adds to the step before.
    gains: Vec<Vector>,
}

/// What a shortfall costs.
#[derive(Clone, Copy)]
struct Penalty {
    rates: Vector,
    /// How far past each inequality the search aims.
    shifts: Vector,
}

impl Penalty {
    #[inline(always)]
    fn of(&self, shortfall: Vector) -> f64 {
        dot(self.rates, plus(shortfall, self.shifts).map(|short| if short > 0.0 { short * short } else { 0.0 }))
    }
}

#[inline(always)]
fn is_met(shortfall: Vector) -> bool {
    shortfall.iter().fold(true, |is_met, &short| is_met & (short <= 0.0))
}

pub fn descend<'a, F: Real>(root: &Cells<'a, F>, round: u64, context: &'a Context<'a>) {
    let space = context.space();
    let cutoff = context.search.cutoff();
    if !context.is_wide() || cutoff.rules.forbid_any() {
        return;
    }
    let Some(mut region) = cutoff.shrink(Region::whole(space), space, 0.0) else { return };
    let mut random = Rng::with_seed(round);
    let known = context.search.best();
    let start = known.clone().filter(|_| random.bool()).unwrap_or_else(|| space.original());
    let open: Vec<usize> = open_thresholds(&region, space).iter().map(|threshold| threshold.axis).collect();
    if open.is_empty() || !wide::has_room(root.len, open.len(), context) {
        return;
    }
    for (axis, held) in Region::only(&start).extents.into_iter().enumerate().filter(|(axis, _)| !open.contains(axis)) {
        region.extents[axis] = held;
    }
    let cells = root.narrow(&region, context);
    let mut descent = Descent::new(&region, &cells, context);
    descent.go_to(&start);
    descent.linearise(&cells);
    for _ in (0..KICKS).filter(|_| round > 0) {
        let slider = random.usize(..open.len());
        let threshold = descent.sliders[slider].threshold;
        descent.place(slider, if random.bool() { threshold.nearest() } else { random.u32(..=threshold.last()) });
    }
    descent.run(&cells, known.as_ref().map(|best| best.distance), &mut random);

    // The cutoff needs k repairs, and the next best mostly differ from the best in one threshold.
    if let Some(best) = context.search.best().filter(|best| Some(best) != known.as_ref()) {
        descent.go_to(&best);
        descent.linearise(&cells);
        for slider in 0..open.len() {
            let own = descent.sliders[slider].step;
            descent.slide(
                slider,
                Penalty { rates: Vector::default(), shifts: Vector::default() },
                context.problem.goal.k.min(MOST_NEIGHBOURS),
            );
            descent.place(slider, own);
        }
    }
}

impl<'a> Descent<'a> {
    /// Every threshold is at its loosest.
    fn new<F: Real>(region: &'a Region, cells: &Cells<F>, context: &'a Context<'a>) -> Self {
        let slider = |threshold: Threshold<'a>| {
            let tight = threshold.reach(0);
            let mut by_depth = vec![0];
            (1..=threshold.last()).for_each(|step| by_depth.resize((threshold.reach(step) - tight + 1) as usize, step));
            let ranks = cells.chunks.iter().flat_map(|chunk| chunk.ranks(threshold.scalar.column));
            let first =
                |&rank: &u32| by_depth[(i64::from(rank) * i64::from(threshold.sense()) - tight + 1).max(0) as usize];
            Slider { threshold, step: threshold.last(), firsts: ranks.map(first).collect() }
        };
        Self {
            context,
            region,
            sliders: open_thresholds(region, context.space()).into_iter().map(slider).collect(),
            weights: Vec::new(),
            failures: vec![0; cells.len],
            shortfall: Vector::default(),
            gains: Vec::new(),
        }
    }

    /// Takes each inequality's tangent at the candidate. Linear ones are their own, wherever that is.
    fn linearise<F: Real>(&mut self, cells: &Cells<'a, F>) {
        let context = self.context;
        if self.weights.is_empty() || !context.implied.inequalities.iter().all(Inequality::is_linear) {
            let halfspaces = wide::halfspaces(&cells.narrow(&self.point(), context), context);
            self.weights = wide::weights(&cells.chunks, &halfspaces, context);
            self.shortfall = wide::shortfall(&cells.sure, &halfspaces);
        }
    }

    /// The region of the candidate alone.
    fn point(&self) -> Region {
        let mut point = self.region.clone();
        for Slider { threshold, step, .. } in &self.sliders {
            point.extents[threshold.axis] = threshold.extent(*step..=*step);
        }
        point
    }

    /// `typical` is the distance of the best repair.
    fn run<F: Real>(&mut self, cells: &Cells<'a, F>, typical: Option<f64>, random: &mut Rng) {
        let loosenings = self.sliders.iter().map(|slider| slider.threshold.cost(slider.threshold.last()));
        let typical = typical.or(loosenings.filter(|&cost| cost > 0.0).reduce(f64::min)).filter(|&cost| cost > 0.0);
        let price = typical.unwrap_or(1.0) * LEAST_PENALTY * PENALTY_SPREAD.powf(random.f64());
        let masses = self.weights.iter().fold(Vector::default(), |sum, weight| plus(sum, weight.map(f64::abs)));
        let mut penalty = Penalty { rates: masses.map(|mass| price / (1.0 + mass).powi(2)), shifts: Vector::default() };
        let mut order: Vec<usize> = (0..self.sliders.len()).collect();
        let mut times_met = 0;
        for _ in 0..MOST_SWEEPS {
            random.shuffle(&mut order);
            let Some(shortfall) = self.sweep(&order, penalty) else { return };
            times_met += usize::from(is_met(shortfall));
            self.linearise(cells);
            if times_met == ENOUGH_MET {
                return;
            }
            let is_slack =
                !is_met(shortfall) && penalty.of(shortfall) < STIFFEST * self.distance().max(typical.unwrap_or(1.0));
            let growth = if is_slack { GROWTH } else { 1.0 };
            penalty.shifts = plus(penalty.shifts, shortfall).map(|shift| shift.max(0.0) / growth);
            penalty.rates = penalty.rates.map(|rate| rate * growth);
        }
        if times_met == 0 {
            self.wander(Penalty { shifts: Vector::default(), ..penalty }, random);
        }
    }

    /// Slides each threshold in turn, and returns the shortfall. `None` if the search is to end.
    fn sweep(&mut self, order: &[usize], penalty: Penalty) -> Option<Vector> {
        order.iter().try_fold(Vector::default(), |_, &slider| {
            let goes_on = !self.context.search.is_cut_short() && self.context.budget.halt().is_none();
            goes_on.then(|| self.slide(slider, penalty, 1))
        })
    }

    /// Iterated local search, for when no one threshold can help: it kicks one, lets the others make up for that, and
    /// keeps the outcome if it is better.
    fn wander(&mut self, penalty: Penalty, random: &mut Rng) {
        let mut order: Vec<usize> = (0..self.sliders.len()).collect();
        let mut least = f64::INFINITY;
        for _ in 0..WANDERINGS {
            let before: Vec<u32> = self.sliders.iter().map(|slider| slider.step).collect();
            random.shuffle(&mut order);
            let kicked = order[order.len() - 1];
            let Slider { threshold, step, .. } = self.sliders[kicked];
            self.place(kicked, near(step, 0..=threshold.last(), random));
            let Some(shortfall) = self.sweep(&order, penalty) else { return };
            let value = self.distance() + penalty.of(shortfall);
            if value < least {
                least = value;
            } else {
                before.into_iter().enumerate().for_each(|(slider, step)| self.place(slider, step));
            }
        }
    }

    /// That of the thresholds.
    fn distance(&self) -> f64 {
        self.sliders.iter().map(|slider| slider.threshold.cost(slider.step)).sum()
    }

    /// Moves a threshold to its best step, and returns the shortfall there. Of the steps that meet every inequality,
    /// the incumbents are offered the `nearest` few.
    fn slide(&mut self, slider: usize, penalty: Penalty, nearest: usize) -> Vector {
        let Slider { threshold, step: own, firsts } = &self.sliders[slider];
        self.context.budget.count_reads(firsts.len() / 4 + threshold.last() as usize);
        self.gains.clear();
        self.gains.resize(threshold.last() as usize + 1, Vector::default());
        gather(firsts, *own, &self.failures, &self.weights, &mut self.gains);

        let room = self.context.search.cutoff().radius(0.0) - self.distance() + threshold.cost(*own);
        let mut shortfall = self.shortfall;
        let mut least = f64::INFINITY;
        let mut best = *own;
        let mut left = shortfall;
        let mut repairs = Vec::new();
        for (step, &gain) in (0..).zip(&self.gains) {
            shortfall = minus(shortfall, gain);
            let cost = threshold.cost(step);
            if cost < least && cost + penalty.of(shortfall) < least {
                least = cost + penalty.of(shortfall);
                best = step;
                left = shortfall;
            }
            if cost <= room && is_met(shortfall) {
                repairs.push((cost, step));
            }
        }
        if repairs.len() > nearest {
            repairs.select_nth_unstable_by(nearest, |a, b| a.0.total_cmp(&b.0));
        }
        repairs.iter().take(nearest).for_each(|(_, step)| self.offer(slider, *step));
        self.place(slider, best);
        left
    }

    fn go_to(&mut self, candidate: &Candidate) {
        for slider in 0..self.sliders.len() {
            let threshold = self.sliders[slider].threshold;
            if let Pick::Choice { choice, .. } = candidate.moves[threshold.axis].pick {
                self.place(slider, threshold.step(choice));
            }
        }
    }

    fn place(&mut self, slider: usize, to: u32) {
        let Slider { step, firsts, .. } = &mut self.sliders[slider];
        let from = std::mem::replace(step, to);
        if from != to {
            for (failures, &first) in self.failures.iter_mut().zip(&*firsts) {
                *failures = failures.wrapping_add(u8::from(first > to)).wrapping_sub(u8::from(first > from));
            }
        }
    }

    /// The inequalities may allow a little more than the constraint, so the exact evaluator decides.
    fn offer(&self, slider: usize, step: u32) {
        let context = self.context;
        let threshold = self.sliders[slider].threshold;
        let point = self.point().with(threshold.axis, threshold.extent(step..=step));
        let candidate = point.nearest(context.space());
        let is_wanted = context.search.incumbents.lock().wants(&candidate) && context.budget.halt().is_none();
        if is_wanted && let Some(score) = context.problem.confirm(&candidate, context.budget) {
            context.accept(point, score);
        }
    }
}

/// Adds the weight of each cell that fails no other threshold to the first step that it passes.
#[multiversion(targets("x86_64+avx2+bmi1"))]
fn gather(firsts: &[u32], step: u32, failures: &[u8], weights: &[Vector], gains: &mut [Vector]) {
    for ((firsts, failures), weights) in firsts.chunks(32).zip(failures.chunks(32)).zip(weights.chunks(32)) {
        let is_free =
            firsts.iter().zip(failures).map(|(&first, &failures)| u32::from(failures) == u32::from(first > step));
        let mut bits = is_free.enumerate().fold(0_u32, |bits, (at, is_free)| bits | u32::from(is_free) << (at % 32));
        while bits != 0 {
            let at = bits.trailing_zeros() as usize;
            bits &= bits - 1;
            gains[firsts[at] as usize] = plus(gains[firsts[at] as usize], weights[at]);
        }
    }
}
