//! Which axes are edits of one predicate, and which may not change together.

use std::cmp::Ordering;

use super::candidate::Candidate;

/// The predicates that the axes belong to. Two axes **clash** if they may not both change: they are of one
/// predicate, or one excludes the other.
#[derive(Clone, Debug, Default)]
pub struct Predicates {
    /// For each axis its predicate. They are numbered from 0, with no gaps.
    of_axis: Vec<usize>,
    /// For each predicate its axes.
    axes: Vec<Vec<usize>>,
    exclusions: Vec<(usize, usize)>,
}

impl Predicates {
    /// Axes with equal `numbers` are of one predicate.
    pub(super) fn new(numbers: &[usize], exclusions: Vec<(usize, usize)>) -> Self {
        let mut distinct = numbers.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        let of_axis: Vec<usize> = numbers.iter().map(|own| distinct.partition_point(|other| other < own)).collect();
        let mut axes = vec![Vec::new(); distinct.len()];
        for (axis, &predicate) in of_axis.iter().enumerate() {
            axes[predicate].push(axis);
        }
        Self { of_axis, axes, exclusions }
    }

    pub(super) fn renumbered(&self, numbers: &[usize]) -> Self {
        Self::new(numbers, self.exclusions.clone())
    }

    pub(super) fn excluding(&self, pairs: Vec<(usize, usize)>) -> Self {
        Self::new(&self.of_axis, [self.exclusions.clone(), pairs].concat())
    }

    pub fn count(&self) -> usize {
        self.axes.len()
    }

    pub fn of_axis(&self, axis: usize) -> usize {
        self.of_axis[axis]
    }

    pub fn axes(&self, predicate: usize) -> &[usize] {
        &self.axes[predicate]
    }

    fn share_axes(&self) -> bool {
        self.axes.len() < self.of_axis.len()
    }

    /// Whether any two axes clash.
    pub fn have_clashes(&self) -> bool {
        self.share_axes() || !self.exclusions.is_empty()
    }

    /// Those of some axes that clash with another of them. One may come more than once.
    pub fn clashing(&self, is_among: impl Fn(usize) -> bool + Copy) -> impl Iterator<Item = usize> {
        let among = move |predicate: usize| self.axes[predicate].iter().copied().filter(move |&axis| is_among(axis));
        let crowded = (0..self.count()).filter(move |&predicate| among(predicate).nth(1).is_some());
        let excluded = self.exclusions.iter().filter(move |(one, other)| is_among(*one) && is_among(*other));
        crowded.flat_map(among).chain(excluded.flat_map(|&(one, other)| [one, other]))
    }

    /// The axis by which a candidate changes a predicate, if it does.
    #[inline]
    pub fn edit(&self, candidate: &Candidate, predicate: usize) -> Option<usize> {
        self.axes[predicate].iter().copied().find(|&axis| candidate.moves[axis].is_change())
    }

    /// Whether `one` changes no predicate more than `other` does, and at least one less. Two forms of a list
    /// compare value by value, and any other two edits of a predicate by their costs.
    pub fn dominates(&self, one: &Candidate, other: &Candidate) -> bool {
        if !self.share_axes() {
            return one.dominates(other);
        }
        let is_within = |axis: usize| {
            one.moves[axis].toggles_within(&other.moves[axis])
                || self.edit(other, self.of_axis[axis]).is_some_and(|edit| edit != axis)
        };
        self.costs_less(one, other) && (0..self.of_axis.len()).all(is_within)
    }

    /// Whether `one` dominates `other`, and also all that `other` dominates. That does not follow: to toggle one
    /// value may cost less than to drop the list, and that less than to toggle three others.
    #[inline]
    pub fn dominates_transitively(&self, one: &Candidate, other: &Candidate) -> bool {
        if !self.share_axes() {
            return one.dominates(other);
        }
        self.costs_less(one, other) && one.toggles_within(other)
    }

    /// Whether no predicate's change costs more in `one` than in `other`, and some costs less.
    fn costs_less(&self, one: &Candidate, other: &Candidate) -> bool {
        let mut is_less = false;
        for predicate in 0..self.count() {
            let order = match (self.edit(one, predicate), self.edit(other, predicate)) {
                (None, None) => Ordering::Equal,
                (Some(ours), Some(theirs)) if ours != theirs => one.compare_edits(ours, other, theirs),
                (Some(axis), _) | (_, Some(axis)) => one.compare_cost(other, axis),
            };
            if order.is_gt() {
                return false;
            }
            is_less |= order.is_lt();
        }
        is_less
    }

    /// How many candidates have no clash, if each axis has so many forms.
    pub(super) fn combinations(&self, sizes: &[f64]) -> f64 {
        // Predicates that exclusions link get one label, and are counted together.
        let mut labels: Vec<usize> = (0..self.count()).collect();
        for &(one, other) in &self.exclusions {
            let kept = labels[self.of_axis[one]];
            let merged = labels[self.of_axis[other]];
            labels.iter_mut().filter(|label| **label == merged).for_each(|label| *label = kept);
        }
        let linked = |label: usize| (0..self.count()).filter(|&at| labels[at] == label).collect::<Vec<_>>();
        (0..self.count()).map(|label| self.combinations_beside(&[], &linked(label), sizes)).product()
    }

    /// How many forms some predicates have together, once the axes in `changed` have changed.
    fn combinations_beside(&self, changed: &[usize], predicates: &[usize], sizes: &[f64]) -> f64 {
        let [first, rest @ ..] = predicates else { return 1.0 };
        let excludes = |one, other| self.exclusions.contains(&(one, other)) || self.exclusions.contains(&(other, one));
        let may_change = |axis: &&usize| sizes[**axis] > 1.0 && !changed.iter().any(|&other| excludes(**axis, other));
        let with_change =
            |&axis: &usize| (sizes[axis] - 1.0) * self.combinations_beside(&[changed, &[axis]].concat(), rest, sizes);
        let with_changes: f64 = self.axes[*first].iter().filter(may_change).map(with_change).sum();
        self.combinations_beside(changed, rest, sizes) + with_changes
    }
}
