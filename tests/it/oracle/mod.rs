//! From SQL text to repairs, against an oracle that lists every candidate and judges it row by row.
//!
//! The oracle knows every value as a whole number of tenths, whatever its SQL type.

mod objectives;

use std::collections::BTreeSet;

use fastrand::Rng;
use num_rational::Rational64 as Ratio;
use sqlmend::Status;

use crate::support::{Library, passes, pick, seeds};

const COLUMNS: [&str; 6] = ["whole", "exact", "approx", "born", "word", "flag"];
const FLOAT: usize = 2;
const DATE: usize = 3;
const TEXT: usize = 4;
const FLAG: usize = 5;
const NAN: i64 = i64::MAX;

#[derive(Clone)]
struct Row {
    cells: [Option<i64>; 6],
    group: Option<i64>,
    outcome: Option<bool>,
    truth: Option<bool>,
}

fn literal(column: usize, tenths: i64) -> String {
    match column {
        _ if tenths == NAN => "CAST('NaN' AS DOUBLE)".to_owned(),
        DATE => format!("DATE '{}'", chrono::NaiveDate::from_epoch_days(19_000 + tenths as i32 / 10).unwrap()),
        TEXT => format!("'it''s {}'", tenths + 500),
        FLAG => (tenths > 0).to_string(),
        _ => (tenths as f64 / 10.0).to_string(),
    }
}

fn value(column: usize, random: &mut Rng) -> i64 {
    match column {
        1 | FLOAT => random.i64(-2..4) * 3,
        FLAG => random.i64(0..2),
        _ => random.i64(-2..3) * 20,
    }
}

#[derive(Clone)]
struct Predicate {
    column: usize,
    operator: &'static str,
    constants: BTreeSet<i64>,
}

impl Predicate {
    fn passes(&self, value: i64) -> bool {
        passes(value, self.operator, &self.constants)
    }

    fn admits(&self, row: &Row) -> bool {
        row.cells[self.column].is_some_and(|value| self.passes(value))
    }

    fn is_threshold(&self) -> bool {
        ["<", "<=", ">", ">="].contains(&self.operator)
    }

    fn sql(&self) -> String {
        let constants: Vec<String> = self.constants.iter().map(|&constant| literal(self.column, constant)).collect();
        format!("{} {} ({})", COLUMNS[self.column], self.operator, constants.join(", "))
    }
}

/// One form of a predicate, the size of each of its changes, and their cost.
#[derive(Clone)]
struct Form {
    predicate: Predicate,
    sizes: Vec<i64>,
    cost: f64,
}

/// A candidate that meets the constraint.
#[derive(Clone)]
struct Valid {
    distance: f64,
    sizes: Vec<i64>,
    ids: BTreeSet<usize>,
}

struct Case {
    rows: Vec<Row>,
    predicates: Vec<Predicate>,
    /// Each measure, with whether it is at least or at most a number of tenths.
    rules: Vec<(usize, bool, i64)>,
    limit: Option<usize>,
    distance: &'static str,
    direction: &'static str,
    minimal: bool,
    allow_empty: bool,
    max_distance: Option<f64>,
    /// Each names a column.
    fixed: Option<usize>,
    weighted: Option<usize>,
    stepped: Option<(usize, i64)>,
}

const MEASURES: [&str; 11] = [
    "count(*) / 20",
    "share(y)",
    "sum(exact) FILTER (WHERE y)",
    "avg(approx)",
    "(max(born) - min(born)) / 10",
    "statistical_parity_difference(y, g = 0, g = 1)",
    "demographic_parity_difference(y, g)",
    "demographic_parity_ratio(y, g)",
    "equal_opportunity_difference(truth, y, g)",
    "equalized_odds_difference(truth, y, g)",
    "impact_ratio(g)",
];

