//! Flags, scripts and the shell. Only this module prints.

mod args;
mod commands;
mod complete;
mod console;
mod highlight;
mod runner;
mod script;
mod shell;
mod start;

pub use runner::{Ending, INTERRUPTED};
pub use start::run;
