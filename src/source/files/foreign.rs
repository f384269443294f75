//! Knows the formats that are not read by their first bytes, and says how to convert each.

use std::path::Path;

use super::listing::STDIN;
use crate::error::Result;
use crate::source::tables::{Loading, ReadOptions, advice};

/// The bytes that are looked at: enough to get past a web page's styles to its first closing tag.
pub const HEAD_BYTES: usize = 1 << 16;
/// A binary format's header has a control character within so many bytes, and a line of text has none.
const HEADER_BYTES: usize = 128;
/// What follows twelve zeros in a SAS data set.
const SAS_MARK: [u8; 8] = [0xc2, 0xea, 0x81, 0x60, 0xb3, 0x14, 0x11, 0xcf];

/// A format that has to be converted first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Foreign {
    SasTransport,
    SasData,
    Stata,
    Spss,
    SpssPortable,
    Sqlite,
    DuckDb,
    Orc,
    Avro,
    Html,
    /// A web page with its parts in one file, as Excel saves one.
    HtmlArchive,
    Xml,
    /// Excel 2003's workbook, or OpenDocument's flat one.
    XmlWorkbook,
}

/// Fails if a file that begins with `head` is in such a format. `is_packed` says that it was unpacked to get there.
pub fn refuse(head: &[u8], file: &Path, is_packed: bool, options: &ReadOptions, loading: &Loading) -> Result<()> {
    let head = &head[..head.len().min(HEAD_BYTES)];
    let binary = Foreign::of_binary(head);
    // Whoever names a delimiter knows that it is a table.
    let markup = || options.delimiter.is_none().then(|| Foreign::of_markup(head)).flatten();
    let Some(format) = binary.or_else(markup) else { return Ok(()) };
    let error = loading.failed(format_args!("it is {}, which sqlmend does not read", format.name()));
    let error = if file == Path::new(STDIN) || is_packed || !file.is_file() {
        let first = if is_packed { "unpack it to a file" } else { "save it as a file" };
        error.with_help(format!("{first} called input")).with_help(format.remedy(Path::new("input"), head))
    } else {
        error.with_help(format.remedy(file, head))
    };
    Err(match binary {
        Some(_) => error,
        None => error.with_help(format!("if it is delimited text after all, use {}", advice("delimiter", ","))),
    })
}

