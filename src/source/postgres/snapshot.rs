//! The one transaction in which a statement reads all of its tables.
//!
//! A snapshot does not protect against `TRUNCATE`, or an `ALTER TABLE` that rewrites: to an older
//! snapshot the table is then empty. So the tables are locked first. Not all can be, so the snapshot is
//! also compared with the tables that the server really opened.
//!
//! Scans are cursors on one connection. A second connection would queue behind a writer that is
//! waiting for the first, in a deadlock that the server cannot see.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use datafusion::common::runtime::SpawnedTask;
use tokio::sync::Mutex;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, Row, Statement};

use super::connection::failed;
use crate::error::{Error, Result};

/// Neither command takes the snapshot. Cursors are planned to be read to their end.
const BEGIN: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL cursor_tuple_fraction = 1";

/// A table that this transaction has locked, and that has other storage, another name or a new parent
/// since the snapshot. `pg_class` shows the snapshot, and the functions show the present. The
/// system's own tables are numbered below 16384.
const REPLACED: &str = "SELECT present.identity
    FROM pg_locks l
    CROSS JOIN LATERAL pg_identify_object('pg_class'::regclass, l.relation, 0) present
    LEFT JOIN (pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace) ON c.oid = l.relation
    WHERE l.pid = pg_backend_pid() AND l.locktype = 'relation' AND l.relation >= 16384
        AND present.type IN ('table', 'view', 'materialized view', 'foreign table')
        AND (c.oid IS NULL
            OR c.relfilenode <> pg_relation_filenode(l.relation)
            OR quote_ident(n.nspname) || '.' || quote_ident(c.relname) <> present.identity
            OR (NOT c.relispartition AND pg_get_partition_constraintdef(l.relation) IS NOT NULL))
    LIMIT 1";

/// An attempt is only lost by waiting for a writer, so only writers that never pause outlast this many.
const MOST_ATTEMPTS: usize = 20;

/// A table to be held, with its partitions, its children and what it is a view of.
pub struct Lock {
    /// Qualified and quoted.
    pub table: String,
    /// `LOCK TABLE` needs the right to read the whole table, and refuses materialized views and foreign tables.
    pub can_be_explicit: bool,
}

/// A connection that sees the database as it was at one moment.
pub struct Snapshot {
    client: Arc<Client>,
    /// After an error the server only says that the transaction is aborted, so the first one is kept.
    failure: Arc<Mutex<Option<Error>>>,
    cursors: AtomicUsize,
}

impl Snapshot {
    pub async fn take(client: Client, locks: &[Lock]) -> Result<Self> {
        let snapshot = Self { client: Arc::new(client), failure: Arc::default(), cursors: AtomicUsize::new(0) };
        let mut attempts = 0;
        loop {
            snapshot.command(BEGIN).await?;
            for lock in locks.iter().filter(|lock| lock.can_be_explicit) {
                snapshot.try_to_lock(lock, &format!("LOCK TABLE {} IN ACCESS SHARE MODE", lock.table)).await?;
            }
            // Planning a query locks whatever it reads, but takes the snapshot before it waits.
            for lock in locks {
                snapshot.try_to_lock(lock, &format!("SELECT FROM {} LIMIT 0", lock.table)).await?;
            }
            attempts += 1;
            match snapshot.replaced().await? {
                None => return Ok(snapshot),
                Some(error) if attempts == MOST_ATTEMPTS => return Err(error),
                Some(_) => snapshot.command("ROLLBACK").await?,
            }
        }
    }

    async fn command(&self, sql: &str) -> Result<()> {
        self.client.batch_execute(sql).await.map_err(|error| failed("begin to read from PostgreSQL", &error))
    }

    /// A refusal is left for the scan to report, as the table may never be read. A timeout is not.
    async fn try_to_lock(&self, lock: &Lock, sql: &str) -> Result<()> {
        let Err(error) = self.client.batch_execute(&format!("SAVEPOINT attempt; {sql}; RELEASE attempt")).await else {
            return Ok(());
        };
        match error.code() {
            None | Some(&SqlState::LOCK_NOT_AVAILABLE | &SqlState::QUERY_CANCELED) => {
                Err(failed(&reading(&lock.table), &error))
            }
            Some(_) => self.command("ROLLBACK TO attempt; RELEASE attempt").await,
        }
    }

    /// The error for a table that the snapshot no longer shows rightly, if any has been opened.
    async fn replaced(&self) -> Result<Option<Error>> {
        let doing = "read PostgreSQL's locks";
        let rows = self.query(doing, REPLACED, &[]).await?;
        let table = rows.first().map(|row| row.try_get::<_, &str>(0)).transpose();
        Ok(table.map_err(|error| failed(doing, &error))?.map(|table| {
            Error::new(format!("the PostgreSQL table {table} was truncated or replaced while the statement ran"))
                .with_help("run the statement again")
        }))
    }

    /// Fails if the rows read so far may not be the snapshot's. A function opens its tables only when called.
    pub async fn verify(&self) -> Result<()> {
        self.replaced().await?.map_or(Ok(()), Err)
    }

    /// `doing` is such as "read people".
    pub async fn query(&self, doing: &str, sql: &str, parameters: &[String]) -> Result<Vec<Row>> {
        let client = self.client.clone();
        let failure = self.failure.clone();
        let doing = doing.to_owned();
        let sql = sql.to_owned();
        let parameters = parameters.to_vec();
        // A task of its own, as a join may stop polling one side, whose unread reply would block the other's.
        let request = SpawnedTask::spawn(async move {
            let mut failure = failure.lock().await;
            if let Some(error) = &*failure {
                return Err(error.clone());
            }
            let typed: Vec<_> = parameters.iter().map(|text| (text as &(dyn ToSql + Sync), Type::TEXT)).collect();
            client.query_typed(&sql, &typed).await.map_err(|error| failure.insert(failed(&doing, &error)).clone())
        });
        request.join_unwind().await.map_err(|_| Error::interrupted())?
    }

    pub async fn prepare(&self, doing: &str, sql: &str) -> Result<Statement> {
        self.client.prepare(sql).await.map_err(|error| failed(doing, &error))
    }

    /// Opens a cursor, and returns its name.
    pub async fn declare(&self, doing: &str, sql: &str, parameters: &[String]) -> Result<String> {
        let name = format!("scan_{}", self.cursors.fetch_add(1, Ordering::Relaxed));
        self.query(doing, &format!("DECLARE {name} NO SCROLL CURSOR FOR {sql}"), parameters).await?;
        Ok(name)
    }
}

/// What an error says could not be done.
pub fn reading(table: &str) -> String {
    format!("read {table} from PostgreSQL")
}
