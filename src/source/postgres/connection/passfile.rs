//! The password file, whose lines are `host:port:database:user:password`.

use std::path::Path;

use super::target::{DEFAULT_HOST, Target};

/// A password file's content. One that cannot be read has none.
#[derive(Default)]
pub struct Passfile {
    content: Vec<u8>,
    /// What to tell a user whose file was passed over.
    pub advice: Option<String>,
}

impl Passfile {
    pub fn read(path: &Path) -> Self {
        if !path.is_file() {
            return Self::default();
        }
        if is_exposed(path, false) {
            let advice = format!("{} was not read, as others have access to it: chmod 600 it", path.display());
            return Self { content: Vec::new(), advice: Some(advice) };
        }
        Self { content: std::fs::read(path).unwrap_or_default(), advice: None }
    }

    /// That of the first line that fits.
    pub fn password(&self, target: &Target, database: &str, user: &str) -> Option<Vec<u8>> {
        let host = if target.host == DEFAULT_HOST { "localhost" } else { &target.host };
        let port = target.port.to_string();
        let password_in = |line: &[u8]| {
            let mut rest = line.strip_suffix(b"\r").unwrap_or(line);
            for wanted in [host, &port, database, user] {
                rest = match rest.strip_prefix(b"*:") {
                    Some(after) => after,
                    None => after_field(rest, wanted.as_bytes())?,
                };
            }
            Some(first_field(rest))
        };
        let lines = self.content.split(|&byte| byte == b'\n').filter(|line| !line.starts_with(b"#"));
        lines.filter_map(password_in).next().filter(|password| !password.is_empty())
    }
}

/// What follows the first field, if that is `wanted`. The colons of an IPv6 address need no backslash.
fn after_field<'a>(mut line: &'a [u8], wanted: &[u8]) -> Option<&'a [u8]> {
    for &byte in wanted {
        line = line.strip_prefix(b"\\").unwrap_or(line).strip_prefix(&[byte])?;
    }
    line.strip_prefix(b":")
}

fn first_field(line: &[u8]) -> Vec<u8> {
    let mut bytes = line.iter().copied();
    let unescaped = || match bytes.next()? {
        b':' => None,
        b'\\' => bytes.next().or(Some(b'\\')),
        other => Some(other),
    };
    std::iter::from_fn(unescaped).collect()
}

/// Whether others than its owner have access to a secret file. If `root_may_share`, one that root
/// owns may be read by its group.
#[cfg(unix)]
pub fn is_exposed(path: &Path, root_may_share: bool) -> bool {
    use std::os::unix::fs::MetadataExt;
    path.metadata().is_ok_and(|file| file.mode() & if root_may_share && file.uid() == 0 { 0o037 } else { 0o077 } != 0)
}

#[cfg(not(unix))]
pub fn is_exposed(_: &Path, _: bool) -> bool {
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_line_that_fits_gives_the_password() {
        let lines = "#h:1:d:u:no\nh:2:d:u:no\nh:1:d:u\nh:1:\\*:u:no\nh:1:d:u:a\\:b\\\\:c\r\n::1:*:*:*:six\nlocalhost:*:*:u:near";
        let file = Passfile { content: lines.into(), advice: None };
        let password = |host: &str| {
            let target = Target { host: host.to_owned(), address: None, is_named: true, port: 1 };
            file.password(&target, "d", "u").map(|password| String::from_utf8(password).unwrap())
        };
        assert_eq!(password("h").unwrap(), "a:b\\");
        assert_eq!(password("::1").unwrap(), "six");
        assert_eq!(password(DEFAULT_HOST).unwrap(), "near");
        assert_eq!([password("/elsewhere"), password("hh"), password("#h")], [None, None, None]);
    }
}
