//! Random lineages, over the spaces, inputs and goals of the cases for conjunctions.

use fastrand::Rng;

use crate::tests::generate::{Case, fraction, pick};
use crate::*;

/// A random problem. Its layers have tests of every axis, even those that are enumerated.
pub struct NestedCase {
    /// The space, the goal, the constraint, and what the aggregates read of the last layer.
    pub base: Case,
    pub layers: Vec<Layer>,
    pub window: Option<Window>,
    /// For each row of the last layer, the number of its value.
    pub values: Vec<usize>,
    pub enumerated: Vec<bool>,
}

impl NestedCase {
    pub fn new(seed: u64) -> Self {
        let random = &mut Rng::with_seed(!seed);
        let mut base = Case::new(seed);
        // Now and then, enough rows for several chunks of bits.
        if (8.0..40.0).contains(&base.space.size()) && random.u8(..5) == 0 {
            let len = base.inputs[0].1.len();
            let copied: Vec<usize> = (0..5000 * len.min(1)).map(|_| random.usize(..len)).collect();
            for (_, values) in &mut base.inputs {
                *values = copied.iter().map(|&row| values[row]).collect();
            }
        }
        add_statistics(&mut base, random);
        let len = base.inputs[0].1.len();
        let mut layers = Vec::new();
        for _ in 0..pick(random, &[0, 0, 1, 1, 2]) {
            let mut layer = layer(pick(random, &[0, 10, 40, 150]), &layers, &base.space, random);
            layer.group_count = pick(random, &[1, 4, 20]);
            layer.groups = (0..layer.len).map(|_| random.u32(..layer.group_count as u32)).collect();
            layers.push(layer);
        }
        layers.push(layer(len, &layers, &base.space, random));
        let window = (random.u8(..4) == 0).then(|| {
            let tied = pick(random, &[0.0, 0.3, 0.7]);
            Window {
                skip: pick(random, &[0, 0, 1, len / 8]),
                take: (random.u8(..5) > 0).then(|| random.usize(..=len / 3)),
                ties: (0..len).map(|row| row > 0 && random.f64() < tied).collect(),
            }
        });
        let spread = pick(random, &[3, len + 1]);
        let values = (0..len).map(|_| random.usize(..spread)).collect();
        let listed = pick(random, &[0.0, 0.0, 0.0, 0.4, 1.0]);
        let enumerated = base.space.axes.iter().map(|axis| random.f64() < listed && axis.size() < 40.0).collect();
        let mut case = Self { base, layers, window, values, enumerated };

        let candidates = case.base.candidates();
        let some_rows = |random: &mut Rng| case.rows(&candidates[random.usize(..candidates.len())]).0;
        let mut constraint = case.base.condition(2, &some_rows, random);
        if case.base.goal.diverse {
            constraint = case.base.broken_condition(&case.rows(&case.base.space.original()).0, &some_rows, random);
        } else if random.bool() {
            // A statistic against a constant has bounds of its own.
            let statistic = random.usize(FIRST_STATISTIC - 2..case.base.inputs.len());
            let reached = case.base.totals(&some_rows(random)).swap_remove(statistic);
            use Comparator::*;
            let comparator = pick(random, &[Less, LessOrEqual, GreaterOrEqual, Greater, Equal, NotEqual]);
            let compared =
                Expr::Aggregate(statistic).compare(comparator, Expr::number(reached.number.unwrap_or_default()));
            constraint = if random.u8(..3) == 0 { Condition::All(vec![compared, constraint]) } else { compared };
        }
        case.base.constraint = constraint;
        if random.u8(..6) == 0 {
            case.base.goal.objective = Objective::Minimize(case.base.expression(1, random));
        }
        if random.u8(..3) == 0 {
            case.base.add_clashes(random);
            case.base.goal.minimal |= random.u8(..4) == 0;
        }
        case.empty_unread_aggregates();
        case
    }

