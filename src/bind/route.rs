//! Decides whether a query is a conjunction, and which of its rows are judged.

use datafusion::logical_expr::LogicalPlan;

use super::conjunction::Binding;
use super::nested::NestedBinding;
use super::predicates::{BoundSites, Held, held};
use crate::error::Result;
use crate::sql::{Planner, may_fail};
use crate::syntax::{Constrained, Feature, Judged, Method};

/// A bound query, by the search that it needs.
pub enum Shape {
    /// Every predicate is a term of one `WHERE`, and every aggregate is made of sums, minima and maxima.
    Conjunction(Box<Binding>),
    Nested(Box<NestedBinding>),
}

/// A constrained query with its names resolved.
pub struct Bound {
    pub shape: Shape,
    pub sites: BoundSites,
    /// The constants that no repair changes.
    pub held: Vec<Held>,
    /// Whether the query has an expression that may well fail on the rows of another candidate.
    pub may_fail: bool,
}

impl Bound {
    /// The rows that a candidate could have judged, were it not for the option `fixed`.
    pub fn pool(&self) -> &LogicalPlan {
        match &self.shape {
            Shape::Conjunction(binding) => &binding.pool,
            Shape::Nested(binding) => &binding.pool.plan,
        }
    }
}

pub async fn bind(statement: &Constrained, planner: &Planner<'_>) -> Result<Bound> {
    bind_as(statement, planner, false).await
}

/// Binds even a conjunction as a query of any shape.
pub async fn bind_nested(statement: &Constrained, planner: &Planner<'_>) -> Result<Bound> {
    bind_as(statement, planner, true).await
}

async fn bind_as(statement: &Constrained, planner: &Planner<'_>, nests: bool) -> Result<Bound> {
    let options = &statement.options;
    statement.check_rows(&|name| planner.is_aggregate(name))?;
    let original = planner.query(statement.query.clone()).await?;
    let must_judge_result = options.judge == Judged::Result || statement.plain_select().is_none();
    let must_nest = nests
        || must_judge_result
        || !options.vary.is_empty()
        || options.has_edits()
        || options.algorithm == Method::Rerun
        || statement.constraint.has_statistics;
    let all = &statement.sites.all;
    let mut sites = match must_nest || !options.free.is_none() {
        true => BoundSites::new(statement, planner).await?,
        // Only to tell what `free` could reach, which is no reason to fail.
        false if all.iter().any(|site| !site.is_outer_term) => {
            BoundSites::new(statement, planner).await.unwrap_or_default()
        }
        false => BoundSites::default(),
    };
    let mut repairable = sites.repairable(statement, planner.tokens.text)?;

    let nested = async |sites: &BoundSites, repairable: &_, judged| {
        NestedBinding::new(statement, &original, sites, repairable, judged, planner)
            .await
            .map(|binding| Shape::Nested(Box::new(binding)))
    };
    let shape = if must_judge_result || repairable.iter().any(|&site| all[site].is_in_outer_having) {
        nested(&sites, &repairable, Judged::Result).await?
    } else {
        let on_rows = match must_nest || repairable.iter().any(|&site| !all[site].is_outer_term) {
            true => nested(&sites, &repairable, Judged::Rows).await,
            false => {
                Binding::new(statement, &original, planner).await.map(|binding| Shape::Conjunction(Box::new(binding)))
            }
        };
        match on_rows {
            // The result may have what the rows lack, such as a column of the select list.
            Err(lack) if lack.is_not_in_rows() => {
                if sites.all.is_empty() {
                    sites = BoundSites::new(statement, planner).await?;
                    repairable = sites.repairable(statement, planner.tokens.text)?;
                }
                nested(&sites, &repairable, Judged::Result)
                    .await
                    .map_err(|error| if error.is_not_in_rows() { lack } else { error })?
            }
            other => other?,
        }
    };
    statement.check_options(&match &shape {
        Shape::Conjunction(binding) => binding.first.iter().map(|_| Feature::Limit).collect(),
        Shape::Nested(binding) => binding.features(),
    })?;
    let held = match &shape {
        Shape::Conjunction(binding) => {
            held(statement, &sites, &binding.predicates, &binding.held, Judged::Rows, planner.tokens.text)
        }
        Shape::Nested(binding) => {
            held(statement, &sites, &binding.predicates, &binding.held, binding.judged, planner.tokens.text)
        }
    };
    Ok(Bound { shape, sites, held, may_fail: may_fail(&original) })
}
