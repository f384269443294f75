//! Files as people save them, one form at a time.

use std::io::Write;

use serde_json::{Value, json};

use crate::support::{Folder, Run, assert_has};

/// The table in a file, and the notes about it.
#[track_caller]
pub fn read(content: impl AsRef<[u8]>, options: &[&str]) -> (Value, String) {
    let run = query(content, options, "SELECT * FROM t");
    (run.json(), run.stderr)
}

pub fn query(content: impl AsRef<[u8]>, options: &[&str], sql: &str) -> Run {
    let folder = Folder::new();
    folder.write("t.csv", content);
    let flags: Vec<&str> = options.iter().flat_map(|option| ["--read", option]).collect();
    folder.query(&[&["-t", "t.csv"], &flags[..]].concat(), sql)
}

fn clean() -> Value {
    json!({"columns": ["name", "kg", "age"], "rows": [["Zoë", 61.5, 30], ["Al", 70.25, 41], ["Bo", 80.0, 52]]})
}

#[test]
fn layouts_give_the_clean_table_and_a_note() {
    let rows = "Zoë,61.5,30\nAl,70.25,41\nBo,80,52\n";
    let cases = [
        (format!("name,kg,age\n{rows}"), ""),
        (format!("sep=;\nname;kg;age\n{}", rows.replace(',', ";")), ""),
        (format!(" name , kg ,age,,\r{}", rows.replace(',', " , ").replace('\n', ",,\r")), ""),
        (format!("Weights 2024,,\n,,\nname,kg,age\n{rows}"), "skipped 2 lines above the table"),
        (format!("# made, by a tool\n# today\nname,kg,age\n{rows}"), "skipped 2 lines above the table"),
        (format!("name,kg,age\n,(kg),years\n{rows}"), "skipped line 2 as units"),
        (format!("name,kg,age\n{rows}Total,211.75,\n"), "skipped line 5"),
        (format!("name,kg,age\n{rows}Total,211.75,123\n"), "skipped line 5, which holds the sums"),
        (format!("name,kg,age\n{rows}All,211.75,123\n"), "skipped line 5, which holds the sums"),
        (format!("name,kg,age\n{rows}\nSource: a survey\n"), "skipped line 6"),
        (
            format!("name,kg,age\n{}", rows.replace("Al", ",,\n\u{feff}name,kg,age\n\nAl")),
            "1 empty row and 1 repeated header",
        ),
    ];
    for (content, note) in cases {
        let (table, notes) = read(&content, &[]);
        assert_eq!(table, clean(), "{content}");
        assert!(notes.contains(note) && notes.lines().count() == usize::from(!note.is_empty()), "{content}\n{notes}");
    }
    assert_eq!(read(rows, &[]).0, json!({"columns": ["column1", "column2", "column3"], "rows": clean()["rows"]}));
    assert_eq!(read("name,kg\nAl,1\nTotal,7\n", &[]).0["rows"], json!([["Al", 1], ["Total", 7]]));
    assert_eq!(read("land,2019,2020\nFR,5,6\n", &[]).0["columns"], json!(["land", "2019", "2020"]));
    assert_eq!(read(",a,a\n1,2,3\n", &[]).0["columns"], json!(["column1", "a", "a_2"]));
}

