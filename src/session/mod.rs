//! Runs statements: it holds the tables and the defaults, and leads each statement through the rest.

mod config;
mod copy;
mod describe;
mod explain;
mod api;
mod map;
mod plain;
mod repair;
mod state;

pub use config::Config;
pub use api::Session;
