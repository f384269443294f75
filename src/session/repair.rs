//! From a constrained query to its answer.

use std::time::Duration;

use datafusion::functions_aggregate::expr_fn::count;
use datafusion::logical_expr::{Expr, LogicalPlanBuilder, lit};
use futures::{StreamExt, stream};

use super::config::Config;
use super::outcome::Effort;
use super::warnings::warn;
use super::{alternatives, conjunction, nested};
use crate::answer::{Answer, Query, Status};
use crate::error::Result;
use crate::plan::{Bound, Shape, bind, show};
use crate::relation::{Engine, first_row, note_open_orders};
use crate::syntax::{Constrained, Marks};

/// With some `patience`, it then looks for alternatives.
pub async fn answer(
    statement: &mut Constrained,
    engine: &Engine<'_>,
    config: &Config,
    patience: Option<Duration>,
) -> Result<Answer> {
    let effort = Effort { check_only: config.check_only, maps: config.maps, deadline: None };
    let mut answer = search(statement, engine, effort).await?;
    if let Some(patience) = patience {
        alternatives::seek(&mut answer, statement, engine, patience).await;
    }
    Ok(answer)
}

pub(super) async fn search(statement: &Constrained, engine: &Engine<'_>, effort: Effort) -> Result<Answer> {
    let bound = bind(statement, engine.planner).await?;
    let rows = match &bound.shape {
        Shape::Conjunction(binding) => &binding.relation,
        Shape::Nested(binding) => &binding.pool.plan,
    };
    note_open_orders(engine, rows).await;

    let mut answer = match &bound.shape {
        Shape::Conjunction(binding) => conjunction::answer(statement, binding, &bound.held, engine, effort).await?,
        Shape::Nested(binding) => nested::answer(statement, binding, &bound, engine, effort).await?,
    };
    warn(&mut answer, statement.options.distance);
    if answer.setting.is_grouped && answer.status != Status::Interrupted {
        let miss = answer.diagnosis.iter_mut().flat_map(|diagnosis| &mut diagnosis.miss).map(|miss| &mut miss.query);
        let queries =
            answer.repairs.iter_mut().chain(miss).map(|repair| &mut repair.query).chain([&mut answer.original]);
        let count = async |query: &mut Query| query.returned = returned_rows(statement, query, engine).await;
        stream::iter(queries).for_each_concurrent(rayon::current_num_threads(), count).await;
    }
    Ok(answer)
}

pub async fn explain(statement: &Constrained, engine: &Engine<'_>) -> Result<String> {
    let bound: Bound = bind(statement, engine.planner).await?;
    match &bound.shape {
        Shape::Conjunction(binding) => conjunction::explain(statement, binding, &bound.held, engine).await,
        Shape::Nested(binding) => nested::explain(statement, binding, &bound, engine).await,
    }
}

/// The rows that a grouped query really returns. If it fails, a note says so.
async fn returned_rows(statement: &Constrained, query: &Query, engine: &Engine<'_>) -> Option<u64> {
    if statement.is_one_group() {
        return Some(1);
    }
    let counted = async {
        let plan = engine.planner.query(Constrained::candidate(&query.sql, &Marks::default())?).await?;
        let rows = LogicalPlanBuilder::new(plan).aggregate(Vec::<Expr>::new(), [count(lit(1))]);
        engine.look_up(rows.and_then(LogicalPlanBuilder::build)).await
    };
    match counted.await {
        Ok(rows) => show(first_row(&rows).first()?).parse().ok(),
        Err(error) => {
            engine.activity.note(format!("the groups of a query could not be counted: {}", error.message()));
            None
        }
    }
}
