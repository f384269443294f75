//! The two forms of a connection string: a URL, and `keyword=value` pairs.

use std::iter::Peekable;
use std::str::Chars;

use percent_encoding::percent_decode_str;

use super::keywords;
use crate::error::{Error, Result};

/// A keyword and its value, which for a password need not be UTF-8.
pub type Pair = (String, Vec<u8>);

/// The settings in the order in which they are written.
pub fn parse(text: &str) -> Result<Vec<Pair>> {
    match ["postgresql://", "postgres://"].iter().find_map(|scheme| text.strip_prefix(scheme)) {
        Some(rest) => url(rest),
        None => pairs(text),
    }
}

pub fn invalid(cause: &str) -> Error {
    Error::new(format!("the PostgreSQL URL is not valid: {cause}")).with_help(
        "write it as postgresql://USER@HOST:PORT/DATABASE?sslmode=require, or as 'host=HOST dbname=DATABASE'",
    )
}

fn decoded(text: &str) -> Vec<u8> {
    percent_decode_str(text).collect()
}

/// `text` is what follows the scheme.
fn url(text: &str) -> Result<Vec<Pair>> {
    let (credentials, rest) = split_credentials(text)?;
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let (address, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (authority, database) = address.split_once('/').unwrap_or((address, ""));
    let (hosts, ports) = hosts_and_ports(authority).ok_or_else(|| invalid("a host or a port is malformed"))?;

    let parts = [("user", user), ("password", password), ("host", &hosts), ("port", &ports), ("dbname", database)];
    let written = parts.into_iter().filter(|(_, value)| !value.is_empty());
    let mut found: Vec<Pair> = written.map(|(name, value)| (name.to_owned(), decoded(value))).collect();
    for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
        let (name, value) = parameter.split_once('=').ok_or_else(|| invalid("a parameter has no `=`"))?;
        found.push((String::from_utf8_lossy(&decoded(name)).into_owned(), decoded(value)));
    }
    Ok(found)
}

/// `USER:PASSWORD`, which may be empty, and what follows its `@`.
fn split_credentials(text: &str) -> Result<(&str, &str)> {
    let Some((before, after)) = text.split_once('@') else { return Ok(("", text)) };
    // An `@` after a slash is part of the database or of a parameter, unless no host and port stand
    // before that slash. The slash is then a password's.
    if before.split_once('/').is_some_and(|(authority, _)| hosts_and_ports(authority).is_some()) {
        return Ok(("", text));
    }
    // libpq would take `host?sslmode=require&user=me` for a user's name, and lose the sslmode.
    let is_setting = |part: &str| part.split_once('=').is_some_and(|(name, _)| keywords::named(name).is_some());
    if before.split_once('?').is_some_and(|(_, query)| query.split('&').any(is_setting)) {
        return Err(Error::new(
            "the PostgreSQL URL is ambiguous: its first `@` may end a password, or be in a parameter",
        )
        .with_help("write an `@` in a parameter as %40, and a `?` in a password as %3F"));
    }
    Ok((before, after))
}

/// Two lists with commas, from such as `one:5433,[::1]`.
fn hosts_and_ports(authority: &str) -> Option<(String, String)> {
    let mut hosts = Vec::new();
    let mut ports = Vec::new();
    for address in authority.split(',') {
        let (host, port) = match address.strip_prefix('[') {
            Some(bracketed) => match bracketed.split_once(']').filter(|(host, _)| !host.is_empty())? {
                (host, "") => (host, ""),
                (host, rest) => (host, rest.strip_prefix(':')?),
            },
            None => address.split_once(':').unwrap_or((address, "")),
        };
        decoded(port).iter().all(u8::is_ascii_digit).then_some(())?;
        hosts.push(host);
        ports.push(port);
    }
    Some((hosts.join(","), ports.join(",")))
}

fn pairs(text: &str) -> Result<Vec<Pair>> {
    let skip_spaces = |rest: &mut Peekable<Chars>| while rest.next_if(char::is_ascii_whitespace).is_some() {};
    let mut rest = text.chars().peekable();
    let mut found = Vec::new();
    loop {
        skip_spaces(&mut rest);
        if rest.peek().is_none() && !found.is_empty() {
            return Ok(found);
        }
        let name = std::iter::from_fn(|| rest.next_if(|&next| next != '=' && !next.is_ascii_whitespace())).collect();
        skip_spaces(&mut rest);
        rest.next_if_eq(&'=').ok_or_else(|| invalid("it is neither a URL nor `keyword=value` pairs"))?;
        skip_spaces(&mut rest);
        found.push((name, value(&mut rest)?.into_bytes()));
    }
}

/// A word, or text in single quotes. In either, a backslash makes the next character plain.
fn value(rest: &mut Peekable<Chars>) -> Result<String> {
    let is_quoted = rest.next_if_eq(&'\'').is_some();
    let mut value = String::new();
    loop {
        match rest.next() {
            None if is_quoted => return Err(invalid("a value has no closing quote")),
            None => return Ok(value),
            Some('\\') => value.extend(rest.next()),
            Some('\'') if is_quoted => return Ok(value),
            Some(space) if !is_quoted && space.is_ascii_whitespace() => return Ok(value),
            Some(other) => value.push(other),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_forms_give_their_settings() {
        for (text, expected) in [
            ("postgresql://", ""),
            ("postgres://u:p%40ss@h:1/d%20b", "user=u|password=p@ss|host=h|port=1|dbname=d b"),
            ("postgresql://h/d?sslmode=require&user=me@laptop", "host=h|dbname=d|sslmode=require|user=me@laptop"),
            ("postgresql://u@h?sslmode=require&options=a@b", "user=u|host=h|sslmode=require|options=a@b"),
            ("postgresql://h?ssl%6Dode=verify%2Dfull", "host=h|sslmode=verify-full"),
            ("postgresql://u:a/b?c@h/d", "user=u|password=a/b?c|host=h|dbname=d"),
            ("postgresql://[::1]:7,two,%2Ftmp:9", "host=::1,two,/tmp|port=7,,9"),
            (r" host = h  password='it\'s \\ ' user=a\ b options=''", r"host=h|password=it's \ |user=a b|options="),
        ] {
            let shown = |(name, value): Pair| format!("{name}={}", String::from_utf8(value).unwrap());
            assert_eq!(parse(text).unwrap().into_iter().map(shown).collect::<Vec<_>>().join("|"), expected);
        }
    }

    #[test]
    fn a_malformed_string_is_never_quoted() {
        for text in [
            "",
            "secret",
            "password=my secret",
            "password='secret",
            "postgresql://u:secret/d",
            "postgresql://[secret/d",
            "postgresql://h/d?secret",
            "postgresql://h:1?sslmode=require&password=secret@laptop",
        ] {
            assert!(!parse(text).unwrap_err().to_string().contains("secret"), "{text}");
        }
    }
}
