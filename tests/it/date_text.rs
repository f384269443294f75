//! Text that looks like dates, which is never compared with a date by its spelling.

use serde_json::json;

use crate::files::query;
use crate::support::{Folder, Library, Run, assert_has};

/// Runs SQL on a table `t` in which `seen` is stored as text, as Parquet and as Arrow. The first row's `id` is 1.
fn on_text(values: &[&str], sql: &str) -> [Run; 2] {
    let rows: Vec<String> = values.iter().zip(1..).map(|(value, id)| format!("({id}, '{value}')")).collect();
    let folder = Folder::new();
    ["t.parquet", "t.arrow"].map(|file| {
        let copy = format!("COPY (SELECT * FROM (VALUES {}) v(id, seen)) TO '{file}'", rows.join(", "));
        folder.query(&["-c", &copy], &sql.replace("FROM t", &format!("FROM '{file}'")))
    })
}

#[track_caller]
fn assert_selects(values: &[&str], test: &str, ids: &[u32]) {
    for run in on_text(values, &format!("SELECT id FROM t WHERE {test} ORDER BY id")) {
        assert_eq!(run.json()["rows"], json!(ids.iter().map(|id| [id]).collect::<Vec<_>>()), "{test}");
    }
}

#[test]
fn another_spelling_is_refused_with_a_hint_that_works() {
    for (values, format) in [
        (["15/01/2020", "13/03/2021"], "%d/%m/%Y"),
        (["1/15/20 9:30", "3/13/21 17:05"], "%m/%d/%y %H:%M"),
        (["15JAN2020:10:30:00", "13MAR2021:08:00:00"], "%d%b%Y:%H:%M:%S%.f"),
        (["March 15, 2020", "April 13, 2021"], "%B %d, %Y"),
        (["2020/01/15", "2021/03/13"], "%Y/%m/%d"),
        (["20200115", "20210313"], "%Y%m%d"),
    ] {
        let call = format!("to_timestamp(seen, '{format}')");
        for run in on_text(&values, "SELECT id FROM t WHERE seen >= '2020-06-01'") {
            run.assert_fails_with(&["`seen` is text", "by its spelling", &call]);
        }
        assert_selects(&values, &format!("{call} >= '2020-06-01'"), &[2]);
    }
}

#[test]
fn every_kind_of_comparison_is_refused() {
    for sql in [
        "SELECT * FROM t WHERE '2020-06-01' > seen",
        "SELECT * FROM t WHERE seen = '2020-01-15'",
        "SELECT * FROM t WHERE seen NOT IN ('2020-01-15', '2020-01-16')",
        "SELECT * FROM t WHERE seen BETWEEN '01/06/2020' AND '31/12/2021'",
        "SELECT * FROM t WHERE trim(seen) >= '2020'",
        "SELECT * FROM t WHERE seen >= DATE '2020-06-01'",
        "SELECT * FROM (SELECT trim(seen) AS day FROM t) WHERE day >= '2020-06-01'",
        "SELECT id FROM t GROUP BY id HAVING max(seen) >= '2020-06-01'",
        "SELECT * FROM t WHERE left(seen, 10) >= '2020-06-01'",
        "SELECT * FROM t WHERE seen >= (SELECT min(seen) FROM t)",
        "CREATE TABLE u AS SELECT * FROM t; SELECT * FROM u WHERE seen >= '2020-06-01'",
        "CREATE TABLE u (d TEXT) AS VALUES ('2020-01-15'); SELECT * FROM t WHERE seen IN (SELECT d FROM u)",
        "SELECT CASE seen WHEN '2020-01-15' THEN 1 END FROM t",
        "WITH v AS (SELECT seen AS a, seen AS b FROM t) SELECT * FROM v x, v y WHERE x.a < y.b",
        "SELECT * FROM t WHERE id > 1 CONSTRAINT count_if(seen >= '2020-06-01') = 1",
    ] {
        on_text(&["15/01/2020", "13/03/2021"], sql).iter().for_each(|run| run.assert_fails_with(&["by its spelling"]));
    }
    let test = "SELECT * FROM t WHERE seen >= '2020-06-01'";
    for values in [&["2020-01-15", "2020-1-16", "2021-03-13"][..], &["", "15 März 2020", "unknown", "2021-03-13"]] {
        on_text(values, test).iter().for_each(|run| run.assert_fails_with(&["by its spelling"]));
    }
    on_text(&["2020-01-15", "pending"], test).iter().for_each(|run| run.assert_fails_with(&["'pending'", "TRY_CAST"]));
    query("id,seen\n1,15 mars 2020\n2,3 juin 2021\n", &[], test).assert_fails_with(&["'15 mars 2020'"]);
    query("id,seen\n1,2020-01-15\n2,2021-01-15\n3,open\n", &[], test).assert_fails_with(&["missing=open"]);
}

