use super::{CLINIC, assert_people, assert_rows};
use crate::support::{Folder, Library};

#[test]
fn simplifying_keeps_nulls_and_failed_casts() {
    assert_people(&[
        ("arm NOT IN ('a', 'w', 'x', 'y') OR arm NOT IN ('b', 'c', 'd', 'e')", &[1, 3, 4]),
        ("NOT (arm IN ('a', 'w', 'x', 'y') AND arm IN ('b', 'c', 'd', 'e'))", &[1, 3, 4]),
        ("NOT (arm ~ '.*')", &[]),
        ("TRY_CAST(age * 2 AS TINYINT) > 0", &[2, 3]),
        ("arm = 'a' AND 'a' = arm", &[1, 4]),
        ("60 < age AND age >= 60", &[1]),
        ("power(age, 0) IS NULL", &[4]),
        ("3 IN (CASE WHEN true THEN id WHEN false THEN 2 END, 0)", &[3]),
        ("id = ceil((SELECT avg(val) * 0.0 + 1.2 FROM labs)::DECIMAL(5, 2)) + floor((SELECT -0.2))", &[1]),
    ]);
}

#[test]
fn a_filter_stays_above_a_grand_total() {
    assert_rows(
        CLINIC,
        &[
            ("SELECT count(*) FROM people HAVING (SELECT max(val) FROM labs) > 10", "[]"),
            ("SELECT count(*) FROM people GROUP BY ROLLUP (arm) HAVING (SELECT max(val) FROM labs) > 10", "[]"),
        ],
    );
}

#[test]
fn each_key_of_a_join_keeps_its_meaning() {
    assert_rows(
        CLINIC,
        &[
            (
                "SELECT count(*) FROM people p JOIN people q ON p.arm IS NOT DISTINCT FROM q.arm JOIN people r ON r.id = p.id",
                "[[6]]",
            ),
            (
                "SELECT count(*) FROM people p JOIN people q ON p.arm IS NOT DISTINCT FROM q.arm WHERE p.age = q.age",
                "[[3]]",
            ),
            ("SELECT count(*) FROM people p JOIN (labs l CROSS JOIN labs m) ON p.id = l.id + m.id", "[[13]]"),
        ],
    );
}

#[test]
fn no_key_is_trusted() {
    let setup = "CREATE TABLE t (id INT PRIMARY KEY, badge INT UNIQUE, site INT);
        INSERT INTO t VALUES (1, 1, 7), (2, NULL, 8), (2, NULL, 9);";
    assert_rows(
        setup,
        &[
            ("SELECT count(*) FROM (SELECT DISTINCT badge FROM t)", "[[2]]"),
            ("SELECT count(*) FROM (SELECT id FROM t GROUP BY id)", "[[2]]"),
            ("SELECT count(*) FROM (SELECT badge FROM t GROUP BY badge, site)", "[[3]]"),
            ("SELECT count(*) OVER (ORDER BY badge) AS n FROM t ORDER BY n", "[[1], [3], [3]]"),
            ("SELECT id, site FROM t WHERE id = 1 GROUP BY id", "[[1, 7]]"),
        ],
    );
}

#[test]
fn two_select_lists_that_read_alike_both_count() {
    assert_rows(
        "",
        &[("SELECT x * 2 AS x FROM (SELECT x * 2 AS x FROM (SELECT value + 1 AS x FROM range(1)))", "[[4]]")],
    );
}

#[test]
fn a_condition_that_no_row_meets_changes_no_row() {
    let mut library = Library::new(CLINIC);
    library.run("DELETE FROM people WHERE 1 = 0");
    library.run("UPDATE people SET age = 0 WHERE id = 1 AND id = 2");
    assert_eq!(library.rows("SELECT sum(age) FROM people")[0][0], 180);
}

#[test]
fn a_prepared_statement_has_the_same_rows() {
    let prepare = "PREPARE p AS SELECT id FROM people WHERE NOT (arm ~ '.*') OR id = $1 LIMIT 5";
    assert_rows(&format!("{CLINIC} {prepare}"), &[("EXECUTE p(3)", "[[3]]")]);
}

#[test]
fn one_extreme_makes_no_scan_skip_the_rows_of_another() {
    let folder = Folder::new();
    let copy = |part: u32| format!("COPY (SELECT value + {part}0 AS x FROM range(5)) TO 'parts/{part}.parquet';");
    let script = (1..=8).map(copy).collect::<String>() + "SELECT min(x), max(x + 1) FROM 'parts'";
    std::fs::create_dir(folder.path("parts")).unwrap();
    assert_eq!(folder.query(&["--threads", "1"], &script).json()["rows"], serde_json::json!([[10, 85]]));
}

