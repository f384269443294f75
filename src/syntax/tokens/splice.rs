//! Splices: changes to the user's text that keep its comments and spacing.

use std::cmp::Reverse;

use crate::error::Span;

/// New text for some bytes.
#[derive(Clone, Debug, PartialEq)]
pub struct Splice {
    pub span: Span,
    pub text: String,
}

/// The text in `span` with the splices that fall in it, and where each of them now stands.
pub fn apply(text: &str, span: Span, splices: &[Splice]) -> (String, Vec<Span>) {
    let mut within: Vec<&Splice> =
        splices.iter().filter(|splice| span.start <= splice.span.start && splice.span.end <= span.end).collect();
    within.sort_by_key(|splice| (splice.span.start, !splice.span.is_empty(), Reverse(splice.span.end)));
    let is_wordy = |c: char| c.is_alphanumeric() || matches!(c, '_' | '\'' | '"' | '.');
    let mut result = String::new();
    let mut marks = Vec::new();
    let mut done = span.start;
    for splice in within {
        // It lies in what another has replaced, as a `$name` in a term that is dropped.
        if splice.span.start < done {
            continue;
        }
        result.push_str(&text[done..splice.span.start]);
        // A constant must not fuse with its neighbours: `!=-1` is one operator to some databases.
        let fuses_left = splice.text.starts_with(|c| is_wordy(c) || c == '-') && result.ends_with(is_wordy)
            || splice.text.starts_with('-') && result.ends_with(['<', '>', '=', '-']);
        result.extend(fuses_left.then_some(' '));
        marks.extend((!splice.text.is_empty()).then(|| result.len()..result.len() + splice.text.len()));
        result.push_str(&splice.text);
        done = splice.span.end;
        result.extend((result.ends_with(is_wordy) && text[done..span.end].starts_with(is_wordy)).then_some(' '));
    }
    result.push_str(&text[done..span.end]);
    (result, marks)
}

/// Splices that take some items out of a list and put others in. Comments between items stay.
pub fn list_splices(text: &str, items: &[Span], commas: &[Span], removed: &[bool], added: &[String]) -> Vec<Splice> {
    let mut splices = Vec::new();
    let mut added = added.iter();
    let delete = |one: &Span, other: &Span, splices: &mut Vec<Splice>| {
        let spans = match text[one.end..other.start].trim().is_empty() {
            true => vec![one.start..other.end; 1],
            false => vec![one.clone(), other.clone()],
        };
        splices.extend(spans.into_iter().map(|span| Splice { span, text: String::new() }));
    };
    let mut any_kept = false;
    for (position, item) in items.iter().enumerate() {
        if !removed[position] {
            any_kept = true;
        } else if let Some(value) = added.next() {
            splices.push(Splice { span: item.clone(), text: value.clone() });
            any_kept = true;
        } else if any_kept {
            delete(&commas[position - 1], item, &mut splices);
        } else if let Some(comma) = commas.get(position) {
            let spaces = text[comma.end..].len() - text[comma.end..].trim_start_matches(' ').len();
            delete(item, &(comma.start..comma.end + spaces), &mut splices);
        }
    }
    let rest: String = added.map(|value| format!(", {value}")).collect();
    let end = items[items.len() - 1].end;
    splices.extend((!rest.is_empty()).then_some(Splice { span: end..end, text: rest }));
    splices
}
