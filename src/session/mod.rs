//! Runs statements: it holds the tables and the defaults, and leads each statement through the rest.

mod api;
mod config;
mod conjunction;
mod copy;
mod describe;
mod explain;
mod hint;
mod map;
mod nested;
mod outcome;
mod plain;
mod repair;
mod setting;
mod state;
mod yielding;

pub use api::Session;
pub use config::Config;
