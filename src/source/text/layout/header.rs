//! The columns' names, and how the files of a folder line up.

use std::collections::HashSet;

use datafusion::arrow::datatypes::DataType;

use super::document::Document;
use crate::error::{Error, Result};
use crate::source::tables::Loading;
use crate::text::{counted, eq_ignoring_case, listed};

/// A column of the table, before its cells are read.
pub struct Heading {
    pub name: String,
    pub declared: Option<DataType>,
    /// Whether the file gives it no name, so that it is dropped if it has no values either.
    pub is_blank: bool,
    /// Whether its values are kept from the first pass.
    pub is_built: bool,
    /// Where each document has it.
    pub positions: Vec<Option<usize>>,
}

/// Names that are neither blank nor repeated, and the renamings that took.
fn distinct_names(document: &Document) -> (Vec<String>, Vec<String>) {
    let written =
        |column: usize| document.header.as_ref().map_or("", |header| header[column].trim_start_matches('\u{feff}'));
    let mut taken: HashSet<String> = (0..document.width).map(|column| written(column).to_owned()).collect();
    let mut seen = HashSet::new();
    let mut renamed = Vec::new();
    let name = |column: usize| {
        let given = written(column);
        if !given.is_empty() && seen.insert(given) {
            return given.to_owned();
        }
        let stem = if given.is_empty() { format!("column{}", column + 1) } else { given.to_owned() };
        let name = (1..)
            .map(|copy| if copy == 1 { stem.clone() } else { format!("{stem}_{copy}") })
            .find(|name| taken.insert(name.clone()))
            .unwrap_or(stem);
        renamed.extend((!given.is_empty()).then(|| name.clone()));
        name
    };
    ((0..document.width).map(name).collect(), renamed)
}

pub fn headings(documents: &[Document], loading: &Loading) -> Result<Vec<Heading>> {
    let first = &documents[0];
    let mut headings = Vec::<Heading>::new();
    for (position, document) in documents.iter().enumerate() {
        let (names, renamed) = distinct_names(document);
        if !renamed.is_empty() {
            loading.note(format_args!("a name is repeated, so a later column is called {}", listed(&renamed, 3)));
        }
        let is_blank = |column: usize| {
            document
                .header
                .as_ref()
                .map_or(column + 1 == document.width && column > 0, |header| header[column].is_empty())
        };
        for (column, name) in names.into_iter().enumerate() {
            match headings.iter_mut().find(|heading| position > 0 && heading.name == name) {
                Some(heading) => heading.positions[position] = Some(column),
                None => {
                    let positions = (0..documents.len()).map(|other| (other == position).then_some(column)).collect();
                    headings.push(Heading {
                        name,
                        declared: None,
                        is_blank: is_blank(column),
                        is_built: true,
                        positions,
                    });
                }
            }
        }
    }
    // JSON leaves out what is NULL, so there a column may well be missing from a whole file.
    for heading in headings.iter().filter(|heading| !heading.is_blank && !first.origin.is_json()) {
        if let Some(lacking) = heading.positions.iter().position(Option::is_none) {
            let having = heading.positions.iter().position(Option::is_some).unwrap_or(0);
            return Err(loading.failed(format_args!(
                "{} has a column `{}`, but {} does not",
                documents[having].label, heading.name, documents[lacking].label
            )));
        }
    }
    declare(&mut headings, documents, loading)?;
    Ok(headings)
}

fn declare(headings: &mut Vec<Heading>, documents: &[Document], loading: &Loading) -> Result<()> {
    let first = &documents[0];
    if let Some(columns) = &first.options.columns {
        let find = |headings: &[Heading], name: &str| {
            headings.iter().position(|heading| eq_ignoring_case(&heading.name, name))
        };
        let by_name = first.origin.is_json() || columns.iter().all(|(name, _)| find(headings, name).is_some());
        let named = headings.iter().rposition(|heading| !heading.is_blank).map_or(0, |last| last + 1);
        if !by_name && !(named..=headings.len()).contains(&columns.len()) {
            return Err(loading.failed(format_args!(
                "it has {}, but {} are declared",
                counted(named, "column"),
                columns.len()
            )));
        }
        let declared = columns.iter().enumerate().map(|(column, (name, data_type))| {
            let found = if by_name { find(headings, name) } else { Some(column) };
            let positions = found.map_or(vec![None; documents.len()], |found| headings[found].positions.clone());
            Heading {
                name: name.clone(),
                declared: Some(data_type.clone()),
                is_blank: false,
                is_built: true,
                positions,
            }
        });
        *headings = declared.collect();
    }
    for (name, data_type) in &first.options.types {
        let names: Vec<String> = headings.iter().map(|heading| heading.name.clone()).collect();
        let found = names
            .iter()
            .position(|known| known == name)
            .or_else(|| names.iter().position(|known| eq_ignoring_case(known, name)));
        let unknown = || {
            Error::new(format!("types names `{name}`, but {} has no such column", loading.label))
                .suggest(name, &names)
                .with_help("if the column is another table's, name that table, as in --read TABLE.types=...")
        };
        headings[found.ok_or_else(unknown)?].declared = Some(data_type.clone());
    }
    Ok(())
}
