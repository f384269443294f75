//! Binds a query that is more than a conjunction, or whose constraint is more than sums.

use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::sqlparser::ast::{self, Query};

use super::binding::{Binding, Nesting, Shape};
use super::constraint::{Total, plan_scalar};
use super::flow::{Extent, Movable, SiteSet, sites_in_plan};
use super::judged::JudgedRows;
use super::predicates::{BoundSites, EditKind, Nameable, Namespace, Repairable, Sorted, additions, droppable, held};
use crate::error::{Error, Result};
use crate::sql::{Planner, may_fail};
use crate::syntax::{Constrained, Distance, Judged, OptionName, Purpose, probe};

/// `repairable` are the sites that may change, unless the option `fixed` names them.
pub async fn bind_nested(
    statement: &Constrained,
    original: &LogicalPlan,
    bound: BoundSites,
    repairable: &SiteSet,
    judged: Judged,
    planner: &Planner<'_>,
) -> Result<Binding> {
    let is_grouped =
        judged == Judged::Rows && statement.is_grouped(&|name| planner.is_aggregate(name), planner.tokens)?;
    let marked = statement.marked(repairable.iter().copied(), &droppable(&bound.edits));
    let mut pool = JudgedRows::new(&marked, judged, statement, planner).await.map_err(|error| {
        let help =
            "this constraint is judged on the query's result, so it can only use the columns that the query returns";
        if error.is_not_in_rows() && judged == Judged::Result { error.with_help(help) } else { error }
    })?;
    let movable = Movable::new(statement, repairable.clone());
    let keys = statement
        .constraint
        .groupings
        .iter()
        .filter(|grouping| grouping.purpose == Purpose::Fractions)
        .flat_map(|grouping| &grouping.keys);
    if let Some(&key) = keys.into_iter().find(|&&key| movable.moves(&pool.rows.all[key].expr, &pool.plan)) {
        let key = &statement.constraint.rows[key];
        return Err(Error::new(format!(
            "a repair may change `{}`, so its groups have no pool to be fractions of",
            key.text
        ))
        .at(key.span.clone())
        .with_help("group by something that no constant of the query decides, or leave that constant out of free"));
    }
    let loosen = |extent| movable.loosen(pool.plan.clone(), extent).map_err(|error| planner.diagnose(&error));
    let [loosened, widest] = [loosen(Extent::Loosened)?, loosen(Extent::Widest)?];
    pool.plan = loosen(Extent::Pool)?;

    let all: Vec<Repairable> = repairable.iter().filter_map(|&site| bound.all[site].clone()).collect();
    let selected = if statement.options.has_edits() { selected_rows(&marked, planner).await? } else { None };
    let mut edits = bound.edits.clone();
    if let Some(rows) = &selected {
        edits.extend(additions(statement, rows, &all, planner).await?);
    }
    let mut columns = bound.columns();
    columns.extend(edits.iter().flat_map(Nameable::mentions).cloned());
    let namespace = Namespace { columns: &columns, text: planner.tokens.text };
    let Sorted { free: predicates, fixed, names } = namespace.apply(&statement.options, all, &mut edits)?;
    let is_free =
        |site: &usize| predicates.iter().any(|predicate| predicate.syntax.is(&statement.sites.all[*site].predicate));
    let sites: Vec<usize> = repairable.iter().copied().filter(is_free).collect();
    check_holdout(statement, &marked, sites.iter().copied().collect(), planner).await?;

    let mut read_by_scalars = SiteSet::new();
    let has_ctes = statement.query.with.is_some();
    let mut traced_scalars = Vec::new();
    // Their rows stand among the judged ones, where they would take places and count as gained.
    let may_trace = pool.slice.is_none() && statement.options.distance != Distance::Jaccard;
    for (position, fragment) in statement.constraint.scalars.iter().enumerate().filter(|_| has_ctes) {
        let plan = plan_scalar(&marked, fragment, planner).await?;
        match sites_in_plan(&plan) {
            sites if may_trace && !sites.is_empty() && Total::of_scalar(&plan, planner).is_some() => {
                traced_scalars.push(position)
            }
            sites => read_by_scalars.extend(sites),
        }
    }
    let may_edit_ctes = !names.is_empty() || edits.iter().any(|edit| matches!(edit.kind, EditKind::Outer(_)));
    let scalars_move = !read_by_scalars.is_empty() || !traced_scalars.is_empty() || (has_ctes && may_edit_ctes);
    let output = original.schema().fields().iter().map(|field| field.name().clone()).collect();
    let held = held(statement, &bound, &predicates, &fixed, judged, planner.tokens.text);
    let nesting = Nesting {
        bound_sites: bound,
        sites,
        names,
        edits,
        selected,
        widest,
        output,
        traced_scalars,
        read_by_scalars,
        scalars_move,
    };
    let (may_fail, shape) = (may_fail(original), Shape::Nested(Box::new(nesting)));
    Ok(Binding { judged, is_grouped, predicates, fixed, held, pool, loosened, may_fail, shape })
}

/// The rows that pass the `WHERE` of a query, if it is one `SELECT`.
async fn selected_rows(query: &Query, planner: &Planner<'_>) -> Result<Option<LogicalPlan>> {
    let Some(select) = query.body.as_select() else { return Ok(None) };
    let nothing = vec![ast::Expr::value(ast::Value::Null)];
    let probe =
        planner.query(probe::over_the_same_rows(query, nothing, select.selection.iter().cloned().collect())).await?;
    Ok(probe.inputs().first().map(|&rows| rows.clone()))
}

/// Refuses to hide rows by a column that moves with these sites, as each candidate would have a split of its own.
async fn check_holdout(statement: &Constrained, marked: &Query, sites: SiteSet, planner: &Planner<'_>) -> Result<()> {
    let Some(restriction) = statement.restriction() else { return Ok(()) };
    let probe = planner.query(probe::over_the_same_rows(marked, vec![restriction.clone()], Vec::new())).await?;
    let movable = Movable::new(statement, sites).with_look_ups();
    let LogicalPlan::Projection(probe) = probe else { return Ok(()) };
    if !probe.expr.iter().any(|condition| movable.moves(condition, &probe.input)) {
        return Ok(());
    }
    Err(Error::new("a repair may change what holdout reads, so rows would move between its parts")
        .at(statement.options.place(OptionName::Holdout))
        .with_help("choose the rows by a column that no constant of the query decides, such as an id or a date"))
}
