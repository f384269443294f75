//! A Ballista cluster, which scans, joins and groups, and sends back only the cells.

use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use async_trait::async_trait;
use ballista_core::config::{BALLISTA_ADAPTIVE_PLANNER_ENABLED, BALLISTA_CLIENT_PULL};
use ballista_core::execution_plans::DistributedQueryExec;
use ballista_core::extension::SessionStateExt;
use ballista_core::serde::protobuf::scheduler_grpc_client::SchedulerGrpcClient;
use ballista_core::serde::protobuf::{CancelJobParams, GetJobStatusParams};
use datafusion::catalog::MemoryCatalogProviderList;
use datafusion::common::tree_node::Transformed;
use datafusion::datasource::listing::ListingTable;
use datafusion::datasource::source_as_provider;
use datafusion::error::{DataFusionError, Result as PlanResult};
use datafusion::execution::{SendableRecordBatchStream, SessionState};
use datafusion::logical_expr::{LogicalPlan, TableScan};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{ExecutionPlan, execute_stream};
use datafusion_proto::protobuf::LogicalPlanNode;
use futures::future::join_all;
use futures::{StreamExt, TryStreamExt, stream};
use parking_lot::Mutex;
use tonic::transport::Channel;

use super::parquet::{ParquetTable, must_withhold_statistics, portable_scan};
use crate::error::{Error, Result};
use crate::remote::Remote;
use crate::text::listed;

/// How long a scheduler gets to answer a ping or a cancellation. One that is up needs a small part of this.
const PATIENCE: Duration = Duration::from_secs(4);

/// A Ballista scheduler that has answered.
#[derive(Clone)]
pub struct Cluster {
    /// `HOST:PORT`.
    address: String,
    unfinished: Arc<Mutex<Vec<Submission>>>,
}

/// A job that has been sent, and whose rows have not all come back.
struct Submission {
    /// Ballista's client, which learns the job's id.
    client: Arc<dyn ExecutionPlan>,
    /// Kept open, as an interrupted process may exit before it could connect again.
    scheduler: SchedulerGrpcClient<Channel>,
}

impl Submission {
    async fn cancel(mut self) {
        let client = self.client.downcast_ref::<DistributedQueryExec<LogicalPlanNode>>();
        let Some(id) = client.and_then(DistributedQueryExec::job_id) else { return };
        // The statement has its outcome already, whether or not the scheduler hears this.
        let _ = tokio::time::timeout(PATIENCE, self.scheduler.cancel_job(CancelJobParams { job_id: id.into() })).await;
    }
}

impl Cluster {
    pub async fn connect(url: &str) -> Result<Self> {
        let has_port = |address: &&str| {
            address.rsplit_once(':').is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok())
        };
        let address = url.strip_prefix("df://").map(|address| address.trim_end_matches('/')).filter(has_port);
        let cluster = Self {
            address: address.ok_or_else(|| Error::new("write the cluster's address as df://HOST:PORT"))?.to_owned(),
            unfinished: Arc::default(),
        };
        cluster.ping().await?;
        Ok(cluster)
    }

    /// Ballista's own client would wait much longer.
    async fn ping(&self) -> Result<SchedulerGrpcClient<Channel>> {
        let question = async {
            let mut scheduler = SchedulerGrpcClient::connect(format!("http://{}", self.address)).await.ok()?;
            scheduler.get_job_status(GetJobStatusParams { job_id: "ping".into() }).await.ok()?;
            Some(scheduler)
        };
        let answer = tokio::time::timeout(PATIENCE, question).await.ok().flatten();
        answer.ok_or_else(|| {
            Error::new(format!("no Ballista scheduler answers at {}", self.address))
                .with_help("`sqlmend-cluster` starts one on this machine")
        })
    }

    fn state(&self, local: &SessionState) -> PlanResult<SessionState> {
        // The upgrade puts a new, empty default catalog in whatever list the state has.
        let mut state = local.clone();
        state.register_catalog_list(Arc::new(MemoryCatalogProviderList::new()));
        let mut state = state.upgrade_for_ballista(format!("http://{}", self.address))?;
        // When an executor is lost, the adaptive planner sets aside the stages that read its output and
        // never takes them up again, so the job stays running for ever. The static planner runs them again.
        state.config_mut().options_mut().set(BALLISTA_ADAPTIVE_PLANNER_ENABLED, "false")?;
        // A client that polls is told the job's id at once. One that listens is not told until a stage has ended.
        state.config_mut().options_mut().set(BALLISTA_CLIENT_PULL, "true")?;
        // `now()` is still the statement's.
        state.execution_props_mut().clone_from(local.execution_props());
        Ok(state)
    }

    /// Starts the job of a plan that Ballista made. It counts as unfinished until its last row is read.
    fn submit(&self, submission: Submission, state: &SessionState) -> PlanResult<SendableRecordBatchStream> {
        let client = submission.client.clone();
        let rows = execute_stream(client.clone(), state.task_ctx())?;
        self.unfinished.lock().push(submission);
        let unfinished = self.unfinished.clone();
        let finish = stream::poll_fn(move |_| {
            unfinished.lock().retain(|other| !Arc::ptr_eq(&other.client, &client));
            Poll::Ready(None)
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(rows.schema(), rows.chain(finish))))
    }

    fn failed(&self, error: &DataFusionError, tables: &[String]) -> DataFusionError {
        let cause = error.find_root().message();
        let failure =
            Error::new(format!("the cluster at {} failed to read {}: {cause}", self.address, listed(tables, 8)));
        failure
            .with_help(
                "every process must be able to read the files at the same paths; if an executor was lost, try again",
            )
            .into()
    }
}

