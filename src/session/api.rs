//! The session as callers see it.

use std::sync::Arc;
use std::time::Duration;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::prelude::SessionContext;
use tokio::sync::{Mutex, oneshot};

use super::config::{Config, Overrides};
use super::state::State;
use crate::activity::{Activity, Handle, Progress};
use crate::answer::Output;
use crate::error::{Error, Result};

/// Planning recurses as deep as an expression is long. Only the pages that are touched cost anything.
const STACK_BYTES: usize = 512 << 20;
/// How long an interrupted statement gets to stop by itself before its caller stops waiting.
const GRACE: Duration = Duration::from_millis(60);

/// Tables, default options and the latest index. It needs a tokio runtime.
pub struct Session {
    state: Arc<Mutex<State>>,
    handle: Handle,
}

impl std::fmt::Debug for Session {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Session").finish_non_exhaustive()
    }
}

impl Session {
    /// A session with no tables.
    pub fn new(config: Config) -> Result<Self> {
        Ok(Self::of(config.context()?, config, true))
    }

    /// A session over your own tables and functions. As they may change at any time, it keeps no
    /// index from one statement to the next.
    pub fn with_context(context: SessionContext, config: Config) -> Self {
        Self::of(context, config, false)
    }

    fn of(context: SessionContext, config: Config, owns_tables: bool) -> Self {
        let handle = Handle::default();
        Self { state: Arc::new(Mutex::new(State::new(context, config, owns_tables, handle.clone()))), handle }
    }

    /// For another thread to watch or interrupt this session's statements.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Makes a file, a folder of like files, or standard input (`-`) a table. It is read when a
    /// statement first needs it, and again whenever it has changed. `docs/files.md` lists the `options`.
    pub async fn add_file(
        &mut self,
        name: &str,
        path: impl AsRef<std::path::Path>,
        options: &[(String, String)],
    ) -> Result<()> {
        self.state.lock().await.sources.add_file(name, path.as_ref(), options)
    }

    /// Makes record batches a read-only table, in place of any of that name. Only the columns that must be
    /// converted, as runs and UUIDs must, are copied and count towards the memory limit. Each must have the schema's columns.
    pub async fn add_batches(&mut self, name: &str, schema: SchemaRef, batches: Vec<RecordBatch>) -> Result<()> {
        let mut state = self.state.lock().await;
        let activity = self.handle.begin();
        let added = state.add_batches(name, schema, batches, &activity);
        activity.enter(Progress::Idle);
        added
    }

    /// Sets how files that are named in `FROM` are read.
    pub async fn set_file_options(&mut self, options: &[(String, String)]) -> Result<()> {
        self.state.lock().await.sources.set_file_options(options)
    }

    /// Adds the eight TPC-H tables. Each is generated when a statement first needs it.
    pub async fn add_tpch(&mut self, scale: f64) -> Result<()> {
        self.state.lock().await.sources.add_tpch(scale)
    }

    /// Adds a PostgreSQL database's tables and views, read-only.
    #[cfg(feature = "postgres")]
    pub async fn add_postgres(&mut self, url: &str) -> Result<()> {
        let database = crate::source::Database::connect(url).await?;
        self.state.lock().await.sources.database = Some(database);
        Ok(())
    }

    /// Evaluates relations on the Ballista cluster whose scheduler is at `df://HOST:PORT`.
    #[cfg(feature = "cluster")]
    pub async fn use_cluster(&mut self, url: &str) -> Result<()> {
        let cluster = crate::source::Cluster::connect(url).await?;
        self.state.lock().await.remote = Some(Box::new(cluster));
        Ok(())
    }

    /// Has each search followed by a further one of at most this long, for [`Answer::alternatives`](crate::Answer::alternatives).
    /// With `None`, as at first, there is no further search. With any time, even none, rates also get the sampling
    /// intervals that the table speaks of.
    pub async fn seek_alternatives(&mut self, patience: Option<Duration>) {
        self.state.lock().await.patience = patience;
    }

    /// Every table's name, with the columns of those that have been read.
    pub async fn tables(&self) -> Vec<(String, Vec<String>)> {
        self.state.lock().await.tables().await
    }

    #[cfg(feature = "cli")]
    pub(crate) async fn state(&self) -> tokio::sync::MutexGuard<'_, State> {
        self.state.lock().await
    }

    /// Runs one statement. [`statements`](crate::statements) splits a script into them.
    pub async fn execute(&mut self, sql: &str) -> Result<Output> {
        self.execute_with(sql, &Overrides::default()).await
    }

    /// Runs one statement, with settings that last only as long as it does.
    pub async fn execute_with(&mut self, sql: &str, overrides: &Overrides) -> Result<Output> {
        let activity = self.handle.begin();
        let runtime = tokio::runtime::Handle::current();
        let (sender, mut receiver) = oneshot::channel();
        let state = self.state.clone();
        let own = activity.clone();
        let sql = sql.to_owned();
        let overrides = overrides.clone();
        // On a thread of its own it may block, recurse deeply, and be left behind.
        let statement = move || {
            let outcome = runtime.block_on(async { state.lock().await.execute(&sql, &overrides, &own).await });
            // So that the caller, who may own the memory of the tables, is the one to free them.
            drop(state);
            own.enter(Progress::Idle);
            let _ = sender.send(outcome);
        };
        let thread = std::thread::Builder::new().name("statement".into()).stack_size(STACK_BYTES);
        thread.spawn(statement).map_err(|error| Error::new(format!("cannot start a thread: {error}")))?;

        let _stop_if_dropped = Interrupter(&activity);
        let patience = async {
            activity.interruption().await;
            let _ = tokio::task::spawn_blocking(|| std::thread::sleep(GRACE)).await;
            if activity.progress().is_search() {
                std::future::pending::<()>().await;
            }
        };
        tokio::select! {
            outcome = &mut receiver => outcome.unwrap_or_else(|_| Err(Error::new("internal error: the statement panicked"))),
            () = patience => Err(Error::interrupted()),
        }
    }
}

/// Interrupts a statement when it is dropped, as it is when the caller stops waiting.
struct Interrupter<'a>(&'a Activity);

impl Drop for Interrupter<'_> {
    fn drop(&mut self) {
        self.0.interrupt();
    }
}
