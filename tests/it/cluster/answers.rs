//! A cluster's answers are those of a local run.

use std::process::Stdio;

use ballista_core::serde::protobuf::job_status::Status;

use super::server::{Cluster, Data, assert_same, signal};
use crate::support::{ROOT, Run, free_port};

const JOIN: &str = "SELECT * FROM orders JOIN lineitem ON l_orderkey = o_orderkey
    WHERE o_orderdate <= DATE '1995-03-15' AND l_quantity >= 25.5 AND l_shipmode IN ('AIR', 'MAIL')";

#[test]
fn joins_give_the_same_answers_and_both_executors_work() {
    let data = Data::tpch();
    let cluster = Cluster::start(&data);
    let statements = [
        std::fs::read_to_string(format!("{ROOT}/sql/supply_chain.sql")).unwrap(),
        format!(
            "{JOIN} CONSTRAINT sum(l_extendedprice * (1 - l_discount)) / (SELECT sum(o_totalprice) FROM orders) >= 0.12 AND max(l_shipdate) <= DATE '1996-01-01'"
        ),
        format!(
            "{JOIN} CONSTRAINT demographic_parity_difference(l_tax > 0.04, o_orderpriority) <= 0.02 WITH (minimal = true)"
        ),
        format!(
            "{JOIN} ORDER BY o_totalprice DESC, l_orderkey, l_linenumber LIMIT 20 CONSTRAINT avg(l_discount) >= 0.065"
        ),
        format!(
            "{JOIN} AND date_diff('day', o_orderdate, l_shipdate) <= 30 AND age(l_receiptdate, o_orderdate) < INTERVAL '3 months'
            CONSTRAINT count_if(year(l_shipdate) = 1994) >= 1000 WITH (k = 1)"
        ),
    ];
    for statement in statements {
        assert_same(&cluster.remote(&statement).json(), &data.local(&statement));
    }
    let twice = format!("{JOIN} CONSTRAINT count(*) >= 9000;").repeat(2);
    assert_same(&cluster.remote(&twice).json(), &data.local(&twice));
    assert!((0..2).all(|executor| cluster.outputs().iter().any(|output| output.executor == executor)));
}

#[test]
fn folders_keys_and_statistics_mean_what_they_do_locally() {
    let data = Data::of(&[]);
    let cluster = Cluster::start(&data);
    let save = |path: &str, rows: &str| format!("COPY ({rows}) TO '{path}' STORED AS PARQUET;");
    let setup = [
        save("t/year=9/a [1].parquet", "SELECT 1 AS id, CAST(30 AS INT) AS age"),
        save("t/year=10/deep/b.PARQUET", "SELECT 40.5::DOUBLE AS age, 2 AS id, 'x' AS extra"),
        save("t/year=__HIVE_DEFAULT_PARTITION__/c.parquet", "SELECT 3 AS id, 50 AS age"),
        save("t/year=10/_backup.parquet", "SELECT 4 AS id, 60 AS age"),
        save("months/month=01/a.parquet", "SELECT 1 AS id"),
        save("months/month=01/b.parquet", "SELECT 2 AS id"),
        save("nan.parquet", "SELECT * FROM (VALUES (1, 5::DOUBLE), (2, 'NaN'::DOUBLE), (3, 5::DOUBLE)) AS t(id, dose)"),
        "COPY (SELECT value AS id, value AS day FROM range(300)) TO 'days/' STORED AS PARQUET PARTITIONED BY (day)"
            .into(),
    ];
    assert_eq!(data.folder.run(&["-c", &setup.concat()]).code, 0);
    crate::parquet::write_int96(&data.folder.path("far.parquet"));
    std::fs::copy(crate::encodings::uuids().path("in_parquet"), data.folder.path("uuids.parquet")).unwrap();
    let cases = [
        ("'uuids.parquet' WHERE x = '22222222-2222-2222-2222-222222222222' CONSTRAINT count(*) = 2", 1),
        ("'t' WHERE year >= 10 CONSTRAINT sum(age) >= 70", 1),
        ("'t' WHERE age >= 45 AND extra IS NULL CONSTRAINT count(*) >= 2", 1),
        ("'t' WHERE id >= 2 AND (year IS NULL OR year = 9) CONSTRAINT count(*) >= 2", 1),
        ("'nan.parquet' WHERE id >= 3 AND (dose > 6 OR dose < 0) CONSTRAINT count(*) >= 1", 0),
        ("'far.parquet' WHERE id >= 3 AND (until > '2300-01-01' OR id < 0) CONSTRAINT count(*) >= 1", 0),
        ("'days' WHERE day >= 290 CONSTRAINT sum(id) >= 5000", 10),
    ];
    for (rest, rows) in cases {
        let statement = format!("SELECT * FROM {rest}");
        let remote = cluster.remote(&statement).json();
        assert_same(&remote, &data.local(&statement));
        assert_eq!(remote["original"]["rows"], rows, "{statement}");
    }
    let padded = "CREATE EXTERNAL TABLE m STORED AS PARQUET PARTITIONED BY (month INT) LOCATION 'months';
        SELECT * FROM m WHERE month = 1 AND id >= 2 CONSTRAINT count(*) = 2 WITH (fixed = [month])";
    assert_same(&cluster.remote(padded).json(), &data.local(padded));
}

