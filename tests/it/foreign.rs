//! Files in a format that is not read. The Python package's tests follow the hints for real ones.

use crate::files::{query, read};
use crate::support::{Folder, Run};

#[test]
fn a_format_is_named_by_its_content() {
    let sas = [&[0; 12][..], b"\xc2\xea\x81\x60\xb3\x14\x11\xcf\xbd\x92"].concat();
    let portable = format!("{:40}ASCII SPSS PORT FILE", "");
    let wide: Vec<u8> = "\u{feff}<html><body><table>".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let cases: [(&[u8], &str, &str); 18] = [
        (b"HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!", "SAS transport", "read_xport"),
        (b"HEADER RECORD*******LIBV8   HEADER RECORD!!!!!!!", "SAS transport", "read_xport"),
        (&sas, "SAS data set", "read_sas7bdat"),
        (b"<stata_dta><header><release>118</release>", "Stata", "read_dta"),
        (b"\x72\x02\x01\x00\x02\x00", "Stata", "read_dta"),
        (b"$FL2@(#) SPSS DATA FILE \x02\0\0\0", "SPSS", "read_sav"),
        (portable.as_bytes(), "SPSS portable", "read_por"),
        (b"SQLite format 3\0\x10\0", "SQLite", "sqlite3.connect"),
        (b"\x93\x1f\xaa\x05\x61\x62\x63\x64DUCK\x40\0\0\0", "DuckDB", "duckdb.connect"),
        (b"ORC\x0a\x06\x12\x04\x08\x03\x50\0", "ORC", "read_orc"),
        (b"Obj\x01\x04\x14avro.codec", "Avro", "fastavro"),
        (b"\n<!DOCTYPE html>\n<title>a, b</title>", "HTML", "read_html"),
        (b"<h1>Staff</h1>in May<TABLE><TR><TD>1", "HTML", "read_html"),
        (&wide, "HTML", "read_html"),
        (b"MIME-Version: 1.0\nContent-Type: text/html\n", "web archive", "xlsx"),
        (b"<?xml version='1.0'?>\n<rows/>", "XML", "ElementTree"),
        (b"<rows>\n <row a=\"1\"/>\n</rows>", "XML", "ElementTree"),
        (b"<?xml version='1.0'?><Workbook xmlns='urn:schemas-microsoft-com:office:spreadsheet'>", "XML", "xlsx"),
    ];
    let folder = Folder::new();
    for (at, (content, name, remedy)) in cases.into_iter().enumerate() {
        let file = ["t.csv", "t.xls", "t.parquet", "t.json", "t"][at % 5];
        folder.write(file, content);
        folder.query(&["-t", file], "SELECT * FROM t").assert_fails_with(&[file, name, remedy]);
    }
}

#[test]
fn one_that_is_packed_or_piped_is_named_too() {
    let content = b"SQLite format 3\0\x10\0";
    let packed = zstd::encode_all(&content[..], 1).unwrap();
    query(packed, &[], "SELECT * FROM t").assert_fails_with(&["SQLite", "unpack it"]);
    let piped = Run::of(&mut Folder::new().command(&["-t", "t=-", "-c", "SELECT * FROM t"]), content);
    piped.assert_fails_with(&["SQLite", "save it as a file"]);
}

#[test]
fn text_that_only_begins_like_one_is_read() {
    for header in ["ORCID,n", "<DATE>\t<TIME>", "<b>name</b>,n", "mallard_DUCK,n", "$FL2,n"] {
        let delimiter = if header.contains('\t') { '\t' } else { ',' };
        let table = read(format!("{header}\nx{delimiter}1\ny{delimiter}2\n"), &[]).0;
        assert_eq!(table["rows"], serde_json::json!([["x", 1], ["y", 2]]), "{header}");
    }
    assert_eq!(read("<a>\n<b/>\n", &["delimiter=,"]).0["rows"], serde_json::json!([["<b/>"]]));
}
