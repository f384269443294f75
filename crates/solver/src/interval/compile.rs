//! Turns a constraint into a [`Program`], choosing for each part the form with the tightest bounds.

use foldhash::HashMap;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::feature::{Among, Feature};
use super::linear::{Fraction, Linear, common_unit};
use super::program::{Op, Program, Register};
use crate::constraint::{Comparator, Condition, Exact, Expr, FLOAT_PARTS, Number, Operator};
use crate::index::{Aggregate, Combine, Definition, Extreme, Index, Scale, Statistic};

/// The bits of a float that [`coarse`] keeps: its sign, its exponent and four digits.
const COARSE_BITS: u64 = !0 << 48;

/// How the two sides of a ratio are bounded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ratios {
    /// Each by itself, as in the paper.
    Apart,
    /// Knowing that they move together, which is far tighter.
    Coupled,
}

/// One side of a comparison less the other, times their denominator if they have one.
pub(crate) struct Difference {
    pub linear: Linear,
    /// The denominator, which is never negative.
    pub below: Option<Linear>,
    /// Within so much of 0, the sides may count as equal.
    pub tolerance: Exact,
}

/// Builds a [`Program`] step by step.
pub struct Compiler<'a> {
    pub(crate) index: &'a Index,
    pub(crate) ratios: Ratios,
    pub(crate) program: Program,
    /// By aggregate.
    levels: HashMap<usize, Register>,
    /// Whether the first counter is nowhere above the second.
    within: HashMap<(usize, usize), bool>,
}

impl<'a> Compiler<'a> {
    /// Begins a program whose verdict is on this condition.
    pub fn new(index: &'a Index, condition: &Condition, ratios: Ratios) -> Self {
        let mut compiler =
            Self { index, ratios, program: Program::default(), levels: HashMap::default(), within: HashMap::default() };
        compiler.program.verdict = compiler.condition(condition);
        compiler
    }

    /// The value of an expression, which the verdict now requires to be defined.
    pub fn require_value(&mut self, expr: &Expr) -> Register {
        let value = self.value(expr);
        self.program.verdict = self.push(Op::When(self.program.verdict, value));
        value
    }

    /// The count of some of the rows.
    pub fn rows(&mut self, among: Among) -> Register {
        let rows = Linear::counters(self.index.row_terms(), self.index);
        let (feature, unit) = Feature::new(&rows.counters, among, self.index);
        let counted = self.program.push_feature(feature, Combine::Sum);
        self.times(counted, &unit)
    }

    pub fn finish(self) -> Program {
        self.program
    }

    fn push(&mut self, op: Op) -> Register {
        self.program.push(op)
    }

    fn condition(&mut self, condition: &Condition) -> Register {
        let (parts, join, if_empty): (_, fn(_, _) -> Op, _) = match condition {
            Condition::Compare(comparator, left, right) => {
                return self.comparison(*comparator, left, right);
            }
            Condition::All(parts) => (parts, Op::When, Op::Constant(0, 0)),
            Condition::Any(parts) => (parts, Op::Or, Op::Undefined),
        };
        let parts: Vec<Register> = parts.iter().map(|part| self.condition(part)).collect();
        let joined = parts.into_iter().reduce(|joined, part| self.push(join(joined, part)));
        joined.unwrap_or_else(|| self.push(if_empty))
    }

    fn comparison(&mut self, comparator: Comparator, left: &Expr, right: &Expr) -> Register {
        let approximate = self.is_approximate(left) || self.is_approximate(right);
        let special = (self.compare_ranks(comparator, left, right))
            .or_else(|| self.compare_ranks(comparator.mirrored(), right, left))
            .or_else(|| self.compare_groups(comparator, left, right))
            .or_else(|| self.compare_groups(comparator.mirrored(), right, left))
            .or_else(|| self.compare_sums(comparator, left, right, approximate));
        special.unwrap_or_else(|| {
            let [left, right] = [left, right].map(|side| {
                let value = self.value(side);
                if approximate { self.push(Op::Tolerate(value)) } else { value }
            });
            self.compare(comparator, left, right)
        })
    }

