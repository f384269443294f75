//! Has a scheduler run a job, and watches it to its end.
//!
//! Ballista's own client would not give the id of a job that has a physical plan, and so could neither
//! audit nor cancel it.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use ballista_core::config::BallistaConfig;
use ballista_core::serde::protobuf::get_job_status_result::FlightProxy;
use ballista_core::serde::protobuf::job_status::Status;
use ballista_core::serde::protobuf::scheduler_grpc_client::SchedulerGrpcClient;
use ballista_core::serde::protobuf::{
    CancelJobParams, GetJobMetricsParams, GetJobStatusParams, JobStageMetrics, execute_query_result,
};
use ballista_core::utils::{GrpcClientConfig, create_grpc_client_endpoint};
use ballista_core::version::insert_version_header;
use futures::future::join_all;
use parking_lot::Mutex;
use tonic::transport::Channel;
use tonic::{Code, Request};

use super::audit::Audit;
use super::failure::Failure;
use super::plan::Job;
use super::results::Partition;
use crate::error::{Error, Result};

/// How long a scheduler gets to answer a ping or a cancellation. One that is up needs a small part of this.
const PATIENCE: Duration = Duration::from_secs(4);
/// The least pause between looks at a job, as in Ballista's own client.
const POLL: Duration = Duration::from_millis(50);

/// A connection to a scheduler.
type Client = SchedulerGrpcClient<Channel>;

/// A Ballista scheduler, and the jobs that it has been sent.
pub struct Scheduler {
    /// `HOST:PORT`.
    pub address: String,
    /// The jobs that have not ended, by id. Their connections are kept open, as an interrupted process may
    /// exit before it could connect again.
    unfinished: Mutex<HashMap<String, Client>>,
}

impl From<tonic::Status> for Failure {
    fn from(status: tonic::Status) -> Self {
        Self::Fatal(match status.code() {
            Code::OutOfRange => Error::new("the job's plan or metrics pass the scheduler's limit on a message")
                .with_help(
                    "raise its --grpc-server-max-decoding-message-size and --grpc-server-max-encoding-message-size",
                ),
            _ => Error::new(format!("the scheduler failed: {}", status.message())),
        })
    }
}

impl Scheduler {
    pub fn new(address: &str) -> Self {
        Self { address: address.to_owned(), unfinished: Mutex::default() }
    }

    pub async fn connect(&self) -> Result<Client> {
        let ping = async {
            let timeouts = GrpcClientConfig::from(&BallistaConfig::default());
            let endpoint = create_grpc_client_endpoint(format!("http://{}", self.address), Some(&timeouts)).ok()?;
            let mut client = Client::new(endpoint.connect().await.ok()?).max_decoding_message_size(usize::MAX);
            client.get_job_status(GetJobStatusParams { job_id: "ping".into() }).await.ok()?;
            Some(client)
        };
        tokio::time::timeout(PATIENCE, ping).await.ok().flatten().ok_or_else(|| {
            Error::new(format!("no Ballista scheduler answers at {}", self.address))
                .with_help("`sqlmend-cluster` starts one on this machine")
        })
    }

    /// Where the rows are, once the job has ended and passed its audit.
    pub(super) async fn run(&self, job: &Job) -> Result<Vec<Partition>, Failure> {
        let mut client = self.connect().await.map_err(Failure::Fatal)?;
        let mut request = Request::new(job.request.clone());
        insert_version_header(request.metadata_mut());
        let id = match client.execute_query(request).await?.into_inner().result {
            Some(execute_query_result::Result::Success(accepted)) => accepted.job_id,
            refusal => return Err(Failure::Fatal(Error::new(format!("the scheduler refused the plan: {refusal:?}")))),
        };
        self.unfinished.lock().insert(id.clone(), client.clone());
        let outcome = self.watch(&id, client.clone()).await;
        if outcome.is_err() {
            cancel(id.clone(), client).await;
        }
        self.unfinished.lock().remove(&id);
        outcome
    }

    async fn watch(&self, id: &str, mut client: Client) -> Result<Vec<Partition>, Failure> {
        let mut audit = Audit::default();
        loop {
            let asked = Instant::now();
            let answer = client.get_job_status(GetJobStatusParams { job_id: id.into() }).await?.into_inner();
            match answer.status.and_then(|job| job.status) {
                None | Some(Status::Queued(_)) => {}
                Some(Status::Running(_)) => match finished_stages(id, &mut client).await {
                    // A job is said to be running just before it is filed.
                    Err(status) if status.code() == Code::NotFound => {}
                    stages => audit.observe(stages?).map_err(Failure::Spoiled)?,
                },
                // Ballista does not recover from a stage's file that is lost while it is being read.
                Some(Status::Failed(job)) if job.error.contains("IoError") => {
                    return Err(Failure::Spoiled(job.error.trim_end().to_owned()));
                }
                Some(Status::Failed(job)) => {
                    let help = "every process must be able to read the files at the same paths";
                    return Err(Failure::Fatal(Error::new(job.error.trim_end()).with_help(help)));
                }
                Some(Status::Successful(job)) => {
                    let proxy = match &answer.flight_proxy {
                        Some(FlightProxy::External(address)) => Some(address.as_str()),
                        Some(FlightProxy::Local(true)) => Some(self.address.as_str()),
                        Some(FlightProxy::Local(false)) | None => None,
                    };
                    let partitions = job.partition_location.into_iter().map(|place| Partition::new(place, proxy));
                    let partitions: Vec<_> = partitions.collect::<Result<_>>().map_err(Failure::Fatal)?;
                    audit.observe(finished_stages(id, &mut client).await?).map_err(Failure::Spoiled)?;
                    audit.balance(partitions.iter().map(|partition| partition.rows).sum()).map_err(Failure::Spoiled)?;
                    return Ok(partitions);
                }
            }
            // A large job's metrics are slow to list, and the scheduler has other work.
            tokio::time::sleep(POLL.max(asked.elapsed())).await;
        }
    }

    pub async fn cancel_unfinished(&self) {
        let unfinished = std::mem::take(&mut *self.unfinished.lock());
        join_all(unfinished.into_iter().map(|(id, client)| cancel(id, client))).await;
    }
}

async fn finished_stages(id: &str, client: &mut Client) -> Result<Vec<JobStageMetrics>, tonic::Status> {
    Ok(client.get_job_metrics(GetJobMetricsParams { job_id: id.into() }).await?.into_inner().stages)
}

async fn cancel(job_id: String, mut client: Client) {
    // The job's rows are not wanted, whether or not the scheduler hears this.
    let _ = tokio::time::timeout(PATIENCE, client.cancel_job(CancelJobParams { job_id })).await;
}
