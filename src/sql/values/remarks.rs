//! What a table's reader tells the planner about a column, in the column's field metadata.

use datafusion::common::DFSchema;
use datafusion::logical_expr::Expr;

/// On a text column, the field metadata that lists the few cells that kept it from being typed.
pub const ODD_CELLS: &str = "sqlmend.odd_cells";
/// On a text column, the field metadata that says why it cannot be used until the user decides.
pub const UNDECIDED: &str = "sqlmend.undecided";
/// On a column of numbers, the field metadata that says which two cells of its file are one number, and how to keep them apart.
pub const MERGED_SPELLINGS: &str = "sqlmend.merged_spellings";

/// What a file's reader recorded about the columns of an expression.
pub fn remarks(expr: &Expr, schema: &DFSchema, key: &str) -> Vec<String> {
    let fields = expr.column_refs().into_iter().filter_map(|column| schema.qualified_field_from_column(column).ok());
    fields.filter_map(|(_, field)| field.metadata().get(key).cloned()).collect()
}
