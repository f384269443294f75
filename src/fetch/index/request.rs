//! What the index needs of the relation's rows.

use datafusion::logical_expr::{Expr, SortExpr, lit};
use indexmap::IndexMap;
use sqlmend_solver::Definition;

use crate::bind::{Binding, Call};
use crate::fetch::encoding::definition;
use crate::sql::Domain;

/// What is wanted of each row.
#[derive(Clone, PartialEq)]
pub struct Request {
    /// The distinct subjects of the predicates.
    pub subjects: Vec<(Expr, Domain)>,
    /// The constraint's, and then one count for each text that it tests for.
    pub calls: Vec<Call>,
    /// How many of the calls are the constraint's, and so go into the index.
    pub indexed: usize,
    /// The keys of an `ORDER BY` that has a `LIMIT`.
    pub order: Vec<SortExpr>,
}

impl Request {
    pub fn new(binding: &Binding, calls: &[Call]) -> Self {
        let mut subjects = IndexMap::new();
        for predicate in &binding.predicates {
            subjects.entry(predicate.subject.clone()).or_insert_with(|| predicate.domain.clone());
        }
        let tests =
            binding.text_tests().into_iter().map(|test| Call::Count { filter: Some(test.subject.eq(lit(test.text))) });
        let order = binding.pool.slice.as_ref().map(|slice| slice.order.clone()).unwrap_or_default();
        Self {
            subjects: subjects.into_iter().collect(),
            calls: calls.iter().cloned().chain(tests).collect(),
            indexed: calls.len(),
            order,
        }
    }

    /// For the calls' totals alone.
    pub fn totals(calls: &[Call]) -> Self {
        Self { subjects: Vec::new(), calls: calls.to_vec(), indexed: calls.len(), order: Vec::new() }
    }

    pub fn definitions(&self) -> Vec<Definition> {
        self.calls[..self.indexed].iter().filter_map(definition).collect()
    }
}
