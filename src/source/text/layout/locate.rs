//! Finds the table in a file's text: its dialect, its head and its foot.

use super::document::{Document, Gap, Origin, record_starts};
use super::foot::find_foot;
use super::head::find_head;
use crate::error::Result;
use crate::source::files::bytes;
use crate::source::tables::{Loading, ReadOptions};
use crate::source::text::dialect::{SAMPLE, sniff, unsplit, usual_width};
use crate::source::text::excerpt::Excerpt;
use crate::source::text::records::{Dialect, sample};
use crate::source::text::values::Verdict;

pub fn locate_table(text: String, origin: Origin, mut options: ReadOptions, loading: &Loading) -> Result<Document> {
    let text = if options.keeps_accents_apart { text } else { bytes::compose(text, loading)? };
    origin.settle(&mut options);
    let text = match options.joins_blanks && origin == Origin::Text {
        true => {
            loading.grow(text.len()).map(|()| unsplit::single_blanks(&text, options.quote.unwrap_or(Some(b'"'))))?
        }
        false => text,
    };
    locate(text, Gap::default(), origin, options, loading)
}

/// The `options` must be [settled](Origin::settle) already, as the excerpt depends on them.
pub fn locate_on_disk(excerpt: Excerpt, origin: Origin, options: ReadOptions, loading: &Loading) -> Result<Document> {
    let Excerpt { text, start, gap, disk } = excerpt;
    let document = locate(text, gap, origin, options, loading)?;
    let in_file = |byte: usize| start + byte + if byte > gap.at { gap.bytes } else { 0 };
    let body = in_file(document.body.start)..in_file(document.body.end);
    Ok(Document { text: String::new(), disk: Some(disk), body, ..document })
}

fn locate(text: String, gap: Gap, origin: Origin, mut options: ReadOptions, loading: &Loading) -> Result<Document> {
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
    if origin == Origin::Text
        && options.delimiter.is_none()
        && usual_width(&records).0 == 1
        && options.columns.as_ref().is_none_or(|columns| columns.len() > 1)
    {
        unsplit::check(&text[start..], loading)?;
    }
    let first_line = skipped.saturating_add(usize::from(!origin.is_json()));
    let mut document = Document {
        label: loading.label.clone(),
        body: start..text.len(),
        text,
        gap,
        disk: None,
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
pub fn announced_delimiter(text: &str) -> Option<u8> {
    match text.lines().next()?.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e', b'p', b'=', delimiter, ..] => Some(*delimiter),
        _ => None,
    }
}

pub fn line_starts(text: &str) -> impl Iterator<Item = usize> {
    let bytes = text.as_bytes();
    let ends =
        memchr::memchr2_iter(b'\n', b'\r', bytes).filter(|&at| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n'));
    [0].into_iter().chain(ends.map(|at| at + 1))
}
