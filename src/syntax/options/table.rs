//! The table of options. Parsing, `RESET`, completion, `EXPLAIN` and refusals all follow from it.
//!
//! A new option is a row here, and a sentence in `report::prose::options`. Neither compiles without the other.

use std::time::Duration;

use sqlmend_solver::{Algorithm, Exact};

use super::reader::OptionReader;
use super::values::{Choice, Chosen, Direction, Distance, Entry, Holdout, Judged, Kind, Method, Value};
use super::vary::Variation;
use crate::error::{Result, Span};
use crate::limits;

/// The repairs that are sought unless `k` is given.
const USUAL_K: usize = 5;
/// As many as a decimal has.
const MOST_DIGITS: usize = 38;
/// The most children of a node of the kd-tree, and the most rows in a leaf. Both are far past any useful shape.
const MOST_BRANCHES: usize = 1000;
const LARGEST_BUCKET: usize = 1_000_000;

/// The part that an option plays in an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It lets more queries be repairs.
    Widens,
    /// It leaves candidates out, so a proof is only of the rest.
    Narrows,
    /// It decides which repairs come first, and which are listed.
    Ranks,
    /// It decides which rows the constraint is about.
    Judges,
    /// It changes how a search runs, but not the answer of one that ends.
    Tunes,
}

/// Something about a statement that an option may be unable to go with.
#[derive(Clone, Debug)]
pub enum Feature {
    /// An option that is not at its default.
    Set(OptionName),
    Moves(Direction),
    /// `algorithm = 'rerun'`.
    Rerun,
    Objective,
    NoObjective,
    /// The query is not one `SELECT ... FROM`.
    NoWhereToEdit,
    /// A comparison, at this place, has something with no sampling interval.
    NoInterval(&'static str, Span),
    // Binding finds these.
    Limit,
    JudgedResult,
    /// A subquery of the constraint can differ between candidates.
    MovingSubquery,
    // The search finds these.
    /// It works on a lineage, and has no index.
    Lineage,
    /// It runs the query again for each value of some constant.
    SlowWay,
}

impl Feature {
    /// Whether it keeps the judged rows of all candidates from being one sample, drawn row by row.
    pub fn splits_sample(&self) -> bool {
        use Feature::{JudgedResult, Limit, MovingSubquery, Rerun, Set, SlowWay};
        let is_option = matches!(self, Set(OptionName::Vary | OptionName::Outer) | Rerun);
        is_option || matches!(self, Limit | JudgedResult | MovingSubquery | SlowWay)
    }
}

/// Makes [`Options`] and [`OptionName`] from rows of this form:
///
/// ```text
/// Name(field): Type = default, Role, reader(arguments), refuses [Feature, ...];
/// ```
///
/// The field's name is the option's in SQL. A method of [`OptionReader`] reads its value, and its type's [`Value`] writes
/// it back. What it refuses are patterns, whose guards may use the field.
macro_rules! options {
    ($(
        $name:ident($field:ident): $type:ty = $default:expr, $role:ident, $read:ident($($argument:expr),*),
        refuses [$($feature:pat $(if $guard:expr)?),*];
    )*) => {
        /// One of the [`Options`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum OptionName {
            $($name,)*
        }

        /// The settings of one search. `docs/options.md` describes each.
        #[derive(Clone, Debug)]
        pub struct Options {
            $(pub $field: $type,)*
            /// Those that are given for this statement alone, each with its place unless a caller gave it beside the text.
            pub places: Vec<(OptionName, Option<Span>)>,
        }

        impl Default for Options {
            fn default() -> Self {
                Self { $($field: $default,)* places: Vec::new() }
            }
        }

        impl OptionName {
            pub const ALL: &[Self] = &[$(Self::$name),*];

            pub fn as_str(self) -> &'static str {
                match self { $(Self::$name => stringify!($field),)* }
            }

            pub fn role(self) -> Role {
                match self { $(Self::$name => Role::$role,)* }
            }

            #[cfg_attr(not(feature = "cli"), allow(dead_code))]
            pub fn kind(self) -> Kind {
                match self { $(Self::$name => <$type>::KIND,)* }
            }
        }

        impl Options {
            pub(super) fn read(&mut self, name: OptionName, reader: &mut OptionReader) -> Result<()> {
                match name { $(OptionName::$name => self.$field = reader.$read($($argument),*)?.into(),)* }
                Ok(())
            }

            pub(super) fn reset(&mut self, name: OptionName) {
                match name { $(OptionName::$name => self.$field = $default,)* }
            }

            /// Whether an option has another value there.
            pub fn differ(&self, other: &Self, name: OptionName) -> bool {
                match name { $(OptionName::$name => self.$field != other.$field,)* }
            }

            /// An option with its value, such as `max_changes = 2`.
            pub fn written(&self, name: OptionName) -> String {
                match name { $(OptionName::$name => self.$field.written(name.as_str()),)* }
            }

