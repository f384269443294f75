//! Whether a connection is encrypted, and what the server's certificate must prove.

use std::path::{Path, PathBuf};

use native_tls::{Certificate, Identity, Protocol, TlsConnector};

use super::environment::Environment;
use super::passfile::is_exposed;
use super::settings::Settings;
use crate::error::{Error, Result};

/// The value of `sslrootcert` that stands for the system's certificate authorities.
const SYSTEM: &str = "system";

/// `sslmode`, from the weakest to the strongest. `allow` is read as `prefer`.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Mode {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

impl Mode {
    pub fn of(settings: &Settings) -> Result<Self> {
        let trusts_system = settings.text("sslrootcert") == Some(SYSTEM);
        let mode = match settings.text("sslmode") {
            None if !trusts_system => Self::Prefer,
            Some("disable") => Self::Disable,
            Some("allow" | "prefer") => Self::Prefer,
            Some("require") => Self::Require,
            Some("verify-ca") => Self::VerifyCa,
            _ => Self::VerifyFull,
        };
        // Anyone can get some certificate from a public authority, so the name is all that counts.
        if trusts_system && mode != Self::VerifyFull {
            return Err(Error::new("sslrootcert=system needs sslmode=verify-full"));
        }
        if settings.text("sslnegotiation") == Some("direct") && mode < Self::Require {
            return Err(Error::new("sslnegotiation=direct needs sslmode=require, verify-ca or verify-full"));
        }
        Ok(mode)
    }
}

/// Reads no file if the mode is `Disable`.
pub fn connector(mode: Mode, settings: &Settings, environment: &Environment) -> Result<TlsConnector> {
    let mut builder = TlsConnector::builder();
    if mode != Mode::Disable {
        let roots = roots(mode, settings, environment)?;
        if !matches!(roots, Roots::Unchecked)
            && let Some(list) = environment.existing_file("root.crl")
        {
            let cause = "lists revoked certificates, which is not supported, and will not be ignored";
            return Err(Error::new(format!("{} {cause}", list.display())));
        }
        builder.danger_accept_invalid_certs(matches!(roots, Roots::Unchecked));
        builder.danger_accept_invalid_hostnames(mode != Mode::VerifyFull);
        if let Roots::File(path) = roots {
            builder.disable_built_in_roots(true);
            certificates(&path)?.into_iter().for_each(|certificate| _ = builder.add_root_certificate(certificate));
        }
        if let Some(identity) = identity(settings, environment)? {
            builder.identity(identity);
        }
    }
    let [oldest, newest] = ["ssl_min_protocol_version", "ssl_max_protocol_version"].map(|name| settings.text(name));
    let oldest = oldest.unwrap_or("TLSv1.2");
    if newest.is_some_and(|newest| newest < oldest) {
        return Err(Error::new(format!("ssl_max_protocol_version is below ssl_min_protocol_version, {oldest}")));
    }
    builder.min_protocol_version(Some(protocol(oldest))).max_protocol_version(newest.map(protocol));
    builder.use_sni(settings.text("sslsni") != Some("0"));
    postgres_native_tls::set_postgresql_alpn(&mut builder);
    builder.build().map_err(|error| Error::new(format!("cannot set up TLS: {error}")))
}

fn protocol(version: &str) -> Protocol {
    match version {
        "TLSv1" => Protocol::Tlsv10,
        "TLSv1.1" => Protocol::Tlsv11,
        "TLSv1.2" => Protocol::Tlsv12,
        _ => Protocol::Tlsv13,
    }
}

/// Who must have signed the server's certificate.
enum Roots {
    Unchecked,
    System,
    File(PathBuf),
}

/// If there is a root file it is used, whatever the mode.
fn roots(mode: Mode, settings: &Settings, environment: &Environment) -> Result<Roots> {
    let file = match settings.text("sslrootcert") {
        Some(SYSTEM) => return Ok(Roots::System),
        // Under `require` libpq would pass over a mistyped path, and verify nothing.
        Some(path) => Some(PathBuf::from(path)).filter(|path| mode >= Mode::Require || path.exists()),
        None => environment.existing_file("root.crt"),
    };
    match file {
        Some(path) => Ok(Roots::File(path)),
        None if mode < Mode::VerifyCa => Ok(Roots::Unchecked),
        None => Err(Error::new("there is no root certificate to verify the PostgreSQL server with")
            .with_help("name its file with sslrootcert=FILE, or put it in ~/.postgresql/root.crt")
            .with_help("to trust the system's authorities, use sslrootcert=system with sslmode=verify-full")),
    }
}

fn unreadable(what: &str, path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot read the {what} {}: {cause}", path.display()))
}

fn certificates(path: &Path) -> Result<Vec<Certificate>> {
    let what = "root certificate";
    let pem = std::fs::read(path).map_err(|error| unreadable(what, path, error))?;
    match Certificate::stack_from_pem(&pem).map_err(|error| unreadable(what, path, error))? {
        none if none.is_empty() => Err(unreadable(what, path, "it holds no certificate in PEM format")),
        some => Ok(some),
    }
}

/// The client's own certificate and key, if it has them.
fn identity(settings: &Settings, environment: &Environment) -> Result<Option<Identity>> {
    let file = |keyword, default| settings.text(keyword).map(PathBuf::from).or(environment.existing_file(default));
    let is_wanted = settings.text("sslcertmode") != Some("disable");
    let Some(certificate) = file("sslcert", "postgresql.crt").filter(|path| is_wanted && path.exists()) else {
        return Ok(None);
    };
    let or_without = "to connect without a client certificate, use sslcertmode=disable";
    let key = file("sslkey", "postgresql.key").ok_or_else(|| {
        Error::new(format!("the client certificate {} has no key", certificate.display()))
            .with_help("name its file with sslkey=FILE")
            .with_help(or_without)
    })?;
    if is_exposed(&key, true) {
        return Err(unreadable("client key", &key, "others have access to it").with_help("chmod 600 it"));
    }
    let chain = std::fs::read(&certificate).map_err(|error| unreadable("client certificate", &certificate, error))?;
    let pem = std::fs::read_to_string(&key).map_err(|error| unreadable("client key", &key, error))?;
    let start = pem.find("-----BEGIN PRIVATE KEY-----").ok_or_else(|| {
        unreadable("client key", &key, "only an unencrypted PKCS #8 key in PEM format is supported")
            .with_help("convert it with: openssl pkey -in OLD -out NEW")
            .with_help(or_without)
    })?;
    let identity = Identity::from_pkcs8(&chain, &pem.as_bytes()[start..]);
    identity.map(Some).map_err(|error| unreadable("client certificate", &certificate, error))
}
