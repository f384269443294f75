//! The server, and the snapshot that the running statement has of it.

use std::sync::Arc;

use tokio::sync::Mutex;
use tokio_postgres::Client;

use super::connection::Connector;
use super::snapshot::{Lock, Snapshot};
use crate::error::Result;

/// A database that can be connected to.
pub struct Server {
    connector: Connector,
    snapshot: Mutex<Option<Arc<Snapshot>>>,
}

/// Shows no password.
impl std::fmt::Debug for Server {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("PostgreSQL")
    }
}

impl Server {
    pub fn new(url: &str) -> Result<Self> {
        Ok(Self { connector: Connector::new(url)?, snapshot: Mutex::default() })
    }

    pub async fn connect(&self) -> Result<Client> {
        self.connector.connect().await
    }

    /// Takes the statement's snapshot.
    pub async fn begin(&self, client: Client, locks: &[Lock]) -> Result<()> {
        let snapshot = Snapshot::take(client, locks).await?;
        *self.snapshot.lock().await = Some(Arc::new(snapshot));
        Ok(())
    }

    /// The statement's snapshot. One that names no table, such as `EXECUTE`, gets it here.
    pub async fn snapshot(&self) -> Result<Arc<Snapshot>> {
        let mut current = self.snapshot.lock().await;
        let snapshot = match current.take() {
            Some(taken) => taken,
            None => Arc::new(Snapshot::take(self.connect().await?, &[]).await?),
        };
        Ok(current.insert(snapshot).clone())
    }

    /// Ends the statement's transaction.
    pub async fn release(&self) {
        self.snapshot.lock().await.take();
    }
}
