//! From a file to its bytes, unpacked, and from bytes to text.

use std::io::Read;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::error::Result;
use crate::source::tables::{Loading, advice};

/// The bytes that are read or converted between two looks at the memory limit.
const STRIDE: usize = 4 << 20;
/// The first buffer for bytes of unknown number: as much as a pipe holds.
const FIRST_CAPACITY: usize = 64 << 10;
/// A buffer doubles until it is one part in this many of the free memory. The copies that it has
/// outgrown, which the allocator is slow to give back, then add about 1% to the limit.
const DOUBLING_SHARE: usize = 256;
/// Bytes are counted with one part in this many more, which their columns will need at the least.
/// A file that cannot fit is then refused before the process has outgrown the limit by much.
const COLUMN_SHARE: usize = 8;
/// No encoding, and no normalisation to NFC, makes more bytes of UTF-8 than this out of one.
const MOST_EXPANSION: usize = 3;
/// The bytes in which zeros are counted to tell UTF-16: some tens of lines.
const SNIFFED_BYTES: usize = 4096;
/// The lines from which an encoding is guessed. The detector is too slow for a whole large file.
const DETECTED_LINES: usize = 2000;
/// The most that it sees of one line, as a file may be all one line.
const DETECTED_LINE_BYTES: usize = 1 << 20;

/// `expected` is the size, if it is known.
pub fn read_all(mut source: impl Read, expected: u64, loading: &Loading) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    // Pages that are never touched cost nothing, and the limit is checked as they are.
    let _ = bytes.try_reserve_exact(if expected > 0 { expected as usize + 1 } else { FIRST_CAPACITY });
    loop {
        if bytes.len() == bytes.capacity() {
            make_room(&mut bytes, loading)?;
        }
        let stride = STRIDE.min(bytes.capacity() - bytes.len());
        match source.by_ref().take(stride as u64).read_to_end(&mut bytes).map_err(|error| loading.failed(error))? {
            0 => break,
            read => loading.grow(read + read / COLUMN_SHARE)?,
        }
    }
    if bytes.len() < FIRST_CAPACITY {
        bytes.shrink_to_fit();
    }
    Ok(bytes)
}

/// Growing copies a buffer, so a large one grows only once, to all that the limit could let it hold.
fn make_room(bytes: &mut Vec<u8>, loading: &Loading) -> Result<()> {
    let headroom = loading.headroom().filter(|headroom| bytes.len() >= headroom / DOUBLING_SHARE);
    if headroom.is_some_and(|headroom| bytes.try_reserve_exact(headroom.saturating_add(STRIDE)).is_ok()) {
        return Ok(());
    }
    bytes.try_reserve(FIRST_CAPACITY).map_err(|error| loading.failed(error))
}

/// Room for whatever `length` bytes are converted to, so that the text is never copied as it grows.
fn room_for_text(length: usize) -> String {
    let mut text = String::new();
    // If the system refuses, the text grows as any string does.
    let _ = text.try_reserve_exact(length.saturating_mul(MOST_EXPANSION));
    text
}

/// Undoes gzip or zstd, whatever the file is called.
pub fn unpack(bytes: Vec<u8>, loading: &Loading) -> Result<Vec<u8>> {
    match bytes[..] {
        [0x1f, 0x8b, ..] => read_all(flate2::read::MultiGzDecoder::new(&bytes[..]), 0, loading),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            read_all(zstd::Decoder::new(&bytes[..]).map_err(|error| loading.failed(error))?, 0, loading)
        }
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            Err(loading.failed("it is packed with bzip2 or xz").with_help("unpack it, or pack it with gzip or zstd"))
        }
        _ => Ok(bytes),
    }
}

/// The numbers of the two bytes that may end a line.
#[derive(Clone, Copy, Default)]
pub struct LineEnds {
    feeds: usize,
    returns: usize,
}

impl LineEnds {
    pub fn of(bytes: &[u8]) -> Self {
        let count = |byte| memchr::memchr_iter(byte, bytes).count();
        Self { feeds: count(b'\n'), returns: count(b'\r') }
    }

    /// The number of the line that comes after them.
    pub fn next_line(self) -> usize {
        1 + self.feeds.max(self.returns)
    }
}

impl std::ops::Add for LineEnds {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { feeds: self.feeds + other.feeds, returns: self.returns + other.returns }
    }
}

impl std::ops::Sub for LineEnds {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { feeds: self.feeds.saturating_sub(other.feeds), returns: self.returns.saturating_sub(other.returns) }
    }
}

pub fn line_at(bytes: &[u8], position: usize) -> usize {
    LineEnds::of(&bytes[..position]).next_line()
}

