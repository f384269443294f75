//! One repair: what to change, what comes of it, and last its SQL.

use maud::{Markup, html};

use super::{bars, changes, sentences};
use crate::answer::{Answer, Query, Repair};
use crate::report::entries::Entry;
use crate::report::look::inert_lines;
use crate::report::phrases::figures::figure;
use crate::report::prose::summary::steady;
use crate::report::prose::warnings::warning;
use crate::text::{inert, listed};

/// More groups than this are shown for the first repair only, and can be opened for the others.
const OPEN_GROUPS: usize = 6;
/// The near-copies whose numbers are listed.
const LISTED_COPIES: usize = 9;

pub fn entry(answer: &Answer, entry: &Entry, is_first: bool) -> Markup {
    let copies: Vec<String> = entry.copies.iter().map(|(number, _)| number.to_string()).collect();
    html! {
        section.card.first[is_first] {
            h3 {
                span {
                    "Repair " (entry.number)
                    @if let Some(number) = entry.rounds { span.aside { " is repair " (number) " with round numbers" } }
                    @if let Some(purpose) = steady(entry) { span.aside { " is " (purpose) } }
                }
                span.distance { "distance " (figure(entry.repair.distance)) }
            }
            (body(answer, entry.repair, is_first))
            @if !copies.is_empty() {
                details {
                    summary {
                        @if copies.len() > 1 { "Repairs " (listed(&copies, LISTED_COPIES)) " are near-copies of this one" }
                        @else { "Repair " (copies[0]) " is a near-copy of this one" }
                    }
                    @for (number, copy) in &entry.copies {
                        p.aside { "Repair " (number) ": " (changes::sentences(copy)) (sentences::effect(answer, copy)) }
                        (warnings(answer, copy))
                    }
                }
            }
            (sql(&entry.repair.query, None))
        }
    }
}

pub fn miss(answer: &Answer, miss: &Repair, explanation: &str) -> Markup {
    html! {
        section.card { h3 { "The nearest miss" } p { (explanation) } (body(answer, miss, true)) (sql(&miss.query, None)) }
    }
}

pub fn warnings(answer: &Answer, repair: &Repair) -> Markup {
    html! {
        @if !repair.warnings.is_empty() {
            div.warning {
                @for (at, one) in repair.warnings.iter().enumerate() {
                    p { @if at == 0 { strong { "Take care. " } "This repair " } @else { "It " } (inert(&warning(answer, one))) }
                }
            }
        }
    }
}

fn body(answer: &Answer, repair: &Repair, is_first: bool) -> Markup {
    let group_count: usize = answer.original.breakdowns.iter().map(|breakdown| breakdown.groups.len()).sum();
    let groups = bars::groups(answer, Some(&repair.query));
    html! {
        (changes::list(repair))
        p { (sentences::effect(answer, repair)) }
        (warnings(answer, repair))
        @if let Some(earlier) = repair.same_rows_as {
            p { "These are the very rows of repair " (earlier + 1) "." }
        } @else {
            (bars::comparisons(answer, Some(&repair.query)))
            @if is_first || group_count <= OPEN_GROUPS { (groups) } @else { details { summary { "The groups" } (groups) } }
        }
    }
}

/// With its new constants marked.
pub fn sql(query: &Query, constraint: Option<&str>) -> Markup {
    let ends = [0].into_iter().chain(query.marks.iter().map(|mark| mark.end));
    html! {
        details.sql {
            summary { "In SQL" }
            pre {
                @for (at, start) in ends.enumerate() {
                    @if let Some(new) = query.marks.get(at) {
                        (inert_lines(&query.sql[start..new.start])) mark { (inert_lines(&query.sql[new.clone()])) }
                    } @else {
                        (inert_lines(&query.sql[start..]))
                    }
                }
                @if let Some(constraint) = constraint { "\nCONSTRAINT " (inert_lines(constraint)) }
            }
        }
    }
}
