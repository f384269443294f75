//! Folders as tables: which files are read, their keys, their types, and the order of their rows.

use serde_json::{Value, json};

use crate::support::{Folder, Run, assert_has};

/// A folder with the result of each query at its path, in the format that the path ends in.
#[track_caller]
pub fn saved<P: AsRef<str>, Q: AsRef<str>>(files: &[(P, Q)]) -> Folder {
    let folder = Folder::new();
    let copy = |(path, query): &(P, Q)| {
        let format = path.as_ref().rsplit('.').next().unwrap();
        format!("COPY ({}) TO '{}' STORED AS {format};", query.as_ref(), path.as_ref())
    };
    let run = folder.run(&["-c", &files.iter().map(copy).collect::<String>()]);
    assert_eq!(run.code, 0, "{}", run.stderr);
    folder
}

fn query(folder: &Folder, sql: &str) -> Run {
    folder.query(&["-t", "t", "--threads", "4"], sql)
}

#[track_caller]
fn rows(folder: &Folder, sql: &str) -> Value {
    query(folder, sql).json()["rows"].take()
}

/// A folder `t` with a file for each stem, whose one row has the stem's position as its `id`.
fn numbered(stems: &[&str], format: &str) -> Folder {
    let file = |(id, stem)| (format!("t/{stem}.{format}"), format!("SELECT {id} AS id"));
    saved(&stems.iter().enumerate().map(file).collect::<Vec<_>>())
}

const FORMATS: [&str; 4] = ["csv", "json", "arrow", "parquet"];

#[test]
fn every_format_is_listed_alike() {
    let deep = format!("{}last", "z/".repeat(20));
    for format in FORMATS {
        let hidden = ["_backup", ".old", "_temporary/0/a", ".staging=1/a", "_k=1"];
        let folder = numbered(&[&["2", "10", "a [1]*?%20#", "b/c", "upper", &deep], &hidden[..]].concat(), format);
        let upper = folder.path(&format!("t/upper.{format}"));
        std::fs::rename(&upper, upper.with_extension(format.to_uppercase())).unwrap();
        std::fs::copy(folder.path(&format!("t/2.{format}")), folder.path(&format!("t/2.{format}.bak"))).unwrap();
        folder.write(&format!("t/0.{format}"), "");
        folder.write(&format!("t/1.{format}.zst"), zstd::encode_all(&b""[..], 1).unwrap());
        folder.write("t/README.TXT", "Exported on Monday.");
        let run = query(&folder, "SELECT * FROM t");
        assert_eq!(run.json()["rows"], json!([[0], [1], [2], [3], [4], [5]]), "{format}");
        assert_has(&run.stderr, &["left out as empty: 0.", ".bak and README.TXT"]);
        std::fs::remove_file(folder.path(&format!("t/1.{format}.zst"))).unwrap();
        assert_eq!(rows(&folder, "SELECT id FROM t"), json!([[0], [1], [2], [3], [4], [5]]), "{format}");
    }
}

#[test]
fn the_advice_on_several_formats_names_one_of_them() {
    let folder = saved(&[("t/a.json", "SELECT 1 AS id"), ("t/b.parquet", "SELECT 2 AS id")]);
    query(&folder, "SELECT * FROM t").assert_fails_with(&["several formats", "--read format=json"]);
    assert_eq!(folder.query(&["--read", "format=json"], "SELECT * FROM 't'").json()["rows"], json!([[1]]));
}

#[cfg(unix)]
#[test]
fn links_bring_in_each_file_once() {
    let folder = saved(&[("t/year=1/a.csv", "SELECT 1 AS id"), ("store/b.csv", "SELECT 2 AS id")]);
    let links =
        [("t/latest", "year=1"), ("t/year=1/up", "../.."), ("t/year=1/again.csv", "a.csv"), ("t/year=2", "../store")];
    links.iter().for_each(|(link, target)| std::os::unix::fs::symlink(target, folder.path(link)).unwrap());
    let run = query(&folder, "SELECT * FROM t");
    assert_eq!(run.json()["rows"], json!([[1, 1], [2, 2]]));
    assert_has(&run.stderr, &["left out the links", "latest"]);
    std::os::unix::fs::symlink("nowhere", folder.path("t/lost.csv")).unwrap();
    query(&folder, "SELECT * FROM t").assert_fails_with(&["cannot follow t/lost.csv"]);
}

