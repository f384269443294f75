//! Runs a [`Program`] on a batch of regions, one operation at a time across the batch.

use multiversion::multiversion;

use super::arithmetic::{Interval, Real, larger, smaller};
use super::feature::{LANES, PackBounds};
use super::program::{Op, Program, Register, Step};
use crate::constraint::FLOAT_PARTS;

/// The regions that are evaluated together: enough to spread the cost of choosing each operation, and
/// few enough for the registers to stay in the cache.
pub const BATCH: usize = 64;

/// Whether the candidates of a region meet the constraint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Never,
    Maybe,
    Always,
}

/// One number for each region of a batch.
type Row<F> = [F; BATCH];

/// One interval for each region, laid out for vector instructions.
#[derive(Clone)]
struct Intervals<F> {
    low: Row<F>,
    high: Row<F>,
    known: Row<F>,
}

impl<F: Real> Intervals<F> {
    #[inline(always)]
    fn get(&self, at: usize) -> Interval<F> {
        Interval { low: self.low[at], high: self.high[at], known: self.known[at] }
    }

    #[inline(always)]
    fn fill(&mut self, len: usize, interval: impl Fn(usize) -> Interval<F>) {
        for at in 0..len.min(BATCH) {
            Interval { low: self.low[at], high: self.high[at], known: self.known[at] } = interval(at);
        }
    }
}

/// Runs a program. Load the totals of some regions, run, and read each one's verdict.
#[derive(Clone)]
pub struct IntervalEvaluator<'a, F> {
    program: &'a Program,
    /// For each pack, each of its bounds across the batch.
    inputs: Vec<[Row<F>; 2 * LANES]>,
    registers: Vec<Intervals<F>>,
}

impl<'a, F: Real> IntervalEvaluator<'a, F> {
    pub fn new(program: &'a Program) -> Self {
        let row = [F::zero(); BATCH];
        let register = |step: &Step| {
            let Interval { low, high, known } = match step.op {
                Op::Constant(low, high) => enclose(f64::from_bits(low), f64::from_bits(high)),
                Op::Anything => Interval::anything(F::nearest(0.5)),
                _ => Interval::anything(F::zero()),
            };
            Intervals { low: [low; BATCH], high: [high; BATCH], known: [known; BATCH] }
        };
        let registers = program.steps.iter().map(register).collect();
        Self { program, inputs: vec![[row; 2 * LANES]; program.packs.len()], registers }
    }

    /// Gives the region at position `at` its bounds for one pack.
    #[inline(always)]
    pub fn load(&mut self, at: usize, pack: usize, bounds: &PackBounds<F>) {
        for (row, bound) in self.inputs[pack].iter_mut().zip(bounds) {
            row[at % BATCH] = *bound;
        }
    }

    /// Gives the region at position `at` its interval for the probe that has this register.
    #[inline]
    pub fn load_probe(&mut self, at: usize, register: Register, interval: Interval<F>) {
        let row = &mut self.registers[register];
        Interval { low: row.low[at], high: row.high[at], known: row.known[at] } = interval;
    }

    /// Evaluates the first `len` regions.
    pub fn run(&mut self, len: usize) {
        run_steps(self.program, &self.inputs, &mut self.registers, len);
    }

    /// Evaluates one region, at position 0.
    pub fn run_one(&mut self, bounds: &[PackBounds<F>]) -> Verdict {
        bounds.iter().enumerate().for_each(|(pack, bounds)| self.load(0, pack, bounds));
        self.run(1);
        self.verdict(0)
    }

    /// The verdict on the results that hold the first tally's cells and lie within the second's.
    pub fn between(&mut self, least: &[u64], most: &[u64]) -> Verdict {
        for (packing, rows) in self.program.packs.iter().zip(&mut self.inputs) {
            for (lane, feature) in packing.features.iter().enumerate() {
                let (low, high) = feature.between(least, most);
                rows[lane][0] = F::nearest(low);
                rows[LANES + lane][0] = F::nearest(high);
            }
        }
        self.run(1);
        self.verdict(0)
    }

    #[inline]
    pub fn verdict(&self, at: usize) -> Verdict {
        match self.registers[self.program.verdict].known[at] {
            known if known == F::zero() => Verdict::Never,
            known if known == F::one() => Verdict::Always,
            _ => Verdict::Maybe,
        }
    }

    /// What a step came to for the region at position `at`.
    #[inline]
    pub fn interval(&self, register: Register, at: usize) -> Interval<F> {
        self.registers[register].get(at)
    }
}

