//! The tables. The made-up ones have the columns, and roughly the shape, of the public ones that
//! `--data` may give instead: `adult.csv`, `healthcare_50k.csv`, `healthcare.csv` and `law_students.csv`.

use std::path::{Path, PathBuf};

use fastrand::Rng;

use crate::run::once;

const TPCH: [&str; 8] = ["customer", "lineitem", "nation", "orders", "part", "partsupp", "region", "supplier"];

#[derive(Clone, Copy)]
pub enum Tables {
    Adult,
    Healthcare,
    Erica,
    Law,
    Tpch(&'static str),
    /// Uniform and independent columns, for the hard shapes.
    Noise,
}

pub struct Data {
    real: Option<PathBuf>,
}

/// What is made is kept in the build folder for the next run.
pub fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

pub fn normal(random: &mut Rng, mean: f64, spread: f64) -> f64 {
    mean + spread * ((0..12).map(|_| random.f64()).sum::<f64>() - 6.0)
}

fn skewed<'a>(random: &mut Rng, values: &[&'a str]) -> &'a str {
    values[(random.f64().powi(4) * values.len() as f64) as usize]
}

pub fn made(name: &str, header: &str, rows: usize, row: fn(usize, &mut Rng) -> String) -> PathBuf {
    let (path, mut random) = (scratch(name), Rng::with_seed(1));
    if !path.exists() {
        let lines: Vec<String> = (0..rows).map(|id| row(id, &mut random)).collect();
        std::fs::write(&path, format!("{header}\n{}\n", lines.join("\n"))).expect("the build folder is writable");
    }
    path
}

fn adult(_: usize, random: &mut Rng) -> String {
    let is_male = random.f64() < 0.67;
    let (age, education) =
        (normal(random, 39.0, 14.0).clamp(17.0, 90.0).round(), normal(random, 10.0, 2.6).clamp(1.0, 16.0).round());
    let hours = if random.bool() {
        40.0
    } else {
        normal(random, if is_male { 44.0 } else { 34.0 }, 16.0).clamp(1.0, 99.0).round()
    };
    let odds = (education - 10.0) * 0.35 + (age.min(50.0) - 39.0) * 0.07 + (hours - 40.0) * 0.035
        - if is_male { 0.9 } else { 2.2 };
    let income = if random.f64() < 1.0 / (1.0 + (-odds).exp()) { ">50K" } else { "<=50K" };
    let mut capital = |share: f64, unit: u32| if random.f64() < share { random.u32(1..120) * unit } else { 0 };
    let (gain, loss, weight) = (capital(0.08, 173), capital(0.05, 31), normal(random, 12.0, 0.55).exp().round());
    let (work, race) = (
        skewed(random, &["Private", "Self", "Local", "State", "Federal", "Other"]),
        skewed(random, &["White", "Black", "Asian", "Other"]),
    );
    let (status, sex) =
        (skewed(random, &["Married", "Single", "Divorced", "Widowed"]), if is_male { "Male" } else { "Female" });
    format!("{age},{work},{weight},{education},{status},{race},{sex},{gain},{loss},{hours},{income}")
}

/// 800 patients, drawn again and again. `words` spells the codes out as Erica's table does.
fn patient(seed: u64, words: bool) -> String {
    let random = &mut Rng::with_seed(seed);
    let [county, race, age] = [("county", 4), ("race", 3), ("group", 3)]
        .map(|(word, most)| format!("{}{}", if words { word } else { "" }, random.u8(1..=most)));
    let (complications, income) = (random.u8(..=10), normal(random, 200.0, 85.0).clamp(10.0, 450.0).round());
    format!(
        "{county},{},{race},{income},{age},{complications},{}",
        random.u8(..=5),
        1 + u8::from(random.u8(..12) > complications)
    )
}

fn student(id: usize, random: &mut Rng) -> String {
    let (is_white, ability) = (random.f64() < 0.84, normal(random, 0.0, 1.0));
    let score = normal(random, if is_white { 37.5 } else { 32.0 } + 3.0 * ability, 4.0).clamp(11.0, 48.0).round();
    let (grade, first_year) =
        (normal(random, 3.2 + 0.15 * ability, 0.38).clamp(1.5, 4.0), normal(random, 0.1 + 0.3 * ability, 0.9));
    let index = score / 80.0 + (grade * 10.0).round() / 105.0;
    let region = ["GL", "NE", "FW", "MS", "SE", "SC", "NG", "MW", "MT", "NW"][random.usize(..10)];
    format!(
        "{id},{},{},{score},{grade:.1},{region},{first_year:.2},{index:.9}",
        if is_white { "White" } else { "Black" },
        1 + u8::from(random.f64() > 0.44)
    )
}

fn noise(id: usize, random: &mut Rng) -> String {
    let cells: Vec<u32> = (0..12).map(|_| random.u32(..100)).collect();
    // The later columns matter less, as in most real tables.
    let lean: f64 = cells.iter().zip(1..).map(|(&cell, place)| (f64::from(cell) - 50.0) / f64::from(place)).sum();
    let (member, amount) = (random.f64() < 0.45 - lean / 400.0, normal(random, 100.0 + lean / 4.0, 30.0));
    let cells: Vec<String> = cells.iter().map(u32::to_string).collect();
    format!("{id},{},{},{},7,{member},{amount:.2}", cells.join(","), random.u32(..10_000), random.f64())
}

impl Data {
    pub fn new(real: Option<PathBuf>) -> Self {
        Self { real }
    }

    pub fn path(&self, tables: Tables) -> PathBuf {
        const PATIENT: &str = "county,num-children,race,income,ageGroup,complications,label";
        let (name, header, rows, row): (_, String, _, fn(usize, &mut Rng) -> String) = match tables {
            Tables::Adult => {
                let header = "age,workclass,fnlwgt,education_num,marital_status,race,sex,capital_gain,capital_loss,hours_per_week,income";
                ("adult.csv", header.into(), 48_842, adult)
            }
            Tables::Healthcare => {
                ("healthcare_50k.csv", PATIENT.into(), 50_000, |_, random| patient(random.u64(..800), false))
            }
            Tables::Erica => {
                ("healthcare.csv", PATIENT.replace("ageGroup", "age-group"), 887, |id, _| patient(id as u64, true))
            }
            Tables::Law => {
                ("law_students.csv", "id,race,sex,LSAT,UGPA,region_first,ZFYA,sander_index".into(), 21_791, student)
            }
            Tables::Noise => {
                return made(
                    "noise.csv",
                    "id,c1,c2,c3,c4,c5,c6,c7,c8,c9,c10,c11,c12,code,fine,same,member,amount",
                    100_000,
                    noise,
                );
            }
            Tables::Tpch(scale) => return scratch(&format!("tpch-{scale}")),
        };
        self.real.as_ref().map_or_else(|| made(name, &header, rows, row), |folder| folder.join(name))
    }

    /// The flags that give the table `t`, or TPC-H's tables as Parquet files.
    pub fn flags(&self, tables: Tables) -> Vec<String> {
        let path = self.path(tables);
        let Tables::Tpch(scale) = tables else { return vec![format!("--table=t={}", path.display())] };
        let file = |table: &str| path.join(format!("{table}.parquet"));
        for table in TPCH.into_iter().filter(|table| !file(table).exists()) {
            once(&[format!("--tpch={scale}")], &format!("COPY {table} TO '{}'", file(table).display()));
        }
        TPCH.iter().map(|table| format!("--table={}", file(table).display())).collect()
    }
}
