//! Runs statements: it holds the tables and the defaults, and leads each statement through the rest.

mod alternatives;
mod api;
mod clock;
mod config;
mod conjunction;
mod copy;
mod describe;
mod explain;

mod holdout;
mod map;
mod memory;
mod nested;
mod outcome;
mod phrases;
mod plain;
mod population;
mod repair;
mod setting;
mod state;
mod warnings;
mod yielding;

pub use api::Session;
pub use config::{Config, Overrides};
