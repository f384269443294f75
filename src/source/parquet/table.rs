//! A table over a given list of Parquet files.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::{ArrayRef, RecordBatch};
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::cast::as_boolean_array;
use datafusion::common::stats::Precision;
use datafusion::common::{ColumnStatistics, DFSchema, ScalarValue, Statistics};
use datafusion::config::TableParquetOptions;
use datafusion::datasource::listing::helpers::expr_applicable_for_cols;
use datafusion::datasource::listing::{ListingTableUrl, PartitionedFile};
use datafusion::datasource::physical_plan::parquet::DefaultParquetFileReaderFactory;
use datafusion::datasource::physical_plan::{FileGroup, FileScanConfigBuilder, ParquetSource};
use datafusion::datasource::source::DataSourceExec;
use datafusion::datasource::table_schema::{TableSchema, TableSchemaBuilder};
use datafusion::error::Result as PlanResult;
use datafusion::execution::SessionState;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::logical_expr::dml::InsertOp;
use datafusion::logical_expr::expr_rewriter::unnormalize_col;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType, ident};
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::{ExecutionPlan, Partitioning};
use rayon::prelude::*;

use super::footer::{Footer, first_values};
use super::statistics::{Withholding, may_hold_nan};
use crate::error::Result;
use crate::source::files::{file_url, hive};
use crate::source::tables::{
    Decoding, EXTENSION_NAME, EXTENSION_PARAMETERS, Loading, MergedColumn, ReadOptions, Supply, TypedFile, cast, merge,
    read_only,
};

/// The rows of a column that are read for a sample: a few milliseconds' worth, however large the files are.
const SAMPLED_ROWS: usize = 1 << 17;

/// Parquet files as one table. DataFusion's own `ListingTable` would list a folder by other rules,
/// take the files in no fixed order, and trust all of their statistics.
#[derive(Debug)]
pub struct ParquetTable {
    pub path: PathBuf,
    /// The columns in the files, and then the keys.
    schema: TableSchema,
    /// The same as a query sees them.
    decoded: SchemaRef,
    /// By the name of their column.
    decodings: HashMap<String, Decoding>,
    /// Those that have rows, in order.
    files: Vec<ParquetFile>,
    /// The columns whose statistics must not be used.
    pub withheld: Arc<HashSet<String>>,
    options: TableParquetOptions,
}

/// One file, as a scan is told of it.
#[derive(Debug)]
struct ParquetFile {
    scanned: PartitionedFile,
    path: PathBuf,
    row_groups: usize,
}

impl ParquetTable {
    /// `None` if the files have to be read into memory: DataFusion cannot open every path, nor take
    /// a column from some files and from the keys of others.
    pub fn open(
        root: &Path,
        paths: &[&Path],
        options: &ReadOptions,
        state: &SessionState,
        loading: &Loading,
    ) -> Result<Option<Self>> {
        let urls = paths.iter().map(|path| ListingTableUrl::parse(file_url(path).ok()?).ok());
        let Some(urls) = urls.collect::<Option<Vec<_>>>() else { return Ok(None) };
        let mut parquet = state.default_table_options().parquet;
        parquet.global.coerce_int96 = None;
        let footers: Vec<Result<Footer>> =
            paths.par_iter().zip(urls).map(|(path, url)| Footer::read(path, url, &parquet.global, loading)).collect();
        let footers: Vec<Footer> = footers.into_iter().collect::<Result<_>>()?;

        let mut columns = merge::columns(&footers, &hive::keys(root, paths), options, loading)?;
        for column in &mut columns {
            column.field.metadata_mut().retain(|key, _| key != EXTENSION_NAME && key != EXTENSION_PARAMETERS);
        }
        let (stored, keyed) = columns.split_at(columns.iter().take_while(|column| !column.has_key_values()).count());
        if keyed.iter().any(MergedColumn::has_stored_values) {
            return Ok(None);
        }
        let withheld = stored.iter().filter(|column| misleads(column, &footers));
        let withheld: HashSet<String> = withheld.map(|column| column.field.name().clone()).collect();
        let mut files = Vec::new();
        for (position, footer) in footers.iter().enumerate().filter(|(_, footer)| footer.rows() > 0) {
            let key = |column: &MergedColumn| match &column.supplies[position] {
                Supply::Key(value) => Ok(value.clone()),
                _ => ScalarValue::try_new_null(column.field.data_type()),
            };
            let keys =
                keyed.iter().map(key).collect::<PlanResult<_>>().map_err(|error| loading.failed(error.message()))?;
            let column_statistics = stored.iter().map(|column| statistics(column, position, footer)).collect();
            let statistics = Statistics { column_statistics, ..footer.statistics };
            let mut scanned =
                PartitionedFile::new("", footer.size).with_partition_values(keys).with_statistics(Arc::new(statistics));
            scanned.object_meta.location = footer.url.prefix().clone();
            // A cluster's executors keep a footer for as long as the file has its size and this time.
            scanned.object_meta.last_modified = footer.modified.into();
            scanned.arrow_schema.clone_from(&footer.coerced);
            files.push(ParquetFile { scanned, path: footer.path.to_owned(), row_groups: footer.row_groups });
        }
        let stored_fields: Vec<_> = stored.iter().map(|column| column.field.clone()).collect();
        let decoding = |column: &MergedColumn| Some((column.field.name().clone(), column.decoding.clone()?));
        let schema = TableSchemaBuilder::new(Arc::new(Schema::new(stored_fields)))
            .with_table_partition_cols(merge::schema(keyed).fields().clone());
        Ok(Some(Self {
            path: root.to_owned(),
            schema: schema.build(),
            decoded: merge::schema(&columns),
            decodings: columns.iter().filter_map(decoding).collect(),
            files,
            withheld: Arc::new(withheld),
            options: parquet,
        }))
    }

