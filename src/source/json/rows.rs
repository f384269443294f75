//! Writes a table of any shape as CSV.

use foldhash::HashMap;
use serde_json::value::RawValue;

use super::shape::{Shape, counts_from_zero};
use super::value::{Members, Type, elements, label, members};
use crate::error::{Error, Result};
use crate::limits;
use crate::source::files::line_at;
use crate::source::tables::Loading;
use crate::source::text::{Stored, too_wide};
use crate::text::counted;

/// The name of the column that has the rows' labels.
const INDEX: &str = "index";

/// A cell to write.
#[derive(Clone, Copy)]
enum JsonCell<'a> {
    Absent,
    Value(&'a RawValue),
    /// The name of a member. JSON has no other way to write a number there.
    Label(&'a str),
}

/// CSV text that grows by a row at a time, and gets its header last.
pub struct Writer<'a> {
    json: &'a str,
    loading: &'a Loading<'a>,
    names: Vec<String>,
    positions: HashMap<String, usize>,
    body: String,
}

impl<'a> Writer<'a> {
    pub fn new(json: &'a str, loading: &'a Loading<'a>) -> Self {
        Self { json, loading, names: Vec::new(), positions: HashMap::default(), body: String::new() }
    }

    pub fn write(mut self, shape: Shape) -> Result<String> {
        match shape {
            Shape::Objects(objects) => self.objects(&objects)?,
            Shape::Arrays { names, rows, labels } => self.arrays(names, &rows, &labels)?,
            Shape::Lists(lists) => {
                self.names = lists.iter().map(|(name, _)| name.clone()).collect();
                for row in 0..lists.first().map_or(0, |(_, list)| list.len()) {
                    self.push_row(1, lists.iter().map(|(_, list)| JsonCell::Value(list[row])))?;
                }
            }
            Shape::Columns(columns) => self.columns(&columns)?,
            Shape::Index(rows) => self.index(&rows)?,
        }
        let mut header = String::new();
        for (position, name) in self.names.iter().enumerate() {
            header.extend((position > 0).then_some(','));
            Stored::Text.write(name, &mut header);
        }
        self.body.insert_str(0, &header);
        Ok(self.body)
    }

    /// Each object's row is on the line after its own, so that a message can name that.
    fn objects(&mut self, objects: &[&RawValue]) -> Result<()> {
        let mut done = 0;
        for object in objects {
            let members = members(object).ok_or_else(|| self.fault(object, "is not a JSON object"))?;
            let row = self.by_name(&members)?;
            let lines = self.json[done..self.offset(object)].matches('\n').count();
            self.push_row(if self.body.is_empty() { lines + 1 } else { lines.max(1) }, row)?;
            done = self.offset(object);
        }
        Ok(())
    }

    fn arrays(&mut self, names: Vec<String>, rows: &[&RawValue], labels: &[&RawValue]) -> Result<()> {
        let width = names.len();
        let has_index = !counts_from_zero(labels.iter().map(|value| label(value)));
        self.names = names;
        self.names.extend(has_index.then(|| INDEX.to_owned()));
        for (position, row) in rows.iter().enumerate() {
            let cells = elements(row).ok_or_else(|| self.fault(row, "is not a JSON array"))?;
            if cells.len() != width {
                let counts = format!("has an array of {}, but the table has {width}", counted(cells.len(), "value"));
                return Err(self.fault(row, &counts));
            }
            self.push_row(1, cells.into_iter().chain(has_index.then(|| labels[position])).map(JsonCell::Value))?;
        }
        Ok(())
    }

    fn columns(&mut self, columns: &[(String, Members)]) -> Result<()> {
        let mut labels: Vec<&str> = Vec::new();
        let mut positions = HashMap::<&str, usize>::default();
        let mut rows: Vec<Vec<JsonCell>> = Vec::new();
        for (column, (name, cells)) in columns.iter().enumerate() {
            self.position(name)?;
            for (label, value) in cells {
                let row = *positions.entry(label).or_insert(labels.len());
                if row == labels.len() {
                    self.loading.grow(columns.len() * size_of::<JsonCell>())?;
                    labels.push(label);
                    rows.push(vec![JsonCell::Absent; columns.len()]);
                }
                rows[row][column] = JsonCell::Value(value);
            }
        }
        self.labelled(&labels, rows)
    }

