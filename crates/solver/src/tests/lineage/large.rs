//! Spaces that are too large for one dive, and for listing.

use std::sync::Arc;

use fastrand::Rng;

use crate::tests::generate::fraction;
use crate::tests::small_budget;
use crate::*;

const ROWS: usize = 400;

/// Thresholds whose original is the middle choice, and whose steps cost more on each later axis.
fn space(axes: i64, choices: u32) -> Space {
    let origin = choices / 2;
    let axis = |position: i64| {
        let cost = move |choice: u32| fraction(i64::from(choice.abs_diff(origin)) * (10 + position), 100);
        Axis::Scalar(Scalar {
            column: 0,
            test: RankTest::AtLeast,
            cuts: (0..choices).collect(),
            costs: (0..choices).map(|choice| float_cost(&cost(choice))).collect(),
            tariff: Tariff::PerChoice(Arc::new(cost)),
            origin,
            origin_absent: false,
        })
    };
    Space::new((0..axes).map(axis).collect())
}

/// The constraint is that just `wanted` rows are present.
fn instance(atoms: Vec<Atom>, presence: Presence, wanted: i64) -> Arc<Instance> {
    let layer = Layer { len: ROWS, atoms, presence, groups: Vec::new(), group_count: 0 };
    let ones = Batch { len: ROWS, keys: Vec::new(), inputs: vec![Input::Sum(Amounts::counts(vec![1; ROWS]))] };
    let lineage = Lineage::new(vec![layer], vec![ones], &[Definition::Sum(Scale::Fixed(fraction(1, 1)))], None, None);
    Arc::new(Instance {
        objective: None,
        lineage,
        parts: vec![Expr::ROWS.compare(Comparator::Equal, Expr::integer(wanted))],
    })
}

/// A runner for lineages with no margins.
struct BySetting<F>(F);

impl<F: FnMut(&Candidate) -> Arc<Instance>> Runner for BySetting<F> {
    fn lineage(&mut self, setting: &Candidate) -> Result<Option<Arc<Instance>>, Halt> {
        Ok(Some(self.0(setting)))
    }

    fn run(&mut self, _: &Candidate) -> Result<Option<Arc<Instance>>, Halt> {
        panic!("no margin leaves a row undecided")
    }
}

#[test]
fn threads_that_share_a_long_search_agree_with_brute_force() {
    let space = space(4, 12);
    let monitor = Monitor::default();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(5).build().unwrap();
    for seed in 0..3 {
        let random = &mut Rng::with_seed(seed);
        let test = |axis| Atom::Test { axis, slots: (0..ROWS).map(|_| random.u32(..=12)).collect() };
        let both = |first: usize| Presence::All(vec![Presence::Atom(first), Presence::Atom(first + 1)]);
        let instance = instance((0..4).map(test).collect(), Presence::Any(vec![both(0), both(2)]), 200);
        let solve = |algorithm: Algorithm, budget: &Budget| {
            let runner = &mut BySetting(|_: &Candidate| instance.clone());
            solve_nested(
                &mut Nested { space: &space, enumerated: &[false; 4], runner },
                &Goal::nearest(30),
                algorithm,
                budget,
            )
        };
        let budget = small_budget(&monitor, usize::MAX);
        let expected = solve(Algorithm::BruteForce, &budget.rationed(u64::MAX)).repairs;
        assert_eq!(expected.len(), 30, "seed {seed}");
        assert_eq!(pool.install(|| solve(Algorithm::Auto, &budget)).repairs, expected, "seed {seed}");
        assert!(budget.candidates_evaluated() > 1000, "seed {seed} is too easy");

        let stopped = solve(Algorithm::Auto, &budget.rationed(budget.work() / 3));
        let proved = stopped.halted.expect("a third of the work is not enough").proved;
        assert!(!stopped.repairs.is_empty(), "seed {seed}");
        let mut near = expected.iter().filter(|repair| repair.distance() < proved);
        assert!(near.all(|repair| stopped.repairs.contains(repair)), "seed {seed}");
    }
}

