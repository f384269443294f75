//! Runs statements: it holds the tables and the defaults, and leads each statement through the rest.

mod api;
mod config;
mod copy;
mod memory;
mod plain;
mod state;
mod yielding;

pub use api::Session;
pub use config::{Config, Overrides};
