//! The two ends of a text on disk, which are all that its layout is found from.

use super::dialect::{DELIMITERS, HEAD_BYTES, SAMPLE};
use super::layout::{Gap, MOST_REMARKS, announced_delimiter, line_starts};
use super::records::{Dialect, DiskText, Fault, sample};
use crate::source::files::LineEnds;
use crate::source::tables::{Loading, ReadOptions};

/// The bytes that are first taken from each end. They double until they are enough.
const FIRST_BYTES: usize = 2 * HEAD_BYTES;

/// A text's first and last lines, joined.
pub struct Excerpt {
    pub text: String,
    /// Where it begins in the file: past any byte-order mark.
    pub start: usize,
    pub gap: Gap,
    pub disk: DiskText,
}

impl Excerpt {
    /// `None` if it would be most of the text.
    pub fn of(disk: DiskText, options: &ReadOptions, loading: &Loading) -> Option<Self> {
        let most = (disk.size / 2).min(loading.headroom().unwrap_or(usize::MAX) / 2);
        let lengths = std::iter::successors(Some(FIRST_BYTES), |length| length.checked_mul(2));
        for length in lengths.take_while(|length| *length < most) {
            let (_, first) = disk.characters(0..length)?;
            let (last_start, last) = disk.characters(disk.size - length..disk.size)?;
            let unmarked = first.trim_start_matches('\u{feff}');
            let start = first.len() - unmarked.len();
            let head = &unmarked[..unmarked.rfind(['\n', '\r']).map_or(0, |end| end + 1)];
            let cut = last.find(['\n', '\r']).unwrap_or(last.len());
            let tail = last[cut..].trim_end_matches('\u{1a}');
            let delimiter = options.delimiter.or(announced_delimiter(head));
            if has_sample(head, delimiter, options) && has_foot(tail, delimiter, options) {
                let text = [head, tail].concat();
                let gap = Gap {
                    at: head.len(),
                    bytes: (last_start + cut).checked_sub(start + head.len())?,
                    line_ends: disk.line_ends - LineEnds::of(text.as_bytes()),
                };
                return Some(Self { text, start, gap, disk });
            }
        }
        None
    }
}

/// Whether the records from which the layout is guessed end within `head`, in any dialect that is tried.
fn has_sample(head: &str, delimiter: Option<u8>, options: &ReadOptions) -> bool {
    let skipped = options.skip.unwrap_or(usize::from(announced_delimiter(head).is_some()));
    let Some(start) = line_starts(head).nth(skipped).filter(|start| start + HEAD_BYTES < head.len()) else {
        return false;
    };
    let has_double_quotes = head.as_bytes()[start..start + HEAD_BYTES].contains(&b'"');
    let quotes = match options.quote {
        Some(quote) => vec![quote],
        None if has_double_quotes => vec![Some(b'"')],
        None => vec![Some(b'"'), Some(b'\'')],
    };
    // Lines to spare show whether the sample stopped of its own accord, or for want of text.
    let longer = [head, "-\n-\n"].concat();
    let ends_within = |dialect: Dialect| {
        let (records, fault) = sample(&longer, start, dialect, SAMPLE + 1);
        fault.is_none_or(|(_, fault)| fault != Fault::UnclosedQuote)
            && records.last().is_none_or(|last| last.start < head.len())
    };
    (DELIMITERS.into_iter().chain(delimiter))
        .all(|delimiter| quotes.iter().all(|&quote| ends_within(Dialect { delimiter, quote, stores_types: false })))
}

/// Whether `tail` has every line that may be left out at the end, and those just above them.
fn has_foot(tail: &str, delimiter: Option<u8>, options: &ReadOptions) -> bool {
    let is_mark = |c: char| [delimiter, options.quote.flatten()].contains(&u8::try_from(c).ok().or(Some(0)));
    let is_filled = |line: &&str| line.contains(|c: char| c.is_alphanumeric() && !is_mark(c));
    let needed = options.footer.unwrap_or(MOST_REMARKS).saturating_add(2);
    tail.rsplit(['\n', '\r']).filter(is_filled).nth(needed).is_some()
}
