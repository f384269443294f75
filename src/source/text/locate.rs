//! Finds the table in a file's text: its dialect, its head and its foot.

use super::cell::Dialect;
use super::clues::Verdict;
use super::dialect::{SAMPLE, sniff};
use super::foot::find_foot;
use super::head::find_head;
use super::layout::{Document, Origin, record_starts};
use super::records::sample;
use crate::error::Result;
use crate::source::bytes;
use crate::source::options::ReadOptions;
use crate::source::table::Loading;

pub fn locate_table(text: String, origin: Origin, mut options: ReadOptions, loading: &Loading) -> Result<Document> {
    let text = if options.keeps_accents_apart { text } else { bytes::compose(text, loading)? };
    origin.settle(&mut options);
    let mut skipped = options.skip.unwrap_or(0);
    let (start, dialect) = if origin == Origin::Sheet || origin.is_json() {
        (record_starts(&text).nth(skipped).unwrap_or(text.len()), Dialect::OWN)
    } else {
        if let (None, Some(delimiter)) = (options.skip, announced_delimiter(&text)) {
            options.delimiter = options.delimiter.or(Some(delimiter).filter(u8::is_ascii));
            skipped = 1;
        }
        let start = line_starts(&text).nth(skipped).unwrap_or(text.len());
        (start, sniff(&text, start, &options, loading))
    };
    let (records, fault) = sample(&text, start, dialect, SAMPLE);
    let first_line = skipped.saturating_add(usize::from(!origin.is_json()));
    let mut document = Document {
        label: loading.label.clone(),
        body: start..text.len(),
        text,
        origin,
        options,
        dialect,
        header: None,
        header_lines: 0..0,
        may_repeat_header: Verdict::No,
        width: 0,
        first_line,
        footer_lines: 0,
    };
    if let Some((line, fault)) = fault.filter(|_| records.iter().all(|record| record.filled() == 0)) {
        return Err(document.fault(first_line + line, fault.describe()));
    }
    find_head(&mut document, &records, loading)?;
    find_foot(&mut document, &records, loading)?;
    Ok(document)
}

/// The delimiter of Excel's first line, `sep=;`.
fn announced_delimiter(text: &str) -> Option<u8> {
    match text.lines().next()?.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e', b'p', b'=', delimiter, ..] => Some(*delimiter),
        _ => None,
    }
}

fn line_starts(text: &str) -> impl Iterator<Item = usize> {
    let bytes = text.as_bytes();
    let ends =
        memchr::memchr2_iter(b'\n', b'\r', bytes).filter(|&at| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n'));
    [0].into_iter().chain(ends.map(|at| at + 1))
}
