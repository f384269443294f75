//! Statements that run while another connection replaces rows.

use std::io::Write;
use std::process::{Child, Stdio};
use std::thread::ScopedJoinHandle;

use serde_json::json;

use super::server::{PASSWORD, Server};

const SETUP: &str = "
    CREATE TABLE whole (id int, side int, hidden int) PARTITION BY LIST (side);
    CREATE TABLE part0 PARTITION OF whole FOR VALUES IN (0);
    CREATE TABLE part1 PARTITION OF whole FOR VALUES IN (1);
    INSERT INTO whole SELECT id, id % 2 FROM generate_series(1, 100) AS id;
    CREATE TABLE parent AS SELECT * FROM part0;
    CREATE TABLE child () INHERITS (parent);
    INSERT INTO child SELECT * FROM part1;
    CREATE VIEW seen AS SELECT id, side FROM whole;
    CREATE FUNCTION rows_of_whole() RETURNS SETOF whole LANGUAGE plpgsql AS 'BEGIN RETURN QUERY TABLE whole; END';
    CREATE VIEW called AS SELECT * FROM rows_of_whole();
    CREATE VIEW gated AS SELECT 1 AS id FROM pg_advisory_xact_lock_shared(7);
    CREATE ROLE clerk LOGIN;
    GRANT SELECT (id) ON whole, parent, seen TO clerk";

fn start() -> Server {
    Server::start(&format!("{SETUP}; ALTER ROLE clerk PASSWORD '{PASSWORD}'"))
}

/// Leaves the table with its 50 rows.
fn refill(table: &str) -> String {
    format!("TRUNCATE {table}; INSERT INTO {table} SELECT id, 1 FROM generate_series(1, 50) AS id")
}

/// A transaction that stays open.
struct Writer(Child);

impl Writer {
    fn begin(server: &Server, sql: &str) -> Self {
        let mut psql = server.psql_command(&server.url(), &[]);
        let mut child = psql.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
        writeln!(child.stdin.as_mut().unwrap(), "BEGIN; {sql}; SET LOCAL application_name = ready;").unwrap();
        while server.psql("SELECT 1 FROM pg_stat_activity WHERE application_name = 'ready'").is_empty() {
            assert!(child.try_wait().unwrap().is_none(), "{sql} failed");
        }
        Self(child)
    }

    fn commit(mut self) {
        writeln!(self.0.stdin.take().unwrap(), "COMMIT;").unwrap();
        assert!(self.0.wait().unwrap().success());
    }
}

/// Returns once so many connections wait for a lock.
fn await_waiters<T>(server: &Server, count: usize, last: &ScopedJoinHandle<T>) {
    while server.psql("SELECT count(*) FROM pg_locks WHERE NOT granted").trim() != count.to_string() {
        assert!(!last.is_finished(), "it did not wait");
    }
}

/// Runs `read`, and commits `write` once that waits for it.
fn during<T: Send>(server: &Server, write: &str, read: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let writer = Writer::begin(server, write);
        let reader = scope.spawn(read);
        await_waiters(server, 1, &reader);
        writer.commit();
        reader.join().unwrap()
    })
}

#[test]
fn a_table_that_is_being_refilled_is_read_whole() {
    let server = start();
    let rewrite = "ALTER TABLE child ADD COLUMN noise float8 DEFAULT random(); ALTER TABLE child DROP COLUMN noise";
    let swap = "CREATE TABLE fresh AS TABLE part1; DROP TABLE part1; ALTER TABLE fresh RENAME TO part1;
        ALTER TABLE whole ATTACH PARTITION part1 FOR VALUES IN (1)";
    for role in ["analyst", "clerk"] {
        let url = server.url().replace("analyst", role);
        for (table, write) in [
            ("whole", &*refill("part1")),
            ("seen", &refill("part1")),
            ("parent", &refill("child")),
            ("parent", rewrite),
            ("whole", swap),
        ] {
            let run = during(&server, write, || server.query_at(&url, &format!("SELECT count(id) FROM {table}")));
            assert_eq!(run.json()["rows"], json!([[100]]), "{role} reads {table} during {write}");
        }
    }
}

#[test]
fn so_is_one_behind_local_views() {
    let server = start();
    let mut library = server.library();
    library.run("CREATE VIEW inner_view AS SELECT * FROM whole");
    library.run("CREATE VIEW outer_view AS SELECT (SELECT count(*) FROM inner_view) AS total");
    assert_eq!(during(&server, &refill("part1"), || library.rows("SELECT * FROM outer_view")), json!([[100]]));
}

#[test]
fn one_behind_a_function_is_an_error_and_not_half() {
    let server = start();
    let count = || server.query("SELECT count(*) FROM called");
    during(&server, &refill("part1"), count).assert_fails_with(&["public.part1 was truncated", "again"]);
    assert_eq!(count().json()["rows"], json!([[100]]));
}

#[test]
fn a_writer_that_comes_later_waits_and_blocks_nothing() {
    let server = start();
    // The subquery is read first, and waits at the gate. The table is read after the writer has queued.
    let sql = "SELECT * FROM whole WHERE id > 0 CONSTRAINT count(*) >= (SELECT id FROM gated)";
    std::thread::scope(|scope| {
        let gate = Writer::begin(&server, "SELECT pg_advisory_xact_lock(7)");
        let reader = scope.spawn(|| server.query(sql));
        await_waiters(&server, 1, &reader);
        let writer = scope.spawn(|| server.psql("TRUNCATE part1"));
        await_waiters(&server, 2, &writer);
        gate.commit();
        assert_eq!(reader.join().unwrap().json()["original"]["rows"], 100);
    });
}
