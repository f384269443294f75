//! The Lagrangian bound and its local search lose no repair, and invent none.

use fastrand::Rng;

use super::generate::{Case, fraction, pick};
use super::seeds;
use crate::tests::small_budget;
use crate::*;

/// How hard some cases were.
#[derive(Debug, Default)]
struct Tally {
    pruned: u64,
    repaired: usize,
    infeasible: usize,
}

/// Holds each case to the oracle, also when its search is cut short.
fn solve_all(count: u64, case: impl Fn(u64) -> Case) -> Tally {
    let monitor = Monitor::default();
    let mut tally = Tally::default();
    for seed in seeds(count) {
        let case = case(seed);
        let expected = case.answer();
        let exact = case.exact();
        let problem = Problem::new(&exact, &case.constraint, &case.goal);
        let solution = solve(&problem, Algorithm::Auto, &small_budget(&monitor, usize::MAX));
        assert_eq!(solution.repairs, expected, "seed {seed}");
        tally.pruned += solution.bounds.iter().find(|bound| bound.name == "Lagrangian").map_or(0, |bound| bound.pruned);
        tally.repaired += usize::from(expected.first().is_some_and(|nearest| nearest.changes() > 1));
        tally.infeasible += usize::from(expected.is_empty());

        for allowance in [500, 5000] {
            let stopped = solve(&problem, Algorithm::Auto, &small_budget(&monitor, usize::MAX).rationed(allowance));
            let proved = stopped.halted.map_or(f64::INFINITY, |halted| halted.proved);
            let mut nearer = expected.iter().filter(|repair| repair.distance() < proved);
            assert!(nearer.all(|repair| stopped.repairs.contains(repair)), "seed {seed}");
            assert!(
                stopped.repairs.iter().all(|repair| case.constraint.holds(&case.totals(&case.rows(repair)))),
                "seed {seed}"
            );
        }
    }
    tally
}

#[test]
fn linear_constraints_get_the_oracles_answer() {
    let tally = solve_all(360, Case::wide);
    assert!(tally.pruned > 500 && tally.repaired > 150 && tally.infeasible > 10, "the cases are too easy: {tally:?}");
}

#[test]
fn parity_measures_get_the_oracles_answer() {
    let tally = solve_all(200, |seed| with_comparison(Case::wide(seed), seed, |_, random| measure(random)));
    assert!(tally.pruned > 400 && tally.repaired > 80, "the cases are too easy: {tally:?}");
}

#[test]
fn constraints_that_are_only_partly_linear_get_the_oracles_answer() {
    let expression = |case: &Case, random: &mut Rng| (case.expression(2, random), random.bool());
    let tally = solve_all(100, |seed| with_comparison(Case::wide(seed), seed, expression));
    assert!(tally.pruned > 100 && tally.repaired > 30, "the cases are too easy: {tally:?}");
}

/// A gap or a ratio among some rates, and whether it is to be low.
fn measure(random: &mut Rng) -> (Expr, bool) {
    use Operator::*;
    let over = |above, below| Expr::Aggregate(above).apply(Divide, below);
    let mut rates = match random.u8(..4) {
        0 => [over(0, Expr::integer(60)), over(1, Expr::integer(25)), over(2, Expr::integer(12))],
        _ => [over(2, Expr::Aggregate(1)), over(1, Expr::ROWS), over(2, Expr::ROWS)],
    };
    random.shuffle(&mut rates);
    let count = random.usize(2..=3);
    let extreme = |operator| rates[..count].iter().cloned().reduce(|all, rate| all.apply(operator, rate)).unwrap();
    let [least, greatest] = pick(random, &[[Least, Greatest], [StrictLeast, StrictGreatest]]).map(extreme);
    let [first, second, _] = rates.clone();
    match random.u8(..7) {
        // The outer extreme skips a gap that a guard or an empty group leaves undefined.
        5 | 6 => {
            let guard = Expr::Aggregate(1).compare(Comparator::Less, Expr::integer(random.i64(2..8)));
            let gap = greatest.apply(Subtract, least);
            let gap = if random.bool() { Expr::When(Box::new(guard), Box::new(gap)) } else { gap };
            (gap.apply(Greatest, first.apply(Divide, Expr::integer(100))), true)
        }
        0 => (Expr::Abs(Box::new(first.apply(Subtract, second))), true),
        1 => (first.apply(Multiply, Expr::number(fraction(3, 2))).apply(Subtract, second), random.bool()),
        2 => (greatest.apply(Subtract, first), true),
        3 => (greatest.apply(Subtract, least), true),
        _ => (least.apply(Divide, greatest), false),
    }
}

/// Holds an expression to the best value that a few large results reach, and half the time keeps the case's own constraint.
fn with_comparison(mut case: Case, seed: u64, subject: impl Fn(&Case, &mut Rng) -> (Expr, bool)) -> Case {
    let random = &mut Rng::with_seed(!seed);
    let (subject, is_low) = subject(&case, random);
    let candidates = case.candidates();
    let mut results: Vec<_> = (0..200).map(|_| case.rows(&candidates[random.usize(..candidates.len())])).collect();
    results.sort_by_key(Vec::len);
    let large = &results[190..];
    let values = large.iter().filter_map(|rows| subject.value(&case.totals(rows)).number);
    let bound = Expr::number(if is_low { values.min() } else { values.max() }.unwrap_or_default());
    let comparison = subject.compare(if is_low { Comparator::LessOrEqual } else { Comparator::GreaterOrEqual }, bound);
    let size = Expr::ROWS.compare(Comparator::GreaterOrEqual, Expr::integer(large[0].len() as i64));
    case.constraint = Condition::All(vec![comparison, if random.bool() { size } else { case.constraint.clone() }]);
    case
}
