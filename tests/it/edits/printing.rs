//! An edited query keeps the user's layout.

use super::CLINIC;
use crate::support::Library;

/// The nearest repair, which must return the rows that it claims.
#[track_caller]
fn repaired(library: &mut Library, query: &str, rest: &str) -> String {
    let answer = library.answer(&format!("{query}\nCONSTRAINT {rest}"));
    let nearest = &answer.repairs.first().unwrap_or_else(|| panic!("{query} has no repair")).query;
    assert_eq!(library.count(&nearest.sql), nearest.rows, "{}", nearest.sql);
    nearest.sql.clone()
}

#[test]
fn a_dropped_term_takes_its_and_with_it() {
    let mut library = Library::new(CLINIC);
    for (filter, expected) in [
        ("WHERE site LIKE 'n%' AND id IS NOT NULL", "WHERE id IS NOT NULL"),
        ("WHERE id IS NOT NULL AND site LIKE 'n%' ORDER BY id", "WHERE id IS NOT NULL ORDER BY id"),
        ("WHERE id IS NOT NULL\n  AND site LIKE 'n%'\n  AND id = id", "WHERE id IS NOT NULL\n  AND id = id"),
        ("WHERE id IS NOT NULL AND\n  site LIKE 'n%' AND\n  id = id", "WHERE id IS NOT NULL AND\n  id = id"),
        ("WHERE (site LIKE 'n%' AND (site > 'a')) AND (id = id)", "WHERE ((site > 'a')) AND (id = id)"),
        ("WHERE(site LIKE 'n%')AND id = id", "WHERE id = id"),
        ("WHERE id = id -- always\n  AND site LIKE 'n%' ORDER BY id", "WHERE id = id -- always\n  ORDER BY id"),
        ("WHERE id = id\n  AND site LIKE 'n%' -- north\nORDER BY id", "WHERE id = id\n  -- north\nORDER BY id"),
    ] {
        let sql =
            repaired(&mut library, &format!("SELECT * FROM visits {filter}"), "count(*) = 4 WITH (drop = [site])");
        assert_eq!(sql, format!("SELECT * FROM visits {expected}"));
    }
    let query = "SELECT * FROM visits\nWHERE (site = 'north' AND age >= 65)\nORDER BY id";
    assert_eq!(repaired(&mut library, query, "count(*) = 4 WITH (drop = 'all')"), "SELECT * FROM visits\nORDER BY id");
}

#[test]
fn an_added_term_follows_the_others() {
    let mut library = Library::new(CLINIC);
    for (query, expected) in [
        ("SELECT * FROM visits", "SELECT * FROM visits WHERE \"Sex\" = 'F'"),
        ("select * from visits order by id", "select * from visits where \"Sex\" = 'F' order by id"),
        (
            "SELECT * FROM visits WHERE id = id OR id = 9",
            "SELECT * FROM visits WHERE (id = id OR id = 9) AND \"Sex\" = 'F'",
        ),
        (
            "SELECT * FROM visits\nWHERE id = id -- always",
            "SELECT * FROM visits\nWHERE id = id -- always\n  AND \"Sex\" = 'F'",
        ),
        (
            "SELECT * FROM visits\n where id = id\n   and true\n order by id",
            "SELECT * FROM visits\n where id = id\n   and true\n   and \"Sex\" = 'F'\n order by id",
        ),
    ] {
        assert_eq!(repaired(&mut library, query, "sum(id) = 4 WITH (add = [sex])"), expected);
    }
    let both = "count(*) = 2 AND sum(id) = 4 WITH (add = [sex], drop = [site])";
    assert_eq!(
        repaired(&mut library, "SELECT * FROM visits WHERE (site LIKE 's%')", both),
        "SELECT * FROM visits WHERE \"Sex\" = 'F'"
    );
}

