//! Runs the release binary, as a user would.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;

/// `SQLMEND_BINARY` measures another build.
fn command(flags: &[String], sql: &str) -> Command {
    let mut command = Command::new(std::env::var("SQLMEND_BINARY").unwrap_or(env!("CARGO_BIN_EXE_sqlmend").into()));
    command.args(flags).args(["--format", "json", "-c", sql]);
    command
}

pub struct Measured {
    /// The whole process, in milliseconds.
    pub wall: f64,
    /// The last statement's.
    pub answer: Value,
}

impl Measured {
    pub fn stat(&self, name: &str) -> f64 {
        self.answer["stats"][name].as_f64().unwrap_or(f64::INFINITY)
    }

    /// Index and search, in milliseconds.
    pub fn solving(&self) -> f64 {
        self.stat("index_ms") + self.stat("search_ms")
    }

    pub fn status(&self) -> &str {
        self.answer["status"].as_str().unwrap_or("")
    }
}

/// The answer to each statement of a script.
pub fn each(flags: &[String], sql: &str) -> Vec<Value> {
    let output = command(flags, sql).output().expect("the binary runs");
    assert!(matches!(output.status.code(), Some(0 | 1 | 3)), "{sql}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).lines().map(|line| serde_json::from_str(line).expect("JSON")).collect()
}

pub fn once(flags: &[String], sql: &str) -> Measured {
    let started = Instant::now();
    let answer = each(flags, sql).pop().unwrap_or_default();
    Measured { wall: started.elapsed().as_secs_f64() * 1000.0, answer }
}

/// The median run by `key`: of eleven if they are quick, of fewer the slower they are.
pub fn median_by(flags: &[String], sql: &str, key: fn(&Measured) -> f64) -> Measured {
    let mut runs = vec![once(flags, sql)];
    let count = [(100.0, 11), (1500.0, 5), (5000.0, 3)]
        .into_iter()
        .find(|(limit, _)| runs[0].wall < *limit)
        .map_or(1, |(_, count)| count);
    runs.extend((1..count).map(|_| once(flags, sql)));
    runs.sort_by(|a, b| key(a).total_cmp(&key(b)));
    runs.swap_remove(count / 2)
}

pub fn whole(flags: &[String], sql: &str) -> Measured {
    median_by(flags, sql, |run| run.wall)
}

pub fn solved(flags: &[String], sql: &str) -> Measured {
    median_by(flags, sql, Measured::solving)
}

/// The most memory that the process held, on Linux. It is read while the process waits for more input.
pub fn peak_bytes(flags: &[String], sql: &str) -> f64 {
    let mut child =
        command(flags, sql).arg("-").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("the binary runs");
    BufReader::new(child.stdout.take().expect("piped")).lines().next();
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
    child.wait().expect("the binary ends");
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok());
    kilobytes.unwrap_or(f64::NAN) * 1024.0
}

pub fn with(flags: &[String], more: &[&str]) -> Vec<String> {
    flags.iter().cloned().chain(more.iter().map(|flag| flag.to_string())).collect()
}

pub fn header(titles: &[&str]) {
    println!("\n| {} |\n|---|{}", titles.join(" | "), "--:|".repeat(titles.len() - 1));
}
