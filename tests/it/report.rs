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
        "SELECT * FROM t WHERE x >= 7 AND y <= 1 /* {HOSTILE} */ CONSTRAINT count(*) >= 12 AND demographic_parity_difference(won, \"<b>g</b>\") <= 1;
         SELECT * FROM t WHERE \"<b>g</b>\" = 'b' CONSTRAINT count(*) > 99;
         SELECT * FROM t WHERE x >= 7 AND y <= 1 AND won = TRUE CONSTRAINT count(*) >= 9;"
    );
    let hiring =
        std::fs::read_to_string(format!("{ROOT}/sql/hiring.sql")).unwrap().replace("'sql/", &format!("'{ROOT}/sql/"));
    assert_eq!(folder.run(&["-t", "t.csv", "--report", "r.html", "-c", &script, "-c", &hiring]).code, 1);
    std::fs::read_to_string(folder.path("r.html")).unwrap()
}

#[test]
fn the_page_has_the_repairs_and_no_rows_and_no_live_markup() {
    let page = page(&Folder::new());
    assert_has(
        &page,
        &[
            "<mark>4</mark>",
            "6 gained and 0 lost",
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
