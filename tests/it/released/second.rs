//! What the release 903fc84 added.

use std::time::Duration;

use serde_json::{Value as Json, json};
use sqlmend::datafusion::arrow::array::RecordBatch;
use sqlmend::datafusion::arrow::datatypes::SchemaRef;
use sqlmend::{
    Alone, Answer, Breakdown, Config, Diagnosis, Error, GroupRate, Holdout, NearestMiss, Output, Overrides, Part,
    PoolSize, Progress, Query, Repair, Session, Shortage, Status, Value,
};

use super::{INFEASIBLE, REPAIRED, TABLE, assert_fields};
use crate::support::{Folder, Library, assert_has};

const TABLES: &str =
    "CREATE TABLE t AS SELECT value AS x, value % 3 AS y, CASE WHEN value % 2 = 0 THEN 'a' ELSE 'b' END AS g
        FROM generate_series(1, 12);
    CREATE TABLE u (z INT) AS VALUES (1), (2), (14);";

/// These compile only while each item keeps its type and its traits.
#[test]
fn items_keep_their_types() {
    fn is_shared<T: Send + Sync + std::fmt::Debug>() {}
    fn is_data<T: Clone + Send + Sync + std::fmt::Debug>() {}
    fn is_copied<T: Copy>() {}
    fn has_equality<T: Eq>() {}
    is_shared::<(Diagnosis, Part, NearestMiss, Shortage)>();
    is_data::<(Overrides, Breakdown, GroupRate, PoolSize, Holdout, Alone)>();
    is_copied::<(PoolSize, Alone)>();
    has_equality::<Alone>();

    let _: fn(&Answer) -> Vec<String> = Answer::comparisons;
    let _: fn(&mut Answer, &str) = Answer::entitle;
    let _: fn(&Breakdown) -> Vec<&str> = Breakdown::skipped;
    let _ = (Status::Inconclusive, Progress::Testing, [Alone::Met, Alone::Never, Alone::Unknown]);
    let _ = |progress| -> Option<(bool, f64, Option<f64>)> {
        if let Progress::Optimizing { maximizes, bound, best, .. } = progress {
            Some((maximizes, bound, best))
        } else {
            None
        }
    };
    let _ = |Answer { alternatives, proved_objective, diagnosis, shortage, .. }| {
        let _: (Vec<Repair>, Option<f64>, Option<Diagnosis>, Option<Shortage>) =
            (alternatives, proved_objective, diagnosis, shortage);
    };
    let _ = |Query { objective, holdout, breakdowns, .. }| {
        let _: (Option<Value>, Option<Holdout>, Vec<Breakdown>) = (objective, holdout, breakdowns);
    };
    let _ = |Holdout { rows, values, holds, .. }| -> (u64, Vec<Value>, bool) { (rows, values, holds) };
    let _ = |Breakdown { title, groups, ungrouped, pool, .. }| {
        let _: (String, Vec<GroupRate>, u64, Option<PoolSize>) = (title, groups, ungrouped, pool);
    };
    let _ =
        |GroupRate { name, size, rate, pool, .. }| -> (String, Value, Value, Option<u64>) { (name, size, rate, pool) };
    let _ = |PoolSize { rows, ungrouped, .. }| -> [u64; 2] { [rows, ungrouped] };
    let _ = |Diagnosis { parts, miss, .. }| -> (Vec<Part>, Option<NearestMiss>) { (parts, miss) };
    let _ = |Part { comparisons, alone, .. }| -> (Vec<usize>, Alone) { (comparisons, alone) };
    let _ = |NearestMiss { candidate, part, meets_others, proved, .. }| {
        let _: (Repair, usize, bool, bool) = (candidate, part, meets_others, proved);
    };
    let _ = |Shortage { comparison, group, rows, rows_needed, .. }| {
        let _: (usize, Option<(String, u64)>, u64, Option<u64>) = (comparison, group, rows, rows_needed);
    };
}

#[tokio::test]
async fn a_session_takes_batches_and_overrides() -> Result<(), Error> {
    let mut source = Session::new(Config::default())?;
    source.execute(TABLE).await?;
    let Output::Rows { schema, batches, .. } = source.execute("SELECT * FROM t").await? else { panic!("no rows") };
    let (schema, batches): (SchemaRef, Vec<RecordBatch>) = (schema, batches);

    let mut session = Session::new(Config::default())?;
    session.add_batches("t", schema, batches).await?;
    session.seek_alternatives(None::<Duration>).await;
    let mut overrides = Overrides::default();
    assert_eq!(
        (overrides.check_only, overrides.maps, &overrides.options),
        (false, false, &Vec::<(String, String)>::new())
    );
    overrides.options.push(("max_distance".into(), "0.1".into()));
    let Output::Answer(answer) = session.execute_with(REPAIRED, &overrides).await? else { panic!("no answer") };
    assert_eq!(answer.status, Status::Infeasible);
    Ok(())
}

