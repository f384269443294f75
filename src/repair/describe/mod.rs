//! Puts what the solver has found into the user's terms.

mod candidates;
mod explain;
pub mod map;
mod phrases;
pub mod setting;
mod warnings;

pub use candidates::{Describer, Outcome};
pub use explain::Page;
pub use setting::is_rate;
pub use warnings::{mild_size, steady_size, warn};
