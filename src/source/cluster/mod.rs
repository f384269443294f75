//! A Ballista cluster, which scans, joins and groups, and sends back only the cells.
//!
//! [`plan`] makes the physical plan here, so that the scheduler's optimiser has no say in it. [`scheduler`]
//! runs that as a job, and [`results`] fetches its rows. Ballista's recovery from a lost executor gives
//! wrong rows, so [`audit`] looks out for it, and the whole job is then run again.

mod audit;
mod failure;
mod operators;
mod plan;
mod results;
mod scheduler;

use async_trait::async_trait;
use datafusion::error::{DataFusionError, Result as PlanResult};
use datafusion::execution::{SendableRecordBatchStream, SessionState};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::execute_stream;

use crate::error::{Error, Result};
use crate::fetch::Remote;
use crate::text::listed;
use failure::Failure;
use plan::{Job, Tables};
use scheduler::Scheduler;

/// How often a job is run. One loss spoils one attempt, and a cluster that keeps losing executors needs mending.
const ATTEMPTS: usize = 3;

/// A Ballista scheduler that has answered.
pub struct Cluster {
    scheduler: Scheduler,
}

impl Cluster {
    pub async fn connect(url: &str) -> Result<Self> {
        let has_port = |address: &&str| {
            address.rsplit_once(':').is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok())
        };
        let address = url.strip_prefix("df://").map(|address| address.trim_end_matches('/')).filter(has_port);
        let address = address.ok_or_else(|| Error::new("write the cluster's address as df://HOST:PORT"))?;
        let scheduler = Scheduler::new(address);
        scheduler.connect().await?;
        Ok(Self { scheduler })
    }

    /// A cluster cannot pass a value from one stage to another, so each scalar subquery is a job of its own.
    async fn without_subqueries(&self, mut plan: LogicalPlan, local: &SessionState) -> PlanResult<LogicalPlan> {
        while let Some(subquery) = plan::scalar_subquery(&plan)? {
            let rows = match self.run(&subquery, local).await? {
                Some(rows) => rows,
                None => {
                    let physical = local.query_planner().create_physical_plan(&subquery, local).await?;
                    execute_stream(physical, local.task_ctx())?
                }
            };
            plan = plan::with_value(plan, &subquery, &results::only_value(rows).await?)?;
        }
        Ok(plan)
    }

    async fn attempt(&self, job: &Job) -> Result<SendableRecordBatchStream, Failure> {
        let partitions = self.scheduler.run(job).await?;
        results::fetch(&partitions, job.schema.clone()).await
    }

    fn failed(&self, tables: &Tables, cause: &Error) -> DataFusionError {
        let (address, tables) = (&self.scheduler.address, listed(&tables.names, 8));
        let failure = Error::new(format!("the cluster at {address} failed to read {tables}: {}", cause.message()));
        cause.help().iter().fold(failure, Error::with_help).into()
    }
}

#[async_trait]
impl Remote for Cluster {
    async fn run(&self, plan: &LogicalPlan, local: &SessionState) -> PlanResult<Option<SendableRecordBatchStream>> {
        let Some(tables) = Tables::of(plan)? else { return Ok(None) };
        let plan = self.without_subqueries(plan.clone(), local).await?;
        let Some(job) = Job::new(&plan, &tables, local).await? else { return Ok(None) };
        let mut last = String::new();
        for _ in 0..ATTEMPTS {
            match self.attempt(&job).await {
                Ok(rows) => return Ok(Some(rows)),
                Err(Failure::Spoiled(cause)) => last = cause,
                Err(Failure::Fatal(cause)) => return Err(self.failed(&tables, &cause)),
            }
        }
        let cause = Error::new(format!("it lost part of its work in each of {ATTEMPTS} attempts; in the last, {last}"))
            .with_help(
                "see that its executors stay up, keep their files, and can be reached from here and by each other",
            );
        Err(self.failed(&tables, &cause))
    }

    async fn cancel_unfinished(&self) {
        self.scheduler.cancel_unfinished().await;
    }
}
