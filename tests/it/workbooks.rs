//! Workbooks, written here as the XML that spreadsheet programs and libraries write.

use std::io::{Cursor, Write};

use serde_json::json;

use crate::files::{query, read};
use crate::support::assert_has;

fn zipped(files: &[(String, String)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        let options = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        archive.start_file(name, options).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// The number formats that a cell can name after `@`, with the ids that are built in for them.
const FORMATS: [(&str, u32); 5] = [("", 0), ("date", 14), ("clock", 20), ("hours", 46), ("percent", 9)];

/// A cell is a number, `#error`, `=saved value` of a formula, or text, which `'` may force.
fn xlsx_cell(place: &str, cell: &str) -> String {
    let (value, format) = cell.split_once('@').unwrap_or((cell, ""));
    let style = FORMATS.iter().position(|(name, _)| *name == format).unwrap();
    let (kind, content) = match value.strip_prefix('=') {
        Some("''") => ("str", "<f>A1</f><v></v>".to_owned()),
        Some(saved) => ("n", format!("<f>A1</f><v>{saved}</v>")),
        None if value.is_empty() => return String::new(),
        None if value.starts_with('#') => ("e", format!("<v>{value}</v>")),
        None if value.parse::<f64>().is_ok() => ("n", format!("<v>{value}</v>")),
        None => ("inlineStr", format!("<is><t>{}</t></is>", value.trim_start_matches('\'').replace('¶', "\n"))),
    };
    format!(r#"<c r="{place}" s="{style}" t="{kind}">{content}</c>"#)
}

/// A line of `rows` is a row, with bars between its cells.
fn worksheet(rows: &str, merges: &[&str]) -> String {
    let row = |(row, line): (usize, &str)| {
        let cells = line.split('|').zip('A'..).map(|(cell, column)| xlsx_cell(&format!("{column}{}", row + 1), cell));
        format!(r#"<row r="{}">{}</row>"#, row + 1, cells.collect::<String>())
    };
    let rows: String = rows.lines().enumerate().map(row).collect();
    let merges: String = merges.iter().map(|merge| format!(r#"<mergeCell ref="{merge}"/>"#)).collect();
    format!("<worksheet><sheetData>{rows}</sheetData><mergeCells>{merges}</mergeCells></worksheet>")
}

/// Each sheet has its name, its state and its XML. `settings` goes at the workbook's end.
fn workbook(sheets: &[(&str, &str, String)], settings: &str) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut files = Vec::new();
    let mut listed = String::new();
    let mut related = String::new();
    for (id, (name, state, xml)) in sheets.iter().enumerate() {
        let kind = if xml.starts_with("<chartsheet") { "chartsheet" } else { "worksheet" };
        listed += &format!(r#"<sheet name="{name}" sheetId="{id}" state="{state}" r:id="r{id}"/>"#);
        related += &format!(r#"<Relationship Id="r{id}" Type="{RELATIONS}/{kind}" Target="{kind}s/sheet{id}.xml"/>"#);
        files.push((format!("xl/{kind}s/sheet{id}.xml"), xml.clone()));
    }
    let styles: String = FORMATS.iter().map(|(_, id)| format!(r#"<xf numFmtId="{id}"/>"#)).collect();
    let root = format!(r#"<Relationship Id="r" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/>"#);
    let parts = [
        ("_rels/.rels", format!("<Relationships>{root}</Relationships>")),
        (
            "xl/workbook.xml",
            format!(r#"<workbook xmlns:r="{RELATIONS}"><sheets>{listed}</sheets>{settings}</workbook>"#),
        ),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{related}</Relationships>")),
        ("xl/styles.xml", format!("<styleSheet><cellXfs>{styles}</cellXfs></styleSheet>")),
    ];
    files.extend(parts.map(|(name, xml)| (name.to_owned(), xml)));
    zipped(&files)
}

pub fn xlsx(rows: &str, merges: &[&str]) -> Vec<u8> {
    workbook(&[("Sheet", "visible", worksheet(rows, merges))], "")
}

#[test]
fn a_merged_value_is_in_every_cell_of_the_table_that_it_covers() {
    let rows = "Staff\n\ndept|q1|q2\nSales|1|2\n|3\nLegal|5|6\n|7|8\n\nChecked in May";
    let (table, notes) = read(xlsx(rows, &["A1:C2", "A4:A5", "B5:C5", "A6:A7", "A9:C9"]), &[]);
    assert_eq!(table["columns"], json!(["dept", "q1", "q2"]));
    assert_eq!(table["rows"], json!([["Sales", 1, 2], ["Sales", 3, 3], ["Legal", 5, 6], ["Legal", 7, 8]]));
    assert_has(&notes, &["merged A4:A5, B5:C5 and A6:A7", "skipped row 9"]);

    // Cells that are merged only to be taller or wider add no row and no column.
    let large = xlsx("name||age\nAl||30\n\nBo||41", &["A1:B1", "A2:B3", "C2:C3", "A4:B1048576"]);
    assert_eq!(read(large, &[]).0, json!({"columns": ["name", "age"], "rows": [["Al", 30], ["Bo", 41]]}));
    let (table, notes) = read(xlsx("name|age\nAl|30\nSales\nBo|41", &["A3:B3"]), &[]);
    assert_eq!(table["rows"][1], json!(["Sales", null]));
    assert_has(&notes, &["A3:B3", "may be a heading"]);
    let subtotal = xlsx("a|b|n\nx|y|1\nTotal||1\nz|y|2", &["A3:B3"]);
    query(subtotal, &[], "SELECT * FROM t").assert_fails_with(&["row 3 looks like a row of totals"]);
}

#[test]
fn a_merged_header_of_two_rows_is_asked_about() {
    let scores = xlsx("id|score\n|math|art\n1|5|6\n2|7|8", &["A1:A2", "B1:C1"]);
    query(&scores, &[], "SELECT * FROM t").assert_fails_with(&["row 2", "header=2"]);
    assert_eq!(
        read(&scores, &["header=2"]).0,
        json!({"columns": ["id", "score math", "score art"], "rows": [[1, 5, 6], [2, 7, 8]]})
    );
    let words = xlsx("name|home\n|town\nAl|Ash\nBo|Elm", &["A1:A2"]);
    query(words, &[], "SELECT * FROM t").assert_fails_with(&["row 2", "A1:A2", "header=2"]);
    assert_eq!(read(xlsx("region|'2022\nNorth|5\nSouth|7", &[]), &[]).0["columns"], json!(["region", "2022"]));
}

#[test]
fn a_formula_without_a_value_is_not_computed_with() {
    let uncalculated =
        |rows: &str| workbook(&[("Sheet", "visible", worksheet(rows, &[]))], r#"<calcPr fullCalcOnLoad="1"/>"#);
    for file in [xlsx("n|cost\n1|=\n2|=", &[]), xlsx("n|cost\n1|5\n2|=", &[]), uncalculated("n|cost\n1|=0\n2|=0")] {
        for sql in ["SELECT count(cost) FROM t", "SELECT n FROM t WHERE cost = 'x'", "SELECT n FROM t WHERE cost > 1"] {
            query(&file, &[], sql).assert_fails_with(&["`cost` has a formula", "formulas=saved"]);
        }
        assert_eq!(query(&file, &[], "SELECT sum(n) FROM t").json()["rows"], json!([[3]]));
    }
    assert_eq!(read(uncalculated("n|cost\n1|=0"), &["formulas=saved"]).0["rows"], json!([[1, 0]]));
    assert_eq!(read(uncalculated("n|cost\n1|=0\n2|=4"), &[]).0["rows"], json!([[1, 0], [2, 4]]));
    assert_eq!(read(xlsx("n|cost|memo\n1|=0|=''", &[]), &[]).0["rows"], json!([[1, 0, null]]));
    for total in ["Total|=0", "|="] {
        assert_eq!(
            read(uncalculated(&format!("name|n\nAl|1\nBo|2\n{total}")), &[]).0["rows"],
            json!([["Al", 1], ["Bo", 2]])
        );
    }
}

#[test]
fn the_first_sheet_is_the_first_that_shows_cells() {
    let sheet = |name, state, value: u8| (name, state, worksheet(&format!("n\n{value}"), &[]));
    let sheets = [
        sheet("Lists", "hidden", 1),
        sheet("Macros", "veryHidden", 2),
        ("Plot", "visible", "<chartsheet/>".to_owned()),
        ("Blank", "visible", worksheet("", &[])),
        sheet("Data", "visible", 3),
    ];
    let file = workbook(&sheets, "");
    let (table, notes) = read(&file, &[]);
    assert_eq!(table["rows"], json!([[3]]));
    assert_has(&notes, &["Data, and not Lists (hidden), Macros (hidden) and Blank"]);
    assert_eq!(read(&file, &["sheet=Macros"]).0["rows"], json!([[2]]));
    query(&file, &["sheet=Plot"], "SELECT * FROM t").assert_fails_with(&["is a chart"]);
    query(workbook(&sheets[..4], ""), &[], "SELECT * FROM t").assert_fails_with(&["sheet=Lists"]);
}

#[test]
fn durations_and_times_of_day_have_their_types() {
    let rows = "id|worked|shift|long|start|day\n\
        1|0.375@hours|0.25@hours|0.375@clock|0.375@clock|-2@date\n\
        2|5@hours|0.5@hours|1.6875@clock|0.75@clock|45292@date\n\
        3|-0.5@hours||0.5@clock|'9:30|";
    let file = xlsx(rows, &[]);
    let rows = |sql: &str| query(&file, &[], sql).json()["rows"].take();
    assert_eq!(rows("SELECT id FROM t ORDER BY worked"), json!([[3], [1], [2]]));
    assert_eq!(rows("SELECT id FROM t ORDER BY long"), json!([[1], [3], [2]]));
    assert_eq!(
        rows("SELECT CAST(sum(shift) AS BIGINT), CAST(max(long) AS BIGINT) FROM t"),
        json!([[18 * 3_600_000_000_i64, 81 * 1_800_000_000_i64]])
    );
    assert_eq!(
        rows("SELECT start FROM t WHERE start < '10:00:00' ORDER BY start"),
        json!([["09:00:00"], ["09:30:00"]])
    );
    assert_eq!(rows("SELECT day FROM t"), json!([["1899-12-28"], ["2024-01-01"], [null]]));
    assert_eq!(read(&file, &["types=worked:text"]).0["rows"][1][1], "120:00:00");
}

#[test]
fn a_cell_keeps_its_stored_type() {
    let file = xlsx("clause|kg|share\n1.1|1.234|0.4@percent\n'1.10|'3,5|0.05@percent", &[]);
    let (table, notes) = read(&file, &[]);
    assert_eq!(table["rows"], json!([["1.1", "1.234", 0.4], ["1.10", "3,5", 0.05]]));
    assert_has(&notes, &["kept clause as text", "40% is 0.4 in column C; in CSV it would be 40"]);
    assert_has(&read("share\n40%\n", &[]).1, &["40% as text is 40, but a workbook stores it as 0.4"]);
    query(&file, &[], "SELECT * FROM t WHERE kg > 100").assert_fails_with(&["\"3,5\" on row 3", "types=kg:double"]);
    let told = query(&file, &["types=kg:double"], "SELECT kg FROM t");
    assert_eq!(told.json()["rows"], json!([[1.234], [3.5]]));
}

#[test]
fn error_cells_are_named_with_their_rows() {
    let file = xlsx("memo|ratio\ntwo¶lines|0.5\n#REF!|#DIV/0!\nx|#N/A\ny|#DIV/0!\nz¶z|#NUM!", &[]);
    let run = query(&file, &[], "SELECT sum(ratio) FROM t");
    run.assert_fails_with(&["\"#DIV/0!\" on row 3", "missing=#DIV/0!,#NUM!", "the error \"#REF!\" on row 3"]);
    let counted = query(&file, &["nulls=#DIV/0!,#NUM!"], "SELECT sum(ratio), count(ratio) FROM t");
    assert_eq!(counted.json()["rows"], json!([[0.5, 1]]));
    let middle = read(&file, &["skip=2", "footer=1", "header=false"]).0;
    assert_eq!(middle["rows"], json!([["#REF!", "#DIV/0!"], ["x", null], ["y", "#DIV/0!"]]));
}

#[test]
fn opendocument_has_merges_durations_and_percentages() {
    let text = |text: &str, more: &str| {
        format!(r#"<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>"#)
    };
    let values = |time: &str| {
        format!(
            r#"<table:table-cell office:value-type="time" office:time-value="{time}"/>
            <table:table-cell office:value-type="percentage" office:value="0.4"/><table:table-cell table:formula="of:=1"/>"#
        )
    };
    let rows = [
        ["dept", "worked", "share", "cost"].map(|name| text(name, "")).concat(),
        text("Sales", r#"table:number-rows-spanned="2""#) + &values("PT40H30M00S"),
        format!("<table:covered-table-cell/>{}", values("PT09H00M00S")),
    ];
    let rows = rows.map(|cells| format!("<table:table-row>{cells}</table:table-row>")).concat();
    let blank = r#"<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>"#;
    let parts = [
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet".to_owned()),
        ("META-INF/manifest.xml", "<manifest:manifest/>".to_owned()),
        (
            "content.xml",
            format!(r#"<office:body><table:table table:name="R&amp;D">{blank}{rows}</table:table></office:body>"#),
        ),
    ];
    let file = zipped(&parts.map(|(name, xml)| (name.to_owned(), xml)));
    let run = query(file, &[], "SELECT dept, CAST(worked AS BIGINT) / 60000000, share FROM t");
    assert_eq!(run.json()["rows"], json!([["Sales", 2430, 0.4], ["Sales", 540, 0.4]]));
    assert_has(&run.stderr, &["A4:A5", "0.4 in column C", "`cost` has a formula"]);
}

/// xlwt wrote the file. Its first sheet is hidden, and `cost` is a formula.
#[test]
fn xls_has_merges_durations_and_formulas() {
    let file = include_bytes!("../data/merged.xls");
    let run = query(file, &[], "SELECT dept, CAST(worked AS BIGINT) / 60000000 FROM t");
    assert_eq!(run.json()["rows"], json!([["Sales", 2430], ["Sales", 540]]));
    assert_has(&run.stderr, &["Lists (hidden)", "`cost` has a formula"]);
}