#[test]
fn each_guess_can_be_overridden() {
    let rows = |content: &str, options: &[&str]| read(content, options).0["rows"].take();
    assert_eq!(rows("1,2\n3,4\n", &["header=true"]), json!([[3, 4]]));
    assert_eq!(rows("a,b\nc,d\n", &["header=false"]), json!([["a", "b"], ["c", "d"]]));
    assert_eq!(rows("x,y\na,b\n1,2\n3,4\n", &["skip=1", "footer=1"]), json!([[1, 2]]));
    assert_eq!(rows("a,b\nx,1\nTotal,\n", &["footer=0"]), json!([["x", 1], ["Total", null]]));
    assert_eq!(rows("a,b\nkg,m\n1,2\n", &["units=false"]), json!([["kg", "m"], ["1", "2"]]));
    assert_eq!(rows("a:b\n\"1:2\n", &["delimiter=:", "quote=none"]), json!([["\"1", 2]]));
    assert_eq!(rows("a,b\n1\n2,3\n", &["pad=true"]), json!([[1, null], [2, 3]]));
    assert_eq!(rows("a,b\n-99,NA\n2,x\n", &["nulls=-99"]), json!([[null, "NA"], [2, "x"]]));
    assert_eq!(rows("a,b\n007,1.50\n", &["t.types=a:int,b:text"]), json!([[7, "1.50"]]));
    assert_eq!(read(b"a\n\xe8\n", &["encoding=windows-1250"]).0["rows"], json!([["č"]]));

    let folder = Folder::new();
    folder.write("t.csv", "n;d\n1.234;01/02/2024\n");
    let create = "CREATE EXTERNAL TABLE t (n DECIMAL(9, 2), d DATE) STORED AS CSV LOCATION 't.csv' OPTIONS ('decimal' 'comma', 'dates' 'dmy');";
    assert_has(&folder.query(&["-c", create], "SELECT * FROM t").stdout, &["[[1234.00,\"2024-02-01\"]]"]);
    assert_eq!(
        folder.query(&["--read", "dates=mdy"], "SELECT t.d FROM 't.csv'").json()["rows"],
        json!([["2024-01-02"]])
    );
}

#[test]
fn values_keep_their_meaning() {
    let run = query(
        "zip,key,land,note,smoker,rate,cost,seen\n007,12345678901234567890123,NA,NA,yes,5%,($1.50),\"Mar 5, 2024 1:30 PM\"\n123,1,DE,None,NO,N/A,\"$2,000\",6 Mar 2024\n",
        &[],
        "SELECT * FROM t",
    );
    assert_has(
        &run.stdout,
        &[
            r#"[["007",12345678901234567890123,"NA",null,true,5,-1.5,"2024-03-05T13:30:00"],["123",1,"DE","None",false,null,2000.0,"2024-03-06T00:00:00"]]"#,
        ],
    );
    assert_has(&run.stderr, &["kept \"NA\" as a value of land", "as missing in note and rate", "rate \"5%\" as 5"]);
    let repaired =
        query("smoker\nyes\nno\nno\n", &[], "SELECT * FROM t WHERE smoker = 'yes' CONSTRAINT count(*) = 2").json();
    assert_eq!(repaired["repairs"][0]["changes"][0]["to"], "smoker = 'no'");
    assert_eq!(read("a;b\n1.234;0,5\n", &[]).0["rows"], json!([[1234, 0.5]]));
    assert_eq!(read("a\n3,5\n4,25\n", &[]).0["rows"], json!([[3.5], [4.25]]));
}

#[test]
fn accents_non_numbers_and_empty_columns() {
    assert_eq!(read("city\nZu\u{308}rich\n", &[]).0["rows"], json!([["Zürich"]]));
    assert_eq!(read("city\nZu\u{308}rich\n", &["compose=false"]).0["rows"], json!([["Zu\u{308}rich"]]));
    let python = "{\"x\": NaN, \"w\": \"a \\\" NaN\"}\n{\"x\": -Infinity}\n{\"x\": 1.5}";
    assert_eq!(read(python, &[]).0["rows"], json!([[null, "a \" NaN"], ["-inf", null], [1.5, null]]));
    let statement = "SELECT * FROM t WHERE a >= 3.5 AND b = 'x' CONSTRAINT avg(a) > 1";
    assert_eq!(query("a,b\n", &[], statement).json()["status"], "infeasible");
    query("day\n45300\n", &[], "SELECT * FROM t WHERE day >= DATE '2024-01-01'").assert_fails_with(&["day number"]);
}

#[test]
fn what_cannot_be_told_is_asked_once_it_matters() {
    let content = "id;day;n\n1;01/02/2024;1.234\n2;03/04/2024;5\n";
    assert_eq!(query(content, &[], "SELECT * FROM t WHERE id > 1 CONSTRAINT count(*) = 2").code, 0);
    query(content, &[], "SELECT * FROM t ORDER BY day").assert_fails_with(&["t.csv", "`day`", "line 2", "dates=dmy"]);
    query(content, &[], "SELECT * FROM t WHERE id > 1 CONSTRAINT sum(n) > 1").assert_fails_with(&[
        "`n`",
        "\"1.234\" on line 2",
        "decimal=comma",
    ]);
    query("a\n$1\n€2\n", &[], "SELECT * FROM t WHERE a > 1").assert_fails_with(&["two kinds", "line 3"]);
}

