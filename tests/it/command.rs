//! The command's conventions.

use std::io::Read;
use std::process::Stdio;

use serde_json::json;

use crate::support::{Folder, Run, assert_has};

const TABLE: &str = "CREATE TABLE t (x INT); INSERT INTO t VALUES (1), (2);";
const REPAIRED: &str = "SELECT * FROM t WHERE x >= 2 CONSTRAINT count(*) = 2;";
const INFEASIBLE: &str = "SELECT * FROM t WHERE x >= 2 CONSTRAINT count(*) = 3;";

#[test]
fn the_highest_code_wins_and_an_error_stops_the_script() {
    let folder = Folder::new();
    let run = |script: &[&str]| {
        let run = folder.query(&["-c", TABLE], &script.concat());
        (run.code, run.stdout.lines().count())
    };
    assert_eq!(run(&[REPAIRED]), (0, 1));
    assert_eq!(run(&[INFEASIBLE, REPAIRED]), (1, 2));
    assert_eq!(run(&[INFEASIBLE, "SELEC;", REPAIRED]), (2, 1));
    assert_eq!(run(&[REPAIRED, "SELECT 'open"]), (2, 1));
    assert_eq!(folder.query(&["--check", "-c", TABLE], REPAIRED).code, 1);
}

#[test]
fn files_commands_and_standard_input_run_in_the_order_given() {
    let folder = Folder::new();
    folder.write("first.sql", format!("\u{feff}{TABLE}\r\n"));
    let utf16: Vec<u8> = "\u{feff}SELECT 'é' FROM t WHERE x = 2".encode_utf16().flat_map(u16::to_le_bytes).collect();
    folder.write("last.sql", utf16);
    let run = Run::of(
        &mut folder.command(&["--format", "csv", "first.sql", "-c", "SELECT 1 AS a", "-", "last.sql"]),
        b"SELECT 2 AS b",
    );
    assert_eq!(run.stdout.lines().collect::<Vec<_>>(), ["a", "1", "b", "2", "'é'", "é"]);
    assert_eq!(Run::of(&mut folder.command(&["--format", "json"]), b"SELECT 3").json()["rows"], json!([[3]]));
    folder.write("latin.sql", b"SELECT 1;\nSELECT '\xe9'");
    folder.run(&["latin.sql"]).assert_fails_with(&["line 2 of latin.sql", "UTF-8"]);
    folder.run(&["absent.sql"]).assert_fails_with(&["cannot read absent.sql"]);
}

#[test]
fn set_gives_defaults_that_with_overrides() {
    let statement = "SELECT * FROM generate_series(1, 9) WHERE value >= 9 CONSTRAINT count(*) > 1";
    let script = format!("{statement}; SET k TO 3; {statement}; {statement} WITH (k = 1); RESET k; {statement}");
    let run = Folder::new().query(&["--set", "k=2"], &script);
    let counts: Vec<usize> = run.stdout.lines().map(|line| line.matches("rows_added").count()).collect();
    assert_eq!(counts, [2, 3, 1, 5]);
    Folder::new().run(&["--set", "k=none", "-c", ""]).assert_fails_with(&["--set k=none", "whole number"]);
}

#[test]
fn piped_output_is_whole_and_plain() {
    let run = Folder::new().run(&[
        "-c",
        "SELECT value, repeat('x', 300) FROM generate_series(1, 500)",
        "-c",
        TABLE,
        "-c",
        REPAIRED,
    ]);
    assert_eq!(run.stdout.matches(&format!("│ {}", "x".repeat(300))).count(), 500);
    assert!(!run.stdout.contains('\u{1b}') && run.stderr.is_empty());
}

#[test]
fn colour_can_be_forced_and_forbidden() {
    let folder = Folder::new();
    let coloured = |variables: &[(&str, &str)]| {
        let run =
            Run::of(folder.command(&["-c", TABLE, "-c", REPAIRED, "-c", "oops"]).envs(variables.iter().copied()), b"");
        [run.stdout, run.stderr].map(|text| text.contains('\u{1b}'))
    };
    assert_eq!(coloured(&[("CLICOLOR_FORCE", "1")]), [true, true]);
    assert_eq!(coloured(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]), [false, false]);
}

