//! From the flags to a session, and from there to the scripts or the shell.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use super::args::{Args, Script};
use super::machine::{start_threads, usual_memory_limit};
use super::runner::{Ending, INTERRUPTED, Runner, Signals, Stop, fail, refuse};
use super::script::{run_file, run_script};
use super::{console, shell};
use crate::{Config, Session};
use clap::CommandFactory;

/// Runs the command, and returns its exit code. The first argument is its name. A process can do this only once.
pub fn run_command(arguments: Vec<OsString>) -> u8 {
    match run(&Args::read(arguments)) {
        Ending::Fine => 0,
        Ending::Unmet => 1,
        Ending::Failed => 2,
        Ending::Stopped => 3,
        Ending::Interrupted => INTERRUPTED,
    }
}

fn run(args: &Args) -> Ending {
    let mut ending = Ending::Fine;
    let outcome = start(args).and_then(|mut runner| {
        let outcome = work(&mut runner, args);
        ending = runner.ending;
        // Freeing large tables, or waiting for an abandoned statement, would only delay the exit.
        std::mem::forget(runner);
        outcome
    });
    match outcome {
        Ok(()) | Err(Stop::Quit) => ending,
        Err(Stop::Failed) => Ending::Failed,
        Err(Stop::Interrupted) => Ending::Interrupted,
    }
}

fn start(args: &Args) -> Result<Runner, Stop> {
    let threads = args.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from);
    let runtime = start_threads(Some(threads)).map_err(|problem| fail(&problem))?;

    let memory_limit = args.memory_limit.or_else(usual_memory_limit);
    let config = Config { check_only: args.check, maps: args.report.is_some(), memory_limit };
    let session = Session::new(config).map_err(refuse)?;
    let signals = Arc::<Signals>::default();
    let handle = session.handle();
    let shared = signals.clone();
    let on_interrupt = move || {
        if !shared.is_caught.load(SeqCst) {
            std::process::exit(INTERRUPTED.into());
        }
        shared.pressed.store(true, SeqCst);
        handle.interrupt();
    };
    ctrlc::set_handler(on_interrupt).map_err(|error| fail(&format!("cannot catch Ctrl-C: {error}")))?;
    Ok(Runner {
        session,
        runtime,
        format: args.format.into(),
        timer: false,
        patience: args.other_ways,
        ending: Ending::Fine,
        signals,
        report: args.report.clone().map(|path| (path, Vec::new())),
        latest: None,
        next_input: None,
        depth: 0,
    })
}

fn work(runner: &mut Runner, args: &Args) -> Result<(), Stop> {
    if let Some(shell) = args.completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Args::command(), "sqlmend", &mut script);
        return runner.print(|out| out.write_all(&script));
    }
    runner.runtime.block_on(add_tables(&mut runner.session, args))?;
    for (name, value) in &args.set {
        let setting = format!("SET {name} = {value}");
        runner.execute(&setting).map_err(|error| fail(&format!("--set {name}={value}: {error}")))?;
    }
    match &args.scripts[..] {
        [] if std::io::stdin().is_terminal() => return shell::run(runner, &args.table),
        [] => run_file(runner, Path::new("-"))?,
        scripts => scripts.iter().try_for_each(|script| match script {
            Script::File(path) => run_file(runner, path),
            Script::Command(sql) => run_script(runner, "<command>", sql),
        })?,
    }
    if let Some((path, _)) = runner.report.as_ref().filter(|(_, answers)| answers.is_empty()) {
        console::note(&format!("no statement had a CONSTRAINT, so {} was not written", path.display()));
    }
    Ok(())
}

async fn add_tables(session: &mut Session, args: &Args) -> Result<(), Stop> {
    session.set_file_options(&args.file_options(None)).await.map_err(refuse)?;
    if let Some(scale) = args.tpch {
        session.add_tpch(scale).await.map_err(refuse)?;
    }
    for (name, path) in &args.table {
        session.add_file(name, path, &args.file_options(Some(name))).await.map_err(refuse)?;
    }
    match &args.postgres {
        #[cfg(feature = "postgres")]
        Some(url) => session.add_postgres(url).await.map_err(refuse)?,
        #[cfg(not(feature = "postgres"))]
        Some(_) => return Err(not_built("postgres")),
        None => {}
    }
    match &args.cluster {
        #[cfg(feature = "cluster")]
        Some(url) => session.use_cluster(url).await.map_err(refuse),
        #[cfg(not(feature = "cluster"))]
        Some(_) => Err(not_built("cluster")),
        None => Ok(()),
    }
}

#[cfg(not(all(feature = "postgres", feature = "cluster")))]
fn not_built(feature: &str) -> Stop {
    fail(&format!(
        "this build has no --{feature}; in a clone, get one with `cargo install --locked --path . --features {feature}`"
    ))
}
