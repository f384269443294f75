//! The relation, once its rows are in the solver's index.

use std::sync::Arc;

use datafusion::error::Result as PlanResult;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::Expr;
use sqlmend_solver::{Batch, Index};

use super::request::Request;
use super::scan::Piece;
use crate::fetch::candidates::Values;
use crate::fetch::encoding::{Subject, columns, word_bytes};

/// The rows that pass the fixed terms, as an index, with what it takes to tell its columns' meaning.
pub struct Relation {
    pub index: Index,
    pub request: Request,
    /// For each column of the index that is text, the value of each key.
    words: Vec<Arc<Vec<String>>>,
    /// For each of the binding's text tests, whether some row passes it.
    pub matched: Vec<bool>,
    pub is_empty: bool,
    memory: MemoryReservation,
}

impl Relation {
    /// `order` lists the rows as `ORDER BY` has them, numbered through the pieces.
    pub fn new(pieces: Vec<Piece>, request: &Request, order: Option<&[u32]>, memory: MemoryReservation) -> Self {
        let mut matched = vec![false; request.calls.len() - request.indexed];
        let mut columns: Vec<Vec<Subject>> = request.subjects.iter().map(|_| Vec::new()).collect();
        let mut batches = Vec::with_capacity(pieces.len());
        for Piece { len, subjects, inputs, matched: here, .. } in pieces {
            matched.iter_mut().zip(here).for_each(|(matched, here)| *matched |= here);
            columns.iter_mut().zip(subjects).for_each(|(column, subject)| column.push(subject));
            batches.push(Batch { len, keys: Vec::new(), inputs });
        }
        let mut words = Vec::new();
        for (keys, dictionary) in columns.into_iter().map(columns::unify) {
            batches.iter_mut().zip(keys).for_each(|(batch, keys)| batch.keys.push(keys));
            words.push(Arc::new(dictionary));
        }
        let is_empty = batches.is_empty();
        let index = Index::new(batches, request.subjects.len(), &request.definitions(), order);
        Self { index, request: request.clone(), words, matched, is_empty, memory }
    }

    pub fn values(&self, subject: &Expr) -> Values {
        let column = self.request.subjects.iter().position(|(expr, _)| expr == subject);
        let column = column.expect("every subject is indexed");
        let levels = self.index.levels(column);
        Values {
            column,
            levels: levels.clone(),
            usual: levels.clone(),
            words: self.words[column].clone(),
            _memory: None,
        }
    }

    /// Counts the index against the memory limit, for as long as it lives.
    pub fn reserve(&self) -> PlanResult<()> {
        self.memory.try_grow(
            self.index.bytes()
                + self.words.iter().flat_map(|words| words.iter()).map(|word| word_bytes(word)).sum::<usize>(),
        )
    }
}
