//! The same random cases, under `MAXIMIZE`, `MINIMIZE` and `frontier`.

use fastrand::Rng;
use num_rational::Rational64 as Ratio;
use sqlmend::Status;

use super::{Case, MEASURES, Valid};
use crate::support::{Library, number, pick, seeds};

/// Distances that differ by less are the same but for rounding.
const CLOSE: f64 = 1e-9;

#[test]
fn every_objective_with_every_option_gives_the_oracles_answer() {
    let mut counts = [0; 6];
    for seed in seeds(300) {
        let random = &mut Rng::with_seed(seed);
        let mut case = Case::new(random);
        case.rules.truncate(1);
        case.distance = pick(random, &["relative", "range", "absolute"]);
        let is_frontier = random.u8(..3) == 0;
        case.minimal &= !is_frontier;
        // Sums and averages of the columns may be negative, and most measures may be undefined.
        let measure = if random.bool() { pick(random, &[2, 3]) } else { random.usize(..MEASURES.len()) };
        let (keyword, sign) = pick(random, &[("MAXIMIZE", -1), ("MINIMIZE", 1)]);
        let original = case.result(case.predicates.iter());
        let score = |ids: &_| case.measure(measure, ids, &original).map(|value| value * sign);

        let holds = case.holds(&original, &original);
        let to_beat = score(&original).filter(|_| holds);
        let is_better = |repair: &&Valid| score(&repair.ids).is_some_and(|own| to_beat.is_none_or(|old| own < old));
        let usual = case.repairs(&original, false);
        let (candidates, valid) =
            if usual.1.iter().any(|repair| is_better(&repair)) { usual } else { case.repairs(&original, true) };
        let better: Vec<Valid> = valid.iter().filter(is_better).cloned().collect();
        let mut expected: Vec<(Ratio, f64)> =
            case.undominated(&better).iter().map(|repair| (score(&repair.ids).unwrap(), repair.distance)).collect();
        expected.sort_by(|a, b| a.partial_cmp(b).unwrap());
        if is_frontier {
            expected.dedup_by(|later, kept| later.1 > kept.1 - CLOSE);
            expected.reverse();
        } else {
            expected.truncate(6);
        }

        // A median sends it to the search for queries of any shape, and `rerun` runs each candidate as SQL.
        let algorithm =
            pick(random, &["auto", "auto", "rp", "ff", "brute", if candidates < 30 { "rerun" } else { "auto" }]);
        let detour = if algorithm == "auto" && random.bool() { "AND coalesce(median(id), 0) >= 0" } else { "" };
        let clauses = format!("{detour} {keyword} {} WITH (frontier = {is_frontier}, ", MEASURES[measure]);
        let statement = case.statement(algorithm).replace("WITH (", &clauses);
        let answer = Library::new(&case.table()).answer(&statement);
        let found: Vec<[f64; 2]> = answer
            .repairs
            .iter()
            .map(|repair| [number(repair.query.objective.as_ref().unwrap()).unwrap() * sign as f64, repair.distance])
            .collect();
        let agrees = |([score, distance], (wanted, at)): (&[f64; 2], &(Ratio, f64))| {
            (score - *wanted.numer() as f64 / *wanted.denom() as f64).abs() < CLOSE && (distance - at).abs() < CLOSE
        };
        let context = format!("seed {seed}: {statement}\nfound {found:?}, expected {expected:?}");
        assert!(found.len() == expected.len() && found.iter().zip(&expected).all(agrees), "{context}");
        let without_repairs = if holds { Status::Satisfied } else { Status::Infeasible };
        assert_eq!(answer.status, if found.is_empty() { without_repairs } else { Status::Repaired }, "{context}");

        let features = [
            holds && !found.is_empty(),
            holds && found.is_empty(),
            is_frontier && found.len() > 1,
            found.iter().any(|[score, _]| score * (sign as f64) < 0.0),
            valid.iter().any(|repair| score(&repair.ids).is_none()),
            !detour.is_empty() && !found.is_empty(),
        ];
        counts.iter_mut().zip(features).for_each(|(count, has)| *count += usize::from(has));
    }
    assert!(counts.iter().all(|&count| count >= 10), "the cases are too easy: {counts:?}");
}
