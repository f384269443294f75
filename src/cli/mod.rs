//! Flags, scripts and the shell. Only this module prints, and it drives a session through the public API.

mod args;
mod commands;
mod complete;
mod console;
mod highlight;
mod machine;
mod runner;
mod script;
mod shell;
mod start;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use machine::{parse_size, start_threads, usual_memory_limit};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use start::run_command;
