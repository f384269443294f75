//! Runs scripts one statement at a time, and prints what they return.

use std::io::{self, BufWriter, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Instant;

use sqlmend::{Answer, Format, Look, Output, Session, Status};
use tokio::runtime::Runtime;

use super::console;

pub const INTERRUPTED: u8 = 130;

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

pub struct Runner {
    pub session: Session,
    pub runtime: Runtime,
    pub format: Format,
    pub timer: bool,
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
pub fn refuse(error: sqlmend::Error) -> Stop {
    console::say(&error.render("", "", 0));
    Stop::Failed
}

pub fn wants_colour() -> bool {
    anstream::AutoStream::choice(&io::stdout()) != anstream::ColorChoice::Never
}

impl Runner {
    pub fn run_file(&mut self, path: &Path) -> Result<(), Stop> {
        let (mut bytes, is_stdin) = (Vec::new(), path == Path::new("-"));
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
            return Err(fail(&format!(
                "line {line} of {name} is not valid {}; save the script as UTF-8",
                encoding.name()
            )));
        };
        let is_data = path
            .extension()
            .is_some_and(|extension| ["csv", "tsv", "jsonl", "tbl"].iter().any(|data| extension == *data));
        if is_data {
            return Err(fail(&format!("{name} is data, not SQL; make it a table with -t {name}")));
        }
        self.run_script(&name, &script)
    }

    pub fn run_script(&mut self, name: &str, script: &str) -> Result<(), Stop> {
        for range in sqlmend::statements(script) {
            let statement = &script[range.clone()];
            if statement.starts_with(['.', '\\']) {
                self.command(statement.trim())?;
            } else {
                let started = Instant::now();
                let output =
                    self.execute(statement).map_err(|error| self.complain(&error, name, script, range.start))?;
                self.show(output)?;
                if self.timer {
                    console::say(&format!("Time: {:.3} s", started.elapsed().as_secs_f64()));
                }
            }
            if self.signals.pressed.swap(false, SeqCst) {
                return Err(Stop::Interrupted);
            }
        }
        Ok(())
    }

    pub fn execute(&mut self, statement: &str) -> Result<Output, sqlmend::Error> {
        let (handle, was_caught) = (self.session.handle(), self.signals.is_caught.swap(true, SeqCst));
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

    fn complain(&self, error: &sqlmend::Error, name: &str, script: &str, offset: usize) -> Stop {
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
        let width = || terminal_size::terminal_size_of(io::stdout()).map_or(80, |(width, _)| width.0.into());
        (look.format, look.terminal, look.colour) =
            (self.format, io::stdout().is_terminal().then(width), wants_colour());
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
            Status::Violated | Status::Infeasible => Ending::Unmet,
            Status::Stopped => Ending::Stopped,
            _ => Ending::Fine,
        });
        let answer = self.latest.insert(answer.into()).clone();
        if let Some((path, answers)) = &mut self.report {
            answers.push(answer);
            let page = sqlmend::html_report(answers.iter().map(Rc::as_ref));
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
