//! Random tables, predicates and constraints, small enough to try every candidate.

use fastrand::Rng;

use crate::*;

/// A random problem, with the rows that its index was made of.
pub struct Case {
    /// For each predicate column, each row's value.
    pub columns: Vec<Vec<Option<i64>>>,
    /// For each aggregate, each row's input. A float is the number itself; an integer is whole.
    pub inputs: Vec<(Definition, Vec<Option<f64>>)>,
    pub index: Index,
    pub space: Space,
    /// What the space was told: each axis's predicate, and the pairs of axes that may not both change.
    pub predicates: Vec<usize>,
    pub exclusions: Vec<(usize, usize)>,
    pub limit: Option<usize>,
    pub constraint: Condition,
    pub goal: Goal,
    pub shape: TreeShape,
}

pub fn pick<T: Clone>(random: &mut Rng, options: &[T]) -> T {
    options[random.usize(..options.len())].clone()
}

pub fn fraction(above: i64, below: i64) -> Exact {
    Exact::new(above.into(), below.into())
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let rows = pick(random, &[0, 3, 12, 12, 30, 30, 80, 300]);
        let width = random.usize(1..=4);
        let spreads: &[i64] = [&[3, 9, 200][..], &[2, 5, 30], &[2, 4, 9], &[2, 3, 5]][width - 1];
        let column = |random: &mut Rng| {
            let spread = pick(random, spreads);
            let nulls = pick(random, &[0.0, 0.0, 0.1]);
            (0..rows).map(|_| (random.f64() >= nulls).then(|| random.i64(0..spread) * 3 - 4)).collect()
        };
        let columns: Vec<Vec<Option<i64>>> = (0..random.usize(1..=width)).map(|_| column(random)).collect();
        let inputs = inputs(rows, random);
        let index = index(&columns, &inputs, random);
        let axis = |position: usize| axis(position % columns.len(), &index, width, random);
        let space = Space::new((0..width).map(axis).collect());
        let goal = Goal {
            frontier: false,
            k: pick(random, &[1, 3, 5, 40]),
            max_distance: (random.u8(..5) == 0).then(|| random.f64() * 2.0),
            max_changes: None,
            minimal: random.u8(..4) == 0,
            diverse: false,
            objective: if random.u8(..5) == 0 { Objective::Jaccard } else { Objective::Distance },
            allow_empty: random.u8(..5) == 0,
        };
        let limit = (random.u8(..4) == 0).then(|| random.usize(..12));
        let shape = TreeShape { branching: random.usize(2..6), bucket_size: random.usize(1..9) };
        let mut case = Self {
            columns,
            inputs,
            index,
            space,
            predicates: (0..width).collect(),
            exclusions: Vec::new(),
            limit,
            constraint: Condition::All(vec![]),
            goal,
            shape,
        };
        let candidates = case.candidates();
        let some_rows = |random: &mut Rng| case.rows(&candidates[random.usize(..candidates.len())]);
        case.constraint = case.condition(2, &some_rows, random);
        if width > 1 && random.u8(..3) > 0 {
            case.goal.max_changes = random.bool().then(|| random.usize(..=4 * (width - 1)).div_ceil(4));
            case.goal.diverse = case.goal.max_changes.is_none() || random.bool();
            case.goal.minimal |= random.u8(..4) == 0;
        }
        if case.goal.diverse {
            case.goal.k = pick(random, &[1, 2, 3, 3, 5, 5, 40, 40]);
            let some_rows = |random: &mut Rng| case.rows(&candidates[random.usize(..candidates.len())]);
            case.constraint = case.broken_condition(&case.rows(&case.space.original()), &some_rows, random);
        }
        case
    }

    /// Five or six predicates, mostly thresholds, under comparisons of sums that some candidate only just meets.
    pub fn wide(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let rows = pick(random, &[25, 60]);
        let column = |spread: i64| (0..rows).map(|_| Some(random.i64(0..spread))).collect();
        let columns: Vec<Vec<Option<i64>>> = [11, 5, 3, 3, 2].map(column).into();
        let inputs = inputs(rows, random);
        let index = index(&columns, &inputs, random);
        let width = random.usize(5..=6);
        let is_threshold =
            |axis: &Axis| matches!(axis, Axis::Scalar(Scalar { test: RankTest::AtLeast | RankTest::Below, .. }));
        let axis = |position: usize| {
            let any_will_do = position == 3;
            let mut tries = std::iter::repeat_with(|| axis([0, 1, 2, 3, 4, 4][position], &index, 4, random));
            tries.find(|axis| any_will_do || is_threshold(axis)).expect("the tries never end")
        };
        let space = Space::new((0..width).map(axis).collect());
        let goal = Goal {
            frontier: false,
            k: pick(random, &[1, 5]),
            max_distance: None,
            max_changes: pick(random, &[None, None, None, Some(3)]),
            minimal: random.u8(..6) == 0,
            diverse: random.u8(..6) == 0,
            objective: Objective::Distance,
            allow_empty: false,
        };
        let constraint = Condition::All(Vec::new());
        let predicates = (0..width).collect();
        let mut case = Self {
            columns,
            inputs,
            index,
            space,
            predicates,
            exclusions: Vec::new(),
            limit: None,
            constraint,
            goal,
            shape: TreeShape::PAPER,
        };
        let candidates = case.candidates();
        let samples = (0..30).map(|_| case.rows(&candidates[random.usize(..candidates.len())]));
        let reached = case.totals(&samples.max_by_key(Vec::len).unwrap_or_default());
        let comparison = |_| {
            use Comparator::*;
            let sum = Expr::Aggregate(random.usize(..5));
            let left =
                if random.bool() { sum } else { sum.apply(Operator::Divide, Expr::Aggregate(random.usize(..2))) };
            let bound = Expr::number(left.value(&reached).number.unwrap_or_default());
            // The rows that were reached meet all but the strict ones.
            let comparators = if random.u8(..8) == 0 { [Greater, Less] } else { [GreaterOrEqual, LessOrEqual] };
            left.compare(if random.u8(..10) == 0 { Equal } else { pick(random, &comparators) }, bound)
        };
        case.constraint = Condition::All((0..=seed % 3).map(comparison).collect());
        case
    }

    /// Makes some axes edits of one predicate, and lets some exclude each other.
    pub fn add_clashes(&mut self, random: &mut Rng) {
        let width = self.space.axes.len();
        if random.u8(..4) > 0 {
            self.predicates = (0..width).map(|_| 7 * random.usize(..width)).collect();
        }
        let count = random.usize(..3);
        let pairs = (0..count).map(|_| (random.usize(..width), random.usize(..width)));
        self.exclusions = pairs.filter(|(one, other)| one != other).collect();
        self.space = self.space.clone().excluding(self.exclusions.clone()).with_predicates(self.predicates.clone());
    }

    pub fn exact(&self) -> ExactEvaluator<'_> {
        ExactEvaluator::new(&self.index, &self.space, self.limit, self.shape)
    }

    /// `some_rows` gives what a random candidate returns.
    pub fn condition(&self, depth: u32, some_rows: &dyn Fn(&mut Rng) -> Vec<usize>, random: &mut Rng) -> Condition {
        let parts = |random: &mut Rng| (0..2).map(|_| self.condition(depth - 1, some_rows, random)).collect();
        match random.u8(..if depth == 0 { 1 } else { 7 }) {
            4 | 5 => return Condition::All(parts(random)),
            6 => return Condition::All(parts(random)).negated(),
            _ => {}
        }
        use Comparator::*;
        let comparator = pick(random, &[Less, LessOrEqual, LessOrEqual, GreaterOrEqual, Greater, Equal, NotEqual]);
        let left = self.expression(2, random);
        // A value that some candidate really has makes ties, and bounds that are only just met.
        let reached = left.value(&self.totals(&some_rows(random)));
        let right = match (random.u8(..8), reached.number) {
            (0, _) => self.expression(1, random),
            (1, Some(number)) => Expr::number(number * fraction(1_000_000_001, 1_000_000_000)),
            (2, Some(number)) => Expr::number(number * fraction(3, 2)),
            (_, number) => Expr::number(number.unwrap_or_default()),
        };
        left.compare(comparator, right)
    }

    /// A condition that the `original` rows break and some others meet, if a few tries find one. Under `diverse` an
    /// original that is a repair leaves out all that follow it.
    pub fn broken_condition(
        &self,
        original: &[usize],
        some_rows: &dyn Fn(&mut Rng) -> Vec<usize>,
        random: &mut Rng,
    ) -> Condition {
        let original = self.totals(original);
        let others: Vec<Vec<Number>> = (0..3).map(|_| self.totals(&some_rows(random))).collect();
        let mut tries = (0..12).map(|_| self.condition(1, some_rows, random));
        let broken = tries.find(|one| !one.holds(&original) && others.iter().any(|totals| one.holds(totals)));
        broken.unwrap_or_else(|| self.constraint.clone())
    }

    pub fn expression(&self, depth: u32, random: &mut Rng) -> Expr {
        let over = |above, below| Expr::Aggregate(above).apply(Operator::Divide, Expr::Aggregate(below));
        match random.u8(..if depth == 0 { 7 } else { 15 }) {
            0..=2 => Expr::Aggregate(random.usize(..self.inputs.len())),
            3 => over(2, 1),
            4 => over(1, 0),
            5 => over(random.usize(..5), random.usize(..5)),
            6 if depth == 0 => Expr::number(fraction(random.i64(-3..9), random.i64(1..4))),
            6 | 7 => Expr::Abs(Box::new(self.expression(depth - 1, random))),
            14 => Expr::Sqrt(Box::new(self.expression(depth - 1, random))),
            8 => Expr::When(
                Box::new(Expr::Aggregate(1).compare(Comparator::Greater, Expr::integer(1))),
                Box::new(self.expression(depth - 1, random)),
            ),
            _ => {
                use Operator::*;
                let operators =
                    [Add, Subtract, Subtract, Multiply, Divide, Least, Greatest, StrictLeast, StrictGreatest, Coalesce];
                self.expression(depth - 1, random).apply(pick(random, &operators), self.expression(depth - 1, random))
            }
        }
    }
}

