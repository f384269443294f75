//! The formats for programs.

pub mod csv;
pub mod json;
mod record;
