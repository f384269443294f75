//! Runs a statement, and prints what it returns.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use super::console;
use crate::{Answer, Format, Look, Output, Session, Status};
use tokio::runtime::Runtime;

/// The exit code that shells give a process which Ctrl-C ended.
pub const INTERRUPTED: u8 = 130;
/// For a terminal that does not tell its width.
const USUAL_WIDTH: usize = 80;

/// How a run ends. Of several, the greatest counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ending {
    Fine,
    Unmet,
    Stopped,
    Failed,
    Interrupted,
}

/// Why a script goes no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Failed,
    Interrupted,
    /// `.quit`, or nobody is reading any more.
    Quit,
}

/// What the handler of Ctrl-C shares with the runner.
#[derive(Default)]
pub struct Signals {
    pub pressed: AtomicBool,
    /// Whether there is a statement to stop, or a shell to go back to. If not, Ctrl-C exits.
    pub is_caught: AtomicBool,
}

/// A session, and what the command remembers from one statement to the next.
pub struct Runner {
    pub session: Session,
    pub runtime: Runtime,
    pub format: Format,
    pub timer: bool,
    /// The time for finding other ways, where people will read the answer.
    pub patience: Duration,
    pub ending: Ending,
    pub signals: Arc<Signals>,
    /// The page to write, and the answers so far.
    pub report: Option<(PathBuf, Vec<Rc<Answer>>)>,
    pub latest: Option<Rc<Answer>>,
    /// In the shell, what the next line begins as.
    pub next_input: Option<String>,
    /// The scripts that are being read, one within another.
    pub depth: usize,
}

pub fn fail(message: &str) -> Stop {
    console::error(message);
    Stop::Failed
}

/// For an error that is about no statement.
pub fn refuse(error: crate::Error) -> Stop {
    console::say(&error.render("", "", 0));
    Stop::Failed
}

pub fn wants_colour() -> bool {
    anstream::AutoStream::choice(&io::stdout()) != anstream::ColorChoice::Never
}

impl Runner {
    pub fn execute(&mut self, statement: &str) -> Result<Output, crate::Error> {
        let is_for_people = self.format == Format::Table || self.report.is_some();
        self.runtime.block_on(self.session.seek_alternatives(is_for_people.then_some(self.patience)));
        let handle = self.session.handle();
        let was_caught = self.signals.is_caught.swap(true, SeqCst);
        let outcome = console::with_progress(&handle, || self.runtime.block_on(self.session.execute(statement)));
        self.signals.is_caught.store(was_caught, SeqCst);
        handle.take_notes().iter().for_each(|note| console::note(note));
        outcome
    }

    /// Runs SQL of our own making, whose text an error must not show.
    pub fn execute_quietly(&mut self, statement: &str) -> Result<Output, Stop> {
        self.execute(statement).map_err(|error| {
            if error.is_interrupted() { self.complain(&error, "", "", 0) } else { fail(&error.to_string()) }
        })
    }

    pub fn complain(&self, error: &crate::Error, name: &str, script: &str, offset: usize) -> Stop {
        if error.is_interrupted() {
            self.signals.pressed.store(false, SeqCst);
            console::say("Interrupted.");
            return Stop::Interrupted;
        }
        console::say(&error.render(name, script, offset));
        Stop::Failed
    }

    pub fn look(&self) -> Look {
        let mut look = Look::default();
        let width = || terminal_size::terminal_size_of(io::stdout()).map_or(USUAL_WIDTH, |(width, _)| width.0.into());
        look.format = self.format;
        look.terminal = io::stdout().is_terminal().then(width);
        look.colour = wants_colour();
        look
    }

    pub fn print(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Stop> {
        let mut out = BufWriter::new(io::stdout().lock());
        write(&mut out).and_then(|()| out.flush()).map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Stop::Quit,
            _ => fail(&format!("cannot write the result: {error}")),
        })
    }

    pub fn show(&mut self, output: Output) -> Result<(), Stop> {
        let printed = self.print(|out| {
            // Two results in a row are easier to tell apart with a line between them.
            if self.format == Format::Table
                && self.next_input.is_none()
                && self.latest.is_some()
                && !matches!(output, Output::Done)
            {
                writeln!(out)?;
            }
            output.write(self.look(), out)
        });
        let Output::Answer(answer) = output else { return printed };
        if matches!(self.format, Format::Csv | Format::Sql) && answer.status != Status::Repaired {
            console::note(&answer.summary());
        }
        self.ending = self.ending.max(match answer.status {
            Status::Violated | Status::Infeasible | Status::Inconclusive => Ending::Unmet,
            Status::Stopped => Ending::Stopped,
            _ => Ending::Fine,
        });
        let answer = self.latest.insert(answer.into()).clone();
        if let Some((path, answers)) = &mut self.report {
            answers.push(answer);
            let page = crate::html_report(answers.iter().map(Rc::as_ref));
            replace_file(path, &page).map_err(|error| fail(&format!("cannot write {}: {error}", path.display())))?;
        }
        printed
    }
}

/// An earlier file stays whole if the new one cannot be written.
fn replace_file(path: &Path, text: &str) -> io::Result<()> {
    if path.exists() && !path.is_file() {
        return std::fs::write(path, text);
    }
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut staged = tempfile::Builder::new().make_in(path.parent().unwrap_or(&path), create)?;
    staged.write_all(text.as_bytes())?;
    staged.as_file().sync_all()?;
    staged.persist(path).map(drop).map_err(|error| error.error)
}
