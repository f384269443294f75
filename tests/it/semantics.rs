//! What SQL means here, above all where DataFusion or sqlparser would have it otherwise.

use serde_json::json;
use sqlmend::{Status, Value};

use crate::support::{Library, assert_has};

const NUMBERS: &str = "
    CREATE TABLE t (id INT, price DECIMAL(8, 2), wide DOUBLE, narrow REAL, big BIGINT, ok BOOLEAN);
    INSERT INTO t VALUES (1, 8.03, 8.03, 8.03, 9000000000000000000, true), (2, 0.10, 0.1, 0.1, 9000000000000000000, false),
        (3, 0.20, 0.2, 0.2, 1, NULL), (4, -1.50, -0.0, 3.8, -5, false);";

/// The rows that a condition passes, which must not depend on how the query is run.
#[track_caller]
pub fn passing(setup: &str, condition: &str) -> u64 {
    let query = format!("SELECT * FROM t WHERE {condition}");
    let (mut library, constrained) = (Library::new(setup), format!("{query} CONSTRAINT count(*) > 99"));
    let rows = library.count(&query);
    assert_eq!(library.answer(&constrained).original.rows, rows, "{condition}");
    assert_eq!(Library::checking(setup).answer(&constrained).original.rows, rows, "{condition}");
    rows
}

/// A constraint's values, which `--check` must agree with.
#[track_caller]
fn values(setup: &str, constraint: &str) -> (Status, Vec<Value>) {
    let statement = format!("SELECT * FROM t WHERE id >= 0 CONSTRAINT {constraint}");
    let (checked, searched) = (Library::checking(setup).answer(&statement), Library::new(setup).answer(&statement));
    assert_eq!(checked.status == Status::Satisfied, searched.status == Status::Satisfied, "{constraint}");
    for pair in checked.original.values.iter().zip(&searched.original.values) {
        assert!(
            pair.0 == pair.1 || matches!(pair, (Value::Float(a), Value::Float(b)) if (a - b).abs() < 1e-12),
            "{pair:?}"
        );
    }
    (checked.status, searched.original.values)
}

#[test]
fn a_literal_takes_the_type_of_its_column() {
    for column in ["price", "wide", "narrow"] {
        for condition in [
            "= 8.03",
            ">= 8.03",
            "= 803e-2",
            "IN (8.03, 5, 6, 7, 9)",
            "BETWEEN 8.03 AND 8.03",
            "= 8.04 - 0.01",
            "= '8.03'",
            "= 0.803 / 0.1",
        ] {
            assert_eq!(passing(NUMBERS, &format!("{column} {condition}")), 1, "{column} {condition}");
        }
    }
    assert_eq!(passing(NUMBERS, "id >= 2.5"), 2);
    assert_eq!(passing(NUMBERS, "id = 2.5"), 0);
    assert_eq!(passing(NUMBERS, "id < 1e300"), 4);
    assert_eq!(passing(NUMBERS, "big = 9000000000000000001"), 0);
    assert_eq!(passing(NUMBERS, "coalesce(narrow, 0.5) >= 3.8"), 2);
}

#[test]
fn the_optimiser_does_not_undo_a_cast() {
    assert_eq!(passing(NUMBERS, "CAST(price AS INT) = 8"), 1);
    assert_eq!(passing(NUMBERS, "CAST(price AS DECIMAL(5, 1)) <= 8.0"), 4);
    assert_eq!(passing(NUMBERS, "id BETWEEN 1.5 AND 1e300"), 3);
    let seconds = "CREATE TABLE t AS SELECT arrow_cast('2024-01-01 10:00:00', 'Timestamp(Second, None)') AS s;";
    for (test, rows) in [(">=", 0), ("=", 0), ("<", 1), ("IN", 0)] {
        assert_eq!(passing(seconds, &format!("s {test} ('2024-01-01 10:00:00.5')")), rows, "{test}");
    }
}

#[test]
fn division_truncates_in_where_but_not_in_a_constraint() {
    assert_eq!(passing(NUMBERS, "id / 2 = 1"), 2);
    assert_eq!(passing(NUMBERS, "id >= 7 / 2"), 2);
    assert_eq!(passing(NUMBERS, "id * 1.0 / 3 > 0.333333"), 4);
    let (_, found) = values(
        NUMBERS,
        "sum(id / 4) > 0 AND count(*) / 8 > 0 AND (SELECT count(*) / 8 FROM t) + count(*) > 0 AND sum(id / 0) = 0",
    );
    assert_eq!(found, [Value::Float(2.5), Value::Float(0.5), Value::Float(4.5), Value::Integer(0)]);
}

