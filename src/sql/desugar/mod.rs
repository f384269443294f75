//! Rewrites the syntax that DataFusion's planner misreads into forms that it reads rightly, and refuses what it
//! would pass over in silence.

mod clauses;
mod operators;
mod scope;
mod select_list;
mod tables;
mod using;
mod windows;

pub use select_list::KeyNames;
pub use tables::Catalog;

use datafusion::execution::SessionState;
use datafusion::sql::parser::Statement;

use crate::error::Result;
use crate::syntax::Tokens;

/// The statement's names must have been resolved.
pub fn desugar(statement: &mut Statement, catalog: &Catalog, state: &SessionState, tokens: &Tokens) -> Result<()> {
    clauses::refuse_ignored(statement, state, tokens)?;
    operators::rewrite(statement, tokens)?;
    windows::write_out(statement, tokens)?;
    using::replace(statement, tables::Tables { catalog, state, tokens, ctes: Vec::new() })
}
