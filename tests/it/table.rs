//! What the table adds to the k nearest repairs: folding, other ways and warnings.

use crate::support::{Folder, Run, assert_has};

/// `paid` is 1001 to 1200, and `age` cycles through 20 to 59. Only the last ten have a `gain`.
const CARDS: &str = "CREATE TABLE cards AS SELECT value AS id, 1000 + value AS paid, 20 + value % 40 AS age,
    CASE WHEN value > 190 THEN value ELSE 0 END AS gain FROM generate_series(1, 200)";
const FEWER: &str = "SELECT * FROM cards WHERE paid >= 1001 AND age >= 20 CONSTRAINT count(*) <= 170";

fn run(arguments: &[&str], sql: &str) -> Run {
    Folder::new().run(&[arguments, &["-c", CARDS, "-c", sql]].concat())
}

/// The output with its lines joined, as a sentence may be wrapped anywhere.
fn prose(sql: &str) -> String {
    run(&[], sql).stdout.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn near_copies_are_folded_and_other_ways_are_round() {
    let table = prose(FEWER);
    assert_has(
        &table,
        &["1 paid >= 1001 → 1031", "2, 3, 4 and 5 are near-copies", "6 paid >= 1001 → 1100", "7 age >= 20 → 26"],
    );
    assert!(!table.contains("1032"), "{table}");
    assert_has(&prose(&format!("{FEWER} WITH (k = 5)")), &["2 paid >= 1001 → 1032"]);
    assert!(!run(&["--other-ways", "0"], FEWER).stdout.contains("age >= 20 →"));
}

#[test]
fn the_options_that_the_table_names_list_its_other_ways() {
    assert_has(&prose(FEWER), &["WITH (diverse = true, digits = 2) lists"]);
    let full = run(&["--format", "sql"], &format!("{FEWER} WITH (diverse = true, digits = 2)")).stdout;
    assert_has(&full, &["paid >= 1100 AND age >= 20", "paid >= 1001 AND age >= 26"]);
}

#[test]
fn formats_for_programs_keep_to_the_nearest() {
    let repairs = run(&["--format", "json"], FEWER).json()["repairs"].take();
    let changes: Vec<&str> =
        repairs.as_array().unwrap().iter().map(|repair| repair["changes"][0]["to"].as_str().unwrap()).collect();
    assert_eq!(changes, [1031, 1032, 1033, 1034, 1035].map(|least| format!("paid >= {least}")));
    assert!(!run(&["--format", "sql"], FEWER).stdout.contains("age >= 26"));
}

#[test]
fn another_way_can_be_compared_by_its_number() {
    let lost = run(&["--format", "table"], &format!("{FEWER};\n.diff 7")).stdout;
    assert_has(&lost, &["Repair 7 gains no rows", "30 rows"]);
}

#[test]
fn a_way_that_only_the_further_search_finds_is_the_headline_but_not_the_status() {
    let sql = "SELECT * FROM cards WHERE paid >= 1195 OR age >= 59 CONSTRAINT count(*) >= 20";
    assert_has(&prose(sql), &["It can be repaired by changing constants that are held fixed", "free = 'all'"]);
    assert_eq!(run(&[], sql).code, 1);
}

#[test]
fn what_a_warning_advises_removes_it() {
    for (filter, constraint, warning, advice, followed) in [
        (
            "paid >= 1001",
            "avg(paid) >= 1190",
            "keeps only 21 of the original's 200 rows",
            "count(*) >= 100",
            " AND count(*) >= 100",
        ),
        (
            "id = 5",
            "avg(paid) = 1006",
            "keeps none of the original's 1 row",
            "count_if(id = 5) >= 1",
            " AND count_if(id = 5) >= 1",
        ),
        (
            "paid >= 1191",
            "avg(paid) <= 1150",
            "has 101 rows, where the original has 10",
            "count(*) <= 30",
            " AND count(*) <= 30",
        ),
        (
            "gain > 0",
            "count(*) >= 150",
            "makes gain >= 0 pass everything",
            "WITH (fixed = ['gain > 0'])",
            " WITH (fixed = ['gain > 0'])",
        ),
    ] {
        let sql = format!("SELECT * FROM cards WHERE {filter} CONSTRAINT {constraint}");
        assert_has(&prose(&sql), &[warning, &format!("{advice} would prevent that")]);
        assert_has(&prose(&format!("{sql}{followed}")), &["does not meet"]);
        assert!(!prose(&format!("{sql}{followed}")).contains("would prevent that"), "{sql}");
    }
    assert!(!prose("SELECT * FROM cards WHERE paid >= 1001 CONSTRAINT count(*) <= 20").contains("Repair 1 keeps"));
}

#[test]
fn a_warning_never_advises_against_the_constraint() {
    let table = prose("SELECT * FROM cards WHERE gain >= 195 CONSTRAINT count(*) >= 20");
    assert_has(&table, &["has 200 rows, where the original has 6. Also requiring count(*) <= 40"]);
    let table = prose("SELECT * FROM cards WHERE paid >= 1001 CONSTRAINT count(*) <= 20 AND min(paid) >= 1198");
    assert_has(&table, &["keeps only 3 of the original's 200 rows. Also requiring count(*) >= 10 "]);
}

#[test]
fn only_the_end_of_a_between_that_passes_everything_is_named() {
    let table = prose("SELECT * FROM cards WHERE age BETWEEN 25 AND 55 CONSTRAINT max(age) >= 59");
    assert_has(&table, &["makes age <= 59 pass everything. WITH (fixed = ['age <= 55'])"]);
}

#[test]
fn a_drastic_repair_does_not_hide_a_mild_one() {
    let sql = "SELECT * FROM cards WHERE age >= 45 CONSTRAINT (avg(age) >= 56.5 OR avg(age) <= 44)";
    let guard = "count(*) BETWEEN 38 AND 225";
    assert_has(&prose(sql), &["1 age >= 45 → 54", "age >= 45 → 29", "with round numbers and no warning", guard]);
    assert_has(&prose(&format!("{sql} AND {guard} WITH (diverse = true, digits = 2)")), &["1 age >= 45 → 29"]);
}

#[test]
fn a_further_search_that_finds_nothing_says_why() {
    assert_has(&run(&["--other-ways", "1e-9"], FEWER).stdout, &["was cut short"]);
    let hopeless = prose("SELECT * FROM cards WHERE (paid >= 1195 OR age >= 59) CONSTRAINT count(*) >= 201");
    assert_has(&hopeless, &["finds no repair either", "WITH (drop = 'all')"]);
}

#[test]
fn one_way_keeps_the_number_of_rows_steady() {
    let sql = "SELECT * FROM cards WHERE id >= 100 AND age >= 40 CONSTRAINT avg(age) <= 45";
    let guard = "count(*) BETWEEN 48 AND 72";
    assert_has(
        &prose(sql),
        &["6 id >= 100 → 120", "chosen to keep the rows between 48 and 72", &format!("with AND {guard} added to")],
    );
    assert_has(&prose(&format!("{sql} AND {guard} WITH (diverse = true, digits = 2)")), &["1 id >= 100 → 120"]);
    assert_has(&prose(&format!("{sql} OR min(id) > 500")), &["added after the constraint in parentheses"]);
    assert!(!prose(FEWER).contains("chosen to keep"));
}

#[test]
fn constants_stay_fixed_in_the_further_search_if_to_free_them_is_an_error() {
    let sql = "SELECT * FROM (SELECT * FROM cards WHERE gain > 0) WHERE paid / gain >= 6 AND age >= 55 CONSTRAINT count(*) >= 7";
    assert_eq!(run(&[], &format!("{sql} WITH (free = 'all')")).code, 2);
    let table = prose(sql);
    assert!(!table.contains("cut short") && !table.contains("free = 'all'"), "{table}");
}

#[test]
fn parity_by_giving_everyone_the_same_outcome_draws_a_warning() {
    let sql = "SELECT * FROM cards WHERE id <= 195 CONSTRAINT demographic_parity_difference(gain > 0, age >= 40) = 0";
    assert_has(&prose(sql), &["Repair 1 gives every group a rate of 0%"]);
}
