//! JSON Lines, or one array of objects, as CSV text, so that it is typed by the same rules.

use std::borrow::Cow;
use std::collections::BTreeMap;

use foldhash::HashMap;
use serde_json::value::RawValue;

use super::bytes::line_at;
use super::table::Loading;
use super::text::{push_cell, too_wide};
use crate::error::Result;
use crate::limits;

/// The first line is a header, and each object is on the line after its own.
pub fn to_text(json: &str, loading: &Loading) -> Result<String> {
    let json = &*quote_non_numbers(json);
    let invalid = |error: serde_json::Error| loading.failed(format_args!("it is not valid JSON: {error}"));
    let objects: Vec<&RawValue> = match json.trim_start().starts_with('[') {
        true => serde_json::from_str(json).map_err(invalid)?,
        false => serde_json::Deserializer::from_str(json).into_iter().collect::<Result<_, _>>().map_err(invalid)?,
    };
    let offset = |value: &RawValue| value.get().as_ptr().addr() - json.as_ptr().addr();
    let (mut names, mut positions) = (Vec::new(), HashMap::<String, usize>::default());
    let (mut body, mut row, mut done) = (String::new(), Vec::<String>::new(), 0);
    for object in objects {
        let line = || line_at(json.as_bytes(), offset(object));
        let members: BTreeMap<String, &RawValue> = serde_json::from_str(object.get())
            .map_err(|_| loading.failed(format_args!("line {} is not a JSON object", line())))?;
        let mut members: Vec<_> = members.into_iter().collect();
        members.sort_by_key(|(_, value)| offset(value));
        row.clear();
        for (name, value) in members {
            let position = *positions.entry(name).or_insert_with_key(|name| {
                names.push(name.clone());
                names.len() - 1
            });
            row.resize(row.len().max(position + 1), String::new());
            // A number keeps its digits, and an object or an array stays JSON text.
            row[position] = match value.get() {
                "null" => String::new(),
                text if text.starts_with('"') => serde_json::from_str(text)
                    .map_err(|_| loading.failed(format_args!("line {} has an invalid string", line())))?,
                text => text.to_owned(),
            };
        }
        if names.len() > limits::COLUMNS {
            return Err(too_wide(loading));
        }
        let (before, lines) = (body.len(), json[done..offset(object)].matches('\n').count());
        body.extend(std::iter::repeat_n('\n', if done == 0 && before == 0 { lines + 1 } else { lines.max(1) }));
        // An object with no members is still a row.
        row.resize(row.len().max(1), String::new());
        push_row(&mut body, &row);
        loading.grow(body.len() - before)?;
        done = offset(object);
    }
    let mut header = String::new();
    push_row(&mut header, &names);
    body.insert_str(0, &header);
    Ok(body)
}

/// Python writes `NaN` and `Infinity` bare, though JSON has no such words.
fn quote_non_numbers(json: &str) -> Cow<'_, str> {
    if !json.contains("NaN") && !json.contains("Infinity") {
        return json.into();
    }
    let (mut quoted, mut rest, mut in_string) = (String::with_capacity(json.len()), json, false);
    while let Some(next) = rest.chars().next() {
        let word = ["NaN", "Infinity", "-Infinity"].into_iter().find(|word| !in_string && rest.starts_with(word));
        let length = word.map_or(if next == '\\' { rest.ceil_char_boundary(2) } else { next.len_utf8() }, str::len);
        let quote = if word.is_some() { "\"" } else { "" };
        quoted.extend([quote, &rest[..length], quote]);
        (rest, in_string) = (&rest[length..], in_string != (next == '"'));
    }
    quoted.into()
}

fn push_row(text: &mut String, cells: &[String]) {
    for (position, cell) in cells.iter().enumerate() {
        text.extend((position > 0).then_some(','));
        push_cell(text, cell);
    }
}
