use super::{CLINIC, assert_people, assert_refused, assert_rows};
use crate::support::Library;

#[test]
fn a_count_of_no_rows_is_0_only_where_sql_gives_it_a_row() {
    assert_people(&[
        ("(SELECT count(*) FROM labs l WHERE l.id = p.id) = 0", &[4]),
        ("0 IN (SELECT count(*) FROM labs l WHERE l.id = p.id)", &[4]),
        ("(SELECT count(*) FROM labs l WHERE l.id = p.id GROUP BY l.id) IS NULL", &[4]),
        ("(SELECT count(*) FROM labs l WHERE l.id = p.id HAVING count(*) < 2) IS NULL", &[1]),
        ("EXISTS (SELECT max(val) FROM labs l WHERE l.id = p.id)", &[1, 2, 3, 4]),
        ("EXISTS (SELECT 1 FROM labs l WHERE l.id = p.id GROUP BY ROLLUP (l.day))", &[1, 2, 3, 4]),
        ("(SELECT count(*) FROM (SELECT 1 FROM labs l WHERE l.id = p.id GROUP BY CUBE (l.day))) = 1", &[4]),
    ]);
}

#[test]
fn a_reference_may_stand_anywhere_in_a_subquery() {
    assert_people(&[
        ("(SELECT val FROM labs l WHERE l.id = p.id ORDER BY day DESC LIMIT 1) >= 7", &[2]),
        ("(SELECT count(*) FROM labs l WHERE l.day < p.age - 52) = 3", &[2]),
        ("(SELECT count(*) FROM labs l WHERE l.day < p.age OR p.age IS NULL) = 5", &[1, 4]),
        ("EXISTS (SELECT 1 FROM labs l WHERE l.id = p.id OFFSET 1)", &[1]),
        (
            "NOT EXISTS (SELECT 1 FROM (VALUES (5), (9)) d (due) LEFT JOIN labs l ON day = due AND l.id = p.id WHERE val IS NULL)",
            &[1],
        ),
        (
            "EXISTS (SELECT 1 FROM labs l WHERE EXISTS (SELECT 1 FROM labs m WHERE m.id = p.id AND m.day > l.day + 10))",
            &[3],
        ),
        ("9 IN (SELECT val FROM labs l WHERE l.id = p.id UNION SELECT p.id * 3)", &[2, 3]),
        ("2 IN (SELECT rank() OVER (ORDER BY day) FROM labs l WHERE l.id = p.id)", &[1]),
        ("(SELECT max(v) FROM (VALUES (p.id * 20), (p.age)) t (v)) = 60", &[2, 3]),
        ("EXISTS (SELECT l.id FROM labs l EXCEPT SELECT m.id FROM labs m WHERE m.id <> p.id)", &[1, 2, 3]),
    ]);
}

#[test]
fn in_any_and_all_are_null_where_sql_says() {
    assert_people(&[
        ("7 NOT IN (SELECT val FROM labs)", &[]),
        ("(id, 9) IN (SELECT id, val FROM labs)", &[2]),
        ("(id, 9) NOT IN (SELECT id, val FROM labs)", &[1, 4]),
        ("age NOT IN (SELECT day FROM labs)", &[1, 3]),
        ("age NOT IN (SELECT val FROM labs l WHERE l.id = p.id)", &[1, 2, 4]),
        ("(age > ALL (SELECT val FROM labs l WHERE l.id = p.id)) IS NULL", &[3]),
        ("(age < ANY (SELECT day FROM labs)) IS NULL", &[4]),
    ]);
}

