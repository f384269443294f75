//! Files whose rows are held in memory, and the table that they make together.

use std::io::Cursor;
use std::path::Path;

use datafusion::arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions, RecordBatchReader, new_null_array};
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::arrow::ipc::reader::{FileReader, StreamReader};

use crate::error::Result;
use crate::source::parquet;
use crate::source::tables::{FileFormat, Loading, MergedColumn, Supply, TypedFile, guard, merge, widen};

/// One file's rows.
pub struct Batches<'a> {
    pub path: &'a Path,
    pub schema: SchemaRef,
    pub batches: Vec<RecordBatch>,
}

impl<'a> Batches<'a> {
    /// Arrow, or Parquet that cannot stay on disk.
    pub fn decode(raw: Vec<u8>, format: FileFormat, path: &'a Path, loading: &Loading) -> Result<Self> {
        guard(&loading.label, || {
            let reader: Box<dyn RecordBatchReader> = match format {
                FileFormat::Arrow if raw[0] == b'A' => {
                    Box::new(FileReader::try_new(Cursor::new(raw), None).map_err(|error| loading.failed(error))?)
                }
                FileFormat::Arrow => {
                    Box::new(StreamReader::try_new(Cursor::new(raw), None).map_err(|error| loading.failed(error))?)
                }
                _ => Box::new(parquet::reader(bytes::Bytes::from(raw), None).map_err(|error| loading.failed(error))?),
            };
            let schema = reader.schema();
            let counted = |batch: Result<RecordBatch, _>| {
                let batch = batch.map_err(|error| loading.failed(error))?;
                loading.grow(batch.columns().iter().map(size).sum()).map(|()| batch)
            };
            Ok(Self { path, schema, batches: reader.map(counted).collect::<Result<_>>()? })
        })
    }
}

fn size(values: &ArrayRef) -> usize {
    values.to_data().get_slice_memory_size().unwrap_or(0)
}

impl TypedFile for Batches<'_> {
    fn path(&self) -> &Path {
        self.path
    }

    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn rows(&self) -> usize {
        self.batches.iter().map(RecordBatch::num_rows).sum()
    }

    fn is_all_null(&self, column: usize) -> bool {
        self.batches.iter().all(|batch| batch.column(column).logical_null_count() == batch.num_rows())
    }

    fn all(&self, column: usize, test: &dyn Fn(&ArrayRef) -> bool, _: &Loading) -> Result<bool> {
        Ok(self.batches.iter().all(|batch| test(batch.column(column))))
    }

    fn known_values(&self, column: usize) -> Vec<ArrayRef> {
        self.batches.iter().map(|batch| batch.column(column).clone()).collect()
    }
}

/// The files' rows, one file after another, with the columns that were merged from them.
pub fn merged(
    files: Vec<Batches>,
    columns: &[MergedColumn],
    loading: &Loading,
) -> Result<(SchemaRef, Vec<RecordBatch>)> {
    let schema = merge::schema(columns);
    let decoder = |column: &MergedColumn| {
        column.decoding.as_ref().map(|decoding| decoding.decoder(column.field.data_type())).transpose()
    };
    let decoders: Vec<_> =
        columns.iter().map(decoder).collect::<Result<_, _>>().map_err(|error| loading.failed(error.message()))?;
    let mut batches = Vec::new();
    for (position, file) in files.into_iter().enumerate() {
        for batch in file.batches.into_iter().filter(|batch| batch.num_rows() > 0) {
            let array = |(at, column): (usize, &MergedColumn)| {
                let data_type = column.field.data_type();
                let made = match &column.supplies[position] {
                    Supply::Stored(own) if batch.column(*own).data_type() == data_type && decoders[at].is_none() => {
                        return Ok(batch.column(*own).clone());
                    }
                    Supply::Stored(own) => widen::cast(batch.column(*own), data_type),
                    Supply::Key(value) => value.to_array_of_size(batch.num_rows()),
                    Supply::Null => Ok(new_null_array(data_type, batch.num_rows())),
                };
                let made = match &decoders[at] {
                    Some(decode) => made.and_then(decode),
                    None => made,
                };
                let made = made.map_err(|error| {
                    let place = format!("in the column `{}` of {}", column.field.name(), file.path.display());
                    loading.failed(format_args!("{place}: {}", error.message()))
                })?;
                loading.grow(size(&made)).map(|()| made)
            };
            let arrays = columns.iter().enumerate().map(array).collect::<Result<_>>()?;
            let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
            let merged = RecordBatch::try_new_with_options(schema.clone(), arrays, &options);
            batches.push(merged.map_err(|error| loading.failed(error))?);
        }
    }
    Ok((schema, batches))
}