#[test]
fn iso_text_is_compared_as_times() {
    let times = ["2020-06-01T00:00:00", "2020-06-01T09:30:00", "2020-06-02T00:00:00"];
    assert_selects(&times, "seen <= '2020-06-01'", &[1]);
    assert_selects(&times, "'2020-06-01 10:00' < seen", &[3]);
    assert_selects(&["2020-06-01 00:00", "2020-06-01 09:30"], "seen > '2020-06-01' AND seen > DATE '2020-01-01'", &[2]);
    assert_selects(&times, "seen IN ('2020-06-02', '2020-06-01T09:30:00')", &[2, 3]);
    assert_selects(
        &["2020-06-01T01:00:00+02:00", "2020-05-31T23:30:00+00:00"],
        "seen > '2020-05-31T23:15:00+00:00'",
        &[2],
    );
    assert_selects(&["2020-01-15", "", "N/A", "2021-03-13"], "seen < '2020-06-01' OR seen > '2021-01-01'", &[1, 4]);
    on_text(&times, "SELECT * FROM t WHERE seen > '6/1/2020'")
        .iter()
        .for_each(|run| run.assert_fails_with(&["year-month-day"]));
}

#[test]
fn a_spelling_still_serves_where_it_is_right() {
    assert_selects(&["15/01/2020", "13/03/2021"], "seen = '13/03/2021' AND seen > '' AND seen LIKE '%2021'", &[2]);
    assert_selects(&["15/01/2020", "13/03/2021"], "right(seen, 4) >= '2021'", &[2]);
    assert_selects(&["2020/01/15", "2021/03/13"], "seen >= '2020/06/01'", &[2]);
    assert_selects(&["20200115", "20210313"], "seen >= '20200601' AND seen >= DATE '2020-06-01'", &[2]);
    assert_selects(&["2020-01", "2021-03"], "seen >= '2020-06'", &[2]);
    assert_selects(&["2020-01-15", "2021-03-13"], "seen >= '2020-06-01' AND seen >= '2021' AND seen < '2021-04'", &[2]);
    assert_selects(&["2020-01-15", "pending"], "seen = '2020-01-15' OR seen = 'x'", &[1]);
    for run in on_text(
        &["2020-01-15", "2021-03-13", "2021-03-13"],
        "SELECT * FROM t WHERE seen = '2020-01-15' CONSTRAINT count(*) = 2",
    ) {
        assert_eq!(
            run.json()["repairs"][0]["changes"][0],
            json!({"from": "seen = '2020-01-15'", "to": "seen = '2021-03-13'", "distance": 1.0})
        );
    }
}

#[test]
fn a_hint_reads_the_whole_column() {
    let test = "SELECT * FROM t WHERE seen >= '2020-06-01'";
    let suggests =
        |values: &[&str], hint: &str| on_text(values, test).iter().for_each(|run| run.assert_fails_with(&[hint]));
    suggests(&["01/01/2020", "03/09/2020"], "to_timestamp(seen, '%d/%m/%Y') or to_timestamp(seen, '%m/%d/%Y')");
    suggests(&["01/01/2020", "03/29/2020"], "write to_timestamp(seen, '%m/%d/%Y') in");
    let call = "to_timestamp(CASE WHEN seen ~ '[1-9]' THEN seen || '' END, '%d/%m/%Y')";
    suggests(&["15/03/2019", "N/A", "01/02/2021"], call);
    assert_selects(&["15/03/2019", "N/A", "01/02/2021"], &format!("{call} >= '2020-06-01'"), &[3]);
}

#[test]
fn no_word_and_no_gap_passes_for_a_date() {
    for (dates, test) in [
        (["2020-01-01", "2020-07-04"], "seen >= '2020-06'"),
        (["2020-01-01", "2020-07-04"], "left(seen, 10) >= '2020-06-01'"),
        (["2020/01/01", "2020/07/04"], "seen >= '2020/06/01'"),
    ] {
        assert_selects(&[dates[0], dates[1], "N/A"], test, &[2]);
        let runs = on_text(&[dates[0], dates[1], "pending"], &format!("SELECT * FROM t WHERE {test}"));
        runs.iter().for_each(|run| run.assert_fails_with(&["'pending'"]));
    }
    let times = ["2020-01-01 00:00:00", "2020-07-04 10:00:00", "pending"];
    assert_selects(&times, "seen <> '2020-01-01'", &[2, 3]);
    assert_selects(&times, "seen IN ('2020-01-01', 'pending')", &[1, 3]);
    assert_selects(&[times[0], times[1], "0000-00-00 00:00:00"], "seen < '2020-06-01'", &[1]);
    assert_selects(&["2020-01-01 ", "2020-07-04"], "trim(seen) > '2020-01-01' AND seen > '2020-01-01'", &[2]);
}

