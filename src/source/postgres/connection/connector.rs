//! Opens connections.

use std::path::PathBuf;
use std::time::Duration;

use postgres_native_tls::MakeTlsConnector;
use tokio_postgres::config::{ChannelBinding, LoadBalanceHosts, SslMode, SslNegotiation, TargetSessionAttrs};
use tokio_postgres::{Client, Config};

use super::environment::Environment;
use super::host::{Failure, Host, Next, cause};
use super::passfile::Passfile;
use super::settings::Settings;
use super::target::Target;
use super::tls;
use super::tls::Mode;
use crate::error::{Error, Result};

/// libpq waits for ever, which looks like a hang.
const DEFAULT_TIMEOUT_SECONDS: u32 = 10;
/// Soon enough that a lost server is noticed, and a firewall keeps the line open during a search.
const DEFAULT_KEEPALIVE_SECONDS: u32 = 30;

/// All that is needed to connect.
pub struct Connector {
    /// In the order in which they are tried.
    hosts: Vec<Host>,
    tls: MakeTlsConnector,
    passfile_advice: Option<String>,
}

impl Connector {
    pub fn new(text: &str) -> Result<Self> {
        Self::resolve(text, &Environment::of_process())
    }

    fn resolve(text: &str, environment: &Environment) -> Result<Self> {
        let settings = Settings::new(text, environment)?;
        let targets = Target::all(&settings)?;
        let mode = Mode::of(&settings)?;
        let user = settings.text("user").or(environment.login.as_deref());
        let user = user.ok_or_else(|| Error::new("no PostgreSQL user is named").with_help("set PGUSER"))?;
        let database = settings.text("dbname").unwrap_or(user);
        let passfile = settings.text("passfile").map(PathBuf::from).or(environment.default_passfile());
        let passfile = passfile.filter(|_| settings.password().is_none());
        let passfile = passfile.map(|path| Passfile::read(&path)).unwrap_or_default();

        let shared = shared_config(&settings, environment)?;
        let mut hosts = Vec::new();
        for target in targets {
            let mut config = shared.clone();
            config.user(user).dbname(database).host(&target.host);
            let password = settings.password().map(Vec::from).or_else(|| passfile.password(&target, database, user));
            if let Some(password) = password {
                config.password(password);
            }
            config.ssl_mode(match mode {
                // A Unix socket never leaves the machine, and the server offers no TLS on one.
                _ if target.is_socket() => SslMode::Disable,
                Mode::Disable => SslMode::Disable,
                Mode::Prefer => SslMode::Prefer,
                Mode::VerifyFull if !target.is_named => {
                    return Err(Error::new("sslmode=verify-full needs a host's name beside hostaddr"));
                }
                Mode::Require | Mode::VerifyCa | Mode::VerifyFull => SslMode::Require,
            });
            hosts.push(Host { target, config });
        }
        if shared.get_load_balance_hosts() == LoadBalanceHosts::Random {
            fastrand::shuffle(&mut hosts);
        }
        let mode = if hosts.iter().all(|host| host.target.is_socket()) { Mode::Disable } else { mode };
        let tls = MakeTlsConnector::new(tls::connector(mode, &settings, environment)?);
        Ok(Self { hosts, tls, passfile_advice: passfile.advice })
    }

    /// To the first host that can be reached and is ready.
    pub async fn connect(&self) -> Result<Client> {
        let mut causes = Vec::new();
        for host in &self.hosts {
            match host.connect(&self.tls).await {
                Ok(client) => return Ok(client),
                Err(Failure { cause, next }) => {
                    causes.push(cause);
                    if next == Next::Stop {
                        break;
                    }
                }
            }
        }
        let causes = causes.join("; ");
        let error = Error::new(format!("cannot connect to PostgreSQL: {causes}"));
        if !causes.contains("password") {
            return Err(error);
        }
        let usual = "give the password in the variable PGPASSWORD, or in ~/.pgpass";
        Err(error.with_help(self.passfile_advice.as_deref().unwrap_or(usual)))
    }
}

