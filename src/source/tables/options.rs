//! The settings that override a reader's guesses.

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use encoding_rs::Encoding;

use crate::error::{Error, Result};
use crate::text::{listed, quoted};

const NAMES: [&str; 20] = [
    "format",
    "encoding",
    "delimiter",
    "quote",
    "skip",
    "header",
    "units",
    "repeated_headers",
    "footer",
    "pad",
    "nulls",
    "missing",
    "decimal",
    "dates",
    "types",
    "sheet",
    "formulas",
    "orient",
    "records",
    "compose",
];

/// The kinds of file that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileFormat {
    Delimited,
    /// dbgen's output: bars, no header and no quotes.
    Tbl,
    Json,
    Workbook,
    Parquet,
    Arrow,
}

impl FileFormat {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name.to_lowercase().as_str() {
            "csv" | "tsv" | "tab" | "psv" | "txt" => Self::Delimited,
            "tbl" => Self::Tbl,
            "json" | "jsonl" | "ndjson" => Self::Json,
            "xlsx" | "xlsm" | "xlsb" | "xls" | "ods" => Self::Workbook,
            "parquet" | "pq" => Self::Parquet,
            "arrow" | "arrows" | "feather" | "ipc" => Self::Arrow,
            _ => return None,
        })
    }
}

/// What stands between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

/// The order of day, month and year in a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

/// What the members of a JSON object are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Orient {
    Columns,
    /// Rows, by their labels.
    Index,
    /// The cells of one row.
    Record,
}

/// What is `None` is guessed.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub format: Option<FileFormat>,
    pub encoding: Option<&'static Encoding>,
    pub delimiter: Option<u8>,
    /// Whether a run of spaces and tabs is one delimiter.
    pub joins_blanks: bool,
    /// The inner `None` is for a file that has no quotes.
    pub quote: Option<Option<u8>>,
    /// Lines before the header.
    pub skip: Option<usize>,
    /// The rows that the header has.
    pub header: Option<usize>,
    pub units: Option<bool>,
    /// Whether a row that equals the header is a copy of it.
    pub repeated_headers: Option<bool>,
    /// Lines after the data.
    pub footer: Option<usize>,
    /// Whether a row may stop short.
    pub pad: bool,
    /// The texts that mean NULL, beside an empty cell.
    pub nulls: Option<Vec<String>>,
    /// More such texts, which leave the usual ones in force.
    pub missing: Vec<String>,
    pub decimal: Option<DecimalMark>,
    pub dates: Option<DateOrder>,
    /// By column name.
    pub types: Vec<(String, DataType)>,
    /// Every column's name and type, in order.
    pub columns: Option<Vec<(String, DataType)>>,
    pub sheet: Option<String>,
    /// Whether a formula's saved value is taken even where it seems to be a placeholder.
    pub trusts_formulas: bool,
    pub orient: Option<Orient>,
    /// The member of a JSON object that holds the table, such as `result.rows`.
    pub records: Option<String>,
    /// Whether a letter and a separate accent stay apart.
    pub keeps_accents_apart: bool,
}

/// An option as a shell needs it written.
pub fn flag(name: &str, value: &str) -> String {
    match value.chars().all(|c| c.is_alphanumeric() || "-_.,:".contains(c)) {
        true => format!("--read {name}={value}"),
        false => format!("--read '{name}={}'", value.replace('\'', r"'\''")),
    }
}

/// How to give an option, for a message to end with.
pub fn advice(name: &str, value: &str) -> String {
    format!("{}, or OPTIONS ('{name}' {}) in CREATE EXTERNAL TABLE", flag(name, value), quoted(value))
}

/// The value of `missing` that lists these texts. It is a line of CSV.
pub fn missing_list<'t>(texts: impl IntoIterator<Item = &'t String>) -> String {
    let cell = |text: &String| match text.contains([',', '"']) {
        true => format!("\"{}\"", text.replace('"', "\"\"")),
        false => text.clone(),
    };
    texts.into_iter().map(cell).collect::<Vec<_>>().join(",")
}

