//! Gives every site its types, and says which of them the options let a repair change.

use datafusion::common::Column;
use datafusion::sql::sqlparser::ast::Query;

use super::edits::{Edit, droppable, loosening_edits};
use super::entries::{Nameable, Namespace, columns_of};
use super::gaps::{as_gap, check_gaps, check_widened, no_gap};
use super::predicate::Repairable;
use crate::bind::flow::{Effect, Movable, Occurrence, SiteSet, occurrences, out_of_reach};
use crate::error::Result;
use crate::sql::Planner;
use crate::syntax::{Chosen, Constrained, Direction, Site, probe};

/// A query's sites, as a plan with a marker at each has bound them.
#[derive(Default)]
pub struct BoundSites {
    /// For each site, its predicate if it can be one. Empty if no site needed binding.
    pub all: Vec<Option<Repairable>>,
    pub occurrences: Vec<Occurrence>,
    /// Those that admit more rows. The occurrences have them at their loosest.
    pub edits: Vec<Edit>,
}

impl BoundSites {
    pub async fn new(statement: &Constrained, planner: &Planner<'_>) -> Result<Self> {
        let sites = &statement.sites.all;
        check_gaps(statement, planner).await?;
        let edits = loosening_edits(statement, planner).await?;
        let occurrences =
            occurrences_in(statement.marked(0..sites.len(), &droppable(&edits)), statement, planner).await?;
        let unlisted = out_of_reach(&occurrences, &Movable::new(statement, (0..sites.len()).collect()));
        let bind = |(number, site): (usize, &Site)| {
            let tests: Vec<&Occurrence> = occurrences.iter().filter(|test| test.site == number).collect();
            // It has no effect on the query, or the rows that it tests cannot be listed by themselves.
            let Some(first) = tests.first().filter(|_| !unlisted.contains(&number)) else { return Ok(None) };
            let explain = |error| {
                if site.predicate.gap.is_some() { no_gap() } else { planner.diagnose(&error) }
                    .at(site.predicate.term.clone())
            };
            let schema = first.schema().map_err(explain)?;
            let bound = Repairable::new(&site.predicate, &first.subject, &first.comparison, &schema, planner)
                .map_err(explain)?;
            let direction = own_direction(statement.options.direction, &tests, site);
            let mentions = columns_of(&site.mentions, &first.subject);
            match bound.ok().map(|predicate| Repairable { mentions, direction, ..predicate }) {
                Some(predicate) if site.predicate.gap.is_some() => as_gap(predicate, &schema),
                bound => Ok(bound),
            }
        };
        let all: Vec<_> = sites.iter().enumerate().map(bind).collect::<Result<_>>()?;
        check_widened(statement, all.iter().flatten())?;
        Ok(Self { all, occurrences, edits })
    }

    /// The columns by which an option can name a site.
    pub fn columns(&self) -> Vec<Column> {
        self.all.iter().flatten().flat_map(Nameable::mentions).cloned().collect()
    }

    /// The sites that can be predicates, and that are outer terms or named by `free` or `widen`.
    pub fn repairable(&self, statement: &Constrained, text: &str) -> Result<SiteSet> {
        let (sites, predicates): (Vec<usize>, Vec<Repairable>) =
            self.all.iter().enumerate().filter_map(|(site, bound)| Some((site, bound.clone()?))).unzip();
        let Chosen::Named(entries) = &statement.options.free else { return Ok(sites.into_iter().collect()) };
        let needs_no_freeing = |site: &Site| site.is_outer_term || site.predicate.gap.is_some();
        let mut chosen: SiteSet =
            sites.iter().copied().filter(|&site| needs_no_freeing(&statement.sites.all[site])).collect();
        let namespace = Namespace { columns: &self.columns(), text };
        for entry in entries {
            let found = namespace.find(entry, &predicates).positions;
            if found.is_empty() {
                let error = namespace.not_found(entry, "free", "repairable comparison", &predicates);
                return Err(error.with_help("any other constant can move as a $name, with the option vary"));
            }
            chosen.extend(found.into_iter().map(|position| sites[position]));
        }
        Ok(chosen)
    }
}

/// The tests of a marked query's sites. They are in its plan, or else in a CTE that only the constraint reads.
pub async fn occurrences_in(query: Query, statement: &Constrained, planner: &Planner<'_>) -> Result<Vec<Occurrence>> {
    let ctes: Vec<Query> = statement.ctes_in_constraint().into_iter().map(|cte| probe::of_cte(&query, cte)).collect();
    let mut found = occurrences(&planner.query(query).await?);
    for cte in ctes {
        let known: SiteSet = found.iter().map(|test| test.site).collect();
        for mut test in occurrences(&planner.query(cte).await?).into_iter().filter(|test| !known.contains(&test.site)) {
            test.effect = Effect::Mixed;
            found.push(test);
        }
    }
    Ok(found)
}

/// The option is meant of the result or, where a predicate has no one effect on that, of the predicate itself.
fn own_direction(asked: Direction, tests: &[&Occurrence], site: &Site) -> Direction {
    let all_are = |effect| tests.iter().all(|test| test.effect == effect);
    let is_reversed = all_are(Effect::Shrinks) || (!all_are(Effect::Grows) && site.is_negated_end);
    match (asked, is_reversed) {
        (Direction::Relax, true) => Direction::Tighten,
        (Direction::Tighten, true) => Direction::Relax,
        _ => asked,
    }
}
