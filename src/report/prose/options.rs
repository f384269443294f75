//! What each option does to a search, in words. `EXPLAIN` and the report both say it so.

use std::fmt::Display;

use sqlmend_solver::{Algorithm, Exact};

use crate::syntax::{Chosen, Direction, Distance, Entry, Holdout, Method, OptionName, Options, Role};
use crate::text::{counted, listed, number};

/// What an option that is set does: one sentence, for a reader who knows no SQL.
pub fn meaning(options: &Options, name: OptionName) -> String {
    match name {
        OptionName::Free => match &options.free {
            Chosen::All => "A condition's constant may change wherever it stands in the query.".to_owned(),
            Chosen::Named(some) => {
                format!("The constants for {} may change wherever they stand in the query.", named(some))
            }
        },
        OptionName::Vary => {
            format!("{} may take other values.", named(options.vary.iter().map(|one| format!("${}", one.name))))
        }
        OptionName::Drop => match &options.drop {
            Chosen::All => "A repair may drop any condition but a join.".to_owned(),
            Chosen::Named(some) => format!("A repair may drop the conditions for {}.", named(some)),
        },
        OptionName::Add => match &options.add {
            Chosen::All => {
                "A repair may add one condition, on a column that no rule or changeable condition mentions.".to_owned()
            }
            Chosen::Named(some) => format!("A repair may add one condition, choosing its column from {}.", named(some)),
        },
        OptionName::Outer => format!("A repair may keep the rows that have no match in {}.", named(&options.outer)),
        OptionName::Widen => {
            let gaps = each(&options.widen, |entry, gap| format!("{entry} within a gap of up to {gap}"));
            format!("A repair may let a join match {gaps}.")
        }
        OptionName::AllowEmpty => "A query that selects no rows may be a repair.".to_owned(),

        OptionName::Fixed => format!("The constants for {} may not change.", named(&options.fixed)),
        OptionName::Direction => {
            let rows = if options.direction == Direction::Relax { "more" } else { "fewer" };
            let names = if options.vary.is_empty() { "" } else { ", but a $name may move either way" };
            format!("A condition may change only so as to admit {rows} rows{names}.")
        }
        OptionName::Step => {
            let steps = each(&options.step, |entry, step| format!("multiples of {step} for {entry}"));
            format!("A cut-off moves only to {steps}.")
        }
        OptionName::MaxChanges => {
            format!("A repair makes at most {}.", counted(options.max_changes.unwrap_or_default(), "change"))
        }
        OptionName::Digits => {
            let which = if options.step.is_empty() { "A cut-off" } else { "Any other cut-off" };
            let most = counted(options.digits.unwrap_or_default(), "significant digit");
            format!("{which} moves only to numbers of at most {most}, or for a time to whole days.")
        }
        OptionName::MaxDistance => {
            format!("No query at a distance above {} is a repair.", options.max_distance.unwrap_or_default())
        }

        OptionName::Distance => format!("The distance is {}.", distance(options)),
        OptionName::Weights => {
            let is_for_ties = options.distance == Distance::Jaccard;
            let purpose = if is_for_ties { "Only to order repairs that are equally near" } else { "In the distance" };
            let weights = each(&options.weights, |entry, weight| format!("{weight} for {entry}"));
            format!("{purpose}, a change is multiplied by {weights}.")
        }
        OptionName::Minimal => "A repair is left out if another changes nothing more, and something less.".to_owned(),
        OptionName::Diverse => "A repair is left out if an earlier one changes only what it changes too.".to_owned(),
        OptionName::Frontier => "The search is for every repair that is better than all nearer ones.".to_owned(),
        OptionName::K if options.frontier => {
            format!("The table and the report describe at most {} of the frontier.", counted(options.k(), "repair"))
        }
        OptionName::K => format!("The search is for at most {}.", counted(options.k(), "repair")),

        OptionName::Judge => "Each query is judged on its final result.".to_owned(),
        OptionName::Confidence => format!(
            "A third of the rows is searched, and the rest tests a few queries at {}% confidence, so a nearer or \
             better one may hold too.",
            percent(options.confidence.unwrap_or_default())
        ),
        OptionName::Holdout => {
            let rows = hidden_rows(options).unwrap_or_default();
            format!("The search does not see {rows}, and each repair is then tried on those.")
        }

        OptionName::Timeout => match options.timeout {
            Some(time) => format!("The search stops after {} s, with what it has found.", time.as_secs_f64()),
            None => "The search has no time limit.".to_owned(),
        },
        OptionName::Algorithm => {
            let method = match options.algorithm {
                Method::Search(Algorithm::Auto) => "rules out ranges of candidates by their bounds",
                Method::Search(Algorithm::RangePruning) => "rules out ranges of candidates on a tree of the rows",
                Method::Search(Algorithm::ClusterFiltering) => "tries each candidate on a tree of the rows",
                Method::Search(Algorithm::BruteForce) => "tries each candidate on every row",
                Method::Rerun => "runs each candidate as SQL",
            };
            format!("The search {method}, for the same answer.")
        }
        OptionName::Branching => {
            "Where a tree of the rows is searched, this is the number of a node's children.".to_owned()
        }
        OptionName::BucketSize => "Where a tree of the rows is searched, this is the size of a leaf.".to_owned(),
    }
}

/// What a repair's distance is, such as `the sum of each constant's change in its own units`.
pub fn distance(options: &Options) -> String {
    let scale = match options.distance {
        Distance::Relative => "as a fraction of its size",
        Distance::Range => "as a fraction of its column's range",
        Distance::Absolute => "in its own units",
        Distance::Jaccard => return "the fraction of the rows of both results that only one returns".to_owned(),
    };
    let weighted = if options.weights.is_empty() { "" } else { ", times any weight" };
    let edits = if options.has_edits() { ", and of a cost for each edit of a term or a join" } else { "" };
    format!("the sum of each constant's change {scale}{edits}{weighted}")
}

/// The options that left candidates out, as they are written.
pub fn narrowing(options: &Options) -> Vec<String> {
    options.set().filter(|name| name.role() == Role::Narrows).map(|name| options.written(name)).collect()
}

/// Those of the option `holdout`, such as `the rows where year = 2024`.
pub fn hidden_rows(options: &Options) -> Option<String> {
    options.holdout.as_ref().map(|holdout| match holdout {
        Holdout::Where(condition) => format!("the rows where {condition}"),
        Holdout::Share(share) => format!("about {}% of the rows", percent(*share)),
    })
}

/// As an `f32`, so that 0.07 is not 7.000000000000001.
fn percent(share: f64) -> f32 {
    (100.0 * share) as f32
}

/// `a, b and c`.
fn named(items: impl IntoIterator<Item = impl Display>) -> String {
    let texts: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    listed(&texts, texts.len())
}

/// A `part` for each entry and its number.
fn each(numbers: &[(Entry, Exact)], part: fn(&Entry, String) -> String) -> String {
    named(numbers.iter().map(|(entry, size)| part(entry, number::literal(size))))
}