impl Case {
    fn new(random: &mut Rng) -> Self {
        let (groups, nan) = (random.i64(2..4), pick(random, &[0.0, 0.0, 0.05]));
        let row = |random: &mut Rng| Row {
            cells: std::array::from_fn(|column| {
                (random.f64() > 0.05)
                    .then(|| if column == FLOAT && random.f64() < nan { NAN } else { value(column, random) })
            }),
            group: (random.f64() > 0.1).then(|| random.i64(0..groups)),
            outcome: (random.f64() > 0.1).then(|| random.bool()),
            truth: (random.f64() > 0.1).then(|| random.bool()),
        };
        let rows = (0..pick(random, &[6, 25, 60])).map(|_| row(random)).collect();
        let predicate = |random: &mut Rng| {
            let column = random.usize(..6);
            let operators = ["=", "<>", "IN", "NOT IN", "<", "<=", ">", ">=", "<", "<=", ">", ">="];
            let operator = pick(random, &operators[..[12, 12, 12, 12, 4, 2][column]]);
            let between = [5, 1, 1, 10, 1, 0][column];
            let constants = (0..if operator.ends_with("IN") { 2 } else { 1 })
                .map(|_| value(column, random) + between * random.i64(0..2));
            Predicate { column, operator, constants: constants.collect() }
        };
        let predicates: Vec<Predicate> = (0..random.usize(1..=3)).map(|_| predicate(random)).collect();
        let mut sometimes = |odds: u8| (random.u8(..odds) == 0).then(|| pick(random, &predicates));
        let (fixed, weighted, stepped) = (sometimes(6), sometimes(3), sometimes(2).filter(Predicate::is_threshold));
        Self {
            rules: (0..random.usize(1..=2))
                .map(|_| (random.usize(..MEASURES.len()), random.bool(), random.i64(1..8)))
                .collect(),
            limit: (random.u8(..4) == 0).then(|| random.usize(3..15)),
            distance: pick(random, &["relative", "relative", "range", "absolute", "jaccard"]),
            direction: pick(random, &["any", "any", "any", "relax", "tighten"]),
            minimal: random.u8(..3) == 0,
            allow_empty: random.u8(..5) == 0,
            max_distance: (random.u8(..6) == 0).then_some(0.777),
            fixed: fixed.map(|predicate| predicate.column),
            weighted: weighted.map(|predicate| predicate.column),
            stepped: stepped.map(|predicate| {
                (predicate.column, pick(random, if predicate.column == DATE { &[10, 40] } else { &[2, 5, 25] }))
            }),
            rows,
            predicates,
        }
    }

    fn table(&self) -> String {
        let or_null = |text: Option<String>| text.unwrap_or("NULL".to_owned());
        let row = |(id, row): (usize, &Row)| {
            let cells = (0..6).map(|column| or_null(row.cells[column].map(|tenths| literal(column, tenths))));
            let rest = [
                row.group.map(|group| group.to_string()),
                row.outcome.map(|y| y.to_string()),
                row.truth.map(|truth| truth.to_string()),
            ];
            format!("({id}, {})", cells.chain(rest.map(or_null)).collect::<Vec<_>>().join(", "))
        };
        format!(
            "CREATE TABLE t (id INT, whole INT, exact DECIMAL(6, 2), approx DOUBLE, born DATE, word TEXT, flag BOOLEAN, g INT, y BOOLEAN, truth BOOLEAN);
             INSERT INTO t VALUES {};",
            self.rows.iter().enumerate().map(row).collect::<Vec<_>>().join(", ")
        )
    }

    fn statement(&self, algorithm: &str) -> String {
        let predicates: Vec<String> = self.predicates.iter().map(Predicate::sql).collect();
        let rule = |&(measure, at_least, bound): &(usize, bool, i64)| {
            format!("{} {} 0.{bound}", MEASURES[measure], if at_least { ">=" } else { "<=" })
        };
        let options = [
            self.fixed.map(|column| format!(", fixed = [{}]", COLUMNS[column])),
            self.weighted.map(|column| format!(", weights = {{{}: 2.5}}", COLUMNS[column])),
            self.stepped.map(|(column, step)| format!(", step = {{{}: {}}}", COLUMNS[column], step as f64 / 10.0)),
            self.max_distance.map(|limit| format!(", max_distance = {limit}")),
        ];
        format!(
            "SELECT id FROM t WHERE {}{} CONSTRAINT {} WITH (k = 6, algorithm = '{algorithm}', distance = '{}', direction = '{}', minimal = {}, allow_empty = {}{})",
            predicates.join(" AND "),
            self.limit.map_or(String::new(), |limit| format!(" ORDER BY g DESC NULLS LAST, -id LIMIT {limit}")),
            self.rules.iter().map(rule).collect::<Vec<_>>().join(" AND "),
            self.distance,
            self.direction,
            self.minimal,
            self.allow_empty,
            options.into_iter().flatten().collect::<String>()
        )
    }

