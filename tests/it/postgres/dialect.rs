//! Whether the same SQL selects the same rows here and on the server.

use serde_json::Value;

use super::server::{Server, printed};
use crate::support::{Library, Run};

#[test]
fn padded_and_uuid_constants_match_as_on_the_server() {
    let server = Server::start(
        "CREATE TABLE t AS SELECT id, (ARRAY['ab', 'c', ' ab'])[1 + id % 3]::char(4) AS code, 'ab '::varchar AS word,
            ('a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a1' || id % 4)::uuid AS key FROM generate_series(1, 12) AS id",
    );
    let upper = "'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'";
    for filter in [
        "code = 'ab  '",
        "'ab ' <> code",
        "code IN ('c   ', ' ab ')",
        "code NOT IN ('ab     ')",
        "code BETWEEN 'c ' AND 'c  '",
        "CASE code WHEN 'c ' THEN true END",
        "word = 'ab'",
        "CAST(code AS text) = 'ab '",
        &format!("key = {upper}"),
        &format!("key > {upper}"),
        "key IN ('{a0eebc999c0b4ef8bb6d6bb9bd380a12}', 'A0EE-BC99-9C0B-4EF8-BB6D-6BB9-BD38-0A13')",
    ] {
        server.assert_agrees(&format!("SELECT count(*) FROM t WHERE {filter}"));
    }
    for sql in [
        "SELECT count(*) FROM (SELECT code AS renamed FROM t) AS q WHERE renamed = 'ab '",
        "SELECT count(*) FROM t a JOIN t b USING (key) WHERE b.code = 'c '",
        "SELECT count(*) FROM t GROUP BY code HAVING code = 'c '",
        "SELECT count(DISTINCT code) FROM (SELECT code FROM t UNION ALL SELECT 'z') AS q",
    ] {
        server.assert_agrees(sql);
    }
    let sql = format!("SELECT * FROM t WHERE code IN ('ab  ') CONSTRAINT count(*) FILTER (WHERE key = {upper}) = 3");
    let answer = server.query(&sql).json();
    assert_eq!(answer["original"]["rows"], 4);
    assert_eq!(answer["repairs"][0]["changes"][0]["to"], "code IN ('ab  ', ' ab', 'c')");
}

#[test]
fn a_repair_on_a_real_column_selects_the_same_rows_on_the_server() {
    let values: Vec<String> =
        (-12..=40).map(|tenths| format!("{tenths}e-1")).chain(["1e-30".into(), "1.2345679e20".into()]).collect();
    let rows: Vec<String> =
        values.iter().zip(1..).map(|(gpa, id)| format!("({}, CAST('{gpa}' AS REAL))", id * id)).collect();
    let setup = format!("CREATE TABLE t AS SELECT * FROM (VALUES {}) AS v (id, gpa)", rows.join(", "));
    let server = Server::start(&setup);
    let mut copy = Library::new(&setup);
    let mut changes = Vec::new();
    for (filter, options) in [
        ("gpa >= 3.5", ""),
        ("gpa > 3.5", ""),
        ("gpa <= 3.5", ""),
        ("3.5 > gpa", ""),
        ("gpa >= 3.5", ", step = {gpa: 0.3}"),
        ("gpa = 3.5", ""),
        ("gpa <> 3.5", ""),
        ("abs(gpa) >= 3.5", ""),
        ("gpa BETWEEN 3 AND 3.5", ""),
        ("gpa IN (3.5)", ""),
        ("gpa IN (3.8, 3.9)", ""),
        ("gpa NOT IN (3.8, 3.9)", ""),
    ] {
        // Any other selection than the original's is a repair.
        let total = format!("(SELECT sum(id) FROM t WHERE {filter})");
        let sql = format!("SELECT * FROM t WHERE {filter} CONSTRAINT sum(id) <> {total} WITH (k = 200{options})");
        let answer = server.query(&sql).json();
        let repairs = answer["repairs"].as_array().unwrap();
        assert!(repairs.len() > 10, "{filter}");
        let count = |repair: &Value| format!("SELECT count(*) FROM ({}) AS q;", repair["sql"].as_str().unwrap());
        let counts: String = repairs.iter().map(count).collect();
        let expected: Vec<String> = repairs.iter().map(|repair| repair["rows"].to_string()).collect();
        let on_server = Run::of(&mut server.psql_command(&server.url(), &[]), counts.as_bytes()).stdout;
        assert_eq!(on_server.lines().collect::<Vec<_>>(), expected, "{filter}");
        for repair in repairs {
            assert_eq!(copy.count(repair["sql"].as_str().unwrap()), repair["rows"], "{}", repair["sql"]);
            changes.push(repair["changes"][0]["to"].as_str().unwrap().to_owned());
        }
    }
    for shortest in [
        "gpa >= '3.8'",
        "gpa >= 3.9",
        "gpa > 3.8",
        "gpa > '3.9'",
        "gpa >= '-1.2'",
        "gpa = 3",
        "gpa = '3.9'",
        "gpa BETWEEN '2.8' AND 3.5",
        "gpa IN (3.5, 3.8)",
        "gpa IN ('3.8')",
        "gpa NOT IN ('3.9')",
    ] {
        assert!(changes.iter().any(|change| change == shortest), "{shortest}");
    }
}

