//! Tells in which of its usual forms one JSON value holds a table.

use foldhash::{HashMap, HashSet};
use serde_json::value::RawValue;

use super::value::{Members, Type, elements, is_array_of, label, member, members};
use crate::error::{Error, Result};
use crate::source::tables::{Loading, Orient, ReadOptions, advice, flag};
use crate::text::listed;

/// The names under which services put their rows.
const WRAPPERS: [&str; 4] = ["data", "rows", "records", "results"];
/// Other such names, which a record's own parts have too.
const WEAK_WRAPPERS: [&str; 4] = ["result", "items", "value", "values"];
/// The rows that are looked at for a number or a boolean, which a header does not have.
const SAMPLED_ROWS: usize = 100;
/// How many objects deep the rows are looked for.
const DEEPEST_WRAPPER: usize = 3;

/// A table's cells, as JSON holds them.
pub enum Shape<'a> {
    /// An object for each row.
    Objects(Vec<&'a RawValue>),
    /// An array for each row. `labels` is the rows' index, or empty.
    Arrays { names: Vec<String>, rows: Vec<&'a RawValue>, labels: Vec<&'a RawValue> },
    /// An array for each column, all as long.
    Lists(Vec<(String, Vec<&'a RawValue>)>),
    /// An object for each column, by the rows' labels.
    Columns(Vec<(String, Members<'a>)>),
    /// An object for each row, by its label.
    Index(Vec<(String, Members<'a>)>),
}

impl<'a> Shape<'a> {
    pub fn of(value: &'a RawValue, options: &ReadOptions, loading: &Loading) -> Result<Self> {
        let value = match &options.records {
            Some(path) => {
                at_path(value, path).ok_or_else(|| loading.failed(format_args!("it has no member `{path}`")))?
            }
            None => value,
        };
        let path: Vec<&str> = options.records.iter().map(String::as_str).collect();
        Self::of_table(value, &path, options, loading)
    }

    /// Objects, or arrays of which the first may have the names.
    pub fn of_rows(mut rows: Vec<&'a RawValue>, options: &ReadOptions, loading: &Loading) -> Self {
        let Some(first) = rows.first().and_then(|first| elements(first)) else { return Self::Objects(rows) };
        let is_typed = |cell: &&RawValue| !matches!(Type::of(cell), Type::String | Type::Null);
        let below: Vec<_> = rows.iter().skip(1).take(SAMPLED_ROWS).filter_map(|row| elements(row)).flatten().collect();
        let is_all_text = first.iter().all(|cell| Type::of(cell) == Type::String);
        let has_header = options.header.map_or(is_all_text && below.iter().any(is_typed), |rows| rows > 0);
        match (options.header, has_header) {
            (None, true) => loading.note("took the first array for the header (override: --read header=false)"),
            (None, false) => loading.note("the columns are column1, column2, ... (override: --read header=true)"),
            _ => {}
        }
        let names = match has_header {
            true => first.into_iter().map(label).collect(),
            false => (1..=first.len()).map(|column| format!("column{column}")).collect(),
        };
        rows.drain(..usize::from(has_header));
        Self::Arrays { names, rows, labels: Vec::new() }
    }

    /// `path` has the names of the members that the value is within.
    fn of_table(value: &'a RawValue, path: &[&str], options: &ReadOptions, loading: &Loading) -> Result<Self> {
        if let Some(rows) = elements(value) {
            loading.grow(size_of_val(&rows[..]))?;
            return Ok(Self::of_rows(rows, options, loading));
        }
        let record = Self::Objects(vec![value]);
        let Some(outer) = members(value).filter(|outer| !outer.is_empty()) else { return Ok(record) };
        if let Some(orient) = options.orient {
            let unlike = || loading.failed("its members are not all objects, or all arrays of one length");
            return match orient {
                Orient::Record => Ok(record),
                Orient::Index => nested(&outer, loading)?.map(Self::Index).ok_or_else(unlike),
                Orient::Columns => nested(&outer, loading)?
                    .map(Self::Columns)
                    .or_else(|| lists(&outer).map(Self::Lists))
                    .ok_or_else(unlike),
            };
        }
        if let Some(described) = Self::described(&outer) {
            return Ok(described);
        }
        let as_record = "(override: --read orient=record)";
        let inner = nested(&outer, loading)?;
        let orient = inner.as_ref().map(|inner| orient(inner));
        match (inner, orient.flatten()) {
            (Some(inner), Some(Orient::Columns)) => {
                loading.note("read each member as a column, by the rows' labels (override: --read orient=index or orient=record)");
                return Ok(Self::Columns(inner));
            }
            (Some(inner), Some(Orient::Index)) => {
                loading.note("read each member as a row (override: --read orient=columns or orient=record)");
                return Ok(Self::Index(inner));
            }
            (Some(_), None) => return Err(ask_orient(loading)),
            _ => {}
        }
        if path.len() < DEEPEST_WRAPPER
            && let Some((name, inner)) = wrapped(&outer, path, loading)?
        {
            loading.note(format_args!("read the table in the member `{name}` {as_record}"));
            return Self::of_table(inner, &[path, &[name]].concat(), options, loading);
        }
        if let Some(columns) = lists(&outer) {
            loading.note(format_args!("read each array as a column {as_record}"));
            return Ok(Self::Lists(columns));
        }
        if outer.iter().any(|(_, value)| Type::of(value) == Type::Array) {
            loading.note("read the whole object as one row (override: --read records=MEMBER)");
        }
        Ok(record)
    }

    /// The forms that name their columns beside their rows: pandas' `split` and `table`, and our own.
    fn described(outer: &Members<'a>) -> Option<Self> {
        let rows = elements(member(outer, "data").or(member(outer, "rows"))?)?;
        if member(outer, "schema").and_then(members).is_some_and(|schema| member(&schema, "fields").is_some()) {
            return rows.iter().all(|row| Type::of(row) == Type::Object).then_some(Self::Objects(rows));
        }
        let names = elements(member(outer, "columns")?)?.into_iter().map(label).collect();
        let labels = member(outer, "index").and_then(elements).filter(|labels| labels.len() == rows.len());
        let are_arrays = rows.iter().all(|row| Type::of(row) == Type::Array);
        are_arrays.then_some(Self::Arrays { names, rows, labels: labels.unwrap_or_default() })
    }
}

/// Whether it is an object with a plain value, and nothing that surely wraps rows. A folder of such
/// files has a row in each, whichever of their arrays happen to be empty.
pub fn could_be_record(value: &RawValue) -> bool {
    members(value).is_some_and(|outer| {
        outer.iter().any(|(_, value)| !matches!(Type::of(value), Type::Array | Type::Object))
            && !outer.iter().any(|(name, value)| {
                Type::of(value) == Type::Array && WRAPPERS.iter().any(|usual| usual.eq_ignore_ascii_case(name))
            })
    })
}

/// The member `a.b`, or else the member `b` of the member `a`.
fn at_path<'a>(value: &'a RawValue, path: &str) -> Option<&'a RawValue> {
    let inner = |value: &'a RawValue, name: &str| member(&members(value)?, name);
    inner(value, path).or_else(|| path.split('.').try_fold(value, inner))
}

/// The members' members, if all are objects.
fn nested<'a>(outer: &Members<'a>, loading: &Loading) -> Result<Option<Vec<(String, Members<'a>)>>> {
    let mut nested = Vec::new();
    for (name, value) in outer {
        let Some(inner) = members(value) else { return Ok(None) };
        loading.grow(size_of_val(&inner[..]) + inner.iter().map(|(name, _)| name.len()).sum::<usize>())?;
        nested.push((name.clone(), inner));
    }
    Ok(Some(nested))
}

/// The members' elements, if all are arrays of one length.
fn lists<'a>(outer: &Members<'a>) -> Option<Vec<(String, Vec<&'a RawValue>)>> {
    let lists: Vec<_> =
        outer.iter().map(|(name, value)| Some((name.clone(), elements(value)?))).collect::<Option<_>>()?;
    lists.iter().all(|(_, list)| list.len() == lists[0].1.len()).then_some(lists)
}

/// Whether an object of objects has columns or rows outermost. `None` if it cannot be told.
fn orient(nested: &[(String, Members)]) -> Option<Orient> {
    let cells =
        || nested.iter().flat_map(|(outer, inner)| inner.iter().map(move |(inner, value)| (outer, inner, *value)));
    // A row's label is mostly a number or a date, and a column's name is not.
    let is_label = |name: &String| name.strip_prefix('-').unwrap_or(name).starts_with(|c: char| c.is_ascii_digit());
    let outer_labels = nested.iter().all(|(name, _)| is_label(name));
    let inner_labels = cells().all(|(_, name, _)| is_label(name));
    let mut seen = HashSet::default();
    let shares_names = !cells().all(|(_, name, _)| seen.insert(name));
    if !outer_labels && !inner_labels && !shares_names {
        return Some(Orient::Record);
    }
    // A column's cells are of one type, and a row's need not be.
    let outer_mixes = mixes_types(cells().map(|(outer, _, value)| (outer, value)));
    let inner_mixes = mixes_types(cells().map(|(_, inner, value)| (inner, value)));
    let counts_outer = counts_from_zero(nested.iter().map(|(name, _)| name));
    let counts_inner = nested.iter().all(|(_, inner)| counts_from_zero(inner.iter().map(|(name, _)| name)));
    let by = |columns: bool, index: bool| {
        (columns != index).then_some(if columns { Orient::Columns } else { Orient::Index })
    };
    match (by(inner_labels, outer_labels), by(inner_mixes, outer_mixes)) {
        (Some(by_labels), Some(by_types)) if by_labels != by_types => by(counts_inner, counts_outer),
        // Numbers may as well name columns, which is also what pandas writes unless it is told otherwise.
        (Some(Orient::Index), None) => None,
        (by_labels, by_types) => by_labels.or(by_types).or((counts_inner && !counts_outer).then_some(Orient::Columns)),
    }
}

fn mixes_types<'a>(cells: impl Iterator<Item = (&'a String, &'a RawValue)>) -> bool {
    let mut types = HashMap::default();
    cells
        .map(|(group, value)| (group, Type::of(value)))
        .any(|(group, own)| own != Type::Null && *types.entry(group).or_insert(own) != own)
}

/// Whether labels are a data frame's default ones, which say nothing about its rows.
pub fn counts_from_zero(labels: impl Iterator<Item = impl AsRef<str>>) -> bool {
    labels.enumerate().all(|(position, label)| label.as_ref() == position.to_string())
}

fn ask_orient(loading: &Loading) -> Error {
    loading
        .failed("it is one object of objects, which may be columns, rows, or the cells of one row")
        .with_help(format!("for columns, as pandas writes by default, use {}", advice("orient", "columns")))
        .with_help(format!("for rows, use {}", advice("orient", "index")))
        .with_help(format!("for one row, use {}", advice("orient", "record")))
}

/// The member that holds the table, if the others only describe it.
fn wrapped<'m, 'a>(
    outer: &'m Members<'a>,
    path: &[&str],
    loading: &Loading,
) -> Result<Option<&'m (String, &'a RawValue)>> {
    let is_usual = |name: &str| WRAPPERS.iter().chain(&WEAK_WRAPPERS).any(|usual| usual.eq_ignore_ascii_case(name));
    let has_rows = |value: &RawValue| is_array_of(value, '{') || is_array_of(value, '[');
    let holds_table = |(name, value): &&(String, &RawValue)| match Type::of(value) {
        Type::Array if is_usual(name) => has_rows(value) || elements(value).is_some_and(|rows| rows.is_empty()),
        Type::Object if is_usual(name) => members(value)
            .is_some_and(|inner| inner.iter().any(|(_, value)| matches!(Type::of(value), Type::Array | Type::Object))),
        _ => is_array_of(value, '{'),
    };
    let tables: Vec<&(String, &RawValue)> = outer.iter().filter(holds_table).collect();
    let usual: Vec<&(String, &RawValue)> = tables.iter().copied().filter(|(name, _)| is_usual(name)).collect();
    // What has an id is a record, and its arrays are its parts: an order's items.
    let is_id = |name: &str| name.eq_ignore_ascii_case("id") || name.ends_with("_id") || name.ends_with("Id");
    let is_list = || lists(outer).is_some() && tables.len() < outer.len() && usual.is_empty();
    if tables.is_empty() || outer.iter().any(|(name, _)| is_id(name)) || is_list() {
        return Ok(None);
    }
    match (&usual[..], &tables[..]) {
        ([only], _) => Ok(Some(only)),
        _ if member(outer, "name").is_some() => Ok(None),
        (_, [only]) => Ok(Some(only)),
        _ => {
            let names: Vec<&str> = tables.iter().map(|(name, _)| &name[..]).collect();
            let path = [path, &names[..1]].concat().join(".");
            Err(loading
                .failed(format_args!("it has several tables: {}", listed(&names, 5)))
                .with_help(format!("choose one with {}", advice("records", &path)))
                .with_help(format!("to read it as one row, use {}", flag("orient", "record"))))
        }
    }
}
