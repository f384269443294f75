//! Distances are compared exactly, however their floats round.

use serde_json::json;

use crate::support::Library;

/// The repairs' changes, which no algorithm may order otherwise.
#[track_caller]
fn repairs(rows: &str, query: &str, options: &str) -> Vec<String> {
    let mut library = Library::new(&format!("CREATE TABLE t {rows};"));
    let [auto, others @ ..] = ["auto", "rp", "ff", "brute"]
        .map(|name| library.changes(&format!("SELECT * FROM t WHERE {query} WITH (algorithm = '{name}', {options})")));
    assert!(others.iter().all(|other| *other == auto), "{auto:?} and {others:?}");
    auto
}

#[test]
fn a_tenth_and_two_tenths_tie_with_three() {
    for kind in ["INT", "DOUBLE", "REAL", "DECIMAL(5, 1)"] {
        let rows = format!("(x {kind}, y {kind}) AS VALUES (9, 8), (7, 10)");
        let query = "x >= 10 AND y >= 10 CONSTRAINT count(*) = 1";
        assert_eq!(repairs(&rows, query, "k = 2"), ["x >= 9 AND y >= 8", "x >= 7"], "{kind}");
        assert_eq!(repairs(&rows, query, "k = 1, max_distance = 0.3"), ["x >= 9 AND y >= 8"], "{kind}");
    }
    let mut library = Library::new("CREATE TABLE t (x INT, y INT) AS VALUES (9, 8), (7, 10);");
    let answer = library.answer("SELECT * FROM t WHERE x >= 10 AND y >= 10 CONSTRAINT count(*) = 1");
    assert_eq!(answer.repairs.iter().map(|repair| repair.distance).collect::<Vec<_>>(), [0.3, 0.3]);
}

#[test]
fn weights_are_exact_too() {
    let rows = "(a TEXT, b TEXT, c TEXT) AS VALUES ('o', 'n', 'n'), ('n', 'o', 'o')";
    let query = "a = 'o' AND b = 'o' AND c = 'o' CONSTRAINT count(*) = 1";
    assert_eq!(repairs(rows, query, "k = 1, weights = {a: 0.3, b: 0.1, c: 0.2}"), ["b = 'n' AND c = 'n'"]);
}

#[test]
fn gaps_past_the_digits_of_a_float_still_differ() {
    let rows = "(x BIGINT) AS VALUES (-1152921504606846977), (1152921504606846976)";
    let query = "x = 0 CONSTRAINT count(*) = 1";
    assert_eq!(repairs(rows, query, "k = 2"), ["x = 1152921504606846976", "x = -1152921504606846977"]);
    assert_eq!(repairs(rows, query, "minimal = true"), ["x = 1152921504606846976"]);

    let times = "(x TIMESTAMP) AS VALUES ('2019-12-31 23:59:59.999999999'), ('2022-01-02 00:00:00')";
    let nearest = repairs(times, "x = '2021-01-01 00:00:00' CONSTRAINT count(*) = 1", "k = 1");
    assert_eq!(nearest, ["x = '2022-01-02 00:00:00'"]);
}

#[test]
fn a_gap_may_be_too_large_for_a_float() {
    let mut library = Library::new("CREATE TABLE t (x DOUBLE, y INT) AS VALUES (-1e308, 10), (1e308, 40);");
    let mut distances = |distance: &str| -> Vec<f64> {
        let query = "SELECT * FROM t WHERE x >= 1e308 AND y <= 10 CONSTRAINT count(*) = 1";
        let answer = library.answer(&format!("{query} WITH (distance = '{distance}')"));
        answer.repairs.iter().map(|repair| repair.distance).collect()
    };
    assert_eq!(distances("relative"), [2.0, 3.0]);
    assert_eq!(distances("range"), [1.0, 1.0]);
    assert_eq!(distances("absolute"), [30.0, f64::MAX]);
}

#[test]
fn the_nearest_miss_of_a_far_bound_is_the_best() {
    let mut library = Library::new("");
    for rule in ["count(*) >= 1e17", "-count(*) <= -1e17", "count(*) = 1e17", "count(*) - 1e17 > 0", "1e30 <= count(*)"]
    {
        let answer = library.json(&format!("SELECT * FROM range(10) WHERE value >= 8 CONSTRAINT {rule}"));
        let miss = &answer["explanation"]["nearest_miss"];
        assert_eq!((&miss["rows"], &miss["proved_best"]), (&json!(10), &json!(true)), "{rule}");
    }
}
