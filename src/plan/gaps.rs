//! Holds the equalities that the option `widen` names to being joins on numbers or dates.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::DFSchema;
use datafusion::logical_expr::{Expr, ExprSchemable};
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
    if let (Some(gap), Some(sides)) = (&mut predicate.syntax.gap, sides(&predicate.subject)) {
        for (side, expr) in gap.sides.iter_mut().zip(sides) {
            let data_type = expr.get_type(schema).unwrap_or(DataType::Null);
            gap.is_in_days |= data_type.is_temporal();
            side.cast = match data_type {
                // Elsewhere a date plus an interval is a timestamp.
                _ if data_type.is_temporal()
                    && !matches!(expr, Expr::Column(_) | Expr::OuterReferenceColumn(..) | Expr::Cast(_)) =>
                {
                    Some("DATE")
                }
                DataType::UInt64 => Some("DECIMAL(20, 0)"),
                DataType::Int8 | DataType::Int16 | DataType::UInt8 | DataType::UInt16 | DataType::UInt32 => {
                    Some("BIGINT")
                }
                _ => None,
            };
        }
    }
    Ok(Ok(Repairable { direction: Direction::Relax, ..predicate }))
}

/// Those of `abs(left - right)`.
fn sides(gap: &Expr) -> Option<[&Expr; 2]> {
    match gap {
        Expr::Cast(cast) => sides(&cast.expr),
        Expr::ScalarFunction(call) => sides(call.args.first()?),
        Expr::BinaryExpr(difference) => Some([&difference.left, &difference.right]),
        _ => None,
    }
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
