//! What a lineage is made of.

use std::sync::OnceLock;

use num_traits::{One, Zero};

use crate::constraint::Exact;
use crate::index::{Batch, Definition, Index};
use crate::space::Bracket;

/// The group of a row that has no witnesses, so that its total is 0.
pub const NO_GROUP: u32 = u32::MAX;

/// Some rows, and the condition under which each is present.
#[derive(Clone, Debug)]
pub struct Layer {
    /// How many rows.
    pub len: usize,
    /// What the condition is made of.
    pub atoms: Vec<Atom>,
    /// The condition.
    pub presence: Presence,
    /// For each row its group, below `group_count`. Empty in the last layer.
    pub groups: Vec<u32>,
    /// How many groups there are.
    pub group_count: usize,
}

/// A formula over a layer's atoms, in two-valued logic. An atom may occur several times.
#[derive(Clone, Debug, PartialEq)]
pub enum Presence {
    /// The atom at this position.
    Atom(usize),
    /// `NOT`
    Not(Box<Presence>),
    /// `AND`, which is true of no parts.
    All(Vec<Presence>),
    /// `OR`, which is false of no parts.
    Any(Vec<Presence>),
}

/// Something that is true or false of each row of a layer, once a candidate is chosen.
#[derive(Clone, Debug)]
pub enum Atom {
    /// The same for every candidate.
    Flag(Vec<bool>),
    /// A repairable predicate, before any negation.
    Test {
        /// Its axis.
        axis: usize,
        /// For each row a slot, which is in terms of the axis's choices, not its cuts.
        ///
        /// - On `AtLeast` and `Below` alike, it holds if `choice < slot`.
        /// - On `Equal` and `NotEqual` alike, it holds if `choice == slot`. The number of choices is a slot that
        ///   never matches.
        /// - On a list, negated or not, it holds if the value of rank `slot` is in the list. The slot
        ///   `listed.len()` never holds, and the next always does.
        slots: Vec<u32>,
    },
    /// Holds if the total over the present rows of the row's group, in an earlier layer, is at least `least`.
    Total {
        /// The earlier layer.
        layer: usize,
        /// For each row of this layer, a group of that one or [`NO_GROUP`].
        groups: Vec<u32>,
        /// For each row of that layer, of either sign. `None` counts rows. The sum of their sizes must fit.
        amounts: Option<Vec<i128>>,
        /// For a sum of floats, and each group of that layer: if the total is no farther than this from
        /// `least`, the atom is undecided even for one candidate.
        margins: Option<Vec<i128>>,
        /// The threshold.
        least: Least,
    },
}

/// The threshold of an [`Atom::Total`].
#[derive(Clone, Debug)]
pub enum Least {
    /// The same for every candidate. `EXISTS` is a count of at least 1.
    Fixed(i128),
    /// A repairable one.
    ByChoice {
        /// Its axis.
        axis: usize,
        /// One for each choice, ascending.
        values: Vec<i128>,
    },
}

/// `OFFSET` and `LIMIT`, of a last layer whose rows are in order.
#[derive(Clone, Debug)]
pub struct Window {
    /// The `OFFSET`.
    pub skip: usize,
    /// The `LIMIT`.
    pub take: Option<usize>,
    /// For each row, whether it sorts equal to the one before. A candidate that has tied rows on either
    /// side of a cut is no repair.
    pub ties: Vec<bool>,
}

/// Which rows of the last layer are equal, so that results can be compared as multisets.
#[derive(Clone, Debug)]
pub struct Identities {
    /// For each row, the number of its value.
    pub values: Vec<u32>,
    /// How often the original returns each value.
    pub original_counts: Vec<u32>,
    /// How many rows the original returns. Some may have values that are not here.
    pub original_rows: u64,
}

/// Every row that some candidate may return, each with the condition under which it does.
pub struct Lineage {
    pub(crate) layers: Vec<Layer>,
    /// What the aggregates read of the last layer: a cell for each row, and no ranks.
    pub(crate) index: Index,
    /// If it has been searched as a conjunction, its index as one.
    pub(crate) ranked: OnceLock<Index>,
    pub(crate) window: Option<Window>,
    pub(crate) identities: Option<Identities>,
}

impl Lineage {
    /// `layers` go from the bottom up, and the last is the rows that are judged. `batches` are those rows in
    /// order, with no `keys`. The first definition must be `count(*)`. The Jaccard distance needs `identities`.
    pub fn new(
        layers: Vec<Layer>,
        batches: Vec<Batch>,
        definitions: &[Definition],
        window: Option<Window>,
        identities: Option<Identities>,
    ) -> Self {
        // A running maximum cannot take a row out again, which the bounds of a quantile can.
        let as_quantile = |definition: &Definition| match definition {
            Definition::Min(scale) => Definition::Quantile { scale: scale.clone(), fraction: Exact::zero() },
            Definition::Max(scale) => Definition::Quantile { scale: scale.clone(), fraction: Exact::one() },
            other => other.clone(),
        };
        let definitions: Vec<Definition> = definitions.iter().map(as_quantile).collect();
        let index = Index::new(batches, 0, &definitions, None);
        debug_assert_eq!(layers.last().map(|layer| layer.len), Some(index.cells()));
        Self { layers, index, ranked: OnceLock::new(), window, identities }
    }

