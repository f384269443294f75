//! Holds the answers to random mixes of options to each other, and to the queries that they print.

use fastrand::Rng;
use sqlmend::{Answer, Look, Output, Status};

use super::generate::{Case, FEATURES, tables};
use crate::support::{Library, number, pick, seeds};

/// With more candidates than this, `brute` takes too long.
const BRUTE_CANDIDATES: f64 = 1500.0;
/// To make the tables takes longer than most statements, so this many share them.
const SEEDS_A_TABLE: u64 = 20;
/// The only errors that a generated statement may get.
const REFUSALS: [&str; 3] = ["cannot go with", "rows would move between its parts", "its groups have no pool"];
/// A few searches go the slow way. If they are stopped, their repairs must hold all the same.
const SETUP: &str = "SET timeout = 3";

/// Two sessions with the same tables, of which one searches and one only checks.
struct Sessions {
    searching: Library,
    checking: Library,
}

fn statement(query: &str, rest: &str, options: &[&[String]]) -> String {
    let options = options.concat().join(", ");
    format!("{query} CONSTRAINT {rest}{}", if options.is_empty() { options } else { format!(" WITH ({options})") })
}

/// `None` if it is refused.
fn answer(library: &mut Library, sql: &str) -> Result<Option<Answer>, String> {
    match library.try_run(sql) {
        Ok(output) => {
            output.write(Look::default(), &mut std::io::sink()).unwrap();
            let Output::Answer(answer) = output else { unreachable!("it has a constraint") };
            Ok(Some(*answer))
        }
        Err(error) if REFUSALS.iter().any(|words| error.message().contains(words)) => Ok(None),
        Err(error) => Err(format!("{sql}\n{error}")),
    }
}

fn require(holds: bool, fault: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault()) }
}

/// The statement of a seed and its status, unless it is refused.
fn check(seed: u64, Sessions { searching, checking }: &mut Sessions) -> Result<Option<(String, Status)>, String> {
    if seed.is_multiple_of(SEEDS_A_TABLE) {
        for table in tables(&mut Rng::with_seed(seed)) {
            searching.run(&table);
            checking.run(&table);
        }
    }
    let random = &mut Rng::with_seed(seed);
    let Case { query, measure, objective, judging, options } = Case::new(random);

    // A bound that the original just misses.
    let probe = statement(&query, &format!("{} >= 0", measure.text), &[&judging, &options]);
    let Some(probe) = answer(checking, &probe.replace(", frontier = true", ""))? else { return Ok(None) };
    let value = number(&probe.original.values[0]).unwrap_or(1.0);
    let (comparator, sign) = pick(random, &[(">=", 1.0), ("<=", -1.0)]);
    let rule = format!("{} {comparator} {:.2}", measure.text, value + sign * (0.02 + 0.05 * value.abs()));

    let rest = format!("{rule} {objective}");
    let sql = statement(&query, &rest, &[&judging, &options]);
    let Some(found) = answer(searching, &sql)? else { return Ok(None) };

    // A share is hidden by the columns that no repair changes, which are more in a query that has been printed.
    let is_same_part = !judging.iter().any(|option| option == "holdout = 0.3");
    for repair in found.repairs.iter().map(|repair| &repair.query) {
        checking.try_run(&repair.sql).map_err(|error| format!("{sql}\n{}\n{error}", repair.sql))?;
        let again = statement(&repair.sql, &rule, &[&judging]);
        let Some(checked) = answer(checking, &again).map_err(|fault| format!("{sql}\n{fault}"))? else { continue };
        let meets = checked.status == Status::Satisfied || !measure.stands_alone;
        require(!is_same_part || (meets && checked.original.rows == repair.rows), || {
            format!("{sql}\n{again}\nis {:?} with {} rows, not {}", checked.status, checked.original.rows, repair.rows)
        })?;
    }

    let by_brute = statement(&query, &rest, &[&judging, &options, &["algorithm = 'brute'".to_owned()]]);
    if found.status != Status::Stopped
        && found.stats.candidates <= BRUTE_CANDIDATES
        && let Some(brute) = answer(searching, &by_brute)?.filter(|brute| brute.status != Status::Stopped)
    {
        let [ours, theirs] = [&found, &brute]
            .map(|one| (one.status, one.repairs.iter().map(|repair| &repair.query.sql).collect::<Vec<_>>()));
        require(ours == theirs, || format!("{sql}\nauto: {ours:#?}\nbrute: {theirs:#?}"))?;
    }
    Ok(Some((sql, found.status)))
}

#[test]
fn any_mix_of_options_gives_repairs_that_hold_and_that_brute_finds_too() {
    let sessions = &mut Sessions { searching: Library::new(SETUP), checking: Library::checking("") };
    let (mut outcomes, mut faults) = (Vec::new(), Vec::new());
    for seed in seeds(120) {
        match check(seed, sessions) {
            Ok(outcome) => outcomes.push(outcome),
            Err(fault) => faults.push(format!("seed {seed}: {fault}")),
        }
    }
    assert!(faults.is_empty(), "{} faults:\n\n{}", faults.len(), faults.join("\n\n"));

    let searched = || outcomes.iter().flatten().filter(|(_, status)| *status != Status::Satisfied);
    assert!(10 * searched().count() >= 8 * outcomes.len(), "only {} reached the search", searched().count());
    let repaired = FEATURES.map(|feature| {
        (feature, searched().filter(|(sql, status)| *status == Status::Repaired && sql.contains(feature)).count())
    });
    println!("{} of {} reached the search, and these were repaired: {repaired:?}", searched().count(), outcomes.len());
    assert!(repaired.iter().all(|(_, count)| 60 * count >= outcomes.len()), "some feature was seldom repaired");
}
