//! Where Parquet's own types and statistics could mislead.

use std::path::Path;
use std::sync::Arc;

use datafusion::parquet::data_type::{Int64Type, Int96, Int96Type};
use datafusion::parquet::file::writer::SerializedFileWriter;
use datafusion::parquet::schema::parser::parse_message_type;
use serde_json::json;

use crate::folders::saved;
use crate::support::{Folder, Run, assert_has};

/// As Spark writes them: `id` 1 to 3, and `until` on 1970-01-01, 9999-12-31 and 1500-01-01.
pub fn write_int96(path: &Path) {
    const JULIAN_DAYS: [u32; 3] = [2_440_588, 5_373_484, 2_268_924];
    let schema = parse_message_type("message spark { required int64 id; required int96 until; }").unwrap();
    let file = std::fs::File::create(path).unwrap();
    let mut writer = SerializedFileWriter::new(file, Arc::new(schema), Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut ids = group.next_column().unwrap().unwrap();
    ids.typed::<Int64Type>().write_batch(&[1, 2, 3], None, None).unwrap();
    ids.close().unwrap();
    let mut times = group.next_column().unwrap().unwrap();
    times.typed::<Int96Type>().write_batch(&JULIAN_DAYS.map(|day| Int96::from(vec![0, 0, day])), None, None).unwrap();
    times.close().unwrap();
    group.close().unwrap();
    writer.close().unwrap();
}

#[test]
fn int96_reaches_past_2262() {
    let folder = Folder::new();
    write_int96(&folder.path("t.parquet"));
    let bytes = std::fs::read(folder.path("t.parquet")).unwrap();
    folder.write("t.parquet.zst", zstd::encode_all(&bytes[..], 1).unwrap());
    for table in ["t=t.parquet", "t=t.parquet.zst", "t=-"] {
        let rows = |sql| {
            Run::of(&mut folder.command(&["-t", table, "--format", "json", "-c", sql]), &bytes).json()["rows"].take()
        };
        assert_eq!(rows("SELECT id FROM t WHERE until >= '2025-01-01'"), json!([[2]]), "{table}");
        assert_eq!(
            rows("SELECT min(until), max(until) FROM t"),
            json!([["1500-01-01T00:00:00", "9999-12-31T00:00:00"]])
        );
    }
}

#[test]
fn statistics_that_leave_nan_out_are_not_believed() {
    let folder = Folder::new();
    let setup = "CREATE TABLE source AS SELECT id, x, CAST(x AS REAL) AS r, {f: x} AS s FROM (
            SELECT value AS id, CASE WHEN value % 1000 = 700 THEN 'NaN'::DOUBLE ELSE 9 - value / 1000 END AS x FROM range(4000));
        COPY source TO 'groups.parquet' OPTIONS ('max_row_group_size' '1000');
        COPY source TO 'pages.parquet' OPTIONS ('data_page_row_count_limit' '100', 'write_batch_size' '100');
        COPY (SELECT *, id / 1000 AS part FROM source) TO 'files/' STORED AS PARQUET PARTITIONED BY (part);
        COPY source TO 'plain.arrow'";
    assert_eq!(folder.run(&["-c", setup]).code, 0);
    let script = "SELECT count(*) FROM t WHERE x > 100; SELECT count(*) FROM t WHERE r > 100; SELECT count(*) FROM t WHERE x = 9;
        SELECT count(*) FROM t WHERE x <> 9; SELECT count(*) FROM t WHERE s['f'] > 100; SELECT min(x), max(x) FROM t;
        SELECT max(x) FROM t WHERE id >= 2000; SELECT id FROM t ORDER BY x DESC, id LIMIT 5; SELECT count(*) FROM t WHERE isnan(x);
        SELECT count(*) FROM t JOIN (VALUES ('NaN'::DOUBLE)) AS v(y) ON x = y";
    let answers = |path: &str| folder.query(&["-t", &format!("t={path}")], script).stdout;
    let expected = answers("plain.arrow");
    assert_has(&expected, &["[[4]]", "[[999]]", "[[3001]]", "[[700],[1700],[2700],[3700],[0]]"]);
    assert_eq!(expected.lines().count(), 10);
    ["groups.parquet", "pages.parquet", "files"].iter().for_each(|path| assert_eq!(answers(path), expected, "{path}"));

    // Other types still skip what they can, even beside a float.
    let analysis = |sql: &str| folder.query(&["--threads", "1"], &format!("EXPLAIN ANALYZE {sql}")).stdout;
    let groups = analysis("SELECT * FROM 'groups.parquet' WHERE id < 10 AND x > 0");
    assert_has(&groups, &["row_groups_pruned_statistics=4 total → 1 matched"]);
    let files = analysis("SELECT * FROM 'files' WHERE part = 2 AND x > 0");
    assert_has(&files, &["files_opened=1,"]);
}

#[test]
fn a_damaged_file_is_named_and_a_folder_is_read_only() {
    let folder = saved(&[("t/a.parquet", "SELECT 1 AS id")]);
    folder.query(&["-t", "t"], "INSERT INTO t VALUES (2)").assert_fails_with(&["read-only"]);
    let whole = std::fs::read(folder.path("t/a.parquet")).unwrap();
    for content in [&whole[..whole.len() - 9], b"id\n2\n"] {
        folder.write("t/b.parquet", content);
        folder.query(&["-t", "t"], "SELECT * FROM t").assert_fails_with(&["cannot read t/b.parquet"]);
    }
}
