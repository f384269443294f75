//! `--cluster`, against a scheduler and two executors that each test starts on 127.0.0.1.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use ballista_core::serde::protobuf::GetJobStatusParams;
use ballista_core::serde::protobuf::job_status::Status;
use ballista_core::serde::protobuf::scheduler_grpc_client::SchedulerGrpcClient;
use serde_json::Value;

use crate::support::{Folder, ROOT, Run, assert_has, free_port};

const TABLES: [&str; 8] = ["customer", "lineitem", "nation", "orders", "part", "partsupp", "region", "supplier"];
const JOIN: &str = "SELECT * FROM orders JOIN lineitem ON l_orderkey = o_orderkey
    WHERE o_orderdate <= DATE '1995-03-15' AND l_quantity >= 25.5 AND l_shipmode IN ('AIR', 'MAIL')";

struct Cluster {
    folder: Folder,
    scheduler: Child,
    executors: Vec<String>,
    url: String,
}

impl Cluster {
    fn start() -> Self {
        let folder = Folder::new();
        let copies = TABLES.map(|table| format!("COPY {table} TO '{table}.parquet';")).concat();
        assert_eq!(folder.run(&["--tpch", "0.02", "-c", &copies]).code, 0);
        let mut command = Command::new(env!("CARGO_BIN_EXE_sqlmend-cluster"));
        let mut scheduler = command
            .args(["--port", "0", "--work-dir"])
            .arg(folder.path("work"))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(scheduler.stdout.take().unwrap()).lines().take(3);
        let mut words: Vec<String> = lines.map(|line| line.unwrap().rsplit(' ').next().unwrap().to_owned()).collect();
        Self { folder, scheduler, url: words.pop().unwrap(), executors: words }
    }

    fn command(&self, flags: &[&str], sql: &str) -> Command {
        let mut command = self.folder.command(&[&["--format", "json", "--threads", "4", "-c", sql], flags].concat());
        TABLES.iter().for_each(|table| _ = command.arg("-t").arg(format!("{table}.parquet")));
        command
    }

    fn local(&self, sql: &str) -> Value {
        Run::of(&mut self.command(&[], sql), b"").json()
    }

    fn remote(&self, sql: &str) -> Run {
        Run::of(&mut self.command(&["--cluster", &self.url], sql), b"")
    }

    fn has_worked(&self, executor: usize) -> bool {
        fn has_file(path: &Path) -> bool {
            path.is_file() || path.read_dir().into_iter().flatten().flatten().any(|entry| has_file(&entry.path()))
        }
        has_file(&self.folder.path(&format!("work/executor-{executor}")))
    }

    /// The id of a job that has begun. An executor keeps each job's files in a folder of that name,
    /// beside one that DataFusion spills to.
    fn job(&self) -> Option<String> {
        let executor = (1..=2).find(|&number| self.has_worked(number))?;
        let entries = self.folder.path(&format!("work/executor-{executor}")).read_dir().ok()?.flatten();
        entries.flat_map(|entry| entry.file_name().into_string()).find(|name| !name.starts_with("datafusion-"))
    }

    fn status(&self, job: &str) -> Status {
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            let mut scheduler = SchedulerGrpcClient::connect(self.url.replace("df://", "http://")).await.unwrap();
            let answer = scheduler.get_job_status(GetJobStatusParams { job_id: job.into() }).await.unwrap();
            answer.into_inner().status.unwrap().status.unwrap()
        })
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let _ = (self.scheduler.kill(), self.scheduler.wait());
    }
}

#[track_caller]
fn assert_same(remote: &Value, local: &Value) {
    for field in ["status", "original", "repairs"] {
        assert_eq!(remote[field], local[field], "{field}");
    }
    assert_eq!(remote["stats"]["candidates"], local["stats"]["candidates"]);
    assert!(!local["repairs"].as_array().unwrap().is_empty());
}

#[test]
fn joins_give_the_same_answers_and_both_executors_work() {
    let cluster = Cluster::start();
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
        assert_same(&cluster.remote(&statement).json(), &cluster.local(&statement));
    }
    let twice = format!("{JOIN} CONSTRAINT count(*) >= 9000;").repeat(2);
    assert_same(&cluster.remote(&twice).json(), &cluster.local(&twice));
    assert!(cluster.has_worked(1) && cluster.has_worked(2));
}

