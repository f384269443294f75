//! `--postgres`, against a server that each test starts on 127.0.0.1.

use std::path::PathBuf;
use std::process::Command;

use serde_json::json;

use crate::support::{Folder, Run, assert_has, free_port};

const PASSWORD: &str = "hunter2secret";

const SETUP: &str = r#"
    CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad');
    CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    CREATE SCHEMA "HR";
    CREATE TABLE "HR"."People" AS SELECT id, (id * 7 % 50 / 3.0)::numeric(6, 2) AS pay, id / 8.0 AS loose,
        (id % 13 / 10.0)::float8 AS score, DATE '2024-01-01' + id % 40 AS "Hired",
        TIMESTAMP '2024-01-01' + id * INTERVAL '61.5 seconds' AS seen, TIMESTAMPTZ '2024-01-01 00:00+02' + id * INTERVAL '1 hour' AS zoned,
        nullif(id % 3, 0) = 1 AS remote, (enum_range(NULL::mood))[1 + id % 3] AS feels,
        (ARRAY['a', 'B', 'A', 'it''s'])[1 + id % 4] COLLATE caseless AS team, point(id, id) AS spot
        FROM generate_series(1, 200) AS id;
    CREATE VIEW staff AS SELECT * FROM "HR"."People";
    CREATE VIEW fragile AS SELECT id, CASE WHEN id < 50000 THEN true ELSE pg_terminate_backend(pg_backend_pid()) END AS alive
        FROM generate_series(1, 100000) AS id;"#;

struct Server {
    folder: Folder,
    port: u16,
}

/// One of the server's programs. They refuse to run as root.
fn program(name: &str) -> Command {
    let versions = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let path = versions.map(|version| version.path().join("bin").join(name)).max().unwrap_or(PathBuf::from(name));
    let mut command = Command::new(if crate::support::is_root() { "runuser" } else { "env" });
    command.args(if crate::support::is_root() { &["-u", "postgres", "--"][..] } else { &[] }).arg(path);
    command
}

impl Server {
    fn start(tls: bool) -> Self {
        let server = Self { folder: Folder::new(), port: free_port() };
        server.folder.write("password", PASSWORD);
        server.succeed(Command::new("chmod").args(["-R", "a+rwX", "."]));
        server.succeed(program("initdb").args([
            "-D",
            "data",
            "-U",
            "analyst",
            "--pwfile=password",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
            "--no-sync",
        ]));
        if tls {
            let subject = ["-subj", "/CN=elsewhere", "-keyout", "data/server.key", "-out", "data/server.crt"];
            server
                .succeed(Command::new("openssl").args(["req", "-x509", "-newkey", "rsa:2048", "-nodes"]).args(subject));
            server.succeed(Command::new("chown").args(["--reference=data", "data/server.key"]));
        }
        let options = format!(
            "-h 127.0.0.1 -p {} -k '' -c log_statement=all -c fsync=off -c ssl={tls} -c timezone=UTC",
            server.port
        );
        server.succeed(program("pg_ctl").args(["-D", "data", "-l", "log", "-w", "-o", &options, "start"]));
        server.psql(SETUP);
        server
    }

    #[track_caller]
    fn succeed(&self, command: &mut Command) -> String {
        let run = Run::of(command.current_dir(self.folder.path("")), b"");
        assert_eq!(run.code, 0, "{command:?}: {}", run.stderr);
        run.stdout
    }

    fn url(&self) -> String {
        format!("postgresql://analyst@127.0.0.1:{}/postgres", self.port)
    }

    fn psql(&self, sql: &str) -> String {
        self.succeed(Command::new("psql").env("PGPASSWORD", PASSWORD).args([&self.url(), "-XAtq", "-c", sql]))
    }

    fn query_at(&self, url: &str, sql: &str) -> Run {
        let mut command =
            self.folder.command(&["--postgres", url, "--format", "json", "--report", "r.html", "-c", sql]);
        let run = Run::of(command.env("PGPASSWORD", PASSWORD), b"");
        let report = std::fs::read_to_string(self.folder.path("r.html")).unwrap_or_default();
        assert!(![&run.stdout, &run.stderr, &report].iter().any(|text| text.contains("secret")), "{}", run.stderr);
        run
    }

    fn query(&self, sql: &str) -> Run {
        self.query_at(&self.url(), sql)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = program("pg_ctl")
            .current_dir(self.folder.path(""))
            .args(["-D", "data", "-m", "immediate", "stop"])
            .output();
    }
}