    /// Each file's least and greatest value of a column and, unless it holds times, its first values before those.
    pub fn sample(&self, column: usize) -> PlanResult<Vec<ArrayRef>> {
        let field = self.schema.table_schema().field(column);
        let mut values: Vec<ArrayRef> = Vec::new();
        let mut lacking = if field.data_type().is_temporal() { 0 } else { SAMPLED_ROWS };
        for file in &self.files {
            if lacking == 0 {
                break;
            }
            let first = first_values(&file.path, field.name(), lacking)?;
            lacking = lacking.saturating_sub(first.iter().map(|values| values.len()).sum());
            values.extend(first);
        }
        let statistics =
            self.files.iter().filter_map(|file| file.scanned.statistics.as_ref()?.column_statistics.get(column));
        for bound in statistics.flat_map(|known| [&known.min_value, &known.max_value]) {
            if let Precision::Exact(value) = bound {
                values.push(value.to_array()?);
            }
        }
        match self.decodings.get(field.name()) {
            Some(decoding) => {
                let decode = decoding.decoder(field.data_type())?;
                values.iter().map(|values| decode(cast(values, field.data_type())?)).collect()
            }
            None => Ok(values),
        }
    }

    /// A column as a query sees it, in terms of the stored one.
    fn decoded_column(&self, name: &str) -> Expr {
        self.decodings.get(name).map_or_else(|| ident(name), |decoding| decoding.expr(ident(name)))
    }

    /// The rows of a scan of the files, with the columns that `schema` has.
    fn decode(
        &self,
        scan: Arc<dyn ExecutionPlan>,
        schema: &Schema,
        state: &dyn Session,
    ) -> PlanResult<Arc<dyn ExecutionPlan>> {
        let names = || schema.fields().iter().map(|field| field.name());
        if !names().any(|name| self.decodings.contains_key(name)) {
            return Ok(scan);
        }
        let stored = DFSchema::try_from(scan.schema())?;
        let column =
            |name: &String| Ok((state.create_physical_expr(self.decoded_column(name), &stored)?, name.clone()));
        let columns = names().map(column).collect::<PlanResult<Vec<_>>>()?;
        Ok(Arc::new(ProjectionExec::try_new_with_schema_metadata(columns, scan, schema)?))
    }

    /// The files whose keys pass the filters.
    fn passing(&self, filters: &[Expr], state: &dyn Session) -> PlanResult<Vec<&ParquetFile>> {
        let Some(filter) = conjunction(filters.iter().cloned()) else { return Ok(self.files.iter().collect()) };
        let schema = Arc::new(Schema::new(self.schema.table_partition_cols().clone()));
        let values = |key: usize| {
            ScalarValue::iter_to_array(self.files.iter().map(|file| file.scanned.partition_values[key].clone()))
        };
        let keys =
            RecordBatch::try_new(schema.clone(), (0..schema.fields().len()).map(values).collect::<PlanResult<_>>()?)?;
        let filter = state.create_physical_expr(unnormalize_col(filter), &DFSchema::try_from(schema)?)?;
        let passes = filter.evaluate(&keys)?.into_array(keys.num_rows())?;
        let verdicts = self.files.iter().zip(as_boolean_array(&passes)?);
        Ok(verdicts.filter(|(_, passes)| *passes == Some(true)).map(|(file, _)| file).collect())
    }
}