/// `count(*)`, a group's count, a count within that group, two sums, a minimum and a maximum.
fn inputs(rows: usize, random: &mut Rng) -> Vec<(Definition, Vec<Option<f64>>)> {
    let count = Definition::Sum(Scale::Fixed(fraction(1, 1)));
    let share = pick(random, &[0.0, 0.1, 0.5, 0.5, 0.9]);
    let group: Vec<Option<f64>> = (0..rows).map(|_| (random.f64() < share).then_some(1.0)).collect();
    let chosen = group.iter().map(|member| member.filter(|_| random.bool())).collect();
    let mut inputs = vec![(count.clone(), vec![Some(1.0); rows]), (count.clone(), group), (count, chosen)];
    for definition in [Definition::Sum, Definition::Sum, Definition::Min, Definition::Max] {
        let is_float = random.u8(..3) == 0;
        let least = pick(random, &[0, -9]);
        let size = pick(random, &[1.0, 1.0, 1e6, 1e17]);
        let oddity = pick(random, &[0.0, 0.0, 0.0, 0.05]);
        let mut value = || match is_float {
            true if random.f64() < oddity => pick(random, &[f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e308, 1e-310]),
            true => f64::from(random.i32(least..10)) * 0.1 * size,
            false => f64::from(random.i32(least..10)) * size + f64::from(random.i32(0..2)),
        };
        let values: Vec<f64> = (0..rows).map(|_| value()).collect();
        let scale = if is_float { Scale::Float64 } else { Scale::Fixed(fraction(1, pick(random, &[1, 100]))) };
        inputs
            .push((definition(scale), values.into_iter().map(|value| (random.u8(..6) > 0).then_some(value)).collect()));
    }
    inputs
}