/// `people` and `visits` have four files each, and so are read by four tasks.
fn clinic() -> Data {
    let data = Data::of(&[("closed", "SELECT * FROM (VALUES (1), (NULL)) AS t(site)")]);
    let tables = [
        (
            "people",
            "value AS id, 20 + value * 7 % 60 AS age, nullif(value % 5, 0) AS ward, value * 500000000 AS income",
        ),
        ("visits", "nullif(value * value % 23, 3) AS person, value * 11 % 90 AS day, nullif(value % 3, 0) AS ward"),
    ];
    for (table, columns) in tables {
        let save = |n| format!("COPY (SELECT {columns} FROM range({n}, 40, 4)) TO '{table}/{n}.parquet';");
        assert_eq!(data.folder.run(&["-c", &(0..4).map(save).collect::<String>()]).code, 0);
    }
    data
}

/// Each query gives one column, of whole numbers. Says for each whether the cluster worked on it.
fn assert_same_rows(queries: &[&str]) -> Vec<bool> {
    let data = clinic();
    let cluster = Cluster::start(&data);
    let compare = |query: &&str| {
        let before = cluster.outputs();
        let statement = format!(
            "WITH people AS (SELECT * FROM 'people'), visits AS (SELECT * FROM 'visits') SELECT * FROM ({query}) AS q(n)
            CONSTRAINT count(*) >= 0 AND count(n) >= 0 AND sum(n) >= 0 AND sum(n * n) >= 0"
        );
        assert_eq!(cluster.remote(&statement).json()["original"], data.local(&statement)["original"], "{query}");
        cluster.outputs().iter().any(|output| !before.contains(output))
    };
    queries.iter().map(compare).collect()
}

#[test]
fn a_row_is_judged_by_all_rows_of_a_join_and_not_by_one_tasks() {
    let is_remote = assert_same_rows(&[
        "SELECT id FROM (SELECT * FROM people WHERE id < 9) AS few LEFT JOIN visits ON day < age - 60",
        "SELECT id FROM people FULL JOIN visits ON day < age - 60",
        "SELECT id FROM people WHERE id < 9 AND EXISTS (SELECT 1 FROM visits WHERE day < age - 30)",
        "SELECT id FROM people WHERE id < 9 AND NOT EXISTS (SELECT 1 FROM visits WHERE day < age - 60)",
        "SELECT id FROM people WHERE id NOT IN (SELECT person FROM visits WHERE person > 2)",
        "SELECT id FROM people WHERE id NOT IN (SELECT person FROM visits)",
        "SELECT count(*) FROM people FULL JOIN visits ON day < age - 60 GROUP BY id",
    ]);
    assert!(!is_remote.contains(&false), "{is_remote:?}");
}

#[test]
fn unions_limits_and_scalar_subqueries_give_each_row_once() {
    let is_remote = assert_same_rows(&[
        "SELECT id FROM people UNION ALL SELECT 7 UNION ALL SELECT day FROM visits",
        "SELECT 7 UNION SELECT id FROM people UNION SELECT count(*) FROM visits",
        "SELECT id FROM people, closed UNION ALL SELECT day FROM visits JOIN people ON id = person",
        "SELECT id FROM people JOIN (SELECT * FROM visits ORDER BY day LIMIT 9) AS early ON id = person",
        "SELECT 1 FROM (SELECT id FROM people JOIN visits ON id = person LIMIT 3)",
        "SELECT id FROM people WHERE age > (SELECT avg(day) FROM visits WHERE day > (SELECT min(age) FROM people))",
        "SELECT (SELECT day FROM visits WHERE day < 0) FROM people WHERE id > (SELECT 30)",
        "SELECT least(id, ward) FROM people UNION SELECT 0 FROM visits",
    ]);
    assert!(!is_remote.contains(&false), "{is_remote:?}");
    let data = clinic();
    let many = "SELECT * FROM 'people' WHERE id > (SELECT day FROM 'visits') CONSTRAINT count(*) >= 1";
    Cluster::start(&data).remote(many).assert_fails_with(&["more than one row"]);
}

#[test]
fn the_scheduler_rewrites_nothing() {
    let is_remote = assert_same_rows(&[
        "SELECT id FROM people WHERE ward NOT IN (1, 7) OR ward NOT IN (2, 8)",
        "SELECT id FROM people WHERE TRY_CAST(income AS INT) > 1000",
        "SELECT low + high FROM (SELECT min(age) AS low, max(age + 1) AS high FROM people) AS extremes",
        "SELECT p.id FROM people p JOIN visits v ON p.ward IS NOT DISTINCT FROM v.ward JOIN people q ON q.id = p.id",
        "SELECT id FROM people WHERE 7 NOT IN (SELECT site FROM closed)",
        "SELECT id FROM people WHERE 0 IN (SELECT count(*) FROM visits WHERE person = id)",
        "SELECT (SELECT day FROM visits WHERE person = id ORDER BY day DESC LIMIT 1) FROM people",
        "SELECT (SELECT count(*) FROM visits WHERE person = id AND day < age) FROM people",
        "SELECT CAST(EXISTS (SELECT 1 FROM visits WHERE person = id) AS INT) FROM people",
    ]);
    assert!(!is_remote.contains(&false), "{is_remote:?}");
}