#[test]
fn syntax_and_options_keep_their_meaning() {
    let mut library = Library::new(TABLES);
    let high = "SELECT * FROM t WHERE x >= 11";
    for (statement, nearest) in [
        ("SELECT * FROM t WHERE x >= 11 OR y = 9 CONSTRAINT count(*) = 3 WITH (free = [x])".into(), "x >= 10"),
        ("SELECT * FROM t WHERE x >= 11 OR y = 9 CONSTRAINT count(*) = 3 WITH (free = 'all', fixed = ['y = 9'])".into(), "x >= 10"),
        ("SELECT * FROM t WHERE x >= $n + 1 CONSTRAINT count(*) = 3 WITH (vary = {n: {value: 10, min: 1, max: 12, step: 1}})".into(), "$n = 9"),
        ("SELECT * FROM t WHERE x >= $n + 1 CONSTRAINT count(*) > 2 WITH (vary = {n: {value: 10, among: [4, 7]}})".into(), "$n = 7"),
        ("SELECT * FROM t WHERE x >= $n + 1 CONSTRAINT count(*) = 3 WITH (vary = {n: 10})".into(), "$n = 9"),
        ("SELECT y FROM t WHERE x >= 11 GROUP BY y CONSTRAINT count(*) = 1 WITH (judge = 'result')".into(), "x >= 12"),
        (format!("{high} CONSTRAINT count(DISTINCT y) = 3 AND median(x) = 11 AND quantile_cont(x, 0) = 10 AND stddev(x) = 1"), "x >= 10"),
        (format!("{high} CONSTRAINT group_min(count(*), g, y) >= 1 AND group_max(sum(x), g) > 0"), "x >= 7"),
        (format!("{high} CONSTRAINT impact_ratio(g, y) >= 1"), "x >= 7"),
        (format!("{high} CONSTRAINT count(*) >= 4 WITH (digits = 1, max_changes = 1, diverse = true, algorithm = 'rerun')"), "x >= 9"),
        ("SELECT * FROM t WHERE g LIKE 'a' CONSTRAINT count(*) = 12 WITH (drop = [g])".into(), "TRUE"),
        ("SELECT * FROM t WHERE g LIKE 'a' CONSTRAINT count(*) = 12 WITH (drop = 'all')".into(), "TRUE"),
        ("SELECT * FROM t CONSTRAINT min(x) >= 3 WITH (add = [x])".into(), "x >= 3"),
        ("SELECT * FROM t JOIN u ON x = z CONSTRAINT count(*) = 12 WITH (outer = [u])".into(), "LEFT JOIN"),
        ("SELECT * FROM t JOIN u ON x = z CONSTRAINT count(*) >= 3 WITH (widen = {z: 2})".into(), "1"),
        (format!("{high} CONSTRAINT count(*) <= 5 MAXIMIZE count(*)"), "x >= 8"),
        (format!("{high} CONSTRAINT count(*) <= 5 MINIMIZE avg(x) WITH (frontier = true)"), "x >= 10"),
        (format!("{high} CONSTRAINT count(*) >= 3 WITH (holdout = (x = 10))"), "x >= 9"),
    ] {
        assert_has(&library.changes(&statement)[0], &[nearest]);
    }
    assert!(
        library.answer(&format!("{high} CONSTRAINT count(*) >= 3 WITH (holdout = 0.3)")).original.holdout.is_some()
    );
    library.run("SET k = 1");
    assert_eq!(library.changes(&format!("{high} CONSTRAINT count(*) >= 3")).len(), 1);
    library.run("RESET k");
    assert_eq!(library.changes(&format!("{high} CONSTRAINT count(*) >= 3")).len(), 5);
    let Output::Explanation(text) = library.run(&format!("EXPLAIN ANALYZE {high} CONSTRAINT count(*) >= 3")) else {
        panic!("no text")
    };
    assert_has(&text, &["x >= 11"]);
}

