//! An index is used again exactly when it may be.

use std::sync::Arc;

use serde_json::json;
use sqlmend::datafusion::arrow::array::{ArrayRef, Int32Array, RecordBatch};
use sqlmend::datafusion::prelude::SessionContext;
use sqlmend::{Config, Session};

use crate::support::{Folder, Library};

const QUERY: &str = "SELECT * FROM t WHERE x >= 2 CONSTRAINT";

/// Whether the index was reused, and the original's rows.
fn ask(library: &mut Library, rest: &str) -> (bool, u64) {
    let answer = library.answer(&format!("{QUERY} {rest}"));
    (answer.stats.index_reused, answer.original.rows)
}

#[test]
fn another_bound_k_or_weight_needs_no_scan() {
    let mut library = Library::new("CREATE TABLE t (x INT); INSERT INTO t VALUES (1), (2), (3);");
    assert_eq!(ask(&mut library, "avg(x) >= 3"), (false, 2));
    assert_eq!(ask(&mut library, "avg(x) <= 2.2 WITH (k = 1, weights = {x: 3})"), (true, 2));
    library.run("SET k = 2");
    library.run("SELECT * FROM t");
    assert_eq!(ask(&mut library, "avg(x) >= 3 WITH (algorithm = 'rp')"), (true, 2));
    assert_eq!(ask(&mut library, "max(x) >= 3"), (false, 2));
}

#[test]
fn a_change_to_a_table_is_noticed() {
    let mut library = Library::new(
        "CREATE TABLE base (x INT); INSERT INTO base VALUES (1), (2); CREATE VIEW t AS SELECT * FROM base;",
    );
    for (change, rows) in [
        ("INSERT INTO base VALUES (5)", 2),
        ("DELETE FROM base WHERE x = 2", 1),
        ("CREATE OR REPLACE TABLE base (x INT) AS VALUES (7), (8), (9)", 3),
    ] {
        ask(&mut library, "count(*) >= (SELECT count(*) FROM t)");
        library.run(change);
        assert_eq!(ask(&mut library, "count(*) >= (SELECT count(*) FROM t)"), (false, rows), "{change}");
    }
}

#[test]
fn a_change_to_a_file_is_noticed() {
    for name in ["t.csv", "t.parquet"] {
        let (folder, mut writer) = (Folder::new(), Library::new(""));
        let path = folder.path(name).display().to_string();
        let mut save =
            |values: &str| writer.run(&format!("COPY (SELECT column1 AS x FROM (VALUES {values})) TO '{path}'"));
        save("(1), (2)");
        let mut library = Library::new(&format!("CREATE VIEW t AS SELECT * FROM '{path}';"));
        assert_eq!([ask(&mut library, "count(*) > 5"), ask(&mut library, "count(*) > 6")], [(false, 1), (true, 1)]);
        save("(3), (2)");
        assert_eq!(ask(&mut library, "count(*) > 6"), (false, 2), "{name}");
    }
}

#[test]
fn now_is_read_anew_and_once_for_each_statement() {
    let mut library = Library::new("CREATE TABLE t AS SELECT 3 AS x, now() AS made;");
    for _ in 0..2 {
        let answer = library
            .answer("SELECT * FROM t WHERE x >= 2 AND (made < now() OR x = 0) CONSTRAINT max(now()) = (SELECT now())");
        assert_eq!((answer.stats.index_reused, answer.status), (false, sqlmend::Status::Satisfied));
    }
}

#[test]
fn a_callers_own_tables_are_read_anew() {
    let context = SessionContext::new();
    let mut library =
        Library { session: Session::with_context(context.clone(), Config::default()), ..Library::new("") };
    for (values, rows) in [([1, 2], 1), ([2, 3], 2)] {
        context.deregister_table("t").unwrap();
        context
            .register_batch(
                "t",
                RecordBatch::try_from_iter([("x", Arc::new(Int32Array::from(values.to_vec())) as ArrayRef)]).unwrap(),
            )
            .unwrap();
        assert_eq!(ask(&mut library, "count(*) > 5"), (false, rows));
    }
}

#[test]
fn two_calls_of_a_table_function_are_two_tables() {
    let mut library = Library::new("");
    library.run("SELECT * FROM range(10) WHERE value >= 8 CONSTRAINT count(*) >= 1");
    assert_eq!(library.changes("SELECT * FROM range(100) WHERE value >= 98 CONSTRAINT count(*) = 20"), ["value >= 80"]);

    for call in ["range", "generate_series", "LATERAL range"] {
        let size = |end: u32| format!("(SELECT count(*) FROM {call}(1, {end}) WHERE value < {end})");
        let plain = format!("SELECT {} AS a, {} AS b", size(2), size(4));
        assert_eq!(library.rows(&plain), json!([[1, 3]]), "{call}");
    }
    let among = |end: u32| format!("count(*) FILTER (WHERE value <= (SELECT max(value) FROM range({end})))");
    let answer = library.json(&format!(
        "SELECT * FROM range(9) CONSTRAINT {} > 0 AND {} > 0
            AND count(*) + (SELECT count(*) FROM range(1)) > 0 AND count(*) + (SELECT count(*) FROM range(3)) > 0",
        among(2),
        among(5)
    ));
    assert_eq!(answer["original"]["values"], json!([2, 5, 10, 12]));
}

#[test]
fn a_call_that_reads_the_clock_is_made_anew() {
    let mut library = Library::new("");
    let statement = "SELECT * FROM generate_series(now(), now(), INTERVAL '1' DAY)
        WHERE value > DATE '2000-01-01' CONSTRAINT max(value) > DATE '2000-01-01'";
    let [first, second] = [(); 2].map(|()| library.answer(statement).original.values);
    assert_ne!(first, second);
}
