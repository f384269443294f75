//! `--cluster`, against a scheduler and executors that each test starts on 127.0.0.1.

mod answers;
mod losses;
mod server;
