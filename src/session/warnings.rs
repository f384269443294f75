//! Warns of a repair that is near by its distance, but drastic in its effect.

use crate::answer::{Answer, Difference, Query, Repair, Setting, Value};
use crate::syntax::Judged;
use crate::text::{counted, grouped, one_line, quoted};

/// A repair is drastic if it returns more than so many times the original's rows.
const GROWTH: u64 = 3;

pub fn warn(answer: &mut Answer) {
    let Answer { original, repairs, setting, .. } = answer;
    for repair in repairs {
        let vacuous = repair.changes.iter().filter(|change| change.passes_everything).map(|change| {
            let [from, to] = [&change.from, &change.to].map(|text| one_line(text));
            format!("makes {to} pass everything. WITH (fixed = [{}]) would prevent that.", quoted(&from))
        });
        repair.warnings = [loss(repair, original, setting), growth(repair, original, setting)]
            .into_iter()
            .flatten()
            .chain(vacuous)
            .collect();
    }
}

/// The bounds on `count(*)` that the original misses, so that a change in its size was asked for.
fn missed_counts<'a>(original: &'a Query, setting: &'a Setting) -> impl Iterator<Item = i128> + 'a {
    let missed = setting
        .labels
        .iter()
        .zip(&original.readings)
        .filter(|(label, reading)| !reading.holds && label.subject.eq_ignore_ascii_case("count(*)"));
    missed
        .flat_map(|(_, reading)| &reading.bounds)
        .filter_map(|bound| if let Value::Integer(count) = bound { Some(*count) } else { None })
}

fn loss(repair: &Repair, original: &Query, setting: &Setting) -> Option<String> {
    let kept = original.rows - repair.rows_removed;
    let half = original.rows.div_ceil(2);
    let is_asked_for =
        missed_counts(original, setting).any(|bound| bound <= half.into() && bound <= i128::from(2 * kept));
    if kept >= half || is_asked_for {
        return None;
    }
    let remedy = match kept_rows(repair, original, setting) {
        _ if repair.query.rows < half => format!("Also requiring count(*) >= {half} would prevent that."),
        Some(condition) => format!("Also requiring count_if({condition}) >= {half} would prevent that."),
        None => "WITH (distance = 'jaccard') prefers the repairs that keep them.".to_owned(),
    };
    let kept = if kept == 0 { "none".to_owned() } else { format!("only {}", grouped(kept)) };
    Some(format!("keeps {kept} of the original's {}. {remedy}", counted(original.rows, "row")))
}

/// The condition under which one of a repair's rows is the original's too, if a constraint can hold it.
fn kept_rows(repair: &Repair, original: &Query, setting: &Setting) -> Option<String> {
    let condition = match setting.difference {
        Difference::OfFilters { .. } => {
            repair.changes.iter().map(|change| change.from.as_str()).collect::<Vec<_>>().join(" AND ")
        }
        Difference::OfResults { .. } => original.filter.clone(),
    };
    let only_filter_differs = repair.query.sql == original.sql.replacen(&original.filter, &repair.query.filter, 1);
    let is_plain = !condition.contains("--") && !condition.to_lowercase().contains("select");
    (setting.judged == Judged::Rows && setting.limit.is_none() && only_filter_differs && is_plain)
        .then(|| one_line(&condition))
}

fn growth(repair: &Repair, original: &Query, setting: &Setting) -> Option<String> {
    let most = GROWTH * original.rows;
    let is_asked_for = missed_counts(original, setting)
        .any(|bound| bound >= most.into() && i128::from(repair.query.rows) <= 2 * bound);
    (original.rows > 0 && repair.query.rows > most && !is_asked_for).then(|| {
        format!(
            "has {}, where the original has {}. Also requiring count(*) <= {most} would prevent that.",
            counted(repair.query.rows, "row"),
            grouped(original.rows)
        )
    })
}
