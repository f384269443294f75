//! What a statement asked, as its answer keeps it.

use super::title::Title;
use crate::bind::Held;
use crate::syntax::{Judged, Options, Rule};

/// One comparison of the constraint, in words.
#[derive(Clone, Debug)]
pub(crate) struct Label {
    pub subject: String,
    /// Such as `>= 0.4`.
    pub test: String,
    /// Whether the bound is more than a number, so that its value is worth showing.
    pub has_computed_bound: bool,
    /// Whether it compares a fraction, which reads better as a percentage.
    pub is_rate: bool,
    pub phrase: Phrase,
}

/// An objective, in words.
#[derive(Clone, Debug)]
pub(crate) struct Aim {
    pub maximizes: bool,
    /// As SQL.
    pub subject: String,
    /// For a reader who knows no SQL. Its requirement is such as `as high as can be`.
    pub phrase: Phrase,
    /// For a frontier, the number of its points to show.
    pub shown_of_frontier: Option<usize>,
}

/// A comparison for a reader who knows no SQL.
#[derive(Clone, Debug)]
pub(crate) struct Phrase {
    /// Such as `the share of rows where sex is “F”`.
    pub subject: String,
    /// Such as `at least 40%`.
    pub requirement: String,
    pub unit: Unit,
}

/// What a comparison's figures are given in.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Unit {
    Plain,
    Percent,
    /// One percentage less another.
    Points,
}

impl Unit {
    pub fn after(self, figure: &str) -> String {
        match self {
            Self::Plain => figure.to_owned(),
            Self::Percent => format!("{figure}%"),
            Self::Points if figure == "1" => "1 point".to_owned(),
            Self::Points => format!("{figure} points"),
        }
    }
}

/// What was asked, in words that a report can use.
#[derive(Clone, Debug)]
pub(crate) struct Question {
    pub title: Option<Title>,
    /// The terms of the outer `WHERE`.
    pub criteria: Vec<String>,
    /// Such as `$days = 30`.
    pub names: Vec<String>,
    pub constraint: String,
    /// How the `labels` combine.
    pub parts: Vec<Rule>,
    pub labels: Vec<Label>,
    pub aim: Option<Aim>,
    /// Whether the option `confidence` could be added.
    pub takes_confidence: bool,
    /// The rows that are hidden, such as `the rows where year = 2024`.
    pub hidden: Option<String>,
    /// Whether some comparisons are alternatives, so that not all need hold.
    pub has_alternatives: bool,
    pub searched: Vec<String>,
    pub fixed: Vec<String>,
    pub held: Vec<Held>,
    /// The entries of the option `free`.
    pub freed: Vec<String>,
    pub judged: Judged,
    /// Whether `k` was given, so that no repair is to be folded away.
    pub lists_all: bool,
    pub options: Options,
    /// Those that left candidates out.
    pub narrowed_by: Vec<String>,
    /// The rows that an impact ratio's fractions are of.
    pub pool: String,
    /// The terms of `WHERE` that do not narrow the pool.
    pub outside_pool: Vec<String>,
    /// What a repair's distance is.
    pub distance: String,
    pub is_joined: bool,
    /// Whether the options `drop` and `add` could be given, and neither is.
    pub could_edit: bool,
    pub is_grouped: bool,
    pub limit: Option<usize>,
    pub difference: Difference,
}

/// How to write the query for the rows that one candidate has and another lacks.
#[derive(Clone, Debug)]
pub(crate) enum Difference {
    /// After the `ctes`, a query for the judged rows is `head`, a condition, and `tail`.
    OfFilters { ctes: String, head: String, tail: String },
    /// The results are compared. They have columns of these names, no two alike.
    OfResults { columns: Vec<String> },
}

impl Question {
    /// If there is an objective, whether it is to be high.
    pub fn maximizes(&self) -> Option<bool> {
        self.aim.as_ref().map(|aim| aim.maximizes)
    }

    pub fn is_frontier(&self) -> bool {
        self.aim.as_ref().is_some_and(|aim| aim.shown_of_frontier.is_some())
    }
}
