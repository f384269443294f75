//! Binds a query that is more than a conjunction, or whose constraint is more than sums.

use datafusion::common::Result as PlanResult;
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::sqlparser::ast::{self, Query};

use super::constraint::{Total, plan_scalar};
use super::flow::{Extent, Movable, SiteSet, sites_in_plan};
use super::judged::JudgedRows;
use super::predicates::{
    BoundSites, Edit, EditKind, NameOptions, Nameable, Namespace, Repairable, Sorted, additions, droppable,
};
use crate::error::{Error, Result};
use crate::sql::Planner;
use crate::syntax::{Constrained, Distance, Feature, Judged, Purpose, probe};

/// A query of any shape, with its predicates and its judged rows.
pub struct NestedBinding {
    pub judged: Judged,
    pub predicates: Vec<Repairable>,
    /// The site of each predicate.
    pub sites: Vec<usize>,
    /// The predicates that the option `fixed` names.
    pub held: Vec<Repairable>,
    pub names: Vec<NameOptions>,
    pub edits: Vec<Edit>,
    /// With edits, the rows that pass the `WHERE` of the query's one `SELECT`. It still has its markers.
    selected: Option<LogicalPlan>,
    /// The judged rows of every candidate, as they are without the option `fixed`.
    pub pool: JudgedRows,
    /// The same at their [widest](Extent::Widest), which have every group.
    pub widest: LogicalPlan,
    /// The same, but only [loosened](Extent::Loosened), so that they keep their orders.
    pub loosened: LogicalPlan,
    /// The names of the result's columns.
    pub output: Vec<String>,
    /// Whether the judged rows feed groups.
    pub is_grouped: bool,
    /// The constraint's subqueries that count or sum some rows which move with a site, and that a lineage is to hold.
    pub traced_scalars: Vec<usize>,
    /// The sites that its other subqueries read.
    pub read_by_scalars: SiteSet,
    /// Whether those subqueries can differ between candidates.
    pub scalars_move: bool,
}

impl NestedBinding {
    /// `repairable` are the sites that may change, unless the option `fixed` names them.
    pub async fn new(
        statement: &Constrained,
        original: &LogicalPlan,
        bound: &BoundSites,
        repairable: &SiteSet,
        judged: Judged,
        planner: &Planner<'_>,
    ) -> Result<Self> {
        let is_grouped =
            judged == Judged::Rows && statement.is_grouped(&|name| planner.is_aggregate(name), planner.tokens)?;
        let marked = statement.marked(repairable.iter().copied(), &droppable(&bound.edits));
        let mut pool = JudgedRows::new(&marked, judged, statement, planner).await.map_err(|error| match error.is_not_in_rows() && judged == Judged::Result {
    true => error.with_help("this constraint is judged on the query's result, so it can only use the columns that the query returns"),
    false => error,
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
            .with_help(
                "group by something that no constant of the query decides, or leave that constant out of free",
            ));
        }
        let loosen = |extent| movable.loosen(pool.plan.clone(), extent).map_err(|error| planner.diagnose(&error));
        let [loosened, widest] = [loosen(Extent::Loosened)?, loosen(Extent::Widest)?];
        pool.plan = loosen(Extent::Pool)?;

        let all: Vec<Repairable> = repairable.iter().filter_map(|&site| bound.all[site].clone().ok()).collect();
        let selected = if statement.options.has_edits() { selected_rows(&marked, planner).await? } else { None };
        let mut edits = bound.edits.clone();
        if let Some(rows) = &selected {
            edits.extend(additions(statement, rows, &all, planner).await?);
        }
        let mut columns = bound.columns();
        columns.extend(edits.iter().flat_map(Nameable::mentions).cloned());
        let namespace = Namespace { columns: &columns, text: planner.tokens.text };
        let Sorted { free: predicates, fixed: held, names } = namespace.apply(&statement.options, all, &mut edits)?;
        let is_free = |site: &usize| {
            predicates.iter().any(|predicate| predicate.syntax.is(&statement.sites.all[*site].predicate))
        };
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
        Ok(Self {
            judged,
            output,
            traced_scalars,
            predicates,
            sites,
            held,
            names,
            edits,
            selected,
            pool,
            widest,
            loosened,
            is_grouped,
            read_by_scalars,
            scalars_move,
        })
    }

    /// What binding has found that some options cannot go with.
    pub fn features(&self) -> Vec<Feature> {
        let features = [
            self.pool.slice.is_some().then_some(Feature::Limit),
            (self.judged == Judged::Result).then_some(Feature::JudgedResult),
            self.scalars_move.then_some(Feature::MovingSubquery),
        ];
        features.into_iter().flatten().collect()
    }

    /// The rows of `FROM` that pass the fixed terms, with every edit at its loosest. Only a query with edits has it.
    pub fn relation(&self, statement: &Constrained) -> PlanResult<Option<LogicalPlan>> {
        self.selected.clone().map(|rows| self.movable(statement).loosen(rows, Extent::Loosened)).transpose()
    }

    pub fn movable(&self, statement: &Constrained) -> Movable {
        Movable::new(statement, self.sites.iter().copied().collect())
    }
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
        .at(planner.tokens.find("holdout"))
        .with_help("choose the rows by a column that no constant of the query decides, such as an id or a date"))
}
