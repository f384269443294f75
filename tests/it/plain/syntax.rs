use super::{CLINIC, assert_people, assert_refused, assert_rows};
use crate::support::{Folder, Library, assert_has};

#[test]
fn is_distinct_from_binds_tighter_than_and_or_and_not() {
    assert_people(&[
        ("smoker IS DISTINCT FROM true AND age >= 55", &[2]),
        ("age < 65 AND NOT arm IS NOT DISTINCT FROM 'c' OR id = 4", &[2, 4]),
        ("age IS DISTINCT FROM 50 + 10 AND id < 4", &[1, 3]),
    ]);
    let sql =
        "SELECT * FROM people WHERE smoker IS DISTINCT FROM true AND age >= 55 CONSTRAINT count(*) >= 2 WITH (k = 1)";
    assert_eq!(Library::new(CLINIC).changes(sql), ["age >= 50"]);
}

#[test]
fn a_caret_is_an_error_beside_a_fraction_and_gets_a_note_between_integers() {
    assert_refused(&[
        ("SELECT 95.0 / age ^ 2 FROM people", "power(x, 2)"),
        ("SELECT age ^ 0.5 FROM people", "power(x, 2)"),
    ]);
    let run = Folder::new().query(&[], "SELECT 3 ^ 2");
    assert_has(&run.stderr, &["exclusive or", "power(3, 2)"]);
}

#[test]
fn the_key_of_using_is_that_of_whichever_side_has_the_row() {
    assert_rows(
        CLINIC,
        &[
            ("SELECT id FROM people FULL JOIN labs USING (id) WHERE id > 3 ORDER BY id", "[[4], [9]]"),
            ("SELECT * FROM people RIGHT JOIN labs USING (id) WHERE id = 9", "[[9, null, null, null, 1, 1]]"),
            (
                "SELECT * EXCLUDE (arm, day) FROM people z NATURAL LEFT JOIN labs a WHERE id = 4",
                "[[4, null, false, null]]",
            ),
            (
                "SELECT id, count(*) FROM people FULL JOIN labs USING (id) GROUP BY id HAVING id > 3 ORDER BY -id",
                "[[9, 1], [4, 1]]",
            ),
            ("SELECT id, p.id AS ours FROM people p FULL JOIN labs USING (id) WHERE day = 1", "[[9, null]]"),
            ("SELECT count(*) FROM people FULL JOIN labs USING (id) JOIN (SELECT 9 AS id) USING (id)", "[[1]]"),
            ("SELECT max(j.id) FROM (people FULL JOIN labs USING (id)) AS j", "[[9]]"),
            ("WITH labs AS (SELECT id, 1 AS n FROM labs) SELECT max(id) FROM people NATURAL FULL JOIN labs", "[[9]]"),
            (
                "SELECT day FROM people FULL JOIN labs USING (id) WHERE EXISTS (SELECT 1 FROM range(10) WHERE value = id AND value > 5)",
                "[[1]]",
            ),
        ],
    );
    assert_refused(&[("SELECT * FROM people JOIN labs USING (age)", "has no column `age`")]);
    let sql = "SELECT * FROM people FULL JOIN labs USING (id) WHERE id <= 4 CONSTRAINT count(id) >= 6 WITH (k = 1)";
    assert_eq!(Library::new(CLINIC).changes(sql), ["id <= 9"]);
}

#[test]
fn the_key_of_using_may_stand_beside_the_columns_that_it_merges() {
    let both = "people p FULL JOIN labs l USING (id)";
    assert_rows(
        CLINIC,
        &[
            (&format!("SELECT id, p.id, l.id FROM {both} WHERE id > 3 ORDER BY id"), "[[4, 4, null], [9, null, 9]]"),
            (
                &format!("SELECT * EXCLUDE (age, arm, smoker, val) FROM {both} WHERE id > 3 ORDER BY l.id"),
                "[[9, 1], [4, null]]",
            ),
            (&format!("SELECT DISTINCT id FROM {both} ORDER BY id DESC LIMIT 2"), "[[9], [4]]"),
            (
                &format!("SELECT DISTINCT * EXCLUDE (age, arm, smoker, val) FROM {both} ORDER BY id DESC LIMIT 1"),
                "[[9, 1]]",
            ),
            (
                "SELECT *, l.id FROM people RIGHT JOIN labs l USING (id) WHERE day = 1",
                "[[9, null, null, null, 1, 1, 9]]",
            ),
            ("SELECT count(*) FROM people JOIN labs USING (id, id)", "[[4]]"),
        ],
    );
    assert_refused(&[
        (&format!("SELECT * EXCLUDE (p.age) FROM {both}"), "without its table"),
        (&format!("SELECT * EXCLUDE (nope) FROM {both}"), "no column `nope`"),
    ]);
}

#[test]
fn a_natural_join_finds_the_names_that_the_syntax_does_not_tell() {
    let counted = |table: &str| format!("(SELECT id, count(*) FROM {table} GROUP BY id)");
    assert_rows(
        CLINIC,
        &[
            (
                &format!("SELECT * FROM {} NATURAL JOIN {} ORDER BY id", counted("people"), counted("labs")),
                "[[2, 1], [3, 1]]",
            ),
            (
                "WITH oldest AS (SELECT id, max(age) FROM people GROUP BY id)
                 SELECT * FROM oldest NATURAL JOIN (SELECT id, max(day) FROM labs GROUP BY id) WHERE id = 1",
                "[[1, 70, 9]]",
            ),
        ],
    );
}

