//! What is said of a statement follows from what it means, not from how it is spelt.

use sqlmend::{Format, Look, Output};

use crate::support::{Folder, Library, assert_has};

/// `paid` is 1001 to 1200, and `age` cycles through 20 to 59. Only the last ten have a `gain`.
const CARDS: &str = "CREATE TABLE cards AS SELECT value AS id, value AS selected, 1000 + value AS paid,
    20 + value % 40 AS age, CASE WHEN value > 190 THEN value ELSE 0 END AS gain,
    CASE WHEN value % 2 = 0 THEN 'a--b' ELSE '10:30' END AS slot, DATE '2024-01-01' + CAST(value AS INT) AS due
    FROM generate_series(1, 200)";

fn table(sql: &str) -> String {
    Folder::new().run(&["-c", CARDS, "-c", sql]).stdout
}

/// The table with its lines joined, as a sentence may be wrapped anywhere.
fn prose(sql: &str) -> String {
    table(sql).split_whitespace().collect::<Vec<_>>().join(" ")
}

fn page(sql: &str) -> String {
    let folder = Folder::new();
    folder.run(&["--other-ways", "0", "--report", "r.html", "-c", CARDS, "-c", sql]);
    std::fs::read_to_string(folder.path("r.html")).unwrap()
}

#[test]
fn lost_rows_are_counted_wherever_a_constraint_can_count_them() {
    for (query, condition, paid, options) in [
        ("SELECT * FROM cards WHERE selected = 5", "selected = 5", 1006, ""),
        ("SELECT * FROM cards WHERE slot = 'a--b' AND id IN (5, 6)", "slot = 'a--b'", 1005, "WITH (fixed = [id])"),
        ("SELECT id = 5 AS is_fifth FROM cards WHERE id = 5", "id = 5", 1006, ""),
    ] {
        let sql = format!("{query} CONSTRAINT avg(paid) = {paid}");
        let advice = format!("count_if({condition}) >= 1");
        assert_has(&prose(&format!("{sql} {options}")), &[&format!("Also requiring {advice} would prevent that")]);
        assert!(!prose(&format!("{sql} AND {advice} {options}")).contains("keeps none"), "{sql}");
    }
}

#[test]
fn lost_rows_are_not_counted_by_a_subquery_or_across_a_comment() {
    for rest in [
        "id = 5 AND age IN (SELECT age FROM cards) CONSTRAINT median(paid) = 1006",
        "id = -- the fifth\n 5 CONSTRAINT avg(paid) = 1006",
    ] {
        assert_has(&prose(&format!("SELECT * FROM cards WHERE {rest}")), &["WITH (distance = 'jaccard') prefers"]);
    }
}

#[test]
fn every_way_to_count_the_rows_asks_for_a_size() {
    for count in ["count(*)", "count()", "(count(*))", "count(1)"] {
        let sql = format!("SELECT * FROM cards WHERE gain >= 195 CONSTRAINT {count} >= 20");
        assert_has(&prose(&sql), &["Also requiring count(*) <= 40"]);
    }
}

#[test]
fn a_bound_that_only_holds_a_date_is_worked_out() {
    let sql = "SELECT * FROM cards WHERE id <= 5 CONSTRAINT
        count(*) >= (SELECT count(*) FROM cards WHERE due <= DATE '2024-01-11')
        AND max(due) >= DATE '2024-01-01' + INTERVAL '2' DAY AND min(due) <= DATE '2024-03-01'";
    let text = prose(sql);
    assert_has(&text, &["'2024-01-11') (here 10)", "DAY (here 2024-01-03"]);
    assert_eq!(text.matches("(here").count(), 2, "{text}");
}

#[test]
fn only_an_or_between_comparisons_needs_parentheses() {
    let sql = "SELECT * FROM cards WHERE id >= 100 AND age >= 40 CONSTRAINT avg(age) <= 45";
    for rest in
        ["AND count_if(id > 0 OR id < 0) > 0", "AND (min(id) > 0 OR min(id) < 0)", "AND count_if(slot <> 'or') > 0"]
    {
        assert_has(&prose(&format!("{sql} {rest}")), &["BETWEEN 48 AND 72 added to the constraint"]);
    }
}

