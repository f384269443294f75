//! Past a limit comes a clear refusal, under a cap on memory and on processor time.
#![cfg(target_os = "linux")]

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::json;

use crate::support::{BINARY, ENDLESS, Folder, NOISE, Run, assert_has};

/// Runs a script under `ulimit`. Going past a cap kills the process, which fails the test. The cap on
/// memory also counts the threads' stacks, which are reserved but hardly touched.
fn capped(folder: &Folder, limits: &str, arguments: &[&str], script: &str) -> Run {
    folder.write("script.sql", script);
    let mut command = Command::new("bash");
    command.arg("-c").arg(format!("trap '' XFSZ; ulimit -t 40 -d 3000000 {limits}; exec \"$@\"")).args([
        "-",
        BINARY,
        "--threads",
        "2",
    ]);
    Run::of(command.args(arguments).arg("script.sql").current_dir(folder.path("")), b"")
}

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

#[test]
fn statements_past_a_limit_are_refused() {
    let query = |filter: &str, constraint: &str| {
        format!("SELECT * FROM generate_series(1, 200) AS t(x) WHERE {filter} CONSTRAINT {constraint}")
    };
    let cases = [
        (format!("SELECT '{}'", "x".repeat(17 << 20)), "limit of 16 MB"),
        (format!("SELECT {}1{}", "(".repeat(100_000), ")".repeat(100_000)), "limit of 60 levels"),
        (format!("SELECT {}1{}", "CASE WHEN true THEN ".repeat(5000), " END".repeat(5000)), "limit of 60 levels"),
        (format!("SELECT {}true", "NOT ".repeat(100_000)), "limit of 1,000"),
        (format!("SELECT {}", joined(100_000, " + ", |_| "1".into())), "limit of 1,000"),
        (joined(20_000, " UNION ALL ", |_| "SELECT 1, 2".into()), "limit of 1,000"),
        (query(&joined(100_000, " AND ", |at| format!("x > {at}")), "count(*) > 0"), "limit of 1,000"),
        (query(&joined(33, " AND ", |at| format!("x > {at}")), "count(*) > 0"), "limit of 32"),
        (
            query(&format!("x IN ({})", joined(10_001, ", ", |at| at.to_string())), "count(*) > 0"),
            "limit of 10,000 values",
        ),
        (query("x > 0", &joined(513, " AND ", |at| format!("count_if(x = {at}) > 0"))), "limit of 512"),
        (query("x > 0", "count(*) > 0 WITH (k = 10001)"), "limit of 10,000"),
        (query("x > 0", "demographic_parity_ratio(x > 5, x) > 0"), "limit of 100"),
    ];
    for (script, words) in cases {
        let run = capped(&Folder::new(), "", &[], &script);
        run.assert_fails_with(&[words]);
        assert!(run.stderr.len() < 2000, "{}", run.stderr);
    }
}

#[test]
fn statements_at_the_limits_run() {
    let table = "FROM generate_series(1, 50) AS t(x) WHERE";
    let scripts = [
        format!("SELECT * {table} {}x > 49{} CONSTRAINT count(*) > 1", "(".repeat(60), ")".repeat(60)),
        format!(
            "SELECT * {table} {} CONSTRAINT count(*) > 10",
            joined(32, " AND ", |at| format!("x > {}", 45 - 45 * at.min(1)))
        ),
        format!(
            "SELECT * {table} x > 45 AND ({}) CONSTRAINT count(*) > 10",
            joined(300, " OR ", |at| format!("x = {at}"))
        ),
        format!("SELECT * {table} x > 45 CONSTRAINT {} > 10000", joined(990, " + ", |_| "count()".into())),
    ];
    for script in scripts {
        let run = capped(&Folder::new(), "", &[], &script);
        assert!(run.code == 0 && run.stdout.contains("Repair 1:"), "{}", run.stderr);
    }
}

