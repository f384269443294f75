//! The types of the options' values, and how each is written as SQL.

use std::time::Duration;

use datafusion::sql::sqlparser::ast::{Expr, Ident};
use sqlmend_solver::{Algorithm, Exact};

use crate::error::Span;
use crate::text::{eq_ignoring_case, quoted};

/// What an option can hold.
pub trait Value {
    const KIND: Kind = Kind::Plain;

    /// As it stands in `WITH (...)`. A map is shortened to its keys, as in `step on income`.
    fn written(&self, option: &str) -> String;
}

/// What a caller must know of an option to write a value of another language as SQL.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Plain,
    /// A list of entries.
    List,
    /// The same, or `'all'`.
    ListOrAll,
    /// It may be a condition in parentheses.
    Condition,
    Seconds,
}

/// A value that is one of a few words.
pub trait Choice: Copy + PartialEq + 'static {
    const NAMES: &[(&str, Self)];

    fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(_, known)| *known == self).map_or("", |(name, _)| name)
    }
}

/// The option `algorithm`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Search(Algorithm),
    /// Each candidate is run as SQL, nearest first.
    Rerun,
}

impl Method {
    pub const AUTO: Self = Self::Search(Algorithm::Auto);
}

impl Choice for Method {
    const NAMES: &[(&str, Self)] = &[
        ("auto", Self::AUTO),
        ("rp", Self::Search(Algorithm::RangePruning)),
        ("ff", Self::Search(Algorithm::ClusterFiltering)),
        ("brute", Self::Search(Algorithm::BruteForce)),
        ("rerun", Self::Rerun),
    ];
}

/// Which rows the constraint is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Judged {
    /// Those that pass `WHERE`.
    Rows,
    /// Those that the query returns.
    Result,
}

impl Choice for Judged {
    const NAMES: &[(&str, Self)] = &[("rows", Self::Rows), ("result", Self::Result)];
}

/// The rows that are hidden from a search.
#[derive(Clone, Debug, PartialEq)]
pub enum Holdout {
    /// Those where a condition is true.
    Where(Box<Expr>),
    /// This share of them.
    Share(f64),
}

/// Some of a query's predicates.
#[derive(Clone, Debug, PartialEq)]
pub enum Chosen {
    All,
    Named(Vec<Entry>),
}

impl Chosen {
    pub const NONE: Self = Self::Named(Vec::new());

    pub fn is_none(&self) -> bool {
        matches!(self, Self::Named(entries) if entries.is_empty())
    }
}

/// How the distance of a repair from the original is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distance {
    Relative,
    Range,
    Absolute,
    Jaccard,
}

impl Choice for Distance {
    const NAMES: &[(&str, Self)] = &[
        ("relative", Self::Relative),
        ("range", Self::Range),
        ("absolute", Self::Absolute),
        ("jaccard", Self::Jaccard),
    ];
}

/// Whether a predicate may come to admit more values, fewer, or either.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Any,
    Relax,
    Tighten,
}

impl Choice for Direction {
    const NAMES: &[(&str, Self)] = &[("any", Self::Any), ("relax", Self::Relax), ("tighten", Self::Tighten)];
}

/// What an option names: a column, perhaps with its table, or a predicate by its text, or a `$name`.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub parts: Vec<Ident>,
    /// Whether it is in single quotes, and so may be a predicate's text.
    pub is_text: bool,
    /// `None` if an earlier statement named it.
    pub span: Option<Span>,
}

impl Entry {
    /// The predicate that reads so.
    pub fn of_text(text: &str) -> Self {
        Self { parts: vec![Ident::new(text)], is_text: true, span: None }
    }

    /// Whether it may be a name that is written so. A qualifier counts where both have one.
    pub fn names(&self, written: &[Ident]) -> bool {
        self.parts.iter().rev().zip(written.iter().rev()).all(|(own, other)| eq_ignoring_case(&own.value, &other.value))
    }
}

impl std::fmt::Display for Entry {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let name = self.parts.iter().map(Ident::to_string).collect::<Vec<_>>().join(".");
        out.write_str(&if self.is_text { quoted(&name) } else { name })
    }
}

impl<T: Choice> Value for T {
    fn written(&self, option: &str) -> String {
        format!("{option} = '{}'", self.name())
    }
}

impl Value for bool {
    fn written(&self, option: &str) -> String {
        format!("{option} = {self}")
    }
}

impl Value for usize {
    fn written(&self, option: &str) -> String {
        format!("{option} = {self}")
    }
}

impl Value for f64 {
    fn written(&self, option: &str) -> String {
        format!("{option} = {self}")
    }
}

impl<T: Value> Value for Option<T> {
    const KIND: Kind = T::KIND;

    fn written(&self, option: &str) -> String {
        self.as_ref().map_or_else(|| format!("{option} = NULL"), |value| value.written(option))
    }
}

/// No limit is 0.
impl Value for Option<Duration> {
    const KIND: Kind = Kind::Seconds;

    fn written(&self, option: &str) -> String {
        self.unwrap_or_default().as_secs_f64().written(option)
    }
}

impl Value for Holdout {
    const KIND: Kind = Kind::Condition;

    fn written(&self, option: &str) -> String {
        match self {
            Self::Where(condition) => format!("{option} = ({condition})"),
            Self::Share(share) => share.written(option),
        }
    }
}

impl Value for Chosen {
    const KIND: Kind = Kind::ListOrAll;

    fn written(&self, option: &str) -> String {
        match self {
            Self::All => format!("{option} = 'all'"),
            Self::Named(entries) => entries.written(option),
        }
    }
}

impl Value for Vec<Entry> {
    const KIND: Kind = Kind::List;

    fn written(&self, option: &str) -> String {
        format!("{option} = [{}]", self.iter().map(Entry::to_string).collect::<Vec<_>>().join(", "))
    }
}

impl Value for Vec<(Entry, Exact)> {
    fn written(&self, option: &str) -> String {
        format!("{option} on {}", self.iter().map(|(entry, _)| entry.to_string()).collect::<Vec<_>>().join(", "))
    }
}
