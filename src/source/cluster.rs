//! A Ballista cluster, which scans, joins and groups, and sends back only the cells.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use ballista_core::config::BALLISTA_ADAPTIVE_PLANNER_ENABLED;
use ballista_core::extension::SessionStateExt;
use ballista_core::serde::protobuf::GetJobStatusParams;
use ballista_core::serde::protobuf::scheduler_grpc_client::SchedulerGrpcClient;
use datafusion::catalog::MemoryCatalogProviderList;
use datafusion::common::tree_node::Transformed;
use datafusion::datasource::listing::ListingTable;
use datafusion::datasource::source_as_provider;
use datafusion::error::{DataFusionError, Result as PlanResult};
use datafusion::execution::{SendableRecordBatchStream, SessionState};
use datafusion::logical_expr::{LogicalPlan, TableScan};
use datafusion::physical_plan::execute_stream;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::TryStreamExt;

use super::parquet::{ParquetTable, must_withhold_statistics, portable_scan};
use crate::error::{Error, Result};
use crate::remote::Remote;
use crate::text::listed;

/// How long a scheduler gets to answer a ping. One that is up needs a small part of this.
const PATIENCE: Duration = Duration::from_secs(4);

/// A Ballista scheduler that has answered.
#[derive(Clone)]
pub struct Cluster {
    /// `HOST:PORT`.
    address: String,
}

impl Cluster {
    pub async fn connect(url: &str) -> Result<Self> {
        let has_port = |address: &&str| {
            address.rsplit_once(':').is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok())
        };
        let address = url.strip_prefix("df://").map(|address| address.trim_end_matches('/')).filter(has_port);
        let cluster = Self {
            address: address.ok_or_else(|| Error::new("write the cluster's address as df://HOST:PORT"))?.to_owned(),
        };
        cluster.ping().await?;
        Ok(cluster)
    }

    /// Ballista's own client would wait much longer.
    async fn ping(&self) -> Result<()> {
        let question = async {
            let mut scheduler = SchedulerGrpcClient::connect(format!("http://{}", self.address)).await.ok()?;
            scheduler.get_job_status(GetJobStatusParams { job_id: "ping".into() }).await.ok()
        };
        let answer = tokio::time::timeout(PATIENCE, question).await.ok().flatten();
        answer.map(drop).ok_or_else(|| {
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
        // `now()` is still the statement's.
        state.execution_props_mut().clone_from(local.execution_props());
        Ok(state)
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
        self.ping().await?;
        let mut state = self.state(local)?;
        state.config_mut().options_mut().execution.collect_statistics &= may_use_statistics;
        let cluster = self.clone();
        let physical = state.query_planner().create_physical_plan(&plan, &state).await;
        let stream = physical
            .and_then(|physical| execute_stream(physical, state.task_ctx()))
            .map_err(|error| self.failed(&error, &tables))?;
        let schema = stream.schema();
        Ok(Some(Box::pin(RecordBatchStreamAdapter::new(
            schema,
            stream.map_err(move |error| cluster.failed(&error, &tables)),
        ))))
    }
}
