//! Fetches a job's rows from the executors that hold them.

use std::error::Error as StdError;
use std::fs::File;
use std::io::{BufWriter, Seek};
use std::time::Duration;

use ballista_core::client::BallistaClient;
use ballista_core::serde::protobuf;
use ballista_core::serde::scheduler::PartitionLocation;
use datafusion::arrow::array::{RecordBatch, RecordBatchOptions};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::error::ArrowError;
use datafusion::arrow::ipc::reader::StreamReader;
use datafusion::arrow::ipc::writer::StreamWriter;
use datafusion::common::{ScalarValue, exec_err};
use datafusion::error::Result as PlanResult;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::{TryStreamExt, stream};
use tokio::time::timeout;

use super::failure::Failure;
use crate::error::{Error, Result};

/// An executor that sends nothing for this long is taken for lost. It has only a file to read.
const SILENCE: Duration = Duration::from_secs(30);

/// One part of a job's rows.
pub struct Partition {
    location: PartitionLocation,
    /// The host and port to ask: the executor's, or those of the cluster's proxy.
    server: (String, u16),
    pub rows: u64,
}

impl Partition {
    pub fn new(location: protobuf::PartitionLocation, proxy: Option<&str>) -> Result<Self> {
        let malformed = || Error::new("the scheduler did not say where the rows are");
        let rows = location.partition_stats.as_ref().and_then(|stats| u64::try_from(stats.num_rows).ok());
        let location: PartitionLocation = location.try_into().map_err(|_| malformed())?;
        let server = match proxy {
            Some(address) => address.rsplit_once(':').and_then(|(host, port)| Some((host.into(), port.parse().ok()?))),
            None => Some((location.executor_meta.host.clone(), location.executor_meta.port)),
        };
        Ok(Self { location, server: server.ok_or_else(malformed)?, rows: rows.ok_or_else(malformed)? })
    }

    async fn open(&self) -> Result<SendableRecordBatchStream, Box<dyn StdError + Send + Sync>> {
        let (host, port) = &self.server;
        // No TLS, one try, and the default windows.
        let mut client = BallistaClient::try_new(host, *port, usize::MAX, false, None, 1, 0, 0, 0).await?;
        let PartitionLocation { executor_meta: executor, partition_id, file_id, .. } = &self.location;
        let layout = self.location.layout();
        let rows = client.fetch_partition_proxied(
            &executor.id,
            partition_id,
            *file_id,
            layout,
            &executor.host,
            executor.port,
            true,
        );
        Ok(rows.await?)
    }

    async fn copy_to(&self, spool: &mut StreamWriter<BufWriter<File>>, schema: &SchemaRef) -> Result<(), Failure> {
        let mut batches = self.in_time(self.open()).await?;
        let mut rows = 0;
        while let Some(batch) = self.in_time(batches.try_next()).await? {
            rows += batch.num_rows() as u64;
            spool.write(&as_planned(&batch, schema)?)?;
        }
        if rows == self.rows { Ok(()) } else { Err(self.lost(&format!("{rows} of {} came", self.rows))) }
    }

    async fn in_time<T, E: ToString>(&self, step: impl Future<Output = Result<T, E>>) -> Result<T, Failure> {
        let outcome = timeout(SILENCE, step).await.map_err(|_| self.lost("it does not answer"))?;
        outcome.map_err(|error| self.lost(&error.to_string()))
    }

    fn lost(&self, cause: &str) -> Failure {
        let (host, port) = &self.server;
        Failure::Spoiled(format!("the rows could not be fetched from {host}:{port}: {cause}"))
    }
}

/// An executor sends a dictionary as its values.
fn as_planned(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch, ArrowError> {
    let columns = batch.columns().iter().zip(schema.fields()).map(|(column, field)| cast(column, field.data_type()));
    let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    RecordBatch::try_new_with_options(schema.clone(), columns.collect::<Result<_, _>>()?, &options)
}

impl From<ArrowError> for Failure {
    fn from(error: ArrowError) -> Self {
        Self::Fatal(Error::new(format!("cannot keep its rows in {}: {error}", std::env::temp_dir().display())))
    }
}

/// The rows wait in a temporary file until all have come, as those of two attempts must not be mixed.
pub(super) async fn fetch(partitions: &[Partition], schema: SchemaRef) -> Result<SendableRecordBatchStream, Failure> {
    let mut file = tempfile::tempfile().map_err(ArrowError::from)?;
    let mut spool = StreamWriter::try_new_buffered(file.try_clone().map_err(ArrowError::from)?, &schema)?;
    for partition in partitions.iter().filter(|partition| partition.rows > 0) {
        partition.copy_to(&mut spool, &schema).await?;
    }
    spool.finish()?;
    spool.flush()?;
    file.rewind().map_err(ArrowError::from)?;
    let batches = stream::iter(StreamReader::try_new_buffered(file, None)?).err_into();
    Ok(Box::pin(RecordBatchStreamAdapter::new(schema, batches)))
}

/// The value of a scalar subquery that has these rows.
pub async fn only_value(mut rows: SendableRecordBatchStream) -> PlanResult<ScalarValue> {
    let mut value = None;
    while let Some(batch) = rows.try_next().await? {
        for row in 0..batch.num_rows() {
            if value.replace(ScalarValue::try_from_array(batch.column(0), row)?).is_some() {
                return exec_err!("Scalar subquery returned more than one row");
            }
        }
    }
    value.map_or_else(|| ScalarValue::try_new_null(rows.schema().field(0).data_type()), Ok)
}
