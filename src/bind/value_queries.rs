//! The queries for the values of each predicate's subject, from which its candidates come.

use datafusion::common::Result as PlanResult;
use datafusion::logical_expr::{Expr, LogicalPlan};
use datafusion::sql::sqlparser::ast::Query;

use super::binding::{Binding, Nesting};
use super::flow::{Cover, Coverer, Extent, Movable, Occurrence, SiteSet, sites_in_plan, unmarked};
use super::predicates::occurrences_in;
use crate::error::Result;
use crate::sql::columns::select;
use crate::sql::{Planner, is_correlated};
use crate::syntax::Constrained;

/// Rows that give some predicates their candidates.
pub struct ValueQuery {
    /// It has one column for each of `predicates`.
    pub plan: LogicalPlan,
    pub predicates: Vec<usize>,
}

/// Makes those of one statement.
pub struct ValueQueries<'a> {
    statement: &'a Constrained,
    binding: &'a Binding,
    nesting: &'a Nesting,
    movable: Movable,
}

impl<'a> ValueQueries<'a> {
    pub fn new(statement: &'a Constrained, binding: &'a Binding, nesting: &'a Nesting) -> Self {
        Self { statement, binding, nesting, movable: nesting.movable(statement) }
    }

    /// A predicate's candidates are the values of its subject on the rows that reach it, in the
    /// original query and in the loosened one.
    pub fn usual(&self) -> PlanResult<Vec<ValueQuery>> {
        // The predicates of one clause share their rows.
        let mut clauses: Vec<(LogicalPlan, Vec<(usize, Expr)>)> = Vec::new();
        for test in &self.nesting.bound_sites.occurrences {
            let Some(predicate) = self.nesting.sites.iter().position(|&site| site == test.site) else { continue };
            let (mut rows, subject) = test.reach(&self.movable)?;
            // A gap must occur in the relation, which later joins and terms narrow.
            if self.binding.predicates[predicate].syntax.gap.as_ref().is_some_and(|gap| gap.is_outer) {
                rows = self.nesting.relation(self.statement)?.unwrap_or(rows);
            }
            let subject = self.binding.predicates[predicate].as_compared(subject);
            match clauses.iter_mut().find(|(known, _)| *known == rows) {
                Some((_, subjects)) => subjects.push((predicate, subject)),
                None => clauses.push((rows, vec![(predicate, subject)])),
            }
        }
        let mut queries = Vec::new();
        for (rows, subjects) in clauses {
            let (predicates, subjects): (Vec<usize>, Vec<Expr>) = subjects.into_iter().unzip();
            let plan = values_of(rows, subjects)?;
            let mut plans = vec![self.as_written(plan.clone())?, self.movable.loosen(plan, Extent::Loosened)?];
            plans.dedup();
            queries.extend(plans.into_iter().map(|plan| ValueQuery { plan, predicates: predicates.clone() }));
        }
        Ok(queries)
    }

    /// What the usual queries lack of the values that a predicate's subject takes in any candidate. `None` if only
    /// the candidates themselves can tell.
    pub fn covers(&self, predicate: usize) -> Option<Vec<Cover>> {
        let repairable = &self.binding.predicates[predicate];
        // The option itself says which gaps are allowed.
        if repairable.syntax.gap.is_some() {
            return Some(Vec::new());
        }
        if self.statement.sites.has_unmarked_name() {
            return None;
        }
        let coverer = Coverer { movable: &self.movable, domain: &repairable.domain };
        let mut covers = Vec::new();
        for test in self.tests_of(predicate, &self.nesting.bound_sites.occurrences) {
            let (rows, subject) = test.reach_within(&self.movable).ok()?;
            let is_listed =
                !self.movable.is_in_plan(&rows) && !is_correlated(&rows) && !self.movable.moves(&subject, &rows);
            if !is_listed {
                covers.extend(coverer.cover(&subject, rows)?);
            }
        }
        Some(covers)
    }

    /// The sites on which the values of a predicate's subject depend.
    pub fn sites_upstream(&self, predicate: usize) -> PlanResult<SiteSet> {
        let mut sites = SiteSet::new();
        for test in self.tests_of(predicate, &self.nesting.bound_sites.occurrences) {
            let (rows, subject) = test.reach_exactly(&self.movable)?;
            sites.extend(sites_in_plan(&values_of(rows, vec![subject])?));
        }
        sites.remove(&self.nesting.sites[predicate]);
        Ok(sites)
    }

    /// The queries for a predicate's values in one candidate's query, whose marked terms do not count as fixed.
    pub async fn in_candidate(&self, predicate: usize, query: Query, planner: &Planner<'_>) -> Result<Vec<ValueQuery>> {
        let values = |test: &Occurrence| {
            let (rows, subject) = test.reach_exactly(&self.movable)?;
            let plan = values_of(rows, vec![self.binding.predicates[predicate].as_compared(subject)])?;
            Ok(ValueQuery { plan: self.as_written(plan)?, predicates: vec![predicate] })
        };
        let tests = occurrences_in(query, self.statement, planner).await?;
        self.tests_of(predicate, &tests)
            .map(values)
            .collect::<PlanResult<_>>()
            .map_err(|error| planner.diagnose(&error))
    }

    fn tests_of<'t>(
        &self,
        predicate: usize,
        tests: &'t [Occurrence],
    ) -> impl Iterator<Item = &'t Occurrence> + use<'t> {
        let site = self.nesting.sites[predicate];
        tests.iter().filter(move |test| test.site == site)
    }

    /// With every constant as it is. It may have rows that the clause's own terms would have kept from the subject.
    fn as_written(&self, plan: LogicalPlan) -> PlanResult<LogicalPlan> {
        unmarked(self.movable.with_lenient_moves(plan)?)
    }
}

fn values_of(rows: LogicalPlan, subjects: Vec<Expr>) -> PlanResult<LogicalPlan> {
    select(rows, subjects.into_iter().enumerate().map(|(at, subject)| subject.alias(format!("#{at}"))).collect())
}
