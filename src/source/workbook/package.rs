//! What calamine leaves out, read from the XML files that a workbook is a zip archive of.

use std::collections::BTreeSet;
use std::io::{BufReader, Cursor};

use calamine::Dimensions;
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};

use crate::error::{Error, Result};
use crate::source::tables::Loading;

/// An error of the archive, or of the XML in it.
type Cause = Box<dyn std::error::Error>;

/// Gives each element of one file to `visit`, until that returns `false`.
fn each_element(bytes: &[u8], file: &str, mut visit: impl FnMut(&BytesStart) -> bool) -> Result<(), Cause> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))?;
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(archive.by_name(file)?));
    reader.config_mut().check_end_names = false;
    let mut buffer = Vec::new();
    loop {
        match reader.read_event_into(&mut buffer)? {
            Event::Start(element) | Event::Empty(element) if !visit(&element) => return Ok(()),
            Event::Eof => return Ok(()),
            _ => buffer.clear(),
        }
    }
}

fn attribute(element: &BytesStart, name: &str) -> Option<String> {
    let found = element.try_get_attribute(name).ok()??;
    found.normalized_value(XmlVersion::Implicit1_0).ok().map(Into::into)
}

/// Whether an xlsx asks to be calculated when it is opened, as XlsxWriter's do.
pub fn awaits_calculation(bytes: &[u8]) -> bool {
    let mut awaits = false;
    let look = |element: &BytesStart| {
        awaits = attribute(element, "fullCalcOnLoad").is_some_and(|value| value == "1" || value == "true");
        !awaits
    };
    // The file may have another name, and then nothing is known.
    each_element(bytes, "xl/workbook.xml", look).is_ok() && awaits
}

/// How the cells of an OpenDocument sheet are shown.
#[derive(Default)]
pub struct Marks {
    pub merges: Vec<Dimensions>,
    pub percent_columns: BTreeSet<u32>,
}

pub fn ods_marks(bytes: &[u8], sheet: &str, loading: &Loading) -> Result<Marks> {
    let mut marks = Marks::default();
    let mut is_within = false;
    // The current element stands for these rows, and the next cell is in this column.
    let mut rows = 0..0_u32;
    let mut column = 0_u32;
    let look = |element: &BytesStart| {
        let count = |name: &str| attribute(element, name).and_then(|count| count.parse().ok()).unwrap_or(1_u32).max(1);
        match element.name().as_ref() {
            "table:table" if is_within => return false,
            "table:table" => is_within = attribute(element, "table:name").is_some_and(|name| name == sheet),
            "table:table-row" if is_within => {
                rows = rows.end..rows.end.saturating_add(count("table:number-rows-repeated"));
                column = 0;
            }
            "table:table-cell" | "table:covered-table-cell" if is_within => {
                let bottom = rows.start.saturating_add(count("table:number-rows-spanned") - 1);
                let right = column.saturating_add(count("table:number-columns-spanned") - 1);
                if (bottom, right) != (rows.start, column) {
                    marks.merges.push(Dimensions::new((rows.start, column), (bottom, right)));
                }
                if attribute(element, "office:value-type").is_some_and(|kind| kind == "percentage") {
                    marks.percent_columns.insert(column);
                }
                column = column.saturating_add(count("table:number-columns-repeated"));
            }
            _ => {}
        }
        true
    };
    each_element(bytes, "content.xml", look).map_err(|error| unreadable(error, loading))?;
    loading.grow(size_of_val(&marks.merges[..]))?;
    Ok(marks)
}

pub fn unreadable(cause: impl std::fmt::Display, loading: &Loading) -> Error {
    loading.failed(format_args!("it is not a workbook that can be opened ({cause})"))
}
