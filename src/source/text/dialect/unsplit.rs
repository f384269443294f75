//! Text that no usual delimiter splits, though blanks or a rarer mark would.

use indexmap::IndexSet;

use super::guess::{HEAD_BYTES, SAMPLE, usual_width};
use crate::error::Result;
use crate::source::tables::{Loading, advice, flag};
use crate::source::text::records::{Dialect, Record, sample};
use crate::source::text::values::{CellKind, values};

/// The marks that are only taken for a delimiter when the user says so. A space stands for any run of blanks.
const RARE_DELIMITERS: [u8; 4] = [b'^', b'~', b':', b' '];
/// The share of lines that must have the same number of cells, which leaves room for a title or a remark.
const LEAST_FIT: f64 = 0.75;
/// So many words in every line are seldom a name or a phrase.
const MANY_WORDS: usize = 3;

/// The text with one space for each run of spaces and tabs between two cells, and none at the ends of a line.
pub fn single_blanks(text: &str, quote: Option<u8>) -> String {
    let quote = quote.map(char::from);
    let mut single = String::with_capacity(text.len());
    let mut in_quotes = false;
    let mut is_parted = false;
    for character in text.chars() {
        if !in_quotes && matches!(character, ' ' | '\t') {
            is_parted = true;
            continue;
        }
        let begins_line = single.is_empty() || single.ends_with(['\n', '\r']);
        if is_parted && !begins_line && !matches!(character, '\n' | '\r') {
            single.push(' ');
        }
        // A quote within a word, as an inch mark is, opens nothing.
        if Some(character) == quote && (in_quotes || is_parted || begins_line || single.ends_with(character)) {
            in_quotes = !in_quotes;
        }
        is_parted = false;
        single.push(character);
    }
    single
}

/// Asks about the text of one column whose lines look like rows of several.
pub fn check(text: &str, loading: &Loading) -> Result<()> {
    let head = &text[..text.floor_char_boundary(HEAD_BYTES)];
    let lines = head.lines().take(SAMPLE).filter(|line| !line.trim().is_empty());
    // A date with its time, or a number with spaces between its thousands, is one value.
    if 2 * lines.clone().filter(|line| CellKind::of(line.trim_matches('"')).is_typed()).count() >= lines.count() {
        return Ok(());
    }
    for delimiter in RARE_DELIMITERS {
        let (split, name) = match delimiter {
            b' ' => (single_blanks(head, Some(b'"')), "blanks".to_owned()),
            mark => (head.to_owned(), char::from(mark).to_string()),
        };
        let (records, _) = sample(&split, 0, Dialect { delimiter, quote: Some(b'"'), stores_types: false }, SAMPLE);
        let (width, share) = usual_width(&records);
        let mut filled = records.iter().filter(|record| record.filled() > 0 && !record.cell(0).starts_with('#'));
        let Some(first) = filled.next().filter(|first| first.cells.len() >= 2) else { continue };
        let rows: Vec<&Record> = filled.filter(|record| record.cells.len() == width).collect();
        if width < 2 || share < LEAST_FIT || rows.is_empty() {
            continue;
        }
        let is_typed = |column: &usize| CellKind::of_column(&rows, *column).is_typed();
        // `Room 1` and `12 kg` have a word that never changes.
        let varies = |column: &usize| values(&rows, *column).collect::<IndexSet<_>>().len() > 1;
        let telling = (0..width).filter(|column| is_typed(column) || varies(column)).count();
        let typed = (0..width).filter(is_typed).count();
        let has_columns = typed > 0 && telling > 1;
        // `Age group` over `Under 18` and `Over 65` is as likely one column as two.
        let has_header = !(0..first.cells.len()).any(|column| CellKind::of(first.cell(column)).is_typed());
        let may_be_phrases = delimiter == b' ' && typed == 1 && has_header && !head.contains("  ");
        if has_columns && !may_be_phrases {
            return Err(loading
                .failed(format_args!("it may have one column, or {width} that are parted by {name}"))
                .with_help(format!("to split its lines, use {}", advice("delimiter", &name)))
                .with_help(format!("if it has one column, use {}", advice("delimiter", ","))));
        } else if has_columns || width >= MANY_WORDS {
            loading.note(format_args!(
                "read as one column, though {name} would split its lines into {width} (override: {})",
                flag("delimiter", &name)
            ));
            break;
        }
    }
    Ok(())
}
