//! The dates and timestamps `infinity` and `-infinity`.

use serde_json::{Value, json};

use crate::support::{Folder, assert_has};

/// A folder with one table in three formats. `ms` and `ns` have other units, and `tz` a zone.
fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("t.csv", "id,d,ts,tz\n1,2020-01-01,2020-01-01 10:00,2020-01-01 10:00Z\n2,infinity,infinity,infinity\n3,-infinity,-infinity,-infinity\n4,2024-01-01,2024-01-01 10:00,2024-01-01 10:00Z\n5,2021-01-01,2021-01-01 10:00,2021-01-01 10:00Z\n");
    let with_unit = |unit: &str, ticks: i64| {
        let count = format!("CASE WHEN id IN (2, 3) THEN ts::BIGINT ELSE ts::BIGINT / 1000000 * {ticks} END");
        format!("arrow_cast({count}, 'Timestamp({unit}, None)')")
    };
    let rows = format!(
        "SELECT *, {} AS ms, {} AS ns FROM 't.csv'",
        with_unit("Millisecond", 1000),
        with_unit("Nanosecond", 1_000_000_000)
    );
    let run = folder.run(&["-c", &format!("COPY ({rows}) TO 't.parquet'; COPY ({rows}) TO 't.arrow'")]);
    assert_eq!(run.code, 0, "{}", run.stderr);
    folder
}

#[track_caller]
fn results(folder: &Folder, file: &str, statements: &[String]) -> Vec<Value> {
    let run = folder.query(&["-t", file], &statements.join(";\n"));
    assert_eq!(run.stdout.lines().count(), statements.len(), "{}", run.stderr);
    run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn they_are_beyond_every_other_time() {
    let folder = folder();
    for (file, columns) in
        [("t.csv", &["d", "ts", "tz"][..]), ("t.parquet", &["d", "ts", "tz", "ms", "ns"]), ("t.arrow", &["d", "ns"])]
    {
        let mut cases = Vec::new();
        for x in columns {
            cases.extend([
                (format!("{x} > now()"), json!([[2]])),
                (format!("{x} >= DATE '2023-01-01'"), json!([[2], [4]])),
                (format!("{x} > TIMESTAMP '9999-12-31 10:00:00.5'"), json!([[2]])),
                (format!("{x} < TIMESTAMPTZ '2020-06-01 00:00:00+02:00'"), json!([[1], [3]])),
                (format!("{x} = 'infinity'"), json!([[2]])),
                (format!("{x} IN ('-infinity', DATE 'infinity')"), json!([[2], [3]])),
                (format!("{x} > TIMESTAMP '-infinity' AND {x} < DATE 'infinity'"), json!([[1], [4], [5]])),
                (format!("CAST({x} AS DATE) > DATE '9999-01-01'"), json!([[2]])),
                (format!("coalesce({x}, now()) < DATE '2000-01-01'"), json!([[3]])),
                (format!("CAST({x} AS TEXT) = '-infinity'"), json!([[3]])),
                (format!("{x} BETWEEN d AND tz"), json!([[1], [2], [3], [4], [5]])),
            ]);
        }
        let statements: Vec<String> =
            cases.iter().map(|(test, _)| format!("SELECT id FROM t WHERE {test} ORDER BY id")).collect();
        for (result, (test, expected)) in results(&folder, file, &statements).iter().zip(&cases) {
            assert_eq!(result["rows"], *expected, "{file}: {test}");
        }
    }
}

#[test]
fn they_print_by_name() {
    let folder = folder();
    let query = "SELECT d, tz, ms, [d] FROM 't.parquet' WHERE id IN (2, 3)";
    let rows = ["infinity", "-infinity"].map(|name| json!([name, name, name, format!("[{name}]")]));
    assert_eq!(folder.query(&[], query).json()["rows"], json!(rows));
    assert_has(
        &folder.run(&["--format", "csv", "-c", query]).stdout,
        &["\n-infinity,-infinity,-infinity,[-infinity]\n"],
    );
    assert_has(&folder.run(&["-c", query]).stdout, &["│ -infinity │"]);
    let judged =
        folder.query(&[], "SELECT * FROM 't.parquet' CONSTRAINT max(d) > DATE '2030-01-01' AND min(ts) = '-infinity'");
    assert_eq!(
        (&judged.json()["status"], &judged.json()["original"]["values"]),
        (&json!("satisfied"), &json!(["infinity", "-infinity"]))
    );
}

#[test]
fn they_are_no_candidates() {
    let folder = folder();
    for x in ["d", "ts", "ns"] {
        let statements = [
            format!("SELECT * FROM t WHERE {x} >= DATE '2022-01-01' CONSTRAINT count(*) = 5"),
            format!(
                "SELECT * FROM t WHERE {x} >= DATE '2022-01-01' OR id < 0 CONSTRAINT count(*) = 5 WITH (free = [{x}])"
            ),
            format!("SELECT * FROM t WHERE {x} <= now() CONSTRAINT count(*) = 5"),
            format!("SELECT * FROM t WHERE {x} = DATE '2022-01-01' CONSTRAINT min(id) BETWEEN 2 AND 3"),
            format!("SELECT * FROM t CONSTRAINT count(*) = 1 WITH (add = [{x}])"),
        ];
        for (answer, statement) in results(&folder, "t.parquet", &statements).iter().zip(&statements) {
            assert_eq!(answer["status"], "infeasible", "{statement}");
        }
    }
    // The span is that of the finite dates: 1,461 days.
    let answer = folder
        .query(&["-t", "t.parquet"], "SELECT * FROM t WHERE d >= DATE '2022-01-01' CONSTRAINT count(*) = 3")
        .json();
    let change = &answer["repairs"][0]["changes"][0];
    assert_eq!((&change["to"], &change["distance"]), (&json!("d >= DATE '2021-01-01'"), &json!(365.0 / 1461.0)));
}