/// Each statement is one whose answer another value of that option would change.
#[test]
fn options_keep_their_defaults() {
    let mut library = Library::new(TABLES);
    let two = "SELECT * FROM t WHERE x >= 12 AND y <= 1 CONSTRAINT count(*) >= 2";
    for (statement, option, default, other) in [
        (two, "k", "5", "4"),
        (two, "distance", "'relative'", "'absolute'"),
        (two, "weights", "{x: 1}", "{x: 2}"),
        (two, "fixed", "[]", "[x]"),
        (two, "algorithm", "'auto'", "'ff'"),
        (two, "diverse", "false", "true"),
        (two, "minimal", "false", "true"),
        (two, "direction", "'any'", "'tighten'"),
        ("SELECT * FROM t WHERE x > 11 CONSTRAINT count(*) = 0", "allow_empty", "false", "true"),
        ("SELECT y FROM t WHERE x >= 5 GROUP BY y CONSTRAINT count(*) = 3", "judge", "'rows'", "'result'"),
        ("SELECT * FROM t WHERE x >= 11 CONSTRAINT count(*) <= 5 MAXIMIZE count(*)", "frontier", "false", "true"),
    ] {
        let mut answer = |with: String| {
            let mut json = library.json(&format!("{statement} {with}"));
            json!([json["status"].take(), json["repairs"].take(), json["stats"]["algorithm"].take()])
        };
        let plain = answer(String::new());
        assert_eq!(plain, answer(format!("WITH ({option} = {default})")), "{option}");
        assert_ne!(plain, answer(format!("WITH ({option} = {other})")), "{option}");
    }
}

#[test]
fn json_and_csv_keep_their_fields() {
    let folder = Folder::new();
    let answer = |statement: &str| folder.query(&["-c", TABLES], statement);
    let measured = answer(REPAIRED).json();
    assert_fields(&measured, "judged held_fixed");
    assert_fields(
        &measured["original"]["measures"][0],
        "rows_without_group skipped_groups pool_rows pool_rows_without_group",
    );

    let held = answer("SELECT * FROM t WHERE x >= 11 OR y = 9 CONSTRAINT count(*) = 3").json();
    assert_fields(&held["held_fixed"][0], "condition option entry");
    let grouped = answer("SELECT y FROM t WHERE x >= 11 GROUP BY y HAVING count(*) > 1 CONSTRAINT count(*) = 3").json();
    assert_fields(&grouped["original"], "returned_rows");
    assert_eq!((&grouped["judged"], &grouped["held_fixed"][0]["judges"]), (&json!("rows"), &json!("result")));
    let twice = "SELECT * FROM t WHERE x >= 11 AND y IN (SELECT y FROM t WHERE x >= 11) CONSTRAINT count(*) = 3";
    assert_eq!(answer(twice).json()["repairs"][0]["changes"][0]["unchanged_elsewhere"], true);
    let rerun = answer(&format!("{INFEASIBLE} + 2 WITH (algorithm = 'rerun')")).json();
    assert_fields(&rerun["stats"], "rerun");

    let best =
        "SELECT * FROM t WHERE x >= 11 CONSTRAINT count(*) <= 3 MAXIMIZE count(*) WITH (holdout = (x = 1), k = 1)";
    let repair = answer(best).json()["repairs"][0].take();
    assert_fields(&repair, "objective holdout");
    assert_fields(&repair["holdout"], "rows values holds objective");
    assert_eq!(
        folder.run(&["--format", "csv", "-c", TABLES, "-c", best]).stdout.lines().next(),
        Some(
            "status,repair,distance,rows,rows_added,rows_removed,count(*),changes,sql,objective,holdout_rows,holdout_holds"
        )
    );

    let unsure = answer("SELECT * FROM t WHERE x >= 11 CONSTRAINT share(g = 'a') >= 0.5 WITH (confidence = 0.9)");
    assert_eq!((&unsure.json()["status"], unsure.code), (&json!("inconclusive"), 1));
    assert_fields(&unsure.json()["original"], "intervals");
    assert_fields(&unsure.json()["shortage"], "comparison group group_rows rows rows_needed");
}

#[test]
fn a_stopped_objective_keeps_its_bound() {
    use crate::support::{ENDLESS, NOISE};
    let statement = format!("{NOISE} {ENDLESS} MAXIMIZE sum(b) WITH (timeout = 0.01, algorithm = 'brute')");
    let run = Folder::new().query(&[], &statement);
    assert_eq!((&run.json()["status"], run.code), (&json!("stopped"), 3));
    assert_fields(&run.json(), "proved_objective");
}

#[test]
fn flags_and_file_options_keep_their_names() {
    let folder = Folder::new();
    folder.write("t.csv", "x,y\n,z\n1,-99\n");
    folder.write("u.json", r#"{"page": {"r": {"a": 1}, "s": {"a": 2}}}"#);
    let flags = "-t t.csv -t u.json --other-ways 0 --read t.header=2 --read t.missing=-99 --read repeated_headers=false \
        --read formulas=saved --read t.types=x:duration,x:time,x:int --read u.records=page --read u.orient=index";
    let run = folder.query(&flags.split_whitespace().collect::<Vec<_>>(), "SELECT x, \"y z\", a FROM t, u ORDER BY a");
    assert_eq!(run.json()["rows"], json!([[1, Json::Null, 1], [1, Json::Null, 2]]));
    assert_has(&folder.run(&["--help"]).stdout, &["[default: 0.5]", "[default: table]"]);
}
