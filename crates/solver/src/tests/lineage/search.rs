//! The search of lineages gives the oracle's answer, however it is run.

use std::collections::BTreeMap;

use super::generate::{FIRST_STATISTIC, NestedCase};
use super::oracle::CaseRunner;
use crate::tests::generate::Case;
use crate::tests::seeds;
use crate::tests::small_budget;
use crate::*;

const ALGORITHMS: [Algorithm; 2] = [Algorithm::Auto, Algorithm::BruteForce];

pub fn solve(case: &NestedCase, runner: &mut CaseRunner, algorithm: Algorithm, budget: &Budget) -> Solution {
    let mut nested = Nested { space: &case.base.space, enumerated: &case.enumerated, runner };
    solve_nested(&mut nested, &case.base.goal, algorithm, budget)
}

#[test]
fn a_scan_returns_the_oracles_rows_and_totals() {
    let mut undecided = 0;
    let mut tied = 0;
    for seed in seeds(600) {
        let case = NestedCase::new(seed);
        let lineage = case.lineage(case.layers.clone());
        let candidates = case.base.candidates();
        for candidate in candidates.iter().step_by(candidates.len().div_ceil(4)) {
            let Some(returned) = lineage.result(&case.base.space, candidate) else {
                undecided += 1;
                continue;
            };
            let (rows, is_tied) = case.rows(candidate);
            assert_eq!(returned.positions, rows.iter().map(|&row| row as u32).collect::<Vec<_>>(), "seed {seed}");
            assert_eq!((returned.rows, returned.is_tied), (rows.len() as u64, is_tied), "seed {seed}");
            assert_eq!(returned.totals, case.base.totals(&rows), "seed {seed}");
            for (aggregate, valued) in returned.valued_groups.iter().enumerate() {
                let expected: Vec<bool> = case.base.in_groups(aggregate, &rows).iter().map(Option::is_some).collect();
                assert_eq!(*valued, expected, "seed {seed}");
            }
            tied += usize::from(is_tied);
        }
    }
    assert!(undecided > 30 && tied > 30 && undecided < 400, "{undecided} were undecided, and {tied} tied");
}

#[test]
fn the_size_of_a_space_is_the_number_of_its_candidates() {
    let mut smaller = 0;
    for seed in seeds(400) {
        let mut case = Case::new(seed);
        let without_clashes = case.space.size();
        case.add_clashes(&mut fastrand::Rng::with_seed(seed));
        let candidates = case.candidates();
        let counted = candidates.iter().filter(|one| case.space.can_write(one) && !case.has_clash(one));
        assert_eq!(case.space.size(), counted.count() as f64, "seed {seed}");
        smaller += usize::from(case.space.size() < without_clashes);
    }
    assert!(smaller > 100, "only {smaller} spaces had a clash");
}

#[test]
fn both_algorithms_give_the_oracles_answer() {
    let monitor = Monitor::default();
    let mut hard: BTreeMap<&str, usize> = BTreeMap::new();
    for seed in seeds(2000) {
        let case = NestedCase::new(seed);
        let expected = case.base.best(case.repairs());
        let mut runner = CaseRunner::new(&case);
        // Brute force adds up every aggregate for each candidate, which is slow.
        for algorithm in ALGORITHMS.into_iter().take(if case.base.space.size() < 100.0 { 2 } else { 1 }) {
            let solution = solve(&case, &mut runner, algorithm, &small_budget(&monitor, usize::MAX));
            assert_eq!(solution.repairs, expected, "seed {seed}, {algorithm:?}");
            assert!(solution.halted.is_none(), "seed {seed}, {algorithm:?}");
        }

        let goal = &case.base.goal;
        let is_repaired = expected.first().is_some_and(|best| best.distance() > 0.0);
        let reads = |statistic: usize| case.reads(FIRST_STATISTIC + statistic);
        let kinds = [
            ("three layers", case.layers.len() == 3),
            ("several chunks", case.values.len() > 4096),
            ("a list", case.base.space.axes.iter().any(|axis| matches!(axis, Axis::List(_)))),
            ("ties", case.window.as_ref().is_some_and(|window| window.ties.contains(&true))),
            ("a last word", runner.runs > 0),
            ("some enumerated", case.enumerated.contains(&true) && case.enumerated.contains(&false)),
            ("all enumerated", !case.enumerated.contains(&false)),
            ("distinct", reads(0)),
            ("a quantile", reads(1) || reads(2)),
            ("groups", reads(3) || reads(4)),
            ("minimal", goal.minimal),
            ("diverse", goal.diverse && expected.len() > 1),
            ("diverse and minimal", goal.diverse && goal.minimal),
            ("max_changes", goal.max_changes.is_some()),
            ("shared predicates", case.base.space.predicates.count() < case.enumerated.len()),
            ("exclusions", !case.base.exclusions.is_empty()),
            ("Jaccard", matches!(goal.objective, Objective::Jaccard)),
            ("an objective", matches!(goal.objective, Objective::Minimize(_))),
        ];
        for (kind, is_of_kind) in kinds {
            *hard.entry(kind).or_default() += usize::from(is_repaired && is_of_kind);
        }
        *hard.entry("infeasible").or_default() += usize::from(expected.is_empty() && case.base.space.size() > 20.0);
    }
    let is_enough = |(kind, count): (&&str, &usize)| *count >= if *kind == "several chunks" { 3 } else { 20 };
    assert!(hard.iter().all(is_enough), "the cases are too easy: {hard:?}");
}

