//! What a statement returns.

mod alteration;
mod diagnosis;
mod difference;
mod folding;
mod groups;
mod question;
mod space;
mod title;
mod warning;

pub use alteration::{Alteration, ROUND_DIGITS};
pub use diagnosis::{Diagnosis, NearestMiss, Part, Shortage};
pub use folding::{is_near_copy, is_round, is_same_idea, unfolded};
pub use groups::{Breakdown, GroupRate, PoolSize};
pub(crate) use question::{Question, Shape};
pub(crate) use space::{AxisSummary, Map};
pub use title::Title;
pub use warning::{Safeguard, Warning};

use std::ops::RangeInclusive;
use std::time::Duration;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;

use crate::error::Span;
use crate::syntax::{OptionName, Options, line_comments};

/// The result of one statement.
#[derive(Debug)]
#[non_exhaustive]
pub enum Output {
    /// It was DDL, `INSERT`, `COPY` or `SET`.
    Done,
    /// The result of a plain query.
    #[non_exhaustive]
    Rows {
        /// The columns, which are known even when there are no rows.
        schema: SchemaRef,
        /// The rows.
        batches: Vec<RecordBatch>,
    },
    /// The result of a query with a `CONSTRAINT`.
    Answer(Box<Answer>),
    /// What `EXPLAIN` says of a query with a `CONSTRAINT`.
    Explanation(String),
}

impl From<RecordBatch> for Output {
    fn from(batch: RecordBatch) -> Self {
        Self::Rows { schema: batch.schema(), batches: vec![batch] }
    }
}

/// How a query stands to its constraint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It meets the constraint as it is.
    Satisfied,
    /// It does not, and no search was asked for.
    Violated,
    /// The repairs are the nearest queries that meet it or, under an objective, the best.
    Repaired,
    /// No candidate meets the constraint. This is proved.
    Infeasible,
    /// Under the option `confidence`, the rows are too few to show that any query meets it.
    Inconclusive,
    /// The search reached its timeout. The repairs are valid, but there may be nearer ones.
    Stopped,
    /// As `Stopped`, but by [`Handle::interrupt`](crate::Handle::interrupt).
    Interrupted,
}

/// The verdict on a constrained query, and its repairs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The verdict.
    pub status: Status,
    /// The user's own query.
    pub original: Query,
    /// Nearest first or, under an objective with no frontier, best first.
    pub repairs: Vec<Repair>,
    /// Other ways to meet the constraint, with round numbers, if [`Session::seek_alternatives`](crate::Session::seek_alternatives)
    /// asked for them. They are valid, but may change more than the statement's options allow the repairs to.
    pub alternatives: Vec<Repair>,
    /// If the search was cut short: every repair nearer than this is in the list.
    pub proved_distance: Option<f64>,
    /// If a search under an objective was cut short: no candidate beats this.
    pub proved_objective: Option<f64>,
    /// What it cost.
    pub stats: Stats,
    /// Why there is no repair, if that is proved.
    pub diagnosis: Option<Diagnosis>,
    /// Why the rows are too few, if the answer is inconclusive.
    pub shortage: Option<Shortage>,
    pub(crate) question: Question,
    /// Whether a search was made.
    pub(crate) is_searched: bool,
    /// Under the option `confidence`, whether the original is shown to hold at that level.
    pub(crate) is_certified: bool,
    pub(crate) further: Option<Further>,
    pub(crate) map: Option<Map>,
    pub(crate) found: Option<Found>,
}

/// The repairs as the solver gave them, from which a map can be drawn later.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    pub repairs: Vec<sqlmend_solver::Candidate>,
    /// How many choices they were among, which tells how far the candidates had been listed.
    pub choices: usize,
}

/// A query, and what it returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Query {
    /// Ready to run: it has no `CONSTRAINT` and no semicolon.
    pub sql: String,
    /// The rows that the constraint is judged on.
    pub rows: u64,
    /// One for each comparison of the constraint, in text order.
    pub values: Vec<Value>,
    /// The value of the statement's objective, if it has one.
    pub objective: Option<Value>,
    /// How it fares on the rows that the option `holdout` hid.
    pub holdout: Option<Holdout>,
    /// The groups behind the constraint's measures, one for each kind of rate that they compare.
    pub breakdowns: Vec<Breakdown>,
    /// Whether it meets the constraint on the rows that it was judged on.
    pub(crate) holds: bool,
    /// If the judged rows feed groups, the rows that the query then returns.
    pub(crate) returned: Option<u64>,
    pub(crate) readings: Vec<Reading>,
    /// The new constants in `sql`.
    pub(crate) marks: Vec<Span>,
    /// Its condition after `WHERE`.
    pub(crate) filter: String,
    /// Whether all else is as in the original.
    pub(crate) changes_only_filter: bool,
}

/// A query on the rows that were hidden from the search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Holdout {
    /// The hidden rows that the constraint is judged on.
    pub rows: u64,
    /// One for each comparison. Counts and sums are scaled to the size of the searched rows.
    pub values: Vec<Value>,
    /// Whether those meet the constraint.
    pub holds: bool,
    pub(crate) objective: Option<Value>,
    pub(crate) readings: Vec<Reading>,
}

