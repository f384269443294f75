//! Flags, scripts and the shell. Only this module prints, and it drives a session through the public API.

mod args;
mod commands;
mod console;
mod machine;
mod runner;
mod script;
mod shell;
mod start;

pub use machine::{parse_size, start_threads, usual_memory_limit};
pub use start::run_command;
