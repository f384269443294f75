//! What the table and the page say of an objective.

use super::options::narrowing;
use crate::answer::{Answer, Query, Value};
use crate::report::phrases::figures::{percentage, value};
use crate::syntax::Objective;
use crate::text::{counted, listed};

/// The options that are named as having narrowed a proof.
const LISTED_OPTIONS: usize = 9;

/// One of the objective's values, with enough digits to tell it from the `others`.
pub fn amount(aim: &Objective, amount: &Value, others: &[Value]) -> String {
    if aim.term.is_fraction() { percentage(amount, others) } else { value(amount, others) }
}

/// A query's value, told from the original's.
pub fn reading(answer: &Answer, query: &Query) -> Option<String> {
    Some(amount(answer.question.objective()?, query.objective.as_ref()?, answer.original.objective.as_slice()))
}

/// Where the search has proved that the original is the best.
pub fn unbeaten(answer: &Answer) -> Option<String> {
    let question = &answer.question;
    let aim = question.objective().filter(|_| answer.is_searched)?;
    let among = match &narrowing(&question.options)[..] {
        [] => String::new(),
        options => format!(" left by {}", listed(options, LISTED_OPTIONS)),
    };
    if answer.original.objective == Some(Value::Undefined) {
        return Some(format!("{} is undefined for every candidate{among} that meets the constraint.", aim.text));
    }
    let better = if aim.maximizes { "higher" } else { "lower" };
    Some(format!("It is the best: no candidate{among} meets the constraint with a {better} {}.", aim.text))
}

/// What a search that was cut short has proved.
pub fn bound(answer: &Answer) -> Option<String> {
    let aim = answer.question.objective()?;
    let found = match answer.repairs.is_empty() {
        true => "It found no repair, but there may be one.",
        false => "These repairs are valid, but there may be better ones.",
    };
    let Some(bound) = answer.proved_objective.filter(|bound| bound.is_finite()) else { return Some(found.to_owned()) };
    let known: Vec<Value> = answer.repairs.iter().filter_map(|repair| repair.query.objective.clone()).collect();
    let beyond = if aim.maximizes { "above" } else { "below" };
    Some(format!("{found} None has {} {beyond} about {}.", aim.text, amount(aim, &Value::Float(bound), &known)))
}

/// The headline of a frontier, of which so many points are shown.
pub fn frontier(answer: &Answer, shown: usize) -> Option<String> {
    let all = answer.repairs.len();
    let part = if shown < all { format!(" These are {shown} of them:") } else { String::new() };
    let headline = format!("The frontier has {}, each better than any that is nearer.{part}", counted(all, "repair"));
    answer.question.options.frontier.then_some(headline)
}
