//! Tries one host at each of its addresses, and says, by libpq's rules, what may be tried after a failure.

use std::error::Error as _;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use postgres_native_tls::MakeTlsConnector;
use tokio_postgres::config::{LoadBalanceHosts, SslMode};
use tokio_postgres::error::SqlState;
use tokio_postgres::{Client, Config};

use super::target::Target;

/// A server, and how to log in to it.
pub struct Host {
    pub target: Target,
    /// It has no address or port, as tokio-postgres would go on to the next after any failure.
    pub config: Config,
}

/// Why there is no connection.
#[derive(Debug)]
pub struct Failure {
    pub cause: String,
    pub next: Next,
}

/// What to try after a failure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Next {
    /// Nothing answered, or not in time.
    Address,
    /// The server is starting or stopping, or is not what `target_session_attrs` asks for.
    Host,
    /// The server was reached, and TLS or the login failed. No other is sent the password.
    Stop,
}

impl From<tokio_postgres::Error> for Failure {
    fn from(error: tokio_postgres::Error) -> Self {
        // tokio-postgres tells this kind of error only by its text. It gives a server of the wrong sort
        // the same kind, with a refusal that the operating system did not make.
        let is_unconnected = error.to_string().starts_with("error connecting to server");
        let source = error.source().and_then(|source| source.downcast_ref::<io::Error>());
        let is_wrong_sort =
            source.is_some_and(|io| io.kind() == io::ErrorKind::PermissionDenied && io.raw_os_error().is_none());
        let next = match is_unconnected {
            true if is_wrong_sort => Next::Host,
            true => Next::Address,
            false if error.code() == Some(&SqlState::CANNOT_CONNECT_NOW) => Next::Host,
            false => Next::Stop,
        };
        Self { cause: cause(&error), next }
    }
}

impl Host {
    pub async fn connect(&self, tls: &MakeTlsConnector) -> Result<Client, Failure> {
        if self.target.is_socket() {
            return self.in_time(log_in(self.config.clone().port(self.target.port), tls)).await;
        }
        let mut addresses = self.in_time(self.addresses()).await?;
        if self.config.get_load_balance_hosts() == LoadBalanceHosts::Random {
            fastrand::shuffle(&mut addresses);
        }
        self.connect_at(&addresses, tls).await
    }

    async fn addresses(&self) -> Result<Vec<SocketAddr>, Failure> {
        let Target { host, address, port, .. } = &self.target;
        if let Some(address) = address {
            return Ok(vec![SocketAddr::new(*address, *port)]);
        }
        let found = tokio::net::lookup_host((host.as_str(), *port)).await;
        found.map(Iterator::collect).map_err(|error| Failure { cause: error.to_string(), next: Next::Host })
    }

    /// Each address has the whole of `connect_timeout`.
    async fn connect_at(&self, addresses: &[SocketAddr], tls: &MakeTlsConnector) -> Result<Client, Failure> {
        let mut last = Failure { cause: "the host has no address".to_owned(), next: Next::Host };
        for address in addresses {
            let mut config = self.config.clone();
            config.hostaddr(address.ip()).port(address.port());
            match self.in_time(log_in(&config, tls)).await {
                Err(failure) if failure.next == Next::Address => last = failure,
                outcome => return outcome,
            }
        }
        Err(last)
    }

    async fn in_time<T>(&self, work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
        let patience = self.config.get_connect_timeout().copied().unwrap_or(Duration::MAX);
        let silence = |_| Failure { cause: "the server does not answer".to_owned(), next: Next::Address };
        tokio::time::timeout(patience, work).await.map_err(silence)?
    }
}

/// Under `prefer`, a connection that fails because of TLS is tried again without.
async fn log_in(config: &Config, tls: &MakeTlsConnector) -> Result<Client, Failure> {
    let error = match open(config, tls).await {
        Ok(client) => return Ok(client),
        Err(error) => error,
    };
    let may_be_tls = error.source().is_some_and(|source| source.is::<native_tls::Error>())
        || error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION);
    let first = Failure::from(error);
    if config.get_ssl_mode() != SslMode::Prefer || !may_be_tls {
        return Err(first);
    }
    open(config.clone().ssl_mode(SslMode::Disable), tls).await.map_err(|error| match Failure::from(error) {
        second if second.cause == first.cause => second,
        second => Failure { cause: format!("{}; and without TLS: {}", first.cause, second.cause), ..second },
    })
}

async fn open(config: &Config, tls: &MakeTlsConnector) -> Result<Client, tokio_postgres::Error> {
    let (client, connection) = config.connect(tls.clone()).await?;
    // If the connection fails, so does whatever the client asks next.
    tokio::spawn(connection);
    Ok(client)
}

pub fn cause(error: &tokio_postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(refusal), _) => refusal.message().to_owned(),
        (None, _) if error.is_closed() => "the connection was lost".to_owned(),
        (None, Some(source)) => format!("{error}: {source}"),
        (None, None) => error.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};
    use std::net::TcpListener;

    use super::*;

    /// AuthenticationOk, then ReadyForQuery.
    const WELCOME: &[u8] = b"R\0\0\0\x08\0\0\0\0Z\0\0\0\x05I";
    const SILENCE: &[u8] = b"";
    const WRONG_PASSWORD: &[u8] = b"E\0\0\0\x18SFATAL\0C28P01\0Mbad\0\0";
    const STARTING_UP: &[u8] = b"E\0\0\0\x18SFATAL\0C57P03\0Mnew\0\0";

    /// A server that gives one client this reply, and stays on the line.
    fn server(reply: &'static [u8]) -> SocketAddr {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        std::thread::spawn(move || {
            let (mut client, _) = listener.accept().unwrap();
            client.read_exact(&mut [0; 4]).unwrap();
            client.write_all(reply).unwrap();
            let _ = client.read_to_end(&mut Vec::new());
        });
        address
    }

    /// What follows a name that has these addresses. `None` if it gives a connection.
    async fn after(addresses: &[SocketAddr]) -> Option<Next> {
        let target = Target { host: "db.test".to_owned(), address: None, is_named: true, port: 5432 };
        let mut config = Config::new();
        config.host(&target.host).user("me").ssl_mode(SslMode::Disable).connect_timeout(Duration::from_secs(2));
        let tls = MakeTlsConnector::new(native_tls::TlsConnector::new().unwrap());
        Host { target, config }.connect_at(addresses, &tls).await.err().map(|failure| failure.next)
    }

    #[tokio::test]
    async fn each_address_has_a_timeout_of_its_own() {
        let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        assert_eq!(after(&[closed]).await, Some(Next::Address));
        assert_eq!(after(&[closed, server(SILENCE), server(WELCOME)]).await, None);
    }

    #[tokio::test]
    async fn a_server_that_answers_speaks_for_all_addresses_of_its_host() {
        assert_eq!(after(&[server(WRONG_PASSWORD), server(WELCOME)]).await, Some(Next::Stop));
        assert_eq!(after(&[server(STARTING_UP), server(WELCOME)]).await, Some(Next::Host));
    }
}
