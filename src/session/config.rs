//! What is decided once, when a session begins.

use std::sync::Arc;

use datafusion::execution::SessionStateBuilder;
use datafusion::execution::cache::cache_manager::CacheManagerConfig;
use datafusion::execution::memory_pool::GreedyMemoryPool;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};

use super::yielding::YieldingJoins;
use crate::error::{Error, Result};

/// How a [`Session`](crate::Session) works. Start from the default and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Config {
    /// Judge each constraint, and search for nothing.
    pub check_only: bool,
    /// Also work out the map that [`html_report`](crate::html_report) draws.
    pub maps: bool,
    /// The bytes that tables, queries, the index and the search may hold together. A session over
    /// your own context has that context's limit instead.
    pub memory_limit: Option<usize>,
}

impl Config {
    /// DataFusion gets a partition for each of rayon's threads.
    pub(super) fn context(&self) -> Result<SessionContext> {
        let config =
            SessionConfig::new().with_information_schema(true).with_target_partitions(rayon::current_num_threads());
        // A folder's files may change between statements.
        let mut runtime =
            RuntimeEnvBuilder::new().with_cache_manager(CacheManagerConfig::default().with_list_files_cache_limit(0));
        if let Some(bytes) = self.memory_limit {
            runtime = runtime.with_memory_pool(Arc::new(GreedyMemoryPool::new(bytes)));
        }
        let runtime = runtime.build_arc().map_err(|error| Error::new(error.message()))?;
        let state = SessionStateBuilder::new().with_config(config).with_runtime_env(runtime).with_default_features();
        Ok(state.with_physical_optimizer_rule(Arc::new(YieldingJoins)).build().into())
    }
}
