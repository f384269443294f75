//! What the releases 6655b32 and 903fc84 offered to programs. It may grow, but none of this may change.
//!
//! This file has what the first offered, and [`second`] what the second added. The Python package's part is in its
//! `test_released.py`.

mod second;

use std::io::Write;
use std::ops::Range;
use std::time::Duration;

use serde_json::Value as Json;
use sqlmend::datafusion::arrow::array::RecordBatch;
use sqlmend::datafusion::arrow::datatypes::{DataType, SchemaRef};
use sqlmend::datafusion::prelude::SessionContext;
use sqlmend::{
    Answer, Change, Config, Error, Format, Handle, Look, Output, Progress, Query, Repair, Session, Statements, Stats,
    Status, Value,
};

use crate::support::{ENDLESS, Folder, NOISE, ROOT, assert_has};

const TABLE: &str = "CREATE TABLE t (x INT, g TEXT) AS VALUES (1, 'a'), (2, 'b'), (3, 'a');";
const REPAIRED: &str = "SELECT * FROM t WHERE x >= 3 CONSTRAINT impact_ratio(g) >= 1";
const INFEASIBLE: &str = "SELECT * FROM t WHERE x >= 3 CONSTRAINT count(*) >= 9";

/// These compile only while each item keeps its type and its traits.
#[test]
fn functions_keep_their_signatures() {
    fn is_shared<T: Send + Sync + std::fmt::Debug>() {}
    fn is_data<T: Clone + Send + Sync + std::fmt::Debug>() {}
    fn is_choice<T: Copy + Eq + std::fmt::Debug>() {}
    fn has_default<T: Default>() {}
    fn has_equality<T: PartialEq>() {}
    fn is_error<T: std::error::Error>() {}
    is_shared::<(Session, Output, Answer, Statements)>();
    is_data::<(Config, Error, Handle, Look, Progress, Query, Repair, Change, Value, Stats)>();
    is_choice::<(Status, Format)>();
    has_default::<(Config, Handle, Look, Format, Progress, Stats)>();
    has_equality::<(Progress, Value)>();
    is_error::<Error>();

    let _: fn(Config) -> Result<Session, Error> = Session::new;
    let _: fn(SessionContext, Config) -> Session = Session::with_context;
    let _: fn(&Session) -> Handle = Session::handle;
    let _: fn(&Handle) = Handle::interrupt;
    let _: fn(&Handle) -> Progress = Handle::progress;
    let _: fn(&Handle) -> Vec<String> = Handle::take_notes;
    let _: fn(&Error) -> &str = Error::message;
    let _: fn(&Error) -> &[String] = Error::help;
    let _: fn(&Error) -> Option<Range<usize>> = Error::span;
    let _: fn(&Error) -> bool = Error::is_interrupted;
    let _: fn(&Error, &str, &str, usize) -> String = Error::render;
    let _: fn(&Output, Look, &mut dyn Write) -> std::io::Result<()> = Output::write;
    let _: fn(RecordBatch) -> Output = Output::from;
    let _: fn(&Answer, &Repair) -> [String; 2] = Answer::difference;
    let _: fn(&Answer) -> String = Answer::summary;
    let _: fn(&Query) -> String = Query::statement;
    let _ = [Status::Satisfied, Status::Violated, Status::Repaired, Status::Infeasible, Status::Stopped];
    let _ = (Status::Interrupted, [Format::Table, Format::Json, Format::Csv, Format::Sql]);
    let _ = [Progress::Idle, Progress::Loading(String::new()), Progress::Querying, Progress::Indexing];
    let _ = |progress| {
        if let Progress::Searching { proved, best, .. } = progress { best.or(Some::<f64>(proved)) } else { None }
    };
    let _ = [Value::Integer(0_i128), Value::Float(0_f64), Value::Time(String::new()), Value::Undefined];

    let mut statements: Statements = sqlmend::statements("a; b");
    assert_eq!(statements.by_ref().collect::<Vec<Range<usize>>>(), [0..2, 3..4]);
    assert!(statements.is_unfinished());
    assert_eq!(sqlmend::type_name(&DataType::Int64), "bigint");
    assert!(sqlmend::vocabulary().any(|word: &'static str| word == "impact_ratio"));
}

#[tokio::test]
async fn results_keep_their_fields() -> Result<(), Error> {
    let mut config = Config::default();
    assert_eq!((config.check_only, config.maps, config.memory_limit), (false, false, None::<usize>));
    config.maps = true;
    let Look { format: Format::Table, terminal: None::<usize>, colour: false, .. } = Look::default() else {
        panic!("the default look has changed");
    };
    let folder = Folder::new();
    let mut session = Session::new(config)?;
    session.set_file_options(&[("header".to_owned(), "true".to_owned())]).await?;
    session.add_file("f", folder.write("f.csv", "a\n1\n"), &[]).await?;
    session.add_tpch(0.01).await?;
    #[cfg(feature = "postgres")]
    assert!(session.add_postgres("postgresql://?no_such_setting=1").await.is_err());
    #[cfg(feature = "cluster")]
    assert!(session.use_cluster("no url").await.is_err());
    assert!(matches!(session.execute(TABLE).await?, Output::Done));
    let tables: Vec<(String, Vec<String>)> = session.tables().await;
    assert!(tables.contains(&("t".into(), vec!["x".into(), "g".into()])));
    let Output::Rows { schema, batches, .. } = session.execute("SELECT * FROM f").await? else { panic!("no rows") };
    let _: (SchemaRef, Vec<RecordBatch>) = (schema, batches);
    let Output::Explanation(text) = session.execute(&format!("EXPLAIN {REPAIRED}")).await? else { panic!("no text") };
    assert_has(&text, &["x >= 3"]);

    let Output::Answer(answer) = session.execute(REPAIRED).await? else { panic!("no answer") };
    assert_has(&sqlmend::html_report([&*answer]), &["<svg"]);
    let Answer { status, original, repairs, proved_distance, stats, .. } = *answer;
    assert_eq!((status, proved_distance), (Status::Repaired, None::<f64>));
    assert_eq!((&original.sql[..], original.rows), ("SELECT * FROM t WHERE x >= 3", 1_u64));
    let Repair { query, distance, rows_added, rows_removed, changes, .. } = &repairs[0];
    assert_eq!(
        (&query.values[..], *distance, *rows_added, *rows_removed),
        (&[Value::Integer(1)][..], 2.0 / 3.0, 2_u64, 0_u64)
    );
    let Change { from, to, distance, .. } = &changes[0];
    assert_eq!((&from[..], &to[..], *distance), ("x >= 3", "x >= 1", 2.0_f64 / 3.0));
    assert_eq!((stats.algorithm, stats.candidates, stats.index_reused), ("auto", 3_f64, true));
    let _: [u64; 4] = [stats.candidates_evaluated, stats.clusters_accessed, stats.cells, stats.cell_bytes];
    let _: [Duration; 4] = [stats.materialize, stats.index, stats.search, stats.explain];
    Ok(())
}

#[track_caller]
fn assert_fields(object: &Json, fields: &str) {
    for field in fields.split_whitespace() {
        assert!(object.get(field).is_some(), "{field} is not in {object}");
    }
}

#[test]
fn json_and_csv_keep_their_fields() {
    let folder = Folder::new();
    assert_eq!(folder.query(&[], "SELECT 1 AS a").stdout, "{\"columns\":[\"a\"],\"rows\":[[1]]}\n");
    let answer = folder.query(&["-c", TABLE], REPAIRED).json();
    assert_fields(&answer, "status comparisons original repairs stats");
    assert_fields(&answer["original"], "sql rows values measures");
    assert_fields(&answer["original"]["measures"][0], "rate groups pool");
    assert_fields(&answer["original"]["measures"][0]["groups"][0], "group size rate pool_size");
    assert_fields(&answer["repairs"][0], "sql rows values measures distance rows_added rows_removed changes");
    assert_fields(&answer["repairs"][0]["changes"][0], "from to distance");
    assert_fields(
        &answer["stats"],
        "algorithm candidates candidates_evaluated clusters_accessed cells cell_bytes index_reused
         materialize_ms index_ms search_ms explain_ms",
    );
    let explanation = &folder.query(&["-c", TABLE], INFEASIBLE).json()["explanation"];
    assert_fields(explanation, "searched fixed narrowed_by parts nearest_miss");
    assert_fields(&explanation["parts"][0], "comparisons alone");
    assert_fields(&explanation["nearest_miss"], "sql rows values distance changes part meets_other_parts proved_best");

    let printed = |format| folder.run(&["--format", format, "-c", TABLE, "-c", REPAIRED]).stdout;
    assert_eq!(
        printed("csv"),
        "status,repair,distance,rows,rows_added,rows_removed,impact_ratio(g),changes,sql\n\
         repaired,1,0.6666666666666666,3,2,0,1,x >= 1,SELECT * FROM t WHERE x >= 1\n"
    );
    assert_eq!(printed("sql"), "SELECT * FROM t WHERE x >= 1;\n");
}

/// `shell` has the code for Ctrl-C.
#[test]
fn statuses_keep_their_exit_codes() {
    let folder = Folder::new();
    let stopped = format!("{NOISE} {ENDLESS} WITH (timeout = 0.01, algorithm = 'brute')");
    for (flags, statement, status, code) in [
        (&[][..], "SELECT * FROM t CONSTRAINT count(*) = 3", "satisfied", 0),
        (&[], REPAIRED, "repaired", 0),
        (&[], INFEASIBLE, "infeasible", 1),
        (&["--check"], REPAIRED, "violated", 1),
        (&[], &stopped, "stopped", 3),
    ] {
        let run = folder.query(&[flags, &["-c", TABLE]].concat(), statement);
        assert_eq!((run.json()["status"].as_str(), run.code), (Some(status), code));
        assert_eq!(run.json()["proved_distance"].is_number(), status == "stopped");
    }
    assert_eq!(folder.query(&[], "SELEC").code, 2);
}

#[test]
fn flags_options_and_features_keep_their_names() {
    let folder = Folder::new();
    folder.write("t.csv", "x,g\n1,a\n2,b\n3,a\n");
    let options = "k = 1, distance = 'range', weights = {x: 2}, fixed = [], max_distance = 9, allow_empty = false,
        minimal = true, direction = 'relax', step = {x: 1}, timeout = 0, algorithm = 'rp', branching = 2, bucket_size = 1";
    folder.write("repair.sql", format!("{REPAIRED} WITH ({options})"));
    let flags = "-t t.csv --table u=t.csv --tpch 0.01 --format json --report page.html --set k=2 --threads 1 \
        --memory-limit 1GB --read encoding=utf-8 --read t.delimiter=, --read quote=none --read format=csv --read skip=0 \
        --read header=true --read units=false --read footer=0 --read pad=true --read nulls=NA --read decimal=point \
        --read dates=dmy --read types=x:int --read sheet=1 --read compose=false -c ; --command ; repair.sql";
    let run = folder.run(&flags.split_whitespace().collect::<Vec<_>>());
    assert_eq!((run.code, &run.json()["repairs"][0]["distance"]), (0, &2.0.into()), "{}", run.stderr);
    assert_has(&folder.run(&["-h"]).stdout, &["--postgres <URL>", "--cluster <", "--completions <", "--version"]);

    let manifest = std::fs::read_to_string(format!("{ROOT}/Cargo.toml")).unwrap();
    assert_has(&manifest, &["\nsql = [", "\npostgres = [", "\ncluster = ["]);
}