impl Foreign {
    fn of_binary(head: &[u8]) -> Option<Self> {
        // A column may well be called `ORCID`.
        let is_binary = head.iter().take(HEADER_BYTES).any(|byte| *byte < b'\t');
        let has_at = |at: usize, mark: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(mark));
        // Its first 200 bytes name it in five character sets, in lines of 80.
        let is_portable = || has_at(40, b"ASCII SPSS PORT FILE");
        Some(match head {
            _ if has_at(0, b"HEADER RECORD*******LIB") => Self::SasTransport,
            _ if has_at(12, &SAS_MARK) => Self::SasData,
            _ if has_at(0, b"<stata_dta>") => Self::Stata,
            // Before Stata 13: the release, the byte order and the kind of file.
            [102..=115, 1 | 2, 1, 0, ..] => Self::Stata,
            [b'$', b'F', b'L', b'2' | b'3', ..] if is_binary => Self::Spss,
            _ if is_portable() => Self::SpssPortable,
            _ if has_at(0, b"SQLite format 3\0") => Self::Sqlite,
            _ if has_at(8, b"DUCK") && is_binary => Self::DuckDb,
            _ if has_at(0, b"ORC") && is_binary => Self::Orc,
            _ if has_at(0, b"Obj\x01") => Self::Avro,
            _ => return None,
        })
    }

    fn of_markup(head: &[u8]) -> Option<Self> {
        // A byte-order mark overrides UTF-8.
        let (text, ..) = encoding_rs::UTF_8.decode(head);
        let text = text.trim_start();
        if !text.starts_with(['<', 'M']) {
            return None;
        }
        let text = text.to_ascii_lowercase();
        if text.starts_with("mime-version:") {
            return text.contains("text/html").then_some(Self::HtmlArchive);
        }
        let (first_tag, rest) = text.strip_prefix('<')?.split_once('>')?;
        let is_declared = ["?xml", "!doctype", "html"].iter().any(|start| first_tag.starts_with(start));
        // `<DATE>,<TIME>` is a header, and `<b>name</b>,age` may be one.
        let is_nested = rest.trim_start().starts_with('<') && (rest.contains("</") || rest.contains("/>"));
        let has_table =
            text.contains("<table") && text.contains("<tr") && (text.contains("<td") || text.contains("<th"));
        if !is_declared && !is_nested && !has_table {
            None
        } else if text.contains("<html") || text.contains("<!doctype html") {
            Some(Self::Html)
        } else if text.contains("urn:schemas-microsoft-com:office:spreadsheet") || text.contains("<office:document") {
            Some(Self::XmlWorkbook)
        } else {
            Some(if has_table { Self::Html } else { Self::Xml })
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::SasTransport => "a SAS transport file (xpt)",
            Self::SasData => "a SAS data set (sas7bdat)",
            Self::Stata => "a Stata data set (dta)",
            Self::Spss => "an SPSS data file (sav)",
            Self::SpssPortable => "an SPSS portable file (por)",
            Self::Sqlite => "an SQLite database",
            Self::DuckDb => "a DuckDB database",
            Self::Orc => "an ORC file",
            Self::Avro => "an Avro file",
            Self::Html => "an HTML page",
            Self::HtmlArchive => "an HTML page in a web archive (mht)",
            Self::Xml => "an XML document",
            Self::XmlWorkbook => "a workbook in XML",
        }
    }

    /// How to make a file that can be read. Its name is longer than the original's, which is thus never overwritten.
    fn remedy(self, file: &Path, head: &[u8]) -> String {
        // JSON's strings are Python's too.
        let literal = |suffix: &str| serde_json::Value::from(format!("{}{suffix}", file.display())).to_string();
        let (path, parquet, csv) = (literal(""), literal(".parquet"), literal(".csv"));
        let statistics = |reader: &str| {
            let code = format!("import pyreadstat; pyreadstat.read_{reader}({path})[0].to_parquet({parquet})");
            ("pyreadstat pandas pyarrow", code)
        };
        let (packages, code) = match self {
            Self::SasTransport => statistics("xport"),
            Self::SasData => statistics("sas7bdat"),
            Self::Stata => statistics("dta"),
            Self::Spss => statistics("sav"),
            Self::SpssPortable => statistics("por"),
            Self::Sqlite => (
                "pandas pyarrow",
                format!(
                    "import pandas, sqlite3; pandas.read_sql(\"SELECT * FROM NAME\", sqlite3.connect({path}), dtype_backend=\"pyarrow\").to_parquet({parquet})"
                ),
            ),
            // Without its prefix, DuckDB would go by the file's extension.
            Self::DuckDb => (
                "duckdb",
                format!(
                    "import duckdb; duckdb.connect(\"duckdb:\" + {path}, read_only=True).table(\"NAME\").to_parquet({parquet})"
                ),
            ),
            Self::Orc => (
                "pandas pyarrow",
                format!("import pandas; pandas.read_orc({path}, dtype_backend=\"pyarrow\").to_parquet({parquet})"),
            ),
            Self::Avro => (
                "fastavro pyarrow",
                format!(
                    "import fastavro, pyarrow.parquet; pyarrow.parquet.write_table(pyarrow.Table.from_pylist(list(fastavro.reader(open({path}, \"rb\")))), {parquet})"
                ),
            ),
            // Each cell stays the text that it is. pandas would read `3,5` as 35, and `NA` as missing.
            Self::Html => {
                let is_utf8 = std::str::from_utf8(head).map_or_else(|cut| cut.error_len().is_none(), |_| true);
                let encoding = if is_utf8 { ", encoding=\"utf-8\"" } else { "" };
                let cells = "thousands=None, keep_default_na=False, converters=collections.defaultdict(lambda: str)";
                let code = format!(
                    "import collections, pandas; pandas.read_html({path}{encoding}, {cells})[0].to_csv({csv}, index=False)"
                );
                ("pandas lxml", code)
            }
            Self::Xml => {
                let row = "{**row.attrib, **{cell.tag.split(\"}\")[-1]: cell.text for cell in row}}";
                let rows = format!("{row} for row in xml.parse({path}).getroot()");
                let code = format!(
                    "import pandas, xml.etree.ElementTree as xml; pandas.DataFrame({rows}).to_csv({csv}, index=False)"
                );
                ("pandas", code)
            }
            Self::HtmlArchive | Self::XmlWorkbook => {
                return "open it in a spreadsheet program, and save it as xlsx".to_owned();
            }
        };
        let what = if matches!(self, Self::Sqlite | Self::DuckDb) { "its table NAME" } else { "it" };
        let has_labels = matches!(self, Self::Stata | Self::Spss | Self::SpssPortable);
        let labels = if has_labels { ", which has codes in place of their labels" } else { "" };
        format!("convert {what} in Python (pip install {packages}), and read the new file{labels}: {code}")
    }
}
