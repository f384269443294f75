//! Connects as libpq would, from the same string, variables and files.
//!
//! No error quotes the connection string: when it is malformed, any part may be a piece of a password.

mod connector;
mod environment;
mod host;
mod keywords;
mod passfile;
mod settings;
mod string;
mod target;
mod tls;

#[cfg(feature = "postgres")]
pub use connector::{Connector, failed};
