//! One reader for `-t`, `FROM 'file'` and `CREATE EXTERNAL TABLE`.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use datafusion::catalog::TableProvider;
use datafusion::execution::SessionState;

use super::files::{Key, Listing, STDIN, bytes, foreign, hive};
use super::memory::{Batches, batches, tpch};
use super::parquet::ParquetTable;
use super::tables::{FileFormat, Loading, ReadOptions, merge};
use super::text::{DiskText, Document, Excerpt, OnDemand, Origin, locate_on_disk, locate_table};
use super::{json, text, workbook};
use crate::activity::Handle;
use crate::error::Result;
use crate::text::eq_ignoring_case;

/// Text of up to this size is read whole, which spares a later statement a second pass.
const SMALL_BYTES: usize = 16 << 20;
/// Nor is text small if it is more than one part in this many of the memory limit, as its columns
/// may take several times as much.
const SMALL_SHARE: usize = 16;

/// The format that a name suggests, past any `.gz`, `.zst` or dbgen's `.1`.
fn named_format(path: &Path) -> Option<FileFormat> {
    path.file_name()?.to_str()?.rsplit('.').take(2).find_map(FileFormat::named)
}

fn marked_format(head: &[u8]) -> Option<FileFormat> {
    match head {
        [b'P', b'A', b'R', b'1', second, ..] if !second.is_ascii_graphic() => Some(FileFormat::Parquet),
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] | [0xff, 0xff, 0xff, 0xff, ..] => Some(FileFormat::Arrow),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => Some(FileFormat::Workbook),
        _ => None,
    }
}

/// Of large text files, only the columns whose names `is_named` holds of are built at once.
pub fn open(
    path: &Path,
    listing: &Listing,
    options: &ReadOptions,
    state: &SessionState,
    handle: &Handle,
    is_named: &dyn Fn(&str) -> bool,
) -> Result<Arc<dyn TableProvider>> {
    let activity = handle.activity();
    let mut loading = Loading::new(label(path), &activity, &state.runtime_env().memory_pool);
    let paths = listing.data_files(options.format, &loading)?;
    if paths.iter().all(|path| is_plain_parquet(path))
        && let Some(table) = ParquetTable::open(path, &paths, options, state, &loading)?
    {
        return Ok(Arc::new(table));
    }

    let small_bytes = loading.limit().map_or(SMALL_BYTES, |limit| SMALL_BYTES.min(limit / SMALL_SHARE));
    let is_large = listing.size() > small_bytes as u64;
    let mut documents = Vec::new();
    let mut files = Vec::new();
    let mut kept = Vec::new();
    for (position, &file) in paths.iter().enumerate() {
        loading.label = label(file);
        // Before all of it is read, as it may not fit in memory.
        foreign::refuse(&head(file, foreign::HEAD_BYTES), file, false, options, &loading)?;
        if is_large && let Some(document) = document_on_disk(file, options, &loading)? {
            kept.push(file);
            documents.push(document);
            continue;
        }
        let raw = read_bytes(file, &loading)?;
        let size = raw.len();
        let raw = bytes::unpack(raw, &loading)?;
        foreign::refuse(&raw, file, raw.len() != size, options, &loading)?;
        let is_only_hope = kept.is_empty() && position + 1 == paths.len();
        if raw.trim_ascii().is_empty() && !is_only_hope {
            loading.note("left out as empty");
            continue;
        }
        kept.push(file);
        match marked_format(&raw) {
            Some(format @ (FileFormat::Parquet | FileFormat::Arrow)) => {
                files.push(Batches::decode(raw, format, file, &loading)?)
            }
            marked => documents.push(document(raw, marked, file, paths.len() > 1, options, &loading)?),
        }
    }
    loading.label = label(path);
    let keys = hive::keys(path, &kept);
    let is_key = |name: &str| keys.iter().any(|key| eq_ignoring_case(name, &key.name));
    let mut remainder = None;
    let columns = match (documents.first(), files.first()) {
        (None, _) => merge::columns(&files, &keys, options, &loading)?,
        (Some(_), None) => {
            let key_types = take_key_types(&mut documents, &keys);
            let rows = text::read(documents, &|name| is_key(name) || is_named(name), &loading)?;
            files =
                kept.iter().map(|path| Batches { path, schema: rows.schema.clone(), batches: Vec::new() }).collect();
            rows.batches.into_iter().for_each(|(document, batch)| files[document].batches.push(batch));
            remainder = rows.remainder;
            merge::columns(&files, &keys, &key_types, &loading)?
        }
        (Some(text), Some(typed)) => {
            return Err(loading.failed(format_args!(
                "{} is Parquet or Arrow, but {} is not",
                typed.path.display(),
                text.label
            )));
        }
    };
    let (schema, batches) = batches::merged(files, &columns, &loading)?;
    Ok(match remainder {
        Some(remainder) => Arc::new(OnDemand::new(&schema, &batches, remainder, is_key, handle.clone(), loading)),
        None => Arc::new(loading.finish(schema, batches)?),
    })
}

