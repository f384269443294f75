//! A Parquet file's footer: its columns and their statistics.

use std::collections::HashMap;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef, TimeUnit};
use datafusion::common::stats::Precision;
use datafusion::common::{ColumnStatistics, Statistics};
use datafusion::config::ParquetOptions;
use datafusion::datasource::file_format::parquet::{transform_binary_to_string, transform_schema_to_view};
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::datasource::physical_plan::parquet::Int96Coercer;
use datafusion::parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, DEFAULT_BATCH_SIZE, ParquetRecordBatchReader,
    ParquetRecordBatchReaderBuilder,
};
use datafusion::parquet::arrow::{ARROW_SCHEMA_META_KEY, ProjectionMask};
use datafusion::parquet::basic::LogicalType;
use datafusion::parquet::errors::Result as ParquetResult;
use datafusion::parquet::file::reader::ChunkReader;
use datafusion::parquet::schema::types::Type;

use super::statistics;
use crate::error::Result;
use crate::source::tables::{EXTENSION_NAME, EXTENSION_PARAMETERS, Loading, TypedFile, UUID, failed, guard, layout};

/// What one file says of itself.
pub struct Footer<'a> {
    pub path: &'a Path,
    pub url: ListingTableUrl,
    pub size: u64,
    pub modified: SystemTime,
    pub row_groups: usize,
    /// The file's types, if they are not those that a reader would choose: see [`coerced`].
    pub coerced: Option<SchemaRef>,
    /// The types that a query sees, if the other files agree.
    schema: Schema,
    pub statistics: Statistics,
}

impl<'a> Footer<'a> {
    pub fn read(path: &'a Path, url: ListingTableUrl, options: &ParquetOptions, loading: &Loading) -> Result<Self> {
        loading.grow(0)?;
        let read = || -> datafusion::error::Result<Self> {
            let file = File::open(path)?;
            let metadata = ArrowReaderMetadata::load(&file, ArrowReaderOptions::new())?;
            let coerced = coerced(&metadata);
            let fields = coerced.as_ref().unwrap_or(metadata.schema()).fields().iter();
            let stored = metadata.parquet_schema().root_schema().get_fields();
            let bare = fields.zip(stored).map(|(field, stored)| {
                Field::new(field.name(), field.data_type().clone(), field.is_nullable())
                    .with_metadata(extension(field, stored))
            });
            let mut schema = Schema::new(bare.collect::<Vec<_>>());
            if options.binary_as_string {
                schema = transform_binary_to_string(&schema);
            }
            if options.schema_force_view_types {
                schema = transform_schema_to_view(&schema);
            }
            let statistics = statistics::of_file(metadata.metadata(), &schema)?;
            let row_groups = metadata.metadata().num_row_groups();
            let on_disk = file.metadata()?;
            Ok(Self {
                path,
                url,
                size: on_disk.len(),
                modified: on_disk.modified()?,
                row_groups,
                coerced,
                schema,
                statistics,
            })
        };
        guard(path.display(), || read().map_err(|error| failed(path.display(), error.find_root().message())))
    }

    pub fn column_statistics(&self, column: usize) -> &ColumnStatistics {
        &self.statistics.column_statistics[column]
    }
}

impl TypedFile for Footer<'_> {
    fn path(&self) -> &Path {
        self.path
    }

    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn rows(&self) -> usize {
        self.statistics.num_rows.get_value().copied().unwrap_or(0)
    }

    fn is_all_null(&self, column: usize) -> bool {
        self.rows() == 0
            || self.schema.field(column).data_type().is_null()
            || self.column_statistics(column).null_count == Precision::Exact(self.rows())
    }

    fn all(&self, column: usize, test: &dyn Fn(&ArrayRef) -> bool, loading: &Loading) -> Result<bool> {
        guard(self.path.display(), || {
            let file = File::open(self.path).map_err(|error| failed(self.path.display(), error))?;
            for batch in reader(file, Some(column)).map_err(|error| failed(self.path.display(), error))? {
                loading.grow(0)?;
                if !batch.map_err(|error| failed(self.path.display(), error))?.columns().iter().all(test) {
                    return Ok(false);
                }
            }
            Ok(true)
        })
    }

    fn known_values(&self, column: usize) -> Vec<ArrayRef> {
        let statistics = self.column_statistics(column);
        let bounds = [&statistics.min_value, &statistics.max_value].into_iter();
        bounds
            .filter(|bound| bound.is_exact() == Some(true))
            .filter_map(|bound| bound.get_value()?.to_array().ok())
            .collect()
    }
}

