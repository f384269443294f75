//! The distinct values of a predicate's subject, from which its candidates come.

use std::sync::Arc;

use datafusion::logical_expr::LogicalPlan;
use futures::future::try_join_all;

use super::blame::blame;
use super::columns::{Subject, unify};
use super::engine::Engine;
use crate::error::Result;
use crate::plan::{Repairable, ValueQuery};

/// The distinct values of a subject.
pub struct Values<'a> {
    /// Its column, if it is in an index.
    pub column: usize,
    /// Their keys, ascending.
    pub levels: &'a Arc<Vec<i128>>,
    /// If they are text, the value of each key.
    pub words: &'a [String],
}

/// The same, where no index holds them.
pub struct OwnValues {
    levels: Arc<Vec<i128>>,
    words: Vec<String>,
}

impl OwnValues {
    pub fn borrowed(&self) -> Values<'_> {
        Values { column: 0, levels: &self.levels, words: &self.words }
    }
}

/// For each predicate, the values that it has in any of the queries.
pub async fn fetch_values(
    engine: &Engine<'_>,
    queries: &[ValueQuery],
    predicates: &[Repairable],
) -> Result<Vec<OwnValues>> {
    let memory = engine.reservation();
    let fetch = async |query: &ValueQuery| {
        let fetched = match engine.optimise(Ok(query.plan.clone())) {
            Ok(plan) => engine.gather(&plan).await,
            Err(error) => Err(error),
        };
        let (batches, _memory) = match (fetched, &query.plan) {
            (Err(error), LogicalPlan::Projection(subjects)) => {
                let spans = query.predicates.iter().map(|&predicate| predicates[predicate].syntax.subject.clone());
                let suspects = subjects.expr.iter().map(|subject| subject.clone().unalias()).zip(spans).collect();
                return Err(blame(engine, error, &subjects.input, suspects).await);
            }
            (fetched, _) => fetched?,
        };
        let mut subjects = Vec::new();
        for batch in batches.iter().filter(|batch| batch.num_rows() > 0) {
            for (column, &predicate) in batch.columns().iter().zip(&query.predicates) {
                let subject = engine.explain(Subject::new(column, &predicates[predicate].domain))?;
                memory.try_grow(subject.bytes()).map_err(|_| engine.out_of_memory("listing the candidates"))?;
                subjects.push((predicate, subject));
            }
        }
        Ok(subjects)
    };
    let mut columns: Vec<Vec<Subject>> = predicates.iter().map(|_| Vec::new()).collect();
    for (predicate, subject) in try_join_all(queries.iter().map(fetch)).await?.into_iter().flatten() {
        columns[predicate].push(subject);
    }
    let values = columns.into_iter().map(unify);
    Ok(values.map(|(keys, words)| OwnValues { levels: Arc::new(sqlmend_solver::levels(keys)), words }).collect())
}
