//! A timer that needs none of the runtime's, as a caller's runtime may have none.

use std::sync::mpsc;
use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, Fuse};

/// Rings at the timeout, to end a run that would outlast it.
pub struct Alarm {
    pub ringing: Fuse<BoxFuture<'static, ()>>,
    /// Its thread ends when this is dropped.
    _set: mpsc::Sender<()>,
}

impl Alarm {
    pub fn new(timeout: Option<Duration>) -> Self {
        let (set, cancelled) = mpsc::channel();
        let ringing = match timeout {
            Some(timeout) => tokio::task::spawn_blocking(move || _ = cancelled.recv_timeout(timeout)).map(drop).boxed(),
            None => std::future::pending().boxed(),
        };
        Self { ringing: ringing.fuse(), _set: set }
    }
}