#[test]
fn nothing_overflows_silently() {
    let (_, found) =
        values(NUMBERS, "sum(big) > 0 AND sum(big * 10 + id) > 0 AND count(*) + (SELECT sum(big) FROM t) > 0");
    assert_eq!(
        found,
        [17_999_999_999_999_999_996, 179_999_999_999_999_999_970, 18_000_000_000_000_000_000].map(Value::Integer)
    );
    assert_has(&Library::new(NUMBERS).error("SELECT big * 2 FROM t"), &["too large"]);
    assert_eq!(passing(NUMBERS, "id * 2000000000 > 0"), 4);

    let nines = "9".repeat(38);
    let wide = format!("CREATE TABLE t (id INT, x DECIMAL(38, 0)); INSERT INTO t VALUES (1, {nines}), (2, {nines});");
    assert_eq!(values(&wide, &format!("sum(x) = 2 * {nines}")).0, Status::Satisfied);
}

#[test]
fn a_plain_sum_never_wraps() {
    let mut library = Library::new(NUMBERS);
    for query in [
        "SELECT sum(big) FROM t",
        "SELECT sum(big) FILTER (WHERE id < 3) FROM t GROUP BY id / 9",
        "SELECT sum(DISTINCT big - id) FROM t",
        "SELECT sum(big) OVER (ORDER BY id) FROM t",
        "SELECT * FROM t WHERE (SELECT sum(big) FROM t) < big AND id > 0 CONSTRAINT count(*) > 0",
        "SELECT sum(CAST(big AS BIGINT UNSIGNED) * 2) FROM t WHERE big > 0",
        "SELECT sum(CAST(big AS DECIMAL(38, 0)) * 10000000000000000000) FROM t",
        "SELECT sum(arrow_cast(big, 'Duration(Nanosecond)')) FROM t",
    ] {
        assert_has(&library.error(query), &["too large"]);
    }
    assert_eq!(library.rows("SELECT sum(big) > 0 FROM t"), json!([[true]]));
    let exact = library.rows("SELECT CAST(sum(CAST(big AS DECIMAL(38, 0))) AS TEXT) FROM t");
    assert_eq!(exact, json!([["17999999999999999996"]]));
    // It is still an integer, and may pass 64 bits on its way.
    assert_eq!(library.rows("SELECT sum(big) / 3 FROM t WHERE id > 2"), json!([[-1]]));
    assert_eq!(
        library.rows("SELECT sum(value) FROM (SELECT big AS value FROM t UNION ALL SELECT -big FROM t)"),
        json!([[0]])
    );
    assert_eq!(
        library.rows("SELECT id, grouping(id), sum(big) FROM t WHERE id > 2 GROUP BY ROLLUP (id) ORDER BY 3"),
        json!([[4, 0, -5], [null, 1, -4], [3, 0, 1]])
    );
    let correlated = "SELECT id FROM t WHERE id > 2 AND (SELECT sum(big) FROM t u WHERE u.id = t.id AND u.id > 2) < 0";
    assert_eq!(library.rows(correlated), json!([[4]]));
}

#[test]
fn wide_decimals_divide_and_multiply() {
    for kind in ["DECIMAL(38, 18)", "DECIMAL(38, 0)", "DECIMAL(9, 0)", "DECIMAL(20, 10)"] {
        let setup = format!(
            "CREATE TABLE t (debt {kind}, income {kind}); INSERT INTO t VALUES (9000, 30000), (25004, 100000), (1, 4);"
        );
        assert_eq!(passing(&setup, "debt / income > 0.25"), 2, "{kind}");
        assert_eq!(passing(&setup, "debt / income = 0.3"), 1, "{kind}");
        assert_eq!(passing(&setup, "debt * income >= 270000000"), 2, "{kind}");
        assert_eq!(passing(&setup, "100 * debt / income / 2 >= 12.502"), 2, "{kind}");
        let mut library = Library::new(&setup);
        assert_eq!(library.rows("SELECT avg(debt) = 11335, sum(debt) / 5 = 6801 FROM t"), json!([[true, true]]));
        let repaired = library.changes("SELECT * FROM t WHERE debt / income >= 0.5 CONSTRAINT count(*) = 2");
        assert_eq!(repaired, ["debt / income >= 0.25004"], "{kind}");
        assert_eq!(passing(&setup, "debt / 3 < 1e30"), 3, "{kind}");
    }
    assert_eq!(passing(NUMBERS, "(price * 10000000 / 2) * (price * 10000000 / 2) > 1e15"), 1);
}

#[test]
fn count_of_a_condition_counts_where_it_is_true() {
    let (_, found) = values(
        NUMBERS,
        "count(id > 1) > 0 AND count(ok) > 0 AND count_if(ok) > 0 AND count(NOT ok) > 0 AND count() > 0",
    );
    assert_eq!(found, [3, 3, 1, 2, 4].map(Value::Integer));
}

