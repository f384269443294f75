//! The choices of each edit, and their costs. Choice 0 leaves the query as it is.

use std::sync::Arc;

use datafusion::arrow::array::Array;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result as PlanResult;
use sqlmend_solver::{Axis, Candidate, Pick, RankTest, Scalar, Space, Tariff, float_cost};

use super::additions::{Terms, fetch_frequencies};
use crate::bind::{Addition, Edit, EditKind, Nesting};
use crate::error::{Result, Span};
use crate::fetch::engine::Engine;
use crate::syntax::Constrained;
use crate::text::number::whole;

/// An edit, and the ways to make it.
pub struct EditChoices {
    pub edit: Edit,
    /// If it adds a term, those that it may add. Any other edit is made in one way.
    terms: Option<Terms>,
}

pub async fn fetch_edits(engine: &Engine<'_>, statement: &Constrained, nesting: &Nesting) -> Result<Vec<EditChoices>> {
    let additions: Vec<&Addition> = nesting.edits.iter().filter_map(addition).collect();
    let relation = if additions.is_empty() { None } else { engine.explain(nesting.relation(statement))? };
    let mut frequencies = match relation {
        Some(relation) => fetch_frequencies(engine, relation, &additions).await?,
        None => Vec::new(),
    }
    .into_iter();
    let choices = |edit: &Edit| {
        let terms = addition(edit)
            .and_then(|addition| Some(Terms::new(addition, frequencies.next()?, statement.options.digits)));
        EditChoices { edit: edit.clone(), terms }
    };
    Ok(nesting.edits.iter().map(choices).collect())
}

fn addition(edit: &Edit) -> Option<&Addition> {
    if let EditKind::Add(addition) = &edit.kind { Some(addition) } else { None }
}

impl EditChoices {
    fn test(&self) -> RankTest {
        match addition(&self.edit) {
            Some(addition) if !addition.domain.is_ordered() => RankTest::Equal,
            _ => RankTest::AtLeast,
        }
    }

    /// To make an edit costs 1, and an added term the share of the relation that it rejects as well.
    pub fn axis(&self) -> Axis {
        let (rejected, rows): (Vec<u64>, u64) = match &self.terms {
            Some(terms) => (terms.all.iter().map(|term| term.rejected).collect(), terms.values.rows),
            None => (vec![0], 1),
        };
        let weight = self.edit.weight.clone();
        let float_weight = float_cost(&weight);
        let costs = rejected.iter().map(|rejected| float_weight * ((rows + rejected) as f64 / rows as f64));
        let costs: Vec<f64> = [0.0].into_iter().chain(costs).collect();
        let price = move |choice: u32| match (choice as usize).checked_sub(1) {
            Some(term) => &weight * whole(rows + rejected[term]) / whole(rows),
            None => whole(0),
        };
        Axis::Scalar(Scalar {
            column: 0,
            test: self.test(),
            cuts: (0..costs.len() as u32).collect(),
            costs,
            tariff: Tariff::PerChoice(Arc::new(price)),
            origin: 0,
            origin_absent: false,
        })
    }

    /// The slots of the subject of one of its markers. One without a subject holds of choice 0 alone.
    pub fn slots(&self, subject: &dyn Array) -> PlanResult<Vec<u32>> {
        match &self.terms {
            Some(terms) if *subject.data_type() != DataType::Null => terms.slots(subject),
            _ => Ok(vec![u32::from(self.test() == RankTest::AtLeast); subject.len()]),
        }
    }

    /// The constant of the term that a candidate adds, if this edit is at `axis` and adds one. With it, whether it is round.
    pub fn added(&self, candidate: &Candidate, axis: usize) -> Option<(String, bool)> {
        let (terms, Pick::Choice { choice, .. }) = (self.terms.as_ref()?, &candidate.moves[axis].pick) else {
            return None;
        };
        Some(terms.literal(&terms.all[(*choice as usize).checked_sub(1)?]))
    }
}

/// Says which changes exclude each other: at most one term is added, and nothing moves in one that is dropped.
/// `places` are where each axis before those of the edits stands in the text.
pub fn with_exclusions(space: Space, mut places: Vec<Vec<Span>>, edits: &[EditChoices]) -> Space {
    let first = places.len();
    places.extend(edits.iter().map(|choices| match &choices.edit.kind {
        EditKind::Outer(splice) => vec![splice.span.clone()],
        _ => Vec::new(),
    }));
    let mut predicates: Vec<usize> = (0..places.len()).collect();
    let mut pairs = Vec::new();
    let mut first_addition = None;
    for (axis, choices) in (first..).zip(edits) {
        match &choices.edit.kind {
            EditKind::Add(_) => predicates[axis] = *first_addition.get_or_insert(axis),
            EditKind::Drop { span: term, .. } => {
                let is_within = |span: &Span| term.start <= span.start && span.end <= term.end;
                for (other, spans) in places.iter().enumerate() {
                    if predicates[axis] == axis && spans[..] == [term.clone()] {
                        predicates[axis] = other;
                    } else if !spans.is_empty() && spans.iter().all(is_within) {
                        pairs.push((other, axis));
                    }
                }
            }
            EditKind::Outer(_) => {}
        }
    }
    space.with_predicates(predicates).excluding(pairs)
}
