//! Puts what the solver has found into the user's terms.

mod candidates;
mod explain;
pub mod map;
mod phrases;
pub mod question;
mod warnings;

pub use candidates::{Describer, Judgement};
pub use explain::Page;
pub use question::is_rate;
pub use warnings::{mild_size, steady_size, warn};
