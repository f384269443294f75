//! Which constants `free` reaches, what they may become, and how they are written.

use super::TABLES;
use crate::support::{Library, assert_has};

#[track_caller]
fn nearest(sql: &str) -> String {
    Library::new(TABLES).answer(sql).repairs.remove(0).query.sql
}

#[test]
fn free_reaches_only_what_it_names() {
    let query = "SELECT * FROM people WHERE age >= 65 OR seen >= DATE '2024-03-25' CONSTRAINT count(*) >= 3";
    let mut library = Library::new(TABLES);
    assert_eq!(library.changes(&format!("{query} WITH (k = 1, free = [age])")), ["age >= 60"]);
    assert_eq!(library.changes(&format!("{query} WITH (k = 1, free = [people.SEEN])")), ["seen >= DATE '2024-03-20'"]);
    assert_eq!(
        library.changes(&format!("{query} WITH (k = 1, free = 'all', fixed = ['AGE>=65'])")),
        ["seen >= DATE '2024-03-20'"]
    );
    assert_has(&library.error(&format!("{query} WITH (free = [sex])")), &["free names `sex`", "age and seen"]);
}

#[test]
fn an_entry_may_be_a_predicate_or_one_end_of_a_between() {
    let mut library = Library::new(TABLES);
    let query = "SELECT * FROM people WHERE age BETWEEN 50 AND 60 CONSTRAINT count(*) >= 3";
    assert_eq!(library.changes(&format!("{query} WITH (k = 1)")), ["age BETWEEN 50 AND 70"]);
    assert_eq!(library.changes(&format!("{query} WITH (k = 1, fixed = ['age <= 60'])")), ["age BETWEEN 40 AND 60"]);
    assert_eq!(
        library.changes(&format!("{query} WITH (k = 1, weights = {{'age <= 60': 2}})")),
        ["age BETWEEN 40 AND 60"]
    );
    let stepped = "SELECT * FROM people WHERE age * 2 >= 130 CONSTRAINT count(*) >= 2 WITH (k = 1, step = {'age * 2 >= 130': 25})";
    assert_eq!(library.changes(stepped), ["age * 2 >= 100"]);
    assert_has(&library.error(&format!("{query} WITH (fixed = ['age <= 61'])")), &["'age <= 61'", "reads so"]);
}

#[test]
fn not_between_and_arrays_keep_their_form() {
    assert_eq!(
        nearest(
            "SELECT * FROM people WHERE age NOT BETWEEN 45 AND 75 CONSTRAINT count(*) >= 2 WITH (free = 'all', direction = 'relax')"
        ),
        "SELECT * FROM people WHERE age NOT BETWEEN 45 AND 60"
    );
    assert_eq!(
        nearest("SELECT * FROM people WHERE site = ANY (ARRAY['east']) CONSTRAINT count(*) >= 3 WITH (free = [site])"),
        "SELECT * FROM people WHERE site = ANY (ARRAY['east', 'north'])"
    );
}

#[test]
fn a_case_that_group_by_repeats_changes_in_both_places() {
    let band = |age: u8| format!("CASE WHEN age >= {age} THEN 'old' ELSE 'young' END");
    let query = |age| format!("SELECT {} AS band, count(*) AS n FROM people GROUP BY {}", band(age), band(age));
    assert_eq!(nearest(&format!("{} CONSTRAINT min(n) >= 2 WITH (free = [age])", query(65))), query(60));
}

#[test]
fn a_subject_may_refer_to_the_outer_query() {
    let query = |days: u8| {
        format!(
            "SELECT * FROM people p WHERE EXISTS (SELECT 1 FROM labs l WHERE l.person = p.id AND l.level - p.age >= -{days})"
        )
    };
    // The differences are -62.5, -60.9, -41.8 and -53.9.
    let repaired = nearest(&format!("{} CONSTRAINT count(*) >= 2 WITH (free = [level])", query(45)));
    assert_eq!(repaired, query(45).replace("-45", "-53.9"));
}

#[test]
fn a_sum_of_floats_in_having_is_judged_as_the_printed_query_runs() {
    let mut library =
        Library::new("CREATE TABLE pay (who INT, amount DOUBLE) AS VALUES (1, 0.1), (1, 0.2), (2, 0.3), (3, 0.25)");
    let answer = library.answer(
        "SELECT who FROM pay GROUP BY who HAVING sum(amount) >= 1 CONSTRAINT count(*) >= 1 WITH (free = 'all')",
    );
    let found: Vec<_> = answer.repairs.iter().map(|repair| (&repair.changes[0].to[..], repair.query.rows)).collect();
    assert_eq!(
        found,
        [("sum(amount) >= 0.30000000000000004", 1), ("sum(amount) >= 0.3", 2), ("sum(amount) >= 0.25", 3)]
    );
}