/// The metadata that gives a column's extension type. Other writers than Arrow's mark a UUID in Parquet's own way.
fn extension(field: &Field, stored: &Type) -> HashMap<String, String> {
    let mut metadata = field.metadata().clone();
    metadata.retain(|key, _| key == EXTENSION_NAME || key == EXTENSION_PARAMETERS);
    if stored.get_basic_info().logical_type_ref() == Some(&LogicalType::Uuid) {
        metadata.insert(EXTENSION_NAME.to_owned(), UUID.to_owned());
    }
    metadata
}

/// About so many values of the column with this name, if the file has it.
pub fn first_values(path: &Path, name: &str, count: usize) -> Result<Vec<ArrayRef>> {
    let read = || -> datafusion::error::Result<Vec<ArrayRef>> {
        let file = File::open(path)?;
        let metadata = ArrowReaderMetadata::load(&file, ArrowReaderOptions::new())?;
        let Ok(column) = metadata.schema().index_of(name) else { return Ok(Vec::new()) };
        let batches = reader(file, Some(column))?.take(count.div_ceil(DEFAULT_BATCH_SIZE));
        batches.map(|batch| Ok(batch?.column(0).clone())).collect()
    };
    guard(path.display(), || read().map_err(|error| failed(path.display(), error.find_root().message())))
}

/// Reads one column, or all of them.
pub fn reader(file: impl ChunkReader + 'static, column: Option<usize>) -> ParquetResult<ParquetRecordBatchReader> {
    let mut metadata = ArrowReaderMetadata::load(&file, ArrowReaderOptions::new())?;
    if let Some(schema) = coerced(&metadata) {
        metadata =
            ArrowReaderMetadata::try_new(metadata.metadata().clone(), ArrowReaderOptions::new().with_schema(schema))?;
    }
    let mask =
        column.map_or(ProjectionMask::all(), |column| ProjectionMask::roots(metadata.parquet_schema(), [column]));
    ParquetRecordBatchReaderBuilder::new_with_metadata(file, metadata).with_projection(mask).build()
}

/// The types to read the file in, if they are not the reader's own choice. A row group may have more values than the
/// keys of the dictionary that its writer recorded can number.
fn coerced(metadata: &ArrowReaderMetadata) -> Option<SchemaRef> {
    let schema = int96_as_micros(metadata).unwrap_or_else(|| metadata.schema().clone());
    let fields = schema.fields().iter().map(|field| field.as_ref().clone().with_data_type(layout(field.data_type())));
    let schema = Arc::new(Schema::new_with_metadata(fields.collect::<Vec<_>>(), schema.metadata().clone()));
    (schema != *metadata.schema()).then_some(schema)
}

/// The file's types with its INT96 timestamps in microseconds, if it has any.
///
/// The reader's own choice is nanoseconds, which silently wrap outside the years 1677 to 2262. A file
/// that was written from Arrow records the unit that its values had, and keeps that.
fn int96_as_micros(metadata: &ArrowReaderMetadata) -> Option<SchemaRef> {
    let mut entries = metadata.metadata().file_metadata().key_value_metadata().into_iter().flatten();
    if entries.any(|entry| entry.key == ARROW_SCHEMA_META_KEY) {
        return None;
    }
    Int96Coercer::new(metadata.parquet_schema(), metadata.schema(), &TimeUnit::Microsecond).coerce().map(Arc::new)
}
