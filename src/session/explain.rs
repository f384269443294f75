//! `EXPLAIN` for a constrained query.

use std::fmt::Write;

use sqlmend_solver::{Axis, BoundCounts};

use super::prepare::BoundQuery;
use super::search::Search;
use crate::error::Result;
use crate::number;
use crate::relation::{Choices, Engine, spell};
use crate::syntax::{Constrained, Explain};
use crate::text::{counted, grouped, magnitude, one_line};

/// Remarks line up after terms of up to this width, so that one long term does not push them all away.
const WIDEST_TERM: usize = 56;

/// The candidates depend on the data, so this reads the relation. A search can then use its index.
pub async fn explain(statement: &Constrained, engine: &Engine<'_>) -> Result<String> {
    let query = BoundQuery::new(statement, engine).await?;
    let fetched = query.fetch().await?;
    let choices = query.list_candidates(&fetched)?;
    let mut page = page(&query, &choices)?;
    if statement.explain == Some(Explain::Analyze) {
        write_search(&mut page, &Search::new(&query, &fetched, &choices)?, statement);
    }
    Ok(page)
}

/// Runs the search, and says how it ended and what each bound achieved.
fn write_search(page: &mut String, search: &Search, statement: &Constrained) {
    if !search.is_needed() {
        return page.push_str("Search: none, as the query meets its constraint\n");
    }
    let budget = search.budget(statement.options.timeout);
    let solution = search.run(&budget);
    let _ = writeln!(
        page,
        "Search: {}, {}\nRegions and candidates evaluated: {}\nCells and tree nodes read: {}",
        counted(solution.repairs.len(), "repair"),
        if solution.halted.is_some() { "cut short" } else { "proved" },
        grouped(budget.candidates_evaluated()),
        grouped(budget.clusters_accessed()),
    );
    let row = |bound: &BoundCounts| {
        let [tried, pruned, solved] = [bound.tried, bound.pruned, bound.solved].map(grouped);
        (bound.name.to_owned(), format!("tried on {tried}, pruned {pruned}, solved {solved}"))
    };
    let rows: Vec<_> = solution.bounds.iter().filter(|bound| bound.tried > 0).map(row).collect();
    if !rows.is_empty() {
        write_section(page, "Bounds", &rows);
    }
}

fn page(query: &BoundQuery, choices: &Choices) -> Result<String> {
    let fixed =
        query.binding.fixed.iter().map(|term| (one_line(&query.text()[term.span.clone()]), term.reason.to_owned()));
    let mut page = String::new();
    write_section(&mut page, "Repairable", &repairable(query, choices));
    write_section(&mut page, "Fixed", &fixed.collect::<Vec<_>>());
    let judged = match query.limit() {
        Some(count) => format!("the first {} in order", counted(count, "row")),
        None if query.binding.is_grouped => "the rows that feed the groups".to_owned(),
        None => "the rows that pass WHERE".to_owned(),
    };
    let _ = writeln!(
        page,
        "Candidates in all: {}\nJudged on: {judged}\nPlan for the relation:",
        magnitude(choices.space.size())
    );
    let plan = query.plan()?.display_indent().to_string();
    plan.lines().for_each(|line| _ = writeln!(page, "  {line}"));
    Ok(page)
}

/// Each repairable predicate, with a remark on its candidates.
fn repairable(query: &BoundQuery, choices: &Choices) -> Vec<(String, String)> {
    let original = choices.space.original();
    let mut rows = Vec::new();
    for (position, (predicate, axis)) in query.binding.predicates.iter().zip(&choices.space.axes).enumerate() {
        let name = match axis {
            Axis::Scalar(_) => spell(choices, position, &original.moves[position], query.text()).summary,
            Axis::List(_) => one_line(&query.text()[query.statement.terms[predicate.term].span.clone()]),
        };
        let weight = match number::literal(&predicate.weight) {
            one if one == "1" => String::new(),
            weight => format!(", weight {weight}"),
        };
        let step = predicate.step.as_ref().map_or(String::new(), |step| format!(", step {}", number::literal(step)));
        let plural = if axis.size() == 1.0 { "" } else { "s" };
        rows.push((name, format!("{} candidate{plural}{weight}{step}", magnitude(axis.size()))));
    }
    rows
}

/// `rows` are terms, each with a remark.
fn write_section(page: &mut String, title: &str, rows: &[(String, String)]) {
    let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0).min(WIDEST_TERM);
    let _ = writeln!(page, "{title}:{}", if rows.is_empty() { " nothing" } else { "" });
    rows.iter().for_each(|(name, remark)| _ = writeln!(page, "  {name:width$}  {remark}"));
}