            /// Whether an option, if it is set, cannot go with a feature.
            pub fn refuses(&self, name: OptionName, feature: &Feature) -> bool {
                use Feature::*;
                match name {
                    $(OptionName::$name => {
                        #[allow(unused_variables)]
                        let $field = &self.$field;
                        [$(matches!(feature, $feature $(if $guard)?)),*].contains(&true)
                    })*
                }
            }
        }
    };
}

// `EXPLAIN` and the reports list them in this order.
options! {
    Free(free): Chosen = Chosen::NONE, Widens, chosen(), refuses [];
    Vary(vary): Vec<Variation> = Vec::new(), Widens, variations(), refuses [];
    Drop(drop): Chosen = Chosen::NONE, Widens, chosen(), refuses [Moves(Direction::Tighten), NoWhereToEdit];
    Add(add): Chosen = Chosen::NONE, Widens, chosen(), refuses [Moves(Direction::Relax), NoWhereToEdit];
    Outer(outer): Vec<Entry> = Vec::new(), Widens, entries("table"), refuses [Moves(Direction::Tighten)];
    Widen(widen): Vec<(Entry, Exact)> = Vec::new(), Widens, sizes("a limit on a gap"),
        refuses [Moves(Direction::Tighten)];
    AllowEmpty(allow_empty): bool = false, Widens, flag(), refuses [];

    Fixed(fixed): Vec<Entry> = Vec::new(), Narrows, entries("column"), refuses [];
    Direction(direction): Direction = Direction::Any, Narrows, choice(Direction::NAMES), refuses [];
    Step(step): Vec<(Entry, Exact)> = Vec::new(), Narrows, sizes("a step"), refuses [];
    MaxChanges(max_changes): Option<usize> = None, Narrows, count(1, limits::AXES), refuses [];
    Digits(digits): Option<usize> = None, Narrows, count(1, MOST_DIGITS), refuses [];
    MaxDistance(max_distance): Option<f64> = None, Narrows, limit(), refuses [];

    Distance(distance): Distance = Distance::Relative, Ranks, choice(Distance::NAMES),
        refuses [Objective if *distance == Distance::Jaccard];
    Weights(weights): Vec<(Entry, Exact)> = Vec::new(), Ranks, weights(), refuses [];
    Minimal(minimal): bool = false, Ranks, flag(), refuses [Set(OptionName::Frontier)];
    Diverse(diverse): bool = false, Ranks, flag(), refuses [Set(OptionName::Frontier)];
    Frontier(frontier): bool = false, Ranks, flag(), refuses [NoObjective];
    K(k): Option<usize> = None, Ranks, count(1, limits::REPAIRS), refuses [];

    Judge(judge): Judged = Judged::Rows, Judges, choice(Judged::NAMES), refuses [];
    Confidence(confidence): Option<f64> = None, Judges, level(),
        refuses [Set(OptionName::Frontier), NoInterval(..), other if other.splits_sample()];
    Holdout(holdout): Option<Holdout> = None, Judges, holdout(), refuses [NoWhereToEdit];

    Timeout(timeout): Option<Duration> = Some(Duration::from_secs(60)), Tunes, seconds(), refuses [];
    Algorithm(algorithm): Method = Method::AUTO, Tunes, choice(Method::NAMES),
        refuses [Lineage if matches!(algorithm, Method::Search(Algorithm::RangePruning | Algorithm::ClusterFiltering))];
    Branching(branching): Option<usize> = None, Tunes, count(2, MOST_BRANCHES), refuses [];
    BucketSize(bucket_size): Option<usize> = None, Tunes, count(1, LARGEST_BUCKET), refuses [];
}

impl OptionName {
    /// The name of every option.
    pub fn all() -> impl Iterator<Item = &'static str> {
        Self::ALL.iter().map(|name| name.as_str())
    }
}

impl Options {
    /// Those that are not at their defaults.
    pub fn set(&self) -> impl Iterator<Item = OptionName> {
        let defaults = Self::default();
        OptionName::ALL.iter().copied().filter(move |&name| self.differ(&defaults, name))
    }

    /// Where the statement names an option.
    pub fn place(&self, name: OptionName) -> Option<Span> {
        self.places.iter().find(|(given, _)| *given == name)?.1.clone()
    }

    /// How many repairs are sought.
    pub fn k(&self) -> usize {
        self.k.unwrap_or(USUAL_K)
    }

    /// What the solver is to use.
    pub fn algorithm(&self) -> Algorithm {
        match self.algorithm {
            Method::Search(algorithm) => algorithm,
            Method::Rerun => Algorithm::BruteForce,
        }
    }

    /// Whether a repair may change more than constants.
    pub fn has_edits(&self) -> bool {
        !self.drop.is_none() || !self.add.is_none() || !self.outer.is_empty() || !self.widen.is_empty()
    }
}
