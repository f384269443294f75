//! `COPY` writes beside its target and then takes its place, so a failure leaves an earlier file whole.

use std::path::{Path, PathBuf};

use datafusion::sql::parser::CopyToStatement;
use tempfile::TempDir;

use crate::error::{Error, Result};
use crate::source::file_url;

/// A file that is being written, and the target whose place it will take.
pub struct Staging {
    /// Removed, with whatever is in it, when this is dropped.
    folder: TempDir,
    staged: PathBuf,
    target: PathBuf,
}

impl Staging {
    /// Redirects a copy to one file. A copy into a folder only adds files, and is left alone.
    pub fn new(copy: &mut CopyToStatement) -> Result<Option<Self>> {
        let given = Path::new(copy.target.strip_prefix("file://").unwrap_or(&copy.target));
        let is_folder = !copy.partitioned_by.is_empty() || copy.target.ends_with('/') || given.is_dir();
        let (false, Some(name), Some(_)) = (is_folder, given.file_name(), given.extension()) else {
            return Ok(None);
        };
        let failed = |error: std::io::Error| Error::new(format!("cannot write {}: {error}", given.display()));
        let target = given.canonicalize().or_else(|_| std::path::absolute(given)).map_err(failed)?;
        if target.exists() && !target.is_file() {
            return Err(Error::new(format!("cannot write {}: it is not a regular file", given.display())));
        }
        let parent = target.parent().unwrap_or(Path::new("/"));
        std::fs::create_dir_all(parent).map_err(failed)?;
        let folder = tempfile::Builder::new().prefix(".sqlmend-").tempdir_in(parent).map_err(failed)?;
        let staged = folder.path().join(name);
        copy.target = file_url(&staged)?;
        Ok(Some(Self { folder, staged, target }))
    }

    /// The user knows nothing of the staged file.
    pub fn explain(&self, error: Error) -> Error {
        let cause = error.message().replace(&format!("{}/", self.folder.path().display()), "");
        let failure = Error::new(format!("{} was not written: {cause}", self.target.display())).at(error.span());
        if error.is_interrupted() { error } else { error.help().iter().fold(failure, Error::with_help) }
    }

    pub fn finish(self) -> Result<()> {
        let replace = || {
            // A result with no rows may have made no file.
            let file = std::fs::File::options().append(true).create(true).open(&self.staged)?;
            if let Ok(earlier) = self.target.metadata() {
                file.set_permissions(earlier.permissions())?;
            }
            file.sync_all()?;
            std::fs::rename(&self.staged, &self.target)
        };
        replace().map_err(|error| Error::new(format!("cannot write {}: {error}", self.target.display())))
    }
}
