//! The example at the top of `lineage/mod.rs` and `model/lineage/mod.rs`, figure by figure.

use std::sync::Arc;

use crate::model::lineage::Rows;
use crate::space::{Extent, Region};
use crate::tests::generate::fraction;
use crate::tests::small_budget;
use crate::*;

/// `x >= c`, where the user wrote the last of the constants.
fn threshold(constants: [i64; 3]) -> Axis {
    let cost = move |choice: u32| fraction(constants[2] - constants[choice as usize], constants[2]);
    Axis::Scalar(Scalar {
        column: 0,
        test: RankTest::AtLeast,
        cuts: vec![0, 1, 2],
        costs: (0..3).map(|choice| float_cost(&cost(choice))).collect(),
        tariff: Tariff::PerChoice(Arc::new(cost)),
        origin: 2,
        origin_absent: false,
    })
}

fn space() -> Space {
    Space::new(vec![threshold([40, 50, 60]), threshold([7, 8, 9])])
}

fn lineage() -> Lineage {
    // A slot is the number of choices that a row passes, and a lab's group is its patient.
    let labs = Layer {
        len: 4,
        atoms: vec![Atom::Test { axis: 1, slots: vec![1, 3, 1, 2] }],
        presence: Presence::Atom(0),
        groups: vec![0, 0, 1, 2],
        group_count: 3,
    };
    let is_old = Atom::Test { axis: 0, slots: vec![1, 2, 3, 1] };
    let has_lab =
        Atom::Total { layer: 0, groups: vec![0, 1, NO_GROUP, 2], amounts: None, margins: None, least: Least::Fixed(1) };
    let patients = Layer {
        len: 4,
        atoms: vec![is_old, has_lab],
        presence: Presence::Any(vec![Presence::Atom(0), Presence::Atom(1)]),
        groups: Vec::new(),
        group_count: 0,
    };
    let ones = Batch { len: 4, keys: Vec::new(), inputs: vec![Input::Sum(Amounts::counts(vec![1; 4]))] };
    Lineage::new(vec![labs, patients], vec![ones], &[Definition::Sum(Scale::Fixed(fraction(1, 1)))], None, None)
}

/// With nothing enumerated and no margins, a runner only has to hand over the one lineage.
struct OneLineage;

impl Runner for OneLineage {
    fn lineage(&mut self, _: &Candidate) -> Result<Option<Arc<Instance>>, Halt> {
        let parts = vec![Expr::ROWS.compare(Comparator::GreaterOrEqual, Expr::integer(3))];
        Ok(Some(Arc::new(Instance { objective: None, lineage: lineage(), parts })))
    }

    fn run(&mut self, _: &Candidate) -> Result<Option<Arc<Instance>>, Halt> {
        panic!("no margin leaves a row undecided")
    }
}

#[test]
fn the_rows_move_from_region_to_region() {
    let lineage = lineage();
    let space = space();
    assert_eq!(lineage.result(&space, &space.original()).unwrap().positions, [0, 2]);

    let mut rows = Rows::new(&lineage, &space, false);
    // For each layer, `#` is a sure row and `?` an undecided one.
    let mut move_to = |age: Extent, level: Extent| {
        rows.move_to(&Region { extents: vec![age, level] });
        [0, 1].map(|layer| {
            let truths = (0..4).map(|row| rows.layers[layer].present.rows.get(row));
            truths
                .map(|truth| {
                    if truth.sure {
                        '#'
                    } else if truth.possible {
                        '?'
                    } else {
                        '.'
                    }
                })
                .collect::<String>()
        })
    };
    assert_eq!(move_to(Extent::Choices(1, 2), Extent::Choices(1, 2)), [".#.?", "#?#?"]);
    assert_eq!(move_to(Extent::Choices(2, 2), Extent::Choices(2, 2)), [".#..", "#.#."]);
    assert_eq!(move_to(Extent::Choices(1, 2), Extent::Choices(0, 1)), ["?#?#", "#?##"]);
}

#[test]
fn the_nearest_repair_lowers_the_level() {
    let space = space();
    let mut nested = Nested { space: &space, enumerated: &[false; 2], runner: &mut OneLineage };
    let goal = Goal::nearest(1);
    let monitor = Monitor::default();
    let solution = solve_nested(&mut nested, &goal, Algorithm::Auto, &small_budget(&monitor, usize::MAX));

    let expected = space.with_pick(&space.original(), 1, Pick::Choice { steps: 1, choice: 1 });
    assert_eq!(expected.distance(), 1.0 / 9.0);
    assert_eq!(solution.repairs, [expected]);
}