    fn compare(&mut self, comparator: Comparator, left: Register, right: Register) -> Register {
        let op = match comparator {
            Comparator::Less => Op::Above(right, left),
            Comparator::LessOrEqual => Op::AtLeast(right, left),
            Comparator::GreaterOrEqual => Op::AtLeast(left, right),
            Comparator::Greater => Op::Above(left, right),
            Comparator::Equal => Op::When(self.push(Op::AtLeast(left, right)), self.push(Op::AtLeast(right, left))),
            Comparator::NotEqual => Op::Or(self.push(Op::Above(left, right)), self.push(Op::Above(right, left))),
        };
        self.push(op)
    }

    /// A minimum often equals its bound over whole regions, and only ranks can prove a tie.
    fn compare_ranks(&mut self, comparator: Comparator, left: &Expr, right: &Expr) -> Option<Register> {
        let (Expr::Aggregate(position), Expr::Constant(Number { number: Some(bound), approximate: false })) =
            (left, right)
        else {
            return None;
        };
        let extreme = self.ranked(*position)?;
        let (rank, first, finite) = self.rank(*position, extreme);
        let value = |key: &i128| extreme.scale.exact(*key).unwrap_or_default();
        let milder = finite.partition_point(|key| match extreme.is_min {
            true => value(key) > *bound,
            false => value(key) < *bound,
        });
        let is_level = finite.get(milder).is_some_and(|key| value(key) == *bound);
        let doubled = 2 * (first + milder) - usize::from(!is_level);
        let bound = self.program.push_constant(&Exact::new(doubled.into(), 2.into()));
        Some(self.compare(if extreme.is_min { comparator.mirrored() } else { comparator }, rank, bound))
    }

    /// Moves everything to one side, so that `x / y <= t` is the single sum `x - t*y <= 0`.
    pub(crate) fn difference(&self, left: &Expr, right: &Expr) -> Option<Difference> {
        let is_approximate = self.is_approximate(left) || self.is_approximate(right);
        let (left, right, below) = Fraction::of(left, self.index)?.align(Fraction::of(right, self.index)?)?;
        let mut tolerance = Exact::zero();
        if is_approximate {
            // Sides can only be close if both are about as small as the smaller.
            let masses = [left.mass(self.index), right.mass(self.index)];
            tolerance = masses.into_iter().flatten().min()? / Exact::from_integer((FLOAT_PARTS / 2).into());
        }
        Some(Difference { linear: left.minus(right), below, tolerance })
    }

    fn compare_sums(
        &mut self,
        comparator: Comparator,
        left: &Expr,
        right: &Expr,
        approximate: bool,
    ) -> Option<Register> {
        let Difference { linear, below, tolerance } = self.difference(left, right)?;
        if below.is_some() && self.ratios == Ratios::Apart {
            return None;
        }
        self.program.lossy |= approximate;
        let compared = self.compare_to_zero(comparator, &linear, &tolerance);
        let Some(below) = below else { return Some(compared) };
        let defined = self.compare_to_zero(Comparator::Greater, &below, &Exact::zero());
        Some(self.push(Op::When(compared, defined)))
    }

    fn compare_to_zero(&mut self, comparator: Comparator, linear: &Linear, tolerance: &Exact) -> Register {
        let (counted, unit) = self.in_units(linear);
        let bound = -&linear.constant / &unit;
        let margin = tolerance / unit.abs();
        let bound = self.program.push_range(&(&bound - &margin), &(&bound + &margin));
        self.compare(if unit.is_negative() { comparator.mirrored() } else { comparator }, counted, bound)
    }

