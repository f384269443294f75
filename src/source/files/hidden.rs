//! The files and folders that are no part of a table.

use std::path::Path;

/// What file managers, Spark and an open spreadsheet leave beside the data.
pub fn is_hidden(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with(['.', '_', '~']) && !(name.starts_with('_') && name.contains('=') && path.is_dir())
}
