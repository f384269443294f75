//! The sentences on what was judged and how the search ended, which the table and the page share.

use super::{new_rows, objective, options};
use crate::answer::{Answer, Breakdown, Question, Shape, Status};
use crate::report::entries::Entry;
use crate::report::phrases::figures::{figure, rows};
use crate::syntax::{FixedBy, Judged, Rule};
use crate::text::{counted, grouped, listed, magnitude, one_line};

/// The most items that a sentence lists: fewer of those that are longer.
const LISTED_TERMS: usize = 6;
const LISTED_NAMES: usize = 9;
const LISTED_GROUPS: usize = 12;

/// A conjunction's terms that narrow its pool, or those that do not.
fn terms(question: &Question, narrow_pool: bool) -> Vec<String> {
    let terms = question.terms.iter().filter(|(_, by)| by.is_some_and(|by| by != FixedBy::Option) == narrow_pool);
    terms.map(|(term, _)| one_line(term)).collect()
}

/// The rows that an impact ratio's fractions are of.
pub fn pool(question: &Question) -> String {
    match &question.shape {
        Shape::Conjunction { tables, .. } => match &terms(question, true)[..] {
            [] => format!("all rows of {tables}"),
            terms => format!("the rows of {tables} where {}", terms.join(" AND ")),
        },
        Shape::Nested { loosened, .. } => {
            let rows =
                if question.judged == Judged::Result { "the query's result" } else { "the rows that pass WHERE" };
            let has_join_edits = !question.options.outer.is_empty() || !question.options.widen.is_empty();
            let joins = if has_join_edits { " with its joins at their loosest" } else { "" };
            let without = if loosened.is_empty() { "" } else { ", with every AND term left out that holds one of " };
            format!("{rows}{joins}{without}{}", listed(loosened, LISTED_TERMS))
        }
    }
}

/// What a measure's rates rest on.
pub fn basis(answer: &Answer, breakdown: &Breakdown) -> String {
    let Some(size) = breakdown.pool else { return "Each rate is given with the rows that it rests on.".to_owned() };
    let question = &answer.question;
    let mut text = format!("The pool is {}: {}", pool(question), counted(size.rows, "row"));
    if size.ungrouped > 0 {
        text += &format!(", {} of them in no group", grouped(size.ungrouped));
    }
    let outside = terms(question, false);
    if matches!(question.shape, Shape::Conjunction { .. }) && !outside.is_empty() {
        text += &format!(". It is not narrowed by {}", listed(&outside, LISTED_TERMS));
        text += "; to narrow it by a term, move that into a subquery in FROM";
    }
    text + "."
}

/// The rows and the groups that take no part in a measure, in each of some named queries.
pub fn left_out(queries: &[(String, &Breakdown)]) -> Vec<String> {
    let mut sentences = Vec::new();
    if queries.iter().any(|(_, breakdown)| breakdown.ungrouped > 0) {
        let count = |(name, breakdown): &(String, &Breakdown)| format!("{} in {name}", grouped(breakdown.ungrouped));
        let counts: Vec<String> = queries.iter().map(count).collect();
        sentences.push(format!("Rows that have no group are left out: {}.", listed(&counts, counts.len())));
    }
    for run in queries.chunk_by(|(_, one), (_, next)| one.skipped() == next.skipped()) {
        let skipped = run[0].1.skipped();
        let names: Vec<&String> = run.iter().map(|(name, _)| name).collect();
        if !skipped.is_empty() {
            let groups = listed(&skipped, LISTED_GROUPS);
            let names = listed(&names, names.len());
            sentences.push(format!("Skipped in {names}, for lack of rows to give a rate: {groups}."));
        }
    }
    sentences
}

pub fn verdict(answer: &Answer) -> String {
    let original = &answer.original;
    let is_satisfied = original.holds;
    if answer.question.is_grouped {
        let returned =
            original.returned.map_or(String::new(), |count| format!(", and after grouping returns {}", rows(count)));
        let verdict = if is_satisfied { "meet its constraint as it is" } else { "do not meet its constraint" };
        return format!("The query selects {}{returned}. The selected rows {verdict}.", rows(original.rows));
    }
    match is_satisfied {
        true if original.rows == 0 => "The query meets its constraint as it is, but it returns no rows.".to_owned(),
        true => format!("The query returns {} and meets its constraint as it is.", rows(original.rows)),
        false => format!("The query returns {} and does not meet its constraint.", rows(original.rows)),
    }
}

