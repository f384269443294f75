//! Holds random queries of every shape to an oracle that tries each candidate on each row.

use std::collections::BTreeSet;

use fastrand::Rng;
use sqlmend::Status;

use super::model::{Model, Place, Row, Test};
use crate::support::{Library, number, pick, seeds};

/// With more candidates than this, to run each as SQL takes too long.
const RERUN_CANDIDATES: usize = 60;

const MEASURES: [&str; 9] = [
    "count(*)",
    "sum(x)",
    "share(k = 1)",
    "max(x)",
    "count(DISTINCT x)",
    "median(x)",
    "quantile_cont(x, 0.25) FILTER (WHERE k <> 2)",
    "group_min(count(*), k)",
    "stddev(x)",
];

fn quantile(mut values: Vec<i64>, fraction: f64) -> Option<f64> {
    values.sort_unstable();
    let place = fraction * values.len().checked_sub(1)? as f64;
    let [low, high] = [place.floor(), place.ceil()].map(|at| values[at as usize] as f64);
    Some(low + (high - low) * place.fract())
}

fn measure(measure: usize, rows: &[Row], groups: &BTreeSet<i64>) -> Option<f64> {
    let xs: Vec<i64> = rows.iter().filter_map(|row| row[0]).collect();
    let in_group = |group: i64| rows.iter().filter(|row| row[1] == Some(group)).count();
    let sum = xs.iter().sum::<i64>() as f64;
    let value = match measure {
        0 => rows.len() as f64,
        1 => sum,
        2 => in_group(1) as f64 / rows.len() as f64,
        3 => *xs.iter().max()? as f64,
        4 => xs.iter().collect::<BTreeSet<_>>().len() as f64,
        5 => quantile(xs, 0.5)?,
        6 => {
            quantile(rows.iter().filter(|row| row[1].is_some_and(|k| k != 2)).filter_map(|row| row[0]).collect(), 0.25)?
        }
        7 => groups.iter().map(|&group| in_group(group)).min()? as f64,
        _ => (xs.iter().map(|&x| (x as f64 - sum / xs.len() as f64).powi(2)).sum::<f64>()
            / xs.len().checked_sub(1)? as f64)
            .sqrt(),
    };
    Some(value).filter(|value| value.is_finite())
}

/// Each form that a test may take, with its cost. With `is_complete`, its constants need be none of its values.
fn forms(test: &Test, place: &Place, direction: &str, is_complete: bool) -> Vec<(Test, f64)> {
    let greatest = place.values.last().copied().filter(|_| is_complete);
    let mut values = place.values.clone();
    values.extend(greatest.filter(|_| place.is_total).into_iter().flat_map(|greatest| 0..greatest));
    let passed =
        |test: &Test| -> BTreeSet<i64> { values.iter().copied().filter(|&value| test.passes(value)).collect() };
    let mut constants = values.clone();
    constants.extend(greatest.into_iter().flat_map(|greatest| [-1, greatest + 9]));
    let own = *test.constants.first().unwrap();
    let moved =
        |operator, value: i64| (Test { operator, constants: [value].into() }, (value - own).abs() as f64 / own as f64);
    let mut forms: Vec<(Test, f64)> = constants.iter().map(|&value| moved(test.operator, value)).collect();
    match test.operator {
        ">" => forms.extend(place.values.first().map(|&least| moved(">=", least))),
        "<" => forms.extend(place.values.last().map(|&greatest| moved("<=", greatest))),
        "IN" | "NOT IN" => {
            constants.remove(&-1);
            let toggles = |bits: u32| {
                constants.iter().enumerate().filter(move |(at, _)| bits >> at & 1 == 1).map(|(_, value)| *value)
            };
            let list = |bits: u32| {
                (
                    Test { constants: &test.constants ^ &toggles(bits).collect(), ..*test },
                    f64::from(bits.count_ones()) / 2.0,
                )
            };
            forms = (1..1 << constants.len()).map(list).filter(|(list, _)| !list.constants.is_empty()).collect();
        }
        _ => {}
    }
    let before = passed(test);
    let is_allowed = |after: BTreeSet<i64>| match (direction, place.is_reversed) {
        _ if after == before => false,
        ("any", _) => true,
        ("relax", false) | ("tighten", true) => after.is_superset(&before),
        _ => after.is_subset(&before),
    };
    forms.retain(|(form, _)| is_allowed(passed(form)));
    forms.push((test.clone(), 0.0));
    forms
}

/// Each with its distance.
fn candidates(model: &Model, direction: &str, is_complete: bool) -> Vec<(Vec<Test>, f64)> {
    let mut candidates = vec![(Vec::new(), 0.0)];
    for (test, place) in model.tests.iter().zip(model.places()) {
        let forms = forms(test, &place, direction, is_complete);
        let extended = |(tests, distance): &(Vec<Test>, f64)| -> Vec<_> {
            forms
                .iter()
                .map(|(form, cost)| ([&tests[..], std::slice::from_ref(form)].concat(), distance + cost))
                .collect()
        };
        candidates = candidates.iter().flat_map(extended).collect();
    }
    candidates
}

