//! A large file's text, which stays on disk and is read a piece at a time.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::source::files::{LineEnds, ListedFile, bytes};
use crate::source::tables::{Loading, ReadOptions, failed};

/// The bytes that are checked at a time: few enough to stay in the cache.
const CHECKED_BYTES: usize = 1 << 18;
/// The most bytes that follow the first of a character in UTF-8.
const MOST_CONTINUATIONS: usize = 3;

/// A file whose bytes are its text as they stand: UTF-8 with nothing to unpack, convert or compose.
pub struct DiskText {
    path: PathBuf,
    /// The file as it was when it was opened.
    stamp: ListedFile,
    pub size: usize,
    pub line_ends: LineEnds,
}

impl DiskText {
    /// `None` for any other file, which must be read whole. That also reports what is wrong with it.
    pub fn open(path: &Path, options: &ReadOptions, loading: &Loading) -> Option<Self> {
        let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
        if options.encoding.is_some_and(|encoding| encoding != encoding_rs::UTF_8) {
            return None;
        }
        let size = usize::try_from(metadata.len()).ok()?;
        let stamp = ListedFile::new(path.to_owned(), &metadata);
        let text = Self { path: path.to_owned(), stamp, size, line_ends: LineEnds::default() };
        let check = |start: usize| {
            loading.grow(0).ok()?;
            let piece = text.characters(start..start + CHECKED_BYTES)?.1;
            let is_final = memchr::memchr(0, piece.as_bytes()).is_none()
                && (options.keeps_accents_apart || !bytes::has_separate_accents(&piece));
            is_final.then(|| LineEnds::of(piece.as_bytes()))
        };
        let pieces = (0..size).into_par_iter().step_by(CHECKED_BYTES);
        let line_ends = pieces.map(check).try_reduce(LineEnds::default, |one, other| Some(one + other))?;
        Some(Self { line_ends, ..text })
    }

    /// The characters that begin within `range`, and where the first does. `None` if they are not UTF-8.
    pub fn characters(&self, range: Range<usize>) -> Option<(usize, String)> {
        let mut bytes = self.bytes(range.start..self.size.min(range.end + MOST_CONTINUATIONS)).ok()?;
        let continuations =
            |bytes: &[u8]| bytes.iter().take(MOST_CONTINUATIONS).take_while(|byte| *byte & 0xc0 == 0x80).count();
        let length = range.len().min(bytes.len());
        bytes.truncate(length + continuations(&bytes[length..]));
        let skipped = if range.start == 0 { 0 } else { continuations(&bytes) };
        bytes.drain(..skipped);
        Some((range.start + skipped, String::from_utf8(bytes).ok()?))
    }

    /// Fails if the file has changed since it was opened.
    pub fn bytes(&self, range: Range<usize>) -> Result<Vec<u8>> {
        let unreadable = |error| failed(self.path.display(), error);
        // Opened anew each time, as a folder may have more files than a process may keep open.
        let mut file = File::open(&self.path).map_err(unreadable)?;
        let mut bytes = vec![0; range.len()];
        let outcome = file.seek(SeekFrom::Start(range.start as u64)).and_then(|_| file.read_exact(&mut bytes));
        if ListedFile::new(self.path.clone(), &file.metadata().map_err(unreadable)?) != self.stamp {
            return Err(changed(self.path.display()));
        }
        outcome.map(|()| bytes).map_err(unreadable)
    }
}

pub fn changed(file: impl std::fmt::Display) -> Error {
    failed(file, "it changed while it was being read").with_help("run the statement again once the file is written")
}