    /// A lineage that is a conjunction, in one of the ways to write that. Two times in three, its constraint has a
    /// statistic beside the sums.
    pub fn conjunction(seed: u64) -> Self {
        let random = &mut Rng::with_seed(!seed);
        let mut base = if seed.is_multiple_of(8) { Case::wide(seed) } else { Case::new(seed) };
        add_statistics(&mut base, random);
        let len = base.inputs[0].1.len();
        let layers = vec![conjunction(len, &base.space, random)];
        let enumerated = vec![false; base.space.axes.len()];
        let mut case = Self { base, layers, window: None, values: (0..len).collect(), enumerated };

        let candidates = case.base.candidates();
        let some_rows = |random: &mut Rng| {
            let results = (0..8).map(|_| case.rows(&candidates[random.usize(..candidates.len())]).0);
            results.max_by_key(Vec::len).unwrap_or_default()
        };
        // One result meets all the parts, unless a part is strict.
        let reached = case.base.totals(&some_rows(random));
        let compared = |left: Expr, random: &mut Rng| {
            use Comparator::*;
            let bound = Expr::number(left.value(&reached).number.unwrap_or_default());
            left.compare(
                pick(random, &[LessOrEqual, GreaterOrEqual, GreaterOrEqual, GreaterOrEqual, Equal, Greater]),
                bound,
            )
        };
        let of_sums = |random: &mut Rng| {
            let sum = Expr::Aggregate(random.usize(..FIRST_STATISTIC - 2));
            if random.u8(..3) == 0 { sum.apply(Operator::Divide, Expr::ROWS) } else { sum }
        };
        let statistic = |random: &mut Rng| Expr::Aggregate(random.usize(FIRST_STATISTIC - 2..reached.len()));
        let mut parts: Vec<Condition> = (0..random.usize(1..=2)).map(|_| compared(of_sums(random), random)).collect();
        match random.u8(..6) {
            0 | 1 => {}
            2 => {
                parts.push(Condition::Any(vec![compared(statistic(random), random), compared(of_sums(random), random)]))
            }
            _ => parts.push(compared(statistic(random), random)),
        }
        case.base.constraint = Condition::All(parts);
        match random.u8(..12) {
            0 | 1 => case.base.goal.objective = Objective::Minimize(of_sums(random)),
            2 => case.base.goal.objective = Objective::Minimize(statistic(random)),
            _ => {}
        }
        case.empty_unread_aggregates();
        case
    }

    /// Whether the constraint or the objective reads an aggregate.
    pub fn reads(&self, aggregate: usize) -> bool {
        let objective = if let Objective::Minimize(expr) = &self.base.goal.objective { expr } else { &Expr::ROWS };
        Expr::When(Box::new(self.base.constraint.clone()), Box::new(objective.clone())).reads(aggregate)
    }

    /// Exact arithmetic on what nothing reads would take most of the tests' time.
    fn empty_unread_aggregates(&mut self) {
        for aggregate in (1..self.base.inputs.len()).rev() {
            let is_read_by = |(definition, _): &(Definition, _)| matches!(definition, Definition::GroupExtreme { expr, .. } if expr.reads(aggregate));
            if !self.reads(aggregate) && !self.base.inputs.iter().any(is_read_by) {
                self.base.inputs[aggregate] = (Definition::Distinct, vec![None; self.values.len()]);
            }
        }
    }
}

/// The position of the first aggregate that [`add_statistics`] adds. A minimum and a maximum come just before.
pub const FIRST_STATISTIC: usize = 7;

/// A count of distinct values, two quantiles and two extremes over groups.
fn add_statistics(case: &mut Case, random: &mut Rng) {
    let len = case.inputs[0].1.len();
    let numbers = |below: usize, random: &mut Rng| -> Vec<Option<f64>> {
        (0..len).map(|_| (random.u8(..8) > 0).then(|| random.usize(..below) as f64)).collect()
    };
    case.inputs.push((Definition::Distinct, numbers(pick(random, &[3, 20]), random)));
    for extreme in FIRST_STATISTIC - 2..FIRST_STATISTIC {
        let (Definition::Min(scale) | Definition::Max(scale), values) = case.inputs[extreme].clone() else {
            unreachable!()
        };
        let long = fraction(1, 3) + fraction(1, 1 << 40) * fraction(1, 1 << 40);
        let fraction = pick(random, &[fraction(1, 2), fraction(1, 2), fraction(9, 10), fraction(1, 4), long]);
        case.inputs.push((Definition::Quantile { scale, fraction }, values));
    }
    let exprs = [case.expression(0, random), case.expression(1, random)];
    for expr in exprs {
        let many = if case.space.size() < 100.0 { 70 } else { 2 };
        let groups = pick(random, &[1, 3, 3, 6, 6, many]);
        let required = (0..pick(random, &[0, groups])).map(|_| random.u8(..4) == 0).collect();
        let definition = Definition::GroupExtreme { is_min: random.bool(), expr, groups, required };
        case.inputs.push((definition, numbers(groups - random.usize(..groups.min(2)), random)));
    }
}