#[test]
fn a_type_is_decided_by_every_row() {
    let mut content: String = (0..40_000).map(|id| format!("{id},{id},,{id},\"two\nlines\"\n")).collect();
    content = format!("id,late_float,late_value,spoilt,quoted\n{content}40000,0.5,7,12 kg,x\n");
    let run = query(
        &content,
        &[],
        "SELECT count(*), min(late_float) FILTER (WHERE id > 0), sum(late_value), count(DISTINCT quoted) FROM t",
    );
    assert_eq!(run.json()["rows"], json!([[40_001, 0.5, 7, 2]]));
    for sql in [
        "SELECT * FROM t WHERE spoilt >= 5 CONSTRAINT count(*) > 0",
        "SELECT * FROM t CONSTRAINT avg(spoilt) > 0",
        "SELECT sum(spoilt) FROM t",
    ] {
        let run = query(&content, &[], sql);
        run.assert_fails_with(&["help: in t.csv, `spoilt` holds numbers but for 1 cell: \"12 kg\" on line 80002"]);
    }
}

#[test]
fn booleans_that_end_in_another_word_are_read_again() {
    let content = format!("a,b\n{}yes,maybe\n", "true,false\n".repeat(40_000));
    let run = query(content, &[], "SELECT count(*) FILTER (WHERE a), count(b), min(b) FROM t");
    assert_eq!(run.json()["rows"], json!([[40_001, 40_001, "false"]]));
}

#[test]
fn a_damaged_file_is_refused_with_its_line() {
    let cases: [(&[u8], &str); 7] = [
        (b"a,b\n1,2\n3,4,5\n6,7\n", "line 3 has 3 fields"),
        (b"a,b,c\n1,2,3\n4,5,6\n7,8", "line 4 has 2 fields"),
        (b"a,b\n1,x\n2,\"open\n3,y\n", "line 3 opens a quote"),
        (b"a,b\nx,1\nSubtotal,\ny,2\n", "line 3 looks like a row of totals"),
        (b"a,b\n\xc3\xa9\xc3\xa9,1\n\xe9,2\n", "line 3 is not valid UTF-8"),
        (b"some,header\n1,2\n\0,3\n", "line 3 has a NUL byte"),
        (b"", "it is empty"),
    ];
    for (content, words) in cases {
        query(content, &[], "SELECT * FROM t").assert_fails_with(&["t.csv", words]);
    }
    for magic in
        [&b"PAR1\x15"[..], b"ARROW1\0\0", b"PK\x03\x04", b"\x1f\x8b\x08", b"\x28\xb5\x2f\xfd", b"{\"a\": 1}\n{\"a\""]
    {
        query([magic, &[7; 40]].concat(), &[], "SELECT * FROM t").assert_fails_with(&["cannot read t.csv"]);
    }
}

