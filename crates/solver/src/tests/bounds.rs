//! No bound may rule out a value that a candidate of its region has.

use fastrand::Rng;

use super::generate::Case;
use super::seeds;
use crate::interval::{Compiler, IntervalEvaluator, Ratios, Verdict};
use crate::space::{Extent, Region};
use crate::tests::small_budget;
use crate::*;

fn contains(region: &Region, candidate: &Candidate) -> bool {
    region.extents.iter().zip(&candidate.moves).all(|(extent, change)| match (extent, &change.pick) {
        (Extent::Choices(low, high), Pick::Choice { choice, .. }) => (low..=high).contains(&choice),
        (Extent::Subsets(subsets), Pick::Toggles(toggles)) => {
            let extra = toggles.iter().filter(|rank| subsets.free().contains(rank)).count();
            subsets.toggled.iter().all(|rank| toggles.contains(rank))
                && subsets.toggled.len() + extra == toggles.len()
                && (extra == subsets.more || (subsets.or_more && extra > subsets.more))
        }
        _ => unreachable!(),
    })
}

#[test]
fn a_regions_bounds_hold_every_candidate_in_it() {
    let monitor = Monitor::default();
    let mut decided = 0;
    let budget = small_budget(&monitor, usize::MAX);
    for seed in seeds(1000) {
        let case = Case::new(seed);
        let mut random = Rng::with_seed(seed);
        let exact = case.exact();
        let expression = case.expression(2, &mut random);
        let goal = Goal { objective: Objective::Minimize(expression.clone()), ..case.goal.clone() };
        let problem = Problem::new(&exact, &case.constraint, &goal);
        let plain = Compiler::new(&case.index, &problem.condition, Ratios::Apart).finish();
        let mut region = Region::whole(&case.space);
        let mut members = case.candidates();
        while !region.is_single() {
            let axis = random.usize(..region.extents.len());
            let mut halves = region.extents[axis].halves();
            region.extents[axis] = halves.swap_remove(random.usize(..halves.len()));
            members.retain(|candidate| contains(&region, candidate));
            if members.len() > 60 {
                continue;
            }
            let cells = exact.bracket(&region);
            let least = case.index.scan(&cells.sure).0;
            let most = case.index.scan(&cells.possible).0;
            let by_plain = IntervalEvaluator::<f64>::new(&plain).between(&least, &most);
            let (by_tuned, [low, high]) = model::index::assess_alone(&problem, &region, &budget);
            decided += usize::from(members.len() > 1 && by_tuned != Verdict::Maybe);
            for candidate in &members {
                let totals = case.totals(&case.rows(candidate));
                let wrong = |is_repair: bool| if is_repair { Verdict::Never } else { Verdict::Always };
                let holds = problem.condition.holds(&totals);
                let value = expression.value(&totals).number;
                assert_ne!(by_plain, wrong(holds), "seed {seed}");
                assert_ne!(by_tuned, wrong(holds && value.is_some()), "seed {seed}");
                if let Some(value) = value {
                    assert!(low == f64::NEG_INFINITY || Exact::from_float(low).unwrap() <= value, "seed {seed}");
                    assert!(high == f64::INFINITY || value <= Exact::from_float(high).unwrap(), "seed {seed}");
                }
            }
        }
    }
    assert!(decided > 1000, "the bounds decided only {decided} regions");
}
