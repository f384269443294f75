//! The one error type: a cause, a place in the statement, and what to try instead.

use std::fmt;
use std::ops::Range;

use annotate_snippets::renderer::DecorStyle;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::text::{inert, shorten};

/// Bytes of a statement's text.
pub type Span = Range<usize>;
/// A result whose error is sqlmend's.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// `None` if the work's deadline came first.
pub fn in_time<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.is_timed_out() => Ok(None),
        other => other.map(Some),
    }
}

/// A message may quote the user's text, which can be of any length.
const LONGEST_MESSAGE: usize = 700;
/// The columns of the line that an error quotes. A statement may be one line of megabytes.
const EXCERPT_WIDTH: usize = 110;
/// The bytes that are underlined, so that the mark fits the excerpt.
const LONGEST_MARK: usize = 90;

/// Why a statement could not be run.
#[derive(Clone, Debug)]
pub struct Error {
    message: String,
    help: Vec<String>,
    span: Option<Span>,
    kind: ErrorKind,
    symptom: Option<Symptom>,
}

/// A way to fail by which a common mistake can be recognised.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Symptom {
    /// A number is needed, where there is this text or some other value.
    NotANumber(Option<String>),
    /// This text cannot be read as a date or a timestamp.
    NotADate(String),
    DateAgainstNumber,
    NotACondition,
    /// A query aggregates, but uses a column that is no key of its groups.
    Ungrouped,
}

/// The causes of failure that callers treat differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ErrorKind {
    Interrupted,
    OutOfMemory,
    /// The work's deadline came. Whoever set it makes an answer of that.
    TimedOut,
    /// An expression has no value on some row, as when it divides by zero.
    OnData,
    /// The same, in a query that a search took for a repair.
    InRepair,
    /// It is about something that the rows at hand do not have, though others may.
    NotInRows,
    Other,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        let message = shorten(&message.into(), LONGEST_MESSAGE);
        Self { message, help: Vec::new(), span: None, kind: ErrorKind::Other, symptom: None }
    }

    pub(crate) fn interrupted() -> Self {
        Self { kind: ErrorKind::Interrupted, ..Self::new("interrupted") }
    }

    pub(crate) fn out_of_memory(limit: Option<usize>, doing: &str) -> Self {
        let limit = limit.map_or(String::new(), |bytes| format!(" of {}", crate::text::bytes(bytes)));
        Self { kind: ErrorKind::OutOfMemory, ..Self::new(format!("the memory limit{limit} was reached while {doing}")) }
            .with_help("raise it with --memory-limit, or check that every join has its condition")
    }

    pub(crate) fn timed_out() -> Self {
        Self { kind: ErrorKind::TimedOut, ..Self::new("the timeout was reached") }
            .with_help("raise it, as in WITH (timeout = 600), or check that every join has its condition")
    }

    pub(crate) fn is_timed_out(&self) -> bool {
        self.kind == ErrorKind::TimedOut
    }

    /// Says whether it is a failure on the data, unless it is known to be of another kind.
    pub(crate) fn on_data(self, is_on_data: bool) -> Self {
        if is_on_data && self.kind == ErrorKind::Other { Self { kind: ErrorKind::OnData, ..self } } else { self }
    }

    pub(crate) fn is_on_data(&self) -> bool {
        self.kind == ErrorKind::OnData
    }

    /// Says that it came of running a repair.
    pub(crate) fn in_repair(self) -> Self {
        if self.is_on_data() { Self { kind: ErrorKind::InRepair, ..self } } else { self }
    }

    pub(crate) fn is_in_repair(&self) -> bool {
        self.kind == ErrorKind::InRepair
    }

    pub(crate) fn not_in_rows(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::NotInRows, ..Self::new(message) }
    }

    pub(crate) fn is_not_in_rows(&self) -> bool {
        self.kind == ErrorKind::NotInRows
    }

    pub(crate) fn showing(self, symptom: impl Into<Option<Symptom>>) -> Self {
        Self { symptom: symptom.into(), ..self }
    }

    pub(crate) fn symptom(&self) -> Option<&Symptom> {
        self.symptom.as_ref()
    }

    /// Sets the place, unless a more exact one is known.
    pub(crate) fn at(mut self, span: impl Into<Option<Span>>) -> Self {
        self.span = self.span.or(span.into());
        self
    }

    /// For an error about some other text than the statement's, which it quotes in place of a span.
    pub(crate) fn within(self, text: &str) -> Self {
        let message = format!("in {}: {}", shorten(text, EXCERPT_WIDTH), self.message);
        Self { message, span: None, ..self }
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        let help = shorten(&help.into(), LONGEST_MESSAGE);
        if !help.is_empty() && !self.help.contains(&help) {
            self.help.push(help);
        }
        self
    }

    /// Suggests the name that `wrong` most resembles, if there is one.
    pub(crate) fn suggest<S: AsRef<str>>(self, wrong: &str, names: impl IntoIterator<Item = S>) -> Self {
        match crate::text::closest(wrong, names, 1).first() {
            Some(name) => self.with_help(format!("did you mean `{name}`?")),
            None => self,
        }
    }

    /// Whether the statement ran out of something, rather than being wrong.
    pub(crate) fn is_about_resources(&self) -> bool {
        matches!(self.kind, ErrorKind::Interrupted | ErrorKind::OutOfMemory | ErrorKind::TimedOut)
    }

    /// The cause.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Suggestions, if there are any.
    pub fn help(&self) -> &[String] {
        &self.help
    }

    /// The bytes of the statement that the error is about.
    pub fn span(&self) -> Option<Range<usize>> {
        self.span.clone()
    }

    /// Whether the statement was stopped by [`Handle::interrupt`](crate::Handle::interrupt).
    pub fn is_interrupted(&self) -> bool {
        self.kind == ErrorKind::Interrupted
    }

    /// The error as a compiler would show it, for a statement that begins at byte `offset` of the
    /// script called `name`. It has ANSI colours, and no other control characters.
    pub fn render(&self, name: &str, script: &str, offset: usize) -> String {
        let message = inert(&self.message);
        let name = inert(name);
        let mut group = Group::with_title(Level::ERROR.primary_title(&*message));
        // The renderer leaves these alone. The stand-in is as long, so the span still fits.
        let source = script.replace(|c| ('\u{80}'..='\u{9f}').contains(&c), "¿");
        if let Some(span) = &self.span {
            let span = source.floor_char_boundary(offset + span.start)..source.floor_char_boundary(offset + span.end);
            let line_end = source[span.start..].find(['\n', '\r']).map_or(source.len(), |at| span.start + at);
            let end = source.floor_char_boundary(span.end.min(line_end).min(span.start + LONGEST_MARK));
            let mark = AnnotationKind::Primary.span(span.start..end);
            group = group.element(Snippet::source(&source).path(&*name).annotation(mark));
        }
        for help in &self.help {
            let lines: Vec<_> = help.lines().map(inert).collect();
            group = group.element(Level::HELP.message(lines.join("\n")));
        }
        Renderer::styled().decor_style(DecorStyle::Ascii).term_width(EXCERPT_WIDTH).render(&[group])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(out, "; {help}"))
    }
}

impl std::error::Error for Error {}
