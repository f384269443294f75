//! Puts what the solver has found into the user's terms, as the data of an answer.

mod candidates;
pub mod map;
mod question;
mod warnings;

pub use candidates::{Describer, Judgement};
pub use question::question;
pub use warnings::{mild_size, steady_size, warn};
