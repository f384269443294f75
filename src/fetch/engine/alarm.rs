//! A timer that needs none of the runtime's, as a caller's runtime may have none.

use std::sync::mpsc;
use std::time::Instant;

/// Ends at the deadline, or never without one.
pub async fn alarm(deadline: Option<Instant>) {
    let Some(deadline) = deadline else { return std::future::pending().await };
    // The thread ends when this is dropped.
    let (_set, cancelled) = mpsc::channel::<()>();
    let wait = move || _ = cancelled.recv_timeout(deadline.saturating_duration_since(Instant::now()));
    let _ = tokio::task::spawn_blocking(wait).await;
}
