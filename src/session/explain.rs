//! `EXPLAIN` for a constrained query.

use std::fmt::Write;

use crate::error::Result;
use crate::plan::{Binding, Formula};
use crate::relation::{Choices, Engine};
use crate::syntax::Constrained;
use crate::text::{counted, magnitude, one_line};

/// The candidates depend on the data, so this reads the relation. A search can then use its index.
pub async fn explain(statement: &Constrained, engine: &Engine<'_>) -> Result<String> {
    let (text, binding) = (engine.planner.tokens.text, Binding::new(statement, engine.planner).await?);
    let facts = engine.facts(statement, &binding).await?;
    let calls = Formula::new(&statement.constraint, &binding, &facts, None)?.calls;
    let (relation, _) = engine.relation(statement, &binding, &calls).await?;
    let choices = Choices::new(&binding.predicates, &relation, &statement.options, engine.activity)?;

    let original = choices.space.original();
    let repairable =
        binding.predicates.iter().zip(&choices.space.axes).enumerate().map(|(position, (predicate, axis))| {
            let name = match axis {
                sqlmend_solver::Axis::Scalar(_) => choices.spell(position, &original.moves[position], text).summary,
                sqlmend_solver::Axis::List(_) => one_line(&text[statement.terms[predicate.term].span.clone()]),
            };
            let weight = match crate::number::literal(&predicate.weight) {
                one if one == "1" => String::new(),
                weight => format!(", weight {weight}"),
            };
            let step = predicate
                .step
                .as_ref()
                .map_or(String::new(), |step| format!(", step {}", crate::number::literal(step)));
            (
                name,
                format!(
                    "{} candidate{}{weight}{step}",
                    magnitude(axis.size()),
                    if axis.size() == 1.0 { "" } else { "s" }
                ),
            )
        });
    let fixed = binding.fixed.iter().map(|term| (one_line(&text[term.span.clone()]), term.reason.to_owned()));

    let mut page = String::new();
    for (title, rows) in [("Repairable", repairable.collect::<Vec<_>>()), ("Fixed", fixed.collect())] {
        let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0).min(56);
        let _ = writeln!(page, "{title}:{}", if rows.is_empty() { " nothing" } else { "" });
        rows.iter().for_each(|(name, remark)| _ = writeln!(page, "  {name:width$}  {remark}"));
    }
    let judged = match &binding.first {
        Some((_, count)) => format!("the first {} in order", counted(*count, "row")),
        None if binding.is_grouped => "the rows that feed the groups".to_owned(),
        None => "the rows that pass WHERE".to_owned(),
    };
    let _ = writeln!(
        page,
        "Candidates in all: {}\nJudged on: {judged}\nPlan for the relation:",
        magnitude(choices.space.size())
    );
    let plan = engine.plan_for(&binding, &calls)?.display_indent().to_string();
    plan.lines().for_each(|line| _ = writeln!(page, "  {line}"));
    Ok(page)
}