fn index(columns: &[Vec<Option<i64>>], inputs: &[(Definition, Vec<Option<f64>>)], random: &mut Rng) -> Index {
    let definitions: Vec<Definition> = inputs.iter().map(|(definition, _)| definition.clone()).collect();
    Index::new(batches(columns, inputs, pick(random, &[7, 1000])), columns.len(), &definitions, None)
}

/// The rows, `step` to a batch.
pub fn batches(columns: &[Vec<Option<i64>>], inputs: &[(Definition, Vec<Option<f64>>)], step: usize) -> Vec<Batch> {
    fn keys(values: impl Iterator<Item = Option<i64>> + Clone) -> Keys {
        let nulls = values.clone().enumerate().filter(|(_, value)| value.is_none()).map(|(at, _)| at);
        Keys::new(&values.map(Option::unwrap_or_default).collect::<Vec<_>>(), nulls)
    }
    let rows = inputs[0].1.len();
    let batch = |start: usize| {
        let range = start..rows.min(start + step);
        let input = |(definition, values): &(Definition, Vec<Option<f64>>)| {
            let values = &values[range.clone()];
            let weights: Vec<u32> = values.iter().map(|value| value.is_some().into()).collect();
            let floats: Vec<f64> = values.iter().map(|value| value.unwrap_or(7.0)).collect();
            match definition {
                Definition::Sum(Scale::Float64) => Input::Sum(Amounts::floats(&floats, &weights)),
                Definition::Sum(_) => Input::Sum(Amounts::integers(
                    &floats.iter().map(|&value| value as i64).collect::<Vec<_>>(),
                    &weights,
                )),
                Definition::Min(Scale::Float64)
                | Definition::Max(Scale::Float64)
                | Definition::Quantile { scale: Scale::Float64, .. } => {
                    Input::Extreme(keys(values.iter().map(|value| value.map(float_key))))
                }
                _ => Input::Extreme(keys(values.iter().map(|value| value.map(|value| value as i64)))),
            }
        };
        let keys = columns.iter().map(|column| keys(column[range.clone()].iter().copied())).collect();
        Batch { len: range.len(), keys, inputs: inputs.iter().map(input).collect() }
    };
    (0..rows).step_by(step).map(batch).collect()
}