#[test]
fn every_container_gives_the_same_table() {
    let (folder, csv) = (Folder::new(), "name,kg,age\nZoë,61.5,30\nAl,70.25,41\nBo,80,52\n");
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(csv.as_bytes()).unwrap();
    folder.write("t.csv.gz", gzip.finish().unwrap());
    folder.write("t.csv.zst", zstd::encode_all(csv.as_bytes(), 1).unwrap());
    folder.write("a [b] é*.csv", csv);
    folder.write("t.jsonl", "{\"name\":\"Zo\\u00eb\",\"kg\":61.5,\"age\":30}\n\n{\"age\":41,\"kg\":70.25,\"name\":\"Al\"}\n{\"name\":\"Bo\",\"kg\":80,\"age\":52}");
    folder.write("parts/1.csv", "name,kg,age\nZoë,61.5,30\n");
    folder.write("parts/2.csv", "age;name;kg\n41;Al;70.25\n52;Bo;80\n");
    folder.write("parts/.hidden", "junk");
    for target in ["t.arrow", "x [1] é%20*.parquet", "lake/one.parquet"] {
        assert_eq!(folder.run(&["-c", &format!("COPY (SELECT * FROM 't.csv.gz') TO '{target}'")]).code, 0, "{target}");
    }
    for path in ["t.csv.gz", "t.csv.zst", "a [b] é*.csv", "t.jsonl", "parts", "t.arrow", "x [1] é%20*.parquet", "lake"]
    {
        assert_eq!(folder.query(&["-t", &format!("t={path}")], "SELECT * FROM t").json(), clean(), "{path}");
        assert_eq!(folder.query(&[], &format!("SELECT * FROM '{path}'")).json(), clean(), "{path}");
    }
    for path in ["t.csv.gz", "lake/one.parquet"] {
        let piped = Run::of(
            &mut folder.command(&["-t", "t=-", "--format", "json", "-c", "SELECT * FROM t"]),
            &std::fs::read(folder.path(path)).unwrap(),
        );
        assert_eq!(piped.json(), clean());
    }
    folder.write("parts/3.csv", "name,kg\nCy,1\n");
    folder.query(&[], "SELECT * FROM 'parts'").assert_fails_with(&["`age`", "3.csv does not"]);
    folder.query(&["-t", "t=t.jsonl"], "INSERT INTO t VALUES ('x', 1, 1)").assert_fails_with(&["read-only"]);
}

#[test]
fn a_workbook_is_read_by_sheet() {
    let folder = Folder::new();
    folder.write("t.xlsx", include_bytes!("../data/two_sheets.xlsx"));
    let first = folder.query(&[], "SELECT * FROM 't.xlsx'");
    assert_eq!(first.json(), clean());
    assert_has(&first.stderr, &["first sheet, People, and not Visits"]);
    let visits = folder.query(&["--read", "sheet=visits"], "SELECT * FROM 't.xlsx'").json();
    assert_eq!(visits["rows"], json!([["007", "2024-02-01", true, 0.3], ["120", "2024-03-04", false, null]]));
    folder.query(&["--read", "sheet=Visit"], "SELECT * FROM 't.xlsx'").assert_fails_with(&["did you mean `Visits`"]);
}

#[test]
fn dbgens_files_get_tpchs_columns() {
    let folder = Folder::new();
    folder.write("supplier.tbl", "1|Supplier#000000001|\"odd, address|17|27-918-335-1736|5755.94|NA|\n");
    let run = folder
        .query(&["-t", "supplier.tbl"], "SELECT s_address, s_acctbal, s_comment FROM supplier WHERE s_nationkey = 17");
    assert_eq!((run.json()["rows"].take(), run.stderr), (json!([["\"odd, address", 5755.94, "NA"]]), String::new()));
}

#[test]
fn stray_quotes_that_would_join_rows_are_asked_about() {
    let rows = "id|name|kind\n1|\"alpha|drug\n2|beta|drug\n3|needle 2\"|device\n4|cane|device\n";
    let words = rows.replace(['1', '2', '3', '4'], "x");
    for content in
        [rows.into(), rows.replace('|', "\t"), rows.replace('|', ",").replace('\n', "\r\n"), words.replace('|', ";")]
    {
        query(&content, &[], "SELECT * FROM t").assert_fails_with(&["line 2", "3 lines", "quote=none", "'quote=\"'"]);
        assert_eq!(query(&content, &["quote=none"], "SELECT count(*) FROM t").json()["rows"], json!([[4]]));
        assert_eq!(query(&content, &["quote=\""], "SELECT count(*) FROM t").json()["rows"], json!([[2]]));
    }
    for cell in
        ["1,\"12 Main St\nLeeds,UK\"", "Al,\"12 Main St\nLeeds, UK\"", "1,\"first\n2, then 3\"", "Al,\"a\nb,c\""]
    {
        assert_eq!(
            query(format!("who,where\n{cell}\n"), &["header=true"], "SELECT count(*) FROM t").json()["rows"],
            json!([[1]])
        );
    }
}

