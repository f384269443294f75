//! Text that is too large to hold is read in pieces, and its columns are built when they are needed.

use sqlmend::datafusion::execution::runtime_env::RuntimeEnvBuilder;
use sqlmend::datafusion::prelude::{SessionConfig, SessionContext};
use sqlmend::{Config, Session};

use crate::support::{Folder, Library, Run, assert_has};

/// Under this limit a file of a megabyte counts as large, and is read in several pieces.
const IN_PIECES: [&str; 2] = ["--memory-limit", "16MB"];
const ROWS: usize = 12_000;

/// A table of just over a megabyte, whose last column is there to make it so.
fn table(header: &str, row: impl Fn(usize) -> String) -> String {
    let rows: String = (0..ROWS).map(|at| format!("{},{}\n", row(at), "filler".repeat(15))).collect();
    format!("{header},filler\n{rows}")
}

/// Reads `t` in pieces, first without building a column and then building all, and holds the rows,
/// notes and errors to those of reading it whole.
#[track_caller]
fn read_both_ways(folder: &Folder, path: &str, options: &[&str]) -> Run {
    let table = format!("t={path}");
    let run = |limit: &[&str]| {
        let script = "DESCRIBE t; SELECT * FROM t";
        folder.run(&[limit, options, &["-t", &table, "--format", "csv", "-c", script]].concat())
    };
    let whole = run(&[]);
    let pieces = run(&IN_PIECES);
    assert_eq!((pieces.code, &pieces.stderr), (whole.code, &whole.stderr));
    assert_eq!(pieces.stdout.lines().zip(whole.stdout.lines()).find(|(one, other)| one != other), None);
    assert_eq!(pieces.stdout.len(), whole.stdout.len());
    pieces
}

#[track_caller]
fn read(content: impl AsRef<[u8]>, options: &[&str]) -> Run {
    let folder = Folder::new();
    folder.write("t.csv", content);
    read_both_ways(&folder, "t.csv", options)
}

#[test]
fn pieces_may_end_within_quotes_line_ends_and_characters() {
    // Nearly every line end is within a cell, and nearly every byte within a character.
    let cell = "語語語😀\r\n\"\"語,😀\r\n".repeat(40);
    for shift in 0..4 {
        let rows: String = (0..1000).map(|id| format!("{id},\"{cell}\"\r\n")).collect();
        let folder = Folder::new();
        folder.write("t.csv", format!("\u{feff}id,remark{}\r\n{rows}\u{1a}", "s".repeat(shift)));
        assert_eq!(read_both_ways(&folder, "t.csv", &[]).code, 0);
        let run = folder.query(&["--memory-limit", "1MB"], "SELECT sum(id) AS total FROM 't.csv'");
        assert_has(&run.stdout, &["499500"]);
    }
}

#[test]
fn a_cell_may_be_longer_than_a_piece() {
    let long = format!("\"{}\"", "line,1\n".repeat(100_000));
    for place in [0, ROWS / 2, ROWS - 1] {
        let text = table("id,remark", |at| format!("{at},{}", if at == place { &long } else { "short" }));
        assert_eq!(read(text, &[]).code, 0);
    }
}

#[test]
fn columns_that_are_not_built_get_their_types_and_notes_from_every_row() {
    let row = |at: usize| {
        let late = |usual: &str, odd: &str| if at == 9000 { odd } else { usual }.to_owned();
        let cells = [
            late(&at.to_string(), "NA"),
            late("7", "7.5"),
            late("12", "twelve"),
            late("34", "0034"),
            late("01/02/2020", "25/02/2020"),
            "03/04/2021".to_owned(),
            format!("${at}"),
            late("DE", "NA"),
            late("Lyon", "?"),
            late("", "2020-01-02 03:04:05"),
            late("-", "yes"),
        ];
        cells.join(",")
    };
    let text = table("gap,share,slip,code,day,unsure,price,country,city,rare,flag", row);
    let notes = ["\"twelve\" on line 9002", "price \"$0\" as 0", "kept \"NA\" as a value of country", "city"];
    assert_has(&read(&text, &[]).stderr, &notes);
    assert_eq!(read(&text, &["--read", "missing=twelve,Lyon", "--read", "dates=dmy"]).code, 0);
    assert_eq!(read(&text, &["--read", "nulls=7"]).code, 0);
    read(&text, &["--read", "types=slip:int"]).assert_fails_with(&["\"twelve\" on line 9002"]);
    // Only one value is too long, as the error would otherwise quote any of them.
    let text = text.replace("\n11999,", "\n123456,");
    read(&text, &["--read", "types=gap:decimal(5,0)"]).assert_fails_with(&["in the column `gap`"]);
}