#[test]
fn a_search_that_is_cut_short_lists_all_that_it_says_it_has_proved() {
    let monitor = Monitor::default();
    let mut halted = 0;
    let mut failed = 0;
    for seed in seeds(500) {
        let case = NestedCase::new(seed);
        let repairs = case.repairs();
        let expected = case.base.best(repairs.clone());
        for algorithm in ALGORITHMS {
            for (allowance, calls) in [(150, usize::MAX), (900, usize::MAX), (700_000, 3)] {
                let mut runner = CaseRunner::new(&case);
                runner.calls_left = calls;
                let allowance = if algorithm == Algorithm::Auto { allowance } else { allowance.min(3000) };
                let budget = small_budget(&monitor, usize::MAX).rationed(allowance);
                let solution = solve(&case, &mut runner, algorithm, &budget);
                let proved = solution.halted.map_or(f64::INFINITY, |halted| halted.proved);
                halted += usize::from(proved.is_finite() && proved > 0.0);
                failed += usize::from(solution.halted.is_some_and(|halted| halted.cause == Halt::Interrupted));
                for repair in expected.iter().filter(|repair| case.base.goal.objective.headline(repair) < proved) {
                    assert!(solution.repairs.contains(repair), "seed {seed}, {algorithm:?}");
                }
                for found in &solution.repairs {
                    assert!(repairs.iter().any(|(repair, _)| repair == found), "seed {seed}, {algorithm:?}");
                }
            }
        }
    }
    assert!(halted > 200 && failed > 20, "{halted} searches were cut short half-way, and {failed} runners failed");
}

#[test]
fn the_answer_is_the_same_with_any_threads_and_with_little_memory() {
    let monitor = Monitor::default();
    let pools = [1, 5].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    let mut finished = 0;
    for seed in seeds(400) {
        let case = NestedCase::new(seed);
        let expected = case.base.best(case.repairs());
        for (pool, memory) in pools.iter().zip([3000, usize::MAX]) {
            let budget = small_budget(&monitor, memory);
            let solution = pool.install(|| solve(&case, &mut CaseRunner::new(&case), Algorithm::Auto, &budget));
            match solution.halted {
                Some(halted) => assert_eq!((halted.cause, memory), (Halt::OutOfMemory, 3000)),
                None => assert_eq!(solution.repairs, expected, "seed {seed}"),
            }
            finished += usize::from(solution.halted.is_none());
        }
    }
    assert!(finished > 700, "only {finished} searches finished");
}

#[test]
fn explanations_match_the_oracle() {
    let misses = explain_all(800, NestedCase::new);
    assert!(misses > 50, "only {misses} nearest misses");
}

/// Holds the explanation of each case that has no repair to the oracle, and counts the nearest misses.
pub fn explain_all(count: u64, case: impl Fn(u64) -> NestedCase) -> usize {
    let monitor = Monitor::default();
    let mut misses = 0;
    for seed in seeds(count) {
        let mut case = case(seed);
        case.base.goal.objective = Objective::Distance;
        let original = case.base.space.original();
        let (rows, is_tied) = case.rows(&original);
        if is_tied || !case.repairs().is_empty() {
            continue;
        }
        let budget = small_budget(&monitor, usize::MAX);
        budget.count_reads(1 << 40);
        let runner = &mut CaseRunner::new(&case);
        let mut nested = Nested { space: &case.base.space, enumerated: &case.enumerated, runner };
        let totals = case.base.totals(&rows);
        let explanation = explain_nested(&mut nested, &totals, &case.parts(&original), &case.base.goal, &budget);
        let allowed = case.allowed();
        for (part, alone) in explanation.alone.into_iter().enumerate() {
            let can = allowed.iter().any(|(candidate, totals)| case.parts(candidate)[part].holds(totals));
            assert_eq!(alone, if can { Alone::Met } else { Alone::Never }, "seed {seed}");
        }
        let Some(miss) = explanation.miss else { continue };
        let shortfall = |candidate: &Candidate, totals: &[Number]| {
            let parts = case.parts(candidate);
            let meets_others = (0..parts.len()).all(|part| part == miss.part || parts[part].holds(totals));
            let shortfall = explain::shortfall(&parts[miss.part]).unwrap().value(totals).number;
            shortfall.filter(|_| meets_others || !miss.meets_others)
        };
        let least = allowed.iter().filter_map(|(candidate, totals)| shortfall(candidate, totals)).min().unwrap();
        let totals = case.base.totals(&case.rows(&miss.candidate).0);
        assert_eq!(shortfall(&miss.candidate, &totals), Some(least), "seed {seed}");
        assert!(miss.proved, "seed {seed}");
        misses += 1;
    }
    misses
}
