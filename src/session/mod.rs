//! Runs statements: it holds the tables and the defaults, and leads each statement through the rest.

mod api;
mod config;
mod copy;
mod describe;
mod explain;
mod map;
mod plain;
mod prepare;
mod repair;
mod search;
mod state;
mod yielding;

pub use api::Session;
pub use config::Config;
