//! A random table, written in a random dialect, must read back as it was.

use chrono::NaiveDate;
use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::{Folder, Library, pick, seeds};

struct Dialect {
    delimiter: &'static str,
    padding: &'static str,
    ending: &'static str,
    always_quotes: bool,
    decimal: &'static str,
    grouping: &'static str,
    currency: &'static str,
    date: &'static str,
    null: &'static str,
    truths: [&'static str; 2],
}

impl Dialect {
    fn new(random: &mut Rng) -> Self {
        let (decimal, grouping) =
            pick(random, &[(".", ""), (".", ""), (".", ","), (",", ""), (",", "."), (",", "\u{a0}")]);
        Self {
            delimiter: pick(random, &[",", ";", "\t", "|"]),
            padding: pick(random, &["", "", " "]),
            ending: pick(random, &["\n", "\r\n", "\r"]),
            always_quotes: random.u8(..4) == 0,
            decimal,
            grouping,
            currency: pick(random, &["", "", "€"]),
            date: pick(random, &["%Y-%m-%d", "%d/%m/%Y", "%-m/%-d/%Y", "%d.%m.%Y", "%-d %b %Y", "%B %-d, %Y"]),
            null: pick(random, &["", "", "NA", "N/A", "NULL", "?"]),
            truths: pick(random, &[["false", "true"], ["No", "Yes"], ["FALSE", "TRUE"]]),
        }
    }

    /// A cell's text and its value. The first row leaves no doubt about the decimal mark or the day.
    fn cell(&self, kind: usize, row: usize, random: &mut Rng) -> (String, Value) {
        match kind {
            _ if row > 1 && kind > 0 && random.u8(..8) == 0 => (self.null.to_owned(), Value::Null),
            0 => ((row + 1).to_string(), json!(row + 1)),
            1 => {
                let cents = random.i64(-900_000..90_000_000);
                let (sign, whole) = (if cents < 0 { "-" } else { "" }, cents.abs() / 100);
                let whole = if whole < 1000 {
                    whole.to_string()
                } else {
                    format!("{}{}{:03}", whole / 1000, self.grouping, whole % 1000)
                };
                (
                    format!("{sign}{whole}{}{:02}{}", self.decimal, cents.abs() % 100, self.currency),
                    json!(cents as f64 / 100.0),
                )
            }
            2 => {
                let date = NaiveDate::from_ymd_opt(
                    random.i32(1950..2050),
                    random.u32(1..=12),
                    if row == 0 { 25 } else { random.u32(1..=28) },
                )
                .unwrap();
                (date.format(self.date).to_string(), json!(date.to_string()))
            }
            3 => {
                let truth = random.bool();
                (self.truths[usize::from(truth)].to_owned(), json!(truth))
            }
            4 => {
                let code = format!("{:05}", random.u32(..if row == 0 { 9999 } else { 99_999 }));
                (code.clone(), json!(code))
            }
            _ => {
                let text = pick(
                    random,
                    &[
                        "Zürich",
                        "Málaga",
                        "a, b",
                        "c; d",
                        "say \"hi\"",
                        "two\nlines",
                        "O'Hare",
                        "x|y",
                        " padded ",
                        "Köln café",
                    ],
                );
                (text.to_owned(), json!(text))
            }
        }
    }

    fn line(&self, cells: impl Iterator<Item = String>) -> String {
        let quoted = |cell: String| match self.always_quotes
            || cell.contains(self.delimiter)
            || cell.contains(['"', '\n'])
            || cell.starts_with(' ')
        {
            true => format!("\"{}\"", cell.replace('"', "\"\"")),
            false => cell,
        };
        cells.map(quoted).collect::<Vec<_>>().join(&format!("{}{}", self.delimiter, self.padding)) + self.ending
    }
}

#[test]
fn a_table_reads_back_from_any_dialect() {
    let (folder, mut library) = (Folder::new(), Library::new(""));
    for seed in seeds(500) {
        let random = &mut Rng::with_seed(seed);
        let dialect = Dialect::new(random);
        let mut kinds: Vec<usize> =
            [0].into_iter().chain((0..random.usize(1..6)).map(|_| random.usize(1..6))).collect();
        random.shuffle(&mut kinds);
        let names: Vec<String> = (0..kinds.len()).map(|column| format!("field {column}")).collect();
        let mut text = pick(random, &["", "", "A title\n\n", "# a comment\n"]).replace('\n', dialect.ending)
            + &dialect.line(names.iter().cloned());
        let mut rows = Vec::new();
        for row in 0..pick(random, &[3, 8, 40]) {
            let (cells, values): (Vec<String>, Vec<Value>) =
                kinds.iter().map(|&kind| dialect.cell(kind, row, random)).unzip();
            text += &dialect.line(cells.into_iter());
            rows.push(values);
        }
        let utf16 =
            |to_bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(to_bytes).collect();
        let bytes: Vec<u8> = match random.u8(..6) {
            0 => format!("\u{feff}{text}").into_bytes(),
            1 => utf16(u16::to_le_bytes),
            2 => utf16(u16::to_be_bytes),
            3 => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
            _ => text.clone().into_bytes(),
        };
        let path = folder.write(&format!("{seed}.csv"), bytes);
        library.runtime.block_on(library.session.add_file("t", path, &[])).unwrap();
        assert_eq!(library.json("SELECT * FROM t"), json!({"columns": names, "rows": rows}), "seed {seed}:\n{text}");
    }
}