#[test]
fn an_added_column_is_qualified_where_two_tables_have_it() {
    let query = "SELECT age FROM visits V JOIN labs ON V.id = labs.id";
    let sql = repaired(&mut Library::new(CLINIC), query, "max(age) <= 60 WITH (add = [v.id])");
    assert_eq!(sql, format!("{query} WHERE V.id >= 2"));
}

#[test]
fn a_join_becomes_outer_or_wider_in_place() {
    let mut library = Library::new(CLINIC);
    for (join, expected) in [("JOIN labs l ON l.id = v.id", "LEFT JOIN"), ("inner join labs l USING (id)", "left join")]
    {
        let sql =
            repaired(&mut library, &format!("SELECT age FROM visits v {join}"), "count(*) = 4 WITH (outer = [labs])");
        assert!(sql.starts_with(&format!("SELECT age FROM visits v {expected} labs l ")), "{sql}");
    }
    let join = "SELECT age FROM visits v JOIN labs l ON l.id = v.id AND";
    let sql = repaired(&mut library, &format!("{join} l.taken = v.seen"), "count(*) = 3 WITH (widen = {taken: 7})");
    assert_eq!(sql, format!("{join} abs(l.taken - v.seen) <= 3"));
    let sql = repaired(&mut library, &format!("{join} level = age / 10 - 2"), "count(*) = 2 WITH (widen = {level: 4})");
    assert_eq!(sql, format!("{join} abs(level - (age / 10 - 2)) <= 3"));
}

#[test]
fn a_gap_is_taken_in_a_type_that_every_database_can_subtract() {
    let mut library = Library::new(&format!("{CLINIC} CREATE TABLE u (a TINYINT UNSIGNED) AS VALUES (1), (2)"));
    let sql = repaired(&mut library, "SELECT x.a FROM u x JOIN u y ON x.a=y.a", "count(*) = 4 WITH (widen = {a: 1})");
    assert!(sql.ends_with("ON abs(CAST(x.a AS BIGINT) - CAST(y.a AS BIGINT)) <= 1"), "{sql}");
    let query = "SELECT age FROM visits JOIN labs ON seen + INTERVAL '1' DAY = taken";
    let sql = repaired(&mut library, query, "count(*) = 1 WITH (widen = {taken: 1})");
    assert!(sql.ends_with("ON abs(CAST(seen + INTERVAL '1' DAY AS DATE) - taken) <= 1"), "{sql}");
}

#[test]
fn a_join_may_be_named_by_its_table_and_by_its_alias() {
    let sql = "SELECT age FROM visits JOIN labs l USING (id) CONSTRAINT count(*) = 4 WITH (outer = [l, labs], weights = {labs: 2})";
    assert_eq!(
        Library::new(CLINIC).answer(sql).repairs.iter().map(|repair| repair.distance).collect::<Vec<_>>(),
        [2.0]
    );
}

#[test]
fn a_name_in_a_dropped_term_goes_with_it() {
    let mut library = Library::new(CLINIC);
    let answer = library.answer(
        "SELECT * FROM visits WHERE age >= $tens * 10 CONSTRAINT count(*) = 4
         WITH (drop = [age], vary = {tens: {value: 7, among: [5, 6]}})",
    );
    let printed: Vec<&str> = answer.repairs.iter().map(|repair| &repair.query.sql[..]).collect();
    assert_eq!(printed, ["SELECT * FROM visits"]);
}

#[test]
fn an_added_column_is_quoted_only_if_some_database_needs_it() {
    for (name, expected) in
        [("years", "years"), ("user", "\"user\""), ("Age", "\"Age\""), ("1st", "\"1st\""), ("a b", "\"a b\"")]
    {
        let mut library = Library::new(&format!("CREATE TABLE t (\"{name}\" INT) AS VALUES (1), (2)"));
        let sql = repaired(&mut library, "SELECT * FROM t", "count(*) = 1 WITH (add = 'all', max_distance = 9)");
        assert_eq!(sql, format!("SELECT * FROM t WHERE {expected} <= 1"));
    }
}
