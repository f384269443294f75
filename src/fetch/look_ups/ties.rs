//! Explains an `ORDER BY` that leaves ties.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::common::ScalarValue;
use datafusion::functions_aggregate::expr_fn::{count, count_distinct};
use datafusion::logical_expr::{
    Aggregate, Expr, LogicalPlan, LogicalPlanBuilder, Operator, SortExpr, binary_expr, ident, lit,
};

use crate::error::{Error, Result};
use crate::fetch::engine::{Engine, first_row, numbered, project, rows_of};
use crate::sql::{Domain, show};
use crate::text::{identifier, shorten};

/// The columns that are shown of a tied row: about one line of them.
const SHOWN: usize = 5;
/// Enough of a value to show a timestamp whole.
const SHOWN_CHARACTERS: usize = 24;
/// The columns that are tried for uniqueness. Each costs a count of its distinct values.
const TRIED: usize = 64;

pub async fn tie_error(engine: &Engine<'_>, relation: &LogicalPlan, order: &[SortExpr]) -> Error {
    let tokens = engine.planner.tokens;
    let clause = tokens.outermost(tokens.all()).find(|&at| tokens.token(at).to_string().eq_ignore_ascii_case("ORDER"));
    let error = Error::new("ORDER BY leaves ties, so the rows within the LIMIT are not determined")
        .at(clause.map(|at| tokens.span(at..at + 2)));
    let columns = relation
        .schema()
        .iter()
        .filter(|(_, field)| Domain::of(field.data_type()).is_some() && !field.name().starts_with('#'));
    let columns: Vec<Expr> = columns.map(Expr::from).take(TRIED).collect();
    let advice = match unique_column(engine, relation, &columns).await {
        Ok(Some(name)) => format!("end the ORDER BY with a unique column, such as {name}"),
        _ => "end the ORDER BY with columns that are unique together; no single one is".to_owned(),
    };
    error.with_help(tied_pair(engine, relation, order, &columns).await.unwrap_or_default()).with_help(advice)
}

async fn tied_pair(
    engine: &Engine<'_>,
    relation: &LogicalPlan,
    order: &[SortExpr],
    columns: &[Expr],
) -> Result<String> {
    let keys: Vec<Expr> = order.iter().map(|key| key.expr.clone()).collect();
    let groups = Aggregate::try_new(
        Arc::new(relation.clone()),
        numbered(keys.clone(), "key"),
        vec![count(lit(1)).alias("#rows")],
    );
    let first_tie = groups.and_then(|groups| {
        let ordered = order.iter().enumerate().map(|(at, key)| key.with_expr(ident(format!("#key{at}"))));
        let repeated = LogicalPlanBuilder::new(LogicalPlan::Aggregate(groups)).filter(ident("#rows").gt(lit(1)))?;
        repeated.sort_with_limit(ordered, Some(1))?.build()
    });
    let values = first_row(&engine.look_up(first_tie).await?);
    let is_tied =
        keys.into_iter().zip(values).map(|(key, value)| binary_expr(key, Operator::IsNotDistinctFrom, lit(value)));
    let shown = &columns[..columns.len().min(SHOWN)];
    let pair = LogicalPlanBuilder::new(relation.clone())
        .filter(is_tied.reduce(Expr::and).unwrap_or(lit(true)))
        .and_then(|tied| {
            let ordered = (0..shown.len()).map(|at| ident(format!("#{at}")).sort(true, false));
            LogicalPlanBuilder::new(project(tied.plan(), shown.to_vec())?).sort_with_limit(ordered, Some(2))?.build()
        });
    let describe = |row: Vec<ScalarValue>| {
        let cells = shown.iter().zip(row).map(|(column, value)| {
            format!("{} = {}", column.qualified_name().1, shorten(&show(&value), SHOWN_CHARACTERS))
        });
        format!("\n  {}", cells.collect::<Vec<_>>().join(", "))
    };
    Ok(format!("these two rows are tied:{}", rows_of(&engine.look_up(pair).await?).map(describe).collect::<String>()))
}

async fn unique_column(engine: &Engine<'_>, relation: &LogicalPlan, columns: &[Expr]) -> Result<Option<String>> {
    let counts = [count(lit(1))].into_iter().chain(columns.iter().cloned().map(count_distinct));
    let plan = Aggregate::try_new(Arc::new(relation.clone()), Vec::new(), numbered(counts, ""));
    let counts = first_row(&engine.look_up(plan.map(LogicalPlan::Aggregate)).await?);
    let unique = columns.iter().zip(counts.iter().skip(1)).find(|(_, distinct)| Some(*distinct) == counts.first());
    let is_joined = relation.schema().iter().filter_map(|(table, _)| table).collect::<HashSet<_>>().len() > 1;
    Ok(unique.map(|(column, _)| match column.qualified_name() {
        (Some(table), name) if is_joined => {
            format!("{}.{}", identifier(table.table()), identifier(&name))
        }
        (_, name) => identifier(&name),
    }))
}
