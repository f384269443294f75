//! What each option does to a search, in words. `EXPLAIN`, the report and the sentences on a proof all read this list.

use sqlmend_solver::{Algorithm, Exact};

use super::list::{Chosen, Direction, Distance, Entry, Holdout, Judged, Method, Options};
use crate::text::{counted, listed, number};

/// An option that is not at its default, and what it does.
#[derive(Debug)]
pub struct OptionEffect {
    /// It begins with the option's name, as in `max_changes = 2` or `step on income`.
    pub given: String,
    /// One sentence, for a reader who knows no SQL.
    pub meaning: String,
    pub role: Role,
}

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

impl Role {
    fn of(self, given: impl Into<String>, meaning: impl Into<String>) -> OptionEffect {
        OptionEffect { given: given.into(), meaning: meaning.into(), role: self }
    }
}

impl Holdout {
    /// Such as `the rows where year = 2024`.
    pub fn rows(&self) -> String {
        match self {
            Self::Where(condition) => format!("the rows where {condition}"),
            Self::Share(share) => format!("about {}% of the rows", percent(*share)),
        }
    }
}

impl Options {
    /// One for each option that is not at its default, by role.
    pub fn effects(&self) -> Vec<OptionEffect> {
        let by_role = [self.widening(), self.narrowing(), self.ranking(), self.judging(), self.tuning()];
        by_role.into_iter().flatten().flatten().collect()
    }

    /// What a repair's distance is, such as `the sum of each constant's change in its own units`.
    pub fn distance_meaning(&self) -> String {
        let scale = match self.distance {
            Distance::Relative => "as a fraction of its size",
            Distance::Range => "as a fraction of its column's range",
            Distance::Absolute => "in its own units",
            Distance::Jaccard => return "the fraction of the rows of both results that only one returns".to_owned(),
        };
        let weighted = if self.weights.is_empty() { "" } else { ", times any weight" };
        let edits = if self.has_edits() { ", and of a cost for each edit of a term or a join" } else { "" };
        format!("the sum of each constant's change {scale}{edits}{weighted}")
    }

    fn widening(&self) -> Vec<Option<OptionEffect>> {
        let role = Role::Widens;
        let chosen = |name: &str, chosen: &Chosen, all: &str, some: fn(String) -> String| match chosen {
            Chosen::All => Some(role.of(format!("{name} = 'all'"), all)),
            Chosen::Named(entries) => {
                (!entries.is_empty()).then(|| role.of(bracketed(name, entries), some(named(entries))))
            }
        };
        let names: Vec<String> = self.vary.iter().map(|variation| format!("${}", variation.name)).collect();
        vec![
            chosen("free", &self.free, "A condition's constant may change wherever it stands in the query.", |names| {
                format!("The constants for {names} may change wherever they stand in the query.")
            }),
            (!names.is_empty()).then(|| {
                role.of(format!("vary on {}", names.join(", ")), format!("{} may take other values.", named(&names)))
            }),
            chosen("drop", &self.drop, "A repair may drop any condition but a join.", |names| {
                format!("A repair may drop the conditions for {names}.")
            }),
            chosen(
                "add",
                &self.add,
                "A repair may add one condition, on a column that no rule or changeable condition mentions.",
                |names| format!("A repair may add one condition, choosing its column from {names}."),
            ),
            (!self.outer.is_empty()).then(|| {
                let meaning = format!("A repair may keep the rows that have no match in {}.", named(&self.outer));
                role.of(bracketed("outer", &self.outer), meaning)
            }),
            by_entry(role, "widen", &self.widen, "A repair may let a join match", |entry, gap| {
                format!("{entry} within a gap of up to {gap}")
            }),
            self.allow_empty.then(|| role.of("allow_empty = true", "A query that selects no rows may be a repair.")),
        ]
    }

    fn narrowing(&self) -> Vec<Option<OptionEffect>> {
        let role = Role::Narrows;
        let direction = |name: &str, rows: &str| {
            let names = if self.vary.is_empty() { "" } else { ", but a $name may move either way" };
            role.of(
                format!("direction = '{name}'"),
                format!("A condition may change only so as to admit {rows} rows{names}."),
            )
        };
        vec![
            (!self.fixed.is_empty()).then(|| {
                let meaning = format!("The constants for {} may not change.", named(&self.fixed));
                role.of(bracketed("fixed", &self.fixed), meaning)
            }),
            match self.direction {
                Direction::Any => None,
                Direction::Relax => Some(direction("relax", "more")),
                Direction::Tighten => Some(direction("tighten", "fewer")),
            },
            by_entry(role, "step", &self.step, "A cut-off moves only to", |entry, step| {
                format!("multiples of {step} for {entry}")
            }),
            self.max_changes.map(|most| {
                role.of(format!("max_changes = {most}"), format!("A repair makes at most {}.", counted(most, "change")))
            }),
            self.digits.map(|digits| {
                let which = if self.step.is_empty() { "A cut-off" } else { "Any other cut-off" };
                let most = counted(digits, "significant digit");
                role.of(
                    format!("digits = {digits}"),
                    format!("{which} moves only to numbers of at most {most}, or for a time to whole days."),
                )
            }),
            self.max_distance.map(|limit| {
                role.of(format!("max_distance = {limit}"), format!("No query at a distance above {limit} is a repair."))
            }),
        ]
    }

