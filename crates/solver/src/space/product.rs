//! All the candidate queries: the product of the axes.

use std::sync::Arc;

use super::axis::Axis;
use super::candidate::{Candidate, Move, Pick};
use super::cost::Tariff;
use super::predicates::Predicates;

/// One axis for each repairable predicate, in text order, or [several](Self::with_predicates).
#[derive(Clone, Debug, Default)]
pub struct Space {
    /// At most 64, except for [`solve_nested`](crate::solve_nested).
    pub axes: Vec<Axis>,
    tariffs: Arc<[Tariff]>,
    pub(crate) predicates: Arc<Predicates>,
}

impl Space {
    /// The space of these predicates' forms.
    pub fn new(axes: Vec<Axis>) -> Self {
        debug_assert!(axes.iter().all(Axis::is_well_formed));
        let tariff = |axis: &Axis| match axis {
            Axis::Scalar(scalar) => scalar.tariff.clone(),
            Axis::List(list) => Tariff::PerUnit(list.price.clone()),
        };
        let each_its_own: Vec<usize> = (0..axes.len()).collect();
        let predicates = Arc::new(Predicates::new(&each_its_own, Vec::new()));
        Self { tariffs: axes.iter().map(tariff).collect(), predicates, axes }
    }

    /// Gives each axis the number of its predicate. Axes with one number are alternative edits of it, such as to
    /// move its constant and to drop it, and at most one of them may change. For a [`Goal`](crate::Goal) they are
    /// one predicate, whose change is as large as the cost of the axis that changed.
    ///
    /// # Panics
    /// If there is not one number for each axis.
    pub fn with_predicates(self, predicates: Vec<usize>) -> Self {
        assert_eq!(predicates.len(), self.axes.len(), "each axis has a predicate");
        Self { predicates: Arc::new(self.predicates.renumbered(&predicates)), ..self }
    }

    /// Adds pairs of axes that may not both change.
    ///
    /// # Panics
    /// If a pair is not two different axes of the space.
    pub fn excluding(self, pairs: Vec<(usize, usize)>) -> Self {
        let is_pair = |&(one, other): &(usize, usize)| one != other && one.max(other) < self.axes.len();
        assert!(pairs.iter().all(is_pair), "an exclusion is of two axes");
        Self { predicates: Arc::new(self.predicates.excluding(pairs)), ..self }
    }

    /// The same candidates, as other tests. Each axis must keep its forms and their costs.
    pub(crate) fn with_axes(&self, axes: Vec<Axis>) -> Self {
        debug_assert!(axes.iter().map(Axis::size).eq(self.axes.iter().map(Axis::size)));
        Self { axes, tariffs: self.tariffs.clone(), predicates: self.predicates.clone() }
    }

    pub(crate) fn candidate(&self, moves: impl Iterator<Item = Move>) -> Candidate {
        Candidate::new(moves.collect(), self.tariffs.clone())
    }

    /// How many candidates there are: infinite past the range of a float.
    pub fn size(&self) -> f64 {
        self.predicates.combinations(&self.axes.iter().map(Axis::size).collect::<Vec<_>>())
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
