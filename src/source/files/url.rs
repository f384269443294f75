//! Names a local file to DataFusion.

use std::path::Path;

use super::listing::unreadable;
use crate::error::Result;

/// A URL for a path, in which DataFusion will see no pattern.
pub fn file_url(path: &Path) -> Result<String> {
    let absolute =
        path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(|error| unreadable(path, &error))?;
    let encode = |&byte: &u8| match byte {
        b'\\' if cfg!(windows) => "/".to_owned(),
        _ if byte.is_ascii_alphanumeric() || b"/-_.:=".contains(&byte) => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    let encoded: String = absolute.as_os_str().as_encoded_bytes().iter().map(encode).collect();
    Ok(format!("file:///{}{}", encoded.trim_start_matches('/'), if absolute.is_dir() { "/" } else { "" }))
}
