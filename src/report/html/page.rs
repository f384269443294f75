//! The page itself. `maud` escapes every text that goes into it.

use indexmap::IndexSet;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{bars, card, changes, frontier, map, sentences};
use crate::answer::{Answer, Status};
use crate::report::entries::{Entry, entries};
use crate::report::phrases::words;
use crate::report::prose::options::{distance, meaning};
use crate::report::prose::{advice, new_rows, summary};
use crate::syntax::{OptionName, Role};
use crate::text::inert;

/// The page asks the browser to load nothing and run nothing, whatever it holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

const STYLE: &str = include_str!("style.css");
const FOOTER: &str = "Made by sqlmend. A rule that holds on today's rows may not hold on new ones, and meeting a measure is no proof of fairness.";

/// One self-contained HTML page about some answers. It has maps if [`Config::maps`](crate::Config::maps) was set.
pub fn html_report<'a>(answers: impl IntoIterator<Item = &'a Answer>) -> String {
    let answers: Vec<&Answer> = answers.into_iter().collect();
    let title = if let [only] = answers[..] { heading(only) } else { "Query repair report".to_owned() };
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                link rel="icon" href="data:,";
                title { (title) }
                style { (PreEscaped(STYLE)) }
            }
            body {
                @if answers.len() > 1 { (contents(&answers)) }
                @for (number, answer) in (1..).zip(&answers) {
                    article id={ "query-" (number) } {
                        @if answers.len() > 1 { p.aside { "Query " (number) " of " (answers.len()) } }
                        (article(answer))
                    }
                }
                footer { (FOOTER) }
            }
        }
    };
    page.into_string()
}

/// The report on one answer, to stand in another page, such as a notebook's. Its style reaches nothing outside it.
#[cfg(feature = "cli")]
pub fn html_fragment(answer: &Answer) -> String {
    let nested = STYLE.replace("body {", "& {");
    let fragment = html! {
        // The other two classes keep a notebook from setting what stands between two `$` as a formula.
        div.sqlmend.tex2jax_ignore.mathjax_ignore {
            style { ".sqlmend {" (PreEscaped(nested)) "}" }
            article { (article(answer)) }
            footer { (FOOTER) }
        }
    };
    fragment.into_string()
}

fn heading(answer: &Answer) -> String {
    let title = answer.question.title.as_ref();
    inert(&title.map_or_else(|| sentences::heading(answer), |title| title.heading.clone())).into_owned()
}

fn contents(answers: &[&Answer]) -> Markup {
    html! {
        nav {
            h2 { "The queries in this report" }
            ol {
                @for (number, answer) in (1..).zip(answers) {
                    li { a href={ "#query-" (number) } { (heading(answer)) } " " span.status { (sentences::status(answer)) } }
                }
            }
        }
    }
}

fn article(answer: &Answer) -> Markup {
    let entries = entries(answer);
    html! {
        h1 { (heading(answer)) }
        @if let Some(title) = answer.question.title.as_ref().filter(|title| !title.rest.is_empty()) { p.intro { (inert(&title.rest)) } }
        (summary(answer, entries.first()))
        (original(answer, entries.is_empty()))
        (frontier::section(answer, &entries))
        (repairs(answer, &entries))
        (options(answer))
        (held(answer))
        @if let Some(grid) = &answer.map {
            section.map {
                h2 { "Where the rule holds" }
                (map::figure(grid, !answer.alternatives.is_empty()))
            }
        }
        (obstacles(answer))
        (technical_notes(answer, &entries))
    }
}

/// All that a hurried reader sees.
fn summary(answer: &Answer, first: Option<&Entry>) -> Markup {
    let is_rescued = answer.status == Status::Infeasible && first.is_some();
    html! {
        div.summary.satisfied[answer.status == Status::Satisfied] {
            p { (sentences::verdict(answer)) @if let Some(doubt) = new_rows::uncertified(answer) { " " (doubt) } }
            @if let Some(outcome) = summary::outcome(answer).filter(|_| !is_rescued) { p { (inert(&outcome)) } }
            @if let Some(entry) = first {
                p { (sentences::proposal(answer, entry.repair)) (changes::sentences(entry.repair)) }
                (card::warnings(answer, entry.repair))
            }
        }
    }
}

fn conditions(texts: impl IntoIterator<Item = impl AsRef<str>>) -> Markup {
    html! { ul.conditions { @for text in texts { li { (inert(&words::condition(text.as_ref()))) } } } }
}

