//! A Ballista cluster, which scans, joins and groups, and sends back only the cells.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use ballista_core::extension::SessionStateExt;
use ballista_core::serde::protobuf::GetJobStatusParams;
use ballista_core::serde::protobuf::scheduler_grpc_client::SchedulerGrpcClient;
use datafusion::catalog::MemoryCatalogProviderList;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::datasource::listing::ListingTable;
use datafusion::datasource::source_as_provider;
use datafusion::error::{DataFusionError, Result as PlanResult};
use datafusion::execution::{SendableRecordBatchStream, SessionState};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::execute_stream;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::TryStreamExt;

use crate::error::{Error, Result};
use crate::relation::Remote;
use crate::text::listed;

const PATIENCE: Duration = Duration::from_secs(4);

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

/// The tables that a plan reads, each with its path.
fn tables(plan: &LogicalPlan) -> PlanResult<Vec<String>> {
    let mut tables = Vec::new();
    plan.apply_with_subqueries(|node| {
        if let LogicalPlan::TableScan(scan) = node {
            let provider = source_as_provider(&scan.source)?;
            let Some(files) = provider.downcast_ref::<ListingTable>() else {
                return Err(Error::new(format!(
                    "the cluster cannot read the table `{}`, which is not a Parquet file",
                    scan.table_name
                ))
                .with_help(format!(
                    "save it with COPY {} TO 'file.parquet', where every process can read it",
                    scan.table_name
                ))
                .into());
            };
            let path = files.table_paths().first().map(|path| format!("/{}", path.prefix())).unwrap_or_default();
            tables.push(format!("`{}` ({path})", scan.table_name));
        }
        Ok(TreeNodeRecursion::Continue)
    })?;
    tables.dedup();
    Ok(tables)
}

#[async_trait]
impl Remote for Cluster {
    fn optimise(&self, plan: &LogicalPlan, local: &SessionState) -> PlanResult<LogicalPlan> {
        self.state(local)?.optimize(plan)
    }

    async fn run(&self, plan: &LogicalPlan, local: &SessionState) -> PlanResult<Option<SendableRecordBatchStream>> {
        let tables = tables(plan)?;
        if tables.is_empty() {
            return Ok(None);
        }
        self.ping().await?;
        let (state, cluster) = (self.state(local)?, self.clone());
        let physical = state.query_planner().create_physical_plan(plan, &state).await;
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
