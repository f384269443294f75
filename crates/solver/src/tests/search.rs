//! Every algorithm gives the oracle's answer, however it is run.

use super::generate::Case;
use super::seeds;
use crate::tests::small_budget;
use crate::*;

const ALGORITHMS: [Algorithm; 4] =
    [Algorithm::Auto, Algorithm::RangePruning, Algorithm::ClusterFiltering, Algorithm::BruteForce];

fn solve(case: &Case, algorithm: Algorithm, budget: &Budget) -> Solution {
    crate::solve(&Problem::new(&case.exact(), &case.constraint, &case.goal), algorithm, budget)
}

#[test]
fn every_algorithm_gives_the_oracles_answer() {
    let mut repaired = 0;
    let mut infeasible = 0;
    let mut undefined = 0;
    let mut tied = 0;
    let mut diverse = 0;
    let mut limited = 0;
    let monitor = Monitor::default();
    for seed in seeds(3000) {
        let case = Case::new(seed);
        let expected = case.answer();
        for algorithm in ALGORITHMS {
            let solution = solve(&case, algorithm, &small_budget(&monitor, usize::MAX));
            assert_eq!(solution.repairs, expected, "seed {seed}, {algorithm:?}");
            assert!(solution.halted.is_none(), "seed {seed}, {algorithm:?}");
        }
        let original = case.totals(&case.rows(&case.space.original()));
        let holds = case.constraint.holds(&original);
        repaired += usize::from(!holds && !expected.is_empty());
        infeasible += usize::from(expected.is_empty() && case.space.size() > 20.0);
        undefined += usize::from(!holds && !case.constraint.clone().negated().holds(&original));
        tied += usize::from(expected.windows(2).any(|pair| pair[0].exact_distance() == pair[1].exact_distance()));
        diverse += usize::from(case.goal.diverse && expected.len() > 1);
        limited += usize::from(expected.iter().any(|repair| Some(repair.changes()) == case.goal.max_changes));
    }
    let counts = [repaired, infeasible, undefined, tied, diverse, limited];
    assert!(counts.iter().all(|&count| count > 100), "the cases are too easy: {counts:?}");
}

#[test]
fn an_objective_of_either_sign_ranks_the_repairs() {
    let monitor = Monitor::default();
    let mut negative = 0;
    for seed in seeds(500) {
        let mut case = Case::new(seed);
        let kind = if seed % 3 == 0 { Objective::MinimizeTolerantly } else { Objective::Minimize };
        case.goal.objective = kind(case.expression(2, &mut fastrand::Rng::with_seed(seed)));
        let expected = case.answer();
        for algorithm in ALGORITHMS {
            let solution = solve(&case, algorithm, &small_budget(&monitor, usize::MAX));
            assert_eq!(solution.repairs, expected, "seed {seed}, {algorithm:?}");
        }
        negative += usize::from(expected.first().is_some_and(|best| best.score.float() < 0.0));
    }
    assert!(negative > 20, "only {negative} objectives were negative");
}

#[test]
fn a_frontier_has_each_repair_that_is_better_than_all_nearer_ones() {
    let monitor = Monitor::default();
    let mut long = 0;
    for seed in seeds(500) {
        let mut case = Case::new(seed);
        let objective = Objective::MinimizeTolerantly(case.expression(1, &mut fastrand::Rng::with_seed(seed)));
        case.goal = Goal { k: usize::MAX, minimal: false, diverse: false, objective, ..case.goal };
        // They come best first, so each must be nearer than all before it.
        let mut expected = case.answer();
        expected.dedup_by(|later, kept| later.exact_distance() >= kept.exact_distance());
        expected.reverse();
        case.goal = Goal { k: 1, frontier: true, ..case.goal };
        for algorithm in ALGORITHMS {
            let solution = solve(&case, algorithm, &small_budget(&monitor, usize::MAX));
            assert_eq!(solution.repairs, expected, "seed {seed}, {algorithm:?}");
        }
        long += usize::from(expected.len() > 2);
    }
    assert!(long > 25, "only {long} frontiers had three points");
}

