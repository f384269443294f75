//! One table's columns, from the columns of its files and the keys of their folders.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::compute::kernels::cmp::neq;
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::common::ScalarValue;

use super::decoding::{Decoding, EXTENSION_NAME, layout};
use super::options::{ReadOptions, advice};
use super::table::Loading;
use super::widen::{fits, may_lose, plain, widen};
use crate::error::{Error, Result};
use crate::source::files::Key;
use crate::text::{counted, eq_ignoring_case};

/// One file of a table, whose columns have types. A column is given by its position in the file.
pub trait TypedFile {
    fn path(&self) -> &Path;

    fn schema(&self) -> &Schema;

    fn rows(&self) -> usize;

    /// Whether the column is known to be NULL in every row.
    fn is_all_null(&self, column: usize) -> bool;

    /// Whether `test` holds of all of the column's values. This may read the file.
    fn all(&self, column: usize, test: &dyn Fn(&ArrayRef) -> bool, loading: &Loading) -> Result<bool>;

    /// Those of the column's values that are known without reading the file.
    fn known_values(&self, column: usize) -> Vec<ArrayRef>;
}

/// Where one file's values of a column come from.
#[derive(Clone, Debug)]
pub enum Supply {
    /// The file's column at this position.
    Stored(usize),
    /// The key of its folder.
    Key(ScalarValue),
    Null,
}

/// A column of the table.
pub struct MergedColumn {
    /// As the files supply it.
    pub field: Field,
    /// One for each file.
    pub supplies: Vec<Supply>,
    pub decoding: Option<Decoding>,
}

impl MergedColumn {
    /// As a query sees it.
    pub fn decoded_field(&self) -> Field {
        self.decoding.as_ref().map_or_else(|| self.field.clone(), |decoding| decoding.field(&self.field))
    }

    pub fn has_stored_values(&self) -> bool {
        self.supplies.iter().any(|supply| matches!(supply, Supply::Stored(_)))
    }

    pub fn has_key_values(&self) -> bool {
        self.supplies.iter().any(|supply| matches!(supply, Supply::Key(_)))
    }
}

/// The columns as a query sees them.
pub fn schema(columns: &[MergedColumn]) -> SchemaRef {
    Arc::new(Schema::new(columns.iter().map(MergedColumn::decoded_field).collect::<Vec<_>>()))
}

/// The table's columns. Those that only keys supply come last.
pub fn columns<F: TypedFile>(
    files: &[F],
    keys: &[Key],
    options: &ReadOptions,
    loading: &Loading,
) -> Result<Vec<MergedColumn>> {
    let mut drafts = stored(files, loading);
    if let Some(declared) = &options.columns {
        let chosen = |(name, data_type): &(String, DataType)| {
            let found = find(&drafts, name).map_or_else(|| Draft::new(name), |found| drafts[found].clone());
            Draft { declared: Some(data_type.clone()), ..found }
        };
        drafts = declared.iter().map(chosen).collect();
    }
    for key in keys {
        match find(&drafts, &key.name) {
            Some(found) => drafts[found].key = Some(key),
            None => drafts.push(Draft { key: Some(key), ..Draft::new(&key.name) }),
        }
    }
    for (name, data_type) in &options.types {
        if let Some(found) = find(&drafts, name) {
            drafts[found].declared = Some(data_type.clone());
        }
    }
    let mut columns: Vec<MergedColumn> =
        drafts.iter().map(|draft| draft.finish(files, loading)).collect::<Result<_>>()?;
    columns.sort_by_key(|column| column.has_key_values() && !column.has_stored_values());
    Ok(columns)
}

/// A column whose type is not settled yet.
#[derive(Clone)]
struct Draft<'a> {
    name: String,
    copies: Vec<StoredField<'a>>,
    key: Option<&'a Key>,
    declared: Option<DataType>,
}

/// A column as one file has it.
#[derive(Clone, Copy)]
struct StoredField<'a> {
    file: usize,
    position: usize,
    field: &'a Field,
}

