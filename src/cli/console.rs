//! Standard error: notes, errors and progress.

use std::io::{IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use crate::Handle;
use crate::text::inert;
use anstyle::AnsiColor;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Work that ends sooner shows no progress.
const QUIET: Duration = Duration::from_millis(500);
/// How often the progress is drawn: enough to look alive, and to count tenths of a second.
const TICK: Duration = Duration::from_millis(100);

/// Colours are dropped where they are not wanted. There is nowhere to report a failure.
pub fn say(text: &str) {
    let _ = writeln!(anstream::stderr(), "{text}");
}

fn labelled(label: &str, colour: AnsiColor, text: &str) {
    let style = colour.on_default().bold();
    say(&format!("{style}{label}{style:#}: {}", inert(text)));
}

pub fn note(text: &str) {
    labelled("note", AnsiColor::Cyan, text);
}

pub fn error(text: &str) {
    labelled("error", AnsiColor::BrightRed, text);
}

/// Runs `work`, and says what it is doing if it takes long.
pub fn with_progress<T>(handle: &Handle, work: impl FnOnce() -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return work();
    }
    let (started, (working, ended)) = (Instant::now(), mpsc::channel::<()>());
    let show = move || {
        let goes_on = |wait| ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
        if goes_on(QUIET) {
            let style = ProgressStyle::with_template("{spinner} {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_spinner());
            let spinner = ProgressBar::new_spinner().with_style(style).with_finish(ProgressFinish::AndClear);
            loop {
                let seconds = started.elapsed().as_secs_f64();
                spinner.set_message(format!("{} ({seconds:.1} s, Ctrl-C stops)", handle.progress()));
                spinner.tick();
                if !goes_on(TICK) {
                    break;
                }
            }
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(show);
        let _working = working;
        work()
    })
}
