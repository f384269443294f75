//! Which tables, columns and rows are read.

use serde_json::json;

use super::server::{PASSWORD, Server};
use crate::support::{assert_has, free_port};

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

#[test]
fn repairs_equal_those_from_a_file_and_hold_on_the_server() {
    let server = Server::start(SETUP);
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
    let server = Server::start(SETUP);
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

    let mut library = server.library();
    library.run("CREATE VIEW mine AS SELECT * FROM staff");
    let mut rows = || library.answer("SELECT * FROM mine WHERE id > 190 CONSTRAINT count(*) > 0").original.rows;
    assert_eq!(rows(), 10);
    server.psql(r#"DELETE FROM "HR"."People" WHERE id = 200"#);
    assert_eq!(rows(), 9);
}

#[test]
fn only_needed_columns_and_safe_fixed_filters_reach_the_server() {
    let server = Server::start(SETUP);
    let answer = server.query(
        "SELECT * FROM staff WHERE (id < 50 OR feels = 'glad') AND team > 'B' AND pay >= 12.34 AND team <> 'A' CONSTRAINT count(*) >= 30 WITH (fixed = [team])",
    );
    assert_eq!(answer.code, 0, "{}", answer.stderr);
    let log = server.log();
    let scan = log.lines().rfind(|line| line.contains(r#"FROM "public"."staff""#)).unwrap();
    let expected = r#"SELECT "id", "pay"::text, "feels"::text, "team"::text FROM "public"."staff" WHERE ("id" < $1::text::bigint OR "feels"::text = $2::text::text)"#;
    assert!(scan.ends_with(expected) && !log.contains("12.34"), "{scan}");
    // To the server 'a' is 'A', and comes before 'B'.
    assert_eq!(server.query("SELECT count(*) FROM staff WHERE team = 'a' UNION ALL SELECT count(*) FROM staff WHERE team <> 'A' AND team > 'B' ORDER BY 1").json()["rows"], json!([[50], [100]]));
}

#[test]
fn failures_are_errors_and_never_show_the_password() {
    let server = Server::start(SETUP);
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
fn a_name_without_a_schema_follows_the_search_path() {
    let server = Server::start(
        "CREATE SCHEMA hr; ALTER ROLE analyst SET search_path = hr, public;
        CREATE TABLE hr.people AS SELECT 1 AS id, 'hr' AS place; CREATE TABLE public.people AS SELECT 2 AS id, 5 AS pay;
        CREATE TABLE hr.teams AS SELECT 3 AS id; CREATE TABLE public.sites AS SELECT 4 AS id;",
    );
    for sql in [
        "SELECT a.id, b.id + 0 FROM people a, public.people b",
        "SELECT a.place, b.pay FROM public.people b, people a",
        "SELECT (SELECT id FROM hr.people) AS a, (SELECT public.people.pay FROM public.people) AS b, id FROM sites",
        "WITH people AS (SELECT 9 AS id) SELECT a.id, b.pay FROM people a, public.people b",
    ] {
        server.assert_agrees(sql);
    }
    server.query("SELECT * FROM teams, public.teams t").assert_fails_with(&["no table `public.teams`"]);
    server.query("SELECT * FROM public.teams t, teams").assert_fails_with(&["no table `public.teams`"]);
    server
        .query_at(&format!("{}?options=-csearch_path%3Dhr", server.url()), "SELECT * FROM public.sites s, sites")
        .assert_fails_with(&["no table `sites`"]);

    let mut library = server.library();
    library.run("CREATE VIEW near AS SELECT place FROM people");
    library.run("CREATE VIEW far AS SELECT pay FROM public.people");
    assert_eq!(library.rows("DESCRIBE public.people")[1][0], "pay");
    assert_eq!(library.rows("SELECT * FROM near, far"), json!([["hr", 5]]));
    server.psql("DROP TABLE hr.people");
    assert_eq!(library.rows("SELECT id FROM people"), json!([[2]]));
    server.psql("DROP TABLE public.people");
    assert_has(&library.error("SELECT id FROM people"), &["no table `people`"]);
    library.run("CREATE OR REPLACE TABLE sites AS SELECT 7 AS id");
    assert_eq!(library.rows("SELECT * FROM sites"), json!([[7]]));
}

#[test]
fn a_numeric_column_is_only_measured_if_it_is_used_and_permitted() {
    let server = Server::start(&format!(
        "CREATE TABLE pay AS SELECT id, id / 4.0 AS bonus, id * 1000.5 AS salary FROM generate_series(1, 8) AS id;
        CREATE ROLE clerk LOGIN PASSWORD '{PASSWORD}'; GRANT SELECT (id, bonus) ON pay TO clerk;"
    ));
    let answer = server.query("SELECT * FROM pay WHERE bonus > 1.5 CONSTRAINT count(*) = 3").json();
    assert_eq!(answer["repairs"][0]["sql"], "SELECT * FROM pay WHERE bonus > 1.25");
    assert!(!server.log().contains(r#""salary""#));

    let clerk = |sql| server.query_at(&server.url().replace("analyst", "clerk"), sql);
    assert_eq!(clerk("SELECT count(*) FROM (SELECT * FROM pay) WHERE bonus > 1.5").json()["rows"], json!([[2]]));
    clerk("SELECT salary FROM pay").assert_fails_with(&["permission denied"]);

    let mut library = server.library();
    library.run("CREATE VIEW mine AS SELECT * FROM pay");
    server.psql("UPDATE pay SET salary = 123456789.0625 WHERE id = 1");
    assert_eq!(library.rows("SELECT max(salary) FROM mine"), json!([[123456789.0625]]));
}

#[test]
fn scans_of_many_blocks_take_turns() {
    let server =
        Server::start("CREATE TABLE t AS SELECT id, md5(id::text) AS word FROM generate_series(1, 3 * 8192) AS id");
    server.assert_agrees("SELECT count(*), max(a.word), min(b.word) FROM t a JOIN t b ON a.id = b.id + 1");
    server.assert_agrees("SELECT count(*) FROM (SELECT id FROM t UNION ALL (SELECT id FROM t LIMIT 9000)) AS q");
}
