//! What a connection takes from the process.

use std::collections::HashMap;
use std::path::PathBuf;

/// The `PG...` variables, the home folder and the login name.
#[derive(Default)]
pub struct Environment {
    pub variables: HashMap<String, String>,
    pub home: Option<PathBuf>,
    pub login: Option<String>,
}

impl Environment {
    pub fn of_process() -> Self {
        let variables = std::env::vars_os()
            .map(|(name, value)| (name.to_string_lossy().into_owned(), value.to_string_lossy().into_owned()))
            .filter(|(name, _)| name.starts_with("PG"))
            .collect();
        let home = if cfg!(windows) { std::env::var_os("APPDATA").map(PathBuf::from) } else { std::env::home_dir() };
        Self { variables, home, login: whoami::username().ok() }
    }

    /// An empty variable counts as unset.
    pub fn variable(&self, name: &str) -> Option<&str> {
        self.variables.get(name).map(String::as_str).filter(|value| !value.is_empty())
    }

    /// A file in libpq's own folder, if it is there.
    pub fn existing_file(&self, name: &str) -> Option<PathBuf> {
        let folder = if cfg!(windows) { "postgresql" } else { ".postgresql" };
        Some(self.home.as_ref()?.join(folder).join(name)).filter(|path| path.exists())
    }

    pub fn default_passfile(&self) -> Option<PathBuf> {
        Some(self.home.as_ref()?.join(if cfg!(windows) { "postgresql/pgpass.conf" } else { ".pgpass" }))
    }

    #[cfg(test)]
    pub fn with(variables: &[(&str, &str)]) -> Self {
        let variables = variables.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect();
        Self { variables, home: None, login: Some("login".to_owned()) }
    }
}
