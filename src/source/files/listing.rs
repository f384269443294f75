//! Which files a path stands for. Every format of folder is listed here, by the same rules.

use std::collections::{HashSet, VecDeque};
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::hidden::is_hidden;
use super::table_format;
use crate::error::{Error, Result};
use crate::source::tables::{FileFormat, Loading, advice};
use crate::text::listed;

/// The path that stands for standard input.
pub const STDIN: &str = "-";
/// The names in a folder that are compared with a missing file's, so that a huge folder delays no error.
const NEIGHBOURS: usize = 2000;

/// A table's files, in the order of their rows. Two listings are equal if no file has changed.
#[derive(Debug, Default, PartialEq)]
pub struct Listing {
    files: Vec<ListedFile>,
    /// Symbolic links that would bring in the same files again.
    repeats: Vec<PathBuf>,
}

/// A file, and enough about it to tell when it has changed.
#[derive(Debug, Default, PartialEq)]
pub struct ListedFile {
    path: PathBuf,
    size: u64,
    modified: Option<SystemTime>,
    /// The inode and the time of its last change. Unlike `modified`, a copy cannot keep these.
    identity: [i64; 3],
}

impl ListedFile {
    pub fn new(path: PathBuf, metadata: &Metadata) -> Self {
        #[cfg(unix)]
        let identity = {
            use std::os::unix::fs::MetadataExt;
            [metadata.ino().cast_signed(), metadata.ctime(), metadata.ctime_nsec()]
        };
        #[cfg(not(unix))]
        let identity = Default::default();
        Self { path, size: metadata.len(), modified: metadata.modified().ok(), identity }
    }
}

impl Listing {
    pub fn of(path: &Path) -> Result<Self> {
        let only = |entry| Self { files: vec![entry], repeats: Vec::new() };
        // A pipe can be read only once, so it never counts as changed.
        let pipe = || only(ListedFile { path: path.to_owned(), ..ListedFile::default() });
        if path == Path::new(STDIN) {
            return Ok(pipe());
        }
        let metadata = path.metadata().map_err(|error| unreadable(path, &error))?;
        if metadata.is_dir() {
            Walk::list(path)
        } else if metadata.is_file() {
            Ok(only(ListedFile::new(path.to_owned(), &metadata)))
        } else {
            Ok(pipe())
        }
    }

    /// The bytes of all the files.
    pub fn size(&self) -> u64 {
        self.files.iter().map(|file| file.size).sum()
    }

    /// The files that hold the rows, of which there is at least one. Notes those that it leaves out.
    pub fn data_files(&self, chosen: Option<FileFormat>, loading: &Loading) -> Result<Vec<&Path>> {
        if !self.repeats.is_empty() {
            loading.note(format_args!("left out the links to files that it already has: {}", names(&self.repeats)));
        }
        let mut files: Vec<&ListedFile> = self.files.iter().collect();
        // Spark and Hive leave an empty file for a task that had no rows.
        if files.iter().any(|file| file.size > 0) {
            files = keep(files, |file| file.size > 0, "left out as empty:", loading);
        }
        let mut formats = files.iter().filter_map(|file| data_format(&file.path));
        if let Some(format) = formats.find(|format| chosen.is_none_or(|chosen| chosen == *format)) {
            if chosen.is_none() && formats.any(|other| other != format) {
                let example =
                    files.iter().find_map(|file| extension(&file.path).filter(|_| data_format(&file.path).is_some()));
                return Err(loading
                    .failed("the folder has files of several formats")
                    .with_help(format!("choose one with {}", advice("format", &example.unwrap_or_default()))));
            }
            files = keep(files, |file| data_format(&file.path) == Some(format), "left out", loading);
        }
        if files.is_empty() {
            return Err(loading.failed("the folder has no files"));
        }
        Ok(files.into_iter().map(|file| file.path.as_path()).collect())
    }
}

/// The files that are wanted. The others are named in a note that begins with `remark`.
fn keep<'a>(
    files: Vec<&'a ListedFile>,
    is_wanted: impl Fn(&ListedFile) -> bool,
    remark: &str,
    loading: &Loading,
) -> Vec<&'a ListedFile> {
    let (kept, others): (Vec<_>, Vec<_>) = files.into_iter().partition(|file| is_wanted(file));
    if !others.is_empty() {
        loading.note(format_args!("{remark} {}", names(others.iter().map(|file| &file.path))));
    }
    kept
}

