//! One reader for `-t`, `FROM 'file'` and `CREATE EXTERNAL TABLE`.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use datafusion::arrow::array::{RecordBatch, RecordBatchReader};
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::arrow::ipc::reader::{FileReader, StreamReader};
use datafusion::catalog::TableProvider;
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::{ListingOptions, ListingTable, ListingTableConfig, ListingTableUrl};
use datafusion::execution::SessionState;
use datafusion::parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::options::{Format, ReadOptions};
use super::table::Loading;
use super::text::{self, Document, Origin};
use super::{bytes, json, tpch, workbook};
use crate::activity::Activity;
use crate::error::{Error, Result};

/// The path that stands for standard input.
pub const STDIN: &str = "-";

/// Enough about a table's files to tell when they have changed.
#[derive(Debug, PartialEq)]
pub struct Stamp(Vec<FileStamp>);

/// A path, its size, when it was modified, and its inode with the time of that one's last change.
type FileStamp = (PathBuf, u64, Option<SystemTime>, (u64, i64, i64));

impl Stamp {
    pub fn of(path: &Path) -> Result<Self> {
        let mut files = Vec::new();
        if path != Path::new(STDIN) {
            list(path, 0, &mut files).map_err(|error| missing(path, &error))?;
        }
        files.sort();
        Ok(Self(files))
    }
}