#[test]
fn a_change_may_repeat_an_expression() {
    let changes = "UPDATE people SET age = coalesce(age, 0); DELETE FROM people WHERE age + 1 > 55 AND age + 1 < 65;";
    assert_rows(&format!("{CLINIC} {changes}"), &[("SELECT count(age), sum(age) FROM people", "[[3, 120]]")]);
}

#[test]
fn a_deviation_may_be_of_distinct_values() {
    assert_rows(CLINIC, &[("SELECT stddev_pop(DISTINCT id) FROM labs WHERE id < 3", "[[0.5]]")]);
}

#[test]
fn a_filter_on_like_named_columns_of_both_sides_stays_above_their_join() {
    let sql = "SELECT a.id, b.id FROM people a RIGHT JOIN people b ON a.id = b.id + 1 WHERE (a.smoker OR b.smoker) IS NOT TRUE
        AND greatest(a.smoker, b.smoker) IS NOT NULL ORDER BY b.id";
    assert_rows(CLINIC, &[(sql, "[[3, 2], [4, 3], [null, 4]]")]);
}

#[test]
fn nan_and_the_two_zeros_have_their_places_in_groups_and_windows() {
    let setup = "CREATE TABLE t (id INT, g INT, f DOUBLE) AS VALUES
        (1, 1, CAST('NaN' AS DOUBLE)), (2, 1, 1e0), (3, 2, 1e0), (4, 2, CAST('NaN' AS DOUBLE)), (5, 3, 0e0), (6, 3, -1e0 * 0e0);";
    assert_rows(
        setup,
        &[
            ("SELECT isnan(max(f)), min(f) = 1 FROM t WHERE g < 3 GROUP BY g", "[[true, true], [true, true]]"),
            ("SELECT rank() OVER (ORDER BY f), count(*) OVER (PARTITION BY f) FROM t WHERE g = 3", "[[1, 2], [1, 2]]"),
            (
                "SELECT count(DISTINCT f), count(nullif(f, 0)), sum(CASE f WHEN 0 THEN 1 END) FROM t WHERE g = 3",
                "[[1, 0, 2]]",
            ),
            ("SELECT id FROM t WHERE g = 3 ORDER BY f, id", "[[5], [6]]"),
            ("SELECT id FROM t WHERE f IN (0, 7, 8, 9) ORDER BY id", "[[5], [6]]"),
        ],
    );
}

#[test]
fn a_float_that_has_left_a_window_leaves_nothing_behind() {
    let setup = "CREATE TABLE t (id INT, f DOUBLE) AS VALUES
        (1, CAST('NaN' AS DOUBLE)), (2, 1e20), (3, 1e0), (4, 3e0), (5, NULL), (6, NULL), (7, 0e0);";
    for (call, rows) in [
        ("sum(f)", "[[4.0], [3.0], [null], [0.0]]"),
        ("avg(f)", "[[2.0], [3.0], [null], [0.0]]"),
        ("var_pop(f)", "[[1.0], [0.0], [null], [0.0]]"),
        ("sum(f) FILTER (WHERE id <> 4)", "[[1.0], [null], [null], [0.0]]"),
    ] {
        let moving = format!("SELECT id, {call} OVER (ORDER BY id ROWS 1 PRECEDING) AS moving FROM t");
        assert_rows(setup, &[(&format!("SELECT moving FROM ({moving}) WHERE id > 3 ORDER BY id"), rows)]);
    }
}

#[test]
fn a_constant_key_of_a_rollup_is_still_sorted_by() {
    let rolled = "(SELECT k FROM (SELECT 'b' AS k FROM people) GROUP BY ROLLUP (k))";
    for (nulls, rows) in [("FIRST", r#"[[null, 1], ["b", 2]]"#), ("LAST", r#"[["b", 1], [null, 2]]"#)] {
        let sql = format!("SELECT k, row_number() OVER (ORDER BY k NULLS {nulls}) AS n FROM {rolled} ORDER BY n");
        assert_rows(CLINIC, &[(&sql, rows)]);
    }
}

#[test]
fn the_days_between_two_dates_can_be_tested_in_parquet() {
    let copy = "COPY (SELECT value AS id, DATE '2024-01-01' AS a, DATE '2024-01-01' + value::INT AS b FROM range(4)) TO 't.parquet'";
    let run = Folder::new().query(&["-c", copy], "SELECT id FROM 't.parquet' WHERE b - a = 2");
    assert_eq!(run.json()["rows"], serde_json::json!([[2]]));
}