impl ReadOptions {
    pub fn new(settings: &[(String, String)]) -> Result<Self> {
        let mut options = Self::default();
        settings.iter().try_for_each(|(name, value)| options.set(name, value))?;
        Ok(options)
    }

    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let lowered = name.to_lowercase();
        let name = lowered.strip_prefix("format.").unwrap_or(&lowered);
        let wrong = |wanted: &str| Error::new(format!("the file option {name} must be {wanted}, not '{value}'"));
        let word = value.to_lowercase();
        let truth = || word.parse::<bool>().map_err(|_| wrong("true or false"));
        let count = || value.parse::<usize>().map_err(|_| wrong("a number of lines"));
        let byte = || match (word.as_str(), value.as_bytes()) {
            ("tab" | "\\t", _) => Ok(b'\t'),
            (_, &[byte]) if !matches!(byte, b'\n' | b'\r') => Ok(byte),
            _ => Err(wrong("one ASCII character")),
        };
        match name {
            "format" => {
                self.format =
                    Some(FileFormat::named(value).ok_or_else(|| wrong("csv, tbl, json, xlsx, parquet or arrow"))?)
            }
            "encoding" => {
                let known = Encoding::for_label_no_replacement(value.as_bytes());
                self.encoding =
                    Some(known.ok_or_else(|| wrong("an encoding such as utf-8, utf-16le or windows-1252"))?);
            }
            "delimiter" => {
                self.joins_blanks = word == "blanks";
                self.delimiter = Some(if self.joins_blanks { b' ' } else { byte()? });
            }
            "quote" => self.quote = Some((!value.is_empty() && word != "none").then(byte).transpose()?),
            "skip" => self.skip = Some(count()?),
            "header" | "has_header" => {
                let rows = truth().map(usize::from).or_else(|_| count());
                self.header = Some(rows.map_err(|_| wrong("true, false or a number of rows"))?);
            }
            "repeated_headers" => self.repeated_headers = Some(truth()?),
            "units" => self.units = Some(truth()?),
            "footer" => self.footer = Some(count()?),
            "pad" | "truncated_rows" => self.pad = truth()?,
            "nulls" | "null_value" => {
                self.nulls = Some(value.split(',').map(|marker| marker.trim().to_owned()).collect())
            }
            "missing" => {
                let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(value.as_bytes());
                for texts in reader.records() {
                    let texts = texts.map_err(|_| wrong("a list of texts"))?;
                    self.missing.extend(texts.iter().map(|text| text.trim().to_owned()));
                }
            }
            "decimal" => {
                self.decimal = Some(match word.as_str() {
                    "." | "point" => DecimalMark::Point,
                    "," | "comma" => DecimalMark::Comma,
                    _ => return Err(wrong("point or comma")),
                });
            }
            "dates" => {
                self.dates = Some(match word.as_str() {
                    "dmy" => DateOrder::Dmy,
                    "mdy" => DateOrder::Mdy,
                    "ymd" => DateOrder::Ymd,
                    _ => return Err(wrong("dmy, mdy or ymd")),
                });
            }
            "types" => self.types.extend(types(value).ok_or_else(|| wrong("like zip:text,price:decimal(9,2)"))?),
            "compose" => self.keeps_accents_apart = !truth()?,
            "sheet" => self.sheet = Some(value.to_owned()),
            "formulas" => {
                self.trusts_formulas = match word.as_str() {
                    "saved" => true,
                    "checked" => false,
                    _ => return Err(wrong("checked or saved")),
                };
            }
            "orient" => {
                self.orient = Some(match word.as_str() {
                    "columns" => Orient::Columns,
                    "index" => Orient::Index,
                    "record" => Orient::Record,
                    _ => return Err(wrong("columns, index or record")),
                });
            }
            "records" => self.records = Some(value.to_owned()),
            // DataFusion's own, for what this reader finds out or always allows.
            "compression" | "newlines_in_values" => {}
            _ => {
                let error = Error::new(format!("there is no file option `{name}`")).suggest(name, NAMES);
                return Err(error.with_help(format!("the options are {}", listed(&NAMES, NAMES.len()))));
            }
        }
        Ok(())
    }
}

/// An entry ends at the first comma after a type, so a column's name may have commas too.
fn types(list: &str) -> Option<Vec<(String, DataType)>> {
    let mut entries = Vec::new();
    let mut start = 0;
    for end in list.match_indices(',').map(|(at, _)| at).chain([list.len()]) {
        let Some((column, name)) = list[start..end].rsplit_once(':') else { continue };
        if let Some(data_type) = named_type(name) {
            entries.push((column.trim().to_owned(), data_type));
            start = end + 1;
        }
    }
    (start > list.len()).then_some(entries)
}

fn named_type(name: &str) -> Option<DataType> {
    Some(match name.trim().to_lowercase().as_str() {
        "text" | "varchar" => DataType::Utf8View,
        "int" | "integer" | "bigint" => DataType::Int64,
        "double" | "float" => DataType::Float64,
        "boolean" => DataType::Boolean,
        "date" => DataType::Date32,
        "timestamp" => DataType::Timestamp(TimeUnit::Microsecond, None),
        "time" => DataType::Time64(TimeUnit::Microsecond),
        "duration" => DataType::Duration(TimeUnit::Microsecond),
        other => {
            let (digits, places) = other.strip_prefix("decimal(")?.strip_suffix(')')?.split_once(',')?;
            let digits: u8 = digits.trim().parse().ok()?;
            let places: u8 = places.trim().parse().ok()?;
            ((1..=38).contains(&digits) && places <= digits).then_some(DataType::Decimal128(digits, places as i8))?
        }
    })
}
