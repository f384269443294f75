//! The Lagrangian bound and its local search lose no repair, and invent none.

use super::generate::Case;
use super::seeds;
use crate::*;

#[test]
fn wide_problems_get_the_oracles_answer() {
    let monitor = Monitor::default();
    let mut pruned = 0;
    let mut repaired = 0;
    let mut infeasible = 0;
    for seed in seeds(360) {
        let case = Case::wide(seed);
        let expected = case.answer();
        let exact = case.exact();
        let problem = Problem::new(&exact, &case.constraint, &case.goal);
        let solution = solve(&problem, Algorithm::Auto, &Budget::new(&monitor, None, usize::MAX));
        assert_eq!(solution.repairs, expected, "seed {seed}");
        pruned += solution.bounds.iter().find(|bound| bound.name == "Lagrangian").map_or(0, |bound| bound.pruned);
        repaired += usize::from(expected.first().is_some_and(|nearest| nearest.changes() > 1));
        infeasible += usize::from(expected.is_empty());

        for allowance in [500, 5000] {
            let stopped =
                solve(&problem, Algorithm::Auto, &Budget::new(&monitor, None, usize::MAX).rationed(allowance));
            let proved = stopped.halted.map_or(f64::INFINITY, |halted| halted.proved);
            let mut nearer = expected.iter().filter(|repair| repair.distance() < proved);
            assert!(nearer.all(|repair| stopped.repairs.contains(repair)), "seed {seed}");
            assert!(
                stopped.repairs.iter().all(|repair| case.constraint.holds(&case.totals(&case.rows(repair)))),
                "seed {seed}"
            );
        }
    }
    assert!(
        pruned > 500 && repaired > 150 && infeasible > 10,
        "the cases are too easy: {pruned}, {repaired}, {infeasible}"
    );
}

#[test]
fn a_comparison_that_is_no_inequality_leaves_the_problem_to_the_other_bounds() {
    let monitor = Monitor::default();
    let case = Case::wide(0);
    let rows = Expr::ROWS.compare(Comparator::Greater, Expr::integer(1));
    let impossible = Expr::Abs(Box::new(Expr::ROWS)).compare(Comparator::Greater, Expr::integer(1000));
    let exact = case.exact();
    let problem = Problem::new(&exact, &Condition::All(vec![rows, impossible]), &case.goal);
    let solution = solve(&problem, Algorithm::Auto, &Budget::new(&monitor, None, usize::MAX));
    assert!(
        solution.repairs.is_empty()
            && solution.bounds.iter().all(|bound| bound.name != "Lagrangian" || bound.tried == 0)
    );
}