#[test]
fn folders_keys_and_statistics_mean_what_they_do_locally() {
    let cluster = Cluster::start();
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
    assert_eq!(cluster.folder.run(&["-c", &setup.concat()]).code, 0);
    crate::parquet::write_int96(&cluster.folder.path("far.parquet"));
    let cases = [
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
        assert_same(&remote, &cluster.local(&statement));
        assert_eq!(remote["original"]["rows"], rows, "{statement}");
    }
    let padded = "CREATE EXTERNAL TABLE m STORED AS PARQUET PARTITIONED BY (month INT) LOCATION 'months';
        SELECT * FROM m WHERE month = 1 AND id >= 2 CONSTRAINT count(*) = 2 WITH (fixed = [month])";
    assert_same(&cluster.remote(padded).json(), &cluster.local(padded));
}

#[test]
fn a_step_keeps_the_cells_few() {
    let cluster = Cluster::start();
    let statement = "SELECT * FROM lineitem WHERE l_extendedprice >= 20123.45 AND l_shipdate < DATE '1994-02-03'
        CONSTRAINT count(*) >= 30000 WITH (step = {l_extendedprice: 5000, l_shipdate: 100}, distance = 'range')";
    let (remote, local) = (cluster.remote(statement).json(), cluster.local(statement));
    assert_same(&remote, &local);
    assert!(remote["stats"]["cells"].as_u64().unwrap() < 2000 && local["stats"]["cells"].as_u64().unwrap() > 100_000);
}

#[test]
fn a_lost_executor_gives_the_same_answer_or_an_error() {
    let cluster = Cluster::start();
    let statement = format!("{JOIN} CONSTRAINT count(*) >= 12000");
    let mut query = cluster
        .command(&["--cluster", &cluster.url], &statement)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let working = loop {
        if let Some(number) = (1..=2).find(|&number| cluster.has_worked(number)) {
            break &cluster.executors[number - 1];
        }
        assert!(query.try_wait().unwrap().is_none(), "the query ended before an executor did any of it");
        std::thread::sleep(std::time::Duration::from_millis(2));
    };
    assert!(Command::new("bash").args(["-c", &format!("kill -9 {working}")]).status().unwrap().success());
    let output = query.wait_with_output().unwrap();
    match output.status.code() {
        Some(0) => assert_same(&serde_json::from_slice(&output.stdout).unwrap(), &cluster.local(&statement)),
        code => {
            assert_eq!((code, output.stdout.len()), (Some(2), 0));
            assert_has(&String::from_utf8_lossy(&output.stderr), &["the cluster at", "failed"]);
        }
    }
}

#[test]
fn ctrl_c_cancels_the_job() {
    let cluster = Cluster::start();
    let billions_of_pairs = "SELECT * FROM lineitem a JOIN lineitem b ON a.l_linestatus = b.l_linestatus
        WHERE a.l_quantity >= 25 AND b.l_discount >= 0.05 CONSTRAINT count(*) <= 10";
    let mut command = cluster.command(&["--cluster", &cluster.url], billions_of_pairs);
    let mut query = command.stderr(Stdio::null()).spawn().unwrap();
    let pause = || std::thread::sleep(std::time::Duration::from_millis(20));
    let job = loop {
        if let Some(job) = cluster.job() {
            break job;
        }
        assert!(query.try_wait().unwrap().is_none(), "the query ended before an executor did any of it");
        pause();
    };
    assert!(matches!(cluster.status(&job), Status::Running(_)));
    assert!(Command::new("bash").args(["-c", &format!("kill -INT {}", query.id())]).status().unwrap().success());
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
    let cluster = Cluster::start();
    let local_table = "CREATE TABLE mine (x INT); SELECT * FROM mine, region WHERE x > 1 CONSTRAINT count(*) > 1";
    cluster.remote(local_table).assert_fails_with(&["cannot read the table `mine`"]);
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    for port in [free_port(), silent.local_addr().unwrap().port()] {
        cluster
            .folder
            .run(&["--cluster", &format!("df://127.0.0.1:{port}"), "-c", ""])
            .assert_fails_with(&["no Ballista scheduler answers"]);
    }
}