    pub fn is_approximate(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Constant(value) => value.approximate,
            Expr::Aggregate(position) => match &self.index.aggregates[*position] {
                Aggregate::Sum(sum) => sum.of_floats,
                Aggregate::Statistic(Statistic { definition: Definition::GroupExtreme { expr, .. }, .. }) => {
                    self.is_approximate(expr)
                }
                _ => false,
            },
            Expr::Pool { .. } => false,
            Expr::Sqrt(_) => true,
            Expr::Abs(inner) | Expr::When(_, inner) => self.is_approximate(inner),
            Expr::Binary(_, left, right) => self.is_approximate(left) || self.is_approximate(right),
        }
    }

    pub(crate) fn value(&mut self, expr: &Expr) -> Register {
        let is_quotient = matches!(expr, Expr::Binary(Operator::Divide, ..));
        match Fraction::of(expr, self.index) {
            Some(Fraction { above, below: None }) => return self.linear(&above),
            Some(Fraction { above, below: Some(below) }) if is_quotient && self.ratios == Ratios::Coupled => {
                return self.ratio(above, below);
            }
            _ => {}
        }
        let op = match expr {
            Expr::Constant(_) | Expr::Pool { .. } => Op::Undefined,
            Expr::Aggregate(position) => return self.irregular_aggregate(*position),
            Expr::Abs(inner) => Op::Abs(self.value(inner)),
            Expr::Sqrt(inner) => Op::Sqrt(self.value(inner)),
            Expr::When(condition, inner) => Op::When(self.value(inner), self.condition(condition)),
            Expr::Binary(operator, left, right) => {
                let left = self.value(left);
                let right = self.value(right);
                self.binary(*operator, left, right)
            }
        };
        self.push(op)
    }

    fn binary(&mut self, operator: Operator, left: Register, right: Register) -> Op {
        let mut greatest = |least: fn(Register, Register) -> Op| {
            let negated = least(self.push(Op::Negate(left)), self.push(Op::Negate(right)));
            Op::Negate(self.push(negated))
        };
        match operator {
            Operator::Greatest => greatest(Op::Least),
            Operator::StrictGreatest => greatest(Op::StrictLeast),
            Operator::Least => Op::Least(left, right),
            Operator::StrictLeast => Op::StrictLeast(left, right),
            Operator::Coalesce => Op::Coalesce(left, right),
            Operator::Add => Op::Add(left, right),
            Operator::Subtract => Op::Add(left, self.push(Op::Negate(right))),
            Operator::Multiply => Op::Multiply(left, right),
            Operator::Divide => Op::Multiply(left, self.push(Op::Reciprocal(right))),
        }
    }

    /// An aggregate that is no [`Linear`], such as an extreme of floats, or a sum that may not be finite.
    fn irregular_aggregate(&mut self, position: usize) -> Register {
        let Aggregate::Sum(sum) = &self.index.aggregates[position] else {
            return self.level(position);
        };
        let (Some(finite), Some(counter)) = (Linear::sum(sum, self.index), sum.non_finite) else {
            self.program.lossy = true;
            return self.push(Op::Anything);
        };
        let spoilers = Linear::counters(&[(counter, Exact::one())], self.index);
        let unspoilt = self.compare_to_zero(Comparator::LessOrEqual, &spoilers, &Exact::zero());
        let value = self.linear(&finite);
        self.push(Op::When(value, unspoilt))
    }

    /// A ratio as a multiple of `inside / (inside + outside)`, if neither of those is ever negative.
    pub(crate) fn as_share(&mut self, above: &Linear, below: &Linear) -> Option<(Linear, Linear, Exact)> {
        let (part, upper) = above.as_counter()?;
        let (all, lower) = below.as_counter()?;
        let counter = |counter: usize| Linear::counters(&[(counter, Exact::one())], self.index);
        let share = (counter(part), counter(all).minus(counter(part)), upper / lower);
        self.is_within(part, all).then_some(share)
    }

    fn ratio(&mut self, above: Linear, below: Linear) -> Register {
        if let Some((inside, outside, multiple)) = self.as_share(&above, &below) {
            let share = Op::Share(self.linear(&inside), self.linear(&outside));
            let share = self.push(share);
            return self.times(share, &multiple);
        }
        // As m + (x - m*y) / y, an undecided cell counts only for how far it is from typical.
        let total = below.total(self.index);
        let typical = if total.is_zero() { total } else { coarse(&(above.total(self.index) / total)) };
        let excess = self.linear(&above.minus(below.clone().times(&typical)));
        let divisor = self.linear(&below);
        let quotient = self.binary(Operator::Divide, excess, divisor);
        let quotient = self.push(quotient);
        self.plus(quotient, &typical)
    }

    fn is_within(&mut self, part: usize, all: usize) -> bool {
        *self.within.entry((part, all)).or_insert_with(|| {
            self.index.blocks.iter().all(|block| {
                let pairs = block.counters[part].iter().zip(block.counters[all].iter());
                pairs.fold(true, |within, (part, all)| within & (part <= all))
            })
        })
    }

    fn linear(&mut self, linear: &Linear) -> Register {
        if let Some(constant) = linear.as_constant() {
            return self.program.push_constant(constant);
        }
        let (counted, unit) = self.in_units(linear);
        let scaled = self.times(counted, &unit);
        self.plus(scaled, &linear.constant)
    }

    /// All but the constant, as a count of some unit: a whole number, so that ties can be proved.
    fn in_units(&mut self, linear: &Linear) -> (Register, Exact) {
        let mut terms: Vec<(Register, Exact)> = Vec::new();
        if !linear.counters.is_empty() {
            let (feature, unit) = Feature::new(&linear.counters, Among::All, self.index);
            terms.push((self.program.push_feature(feature, Combine::Sum), unit));
        }
        for (position, multiple) in &linear.keys {
            terms.push((self.level(*position), multiple.clone()));
        }
        if let [(register, unit)] = &terms[..]
            && !unit.is_zero()
        {
            return (*register, unit.clone());
        }
        let unit = common_unit(terms.iter().map(|(_, multiple)| multiple));
        let mut sum = self.program.push_constant(&Exact::zero());
        for (register, multiple) in terms {
            let term = self.times(register, &(multiple / &unit));
            sum = self.push(Op::Add(sum, term));
        }
        (sum, unit)
    }

    fn times(&mut self, register: Register, factor: &Exact) -> Register {
        let op = match factor {
            _ if factor.is_one() => return register,
            _ if (-factor).is_one() => Op::Negate(register),
            _ => Op::Multiply(register, self.program.push_constant(factor)),
        };
        self.push(op)
    }

    fn plus(&mut self, register: Register, constant: &Exact) -> Register {
        if constant.is_zero() {
            return register;
        }
        let constant = self.program.push_constant(constant);
        self.push(Op::Add(register, constant))
    }

    /// The keys of an aggregate that is bounded by their ranks: an extreme or a quantile.
    fn ranked(&self, position: usize) -> Option<&'a Extreme> {
        match &self.index.aggregates[position] {
            Aggregate::Extreme(keys)
            | Aggregate::Statistic(Statistic { keys, definition: Definition::Quantile { .. } }) => Some(keys),
            _ => None,
        }
    }

    /// An extreme's rank, the first rank that has a value, and the keys of all that have one.
    fn rank(&mut self, position: usize, extreme: &'a Extreme) -> (Register, usize, &'a [i128]) {
        let unusable = |key: &&i128| !extreme.scale.is_finite(**key);
        let start = extreme.levels.iter().take_while(unusable).count();
        let end = extreme.levels.len() - extreme.levels[start..].iter().rev().take_while(unusable).count();
        let rank = |of| match start < end {
            true => Op::Rank { of, first: start as u32 + 1, last: end as u32 },
            false => Op::Undefined,
        };
        let op = if let Aggregate::Statistic(_) = self.index.aggregates[position] {
            let probe = self.probe(position);
            Op::When(self.push(rank(probe)), probe)
        } else {
            let (feature, _) = Feature::new(&[(extreme.counter, Exact::one())].into(), Among::All, self.index);
            rank(self.program.push_feature(feature, Combine::Max))
        };
        (self.push(op), start + 1, &extreme.levels[start..end])
    }

    /// The key of an aggregate that is no sum or, if it has no whole keys, its value.
    fn level(&mut self, position: usize) -> Register {
        if let Some(&register) = self.levels.get(&position) {
            return register;
        }
        let Some(extreme) = self.ranked(position) else { return self.probe(position) };
        let (rank, first, finite) = self.rank(position, extreme);
        if finite.is_empty() {
            return rank;
        }
        let is_whole = matches!(extreme.scale, Scale::Fixed(_));
        let value = |&key: &i128| if is_whole { key as f64 } else { extreme.scale.shortest(key) };
        let table: Vec<f64> = std::iter::repeat_n(0.0, first).chain(finite.iter().map(value)).collect();
        let size = table[first].abs().max(table[table.len() - 1].abs());
        self.program.tables.push(table);
        let register = self.push(Op::Level { of: rank, table: self.program.tables.len() - 1 });
        if is_whole {
            self.program.steps[register].whole = size;
        }
        self.levels.insert(position, register);
        register
    }
}

/// A nearby number with few binary digits, which keeps the features that it enters small.
fn coarse(number: &Exact) -> Exact {
    let float = number.to_f64().unwrap_or(0.0);
    Exact::from_float(f64::from_bits(float.to_bits() & COARSE_BITS)).unwrap_or_default()
}
