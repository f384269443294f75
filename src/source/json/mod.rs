//! JSON that holds a table, rewritten as CSV, so that it is typed by the same readers.

mod rows;
mod shape;
mod value;

use std::borrow::Cow;
use std::path::Path;

use serde_json::value::RawValue;

use super::tables::{Loading, ReadOptions};
use super::text::{Document, Origin, locate_table};
use crate::error::Result;
use rows::Writer;
use shape::Shape;

/// Whether a text begins as an object does, or is an array of objects or of arrays.
pub fn is_json(text: &str) -> bool {
    let inner = text.trim_start_matches(|c: char| c == '[' || c.is_whitespace());
    let is_nested = || text[..text.len() - inner.len()].matches('[').count() > 1;
    inner.strip_prefix('{').is_some_and(|members| members.trim_start().starts_with('"'))
        || (is_nested() && serde_json::from_str::<&RawValue>(text).is_ok())
}

/// A file `has_siblings` if it is one of several in a folder.
pub fn document(
    json: &str,
    file: &Path,
    has_siblings: bool,
    options: ReadOptions,
    loading: &Loading,
) -> Result<Document> {
    let json = &*quote_non_numbers(json);
    let values: Vec<&RawValue> = serde_json::Deserializer::from_str(json)
        .into_iter()
        .collect::<Result<_, _>>()
        .map_err(|error| loading.failed(format_args!("it is not valid JSON: {error}")))?;
    let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_lines = name.split('.').skip(1).any(|extension| matches!(extension, "jsonl" | "ndjson"));
    let is_told = options.orient.is_some() || options.records.is_some();
    let shape = match values[..] {
        [only] if has_siblings && !is_told && shape::could_be_record(only) => Shape::Objects(values),
        [only] if !is_lines || is_told || only.get().starts_with('[') => Shape::of(only, &options, loading)?,
        _ => Shape::of_rows(values, &options, loading),
    };
    let origin = if matches!(shape, Shape::Objects(_)) { Origin::Json } else { Origin::Frame };
    locate_table(Writer::new(json, loading).write(shape)?, origin, options, loading)
}

/// Python writes `NaN` and `Infinity` bare, though JSON has no such words.
fn quote_non_numbers(json: &str) -> Cow<'_, str> {
    if !json.contains("NaN") && !json.contains("Infinity") {
        return json.into();
    }
    let mut quoted = String::with_capacity(json.len());
    let mut rest = json;
    let mut in_string = false;
    while let Some(next) = rest.chars().next() {
        let word = ["NaN", "Infinity", "-Infinity"].into_iter().find(|word| !in_string && rest.starts_with(word));
        let length = word.map_or(if next == '\\' { rest.ceil_char_boundary(2) } else { next.len_utf8() }, str::len);
        let quote = if word.is_some() { "\"" } else { "" };
        quoted.extend([quote, &rest[..length], quote]);
        rest = &rest[length..];
        in_string = in_string != (next == '"');
    }
    quoted.into()
}