#[test]
fn titles_remarks_and_totals_are_left_out() {
    let plain = table("name,amount", |at| format!("n{at},2"));
    let run = read(format!("Yearly report\n\n{plain}\nSource: a survey\n"), &[]);
    assert_has(&run.stderr, &["skipped 2 lines above", "skipped line 12005"]);
    for (sign, text) in [("", plain.clone()), ("$", table("name,amount", |at| format!("n{at},$2")))] {
        assert_has(&read(format!("{text}Total,{sign}24000,all\n"), &[]).stderr, &["line 12002, which holds the sums"]);
        assert_has(&read(format!("{text}Total,{sign}5,all\n"), &[]).stderr, &["kept line 12002"]);
    }
    assert_eq!(read(&plain, &["--read", "footer=2000", "--read", "skip=2000", "--read", "header=false"]).code, 0);
    assert_eq!(read(format!("{plain}{}", ",,\n".repeat(50_000)), &[]).code, 0);
}

#[test]
fn a_fault_in_a_late_piece_names_its_line() {
    for (row, words) in [
        ("1,2,3", "line 9002 has 4 fields"),
        ("1,\"open", "line 9002 opens a quote"),
        ("1,\"a,b\"c", "line 9002 has text after"),
        ("1,\0", "line 9002 has a NUL"),
    ] {
        let text = table("id,name", |at| if at == 9000 { row.to_owned() } else { format!("{at},x") });
        read(text, &[]).assert_fails_with(&[words]);
    }
}

#[test]
fn an_encoding_or_an_accent_that_shows_late_applies_to_the_whole_file() {
    let text = table("id,name", |at| format!("{at},{}", if at == 9000 { "Mu@ller" } else { "x" }));
    assert_has(&read(text.replace('@', "\u{308}"), &[]).stdout, &["Müller"]);
    let legacy: Vec<u8> = text.bytes().map(|byte| if byte == b'@' { 0xfc } else { byte }).collect();
    assert_has(&read(legacy, &[]).stderr, &["not UTF-8", "line 9002"]);
}

#[test]
fn a_folder_may_mix_files_on_disk_with_others() {
    let folder = Folder::new();
    folder.write("t/year=2020/a.csv", table("id,score", |at| format!("{at},1")));
    folder.write("t/year=2021/b.csv", "score,id,filler\n2.5,7,x\n3.5,8,y\n");
    folder.write("t/year=2022/c.csv.zst", zstd::encode_all(&b"id,score,filler\n9,NA,z\n"[..], 1).unwrap());
    assert_has(&read_both_ways(&folder, "t", &[]).stdout, &["7,2.5,x,2021", "9,,z,2022"]);
}

#[test]
fn a_file_larger_than_the_memory_limit_works_if_the_needed_columns_fit() {
    let folder = Folder::new();
    let rows: String =
        (0..10_000).map(|id| format!("{id},2020-01-02 03:04:05,{},{}\n", id % 10, "long".repeat(200))).collect();
    folder.write("t.csv", format!("id,seen,grade,remark\n{rows}"));
    let run = |sql: &str| folder.query(&["--memory-limit", "4MB", "-t", "t=t.csv"], sql);
    assert_has(&run("SELECT * FROM t WHERE grade >= 9 CONSTRAINT count(*) >= 2000").stdout, &["grade >= 8"]);
    assert_has(&run("SELECT sum(id) FROM t; SELECT max(seen) FROM t").stdout, &["49995000", "2020-01-02"]);
    run("SELECT max(remark) FROM t").assert_fails_with(&["memory limit of 4 MB", "t.csv"]);
}

fn limited() -> Config {
    let mut config = Config::default();
    config.memory_limit = Some(16 << 20);
    config
}

#[test]
fn a_statement_may_overwrite_the_file_that_it_reads() {
    let folder = Folder::new();
    let path = folder.write("t.csv", table("id,score", |at| format!("{at},1")));
    let path = path.display();
    let mut library = Library::with(limited(), &format!("CREATE VIEW v AS SELECT * FROM '{path}'"));
    library.run(&format!("COPY (SELECT * REPLACE (score + 1 AS score) FROM '{path}') TO '{path}'"));
    assert_eq!(library.count("SELECT * FROM v WHERE score = 2"), ROWS as u64);
}

#[test]
fn columns_of_two_versions_of_a_file_are_never_mixed() {
    let folder = Folder::new();
    let path = folder.write("t.csv", table("id,score", |at| format!("{at},1")));
    let runtime = RuntimeEnvBuilder::new().with_memory_limit(16 << 20, 1.0).build_arc().unwrap();
    let context = SessionContext::new_with_config_rt(SessionConfig::new(), runtime);
    let mut library = Library::new("");
    library.session = Session::with_context(context.clone(), Config::default());
    library.runtime.block_on(library.session.add_file("t", &path, &[])).unwrap();
    assert_eq!(library.count("SELECT id FROM t"), ROWS as u64);
    folder.write("t.csv", table("id,score", |at| format!("{at},2")));
    // DataFusion alone scans the table as a statement does that is already under way.
    let scan = async { context.sql("SELECT sum(score) FROM t").await?.collect().await };
    assert_has(&library.runtime.block_on(scan).unwrap_err().to_string(), &["t.csv", "changed while"]);
    assert_eq!(library.count("SELECT id FROM t WHERE score = 2"), ROWS as u64);
}
