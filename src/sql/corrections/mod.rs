//! Mends what DataFusion's planner makes of a statement that it has read rightly.

mod dependencies;
mod duplicate_names;
mod nodes;
mod sort_keys;
mod table_functions;

pub use dependencies::{Independent, hide_dependencies, without_dependencies};
pub use duplicate_names::tell_apart;
pub use nodes::correct;
pub use sort_keys::mark_shadowed_names;
pub use table_functions::NamedCalls;