#[test]
fn keys_come_back_in_every_format() {
    let stems = ["month=9/_city=S%C3%A3o%2FP+/p", "month=10/_city=NA/p", "month=__HIVE_DEFAULT_PARTITION__/_city=/p"];
    for format in FORMATS {
        let folder = numbered(&stems, format);
        let expected =
            json!({"columns": ["id", "month", "_city"], "rows": [[0, 9, "São/P+"], [1, 10, "NA"], [2, null, ""]]});
        assert_eq!(query(&folder, "SELECT * FROM t").json(), expected, "{format}");
        assert_eq!(rows(&folder, "SELECT max(month), count(month) FROM t"), json!([[10, 2]]));
        assert_eq!(rows(&folder, "SELECT id FROM t WHERE month > 9 OR month IS NULL"), json!([[1], [2]]));
    }
    let folder = Folder::new();
    folder.write("t/site=A/t.xlsx", include_bytes!("../data/two_sheets.xlsx"));
    assert_eq!(rows(&folder, "SELECT site, count(*) FROM t GROUP BY site"), json!([["A", 3]]));
}

#[test]
fn a_key_has_the_type_that_loses_nothing() {
    let cases = [
        (["-1", "NULL"], "Int64"),
        (["1", "12345678901234567890123"], "Decimal128(38, 0)"),
        (["0.30000000000000004", "1.0E-4"], "Float64"),
        (["1", "2.50"], "Float64"),
        (["True", "false"], "Boolean"),
        (["2024-02-29", "9999-12-31"], "Date32"),
        (["2024-02-29 13%3A00%3A00", "9999-12-31T00:00:00.5"], "Timestamp(µs)"),
        (["01", "12"], "Utf8View"),
        (["1.1", "1.10"], "Utf8View"),
        (["12E3", "5"], "Utf8View"),
        (["0.5", "0.12345678901234567890"], "Utf8View"),
        (["2023-02-29", "2024-01-01"], "Utf8View"),
    ];
    for (values, data_type) in cases {
        let folder = Folder::new();
        values.iter().for_each(|value| _ = folder.write(&format!("t/k={value}/p.csv"), "id\n1\n"));
        assert_eq!(rows(&folder, "SELECT arrow_typeof(k) FROM t"), json!([[data_type], [data_type]]), "{values:?}");
    }
}

#[test]
fn a_key_may_be_in_the_files_too() {
    for format in FORMATS {
        let file = |stem: &str, query: &'static str| (format!("t/{stem}.{format}"), query);
        let agreeing =
            saved(&[file("Year=1/p", "SELECT 1 AS year, 5 AS pay"), file("Year=2/p", "SELECT 2 AS year, 6 AS pay")]);
        let run = query(&agreeing, "SELECT * FROM t");
        assert_eq!((run.json()["rows"].take(), run.stderr), (json!([[1, 5], [2, 6]]), String::new()));

        let run = query(&saved(&[file("year=1/p", "SELECT 7 AS year, 5 AS pay")]), "SELECT * FROM t");
        assert_eq!(run.json()["rows"], json!([[7, 5]]));
        assert_has(&run.stderr, &["`year`", "not what the name of its folder says"]);
        if format != "csv" {
            let mixed = saved(&[file("new", "SELECT 2 AS year, 6 AS pay"), file("year=1/p", "SELECT 5 AS pay")]);
            assert_eq!(rows(&mixed, "SELECT * FROM t"), json!([[2, 6], [1, 5]]), "{format}");
        }
        let run = query(&numbered(&["new", "year=1/p"], format), "SELECT * FROM t");
        assert_eq!(run.json()["rows"], json!([[0, null], [1, 1]]));
        assert_has(&run.stderr, &["`year` is missing from 1 file"]);
    }
}

#[test]
fn keys_can_be_declared() {
    for format in FORMATS {
        let folder = numbered(&["month=01/p", "month=12/p"], format);
        let create = |columns: &str, keys: &str| {
            let sql =
                format!("CREATE EXTERNAL TABLE d {columns} STORED AS {format} {keys} LOCATION 't'; SELECT * FROM d");
            folder.query(&[], &sql)
        };
        let declared = [
            create("(id INT, month INT)", "PARTITIONED BY (month)"),
            create("(id INT, month INT)", ""),
            create("", "PARTITIONED BY (month INT)"),
            folder.query(&["--read", "types=month:int"], "SELECT * FROM 't'"),
        ];
        declared.iter().for_each(|run| assert_eq!(run.json()["rows"], json!([[0, 1], [1, 12]]), "{format}"));
        assert_eq!(create("", "PARTITIONED BY (month)").json()["rows"], json!([[0, "01"], [1, "12"]]));
        create("", "PARTITIONED BY (months)").assert_fails_with(&["`months=`", "did you mean `month`"]);
        create("", "PARTITIONED BY (month DATE)").assert_fails_with(&["`month`", "month=01"]);
    }
}