/// What is the same for every server.
fn shared_config(settings: &Settings, environment: &Environment) -> Result<Config> {
    let mut config = Config::new();
    let name = settings.text("application_name").or(settings.text("fallback_application_name"));
    config.application_name(name.unwrap_or("sqlmend"));
    if let Some(options) = options(settings, environment) {
        config.options(options);
    }
    config.channel_binding(match settings.text("channel_binding") {
        Some("disable") => ChannelBinding::Disable,
        Some("require") => ChannelBinding::Require,
        _ => ChannelBinding::Prefer,
    });
    config.target_session_attrs(match settings.text("target_session_attrs") {
        Some("read-write") => TargetSessionAttrs::ReadWrite,
        Some("read-only") => TargetSessionAttrs::ReadOnly,
        _ => TargetSessionAttrs::Any,
    });
    if settings.text("sslnegotiation") == Some("direct") {
        config.ssl_negotiation(SslNegotiation::Direct);
    }
    if settings.text("load_balance_hosts") == Some("random") {
        config.load_balance_hosts(LoadBalanceHosts::Random);
    }

    // A 0 leaves the matter to the operating system.
    let positive = |name, default| Ok::<_, Error>(settings.number(name)?.or(default).filter(|&number| number > 0));
    if let Some(seconds) = positive("connect_timeout", Some(DEFAULT_TIMEOUT_SECONDS))? {
        config.connect_timeout(Duration::from_secs(seconds.into()));
    }
    config.keepalives(settings.number("keepalives")? != Some(0));
    if let Some(seconds) = positive("keepalives_idle", Some(DEFAULT_KEEPALIVE_SECONDS))? {
        config.keepalives_idle(Duration::from_secs(seconds.into()));
    }
    if let Some(seconds) = positive("keepalives_interval", None)? {
        config.keepalives_interval(Duration::from_secs(seconds.into()));
    }
    if let Some(count) = positive("keepalives_count", None)? {
        config.keepalives_retries(count);
    }
    if let Some(milliseconds) = positive("tcp_user_timeout", None)? {
        config.tcp_user_timeout(Duration::from_millis(milliseconds.into()));
    }
    Ok(config)
}

/// `options`, and the server's settings that have variables of their own.
fn options(settings: &Settings, environment: &Environment) -> Option<String> {
    let mut options: Vec<String> = settings.text("options").map(str::to_owned).into_iter().collect();
    for (variable, setting) in [("PGTZ", "timezone"), ("PGDATESTYLE", "datestyle"), ("PGGEQO", "geqo")] {
        if let Some(value) = environment.variable(variable).filter(|value| !value.eq_ignore_ascii_case("default")) {
            options.push(format!("-c {setting}={}", value.replace('\\', r"\\").replace(' ', r"\ ")));
        }
    }
    (!options.is_empty()).then(|| options.join(" "))
}

/// `doing` is such as "read people".
pub fn failed(doing: &str, error: &tokio_postgres::Error) -> Error {
    Error::new(format!("cannot {doing}: {}", cause(error)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_user_and_the_database_default_to_the_login() {
        let connector = Connector::resolve("postgresql://", &Environment::with(&[])).unwrap();
        let [Host { target, config }] = &connector.hosts[..] else { panic!("there is one server") };
        assert_eq!([config.get_user(), config.get_dbname()], [Some("login"); 2]);
        assert_eq!(target.port, 5432);
        assert_eq!(config.get_connect_timeout(), Some(&Duration::from_secs(10)));
    }

    #[test]
    #[cfg(unix)]
    fn only_a_socket_is_excused_from_tls() {
        let modes = |text| {
            let connector = Connector::resolve(text, &Environment::with(&[("PGSSLMODE", "require")])).unwrap();
            connector.hosts.iter().map(|host| host.config.get_ssl_mode()).collect::<Vec<_>>()
        };
        assert_eq!(modes("host=/folder,far"), [SslMode::Disable, SslMode::Require]);
        assert_eq!(modes("host=/folder hostaddr=127.0.0.1"), [SslMode::Require]);
    }
}