#[test]
fn of_many_terms_that_can_be_added_a_repair_adds_at_most_one() {
    const THRESHOLDS: usize = 2;
    const AXES: usize = 72;
    const CHOICES: u32 = 6;
    let cost =
        |choice: u32| if choice == 0 { fraction(0, 1) } else { fraction((CHOICES + choice).into(), CHOICES.into()) };
    let term = Axis::Scalar(Scalar {
        column: 0,
        test: RankTest::AtLeast,
        cuts: (0..CHOICES).collect(),
        costs: (0..CHOICES).map(|choice| float_cost(&cost(choice))).collect(),
        tariff: Tariff::PerChoice(Arc::new(cost)),
        origin: 0,
        origin_absent: false,
    });
    let mut axes = space(THRESHOLDS as i64, CHOICES).axes;
    axes.resize(AXES, term);
    let space = Space::new(axes).with_predicates((0..AXES).map(|axis| axis.min(THRESHOLDS)).collect());
    assert_eq!(space.size(), 6.0 * 6.0 * (1.0 + 70.0 * 5.0));

    let random = &mut Rng::with_seed(1);
    let slots: Vec<Vec<u32>> = (0..AXES).map(|_| (0..ROWS).map(|_| random.u32(1..=CHOICES)).collect()).collect();
    let atoms = slots.iter().cloned().enumerate().map(|(axis, slots)| Atom::Test { axis, slots }).collect();
    let wanted = 50;
    let instance = instance(atoms, Presence::All((0..AXES).map(Presence::Atom).collect()), wanted as i64);

    let mut repairs = Vec::new();
    let terms = (THRESHOLDS..AXES).flat_map(|axis| (1..CHOICES).map(move |choice| (axis, choice)));
    for term in terms.chain([(THRESHOLDS, 0)]) {
        for both in 0..CHOICES * CHOICES {
            let choices = [(0, both / CHOICES), (1, both % CHOICES), term];
            let passes = |&row: &usize| choices.iter().all(|&(axis, choice)| choice < slots[axis][row]);
            if (0..ROWS).filter(passes).count() == wanted {
                let pick = |base, &(axis, choice)| space.with_pick(&base, axis, Pick::Choice { steps: 0, choice });
                repairs.push(choices.iter().fold(space.original(), pick));
            }
        }
    }
    repairs.sort();

    let monitor = Monitor::default();
    for most in [2, 3] {
        let expected: Vec<Candidate> =
            repairs.iter().filter(|repair| repair.changes() <= most).take(12).cloned().collect();
        assert!(expected.len() == 12 && expected.iter().any(|repair| repair.distance() > 1.0));
        let runner = &mut BySetting(|_: &Candidate| instance.clone());
        let mut nested = Nested { space: &space, enumerated: &[false; AXES], runner };
        let goal = Goal { max_changes: Some(most), ..Goal::nearest(12) };
        let solution = solve_nested(&mut nested, &goal, Algorithm::Auto, &small_budget(&monitor, usize::MAX));
        assert_eq!(solution.repairs, expected);
    }
}

#[test]
fn a_diverse_search_that_is_cut_short_has_the_best_repair_of_each_predicate() {
    let space = space(6, 40);
    let random = &mut Rng::with_seed(1);
    let test = |axis| Atom::Test { axis, slots: (0..ROWS).map(|_| random.u32(..=40)).collect() };
    // With a test twice it is no conjunction to the index, which would have no trouble with the pairs.
    let presence = Presence::All((0..6).chain([0]).map(Presence::Atom).collect());
    let instance = instance((0..6).map(test).collect(), presence, 2);
    let solve = |max_changes: Option<usize>, budget: &Budget| {
        let runner = &mut BySetting(|_: &Candidate| instance.clone());
        let goal = Goal { max_changes, diverse: true, ..Goal::nearest(63) };
        solve_nested(&mut Nested { space: &space, enumerated: &[false; 6], runner }, &goal, Algorithm::Auto, budget)
    };
    let monitor = Monitor::default();
    let budget = small_budget(&monitor, usize::MAX);
    let singles = solve(Some(1), &budget).repairs;
    assert!(singles.len() > 1);
    let stopped = solve(None, &budget.rationed(2 * budget.work()));
    assert_eq!(stopped.halted.expect("the pairs alone take more work").proved, 0.0);
    assert!(singles.iter().all(|single| stopped.repairs.contains(single)));
}

#[test]
fn of_a_trillion_settings_only_those_up_to_the_repair_are_run() {
    let space = space(4, 1000);
    let repair = space.with_pick(&space.original(), 1, Pick::Choice { steps: 1, choice: 501 });
    let mut asked = Vec::new();
    let runner = &mut BySetting(|setting: &Candidate| {
        asked.push(setting.distance());
        instance(vec![Atom::Flag(vec![*setting == repair; ROWS])], Presence::Atom(0), ROWS as i64)
    });
    let monitor = Monitor::default();
    let mut nested = Nested { space: &space, enumerated: &[true; 4], runner };
    let solution = solve_nested(&mut nested, &Goal::nearest(1), Algorithm::Auto, &small_budget(&monitor, 1 << 20));
    assert!(solution.halted.is_none());
    assert_eq!(solution.repairs, [repair]);
    assert_eq!(asked, [0.0, 0.1, 0.1, 0.11, 0.11]);
}