/// The narrowest interval of `F` that is sure to hold these ends.
fn enclose<F: Real>(low: f64, high: f64) -> Interval<F> {
    let end = |value: f64| {
        let near = F::nearest(value);
        let near = Interval::defined(near, near);
        match near.low.into() == value {
            true => near,
            // The smallest normal number covers a value that underflowed to zero.
            false => near.widened().plus(Interval::defined(-F::min_positive_value(), F::min_positive_value())),
        }
    };
    Interval::defined(end(low).low, end(high).high)
}

#[multiversion(targets("x86_64+avx2"))]
fn run_steps<F: Real>(program: &Program, inputs: &[[Row<F>; 2 * LANES]], registers: &mut [Intervals<F>], len: usize) {
    for (position, step) in program.steps.iter().enumerate() {
        let (done, [out, ..]) = registers.split_at_mut(position) else { break };
        let is_exact = step.whole < F::WHOLE;
        macro_rules! apply {
            ($a:expr, $b:expr, $operation:expr) => {{
                let a = &done[$a];
                let b = &done[$b];
                out.fill(
                    len,
                    #[inline(always)]
                    |at| $operation(a.get(at), b.get(at)),
                );
            }};
            ($a:expr, $operation:expr) => {{
                let a = &done[$a];
                out.fill(
                    len,
                    #[inline(always)]
                    |at| $operation(a.get(at)),
                );
            }};
        }
        match step.op {
            Op::Constant(..) | Op::Probe(_) | Op::Undefined | Op::Anything => {}
            Op::Feature(slot) => {
                let rows = &inputs[slot / LANES];
                let feature = program.feature(slot);
                let low = &rows[slot % LANES];
                let high = &rows[LANES + slot % LANES];
                let slack = F::nearest(feature.slack);
                if is_exact {
                    out.fill(len, |at| Interval::defined(low[at], high[at]));
                } else if feature.is_never_negative() {
                    // Cells round away from zero, so a total of zero is exact.
                    out.fill(len, |at| {
                        let margin = smaller(slack, high[at] * slack);
                        Interval::defined(larger(low[at] - slack, F::zero()), high[at] + margin)
                    });
                } else {
                    out.fill(len, |at| Interval::defined(low[at] - slack, high[at] + slack));
                }
            }
            Op::Rank { of, first, last } => {
                let first = F::nearest(first.into());
                let last = F::nearest(last.into());
                let clamp = |rank: F| smaller(larger(rank, first), last);
                apply!(of, |Interval { low, high, .. }| Interval {
                    low: clamp(low),
                    high: clamp(high),
                    known: Interval::knowledge((low >= first) & (high <= last), (high < first) | (low > last)),
                });
            }
            Op::Level { of, table } => {
                let value = |rank: F| program.tables[table][rank.into() as usize];
                apply!(of, |rank: Interval<F>| {
                    let one = value(rank.low);
                    let other = value(rank.high);
                    let ends: Interval<F> = enclose(smaller(one, other), larger(one, other));
                    if is_exact { ends.when(rank) } else { ends.widened().when(rank) }
                });
            }
            Op::Negate(a) => apply!(a, Interval::negated),
            Op::Abs(a) => apply!(a, Interval::abs),
            Op::Sqrt(a) => apply!(a, Interval::sqrt),
            Op::Reciprocal(a) => apply!(a, Interval::reciprocal),
            Op::Tolerate(a) => {
                let part = F::nearest(2.0 / f64::from(FLOAT_PARTS));
                apply!(a, |value: Interval<F>| value.tolerant(part));
            }
            Op::Add(a, b) if is_exact => apply!(a, b, Interval::plus),
            Op::Add(a, b) => apply!(a, b, |a, b| Interval::plus(a, b).widened()),
            Op::Multiply(a, b) if is_exact => apply!(a, b, Interval::times),
            Op::Multiply(a, b) => apply!(a, b, |a, b| Interval::times(a, b).widened()),
            Op::Share(a, b) => apply!(a, b, Interval::share),
            Op::Least(a, b) => apply!(a, b, Interval::least),
            Op::StrictLeast(a, b) => apply!(a, b, Interval::strict_least),
            Op::Coalesce(a, b) => apply!(a, b, Interval::coalesce),
            Op::When(a, b) => apply!(a, b, Interval::when),
            Op::Or(a, b) => apply!(a, b, Interval::or),
            Op::Above(a, b) => apply!(a, b, Interval::above),
            Op::AtLeast(a, b) => apply!(a, b, Interval::at_least),
        }
    }
}
