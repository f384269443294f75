//! What a statement asked, as its answer keeps it.

use std::fmt;
use std::sync::Arc;

use super::title::Title;
use crate::bind::Held;
use crate::syntax::{Comparison, Constraint, FixedBy, Judged, Objective, OptionName, Options};

/// What a statement asked, and what binding found of it. Every text is SQL.
///
/// An answer is cloned, printed and dropped on its caller's stack, which may be small. So the constraint and the options are
/// [flattened](Constraint::flattened).
#[derive(Clone)]
pub(crate) struct Question {
    pub title: Option<Title>,
    pub constraint: Arc<Constraint>,
    /// As it was written, without any objective.
    pub constraint_text: String,
    pub options: Options,
    /// The options that can go with the statement.
    pub takes: Vec<OptionName>,
    /// The terms of the outer `WHERE`, each with what fixes it in a conjunction.
    pub terms: Vec<(String, Option<FixedBy>)>,
    /// The terms, `$name`s and edits that a repair may change.
    pub searched: Vec<String>,
    pub held: Vec<Held>,
    pub judged: Judged,
    /// Whether the judged rows are those of a join.
    pub is_joined: bool,
    /// Whether they feed groups.
    pub is_grouped: bool,
    /// If only the first of them are judged, how many.
    pub limit: Option<usize>,
    pub shape: Shape,
}

/// What it takes to describe the pool, and to write a query for the rows that a repair gains or loses.
#[derive(Clone)]
pub(crate) enum Shape {
    Conjunction {
        ctes: String,
        /// The clause as it was written.
        from: String,
        /// Its tables and joins, on one line.
        tables: String,
        /// Under a limit, the `ORDER BY` and `LIMIT` that pick the judged rows.
        tail: String,
    },
    Nested {
        /// The result's columns, no two of one name.
        columns: Vec<String>,
        /// The terms and `$name`s that the pool is without.
        loosened: Vec<String>,
    },
}

impl Question {
    pub fn comparisons(&self) -> &[Comparison] {
        &self.constraint.comparisons
    }

    pub fn objective(&self) -> Option<&Objective> {
        self.constraint.objective.as_ref()
    }

    /// If there is an objective, whether it is to be high.
    pub fn maximizes(&self) -> Option<bool> {
        self.objective().map(|objective| objective.maximizes)
    }

    /// The terms of a conjunction that no repair changes.
    pub fn fixed_terms(&self) -> impl Iterator<Item = (&str, FixedBy)> {
        self.terms.iter().filter_map(|(term, fixed_by)| Some((term.as_str(), (*fixed_by)?)))
    }
}

/// Not derived, as a long sum would take a frame for each of its terms.
impl fmt::Debug for Question {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = formatter.debug_struct("Question");
        fields.field("constraint", &self.constraint_text).field("options", &self.options).finish_non_exhaustive()
    }
}