#[test]
fn add_may_test_the_key_of_a_full_join() {
    let sql =
        "SELECT * FROM people FULL JOIN labs USING (id) CONSTRAINT min(id) >= 4 AND count(*) >= 2 WITH (add = [id])";
    assert_eq!(Library::new(CLINIC).changes(sql), ["id >= 4"]);
}

#[test]
fn within_a_sort_key_a_name_is_a_column_of_from() {
    assert_rows(
        CLINIC,
        &[
            ("SELECT * REPLACE (-day AS day) FROM labs ORDER BY day + 0 LIMIT 1", "[[9, -1, 1]]"),
            ("SELECT id, 100 - age AS age FROM people ORDER BY age * 2 LIMIT 1", "[[3, 50]]"),
            ("SELECT id, 100 - age AS age FROM people ORDER BY age LIMIT 1", "[[1, 30]]"),
            ("SELECT id, sum(day) AS day FROM labs GROUP BY id ORDER BY -day LIMIT 1", "[[3, 60]]"),
            (
                "SELECT a AS b, b AS a FROM (SELECT id + 0 AS a, age + 0 AS b FROM people) ORDER BY a LIMIT 1",
                "[[3, 50]]",
            ),
            ("SELECT id FROM (SELECT * FROM labs ORDER BY day DESC) LIMIT 1", "[[3]]"),
        ],
    );
}

#[test]
fn from_by_itself_has_every_column() {
    assert_rows(CLINIC, &[("FROM (SELECT * FROM labs WHERE id = 9)", "[[9, 1, 1]]")]);
}

#[test]
fn a_window_may_build_on_a_named_one() {
    assert_rows(
        CLINIC,
        &[
            (
                "SELECT sum(day) OVER (w ORDER BY day) AS s FROM labs WHERE id < 3 WINDOW w AS (PARTITION BY id) ORDER BY s",
                "[[4], [5], [14]]",
            ),
            (
                "SELECT day FROM labs WINDOW v AS (PARTITION BY id), w AS (v ORDER BY day) QUALIFY rank() OVER w = 2",
                "[[9]]",
            ),
        ],
    );
}

#[test]
fn arrays_and_patterns_are_compared_as_in_sql() {
    assert_people(&[
        ("(id > ANY (ARRAY[2, NULL])) IS NULL", &[1, 2]),
        ("(id > ANY (make_array(2, NULL))) IS NULL", &[1, 2]),
        ("(id = ANY (ARRAY[age, 1])) IS NULL", &[4]),
        ("arm || 'b' SIMILAR TO 'a|c.'", &[3]),
    ]);
}

#[test]
fn a_clause_that_would_be_ignored_is_refused() {
    assert_refused(&[
        ("SELECT * FROM people TABLESAMPLE (2 ROWS)", "TABLESAMPLE is not supported"),
        ("SELECT * FROM people PREWHERE id = 1", "PREWHERE"),
        ("SELECT arm FROM people GROUP BY arm WITH ROLLUP", "GROUP BY ROLLUP (...)"),
        ("SELECT * ILIKE 'a%' FROM people", "ILIKE"),
        ("SELECT * FROM range(3) WITH ORDINALITY", "ORDINALITY"),
        ("SELECT abs(age) FILTER (WHERE smoker) FROM people", "no aggregate"),
        ("WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 9 LIMIT 2) FROM r", "LIMIT"),
        ("SELECT 'abc' SIMILAR TO 'a%'", "write .*"),
        ("DELETE FROM people WHERE id IN (SELECT id FROM labs)", "UPDATE or DELETE"),
    ]);
}

#[test]
fn a_sort_key_that_is_an_item_sorts_by_that_item() {
    assert_rows(
        CLINIC,
        &[
            ("SELECT -age AS age FROM people GROUP BY -age ORDER BY -age LIMIT 1", "[[-70]]"),
            ("SELECT DISTINCT -age AS age FROM people ORDER BY -age + 1 LIMIT 1", "[[-70]]"),
            ("SELECT id, sum(day) AS day FROM labs GROUP BY id ORDER BY sum(day) DESC LIMIT 1", "[[3, 60]]"),
            ("SELECT arm AS own, upper(arm) AS arm FROM people GROUP BY 1 ORDER BY 1 LIMIT 1", r#"[["a", "A"]]"#),
        ],
    );
}

#[test]
fn a_natural_join_never_misses_a_shared_column() {
    let setup = format!("{CLINIC} CREATE SCHEMA s; CREATE TABLE s.people AS SELECT 1 AS id;");
    assert_rows(&setup, &[("SELECT count(*) FROM s.people n, people o NATURAL JOIN (SELECT 'a' AS arm) z", "[[2]]")]);
    assert_refused(&[(
        "SELECT * FROM (SELECT -id FROM people) p NATURAL JOIN (SELECT -id FROM labs) q",
        "name each with AS",
    )]);
}
