//! Keeps DataFusion from the statistics that would mislead it.
//!
//! DataFusion skips files, row groups and pages by their least and greatest values, answers `min` and
//! `max` from them, and takes a column for a constant where the two are equal. Writers leave NaN out
//! of them, and no footer says whether it was there. So floats have to do without.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::common::Statistics;
use datafusion::common::stats::Precision;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::parquet::metadata::DFParquetMetadata;
use datafusion::datasource::physical_plan::parquet::{DefaultParquetFileReaderFactory, ParquetFileReaderFactory};
use datafusion::error::Result as PlanResult;
use datafusion::parquet::arrow::arrow_reader::ArrowReaderOptions;
use datafusion::parquet::arrow::async_reader::AsyncFileReader;
use datafusion::parquet::basic::Type;
use datafusion::parquet::errors::Result as ParquetResult;
use datafusion::parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use datafusion::physical_plan::metrics::ExecutionPlanMetricsSet;
use futures::future::BoxFuture;

pub fn may_hold_nan(data_type: &DataType) -> bool {
    let values = crate::source::tables::plain(data_type);
    values.is_floating() || values.is_nested()
}

/// A file's statistics, with only those least and greatest values that bound every row.
pub fn of_file(metadata: &ParquetMetaData, schema: &Schema) -> PlanResult<Statistics> {
    let mut statistics = DFParquetMetadata::statistics_from_parquet_metadata(metadata, &Arc::new(schema.clone()))?;
    let unbounded: HashSet<&str> = metadata.row_groups().iter().flat_map(unbounded_columns).collect();
    for (column, field) in statistics.column_statistics.iter_mut().zip(schema.fields()) {
        let is_unbounded = may_hold_nan(field.data_type()) || unbounded.contains(field.name().as_str());
        for bound in [&mut column.min_value, &mut column.max_value] {
            if is_unbounded || bound.get_value().is_some_and(|value| value.is_null()) {
                *bound = Precision::Absent;
            }
        }
    }
    Ok(statistics)
}

/// The columns that have values in a row group, but no bounds. INT96 has no order to bound it by.
fn unbounded_columns(group: &RowGroupMetaData) -> impl Iterator<Item = &str> {
    let unbounded = group.columns().iter().filter(|chunk| {
        let is_bounded = chunk.statistics().is_some_and(|known| {
            known.min_bytes_opt().and(known.max_bytes_opt()).is_some()
                || known.null_count_opt() == u64::try_from(chunk.num_values()).ok()
        });
        chunk.num_values() > 0 && (!is_bounded || chunk.column_type() == Type::INT96)
    });
    unbounded.filter_map(|chunk| chunk.column_path().parts().first().map(String::as_str))
}

/// Makes readers whose footers have no statistics, page index or Bloom filter for some columns.
#[derive(Debug)]
pub struct Withholding {
    pub readers: DefaultParquetFileReaderFactory,
    pub columns: Arc<HashSet<String>>,
}

impl ParquetFileReaderFactory for Withholding {
    fn create_reader(
        &self,
        partition: usize,
        file: PartitionedFile,
        metadata_size_hint: Option<usize>,
        metrics: &ExecutionPlanMetricsSet,
    ) -> PlanResult<Box<dyn AsyncFileReader + Send>> {
        let inner = self.readers.create_reader(partition, file, metadata_size_hint, metrics)?;
        Ok(Box::new(WithholdingReader { inner, columns: self.columns.clone() }))
    }
}

/// A reader that [`Withholding`] made.
struct WithholdingReader {
    inner: Box<dyn AsyncFileReader + Send>,
    columns: Arc<HashSet<String>>,
}

impl AsyncFileReader for WithholdingReader {
    fn get_bytes(&mut self, range: Range<u64>) -> BoxFuture<'_, ParquetResult<Bytes>> {
        self.inner.get_bytes(range)
    }

    fn get_byte_ranges(&mut self, ranges: Vec<Range<u64>>) -> BoxFuture<'_, ParquetResult<Vec<Bytes>>> {
        self.inner.get_byte_ranges(ranges)
    }

    fn get_metadata<'a>(
        &'a mut self,
        options: Option<&'a ArrowReaderOptions>,
    ) -> BoxFuture<'a, ParquetResult<Arc<ParquetMetaData>>> {
        Box::pin(async move {
            let mut metadata = Arc::unwrap_or_clone(self.inner.get_metadata(options).await?).into_builder();
            let mut groups = metadata.take_row_groups();
            for chunk in groups.iter_mut().flat_map(RowGroupMetaData::columns_mut) {
                if chunk.column_path().parts().first().is_some_and(|name| self.columns.contains(name)) {
                    let bare = chunk.clone().into_builder().clear_statistics().set_bloom_filter_offset(None);
                    *chunk = bare.set_column_index_offset(None).set_column_index_length(None).build()?;
                }
            }
            // The page index is loaded when it is needed, from the offsets that are left.
            Ok(Arc::new(metadata.set_row_groups(groups).set_column_index(None).build()))
        })
    }
}