/// How many of `rows` are not among `others`, as multisets.
fn gained(rows: &[Row], others: &[Row]) -> u64 {
    let mut others = others.to_vec();
    rows.iter()
        .filter(|row| others.iter().position(|other| other == *row).map(|at| others.swap_remove(at)).is_none())
        .count() as u64
}

/// A candidate, and what it returns.
struct Tried {
    distance: f64,
    rows: Vec<Row>,
}

fn is_close(one: f64, other: f64) -> bool {
    (one - other).abs() < 1e-9
}

/// The status, if the case could be asked.
fn check(seed: u64, library: &mut Library) -> Option<Status> {
    let random = &mut Rng::with_seed(seed);
    let model = Model::new(random);
    let original = model.result(&model.tests)?;
    let direction = pick(random, &["any", "any", "relax", "tighten"]);
    let by_jaccard = random.u8(..6) == 0;
    let candidates = candidates(&model, direction, false);
    let tried = |(tests, distance): &(Vec<Test>, f64)| {
        let rows = model.result(tests).filter(|rows| !rows.is_empty())?;
        let added = gained(&rows, &original) as f64;
        let jaccard = (added + gained(&original, &rows) as f64) / (added + original.len() as f64);
        Some(Tried { distance: if by_jaccard { jaccard } else { *distance }, rows })
    };
    let mut repairs: Vec<Tried> = candidates.iter().filter_map(tried).collect();

    // A bound that some candidate only just meets, or just misses.
    let groups = model.pool_groups();
    let which = random.usize(..MEASURES.len());
    let value = |rows: &[Row]| measure(which, rows, &groups);
    let reached = repairs.get(random.usize(..=repairs.len())).and_then(|repair| value(&repair.rows)).unwrap_or(2.0);
    let is_floor = value(&original).is_none_or(|own| own <= reached);
    let bound = (reached * 4.0).round() / 4.0 + if value(&original) == Some(reached) { 0.5 } else { 0.0 };
    let holds = |rows: &[Row]| value(rows).is_some_and(|value| is_close(value, bound) || (value > bound) == is_floor);
    repairs.retain(|repair| holds(&repair.rows) && !holds(&original));
    repairs.sort_by(|a, b| a.distance.total_cmp(&b.distance));

    let algorithm = pick(
        random,
        &["auto", "auto", "auto", "brute", if candidates.len() <= RERUN_CANDIDATES { "rerun" } else { "auto" }],
    );
    let sql = format!(
        "{} CONSTRAINT {} {} {bound} WITH (free = 'all', judge = 'result', k = 3, direction = '{direction}', algorithm = '{algorithm}'{})",
        model.sql(&model.tests),
        MEASURES[which],
        if is_floor { ">=" } else { "<=" },
        if by_jaccard { ", distance = 'jaccard'" } else { "" }
    );
    let tables = model.tables();
    let context = format!("seed {seed}\n{};\n{sql}", tables.join(";\n"));
    tables.iter().for_each(|table| _ = library.run(table));
    let Ok(sqlmend::Output::Answer(answer)) = library.try_run(&sql).inspect_err(|error| panic!("{context}\n{error}"))
    else {
        unreachable!()
    };
    assert_eq!(answer.original.rows, original.len() as u64, "{context}");
    if repairs.is_empty() && !holds(&original) {
        let has_repair =
            self::candidates(&model, direction, true).iter().filter_map(tried).any(|tried| holds(&tried.rows));
        assert_eq!(answer.status, if has_repair { Status::Repaired } else { Status::Infeasible }, "{context}");
        return Some(answer.status);
    }
    assert_eq!(answer.stats.candidates, candidates.len() as f64, "{context}");
    assert_eq!(answer.status == Status::Satisfied, holds(&original), "{context}");
    assert_eq!(answer.repairs.len(), repairs.len().min(3), "{context}");
    for (got, nearest) in answer.repairs.iter().zip(&repairs) {
        assert!(is_close(got.distance, nearest.distance), "{} is not {}: {context}", got.distance, nearest.distance);
        let is_it = |repair: &Tried| {
            is_close(repair.distance, got.distance)
                && (repair.rows.len() as u64, gained(&repair.rows, &original)) == (got.query.rows, got.rows_added)
                && value(&repair.rows)
                    .zip(number(&got.query.values[0]))
                    .is_some_and(|(one, other)| is_close(one, other))
        };
        assert!(repairs.iter().any(is_it), "{got:?}\n{context}");
    }
    let printed = answer.repairs.first().map(|repair| &repair.query);
    printed.into_iter().for_each(|query| assert_eq!(library.count(&query.sql), query.rows, "{context}"));
    Some(answer.status)
}

#[test]
fn random_queries_of_every_shape_agree_with_trying_each_candidate() {
    let mut library = Library::new("");
    let statuses: Vec<Status> = seeds(150).filter_map(|seed| check(seed, &mut library)).collect();
    let share = |status| statuses.iter().filter(|&&other| other == status).count() as f64 / statuses.len() as f64;
    assert!(share(Status::Repaired) > 0.4 && share(Status::Infeasible) > 0.1, "the cases are too easy");
}