/// Two files with one value of `x` each, given as its text and its Arrow type.
fn pair(values: [(&str, &str); 2], format: &str) -> Folder {
    let file = |(id, (value, data_type)): (usize, &(&str, &str))| {
        (format!("t/{id}.{format}"), format!("SELECT {id} AS id, arrow_cast({value}, '{data_type}') AS x"))
    };
    saved(&values.iter().enumerate().map(file).collect::<Vec<_>>())
}

#[test]
fn types_are_widened() {
    let cases = [
        ([("1", "Int32"), ("5000000000", "Int64")], json!([1, 5_000_000_000_i64])),
        ([("1", "Int64"), ("2.5", "Float64")], json!([1.0, 2.5])),
        ([("-1", "Int8"), ("18446744073709551615", "UInt64")], json!([-1, u64::MAX])),
        ([("1.25", "Decimal128(3, 2)"), ("1000.5", "Decimal128(5, 1)")], json!([1.25, 1000.5])),
        ([("0.1", "Decimal128(3, 2)"), ("0.5", "Float32")], json!([0.1, 0.5])),
        ([("NULL", "Null"), ("'b'", "Utf8")], json!([null, "b"])),
        ([("NULL", "Float64"), ("'2024-01-02'", "Date32")], json!([null, "2024-01-02"])),
        ([("'a'", "Dictionary(Int8, Utf8)"), ("'b'", "LargeUtf8")], json!(["a", "b"])),
        (
            [("'2024-01-01 00:00:01'", "Timestamp(ms)"), ("'2024-01-01 00:00:01.000000001'", "Timestamp(ns)")],
            json!(["2024-01-01T00:00:01", "2024-01-01T00:00:01.000000001"]),
        ),
    ];
    for format in ["parquet", "arrow"] {
        for (values, expected) in &cases {
            let folder = pair(*values, format);
            assert_eq!(
                rows(&folder, "SELECT x FROM t"),
                json!([[expected[0]], [expected[1]]]),
                "{values:?} in {format}"
            );
            let smaller = format!("SELECT count(*) FROM t WHERE x < arrow_cast({}, '{}')", values[1].0, values[1].1);
            assert_eq!(rows(&folder, &smaller), json!([[u8::from(!expected[0].is_null())]]), "{values:?} in {format}");
        }
        let folder = saved(&[
            (format!("t/1.{format}"), "SELECT 1 AS a, 2 AS b, {p: 1} AS s"),
            (format!("t/2.{format}"), "SELECT 5 AS c, 4 AS b, {q: 7, p: 2.5::DOUBLE} AS s"),
        ]);
        let run = query(&folder, "SELECT a, b, c, s['p'], s['q'] FROM t");
        assert_eq!(run.json()["rows"], json!([[1, 2, null, 1.0, null], [null, 4, 5, 2.5, 7]]));
        assert_has(&run.stderr, &["`a` is missing from 1 file", "`c` is missing"]);
    }
}

#[test]
fn types_that_nothing_holds_are_refused_with_advice_that_works() {
    let cases = [
        ([("7", "Int64"), ("'007'", "Utf8")], "text"),
        ([("9007199254740993", "Int64"), ("0.5", "Float64")], "double"),
        ([("100000000000", "Int64"), ("0.5", "Decimal128(38, 30)")], "double"),
        ([("'9999-12-31'", "Timestamp(µs)"), ("'2024-01-01'", "Timestamp(ns)")], "timestamp"),
        ([("'2024-01-01'", "Timestamp(µs)"), ("'2024-01-01'", "Timestamp(µs, \"UTC\")")], "timestamp"),
    ];
    for format in ["parquet", "arrow"] {
        for (values, remedy) in cases {
            let (folder, setting) = (pair(values, format), format!("types=x:{remedy}"));
            query(&folder, "SELECT * FROM t").assert_fails_with(&[
                "the column `x`",
                &format!("t/0.{format}"),
                &setting,
            ]);
            let run = folder.query(&["--read", &setting], "SELECT count(x) FROM 't' WHERE x = x");
            assert_eq!(run.json()["rows"], json!([[2]]));
        }
    }
}

