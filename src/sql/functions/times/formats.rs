//! DuckDB's and PostgreSQL's formats for times, as the codes that DataFusion's `to_char` reads.

use datafusion::common::{Result, plan_err};

/// The letters that mean the same after `%` in DuckDB and in DataFusion.
const SHARED_CODES: &str = "aAbBdGHIjmMpSuUVwWyY%";
/// Those that `%-` writes without leading zeros.
const UNPADDED_CODES: &str = "dHIjmMSy";

/// Each of PostgreSQL's patterns with its code, if it has one. Of two that begin alike, the longer is first.
const PATTERNS: [(&str, &str); 17] = [
    ("YYYY", "%Y"),
    ("IYYY", "%G"),
    ("YY", "%y"),
    ("MM", "%m"),
    ("IW", "%V"),
    ("DDD", "%j"),
    ("DD", "%d"),
    ("HH24", "%H"),
    ("HH12", "%I"),
    ("HH", "%I"),
    ("MI", "%M"),
    ("SSSS", ""),
    ("SS", "%S"),
    ("MS", "%3f"),
    ("US", "%6f"),
    ("IDDD", ""),
    ("ID", "%u"),
];
/// The patterns whose letter case says that of the text.
const WORDS: [(&str, &str); 6] =
    [("FMMonth", "%B"), ("FMDay", "%A"), ("Mon", "%b"), ("Dy", "%a"), ("AM", "%p"), ("PM", "%p")];

pub fn from_strftime(format: &str) -> Result<String> {
    let mut codes = String::new();
    let mut characters = format.chars();
    while let Some(character) = characters.next() {
        if character != '%' {
            codes.push(character);
            continue;
        }
        match characters.next() {
            Some(code) if SHARED_CODES.contains(code) => codes.extend(['%', code]),
            Some('-') if let Some(code) = characters.next().filter(|&code| UNPADDED_CODES.contains(code)) => {
                codes.extend(['%', '-', code]);
            }
            Some('f') => codes.push_str("%6f"),
            Some('g') => codes.push_str("%3f"),
            Some('x') => codes.push_str("%F"),
            Some('X' | 'T') => codes.push_str("%T"),
            Some('c') => codes.push_str("%F %T"),
            _ => return plan_err!("'{format}' has a code that strftime does not know"),
        }
    }
    Ok(codes)
}

/// Whether a format is PostgreSQL's. DataFusion would return it unchanged, whatever the time.
pub fn is_template(format: &str) -> bool {
    let for_a_duration = ["pretty", "ISO8601"].iter().any(|style| format.eq_ignore_ascii_case(style));
    !format.contains('%') && format.contains(|letter: char| letter.is_ascii_alphabetic()) && !for_a_duration
}

/// `None` if it has a pattern for which there is no code.
pub fn from_template(template: &str) -> Option<String> {
    let mut codes = String::new();
    let mut rest = template;
    while let Some(first) = rest.chars().next() {
        let (taken, code) = if let Some(quoted) = rest.strip_prefix('"') {
            let (text, _) = quoted.split_once('"')?;
            (text.len() + 2, text)
        } else if first.is_ascii_alphabetic() {
            let starts_with =
                |pattern: &str| rest.get(..pattern.len()).is_some_and(|start| start.eq_ignore_ascii_case(pattern));
            let number = PATTERNS.iter().find(|(pattern, _)| starts_with(pattern));
            let (pattern, code) = number.or_else(|| WORDS.iter().find(|(word, _)| rest.starts_with(word)))?;
            (pattern.len(), Some(*code).filter(|code| !code.is_empty())?)
        } else {
            (first.len_utf8(), &rest[..first.len_utf8()])
        };
        codes.push_str(code);
        rest = &rest[taken..];
    }
    Some(codes)
}