fn axis(column: usize, index: &Index, width: usize, random: &mut Rng) -> Axis {
    let levels = index.levels(column).len() as u32;
    let thinning = pick(random, &[1.0, 1.0, 0.6]);
    if levels <= [9, 5, 4, 3][width - 1] && random.u8(..3) == 0 {
        let listed: Vec<bool> = (0..levels).map(|_| random.u8(..3) == 0).collect();
        let present = listed.iter().filter(|&&listed| listed).count();
        let price = fraction(1, pick(random, &[2, 10]));
        return Axis::List(List {
            column,
            negated: random.u8(..3) == 0,
            length: present + usize::from(present == 0 || random.u8(..4) == 0),
            listed,
            movable: (0..levels).filter(|_| random.f64() < thinning).collect(),
            cost: float_cost(&price),
            price,
        });
    }
    let test = pick(
        random,
        &[RankTest::AtLeast, RankTest::AtLeast, RankTest::Below, RankTest::Below, RankTest::Equal, RankTest::NotEqual],
    );
    let is_threshold = matches!(test, RankTest::AtLeast | RankTest::Below);
    let own = random.u32(..=levels);
    let origin_absent = !is_threshold && (own == levels || random.u8(..4) == 0);
    let others = (0..levels + u32::from(is_threshold)).filter(|&cut| cut != own || origin_absent);
    let mut cuts: Vec<u32> = others.filter(|_| random.f64() < thinning).collect();
    let origin = cuts.partition_point(|&cut| cut < own);
    cuts.insert(origin, own);
    let unit = fraction(pick(random, &[100, 250, 13]), 1000);
    // A very long first step leaves the others no room in a float. One that is free is a change all the same.
    let leap = pick(random, &[fraction(0, 1), fraction(0, 1), -&unit, fraction(1 << 60, 1)]);
    let origin = origin as u32;
    let tariff = match !is_threshold && random.bool() {
        true => Tariff::PerUnit(fraction(1, 1)),
        false => Tariff::PerChoice(std::sync::Arc::new(move |choice| match choice.abs_diff(origin) {
            0 => fraction(0, 1),
            steps => &leap + &unit * fraction(steps.into(), 1),
        })),
    };
    let units = |choice: u32| if matches!(tariff, Tariff::PerUnit(_)) { u32::from(choice != origin) } else { choice };
    let costs = (0..cuts.len() as u32).map(|choice| float_cost(&tariff.price(units(choice)))).collect();
    Axis::Scalar(Scalar { column, test, cuts, costs, tariff, origin, origin_absent })
}
