//! The integration tests. They are one binary, as each would link all of DataFusion.

mod advice;
mod cache;
#[cfg(feature = "cluster")]
mod cluster;
mod command;
mod confidence;
mod date_text;
mod dialects;
mod edits;
mod encodings;
mod fairness;
mod files;
mod folders;
mod foreign;
mod functions;
mod fuzz;
mod golden;
mod holdout;
mod infinities;
mod joins;
mod json;
mod large;
mod layouts;
mod library;
mod limits;
mod mistakes;
mod nested;
mod objectives;
mod options;
mod oracle;
mod parquet;
mod plain;
#[cfg(feature = "postgres")]
mod postgres;
mod released;
mod report;
mod search;
#[path = "../../src/seeds.rs"]
mod seeds;
mod semantics;
#[cfg(unix)]
mod shell;
mod support;
mod table;
mod ties;
mod times;
mod tpch;
mod wording;
mod workbooks;