fn names<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> String {
    let names: Vec<_> = paths.into_iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()).collect();
    listed(&names, 3)
}

/// The extension in lower case, past any of compression and any number, such as dbgen's `.1`.
fn extension(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let is_wrapper = |part: &str| {
        ["gz", "gzip", "zst", "zstd", "bz2", "xz", "snappy"].contains(&part)
            || part.bytes().all(|byte| byte.is_ascii_digit())
    };
    name.split_once('.')?.1.rsplit('.').find(|part| !is_wrapper(part)).map(str::to_owned)
}

/// The format that a folder's file is named for. A `.txt` is more often a remark than data.
fn data_format(path: &Path) -> Option<FileFormat> {
    extension(path).filter(|extension| extension != "txt").and_then(|extension| FileFormat::named(&extension))
}

/// A walk through a folder and its subfolders.
#[derive(Default)]
struct Walk {
    listing: Listing,
    /// The real paths of the files and folders found so far.
    seen: HashSet<PathBuf>,
    /// Symbolic links wait until the end, so that a file is listed under its own name if it can be.
    links: VecDeque<PathBuf>,
}

impl Walk {
    fn list(root: &Path) -> Result<Listing> {
        let mut walk = Self::default();
        walk.descend(root.to_owned(), real_path(root)?)?;
        while let Some(link) = walk.links.pop_front() {
            let target = real_path(&link)?;
            let metadata = target.metadata().map_err(|error| unreadable(&link, &error))?;
            let is_loop = real_path(link.parent().unwrap_or(root))?.starts_with(&target);
            if is_loop || walk.seen.contains(&target) {
                walk.listing.repeats.push(link);
            } else if metadata.is_dir() {
                walk.descend(link, target)?;
            } else if metadata.is_file() {
                // Not marked as seen: a store such as DVC's links every file of the same content to one.
                walk.listing.files.push(ListedFile::new(link, &metadata));
            }
        }
        walk.listing.files.sort_by_cached_key(|file| (natural_key(&file.path), file.path.clone()));
        Ok(walk.listing)
    }

    /// Lists all that is below `top`, whose real path is `real`, without following links.
    fn descend(&mut self, top: PathBuf, real: PathBuf) -> Result<()> {
        table_format::refuse_part(&top, &real)?;
        let mut folders = vec![(top, real)];
        while let Some((folder, real)) = folders.pop() {
            if !self.seen.insert(real.clone()) {
                continue;
            }
            table_format::refuse(&folder)?;
            let entries = folder.read_dir().and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
            let mut entries = entries.map_err(|error| unreadable(&folder, &error))?;
            entries.sort_by_cached_key(std::fs::DirEntry::file_name);
            for entry in entries.into_iter().filter(|entry| !is_hidden(&entry.path())) {
                let path = entry.path();
                let metadata = entry.metadata().map_err(|error| unreadable(&path, &error))?;
                if metadata.is_symlink() {
                    self.links.push_back(path);
                } else if metadata.is_dir() {
                    folders.push((path, real.join(entry.file_name())));
                } else if metadata.is_file() {
                    self.seen.insert(real.join(entry.file_name()));
                    self.listing.files.push(ListedFile::new(path, &metadata));
                }
            }
        }
        Ok(())
    }
}

fn real_path(path: &Path) -> Result<PathBuf> {
    path.canonicalize().map_err(|error| Error::new(format!("cannot follow {}: {error}", path.display())))
}

/// Sorts name by name, with each run of digits as a number, so that `part-2` comes before `part-10`.
fn natural_key(path: &Path) -> Vec<u8> {
    let mut key = Vec::new();
    for name in path {
        for run in name.as_encoded_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
            let mut significant = run;
            if run[0].is_ascii_digit() {
                significant = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
                key.extend([b'0', u8::try_from(significant.len()).unwrap_or(u8::MAX)]);
            }
            key.extend(significant);
        }
        key.push(0);
    }
    key
}

pub fn unreadable(path: &Path, error: &std::io::Error) -> Error {
    if error.kind() != std::io::ErrorKind::NotFound {
        return Error::new(format!("cannot read {}: {error}", path.display()));
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let neighbours = folder.unwrap_or(Path::new(".")).read_dir().into_iter().flatten().flatten().take(NEIGHBOURS);
    let names = neighbours.map(|entry| entry.file_name().to_string_lossy().into_owned());
    Error::new(format!("there is no file {}", path.display()))
        .suggest(&path.file_name().unwrap_or_default().to_string_lossy(), names)
}
