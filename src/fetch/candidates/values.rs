//! The distinct values of a predicate's subject, from which its candidates come.

use std::sync::Arc;

use datafusion::arrow::array::{Array, RecordBatch};
use datafusion::common::Result as PlanResult;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::LogicalPlan;
use foldhash::HashSet;
use rayon::prelude::*;
use sqlmend_solver::{Keys, levels};

use crate::bind::{Cover, Repairable, ValueQuery};
use crate::error::Result;
use crate::fetch::encoding::{Subject, columns, word_bytes};
use crate::fetch::engine::{Engine, blame};
use crate::sql::Domain;

/// Keys are merged with the distinct ones once there are so many, or as many as those. Fewer would sort too often.
const UNMERGED_KEYS: usize = 1 << 17;
/// What it takes for a while to rank one key: a wide copy of it, in a list that doubles as it grows, and its rank.
pub const RANKING_BYTES: usize = 56;
/// The widest range whose every key becomes a value. The search then has about as many choices as for a large column.
const WIDEST_RANGE: i128 = 1 << 20;

/// The distinct values of a subject.
pub struct Values {
    /// Its column, if it is in an index.
    pub column: usize,
    /// Their keys, ascending.
    pub levels: Arc<Vec<i128>>,
    /// The keys of the usual candidates, which set the span.
    pub usual: Arc<Vec<i128>>,
    /// If they are text, the value of each key.
    pub words: Arc<Vec<String>>,
    /// `None` if an index holds them.
    pub _memory: Option<MemoryReservation>,
}

/// Gathers the distinct values of one subject from the batches that pass.
pub struct ValueSet<'a> {
    domain: &'a Domain,
    /// Those that are known to be distinct, and then those of the batches since.
    keys: Vec<Keys>,
    distinct: usize,
    unmerged: usize,
    words: HashSet<String>,
    usual: Option<Arc<Vec<i128>>>,
    memory: MemoryReservation,
}

impl<'a> ValueSet<'a> {
    pub fn new(engine: &Engine, predicate: &'a Repairable) -> Self {
        let (keys, words) = Default::default();
        Self {
            domain: &predicate.domain,
            keys,
            distinct: 0,
            unmerged: 0,
            words,
            usual: None,
            memory: engine.reservation(),
        }
    }

    /// A set that begins with some values, and keeps their span.
    pub fn beyond(engine: &Engine, predicate: &'a Repairable, known: &Values) -> Result<Self> {
        let mut set = Self { usual: Some(known.usual.clone()), ..Self::new(engine, predicate) };
        engine.explain(match set.domain {
            Domain::Text => known.words.iter().try_for_each(|word| set.add_word(word.clone())),
            _ => set.add_keys(Keys::new(&known.levels[..], [])),
        })?;
        Ok(set)
    }

    fn add(&mut self, values: &dyn Array) -> PlanResult<()> {
        match Subject::new(values, self.domain)? {
            Subject::Keys(keys) => self.add_keys(keys),
            Subject::Text { words, .. } => words.into_iter().try_for_each(|word| self.add_word(word)),
        }
    }

    fn add_word(&mut self, word: String) -> PlanResult<()> {
        // Twice, for its place in the table and its key.
        let bytes = word_bytes(&word) + 2 * size_of::<String>();
        if self.words.insert(word) { self.memory.try_grow(bytes) } else { Ok(()) }
    }

    fn add_keys(&mut self, keys: Keys) -> PlanResult<()> {
        self.memory.try_grow(keys.bytes())?;
        self.unmerged += keys.len();
        self.keys.push(keys);
        if self.unmerged > UNMERGED_KEYS.max(self.distinct) {
            let merged = Keys::new(&self.merged()?, []);
            self.memory.try_resize(merged.bytes())?;
            (self.distinct, self.unmerged) = (merged.len(), 0);
            self.keys.push(merged);
        }
        Ok(())
    }

    /// Takes the keys out.
    fn merged(&mut self) -> PlanResult<Vec<i128>> {
        self.memory.try_grow((self.distinct + self.unmerged) * RANKING_BYTES)?;
        Ok(levels(std::mem::take(&mut self.keys)))
    }

    /// Adds the values of a query that has one column.
    pub async fn add_rows(&mut self, engine: &Engine<'_>, plan: LogicalPlan) -> Result<()> {
        engine.each_batch(&engine.optimise(Ok(plan))?, |batch| self.add(batch.column(0))).await
    }

    /// False if it is a range of too many values.
    pub async fn add_cover(&mut self, engine: &Engine<'_>, cover: Cover) -> Result<bool> {
        let plan = match cover {
            Cover::Values(plan) => return self.add_rows(engine, plan).await.map(|()| true),
            Cover::Range(plan) => engine.optimise(Ok(plan))?,
        };
        let (mut least, mut most) = (0, 0);
        let widen = |batch: &RecordBatch| {
            for ends in batch.columns() {
                for key in columns::integers(ends, self.domain)? {
                    (least, most) = (key.min(least), key.max(most));
                }
            }
            Ok(())
        };
        engine.each_batch(&plan, widen).await?;
        if most.saturating_sub(least) > WIDEST_RANGE {
            return Ok(false);
        }
        engine.explain(self.add_keys(Keys::new(&(least..=most).collect::<Vec<_>>(), []))).map(|()| true)
    }

    pub fn finish(mut self, engine: &Engine) -> Result<Values> {
        let mut words: Vec<String> = std::mem::take(&mut self.words).into_iter().collect();
        words.par_sort_unstable();
        let levels = match self.domain {
            Domain::Text => (0..words.len() as i128).collect(),
            _ => engine.explain(self.merged())?,
        };
        let bytes = size_of_val(&levels[..]) + words.iter().map(|word| word_bytes(word)).sum::<usize>();
        engine.explain(self.memory.try_resize(bytes))?;
        let levels = Arc::new(levels);
        Ok(Values {
            column: 0,
            usual: self.usual.unwrap_or_else(|| levels.clone()),
            levels,
            words: Arc::new(words),
            _memory: Some(self.memory),
        })
    }
}

/// For each predicate, the values that it has in any of the queries.
pub async fn fetch_values(
    engine: &Engine<'_>,
    queries: &[ValueQuery],
    predicates: &[Repairable],
) -> Result<Vec<Values>> {
    let mut sets: Vec<ValueSet> = predicates.iter().map(|predicate| ValueSet::new(engine, predicate)).collect();
    for query in queries {
        let add = |batch: &RecordBatch| {
            batch
                .columns()
                .iter()
                .zip(&query.predicates)
                .try_for_each(|(values, &predicate)| sets[predicate].add(values))
        };
        let fetched = async { engine.each_batch(&engine.optimise(Ok(query.plan.clone()))?, add).await };
        match (fetched.await, &query.plan) {
            (Err(error), LogicalPlan::Projection(subjects)) => {
                let spans = query.predicates.iter().map(|&predicate| predicates[predicate].syntax.subject.clone());
                let suspects = subjects.expr.iter().map(|subject| subject.clone().unalias()).zip(spans).collect();
                return Err(blame(engine, error, &subjects.input, suspects).await);
            }
            (fetched, _) => fetched?,
        }
    }
    sets.into_iter().map(|set| set.finish(engine)).collect()
}
