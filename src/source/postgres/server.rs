//! Connections, and the one snapshot that all of a statement's scans share.

use std::time::Duration;

use native_tls::{Certificate, TlsConnector};
use postgres_native_tls::MakeTlsConnector;
use tokio::sync::Mutex;
use tokio_postgres::config::SslMode;
use tokio_postgres::{Client, Config};

use crate::error::{Error, Result};

const BEGIN: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";

pub struct Server {
    config: Config,
    tls: MakeTlsConnector,
    /// The transaction that holds the running statement's snapshot, and that snapshot's name.
    snapshot: Mutex<Option<(Client, String)>>,
}

/// Shows no password.
impl std::fmt::Debug for Server {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("PostgreSQL")
    }
}

impl Server {
    /// An error never quotes the URL, which may hold a password.
    pub fn new(url: &str) -> Result<Self> {
        let variable = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
        // The driver knows neither of these two.
        let (mut mode, mut root) = (variable("PGSSLMODE"), variable("PGSSLROOTCERT"));
        let after_password = url.rfind('@').unwrap_or(0);
        let (address, query) =
            url.split_at(url[after_password..].find('?').map_or(url.len(), |at| after_password + at));
        let mut others = Vec::new();
        for parameter in query.trim_start_matches('?').split('&').filter(|parameter| !parameter.is_empty()) {
            match parameter.split_once('=') {
                Some(("sslmode", value)) => mode = Some(value.to_owned()),
                Some(("sslrootcert", value)) => root = Some(value.replace("%2F", "/").replace("%20", " ")),
                _ => others.push(parameter),
            }
        }
        let url = if others.is_empty() { address.to_owned() } else { format!("{address}?{}", others.join("&")) };
        let is_url = ["postgres://", "postgresql://"].iter().any(|scheme| url.starts_with(scheme));
        let mut config: Config = url.parse().ok().filter(|_| is_url).ok_or_else(|| {
            Error::new("the PostgreSQL URL is not valid")
                .with_help("write it as postgresql://USER@HOST:PORT/DATABASE?sslmode=require")
        })?;
        if let (None, Some(password)) = (config.get_password(), variable("PGPASSWORD")) {
            config.password(password);
        }
        if let (None, Some(user)) = (config.get_user(), variable("PGUSER")) {
            config.user(user);
        }
        config.connect_timeout(config.get_connect_timeout().copied().unwrap_or(Duration::from_secs(10)));
        config.application_name("sqlmend").keepalives_idle(Duration::from_secs(30));

        // As in libpq, `require` with a root certificate is `verify-ca`.
        let (ssl, checks_issuer, checks_host) = match mode.as_deref().unwrap_or("prefer") {
            "disable" => (SslMode::Disable, false, false),
            "allow" | "prefer" => (SslMode::Prefer, false, false),
            "require" => (SslMode::Require, root.is_some(), false),
            "verify-ca" => (SslMode::Require, true, false),
            "verify-full" => (SslMode::Require, true, true),
            _ => {
                return Err(Error::new("sslmode must be disable, allow, prefer, require, verify-ca or verify-full"));
            }
        };
        config.ssl_mode(ssl);
        let mut tls = TlsConnector::builder();
        tls.danger_accept_invalid_certs(!checks_issuer).danger_accept_invalid_hostnames(!checks_host);
        if let Some(path) = root.filter(|path| checks_issuer && path != "system") {
            let unreadable =
                |cause: &dyn std::fmt::Display| Error::new(format!("cannot read the root certificate {path}: {cause}"));
            let pem = std::fs::read(&path).map_err(|error| unreadable(&error))?;
            let certificates = Certificate::stack_from_pem(&pem).map_err(|error| unreadable(&error))?;
            certificates.into_iter().for_each(|certificate| _ = tls.add_root_certificate(certificate));
            tls.disable_built_in_roots(true);
        }
        let tls = tls.build().map_err(|error| Error::new(format!("cannot set up TLS: {error}")))?;
        Ok(Self { config, tls: MakeTlsConnector::new(tls), snapshot: Mutex::default() })
    }

    /// `doing` is such as "read people".
    pub fn failed(&self, doing: &str, error: &tokio_postgres::Error) -> Error {
        let cause = match (error.as_db_error(), std::error::Error::source(error)) {
            (Some(refusal), _) => refusal.message().to_owned(),
            (None, _) if error.is_closed() => "the connection was lost".to_owned(),
            (None, Some(source)) => format!("{error}: {source}"),
            (None, None) => error.to_string(),
        };
        let is_about_password = cause.contains("password");
        let error = Error::new(format!("cannot {doing}: {cause}"));
        if is_about_password { error.with_help("give the password in the variable PGPASSWORD") } else { error }
    }

    async fn connect(&self) -> Result<Client> {
        let patience = self.config.get_connect_timeout().copied().unwrap_or_default();
        let connecting = tokio::time::timeout(patience, self.config.connect(self.tls.clone())).await;
        let connected =
            connecting.map_err(|_| Error::new("cannot connect to PostgreSQL: the server does not answer"))?;
        let (client, connection) = connected.map_err(|error| self.failed("connect to PostgreSQL", &error))?;
        // If the connection fails, so does whatever the client asks next.
        tokio::spawn(connection);
        Ok(client)
    }

    /// A connection that sees the database as every other one of this statement does. Each scan
    /// needs its own, as a join reads its sides by turns.
    pub async fn reader(&self) -> Result<Client> {
        let failed = |error| self.failed("begin to read from PostgreSQL", &error);
        let mut snapshot = self.snapshot.lock().await;
        let (holder, name) = match snapshot.take() {
            Some(held) => held,
            None => {
                let holder = self.connect().await?;
                holder.batch_execute(BEGIN).await.map_err(failed)?;
                let name = holder.query_one("SELECT pg_export_snapshot()", &[]).await.and_then(|row| row.try_get(0));
                (holder, name.map_err(failed)?)
            }
        };
        let join =
            format!("{BEGIN}; SET TRANSACTION SNAPSHOT {}", crate::text::quoted(&snapshot.insert((holder, name)).1));
        let client = self.connect().await?;
        client.batch_execute(&join).await.map_err(failed)?;
        Ok(client)
    }

    /// Ends the statement's transaction.
    pub async fn release(&self) {
        self.snapshot.lock().await.take();
    }
}
