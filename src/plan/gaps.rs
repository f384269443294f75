//! Holds the equalities that the option `widen` names to being joins on numbers or dates.

use datafusion::common::{Column, DFSchema};
use indexmap::IndexSet;

use super::domain::Domain;
use super::planner::Planner;
use super::predicate::Repairable;
use crate::error::{Error, Result};
use crate::syntax::{Constrained, Direction};

/// Refuses an equality that has no gap, or two limits on it.
pub async fn check_gaps(statement: &Constrained, planner: &Planner<'_>) -> Result<()> {
    for (number, site) in statement.sites.all.iter().enumerate() {
        let Some(gap) = &site.predicate.gap else { continue };
        let place = site.predicate.term.clone();
        if gap.entries.len() > 1 {
            return Err(Error::new("widen gives this equality two limits")
                .at(place)
                .with_help("name only one of its columns"));
        }
        if planner.query(statement.marked([number], &[])).await.is_err() {
            return Err(no_gap().at(place));
        }
    }
    Ok(())
}

pub fn no_gap() -> Error {
    Error::new("widen needs an equality of two numbers or two dates")
        .with_help("to match timestamps by their days, compare CAST(... AS DATE) on both sides")
}

/// A gap's predicate as it may move: only wider. The inner error says why it may not move at all.
pub fn as_gap(mut predicate: Repairable, schema: &DFSchema) -> Result<Result<Repairable, &'static str>> {
    let tables: IndexSet<_> = predicate.mentions.iter().map(|column| &column.relation).collect();
    if matches!(tables.as_slice().split_first(), Some((Some(_), others)) if others.is_empty()) {
        return Ok(Err("it is no join"));
    }
    if !matches!(predicate.domain, Domain::Exact(_) | Domain::Float32 | Domain::Float64) {
        return Err(no_gap().at(predicate.syntax.term));
    }
    let is_time = |column: &Column| {
        schema
            .qualified_field_from_column(column)
            .ok()
            .and_then(|(_, field)| Domain::of(field.data_type()))
            .is_some_and(|domain| domain.is_time())
    };
    let is_in_days = predicate.mentions.iter().any(is_time);
    predicate.syntax.gap.iter_mut().for_each(|gap| gap.is_in_days = is_in_days);
    Ok(Ok(Repairable { direction: Direction::Relax, ..predicate }))
}

/// Refuses an entry of `widen` that names none of the predicates.
pub fn check_widened<'a>(statement: &Constrained, predicates: impl Iterator<Item = &'a Repairable>) -> Result<()> {
    let found: Vec<usize> = predicates.flat_map(|predicate| &predicate.syntax.gap).map(|gap| gap.entries[0]).collect();
    match statement.options.widen.iter().enumerate().find(|(at, _)| !found.contains(at)) {
        Some((_, (entry, _))) => Err(Error::new(format!("widen names `{entry}`, but no join's equality mentions it"))
            .at(entry.span.clone())
            .with_help(
                "it must be an AND term of ON or WHERE, such as labs.taken = visits.seen; write USING out as ON",
            )),
        None => Ok(()),
    }
}