/// A repair has the original's figures beside its own, so they are drawn here only if there is none.
fn original(answer: &Answer, stands_alone: bool) -> Markup {
    let question = &answer.question;
    let names: Vec<_> = question.options.vary.iter().map(|one| format!("${} = {}", one.name, one.value.text)).collect();
    let has_miss =
        answer.diagnosis.iter().flat_map(|diagnosis| &diagnosis.miss).any(|miss| !miss.candidate.changes.is_empty());
    html! {
        section {
            h2 { "The query and its rule" }
            @if !question.terms.is_empty() { p { "To be selected, a row must meet these conditions:" } (conditions(question.terms.iter().map(|(term, _)| term))) }
            @if !names.is_empty() { p { "The query has these settings:" } (conditions(&names)) }
            @for sentence in sentences::scope(answer) { p.aside { (inert(&sentence)) } }
            p { "The rule is about the selected rows as a whole. The upright line in a bar marks its limit." }
            (bars::comparisons(answer, None))
            @if let Some(basis) = new_rows::basis(answer) { p.aside { (basis) } }
            @if stands_alone && !has_miss { (bars::groups(answer, None)) }
            (card::sql(&answer.original, Some(&question.constraint_text)))
        }
    }
}

fn repairs(answer: &Answer, entries: &[Entry]) -> Markup {
    let (nearest, others) = entries.split_at(entries.partition_point(|entry| !entry.is_alternative));
    let nearest_title = match (answer.status, nearest.len()) {
        (Status::Repaired, _) if answer.question.options.frontier => "Repairs along the frontier".to_owned(),
        (Status::Repaired, 1) => format!("The {} repair", summary::merit(answer)),
        (Status::Repaired, _) => format!("The {} repairs", summary::merit(answer)),
        _ => "What the unfinished search found".to_owned(),
    };
    html! {
        @if !nearest.is_empty() {
            h2 { (nearest_title) }
            @for (at, entry) in nearest.iter().enumerate() { (card::entry(answer, entry, at == 0)) }
        }
        @if !others.is_empty() {
            @if nearest.is_empty() {
                h2 { "Ways to meet the rule" }
                p { (inert(&summary::found_further(answer))) }
            } @else {
                h2 { (if others.len() > 1 { "Other ways" } else { "Another way" }) ", with round numbers" }
            }
            @for (at, entry) in others.iter().enumerate() { (card::entry(answer, entry, nearest.is_empty() && at == 0)) }
        }
        @if !entries.is_empty() {
            p.aside { "Distance says how far a repair is from the original. It is " (distance(&answer.question.options)) "." }
        }
    }
}

/// What the options did to the search. Those that leave its answer as it is are among the technical notes.
fn options(answer: &Answer) -> Markup {
    let effects: Vec<_> = effects(answer).filter(|name| name.role() != Role::Tunes).collect();
    html! {
        @if !effects.is_empty() {
            section {
                h2 { "How the search was set up" }
                ul { @for name in effects { li { (inert(&meaning(&answer.question.options, name))) } } }
            }
        }
    }
}

fn effects(answer: &Answer) -> impl Iterator<Item = OptionName> {
    answer.question.options.set().filter(|_| answer.is_searched)
}

fn held(answer: &Answer) -> Markup {
    let texts: IndexSet<&String> = answer.question.held.iter().map(|held| &held.text).collect();
    html! {
        @if !texts.is_empty() && !matches!(answer.status, Status::Satisfied | Status::Violated) {
            section {
                h2 { "What was held fixed" }
                p { "The search for the nearest repair did not try to change these:" }
                (conditions(texts))
            }
        }
    }
}

fn obstacles(answer: &Answer) -> Markup {
    let diagnosis =
        answer.diagnosis.as_ref().filter(|_| answer.alternatives.is_empty() && !answer.question.searched.is_empty());
    html! {
        @if let Some(diagnosis) = diagnosis {
            section {
                h2 { "Why there is no repair" }
                p { "The search could change these:" }
                (conditions(&answer.question.searched))
                @for sentence in sentences::obstacles(answer, diagnosis) { p { (inert(&sentence)) } }
            }
            @if let Some(miss) = &diagnosis.miss {
                @let explanation = sentences::miss(diagnosis, miss);
                @if miss.candidate.changes.is_empty() { p { (explanation) } } @else { (card::miss(answer, &miss.candidate, &explanation)) }
            }
        }
    }
}

/// The advice that is about options.
fn technical_notes(answer: &Answer, entries: &[Entry]) -> Markup {
    let pooled = answer.original.breakdowns.iter().find(|breakdown| breakdown.pool.is_some());
    let basis = pooled.map(|breakdown| summary::basis(answer, breakdown));
    let options = &answer.question.options;
    let tuning = effects(answer).filter(|name| name.role() == Role::Tunes);
    let notes: Vec<String> = advice::held(answer)
        .into_iter()
        .chain(basis)
        .chain(new_rows::doubt(answer))
        .chain(advice::more(answer, entries))
        .chain(tuning.map(|name| format!("{}: {}", options.written(name), meaning(options, name))))
        .collect();
    html! {
        @if !notes.is_empty() {
            details { summary { "For whoever edits the query" } @for note in &notes { p.aside { (inert(note)) } } }
        }
    }
}