#[test]
fn a_table_with_a_log_is_never_scanned() {
    let logs = [
        ("_delta_log/00000000000000000000.json", "Delta Lake"),
        (".hoodie/hoodie.properties", "Hudi"),
        ("metadata/v1.metadata.json", "Iceberg"),
        ("metadata/00001-0b1c2d3e-0000-4000-8000-123456789abc.gz.metadata.json", "Iceberg"),
    ];
    for (log, format) in logs {
        let folder = numbered(&["table/data/k=1/p"], "parquet");
        folder.write(&format!("t/table/{log}"), "{}");
        for path in ["t", "t/table", "t/table/data", "t/table/data/k=1"] {
            folder.query(&[], &format!("SELECT * FROM '{path}'")).assert_fails_with(&[format, "export"]);
        }
        assert_eq!(folder.query(&[], "SELECT * FROM 't/table/data/k=1/p.parquet'").json()["rows"], json!([[0]]));
    }
    let folder = numbered(&["p"], "parquet");
    folder.write("metadata/2024.metadata.json", "{}");
    assert_eq!(rows(&folder, "SELECT * FROM t"), json!([[0]]));
}

#[test]
fn rows_keep_the_order_of_their_files() {
    const ROWS: usize = 40_000;
    let ids = |run: Run| -> Vec<u64> {
        run.json()["rows"].as_array().unwrap().iter().map(|row| row[0].as_u64().unwrap()).collect()
    };
    let all = || 0..3 * ROWS as u64;
    for format in ["csv", "arrow", "parquet"] {
        let folder = Folder::new();
        let part = |(part, name): (usize, &usize)| {
            format!(
                "COPY (SELECT value AS id FROM range({}, {})) TO 't/{name}.{format}';",
                part * ROWS,
                (part + 1) * ROWS
            )
        };
        let copies: String = [2, 10, 100].iter().enumerate().map(part).collect();
        let small_groups = "SET datafusion.execution.parquet.max_row_group_size = 5000";
        assert_eq!(folder.run(&["-c", small_groups, "-c", &copies]).code, 0);
        let ordered =
            |sql: &str| ids(query(&folder, &format!("SET datafusion.optimizer.repartition_file_min_size = 1; {sql}")));
        let whole = [
            "SELECT * FROM t",
            "CREATE TABLE u AS SELECT * FROM t; SELECT * FROM u",
            "CREATE TABLE u (id INT); INSERT INTO u SELECT * FROM t; SELECT * FROM u",
            "COPY t TO 'u.parquet'; SELECT * FROM 'u.parquet'",
            "COPY (SELECT * FROM t) TO 'u/' STORED AS CSV; SELECT * FROM 'u'",
        ];
        whole.iter().for_each(|sql| assert!(ordered(sql).into_iter().eq(all()), "{sql} in {format}"));
        for filter in ["id % 7 = 0", "id % 7 = (SELECT min(id) FROM t)", "id IN (SELECT 7 * id FROM t)"] {
            let sql = format!("SELECT * FROM t WHERE {filter}");
            assert!(ordered(&sql).into_iter().eq(all().step_by(7)), "{sql} in {format}");
        }
        assert_eq!(ordered("SELECT * FROM t WHERE id % 2 = 1 LIMIT 2 OFFSET 30000"), [60_001, 60_003]);
        assert_eq!(ordered("SELECT max(id) FROM (SELECT * FROM t LIMIT 50000)"), [49_999]);
        assert_eq!(
            ordered("SELECT count(*) FROM (SELECT id, row_number() OVER () AS n FROM t) WHERE n <> id + 1"),
            [0]
        );
        for sql in ["SELECT id % 7, count(*) FROM t GROUP BY 1", "SELECT * FROM t FULL JOIN t AS u USING (id)"] {
            let unbroadcast = "SET datafusion.optimizer.hash_join_single_partition_threshold = 0;
                SET datafusion.optimizer.hash_join_single_partition_threshold_rows = 0;";
            assert_has(&query(&folder, &format!("{unbroadcast} EXPLAIN {sql}")).stdout, &["RepartitionExec", "], 4)"]);
        }
    }
}
