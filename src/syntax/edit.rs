//! Edits to the user's text, which keep its comments and spacing.

use super::terms::Constant;
use crate::error::Span;

/// New text for some bytes.
#[derive(Clone, Debug)]
pub struct Edit {
    pub span: Span,
    pub text: String,
}

/// The text in `span` with the edits that fall in it, and where each of them now stands.
pub fn apply(text: &str, span: Span, edits: &[Edit]) -> (String, Vec<Span>) {
    let mut within: Vec<&Edit> =
        edits.iter().filter(|edit| span.start <= edit.span.start && edit.span.end <= span.end).collect();
    within.sort_by_key(|edit| (edit.span.start, edit.span.end));
    let is_wordy = |c: char| c.is_alphanumeric() || matches!(c, '_' | '\'' | '"' | '.');
    let mut result = String::new();
    let mut marks = Vec::new();
    let mut done = span.start;
    for edit in within {
        result.push_str(&text[done..edit.span.start]);
        // A constant must not fuse with its neighbours: `!=-1` is one operator to some databases.
        let fuses_left = edit.text.starts_with(|c| is_wordy(c) || c == '-') && result.ends_with(is_wordy)
            || edit.text.starts_with('-') && result.ends_with(['<', '>', '=', '-']);
        result.extend(fuses_left.then_some(' '));
        marks.extend((!edit.text.is_empty()).then(|| result.len()..result.len() + edit.text.len()));
        result.push_str(&edit.text);
        done = edit.span.end;
        result.extend((edit.text.ends_with(is_wordy) && text[done..span.end].starts_with(is_wordy)).then_some(' '));
    }
    result.push_str(&text[done..span.end]);
    (result, marks)
}

/// Edits that take some items out of a list and put others in. Comments between items stay.
pub fn list_edits(
    text: &str,
    (items, commas): (&[Constant], &[Span]),
    removed: &[bool],
    added: &[String],
) -> Vec<Edit> {
    let mut edits = Vec::new();
    let mut added = added.iter();
    let delete = |one: &Span, other: &Span, edits: &mut Vec<Edit>| {
        let spans = match text[one.end..other.start].trim().is_empty() {
            true => vec![one.start..other.end; 1],
            false => vec![one.clone(), other.clone()],
        };
        edits.extend(spans.into_iter().map(|span| Edit { span, text: String::new() }));
    };
    let mut any_kept = false;
    for (position, item) in items.iter().enumerate() {
        if !removed[position] {
            any_kept = true;
        } else if let Some(value) = added.next() {
            edits.push(Edit { span: item.span.clone(), text: value.clone() });
            any_kept = true;
        } else if any_kept {
            delete(&commas[position - 1], &item.span, &mut edits);
        } else if let Some(comma) = commas.get(position) {
            let spaces = text[comma.end..].len() - text[comma.end..].trim_start_matches(' ').len();
            delete(&item.span, &(comma.start..comma.end + spaces), &mut edits);
        }
    }
    let rest: String = added.map(|value| format!(", {value}")).collect();
    let end = items[items.len() - 1].span.end;
    edits.extend((!rest.is_empty()).then_some(Edit { span: end..end, text: rest }));
    edits
}
