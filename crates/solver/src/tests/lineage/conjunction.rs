//! A lineage that is a conjunction gets the index's bounds, and still the oracle's answer.

use std::collections::BTreeMap;

use super::generate::{FIRST_STATISTIC, NestedCase};
use super::oracle::CaseRunner;
use super::search::{explain_all, solve};
use crate::model::VISITS_A_REPAIR;
use crate::solve::solve_lineage;
use crate::tests::{SMALL, seeds, small_budget};
use crate::*;

/// The counts of one bound, if the model that has it took part.
fn counts(solution: &Solution, name: &str) -> Option<BoundCounts> {
    solution.bounds.iter().find(|bound| bound.name == name).copied()
}

#[test]
fn the_index_gives_the_oracles_answer_with_and_without_statistics() {
    let monitor = Monitor::default();
    let mut hard: BTreeMap<&str, usize> = BTreeMap::new();
    for seed in seeds(1200) {
        let case = NestedCase::conjunction(seed);
        let goal = &case.base.goal;
        let expected = case.base.best(case.repairs());
        let solve = |budget: &Budget| solve(&case, &mut CaseRunner::new(&case), Algorithm::Auto, budget);
        let impatient = solve(&small_budget(&monitor, usize::MAX));
        let usual = solve(&Budget::new(&monitor, None, usize::MAX));
        for solution in [&impatient, &usual] {
            assert_eq!(solution.repairs, expected, "seed {seed}");
            assert!(solution.halted.is_none(), "seed {seed}");
        }

        let has_statistic = (FIRST_STATISTIC - 2..case.base.inputs.len()).any(|at| case.reads(at));
        let by_index = counts(&usual, "summed-area table").is_some();
        let by_rows = |solution: &Solution| counts(solution, "sure and possible rows").unwrap_or_default();
        if !has_statistic && !matches!(goal.objective, Objective::Jaccard) {
            assert_eq!(by_rows(&usual).tried, 0, "seed {seed}");
        }
        let has_list = case.base.space.axes.iter().any(|axis| matches!(axis, Axis::List(_)));
        let solved =
            |solution| by_rows(solution).solved + counts(solution, "no undecided rows").map_or(0, |own| own.solved);
        let prunes = |name| counts(&impatient, name).is_some_and(|bound| bound.pruned > 0);
        // A referee stops one visit past its patience, so any more are the lineage's own.
        let gave_way = by_rows(&impatient).tried > SMALL.patience + 1 + VISITS_A_REPAIR * solved(&impatient);
        let kinds = [
            ("sums alone", !has_statistic),
            ("sums alone, and a list", !has_statistic && has_list),
            ("sums alone, and wide", !has_statistic && prunes("Lagrangian")),
            ("a statistic", has_statistic),
            ("a statistic, and wide", has_statistic && prunes("Lagrangian")),
            ("a statistic, a list and rivals", has_statistic && has_list && (goal.minimal || goal.diverse)),
            ("a statistic and an objective", has_statistic && matches!(goal.objective, Objective::Minimize(_))),
            ("a statistic prunes an open region", prunes("statistics")),
            ("a statistic prunes a solved region", by_rows(&usual).pruned > 0),
            ("the index gives way", gave_way),
        ];
        let is_repaired = expected.first().is_some_and(|best| best.changes() > 0);
        for (kind, is_of_kind) in kinds {
            *hard.entry(kind).or_default() += usize::from(by_index && is_repaired && is_of_kind);
        }
    }
    assert!(hard.values().all(|&count| count >= 5), "the cases are too easy: {hard:?}");
}

#[test]
fn a_search_that_lacks_work_or_memory_lists_all_that_it_says_it_has_proved() {
    let monitor = Monitor::default();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(5).build().unwrap();
    let mut halted = 0;
    let mut taken_over = 0;
    for seed in seeds(500) {
        let case = NestedCase::conjunction(seed);
        let repairs = case.repairs();
        let expected = case.base.best(repairs.clone());
        let lineage = case.lineage(case.layers.clone());
        let base = &case.base;
        for (allowance, memory) in [(150, usize::MAX), (900, usize::MAX), (u64::MAX, 3000), (u64::MAX, 6000)] {
            let budget = small_budget(&monitor, memory).rationed(allowance);
            // This is the entry that sampling takes.
            let solution = pool.install(|| {
                solve_lineage(&lineage, &base.space, &base.constraint, &base.goal, Algorithm::Auto, &budget)
            });
            let proved = solution.halted.map_or(f64::INFINITY, |halted| halted.proved);
            for repair in expected.iter().filter(|repair| base.goal.objective.headline(repair) < proved) {
                assert!(solution.repairs.contains(repair), "seed {seed}");
            }
            assert!(
                solution.repairs.iter().all(|found| repairs.iter().any(|(repair, _)| repair == found)),
                "seed {seed}"
            );
            let by_index = counts(&solution, "summed-area table").is_some();
            let has_statistic = (FIRST_STATISTIC - 2..base.inputs.len()).any(|at| case.reads(at));
            halted += usize::from(by_index && proved.is_finite() && proved > 0.0);
            taken_over += usize::from(by_index && !has_statistic && counts(&solution, "no undecided rows").is_some());
        }
    }
    assert!(halted > 15 && taken_over > 3, "{halted} were cut short half-way, and {taken_over} ran out of memory");
}

#[test]
fn explanations_match_the_oracle() {
    let misses = explain_all(800, NestedCase::conjunction);
    assert!(misses > 40, "only {misses} nearest misses");
}
