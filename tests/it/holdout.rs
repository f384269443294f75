//! The option `holdout`, against running the two parts apart.

use serde_json::Value;

use crate::support::{ENDLESS, Folder, Library, NOISE, assert_has};

/// `late` is true for 100 rows, NULL for 20, and false for 280.
const PEOPLE: &str = "CREATE TABLE people AS SELECT value AS id, value * 37 % 101 AS score, value * 11 % 13 AS years,
    value % 3 AS team, value * value % 7 < 2 AS won, CASE WHEN value > 20 THEN value > 300 END AS late
    FROM generate_series(1, 400);
    CREATE TABLE early AS SELECT * FROM people WHERE late IS NOT TRUE;
    CREATE TABLE recent AS SELECT * FROM people WHERE late;";

fn queries(answer: &Value) -> impl Iterator<Item = &Value> {
    [&answer["original"]].into_iter().chain(answer["repairs"].as_array().unwrap())
}

#[test]
fn the_search_sees_one_part_and_the_figures_are_those_of_the_other() {
    let mut library = Library::new(PEOPLE);
    let mut checker = Library::checking(PEOPLE);
    let filter = "WHERE score >= 60 AND years >= 4";
    // Each with the factor for its first value: the searched part has three times the rows of the hidden one.
    for (clauses, rule, options, scale) in [
        (filter, "count(*) >= 110 AND share(won) >= 0.4", "k = 3", 3.0),
        (filter, "sum(score) >= 8000 AND avg(years) >= 8", "fixed = [years]", 3.0),
        (filter, "impact_ratio(team) >= 0.97", "minimal = true", 1.0),
        (filter, "demographic_parity_difference(won, team) <= 0.04", "digits = 1", 1.0),
        (filter, "count(*) >= 50 MAXIMIZE share(won)", "k = 2", 3.0),
        ("WHERE score >= 90 OR years >= 12", "count_if(won) >= 40", "free = 'all'", 3.0),
        (filter, "count(*) >= 200", "drop = [years], max_changes = 1", 3.0),
        ("WHERE years >= 4 ORDER BY score, id LIMIT 20", "count_if(years >= 10) >= 12", "k = 2", 1.0),
    ] {
        let sql = |table: &str, more: &str| {
            format!("SELECT * FROM {table} t {clauses} CONSTRAINT {rule} WITH ({options}{more})")
        };
        let answer = library.json(&sql("people", ", holdout = (late)"));
        let apart = library.json(&sql("early", ""));
        assert_eq!((&answer["status"], &apart["status"]), (&"repaired".into(), &"repaired".into()), "{rule}");
        assert_eq!(queries(&answer).count(), queries(&apart).count(), "{rule}");
        for (query, alone) in queries(&answer).zip(queries(&apart)) {
            let text = query["sql"].as_str().unwrap();
            assert_eq!(text.replace("people", "early"), alone["sql"].as_str().unwrap());
            assert_eq!(
                ["rows", "values", "distance"].map(|key| &query[key]),
                ["rows", "values", "distance"].map(|key| &alone[key])
            );

            let scaled = if scale == 1.0 { rule.to_owned() } else { format!("{scale} * {rule}") };
            let hidden = checker.json(&format!("{} CONSTRAINT {scaled}", text.replace("people", "recent")));
            let found = &query["holdout"];
            assert_eq!(
                [&found["rows"], &found["values"]],
                [&hidden["original"]["rows"], &hidden["original"]["values"]],
                "{text}: {rule}"
            );
            assert_eq!(found["holds"], hidden["status"] == "satisfied", "{text}: {rule}");
        }
    }
}

#[test]
fn a_share_is_chosen_by_content_whatever_the_order() {
    let mut library =
        Library::new(&format!("{PEOPLE} CREATE TABLE turned AS SELECT * FROM people ORDER BY score DESC;"));
    let [one, other] = ["people", "turned"].map(|table| {
        library
                .json(&format!("SELECT * FROM {table} WHERE score >= 0 CONSTRAINT count(*) >= 0 WITH (holdout = 0.3)"))
                ["original"]
                .take()
    });
    assert_eq!(one["holdout"], other["holdout"]);
    let [searched, hidden] = [&one["rows"], &one["holdout"]["rows"]].map(|rows| rows.as_u64().unwrap());
    assert!(searched + hidden == 400 && (95..145).contains(&hidden), "{searched}, {hidden}");
    assert_eq!(one["holdout"]["values"][0], searched);
}

#[test]
fn the_table_says_whether_it_holds_and_mistakes_are_named() {
    let run = |option: &str| {
        let sql = format!(
            "SELECT * FROM people WHERE score >= 60 CONSTRAINT share(id <= 300) >= 0.5 WITH (holdout = {option})"
        );
        Folder::new().run(&["-c", PEOPLE, "-c", &sql])
    };
    assert_has(&run("(late)").stdout, &["fails on the hidden rows", "did not see the rows where late"]);
    run("(id > 1000)").assert_fails_with(&["holdout hides none"]);
    run("(id > 0)").assert_fails_with(&["holdout hides all"]);
    run("30").assert_fails_with(&["between 0 and 1"]);
    run("late").assert_fails_with(&["a condition in parentheses"]);
    run("(lat)").assert_fails_with(&["no column `lat`"]);
}

