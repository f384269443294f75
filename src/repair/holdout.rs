//! Hides some rows from a search, and then tries its answer on them.

use datafusion::arrow::datatypes::FieldRef;
use datafusion::common::{Column, TableReference};
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::sqlparser::ast::{Expr, Value};
use sqlmend_solver::Exact;

use super::clock::Clock;
use super::nested;
use super::outcome::keep_repairs;
use crate::activity::Activity;
use crate::answer::Answer;
use crate::bind::{Bound, Movable, Shape, SiteSet, bind};
use crate::error::{Error, Result, in_time};
use crate::fetch::{Engine, count_rows};
use crate::sql::{Domain, UNDECIDED};
use crate::syntax::{Constrained, Holdout, Method, Tokens, probe};
use crate::text::quoted_name;

/// The rows that a search does not see.
pub struct Hidden {
    condition: Expr,
    /// The searched pool's rows over the hidden pool's.
    scale: Exact,
}

/// Restricts the statement to the rows that are not hidden, and binds it so.
pub async fn bind_searched(statement: &mut Constrained, engine: &Engine<'_>) -> Result<(Bound, Option<Hidden>)> {
    let condition = match &statement.options.holdout {
        None => return Ok((bind(statement, engine.planner).await?, None)),
        Some(Holdout::Where(condition)) => (**condition).clone(),
        Some(Holdout::Share(share)) => by_content(*share, statement, engine).await?,
    };
    let condition = Expr::Nested(Box::new(condition));
    statement.restrict(condition.clone());
    let hidden = bind(statement, engine.planner).await?;
    statement.restrict(Expr::IsNotTrue(Box::new(condition.clone())));
    let searched = bind(statement, engine.planner).await?;

    let count = |part: &Bound| count_rows(engine, part.pool().clone());
    let Some((hidden_rows, searched_rows)) =
        in_time(async { Ok((count(&hidden).await?, count(&searched).await?)) }.await)?
    else {
        engine
            .activity
            .note("the timeout came before the hidden rows were counted, so they have no figures".to_owned());
        return Ok((searched, None));
    };
    if hidden_rows == 0 || searched_rows == 0 {
        let message = format!(
            "holdout hides {} of the rows that the query could select",
            if hidden_rows == 0 { "none" } else { "all" }
        );
        return Err(Error::new(message).at(engine.planner.tokens.find("holdout").unwrap_or(statement.span.clone())));
    }
    Ok((searched, Some(Hidden { condition, scale: Exact::new(searched_rows.into(), hidden_rows.into()) })))
}

/// A condition that is true of about this share of the rows of `FROM`: those whose text has a low hash. A column that a
/// repair could change is left out, as each candidate would then have a split of its own.
async fn by_content(share: f64, statement: &Constrained, engine: &Engine<'_>) -> Result<Expr> {
    let may_move =
        |site: &usize| !statement.options.free.is_none() || statement.sites.all[*site].predicate.gap.is_some();
    let sites: SiteSet = (0..statement.sites.all.len()).filter(may_move).collect();
    let probe =
        probe::over_the_same_rows(&statement.marked(sites.clone(), &[]), vec![Expr::value(Value::Null)], Vec::new());
    let probe: LogicalPlan = engine.planner.query(probe).await?;
    let movable = Movable::new(statement, sites).with_look_ups();
    let is_steady = |rows: &LogicalPlan, (table, field): (Option<&TableReference>, &FieldRef)| {
        let is_readable = Domain::of(field.data_type()).is_some() && !field.metadata().contains_key(UNDECIDED);
        is_readable && !movable.moves(&Column::from((table, field)).into(), rows)
    };
    let inputs = probe.inputs();
    let columns: Vec<_> =
        inputs.iter().flat_map(|rows| rows.schema().iter().filter(|&column| is_steady(rows, column))).collect();
    if columns.is_empty() {
        return Err(Error::new("holdout has no column to choose its share by, as a repair may change them all")
            .at(statement.from.clone())
            .with_help("add one that says which row it is, such as an id"));
    }
    let texts = columns.into_iter().map(|(table, field)| {
        let table = table.map_or(String::new(), |table| quoted_name(table.table()) + ".");
        format!(", coalesce(CAST({table}{} AS VARCHAR), '')", quoted_name(field.name()))
    });
    let limit = (share * 2_f64.powi(32)) as u32;
    let text = format!("md5(concat_ws('|'{})) < '{limit:08x}'", texts.collect::<String>());
    let tokens = Tokens::new(&text, None)?;
    tokens.expression(tokens.all())
}

/// Gives the original and each repair its figures on the hidden rows. It leaves the statement with other options.
pub async fn reveal(
    answer: &mut Answer,
    statement: &mut Constrained,
    hidden: Hidden,
    engine: &Engine<'_>,
    clock: &Clock,
) -> Result<()> {
    // Its notes would repeat the statement's own.
    let unseen = Activity::default();
    let quiet = Engine { activity: &unseen, ..*engine };
    statement.options.algorithm = Method::Rerun;
    statement.options.confidence = None;
    statement.options.judge = answer.question.judged;
    statement.restrict(hidden.condition);
    let bound = bind(statement, engine.planner).await?;
    let Shape::Nested(binding) = &bound.shape else {
        return Err(Error::new("internal error: a query that is to be run was bound to an index"));
    };
    if binding.pool.slice.is_none() {
        // A `LIMIT` gives both parts one size already.
        statement.constraint.scale = Some(hidden.scale);
    }

    let repairs: Vec<&str> =
        answer.repairs.iter().chain(&answer.alternatives).map(|repair| &*repair.query.sql).collect();
    let results = nested::try_out(statement, binding, &bound, &repairs, &quiet, clock).await?;
    let tried = results.len() - 1;
    answer.alternatives.truncate(tried.saturating_sub(answer.repairs.len()));
    keep_repairs(answer, tried);
    let repairs = answer.repairs.iter_mut().chain(&mut answer.alternatives).map(|repair| &mut repair.query);
    for (query, result) in [&mut answer.original].into_iter().chain(repairs).zip(results) {
        query.holdout = Some(result);
    }
    Ok(())
}
