//! Hides some rows from a search, and then tries its answer on them.

use datafusion::arrow::datatypes::FieldRef;
use datafusion::common::{Column, TableReference};
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::sqlparser::ast::{Expr, Value};
use sqlmend_solver::Exact;

use super::clock::Clock;
use super::describe::Judgement;
use super::job::{Effort, Job};
use super::model::Tracer;
use super::outcome::keep_repairs;
use crate::answer::{self, Answer};
use crate::bind::{Binding, Movable, SiteSet, bind};
use crate::error::{Error, Result, in_time};
use crate::fetch::{Engine, count_rows};
use crate::sql::{Domain, UNDECIDED};
use crate::syntax::{Constrained, Holdout, OptionName, Tokens, probe};
use crate::text::quoted_name;

/// A statement on the rows that its search does not see.
pub struct Hidden {
    statement: Constrained,
    binding: Binding,
}

/// The statement on the rows that are searched, with its binding, and on the others if there is time to count those.
pub async fn split(
    statement: &Constrained,
    holdout: &Holdout,
    engine: &Engine<'_>,
) -> Result<(Constrained, Binding, Option<Hidden>)> {
    let condition = Expr::Nested(Box::new(match holdout {
        Holdout::Where(condition) => (**condition).clone(),
        Holdout::Share(share) => by_content(*share, statement, engine).await?,
    }));
    let mut hidden = statement.restricted(condition.clone());
    let searched = statement.restricted(Expr::IsNotTrue(Box::new(condition)));
    let of_hidden = bind(&hidden, engine.planner).await?;
    let of_searched = bind(&searched, engine.planner).await?;

    let count = |part: &Binding| count_rows(engine, part.pool.plan.clone());
    let counts = async { Ok((count(&of_hidden).await?, count(&of_searched).await?)) };
    let Some((hidden_rows, searched_rows)) = in_time(counts.await)? else {
        let note = "the timeout came before the hidden rows were counted, so they have no figures";
        engine.activity.note(note.to_owned());
        return Ok((searched, of_searched, None));
    };
    if hidden_rows == 0 || searched_rows == 0 {
        let message = format!(
            "holdout hides {} of the rows that the query could select",
            if hidden_rows == 0 { "none" } else { "all" }
        );
        return Err(
            Error::new(message).at(statement.options.place(OptionName::Holdout).unwrap_or(statement.span.clone()))
        );
    }
    // A `LIMIT` gives both parts one size already.
    if of_hidden.pool.slice.is_none() {
        hidden.constraint.scale = Some(Exact::new(searched_rows.into(), hidden_rows.into()));
    }
    Ok((searched, of_searched, Some(Hidden { statement: hidden, binding: of_hidden })))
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

impl Hidden {
    /// Gives the original, and as many repairs as there is time for, their figures on the hidden rows.
    pub async fn reveal(&self, answer: &mut Answer, engine: &Engine<'_>, clock: &Clock) -> Result<()> {
        let Self { statement, binding } = self;
        let job = Job { statement, binding, engine: *engine, effort: Effort::default(), clock };
        let tracer = Tracer::new(job, clock.end()).await?;
        let figures = |judgement: Judgement, is_tied: bool| answer::Holdout {
            rows: judgement.evaluation.rows,
            values: judgement.values(),
            holds: judgement.holds() && !is_tied,
            objective: judgement.objective(),
            readings: judgement.readings(),
        };
        answer.original.holdout = Some(figures(tracer.original.judgement(), false));
        let mut tried = 0;
        for repair in answer.repairs.iter_mut().chain(&mut answer.alternatives) {
            let Some(run) = in_time(tracer.run(&repair.query.sql, clock.end()).await)? else { break };
            repair.query.holdout = Some(figures(run.judgement(), run.is_tied));
            tried += 1;
        }
        answer.alternatives.truncate(usize::saturating_sub(tried, answer.repairs.len()));
        keep_repairs(answer, tried);
        Ok(())
    }
}