#[test]
fn codes_that_differ_by_a_zero_are_not_merged_in_silence() {
    for twins in [["250.1", "250.10"], ["250", "250.0"]] {
        let (table, notes) = read(format!("id,dx\n1,\"{}\"\n2,NA\n3,\"{}\"\n", twins[0], twins[1]), &[]);
        assert_eq!(table["rows"], json!([[1, twins[0]], [2, null], [3, twins[1]]]));
        assert_has(&notes, &["kept dx as text", "on line 4", "types=dx:double"]);
    }
    let far = format!("dx\n\"250.1\"\n{}\"250.10\"\n", "\"401\"\n".repeat(100_000));
    assert_eq!(query(far, &[], "SELECT count(DISTINCT dx) FROM t").json()["rows"], json!([[3]]));

    let bare = "id,dx\n1,250.1\n2,250.10\n";
    assert_has(&read(bare, &[]).1, &["as one number", "types=dx:text"]);
    assert_eq!(query(bare, &[], "SELECT count(*) FROM t WHERE dx = 250.1").json()["rows"], json!([[2]]));
    query(bare, &[], "SELECT id FROM t WHERE dx = '250.10'").assert_fails_with(&["types=dx:text"]);
    assert_eq!(
        read("price\n\"1.50\"\n\"2.5\"\n\"3\"\n\"1.50\"\n", &[]),
        (json!({"columns": ["price"], "rows": [[1.5], [2.5], [3.0], [1.5]]}), String::new())
    );
}

#[test]
fn columns_that_blanks_part_are_asked_about() {
    let aligned = "  name    kg  age\n  Zoë   61.5   30 \n\"Al\"\t70.25  41\r\n  Bo      80   52\n";
    query(aligned, &[], "SELECT * FROM t").assert_fails_with(&["or 3 that", "delimiter=blanks"]);
    assert_eq!(read(aligned, &["delimiter=blanks"]).0, clean());
    assert_eq!(read("a b\n\"x  \"\"y\"\" z\"  5\"\n", &["delimiter=blanks"]).0["rows"], json!([["x  \"y\" z", "5\""]]));
    query("Al 30\nBo 41\nCy 52\n", &[], "SELECT * FROM t").assert_fails_with(&["delimiter=blanks"]);
    assert_has(&read("Age group\nUnder 18\nOver 65\n", &[]).1, &["read as one column", "delimiter=blanks"]);
    assert_eq!(read("name age\nAl 30\nBo 41\n", &["delimiter=,"]).0["rows"], json!([["Al 30"], ["Bo 41"]]));
    query("name^age\nAl^30\nBo^41\n", &[], "SELECT * FROM t").assert_fails_with(&["'delimiter=^'"]);
    assert_has(&read("a b c\nd e f\ng h i\n", &[]).1, &["read as one column", "delimiter=blanks"]);
    for column in ["full name\nAl Day\nBo Lee\n", "address\n1 Main St\n2 High Rd\n", "room name\nRoom 1\nRoom 2\n"] {
        let (table, notes) = read(column, &[]);
        assert_eq!((table["rows"].as_array().unwrap().len(), &notes[..]), (2, ""), "{column}");
    }
    assert_eq!(read("seen at\n2024-01-01 10:00\n", &[]).0["rows"], json!([["2024-01-01T10:00:00"]]));
}

#[test]
fn a_header_of_two_rows_may_begin_with_one_cell() {
    for (content, first) in [
        ("score,\nmath,art\n1,2\n3,4\n", json!([1, 2])),
        ("score\nmath,art\n1,2\n3,4\n", json!([1, 2])),
        ("score,\nmath,art\ngood,poor\nfair,good\n", json!(["good", "poor"])),
        ("Marks,\nscore,\nmath,art\n1,2\n3,4\n", json!([1, 2])),
        ("Marks,\nscore,score\nmath,art\n1,2\n3,4\n", json!([1, 2])),
    ] {
        let table = read(content, &["header=2"]).0;
        assert_eq!((&table["columns"], &table["rows"][0]), (&json!(["score math", "score art"]), &first), "{content}");
    }
}