#[test]
fn files_past_a_limit_are_refused() {
    let folder = Folder::new();
    folder.write("wide.csv", joined(20_000, ",", |at| format!("c{at}")));
    folder.write("long.csv", format!("a,b\n1,2\n3,{}\n", "x".repeat(17 << 20)));
    capped(&folder, "", &[], "SELECT * FROM 'wide.csv'").assert_fails_with(&["wide.csv", "limit of 10,000"]);
    capped(&folder, "", &[], "SELECT * FROM 'long.csv'").assert_fails_with(&["long.csv", "line 3", "limit of 16 MB"]);
}

#[test]
fn the_memory_limit_ends_in_an_error_that_names_it() {
    let (folder, exploding) =
        (Folder::new(), "FROM generate_series(1, 100000) AS a(x), generate_series(1, 100000) AS b(y)");
    let mut member = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    member.write_all(&b"1,2\n".repeat(1 << 18)).unwrap();
    folder.write("bomb.csv.gz", member.finish().unwrap().repeat(8000));
    let scripts = [
        format!("SELECT * {exploding} WHERE x > 5 AND y > 5 CONSTRAINT count(*) < 10"),
        format!("SELECT * {exploding}"),
        format!("CREATE TABLE t AS SELECT * {exploding}"),
        "SELECT count(*) FROM 'bomb.csv.gz'".to_owned(),
        "SELECT count(*) FROM lineitem".to_owned(),
    ];
    for script in scripts {
        capped(&folder, "", &["--memory-limit", "20MB", "--tpch", "100"], &script)
            .assert_fails_with(&["memory limit of 20 MB", "--memory-limit"]);
    }
    let search = |algorithm: &str| {
        capped(
            &folder,
            "",
            &["--memory-limit", "8MB"],
            &format!("{NOISE} {ENDLESS} WITH (algorithm = '{algorithm}', timeout = 3)"),
        )
    };
    search("rp").assert_fails_with(&["memory limit of 8 MB", "searching"]);
    assert_eq!(search("auto").code, 3, "auto goes depth first instead");
}

/// The most memory, in MB, that a run which ends at a limit of 150 MB was seen to hold.
fn peak_at_limit(folder: &Folder, arguments: &[&str], input: Stdio) -> usize {
    let flags = ["--memory-limit", "150MB", "--threads", "2", "-c", "SELECT count(*) FROM t"];
    let mut child = folder.command(&[arguments, &flags].concat()).stdin(input).stderr(Stdio::piped()).spawn().unwrap();
    let mut peak = 0;
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
        peak = kilobytes.unwrap_or(peak);
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    assert_has(&String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap(), &["memory limit of 150 MB"]);
    peak >> 10
}

#[test]
fn bytes_of_unknown_number_take_little_more_than_the_limit() {
    let folder = Folder::new();
    let megabyte = b"1,2\n".repeat(1 << 18);
    let mut member = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    member.write_all(&megabyte).unwrap();
    folder.write("t.gz", member.finish().unwrap().repeat(1500));
    folder.write("t.zst", zstd::encode_all(&megabyte[..], 1).unwrap().repeat(1500));
    // In windows-1252 this byte is the euro sign, which takes three in UTF-8.
    folder.write("euros.zst", zstd::encode_all(&vec![0x80; 1 << 20][..], 1).unwrap().repeat(70));
    let mut endless = Command::new("yes").arg("1,2").stdout(Stdio::piped()).spawn().unwrap();
    let peaks = [
        peak_at_limit(&folder, &["-t", "t=t.gz"], Stdio::null()),
        peak_at_limit(&folder, &["-t", "t=t.zst"], Stdio::null()),
        peak_at_limit(&folder, &["-t", "t=euros.zst", "--read", "encoding=windows-1252"], Stdio::null()),
        peak_at_limit(&folder, &["-t", "t=-"], endless.stdout.take().unwrap().into()),
    ];
    endless.wait().unwrap();
    // An unoptimised program takes about 100 MB itself. A buffer that doubles would take 250 MB more.
    assert!(peaks.iter().all(|peak| (75..300).contains(peak)), "{peaks:?}");
}

