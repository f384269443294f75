//! What an answer says so as not to mislead.

use serde_json::json;

use super::TABLES;
use crate::support::{Folder, Library, assert_has};

/// The table, without its line breaks.
fn table(sql: &str) -> String {
    Folder::new().run(&["-c", TABLES, "-c", sql]).stdout.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn an_answer_names_what_it_held_fixed_and_the_hint_works() {
    let query =
        "SELECT * FROM people WHERE (age >= 65 OR id = 5) AND site LIKE '%t%' AND sex = 'F' CONSTRAINT count(*) >= 3";
    let held = json!([
        {"condition": "age >= 65", "option": "free", "entry": "age"},
        {"condition": "id = 5", "option": "free", "entry": "id"},
        {"condition": "sex = 'F'", "option": "fixed"},
        {"condition": "site LIKE '%t%'", "option": "vary"},
    ]);
    let mut library = Library::new(TABLES);
    assert_eq!(library.json(&format!("{query} WITH (fixed = [sex])"))["held_fixed"], held);
    assert_has(&table(query), &["Held fixed: age >= 65; id = 5. WITH (free = [age, id]) lets them change."]);
    assert_has(&table(&format!("EXPLAIN {query}")), &["age >= 65 free = [age] lets it change"]);
    assert_eq!(library.changes(&format!("{query} WITH (free = [age, id], k = 1)")), ["age >= 60"]);
}

#[test]
fn a_change_says_if_its_twin_stays() {
    let sql =
        "SELECT * FROM people WHERE site = 'east' AND id >= (SELECT min(p.id) FROM people p WHERE p.site = 'east') - 3
        CONSTRAINT count(*) >= 2 WITH (k = 1)";
    assert_eq!(Library::new(TABLES).json(sql)["repairs"][0]["changes"][0]["unchanged_elsewhere"], true);
    assert_has(&table(sql), &["site = 'east' is changed in one place, but also stands elsewhere unchanged"]);
}

#[test]
fn a_grouped_query_says_how_many_rows_it_returns() {
    let query = "SELECT site FROM people WHERE age >= 65 GROUP BY site HAVING count(*) >= 2";
    assert_has(
        &table(&format!("{query} CONSTRAINT count(*) >= 1")),
        &["selects 1 row, and after grouping returns no rows", "judge = 'result'"],
    );
    let json = Library::new(TABLES).json(&format!("{query} CONSTRAINT count(*) >= 2 WITH (k = 3)"));
    let returned: Vec<_> = json["repairs"].as_array().unwrap().iter().map(|repair| &repair["returned_rows"]).collect();
    assert_eq!(returned, [0, 1, 2]);
}

#[test]
fn the_difference_of_two_results_counts_copies() {
    let mut library = Library::new(TABLES);
    let answer = library.answer(
        "SELECT sex, sex AS again FROM people WHERE age >= 65 OR id = 9 CONSTRAINT count(*) >= 2 WITH (free = [age])",
    );
    let [gained, lost] = answer.difference(&answer.repairs[0]).map(|query| library.rows(&query));
    assert_eq!([gained, lost], [json!([["F", "F"]]), json!([])]);
}

#[test]
fn weights_patterns_and_limits_are_named_too() {
    let sql = "SELECT *, 0.7 * age + id AS merit FROM people WHERE starts_with(site, 'n') ORDER BY merit, id LIMIT 1 CONSTRAINT count(*) >= 2";
    let held = Library::new(TABLES).json(sql)["held_fixed"].take();
    let conditions: Vec<_> = held.as_array().unwrap().iter().map(|held| &held["condition"]).collect();
    assert_eq!(conditions, ["LIMIT 1", "starts_with(site, 'n')", "0.7 * age + id"]);
}

#[test]
fn the_hint_for_having_says_that_it_changes_what_is_judged() {
    let sql = "SELECT site FROM people WHERE age >= 65 GROUP BY site HAVING count(*) >= 2 CONSTRAINT count(*) >= 2";
    assert_has(
        &table(sql),
        &["WITH (free = ['count(*) >= 2']) lets it change, but the constraint is then about the groups"],
    );
}

#[test]
fn an_inner_order_with_ties_is_noted() {
    for (order, is_noted) in [("sex", true), ("id", false)] {
        for rows in [
            format!("SELECT * FROM people QUALIFY row_number() OVER (ORDER BY {order}) <= 2"),
            format!("SELECT * FROM (SELECT * FROM people ORDER BY {order} LIMIT 2)"),
        ] {
            let run = Folder::new().query(&["-c", TABLES], &format!("{rows} CONSTRAINT count(*) >= 1"));
            assert_eq!((run.code, run.stderr.contains("leaves ties")), (0, is_noted), "{rows}");
        }
    }
}
