//! `$name` and the option `vary`.

use sqlmend::Status;

use super::TABLES;
use crate::support::{Folder, Library, assert_has};

#[test]
fn a_name_is_one_change_however_often_it_stands() {
    let answer = Library::new(TABLES).answer(
        "SELECT * FROM people WHERE age BETWEEN $mid - 5 AND $mid + 5 CONSTRAINT count(*) >= 2 WITH (k = 2, vary = {mid: 50})",
    );
    assert_eq!(answer.original.sql, "SELECT * FROM people WHERE age BETWEEN 50 - 5 AND 50 + 5");
    assert_eq!(answer.repairs[0].query.sql, "SELECT * FROM people WHERE age BETWEEN 45 - 5 AND 45 + 5");
    let changes: Vec<_> = answer.repairs.iter().map(|repair| (&repair.changes[0].to[..], repair.distance)).collect();
    assert_eq!(changes, [("$mid = 45", 0.1), ("$mid = 55", 0.1)]);
    // From 5.0 to 500: 50 numbers below 10, 90 below 100, and 41 more.
    assert_eq!(answer.stats.candidates, 181.0);
}

#[test]
fn a_name_may_be_a_length_a_date_or_a_text() {
    let mut library = Library::new(TABLES);
    let mut nearest =
        |query: &str, rest: &str| library.answer(&format!("{query} CONSTRAINT {rest}")).repairs.remove(0).query.sql;
    let window = "SELECT * FROM people JOIN labs ON person = id WHERE taken <= seen + INTERVAL $days DAY";
    assert_eq!(
        nearest(window, "count(*) >= 3 WITH (vary = {days: {value: 7, min: 0, max: 60, step: 10}})"),
        window.replace("$days", "'30'")
    );
    assert_eq!(
        nearest(&window.replace("DAY", "MONTH"), "count(*) >= 4 WITH (vary = {days: 1})"),
        window.replace("$days DAY", "'2' MONTH")
    );
    let since = "SELECT * FROM people WHERE seen >= $start";
    let weeks = "count(*) >= 2 WITH (vary = {start: {value: DATE '2024-03-29', min: DATE '2024-03-01', max: DATE '2024-03-29', step: 7}})";
    assert_eq!(nearest(since, weeks), since.replace("$start", "DATE '2024-03-15'"));
    let site = "SELECT * FROM people WHERE site LIKE $site";
    let among = "min(age) = 40 WITH (vary = {site: {value: 'n%', among: (SELECT site FROM people)}})";
    assert_eq!(nearest(site, among), site.replace("$site", "'south'"));
}

#[test]
fn a_divisor_keeps_its_point() {
    let sql = "SELECT * FROM people WHERE age / $d > 13.5 CONSTRAINT count(*) >= 1 WITH (k = 1, vary = {d: {value: 6.0, min: 5, max: 6, step: 1}})";
    assert_eq!(Library::new(TABLES).changes(sql), ["$d = 5.0"]);
}

#[test]
fn names_and_predicates_are_searched_together() {
    let query = "SELECT * FROM people WHERE age + $bonus >= 75 AND id <= 2 CONSTRAINT count(*) >= 2";
    let mut library = Library::new(TABLES);
    let vary = "vary = {bonus: {value: 10, among: [15, 25]}}";
    assert_eq!(library.changes(&format!("{query} WITH (k = 1, {vary})")), ["age + 10 >= 60"]);
    assert_eq!(library.changes(&format!("{query} WITH (k = 1, {vary}, weights = {{bonus: 0.1}})")), ["$bonus = 25"]);
}

#[test]
fn a_candidate_that_fails_is_no_repair_and_is_noted() {
    let sql = "SELECT * FROM people WHERE age / $d < 0 CONSTRAINT count(*) >= 1 WITH (k = 1, fixed = [age], vary = {d: {value: 1, among: [0, -1]}})";
    let run = Folder::new().query(&["-c", TABLES], sql);
    assert_eq!(run.json()["repairs"][0]["changes"][0]["to"], "$d = -1");
    assert_has(&run.stderr, &["1 run of candidates failed", "division by zero", "the slow way"]);
}

#[test]
fn the_slow_way_keeps_to_its_timeout() {
    let sql = "SELECT * FROM people WHERE age * $a > id * $b * $c CONSTRAINT count(*) > 9 WITH (timeout = 0.3, vary = {a: 1, b: 1, c: 1})";
    let answer = Library::new(TABLES).answer(sql);
    assert_eq!(answer.status, Status::Stopped);
    assert!(answer.proved_distance.is_some_and(|proved| proved < 1.0));
}

#[test]
fn mistakes_name_their_cause() {
    let mut library = Library::new(TABLES);
    for (rest, words) in [
        ("count(*) > 9", &["`$n` has no value", "vary"][..]),
        ("count(*) > $n WITH (vary = {n: 1})", &["cannot stand in the constraint"]),
        ("count(*) > 9 WITH (vary = {n: 1, m: 2})", &["no `$m`"]),
        ("count(*) > 9 WITH (vary = {n: 0})", &["needs a min and a max"]),
        ("count(*) > 9 WITH (vary = {n: {min: 1}})", &["needs a value"]),
        ("count(*) > 9 WITH (vary = {n: {value: 1, among: ['a']}})", &["another type"]),
        ("count(*) > 9 WITH (vary = {n: {value: 1, min: 3, max: 2}})", &["min above its max"]),
        ("count(*) > 9 WITH (vary = {n: {value: 1, step: 0}})", &["positive"]),
        ("count(*) > 9 WITH (vary = {n: {value: 1, step: 1e-9}})", &["limit of 100,000"]),
        ("count(*) > 9 WITH (vary = {n: {value: 1, stop: 2}})", &["did you mean `step`"]),
    ] {
        assert_has(&library.error(&format!("SELECT * FROM people WHERE age > $n CONSTRAINT {rest}")), words);
    }
}