/// What the rows are, where that is not plain.
pub fn scope(answer: &Answer) -> Vec<String> {
    let question = &answer.question;
    let has_alternatives = question.constraint.parts.iter().any(|part| !matches!(part, Rule::Compare(_)));
    let sentences = [
        has_alternatives.then(|| "Some comparisons are alternatives, so not all of them need hold.".to_owned()),
        question.is_grouped.then(|| {
            "The constraint is judged on the rows that feed the groups, not on the groups. To judge what the query \
             returns, write the constraint on its columns and add WITH (judge = 'result')."
                .to_owned()
        }),
        (question.judged == Judged::Result)
            .then(|| "The constraint is judged on the rows that the query returns.".to_owned()),
        question
            .limit
            .map(|limit| format!("The constraint is judged on the first {} in order.", counted(limit, "row"))),
        question.is_joined.then(|| "Counts are of joined rows: what the join repeats is counted each time.".to_owned()),
        new_rows::hidden(answer),
    ];
    sentences.into_iter().flatten().collect()
}

/// How the search ended, unless it simply found the nearest repairs.
pub fn outcome(answer: &Answer) -> Option<String> {
    let narrowing = options::narrowing(&answer.question.options);
    let options = listed(&narrowing, LISTED_NAMES);
    let ending = match answer.status {
        Status::Infeasible if answer.question.searched.is_empty() && !narrowing.is_empty() => {
            return Some(format!("There is no repair, as no constant may change with {options}."));
        }
        Status::Infeasible if answer.question.searched.is_empty() => {
            let has_constants = !answer.question.held.is_empty();
            let reason = if has_constants {
                "every constant was held fixed"
            } else {
                "the query compares nothing with a constant"
            };
            return Some(format!("There is no repair, as {reason}."));
        }
        Status::Infeasible if narrowing.is_empty() && answer.stats.candidates == 1.0 => {
            return Some("There is no repair: the rows offer no other constants to try.".to_owned());
        }
        Status::Infeasible if narrowing.is_empty() => {
            return Some(format!(
                "There is no repair: none of the {} candidate queries meets it.",
                magnitude(answer.stats.candidates)
            ));
        }
        Status::Infeasible => {
            return Some(format!(
                "There is no repair among the candidates left by {options}. There may be one without that."
            ));
        }
        Status::Satisfied | Status::Inconclusive => return new_rows::outcome(answer).or(objective::unbeaten(answer)),
        Status::Stopped => "The search stopped at its timeout",
        Status::Interrupted => "The search was interrupted",
        _ => return None,
    };
    if let Some(bound) = objective::bound(answer) {
        return Some(format!("{ending}. {bound}"));
    }
    let proved = answer.proved_distance.unwrap_or(0.0);
    // Rounded down, so as to claim no more than was proved.
    let unit = 10_f64.powf(proved.log10().floor() - 3.0);
    let proved = (proved > 0.0).then(|| figure((proved / unit).floor() * unit));
    Some(match (answer.repairs.is_empty(), proved) {
        (true, None) => format!("{ending} before it found a repair."),
        (true, Some(proved)) => {
            format!("{ending}. There is no repair nearer than {proved}, but there may be one farther off.")
        }
        (false, None) => {
            format!("{ending}. These repairs are valid, but there may be nearer ones.")
        }
        (false, Some(proved)) => format!(
            "{ending}. These repairs are valid, and all that are nearer than {proved} are here; beyond that, nearer ones may be missing."
        ),
    })
}

/// What the repairs of a finished search are, such as `nearest`.
pub fn merit(answer: &Answer) -> &'static str {
    match (answer.question.objective(), answer.question.options.confidence) {
        (None, None) => "nearest",
        (Some(_), None) => "best",
        (None, Some(_)) => "nearest tested",
        (Some(_), Some(_)) => "best tested",
    }
}

/// The headline where only the further search found repairs.
pub fn found_further(answer: &Answer) -> String {
    let how = match (answer.status, answer.further.as_ref().is_some_and(|further| further.frees())) {
        (Status::Stopped, _) => {
            "The search stopped at its timeout before it found a repair, but one among round numbers found \
 these, which may not be the nearest"
        }
        (_, true) => "It can be repaired by changing constants that are held fixed unless you ask",
        (_, false) => "No constant from the rows repairs it, but a round number does",
    };
    format!("{how}:")
}

/// The line for the repairs that are folded into an entry.
pub fn copies(entry: &Entry) -> Option<String> {
    let (_, farthest) = entry.copies.iter().max_by(|a, b| a.1.distance.total_cmp(&b.1.distance))?;
    let numbers: Vec<String> = entry.copies.iter().map(|(number, _)| number.to_string()).collect();
    let what =
        if numbers.len() > 1 { "are near-copies, at distances up to" } else { "is a near-copy, at a distance of" };
    Some(format!("{} {what} {}", listed(&numbers, numbers.len()), figure(farthest.distance)))
}

/// Why an entry is shown, if it is for its size.
pub fn steady(entry: &Entry) -> Option<String> {
    let size = entry.steady_size.as_ref()?;
    Some(format!("chosen to keep the rows between {} and {}", grouped(*size.start()), grouped(*size.end())))
}