const ODD_FLOATS: &str = "CREATE TABLE t AS SELECT column1 AS id, column2 / column3 AS x
    FROM (VALUES (1, 1e0, 1e0), (2, 2e0, 1e0), (3, 0e0, 0e0), (4, 1e0, 0e0), (5, -1e0, 0e0), (6, -0e0, 1e0));";

#[test]
fn nan_is_above_every_number_and_no_candidate() {
    assert_eq!(passing(ODD_FLOATS, "x >= 2"), 3);
    assert_eq!(passing(ODD_FLOATS, "x < 2"), 3);
    assert_eq!(passing(ODD_FLOATS, "x IN (0, 7, 8, 9, 10)"), 1);
    let mut library = Library::new(ODD_FLOATS);
    let answer = library.answer("SELECT * FROM t WHERE x >= 2 CONSTRAINT count(*) <> 3");
    assert_eq!(
        (answer.stats.candidates, answer.repairs.iter().map(|repair| repair.query.rows).collect()),
        (3.0, vec![4, 5])
    );
    let (_, found) = values(
        ODD_FLOATS,
        "sum(x) > 0 OR max(x) > 0 OR min(x) < 0 OR min(x) FILTER (WHERE id < 4) > 0 OR NOT avg(x) > 0",
    );
    assert_eq!(found, [Value::Undefined, Value::Undefined, Value::Undefined, Value::Integer(1), Value::Undefined]);
}

#[test]
fn sums_of_floats_are_equal_within_a_billionth() {
    assert_eq!(values(NUMBERS, "sum(wide) FILTER (WHERE id IN (2, 3)) = 0.3").0, Status::Satisfied);
    assert_eq!(values(NUMBERS, "sum(wide) FILTER (WHERE id IN (2, 3)) > 0.3").0, Status::Violated);
    assert_eq!(values(NUMBERS, "sum(price) FILTER (WHERE id IN (2, 3)) = 0.3000000000001").0, Status::Violated);
    let cancelling = "CREATE TABLE t (id INT, x DOUBLE); INSERT INTO t VALUES (1, 1e20), (2, 1), (3, -1e20);";
    assert_eq!(values(cancelling, "sum(x) = 1").0, Status::Satisfied);
}

#[test]
fn only_the_constants_of_the_text_change() {
    let mut library = Library::new(
        "CREATE TABLE t (\"größe\" INT, d DATE, w TEXT); INSERT INTO t VALUES (-3, '2024-01-01', 'a'), (4, '2024-03-01', 'b');",
    );
    let mut first = |query: &str, constraint: &str| {
        library.answer(&format!("{query} CONSTRAINT {constraint};")).repairs[0].query.sql.clone()
    };
    let cases = [
        (
            "SELECT 'é😀' FROM t /* CONSTRAINT */ WHERE(größe)>=- -1",
            "SELECT 'é😀' FROM t /* CONSTRAINT */ WHERE(größe)>= -3",
        ),
        (
            "-- why\nSELECT * FROM t WHERE 2-(1)<größe /* strict */",
            "-- why\nSELECT * FROM t WHERE -3<=größe /* strict */",
        ),
        ("SELECT * FROM t WHERE größe BETWEEN(0)AND(9)", "SELECT * FROM t WHERE größe BETWEEN(-3)AND(9)"),
        (
            "SELECT * FROM t WHERE d >= DATE '2024-01-01' + INTERVAL '1' MONTH",
            "SELECT * FROM t WHERE d >= DATE '2024-01-01'",
        ),
        (
            "(SELECT * FROM t WHERE ((w IN ('b' /* keep */, 'z'))))",
            "(SELECT * FROM t WHERE ((w IN ('b' /* keep */, 'z', 'a'))))",
        ),
        ("SELECT * FROM t WHERE w NOT IN ('a', /* keep */ 'z')", "SELECT * FROM t WHERE w NOT IN (/* keep */ 'z')"),
        ("SELECT * FROM t WHERE größe BETWEEN 1 AND größe + 1", "SELECT * FROM t WHERE größe BETWEEN -3 AND größe + 1"),
        (
            "SELECT * FROM t WHERE CASE WHEN w > '' AND größe < 9 THEN größe END >= 0",
            "SELECT * FROM t WHERE CASE WHEN w > '' AND größe < 9 THEN größe END >= -3",
        ),
    ];
    for (query, repaired) in cases {
        assert_eq!(first(query, "count(*) = 2"), repaired);
    }
    assert_eq!(library.answer("SELECT * FROM t CONSTRAINT count(*) = 2").status, Status::Satisfied);
}

