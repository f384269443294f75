//! The functions and forms that come from DuckDB and PostgreSQL. The values are theirs.

use std::sync::Arc;

use serde_json::{Value, json};
use sqlmend::datafusion::arrow::datatypes::DataType;
use sqlmend::datafusion::common::ScalarValue;
use sqlmend::datafusion::logical_expr::{ColumnarValue, Volatility, create_udf};
use sqlmend::datafusion::prelude::SessionContext;
use sqlmend::{Config, Session};

use crate::support::{Library, assert_has};

const PATIENTS: &str = "CREATE TABLE patients (id INT, born DATE, seen DATE, dose DOUBLE, site TEXT);
    INSERT INTO patients VALUES
        (1, '2006-03-01', '2024-03-01', 0.1, 'a'), (2, '2006-03-02', '2024-03-01', 0.3, 'b'),
        (3, '2004-02-29', '2022-02-28', 0.5, NULL), (4, '1950-12-31', '2024-01-01', NULL, 'c'),
        (5, NULL, '2024-01-01', 0.7, 'a');";

/// A call on constants, which is folded while planning, and on columns, which must give the same.
#[track_caller]
fn value(library: &mut Library, call: &str, arguments: &[&str]) -> Value {
    let filled = |with: &dyn Fn(usize) -> String| {
        (0..arguments.len()).fold(call.to_owned(), |call, at| call.replace(&format!("#{at}"), &with(at)))
    };
    let columns: Vec<String> = arguments.iter().enumerate().map(|(at, value)| format!("{value} AS c{at}")).collect();
    library.run(&format!("CREATE OR REPLACE TABLE one AS SELECT {}", columns.join(", ")));
    let folded = library.rows(&format!("SELECT {}", filled(&|at| arguments[at].to_owned())));
    assert_eq!(library.rows(&format!("SELECT {} FROM one", filled(&|at| format!("c{at}")))), folded, "{call}");
    folded[0].clone()
}

fn in_new_york(time: &str) -> String {
    format!("arrow_cast('{time}', 'Timestamp(Microsecond, Some(\"America/New_York\"))')")
}

