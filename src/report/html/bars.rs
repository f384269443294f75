//! The rule's comparisons and the groups' rates as bars. Each has its figure beside it, so colour is not needed.

use maud::{Markup, html};

use super::extent::Extent;
use super::sentences;
use crate::answer::{Answer, GroupRate, Query, Value};
use crate::report::phrases::constraint;
use crate::report::phrases::figures::{self, percentage, tag};
use crate::report::prose::{new_rows, objective, summary};
use crate::text::{grouped, inert};

/// The part of a scale's length that is left beyond its ends, so that a bound there can be seen.
const MARGIN: f64 = 0.04;

/// The numbers at the two ends of a bar's track. It always takes in 0.
struct Scale(Extent);

impl Scale {
    fn over<'a>(values: impl Iterator<Item = &'a Value>) -> Self {
        Self(Extent::of(values.filter_map(Value::number).chain([0.0])))
    }

    /// In percent of the track.
    fn place(&self, number: f64) -> f64 {
        let part = self.0.fraction(number).unwrap_or(0.0);
        let start = if self.0.low < 0.0 { MARGIN } else { 0.0 };
        100.0 * (start + part * (1.0 - MARGIN - start))
    }

    fn track(&self, value: &Value, bounds: &[Value]) -> Markup {
        html! {
            span.track aria-hidden="true" {
                @if let Some(number) = value.number() {
                    @let [zero, end] = [0.0, number].map(|at| self.place(at));
                    span.fill style=(format!("left:{:.1}%;width:{:.1}%", zero.min(end), (end - zero).abs())) {}
                }
                @for bound in bounds.iter().filter_map(Value::number) {
                    span.bound style=(format!("left:{:.1}%", self.place(bound))) {}
                }
            }
        }
    }
}

/// One of the queries that are compared.
struct Side<'a> {
    name: &'static str,
    class: &'static str,
    query: &'a Query,
}

/// The original, and the query that is set beside it.
fn sides<'a>(answer: &'a Answer, after: Option<&'a Query>) -> Vec<Side<'a>> {
    let before =
        Side { name: if after.is_some() { "Before" } else { "Now" }, class: "before", query: &answer.original };
    [before].into_iter().chain(after.map(|query| Side { name: "After", class: "after", query })).collect()
}

/// Every query that the page may draw. They share their scales, so that repairs can be compared.
fn queries(answer: &Answer) -> impl Iterator<Item = &Query> {
    let miss = answer.diagnosis.iter().flat_map(|diagnosis| &diagnosis.miss).map(|miss| &miss.candidate);
    answer.repairs.iter().chain(&answer.alternatives).chain(miss).map(|repair| &repair.query).chain([&answer.original])
}

fn objective(answer: &Answer, after: Option<&Query>) -> Markup {
    let scale = Scale::over(queries(answer).filter_map(|query| query.objective.as_ref()));
    html! {
        @if let Some(aim) = answer.question.objective() {
            div.comparison {
                p { (inert(&constraint::subject(&answer.question.constraint, &aim.term))) " is to be " strong { (constraint::aim(aim)) } "." }
                div.bars {
                    @for Side { name, class, query } in sides(answer, after) {
                        div class={ "bar " (class) } {
                            span.side { (name) }
                            (scale.track(query.objective.as_ref().unwrap_or(&Value::Undefined), &[]))
                            span.figure { (objective::reading(answer, query).unwrap_or_default()) }
                        }
                    }
                }
            }
        }
    }
}

pub fn comparisons(answer: &Answer, after: Option<&Query>) -> Markup {
    let count = answer.question.comparisons().len();
    html! {
        @for at in 0..count {
            @let scale = Scale::over(queries(answer).flat_map(|query| query.readings[at].bounds.iter().chain([&query.values[at]])));
            @let [lead, requirement] = sentences::rule(answer, at);
            div.comparison {
                p { @if count > 1 { span.tag { (tag(at)) @if sentences::is_alternative(answer, at) { " Alternative:" } } " " } (inert(&lead)) strong { (inert(&requirement)) } "." }
                div.bars {
                    @for Side { name, class, query } in sides(answer, after) {
                        @let reading = &query.readings[at];
                        div class={ "bar " (class) } {
                            span.side { (name) }
                            (scale.track(&query.values[at], &reading.bounds))
                            span.figure {
                                (sentences::quantity(answer, at, &query.values[at], &reading.bounds)) " "
                                @if reading.holds { span.met { "✓ met" } } @else { span.unmet { "✗ not met" } }
                                @if let Some(bounds) = sentences::computed_bounds(answer, query, at) { " " small { "against " (bounds) } }
                                @if let Some(ends) = reading.interval {
                                    (range(sentences::interval(answer, at, ends, &reading.bounds)))
                                }
                            }
                        }
                    }
                }
            }
        }
        @for sentence in sentences::logic(answer) { p { (sentence) } }
        (objective(answer, after))
        @for Side { name, query, .. } in sides(answer, after) {
            @if let Some(outcome) = new_rows::holdout(answer, query) { p { (name) ": the rule " (inert(&outcome)) "." } }
        }
    }
}

fn range([low, high]: [String; 2]) -> Markup {
    html! { small.range { (low) " to " (high) } }
}

fn rate(group: &GroupRate) -> Markup {
    let size = figures::value(&group.size, &[]);
    html! {
        @match (&group.rate, group.pool) {
            (Value::Undefined, _) => small { "no rows" },
            (rate, Some(pool)) => { (percentage(rate, &[])) " " small { "(" (size) " of " (grouped(pool)) ")" } },
            (rate, None) => { (percentage(rate, &[])) " " small { "of " (size) } },
        }
    }
}

pub fn groups(answer: &Answer, after: Option<&Query>) -> Markup {
    let sides = sides(answer, after);
    html! {
        @for (position, breakdown) in answer.original.breakdowns.iter().enumerate() {
            @let scale = Scale::over(queries(answer).flat_map(|query| &query.breakdowns[position].groups).map(|group| &group.rate));
            h4 { "The " (inert(&breakdown.title)) }
            @for (at, group) in breakdown.groups.iter().enumerate() {
                div.group {
                    p { (inert(&group.name)) }
                    div.bars {
                        @for side in &sides {
                            @let group = &side.query.breakdowns[position].groups[at];
                            div class={ "bar " (side.class) } {
                                span.side { (side.name) } (scale.track(&group.rate, &[]))
                                span.figure {
                                    (rate(group))
                                    @if let Some(ends) = group.interval { (range(ends.map(|end| percentage(&Value::Float(end), &[])))) }
                                }
                            }
                        }
                    }
                }
            }
            @if let Some(pool) = breakdown.pool { p.aside { (inert(&sentences::pool(answer, pool))) } }
            @let names = ["the original", "this query"].map(String::from).into_iter();
            @let named: Vec<_> = names.zip(sides.iter().map(|side| &side.query.breakdowns[position])).collect();
            @for sentence in summary::left_out(&named) { p.aside { (inert(&sentence)) } }
        }
    }
}