/// The table in docs/servers.md.
#[test]
fn the_dialects_differ_as_the_manual_says() {
    let server = Server::start(
        "CREATE TYPE mood AS ENUM ('sad', 'glad');
        CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
        CREATE TABLE t AS SELECT 3.8::real AS gpa, 7 AS n, 2.7 AS price, 2.7::float8 AS score, 'ab'::char(4) AS code,
            'a' COLLATE caseless AS name, 'sad'::mood AS feels, TIMESTAMPTZ '2024-01-01 00:00+00' AS seen;
        CREATE TABLE u AS SELECT * FROM (VALUES (1), (NULL)) AS v (x)",
    );
    let zone = [("PGTZ", "America/New_York")];
    for (expression, here, there) in [
        ("gpa >= 3.8", "t", "f"),
        ("gpa >= '3.8'", "t", "t"),
        ("gpa * 2 >= '7.6'", "t", "f"),
        ("n / 2", "3", "3"),
        ("extract(year FROM seen) / 10 = 202", "t", "f"),
        ("(SELECT sum(CAST(n AS BIGINT)) / 2 = 3 FROM t)", "t", "f"),
        ("CAST(price / 7 AS TEXT) = '0.38571428571428571429'", "f", "t"),
        ("CAST(price AS INT)", "2", "3"),
        ("CAST(score AS INT)", "2", "3"),
        ("round(CAST(2.5 AS DOUBLE PRECISION)) = 3", "t", "f"),
        ("2 ^ 3", "1", "8"),
        ("(SELECT x FROM u ORDER BY x LIMIT 1)", "1", "1"),
        ("(SELECT x FROM u ORDER BY x DESC LIMIT 1) IS NULL", "t", "t"),
        ("name < 'B'", "f", "t"),
        ("name = 'A'", "f", "t"),
        ("feels < 'glad'", "f", "t"),
        ("code LIKE 'ab'", "t", "f"),
        ("coalesce(code, '') = 'ab '", "f", "t"),
        ("(SELECT plain = 'ab ' FROM (SELECT CAST(code AS TEXT) AS plain FROM t) AS q)", "t", "f"),
        ("seen >= '2024-01-01'", "t", "f"),
    ] {
        let sql = format!("SELECT {expression} FROM t");
        let ours = printed(&server.query_with(&server.url(), &zone, &sql).json()["rows"]);
        let theirs = Run::of(server.psql_command(&server.url(), &zone).args(["-c", &sql]), b"").stdout;
        assert_eq!([&ours, theirs.trim()], [here, there], "{expression}");
    }
}
