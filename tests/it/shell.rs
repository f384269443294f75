//! The shell, through a real pseudo-terminal.

use rexpect::process::WaitStatus;
use rexpect::session::{Options, PtySession, spawn_with_options};

use crate::support::{ENDLESS, Folder, NOISE};

struct Shell(PtySession);

impl Shell {
    fn open(folder: &Folder, colours: bool) -> Self {
        folder.write("people.csv", "id,test_score,gender\n1,35,M\n2,31,F\n3,28,F\n");
        let mut command = folder.command(&["-t", "people.csv"]);
        command
            .env("TERM", "xterm")
            .env("SQLMEND_HISTORY", folder.path("history"))
            .envs((!colours).then_some(("NO_COLOR", "1")));
        let mut shell = Self(spawn_with_options(command, Options::new().timeout_ms(Some(60_000))).unwrap());
        shell.expect("has 3 rows");
        shell.prompt();
        shell
    }

    /// Returns what came before.
    #[track_caller]
    fn expect(&mut self, text: &str) -> String {
        self.0.exp_string(text).unwrap()
    }

    /// Waits until the editor reads keys again, which is when it turns on bracketed paste.
    #[track_caller]
    fn prompt(&mut self) -> String {
        self.expect("\u{1b}[?2004h")
    }

    fn keys(&mut self, keys: &str) {
        self.0.send(keys).unwrap();
        self.0.flush().unwrap();
    }

    /// Types, and returns all that is printed before the next prompt.
    #[track_caller]
    fn enter(&mut self, keys: &str) -> String {
        self.keys(&format!("{keys}\r"));
        self.expect("\u{1b}[?2004l");
        self.prompt()
    }

    fn leave(mut self) {
        self.keys("\u{4}");
        self.0.exp_eof().unwrap();
        assert!(matches!(self.0.process().wait().unwrap(), WaitStatus::Exited(_, 0)));
    }
}

#[test]
fn a_statement_over_several_lines_is_completed_repaired_and_used() {
    let folder = Folder::new();
    let mut shell = Shell::open(&folder, false);
    let answer = shell
        .enter("SELECT * FROM peo\t\rWHERE test_\t >= 33\rCONSTR\t shar\t(gen\t = 'F') >= 0.5 WITH (minima\t = true);");
    assert!(answer.contains("WHERE test_score >= 31;") && !answer.contains("\u{1b}[1m"), "{answer}");
    let difference = shell.enter(".di\t 1");
    assert!(
        difference.contains("Repair 1 gains:") && difference.contains(" 31 ") && difference.contains("loses no rows"),
        "{difference}"
    );
    shell.enter(".use 1");
    shell.expect("WHERE test_score >= 31;");
    assert!(shell.enter("").contains("2 rows"));
    shell.leave();
}

#[test]
fn errors_and_pasted_scripts_keep_the_session() {
    let folder = Folder::new();
    let mut shell = Shell::open(&folder, false);
    assert!(shell.enter("SELECT gendr FROM people;").contains("did you mean `gender`"));
    assert!(shell.enter(".use 1").contains("no repair"));
    let pasted = shell.enter("\u{1b}[200~CREATE TABLE t (x INT);\n\tINSERT INTO t VALUES (41);\n.mode csv\nSELECT x + 1 AS y FROM t;\u{1b}[201~");
    assert!(pasted.contains("y\r\n42"), "{pasted}");
    assert!(shell.enter("\\dt").contains("people\r\nt"));
    assert!(shell.enter("\\d people").contains("people,test_score,bigint"));
    shell.enter(".mode table");
    shell.enter(".timer on");
    let long = shell.enter("SELECT value, repeat('x', 200) FROM generate_series(1, 1000);");
    assert!(
        long.contains("1,000 rows (40 shown)")
            && long.contains(" 1000 ")
            && !long.contains(" 500 ")
            && !long.contains(&"x".repeat(80)),
        "{long}"
    );
    assert!(long.contains("Time: "));
    shell.leave();
}

#[test]
fn history_is_kept_and_searchable_and_sql_is_coloured() {
    let folder = Folder::new();
    let mut shell = Shell::open(&folder, true);
    shell.keys("SELECT");
    shell.expect("\u{1b}[32mSELECT");
    shell.enter(" 6 * 7 AS needle;");
    shell.enter("SELECT 1;");
    shell.leave();
    let mut shell = Shell::open(&folder, true);
    assert!(shell.enter("\u{12}needl").contains("42"));
    shell.leave();
}

#[test]
fn ctrl_c_stops_a_search_or_a_join_and_keeps_the_session() {
    let folder = Folder::new();
    folder.write("noise.sql", NOISE);
    folder.write("endless.sql", format!("{ENDLESS} WITH (timeout = 0); SELECT 'not reached';"));
    let mut shell = Shell::open(&folder, false);
    shell.enter(".read noise.sql");
    shell.keys("\\i endless.sql\r");
    shell.expect("best repair at");
    shell.keys("\u{3}");
    let stopped = shell.prompt();
    assert!(
        stopped.contains("The search was interrupted")
            && stopped.contains("Repair 1:")
            && !stopped.contains("not reached"),
        "{stopped}"
    );

    shell.keys("SELECT max(a.id + b.id + c.id) FROM noise a, noise b, noise c;\r");
    shell.expect("Scanning and joining");
    shell.keys("\u{3}");
    assert!(shell.prompt().contains("Interrupted."));
    assert!(shell.enter("SELECT count(*) FROM noise;").contains("5901"));
    shell.leave();
}

#[test]
fn ctrl_c_ends_a_script_with_130() {
    let folder = Folder::new();
    let mut command =
        folder.command(&["--format", "json", "-c", NOISE, "-c", &format!("{ENDLESS} WITH (timeout = 0)")]);
    command.env("TERM", "xterm");
    let mut script = Shell(spawn_with_options(command, Options::new().timeout_ms(Some(60_000))).unwrap());
    script.expect("Searching");
    script.keys("\u{3}");
    assert!(script.0.exp_eof().unwrap().contains("\"status\":\"stopped\""));
    assert!(matches!(script.0.process().wait().unwrap(), WaitStatus::Exited(_, 130)));
}