    fn ranking(&self) -> Vec<Option<OptionEffect>> {
        let role = Role::Ranks;
        let distance = match self.distance {
            Distance::Relative => None,
            Distance::Range => Some("range"),
            Distance::Absolute => Some("absolute"),
            Distance::Jaccard => Some("jaccard"),
        };
        let weighing = match self.distance {
            Distance::Jaccard => "Only to order repairs that are equally near, a change is multiplied by",
            _ => "In the distance, a change is multiplied by",
        };
        let listing = match self.frontier {
            true => format!("The table and the report describe at most {} of the frontier.", counted(self.k, "repair")),
            false => format!("The search is for at most {}.", counted(self.k, "repair")),
        };
        vec![
            distance.map(|name| {
                role.of(format!("distance = '{name}'"), format!("The distance is {}.", self.distance_meaning()))
            }),
            by_entry(role, "weights", &self.weights, weighing, |entry, weight| format!("{weight} for {entry}")),
            self.minimal.then(|| {
                role.of("minimal = true", "A repair is left out if another changes nothing more, and something less.")
            }),
            self.diverse.then(|| {
                role.of("diverse = true", "A repair is left out if an earlier one changes only what it changes too.")
            }),
            self.frontier.then(|| {
                role.of("frontier = true", "The search is for every repair that is better than all nearer ones.")
            }),
            self.lists_all.then(|| role.of(format!("k = {}", self.k), listing)),
        ]
    }

    fn judging(&self) -> Vec<Option<OptionEffect>> {
        let role = Role::Judges;
        vec![
            (self.judge == Judged::Result)
                .then(|| role.of("judge = 'result'", "Each query is judged on its final result.")),
            self.confidence.map(|confidence| {
                let meaning = format!(
                    "A third of the rows is searched, and the rest tests a few queries at {}% confidence, so a nearer \
                     or better one may hold too.",
                    percent(confidence)
                );
                role.of(format!("confidence = {confidence}"), meaning)
            }),
            self.holdout.as_ref().map(|holdout| {
                let given = match holdout {
                    Holdout::Where(condition) => format!("holdout = ({condition})"),
                    Holdout::Share(share) => format!("holdout = {share}"),
                };
                role.of(
                    given,
                    format!("The search does not see {}, and each repair is then tried on those.", holdout.rows()),
                )
            }),
        ]
    }

    fn tuning(&self) -> Vec<Option<OptionEffect>> {
        let role = Role::Tunes;
        let timeout = match self.timeout.map(|timeout| timeout.as_secs_f64()) {
            Some(seconds) => role.of(
                format!("timeout = {seconds}"),
                format!("The search stops after {seconds} s, with what it has found."),
            ),
            None => role.of("timeout = 0", "The search has no time limit."),
        };
        let method = match self.method {
            Method::Search(Algorithm::Auto) => None,
            Method::Search(Algorithm::RangePruning) => Some("rules out ranges of candidates on a tree of the rows"),
            Method::Search(Algorithm::ClusterFiltering) => Some("tries each candidate on a tree of the rows"),
            Method::Search(Algorithm::BruteForce) => Some("tries each candidate on every row"),
            Method::Rerun => Some("runs each candidate as SQL"),
        };
        let of_tree = |name: &str, size: usize, shape: &str| {
            role.of(format!("{name} = {size}"), format!("Where a tree of the rows is searched, this is {shape}."))
        };
        vec![
            (self.timeout != Self::default().timeout).then_some(timeout),
            method.map(|method| {
                let given = format!("algorithm = '{}'", self.algorithm_name());
                role.of(given, format!("The search {method}, for the same answer."))
            }),
            self.branching.map(|size| of_tree("branching", size, "the number of a node's children")),
            self.bucket_size.map(|size| of_tree("bucket_size", size, "the size of a leaf")),
        ]
    }
}

/// As an `f32`, so that 0.07 is not 7.000000000000001.
fn percent(share: f64) -> f32 {
    (100.0 * share) as f32
}

fn texts(items: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}

/// `a, b and c`.
fn named(items: &[impl std::fmt::Display]) -> String {
    listed(&texts(items), items.len())
}

fn bracketed(option: &str, entries: &[Entry]) -> String {
    format!("{option} = [{}]", texts(entries).join(", "))
}

/// The effect of an option that gives each entry a number. Its sentence is `start`, and a `part` for each entry.
fn by_entry(
    role: Role,
    option: &str,
    numbers: &[(Entry, Exact)],
    start: &str,
    part: fn(&Entry, String) -> String,
) -> Option<OptionEffect> {
    let entries = texts(numbers.iter().map(|(entry, _)| entry));
    let parts: Vec<String> = numbers.iter().map(|(entry, size)| part(entry, number::literal(size))).collect();
    (!parts.is_empty())
        .then(|| role.of(format!("{option} on {}", entries.join(", ")), format!("{start} {}.", named(&parts))))
}
