//! A constrained query with its names resolved.

use datafusion::common::Result as PlanResult;
use datafusion::logical_expr::LogicalPlan;

use super::flow::{Extent, Movable, SiteSet};
use super::judged::JudgedRows;
use super::predicates::{BoundSites, Edit, Held, NameOptions, Repairable};
use crate::error::Span;
use crate::syntax::{Constrained, Feature, FixedBy, Judged};

/// What a repair of a query may change, and which rows its constraint is about.
pub struct Binding {
    pub judged: Judged,
    /// Whether the judged rows feed groups.
    pub is_grouped: bool,
    pub predicates: Vec<Repairable>,
    /// The predicates that the option `fixed` names.
    pub fixed: Vec<Repairable>,
    /// The constants that no repair changes.
    pub held: Vec<Held>,
    /// The judged rows of every candidate, as they are without the option `fixed`.
    pub pool: JudgedRows,
    /// The rows that a repair can choose from, with their orders. For a conjunction, that is its **relation**.
    pub loosened: LogicalPlan,
    /// Whether the query has an expression that may well fail on the rows of another candidate.
    pub may_fail: bool,
    pub shape: Shape,
}

/// Where a query's predicates stand, and so how its rows can be fetched.
pub enum Shape {
    /// Every predicate is a term of one `WHERE`, and every aggregate is made of sums, minima and maxima. So one scan
    /// of the relation gives both the candidates and the index.
    Conjunction { fixed_terms: Vec<FixedTerm> },
    /// Its predicates must be traced through its plan.
    Nested(Box<Nesting>),
}

/// A term of a conjunction's `WHERE` that no repair changes, and why.
#[derive(Clone)]
pub struct FixedTerm {
    pub span: Span,
    pub reason: FixedBy,
}

/// What it takes to trace a query of any shape.
pub struct Nesting {
    pub bound_sites: BoundSites,
    /// The site of each predicate.
    pub sites: Vec<usize>,
    pub names: Vec<NameOptions>,
    pub edits: Vec<Edit>,
    /// With edits, the rows that pass the `WHERE` of the query's one `SELECT`. It still has its markers.
    pub selected: Option<LogicalPlan>,
    /// The pool at its [widest](Extent::Widest), which has every group.
    pub widest: LogicalPlan,
    /// The names of the result's columns.
    pub output: Vec<String>,
    /// The constraint's subqueries that count or sum some rows which move with a site, and that a lineage is to hold.
    pub traced_scalars: Vec<usize>,
    /// The sites that its other subqueries read.
    pub read_by_scalars: SiteSet,
    /// Whether those subqueries can differ between candidates.
    pub scalars_move: bool,
}

impl Binding {
    pub fn nesting(&self) -> Option<&Nesting> {
        match &self.shape {
            Shape::Conjunction { .. } => None,
            Shape::Nested(nesting) => Some(nesting),
        }
    }

    pub fn fixed_terms(&self) -> &[FixedTerm] {
        match &self.shape {
            Shape::Conjunction { fixed_terms } => fixed_terms,
            Shape::Nested(_) => &[],
        }
    }

    /// The `LIMIT`, if only the first of the rows that pass `WHERE` are judged.
    pub fn limit(&self) -> Option<usize> {
        self.pool.slice.as_ref().and_then(|slice| slice.take).filter(|_| self.judged == Judged::Rows)
    }

    /// Whether the constraint's subqueries can differ between candidates.
    pub fn scalars_move(&self) -> bool {
        self.nesting().is_some_and(|nesting| nesting.scalars_move)
    }

    /// What binding has found that some options cannot go with.
    pub fn features(&self) -> Vec<Feature> {
        let features = [
            self.pool.slice.is_some().then_some(Feature::Limit),
            (self.judged == Judged::Result).then_some(Feature::JudgedResult),
            self.scalars_move().then_some(Feature::MovingSubquery),
        ];
        features.into_iter().flatten().collect()
    }
}

impl Nesting {
    /// The rows of `FROM` that pass the fixed terms, with every edit at its loosest. Only a query with edits has it.
    pub fn relation(&self, statement: &Constrained) -> PlanResult<Option<LogicalPlan>> {
        self.selected.clone().map(|rows| self.movable(statement).loosen(rows, Extent::Loosened)).transpose()
    }

    pub fn movable(&self, statement: &Constrained) -> Movable {
        Movable::new(statement, self.sites.iter().copied().collect())
    }
}
