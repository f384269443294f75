//! The page's own sentences. They speak of the rule and its conditions, where the table has SQL's terms.

use sqlmend_solver::Alone;

use crate::answer::{Answer, Diagnosis, NearestMiss, Part, PoolSize, Query, Repair, Status, Value};
use crate::report::phrases::constraint::{Unit, aim, has_aside, requirement, subject};
use crate::report::phrases::figures::{self, rows, tag};
use crate::report::prose::{new_rows, summary};
use crate::syntax::{Judged, Rule};
use crate::text::{counted, grouped, listed};

/// A comparison up to its requirement, and that.
pub fn rule(answer: &Answer, comparison: usize) -> [String; 2] {
    let constraint = &answer.question.constraint;
    let comparison = &constraint.comparisons[comparison];
    let comma = if has_aside(&comparison.subject) { "," } else { "" };
    [format!("{}{comma} must be ", subject(constraint, &comparison.subject)), requirement(constraint, comparison)]
}

pub fn is_alternative(answer: &Answer, comparison: usize) -> bool {
    !answer.question.constraint.parts.iter().any(|part| matches!(part, Rule::Compare(at) if *at == comparison))
}

/// For a statement with no comment: what it fails at, or else what it asks first.
pub fn heading(answer: &Answer) -> String {
    if let Some(objective) = answer.question.objective() {
        return format!("{} is to be {}", subject(&answer.question.constraint, &objective.term), aim(objective));
    }
    let required = || (0..answer.question.comparisons().len()).filter(|&at| !is_alternative(answer, at));
    let first = required().next().filter(|_| answer.original.holds);
    let chief = required().find(|&at| !answer.original.readings[at].holds).or(first);
    chief.map_or("A rule with alternatives".to_owned(), |at| rule(answer, at).concat())
}

/// Which comparisons must hold, if not all.
pub fn logic(answer: &Answer) -> Vec<String> {
    fn spelled(rule: &Rule, is_inner: bool) -> String {
        let (parts, word) = match rule {
            Rule::Compare(at) => return tag(*at),
            Rule::All(parts) => (parts, " and "),
            Rule::Any(parts) => (parts, " or "),
        };
        let text = parts.iter().map(|part| spelled(part, true)).collect::<Vec<_>>().join(word);
        if is_inner { format!("[{text}]") } else { text }
    }
    let choices = answer.question.constraint.parts.iter().filter(|part| !matches!(part, Rule::Compare(_)));
    choices.map(|part| format!("Of the alternatives, {} must hold.", spelled(part, false))).collect()
}

/// A comparison's value or bound, with enough digits to tell it from the `others`.
pub fn quantity(answer: &Answer, comparison: usize, value: &Value, others: &[Value]) -> String {
    match Unit::of(&answer.question.comparisons()[comparison]) {
        _ if *value == Value::Undefined => "no value".to_owned(),
        Unit::Plain => figures::value(value, others),
        unit => unit.after(&figures::hundredths(value, others)),
    }
}

/// The ends of a comparison's interval. A unit that is a word follows only the second.
pub fn interval(answer: &Answer, comparison: usize, ends: [f64; 2], bounds: &[Value]) -> [String; 2] {
    let [low, high] = ends.map(Value::Float);
    let low = match Unit::of(&answer.question.comparisons()[comparison]) {
        Unit::Points => figures::hundredths(&low, bounds),
        _ => quantity(answer, comparison, &low, bounds),
    };
    [low, quantity(answer, comparison, &high, bounds)]
}

/// The bounds that a query is held to, if they have to be worked out.
pub fn computed_bounds(answer: &Answer, query: &Query, comparison: usize) -> Option<String> {
    let own = std::slice::from_ref(&query.values[comparison]);
    let bounds = query.readings[comparison].bounds.iter().map(|bound| quantity(answer, comparison, bound, own));
    figures::has_computed_bound(answer, comparison).then(|| bounds.collect::<Vec<_>>().join(" and "))
}

pub fn verdict(answer: &Answer) -> String {
    let verdict = if answer.original.holds { "meets its rule" } else { "does not meet its rule" };
    format!("The query selects {} and {verdict}.", rows(answer.original.rows))
}

/// What leads up to the changes of the first repair.
pub fn proposal(answer: &Answer, repair: &Repair) -> String {
    let name = match answer.status {
        Status::Repaired if answer.question.options.frontier => "The nearest repair on the frontier".to_owned(),
        Status::Repaired => format!("The {} repair", summary::merit(answer)),
        _ => "One repair".to_owned(),
    };
    match repair.alterations().count() {
        1 => format!("{name}: "),
        count => format!("{name} makes {count} changes together: "),
    }
}

/// The outcome in a few words.
pub fn status(answer: &Answer) -> &'static str {
    match answer.status {
        Status::Satisfied => "Meets its rule",
        Status::Violated => "Breaks its rule",
        Status::Inconclusive => "Too few rows to tell",
        Status::Repaired if answer.original.holds && new_rows::uncertified(answer).is_none() => "Can be improved",
        Status::Stopped | Status::Interrupted => "The search is unfinished",
        Status::Infeasible if answer.alternatives.is_empty() => "No repair",
        Status::Repaired | Status::Infeasible => "Can be repaired",
    }
}