/// The files' columns, matched by name, in the order in which they first occur.
fn stored<'a>(files: &'a [impl TypedFile], loading: &Loading) -> Vec<Draft<'a>> {
    let mut drafts = Vec::new();
    let mut by_name = HashMap::new();
    for (file, typed) in files.iter().enumerate() {
        for (position, field) in typed.schema().fields().iter().enumerate() {
            let found = *by_name.entry(field.name()).or_insert_with(|| {
                drafts.push(Draft::new(field.name()));
                drafts.len() - 1
            });
            match drafts[found].copies.last() {
                Some(last) if last.file == file => {
                    loading.note(format_args!("left out a second column that is called `{}`", field.name()));
                }
                _ => drafts[found].copies.push(StoredField { file, position, field }),
            }
        }
    }
    drafts
}

fn find(drafts: &[Draft], name: &str) -> Option<usize> {
    let exact = drafts.iter().position(|draft| draft.name == name);
    exact.or_else(|| drafts.iter().position(|draft| eq_ignoring_case(&draft.name, name)))
}

impl Draft<'_> {
    fn new(name: &str) -> Self {
        Self { name: name.to_owned(), copies: Vec::new(), key: None, declared: None }
    }

    fn finish(&self, files: &[impl TypedFile], loading: &Loading) -> Result<MergedColumn> {
        loading.grow(0)?;
        // Writers give a column of NULLs any type at all, so such a copy has no say.
        let filled: Vec<StoredField> =
            self.copies.iter().copied().filter(|copy| !files[copy.file].is_all_null(copy.position)).collect();
        let first = self.copies.first().map(|copy| copy.field);
        let all = |test: &dyn Fn(&ArrayRef) -> bool| {
            let mut outcomes = filled.iter().map(|copy| files[copy.file].all(copy.position, test, loading));
            outcomes.find(|outcome| !matches!(outcome, Ok(true))).unwrap_or(Ok(true))
        };
        let has_only_numbers =
            self.key.is_none() && filled.iter().all(|copy| plain(copy.field.data_type()).is_numeric());
        let compact_dates = match &self.declared {
            Some(time @ (DataType::Date32 | DataType::Timestamp(..))) if has_only_numbers => {
                Decoding::of_numbers(time, &all)?
            }
            _ => None,
        };
        let data_type = match (&self.declared, self.key) {
            _ if compact_dates.is_some() => DataType::Int64,
            (Some(declared), _) => declared.clone(),
            (None, _) if !filled.is_empty() => layout(&self.widest(&filled, files, loading)?),
            (None, Some(key)) => key.data_type(),
            (None, None) => first.map_or(DataType::Null, |field| layout(field.data_type())),
        };

        let mut supplies = vec![Supply::Null; files.len()];
        filled.iter().for_each(|copy| supplies[copy.file] = Supply::Stored(copy.position));
        if let Some(key) = self.key {
            self.note_contradiction(key, &filled, files, loading);
            for (file, supply) in supplies.iter_mut().enumerate() {
                if matches!(supply, Supply::Null) && files[file].rows() > 0 && key.text(file).is_some() {
                    let value = key.value(file, &data_type).map_err(|_| {
                        let path = files[file].path().display();
                        self.refusal(format_args!("is {data_type}, but its key in {path} is not"), "text", loading)
                    })?;
                    *supply = Supply::Key(value);
                }
            }
        }
        self.note_absence(files, loading);

        let is_required = self.declared.is_none()
            && self.copies.len() == files.len()
            && self.copies.iter().all(|copy| !copy.field.is_nullable());
        let remarks = first.filter(|field| *field.data_type() == data_type).map(|field| field.metadata().clone());
        // A dictionary or a run may hold a NULL though its field says that it has none.
        let is_required = is_required && first.is_some_and(|field| plain(field.data_type()) == field.data_type());
        let field = Field::new(&self.name, data_type, !is_required).with_metadata(remarks.unwrap_or_default());
        let decoding = match &self.declared {
            None if filled.is_empty() && field.extension_type_name().is_none() => None,
            None => Decoding::of(&field, &all)?,
            Some(_) => compact_dates,
        };
        if decoding.is_none() && field.metadata().get(EXTENSION_NAME).is_some_and(|name| name == "pandas.period") {
            loading.note(format_args!(
                "`{}` holds pandas' periods, which are read as their numbers since 1970",
                self.name
            ));
        }
        Ok(MergedColumn { field, supplies, decoding })
    }

    /// The type that holds every value of the copies, of which there is at least one.
    fn widest(&self, copies: &[StoredField], files: &[impl TypedFile], loading: &Loading) -> Result<DataType> {
        let describe =
            |copy: &StoredField| format!("{} in {}", copy.field.data_type(), files[copy.file].path().display());
        let mut wide = copies[0].field.data_type().clone();
        for copy in copies {
            let own = copy.field.data_type();
            wide = widen(&wide, own).ok_or_else(|| {
                let rival =
                    copies.iter().find(|other| widen(other.field.data_type(), own).is_none()).unwrap_or(&copies[0]);
                let are_times =
                    [own, &wide].iter().all(|found| matches!(found, DataType::Timestamp(..) | DataType::Date32));
                let problem = format_args!("is {}, but {}", describe(rival), describe(copy));
                self.refusal(problem, if are_times { "timestamp" } else { "text" }, loading)
            })?;
        }
        for copy in copies.iter().filter(|copy| may_lose(copy.field.data_type(), &wide)) {
            if !files[copy.file].all(copy.position, &|values| fits(values, &wide), loading)? {
                let remedy = match wide {
                    DataType::Timestamp(..) => "timestamp",
                    _ if wide.is_numeric() => "double",
                    _ => "text",
                };
                let problem = format_args!(
                    "is {}, with a value that would change in the {wide} that other files need",
                    describe(copy)
                );
                return Err(self.refusal(problem, remedy, loading));
            }
        }
        Ok(wide)
    }

    /// `remedy` is a type that the column can be read as.
    fn refusal(&self, problem: std::fmt::Arguments, remedy: &str, loading: &Loading) -> Error {
        let setting = advice("types", &format!("{}:{remedy}", self.name));
        loading
            .failed(format_args!("the column `{}` {problem}", self.name))
            .with_help(format!("choose its type with {setting}"))
    }

    fn note_contradiction(&self, key: &Key, copies: &[StoredField], files: &[impl TypedFile], loading: &Loading) {
        let contradicts = |copy: &&StoredField| {
            let differs = |values: &ArrayRef| {
                let expected = key.value(copy.file, plain(values.data_type())).and_then(|value| value.to_scalar());
                !expected.is_ok_and(|expected| neq(values, &expected).is_ok_and(|unequal| unequal.true_count() == 0))
            };
            files[copy.file].known_values(copy.position).iter().any(differs)
        };
        if let Some(copy) = copies.iter().find(contradicts) {
            loading.note(format_args!(
                "`{}` in {} is not what the name of its folder says; the values in the files are used",
                self.name,
                files[copy.file].path().display()
            ));
        }
    }

    fn note_absence(&self, files: &[impl TypedFile], loading: &Loading) {
        let is_absent = |file: &usize| {
            files[*file].rows() > 0
                && self.copies.binary_search_by_key(file, |copy| copy.file).is_err()
                && self.key.is_none_or(|key| key.lacking.binary_search(file).is_ok())
        };
        let absent: Vec<usize> = (0..files.len()).filter(is_absent).collect();
        if let Some(&first) = absent.first() {
            loading.note(format_args!(
                "`{}` is missing from {}, such as {}, and is NULL there",
                self.name,
                counted(absent.len(), "file"),
                files[first].path().display()
            ));
        }
    }
}
