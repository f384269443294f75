//! What the two programs that host the library share: the command's binary and the Python module.
//!
//! None of this is public API. It may change in any release.

use datafusion::common::TableReference;
use datafusion::execution::SessionState;

pub use crate::cli::{parse_size, run_command, start_threads, usual_memory_limit};
pub use crate::report::html_fragment;
pub use crate::source::WITHOUT_NANS;
use crate::syntax::OptionName;
pub use crate::text::inert;
use crate::{Answer, Overrides, Session};

/// Each option's name, and the kind of its value.
pub fn option_kinds() -> Vec<(&'static str, String)> {
    OptionName::ALL.iter().map(|name| (name.as_str(), format!("{:?}", name.kind()))).collect()
}

/// The tables and views that some SQL may read, each with a number that changes whenever it does.
pub async fn revisions(session: &Session, sql: &str) -> Vec<(String, u64)> {
    session.state().await.revisions(sql)
}

/// That number for a table of the default schema.
pub async fn revision(session: &Session, table: &str) -> u64 {
    session.state().await.sources.revisions.of(&TableReference::bare(table))
}

/// With these, the statement of an answer gives that answer again, with its map and intervals. Nothing is searched.
pub fn illustrating(answer: &Answer) -> Overrides {
    Overrides { earlier: Some(Box::new(answer.clone())), ..Overrides::default() }
}

/// What a statement's rows depend on beside its tables: its `now()`, and settings such as the time zone.
#[derive(Clone, Debug)]
pub struct Circumstances(SessionState);

/// Has the next statement run in the circumstances of an `earlier` one, or else in the present ones, and returns them.
pub async fn pin(session: &Session, earlier: Option<Circumstances>) -> Circumstances {
    let mut state = session.state().await;
    let circumstances = earlier.unwrap_or_else(|| Circumstances(state.context.state()));
    state.pinned = Some(circumstances.0.clone());
    circumstances
}
