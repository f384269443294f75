//! Decides whether a query is a conjunction, and which of its rows are judged.

use super::binding::Binding;
use super::conjunction::bind_conjunction;
use super::nested::bind_nested;
use super::predicates::BoundSites;
use crate::error::Result;
use crate::sql::Planner;
use crate::syntax::{Constrained, Judged, Method};

pub async fn bind(statement: &Constrained, planner: &Planner<'_>) -> Result<Binding> {
    bind_as(statement, planner, false).await
}

/// Binds even a conjunction as a query of any shape.
pub async fn bind_to_trace(statement: &Constrained, planner: &Planner<'_>) -> Result<Binding> {
    bind_as(statement, planner, true).await
}

async fn bind_as(statement: &Constrained, planner: &Planner<'_>, nests: bool) -> Result<Binding> {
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
    let sites = match must_nest || !options.free.is_none() {
        true => BoundSites::new(statement, planner).await?,
        // Only to tell what `free` could reach, which is no reason to fail.
        false if all.iter().any(|site| !site.is_outer_term) => {
            BoundSites::new(statement, planner).await.unwrap_or_default()
        }
        false => BoundSites::default(),
    };
    let repairable = sites.repairable(statement, planner.tokens.text)?;
    let first_choice = if must_judge_result || repairable.iter().any(|&site| all[site].is_in_outer_having) {
        Ok(bind_nested(statement, &original, sites, &repairable, Judged::Result, planner).await?)
    } else if must_nest || repairable.iter().any(|&site| !all[site].is_outer_term) {
        bind_nested(statement, &original, sites, &repairable, Judged::Rows, planner).await
    } else {
        bind_conjunction(statement, &original, &sites, planner).await
    };
    let binding = match first_choice {
        // The result may have what the rows lack, such as a column of the select list.
        Err(lack) if lack.is_not_in_rows() => {
            let sites = BoundSites::new(statement, planner).await?;
            let repairable = sites.repairable(statement, planner.tokens.text)?;
            let on_result = bind_nested(statement, &original, sites, &repairable, Judged::Result, planner).await;
            on_result.map_err(|error| if error.is_not_in_rows() { lack } else { error })?
        }
        other => other?,
    };
    statement.check_options(&binding.features())?;
    Ok(binding)
}
