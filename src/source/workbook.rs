//! One sheet of a workbook, as CSV text, so that it is read by the same rules as any other file.

use std::io::Cursor;

use calamine::{Data, DataRef, Reader, Sheets, open_workbook_auto_from_rs};

use super::table::Loading;
use super::text::push_cell;
use crate::error::{Error, Result};
use crate::limits;
use crate::text::{eq_ignoring_case, listed};

pub fn to_text(bytes: &[u8], wanted: Option<&str>, loading: &Loading) -> Result<String> {
    let unreadable = |cause: &dyn std::fmt::Display| {
        loading.failed(format_args!("it is not a workbook that can be opened ({cause})"))
    };
    let mut workbook = open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|error| unreadable(&error))?;
    let names = workbook.sheet_names();
    let name = match wanted {
        Some(wanted) => names.iter().find(|name| eq_ignoring_case(name, wanted)).ok_or_else(|| {
            let error = Error::new(format!("{} has no sheet `{wanted}`", loading.label)).suggest(wanted, &names);
            error.with_help(format!("its sheets are {}", listed(&names, 10)))
        })?,
        None => names.first().ok_or_else(|| loading.failed("it has no sheet"))?,
    };
    if wanted.is_none() && names.len() > 1 {
        loading.note(format_args!(
            "read the first sheet, {name}, and not {} (override: --read sheet=NAME)",
            listed(&names[1..], 3)
        ));
    }

    // Cell by cell where the format allows: one stray cell far away would make a grid enormous.
    let mut cells: Vec<((u32, u32), String)> = Vec::new();
    let mut add = |place: (u32, u32), cell: &Data| {
        let text = cell_text(cell);
        loading.grow(2 * text.len() + 48).map(|()| cells.extend((!text.is_empty()).then_some((place, text))))
    };
    if let Sheets::Xlsx(workbook) = &mut workbook {
        let mut reader = workbook.worksheet_cells_reader(name).map_err(|error| unreadable(&error))?;
        while let Some(cell) = reader.next_cell().map_err(|error| unreadable(&error))? {
            add(cell.get_position(), &DataRef::clone(cell.get_value()).into())?;
        }
    } else {
        let range = workbook.worksheet_range(name).map_err(|error| unreadable(&error))?;
        let (top, left) = range.start().unwrap_or_default();
        range.used_cells().try_for_each(|(row, column, cell)| add((top + row as u32, left + column as u32), cell))?;
    }
    cells.sort_by_key(|(place, _)| *place);
    cells.dedup_by_key(|(place, _)| *place);

    let columns = || cells.iter().map(|((_, column), _)| *column);
    let (first, last) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
    if (last - first) as usize >= limits::COLUMNS {
        return Err(super::text::too_wide(loading));
    }
    let (mut text, mut line) = (String::new(), 0);
    for row in cells.chunk_by(|(a, _), (b, _)| a.0 == b.0) {
        let gap = (row[0].0.0 - line) as usize;
        loading.grow(gap + (last - first) as usize)?;
        text.extend(std::iter::repeat_n('\n', gap));
        let mut at = first;
        for ((_, column), cell) in row {
            text.extend(std::iter::repeat_n(',', (column - at) as usize));
            push_cell(&mut text, cell);
            at = *column;
        }
        text.extend(std::iter::repeat_n(',', (last - at) as usize));
        line = row[0].0.0;
    }
    Ok(text)
}

fn cell_text(cell: &Data) -> String {
    match cell {
        Data::DateTime(time) if time.is_datetime() && time.as_f64() >= 1.0 => match time.as_datetime() {
            Some(time) if time.time() == chrono::NaiveTime::MIN => time.date().to_string(),
            Some(time) => time.to_string(),
            None => cell.to_string(),
        },
        Data::DateTime(time) => {
            let seconds = (time.as_f64() * 86_400.0).round() as i64;
            format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
        }
        // A spreadsheet shows 15 digits, and its users mean those: 0.1 + 0.2 is 0.3.
        Data::Float(number) if number.fract() != 0.0 => {
            format!("{number:.14e}").parse::<f64>().unwrap_or(*number).to_string()
        }
        other => other.to_string(),
    }
}
