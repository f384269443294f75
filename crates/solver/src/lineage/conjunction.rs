//! Recognises a lineage that is a conjunction, and gives it an index.
//!
//! Its rows are those that its flags let through, and a row's rank is its slot. A test `choice < slot` is then
//! `rank >= choice + 1`, so only the cuts of the space change: the candidates, their costs and their order stay.

use super::layers::{Atom, Layer, Lineage, Presence};
use crate::index::Index;
use crate::space::{Axis, Bracket, List, RankTest, Scalar, Space};

/// The index keeps a set of axes in one word.
const MOST_AXES: usize = u64::BITS as usize;

/// A lineage whose rows are present if they pass one test of each axis, and some formulas of flags alone.
pub struct Conjunction<'a> {
    lineage: &'a Lineage,
    space: &'a Space,
    layer: &'a Layer,
    /// The formulas of flags, each with the truth that it must have.
    filters: Vec<(&'a Presence, bool)>,
    /// In the order of the axes.
    terms: Vec<Term<'a>>,
}

/// A test, and the truth that it must have.
struct Term<'a> {
    axis: usize,
    slots: &'a [u32],
    wanted: bool,
}

impl<'a> Conjunction<'a> {
    /// `None` if the lineage is none, or the index does not serve such a space.
    pub fn of(lineage: &'a Lineage, space: &'a Space) -> Option<Self> {
        if lineage.window.is_some() || space.axes.len() > MOST_AXES || space.predicates.have_clashes() {
            return None;
        }
        let layer = lineage.layers.last()?;
        let mut conjunction = Self { lineage, space, layer, filters: Vec::new(), terms: Vec::new() };
        conjunction.require(&layer.presence, true)?;
        conjunction.terms.sort_by_key(|term| term.axis);
        conjunction.terms.iter().map(|term| term.axis).eq(0..space.axes.len()).then_some(conjunction)
    }

    /// Takes a formula apart, which must have this truth. `None` if that leaves alternatives.
    fn require(&mut self, formula: &'a Presence, wanted: bool) -> Option<()> {
        match formula {
            _ if self.is_fixed(formula) => self.filters.push((formula, wanted)),
            Presence::Atom(atom) => {
                let Atom::Test { axis, slots } = &self.layer.atoms[*atom] else { return None };
                self.terms.push(Term { axis: *axis, slots, wanted });
            }
            Presence::Not(inner) => self.require(inner, !wanted)?,
            Presence::All(parts) | Presence::Any(parts) => {
                let needs_each = matches!(formula, Presence::All(_)) == wanted || parts.len() == 1;
                needs_each.then(|| parts.iter().try_for_each(|part| self.require(part, wanted)))??;
            }
        }
        Some(())
    }

    /// Whether a formula has only flags.
    fn is_fixed(&self, formula: &Presence) -> bool {
        match formula {
            Presence::Atom(atom) => matches!(self.layer.atoms[*atom], Atom::Flag(_)),
            Presence::Not(inner) => self.is_fixed(inner),
            Presence::All(parts) | Presence::Any(parts) => parts.iter().all(|part| self.is_fixed(part)),
        }
    }

    /// The most memory that its index and its space hold.
    pub fn bytes(&self) -> usize {
        self.layer.len * (self.terms.len() + self.lineage.index.combines.len()) * size_of::<u32>() + self.space.bytes()
    }

    /// It has a column for each axis. The lineage keeps it, for later passes and for an explanation.
    pub fn index(&self) -> &'a Index {
        let Lineage { index, ranked, .. } = self.lineage;
        if let Some(ranked) = ranked.get() {
            return ranked;
        }
        let flag = |atom: usize, row: usize| matches!(&self.layer.atoms[atom], Atom::Flag(flags) if flags[row]);
        let is_kept = |row: usize| {
            self.filters
                .iter()
                .all(|(filter, wanted)| filter.truth(&|atom| Bracket::both(flag(atom, row))).sure == *wanted)
        };
        // Built outside the lock, as rayon may run another search on this thread meanwhile.
        let built = index.with_ranks(&self.terms.iter().map(|term| term.slots).collect::<Vec<_>>(), is_kept);
        ranked.get_or_init(|| built)
    }

    /// The same candidates, as tests of that index.
    pub fn space(&self) -> Space {
        let axis = |&Term { axis: column, wanted, .. }: &Term| match &self.space.axes[column] {
            Axis::Scalar(scalar) => {
                let (test, first_cut) = match (scalar.test, wanted) {
                    (RankTest::AtLeast | RankTest::Below, true) => (RankTest::AtLeast, 1),
                    (RankTest::AtLeast | RankTest::Below, false) => (RankTest::Below, 1),
                    (RankTest::Equal | RankTest::NotEqual, true) => (RankTest::Equal, 0),
                    (RankTest::Equal | RankTest::NotEqual, false) => (RankTest::NotEqual, 0),
                };
                let cuts = (first_cut..).take(scalar.cuts.len()).collect();
                Axis::Scalar(Scalar { column, test, cuts, origin_absent: false, ..scalar.clone() })
            }
            // Its last two slots are never in the list, and always.
            Axis::List(list) => {
                let listed = [&list.listed[..], &[false, true]].concat();
                Axis::List(List { column, negated: !wanted, listed, ..list.clone() })
            }
        };
        self.space.with_axes(self.terms.iter().map(axis).collect())
    }
}