/// A plan that a cluster can be sent.
struct Job {
    plan: LogicalPlan,
    /// The tables that it reads, each with its path.
    tables: Vec<String>,
    may_use_statistics: bool,
}

impl Job {
    async fn new(plan: &LogicalPlan, state: &SessionState) -> PlanResult<Self> {
        // A visitor cannot wait, so one finds the scans and another, in the same order, replaces them.
        let mut scans = Vec::new();
        let plan = replace_scans(plan.clone(), |scan| {
            scans.push(scan.clone());
            None
        })?;
        let mut tables = Vec::new();
        let mut replacements = Vec::new();
        let mut may_use_statistics = true;
        for scan in scans {
            let provider = source_as_provider(&scan.source)?;
            let name = &scan.table_name;
            if let Some(table) = provider.downcast_ref::<ParquetTable>() {
                tables.push(format!("`{name}` ({})", std::path::absolute(&table.path)?.display()));
                may_use_statistics &= !must_withhold_statistics(table, &scan);
                replacements.push(Some(portable_scan(table, &scan, state).await?));
                continue;
            }
            // A program may have registered one in its own context.
            let Some(files) = provider.downcast_ref::<ListingTable>() else {
                return Err(Error::new(format!(
                    "the cluster cannot read the table `{name}`, which is not a Parquet file"
                ))
                .with_help(format!("save it with COPY {name} TO 'file.parquet', where every process can read it"))
                .into());
            };
            let path = files.table_paths().first().map(|path| format!("/{}", path.prefix())).unwrap_or_default();
            tables.push(format!("`{name}` ({path})"));
            replacements.push(None);
        }
        tables.dedup();
        let mut replacements = replacements.into_iter();
        Ok(Self { plan: replace_scans(plan, |_| replacements.next().flatten())?, tables, may_use_statistics })
    }
}

fn replace_scans(
    plan: LogicalPlan,
    mut replace: impl FnMut(&TableScan) -> Option<LogicalPlan>,
) -> PlanResult<LogicalPlan> {
    let replaced = plan.transform_up_with_subqueries(|node| match &node {
        LogicalPlan::TableScan(scan) => Ok(replace(scan).map_or(Transformed::no(node), Transformed::yes)),
        _ => Ok(Transformed::no(node)),
    });
    Ok(replaced?.data)
}

#[async_trait]
impl Remote for Cluster {
    fn optimise(&self, plan: &LogicalPlan, local: &SessionState) -> PlanResult<LogicalPlan> {
        self.state(local)?.optimize(plan)
    }

    async fn run(&self, plan: &LogicalPlan, local: &SessionState) -> PlanResult<Option<SendableRecordBatchStream>> {
        let Job { plan, tables, may_use_statistics } = Job::new(plan, local).await?;
        if tables.is_empty() {
            return Ok(None);
        }
        let scheduler = self.ping().await?;
        let mut state = self.state(local)?;
        state.config_mut().options_mut().execution.collect_statistics &= may_use_statistics;
        let cluster = self.clone();
        let physical = state.query_planner().create_physical_plan(&plan, &state).await;
        let stream = physical
            .and_then(|client| self.submit(Submission { client, scheduler }, &state))
            .map_err(|error| self.failed(&error, &tables))?;
        let schema = stream.schema();
        Ok(Some(Box::pin(RecordBatchStreamAdapter::new(
            schema,
            stream.map_err(move |error| cluster.failed(&error, &tables)),
        ))))
    }

    async fn cancel_unfinished(&self) {
        let unfinished = std::mem::take(&mut *self.unfinished.lock());
        join_all(unfinished.into_iter().map(Submission::cancel)).await;
    }
}