    fn index(&mut self, rows: &[(String, Members)]) -> Result<()> {
        let labels: Vec<&str> = rows.iter().map(|(label, _)| &label[..]).collect();
        let mut placed = Vec::new();
        for (_, members) in rows {
            placed.push(self.by_name(members)?);
            self.loading.grow(self.names.len() * size_of::<JsonCell>())?;
        }
        self.labelled(&labels, placed)
    }

    /// Writes rows, with their labels in a last column unless those only count them.
    fn labelled<'c>(&mut self, labels: &[&'c str], rows: Vec<Vec<JsonCell<'c>>>) -> Result<()> {
        let width = self.names.len();
        let has_index = !counts_from_zero(labels.iter());
        self.names.extend(has_index.then(|| INDEX.to_owned()));
        for (label, mut row) in labels.iter().zip(rows) {
            row.resize(width, JsonCell::Absent);
            row.extend(has_index.then_some(JsonCell::Label(label)));
            self.push_row(1, row)?;
        }
        Ok(())
    }

    /// The position of a column, which is added if it is new.
    fn position(&mut self, name: &str) -> Result<usize> {
        if let Some(&position) = self.positions.get(name) {
            return Ok(position);
        } else if self.names.len() == limits::COLUMNS {
            return Err(too_wide(self.loading));
        }
        self.positions.insert(name.to_owned(), self.names.len());
        self.names.push(name.to_owned());
        Ok(self.names.len() - 1)
    }

    /// An object's values, each at its column's position.
    fn by_name<'c>(&mut self, members: &Members<'c>) -> Result<Vec<JsonCell<'c>>> {
        let mut row = Vec::with_capacity(members.len());
        for (name, value) in members {
            let position = self.position(name)?;
            row.resize(row.len().max(position + 1), JsonCell::Absent);
            row[position] = JsonCell::Value(value);
        }
        Ok(row)
    }

    /// Writes a row so many lines below the last.
    fn push_row<'c>(&mut self, lines: usize, cells: impl IntoIterator<Item = JsonCell<'c>>) -> Result<()> {
        let before = self.body.len();
        self.body.extend(std::iter::repeat_n('\n', lines));
        for (position, cell) in cells.into_iter().enumerate() {
            self.body.extend((position > 0).then_some(','));
            match cell {
                JsonCell::Absent => {}
                JsonCell::Label(label) if label.parse::<i64>().is_ok_and(|number| number.to_string() == label) => {
                    Stored::Value.write(label, &mut self.body);
                }
                JsonCell::Label(label) => Stored::Text.write(label, &mut self.body),
                JsonCell::Value(value) => self.push_value(value)?,
            }
        }
        // A row with no values is no blank line.
        if self.body.len() == before + lines {
            Stored::Text.write("", &mut self.body);
        }
        self.loading.grow(self.body.len() - before)
    }

    /// An object or an array stays JSON text.
    fn push_value(&mut self, value: &RawValue) -> Result<()> {
        match Type::of(value) {
            Type::Null => {}
            Type::String => {
                let text: String =
                    serde_json::from_str(value.get()).map_err(|_| self.fault(value, "has an invalid string"))?;
                Stored::Text.write(&text, &mut self.body);
            }
            Type::Array | Type::Object => Stored::Text.write(value.get(), &mut self.body),
            Type::Boolean | Type::Whole | Type::Fraction => Stored::Value.write(value.get(), &mut self.body),
        }
        Ok(())
    }

    fn offset(&self, value: &RawValue) -> usize {
        value.get().as_ptr().addr() - self.json.as_ptr().addr()
    }

    fn fault(&self, value: &RawValue, problem: &str) -> Error {
        self.loading.failed(format_args!("line {} {problem}", line_at(self.json.as_bytes(), self.offset(value))))
    }
}
