//! The page that `EXPLAIN` prints for a constrained query.

use std::fmt::Write;

use datafusion::logical_expr::LogicalPlan;
use sqlmend_solver::{BoundCounts, Budget, Solution};

use super::phrases::alterations::summary;
use super::phrases::constraint::aim;
use super::prose::options::meaning;
use crate::answer::{AxisSummary, Question, Shape};
use crate::bind::{Held, Remedy};
use crate::syntax::{FixedBy, Judged};
use crate::text::{counted, grouped, magnitude, number, one_line};

/// Remarks line up after terms of up to this width, so that one long term does not push them all away.
const WIDEST_TERM: usize = 56;

/// The page, as it is being written.
pub struct Explanation {
    pub text: String,
    has_confidence: bool,
}

impl Explanation {
    /// Begins with what may change. `candidates` is their number over all the `axes`.
    pub(crate) fn new(question: &Question, axes: &[AxisSummary], candidates: f64, plan: &LogicalPlan) -> Self {
        let mut page = Self { text: String::new(), has_confidence: question.options.confidence.is_some() };
        page.section("Repairable", &axes.iter().map(repairable).collect::<Vec<_>>());
        let fixed: Vec<_> =
            question.fixed_terms().map(|(term, by)| (one_line(term), why_fixed(by).to_owned())).collect();
        if !fixed.is_empty() {
            page.section("Fixed terms", &fixed);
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
        let _ = writeln!(page.text, "Candidates in all: {}\nJudged on: {judged}", magnitude(candidates));
        if let Some(objective) = question.objective() {
            let _ = writeln!(page.text, "Objective: {} {}", objective.text, aim(objective));
        }
        let row = |name| (one_line(&question.options.written(name)), one_line(&meaning(&question.options, name)));
        let options: Vec<_> = question.options.set().map(row).collect();
        if !options.is_empty() {
            page.section("Options", &options);
        }
        let rows = if matches!(question.shape, Shape::Nested { .. }) { "the pool" } else { "the relation" };
        let _ = writeln!(page.text, "Plan for {rows}:");
        plan.display_indent().to_string().lines().for_each(|line| _ = writeln!(page.text, "  {line}"));
        page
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
        Remedy::Unfix => why_fixed(FixedBy::Option).to_owned(),
        Remedy::Vary => "a $name in its place, with vary, lets it change".to_owned(),
    };
    (held.text.clone(), remedy)
}

fn why_fixed(fixed_by: FixedBy) -> &'static str {
    match fixed_by {
        FixedBy::Subquery => "it has a subquery",
        FixedBy::NoColumn => "it has no column",
        FixedBy::TwoColumns => "it compares columns",
        FixedBy::Or => "it is an OR",
        FixedBy::NotBetween => "NOT BETWEEN is an OR",
        FixedBy::NoComparison => "it is no comparison with a constant",
        FixedBy::OtherType => "its type is no number, date, timestamp, text or boolean",
        FixedBy::BooleanList => "it is a list of booleans",
        FixedBy::Unordered => "it compares text or booleans by order",
        FixedBy::NullOrInfinite => "a constant is NULL or not finite",
        FixedBy::Option => "the option fixed names it",
    }
}

/// An axis, with a remark on its candidates.
fn repairable(axis: &AxisSummary) -> (String, String) {
    let remarks = [
        Some(format!("{} candidate{}", magnitude(axis.candidates), if axis.candidates == 1.0 { "" } else { "s" })),
        axis.weight.as_ref().map(|weight| format!("weight {}", number::literal(weight))),
        axis.step.as_ref().map(|step| format!("step {}", number::literal(step))),
        axis.is_rerun.then(|| "the slow way: the query is run again for each".to_owned()),
    ];
    let name = axis.comparison.as_ref().map_or_else(|| axis.name.clone(), summary);
    (name, remarks.into_iter().flatten().collect::<Vec<_>>().join(", "))
}
