//! What the table and the page say of rows that are still to come: intervals, `confidence` and `holdout`.

use super::options::hidden_rows;
use crate::answer::{Answer, Query, Shortage, Status, Value};
use crate::report::phrases::figures::{amount, figure, tag};
use crate::syntax::{Judged, OptionName};
use crate::text::{counted, grouped, listed};

/// An estimate of rows is given to so many significant digits.
const ROUGH_DIGITS: u32 = 2;

fn percent(chance: f64) -> String {
    format!("{}%", figure(100.0 * chance))
}

/// A comparison's interval, such as `38% to 42%`.
pub fn interval(answer: &Answer, query: &Query, comparison: usize) -> Option<String> {
    let reading = &query.readings[comparison];
    let [low, high] = reading.interval?.map(|end| amount(answer, comparison, &Value::Float(end), &reading.bounds));
    Some(format!("{low} to {high}"))
}

/// A comparison's name before its figures, if there are several.
fn named(answer: &Answer, comparison: usize, figures: String) -> String {
    if answer.question.comparisons().len() > 1 { format!("{}\u{a0}{figures}", tag(comparison)) } else { figures }
}

/// All of a query's intervals, if `confidence` was asked for.
pub fn intervals(answer: &Answer, query: &Query) -> Option<String> {
    answer.question.options.confidence?;
    let each = (0..query.readings.len()).filter_map(|at| Some(named(answer, at, interval(answer, query, at)?)));
    Some(each.collect::<Vec<_>>()).filter(|all| !all.is_empty()).map(|all| format!("on new rows: {}", all.join(", ")))
}

/// How a query fares on the hidden rows.
pub fn holdout(answer: &Answer, query: &Query) -> Option<String> {
    let hidden = query.holdout.as_ref()?;
    let value = |at: usize| named(answer, at, amount(answer, at, &hidden.values[at], &hidden.readings[at].bounds));
    let values: Vec<String> = (0..hidden.values.len()).map(value).collect();
    let verdict = if hidden.holds { "holds" } else { "fails" };
    Some(format!("{verdict} on the hidden rows, with {} selected: {}", grouped(hidden.rows), values.join(", ")))
}

pub fn hidden(answer: &Answer) -> Option<String> {
    let question = &answer.question;
    let scaling = match (question.limit, question.judged) {
        (Some(_), _) => "",
        (None, Judged::Rows) => " The hidden rows' counts and sums are scaled to their size.",
        (None, Judged::Result) => {
            " The query's own counts and sums are not scaled, so a rule on them may fail only as the hidden rows are fewer."
        }
    };
    Some(format!(
        "The search did not see {}, and all figures are of the others.{scaling}",
        hidden_rows(&question.options)?
    ))
}

/// What the intervals mean, if there are any.
pub fn basis(answer: &Answer) -> Option<String> {
    answer.original.readings.iter().find(|reading| reading.interval.is_some())?;
    let question = &answer.question;
    let Some(confidence) = question.options.confidence else {
        return Some(
            "Each range is a 95% interval for new rows like these. A repair was chosen to suit these rows, so on new \
             ones it tends to do worse than its range."
                .to_owned(),
        );
    };
    let rows =
        if answer.is_searched { "the two thirds of the rows that the search did not see" } else { "all the rows" };
    let joins = if question.is_joined { " A join that repeats a person breaks the first." } else { "" };
    Some(format!(
        "Each end of a range holds with {} confidence, by {rows}. That assumes that the rows are independent, and \
         that new ones are like them.{joins}",
        percent(confidence)
    ))
}

/// Where the original meets the constraint on these rows, and has repairs all the same.
pub fn uncertified(answer: &Answer) -> Option<String> {
    let confidence = percent(answer.question.options.confidence?);
    let is_in_doubt = answer.original.holds && !answer.is_certified && answer.status != Status::Inconclusive;
    is_in_doubt.then(|| format!("But these rows cannot show with {confidence} confidence that it holds on new ones."))
}

/// Points to `confidence` if the first repair meets a rate by less than its sampling error.
pub fn doubt(answer: &Answer) -> Option<String> {
    let readings = &answer.repairs.first()?.query.readings;
    let marginal: Vec<String> = (0..readings.len()).filter(|&at| readings[at].is_marginal).map(tag).collect();
    let what = if readings.len() > 1 { listed(&marginal, marginal.len()) } else { "it".to_owned() };
    let has_interval = answer.question.takes.contains(&OptionName::Confidence) && !marginal.is_empty();
    has_interval.then(|| {
        format!("Repair 1 meets {what} by less than its sampling error. For new rows, try WITH (confidence = 0.9).")
    })
}

/// Under `confidence`, the outcome where there are no repairs.
pub fn outcome(answer: &Answer) -> Option<String> {
    let confidence = percent(answer.question.options.confidence?);
    let Some(shortage) = answer.shortage.as_ref().filter(|_| answer.status == Status::Inconclusive) else {
        let better = if answer.question.objective().is_some() && answer.is_searched {
            " No better query passed the test."
        } else {
            ""
        };
        return Some(format!("It holds on new rows too, with {confidence} confidence.{better}"));
    };
    let subject = if answer.is_searched { "any query" } else { "it" };
    Some(format!(
        "These rows cannot show with {confidence} confidence that {subject} holds on new ones. {}",
        lack(answer, shortage)
    ))
}

fn lack(answer: &Answer, Shortage { comparison, group, rows, rows_needed, is_unbounded }: &Shortage) -> String {
    let least = &answer.question.comparisons()[*comparison];
    let group = group.as_ref().map_or(String::new(), |(name, rows)| {
        let within = if answer.is_searched { " in the safest query that was tried" } else { "" };
        format!(", whose smallest group, {name}, has {}{within}", counted(*rows, "selected row"))
    });
    let remedy = match rows_needed {
        Some(needed) => {
            let step = 10_u64.pow(needed.max(&1).ilog10().saturating_sub(ROUGH_DIGITS - 1));
            let needed = grouped(needed.div_ceil(step).saturating_mul(step));
            format!("It would take about {needed} rows or more, where there are {}.", grouped(rows))
        }
        None if *is_unbounded => "The rows set no limit on it, as when a group has none, or an amount is 0 in all of \
            them. If such an amount can only be 0 or 1, write it as a condition, as in share(late = 1)."
            .to_owned(),
        None => {
            "No query that was tried meets it with anything to spare even here, so more rows may not help.".to_owned()
        }
    };
    format!("The least certain comparison is {} {}{group}. {remedy}", least.subject_text, least.test_text)
}
