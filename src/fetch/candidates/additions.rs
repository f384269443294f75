//! The terms that the option `add` may add, and the share of the relation that each rejects.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{Array, RecordBatch};
use datafusion::common::Result as PlanResult;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::LogicalPlan;
use indexmap::IndexMap;
use sqlmend_solver::{Comparator, Exact};

use super::literals::{is_round, portable, value_literal};
use super::rounding::RoundNumbers;
use super::subject::{finite_ranks, smallest_size};
use super::values::RANKING_BYTES;
use crate::bind::Addition;
use crate::error::Result;
use crate::fetch::encoding::{Subject, unify, word_bytes};
use crate::fetch::engine::Engine;
use crate::sql::columns::select;
use crate::sql::{Datum, Domain};

/// Under `add = 'all'`, a column with more texts than this is taken for names or free text, and left alone.
const MOST_TEXTS: usize = 100;
/// What each value of a column holds: its key and frequency, and two terms with their choices.
const VALUE_BYTES: usize = 160;

/// How often a column of the relation has each of its values.
pub struct Frequencies {
    /// The distinct keys, ascending.
    levels: Vec<i128>,
    /// If they are text, the value of each key.
    words: Vec<String>,
    /// For each rank, and for one past the last, the rows with a lesser value.
    below: Vec<u64>,
    /// Those with NULL too.
    pub rows: u64,
    /// It has room for the terms on the column too.
    _memory: MemoryReservation,
}

impl Frequencies {
    fn new(batches: Vec<Subject>, lengths: &[usize], memory: MemoryReservation) -> PlanResult<Self> {
        let rows: usize = lengths.iter().sum();
        memory.try_grow(rows * RANKING_BYTES)?;
        let (keys, words) = unify(batches);
        let levels = sqlmend_solver::levels(keys.clone());
        let mut below = vec![0; levels.len() + 1];
        for (keys, &length) in keys.iter().zip(lengths) {
            for key in (0..length).filter_map(|row| keys.get(row)) {
                below[levels.partition_point(|&level| level <= key)] += 1;
            }
        }
        (1..below.len()).for_each(|rank| below[rank] += below[rank - 1]);
        memory.try_resize(levels.len() * VALUE_BYTES + words.iter().map(|word| word_bytes(word)).sum::<usize>())?;
        Ok(Self { levels, words, below, rows: rows as u64, _memory: memory })
    }

    fn rows_in(&self, ranks: Range<usize>) -> u64 {
        self.below[ranks.end] - self.below[ranks.start]
    }
}

/// The frequencies of each addition's column, in one pass over the relation.
pub async fn fetch_frequencies(
    engine: &Engine<'_>,
    relation: LogicalPlan,
    additions: &[&Addition],
) -> Result<Vec<Arc<Frequencies>>> {
    let columns: IndexMap<_, _> = additions.iter().map(|addition| (&addition.value, &addition.domain)).collect();
    let exprs = columns.keys().enumerate().map(|(at, &value)| value.clone().alias(format!("#{at}")));
    let mut lengths = Vec::new();
    let mut subjects: Vec<_> = columns.iter().map(|_| (Vec::new(), engine.reservation())).collect();
    let read = |batch: &RecordBatch| {
        lengths.push(batch.num_rows());
        for (at, (batches, memory)) in subjects.iter_mut().enumerate() {
            let subject = Subject::new(batch.column(at), columns[at])?;
            // Twice, for the copy that is ranked.
            memory.try_grow(2 * subject.bytes())?;
            batches.push(subject);
        }
        Ok(())
    };
    engine.each_batch(&engine.optimise(select(relation, exprs.collect()))?, read).await?;
    let count = |(batches, memory)| {
        engine.proceed()?;
        engine.explain(Frequencies::new(batches, &lengths, memory)).map(Arc::new)
    };
    let all: Vec<_> = subjects.into_iter().map(count).collect::<Result<_>>()?;
    Ok(additions.iter().filter_map(|addition| Some(all[columns.get_index_of(&addition.value)?].clone())).collect())
}

/// One term that may be added.
pub struct Term {
    /// The key that it matches or, for a threshold, the outermost that it passes.
    key: i128,
    /// Its constant, if that is not the key's own value.
    round: Option<Box<Exact>>,
    pub rejected: u64,
}

/// The terms on one column with one comparator.
pub struct Terms {
    addition: Addition,
    pub values: Arc<Frequencies>,
    /// Those that reject the fewest rows first.
    pub all: Vec<Term>,
    /// For text and booleans, the choice of the term on each key.
    choices: foldhash::HashMap<i128, u32>,
}