fn label(path: &Path) -> String {
    if path == Path::new(STDIN) { "standard input".to_owned() } else { path.display().to_string() }
}

/// Whether it is Parquet that is neither packed nor comes through a pipe.
fn is_plain_parquet(path: &Path) -> bool {
    marked_format(&head(path, 8)) == Some(FileFormat::Parquet)
}

/// A file's first bytes. There are none for a pipe, which would lose them, or for a file that cannot be read.
fn head(path: &Path, length: usize) -> Vec<u8> {
    let mut head = Vec::new();
    if path != Path::new(STDIN) && path.is_file() {
        let _ = File::open(path).and_then(|file| file.take(length as u64).read_to_end(&mut head));
    }
    head
}

fn read_bytes(path: &Path, loading: &Loading) -> Result<Vec<u8>> {
    if path == Path::new(STDIN) {
        return bytes::read_all(std::io::stdin().lock(), 0, loading);
    }
    let file = File::open(path).map_err(|error| loading.failed(error))?;
    bytes::read_all(&file, file.metadata().map_or(0, |metadata| metadata.len()), loading)
}

/// Takes what is declared of the keys that the documents do not have out of their options.
fn take_key_types(documents: &mut [Document], keys: &[Key]) -> ReadOptions {
    let mut taken = ReadOptions::default();
    for key in keys {
        let is_key = |name: &str| eq_ignoring_case(name, &key.name);
        let has_column = |document: &Document| {
            let is_in_header = document.header.iter().flatten().any(|name| is_key(name));
            match &document.options.columns {
                Some(columns) => {
                    columns.iter().any(|(name, _)| is_key(name)) && (is_in_header || columns.len() == document.width)
                }
                None => is_in_header,
            }
        };
        if documents.iter().any(has_column) {
            continue;
        }
        for options in documents.iter_mut().map(|document| &mut document.options) {
            for declared in options.columns.iter_mut().chain([&mut options.types]) {
                taken.types.extend(declared.extract_if(.., |(name, _)| is_key(name)));
            }
        }
    }
    taken
}

fn text_format(file: &Path, options: &ReadOptions) -> Option<FileFormat> {
    options.format.filter(|format| *format != FileFormat::Delimited).or(named_format(file))
}

/// `None` unless the file is delimited text that can be read a piece at a time.
fn document_on_disk(file: &Path, options: &ReadOptions, loading: &Loading) -> Result<Option<Document>> {
    let format = text_format(file, options);
    let is_other = matches!(format, Some(FileFormat::Parquet | FileFormat::Arrow | FileFormat::Json));
    if file == Path::new(STDIN) || is_other || options.joins_blanks {
        return Ok(None);
    }
    let mut options = options.clone();
    let origin = delimited_origin(file, format, &mut options);
    origin.settle(&mut options);
    let excerpt = DiskText::open(file, &options, loading).and_then(|disk| Excerpt::of(disk, &options, loading));
    let is_delimited = |excerpt: &Excerpt| {
        marked_format(excerpt.text.as_bytes()).is_none() && !excerpt.text.trim_start().starts_with(['{', '['])
    };
    excerpt.filter(is_delimited).map(|excerpt| locate_on_disk(excerpt, origin, options, loading)).transpose()
}

fn document(
    raw: Vec<u8>,
    marked: Option<FileFormat>,
    file: &Path,
    has_siblings: bool,
    options: &ReadOptions,
    loading: &Loading,
) -> Result<Document> {
    let mut options = options.clone();
    if marked == Some(FileFormat::Workbook) {
        return workbook::document(&raw, options, loading);
    }
    let format = text_format(file, &options);
    if matches!(format, Some(FileFormat::Parquet | FileFormat::Arrow)) {
        return Err(loading.failed("it does not begin as a Parquet or Arrow file does"));
    }
    let text = bytes::decode(raw, options.encoding, loading)?;
    let is_json = options.format.is_none() && json::is_json(&text);
    if is_json || (format == Some(FileFormat::Json) && options.format != Some(FileFormat::Delimited)) {
        return json::document(&text, file, has_siblings, options, loading);
    }
    let origin = delimited_origin(file, format, &mut options);
    locate_table(text, origin, options, loading)
}

/// A file of TPC-H's generator also gets the columns that its name stands for.
fn delimited_origin(file: &Path, format: Option<FileFormat>, options: &mut ReadOptions) -> Origin {
    if format == Some(FileFormat::Tbl) {
        let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let known = tpch::schema(name.split('.').next().unwrap_or_default());
        let columns = known.map(|schema| {
            schema.fields().iter().map(|field| (field.name().clone(), field.data_type().clone())).collect()
        });
        options.columns = options.columns.take().or(columns);
        return Origin::Dbgen;
    }
    Origin::Text
}
