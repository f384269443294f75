//! A scan of a [`ParquetTable`] in terms that a Ballista cluster understands.
//!
//! Ballista can be sent only DataFusion's `ListingTable`, which finds keys only in a folder that it lists
//! itself. It gets the folder if it would find the same files and keys there. Otherwise the files that
//! have the same keys become one such table, with the keys as constants, which is slow if they are many.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::datatypes::FieldRef;
use datafusion::common::{DFSchemaRef, ScalarValue, TableReference};
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::helpers::pruned_partition_list;
use datafusion::datasource::listing::{ListingOptions, ListingTable, ListingTableConfig, ListingTableUrl};
use datafusion::datasource::provider_as_source;
use datafusion::error::Result as PlanResult;
use datafusion::execution::SessionState;
use datafusion::logical_expr::{EmptyRelation, LogicalPlan, LogicalPlanBuilder, TableScan, ident, lit};
use futures::TryStreamExt;

use super::table::{ParquetFile, ParquetTable};
use crate::source::file_url;

/// What the files of one `ListingTable` have in common.
#[derive(Clone, PartialEq, Eq, Hash)]
struct FileKind {
    /// For each column that is read, its value if it is a key.
    keys: Vec<Option<ScalarValue>>,
    has_int96: bool,
}

/// Whether the scan reads a column whose statistics must not be used. A cluster cannot be kept
/// from those alone, so it then has to do without any.
pub fn must_withhold_statistics(table: &ParquetTable, scan: &TableScan) -> bool {
    scan.projected_schema.fields().iter().any(|field| table.withheld.contains(field.name()))
}

pub async fn portable_scan(table: &ParquetTable, scan: &TableScan, state: &SessionState) -> PlanResult<LogicalPlan> {
    let plan = match as_folder(table, scan, state).await {
        Some(folder) => {
            let columns = scan.projected_schema.fields().iter().map(|field| ident(field.name()));
            scan_listing(table, folder, scan, 0)?.project(columns)?.build()?
        }
        None => as_files(table, scan)?,
    };
    // The scheduler reads the table of a column back from text, which splits `people.parquet` in two.
    let name = TableReference::parse_str_normalized(&scan.table_name.to_string(), true);
    LogicalPlanBuilder::from(plan).alias(name)?.build()
}

/// The folder, if it has keys and DataFusion reads it as this table does.
async fn as_folder(table: &ParquetTable, scan: &TableScan, state: &SessionState) -> Option<ListingTableConfig> {
    let first = table.files.first().filter(|file| !file.scanned.partition_values.is_empty())?;
    let keys = table.schema.table_partition_cols().iter().map(|key| (key.name().clone(), key.data_type().clone()));
    let keys: Vec<_> = keys.collect();
    let extension = first.url.prefix().extension().unwrap_or_default();
    let url = ListingTableUrl::parse(file_url(&table.path).ok()?).ok()?;
    let store = state.runtime_env().object_store(&url).ok()?;
    let listed = pruned_partition_list(state, &*store, &url, &[], extension, &keys).await.ok()?;
    let listed = listed.map_ok(|file| (file.object_meta.location, file.partition_values));
    let listed: HashMap<_, _> = listed.try_collect().await.ok()?;
    let is_read_alike = |file: &ParquetFile| {
        listed.get(file.url.prefix()) == Some(&file.scanned.partition_values)
            && has_int96(file) == has_int96(first)
            && keys.iter().zip(&file.scanned.partition_values).all(|((name, _), value)| is_found_by(file, name, value))
    };
    if listed.len() != table.files.len() || !table.files.iter().all(is_read_alike) {
        return None;
    }
    let options = listing_options(table, scan, has_int96(first)).with_file_extension(extension);
    Some(ListingTableConfig::new(url).with_listing_options(options.with_table_partition_cols(keys)))
}

fn as_files(table: &ParquetTable, scan: &TableScan) -> PlanResult<LogicalPlan> {
    let fields = scan.projected_schema.fields();
    let key = |field: &FieldRef| table.schema.table_partition_cols().find(field.name()).map(|(key, _)| key);
    let keys: Vec<Option<usize>> = fields.iter().map(key).collect();
    let mut groups: HashMap<FileKind, Vec<ListingTableUrl>> = HashMap::new();
    for file in &table.files {
        let values = keys.iter().map(|key| key.map(|key| file.scanned.partition_values[key].clone()));
        groups
            .entry(FileKind { keys: values.collect(), has_int96: has_int96(file) })
            .or_default()
            .push(file.url.clone());
    }
    let mut branches = Vec::new();
    for (kind, urls) in groups {
        let options = listing_options(table, scan, kind.has_int96).with_file_extension("");
        let files = ListingTableConfig::new_with_multi_paths(urls).with_listing_options(options);
        let columns = fields.iter().zip(kind.keys).map(|(field, key)| match key {
            Some(value) => lit(value).alias(field.name()),
            None => ident(field.name()),
        });
        branches.push(scan_listing(table, files, scan, branches.len())?.project(columns)?.build()?);
    }
    union(&branches, &scan.projected_schema)
}

fn listing_options(table: &ParquetTable, scan: &TableScan, has_int96: bool) -> ListingOptions {
    let mut options = table.options.clone();
    options.global.coerce_int96 = has_int96.then(|| "us".to_owned());
    if must_withhold_statistics(table, scan) {
        options.global.pruning = false;
        options.global.enable_page_index = false;
        options.global.bloom_filter_on_read = false;
    }
    ListingOptions::new(Arc::new(ParquetFormat::default().with_options(options)))
}

/// Each needs a `number` of its own, as scans of one name compare as equal, whatever their files.
fn scan_listing(
    table: &ParquetTable,
    config: ListingTableConfig,
    scan: &TableScan,
    number: usize,
) -> PlanResult<LogicalPlanBuilder> {
    let listing = ListingTable::try_new(config.with_schema(table.schema.file_schema().clone()))?;
    let name = TableReference::bare(format!("{}#{number}", scan.table_name).replace('.', "#"));
    LogicalPlanBuilder::scan(name, provider_as_source(Arc::new(listing)), None)
}

fn has_int96(file: &ParquetFile) -> bool {
    file.scanned.arrow_schema.is_some()
}

/// For `month = 1` DataFusion lists only `month=1`, and would miss `month=01`. It lists every folder
/// for a value that it would have to escape.
fn is_found_by(file: &ParquetFile, key: &str, value: &ScalarValue) -> bool {
    let text = value.to_string();
    value.is_null()
        || text.contains(|c: char| !c.is_ascii() || " %/?#".contains(c))
        || file.url.prefix().as_ref().contains(&format!("/{key}={text}/"))
}

/// A balanced tree, as the scheduler would read a long list as a chain too deep for its stack.
fn union(branches: &[LogicalPlan], schema: &DFSchemaRef) -> PlanResult<LogicalPlan> {
    match branches {
        [] => Ok(LogicalPlan::EmptyRelation(EmptyRelation { produce_one_row: false, schema: schema.clone() })),
        [only] => Ok(only.clone()),
        _ => {
            let (left, right) = branches.split_at(branches.len() / 2);
            LogicalPlanBuilder::from(union(left, schema)?).union(union(right, schema)?)?.build()
        }
    }
}