    fn result<'p>(&self, predicates: impl Iterator<Item = &'p Predicate> + Clone) -> BTreeSet<usize> {
        let mut ids: Vec<usize> = (0..self.rows.len())
            .filter(|&id| predicates.clone().all(|predicate| predicate.admits(&self.rows[id])))
            .collect();
        ids.sort_by_key(|&id| std::cmp::Reverse((self.rows[id].group, id)));
        ids.into_iter().take(self.limit.unwrap_or(usize::MAX)).collect()
    }

    /// With `is_complete`, also one that matches no value, where that can matter.
    fn forms(&self, original: &Predicate, is_complete: bool) -> Vec<Form> {
        let (column, constant) = (original.column, *original.constants.first().unwrap());
        let in_relation =
            |row: &&Row| self.predicates.iter().all(|other| Some(other.column) != self.fixed || other.admits(row));
        let all: BTreeSet<i64> = self.rows.iter().filter(in_relation).filter_map(|row| row.cells[column]).collect();
        let mut finite: Vec<i64> =
            all.iter().copied().filter(|&value| value != NAN && Some(column) != self.fixed).collect();
        let passed = |predicate: &Predicate| -> BTreeSet<i64> {
            all.iter().copied().filter(|&value| predicate.passes(value)).collect()
        };
        let weight = if self.weighted == Some(column) { 2.5 } else { 1.0 };

        let is_negative = ["<>", "NOT IN"].contains(&original.operator);
        let has_outlying = is_complete
            && (self.allow_empty || is_negative || (original.is_threshold() && all.contains(&NAN)))
            && self.direction != if is_negative { "tighten" } else { "relax" };
        let absent = finite.last().filter(|_| has_outlying).map(|max| match column {
            FLAG => 1 - max,
            _ => max.div_euclid(10) * 10 + 10,
        });

        let mut forms = Vec::new();
        if original.operator.ends_with("IN") {
            finite.extend(absent.filter(|_| original.constants.is_subset(&all)));
            for bits in 0..1_u32 << finite.len() {
                let toggled = (0..finite.len()).filter(|at| bits >> at & 1 == 1).map(|at| finite[at]).collect();
                let predicate = Predicate { constants: &original.constants ^ &toggled, ..original.clone() };
                let sizes = (0..finite.len()).map(|at| i64::from(bits >> at & 1)).collect();
                forms.extend((!predicate.constants.is_empty()).then(|| Form {
                    predicate,
                    sizes,
                    cost: weight * 0.5 * f64::from(bits.count_ones()),
                }));
            }
        } else {
            let span =
                finite.last().zip(finite.first()).map(|(max, min)| max - min).filter(|&span| span > 0).unwrap_or(10);
            let unit = match self.distance {
                "absolute" => 10,
                _ if self.distance == "range" || column == DATE || constant == 0 => span,
                _ => constant.abs(),
            };
            let form = |operator, value: i64| {
                let size = if column >= TEXT { i64::from(value != constant) * unit } else { (value - constant).abs() };
                Form {
                    predicate: Predicate { column, operator, constants: [value].into() },
                    sizes: vec![size],
                    cost: weight * size as f64 / unit as f64,
                }
            };
            let mut others: Vec<Form> = finite.iter().map(|&value| form(original.operator, value)).collect();
            others.extend(finite.first().filter(|_| original.operator == ">").map(|&min| form(">=", min)));
            others.extend(finite.last().filter(|_| original.operator == "<").map(|&max| form("<=", max)));
            others.extend(absent.and_then(|absent| match original.operator {
                ">=" => Some(form(">", finite[finite.len() - 1])),
                "<=" => Some(form("<", finite[0])),
                operator => (!original.is_threshold()).then(|| form(operator, absent)),
            }));
            if let Some((_, step)) =
                self.stepped.filter(|(stepped, _)| *stepped == column && original.is_threshold() && !finite.is_empty())
            {
                others = (-40..=40).map(|multiple| form(original.operator, multiple * step)).collect();
            }
            others.sort_by_key(|form| form.sizes[0]);
            for form in [form(original.operator, constant)].into_iter().chain(others) {
                if forms.iter().all(|nearer: &Form| passed(&nearer.predicate) != passed(&form.predicate)) {
                    forms.push(form);
                }
            }
        }
        forms.retain(|form| match self.direction {
            "relax" => passed(&form.predicate).is_superset(&passed(original)),
            "tighten" => passed(&form.predicate).is_subset(&passed(original)),
            _ => true,
        });
        forms
    }

    fn measure(&self, measure: usize, ids: &BTreeSet<usize>, original: &BTreeSet<usize>) -> Option<Ratio> {
        let rows = || ids.iter().map(|&id| &self.rows[id]);
        let over = |above: usize, below: usize| (below > 0).then(|| Ratio::new(above as i64, below as i64));
        let rate = |ids: &BTreeSet<usize>, among: &dyn Fn(&Row) -> bool| {
            let members = || ids.iter().map(|&id| &self.rows[id]).filter(|row| among(row));
            over(members().filter(|row| row.outcome == Some(true)).count(), members().count())
        };
        let ends =
            |rates: Vec<Ratio>| (rates.len() > 1).then(|| (*rates.iter().min().unwrap(), *rates.iter().max().unwrap()));
        let spread = |truth: Option<bool>| {
            let rate =
                |ids, group| rate(ids, &|row| row.group == Some(group) && (truth.is_none() || row.truth == truth));
            let none_dropped = (0..3).all(|group| rate(ids, group).is_some() || rate(original, group).is_none());
            ends((0..3).filter_map(|group| rate(ids, group)).collect()).filter(|_| none_dropped)
        };
        let gap = |truth| spread(truth).map(|(low, high)| high - low);
        let ratio = |(low, high): (Ratio, Ratio)| (high > 0.into()).then(|| low / high);
        let cells = |column: usize| rows().filter_map(move |row| row.cells[column]);
        match measure {
            0 => over(ids.len(), 20),
            1 => rate(ids, &|_| true),
            2 => Some(Ratio::new(
                rows().filter(|row| row.outcome == Some(true)).filter_map(|row| row.cells[1]).sum(),
                10,
            )),
            3 => (cells(FLOAT).count() > 0 && cells(FLOAT).all(|cell| cell != NAN))
                .then(|| Ratio::new(cells(FLOAT).sum(), 10 * cells(FLOAT).count() as i64)),
            4 => Some(Ratio::new(cells(DATE).max()? - cells(DATE).min()?, 100)),
            5 => Some(rate(ids, &|row| row.group == Some(0))? - rate(ids, &|row| row.group == Some(1))?),
            6 => gap(None),
            7 => ratio(spread(None)?),
            8 => gap(Some(true)),
            9 => Some(gap(Some(true))?.max(gap(Some(false))?)),
            _ => {
                let pool = |group| self.rows.iter().filter(|row| row.group == Some(group)).count();
                ratio(ends(
                    (0..3)
                        .filter_map(|group| over(rows().filter(|row| row.group == Some(group)).count(), pool(group)))
                        .collect(),
                )?)
            }
        }
    }

    fn holds(&self, ids: &BTreeSet<usize>, original: &BTreeSet<usize>) -> bool {
        self.rules.iter().all(|&(measure, at_least, bound)| {
            self.measure(measure, ids, original).is_some_and(|value| {
                if at_least { value >= Ratio::new(bound, 10) } else { value <= Ratio::new(bound, 10) }
            })
        })
    }

    /// The number of candidates, and each that meets the constraint.
    fn repairs(&self, original: &BTreeSet<usize>, is_complete: bool) -> (usize, Vec<Valid>) {
        let mut candidates: Vec<Vec<Form>> = vec![Vec::new()];
        for forms in self.predicates.iter().map(|predicate| self.forms(predicate, is_complete)) {
            candidates = candidates
                .iter()
                .flat_map(|start| forms.iter().map(|form| [&start[..], std::slice::from_ref(form)].concat()))
                .collect();
        }
        let repair = |candidate: &Vec<Form>| {
            let ids = self.result(candidate.iter().map(|form| &form.predicate));
            let jaccard = 1.0 - (&ids & original).len() as f64 / (&ids | original).len() as f64;
            let distance = if self.distance == "jaccard" {
                jaccard.max(0.0)
            } else {
                candidate.iter().map(|form| form.cost).sum()
            };
            let is_allowed =
                (self.allow_empty || !ids.is_empty()) && self.max_distance.is_none_or(|limit| distance <= limit);
            let sizes = candidate.iter().flat_map(|form| form.sizes.clone()).collect();
            (is_allowed && self.holds(&ids, original)).then_some(Valid { distance, sizes, ids })
        };
        (candidates.len(), candidates.iter().filter_map(repair).collect())
    }

    /// Leaves out what `minimal` does, if it is set.
    fn undominated(&self, repairs: &[Valid]) -> Vec<Valid> {
        let beats = |other: &Valid, own: &Valid| {
            other.sizes != own.sizes && other.sizes.iter().zip(&own.sizes).all(|(other, size)| other <= size)
        };
        repairs.iter().filter(|own| !self.minimal || !repairs.iter().any(|other| beats(other, own))).cloned().collect()
    }

    /// The number of candidates, and the distance of every repair in order.
    fn solve(&self, original: &BTreeSet<usize>) -> (usize, Vec<f64>) {
        let usual = self.repairs(original, false);
        let (candidates, mut repairs) = if usual.1.is_empty() { self.repairs(original, true) } else { usual };
        repairs.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        (candidates, self.undominated(&repairs).iter().take(6).map(|repair| repair.distance).collect())
    }
}

