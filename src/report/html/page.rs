//! The page itself. `maud` escapes every text that goes into it.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::map::figure as map_figure;
use crate::answer::{Answer, Query, Repair, Status};
use crate::report::look::inert_lines;
use crate::report::wording::{self, figure, reading, requirement, tag};
use crate::text::{counted, grouped, inert};

/// The page asks the browser to load nothing and run nothing, whatever it holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/// One self-contained HTML page about some answers. It has maps if [`Config::maps`](crate::Config::maps) was set.
pub fn html_report<'a>(answers: impl IntoIterator<Item = &'a Answer>) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                link rel="icon" href="data:,";
                title { "Query repair report" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                @for answer in answers { article { (article(answer)) } }
                footer {
                    "Made by sqlmend. A rule that holds on today's rows may not hold on new ones, and meeting a measure is no proof of fairness."
                }
            }
        }
    };
    page.into_string()
}

fn article(answer: &Answer) -> Markup {
    let heading = match answer.status {
        Status::Satisfied => "The query meets its rule",
        Status::Violated => "The query breaks its rule",
        Status::Repaired => "How to make the query meet its rule",
        Status::Infeasible => "No change of constants meets the rule",
        Status::Stopped | Status::Interrupted => "An unfinished search for repairs",
    };
    let miss = answer.diagnosis.as_ref().and_then(|diagnosis| Some((diagnosis, diagnosis.miss.as_ref()?)));
    html! {
        h1 { (heading) }
        p.lead { (answer.summary()) }
        @for sentence in wording::scope(answer).into_iter().chain(wording::held(answer)) { p.aside { (inert(&sentence)) } }
        section {
            h2 { "The original query" }
            (sql(&answer.original))
            p { "Its rule: " code { (inert_lines(&answer.setting.constraint)) } }
            (comparisons(answer, None))
            @if answer.repairs.is_empty() && miss.is_none() { (groups(answer, None)) }
        }
        @if let Some(map) = &answer.map {
            section {
                h2 { "Where the rule holds" }
                (map_figure(map))
                @if !answer.setting.fixed.is_empty() {
                    p.aside { "Fixed in every cell: " code { (inert(&answer.setting.fixed.join(" AND "))) } }
                }
            }
        }
        @if let Some(diagnosis) = &answer.diagnosis {
            section {
                h2 { "What stands in the way" }
                @for (title, terms) in [("Searched", &answer.setting.searched), ("Fixed terms", &answer.setting.fixed)] {
                    @if !terms.is_empty() {
                        p { (title) ": " @for (at, term) in terms.iter().enumerate() { @if at > 0 { ", " } code { (inert(term)) } } }
                    }
                }
                @if let Some(sentence) = wording::alone(answer, diagnosis) { p { (sentence) } }
            }
        }
        @if let Some((diagnosis, miss)) = miss {
            section.card { h2 { "The nearest miss" } p { (wording::miss(answer, diagnosis, miss)) } (repair(answer, &miss.query)) }
        }
        @for (at, one) in answer.repairs.iter().enumerate() {
            section.card { h2 { "Repair " (at + 1) } (repair(answer, one)) }
        }
        @if !answer.repairs.is_empty() { p.aside { "Distance adds up " (answer.setting.distance) ". Less is nearer." } }
    }
}

fn repair(answer: &Answer, repair: &Repair) -> Markup {
    html! {
        ul.changes { @for alteration in repair.alterations() { li { code { (inert(&alteration.summary())) } } } }
        p {
            "It selects " strong { (counted(repair.query.rows, "row")) } ": "
            (grouped(repair.rows_added)) " gained and " (grouped(repair.rows_removed)) " lost. Its distance is " (figure(repair.distance)) "."
            @if let Some(rows) = repair.query.returned { " After grouping it returns " (counted(rows, "row")) "." }
            @if let Some(earlier) = repair.same_rows_as { " These are the same rows as repair " (earlier + 1) "'s." }
        }
        @if repair.same_rows_as.is_none() { (comparisons(answer, Some(&repair.query))) (groups(answer, Some(&repair.query))) }
        (sql(&repair.query))
    }
}

fn sql(query: &Query) -> Markup {
    let ends = [0].into_iter().chain(query.marks.iter().map(|mark| mark.end));
    html! {
        pre {
            @for (at, start) in ends.enumerate() {
                @if let Some(new) = query.marks.get(at) {
                    (inert_lines(&query.sql[start..new.start])) mark { (inert_lines(&query.sql[new.clone()])) }
                } @else {
                    (inert_lines(&query.sql[start..]))
                }
            }
        }
    }
}

fn comparisons(answer: &Answer, after: Option<&Query>) -> Markup {
    let cell = |query: &Query, at: usize| {
        let (class, word) = if query.readings[at].holds { ("met", "✓ met") } else { ("unmet", "✗ not met") };
        html! { td.figure { (reading(answer, query, at)) " " span class=(class) { (word) } } }
    };
    html! {
        table.rules {
            thead { tr { th { "Measure" } th { "Must be" } @if after.is_some() { th { "Before" } th { "After" } } @else { th { "Is" } } } }
            tbody {
                @for (at, label) in answer.setting.labels.iter().enumerate() {
                    tr {
                        td { @if answer.setting.labels.len() > 1 { (tag(at)) " " } code { (inert(&label.subject)) } }
                        td { (inert(&requirement(answer, after.unwrap_or(&answer.original), at))) }
                        (cell(&answer.original, at))
                        @if let Some(query) = after { (cell(query, at)) }
                    }
                }
            }
        }
    }
}

fn groups(answer: &Answer, after: Option<&Query>) -> Markup {
    html! {
        @for (position, before) in answer.original.breakdowns.iter().enumerate() {
            table {
                caption { "The " (inert(&before.title)) ". " (inert(&wording::basis(answer, before))) }
                thead { tr { th { "Group" } @if after.is_some() { th { "Before" } th { "After" } } @else { th { "Rate" } } } }
                tbody {
                    @for (at, group) in before.groups.iter().enumerate() {
                        tr {
                            td { (inert(&group.name)) }
                            td.figure { (wording::group_rate(group)) }
                            @if let Some(query) = after { td.figure { (wording::group_rate(&query.breakdowns[position].groups[at])) } }
                        }
                    }
                }
            }
            @let changed = after.map(|query| ("this query".to_owned(), &query.breakdowns[position]));
            @let queries: Vec<_> = [("the original".to_owned(), before)].into_iter().chain(changed).collect();
            @for sentence in wording::left_out(&queries) { p.aside { (inert(&sentence)) } }
        }
    }
}
