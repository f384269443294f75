//! `EXPLAIN` and the report say what every option does.

use sqlmend::{Output, html_report};

use crate::support::{Library, assert_has};

const TABLES: &str = "CREATE TABLE people AS SELECT value AS id, value * 37 % 101 AS score, value % 13 AS years,
    value % 3 AS team FROM generate_series(1, 400);
    CREATE TABLE labs AS SELECT value AS person, value % 13 + value % 2 AS taken FROM generate_series(1, 400);";
const QUERY: &str = "SELECT * FROM people JOIN labs ON id = person AND years = taken WHERE score >= 60 AND years >= 4
    CONSTRAINT count(*) >= 70";

/// For each option, a value and some of what is said of it.
const CASES: [(&str, &str, &str); 26] = [
    ("k", "2", "at most 2 repairs"),
    ("distance", "'jaccard'", "The distance is the fraction of the rows"),
    ("weights", "{score: 3, years: 0.5}", "multiplied by 3 for score and 0.5 for years"),
    ("fixed", "[years]", "The constants for years may not change"),
    ("free", "'all'", "may change wherever it stands"),
    ("vary", "{least: {value: 60, among: [40]}}", "$least may take other values"),
    ("judge", "'result'", "judged on its final result"),
    ("max_distance", "0.5", "a distance above 0.5"),
    ("allow_empty", "true", "selects no rows may be a repair"),
    ("minimal", "true", "changes nothing more, and something less"),
    ("direction", "'relax'", "only so as to admit more rows"),
    ("step", "{score: 5}", "multiples of 5 for score"),
    ("digits", "1", "at most 1 significant digit,"),
    ("max_changes", "1", "at most 1 change."),
    ("diverse", "true", "changes only what it changes too"),
    ("drop", "[years]", "may drop the conditions for years"),
    ("add", "[team]", "choosing its column from team"),
    ("outer", "[labs]", "no match in labs"),
    ("widen", "{taken: 1}", "taken within a gap of up to 1"),
    ("frontier", "true", "better than all nearer ones"),
    ("confidence", "0.9", "tests a few queries at 90% confidence"),
    ("holdout", "0.3", "does not see about 30% of the rows"),
    ("timeout", "500", "stops after 500 s"),
    ("algorithm", "'brute'", "tries each candidate on every row"),
    ("branching", "3", "the number of a node's children"),
    ("bucket_size", "3", "the size of a leaf"),
];

fn explain(library: &mut Library, sql: &str) -> String {
    let Output::Explanation(page) = library.run(&format!("EXPLAIN {sql}")) else { panic!("{sql} has no constraint") };
    page
}

/// Every option there is, as the error for an unknown one lists them.
fn option_names(library: &mut Library) -> Vec<String> {
    let error = library.try_run("SET zzz = 1").unwrap_err();
    let list = error.help().iter().find_map(|help| help.strip_prefix("the options are ")).unwrap();
    list.replace(" and ", ", ").split(", ").map(String::from).collect()
}

#[test]
fn explain_and_the_report_say_what_each_option_does() {
    let mut library = Library::new(TABLES);
    let plain = explain(&mut library, QUERY) + &html_report([&library.answer(QUERY)]);
    let names = option_names(&mut library);
    for name in &names {
        let (_, value, words) =
            CASES.iter().find(|case| case.0 == name).unwrap_or_else(|| panic!("{name} needs a case here"));
        let query = match name.as_str() {
            "vary" => QUERY.replace("60", "$least"),
            "frontier" => format!("{QUERY} MINIMIZE avg(score)"),
            _ => QUERY.to_owned(),
        };
        let sql = format!("{query} WITH ({name} = {value})");
        let page = explain(&mut library, &sql);
        assert_has(&page, &[&format!("Options:\n  {name} "), words]);
        assert_has(&html_report([&library.answer(&sql)]), &[words]);
        assert!(!plain.contains(words), "{words}");
    }
    assert_eq!(names.len(), CASES.len());
}

#[test]
fn a_default_that_set_gave_is_told_too_but_not_where_nothing_is_searched() {
    let setup = format!("{TABLES} SET max_changes = 1;");
    assert_has(&explain(&mut Library::new(&setup), QUERY), &["max_changes = 1  A repair makes at most 1 change."]);
    assert!(!html_report([&Library::checking(&setup).answer(QUERY)]).contains("at most 1 change"));
}

#[test]
fn the_distance_is_told_with_its_edits_and_weights() {
    let mut library = Library::new(TABLES);
    let sql =
        format!("{QUERY} MAXIMIZE avg(score) WITH (distance = 'absolute', drop = [years], weights = {{score: 2}})");
    let distance = "change in its own units, and of a cost for each edit of a term or a join, times any weight";
    assert_has(&explain(&mut library, &sql), &[distance, "Objective: avg(score) as high as can be"]);
    assert_has(&html_report([&library.answer(&sql)]), &[distance, "as high as can be"]);
}

#[test]
fn explain_analyze_says_that_its_search_is_not_that_of_confidence() {
    let mut library = Library::new(TABLES);
    for more in ["", ", drop = [years]"] {
        let page = explain(&mut library, &format!("ANALYZE {QUERY} WITH (confidence = 0.9{more})"));
        assert_has(&page, &["as it is without confidence.\nSearch: "]);
    }
}

#[test]
fn each_option_goes_back_to_its_default_and_leaves_the_others() {
    let mut library = Library::new(TABLES);
    let plain = explain(&mut library, QUERY);
    for (name, value, _) in CASES {
        library.run(&format!("SET {name} = {value}"));
        for word in ["DEFAULT", "NULL"] {
            assert_eq!(explain(&mut library, &format!("{QUERY} WITH ({name} = {word})")), plain, "{name}");
        }
        let other = if name == "k" { "digits = 2" } else { "k = 2" };
        library.run(&format!("SET {other}"));
        library.run(&format!("RESET {name}"));
        let page = explain(&mut library, QUERY);
        assert_has(&page, &[&format!("Options:\n  {other}  ")]);
        assert_eq!(page.lines().count(), plain.lines().count() + 2, "{name}");
        library.run("RESET k");
        library.run("RESET digits");
    }
}

#[test]
fn the_manual_has_each_option() {
    for name in option_names(&mut Library::new("")) {
        assert_has(include_str!("../../docs/options.md"), &[&format!("| [`{name}`](")]);
    }
}

#[test]
fn a_refusal_points_at_the_option_and_not_at_a_column_of_its_name() {
    let sql = "SELECT id AS distance FROM people WHERE score >= 60 CONSTRAINT count(*) >= 9 MAXIMIZE count(*) \
               WITH (distance = 'jaccard')";
    let error = Library::new(TABLES).try_run(sql).unwrap_err();
    assert_eq!(error.span().map(|span| span.start), sql.rfind("distance"));
}
