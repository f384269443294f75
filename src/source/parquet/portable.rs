//! Makes the scan of a [`ParquetTable`](super::ParquetTable) fit to be sent to a cluster.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::{FileGroup, FileScanConfigBuilder, FileSource, ParquetSource};
use datafusion::datasource::source::DataSourceExec;
use datafusion::physical_expr::utils::collect_columns;
use datafusion::physical_plan::ExecutionPlan;

/// Any other operator is returned as it is.
///
/// An executor reads footers with DataFusion's own reader, which cannot be kept from the statistics of the
/// `withheld` columns alone. So a scan whose filter has one of them skips nothing.
pub fn portable_scan(operator: Arc<dyn ExecutionPlan>, withheld: &HashSet<String>) -> Arc<dyn ExecutionPlan> {
    let scan = operator.downcast_ref::<DataSourceExec>();
    let Some((scan, source)) = scan.and_then(DataSourceExec::downcast_to_file_source::<ParquetSource>) else {
        return operator;
    };
    let mut options = source.table_parquet_options().clone();
    if source.filter().iter().flat_map(collect_columns).any(|column| withheld.contains(column.name())) {
        options.global.pruning = false;
        options.global.enable_page_index = false;
        options.global.bloom_filter_on_read = false;
    }
    // Each file's statistics have served the planner, and would make the plan too large to send.
    let bare = |file: &PartitionedFile| PartitionedFile { statistics: None, ..file.clone() };
    let groups = scan.file_groups.iter().map(|group| FileGroup::new(group.iter().map(bare).collect()));
    let portable = FileScanConfigBuilder::from(scan.clone())
        .with_source(Arc::new(source.clone().with_table_parquet_options(options)))
        .with_file_groups(groups.collect())
        .with_output_partitioning(None);
    DataSourceExec::from_data_source(portable.build())
}