#[test]
fn a_constant_means_the_same_in_a_subquery() {
    let times = ["2019-03-15 00:00:00", "2021-02-01 00:00:00"];
    assert_selects(&times, "seen <= (SELECT '2019-03-15')", &[1]);
    assert_selects(&times, "seen <= (SELECT day FROM (VALUES ('2019-03-15')) AS p (day))", &[1]);
}

#[test]
fn times_of_day_and_codes_are_text() {
    assert_selects(&["08:30:00", "09:15:00"], "seen >= '09:00:00'", &[2]);
    assert_selects(&["FY2019", "FY2021"], "seen >= 'FY2020'", &[2]);
    assert_selects(&["INV-2019-007", "INV-2020-002"], "seen BETWEEN 'INV-2020-001' AND 'INV-2020-999'", &[2]);
    assert_selects(&["1.3.2", "1.4.1"], "seen >= '1.4.0'", &[2]);
    assert_selects(&["10.11.12", "12.11.10"], "seen || '' >= '11.11.11'", &[2]);
}

#[test]
fn an_order_of_text_stays_fixed() {
    let statement = "SELECT * FROM t WHERE seen > '2020-06-01' AND id >= 3 CONSTRAINT count(*) = 1";
    for run in on_text(&["2020-06-02T00:00:00", "2020-06-01T00:00:00"], statement) {
        assert_eq!(run.json()["repairs"].as_array().unwrap().len(), 1);
        assert_eq!(run.json()["repairs"][0]["changes"][0]["to"], "id >= 1");
    }
}

#[test]
fn a_table_is_looked_at_again_once_it_has_changed() {
    let mut library = Library::new("CREATE TABLE t (seen TEXT) AS VALUES ('2021-03-13')");
    let query = "SELECT * FROM t WHERE seen >= '2020-06-01'";
    assert_eq!(library.count(query), 1);
    library.run("INSERT INTO t VALUES ('3/13/2019')");
    assert_has(&library.error(query), &["'3/13/2019'"]);
}

#[test]
fn a_column_that_was_not_built_at_first_is_known_too() {
    let folder = Folder::new();
    folder.write("t.csv", format!("id,seen\n{}", "1,15 mars 2020\n".repeat(100_000)));
    let script = "CREATE VIEW v AS SELECT * FROM t; SELECT count(*) FROM v WHERE seen >= '2020-06-01'";
    folder.query(&["-t", "t.csv", "--memory-limit", "16MB"], script).assert_fails_with(&["by its spelling"]);
}

#[test]
fn eight_digits_are_read_in_a_column_that_is_declared_a_date() {
    let folder = Folder::new();
    folder.write("t.csv", "id,until\n1,20991231\n2,20150101\n3,\n");
    folder.write("t.json", r#"{"id": [1, 2, 3], "until": [20991231, 20150101, null]}"#);
    assert_eq!(
        folder
            .run(&["-c", "COPY (SELECT * FROM 't.csv') TO 't.parquet'; COPY (SELECT * FROM 't.csv') TO 't.arrow'"])
            .code,
        0
    );
    for file in ["t.csv", "t.json", "t.parquet", "t.arrow"] {
        let rows = |flags: &[&str]| {
            folder.query(&[&["-t", file], flags].concat(), "SELECT until FROM t").json()["rows"].take()
        };
        assert_eq!(rows(&["--read", "types=until:date"]), json!([["2099-12-31"], ["2015-01-01"], [null]]), "{file}");
        assert_eq!(rows(&["--read", "types=until:timestamp"])[0], json!(["2099-12-31T00:00:00"]), "{file}");
        assert_eq!(rows(&[])[0], json!([20_991_231]), "{file}");
    }
    let rows = |content, options| query(content, options, "SELECT * FROM t");
    assert_eq!(rows("d\n01022024\n", &["types=d:date", "dates=mdy"]).json()["rows"], json!([["2024-01-02"]]));
    rows("d\n01022024\n", &["types=d:date"]).assert_fails_with(&["dates=dmy"]);
    rows("d\n20240101\n20241301\n", &["types=d:date"]).assert_fails_with(&["\"20241301\" on line 3"]);
}