#[test]
fn a_closed_pipe_is_no_error() {
    for format in ["table", "csv", "json"] {
        let folder = Folder::new();
        let mut command = folder.command(&["--format", format, "-c", "SELECT * FROM generate_series(1, 50000)"]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &[][..]), "{format}");
    }
}

#[test]
fn users_text_is_inert_on_a_terminal_and_in_a_spreadsheet() {
    let folder = Folder::new();
    folder.write("t.csv", "w,\"a\u{1b}[2Jb\"\n\u{1b}]0;title\u{7}\u{9b},1\nplain,2\n");
    let script = "SELECT * FROM t; SELECT * FROM t WHERE w = 'none' CONSTRAINT impact_ratio(w) >= 0 AND count(*) = 1; SELECT '\u{1b}[2J\u{9b}' + nope FROM t";
    for format in ["table", "json", "sql"] {
        let run = folder.run(&["-t", "t.csv", "--format", format, "-c", script]);
        assert!(run.code == 2 && run.stdout.contains("title"), "{}", run.stderr);
        assert!(!(run.stdout + &run.stderr).contains(|c: char| c.is_control() && c != '\n'), "{format}");
    }
    let run = folder.run(&[
        "--format",
        "csv",
        "-c",
        TABLE,
        "-c",
        "-- note\nSELECT * FROM t WHERE -x <= -2 CONSTRAINT -count(*) = -2",
    ]);
    assert_has(&run.stdout, &[",'-count(*),", ",-2,'-x <= -1,\"'-- note"]);
}

#[test]
fn help_version_and_completions() {
    let folder = Folder::new();
    assert_has(&folder.run(&["--help"]).stdout, &["Examples:", "--memory-limit", "Exit codes:"]);
    assert_eq!(folder.run(&["--version"]).stdout.trim(), format!("sqlmend {}", env!("CARGO_PKG_VERSION")));
    assert_has(&folder.run(&["--completions", "bash"]).stdout, &["--tpch", "complete -F"]);
    for (arguments, words) in [
        (["--tpch", "0"], "scale"),
        (["--threads", "0"], "--threads"),
        (["--memory-limit", "lots"], "500MB"),
        (["-t", "t=-"], "standard input"),
    ] {
        folder.run(&arguments).assert_fails_with(&[words]);
    }
}

#[cfg(not(all(feature = "postgres", feature = "cluster")))]
#[test]
fn a_flag_without_its_feature_says_how_to_get_it() {
    let missing = [("postgres", cfg!(feature = "postgres")), ("cluster", cfg!(feature = "cluster"))];
    for (feature, _) in missing.into_iter().filter(|(_, is_built)| !is_built) {
        Folder::new()
            .run(&[&format!("--{feature}"), "x", "-c", ""])
            .assert_fails_with(&[&format!("--features {feature}")]);
    }
}

#[test]
fn tpch_is_the_same_with_and_without_its_comments() {
    let query = "SELECT count(*), sum(l_extendedprice), max(l_shipdate), min(l_shipmode)";
    let run = Folder::new().query(
        &["--tpch", "0.01", "-c", &format!("{query} FROM lineitem")],
        &format!("{query} FROM lineitem WHERE l_comment <> ''"),
    );
    let lines: Vec<&str> = run.stdout.lines().collect();
    assert_eq!((lines[0], &run.json()["rows"][0][0]), (lines[1], &json!(60175)));
}

#[test]
fn explain_is_a_column_of_lines_in_json_and_csv() {
    for format in ["json", "csv"] {
        let run = Folder::new().run(&["--format", format, "-c", TABLE, "-c", &format!("EXPLAIN {REPAIRED}")]);
        assert_has(&run.stdout, &["explanation", "Repairable:", "x >= 2"]);
    }
}
