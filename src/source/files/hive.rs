//! Hive keys: the columns that a folder keeps in its subfolders' names, as in `year=2024/sex=F/`.

use std::collections::HashSet;
use std::path::Path;

use chrono::{NaiveDate, NaiveDateTime};
use datafusion::arrow::datatypes::{DECIMAL128_MAX_PRECISION, DataType, TimeUnit};
use datafusion::common::ScalarValue;
use datafusion::error::Result as PlanResult;
use percent_encoding::percent_decode;

use crate::text::eq_ignoring_case;

/// How Hive writes NULL.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";
/// How other tools write it. Among text these are values.
const OTHER_NULLS: [&str; 3] = ["", "NULL", "null"];

/// One key, with its value for each of a table's files.
pub struct Key {
    pub name: String,
    /// `None` for NULL.
    texts: Vec<Option<String>>,
    /// The files that are in no folder of this key.
    pub lacking: Vec<usize>,
}

/// The keys in the folders between `root` and its files, in the order in which they first occur.
pub fn keys(root: &Path, files: &[&Path]) -> Vec<Key> {
    let pairs: Vec<Vec<(String, String)>> = files.iter().map(|file| pairs(root, file)).collect();
    let mut keys: Vec<Key> = Vec::new();
    for (name, _) in pairs.iter().flatten() {
        if keys.iter().any(|key| eq_ignoring_case(&key.name, name)) {
            continue;
        }
        let mut key = Key { name: name.clone(), texts: Vec::new(), lacking: Vec::new() };
        for (file, own) in pairs.iter().enumerate() {
            let text = own.iter().rfind(|(other, _)| eq_ignoring_case(other, name)).map(|(_, text)| text);
            key.lacking.extend(text.is_none().then_some(file));
            key.texts.push(text.filter(|text| *text != NULL).cloned());
        }
        keys.push(key);
    }
    keys
}

/// The names and values in the folders between `root` and one file.
fn pairs(root: &Path, file: &Path) -> Vec<(String, String)> {
    let folders = file.strip_prefix(root).ok().and_then(Path::parent).into_iter().flatten();
    let pair = |folder: &std::ffi::OsStr| {
        let bytes = folder.as_encoded_bytes();
        let sign = bytes.iter().position(|&byte| byte == b'=').filter(|&sign| sign > 0)?;
        Some((unescape(&bytes[..sign]), unescape(&bytes[sign + 1..])))
    };
    folders.filter_map(pair).collect()
}

/// What is not UTF-8 stays escaped, so that different values stay different.
fn unescape(bytes: &[u8]) -> String {
    match (percent_decode(bytes).decode_utf8(), str::from_utf8(bytes)) {
        (Ok(text), _) => text.into_owned(),
        (Err(_), Ok(escaped)) => escaped.to_owned(),
        (Err(_), Err(_)) => bytes.escape_ascii().to_string(),
    }
}

impl Key {
    pub fn text(&self, file: usize) -> Option<&str> {
        self.texts[file].as_deref()
    }

    pub fn value(&self, file: usize, data_type: &DataType) -> PlanResult<ScalarValue> {
        let is_text = crate::source::tables::plain(data_type).is_string();
        match self.text(file).filter(|text| is_text || !OTHER_NULLS.contains(text)) {
            Some(text) => ScalarValue::try_from_string(text.to_owned(), data_type),
            None => ScalarValue::try_new_null(data_type),
        }
    }

    /// The type that every value is written as, if it loses nothing of them, or else text.
    pub fn data_type(&self) -> DataType {
        let texts: HashSet<&str> =
            self.texts.iter().flatten().map(String::as_str).filter(|text| !OTHER_NULLS.contains(text)).collect();
        let all = |test: fn(&str) -> bool| !texts.is_empty() && texts.iter().all(|text| test(text));
        let found = if all(|text| is_whole(text) && text.parse::<i64>().is_ok()) {
            DataType::Int64
        } else if all(|text| is_whole(text) && text.trim_start_matches('-').len() <= DECIMAL128_MAX_PRECISION.into()) {
            DataType::Decimal128(DECIMAL128_MAX_PRECISION, 0)
        } else if all(is_double) {
            DataType::Float64
        } else if all(|text| text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false")) {
            return DataType::Boolean;
        } else if all(is_date) {
            DataType::Date32
        } else if all(is_timestamp) {
            DataType::Timestamp(TimeUnit::Microsecond, None)
        } else if all(|text| ["Z", "+00", "+00:00"].iter().any(|utc| text.strip_suffix(utc).is_some_and(is_timestamp)))
        {
            DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
        } else {
            return DataType::Utf8View;
        };
        // `version=1.1` and `version=1.10` are two values.
        let values: PlanResult<HashSet<ScalarValue>> =
            texts.iter().map(|&text| ScalarValue::try_from_string(text.to_owned(), &found)).collect();
        if values.is_ok_and(|values| values.len() == texts.len()) { found } else { DataType::Utf8View }
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A leading zero makes a code, not a number.
fn is_whole(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    is_digits(digits) && (digits == "0" || !digits.starts_with('0'))
}

/// Whether it is a number of which a double keeps every digit.
fn is_double(text: &str) -> bool {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, ""));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
    // `12E3` is more likely a code than a number.
    let is_code = !mantissa.contains('.') && exponent.starts_with(|c: char| c.is_ascii_digit());
    let significant = |digits: &str| digits.replace(['-', '.'], "").trim_matches('0').to_owned();
    let keeps_digits = |value: f64| {
        format!("{value:e}").split_once('e').is_some_and(|(kept, _)| significant(kept) == significant(mantissa))
    };
    is_whole(whole) && is_digits(fraction) && !is_code && text.parse().is_ok_and(keeps_digits)
}

fn is_date(text: &str) -> bool {
    text.parse::<NaiveDate>().is_ok_and(|date| date.to_string() == text)
}

fn is_timestamp(text: &str) -> bool {
    text.replacen(' ', "T", 1)
        .parse::<NaiveDateTime>()
        .is_ok_and(|time| time.and_utc().timestamp_subsec_nanos() % 1000 == 0)
}