#[test]
fn a_plan_that_cannot_be_sent_whole_is_run_locally() {
    let is_remote = assert_same_rows(&[
        "SELECT lag(ward) OVER (ORDER BY id) + sum(age) OVER (PARTITION BY ward) FROM people",
        "SELECT sum(age) FILTER (WHERE ward > 2) OVER (ORDER BY id) FROM people",
        "SELECT lag(ward) IGNORE NULLS OVER (ORDER BY id) FROM people",
        "SELECT lag(age) OVER (ORDER BY id) - 2 * lag(age) OVER (ORDER BY id DESC) FROM people",
        "SELECT (SELECT count(*) FROM visits WHERE day < age) FROM (SELECT * FROM people ORDER BY id LIMIT 9) AS few",
        "SELECT [age, ward][2] FROM people",
        "WITH RECURSIVE r(x) AS (SELECT id FROM people UNION ALL SELECT x * 2 FROM r WHERE x BETWEEN 1 AND 9) SELECT x FROM r",
    ]);
    assert_eq!(is_remote[..2], [true, false]);
}

#[test]
fn a_file_that_is_written_again_is_read_anew() {
    let data = Data::of(&[]);
    let cluster = Cluster::start(&data);
    // The files have one size, and each executor may keep a footer.
    for first in [100, 200, 300, 400] {
        let rows = format!("SELECT {first} AS x");
        assert_eq!(data.folder.run(&["-c", &format!("COPY ({rows}) TO 't.parquet'")]).code, 0);
        let statement = format!("SELECT * FROM 't.parquet' WHERE x IN ({first}) CONSTRAINT count(*) = 1");
        let answer = Run::of(&mut data.command(&["--check", "--cluster", &cluster.url], &statement), b"").json();
        assert_eq!(answer["status"], "satisfied", "{first}");
    }
}

#[test]
fn a_step_keeps_the_cells_few() {
    let data = Data::tpch();
    let cluster = Cluster::start(&data);
    let statement = "SELECT * FROM lineitem WHERE l_extendedprice >= 20123.45 AND l_shipdate < DATE '1994-02-03'
        CONSTRAINT count(*) >= 30000 WITH (step = {l_extendedprice: 5000, l_shipdate: 100}, distance = 'range')";
    let (remote, local) = (cluster.remote(statement).json(), data.local(statement));
    assert_same(&remote, &local);
    assert!(remote["stats"]["cells"].as_u64().unwrap() < 2000 && local["stats"]["cells"].as_u64().unwrap() > 100_000);
}

#[test]
fn ctrl_c_cancels_the_job() {
    let data = Data::tpch();
    let cluster = Cluster::start(&data);
    let billions_of_pairs = "SELECT * FROM lineitem a JOIN lineitem b ON a.l_linestatus = b.l_linestatus
        WHERE a.l_quantity >= 25 AND b.l_discount >= 0.05 CONSTRAINT count(*) <= 10";
    let mut command = data.command(&["--cluster", &cluster.url], billions_of_pairs);
    let mut query = command.stderr(Stdio::null()).spawn().unwrap();
    let pause = || std::thread::sleep(std::time::Duration::from_millis(20));
    let job = loop {
        if let Some(output) = cluster.outputs().pop() {
            break output.job;
        }
        assert!(query.try_wait().unwrap().is_none(), "the query ended before an executor did any of it");
        pause();
    };
    assert!(matches!(cluster.status(&job), Status::Running(_)));
    signal("INT", query.id());
    assert_eq!(query.wait().unwrap().code(), Some(130));

    // The scheduler takes a cancellation in its turn, after it has answered.
    let ending = (0..1000).find_map(|_| {
        pause();
        Some(cluster.status(&job)).filter(|status| !matches!(status, Status::Running(_)))
    });
    assert!(matches!(&ending, Some(Status::Failed(failure)) if failure.error == "Cancelled"), "{ending:?}");
}

#[test]
fn what_the_cluster_cannot_do_is_named() {
    let data = Data::of(&[("region", "SELECT 1 AS id")]);
    let cluster = Cluster::start(&data);
    let local_table = "CREATE TABLE mine (x INT); SELECT * FROM mine, region WHERE x > 1 CONSTRAINT count(*) > 1";
    cluster.remote(local_table).assert_fails_with(&["cannot read the table `mine`"]);
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    for port in [free_port(), silent.local_addr().unwrap().port()] {
        data.folder
            .run(&["--cluster", &format!("df://127.0.0.1:{port}"), "-c", ""])
            .assert_fails_with(&["no Ballista scheduler answers"]);
    }
}
