//! What a repair changes, in words. A comparison may stand under `NOT`, so none says who is let in.

use maud::{Markup, html};

use crate::answer::{Alteration, Change, Repair};
use crate::report::phrases::words::{self, amount, value};
use crate::text::{inert, listed, one_line};

/// An instruction, in three parts so that what is new can stand out.
struct Instruction {
    lead: String,
    new: String,
    tail: String,
}

impl Instruction {
    fn new(lead: impl Into<String>, new: impl Into<String>) -> Self {
        Self { lead: lead.into(), new: new.into(), tail: String::new() }
    }

    fn then(self, tail: impl Into<String>) -> Self {
        Self { tail: tail.into(), ..self }
    }
}

fn instructions(alteration: &Alteration) -> Vec<Instruction> {
    let instruction = match alteration {
        Alteration::Constant { subject, old, new, rises: None, .. } => {
            Instruction::new(format!("For {}, replace {} with ", value(subject), value(old)), value(new))
        }
        Alteration::Constant {
            subject,
            comparator,
            old,
            new_comparator,
            new,
            rises: Some(rises),
            is_same_value,
            ..
        } => {
            let cut_off = format!("the cut-off for {}", value(subject));
            if *is_same_value {
                return vec![Instruction::new(format!("Make {cut_off} include "), amount(new)).then(" itself")];
            }
            let moved = moved(&cut_off, old, new, *rises);
            if comparator == new_comparator { moved } else { moved.then(", and include that value") }
        }
        Alteration::List { subject, negated, added, removed } => {
            let list = format!("the {}values of {}", if *negated { "excluded " } else { "listed " }, value(subject));
            let altered = [("Add ", added, "to"), ("Remove ", removed, "from")].into_iter();
            let instruction = |(verb, values, preposition): (&str, &Vec<String>, &str)| {
                let values: Vec<String> = values.iter().map(|sql| value(sql)).collect();
                Instruction::new(verb, listed(&values, values.len())).then(format!(" {preposition} {list}"))
            };
            return altered.filter(|(_, values, _)| !values.is_empty()).map(instruction).collect();
        }
        Alteration::Name { name, old, new, rises: Some(rises) } => moved(&format!("${name}"), old, new, *rises),
        Alteration::Name { name, old, new, rises: None } => {
            Instruction::new(format!("Change ${name} from {} to ", value(old)), value(new))
        }
        Alteration::Drop { term } => Instruction::new("Drop the condition that ", words::condition(term)),
        Alteration::Add { column, comparator, value, .. } => {
            let symbol = comparator.symbol();
            Instruction::new("Add the condition that ", words::condition(&format!("{column} {symbol} {value}")))
        }
        Alteration::Outer { table } => Instruction::new("Also keep the rows that have no match in ", table),
        Alteration::Widen { equality, gap, is_in_days } => {
            let unit = match (is_in_days, gap.as_str()) {
                (false, _) => "",
                (true, "1") => " day",
                (true, _) => " days",
            };
            let lead = format!("Where {} had to hold, allow a difference of up to ", words::condition(equality));
            Instruction::new(lead, format!("{gap}{unit}"))
        }
    };
    vec![instruction]
}

fn moved(what: &str, old: &str, new: &str, rises: bool) -> Instruction {
    let verb = match rises {
        _ if words::is_time(new) => "Move",
        true => "Raise",
        false => "Lower",
    };
    Instruction::new(format!("{verb} {what} from {} to ", amount(old)), amount(new))
}

fn marked(alteration: &Alteration) -> Markup {
    html! {
        @for Instruction { lead, new, tail } in instructions(alteration) {
            (inert(&lead)) strong { (inert(&new)) } (inert(&tail)) ". "
        }
    }
}

/// All of a repair's changes, as running text.
pub fn sentences(repair: &Repair) -> Markup {
    html! { @for alteration in repair.alterations() { (marked(alteration)) } }
}

/// The same as a list, each with the condition that it leads to.
pub fn list(repair: &Repair) -> Markup {
    let rewrites_condition = |change: &Change| {
        matches!(change.alterations.first(), Some(Alteration::Constant { .. } | Alteration::List { .. }))
    };
    html! {
        ul.changes {
            @for change in &repair.changes {
                li {
                    @for alteration in &change.alterations { (marked(alteration)) }
                    @if rewrites_condition(change) {
                        span.aside { "The condition becomes: " (inert(&words::condition(&change.to))) "." }
                    }
                    @if change.has_twin {
                        span.aside { "The old one, " code { (inert(&one_line(&change.from))) } ", also stands elsewhere in the query, and stays there." }
                    }
                }
            }
        }
    }
}
