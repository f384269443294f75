//! Holds the equalities that the option `widen` names to being joins on numbers or dates.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{Column, DFSchema};
use indexmap::IndexSet;

use super::entries::is_written_as;
use super::predicate::Repairable;
use crate::error::{Error, Result};
use crate::sql::{Domain, Planner};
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

/// A gap's predicate as it may move: only wider. `None` if the equality is no join.
pub fn as_gap(mut predicate: Repairable, schema: &DFSchema) -> Result<Option<Repairable>> {
    let tables: IndexSet<_> = predicate.mentions.iter().map(|column| &column.relation).collect();
    if matches!(tables.as_slice().split_first(), Some((Some(_), others)) if others.is_empty()) {
        return Ok(None);
    }
    if !matches!(predicate.domain, Domain::Exact(_) | Domain::Float32 | Domain::Float64) {
        return Err(no_gap().at(predicate.syntax.term));
    }
    let type_of = |column: &Column| Some(schema.qualified_field_from_column(column).ok()?.1.data_type());
    if let Some(gap) = &mut predicate.syntax.gap {
        gap.is_in_days = predicate.mentions.iter().filter_map(type_of).any(DataType::is_temporal);
        for side in &mut gap.sides {
            let is_it = |column: &&Column| side.column.as_ref().is_some_and(|written| is_written_as(column, written));
            side.cast = match predicate.mentions.iter().find(is_it).and_then(type_of) {
                Some(DataType::UInt64) => Some("DECIMAL(20, 0)"),
                Some(DataType::Int8 | DataType::Int16 | DataType::UInt8 | DataType::UInt16 | DataType::UInt32) => {
                    Some("BIGINT")
                }
                _ => side.cast,
            };
        }
    }
    Ok(Some(Repairable { direction: Direction::Relax, ..predicate }))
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
