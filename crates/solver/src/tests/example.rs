//! The example of the crate's documentation, from its six rows to its answer.

use std::sync::Arc;

use crate::interval::Verdict;
use crate::space::{Extent, Region};
use crate::tests::small_budget;
use crate::*;

const NAMES: [char; 6] = ['a', 'b', 'c', 'd', 'e', 'f'];
const X: [i64; 6] = [10, 20, 20, 30, 40, 40];
const Y: [i64; 6] = [3, 2, 3, 1, 3, 2];

fn index() -> Index {
    let batch = Batch {
        len: NAMES.len(),
        keys: vec![Keys::new(&X, []), Keys::new(&Y, [])],
        inputs: vec![Input::Sum(Amounts::counts(vec![1; NAMES.len()]))],
    };
    let count = Definition::Sum(Scale::Fixed(Exact::from_integer(1.into())));
    Index::new(vec![batch], 2, &[count], None)
}

/// `column >= constant`, which may move to any of the column's values at the cost of its relative change.
fn threshold(index: &Index, column: usize, constant: i128) -> Axis {
    let values = index.levels(column).clone();
    let choices = 0..values.len() as u32;
    let origin = values.binary_search(&constant).unwrap() as u32;
    let price = move |choice: u32| Exact::new((values[choice as usize] - constant).abs().into(), constant.into());
    Axis::Scalar(Scalar {
        column,
        test: RankTest::AtLeast,
        cuts: choices.clone().collect(),
        costs: choices.map(|choice| float_cost(&price(choice))).collect(),
        tariff: Tariff::PerChoice(Arc::new(price)),
        origin,
        origin_absent: false,
    })
}

/// Gives a test the problem of `WHERE x >= 30 AND y >= 3 CONSTRAINT count(*) >= least`.
fn with_problem(least: i64, goal: &Goal, test: impl FnOnce(&Problem, &Budget)) {
    let index = index();
    let space = Space::new(vec![threshold(&index, 0, 30), threshold(&index, 1, 3)]);
    let exact = ExactEvaluator::new(&index, &space, None, TreeShape::PAPER);
    let constraint = Expr::ROWS.compare(Comparator::GreaterOrEqual, Expr::integer(least));
    test(&Problem::new(&exact, &constraint, goal), &small_budget(&Monitor::default(), usize::MAX));
}

fn goal(k: usize, objective: Objective) -> Goal {
    Goal { objective, ..Goal::nearest(k) }
}

/// The constants of x and y.
fn constants(candidate: &Candidate, problem: &Problem) -> [i128; 2] {
    [0, 1].map(|axis| match candidate.moves[axis].pick {
        Pick::Choice { choice, .. } => problem.exact.index.levels(axis)[choice as usize],
        Pick::Toggles(_) => unreachable!("there is no list"),
    })
}

fn repairs(goal: &Goal) -> Vec<[i128; 2]> {
    let mut found = Vec::new();
    with_problem(3, goal, |problem, budget| {
        let solution = solve(problem, Algorithm::Auto, budget);
        found = solution.repairs.iter().map(|repair| constants(repair, problem)).collect();
    });
    found
}

#[test]
fn a_value_becomes_its_rank() {
    let index = index();
    assert_eq!(**index.levels(0), [10, 20, 30, 40]);
    assert_eq!(*index.blocks[0].ranks[0], [0, 1, 1, 2, 3, 3]);
    assert_eq!(*index.blocks[0].ranks[1], [2, 1, 2, 0, 2, 1]);
}

#[test]
fn a_count_lies_between_the_sure_rows_and_the_possible_ones() {
    with_problem(3, &goal(1, Objective::Minimize(Expr::ROWS)), |problem, budget| {
        let rows = |selection: &index::Selection| -> String {
            let masks = selection.masks(&problem.exact.index.blocks[0], 0);
            NAMES.iter().zip(masks).filter(|(_, mask)| *mask != 0).map(|(name, _)| name).collect()
        };
        for (x, y, sure, possible, verdict) in [
            (Extent::Choices(2, 3), Extent::Choices(0, 1), "ef", "def", Verdict::Maybe),
            (Extent::Choices(2, 3), Extent::Choices(1, 2), "e", "ef", Verdict::Never),
            (Extent::Choices(0, 1), Extent::Choices(0, 1), "bcef", "abcdef", Verdict::Always),
        ] {
            let region = Region { extents: vec![x, y] };
            let cells = problem.exact.bracket(&region);
            assert_eq!([rows(&cells.sure), rows(&cells.possible)], [sure, possible]);
            let count = [sure.len() as f64, possible.len() as f64];
            assert_eq!(model::index::assess_alone(problem, &region, budget), (verdict, count));
        }
    });
}

#[test]
fn of_equally_near_repairs_the_first_changes_the_first_predicate_least() {
    // Three are at 2/3, and two at 1.
    assert_eq!(repairs(&goal(5, Objective::Distance)), [[30, 1], [20, 2], [10, 3], [20, 1], [10, 2]]);
}

#[test]
fn minimal_leaves_out_a_repair_that_only_goes_further_than_another() {
    assert_eq!(repairs(&Goal { minimal: true, ..goal(5, Objective::Distance) }), [[30, 1], [20, 2], [10, 3]]);
}

#[test]
fn diverse_leaves_out_a_repair_that_changes_all_that_an_earlier_one_does() {
    // The first changes only y. So `x >= 20 AND y >= 2` is left out, though it is as near, as is all else that
    // changes y. That leaves the best way to change only x.
    assert_eq!(repairs(&Goal { diverse: true, ..goal(5, Objective::Distance) }), [[30, 1], [10, 3]]);

    // Here the first changes both. It leaves out neither of the others, as they change less than it does.
    let most_rows = Objective::Minimize(Expr::integer(0).apply(Operator::Subtract, Expr::ROWS));
    assert_eq!(repairs(&Goal { diverse: true, ..goal(5, most_rows) }), [[10, 1], [30, 1], [10, 3]]);
}

#[test]
fn max_changes_ignores_a_repair_that_changes_more_predicates() {
    assert_eq!(repairs(&Goal { max_changes: Some(1), ..goal(5, Objective::Distance) }), [[30, 1], [10, 3]]);
}

#[test]
fn an_objective_ranks_ahead_of_the_distance() {
    let fewer_rows = Expr::integer(0).apply(Operator::Subtract, Expr::ROWS);
    // Six rows, and then the two ways to have five.
    assert_eq!(repairs(&goal(3, Objective::Minimize(fewer_rows))), [[10, 1], [20, 1], [10, 2]]);
}

#[test]
fn one_table_proves_that_seven_rows_cannot_be_had() {
    with_problem(7, &goal(1, Objective::Distance), |problem, budget| {
        let solution = solve(problem, Algorithm::Auto, budget);
        assert!(solution.repairs.is_empty() && solution.halted.is_none());
        let pruned: Vec<_> =
            solution.bounds.iter().filter(|bound| bound.pruned > 0).map(|bound| (bound.name, bound.pruned)).collect();
        assert_eq!(pruned, [("summed-area table", 1), ("boxes of those tables", 12)]);
    });
}
