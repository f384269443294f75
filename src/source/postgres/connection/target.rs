//! The servers that the settings name, in the order in which they are tried.

use std::net::IpAddr;

use super::settings::Settings;
use crate::error::{Error, Result};

const DEFAULT_PORT: u16 = 5432;
/// Where each system's usual build of libpq looks.
pub const DEFAULT_HOST: &str = match () {
    () if cfg!(target_os = "linux") => "/var/run/postgresql",
    () if cfg!(unix) => "/tmp",
    () => "localhost",
};

/// One server.
#[derive(Debug, PartialEq)]
pub struct Target {
    /// A host's name, or the folder of a Unix socket. With none given, `address` as text.
    pub host: String,
    /// If there is one, it is dialled, and `host` only names it.
    pub address: Option<IpAddr>,
    /// Whether `host` was given as a name that a certificate could bear.
    pub is_named: bool,
    pub port: u16,
}

impl Target {
    pub fn all(settings: &Settings) -> Result<Vec<Self>> {
        let hosts = settings.list("host");
        let addresses = settings.list("hostaddr");
        let ports = settings.list("port");
        let count = hosts.len().max(addresses.len()).max(1);
        if ![0, count].contains(&hosts.len())
            || ![0, count].contains(&addresses.len())
            || ![0, 1, count].contains(&ports.len())
        {
            return Err(Error::new("the PostgreSQL settings host, hostaddr and port are lists of different lengths"));
        }
        let target = |at: usize| {
            let [host, address, port] = [hosts.get(at), addresses.get(at), ports.get(at).or(ports.first())]
                .map(|item| item.copied().filter(|item| !item.is_empty()));
            Self::new(host, address, port)
        };
        (0..count).map(target).collect()
    }

    fn new(host: Option<&str>, address: Option<&str>, port: Option<&str>) -> Result<Self> {
        let port = port
            .map_or(Some(DEFAULT_PORT), |port| port.trim().parse().ok().filter(|&port| port > 0))
            .ok_or_else(|| Error::new("the PostgreSQL port (or PGPORT) must be a number from 1 to 65535"))?;
        let parsed = address.map(str::parse).transpose();
        let parsed = parsed.map_err(|_| Error::new("the PostgreSQL hostaddr (or PGHOSTADDR) must be an IP address"))?;
        // An address is dialled even where the host is a socket's folder.
        let host = host.filter(|host| address.is_none() || !host.starts_with(['/', '@']));
        if host.is_some_and(|host| host.starts_with('@')) {
            return Err(Error::new("a PostgreSQL host that begins with `@`, an abstract socket, is not supported"));
        }
        let is_named = host.is_some() || address.is_none();
        Ok(Self { host: host.or(address).unwrap_or(DEFAULT_HOST).to_owned(), address: parsed, is_named, port })
    }

    pub fn is_socket(&self) -> bool {
        cfg!(unix) && self.host.starts_with('/')
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::postgres::connection::environment::Environment;

    fn targets(text: &str, variables: &[(&str, &str)]) -> Result<Vec<String>> {
        let all = Target::all(&Settings::new(text, &Environment::with(variables))?)?;
        Ok(all.iter().map(|target| format!("{}:{}", target.host, target.port)).collect())
    }

    #[test]
    fn defaults_fill_only_what_is_missing() {
        let variables = [("PGHOST", "far"), ("PGPORT", "5433")];
        assert_eq!(targets("postgresql://", &[]).unwrap(), [format!("{DEFAULT_HOST}:5432")]);
        assert_eq!(targets("postgresql://", &variables).unwrap(), ["far:5433"]);
        assert_eq!(targets("postgresql://near/d", &variables).unwrap(), ["near:5433"]);
        assert_eq!(targets("postgresql://a:1,b", &variables).unwrap(), ["a:1", "b:5432"]);
        assert_eq!(targets("host=a,b", &variables).unwrap(), ["a:5433", "b:5433"]);
        assert_eq!(targets("host=/folder", &[("PGHOSTADDR", "127.0.0.1")]).unwrap(), ["127.0.0.1:5432"]);
    }

    #[test]
    fn malformed_targets_are_refused() {
        for text in ["host=a,b port=1,2,3", "host=a,b hostaddr=::1", "port=65536", "port=0", "hostaddr=a", "host=@a"] {
            assert!(targets(text, &[]).is_err(), "{text}");
        }
    }
}
