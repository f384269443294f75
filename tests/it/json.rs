//! The forms in which JSON holds a table, and the types that it stores.

use serde_json::json;

use crate::files::{query, read};
use crate::support::{Folder, assert_has};

#[test]
fn every_form_gives_the_same_table() {
    let records = r#"[{"name":"Al","age":30},{"name":"Bo","age":null}]"#;
    let forms = [
        records.to_owned(),
        r#"{"name":{"0":"Al","1":"Bo"},"age":{"0":30,"1":null}}"#.to_owned(),
        r#"{"0":{"name":"Al","age":30},"1":{"name":"Bo"}}"#.to_owned(),
        r#"{"columns":["name","age"],"index":[0,1],"data":[["Al",30],["Bo",null]]}"#.to_owned(),
        r#"{"columns":["name","age"],"rows":[["Al",30],["Bo",null]]}"#.to_owned(),
        "{\n  \"name\": [\"Al\", \"Bo\"],\n  \"age\": [30, null]\n}".to_owned(),
        r#"[["name","age"],["Al",30],["Bo",null]]"#.to_owned(),
        format!(r#"{{"schema":{{"fields":[{{"name":"name"}},{{"name":"age"}}]}},"data":{records}}}"#),
        format!(r#"{{"data":{records}}}"#),
        format!(r#"{{"count":2,"people":{records}}}"#),
        format!(r#"{{"ok":true,"result":{{"fields":[{{"id":"name"}}],"records":{records}}}}}"#),
    ];
    for form in forms {
        assert_eq!(
            read(&form, &[]).0,
            json!({"columns": ["name", "age"], "rows": [["Al", 30], ["Bo", null]]}),
            "{form}"
        );
    }
    assert_eq!(
        read(r#"[["Al",30],["Bo",4]]"#, &[]).0,
        json!({"columns": ["column1", "column2"], "rows": [["Al", 30], ["Bo", 4]]})
    );
    query("[[1,2],\n[3]]", &[], "SELECT * FROM t").assert_fails_with(&["line 2 has an array of 1 value"]);
}

#[test]
fn an_index_that_says_something_is_a_column() {
    let (table, _) = read(r#"{"age":{"Al":30,"Bo":41},"town":{"Bo":"Elm","Al":"Ash"}}"#, &[]);
    assert_eq!(table, json!({"columns": ["age", "town", "index"], "rows": [[30, "Ash", "Al"], [41, "Elm", "Bo"]]}));
    assert_eq!(read(r#"{"age":{"7":30,"3":41}}"#, &[]).0["rows"], json!([[30, 7], [41, 3]]));
    let square = r#"{"2022":{"FR":1,"DE":2},"2023":{"FR":3,"DE":4}}"#;
    query(square, &[], "SELECT * FROM t").assert_fails_with(&["orient=columns", "orient=index", "orient=record"]);
    assert_eq!(read(square, &["orient=columns"]).0["rows"], json!([[1, 3, "FR"], [2, 4, "DE"]]));
    assert_eq!(read(square, &["orient=index"]).0["rows"], json!([[1, 2, 2022], [3, 4, 2023]]));
}

#[test]
fn one_record_stays_one_row() {
    for record in [
        r#"{"a":1,"tags":["x","y"]}"#,
        r#"{"id":7,"items":[{"n":1},{"n":2}]}"#,
        r#"{"user":{"age":1},"geo":{"lat":2}}"#,
    ] {
        assert_eq!(query(record, &[], "SELECT count(*) FROM t").json()["rows"], json!([[1]]), "{record}");
    }
    assert_eq!(read(r#"{"id":7,"items":[{"n":1},{"n":2}]}"#, &["records=items"]).0["rows"], json!([[1], [2]]));
    let folder = Folder::new();
    folder.write("t.jsonl", r#"{"tags":["x","y"]}"#);
    assert_eq!(folder.query(&[], "SELECT count(*) FROM 't.jsonl'").json()["rows"], json!([[1]]));
}

#[test]
fn milliseconds_are_dates_in_a_data_frame() {
    let frame =
        r#"{"born":{"0":1704067200000,"1":null},"seen_at":{"0":1704070800500,"1":0},"debt":{"0":1704070800500,"1":5}}"#;
    let (table, notes) = read(frame, &[]);
    assert_eq!(
        table["rows"],
        json!([["2024-01-01", "2024-01-01T01:00:00.500", 1_704_070_800_500_i64], [null, "1970-01-01T00:00:00", 5]])
    );
    assert_has(&notes, &["read born as milliseconds since 1970", "types=born:int"]);
    assert_eq!(read(frame, &["types=born:int"]).0["rows"][0][0], json!(1_704_067_200_000_i64));
    let records = r#"[{"born":1704067200000}]"#;
    assert_has(&read(records, &[]).1, &["kept born as numbers", "types=born:timestamp"]);
    assert_eq!(read(records, &["types=born:timestamp"]).0["rows"], json!([["2024-01-01T00:00:00"]]));
    query(r#"[{"born":1704067200}]"#, &["types=born:date"], "SELECT * FROM t").assert_fails_with(&["`born`"]);
}

#[test]
fn a_text_stays_text_where_a_number_would_change_it() {
    let column = |cells: &str| {
        let rows = read(format!(r#"{{"x":[{cells}]}}"#), &[]).0["rows"].take();
        serde_json::Value::from_iter(rows.as_array().unwrap().iter().map(|row| row[0].clone()))
    };
    for cells in [
        r#""1.1","1.10""#,
        r#""12e3","7""#,
        r#""1","1.0""#,
        r#""1,2","3""#,
        r#""1,234""#,
        r#""+5""#,
        r#""(12)""#,
        r#""007""#,
    ] {
        assert_eq!(column(cells).to_string(), format!("[{cells}]"));
    }
    assert_eq!(column(r#"1.234,"3,5""#), json!(["1.234", "3,5"]));
    assert_eq!(column(r#"1.10,"2.5","NA""#), json!([1.1, 2.5, null]));
    assert_eq!(column(r#""39","50""#), json!([39, 50]));
    assert_eq!(column(r#""$1,200.50""#), json!([1200.5]));
    assert_eq!(column(r#""13/02/2024","2024-03-01""#), json!(["2024-02-13", "2024-03-01"]));
    let mixed = r#"[{"x":1.234},{"x":"3,5"}]"#;
    for option in ["decimal=comma", "types=x:double"] {
        assert_eq!(read(mixed, &[option]).0["rows"], json!([[1.234], [3.5]]));
    }
}

#[test]
fn a_line_break_in_a_text_shifts_no_line_number() {
    let lines = "{\"a\":\"x\\ny\",\"n\":1}\n{\"n\":2}\n{\"n\":\"few\"}\n";
    assert_has(&read(lines, &[]).1, &["\"few\" on line 3"]);
}

#[test]
fn a_folder_of_records_has_a_row_in_each_file() {
    for parts in ["lines", "items"] {
        let folder = Folder::new();
        folder.write("t/a.json", format!(r#"{{"number":1,"{parts}":[{{"sku":"x"}},{{"sku":"y"}}]}}"#));
        folder.write("t/b.json", format!(r#"{{"number":2,"{parts}":[]}}"#));
        assert_eq!(folder.query(&["-t", "t"], "SELECT number FROM t").json()["rows"], json!([[1], [2]]));
    }
}

#[test]
fn a_frame_with_default_names_is_not_turned_on_its_side() {
    for frame in [r#"{"0":{"3":1,"7":3},"1":{"3":2,"7":4}}"#, r#"{"0":{"a":1,"b":3},"1":{"a":2,"b":4}}"#] {
        query(frame, &[], "SELECT * FROM t").assert_fails_with(&["orient=columns"]);
    }
    assert_eq!(read(r#"[["name","age"],["Al",null],["Bo",3]]"#, &[]).0["rows"], json!([["Al", null], ["Bo", 3]]));
    let births = r#"{"dob":{"0":31536000000,"1":-52704000000}}"#;
    assert_eq!(read(births, &["types=dob:date"]).0["rows"], json!([["1971-01-01"], ["1968-05-01"]]));
}