#[test]
fn fields_of_a_time() {
    let library = &mut Library::new("");
    let fields = "year(#0), quarter(#0), month(#0), week(#0), isoyear(#0), day(#0), dayofweek(#0), isodow(#0),
        dayofyear(#0), HOUR(#0), minute(#0), second(#0)";
    let cases = [
        ("DATE '2021-01-03'", json!([2021, 1, 1, 53, 2020, 3, 0, 7, 3, 0, 0, 0])),
        ("TIMESTAMP '1969-12-31 23:58:59.7'", json!([1969, 4, 12, 1, 1970, 31, 3, 3, 365, 23, 58, 59])),
        ("'9999-12-31'", json!([9999, 4, 12, 52, 9999, 31, 5, 5, 365, 0, 0, 0])),
        (&in_new_york("2025-01-01T03:30:00Z"), json!([2024, 4, 12, 1, 2025, 31, 2, 2, 366, 22, 30, 0])),
        ("NULL::DATE", json!(vec![Value::Null; 12])),
    ];
    for (time, expected) in cases {
        assert_eq!(value(library, fields, &[time]), expected, "{time}");
    }
    let times = ["TIMESTAMP '2024-01-03 05:06:07'", "TIMESTAMP '2024-01-01 00:00:00'"];
    assert_eq!(value(library, "day(#0 - #1), hour(#0 - #1), minute(#0 - #1)", &times), json!([2, 5, 6]));
    assert_eq!(value(library, "extract(hour FROM #0 - #1), date_part('second', (#0 - #1))", &times), json!([5, 7]));
    assert_eq!(
        value(library, "last_day(#0), date(#0), monthname(#0), dayname(#0)", &["TIMESTAMP '1968-02-03 10:00:00'"]),
        json!(["1968-02-29", "1968-02-03", "February", "Saturday"])
    );
}

#[test]
fn date_diff_counts_boundaries() {
    let library = &mut Library::new("");
    let units = ["year", "quarter", "month", "week", "day", "hour", "minute", "second"];
    let differences = units.map(|unit| format!("date_diff('{unit}', #0, #1)")).join(", ");
    let spring = [in_new_york("2024-03-10T04:30:00Z"), in_new_york("2024-03-10T07:00:00Z")];
    let cases = [
        (["DATE '2023-12-31'", "DATE '2024-01-01'"], json!([1, 1, 1, 0, 1, 24, 1440, 86400])),
        (["DATE '2024-03-01'", "DATE '2024-02-17'"], json!([0, 0, -1, -1, -13, -312, -18720, -1123200])),
        (["TIMESTAMP '1969-12-31 23:59:59.5'", "DATE '1970-01-01'"], json!([1, 1, 1, 0, 1, 1, 1, 1])),
        (["'1969-06-01 10:00:00'", "TIMESTAMP '1969-06-01 10:59:59.9'"], json!([0, 0, 0, 0, 0, 0, 59, 3599])),
        // From 23:30 to 03:00, over the hour that the clocks skip.
        ([&spring[0], &spring[1]], json!([0, 0, 0, 0, 1, 3, 150, 9000])),
        (["DATE '2024-03-09'", &spring[0]], json!([0, 0, 0, 0, 0, 23, 1410, 84600])),
        (["NULL::DATE", "DATE '2024-01-01'"], json!(vec![Value::Null; 8])),
    ];
    for (times, expected) in cases {
        assert_eq!(value(library, &differences, &times), expected, "{times:?}");
    }
    assert_eq!(
        value(library, "datediff('Days', #0, #1)", &["DATE '2024-01-01'", "DATE '9999-12-31'"]),
        json!([2913173])
    );
    assert_eq!(value(library, "date_diff('minute', #0, #1)", &["TIME '10:00:59'", "TIME '10:01:00'"]), json!([1]));
}

#[test]
fn age_borrows_the_earlier_month() {
    let library = &mut Library::new("");
    let fields = "extract(year FROM age(#0, #1)), date_part('month', age(#0, #1)), day(age(#0, #1)), hour(age(#0, #1))";
    let cases = [
        (["DATE '2023-03-01'", "DATE '2023-01-31'"], json!([0, 1, 1, 0])),
        (["DATE '2023-01-31'", "DATE '2023-03-01'"], json!([0, -1, -1, 0])),
        (["DATE '2024-03-10'", "DATE '2023-02-20'"], json!([1, 0, 18, 0])),
        (["DATE '2022-02-28'", "DATE '2004-02-29'"], json!([17, 11, 28, 0])),
        (["DATE '2022-03-01'", "DATE '2004-02-29'"], json!([18, 0, 1, 0])),
        (["DATE '2024-06-15'", "TIMESTAMP '1950-06-15 06:00:00'"], json!([73, 11, 29, 18])),
        (["TIMESTAMP '1950-06-15 06:00:00'", "'2024-06-15'"], json!([-73, -11, -29, -18])),
        (["DATE '9999-12-31'", "DATE '1600-01-01'"], json!([8399, 11, 30, 0])),
        ([&in_new_york("2024-06-15T03:00:00Z"), "DATE '2006-06-15'"], json!([17, 11, 29, 23])),
        (["DATE '2024-01-01'", "NULL::DATE"], json!([null, null, null, null])),
    ];
    for (times, expected) in cases {
        assert_eq!(value(library, fields, &times), expected, "{times:?}");
    }
    let today = "SELECT date_part('year', age(DATE '2000-01-01')) = year(today()) - 2000, hour(age('2000-01-01'))";
    assert_eq!(library.rows(today), json!([[true, 0]]));
}

#[test]
fn ages_compare_and_convert_by_their_length() {
    let library = &mut Library::new(PATIENTS);
    let adults = "SELECT id FROM patients WHERE age(seen, born) >= INTERVAL '18 years' ORDER BY id";
    // The second is 17 years, 11 months and 30 days old.
    assert_eq!(library.rows(adults), json!([[1], [2], [4]]));
    let seconds = "extract(epoch FROM age(#0, #1)), date_part('epoch', #0 - #1), epoch(#1)";
    let times = ["TIMESTAMP '2024-02-02 00:00:00.5'", "TIMESTAMP '1944-01-01 00:00:00'"];
    assert_eq!(value(library, seconds, &times), json!([2527286400.5, 2527372800.5, -820540800.0]));
}

#[test]
fn intervals_in_every_spelling() {
    let library = &mut Library::new("");
    for length in [
        "INTERVAL '90' DAY (3)",
        "INTERVAL 90 DAY",
        "INTERVAL (#1) DAY",
        "#1 * INTERVAL '1 day'",
        "INTERVAL '1' DAY * #1",
    ] {
        let found = value(library, &format!("#0 - {length}"), &["DATE '1998-12-01'", "90"]);
        assert_eq!(found, json!(["1998-09-02"]), "{length}");
    }
    let sum = "date_add(#0, #1 * INTERVAL '1 year 1 month -2 days 1 hour 1 minute 2.5 seconds')";
    assert_eq!(
        value(library, &format!("{sum} = TIMESTAMP '2022-02-02 21:57:55'"), &["TIMESTAMP '2024-03-30'", "-2"]),
        json!([true])
    );
    assert_eq!(value(library, sum, &["TIMESTAMP '2024-03-30'", "NULL::INT"]), json!([null]));
    library.run("CREATE TABLE days AS SELECT DATE '2024-01-01' + CAST(value AS INT) AS day FROM range(4)");
    let recent = "SELECT count(*) OVER (ORDER BY day RANGE INTERVAL 2 DAY PRECEDING) FROM days ORDER BY day";
    assert_eq!(library.rows(recent), json!([[1], [2], [3], [3]]));
    assert!(library.try_run("SELECT 4611686018427387904 * INTERVAL '4 days'").is_err());
}

#[test]
fn any_and_all_have_three_values() {
    let library = &mut Library::new(PATIENTS);
    let cases = [
        ("site = ANY (ARRAY['a', 'b'])", json!([true, true, null, false, true])),
        ("site = ANY (ARRAY['a', NULL])", json!([true, null, null, null, true])),
        ("site <> ALL (ARRAY['a', 'b']::TEXT[])", json!([false, false, null, true, false])),
        ("site <> ALL (['a', NULL])", json!([false, null, null, null, false])),
        ("dose = ANY (ARRAY[0.1, 0.7])", json!([true, false, false, null, true])),
        ("site = ANY (ARRAY[]::TEXT[])", json!([false, false, false, false, false])),
        ("site <> ALL (ARRAY[]::TEXT[])", json!([true, true, true, true, true])),
    ];
    for (test, expected) in cases {
        let rows = library.rows(&format!("SELECT {test} FROM patients ORDER BY id"));
        assert_eq!(rows.as_array().unwrap().iter().map(|row| row[0].clone()).collect::<Value>(), expected, "{test}");
        let failing = expected.as_array().unwrap().iter().filter(|value| **value == false).count() as u64;
        assert_eq!(library.count(&format!("SELECT id FROM patients WHERE NOT ({test})")), failing, "{test}");
    }
}

#[test]
fn formats_of_both_databases() {
    let library = &mut Library::new("");
    let formats = "strftime(#0, '%Y-%m-%-d %H:%M:%S.%f %%'), strftime('%b %y', #0), to_char(#0, 'YYYY-MM'),
        to_char(#0, 'Dy dd Mon, HH24:MI \"in week\" IW'), to_char(#0, '%Y')";
    assert_eq!(
        value(library, formats, &["TIMESTAMP '2024-03-01 17:05:09.25'"]),
        json!(["2024-03-1 17:05:09.250000 %", "Mar 24", "2024-03", "Fri 01 Mar, 17:05 in week 09", "2024"])
    );
}

#[test]
fn synonyms() {
    let library = &mut Library::new(PATIENTS);
    let scalars =
        "if(#0 > 0, 'up', 'down'), sign(#0), mod(#0, 4), ceiling(#0 / 2.0) = -3, len(#1), regexp_matches(#1, 'f.$')";
    assert_eq!(value(library, scalars, &["-7", "'café'"]), json!(["down", -1, -3, true, 4, true]));
    let aggregates = "SELECT count_if(dose > 0.2), count_if(dose > 0.2) FILTER (WHERE site = 'a'), arg_max(site, dose),
        arg_min(dose, born), max_by(id, seen), every(id > 0), variance(id) FROM patients";
    assert_eq!(library.rows(aggregates), json!([[3, 1, "a", 0.5, 1, true, 2.5]]));
    let ends = "SELECT first(id ORDER BY born), last(id ORDER BY born), list(id ORDER BY id DESC)[2] FROM patients";
    assert_eq!(library.rows(ends), json!([[4, 5, 4]]));
    let others = "#0 // 2, string_split(#1, '/')[2], to_date(#1, 'DD/MM/YYYY')";
    assert_eq!(value(library, others, &["7", "'01/03/2024'"]), json!([3, "03", "2024-03-01"]));
    assert_eq!(library.count("SELECT id FROM patients WHERE round(dose::NUMERIC, 1) > 0.25"), 3);
    let running = "SELECT count_if(site = 'a') OVER (ORDER BY id) FROM patients ORDER BY id";
    assert_eq!(library.rows(running), json!([[1], [1], [1], [1], [2]]));
}

#[test]
fn they_are_repaired_and_work_in_views() {
    let library = &mut Library::new(PATIENTS);
    library.run(
        "CREATE VIEW ages AS SELECT id, year(age(seen, born)) AS years, epoch(age(seen, born)) AS s FROM patients",
    );
    assert_eq!(library.rows("SELECT years, s FROM ages WHERE id = 1"), json!([[18, 568036800.0]]));
    let adults = "SELECT * FROM patients WHERE year(age(seen, born)) >= 18 CONSTRAINT count_if(month(born) = 3) >= 2";
    assert_eq!(library.changes(adults), ["year(age(seen, born)) >= 17"]);
    // The select list aggregates, so the rows that feed it are judged, whatever the LIMIT.
    let counted = "SELECT count_if(dose > 0.2) FROM patients WHERE id >= 2 LIMIT 1 CONSTRAINT count(*) >= 5";
    assert_eq!(library.changes(counted), ["id >= 1"]);
}

#[test]
fn a_programs_own_functions_win() {
    let context = SessionContext::new();
    for name in ["year", "len", "count_if"] {
        let answer = Arc::new(|_: &[ColumnarValue]| Ok(ColumnarValue::Scalar(ScalarValue::Int64(Some(42)))));
        context.register_udf(create_udf(name, vec![DataType::Utf8], DataType::Int64, Volatility::Immutable, answer));
    }
    let session = Session::with_context(context.clone(), Config::default());
    let mut library = Library { session, runtime: tokio::runtime::Runtime::new().unwrap() };
    let calls = "SELECT year('2024-03-01'), len('abc'), count_if('x'), month('2024-03-01')";
    assert_eq!(library.rows(calls), json!([[42, 42, 42, 3]]));
    assert!(!context.state().scalar_functions().contains_key("month"));
}

#[test]
fn a_wrong_call_is_named() {
    let library = &mut Library::new(PATIENTS);
    let nested = |call: &str| (0..12).fold("born".to_owned(), |inner, _| call.replace('#', &inner));
    let cases = [
        ("year(id)", "`year` takes a date or a timestamp, not INTEGER"),
        ("date_diff('fortnight', born, seen)", "'fortnight' is not a unit"),
        ("date_diff(site, born, seen)", "the unit of `date_diff` must be a text"),
        ("date_diff(born, seen)", "write date_diff('day', start, end)"),
        ("strftime(born, '%Q')", "'%Q' has a code"),
        ("to_char(born, 'YYYY-Q')", "does not know a pattern in 'YYYY-Q'"),
        ("if(id > 1, 2)", "`if` cannot take these arguments"),
        ("arg_max(id, born) OVER ()", "`arg_max` cannot take OVER"),
        (&nested("seen - age(seen, #)"), "too large"),
        (&nested("arg_max(#, id)"), "too large"),
    ];
    for (call, words) in cases {
        assert_has(&library.error(&format!("SELECT {call} FROM patients")), &[words]);
    }
}
