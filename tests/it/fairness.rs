//! An answer says who took no part in a measure.

use serde_json::json;

use crate::support::{Folder, Library, assert_has};

const PEOPLE: &str = "CREATE TABLE t (major TEXT, score INT, g TEXT, hired BOOLEAN, able BOOLEAN) AS VALUES
    ('CS', 9, 'a', true, true), ('CS', 9, 'b', false, true), ('CS', 9, NULL, true, true), ('CS', 9, NULL, true, false),
    ('CS', 1, 'c', true, true), ('EE', 9, 'a', true, true), ('EE', 9, NULL, true, true);";

#[test]
fn rows_without_a_group_and_groups_without_a_rate_are_named() {
    let query = "SELECT * FROM t WHERE major = 'CS' AND score >= 5 CONSTRAINT";
    for mut library in [Library::new(PEOPLE), Library::checking(PEOPLE)] {
        for (measure, ungrouped, skipped) in [
            ("demographic_parity_difference(hired, g)", 2, json!(["c"])),
            ("equal_opportunity_difference(able, hired, g)", 1, json!(["c"])),
            ("statistical_parity_difference(hired, g = 'a', g = 'c')", 3, json!(["g = 'c'"])),
            ("impact_ratio(g)", 2, json!([])),
        ] {
            let measured = library.json(&format!("{query} {measure} <= 1"))["original"]["measures"][0].take();
            assert_eq!(measured["rows_without_group"], ungrouped, "{measure}");
            assert_eq!(measured["skipped_groups"], skipped, "{measure}");
        }
    }
    let folder = Folder::new();
    let statement = format!("{query} demographic_parity_difference(hired, g) <= 1");
    let run = folder.run(&["--report", "page.html", "-c", PEOPLE, "-c", &statement]);
    for text in [run.stdout, std::fs::read_to_string(folder.path("page.html")).unwrap()] {
        assert_has(&text, &["no group are left out: 2 in the original", "to give a rate: c."]);
    }
}

#[test]
fn an_impact_ratio_names_its_pool() {
    let mut library = Library::new(PEOPLE);
    for (from, pool, rows, ungrouped) in [
        ("t WHERE major IN ('CS') AND", "all rows of t", 7, 3),
        ("t WHERE major LIKE 'CS' AND", "the rows of t where major LIKE 'CS'", 5, 2),
        ("(SELECT * FROM t WHERE major IN ('CS')) WHERE", "all rows of (SELECT * FROM t WHERE major IN ('CS'))", 5, 2),
    ] {
        let answer = library.json(&format!("SELECT * FROM {from} score >= 5 CONSTRAINT impact_ratio(g) >= 0"));
        let measured = &answer["original"]["measures"][0];
        assert_eq!(measured["pool"], pool);
        assert_eq!(measured["pool_rows"], rows);
        assert_eq!(measured["pool_rows_without_group"], ungrouped);
    }
    let statement = "SELECT * FROM t WHERE major IN ('CS') CONSTRAINT impact_ratio(g) >= 0";
    let text = Folder::new().run(&["-c", PEOPLE, "-c", statement]).stdout.replace('\n', " ");
    assert_has(&text, &["all rows of t: 7 rows, 3 of them in no group", "not narrowed by major IN ('CS')"]);
}
