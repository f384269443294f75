//! The aggregates that are more than sums, and measures over several columns.

use serde_json::{Value, json};

use super::TABLES;
use crate::support::{Library, assert_has};

#[track_caller]
fn value(filter: &str, subject: &str) -> Value {
    Library::checking(TABLES).json(&format!("SELECT * FROM people WHERE {filter} CONSTRAINT {subject} = {subject}"))["original"]["values"][0].take()
}

#[test]
fn they_have_the_values_that_other_databases_give() {
    for (subject, expected) in [
        ("count(DISTINCT site)", json!(3)),
        ("count(DISTINCT age) FILTER (WHERE sex = 'F')", json!(2)),
        ("median(age)", json!(55)),
        ("median(seen)", json!("2024-03-15")),
        ("quantile_cont(age, 0.1)", json!(43)),
        ("stddev(age) FILTER (WHERE id < 4)", json!(10)),
        ("stddev(age) FILTER (WHERE id = 1)", Value::Null),
        ("median(age) FILTER (WHERE id = 5)", Value::Null),
        ("group_min(count(*), site)", json!(1)),
        ("group_max(median(age), sex)", json!(65)),
        ("group_min(count(DISTINCT sex), site)", json!(1)),
        ("group_min(avg(age), site)", json!(50)),
    ] {
        assert_eq!(value("id >= 1", subject), expected, "{subject}");
    }
}

#[test]
fn a_group_of_the_pool_with_no_rows_counts_zero() {
    assert_eq!(value("id <= 4", "group_min(count(*), site)"), 0);
    assert_eq!(value("id <= 4 AND site LIKE '%th'", "group_min(count(*), site, sex)"), 1);
}

#[test]
fn losing_a_group_does_not_raise_the_least_average() {
    // Without the two from the south, the least average would be 60.
    let answer = Library::new(TABLES)
        .answer("SELECT * FROM people WHERE id <= 4 CONSTRAINT group_min(avg(age), site) >= 60 WITH (k = 9)");
    assert_eq!(answer.repairs.iter().map(|repair| &repair.changes[0].to[..]).collect::<Vec<_>>(), ["id <= 3"]);
}

#[test]
fn a_measure_takes_several_group_columns() {
    let json = Library::checking(TABLES)
        .json("SELECT * FROM people WHERE id <= 4 CONSTRAINT impact_ratio(sex, age > 55) >= 0.8");
    let measure = &json["original"]["measures"][0];
    let names: Vec<&Value> = measure["groups"].as_array().unwrap().iter().map(|group| &group["group"]).collect();
    assert_eq!(names, ["F, true", "M, false"]);
    assert_eq!(measure["pool_rows_without_group"], 1);
}

#[test]
fn a_group_that_only_a_repair_has_takes_part() {
    // Nobody is old as written, and those who become so are all women.
    let sql = "SELECT sex, CASE WHEN age >= 80 THEN 'old' WHEN id % 2 = 0 THEN 'even' ELSE 'odd' END AS band FROM people
        CONSTRAINT count_if(band = 'old') >= 1 AND demographic_parity_difference(sex = 'F', band) >= 0 WITH (k = 1, free = [age])";
    let json = Library::new(TABLES).json(sql);
    assert_eq!(json["repairs"][0]["measures"][0]["groups"][2], json!({"group": "old", "size": 1, "rate": 1}));
}

#[test]
fn mistakes_name_their_cause() {
    let mut library = Library::new(TABLES);
    for (subject, words) in [
        ("sum(DISTINCT age)", &["DISTINCT in sum"][..]),
        ("quantile_cont(age, 1.5)", &["from 0 to 1"]),
        ("quantile_cont(age)", &["quantile_cont(expression, fraction)"]),
        ("median(site)", &["`site`", "a number or a date"]),
        ("group_min(count(*))", &["group_min(aggregate, group, ...)"]),
        ("group_min(age, site)", &["outside an aggregate"]),
        ("group_min(impact_ratio(sex), site)", &["groups of its own"]),
    ] {
        assert_has(&library.error(&format!("SELECT * FROM people WHERE age > 1 CONSTRAINT {subject} > 0")), words);
    }
}

#[test]
fn the_pool_has_the_rows_of_every_candidate() {
    let mut library = Library::new(TABLES);
    // Both people in the north have a result above 8.
    for excluding in [
        "SELECT * FROM people WHERE id NOT IN (SELECT person FROM labs WHERE level > 8)",
        "WITH high AS (SELECT * FROM labs WHERE level > 8) SELECT * FROM people WHERE id NOT IN (SELECT person FROM high)",
        "WITH high AS (SELECT * FROM labs WHERE level > 8) SELECT * FROM people WHERE NOT EXISTS (SELECT 1 FROM high WHERE person = id)",
        "SELECT * FROM people LEFT JOIN labs ON person = id AND level > 8 WHERE person IS NULL",
    ] {
        let changes = library
            .changes(&format!("{excluding} CONSTRAINT group_min(count(*), site) >= 1 WITH (k = 1, free = [level])"));
        assert_eq!(changes, ["level > 8.2"], "{excluding}");
    }
}

#[test]
fn a_group_that_the_pool_lacks_counts_where_it_has_rows() {
    let tiers = "SELECT id, CASE WHEN id >= 9 THEN 'high' ELSE 'low' END AS tier FROM people";
    let mut library = Library::new(TABLES);
    let mut changes = |rule: &str| library.changes(&format!("{tiers} CONSTRAINT {rule} WITH (free = [id])"));
    assert_eq!(changes("group_max(count(*), tier) <= 3"), ["id >= 4", "id >= 3"]);
    assert!(changes("group_max(count(*), tier) <= 2").is_empty());
    assert_has(
        &library.error(&format!("{tiers} CONSTRAINT impact_ratio(tier) > 0.5 WITH (free = [id])")),
        &["may change `tier`"],
    );
}
