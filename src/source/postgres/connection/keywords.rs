//! Every connection keyword of libpq 18, and how far it is supported.

/// Which values of a keyword are accepted.
#[derive(Clone, Copy)]
pub enum Support {
    /// Any, though whoever reads it may find it invalid.
    Full,
    /// Any, as it cannot matter: it tunes something that is never used, such as GSSAPI or compression.
    Moot,
    /// These alone.
    Only(&'static [&'static str]),
    Refused,
}

/// The name of a setting, and the environment variable that gives its default.
pub struct Keyword {
    pub name: &'static str,
    pub variable: Option<&'static str>,
    pub support: Support,
}

const fn keyword(name: &'static str, variable: Option<&'static str>, support: Support) -> Keyword {
    Keyword { name, variable, support }
}

use Support::{Full, Moot, Only, Refused};

const TLS_VERSIONS: Support = Only(&["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3", ""]);

pub const KEYWORDS: &[Keyword] = &[
    keyword("host", Some("PGHOST"), Full),
    keyword("hostaddr", Some("PGHOSTADDR"), Full),
    keyword("port", Some("PGPORT"), Full),
    keyword("dbname", Some("PGDATABASE"), Full),
    keyword("user", Some("PGUSER"), Full),
    keyword("password", Some("PGPASSWORD"), Full),
    keyword("passfile", Some("PGPASSFILE"), Full),
    keyword("options", Some("PGOPTIONS"), Full),
    keyword("application_name", Some("PGAPPNAME"), Full),
    keyword("fallback_application_name", None, Full),
    keyword("connect_timeout", Some("PGCONNECT_TIMEOUT"), Full),
    keyword("keepalives", None, Full),
    keyword("keepalives_idle", None, Full),
    keyword("keepalives_interval", None, Full),
    keyword("keepalives_count", None, Full),
    keyword("tcp_user_timeout", None, Full),
    keyword("target_session_attrs", Some("PGTARGETSESSIONATTRS"), Only(&["any", "read-write", "read-only"])),
    keyword("load_balance_hosts", Some("PGLOADBALANCEHOSTS"), Only(&["disable", "random"])),
    keyword("sslmode", Some("PGSSLMODE"), Only(&["disable", "allow", "prefer", "require", "verify-ca", "verify-full"])),
    keyword("sslrootcert", Some("PGSSLROOTCERT"), Full),
    keyword("sslcert", Some("PGSSLCERT"), Full),
    keyword("sslkey", Some("PGSSLKEY"), Full),
    keyword("sslcertmode", Some("PGSSLCERTMODE"), Only(&["disable", "allow"])),
    keyword("sslsni", Some("PGSSLSNI"), Only(&["0", "1"])),
    keyword("sslnegotiation", Some("PGSSLNEGOTIATION"), Only(&["postgres", "direct"])),
    keyword("ssl_min_protocol_version", Some("PGSSLMINPROTOCOLVERSION"), TLS_VERSIONS),
    keyword("ssl_max_protocol_version", Some("PGSSLMAXPROTOCOLVERSION"), TLS_VERSIONS),
    keyword("channel_binding", Some("PGCHANNELBINDING"), Only(&["disable", "prefer", "require"])),
    keyword("gssencmode", Some("PGGSSENCMODE"), Only(&["disable", "prefer"])),
    keyword("min_protocol_version", Some("PGMINPROTOCOLVERSION"), Only(&["3.0"])),
    keyword("max_protocol_version", Some("PGMAXPROTOCOLVERSION"), Moot),
    keyword("client_encoding", Some("PGCLIENTENCODING"), Moot),
    keyword("sslcompression", Some("PGSSLCOMPRESSION"), Moot),
    keyword("krbsrvname", Some("PGKRBSRVNAME"), Moot),
    keyword("gsslib", Some("PGGSSLIB"), Moot),
    keyword("gssdelegation", Some("PGGSSDELEGATION"), Moot),
    keyword("service", Some("PGSERVICE"), Refused),
    keyword("require_auth", Some("PGREQUIREAUTH"), Refused),
    keyword("requirepeer", Some("PGREQUIREPEER"), Refused),
    keyword("sslcrl", Some("PGSSLCRL"), Refused),
    keyword("sslcrldir", Some("PGSSLCRLDIR"), Refused),
    keyword("sslpassword", None, Refused),
    keyword("sslkeylogfile", None, Refused),
    keyword("replication", None, Refused),
    keyword("scram_client_key", None, Refused),
    keyword("scram_server_key", None, Refused),
    keyword("oauth_issuer", None, Refused),
    keyword("oauth_client_id", None, Refused),
    keyword("oauth_client_secret", None, Refused),
    keyword("oauth_scope", None, Refused),
];

pub fn named(name: &str) -> Option<&'static Keyword> {
    KEYWORDS.iter().find(|keyword| keyword.name == name)
}
