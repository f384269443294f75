//! A server for one test.

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

use crate::support::{Folder, Library, Run, free_port, is_root};

/// Every password has "secret" in it, and no output may.
pub const PASSWORD: &str = "hunter2secret";

/// Environment variables.
pub type Variables<'a> = &'a [(&'a str, &'a str)];

/// It listens on 127.0.0.1 and on a socket in its folder, which is also its clients' home.
pub struct Server {
    pub folder: Folder,
    pub port: u16,
}

/// One of the server's programs. They refuse to run as root.
fn program(name: &str) -> Command {
    let versions = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let path = versions.map(|version| version.path().join("bin").join(name)).max().unwrap_or(PathBuf::from(name));
    let mut command = Command::new(if is_root() { "runuser" } else { "env" });
    command.args(if is_root() { &["-u", "postgres", "--"][..] } else { &[] }).arg(path);
    command
}

impl Server {
    pub fn start(setup: &str) -> Self {
        Self::start_with(|_| String::new(), setup)
    }

    /// `configure` may write files, and returns more of the server's options.
    pub fn start_with(configure: impl FnOnce(&Self) -> String, setup: &str) -> Self {
        let server = Self { folder: Folder::new(), port: free_port() };
        server.folder.write("password", PASSWORD);
        server.shell("chmod -R a+rwX .");
        let initial = "-D data -U analyst --pwfile=password -A scram-sha-256 -E UTF8 --no-sync";
        server.succeed(program("initdb").args(initial.split(' ')));
        let options = format!(
            "-h 127.0.0.1 -p {} -k '{}' -c log_statement=all -c fsync=off -c timezone=UTC {}",
            server.port,
            server.socket_folder(),
            configure(&server)
        );
        server.succeed(program("pg_ctl").args(["-D", "data", "-l", "log", "-w", "-o", &options, "start"]));
        if !setup.is_empty() {
            server.psql(setup);
        }
        server
    }

    #[track_caller]
    fn succeed(&self, command: &mut Command) -> String {
        let run = Run::of(command.current_dir(self.folder.path("")), b"");
        assert_eq!(run.code, 0, "{command:?}: {}", run.stderr);
        run.stdout
    }

    #[track_caller]
    pub fn shell(&self, script: &str) {
        self.succeed(Command::new("sh").args(["-ec", script]));
    }

    pub fn socket_folder(&self) -> String {
        self.folder.path("").to_str().unwrap().trim_end_matches('/').to_owned()
    }

    pub fn url(&self) -> String {
        format!("postgresql://analyst@127.0.0.1:{}/postgres", self.port)
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.folder.path("log")).unwrap()
    }

    /// Keeps the settings of whoever runs the tests from a client.
    fn isolated(&self, mut client: Command, variables: Variables) -> Command {
        let own = std::env::vars_os().map(|(name, _)| name).filter(|name| name.to_string_lossy().starts_with("PG"));
        own.for_each(|name| _ = client.env_remove(name));
        client.current_dir(self.folder.path("")).env("HOME", self.folder.path("")).env("PGPASSWORD", PASSWORD);
        client.envs(variables.iter().copied());
        client
    }

    pub fn psql_command(&self, url: &str, variables: Variables) -> Command {
        let mut psql = self.isolated(Command::new("psql"), variables);
        psql.args(["-d", url, "-XAtqw", "-v", "ON_ERROR_STOP=1"]);
        psql
    }

    #[track_caller]
    pub fn psql(&self, sql: &str) -> String {
        self.succeed(self.psql_command(&self.url(), &[]).args(["-c", sql]))
    }

    pub fn query_with(&self, url: &str, variables: Variables, sql: &str) -> Run {
        // The tests read the statement's own scans in the server's log, and a search for other ways would add more.
        let arguments = ["--postgres", url, "--format", "json", "--report", "r.html", "--other-ways", "0", "-c", sql];
        let command = self.folder.command(&arguments);
        let run = Run::of(&mut self.isolated(command, variables), b"");
        let report = std::fs::read_to_string(self.folder.path("r.html")).unwrap_or_default();
        assert!(![&run.stdout, &run.stderr, &report].iter().any(|text| text.contains("secret")), "{}", run.stderr);
        run
    }

    pub fn query_at(&self, url: &str, sql: &str) -> Run {
        self.query_with(url, &[], sql)
    }

    pub fn query(&self, sql: &str) -> Run {
        self.query_at(&self.url(), sql)
    }

    pub fn library(&self) -> Library {
        let mut library = Library::new("");
        let url = format!("{}?sslmode=disable&password={PASSWORD}", self.url());
        library.runtime.block_on(library.session.add_postgres(&url)).unwrap();
        library
    }

    /// The rows that both sqlmend and psql get, as psql prints them. `None` if both fail.
    #[track_caller]
    pub fn agreed(&self, url: &str, variables: Variables, sql: &str) -> Option<String> {
        let ours = self.query_with(url, variables, sql);
        let theirs = Run::of(self.psql_command(url, variables).args(["-c", sql]), b"");
        let rows = (ours.code == 0).then(|| printed(&ours.json()["rows"]));
        let expected = (theirs.code == 0).then(|| theirs.stdout.trim_end_matches('\n').to_owned());
        assert_eq!(rows, expected, "{url} {variables:?} {sql}\n{}{}", ours.stderr, theirs.stderr);
        rows
    }

    #[track_caller]
    pub fn assert_agrees(&self, sql: &str) {
        assert!(self.agreed(&self.url(), &[], sql).is_some(), "{sql} fails");
    }
}

/// Rows as psql prints them.
pub fn printed(rows: &Value) -> String {
    let cell = |cell: &Value| match cell {
        Value::String(text) => text.clone(),
        Value::Bool(truth) => if *truth { "t" } else { "f" }.to_owned(),
        Value::Null => String::new(),
        other => other.to_string(),
    };
    let row = |row: &Value| row.as_array().unwrap().iter().map(cell).collect::<Vec<_>>().join("|");
    rows.as_array().unwrap().iter().map(row).collect::<Vec<_>>().join("\n")
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = program("pg_ctl")
            .current_dir(self.folder.path(""))
            .args(["-D", "data", "-m", "immediate", "stop"])
            .output();
    }
}
