//! Warns of a repair that is near by its distance, but drastic in its effect.

use std::ops::RangeInclusive;

use crate::answer::{Answer, Breakdown, Difference, Query, Question, Repair, Value};
use crate::syntax::{Distance, Judged};
use crate::text::{counted, grouped, one_line, quoted};

/// A repair is drastic if it keeps fewer than one in so many of the original's rows, or has over so many times as many.
const SHRINKAGE: u64 = 2;
const GROWTH: u64 = 3;
/// Where the constraint itself asks for such a size, a repair is drastic if it goes so many times further.
const OVERSHOOT: u64 = 2;
/// A result is about as large as another if it is within one part in so many of it.
const SIZE_TOLERANCE: u64 = 5;

pub fn warn(answer: &mut Answer, distance: Distance) {
    let mild = mild_size(answer);
    let Answer { original, repairs, question, .. } = answer;
    for repair in repairs {
        let vacuous = repair.changes.iter().flat_map(|change| &change.vacuous).map(|[from, to]| {
            format!("makes {to} pass everything. WITH (fixed = [{}]) would prevent that.", quoted(from))
        });
        let of_size =
            [loss(repair, original, question, distance, *mild.start()), growth(repair, original, *mild.end())];
        repair.warnings =
            of_size.into_iter().flatten().chain(vacuous).chain(uniform_outcome(repair, original)).collect();
    }
}

/// The fewest of the original's rows that a repair may keep without a warning, and the most rows that it may have.
pub fn mild_size(Answer { original, question, .. }: &Answer) -> RangeInclusive<u64> {
    let least = original.rows.div_ceil(SHRINKAGE);
    let most = if original.rows == 0 { u64::MAX } else { GROWTH * original.rows };
    missed_counts(original, question).fold(least..=most, |mild, asked| match asked {
        _ if asked <= least => asked.div_ceil(OVERSHOOT).min(*mild.start())..=*mild.end(),
        _ if asked >= most => *mild.start()..=asked.saturating_mul(OVERSHOOT).max(*mild.end()),
        _ => mild,
    })
}

/// The sizes that are about the original's, or lie between that and what the constraint asks for.
pub fn steady_size(Answer { original, question, .. }: &Answer) -> RangeInclusive<u64> {
    let (least, most) = missed_counts(original, question)
        .fold((original.rows, original.rows), |(least, most), asked| (least.min(asked), most.max(asked)));
    least - least / SIZE_TOLERANCE..=most.saturating_add(most / SIZE_TOLERANCE)
}

/// The bounds on `count(*)` that the original misses, so that a change in its size was asked for.
fn missed_counts<'a>(original: &'a Query, question: &'a Question) -> impl Iterator<Item = u64> + 'a {
    let missed = question
        .labels
        .iter()
        .zip(&original.readings)
        .filter(|(label, reading)| !reading.holds && label.subject.eq_ignore_ascii_case("count(*)"));
    missed
        .flat_map(|(_, reading)| &reading.bounds)
        .filter_map(|bound| if let Value::Integer(count) = bound { u64::try_from(*count).ok() } else { None })
}

fn loss(repair: &Repair, original: &Query, question: &Question, distance: Distance, least: u64) -> Option<String> {
    let kept = original.rows - repair.rows_removed;
    if kept >= least {
        return None;
    }
    let remedy = match kept_rows(repair, original, question) {
        _ if repair.rows_added == 0 => format!("Also requiring count(*) >= {least} would prevent that."),
        Some(condition) => format!("Also requiring count_if({condition}) >= {least} would prevent that."),
        None if distance == Distance::Jaccard => "A max_distance of 0.5 would prevent that.".to_owned(),
        None => "WITH (distance = 'jaccard') prefers the repairs that keep them.".to_owned(),
    };
    let kept = if kept == 0 { "none".to_owned() } else { format!("only {}", grouped(kept)) };
    Some(format!("keeps {kept} of the original's {}. {remedy}", counted(original.rows, "row")))
}

/// The condition under which one of a repair's rows is the original's too, if a constraint can hold it.
fn kept_rows(repair: &Repair, original: &Query, question: &Question) -> Option<String> {
    let condition = match question.difference {
        Difference::OfFilters { .. } => {
            repair.changes.iter().map(|change| change.from.as_str()).collect::<Vec<_>>().join(" AND ")
        }
        Difference::OfResults { .. } => original.filter.clone(),
    };
    let only_filter_differs = repair.query.sql == original.sql.replacen(&original.filter, &repair.query.filter, 1);
    let is_plain = !condition.contains("--") && !condition.to_lowercase().contains("select");
    (question.judged == Judged::Rows && question.limit.is_none() && only_filter_differs && is_plain)
        .then(|| one_line(&condition))
}

fn growth(repair: &Repair, original: &Query, most: u64) -> Option<String> {
    (repair.query.rows > most).then(|| {
        format!(
            "has {}, where the original has {}. Also requiring count(*) <= {most} would prevent that.",
            counted(repair.query.rows, "row"),
            grouped(original.rows)
        )
    })
}

/// Groups have equal rates if all or none of their rows have the outcome, but that is no fairness.
fn uniform_outcome(repair: &Repair, original: &Query) -> Option<String> {
    let uniform_rate = |breakdown: &Breakdown| {
        let rates = || breakdown.groups.iter().map(|group| &group.rate).filter(|rate| **rate != Value::Undefined);
        let is_uniform = |&rate: &i128| rates().count() > 1 && rates().all(|own| *own == Value::Integer(rate));
        [0, 1].into_iter().find(is_uniform).filter(|_| breakdown.pool.is_none())
    };
    let mut pairs = repair.query.breakdowns.iter().zip(&original.breakdowns);
    let rate = pairs.find_map(|(new, old)| uniform_rate(new).filter(|_| uniform_rate(old).is_none()))?;
    Some(format!("gives every group a rate of {}%. A bound on the overall rate would prevent that.", 100 * rate))
}