impl Query {
    /// The query with its semicolon.
    pub fn statement(&self) -> String {
        format!("{}{}", self.sql, self.terminator())
    }

    /// A comment at the end would swallow a semicolon on its line.
    pub(crate) fn terminator(&self) -> &'static str {
        if line_comments(&self.sql).any(|comment| comment.end == self.sql.len()) { "\n;" } else { ";" }
    }
}

/// A query that meets the constraint.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Repair {
    /// The repaired query.
    pub query: Query,
    /// How far it is from the original.
    pub distance: f64,
    /// The rows that the original does not return.
    pub rows_added: u64,
    /// The original's rows that it does not return.
    pub rows_removed: u64,
    /// One for each comparison or `$name` that differs.
    pub changes: Vec<Change>,
    /// An earlier repair that returns the very same rows.
    pub(crate) same_rows_as: Option<usize>,
    pub(crate) warnings: Vec<Warning>,
}

/// How the search for alternatives went.
#[derive(Clone, Debug)]
pub(crate) struct Further {
    /// [Flattened](Options::flattened).
    pub options: Options,
    /// Those of the `options` that are not the statement's own.
    pub changed: Vec<OptionName>,
    /// The numbers of rows to which it was held, if any.
    pub size: Option<RangeInclusive<u64>>,
    /// The narrower range to which the last alternative was held, if it was sought for its size.
    pub steady_size: Option<RangeInclusive<u64>>,
    pub is_complete: bool,
}

impl Further {
    pub fn frees(&self) -> bool {
        self.changed.contains(&OptionName::Free)
    }
}

/// One comparison, `$name` or edit, before and after. A term that is not there reads `TRUE`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Change {
    /// As the user wrote it.
    pub from: String,
    /// As it is in the repair.
    pub to: String,
    /// Its weighted share of the repair's distance.
    pub distance: f64,
    /// Two if both ends of a `BETWEEN` move.
    pub(crate) alterations: Vec<Alteration>,
    /// Its comparisons that come to pass every value that the rows have, each as it was and as it is.
    pub(crate) vacuous: Vec<[String; 2]>,
    /// Whether the same comparison stands elsewhere in the query, and is unchanged there.
    pub(crate) has_twin: bool,
}

impl Change {
    pub(crate) fn new(from: String, to: String, distance: f64, alterations: Vec<Alteration>) -> Self {
        Self { from, to, distance, alterations, vacuous: Vec::new(), has_twin: false }
    }
}

/// What one side of a comparison comes to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A whole number, exactly.
    Integer(i128),
    /// The nearest float to any other number.
    Float(f64),
    /// A date or a timestamp, as ISO text.
    Time(String),
    /// As SQL's NULL: an average of no rows, say.
    Undefined,
}

impl Value {
    pub(crate) fn number(&self) -> Option<f64> {
        match self {
            Self::Integer(whole) => Some(*whole as f64),
            Self::Float(float) => Some(*float),
            Self::Time(_) | Self::Undefined => None,
        }
    }
}

/// The work behind an answer.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// The option `algorithm`.
    pub algorithm: &'static str,
    /// The queries in the space. Infinite past the range of a float.
    pub candidates: f64,
    /// The candidates, or sets of them, on which the constraint was evaluated.
    pub candidates_evaluated: u64,
    /// The tree nodes and single cells that were read.
    pub clusters_accessed: u64,
    /// The rows, or groups of rows, that DataFusion returned.
    pub cells: u64,
    /// Their size in Arrow's format.
    pub cell_bytes: u64,
    /// Whether the index of an earlier statement served.
    pub index_reused: bool,
    /// Evaluating the relation.
    pub materialize: Duration,
    /// Building the index and listing each predicate's candidates.
    pub index: Duration,
    /// Searching.
    pub search: Duration,
    /// Explaining why there is no repair.
    pub explain: Duration,
    /// The predicates and `$name`s for whose every value the query was run again.
    pub(crate) rerun: Vec<String>,
}

/// One comparison, for one query.
#[derive(Clone, Debug)]
pub(crate) struct Reading {
    pub holds: bool,
    pub bounds: Vec<Value>,
    /// Where the population's value lies, if the rows are a random sample of it.
    pub interval: Option<[f64; 2]>,
    /// Whether it holds by less than its sampling error.
    pub is_marginal: bool,
}

impl Repair {
    pub(crate) fn alterations(&self) -> impl Iterator<Item = &Alteration> + Clone {
        self.changes.iter().flat_map(|change| &change.alterations)
    }
}

impl Answer {
    /// The constraint's comparisons, such as `count(*) >= 50`, in the order of each query's `values`.
    pub fn comparisons(&self) -> Vec<String> {
        self.question.comparisons().iter().map(|one| format!("{} {}", one.subject_text, one.test_text)).collect()
    }

    /// Takes the title of its report from some SQL comments, unless the statement begins with its own.
    pub fn entitle(&mut self, comments: &str) {
        self.question.title = self.question.title.take().or_else(|| Title::of(comments));
    }
}