/// Whether a column's statistics may leave NaN out, or are of another type, to which DataFusion
/// would round the constants that it compares them with.
fn misleads(column: &MergedColumn, footers: &[Footer]) -> bool {
    let is_cast = |(supply, footer): (&Supply, &Footer)| {
        let own = match supply {
            Supply::Stored(own) => Some(footer.schema().field(*own)),
            _ => footer.schema().fields().find(column.field.name()).map(|(_, all_null)| &**all_null),
        };
        own.is_some_and(|own| own.data_type() != column.field.data_type())
    };
    may_hold_nan(column.field.data_type()) || column.supplies.iter().zip(footers).any(is_cast)
}

/// A column's statistics in the file at `position`.
fn statistics(column: &MergedColumn, position: usize, footer: &Footer) -> ColumnStatistics {
    let Supply::Stored(own) = column.supplies[position] else {
        return ColumnStatistics::new_unknown().with_null_count(Precision::Exact(footer.rows()));
    };
    let known = footer.column_statistics(own);
    if footer.schema().field(own).data_type() == column.field.data_type() {
        known.clone()
    } else {
        ColumnStatistics::new_unknown().with_byte_size(known.byte_size.to_inexact())
    }
}

#[async_trait]
impl TableProvider for ParquetTable {
    fn schema(&self) -> SchemaRef {
        self.decoded.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    /// Those on keys choose the files. The others reach the scan later, from the physical plan.
    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> PlanResult<Vec<TableProviderFilterPushDown>> {
        let keys: Vec<&str> = self.schema.table_partition_cols().iter().map(|key| key.name().as_str()).collect();
        let support = |filter: &&Expr| match !keys.is_empty() && expr_applicable_for_cols(&keys, filter) {
            true => TableProviderFilterPushDown::Inexact,
            false => TableProviderFilterPushDown::Unsupported,
        };
        Ok(filters.iter().map(support).collect())
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> PlanResult<Arc<dyn ExecutionPlan>> {
        // The filters are applied to the rows too, which is where one that fails is reported.
        let files = self.passing(filters, state).unwrap_or_else(|_| self.files.iter().collect());
        let schema = datafusion::common::project_schema(&self.decoded, projection)?;
        if files.is_empty() {
            return Ok(Arc::new(EmptyExec::new(schema)));
        }
        let summary = |files: &[&ParquetFile]| {
            Statistics::try_merge_iter(
                files.iter().filter_map(|file| file.scanned.statistics.as_deref()),
                self.schema.table_schema(),
            )
        };
        let group = |files: &[&ParquetFile]| {
            let scanned = files.iter().map(|file| file.scanned.clone()).collect();
            Ok(FileGroup::new(scanned).with_statistics(Arc::new(summary(files)?)))
        };
        let partitions = state.config().target_partitions().max(1);
        let groups = files.chunks(files.len().div_ceil(partitions)).map(group);
        // DataFusion would cut the files into a range of bytes for each partition. But a row group goes
        // whole to one range, and the other partitions would stay idle through every later step. If
        // the scan declares its partitions, DataFusion deals out its batches instead.
        let cannot_fill_partitions = files.len() < partitions && files.iter().all(|file| file.row_groups == 1);
        let declared = cannot_fill_partitions.then_some(Partitioning::UnknownPartitioning(files.len()));

        let disk = ObjectStoreUrl::local_filesystem();
        let readers = DefaultParquetFileReaderFactory::new(state.runtime_env().object_store(&disk)?);
        let source = ParquetSource::new(self.schema.clone())
            .with_table_parquet_options(self.options.clone())
            .with_parquet_file_reader_factory(Arc::new(Withholding { readers, columns: self.withheld.clone() }));
        let scan = FileScanConfigBuilder::new(disk, Arc::new(source))
            .with_file_groups(groups.collect::<PlanResult<_>>()?)
            .with_output_partitioning(declared)
            .with_statistics(summary(&files)?)
            .with_projection_indices(projection.cloned())?
            .with_limit(limit);
        self.decode(DataSourceExec::from_data_source(scan.build()), &schema, state)
    }

    async fn insert_into(
        &self,
        _: &dyn Session,
        _: Arc<dyn ExecutionPlan>,
        _: InsertOp,
    ) -> PlanResult<Arc<dyn ExecutionPlan>> {
        Err(read_only(&self.path.display().to_string()).into())
    }
}