#[test]
fn a_value_stays_text_in_a_repair() {
    let mut library = Library::new(
        r"CREATE TABLE t (w TEXT); INSERT INTO t VALUES ('x'' OR ''1''=''1'), (E'two\nlines\\ \u001b[2J'), ('back\'), ('''''');",
    );
    let answer = library.answer("SELECT * FROM t WHERE w = 'none' CONSTRAINT count(*) = 1");
    assert_eq!(answer.repairs.len(), 4);
    for repair in answer.repairs {
        assert!(!repair.query.sql.contains(char::is_control));
        assert_eq!(library.count(&repair.query.sql), 1, "{}", repair.query.sql);
    }
}

#[test]
fn names_match_in_any_case_and_exactly_first() {
    let mut library = Library::new(
        r#"CREATE TABLE "People" ("ID" INT, "Age" INT, age INT); INSERT INTO people (id, "Age", age) VALUES (1, 30, 3), (2, 40, 4);
           CREATE TABLE pets (id INT, "Owner" INT); INSERT INTO PETS VALUES (7, 2);"#,
    );
    assert_eq!(library.rows("SELECT Age, age FROM PEOPLE WHERE id = 1"), json!([[30, 3]]));
    assert_eq!(library.rows("SELECT P.id, pets.ID FROM people p JOIN Pets ON OWNER = p.Id"), json!([[2, 7]]));
    assert_eq!(
        library.rows("WITH people AS (SELECT id + 1 AS id FROM PEOPLE) SELECT max(ID) FROM people"),
        json!([[3]])
    );
    assert_has(&library.error("SELECT AGE FROM people"), &["no column `AGE`"]);
    assert_has(&library.error("SELECT \"id\" FROM people"), &["did you mean `ID`"]);
    assert_eq!(
        library.changes(
            "SELECT * FROM people WHERE Age >= 35 AND id >= 0 CONSTRAINT count(*) = 2 WITH (fixed = [PEOPLE.Id])"
        ),
        ["Age >= 30"]
    );
}

#[test]
fn times_keep_their_precision_and_their_zone() {
    let setup = "CREATE TABLE t AS SELECT column1 AS id,
            arrow_cast(column2, 'Timestamp(Microsecond, None)') AS plain, arrow_cast(column2, 'Timestamp(Second, Some(\"+02:00\"))') AS zoned
        FROM (VALUES (1, '2024-03-01 10:00:00.000001'), (2, '2024-03-01 12:00:00'), (3, '9999-12-31 00:00:00'));";
    assert_eq!(passing(setup, "plain > TIMESTAMP '2024-03-01 10:00:00'"), 3);
    assert_eq!(passing(setup, "plain >= TIMESTAMP '9999-12-31 00:00:00'"), 1);
    assert_eq!(passing(setup, "zoned < '2024-03-01 09:00:00Z'"), 1);
    let mut library = Library::new(setup);
    for column in ["plain", "zoned"] {
        let answer = library.answer(&format!(
            "SELECT * FROM t WHERE {column} <= TIMESTAMP '2020-01-01 00:00:00' CONSTRAINT count(*) > 0"
        ));
        assert_eq!(answer.repairs.iter().map(|repair| library.count(&repair.query.sql)).collect::<Vec<_>>(), [1, 2, 3]);
    }
    let (status, found) = values(setup, "min(plain) > DATE '2024-03-01' AND min(zoned) = '2024-03-01 10:00:00'");
    assert_eq!((status, &found[0]), (Status::Satisfied, &Value::Time("2024-03-01T10:00:00.000001".into())));
}

#[test]
fn a_filter_keeps_an_aggregate_from_rows_that_would_fail_it() {
    let setup = "CREATE TABLE t (id INT, w TEXT); INSERT INTO t VALUES (1, '5'), (2, 'five');";
    assert_eq!(values(setup, "sum(CAST(w AS INT)) FILTER (WHERE id = 1) = 5").0, Status::Satisfied);
}

#[test]
fn sort_keys_may_be_aliases_positions_and_expressions() {
    let mut library =
        Library::new("CREATE TABLE t (id INT, x INT); INSERT INTO t VALUES (1, 5), (2, NULL), (3, 9), (4, 7);");
    for (order, least) in
        [("id", 3), ("1", 3), ("id + 0", 1), ("x NULLS FIRST", 1), ("x DESC NULLS LAST", 3), ("x DESC", 2)]
    {
        let answer = library
            .answer(&format!("SELECT -id AS id FROM t WHERE id >= 0 ORDER BY {order} LIMIT 2 CONSTRAINT min(id) = 0"));
        assert_eq!(answer.original.values, [Value::Integer(least)], "{order}");
    }
    let answer =
        library.answer("SELECT x AS y FROM t WHERE id <= 3 ORDER BY y DESC NULLS LAST LIMIT 2 CONSTRAINT sum(x) >= 16");
    assert_eq!(
        answer.difference(&answer.repairs[0]).map(|query| library.rows(&query)),
        [json!([[4, 7]]), json!([[1, 5]])]
    );
}
