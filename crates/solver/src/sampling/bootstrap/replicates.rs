//! One candidate's totals, as they are and under many random weightings of the rows.
//!
//! Each row's weight is exponential, with a mean of 1. To draw one for every row would be slow, so the rows of a stratum
//! make a **lump**: their mean, with the sum of their weights, which has a gamma distribution. That is exact for rows that
//! add the same. What the others differ from their mean is small, and is added as normal noise of the same covariance.

use std::collections::{BTreeMap, BTreeSet};

use super::variates::{Variates, factors};
use crate::constraint::Expr;
use crate::index::Aggregate;
use crate::sampling::floats::{Column, Row, Table, columns};
use crate::sampling::sample::{Part, Sample};
use crate::sampling::strata::Stratum;
use crate::space::Candidate;

/// So many replicates are drawn at a time, and are enough for an estimate.
pub(crate) const BATCH: usize = 2000;

/// A candidate's totals in one part of a sample, scaled to the size of the whole.
pub struct Replicates<'a> {
    pub(crate) sample: &'a Sample<'a>,
    /// That of the tests which they are for, if any.
    pub(crate) confidence: Option<f64>,
    /// With every weight 1.
    pub(crate) observed: Table,
    lumps: Lumps,
}

/// Some rows, summed up.
#[derive(Default)]
struct Lumps {
    /// What the mean row of each adds, and how many rows it has.
    all: Vec<(Row, f64)>,
    /// For two totals, the sum of the products of what each row differs from its lump's mean.
    scatter: BTreeMap<[Column; 2], f64>,
}

/// Draws the totals that one expression reads.
pub(crate) struct Sampler {
    /// Of zeros.
    blank: Table,
    /// Lumps that the expression cannot tell apart are one.
    lumps: Vec<(Row, f64)>,
    /// What each normal number adds.
    noises: Vec<Row>,
    pub random: Variates,
}

impl Sample<'_> {
    /// There are enough of them for a test at this confidence or, with none, for an estimate.
    pub fn resample(&self, candidate: &Candidate, part: Part, confidence: Option<f64>) -> Replicates<'_> {
        let selection = self.source.selection(candidate);
        let mut lumps = Lumps::default();
        for stratum in &self.strata {
            let cell = |row: &usize| stratum.cells[*row] as usize;
            let rows = (0..stratum.cells.len()).filter(|row| part.has(self.lots[cell(row)]));
            let (selected, rejected): (Vec<usize>, Vec<usize>) = rows.partition(|row| selection[cell(row)]);
            let pools = stratum.aggregates.iter().filter(|aggregate| self.pools.contains_key(aggregate));
            let unselected: Row =
                pools.map(|&at| Column::Pool(at)).chain([Column::Rows]).map(|one| (one, 1.0)).collect();
            lumps.add_selected(stratum, &selected, &unselected);
            lumps.all.push((unselected, rejected.len() as f64));
        }
        let fraction = self.fraction(part);
        lumps.all.push((vec![(Column::Rows, 1.0)], self.others as f64 * fraction));
        let pooled = self.pooled_elsewhere().map(|(at, rows)| (vec![(Column::Pool(at), 1.0)], rows * fraction));
        lumps.all.extend(pooled);
        lumps.all.retain(|(_, rows)| *rows > 0.0);

        let aggregates = self.source.index().aggregates.iter().enumerate();
        let sums = aggregates.filter(|(_, aggregate)| matches!(aggregate, Aggregate::Sum(_)));
        let columns = sums.map(|(at, _)| Column::Total(at)).chain(self.pools.keys().map(|&at| Column::Pool(at)));
        let mut observed = Table::new(columns, 1, self.size());
        lumps.all.iter().for_each(|(row, rows)| observed.add(row, &[*rows]));
        Replicates { sample: self, confidence, observed, lumps }
    }
}

impl Lumps {
    /// Adds some rows of a stratum. `unselected` is what each of them adds whether it is selected or not.
    fn add_selected(&mut self, stratum: &Stratum, rows: &[usize], unselected: &Row) {
        let Some(&first) = rows.first() else { return };
        let total = |at: usize| Column::Total(stratum.aggregates[at]);
        let varying = stratum.varying();
        let mut mean = stratum.row(first).to_vec();
        for &at in &varying {
            mean[at] = rows.iter().map(|&row| stratum.row(row)[at]).sum::<f64>() / rows.len() as f64;
        }
        for (position, &one) in varying.iter().enumerate() {
            for &other in &varying[position..] {
                let product = |values: &[f64]| (values[one] - mean[one]) * (values[other] - mean[other]);
                *self.scatter.entry([total(one), total(other)]).or_default() +=
                    rows.iter().map(|&row| product(stratum.row(row))).sum::<f64>();
            }
        }
        let totals = mean.into_iter().enumerate().map(|(at, value)| (total(at), value));
        self.all.push((totals.chain(unselected.iter().copied()).collect(), rows.len() as f64));
    }

    /// As some columns see them.
    fn merged(&self, columns: &BTreeSet<Column>) -> Vec<(Row, f64)> {
        let mut merged: BTreeMap<Vec<(Column, u64)>, (Row, f64)> = BTreeMap::new();
        for (row, rows) in &self.all {
            let seen: Row = row.iter().copied().filter(|(column, _)| columns.contains(column)).collect();
            let key = seen.iter().map(|(column, amount)| (*column, amount.to_bits())).collect();
            merged.entry(key).or_insert((seen, 0.0)).1 += rows;
        }
        merged.into_values().collect()
    }

    fn noises(&self, columns: &BTreeSet<Column>) -> Vec<Row> {
        let scatter = |one: Column, other: Column| self.scatter.get(&[one.min(other), one.max(other)]).copied();
        let varying: Vec<Column> = columns.iter().copied().filter(|&one| scatter(one, one).is_some()).collect();
        let row = |&one: &Column| varying.iter().map(|&other| scatter(one, other).unwrap_or(0.0)).collect();
        let covariance: Vec<Vec<f64>> = varying.iter().map(row).collect();
        factors(&covariance).into_iter().map(|factor| varying.iter().copied().zip(factor).collect()).collect()
    }
}

impl Replicates<'_> {
    /// It always draws the same replicates for the same expression.
    pub(crate) fn sampler(&self, expr: &Expr) -> Sampler {
        let mut columns = columns(expr);
        columns.retain(|&column| self.observed.has(column));
        columns.insert(Column::Rows);
        Sampler {
            blank: Table::new(columns.iter().copied(), BATCH, self.sample.size()),
            lumps: self.lumps.merged(&columns),
            noises: self.lumps.noises(&columns),
            random: Variates::default(),
        }
    }
}

impl Sampler {
    /// About how many random numbers one replicate takes.
    pub fn cost(&self) -> usize {
        1 + self.lumps.len() + self.noises.len()
    }

    /// The next [`BATCH`] of replicates.
    pub fn draw(&mut self) -> Table {
        let mut table = self.blank.clone();
        let mut weights = vec![0.0; BATCH];
        for (row, rows) in &self.lumps {
            self.random.fill_gamma(*rows, &mut weights);
            table.add(row, &weights);
        }
        for row in &self.noises {
            weights.fill_with(|| self.random.normal());
            table.add(row, &weights);
        }
        table
    }
}