/// What the rows are, where that is not plain.
pub fn scope(answer: &Answer) -> Vec<String> {
    let question = &answer.question;
    let sentences = [
        question.is_grouped.then(|| {
            let into =
                answer.original.returned.map_or(String::new(), |count| format!(" into {}", counted(count, "line")));
            format!("The query then sums its rows up{into}. The rule is about the rows before that.")
        }),
        (question.judged == Judged::Result)
            .then(|| "The rule is about the rows of the query's final result.".to_owned()),
        question
            .limit
            .map(|limit| format!("Only the first {} in the query's order are selected.", counted(limit, "row"))),
        question
            .is_joined
            .then(|| "The query joins tables, so a person or thing with several matches is several rows.".to_owned()),
        new_rows::hidden(answer),
    ];
    sentences.into_iter().flatten().collect()
}

/// `part` of `all` as a percentage, which is 0 or 100 only if that is exact.
fn percent(part: u64, all: u64) -> String {
    match 100.0 * part as f64 / all as f64 {
        ..0.5 if part > 0 => "under 1%".to_owned(),
        99.5..100.0 => "over 99%".to_owned(),
        share => format!("{}%", grouped(share.round())),
    }
}

/// What becomes of the original's rows.
pub fn effect(answer: &Answer, repair: &Repair) -> String {
    let before = answer.original.rows;
    let after = repair.query.rows;
    let size = match after.abs_diff(before) {
        0 => ", as many as before".to_owned(),
        _ if before == 0 || after == 0 => String::new(),
        _ if after >= 2 * before => format!(", {:.1} times as many as before", after as f64 / before as f64),
        difference => {
            format!(", {} {} than before", percent(difference, before), if after > before { "more" } else { "fewer" })
        }
    };
    let gained = if repair.rows_added == 0 { "none".to_owned() } else { grouped(repair.rows_added) };
    let lost = match repair.rows_removed {
        0 => "none".to_owned(),
        lost => format!("{} of the original {} ({})", grouped(lost), grouped(before), percent(lost, before)),
    };
    let returned = repair
        .query
        .returned
        .map_or(String::new(), |count| format!(" They are summed up into {}.", counted(count, "line")));
    format!("The query then selects {}{size}. It gains {gained} and loses {lost}.{returned}", rows(after))
}

fn part_name(comparisons: &[usize]) -> String {
    let tags: Vec<String> = comparisons.iter().map(|&at| tag(at)).collect();
    if tags.len() == 1 { tags.concat() } else { format!("the choice among {}", listed(&tags, tags.len())) }
}

/// Whether each part of the rule can be met, if it has several.
pub fn obstacles(answer: &Answer, diagnosis: &Diagnosis) -> Vec<String> {
    let obstacle = |Part { comparisons, alone }: &Part| {
        let fate = match alone {
            Alone::Met => "Can be met by itself",
            Alone::Never => "Cannot be met, even by itself",
            Alone::Unknown => "Not settled, for lack of time",
        };
        match comparisons[..] {
            [only] => format!("{fate}: {} {}.", tag(only), rule(answer, only).concat()),
            _ => format!("{fate}: {}.", part_name(comparisons)),
        }
    };
    if diagnosis.parts.len() < 2 {
        return Vec::new();
    }
    if diagnosis.parts.iter().all(|part| part.alone == Alone::Met) {
        return vec!["Each part of the rule can be met by itself, but not all of them at once.".to_owned()];
    }
    diagnosis.parts.iter().map(obstacle).collect()
}

pub fn miss(diagnosis: &Diagnosis, miss: &NearestMiss) -> String {
    let part = &diagnosis.parts[miss.part].comparisons;
    if !miss.meets_others && part.iter().all(|&at| miss.candidate.query.readings[at].holds) {
        let subject = if miss.candidate.changes.is_empty() { "The query as it is" } else { "This is no repair. It" };
        return format!("{subject} meets {}, but not the whole rule.", part_name(part));
    }
    let goal = match (diagnosis.parts.len(), miss.meets_others) {
        (1, _) => "the rule".to_owned(),
        (_, true) => format!("{} while the rest of the rule holds", part_name(part)),
        (_, false) => format!("{}, whatever becomes of the rest", part_name(part)),
    };
    let subject = if miss.candidate.changes.is_empty() { "The query as it is" } else { "This is no repair, but it" };
    let proof =
        if miss.proved { "That is proved." } else { "It is the best that was seen, and there may be a better." };
    format!("{subject} comes closest to {goal}. {proof}")
}

/// What the rates of selection are fractions of.
pub fn pool(answer: &Answer, pool: PoolSize) -> String {
    let ungrouped = match pool.ungrouped {
        0 => String::new(),
        count => format!(", {} of them in no group", grouped(count)),
    };
    format!(
        "The pool is all that could have been selected, here {}: {}{ungrouped}.",
        summary::pool(&answer.question),
        rows(pool.rows)
    )
}
