//! The page that `EXPLAIN` prints for a constrained query.

use std::fmt::Write;

use datafusion::logical_expr::LogicalPlan;
use sqlmend_solver::{Axis, BoundCounts, Budget, Solution};

use super::candidates::Describer;
use crate::answer::Question;
use crate::bind::{Held, Remedy};
use crate::fetch::spell;
use crate::report::options::meaning;
use crate::syntax::Judged;
use crate::text::{counted, grouped, magnitude, number, one_line};

/// Remarks line up after terms of up to this width, so that one long term does not push them all away.
const WIDEST_TERM: usize = 56;

/// The page, as it is being written.
pub struct Page {
    pub text: String,
    has_confidence: bool,
}

impl Page {
    /// `fixed` are the fixed terms of a conjunction, each with the reason.
    pub fn new(describer: &Describer, fixed: &[(String, String)], question: &Question, rerun: &[String]) -> Self {
        let mut page = Self { text: String::new(), has_confidence: question.options.confidence.is_some() };
        page.section("Repairable", &repairable(describer, rerun));
        if !fixed.is_empty() {
            page.section("Fixed terms", fixed);
        }
        page.section("Constants held fixed", &question.held.iter().map(held).collect::<Vec<_>>());
        let judged = match question.limit {
            _ if question.judged == Judged::Result => "the rows that the query returns".to_owned(),
            Some(count) => format!("the first {} in order", counted(count, "row")),
            None if question.is_grouped => {
                "the rows that feed the groups; judge = 'result' judges the groups".to_owned()
            }
            None => "the rows that pass WHERE".to_owned(),
        };
        let _ = writeln!(
            page.text,
            "Candidates in all: {}\nJudged on: {judged}",
            magnitude(describer.choices.space.size())
        );
        if let Some(aim) = &question.aim {
            let _ = writeln!(page.text, "Objective: {} {}", aim.subject, aim.phrase.requirement);
        }
        let row = |name| (one_line(&question.options.written(name)), one_line(&meaning(&question.options, name)));
        let options: Vec<_> = question.options.set().map(row).collect();
        if !options.is_empty() {
            page.section("Options", &options);
        }
        page
    }

    pub fn plan(&mut self, of_what: &str, plan: &LogicalPlan) {
        let _ = writeln!(self.text, "Plan for {of_what}:");
        plan.display_indent().to_string().lines().for_each(|line| _ = writeln!(self.text, "  {line}"));
    }

    /// How the search ended, if one was needed, and what each bound achieved.
    pub fn search(&mut self, solution: Option<&Solution>, budget: &Budget) {
        if self.has_confidence {
            self.text.push_str("The search below is of all the rows, as it is without confidence.\n");
        }
        let Some(solution) = solution else {
            return self.text.push_str("Search: none, as the query meets its constraint\n");
        };
        let _ = writeln!(
            self.text,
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
            self.section("Bounds", &rows);
        }
    }

    /// `rows` are terms, each with a remark.
    fn section(&mut self, title: &str, rows: &[(String, String)]) {
        let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0).min(WIDEST_TERM);
        let _ = writeln!(self.text, "{title}:{}", if rows.is_empty() { " nothing" } else { "" });
        rows.iter().for_each(|(name, remark)| _ = writeln!(self.text, "  {name:width$}  {remark}"));
    }
}

fn held(held: &Held) -> (String, String) {
    let remedy = match &held.remedy {
        Remedy::Free(entry) => format!("free = [{entry}] lets it change"),
        Remedy::FreeOnResult(entry) => format!("free = [{entry}] lets it change, and has the result judged"),
        Remedy::Unfix => "the option fixed names it".to_owned(),
        Remedy::Vary => "a $name in its place, with vary, lets it change".to_owned(),
    };
    (held.text.clone(), remedy)
}

/// Each repairable predicate and `$name`, with a remark on its candidates.
fn repairable(describer: &Describer, rerun: &[String]) -> Vec<(String, String)> {
    let space = &describer.choices.space;
    let original = space.original();
    let mut rows = Vec::new();
    for (position, axis) in space.axes.iter().enumerate() {
        let mut name = describer.axis_name(position);
        let mut remark = format!("{} candidate{}", magnitude(axis.size()), if axis.size() == 1.0 { "" } else { "s" });
        let is_rerun = rerun.contains(&name);
        if let Some(predicate) = describer.predicates.get(position) {
            if matches!(axis, Axis::Scalar(_)) && predicate.syntax.gap.is_none() {
                name =
                    spell(describer.choices, position, &original.moves[position], describer.text).alteration.summary();
            }
            if predicate.weight != number::whole(1) {
                remark += &format!(", weight {}", number::literal(&predicate.weight));
            }
            predicate.step.iter().for_each(|step| remark += &format!(", step {}", number::literal(step)));
        }
        rows.push((name, remark + if is_rerun { ", the slow way: the query is run again for each" } else { "" }));
    }
    rows
}