fn test(len: usize, axis: usize, space: &Space, random: &mut Rng) -> Atom {
    let slots = match &space.axes[axis] {
        Axis::Scalar(scalar) => scalar.cuts.len() as u32 + 1,
        Axis::List(list) => list.listed.len() as u32 + 2,
    };
    Atom::Test { axis, slots: (0..len).map(|_| random.u32(..slots)).collect() }
}

/// A layer whose rows must pass or fail one test of each axis, and have one of two flags.
fn conjunction(len: usize, space: &Space, random: &mut Rng) -> Layer {
    let not = |formula| Presence::Not(Box::new(formula));
    let width = space.axes.len();
    let mut atoms: Vec<Atom> = (0..width).map(|axis| test(len, axis, space, random)).collect();
    atoms.extend([0.8, 0.7].map(|share| Atom::Flag((0..len).map(|_| random.f64() < share).collect())));
    let mut terms: Vec<Presence> =
        (0..width).map(Presence::Atom).map(|test| if random.bool() { not(test) } else { test }).collect();
    terms.push(Presence::Any(vec![Presence::Atom(width), not(Presence::Atom(width + 1))]));
    random.shuffle(&mut terms);
    let nested = terms.split_off(random.usize(..terms.len()));
    terms.push(if random.bool() {
        Presence::All(nested)
    } else {
        not(Presence::Any(nested.into_iter().map(not).collect()))
    });
    Layer { len, atoms, presence: Presence::All(terms), groups: Vec::new(), group_count: 0 }
}

fn layer(len: usize, below: &[Layer], space: &Space, random: &mut Rng) -> Layer {
    let mut atoms = Vec::new();
    for axis in 0..space.axes.len() {
        for _ in 0..pick(random, &[0, 1, 1, 1, 1, 2]) {
            atoms.push(test(len, axis, space, random));
        }
    }
    if atoms.is_empty() || random.bool() {
        atoms.push(Atom::Flag((0..len).map(|_| random.u8(..3) > 0).collect()));
    }
    for (layer, witnesses) in below.iter().enumerate() {
        atoms.push(total(len, layer, witnesses, space, random));
    }
    let mut leaves: Vec<usize> = (0..atoms.len()).collect();
    leaves.extend((0..random.usize(..3)).map(|_| random.usize(..atoms.len())));
    random.shuffle(&mut leaves);
    Layer { len, atoms, presence: presence(&leaves, random), groups: Vec::new(), group_count: 0 }
}

fn total(len: usize, layer: usize, witnesses: &Layer, space: &Space, random: &mut Rng) -> Atom {
    let count = witnesses.group_count;
    let groups = (0..len).map(|_| if random.u8(..8) == 0 { NO_GROUP } else { random.u32(..count as u32) }).collect();
    let unit = pick(random, &[1, 1, 1 << 40, 1 << 100]);
    let lowest = pick(random, &[0, -3]);
    let amounts: Option<Vec<i128>> =
        random.bool().then(|| (0..witnesses.len).map(|_| random.i128(lowest..4) * unit).collect());
    let unit = if amounts.is_some() { unit } else { 1 };
    let margins = (amounts.is_some() && random.bool()).then(|| (0..count).map(|_| random.i128(0..2) * unit).collect());
    let most = (witnesses.len / count) as i128 / 2 + 2;
    let axis = random.usize(..space.axes.len());
    let least = match &space.axes[axis] {
        Axis::Scalar(scalar) if random.bool() => {
            let mut values: Vec<i128> = scalar.cuts.iter().map(|_| random.i128(-1..=most) * unit).collect();
            values.sort_unstable();
            Least::ByChoice { axis, values }
        }
        _ => Least::Fixed(pick(random, &[1, 1, most / 2, 0]) * unit),
    };
    Atom::Total { layer, groups, amounts, margins, least }
}

fn presence(leaves: &[usize], random: &mut Rng) -> Presence {
    let formula = match leaves {
        [atom] => Presence::Atom(*atom),
        _ => {
            let size = leaves.len().div_ceil(random.usize(2..4)).max(1);
            let mut parts: Vec<Presence> = leaves.chunks(size).map(|part| presence(part, random)).collect();
            if random.u8(..40) == 0 {
                parts.push(presence(&[], &mut random.fork()));
            }
            if random.bool() { Presence::All(parts) } else { Presence::Any(parts) }
        }
    };
    if random.u8(..4) == 0 { Presence::Not(Box::new(formula)) } else { formula }
}
