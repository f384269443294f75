//! A cluster for one test, and the files that it reads.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use ballista_core::serde::protobuf::GetJobStatusParams;
use ballista_core::serde::protobuf::job_status::Status;
use ballista_core::serde::protobuf::scheduler_grpc_client::SchedulerGrpcClient;
use serde_json::Value;

use crate::support::{Folder, Run};

pub const CLUSTER_BINARY: &str = env!("CARGO_BIN_EXE_sqlmend-cluster");

/// Tables, as Parquet files in a folder.
pub struct Data {
    pub folder: Folder,
    tables: Vec<&'static str>,
}

impl Data {
    pub fn tpch() -> Self {
        let tables = ["customer", "lineitem", "nation", "orders", "part", "partsupp", "region", "supplier"];
        let folder = Folder::new();
        let copies = tables.map(|table| format!("COPY {table} TO '{table}.parquet';")).concat();
        assert_eq!(folder.run(&["--tpch", "0.02", "-c", &copies]).code, 0);
        Self { folder, tables: tables.into() }
    }

    /// Each table has a name and a query.
    pub fn of(tables: &[(&'static str, &str)]) -> Self {
        let folder = Folder::new();
        for (table, rows) in tables {
            assert_eq!(folder.run(&["-c", &format!("COPY ({rows}) TO '{table}.parquet'")]).code, 0);
        }
        Self { folder, tables: tables.iter().map(|(table, _)| *table).collect() }
    }

    pub fn command(&self, flags: &[&str], sql: &str) -> Command {
        let mut command = self.folder.command(&[&["--format", "json", "--threads", "4", "-c", sql], flags].concat());
        self.tables.iter().for_each(|table| _ = command.arg("-t").arg(format!("{table}.parquet")));
        command
    }

    pub fn local(&self, sql: &str) -> Value {
        Run::of(&mut self.command(&[], sql), b"").json()
    }
}

/// `sqlmend-cluster`, with two executors.
pub struct Cluster<'a> {
    data: &'a Data,
    work: Folder,
    scheduler: Child,
    /// Their processes.
    pub executors: Vec<u32>,
    pub url: String,
}

/// The folder that a task writes to.
#[derive(Clone, PartialEq)]
pub struct Output {
    pub executor: usize,
    pub job: String,
    pub path: PathBuf,
}

impl<'a> Cluster<'a> {
    pub fn start(data: &'a Data) -> Self {
        let work = Folder::new();
        let mut command = Command::new(CLUSTER_BINARY);
        command.args(["--port", "0", "--work-dir"]).arg(work.path(""));
        let mut scheduler = command.stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(scheduler.stdout.take().unwrap()).lines().take(3);
        let mut words: Vec<String> = lines.map(|line| line.unwrap().rsplit(' ').next().unwrap().to_owned()).collect();
        let url = words.pop().unwrap();
        Self { data, work, scheduler, url, executors: words.iter().map(|word| word.parse().unwrap()).collect() }
    }

    pub fn remote(&self, sql: &str) -> Run {
        Run::of(&mut self.data.command(&["--cluster", &self.url], sql), b"")
    }

    /// An executor has a folder for each job, beside one that DataFusion spills to. That has one for each
    /// stage, and that one for each task.
    pub fn outputs(&self) -> Vec<Output> {
        let within = |path: &Path| path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let mut outputs = Vec::new();
        for executor in 0..self.executors.len() {
            for folder in within(&self.work.path(&format!("executor-{}", executor + 1))) {
                let job = folder.file_name().unwrap().to_str().unwrap();
                let tasks =
                    within(&folder).flat_map(|stage| within(&stage)).filter(|_| !job.starts_with("datafusion-"));
                outputs.extend(tasks.map(|path| Output { executor, job: job.to_owned(), path }));
            }
        }
        outputs
    }

    pub fn status(&self, job: &str) -> Status {
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            let mut scheduler = SchedulerGrpcClient::connect(self.url.replace("df://", "http://")).await.unwrap();
            let answer = scheduler.get_job_status(GetJobStatusParams { job_id: job.into() }).await.unwrap();
            answer.into_inner().status.unwrap().status.unwrap()
        })
    }
}

impl Drop for Cluster<'_> {
    fn drop(&mut self) {
        let _ = (self.scheduler.kill(), self.scheduler.wait());
    }
}

pub fn signal(name: &str, process: u32) {
    assert!(Command::new("bash").args(["-c", &format!("kill -{name} {process}")]).status().unwrap().success());
}

#[track_caller]
pub fn assert_same(remote: &Value, local: &Value) {
    for field in ["status", "original", "repairs"] {
        assert_eq!(remote[field], local[field], "{field}");
    }
    assert_eq!(remote["stats"]["candidates"], local["stats"]["candidates"]);
    assert!(!local["repairs"].as_array().unwrap().is_empty());
}
