//! The space of a statement's candidates: an axis for each predicate, `$name` and edit.

use datafusion::execution::memory_pool::MemoryReservation;
use sqlmend_solver::{Axis, Comparator, Exact, Move, Pick, RankTest, Space};

use super::edits::{EditChoices, with_exclusions};
use super::names::NameValues;
use super::outlying::OutlyingForms;
use super::subject::{Allowance, SubjectValues};
use super::values::Values;
use crate::bind::Repairable;
use crate::error::Result;
use crate::fetch::engine::Engine;
use crate::syntax::{Constrained, Form, Options};

/// What a choice holds: its cut, its cost and, in a lineage, its boundary.
const CHOICE_BYTES: usize = size_of::<u32>() + size_of::<f64>() + size_of::<i128>();

/// The space of candidates, and what is needed to write each one in SQL.
pub struct Choices<'a> {
    pub space: Space,
    pub columns: Vec<SubjectValues<'a>>,
    /// For each threshold that keeps to round numbers, the one that each choice is.
    pub multiples: Vec<Vec<Exact>>,
    /// Their axes follow those of the predicates.
    pub names: &'a [NameValues],
    /// Their axes come last.
    pub edits: &'a [EditChoices],
    memory: MemoryReservation,
}

impl<'a> Choices<'a> {
    /// With no axis, so that the original is the one candidate.
    pub fn none(engine: &Engine) -> Self {
        let (columns, multiples) = Default::default();
        Self { space: Space::default(), columns, multiples, names: &[], edits: &[], memory: engine.reservation() }
    }

    pub fn new(
        predicates: &'a [Repairable],
        values: impl IntoIterator<Item = &'a Values>,
        names: &'a [NameValues],
        options: &Options,
        forms: OutlyingForms,
        engine: &Engine,
    ) -> Result<Self> {
        let mut choices = Self { names, ..Self::none(engine) };
        let mut axes = Vec::new();
        for (predicate, values) in predicates.iter().zip(values) {
            let mut column = SubjectValues::new(predicate, values);
            let allowance = Allowance { engine, memory: &choices.memory };
            allowance.take(column.levels.len() * CHOICE_BYTES)?;
            let (mut axis, multiples) = match predicate.syntax.form {
                Form::List { negated, .. } => (Axis::List(column.list(negated)), Vec::new()),
                Form::Compare { comparator: comparator @ (Comparator::Equal | Comparator::NotEqual), .. } => {
                    (Axis::Scalar(column.equality(comparator, options)), Vec::new())
                }
                Form::Compare { comparator, .. } => {
                    let (scalar, multiples) = column.threshold(comparator, options, allowance)?;
                    (Axis::Scalar(scalar), multiples)
                }
            };
            if column.wants_outlying(forms) {
                column.outlying = column.add_outlying(&mut axis, options);
            }
            axes.push(axis);
            choices.multiples.push(multiples);
            choices.columns.push(column);
        }
        axes.extend(names.iter().map(NameValues::axis));
        choices.space = Space::new(axes);
        Ok(choices)
    }

    pub fn with_edits(self, edits: &'a [EditChoices], statement: &Constrained) -> Self {
        if edits.is_empty() {
            return self;
        }
        let of_name = |name: usize| {
            statement.names.iter().filter(|place| place.variation == name).map(|place| place.span.clone()).collect()
        };
        let places = self.columns.iter().map(|column| vec![column.predicate.syntax.term.clone()]);
        let places = places.chain((0..self.names.len()).map(of_name)).collect();
        let axes = self.space.axes.into_iter().chain(edits.iter().map(EditChoices::axis)).collect();
        Self { space: with_exclusions(Space::new(axes), places, edits), edits, ..self }
    }

    /// Whether some predicate might gain a choice from these forms.
    pub fn may_gain(&self, forms: OutlyingForms) -> bool {
        self.columns.iter().any(|column| column.wants_outlying(forms))
    }

    /// How many choices and movable list values its axes have in all.
    pub fn count(&self) -> usize {
        let count = |axis: &Axis| match axis {
            Axis::Scalar(scalar) => scalar.cuts.len(),
            Axis::List(list) => list.movable.len(),
        };
        self.space.axes.iter().map(count).sum()
    }

    /// Each edit with its axis.
    pub fn edit_axes(&self) -> impl Iterator<Item = (usize, &'a EditChoices)> {
        (self.space.axes.len() - self.edits.len()..).zip(self.edits)
    }

    /// The edit of an axis, if it has one.
    pub fn edit(&self, axis: usize) -> Option<&'a EditChoices> {
        self.edits.get(axis.checked_sub(self.space.axes.len() - self.edits.len())?)
    }

    /// Whether a predicate rejected some of its values, and after a move rejects none.
    pub fn passes_everything(&self, axis: usize, change: &Move) -> bool {
        let column = &self.columns[axis];
        match (&self.space.axes[axis], &change.pick) {
            _ if column.predicate.syntax.gap.is_some() => false,
            (Axis::Scalar(scalar), &Pick::Choice { choice, .. }) => {
                match (scalar.test, scalar.cuts[choice as usize] as usize) {
                    (RankTest::AtLeast, cut) => cut <= column.finite.start,
                    (RankTest::Below, cut) => cut >= column.finite.end,
                    (RankTest::NotEqual, cut) => cut == column.levels.len() && change.is_change(),
                    (RankTest::Equal, _) => false,
                }
            }
            (Axis::List(list), _) => (0..column.levels.len())
                .all(|rank| list.listed[rank] ^ change.toggles().binary_search(&(rank as u32)).is_ok() ^ list.negated),
            _ => false,
        }
    }
}
