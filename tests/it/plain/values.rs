use super::{CLINIC, assert_refused, assert_rows};

#[test]
fn nan_of_either_sign_is_one_value_above_every_number() {
    let setup = "CREATE TABLE t (id INT, bad DOUBLE, n DOUBLE) AS VALUES (1, 0, 0), (2, 1, 4), (3, 3, 4);";
    assert_rows(
        setup,
        &[
            ("SELECT count(*) FROM (SELECT bad / n FROM t UNION SELECT CAST('NaN' AS DOUBLE))", "[[3]]"),
            ("SELECT id FROM t JOIN (SELECT CAST('NaN' AS DOUBLE) AS odd) ON bad / n = odd", "[[1]]"),
            ("SELECT id FROM t ORDER BY bad / n", "[[2], [3], [1]]"),
            ("SELECT min(bad / n), isnan(max(bad / n)), arg_min(id, bad / n) FROM t", "[[0.25, true, 2]]"),
            ("SELECT rank() OVER (ORDER BY bad / n), least(bad / n, 1) FROM t ORDER BY id LIMIT 1", "[[3, 1.0]]"),
        ],
    );
}

#[test]
fn intervals_are_in_the_order_of_their_lengths() {
    let setup =
        "CREATE TABLE t AS FROM (VALUES (1, INTERVAL '1 month'), (2, INTERVAL '45 days'), (3, NULL)) v (id, w);";
    assert_rows(
        setup,
        &[
            ("SELECT id FROM t ORDER BY w", "[[1], [2], [3]]"),
            ("SELECT max(w) = INTERVAL '45 days', min(w) = INTERVAL '1 month' FROM t", "[[true, true]]"),
            ("SELECT id FROM t WHERE w > ALL (SELECT INTERVAL '40 days')", "[[2]]"),
        ],
    );
}

#[test]
fn a_case_has_the_type_of_all_its_results() {
    assert_rows(CLINIC, &[("SELECT CASE WHEN id = 1 THEN 1 ELSE 2.5e0 END + 1 FROM people WHERE id = 2", "[[3.5]]")]);
}

#[test]
fn a_decimal_may_be_rounded_up_to_another_digit() {
    assert_rows("", &[("SELECT CAST(ceil(9.5) AS INT), CAST(floor(-0.5) AS INT)", "[[10, -1]]")]);
}

#[test]
fn a_duration_has_its_fields_however_long_it_is() {
    let setup = "CREATE TABLE t (a TIMESTAMP, b TIMESTAMP) AS VALUES ('1850-03-01', '2150-03-01 02:03:04');";
    assert_rows(
        setup,
        &[
            ("SELECT epoch(b - a), extract(day FROM b - a), hour(b - a) FROM t", "[[9467114584.0, 109573, 2]]"),
            ("SELECT b - a > INTERVAL '300 years', b - a > INTERVAL '310 years' FROM t", "[[true, false]]"),
            (
                "SELECT extract(hour FROM w), extract(minute FROM w) FROM (SELECT b - DATE '2150-01-01' AS w FROM t)",
                "[[2, 3]]",
            ),
        ],
    );
}

#[test]
fn a_wall_time_that_a_clock_change_skips_or_repeats_is_read_as_in_postgresql() {
    let setup =
        "CREATE TABLE t (id INT, wall TIMESTAMP) AS VALUES (1, '2024-03-10 02:30:00'), (2, '2024-11-03 01:30:00');
        CREATE VIEW eve AS SELECT id, (wall - INTERVAL '1 day') AT TIME ZONE 'America/New_York' AS at FROM t;";
    let instants = "[[1710055800.0], [1730615400.0]]";
    assert_rows(
        setup,
        &[
            ("SELECT epoch(wall AT TIME ZONE 'America/New_York') FROM t ORDER BY id", instants),
            ("SELECT epoch(at + INTERVAL '1 day') FROM eve ORDER BY id", instants),
            ("SELECT epoch(at + INTERVAL '24 hours') - epoch(at) FROM eve ORDER BY id", "[[86400.0], [86400.0]]"),
        ],
    );
}

#[test]
fn the_length_of_a_list_is_its_number_of_values() {
    assert_rows("", &[("SELECT len(string_split('a,b,c', ',')), length([]), len('abc,')", "[[3, 0, 4]]")]);
}

#[test]
fn a_pattern_is_not_taken_for_two_shorter_ones() {
    assert_refused(&[("SELECT to_char(DATE '2024-03-15', 'IYYY-IDDD')", "IDDD")]);
}
