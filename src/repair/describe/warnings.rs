//! Warns of a repair that is near by its distance, but drastic in its effect.

use std::ops::RangeInclusive;

use crate::answer::{Answer, Breakdown, Query, Question, Repair, Safeguard, Shape, Value, Warning};
use crate::syntax::{Constrained, FixedBy, Judged, line_comments};
use crate::text::one_line;

/// A repair is drastic if it keeps fewer than one in so many of the original's rows, or has over so many times as many.
const SHRINKAGE: u64 = 2;
const GROWTH: u64 = 3;
/// Where the constraint itself asks for such a size, a repair is drastic if it goes so many times further.
const OVERSHOOT: u64 = 2;
/// A result is about as large as another if it is within one part in so many of it.
const SIZE_TOLERANCE: u64 = 5;

pub fn warn(answer: &mut Answer, statement: &Constrained) {
    let (least, most) = mild_size(answer).into_inner();
    let Answer { original, repairs, question, .. } = answer;
    for repair in repairs {
        let (kept, rows) = (original.rows - repair.rows_removed, repair.query.rows);
        let safeguard = || match repair.rows_added {
            0 => Safeguard::Size,
            _ => kept_rows(repair, original, question, statement).map_or(Safeguard::Jaccard, Safeguard::Count),
        };
        let loss = (kept < least).then(|| Warning::Loss { kept, least, safeguard: safeguard() });
        let growth = (rows > most).then_some(Warning::Growth { rows, most });
        let vacuous = repair.changes.iter().flat_map(|change| change.vacuous.clone());
        let vacuous = vacuous.map(|[from, to]| Warning::Vacuous { from, to });
        repair.warnings = loss.into_iter().chain(growth).chain(vacuous).chain(uniform_rate(repair, original)).collect();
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
    let constraint = &question.constraint;
    let readings = constraint.comparisons.iter().zip(&original.readings);
    let missed =
        readings.filter(|(comparison, reading)| !reading.holds && constraint.is_row_count(&comparison.subject));
    missed
        .flat_map(|(_, reading)| &reading.bounds)
        .filter_map(|bound| if let Value::Integer(count) = bound { u64::try_from(*count).ok() } else { None })
}

/// The condition under which one of a repair's rows is the original's too, if a constraint can hold it on one line.
fn kept_rows(repair: &Repair, original: &Query, question: &Question, statement: &Constrained) -> Option<String> {
    let mut fixed_terms = statement.terms.iter().filter_map(|term| term.fixed.as_ref());
    let condition = match question.shape {
        Shape::Conjunction { .. } => {
            repair.changes.iter().map(|change| change.from.as_str()).collect::<Vec<_>>().join(" AND ")
        }
        Shape::Nested { .. } if fixed_terms.any(|fixed| fixed.reason == FixedBy::Subquery) => return None,
        Shape::Nested { .. } => original.filter.clone(),
    };
    let decides_alone = question.judged == Judged::Rows && question.limit.is_none() && repair.query.changes_only_filter;
    (decides_alone && line_comments(&condition).next().is_none()).then(|| one_line(&condition))
}

fn uniform_rate(repair: &Repair, original: &Query) -> Option<Warning> {
    let shared_rate = |breakdown: &Breakdown| {
        let rates = || breakdown.groups.iter().map(|group| &group.rate).filter(|rate| **rate != Value::Undefined);
        let is_uniform = |&rate: &i128| rates().count() > 1 && rates().all(|own| *own == Value::Integer(rate));
        [0, 1].into_iter().find(is_uniform).filter(|_| breakdown.pool.is_none())
    };
    let mut pairs = repair.query.breakdowns.iter().zip(&original.breakdowns);
    pairs.find_map(|(new, old)| shared_rate(new).filter(|_| shared_rate(old).is_none())).map(Warning::UniformRate)
}