impl Terms {
    pub fn new(addition: &Addition, values: Arc<Frequencies>, digits: Option<usize>) -> Self {
        let mut terms = Self { addition: addition.clone(), values, all: Vec::new(), choices: Default::default() };
        let Frequencies { levels, words, .. } = &*terms.values;
        let scale = addition.domain.scale();
        let mut keys = levels[finite_ranks(levels, &addition.domain)].to_vec();
        let smallest = smallest_size(&keys, &scale);
        if addition.comparator == Comparator::LessOrEqual {
            keys.reverse();
        }
        let mut all = match digits.filter(|_| addition.domain.is_ordered()) {
            Some(digits) => terms.rounded(&keys, &RoundNumbers::with_digits(digits, &addition.domain, smallest)),
            None if words.len() > MOST_TEXTS && !addition.is_named => Vec::new(),
            None => keys.into_iter().map(|key| terms.term(key, None)).collect(),
        };
        all.retain(|term| term.rejected > 0);
        all.sort_by_key(|term| term.rejected);
        if !addition.domain.is_ordered() {
            terms.choices = all.iter().map(|term| term.key).zip(1..).collect();
        }
        terms.all = all;
        terms
    }

    fn term(&self, key: i128, round: Option<Exact>) -> Term {
        let values = &self.values;
        let first = values.levels.partition_point(|&level| level < key);
        let after = values.levels.partition_point(|&level| level <= key);
        let passed = match self.addition.comparator {
            Comparator::GreaterOrEqual => values.rows_in(first..values.levels.len()),
            Comparator::LessOrEqual => values.rows_in(0..after),
            Comparator::Equal => values.rows_in(first..after),
            _ => values.rows_in(0..values.levels.len()) - values.rows_in(first..after),
        };
        Term { key, round: round.map(Box::new), rejected: values.rows - passed }
    }

    fn passes(&self, threshold: &Term, key: i128) -> bool {
        if self.addition.comparator == Comparator::GreaterOrEqual { key >= threshold.key } else { key <= threshold.key }
    }

    /// The first round threshold to make each cut. `keys` are in the order in which a threshold rejects them.
    fn rounded(&self, keys: &[i128], round: &RoundNumbers) -> Vec<Term> {
        let domain = &self.addition.domain;
        let rises = self.addition.comparator == Comparator::GreaterOrEqual;
        let beside = |key: i128, inwards: bool| {
            let value = domain.scale().exact(key).unwrap_or_default();
            let number =
                if rises == inwards { round.up_from(&value, inwards) } else { round.down_from(&value, inwards) };
            let (below, is_exact) = domain.key_below(&number);
            self.term(below.saturating_add(i128::from(rises && !is_exact)), Some(number))
        };
        let mut terms: Vec<Term> = keys.first().map(|&first| beside(first, false)).into_iter().collect();
        let mut next = 0;
        while let Some(&key) = keys.get(next) {
            let term = beside(key, true);
            let cut = keys.partition_point(|&key| !self.passes(&term, key));
            // A number finer than a float can tell may not get past the value.
            terms.extend((cut > next && cut < keys.len()).then_some(term));
            next = cut.max(next + 1);
        }
        terms
    }

    /// The constant of a term, in SQL, and whether it is round.
    pub fn literal(&self, term: &Term) -> (String, bool) {
        let domain = &self.addition.domain;
        let value = match (domain, &term.round) {
            (Domain::Text, _) => Datum::Text(self.values.words[term.key as usize].clone()),
            (_, Some(round)) => Datum::Number((**round).clone()),
            (_, None) => Datum::Number(domain.scale().exact(term.key).unwrap_or_default()),
        };
        (portable(domain, value_literal(domain, &value, None), self.addition.comparator), is_round(domain, &value))
    }

    /// The slots of the column's values, where choice 0 adds nothing and the terms follow.
    pub fn slots(&self, values: &dyn Array) -> PlanResult<Vec<u32>> {
        let subject = Subject::new(values, &self.addition.domain)?;
        if let (Subject::Keys(keys), true) = (&subject, self.addition.domain.is_ordered()) {
            let passed = |key: i128| self.all.partition_point(|term| self.passes(term, key)) as u32;
            return Ok((0..values.len()).map(|row| 1 + keys.get(row).map_or(0, passed)).collect());
        }
        let never = self.all.len() as u32 + 1;
        let slot = |key: Option<i128>| key.and_then(|key| self.choices.get(&key).copied()).unwrap_or(never);
        Ok(subject.slots(
            values.len(),
            never,
            |key| slot(Some(key)),
            |word| slot(self.values.words.binary_search(&word).ok().map(|key| key as i128)),
        ))
    }
}
