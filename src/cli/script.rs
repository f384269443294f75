//! Runs scripts one statement or command at a time.

use std::io::{self, Read};
use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Instant;

use super::runner::{Runner, Stop, fail};
use super::{commands, console};
use crate::Output;

pub fn run_file(runner: &mut Runner, path: &Path) -> Result<(), Stop> {
    let mut bytes = Vec::new();
    let is_stdin = path == Path::new("-");
    let name = if is_stdin { "<stdin>".to_owned() } else { path.display().to_string() };
    let read = if is_stdin {
        io::stdin().read_to_end(&mut bytes)
    } else {
        std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes))
    };
    read.map_err(|error| fail(&format!("cannot read {name}: {error}")))?;
    let (encoding, mark) = encoding_rs::Encoding::for_bom(&bytes).unwrap_or((encoding_rs::UTF_8, 0));
    let Some(script) = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) else {
        let valid = &bytes[..encoding_rs::Encoding::utf8_valid_up_to(&bytes)];
        let line = 1 + valid.iter().filter(|&&byte| byte == b'\n').count();
        return Err(fail(&format!("line {line} of {name} is not valid {}; save the script as UTF-8", encoding.name())));
    };
    let is_data =
        path.extension().is_some_and(|extension| ["csv", "tsv", "jsonl", "tbl"].iter().any(|data| extension == *data));
    if is_data {
        return Err(fail(&format!("{name} is data, not SQL; make it a table with -t {name}")));
    }
    run_script(runner, &name, &script)
}

pub fn run_script(runner: &mut Runner, name: &str, script: &str) -> Result<(), Stop> {
    let mut done = 0;
    // Comments that a blank line sets apart belong to no statement, but may be the title of the next answer.
    let mut heading = "";
    for range in crate::statements(script) {
        let between = &script[done..range.start];
        let own_lines = if done == 0 { between } else { between.split_once('\n').map_or("", |(_, rest)| rest) };
        if !own_lines.trim().is_empty() {
            heading = own_lines;
        }
        done = range.end;
        let statement = &script[range.clone()];
        if statement.starts_with(['.', '\\']) {
            if let Some(path) = commands::run(runner, statement.trim())? {
                runner.depth += 1;
                let outcome = run_file(runner, &path);
                runner.depth -= 1;
                outcome?;
            }
        } else {
            let started = Instant::now();
            let mut output =
                runner.execute(statement).map_err(|error| runner.complain(&error, name, script, range.start))?;
            if let Output::Answer(answer) = &mut output {
                answer.entitle(std::mem::take(&mut heading));
            }
            runner.show(output)?;
            if runner.timer {
                console::say(&format!("Time: {:.3} s", started.elapsed().as_secs_f64()));
            }
        }
        if runner.signals.pressed.swap(false, SeqCst) {
            return Err(Stop::Interrupted);
        }
    }
    Ok(())
}