fn list(path: &Path, depth: usize, files: &mut Vec<FileStamp>) -> std::io::Result<()> {
    let metadata = path.metadata()?;
    if metadata.is_file() {
        // A copy can keep the time of modification, but not the inode and its time of change.
        #[cfg(unix)]
        let identity = {
            use std::os::unix::fs::MetadataExt;
            (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
        };
        #[cfg(not(unix))]
        let identity = Default::default();
        files.push((path.to_owned(), metadata.len(), metadata.modified().ok(), identity));
    } else if !metadata.is_dir() {
        // A pipe can be read only once, so it never counts as changed.
        files.extend((depth == 0).then(|| (path.to_owned(), 0, None, Default::default())));
    } else if depth < 16 {
        for entry in path.read_dir()? {
            let entry = entry?;
            // What file managers, Spark and an open spreadsheet leave beside the data.
            if !entry.file_name().to_string_lossy().starts_with(['.', '_', '~']) {
                list(&entry.path(), depth + 1, files)?;
            }
        }
    }
    Ok(())
}

fn missing(path: &Path, error: &std::io::Error) -> Error {
    if error.kind() != std::io::ErrorKind::NotFound {
        return Error::new(format!("cannot read {}: {error}", path.display()));
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let neighbours = folder.unwrap_or(Path::new(".")).read_dir().into_iter().flatten().flatten().take(2000);
    let names = neighbours.map(|entry| entry.file_name().to_string_lossy().into_owned());
    Error::new(format!("there is no file {}", path.display()))
        .suggest(&path.file_name().unwrap_or_default().to_string_lossy(), names)
}

/// A URL for a path, in which DataFusion will see no pattern.
pub fn file_url(path: &Path) -> Result<String> {
    let absolute = path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(|error| missing(path, &error))?;
    let encode = |&byte: &u8| match byte {
        b'\\' if cfg!(windows) => "/".to_owned(),
        _ if byte.is_ascii_alphanumeric() || b"/-_.:=".contains(&byte) => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    let encoded: String = absolute.as_os_str().as_encoded_bytes().iter().map(encode).collect();
    Ok(format!("file:///{}{}", encoded.trim_start_matches('/'), if absolute.is_dir() { "/" } else { "" }))
}

/// The format that a name suggests, past any `.gz`, `.zst` or dbgen's `.1`.
fn named_format(path: &Path) -> Option<Format> {
    path.file_name()?.to_str()?.rsplit('.').take(2).find_map(Format::named)
}

fn marked_format(head: &[u8]) -> Option<Format> {
    match head {
        [b'P', b'A', b'R', b'1', second, ..] if !second.is_ascii_graphic() => Some(Format::Parquet),
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] | [0xff, 0xff, 0xff, 0xff, ..] => Some(Format::Arrow),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => Some(Format::Workbook),
        _ => None,
    }
}

pub async fn open(
    path: &Path,
    stamp: &Stamp,
    options: &ReadOptions,
    state: &SessionState,
    activity: &Activity,
) -> Result<Arc<dyn TableProvider>> {
    let is_stdin = path == Path::new(STDIN);
    let label = if is_stdin { "standard input".to_owned() } else { path.display().to_string() };
    let mut loading = Loading::new(label.clone(), activity, &state.runtime_env().memory_pool);
    let mut files: Vec<&Path> =
        if is_stdin { vec![path] } else { stamp.0.iter().map(|(file, ..)| file.as_path()).collect() };
    if path.is_dir() {
        files = like_files(files, options, &loading)?;
    }
    let mut head = Vec::new();
    if files[0].is_file() && !is_stdin {
        File::open(files[0])
            .and_then(|file| file.take(8).read_to_end(&mut head))
            .map_err(|error| loading.failed(error))?;
    }
    if marked_format(&head) == Some(Format::Parquet) {
        return parquet(path, files[0], options, state)
            .await
            .map_err(|error| loading.failed(error.find_root().message()));
    }

    let (mut documents, mut tables) = (Vec::new(), Vec::new());
    for file in files {
        loading.label = if is_stdin { label.clone() } else { file.display().to_string() };
        let raw = match is_stdin {
            true => bytes::read_all(std::io::stdin().lock(), 0, &loading)?,
            false => {
                let opened = File::open(file).map_err(|error| loading.failed(error))?;
                bytes::read_all(&opened, opened.metadata().map_or(0, |metadata| metadata.len()), &loading)?
            }
        };
        let raw = bytes::unpack(raw, &loading)?;
        match marked_format(&raw) {
            Some(format @ (Format::Parquet | Format::Arrow)) => tables.push(typed(raw, format, &loading)?),
            marked => documents.push(document(raw, marked, file, options, &loading)?),
        }
    }
    loading.label = label;
    let (schema, batches) = match tables.first() {
        None => {
            let (schema, batches) = text::read(documents, &loading)?;
            (schema, batches.into_iter().map(|(_, batch)| batch).collect())
        }
        Some((schema, _))
            if documents.is_empty() && tables.iter().all(|(other, _)| other.fields() == schema.fields()) =>
        {
            (schema.clone(), tables.into_iter().flat_map(|(_, batches)| batches).collect())
        }
        Some(_) => {
            return Err(loading.failed("its files do not all have the same columns and types"));
        }
    };
    Ok(Arc::new(loading.finish(schema, batches)?))
}

/// A folder's data files: those of the chosen format, or all if they are of one.
fn like_files<'p>(mut files: Vec<&'p Path>, options: &ReadOptions, loading: &Loading) -> Result<Vec<&'p Path>> {
    let is_remark = |file: &Path| file.extension().is_some_and(|extension| extension == "txt");
    let mut formats: Vec<Format> =
        files.iter().filter(|file| !is_remark(file)).filter_map(|file| named_format(file)).collect();
    formats.retain(|format| options.format.is_none_or(|chosen| chosen == *format));
    if formats.iter().any(|format| *format != formats[0]) {
        return Err(loading
            .failed("the folder has files of several formats")
            .with_help(format!("choose one with {}", super::options::advice("format", "csv"))));
    }
    if let Some(&format) = formats.first() {
        let others;
        (files, others) = files.into_iter().partition(|file| !is_remark(file) && named_format(file) == Some(format));
        let names: Vec<_> =
            others.iter().map(|file: &&Path| file.file_name().unwrap_or_default().to_string_lossy()).collect();
        if !names.is_empty() {
            loading.note(format_args!("left out {}", crate::text::listed(&names, 3)));
        }
    }
    if files.is_empty() { Err(loading.failed("the folder has no files")) } else { Ok(files) }
}

