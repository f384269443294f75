//! Counts the changes to each table, so that a caller can tell whether an answer still rests on the same rows.

use datafusion::common::TableReference;
use indexmap::IndexMap;

use crate::syntax::Tokens;

/// How often each table or view has been made, changed, replaced or dropped.
#[derive(Default)]
pub struct Revisions(IndexMap<TableReference, u64>);

pub fn is_in_default_schema(table: &TableReference) -> bool {
    table.schema().is_none_or(|schema| schema == "public")
}

impl Revisions {
    pub fn advance(&mut self, table: &TableReference) {
        let table = if is_in_default_schema(table) { TableReference::bare(table.table()) } else { table.clone() };
        *self.0.entry(table).or_default() += 1;
    }

    /// `table` is one of [`Self::named_in`], or has just been added.
    #[cfg(feature = "cli")]
    pub fn of(&self, table: &TableReference) -> u64 {
        self.0[table]
    }

    pub fn named_in(&self, tokens: &Tokens) -> Vec<TableReference> {
        self.0.keys().filter(|table| tokens.find(table.table()).is_some()).cloned().collect()
    }
}
