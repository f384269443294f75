//! The prompt.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::atomic::Ordering::SeqCst;

use rustyline::completion::{Completer, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter};
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Context, Editor};

use super::complete::Names;
use super::highlight;
use crate::cli::commands::announce;
use crate::cli::console;
use crate::cli::runner::{Ending, Runner, Stop, fail, wants_colour};
use crate::cli::script::run_script;

const PROMPT: &str = "sqlmend> ";
/// Months of use, and still quick to load at each start.
const HISTORY_ENTRIES: usize = 5000;

/// What the line editor asks for completions, colours and hints, and whether a statement has ended.
#[derive(Default)]
struct Helper {
    names: Names,
}

impl rustyline::Helper for Helper {}

/// Shown on a new line of a statement, where other shells have a second prompt.
struct Unfinished;

impl Hint for Unfinished {
    fn display(&self) -> &str {
        "   (a statement ends with ;)"
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

impl Hinter for Helper {
    type Hint = Unfinished;

    fn hint(&self, line: &str, position: usize, _: &Context) -> Option<Unfinished> {
        (position == line.len() && line.ends_with('\n') && is_open(line)).then_some(Unfinished)
    }
}

impl Completer for Helper {
    type Candidate = Pair;

    fn complete(&self, line: &str, position: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        self.names.complete(line, position)
    }
}

impl Highlighter for Helper {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        highlight::colour(line).into()
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        let dim = anstyle::Style::new().dimmed();
        format!("{dim}{hint}{dim:#}").into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}

impl Validator for Helper {
    /// Enter starts a new line until the last statement has its semicolon.
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        Ok(if is_open(context.input()) { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

fn is_open(input: &str) -> bool {
    let mut statements = crate::statements(input);
    statements.by_ref().for_each(drop);
    statements.is_unfinished() && alias(input).is_none()
}

/// What newcomers type first.
fn alias(input: &str) -> Option<&'static str> {
    match input.trim().trim_end_matches(';').to_lowercase().as_str() {
        "help" | "?" => Some(".help"),
        "quit" | "exit" => Some(".quit"),
        _ => None,
    }
}

fn history_path() -> Option<PathBuf> {
    std::env::var_os("SQLMEND_HISTORY")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".sqlmend_history")))
}

pub fn run(runner: &mut Runner, tables: &[(String, PathBuf)]) -> Result<(), Stop> {
    let broken = |error: ReadlineError| fail(&format!("cannot use the terminal: {error}"));
    let colours = if wants_colour() { ColorMode::Enabled } else { ColorMode::Disabled };
    let config = Config::builder()
        .completion_type(CompletionType::List)
        .color_mode(colours)
        .max_history_size(HISTORY_ENTRIES)
        .map_err(broken)?;
    let mut editor: Editor<Helper, FileHistory> = Editor::with_config(config.build()).map_err(broken)?;
    // The first run has no history, and a home that cannot be written to is no reason to stop.
    let history = history_path();
    history.iter().for_each(|path| _ = editor.load_history(path));

    runner.signals.is_caught.store(true, SeqCst);
    console::say(&format!("sqlmend {}. Type .help for an example, and .quit to leave.", env!("CARGO_PKG_VERSION")));
    tables.iter().for_each(|(name, _)| _ = announce(runner, name));
    loop {
        let listing = runner.runtime.block_on(runner.session.tables());
        editor.set_helper(Some(Helper { names: Names::new(listing) }));
        let initial = runner.next_input.replace(String::new()).unwrap_or_default();
        let input = match editor.readline_with_initial(PROMPT, (&initial, "")) {
            Ok(input) => input,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(()),
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                console::error("that input is not UTF-8");
                continue;
            }
            Err(error) => return Err(broken(error)),
        };
        if editor.add_history_entry(input.trim()).unwrap_or(false) {
            history.iter().for_each(|path| _ = editor.append_history(path));
        }
        runner.signals.pressed.store(false, SeqCst);
        let outcome = run_script(runner, "<input>", alias(&input).unwrap_or(&input));
        // A verdict is for scripts to act on. Leaving the shell is no failure.
        runner.ending = Ending::Fine;
        if outcome == Err(Stop::Quit) {
            return Ok(());
        }
    }
}
