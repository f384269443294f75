//! Starts a Ballista scheduler and its executors on this machine, on 127.0.0.1 only.

use std::error::Error;
use std::io::Read;
use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;
use std::process::{Child, Command, ExitCode, Stdio};
use std::sync::Arc;
use std::time::Duration;

use ballista_core::config::TaskSchedulingPolicy;
use ballista_executor::executor_process::{ExecutorProcessConfig, start_executor_process};
use ballista_scheduler::cluster::BallistaCluster;
use ballista_scheduler::config::SchedulerConfig;
use ballista_scheduler::scheduler_process::start_server;
use clap::Parser;

/// The processes ask for no password, so only this machine may reach them.
const HOST: Ipv4Addr = Ipv4Addr::LOCALHOST;
/// An executor that is silent for this long is taken for lost. A busy one speaks every 5 seconds, and
/// Ballista's own default is 180.
const LOST_AFTER_SECONDS: u64 = 10;
/// Executors ask for tasks, and say how many cores they have free. A scheduler that pushes tasks keeps
/// that count itself, and never gets back the cores of a stage that it restarts when an executor is lost.
const SCHEDULING: TaskSchedulingPolicy = TaskSchedulingPolicy::PullStaged;
/// The most that a plan or its metrics may take. Both grow with the number of files, and Ballista allows 16 MB.
const MESSAGE_BYTES: u32 = 1 << 30;
/// The pause between looks at a cluster that is starting: too short to be noticed.
const POLL: Duration = Duration::from_millis(50);

/// A result whose error is only ever printed.
type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// Starts a Ballista cluster on this machine, for `sqlmend --cluster`. Ctrl-C stops it.
#[derive(Parser)]
#[command(version)]
struct Args {
    /// The scheduler's port; 0 takes any that is free
    #[arg(long, default_value_t = 50050)]
    port: u16,

    /// How many executors share this machine's cores
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..=64))]
    executors: u16,

    /// Where the executors keep what they exchange [default: a temporary folder]
    #[arg(long, value_name = "FOLDER")]
    work_dir: Option<PathBuf>,

    /// Be one executor of a scheduler that is running
    #[arg(long, hide = true)]
    be_executor: bool,
}

#[tokio::main]
async fn main() -> ExitCode {
    let args = Args::parse();
    let outcome = if args.be_executor { executor(args).await } else { scheduler(args).await };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}

/// `wanted` itself if it is free, or any free port for 0.
fn free_port(wanted: u16) -> Outcome<u16> {
    let listener =
        TcpListener::bind((HOST, wanted)).map_err(|error| format!("cannot listen on {HOST}:{wanted}: {error}"))?;
    Ok(listener.local_addr()?.port())
}

async fn scheduler(args: Args) -> Outcome {
    let port = free_port(args.port)?;
    let scratch = tempfile::tempdir()?;
    let config = SchedulerConfig {
        bind_host: HOST.to_string(),
        external_host: HOST.to_string(),
        bind_port: port,
        scheduling_policy: SCHEDULING,
        executor_timeout_seconds: LOST_AFTER_SECONDS,
        no_executors_grace_period_seconds: LOST_AFTER_SECONDS,
        expire_dead_executor_interval_seconds: 2,
        grpc_server_max_decoding_message_size: MESSAGE_BYTES,
        grpc_server_max_encoding_message_size: MESSAGE_BYTES,
        ..SchedulerConfig::default()
    };
    let cluster = BallistaCluster::new_from_config(&config).await?;
    let state = cluster.cluster_state();
    let start = |number: u16| {
        let folder = args.work_dir.as_deref().unwrap_or(scratch.path()).join(format!("executor-{number}"));
        std::fs::create_dir_all(&folder)?;
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["--be-executor", "--port", &port.to_string(), "--executors", &args.executors.to_string()]);
        command.arg("--work-dir").arg(folder).stdin(Stdio::piped()).spawn()
    };
    let mut executors: Vec<Child> = (1..=args.executors).map(start).collect::<Result<_, _>>()?;
    let supervise = async {
        while state.registered_executor_metadata().await.len() < executors.len() {
            for executor in &mut executors {
                executor.try_wait()?.map_or(Ok(()), |status| Err(format!("an executor ended with {status}")))?;
            }
            tokio::time::sleep(POLL).await;
        }
        executors.iter().for_each(|executor| println!("executor: process {}", executor.id()));
        println!("ready: sqlmend --cluster df://{HOST}:{port}");
        Outcome::Ok(tokio::signal::ctrl_c().await?)
    };
    tokio::select! {
        served = start_server(cluster, (HOST, port).into(), Arc::new(config)) => Ok(served?),
        supervised = supervise => supervised,
    }
}

async fn executor(args: Args) -> Outcome {
    // The pipe closes when the scheduler ends, however it does.
    std::thread::spawn(|| {
        let _ = std::io::stdin().read_to_end(&mut Vec::new());
        std::process::exit(0);
    });
    let config = ExecutorProcessConfig {
        bind_host: HOST.to_string(),
        external_host: Some(HOST.to_string()),
        port: free_port(0)?,
        grpc_port: free_port(0)?,
        scheduler_host: HOST.to_string(),
        scheduler_port: args.port,
        scheduler_connect_timeout_seconds: 30,
        vcores: std::thread::available_parallelism()?.get().div_ceil(args.executors.into()),
        work_dir: args.work_dir.map(|folder| folder.display().to_string()),
        task_scheduling_policy: SCHEDULING,
        ..ExecutorProcessConfig::default()
    };
    Ok(start_executor_process(Arc::new(config)).await?)
}