pub fn decode(mut bytes: Vec<u8>, chosen: Option<&'static Encoding>, loading: &Loading) -> Result<String> {
    let marked = Encoding::for_bom(&bytes);
    if bytes.starts_with(&[0xff, 0xfe, 0, 0]) || bytes.starts_with(&[0, 0, 0xfe, 0xff]) {
        return Err(loading.failed("it is in UTF-32").with_help("save it as UTF-8"));
    }
    bytes.drain(..marked.map_or(0, |(_, length)| length));
    let mut text = match marked.map(|(encoding, _)| encoding).or(chosen).or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) => convert(&bytes, encoding, loading)?,
        None => String::from_utf8(bytes)
            .or_else(|error| legacy(error.as_bytes(), error.utf8_error().valid_up_to(), loading))?,
    };
    // Old DOS programs end a file with Ctrl-Z, and some tools mark one twice.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    match memchr::memchr(0, text.as_bytes()) {
        Some(at) => Err(loading
            .failed(format_args!("line {} has a NUL byte, so this is not a text file", line_at(text.as_bytes(), at)))
            .with_help("sqlmend reads CSV, JSON Lines, xlsx, Parquet and Arrow")),
        None => Ok(text),
    }
}

/// Delimiters and digits are ASCII, so in UTF-16 many bytes on one side are zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(SNIFFED_BYTES)];
    let [even, odd] = [0, 1].map(|side| head.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count());
    (even.max(odd) * 10 > head.len() && even.min(odd) * 8 < even.max(odd)).then_some(if odd > even {
        UTF_16LE
    } else {
        UTF_16BE
    })
}

fn convert(bytes: &[u8], encoding: &'static Encoding, loading: &Loading) -> Result<String> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = room_for_text(bytes.len());
    // The decoder touches all the room that it is given, so it gets a small piece.
    let mut piece = String::with_capacity(FIRST_CAPACITY);
    let mut rest = bytes;
    loop {
        piece.clear();
        let (result, read) = decoder.decode_to_string_without_replacement(rest, &mut piece, true);
        rest = &rest[read..];
        loading.grow(piece.len())?;
        text.push_str(&piece);
        match result {
            DecoderResult::InputEmpty => return Ok(text),
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => {
                let line = line_at(text.as_bytes(), text.len());
                return Err(loading
                    .failed(format_args!("line {line} is not valid {}", encoding.name()))
                    .with_help(format!("name its encoding with {}", advice("encoding", "windows-1252"))));
            }
        }
    }
}

/// Text whose first byte that is not UTF-8 is at `invalid`.
fn legacy(bytes: &[u8], invalid: usize, loading: &Loading) -> Result<String> {
    let mut good = 0;
    let mut bad = 0;
    for chunk in bytes.utf8_chunks() {
        good += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        bad += chunk.invalid().len();
    }
    if good >= bad {
        // Read in any code page, its many valid characters would be garbled.
        return convert(bytes, UTF_8, loading);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let lines = bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    lines.take(DETECTED_LINES).for_each(|line| _ = detector.feed(&line[..line.len().min(DETECTED_LINE_BYTES)], false));
    let encoding = detector.guess(None, Utf8Detection::Deny);
    let text = convert(bytes, encoding, loading)?;
    let is_border = |character: char| character.is_ascii() && !character.is_ascii_alphanumeric();
    let word = text.split(is_border).find(|word| !word.is_ascii()).unwrap_or_default();
    loading.note(format_args!(
        "not UTF-8, so read as {}, in which line {} has \"{}\" (override: --read encoding=NAME)",
        encoding.name(),
        line_at(bytes, invalid),
        crate::text::shorten(word, 30)
    ));
    Ok(text)
}

pub fn has_separate_accents(text: &str) -> bool {
    // The first bytes of the combining accents, and of Hangul's and Japanese kana's parts.
    let mut first_bytes = memchr::memchr3_iter(0xcc, 0xe1, 0xe3, text.as_bytes());
    let is_part = |at: usize| {
        text[at..]
            .starts_with(|c| matches!(c, '\u{300}'..='\u{33f}' | '\u{1161}'..='\u{11c2}' | '\u{3099}' | '\u{309a}'))
    };
    first_bytes.any(is_part)
}

/// Some systems write `ü` as `u` and an accent. It looks the same, but equals no `ü` that is typed.
pub fn compose(text: String, loading: &Loading) -> Result<String> {
    if !has_separate_accents(&text) || is_nfc(&text) {
        return Ok(text);
    }
    let mut composed = room_for_text(text.len());
    let mut characters = text.nfc().peekable();
    while characters.peek().is_some() {
        let before = composed.len();
        composed.extend(characters.by_ref().take(STRIDE / size_of::<char>()));
        loading.grow(composed.len() - before)?;
    }
    loading.note("joined letters to their separate accents, as in Unicode's form NFC (override: --read compose=false)");
    Ok(composed)
}
