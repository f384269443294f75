//! Finds the delimiter and the quote.

use csv_nose::{Quote, Sniffer};

use crate::source::tables::{DecimalMark, Loading, ReadOptions};
use crate::source::text::records::{Dialect, Record, sample};
use crate::source::text::values::Number;

/// The records from which a layout is guessed: enough to get past any titles, and few enough to
/// read once for each delimiter.
pub const SAMPLE: usize = 200;
pub const DELIMITERS: [u8; 4] = [b'\t', b';', b'|', b','];
/// The text that is searched for delimiters and quotes, so that a long file takes no longer.
pub const HEAD_BYTES: usize = 1 << 16;
/// A delimiter that fits worse than this is more likely punctuation within one column.
const LEAST_FIT: f64 = 0.3;

/// The number of cells that most records have, and the share of them that do.
pub fn usual_width(records: &[Record]) -> (usize, f64) {
    let is_data = |record: &&Record| record.filled() > 0 && !record.cells[0].starts_with("# ");
    let mut widths: Vec<usize> = records.iter().filter(is_data).map(|record| record.cells.len()).collect();
    // Among equally common widths, a header's or a row's beats a title's.
    let first = widths.iter().copied().find(|&width| width > 1);
    widths.sort_unstable();
    let commonest = widths
        .chunk_by(usize::eq)
        .max_by_key(|run| (run.len() * (1 + 3 * usize::from(run[0] > 1 && run.len() > 1)), Some(run[0]) == first));
    commonest.map_or((1, 0.0), |run| (run[0], run.len() as f64 / widths.len() as f64))
}

/// The delimiter that gives the most records the same number of cells. Where that does not settle
/// it, or single quotes may be quoting, a statistical sniffer decides and a note says so.
pub fn sniff(text: &str, start: usize, options: &ReadOptions, loading: &Loading) -> Dialect {
    let head = &text[start..text.floor_char_boundary(start + HEAD_BYTES)];
    let second_opinion = || Sniffer::new().sniff_bytes(head.as_bytes()).ok().map(|metadata| metadata.dialect);
    let quote = options.quote.unwrap_or_else(|| {
        let may_quote = !head.contains('"')
            && DELIMITERS.iter().any(|&delimiter| {
                head.contains(&format!("'{0}'", char::from(delimiter)))
                    || head.contains(&format!("{}'", char::from(delimiter)))
            });
        let is_single = may_quote && second_opinion().is_some_and(|dialect| dialect.quote == Quote::Some(b'\''));
        if is_single {
            loading.note("took ' as the quote (override: --read 'quote=\"')");
        }
        Some(if is_single { b'\'' } else { b'"' })
    });
    let dialect = |delimiter: u8| Dialect { delimiter, quote, stores_types: false };
    if let Some(delimiter) = options.delimiter {
        return dialect(delimiter);
    }

    let fit = |delimiter: u8| {
        let (records, fault) = sample(text, start, dialect(delimiter), SAMPLE);
        let (width, share) = usual_width(&records);
        if width < 2 {
            0.0
        } else if fault.is_some() {
            share / 2.0
        } else {
            share
        }
    };
    let mut fits: Vec<(u8, f64)> = DELIMITERS
        .into_iter()
        .filter(|&delimiter| head.as_bytes().contains(&delimiter))
        .map(|delimiter| (delimiter, fit(delimiter)))
        .collect();
    let best = fits.iter().map(|(_, fit)| *fit).fold(0.0, f64::max);
    fits.retain(|(_, fit)| *fit == best && best >= LEAST_FIT);
    let commas_are_decimal = || {
        head.match_indices(',').all(|(at, _)| {
            head[..at].ends_with(|c: char| c.is_ascii_digit())
                && head[at + 1..].starts_with(|c: char| c.is_ascii_digit())
        })
    };
    let delimiter = match fits[..] {
        [(b',', _)] if is_one_column_of_numbers(head) => b';',
        // One column. A delimiter that no row has would hide a row that has several.
        [] => {
            if head.contains(',') && is_one_column_of_numbers(head) {
                b';'
            } else {
                b','
            }
        }
        [(only, _)] => only,
        [(other, _), (b',', _)] if other == b'\t' || commas_are_decimal() => other,
        [(first, _), ..] => {
            let chosen = second_opinion()
                .map(|dialect| dialect.delimiter)
                .filter(|chosen| fits.iter().any(|(tied, _)| tied == chosen))
                .unwrap_or(first);
            loading.note(format_args!(
                "more than one delimiter fits; took {:?} (override: --read delimiter=...)",
                char::from(chosen)
            ));
            chosen
        }
    };
    dialect(delimiter)
}

/// A name above numbers with decimal commas, which would pass for a title above two columns.
fn is_one_column_of_numbers(head: &str) -> bool {
    let mut lines = head.lines().map(str::trim).filter(|line| !line.is_empty()).take(SAMPLE);
    let is_number = |line: &str| {
        [DecimalMark::Comma, DecimalMark::Point]
            .into_iter()
            .any(|mark| Number::read(line, mark, &mut String::new()).is_some())
    };
    lines.next().is_some_and(|name| !name.contains(',')) && lines.all(|line| is_number(line) || !line.contains(','))
}
