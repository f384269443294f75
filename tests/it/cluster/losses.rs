//! A cluster that loses part of its work gives the same answer, or after three attempts an error.

use std::process::{Command, Stdio};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use ballista_core::config::TaskSchedulingPolicy;
use ballista_scheduler::cluster::BallistaCluster;
use ballista_scheduler::config::SchedulerConfig;
use ballista_scheduler::scheduler_process::start_server;
use serde_json::Value;

use super::server::{CLUSTER_BINARY, Cluster, Data, Output, assert_same, signal};
use crate::support::{Folder, Run, free_port};

/// Its job scans two tables, joins them, and groups the rows.
const STATEMENT: &str = "SELECT * FROM items JOIN orders ON owner = id WHERE quantity >= 45 AND price >= 30
    CONSTRAINT count(*) >= 4000 WITH (k = 1)";

fn shop() -> Data {
    Data::of(&[
        ("items", "SELECT value * 7 % 10000 AS owner, value % 53 AS quantity FROM range(40000)"),
        ("orders", "SELECT value AS id, value % 47 AS price FROM range(10000)"),
    ])
}

/// Runs the statement on a new cluster, and tells `watch` of the outputs so far whenever a task adds one.
fn watched(data: &Data, mut watch: impl FnMut(&Cluster, &[Output])) -> Value {
    let cluster = Cluster::start(data);
    thread::scope(|scope| {
        let query = scope.spawn(|| cluster.remote(STATEMENT));
        let mut seen = Vec::new();
        loop {
            let has_ended = query.is_finished();
            for output in cluster.outputs() {
                if !seen.contains(&output) {
                    seen.push(output);
                    watch(&cluster, &seen);
                }
            }
            if has_ended {
                return query.join().unwrap().json();
            }
            thread::sleep(Duration::from_millis(10));
        }
    })
}

/// How many tasks the statement has when nothing goes wrong.
fn tasks(data: &Data) -> usize {
    let mut tasks = 0;
    watched(data, |_, outputs| tasks = outputs.len());
    tasks
}

#[test]
fn an_executor_that_is_killed_at_any_of_ten_moments_changes_nothing() {
    let data = shop();
    let (local, tasks) = (data.local(STATEMENT), tasks(&data));
    assert!(tasks >= 10, "{tasks} tasks do not give ten moments");
    let kill_after = |tenths: usize| {
        let mut is_killed = false;
        let answer = watched(&data, |cluster, outputs| {
            if outputs.len() == tasks * tenths / 10 {
                signal("KILL", cluster.executors[outputs.last().unwrap().executor]);
                is_killed = true;
            }
        });
        assert!(is_killed, "the statement ended before {tenths} tenths of it");
        assert_same(&answer, &local);
    };
    // Each run mostly waits for the loss to be noticed.
    for moments in [1..=5, 6..=10] {
        thread::scope(|scope| moments.for_each(|tenths| _ = scope.spawn(move || kill_after(tenths))));
    }
}

#[test]
fn files_that_a_living_executor_loses_change_nothing() {
    let data = shop();
    let tasks = tasks(&data);
    let answer = watched(&data, |_, outputs| {
        // The scans come first. Some of the join's tasks have read them by now, and the rest cannot.
        if outputs.len() == tasks * 3 / 10 {
            outputs[..2].iter().for_each(|scan| _ = std::fs::remove_dir_all(&scan.path));
        }
    });
    assert_same(&answer, &data.local(STATEMENT));
}

/// Runs the statement on Ballista's own scheduler, with one executor.
fn with_scheduler(data: &Data, config: SchedulerConfig) -> Run {
    let port = free_port();
    let scheduling_policy = TaskSchedulingPolicy::PullStaged;
    let config = SchedulerConfig { external_host: "127.0.0.1".into(), bind_port: port, scheduling_policy, ..config };
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let cluster = runtime.block_on(BallistaCluster::new_from_config(&config)).unwrap();
    let state = cluster.cluster_state();
    runtime.spawn(start_server(cluster, ([127, 0, 0, 1], port).into(), Arc::new(config)));

    let work = Folder::new();
    let mut executor = Command::new(CLUSTER_BINARY);
    executor.args(["--be-executor", "--port", &port.to_string(), "--work-dir"]).arg(work.path(""));
    let mut executor = executor.stdin(Stdio::piped()).spawn().unwrap();
    while runtime.block_on(state.registered_executor_metadata()).is_empty() {
        assert!(executor.try_wait().unwrap().is_none(), "the executor ended");
        thread::sleep(Duration::from_millis(20));
    }
    let run = Run::of(&mut data.command(&["--cluster", &format!("df://127.0.0.1:{port}")], STATEMENT), b"");
    // This closes its input, which ends it.
    executor.wait().unwrap();
    run
}

#[test]
fn rows_come_through_a_proxy_and_a_job_whose_rows_never_come_is_given_up() {
    let data = shop();
    let proxied = SchedulerConfig { enable_embedded_flight_proxy: true, ..SchedulerConfig::default() };
    assert_same(&with_scheduler(&data, proxied).json(), &data.local(STATEMENT));

    let nowhere = format!("127.0.0.1:{}", free_port());
    let cut_off = SchedulerConfig { advertise_flight_endpoint: Some(nowhere.clone()), ..SchedulerConfig::default() };
    with_scheduler(&data, cut_off).assert_fails_with(&["in each of 3 attempts", "could not be fetched", &nowhere]);
}
