//! What is decided when a session begins, and what one statement may decide otherwise.

use std::sync::Arc;

use datafusion::execution::SessionStateBuilder;
use datafusion::execution::cache::cache_manager::CacheManagerConfig;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::optimizer::Optimizer;
use datafusion::prelude::{SessionConfig, SessionContext};

use super::memory::{CautiousPool, batch_size};
use super::yielding::YieldingJoins;
use crate::answer::Answer;
use crate::error::{Error, Result};

/// A join whose smaller side is under this size, divided by the threads, builds one table that all
/// threads probe. Its larger side then need not be copied into partitions, and keys that are dense stay
/// so, which lets DataFusion look them up in an array. But one thread builds that table while the rest wait.
const SHARED_BUILD_BYTES: usize = 256 << 20;
/// The same, for a side of which only the number of rows can be estimated.
const SHARED_BUILD_ROWS: usize = 8 << 20;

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

/// What [`Session::execute_with`](crate::Session::execute_with) adds to one statement.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overrides {
    /// Turns on [`Config::check_only`].
    pub check_only: bool,
    /// Turns on [`Config::maps`].
    pub maps: bool,
    /// Options, each a name and its value as SQL, such as `("fixed", "[major]")`. The statement must have a
    /// `CONSTRAINT`, and its own `WITH (...)` may not give them again.
    pub options: Vec<(String, String)>,
    /// The statement's own earlier answer, which is to be given its map and intervals with no new search.
    pub(crate) earlier: Option<Box<Answer>>,
}

impl Config {
    /// DataFusion gets a partition for each of rayon's threads.
    pub(super) fn context(&self) -> Result<SessionContext> {
        let threads = rayon::current_num_threads();
        let mut config = SessionConfig::new().with_information_schema(true).with_target_partitions(threads);
        let optimizer = &mut config.options_mut().optimizer;
        optimizer.hash_join_single_partition_threshold = SHARED_BUILD_BYTES / threads;
        optimizer.hash_join_single_partition_threshold_rows = SHARED_BUILD_ROWS / threads;
        // A folder's files may change between statements.
        let mut runtime =
            RuntimeEnvBuilder::new().with_cache_manager(CacheManagerConfig::default().with_list_files_cache_limit(0));
        if let Some(bytes) = self.memory_limit {
            let rows = batch_size(bytes, threads, config.batch_size());
            config = config.with_batch_size(rows);
            runtime = runtime.with_memory_pool(Arc::new(CautiousPool::new(bytes)));
        }
        let runtime = runtime.build_arc().map_err(|error| Error::new(error.message()))?;
        let mut state =
            SessionStateBuilder::new().with_config(config).with_runtime_env(runtime).with_default_features();
        // Each statement's planner brings the rules that we trust. `PREPARE` would use those of the context.
        *state.optimizer() = Some(Optimizer::with_rules(Vec::new()));
        Ok(state.with_physical_optimizer_rule(Arc::new(YieldingJoins)).build().into())
    }
}