#[test]
fn a_huge_list_is_refused_before_it_is_parsed() {
    let query = format!("SELECT * FROM range(9) WHERE value IN ({})", joined(1_000_000, ", ", |at| at.to_string()));
    let folder = Folder::new();
    // The threads' stacks take most of this cap, and parsing the list would take 1.4 GB more.
    let run = |script: &str| capped(&folder, "-d 2000000", &["--memory-limit", "300MB"], script);
    run(&format!("{query} CONSTRAINT count(*) > 1")).assert_fails_with(&["limit of 10,000 values"]);
    run(&query).assert_fails_with(&["memory limit of 300 MB", "long statement"]);
}

#[test]
fn a_failed_write_leaves_the_earlier_file_whole() {
    let folder = Folder::new();
    let failures = [
        ("", "COPY (SELECT 1 / (100000 - value) FROM generate_series(1, 100000)) TO 'out.csv'", "division by zero"),
        // To the writer, a cap on the size of files is as a full disk.
        ("-f 1", "COPY (SELECT * FROM generate_series(1, 100000)) TO 'out.csv'", "out.csv was not written"),
        ("-f 1", "SELECT * FROM generate_series(1, 9) WHERE value > 5 CONSTRAINT count(*) > 5", "cannot write out.csv"),
    ];
    for (limits, script, words) in failures {
        folder.write("out.csv", "earlier");
        let run = capped(&folder, limits, &["--report", "out.csv"], script);
        assert_eq!(
            (run.code, std::fs::read_to_string(folder.path("out.csv")).unwrap().as_str()),
            (2, "earlier"),
            "{}",
            run.stderr
        );
        assert_has(&run.stderr, &[words]);
        assert_eq!(folder.path("").read_dir().unwrap().count(), 2, "something was left behind");
    }
}

#[test]
fn the_timeout_ends_a_listing_that_would_take_hours() {
    let pairs = "SELECT x FROM range(3000000) a(x), range(3000000) b(y) WHERE x <= 1 AND y <= 1 AND x + y = 3";
    let folder = Folder::new();
    for (rest, status) in [
        ("CONSTRAINT count(*) >= 1 WITH (judge = 'result', ", "stopped"),
        ("CONSTRAINT count(*) >= 1 WITH (", "stopped"),
        ("CONSTRAINT count(*) = 0 WITH (holdout = (x = 2), ", "satisfied"),
        ("ORDER BY x LIMIT 1 CONSTRAINT demographic_parity_ratio(x > 0, y) >= 0 MAXIMIZE count(*) WITH (", "stopped"),
    ] {
        let run = capped(&folder, "", &["--format", "json"], &format!("{pairs} {rest} timeout = 0.1)"));
        assert_eq!([&run.json()["status"], &run.json()["original"]["rows"]], [&json!(status), &json!(0)], "{rest}");
    }
}

#[test]
fn long_texts_count_as_often_as_they_are_held() {
    // Each row has a view of one of ten texts. Were each row's text copied, the process would pass its cap.
    let rows = "(SELECT value AS x, note FROM range(40000) JOIN notes ON value % 10 = id)";
    let setup = "CREATE TABLE notes AS SELECT value AS id, arrow_cast(repeat(CAST(value AS TEXT), 100000), 'Utf8View') AS note FROM range(10);";
    let script = format!("{setup} SELECT * FROM {rows} WHERE x < 5 CONSTRAINT count(DISTINCT note) >= 10 WITH (k = 1)");
    let run = capped(&Folder::new(), "", &["--memory-limit", "100MB", "--format", "json"], &script);
    assert_eq!(run.json()["repairs"][0]["changes"][0]["to"], "x < 10");
}

#[test]
fn a_query_that_spills_between_its_threads_comes_to_an_end() {
    let (sender, ended) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let sql = "SELECT count(*) FROM (SELECT DISTINCT repeat(md5(CAST(value AS TEXT)), 30) FROM range(400000))";
        // Whether two threads spill at once is a matter of chance.
        for _ in 0..3 {
            let _ = sender.send(Folder::new().query(&["--memory-limit", "100MB", "--threads", "4"], sql));
        }
    });
    for _ in 0..3 {
        let run = ended.recv_timeout(std::time::Duration::from_secs(120)).expect("its threads wait for each other");
        assert!(run.stdout.contains("400000") || run.stderr.contains("memory limit of 100 MB"), "{}", run.stderr);
    }
}