fn document(
    raw: Vec<u8>,
    marked: Option<Format>,
    file: &Path,
    options: &ReadOptions,
    loading: &Loading,
) -> Result<Document> {
    let mut options = options.clone();
    if marked == Some(Format::Workbook) {
        return workbook::document(&raw, options, loading);
    }
    let format = options.format.filter(|format| *format != Format::Delimited).or(named_format(file));
    if matches!(format, Some(Format::Parquet | Format::Arrow)) {
        return Err(loading.failed("it does not begin as a Parquet or Arrow file does"));
    }
    let text = bytes::decode(raw, options.encoding, loading)?;
    let is_json = options.format.is_none() && json::is_json(&text);
    if is_json || (format == Some(Format::Json) && options.format != Some(Format::Delimited)) {
        return json::document(&text, file, options, loading);
    }
    if format == Some(Format::Tbl) {
        let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let known = tpch::schema(name.split('.').next().unwrap_or_default());
        let columns = known.map(|schema| {
            schema.fields().iter().map(|field| (field.name().clone(), field.data_type().clone())).collect()
        });
        options.columns = options.columns.or(columns);
        return Document::new(text, Origin::Dbgen, options, loading);
    }
    Document::new(text, Origin::Text, options, loading)
}

/// Arrow, or Parquet that is packed or comes through a pipe.
fn typed(raw: Vec<u8>, format: Format, loading: &Loading) -> Result<(SchemaRef, Vec<RecordBatch>)> {
    let read = || {
        let reader: Box<dyn RecordBatchReader> = match format {
            Format::Arrow if raw[0] == b'A' => {
                Box::new(FileReader::try_new(Cursor::new(raw), None).map_err(|error| loading.failed(error))?)
            }
            Format::Arrow => {
                Box::new(StreamReader::try_new(Cursor::new(raw), None).map_err(|error| loading.failed(error))?)
            }
            _ => {
                let builder = ParquetRecordBatchReaderBuilder::try_new(::bytes::Bytes::from(raw));
                Box::new(builder.and_then(|builder| builder.build()).map_err(|error| loading.failed(error))?)
            }
        };
        let schema = reader.schema();
        let counted = |batch: Result<RecordBatch, _>| {
            let batch = batch.map_err(|error| loading.failed(error))?;
            let sizes = batch.columns().iter().filter_map(|column| column.to_data().get_slice_memory_size().ok());
            loading.grow(sizes.sum()).map(|()| batch)
        };
        Ok((schema, reader.map(counted).collect::<Result<_>>()?))
    };
    // Arrow's readers trust some of the offsets that a damaged file gives them.
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(loading.failed("it is damaged")))
}

/// Parquet stays on disk, so that a query reads only its own columns, and a cluster can read it.
async fn parquet(
    path: &Path,
    first: &Path,
    options: &ReadOptions,
    state: &SessionState,
) -> datafusion::error::Result<Arc<dyn TableProvider>> {
    let extension = first
        .extension()
        .filter(|_| path.is_dir())
        .map_or(String::new(), |extension| format!(".{}", extension.display()));
    let format = ParquetFormat::default().with_options(state.default_table_options().parquet);
    let listing = ListingOptions::new(Arc::new(format)).with_file_extension(extension);
    let mut config = ListingTableConfig::new(ListingTableUrl::parse(file_url(path)?)?).with_listing_options(listing);
    if path.is_dir() {
        config = config.infer_partitions_from_path(state).await?;
    }
    config = match &options.columns {
        Some(columns) => {
            let fields = columns.iter().map(|(name, data_type)| Field::new(name, data_type.clone(), true));
            config.with_schema(Arc::new(Schema::new(fields.collect::<Vec<_>>())))
        }
        None => config.infer_schema(state).await?,
    };
    Ok(Arc::new(ListingTable::try_new(config)?))
}
