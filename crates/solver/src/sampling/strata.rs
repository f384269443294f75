//! Sorts an index's rows into strata, within which they add nearly the same.

use std::collections::BTreeMap;

use num_traits::ToPrimitive;
use rayon::prelude::*;

use crate::index::{Aggregate, Block, Index};

/// Rows that add to the same aggregates are cut into about so many strata in all, and each such kind within these
/// limits. The skew within a stratum is lost, and each stratum costs a random number in every replicate.
const STRATA: usize = 256;
const FEWEST_OF_A_KIND: usize = 4;
const MOST_OF_A_KIND: usize = 24;

/// Rows that add like amounts to the same aggregates, such as the women with a small loan.
#[derive(Default)]
pub struct Stratum {
    /// In order.
    pub aggregates: Vec<usize>,
    /// The position of each row in the index.
    pub cells: Vec<u32>,
    /// What each row adds to each of `aggregates`, row by row.
    values: Vec<f64>,
    /// The least and the greatest that a row adds to each.
    pub ranges: Vec<[f64; 2]>,
}

/// In an order that does not depend on that of the rows.
pub fn strata(index: &Index) -> Vec<Stratum> {
    let kinds = kinds(index);
    let most = (STRATA / kinds.len().max(1)).clamp(FEWEST_OF_A_KIND, MOST_OF_A_KIND);
    let strata: Vec<Stratum> = kinds.into_iter().flat_map(|kind| kind.split(most)).collect();
    strata.into_par_iter().map(Stratum::sorted).collect()
}

/// At most how many numbers the strata of an index hold.
pub fn most_values(index: &Index) -> usize {
    let of_counter = |(counter, _): &(usize, _)| index.counter(*counter).filter(|&units| units != 0).count();
    let of_aggregate = |aggregate: &Aggregate| match aggregate {
        Aggregate::Sum(sum) => sum.terms.iter().map(of_counter).sum::<usize>().min(index.cells()),
        Aggregate::Extreme(_) | Aggregate::Statistic(_) => 0,
    };
    index.aggregates.iter().map(of_aggregate).sum()
}

impl Stratum {
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.aggregates.len()..][..self.aggregates.len()]
    }

    /// The positions in `aggregates` to which the rows do not all add the same.
    pub fn varying(&self) -> Vec<usize> {
        (0..self.ranges.len()).filter(|&at| self.width(at) > 0.0).collect()
    }

    fn width(&self, at: usize) -> f64 {
        self.ranges[at][1] - self.ranges[at][0]
    }

    fn push(&mut self, cell: u32, values: impl Iterator<Item = f64>) {
        self.cells.push(cell);
        for (value, range) in values.zip(&mut self.ranges) {
            self.values.push(value);
            *range = [range[0].min(value), range[1].max(value)];
        }
    }

    fn empty(aggregates: &[usize]) -> Self {
        let ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; aggregates.len()];
        Self { aggregates: aggregates.to_vec(), ranges, ..Self::default() }
    }

    fn of_rows(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        let mut part = Self::empty(&self.aggregates);
        rows.into_iter().for_each(|row| part.push(self.cells[row], self.row(row).iter().copied()));
        part
    }

    /// Halves the range that may hold the most variance, again and again. So an outlier soon stands alone.
    fn split(self, most: usize) -> Vec<Self> {
        let widths: Vec<f64> = (0..self.ranges.len()).map(|at| self.width(at)).collect();
        let mut strata = vec![self];
        while strata.len() < most {
            let spread =
                |stratum: &Self, at: usize| (stratum.width(at) / widths[at]).powi(2) * stratum.cells.len() as f64;
            let spreads = (strata.iter().enumerate())
                .flat_map(|(position, stratum)| (0..widths.len()).map(move |at| (spread(stratum, at), position, at)));
            let widest = spreads.filter(|(spread, ..)| *spread > 0.0).max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, position, at)) = widest else { break };
            let whole = strata.swap_remove(position);
            let [least, greatest] = whole.ranges[at];
            let is_low = |row: &usize| whole.row(*row)[at] - least < greatest - whole.row(*row)[at];
            let (low, high): (Vec<usize>, Vec<usize>) = (0..whole.cells.len()).partition(is_low);
            strata.extend([whole.of_rows(low), whole.of_rows(high)]);
        }
        strata
    }

    /// Floats then add up in one order, whatever that of the rows.
    fn sorted(self) -> Self {
        if self.varying().is_empty() {
            return self;
        }
        let bits = |row: &usize| self.row(*row).iter().map(|value| value.to_bits());
        let mut rows: Vec<usize> = (0..self.cells.len()).collect();
        rows.sort_unstable_by(|a, b| bits(a).cmp(bits(b)));
        self.of_rows(rows)
    }
}

/// One stratum for each set of aggregates that some row adds to.
fn kinds(index: &Index) -> Vec<Stratum> {
    let mut kinds: BTreeMap<Vec<usize>, Stratum> = BTreeMap::new();
    let mut key = Vec::new();
    for (offset, block) in index.placed_blocks() {
        let columns: Vec<Vec<f64>> = index.aggregates.iter().map(|aggregate| amounts(aggregate, block)).collect();
        for cell in 0..block.len {
            key.clear();
            key.extend((0..columns.len()).filter(|&aggregate| columns[aggregate][cell] != 0.0));
            let kind = match kinds.get_mut(&key) {
                Some(kind) => kind,
                None => kinds.entry(key.clone()).or_insert(Stratum::empty(&key)),
            };
            kind.push((offset + cell) as u32, key.iter().map(|&aggregate| columns[aggregate][cell]));
        }
    }
    kinds.into_values().collect()
}

/// What each cell adds to an aggregate, if that is a sum.
fn amounts(aggregate: &Aggregate, block: &Block) -> Vec<f64> {
    let mut amounts = vec![0.0; block.len];
    let Aggregate::Sum(sum) = aggregate else { return amounts };
    for (counter, unit) in &sum.terms {
        let unit = unit.to_f64().unwrap_or(f64::NAN);
        amounts
            .iter_mut()
            .zip(block.counters[*counter].iter())
            .for_each(|(amount, &units)| *amount += unit * f64::from(units));
    }
    amounts
}