#[test]
fn a_subquery_may_stand_in_any_clause() {
    let seen = "EXISTS (SELECT 1 FROM labs l WHERE l.id = p.id)";
    assert_rows(
        CLINIC,
        &[
            (&format!("SELECT {seen} AS seen FROM people p ORDER BY id"), "[[true], [true], [true], [false]]"),
            (
                &format!("SELECT {seen}, EXISTS (SELECT 1 FROM labs WHERE id = 0) FROM people p WHERE id = 1"),
                "[[true, false]]",
            ),
            (
                &format!(
                    "SELECT count_if({seen}), count_if(EXISTS (SELECT 1 FROM labs WHERE val = p.id)) FROM people p"
                ),
                "[[3, 2]]",
            ),
            (&format!("SELECT count(*) FILTER (WHERE {seen}) FROM people p"), "[[3]]"),
            ("SELECT age FROM people p ORDER BY (SELECT sum(day) FROM labs l WHERE l.id = p.id) LIMIT 1", "[[60]]"),
            (
                "SELECT p.id, day FROM people p LEFT JOIN labs l ON l.id = p.id
                AND day = (SELECT max(day) FROM labs m WHERE m.id = p.id AND m.val <= l.val) ORDER BY 1",
                "[[1, 9], [2, 4], [3, null], [4, null]]",
            ),
            (
                "SELECT p.id, day FROM people p, LATERAL (SELECT day FROM labs l WHERE l.id = p.id ORDER BY day LIMIT 1) s ORDER BY 1",
                "[[1, 5], [2, 4], [3, 60]]",
            ),
            ("SELECT (SELECT 1 FROM labs WHERE id = 0) IS NULL, (SELECT 2 FROM labs WHERE id = 0)", "[[true, null]]"),
        ],
    );
}

#[test]
fn a_view_may_have_any_subquery_and_follows_its_tables() {
    let view = "CREATE VIEW latest AS SELECT id, (SELECT val FROM labs l WHERE l.id = p.id ORDER BY day DESC LIMIT 1) AS val FROM people p";
    let mut library = Library::new(&format!("{CLINIC} {view}"));
    assert_eq!(library.rows("SELECT sum(val) FROM latest")[0][0], 12);
    library.run("INSERT INTO labs VALUES (4, 1, 100)");
    assert_eq!(library.rows("SELECT sum(val) FROM latest")[0][0], 112);
    assert_eq!(
        library.changes("SELECT * FROM latest WHERE val >= 100 CONSTRAINT count(*) >= 2 WITH (k = 1)"),
        ["val >= 9"]
    );
}

#[test]
fn an_outer_query_that_differs_from_run_to_run_is_run_once() {
    let sql = "SELECT count(*) FROM (SELECT random() AS r FROM range(50)) o WHERE (SELECT count(*) FROM labs WHERE day > o.r) = 5";
    assert_rows(CLINIC, &[(sql, "[[50]]")]);
}

#[test]
fn a_recursive_query_may_look_a_value_up() {
    let sql = "WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT (SELECT max(day) FROM labs l WHERE l.id = r.n) + 0 FROM r WHERE n < 9)
        SELECT n FROM r ORDER BY n";
    assert_rows(CLINIC, &[(sql, "[[1], [9]]")]);
}

#[test]
fn a_subquery_does_not_fail_for_a_value_that_no_outer_row_has() {
    let sql = "SELECT (SELECT sum(10 / (day - 1)) FROM labs WHERE labs.id = p.id) FROM people p WHERE id = 2";
    assert_rows(CLINIC, &[(sql, "[[3]]")]);
}

#[test]
fn a_subquery_may_sort_by_an_outer_float() {
    let sql = "SELECT (SELECT p.f FROM labs WHERE labs.id = p.id ORDER BY 1 LIMIT 1 OFFSET 1) IS NULL
        FROM (SELECT id, age / 1e1 AS f FROM people) p WHERE id < 3 ORDER BY id";
    assert_rows(CLINIC, &[(sql, "[[false], [true]]")]);
}

#[test]
fn an_array_may_hold_an_outer_column() {
    assert_rows(
        CLINIC,
        &[("SELECT (SELECT array_max(ARRAY[p.age, 65])) FROM people p WHERE id < 3 ORDER BY id", "[[70], [65]]")],
    );
}

#[test]
fn several_rows_for_one_value_are_an_error_only_for_a_row_that_asks() {
    assert_people(&[("id > 1 AND (SELECT val FROM labs l WHERE l.id = p.id) = 9", &[2])]);
    assert_refused(&[
        ("SELECT (SELECT val FROM labs l WHERE l.id = p.id) FROM people p", "more than one row"),
        ("SELECT (SELECT val FROM labs) FROM people", "more than one row"),
        ("SELECT (SELECT max(p.age) FROM labs) FROM people p", "an aggregate of an outer query's columns"),
    ]);
}

#[test]
fn all_turns_a_direction_round() {
    let sql = "SELECT * FROM people WHERE id <> ALL (SELECT id FROM labs WHERE day >= 4) CONSTRAINT count(*) >= 2
        WITH (free = [day], direction = 'relax', k = 1)";
    assert_eq!(Library::new(CLINIC).changes(sql), ["day >= 5"]);
}
