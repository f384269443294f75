//! `MAXIMIZE`, `MINIMIZE` and `frontier`, beyond what the random cases reach.

use serde_json::json;
use sqlmend::{Status, Value};

use crate::support::{ENDLESS, Folder, Library, NOISE, assert_has};

/// One in ten of the lowest fifty scores defaults, and nobody else.
const LOANS: &str = "CREATE TABLE loans AS SELECT value AS score, value <= 50 AND value % 10 = 0 AS defaults FROM generate_series(1, 100)";
const MOST: &str = "SELECT * FROM loans WHERE score >= 80 CONSTRAINT share(defaults) <= 0.04 MAXIMIZE count(*)";

#[test]
fn float_sums_that_a_comparison_calls_equal_are_ranked_by_distance() {
    let mut library = Library::new(
        "CREATE TABLE t (k INT, x DOUBLE); INSERT INTO t VALUES (1, 0), (2, 0.3), (3, 0.1), (3, 0.2), (4, 0.30001);",
    );
    let changes = library.changes("SELECT * FROM t WHERE k = 1 CONSTRAINT count(*) >= 1 MAXIMIZE sum(x)");
    assert_eq!(changes, ["k = 4", "k = 2", "k = 3"]);
    let changes = library.changes("SELECT * FROM t WHERE k = 2 CONSTRAINT count(*) >= 1 MAXIMIZE sum(x)");
    assert_eq!(changes, ["k = 4"]);
}

#[test]
fn an_objective_serves_freed_constants_names_and_edits() {
    let mut library = Library::new(LOANS);
    for (filter, options, best) in [
        ("score >= 80 OR score <= 1", "free = 'all'", 89),
        ("score >= $least", "vary = {least: {value: 80, min: 10, max: 90, step: 7}}", 77),
        ("score >= 80", "fixed = [score], drop = [score], add = [defaults]", 95),
    ] {
        let sql = format!("{} WITH ({options})", MOST.replace("score >= 80", filter));
        assert_eq!(library.answer(&sql).repairs[0].query.objective, Some(Value::Integer(best)), "{sql}");
    }
}

#[test]
fn a_stopped_search_bounds_the_objective_and_claims_no_distance() {
    let hard = ENDLESS.replace("count(*) >= 5800", "count(*) <= 200");
    let answer = Library::new(NOISE).answer(&format!("{hard} MAXIMIZE count(*) WITH (timeout = 0.5)"));
    assert_eq!((answer.status, answer.proved_distance), (Status::Stopped, None));
    assert!(answer.proved_objective.is_some_and(|bound| bound >= 200.0), "{:?}", answer.proved_objective);
}

#[test]
fn every_format_has_the_objective() {
    let folder = Folder::new();
    let run = |flags: &[&str], sql: &str| folder.run(&[flags, &["-c", LOANS, "-c", sql]].concat());
    let answer = run(&["--format", "json"], MOST).json();
    assert_eq!([&answer["original"]["objective"], &answer["repairs"][0]["objective"]], [&json!(21), &json!(80)]);
    assert_has(&run(&["--format", "csv"], MOST).stdout, &["changes,sql,objective\n", "score >= 21,80\n"]);
    let table = run(&[], MOST).stdout;
    assert_has(&table, &["meets its constraint as it is", "count(*) is 21, and is to be as high", "The best quer"]);
    assert_has(&run(&[], &MOST.replace("80", "21")).stdout, &["It is the best: no candidate meets"]);
    assert!(!run(&["--check"], MOST).stdout.contains("best"));
}

#[test]
fn the_table_spreads_a_frontier_and_the_page_plots_all_of_it() {
    let folder = Folder::new();
    // Each threshold from 79 to 21 is better than the last, but 30 to 27 let in too many defaults.
    let sql = format!("{MOST} WITH (frontier = true, k = 3)");
    let table = folder.run(&["--report", "page.html", "-c", LOANS, "-c", &sql]).stdout;
    assert_has(
        &table,
        &[
            "has 55 repairs",
            "These are 3 of them",
            "1  score >= 80 → 79",
            "30  score >= 80 → 50",
            "55  score >= 80 → 21",
        ],
    );
    let page = std::fs::read_to_string(folder.path("page.html")).unwrap();
    assert_eq!(page.matches("class=\"dot\"").count(), 55);
    assert_has(&page, &["The square is the query as it is"]);
}

#[test]
fn what_has_no_meaning_is_refused_by_name() {
    let mut library = Library::new(LOANS);
    let start = "SELECT * FROM loans WHERE score >= 80";
    for (rest, words) in [
        ("MAXIMIZE count(*)", "write CONSTRAINT count(*) >= 1 before it"),
        ("CONSTRAINT MAXIMIZE count(*)", "CONSTRAINT needs a condition"),
        ("CONSTRAINT count(*) > 1 MAXIMIZE", "MAXIMIZE needs a number"),
        ("CONSTRAINT count(*) > 1 MINIMIZE 3", "MINIMIZE needs a number"),
        ("CONSTRAINT count(*) > 1 MINIMIZE count(*) > 2", "MINIMIZE needs a number"),
        ("CONSTRAINT count(*) > 1 MAXIMIZE count(*) MINIMIZE sum(score)", "only one objective"),
        ("CONSTRAINT count(*) > 1 MAXIMIZE max(DATE '2024-01-01')", "not a date"),
        ("CONSTRAINT count(*) > 1 WITH (frontier = true)", "frontier needs an objective"),
        ("CONSTRAINT count(*) > 1 MAXIMIZE count(*) WITH (frontier = true, diverse = true)", "diverse cannot go with"),
        ("CONSTRAINT count(*) > 1 MAXIMIZE count(*) WITH (distance = 'jaccard')", "'jaccard' cannot go with"),
    ] {
        let error = library.try_run(&format!("{start} {rest}")).unwrap_err();
        assert_has(&format!("{} {}", error.message(), error.help().join(" ")), &[words]);
    }
}

#[test]
fn a_promising_region_beyond_max_distance_does_not_end_the_search() {
    let mut library = Library::new(
        "CREATE TABLE t (x INT, y INT) AS VALUES (2, 0), (3, 2), (0, 0), (2, 0), (4, 0), (0, 3), (0, 0), (1, 1), (4, 3),
            (1, 0), (3, 1), (1, 1), (0, 3), (3, 2)",
    );
    for options in
        ["algorithm = 'auto'", "algorithm = 'rp'", "algorithm = 'brute'", "frontier = true", "judge = 'result'"]
    {
        let sql = format!(
            "SELECT * FROM t WHERE x IN (1, 3) AND y IN (1, 2) CONSTRAINT sum(x) >= 14 MINIMIZE count(*)
            WITH (k = 1, max_distance = 1.5, {options})"
        );
        let best = library.changes(&sql).pop();
        assert_eq!(best.as_deref(), Some("x IN (1, 3, 4) AND y IN (1, 2, 3)"), "{options}");
    }
}
