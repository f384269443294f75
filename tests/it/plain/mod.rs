//! Plain queries to which DataFusion by itself gives other rows than SQL does, or none.

mod optimiser;
mod subqueries;
mod syntax;
mod values;

use serde_json::Value;

use crate::support::Library;

const CLINIC: &str = "
    CREATE TABLE people (id INT, age INT, arm TEXT, smoker BOOLEAN) AS VALUES
        (1, 70, 'a', true), (2, 60, NULL, NULL), (3, 50, 'c', false), (4, NULL, 'a', false);
    CREATE TABLE labs (id INT, day INT, val INT) AS VALUES (1, 5, 8), (1, 9, 3), (2, 4, 9), (3, 60, NULL), (9, 1, 1);";

/// Each query with its rows, as JSON.
#[track_caller]
fn assert_rows(setup: &str, cases: &[(&str, &str)]) {
    let mut library = Library::new(setup);
    for (sql, rows) in cases {
        assert_eq!(library.rows(sql), serde_json::from_str::<Value>(rows).unwrap(), "{sql}");
    }
}

/// Each condition with the people that meet it.
#[track_caller]
fn assert_people(cases: &[(&str, &[i64])]) {
    let mut library = Library::new(CLINIC);
    for (condition, ids) in cases {
        let rows = library.rows(&format!("SELECT id FROM people p WHERE {condition} ORDER BY id"));
        assert_eq!(rows, ids.iter().map(|&id| vec![id]).collect::<Value>(), "{condition}");
    }
}

/// Each statement with words of its error.
#[track_caller]
fn assert_refused(cases: &[(&str, &str)]) {
    let mut library = Library::new(CLINIC);
    for (sql, words) in cases {
        let error = library.error(sql);
        assert!(error.contains(words), "{sql}: {error}");
    }
}
