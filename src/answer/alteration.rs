//! One thing that a repair changes, as data, so that each kind of output can word it in its own way.

use sqlmend_solver::Comparator;

/// The significant digits of a round number: few enough to remember, and enough to tell 0.35 from 0.4.
pub const ROUND_DIGITS: usize = 2;

/// One thing that a repair changes. Every text is SQL, on one line.
#[derive(Clone, Debug, PartialEq)]
pub enum Alteration {
    /// A threshold moves, or an equality gets another constant.
    Constant {
        subject: String,
        comparator: Comparator,
        old: String,
        /// It differs if a strict threshold gains its `=`.
        new_comparator: Comparator,
        new: String,
        /// For a threshold, whether it goes up.
        rises: Option<bool>,
        /// Whether `new` equals `old`, however they are written.
        is_same_value: bool,
        is_round: bool,
    },
    List {
        subject: String,
        negated: bool,
        added: Vec<String>,
        removed: Vec<String>,
    },
    /// A `$name`, here without its `$`, gets another value.
    Name {
        name: String,
        old: String,
        new: String,
        rises: Option<bool>,
    },
    /// A term of `WHERE` is left out.
    Drop {
        term: String,
    },
    /// A term is added to `WHERE`.
    Add {
        column: String,
        comparator: Comparator,
        value: String,
        is_round: bool,
    },
    /// The join of this table also keeps the rows that have no match in it.
    Outer {
        table: String,
    },
    /// A join's equality matches within a gap.
    Widen {
        equality: String,
        gap: String,
        is_in_days: bool,
    },
}

impl Alteration {
    /// Whether its new constant, if it is a threshold or an added term's, has at most [`ROUND_DIGITS`] digits or is a
    /// whole day.
    pub fn is_round(&self) -> bool {
        !matches!(self, Self::Constant { is_round: false, rises: Some(_), .. } | Self::Add { is_round: false, .. })
    }

    /// Whether another is the same idea: this, or this taken less far or further.
    pub fn is_like(&self, other: &Self) -> bool {
        use Alteration::{Add, Constant, List, Name, Widen};
        match (self, other) {
            (
                Constant { subject, comparator, old, rises: rises @ Some(_), .. },
                Constant { subject: its_subject, comparator: its_comparator, old: its_old, rises: it_rises, .. },
            ) => (subject, comparator, old, rises) == (its_subject, its_comparator, its_old, it_rises),
            (Name { name, rises: rises @ Some(_), .. }, Name { name: its_name, rises: it_rises, .. }) => {
                (name, rises) == (its_name, it_rises)
            }
            (
                List { subject, added, removed, .. },
                List { subject: its_subject, added: it_adds, removed: it_removes, .. },
            ) => {
                subject == its_subject
                    && added.iter().all(|value| it_adds.contains(value))
                    && removed.iter().all(|value| it_removes.contains(value))
            }
            (Add { column, comparator, .. }, Add { column: its_column, comparator: its_comparator, .. })
                if !matches!(comparator, Comparator::Equal | Comparator::NotEqual) =>
            {
                (column, comparator) == (its_column, its_comparator)
            }
            (Widen { equality, .. }, Widen { equality: its_equality, .. }) => equality == its_equality,
            _ => self == other,
        }
    }
}
