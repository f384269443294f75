//! All the candidate queries: the product of the axes.

use std::sync::Arc;

use super::axis::Axis;
use super::candidate::{Candidate, Move, Pick};
use super::cost::Tariff;

/// One axis for each repairable predicate, in text order.
#[derive(Clone, Debug, Default)]
pub struct Space {
    /// At most 64.
    pub axes: Vec<Axis>,
    tariffs: Arc<[Tariff]>,
}

impl Space {
    /// The space of these predicates' forms.
    pub fn new(axes: Vec<Axis>) -> Self {
        debug_assert!(axes.iter().all(Axis::is_well_formed));
        let tariff = |axis: &Axis| match axis {
            Axis::Scalar(scalar) => scalar.tariff.clone(),
            Axis::List(list) => Tariff::PerUnit(list.price.clone()),
        };
        Self { tariffs: axes.iter().map(tariff).collect(), axes }
    }

    pub(crate) fn candidate(&self, moves: impl Iterator<Item = Move>) -> Candidate {
        Candidate::new(moves.collect(), self.tariffs.clone())
    }

    /// How many candidates there are: infinite past the range of a float.
    pub fn size(&self) -> f64 {
        self.axes.iter().map(Axis::size).product()
    }

    /// The user's own query.
    pub fn original(&self) -> Candidate {
        self.candidate(self.axes.iter().map(|axis| match axis {
            Axis::Scalar(scalar) => scalar.moved_to(scalar.origin),
            Axis::List(list) => list.toggling(Vec::new(), 0),
        }))
    }

    /// `candidate` with one predicate in another form.
    pub fn with_pick(&self, candidate: &Candidate, axis: usize, pick: Pick) -> Candidate {
        let mut moved = candidate.clone();
        moved.set(
            axis,
            match (&self.axes[axis], &pick) {
                (Axis::Scalar(scalar), Pick::Choice { choice, .. }) => scalar.moved_to(*choice),
                (Axis::List(list), Pick::Toggles(toggles)) => list.toggling(toggles.clone(), toggles.len()),
                _ => unreachable!("a pick is of its axis's kind"),
            },
        );
        moved
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        let bytes = |axis: &Axis| match axis {
            Axis::Scalar(scalar) => size_of_val(&scalar.cuts[..]) + size_of_val(&scalar.costs[..]),
            Axis::List(list) => list.listed.len() + size_of_val(&list.movable[..]),
        };
        self.axes.iter().map(bytes).sum()
    }

    /// Whether a candidate leaves every list a value, as SQL has no empty list.
    pub fn can_write(&self, candidate: &Candidate) -> bool {
        !self.axes.iter().zip(&candidate.moves).any(|(axis, change)| match axis {
            Axis::List(list) => list.is_emptied_by(change.toggles()),
            Axis::Scalar(_) => false,
        })
    }
}
