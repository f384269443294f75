//! The figures in `docs/performance.md`, printed as Markdown tables.
//!
//! `cargo bench -- [targets|options|shapes|nested|simple|wide|objectives|confidence|risk|paper|csv]... [--data FOLDER]`

mod confidence;
mod csv;
mod data;
mod nested;
mod objectives;
mod options;
mod paper;
mod plot;
mod risk;
mod run;
mod shapes;
mod simple;
mod targets;
mod wide;
mod workloads;

use data::Data;

type Suite = fn(&Data);

const SUITES: [(&str, Suite); 11] = [
    ("targets", targets::run),
    ("options", options::run),
    ("shapes", shapes::run),
    ("nested", nested::run),
    ("simple", simple::run),
    ("wide", wide::run),
    ("objectives", objectives::run),
    ("confidence", confidence::run),
    ("risk", risk::run),
    ("paper", paper::run),
    ("csv", csv::run),
];

fn main() {
    let (mut arguments, mut real, mut wanted) = (std::env::args().skip(1), None, Vec::new());
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--bench" => {}
            "--data" => real = arguments.next().map(Into::into),
            name if SUITES.iter().any(|(known, _)| *known == name) => wanted.push(argument),
            _ => panic!("give --data FOLDER, or some of {:?}", SUITES.map(|(name, _)| name)),
        }
    }
    let data = Data::new(real);
    for (name, run) in
        SUITES.into_iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|wanted| wanted == name))
    {
        println!("\n## {name}");
        run(&data);
    }
}
