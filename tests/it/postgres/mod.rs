//! `--postgres`, against a server that each test starts on 127.0.0.1, and beside psql.

mod concurrency;
mod connecting;
mod dialect;
mod reading;
mod server;
mod tls;
