//! The HTML report. The test in a browser needs Chromium: `cargo test -- --ignored`.

use std::process::Command;

use crate::support::{Folder, ROOT, assert_has, is_root};

const HOSTILE: &str = "<img src=x onerror=alert(1)></pre><script>alert(2)</script>";

fn page(folder: &Folder) -> String {
    let rows: String = (0..60)
        .map(|id| format!("secret{id},{},{},{},{}\n", id % 10, id / 10, [HOSTILE, "b"][id % 2], id % 3 == 0))
        .collect();
    folder.write("t.csv", format!("name,x,y,<b>g</b>,won\n{rows}"));
    let script = format!(
        "-- {HOSTILE}
         SELECT * FROM t WHERE x >= 7 AND y <= 1 /* {HOSTILE} */ CONSTRAINT count(*) >= 12 AND demographic_parity_difference(won, \"<b>g</b>\") <= 1;
         SELECT * FROM t WHERE \"<b>g</b>\" = 'b' CONSTRAINT count_if(\"<b>g</b>\" = '{HOSTILE}') > 99;
         SELECT * FROM t WHERE x >= 7 AND y <= 1 AND won = TRUE CONSTRAINT count(*) >= 9;"
    );
    let hiring =
        std::fs::read_to_string(format!("{ROOT}/sql/hiring.sql")).unwrap().replace("'sql/", &format!("'{ROOT}/sql/"));
    assert_eq!(
        folder.run(&["-t", "t.csv", "--other-ways", "0", "--report", "r.html", "-c", &script, "-c", &hiring]).code,
        1
    );
    std::fs::read_to_string(folder.path("r.html")).unwrap()
}

#[test]
fn the_page_has_the_repairs_and_no_rows_and_no_live_markup() {
    let page = page(&Folder::new());
    assert_has(
        &page,
        &[
            "<mark>4</mark>",
            "It gains 6 and loses none.",
            "✗ not met",
            "✓ met",
            "The nearest miss",
            "are held as in repair 1",
            "&lt;script&gt;",
        ],
    );
    for absent in ["secret", "<script", "<img", "<b>", "http:", "https:"] {
        assert!(!page.contains(absent), "{absent}");
    }
    // The first map is of all 10 × 6 candidates. Count by hand those with 12 rows and both groups.
    let map = page.split("<svg").nth(1).unwrap();
    let expected = (0..9).flat_map(|x| (0..6).map(move |y| (10 - x) * (y + 1))).filter(|&rows| rows >= 12).count();
    assert_eq!((map.matches("class=\"yes\"").count(), map.matches("class=\"no\"").count()), (expected, 60 - expected));
}

const PEOPLE: &str =
    "CREATE TABLE t AS SELECT value AS id, value * 1000 AS pay, value % 5 AS site, value % 3 = 0 AS won,
    CASE WHEN value % 4 = 0 OR value <= 20 THEN 'F' ELSE 'M' END AS sex, DATE '2025-01-01' + CAST(value AS INT) AS day
    FROM generate_series(1, 100);";

fn report(flags: &[&str], script: &str) -> String {
    let folder = Folder::new();
    let run = folder.run(&[flags, &["--other-ways", "60", "--report", "r.html", "-c", PEOPLE, "-c", script]].concat());
    assert!(run.code < 2, "{}", run.stderr);
    std::fs::read_to_string(folder.path("r.html")).unwrap()
}

/// What a reader sees of a page.
fn prose(page: &str) -> String {
    page.split_once("<body>")
        .unwrap()
        .1
        .split('<')
        .map(|part| part.split_once('>').map_or(part, |(_, text)| text))
        .collect()
}

#[test]
fn each_statement_has_its_own_title() {
    let page = report(
        &["--check"],
        "-- Set apart. By a blank line.\n\nSELECT * FROM t CONSTRAINT count(*) > 1; -- of the line before
         /* Its own */ SELECT * FROM t CONSTRAINT count(*) > 2; -- nor this
         SELECT * FROM t CONSTRAINT count(*) > 3 AND avg(pay) < 20000;",
    );
    let titles: Vec<&str> = page.split("<h1>").skip(1).map(|rest| rest.split_once("</h1>").unwrap().0).collect();
    assert_eq!(titles, ["Set apart", "Its own", "The average of pay must be below 20,000"]);
    assert_has(&page, &["By a blank line.", "href=\"#query-3\"", "id=\"query-3\""]);
}

#[test]
fn rules_are_said_in_words() {
    for (rule, words) in [
        ("share(sex = 'F') >= 0.405", "The share of rows where sex is “F” must be at least 40.5%.Now40% ✗ not met"),
        (
            "0.5 > count(*) FILTER (WHERE won) / count(*)",
            "The share of rows where won is true must be below 50%.Now33% ✓",
        ),
        ("count(won) = 100", "The number of rows where won is not missing must be exactly 100."),
        ("NOT count(pay > 5000) BETWEEN 1 AND 9", "where pay is above 5000 must be below 1 or above 9.Now95 ✓"),
        (
            "demographic_parity_difference(won, sex) <= 0.1",
            "rate of won, by sex, must be at most 10 points.Now0.8333 points",
        ),
        ("impact_ratio(sex) >= 0.8", "as a share of the highest, by sex, must be at least 80%."),
        (
            "group_min(count(*), site) >= 5",
            "The number of rows, for the site where that is lowest, must be at least 5.",
        ),
        ("max(day) < DATE '2025-06-01'", "The greatest value of day must be before 2025-06-01."),
        ("count_if(won) >= 0.5 * count(*)", "at least 0.5 times the number of rows.Now33 ✗ not met against 50"),
        ("count(*) > 1 OR sum(pay) > 2 AND min(pay) > 3", "Of the alternatives, (a) or [(b) and (c)] must hold."),
    ] {
        assert_has(&prose(&report(&["--check"], &format!("SELECT * FROM t CONSTRAINT {rule}"))), &[words]);
    }
}

#[test]
fn changes_are_said_in_words() {
    for (end, words) in [
        ("pay >= 91000 CONSTRAINT count(*) >= 12", "Lower the cut-off for pay from 91,000 to 89,000."),
        (
            "pay >= 91000 CONSTRAINT count(*) <= 8",
            "8 rows, 20% fewer than before. It gains none and loses 2 of the original 10 (20%).",
        ),
        ("pay > 1000 CONSTRAINT count(*) >= 100", "Make the cut-off for pay include 1000 itself."),
        ("day < DATE '2025-01-05' CONSTRAINT count(*) >= 4", "Move the cut-off for day from 2025-01-05 to 2025-01-06."),
        ("sex = 'F' CONSTRAINT count(*) >= 50", "For sex, replace “F” with “M”."),
        ("site NOT IN (1, 2) CONSTRAINT count_if(site = 2) > 0", "Remove 2 from the excluded values of site."),
        ("pay <= $n * 1000 CONSTRAINT count(*) >= 12 WITH (vary = {n: 10})", "Raise $n from 10 to 12."),
        ("sex LIKE 'F' CONSTRAINT count(*) = 100 WITH (drop = [sex])", "Drop the condition that sex LIKE 'F'."),
        ("id > 0 CONSTRAINT share(won) = 1 WITH (add = [won], fixed = [id])", "Add the condition that won is "),
        ("id < 3 OR id > 99 CONSTRAINT count(*) >= 4", "One repair: Lower the cut-off for id from 99 to 98."),
        (
            "pay >= 91000 CONSTRAINT share(sex = 'F') >= 1",
            "Take care. This repair keeps only 1 of the original's 10 rows.",
        ),
    ] {
        assert_has(&prose(&report(&[], &format!("SELECT * FROM t WHERE {end}"))), &[words]);
    }
}

#[test]
fn near_copies_are_folded_and_bars_are_as_long_as_their_rates() {
    let page = report(&[], "SELECT * FROM t WHERE id <= 20 CONSTRAINT impact_ratio(sex) >= 0.2");
    assert_has(
        &prose(&page),
        &["Repairs 2, 3, 4 and 5 are near-copies", "FBefore50% (20 of 40)3", "After55% (22 of 40)3"],
    );
    assert_eq!(page.matches("<h3><span>Repair 2").count(), 0);
    let widths = page.split_once("<h4>").unwrap().1.split("width:").skip(1).take(4);
    let widths: Vec<f64> = widths.map(|rest| rest.split_once('%').unwrap().0.parse().unwrap()).collect();
    // The women before and after, and then the men, of whom 7 of 60 come in.
    for (width, rate) in widths.iter().zip([0.5, 0.55, 0.0, 7.0 / 60.0]) {
        assert!((width / widths[0] - rate / 0.5).abs() < 0.01, "{widths:?}");
    }
}

fn chromium(folder: &Folder, arguments: &[&str]) -> String {
    let output = Command::new(std::env::var("CHROMIUM").unwrap_or("chromium".into()))
        .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"])
        .args(["--disable-component-update", "--disable-sync", "--allow-file-access-from-files"])
        .args(is_root().then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", folder.path("profile").display()))
        .args(arguments)
        .current_dir(folder.path(""))
        .output()
        .expect("this test needs chromium on the PATH, or its path in CHROMIUM");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Shows the report in frames as wide as a laptop and a phone, and writes down what it measures.
const PROBE: &str = r#"<body><iframe src="r.html" width="1280"></iframe><iframe src="r.html" width="360"></iframe><script>
onload = () => document.body.append([...document.querySelectorAll('iframe')].map(frame => {
  const page = frame.contentDocument, root = page.documentElement;
  const spilt = [...page.querySelectorAll('svg text')].filter(text => {
    const inner = text.getBoundingClientRect(), outer = text.closest('svg').getBoundingClientRect();
    return inner.left < outer.left - 1 || inner.right > outer.right + 1 || inner.bottom > outer.bottom + 1;
  });
  return `[${frame.width}: overflow ${root.scrollWidth - root.clientWidth}, maps ${page.querySelectorAll('svg').length}, spilt ${spilt.length}, `
    + `live ${page.querySelectorAll('script, img, b').length}, requests ${frame.contentWindow.performance.getEntriesByType('resource').length}]`;
}).join(''));
</script>"#;

#[test]
#[ignore = "needs Chromium"]
fn the_page_fits_a_laptop_a_phone_and_paper_and_loads_nothing() {
    let folder = Folder::new();
    page(&folder);
    let probe = format!("file://{}", folder.write("probe.html", PROBE).display());
    let measured = chromium(&folder, &["--dump-dom", &probe]);
    assert_has(
        &measured,
        &[
            "[1280: overflow 0, maps 4, spilt 0, live 0, requests 0]",
            "[360: overflow 0, maps 4, spilt 0, live 0, requests 0]",
        ],
    );
    chromium(&folder, &["--print-to-pdf=r.pdf", &format!("file://{}", folder.path("r.html").display())]);
    let printed =
        String::from_utf8_lossy(&std::fs::read(folder.path("r.pdf")).unwrap()).matches("/Type /Page\n").count();
    assert!((3..=12).contains(&printed), "{printed} pages");
}