#[test]
fn a_search_that_is_cut_short_lists_all_that_it_says_it_has_proved() {
    let monitor = Monitor::default();
    let mut halted = 0;
    for seed in seeds(600) {
        let case = Case::new(seed);
        let expected = case.answer();
        for (algorithm, allowance) in ALGORITHMS.into_iter().flat_map(|algorithm| [(algorithm, 60), (algorithm, 700)]) {
            let solution = solve(&case, algorithm, &small_budget(&monitor, usize::MAX).rationed(allowance));
            let proved = solution.halted.map_or(f64::INFINITY, |halted| halted.proved);
            halted += usize::from(proved.is_finite() && proved > 0.0);
            for repair in expected.iter().filter(|repair| case.goal.objective.headline(repair) < proved) {
                assert!(solution.repairs.contains(repair), "seed {seed}, {algorithm:?}");
            }
            for repair in &solution.repairs {
                assert!(case.constraint.holds(&case.totals(&case.rows(repair))), "seed {seed}");
            }
        }
    }
    assert!(halted > 200, "only {halted} searches were cut short half-way");
}

#[test]
fn the_answer_is_the_same_with_any_threads_and_with_little_memory() {
    let monitor = Monitor::default();
    let pools = [1, 5].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    let mut finished = 0;
    for seed in seeds(400) {
        let case = Case::new(seed);
        let expected = case.answer();
        for (pool, memory) in pools.iter().zip([12_000, usize::MAX]) {
            let solution = pool.install(|| solve(&case, Algorithm::Auto, &small_budget(&monitor, memory)));
            match solution.halted {
                Some(halted) => assert_eq!((halted.cause, memory), (Halt::OutOfMemory, 12_000)),
                None => assert_eq!(solution.repairs, expected, "seed {seed}"),
            }
            finished += usize::from(solution.halted.is_none());
        }
    }
    assert!(finished > 700);
}

#[test]
fn heuristics_report_only_repairs_and_find_most() {
    let monitor = Monitor::default();
    let mut found = 0;
    let mut repairable = 0;
    let mut found_with_few_changes = 0;
    for seed in seeds(1000) {
        let case = Case::new(seed);
        let exact = case.exact();
        // With a value to minimise, the heuristics go first. This one is always zero.
        let goal = Goal { objective: Objective::Minimize(Expr::integer(0)), ..case.goal.clone() };
        let problem = Problem::new(&exact, &case.constraint, &goal);
        let solution = crate::solve(
            &problem,
            Algorithm::Auto,
            &small_budget(&monitor, usize::MAX).rationed(case.index.cells() as u64),
        );
        for repair in &solution.repairs {
            assert!(case.constraint.holds(&case.totals(&case.rows(repair))), "seed {seed}");
            assert!(case.permits(repair), "seed {seed}");
        }
        // The work allows one round, and one that is held to few changes sees only some of the axes.
        if goal.diverse || goal.max_changes.is_some() {
            found_with_few_changes += usize::from(!solution.repairs.is_empty());
            continue;
        }
        repairable += usize::from(!case.answer().is_empty());
        found += usize::from(!solution.repairs.is_empty());
    }
    assert!(2 * found > repairable, "{found} of {repairable}");
    assert!(found_with_few_changes > 50, "only {found_with_few_changes} with few changes");
}

#[test]
fn explanations_match_the_oracle() {
    let monitor = Monitor::default();
    let mut misses = 0;
    for seed in seeds(1200) {
        let mut case = Case::new(seed);
        case.goal.objective = Objective::Distance;
        if !case.answer().is_empty() {
            continue;
        }
        let parts = match &case.constraint {
            Condition::All(parts) => parts.clone(),
            whole => vec![whole.clone()],
        };
        let budget = small_budget(&monitor, usize::MAX);
        budget.count_reads(1 << 40);
        let explanation = explain(&case.exact(), &parts, &case.goal, &budget);
        let allowed = case.allowed();
        for (part, alone) in parts.iter().zip(explanation.alone) {
            let can = allowed.iter().any(|(_, totals)| part.holds(totals));
            assert_eq!(alone, if can { Alone::Met } else { Alone::Never }, "seed {seed}");
        }
        let Some(miss) = explanation.miss else { continue };
        let shortfall = explain::shortfall(&parts[miss.part]).unwrap();
        let meets_others = |totals: &[Number]| (0..parts.len()).all(|at| at == miss.part || parts[at].holds(totals));
        let rivals = allowed.iter().filter(|(_, totals)| !miss.meets_others || meets_others(totals));
        let least = rivals.filter_map(|(_, totals)| shortfall.value(totals).number).min().unwrap();
        assert_eq!(shortfall.value(&case.totals(&case.rows(&miss.candidate))).number, Some(least), "seed {seed}");
        assert!(miss.proved);
        misses += 1;
    }
    assert!(misses > 50, "only {misses} nearest misses");
}
