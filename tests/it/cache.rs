//! An index is used again exactly when it may be.

use std::sync::Arc;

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