#[test]
fn repairs_equal_those_from_a_file_and_hold_on_the_server() {
    let server = Server::start(false);
    server.folder.write("staff.csv", server.psql(r#"COPY (SELECT id, pay, loose, score, "Hired", seen, zoned, remote::text, feels FROM staff) TO STDOUT CSV HEADER"#));
    let filters = [
        "pay >= 12.34 AND score < 0.7",
        r#""Hired" <= DATE '2024-01-10' AND feels IN ('sad')"#,
        "seen > TIMESTAMP '2024-01-01 03:00:00' AND remote = TRUE",
        "zoned < '2024-01-02 00:00:00+05' AND loose <> 0.125",
    ];
    for filter in filters {
        let statement = format!("SELECT * FROM staff WHERE {filter} CONSTRAINT count(*) >= 60 AND sum(pay) >= 400");
        let (remote, local) =
            (server.query(&statement).json(), server.folder.query(&["-t", "staff.csv"], &statement).json());
        let summary = |answer: &serde_json::Value| {
            answer["repairs"]
                .as_array()
                .unwrap()
                .iter()
                .map(|repair| json!([repair["sql"], repair["rows"]]))
                .collect::<Vec<_>>()
        };
        assert_eq!((summary(&remote).len(), summary(&remote)), (5, summary(&local)), "{filter}");
        for repair in remote["repairs"].as_array().unwrap() {
            let counted = server.psql(&format!("SELECT count(*) FROM ({}) AS q", repair["sql"].as_str().unwrap()));
            assert_eq!(counted.trim(), repair["rows"].to_string(), "{}", repair["sql"]);
        }
    }
}

#[test]
fn types_schemas_joins_and_fresh_reads() {
    let server = Server::start(false);
    let row = server.query("SELECT * FROM hr.people WHERE ID = 1").stdout;
    assert_has(
        &row,
        &[
            r#"[[1,2.33,0.125000000000000000"#,
            r#"0.1,"2024-01-02","2024-01-01T00:01:01.500","2023-12-31T23:00:00Z",true,"fine","B","(1,1)"]]"#,
        ],
    );
    server.query("SELECT * FROM staff WHERE spot = '(1,1)'").assert_fails_with(&["`spot` is of the type point"]);
    server.query("INSERT INTO staff (id) VALUES (0)").assert_fails_with(&["read-only"]);
    server.folder.write("wanted.csv", "id,why\n3,x\n999,y\n");
    assert_eq!(
        server.query("SELECT pay, why FROM staff JOIN 'wanted.csv' USING (id)").json()["rows"],
        json!([[7.0, "x"]])
    );

    let mut library = crate::support::Library::new("");
    let url = server.url().replace("analyst@", &format!("analyst:{PASSWORD}@"));
    library.runtime.block_on(library.session.add_postgres(&url)).unwrap();
    library.run("CREATE VIEW mine AS SELECT * FROM staff");
    let mut rows = || library.answer("SELECT * FROM mine WHERE id > 190 CONSTRAINT count(*) > 0").original.rows;
    assert_eq!(rows(), 10);
    server.psql(r#"DELETE FROM "HR"."People" WHERE id = 200"#);
    assert_eq!(rows(), 9);
}

#[test]
fn only_needed_columns_and_safe_fixed_filters_reach_the_server() {
    let server = Server::start(false);
    let answer = server.query(
        "SELECT * FROM staff WHERE (id < 50 OR feels = 'glad') AND team > 'B' AND pay >= 12.34 AND team <> 'A' CONSTRAINT count(*) >= 30 WITH (fixed = [team])",
    );
    assert_eq!(answer.code, 0, "{}", answer.stderr);
    let log = std::fs::read_to_string(server.folder.path("log")).unwrap();
    let scan = log.lines().rfind(|line| line.contains(r#"FROM "public"."staff""#)).unwrap();
    let expected = r#"SELECT "id", "pay"::text, "feels"::text, "team"::text FROM "public"."staff" WHERE ("id" < $1::text::bigint OR "feels"::text = $2::text::text)"#;
    assert!(scan.ends_with(expected) && !log.contains("12.34"), "{scan}");
    // To the server 'a' is 'A', and comes before 'B'.
    assert_eq!(server.query("SELECT count(*) FROM staff WHERE team = 'a' UNION ALL SELECT count(*) FROM staff WHERE team <> 'A' AND team > 'B' ORDER BY 1").json()["rows"], json!([[50], [100]]));
}

#[test]
fn failures_are_errors_and_never_show_the_password() {
    let server = Server::start(false);
    let with = |from: &str, to: &str| server.query_at(&server.url().replace(from, to), "SELECT 1");
    with("analyst@", "analyst:wrongsecret@").assert_fails_with(&["password authentication failed"]);
    with("analyst@127.0.0.1:", "analyst:secret@127.0.0.1:x").assert_fails_with(&["URL is not valid"]);
    with(&server.port.to_string(), &free_port().to_string()).assert_fails_with(&["cannot connect", "refused"]);
    with("/postgres", "/postgres?sslmode=require").assert_fails_with(&["TLS"]);
    server
        .query("SELECT * FROM fragile WHERE id > 5 AND alive CONSTRAINT count(*) < 10")
        .assert_fails_with(&["cannot read \"public\".\"fragile\""]);
}

#[test]
fn sslmode_is_honoured() {
    let server = Server::start(true);
    server.psql("CREATE VIEW line AS SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()");
    let run = |parameters: &str| server.query_at(&format!("{}?{parameters}", server.url()), "SELECT * FROM line");
    for (parameters, is_encrypted) in [
        ("", true),
        ("sslmode=disable", false),
        ("sslmode=require", true),
        ("sslmode=verify-ca&sslrootcert=data/server.crt", true),
    ] {
        assert_eq!(run(parameters).json()["rows"], json!([[is_encrypted]]), "{parameters}");
    }
    run("sslmode=verify-ca").assert_fails_with(&["certificate"]);
    run("sslmode=verify-full&sslrootcert=data/server.crt").assert_fails_with(&["mismatch"]);
}
