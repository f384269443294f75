//! Standard error: notes, errors and progress.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressStyle};
use sqlmend::{Handle, Progress};

/// Work that ends sooner shows no progress.
const QUIET: Duration = Duration::from_millis(500);

/// Colours are dropped where they are not wanted. There is nowhere to report a failure.
pub fn say(text: &str) {
    let _ = writeln!(anstream::stderr(), "{text}");
}

/// A file's name, or a value in it, may hold anything.
fn inert(text: &str) -> String {
    let is_active =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars()
        .map(|c| if is_active(c) { c.escape_default().collect() } else { c.to_string() })
        .collect()
}

fn labelled(label: &str, colour: AnsiColor, text: &str) {
    let style = Style::from(colour.on_default()).bold();
    say(&format!("{style}{label}{style:#}: {}", inert(text)));
}

pub fn note(text: &str) {
    labelled("note", AnsiColor::Cyan, text);
}

pub fn error(text: &str) {
    labelled("error", AnsiColor::BrightRed, text);
}

/// Runs `work`, and says what it is doing if it takes long.
pub async fn with_progress<T>(handle: &Handle, work: impl Future<Output = T>) -> T {
    if !std::io::stderr().is_terminal() {
        return work.await;
    }
    let (started, spinner) = (Instant::now(), ProgressBar::new_spinner());
    spinner.set_style(
        ProgressStyle::with_template("{spinner} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_spinner()),
    );
    let show = async {
        tokio::time::sleep(QUIET).await;
        loop {
            spinner.set_message(format!(
                "{} ({:.1} s, Ctrl-C stops)",
                describe(&handle.progress()),
                started.elapsed().as_secs_f64()
            ));
            spinner.tick();
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    };
    let outcome = tokio::select! {
        outcome = work => outcome,
        never = show => never,
    };
    if started.elapsed() >= QUIET {
        spinner.finish_and_clear();
    }
    outcome
}

fn describe(progress: &Progress) -> String {
    match progress {
        Progress::Loading(table) => format!("Loading {}", inert(table)),
        Progress::Querying => "Scanning and joining".to_owned(),
        Progress::Indexing => "Building the index".to_owned(),
        Progress::Searching { proved, best: Some(best), .. } => {
            format!("Searching: proved up to {proved:.4}, best repair at {best:.4}")
        }
        Progress::Searching { proved, .. } => {
            format!("Searching: proved up to {proved:.4}, no repair yet")
        }
        _ => "Working".to_owned(),
    }
}
