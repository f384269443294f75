//! The settings of a connection string, completed from the environment and checked.

use std::collections::HashMap;

use super::environment::Environment;
use super::keywords::{KEYWORDS, Keyword, Support};
use super::string::invalid;
use super::{keywords, string};
use crate::error::{Error, Result};

/// The value of each keyword that has one. Each is one that the keyword supports.
pub struct Settings(HashMap<&'static str, Vec<u8>>);

impl Settings {
    pub fn new(text: &str, environment: &Environment) -> Result<Self> {
        let mut written = HashMap::new();
        for (name, value) in string::parse(text)? {
            let (name, value) = without_synonym(&name, &value);
            let keyword = keywords::named(name).ok_or_else(|| {
                invalid("it has an unknown setting").suggest(name, KEYWORDS.iter().map(|keyword| keyword.name))
            })?;
            written.insert(keyword.name, value.to_vec());
        }
        let mut values = HashMap::new();
        for keyword in KEYWORDS {
            if let Some(value) = written.remove(keyword.name) {
                check(keyword, &value, keyword.name)?;
                values.insert(keyword.name, value);
            } else if let Some(variable) = keyword.variable
                && let Some(value) = environment.variable(variable)
            {
                check(keyword, value.as_bytes(), &format!("{} (from {variable})", keyword.name))?;
                values.insert(keyword.name, value.into());
            }
        }
        if environment.variable("PGREQUIRESSL").is_some_and(|value| value.starts_with('1')) {
            values.entry("sslmode").or_insert("require".into());
        }
        Ok(Self(values))
    }

    /// An empty value asks for the default, whatever the environment says.
    fn bytes(&self, name: &str) -> Option<&[u8]> {
        debug_assert!(keywords::named(name).is_some(), "{name} is no keyword");
        self.0.get(name).map(Vec::as_slice).filter(|value| !value.is_empty())
    }

    pub fn password(&self) -> Option<&[u8]> {
        self.bytes("password")
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        str::from_utf8(self.bytes(name)?).ok()
    }

    pub fn list(&self, name: &str) -> Vec<&str> {
        self.text(name).map_or_else(Vec::new, |text| text.split(',').collect())
    }

    /// A negative number counts as 0.
    pub fn number(&self, name: &str) -> Result<Option<u32>> {
        let number = self.text(name).map(|text| text.trim().parse::<i32>()).transpose();
        let number = number.map_err(|_| Error::new(format!("the PostgreSQL setting {name} must be a whole number")))?;
        Ok(number.map(|number| number.max(0).unsigned_abs()))
    }
}

/// Rewrites the spellings of older versions and of other drivers.
fn without_synonym<'a>(name: &'a str, value: &'a [u8]) -> (&'a str, &'a [u8]) {
    match (name, value) {
        ("ssl", b"true") | ("requiressl", [b'1', ..]) => ("sslmode", b"require"),
        ("requiressl", _) => ("sslmode", b"prefer"),
        ("keepalives_retries", _) => ("keepalives_count", value),
        _ => (name, value),
    }
}

/// `label` names the setting and where it came from.
fn check(keyword: &Keyword, value: &[u8], label: &str) -> Result<()> {
    let refuse = |cause: &str| Err(Error::new(format!("the PostgreSQL setting {label} {cause}")));
    match keyword.support {
        _ if value.contains(&0) => refuse("holds a zero byte"),
        _ if keyword.name != "password" && str::from_utf8(value).is_err() => refuse("is not UTF-8"),
        Support::Refused if !value.is_empty() => refuse("is not supported, and will not be ignored"),
        Support::Only(choices) if !choices.iter().any(|choice| choice.as_bytes() == value) => {
            let choices: Vec<&str> = choices.iter().copied().filter(|choice| !choice.is_empty()).collect();
            refuse(&format!("must be one of these here: {}", choices.join(", ")))
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_string_comes_before_the_environment() {
        let environment = Environment::with(&[("PGPORT", "5433"), ("PGDATABASE", "other"), ("PGUSER", "someone")]);
        let settings = Settings::new("postgresql://h/first?dbname=second&user=", &environment).unwrap();
        assert_eq!(["port", "dbname", "user"].map(|name| settings.text(name)), [Some("5433"), Some("second"), None]);
    }

    #[test]
    fn old_ways_to_require_tls_do() {
        for (text, variables) in
            [("postgresql://h?ssl=true", &[][..]), ("requiressl=1", &[]), ("host=h", &[("PGREQUIRESSL", "1")])]
        {
            assert_eq!(Settings::new(text, &Environment::with(variables)).unwrap().text("sslmode"), Some("require"));
        }
    }

    #[test]
    fn a_mode_is_spelt_exactly() {
        for text in ["sslmode=''", "sslmode=REQUIRE", "sslmode=verify", "channel_binding=Require", "sslmod=require"] {
            assert!(Settings::new(text, &Environment::default()).is_err(), "{text}");
        }
    }
}