    /// Puts the judged rows in the order that its window counts in, if they were given in another. `order` lists
    /// them, as they were numbered. The window's ties are of the new order.
    pub fn sort(&mut self, order: &[u32]) {
        fn sort<T: Copy>(column: &mut Vec<T>, order: &[u32]) {
            *column = order.iter().map(|&row| column[row as usize]).collect();
        }
        for atom in self.layers.last_mut().into_iter().flat_map(|layer| &mut layer.atoms) {
            match atom {
                Atom::Flag(flags) => sort(flags, order),
                Atom::Test { slots: column, .. } | Atom::Total { groups: column, .. } => sort(column, order),
            }
        }
        self.identities.iter_mut().for_each(|identities| sort(&mut identities.values, order));
        self.index.reorder(order);
        self.ranked.take();
    }

    /// The rows of all its layers.
    pub(crate) fn size(&self) -> usize {
        self.layers.iter().map(|layer| layer.len).sum()
    }
}

impl Presence {
    /// The same formula without the atoms whose truth is `known`.
    pub(crate) fn simplified(&self, known: &impl Fn(usize) -> Option<bool>) -> Self {
        match self {
            Self::Atom(atom) => known(*atom).map_or(Self::Atom(*atom), Self::constant),
            Self::Not(inner) => {
                let inner = inner.simplified(known);
                inner.as_constant().map_or_else(|| Self::Not(Box::new(inner)), |truth| Self::constant(!truth))
            }
            Self::All(parts) | Self::Any(parts) => {
                let is_all = matches!(self, Self::All(_));
                let simplified = parts.iter().map(|part| part.simplified(known));
                let parts: Vec<Self> = simplified.filter(|part| part.as_constant() != Some(is_all)).collect();
                match parts.iter().find_map(Self::as_constant) {
                    Some(truth) => Self::constant(truth),
                    None if is_all => Self::All(parts),
                    None => Self::Any(parts),
                }
            }
        }
    }

    fn constant(truth: bool) -> Self {
        if truth { Self::All(Vec::new()) } else { Self::Any(Vec::new()) }
    }

    fn as_constant(&self) -> Option<bool> {
        match self {
            Self::All(parts) | Self::Any(parts) if parts.is_empty() => Some(matches!(self, Self::All(_))),
            _ => None,
        }
    }

    /// Whether it surely holds and whether it may, given the same of each atom.
    pub(crate) fn truth(&self, atom: &impl Fn(usize) -> Bracket<bool>) -> Bracket<bool> {
        match self {
            Self::Atom(position) => atom(*position),
            Self::Not(inner) => {
                let truth = inner.truth(atom);
                Bracket { sure: !truth.possible, possible: !truth.sure }
            }
            Self::All(parts) => parts.iter().fold(Bracket { sure: true, possible: true }, |all, part| {
                let truth = part.truth(atom);
                Bracket { sure: all.sure & truth.sure, possible: all.possible & truth.possible }
            }),
            Self::Any(parts) => parts.iter().fold(Bracket { sure: false, possible: false }, |any, part| {
                let truth = part.truth(atom);
                Bracket { sure: any.sure | truth.sure, possible: any.possible | truth.possible }
            }),
        }
    }
}

impl Window {
    /// How many present rows come before each of its cuts. A cut before the first row can part no tie.
    pub(crate) fn cuts(&self) -> impl Iterator<Item = usize> {
        [Some(self.skip), self.end()].into_iter().flatten().filter(|&cut| cut > 0)
    }

    /// How many present rows come before the `LIMIT`'s cut.
    pub(crate) fn end(&self) -> Option<usize> {
        self.take.map(|take| self.skip.saturating_add(take))
    }
}

/// The least and the most that a total or a threshold can be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub low: i128,
    pub high: i128,
}

impl Span {
    /// Whether a total in this span surely reaches a threshold in that one, and whether it may.
    pub fn reaches(self, least: Self, margin: Option<i128>) -> Bracket<bool> {
        match margin {
            None => Bracket { sure: self.low >= least.high, possible: self.high >= least.low },
            Some(margin) => Bracket {
                sure: self.low > least.high.saturating_add(margin),
                possible: self.high >= least.low.saturating_sub(margin),
            },
        }
    }
}