#[test]
fn a_union_has_the_type_of_all_its_branches() {
    let json = Library::new(TABLES).json(
        "SELECT age FROM people WHERE id = 1 UNION SELECT level FROM labs WHERE person = 2 CONSTRAINT sum(age) > 0",
    );
    assert_eq!(json["original"]["values"][0], 78.2);
}

#[test]
fn the_result_is_judged_where_the_rows_cannot_be() {
    let mut library = Library::new(TABLES);
    for (sql, judged) in [
        ("SELECT site FROM people WHERE age >= 50 CONSTRAINT count(*) >= 1", "rows"),
        ("SELECT DISTINCT site FROM people WHERE age >= 50 CONSTRAINT count(*) >= 1", "result"),
        ("SELECT age * 2 AS twice FROM people WHERE age >= 50 CONSTRAINT max(twice) >= 1", "result"),
        ("SELECT site FROM people GROUP BY site HAVING count(*) >= 2 CONSTRAINT count(*) >= 1", "rows"),
        (
            "SELECT site FROM people GROUP BY site HAVING count(*) >= 2 CONSTRAINT count(*) >= 1 WITH (free = 'all')",
            "result",
        ),
        ("SELECT id FROM people ORDER BY rank() OVER (ORDER BY age) LIMIT 2 CONSTRAINT count(*) >= 1", "result"),
    ] {
        assert_eq!(library.json(sql)["judged"], judged, "{sql}");
    }
    assert_has(&library.error("SELECT DISTINCT site FROM people LIMIT 1 CONSTRAINT count(*) >= 1"), &["no ORDER BY"]);
    assert_has(
        &library.error("SELECT * FROM people ORDER BY site LIMIT 1 OFFSET 1 CONSTRAINT count(*) >= 1"),
        &["ties", "such as id"],
    );
    assert_has(
        &library
            .error("SELECT DISTINCT site FROM people WHERE age > 1 CONSTRAINT count(*) > 9 WITH (algorithm = 'rp')"),
        &["'rp'", "'auto'"],
    );
}

#[test]
fn a_subquery_of_the_constraint_reads_the_candidates_cte() {
    let mut library = Library::new(TABLES);
    for (rule, is_slow) in [
        ("count(*) FROM old) >= 3", false),
        ("sum(age) FROM old WHERE id > 1) > 100", false),
        ("min(age) FROM old) < 55", true),
    ] {
        let json = library.json(&format!(
            "WITH old AS (SELECT * FROM people WHERE age >= 65) SELECT * FROM old WHERE sex = 'F'
            CONSTRAINT count(*) = 2 AND (SELECT {rule} WITH (k = 1, free = [age], fixed = [sex])"
        ));
        assert_eq!(json["repairs"][0]["changes"][0]["to"], "age >= 50", "{rule}");
        assert_eq!(json["stats"]["rerun"].is_array(), is_slow, "{rule}");
    }
}

#[test]
fn plain_queries_have_the_rows_that_sql_gives_them() {
    let mut library = Library::new(TABLES);
    for (query, rows) in [
        ("SELECT * FROM people WHERE id = 1 OR age NOT IN (SELECT level FROM labs)", 1),
        ("SELECT * FROM people WHERE id = 1 OR age NOT IN (SELECT level FROM labs WHERE level > 0)", 4),
        ("SELECT * FROM people WHERE id = 1 OR age NOT IN (SELECT level FROM labs WHERE level > 99)", 5),
        ("SELECT * FROM people WHERE NOT (id > 1 AND age IN (SELECT level FROM labs))", 1),
        ("SELECT * FROM people WHERE id NOT IN (SELECT level FROM labs WHERE person = id)", 4),
        ("SELECT * FROM people WHERE EXISTS (SELECT count(*) FROM labs WHERE person = id HAVING count(*) < 2)", 4),
        ("SELECT * FROM people WHERE NOT EXISTS (SELECT max(level) FROM labs WHERE person = id)", 0),
        ("SELECT sex FROM people INTERSECT ALL SELECT sex FROM people WHERE id <= 3", 3),
        ("SELECT sex FROM people EXCEPT ALL SELECT sex FROM people WHERE id <= 3", 2),
    ] {
        assert_eq!(library.count(query), rows, "{query}");
    }
}

#[test]
fn a_count_in_a_subquery_is_searched_the_fast_way() {
    let sql = "SELECT * FROM people WHERE (SELECT count(*) FROM labs WHERE person = id AND level > 8) < 1
        CONSTRAINT count(*) >= 4 WITH (k = 1, free = [level])";
    let json = Library::new(TABLES).json(sql);
    assert_eq!(json["repairs"][0]["changes"][0]["to"], "level > 8.2");
    assert!(json["stats"]["rerun"].is_null());
}