#[test]
fn a_semicolon_gets_its_own_line_only_after_a_comment() {
    let mut library = Library::new(CARDS);
    for (end, terminator) in [("", ";"), (" /* -- */", ";"), (" -- why", "\n;")] {
        let query = format!("SELECT * FROM cards WHERE slot = 'a--b'{end}");
        let answer = library.answer(&format!("{query}\nCONSTRAINT count(*) > 0"));
        assert_eq!(answer.original.statement(), query + terminator);
    }
}

#[test]
fn an_added_text_needs_no_rounding() {
    let text = prose(
        "SELECT * FROM cards WHERE id <= 100 CONSTRAINT count(*) <= 50 WITH (add = [slot], weights = {id: 9}, k = 3)",
    );
    assert_has(&text, &["Repair 1: SELECT * FROM cards WHERE id <= 100 AND slot = '10:30';"]);
    assert!(!text.contains("Repair 2, with round numbers"), "{text}");
}

#[test]
fn a_long_change_breaks_at_its_own_arrow() {
    let (old, new) = ("third class, with a very long name to it", "first class → second class and the rest");
    let rows = format!("(VALUES ('{old}'), ('{new}'), ('{new}')) AS t(move)");
    let text = table(&format!("SELECT * FROM {rows} WHERE move = '{old}' CONSTRAINT count(*) = 2"));
    assert_has(&text, &[&format!("  → '{new}'\n")]);
}

#[test]
fn a_cut_off_that_only_gains_its_equals_sign_does_not_move() {
    let page = page("SELECT * FROM cards WHERE gain > 0.00 CONSTRAINT count(*) >= 150");
    assert_has(&page, &["Make the cut-off for gain include <strong>0</strong> itself"]);
}

#[test]
fn a_comma_closes_only_an_aside() {
    let page = page(
        "SELECT * FROM cards WHERE id <= 100 CONSTRAINT count_if(slot <> 'a, b') > 0 AND impact_ratio(slot) > 0.5",
    );
    assert_has(&page, &["slot is not “a, b” must be", "by slot, must be"]);
}

#[test]
fn explain_tells_two_conditions_of_one_text_apart() {
    let sql = "EXPLAIN SELECT * FROM cards WHERE age >= 30 AND id IN (SELECT id FROM cards WHERE age >= 30 ORDER BY id LIMIT 50)
        CONSTRAINT count(*) >= 60 WITH (free = 'all')";
    assert_eq!(table(sql).matches("the slow way").count(), 1);
}

#[test]
fn a_position_in_order_by_is_a_number() {
    let mut library = Library::new(CARDS);
    let answer = library.answer("SELECT -paid FROM cards WHERE age >= 22 ORDER BY 01 LIMIT 1 CONSTRAINT max(id) = 200");
    let [gained, _] = answer.difference(&answer.repairs[0]);
    assert_eq!(library.rows(&gained)[0][0], 200);
}

#[test]
fn the_answer_to_a_long_statement_needs_little_stack() {
    let chain = |term: &str, operator: &str| vec![term; 990].join(operator);
    // DataFusion is slow to plan a longer one.
    let sum = ["id"; 150].join(" + ");
    let mut library = Library::new(CARDS);
    for rest in [
        format!("{} > 10000", chain("count()", " + ")),
        format!("{} > 10000", chain("count()", " - ").replacen("count()", "2000 * count()", 1)),
        chain("count() > 10", " AND "),
        chain("count() > 10", " OR "),
        format!("sum({sum}) > 8000"),
        format!("count(*) > 10 WITH (holdout = ({sum} > 15000))"),
    ] {
        let output = library.run(&format!("SELECT * FROM cards WHERE id <= 5 CONSTRAINT {rest}"));
        let show = move || {
            for format in [Format::Table, Format::Json, Format::Csv, Format::Sql] {
                let mut look = Look::default();
                look.format = format;
                output.write(look, &mut Vec::new()).unwrap();
            }
            let Output::Answer(answer) = output else { panic!("no answer") };
            assert_has(&format!("{:?}", answer.clone()), &["Repaired"]);
            assert_has(&sqlmend::html_report([&*answer]), &["Raise the cut-off for id"]);
        };
        // As on macOS, where a new thread gets no more.
        std::thread::Builder::new().stack_size(512 << 10).spawn(show).unwrap().join().unwrap();
    }
}
