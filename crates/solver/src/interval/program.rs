//! A constraint as a straight list of interval operations.

use foldhash::HashMap;

use super::arithmetic::Real;
use super::feature::{Feature, LANES, Packing};
use crate::constraint::Exact;
use crate::index::Combine;
use crate::score::float_below;

/// The result of the step at this position.
pub type Register = usize;

/// An operation on intervals. A condition is an interval that is defined where it is true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// A feature's total. Its slot counts through the packs.
    Feature(usize),
    /// What the caller loads for the [`Probe`] at this position.
    Probe(usize),
    /// The bits of two floats that enclose a number.
    Constant(u64, u64),
    Undefined,
    /// Nothing is known, not even whether it is defined.
    Anything,
    /// The rank of a minimum or maximum, which is defined from `first` to `last`.
    Rank {
        of: Register,
        first: u32,
        last: u32,
    },
    /// The value of a rank, from one of the program's tables.
    Level {
        of: Register,
        table: usize,
    },
    Negate(Register),
    Abs(Register),
    Sqrt(Register),
    Reciprocal(Register),
    /// Widens by the tolerance for sums of floats.
    Tolerate(Register),
    Add(Register, Register),
    Multiply(Register, Register),
    Share(Register, Register),
    Least(Register, Register),
    StrictLeast(Register, Register),
    Coalesce(Register, Register),
    /// The first where the second, a condition, holds. On two conditions this is `AND`.
    When(Register, Register),
    Or(Register, Register),
    Above(Register, Register),
    AtLeast(Register, Register),
}

/// One operation of a program.
#[derive(Debug)]
pub struct Step {
    pub op: Op,
    /// If the result is always a whole number, a size that it never exceeds. Else infinite.
    pub whole: f64,
}

/// A register that the caller loads with what it knows of a statistic: the number of distinct keys, the
/// ranks between which a quantile lies (counted from 1), or something of an extreme over groups.
#[derive(Debug)]
pub struct Probe {
    pub register: Register,
    pub aggregate: usize,
    pub in_groups: Option<InGroups>,
}

/// What is to be run on each group of an extreme over groups.
#[derive(Debug)]
pub struct InGroups {
    pub program: Program,
    /// Where it leaves the group's value.
    pub value: Register,
    pub reading: Reading,
}

/// What a probe says of an extreme over groups.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// Its value.
    Value,
    /// Whether it is defined, and the program's verdict holds in some group.
    SomeGroup,
    /// Whether it is defined, and the verdict holds in none.
    NoGroup,
}

/// The features that a constraint reads, and the steps from their totals to its verdict.
#[derive(Debug, Default)]
pub struct Program {
    pub packs: Vec<Packing>,
    pub probes: Vec<Probe>,
    pub(crate) steps: Vec<Step>,
    /// For a minimum or a maximum, the value of each rank.
    pub(crate) tables: Vec<Vec<f64>>,
    pub(crate) verdict: Register,
    /// Whether a tolerance or an unbounded value hides something from the features.
    pub(crate) lossy: bool,
    known: HashMap<Op, Register>,
}

impl Program {
    /// Whether every feature's totals are exact in this float.
    pub fn fits<F: Real>(&self) -> bool {
        self.features().all(|feature| feature.mass < F::WHOLE)
    }

    /// Whether two results with the same features are sure to get the same verdict and score.
    pub fn is_faithful(&self) -> bool {
        !self.lossy && self.features().all(|feature| feature.slack == 0.0)
    }

    fn features(&self) -> impl Iterator<Item = &Feature> {
        self.packs.iter().flat_map(|pack| &pack.features)
    }

    pub(crate) fn feature(&self, slot: usize) -> &Feature {
        &self.packs[slot / LANES].features[slot % LANES]
    }

    /// Adds a step, unless the program has it already.
    pub(crate) fn push(&mut self, op: Op) -> Register {
        if let Op::Negate(inner) = op
            && let Op::Negate(original) = self.steps[inner].op
        {
            return original;
        }
        let whole = self.whole(op);
        *self.known.entry(op).or_insert_with(|| {
            self.steps.push(Step { op, whole });
            self.steps.len() - 1
        })
    }

    pub(crate) fn push_feature(&mut self, feature: Feature, combine: Combine) -> Register {
        let alike = |pack: &Packing| pack.combine == combine;
        let pack = (self.packs.iter().position(|pack| alike(pack) && pack.features.contains(&feature)))
            .or_else(|| self.packs.iter().position(|pack| alike(pack) && pack.features.len() < LANES))
            .unwrap_or_else(|| {
                self.packs.push(Packing { combine, features: Vec::new() });
                self.packs.len() - 1
            });
        let features = &mut self.packs[pack].features;
        let lane = features.iter().position(|known| *known == feature).unwrap_or_else(|| {
            features.push(feature);
            features.len() - 1
        });
        self.push(Op::Feature(pack * LANES + lane))
    }

    /// Every number from `low` to `high`.
    pub(crate) fn push_range(&mut self, low: &Exact, high: &Exact) -> Register {
        self.push(Op::Constant(float_below(low).to_bits(), (-float_below(&-high)).to_bits()))
    }

    pub(crate) fn push_constant(&mut self, number: &Exact) -> Register {
        self.push_range(number, number)
    }

    fn whole(&self, op: Op) -> f64 {
        let of = |register: Register| self.steps[register].whole;
        let size = |value: f64| if value.fract() == 0.0 { value.abs() } else { f64::INFINITY };
        match op {
            Op::Feature(slot) if self.feature(slot).slack == 0.0 => self.feature(slot).mass,
            Op::Constant(low, high) if f64::from_bits(low) == f64::from_bits(high) => size(f64::from_bits(low)),
            Op::Negate(a) | Op::Abs(a) | Op::When(a, _) | Op::Rank { of: a, .. } => of(a),
            Op::Add(a, b) => of(a) + of(b),
            Op::Multiply(a, b) => of(a).max(1.0) * of(b).max(1.0),
            Op::Least(a, b) | Op::StrictLeast(a, b) | Op::Coalesce(a, b) => of(a).max(of(b)),
            _ => f64::INFINITY,
        }
    }
}
