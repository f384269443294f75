//! Whatever a reader advises must work when it is pasted, into a shell or into SQL.
#![cfg(unix)]

use std::process::Command;

use serde_json::{Value, json};

use crate::support::{BINARY, Folder, Run};
use crate::workbooks::xlsx;

/// Runs a statement that must fail, and then again with each form of the first advice.
#[track_caller]
fn assert_advice_gives(content: impl AsRef<[u8]>, sql: &str, rows: Value) {
    let folder = Folder::new();
    folder.write("t", content);
    let refused = folder.query(&["-t", "t"], sql);
    refused.assert_fails_with(&[", or OPTIONS ("]);
    let help = refused.stderr.lines().find(|line| line.contains(", or OPTIONS (")).unwrap();
    let (flag, options) = help[help.find("--read").unwrap()..].split_once(", or ").unwrap();

    let mut shell = Command::new("sh");
    let script = format!("\"$0\" -t t --format json {flag} -c \"$1\"");
    shell.current_dir(folder.path("")).args(["-c", &script, BINARY, sql]);
    assert_eq!(Run::of(&mut shell, b"").json()["rows"], rows, "{flag}");

    let options = options.strip_suffix(" in CREATE EXTERNAL TABLE").unwrap();
    let format = if options.contains("'orient'") || options.contains("'records'") { "JSON" } else { "CSV" };
    let create = format!("CREATE EXTERNAL TABLE t STORED AS {format} LOCATION 't' {options}");
    assert_eq!(folder.query(&["-c", &create], sql).json()["rows"], rows, "{options}");
}

#[test]
fn advice_about_cells_works() {
    let sum = "SELECT sum(x) FROM t";
    let numbers = "x;y\n1;a\n2;a\n3;a\n4;a\n5;a\nNA;a\n#N/A;a\n";
    for odd in [
        "#DIV/0!;a\n#REF!;a",
        "don't know;a",
        "a, \"b\" or $c;a",
        "will be sent in by the end of the month;a",
        "1 or 2;a",
    ] {
        assert_advice_gives(format!("{numbers}{odd}\n"), sum, json!([[15]]));
    }
    assert_advice_gives(xlsx("x\n1\n#N/A\n#DIV/0!\nNA\n2", &[]), sum, json!([[3]]));
    assert_advice_gives(xlsx("x\n1.125\n'3,5", &[]), sum, json!([[4.625]]));
    assert_advice_gives(xlsx("x|y\n1|a\n=|b\n2|c", &[]), sum, json!([[3]]));
    assert_advice_gives("x;y\n1.234;a\n5;b\n", sum, json!([[1239]]));
    assert_advice_gives("x\n01/02/2024\n", "SELECT max(x) FROM t", json!([["2024-02-01"]]));
    assert_advice_gives("\"it's: a, (b\"\n007\n1\n", "SELECT count(*) FROM t WHERE \"it's: a, (b\" > 2", json!([[1]]));
}

#[test]
fn advice_about_layout_works() {
    let cases: [(&[u8], u8); 12] = [
        (b"region,2022\nNorth,5\nSouth,7\n", 2),
        (b"id,score,\n,math,art\n1,2,3\n", 1),
        (b"Poll\n\nwho,likes,,,\n,a,b,c,d\nAl,p,q,r,s\nBo,p,q,r,s\n", 2),
        (b"a,b,c\n1,2,3\n4,5,6\n7,8", 3),
        (b"a,b\n1,x\n2,\"open\n3,y\n", 3),
        (b"a,b\nx,1\nSubtotal,\ny,2\n\nSource: a poll\n", 3),
        (b"a,b,c\nx,5,1\ny,9,1\nTotal,2,\n\nSource: a poll\n", 2),
        (b"a,b,c\nw,1,1\nx,2,1\ny,3,1\nz,6,3\n,,\n", 3),
        (b"word\nthe\nword\n", 1),
        (b"a,b\n\xc3\xa9\xc3\xa9,1\n\xe9,2\n", 2),
        (br#"{"a":{"x":1,"y":2,"z":3},"b":{"x":4,"y":5,"z":6}}"#, 3),
        (br#"{"data":{"cats":[{"n":1},{"n":2}],"dogs":[{"n":3}]}}"#, 2),
    ];
    for (content, count) in cases {
        assert_advice_gives(content, "SELECT count(*) FROM t", json!([[count]]));
    }
}
