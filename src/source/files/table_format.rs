//! Refuses Delta Lake, Iceberg and Hudi tables.
//!
//! Such a table's folder keeps the files of its earlier versions, and only its log says which rows
//! are current. Scanning it would bring back the rows that were deleted or replaced.

use std::path::Path;

use super::hidden::is_hidden;
use crate::error::{Error, Result};

/// Fails if the folder is such a table.
pub fn refuse(folder: &Path) -> Result<()> {
    table_format(folder).map_or(Ok(()), |format| Err(refusal(folder, &format!("a table of {format}"), format)))
}

/// Fails if the folder, whose real path is `real`, is inside such a table.
pub fn refuse_part(folder: &Path, real: &Path) -> Result<()> {
    // What a table hides is no part of its rows.
    for table in real.ancestors().take_while(|inner| !is_hidden(inner)).filter_map(Path::parent) {
        if let Some(format) = table_format(table) {
            return Err(refusal(folder, &format!("part of the {format} table {}", table.display()), format));
        }
    }
    Ok(())
}

fn refusal(folder: &Path, what: &str, format: &str) -> Error {
    Error::new(format!(
        "cannot read {}: it is {what}, whose files may hold rows that have been deleted or replaced",
        folder.display()
    ))
    .with_help(format!(
        "export the table's current rows to a Parquet file with a tool that reads {format}, and read that"
    ))
}

fn table_format(folder: &Path) -> Option<&'static str> {
    let mut metadata = folder.join("metadata").read_dir().into_iter().flatten().flatten();
    if folder.join("_delta_log").is_dir() {
        Some("Delta Lake")
    } else if folder.join(".hoodie").is_dir() {
        Some("Hudi")
    } else if metadata.any(|entry| is_iceberg_version(&entry.file_name().to_string_lossy())) {
        Some("Iceberg")
    } else {
        None
    }
}

/// Iceberg calls a version `v3.metadata.json` or `00003-<UUID>.metadata.json`, and may pack it.
fn is_iceberg_version(name: &str) -> bool {
    const UUID_LENGTH: usize = 36;
    let Some((version, extensions)) = name.split_once('.') else { return false };
    let is_numbered = version.strip_prefix('v').is_some_and(|number| number.parse::<u64>().is_ok());
    let has_uuid = version.len() >= UUID_LENGTH && version.chars().all(|c| c.is_ascii_hexdigit() || c == '-');
    extensions.contains("metadata.json") && (is_numbered || has_uuid)
}