#[test]
fn a_share_is_the_same_rows_for_every_candidate() {
    let sql = "SELECT * FROM (SELECT id % 40 AS person, avg(score) AS mean FROM people WHERE years >= 1 GROUP BY 1)
        CONSTRAINT avg(mean) >= 50.7 OR avg(mean) <= 50.3 WITH (holdout = 0.3, free = [years], max_distance = 7)";
    let answer = Library::new(PEOPLE).json(sql);
    let hidden: Vec<&Value> = queries(&answer).map(|query| &query["holdout"]["rows"]).collect();
    assert!(hidden.len() > 1 && hidden.iter().all(|rows| *rows == hidden[0]), "{answer}");
}

#[test]
fn a_share_does_not_read_a_column_of_ambiguous_dates() {
    let folder = Folder::new();
    folder.write("t.csv", format!("x,day\n{}", (1..=40).map(|x| format!("{x},03/04/2024\n")).collect::<String>()));
    let answer =
        folder.query(&["-t", "t.csv"], "SELECT x FROM t WHERE x >= 1 CONSTRAINT count(*) >= 1 WITH (holdout = 0.5)");
    assert_eq!(answer.json()["original"]["holdout"]["holds"], true);
}

#[test]
fn the_hint_for_a_statement_that_cannot_have_confidence_works() {
    let mut library = Library::new(PEOPLE);
    let select = "SELECT id, score FROM people WHERE score >= 90";
    let union = format!("{select} UNION SELECT id, score FROM people WHERE years >= 12");
    for (query, rule, is_one_select) in [
        (select, "min(score) <= 80", true),
        (&format!("{select} ORDER BY score, id LIMIT 9"), "avg(score) <= 80", true),
        (&select.replace("id, score", "DISTINCT score"), "count(*) >= 15", true),
        (&union, "count(*) >= 60", false),
        (&union, "count(DISTINCT id) >= 60", false),
    ] {
        let error = library.error(&format!("{query} CONSTRAINT {rule} WITH (confidence = 0.9)"));
        assert_has(&error, &["in its place, holdout = 0.3"]);
        assert_eq!(error.contains("SELECT * FROM (...) AS result, and add free = 'all'"), !is_one_select, "{error}");
        let followed = match is_one_select {
            true => format!("{query} CONSTRAINT {rule} WITH (holdout = 0.3)"),
            false => format!("SELECT * FROM ({query}) AS result CONSTRAINT {rule} WITH (holdout = 0.3, free = 'all')"),
        };
        assert!(library.answer(&followed).repairs[0].query.holdout.is_some(), "{followed}");
    }
    let both = format!("{select} CONSTRAINT min(score) <= 80 WITH (confidence = 0.9, holdout = 0.5)");
    assert_has(&library.error(&both), &["leave it out: holdout already"]);
}

#[test]
fn hiding_no_row_is_refused_before_any_search() {
    let mut library = Library::new(NOISE);
    for start in ["EXPLAIN", ""] {
        let sql = format!("{start} {ENDLESS} WITH (holdout = (id < 0), timeout = 0)");
        assert_has(&library.error(&sql), &["holdout hides none"]);
    }
}

#[test]
fn the_search_for_other_ways_leaves_the_scale_as_it_is() {
    // The pool has 69 searched rows and 100 hidden ones. With the `OR` freed it would have 300 and 100.
    let sql = "SELECT * FROM people WHERE score >= 60 AND (id < 50 OR id > 280) CONSTRAINT count(*) >= 40
        WITH (holdout = (late))";
    for seconds in ["0", "60"] {
        let run = Folder::new().run(&["--other-ways", seconds, "-c", PEOPLE, "-c", sql]);
        assert_has(&run.stdout, &["fails on the hidden rows, with 40 selected: 27.6"]);
    }
}

#[test]
fn no_repair_moves_rows_between_the_parts() {
    let mut library =
        Library::new(&format!("{PEOPLE} CREATE TABLE bands (band INT, name TEXT) AS VALUES (0, 'low'), (1, 'high')"));
    let banded = "(SELECT id, CASE WHEN score >= 50 THEN 1 ELSE 0 END AS band FROM people) p";
    // No repair changes which people are returned.
    for (from, options) in [
        (
            "(SELECT id, $f * score AS band FROM people) p".to_owned(),
            "vary = {f: {value: 1, min: 1, max: 20, step: 1}}",
        ),
        (banded.to_owned(), "free = 'all'"),
        (format!("{banded} JOIN bands ON p.band = bands.band"), "free = 'all'"),
    ] {
        let sql = |rule: &str, holdout: &str| {
            format!("SELECT * FROM {from} CONSTRAINT {rule} WITH ({options}, holdout = {holdout})")
        };
        let searched = library.answer(&sql("count(*) >= 0", "0.3")).original.rows;
        assert_eq!(library.json(&sql(&format!("count(*) <> {searched}"), "0.3"))["status"], "infeasible", "{from}");
        assert_has(&library.error(&sql("count(*) >= 0", "(p.band = 1)")), &["rows would move between its parts"]);
    }
}

#[test]
fn a_threshold_that_moves_leaves_the_rows_in_their_parts() {
    let mut library = Library::new(PEOPLE);
    let query =
        "SELECT p.* FROM people p JOIN (SELECT avg(score) AS cut FROM people WHERE id >= 3) m ON p.score >= m.cut";
    for holdout in ["(id > 6)", "0.4"] {
        let sql = format!("{query} CONSTRAINT count(*) >= 0 WITH (free = 'all', holdout = {holdout})");
        assert_eq!(library.json(&sql)["status"], "satisfied", "{holdout}");
    }
}