#[test]
fn every_option_and_measure_gives_the_oracles_answer() {
    let (mut repaired, mut infeasible, mut undefined) = (0, 0, 0);
    for seed in seeds(500) {
        let case = Case::new(&mut Rng::with_seed(seed));
        let (mut library, original) = (Library::new(&case.table()), case.result(case.predicates.iter()));
        let statement = case.statement("auto");
        let answer = library.answer(&statement);
        assert_eq!(answer.original.rows, original.len() as u64, "seed {seed}: {statement}");
        assert_eq!(answer.status == Status::Satisfied, case.holds(&original, &original), "seed {seed}: {statement}");
        if answer.status == Status::Satisfied {
            continue;
        }
        let (candidates, distances) = case.solve(&original);
        let found: Vec<f64> = answer.repairs.iter().map(|repair| repair.distance).collect();
        assert_eq!(answer.stats.candidates, candidates as f64, "seed {seed}: {statement}");
        let agree = found.len() == distances.len() && found.iter().zip(&distances).all(|(a, b)| (a - b).abs() < 1e-9);
        assert!(agree, "seed {seed}: {statement}\nfound {found:?}, expected {distances:?}");
        for repair in &answer.repairs {
            let ids = library
                .rows(&repair.query.sql)
                .as_array()
                .unwrap()
                .iter()
                .map(|row| row[0].as_u64().unwrap() as usize)
                .collect();
            assert!(case.holds(&ids, &original), "seed {seed}: {}", repair.query.sql);
            let counts = [ids.len(), (&ids - &original).len(), (&original - &ids).len()].map(|count| count as u64);
            assert_eq!(
                [repair.query.rows, repair.rows_added, repair.rows_removed],
                counts,
                "seed {seed}: {}",
                repair.query.sql
            );
        }
        let sql =
            |answer: &sqlmend::Answer| answer.repairs.iter().map(|repair| repair.query.sql.clone()).collect::<Vec<_>>();
        let other = case.statement(["rp", "ff", "brute"][seed as usize % 3]);
        assert_eq!(sql(&library.answer(&other)), sql(&answer), "seed {seed}: {other}");
        repaired += usize::from(!found.is_empty());
        infeasible += usize::from(found.is_empty());
        undefined += usize::from(answer.original.values.contains(&sqlmend::Value::Undefined));
    }
    assert!(
        repaired > 100 && infeasible > 50 && undefined > 40,
        "the cases are too easy: {repaired}, {infeasible}, {undefined}"
    );
}
