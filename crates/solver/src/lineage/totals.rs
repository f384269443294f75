//! The exact value of each aggregate over some rows of a lineage.

use num_traits::{ToPrimitive, Zero};

use super::buckets::Buckets;
use super::layers::Lineage;
use super::scan::Returned;
use crate::constraint::{Exact, Expr, Number};
use crate::index::{Aggregate, Definition, Extreme, Index, Statistic};

impl Lineage {
    /// The result that has the rows at these positions, which ascend.
    pub(crate) fn returned(&self, positions: Vec<u32>, is_tied: bool) -> Returned {
        let table = Table::gather(&self.index, &positions);
        let all: Vec<u32> = (0..positions.len() as u32).collect();
        let value = |aggregate: &Aggregate| match aggregate {
            Aggregate::Statistic(Statistic {
                keys,
                definition: Definition::GroupExtreme { is_min, expr, groups, required },
            }) => {
                let values = table.in_groups(expr, keys, *groups);
                let valued: Vec<bool> = values.iter().map(|value| value.number.is_some()).collect();
                let is_whole = required.iter().zip(&valued).all(|(required, valued)| !required || *valued);
                let numbers = values.into_iter().filter_map(|value| value.number);
                let number = if *is_min { numbers.min() } else { numbers.max() }.filter(|_| is_whole);
                (Number { number, ..table.evaluate(expr, &[]) }, valued)
            }
            _ => (table.value(aggregate, &all), Vec::new()),
        };
        let (totals, valued_groups) = self.index.aggregates.iter().map(value).unzip();
        Returned { totals, rows: positions.len() as u64, positions, is_tied, valued_groups }
    }
}

/// The counters of the rows that a candidate returns.
struct Table<'a> {
    index: &'a Index,
    counters: Vec<Vec<u32>>,
}

impl<'a> Table<'a> {
    fn gather(index: &'a Index, mut positions: &[u32]) -> Self {
        let mut counters = vec![Vec::new(); index.combines.len()];
        for (offset, block) in index.placed_blocks() {
            let (inside, rest) =
                positions.split_at(positions.partition_point(|&at| (at as usize) < offset + block.len));
            for (gathered, counter) in counters.iter_mut().zip(&block.counters) {
                gathered.extend(inside.iter().map(|&at| counter[at as usize - offset]));
            }
            positions = rest;
        }
        Self { index, counters }
    }

    /// An aggregate over some of the table's rows.
    fn value(&self, aggregate: &Aggregate, rows: &[u32]) -> Number {
        let read = |counter: usize| rows.iter().map(move |&row| self.counters[counter][row as usize]);
        match aggregate {
            Aggregate::Sum(sum) => {
                let mut tally = self.index.empty_tally();
                for counter in sum.terms.iter().map(|(counter, _)| *counter).chain(sum.non_finite) {
                    tally[counter] = read(counter).map(u64::from).sum();
                }
                aggregate.value(&tally)
            }
            Aggregate::Statistic(Statistic { keys, definition }) => {
                let mut ranks: Vec<u32> = read(keys.counter).filter_map(|counter| counter.checked_sub(1)).collect();
                if let Definition::Quantile { fraction, .. } = definition {
                    return Number { number: quantile(&mut ranks, fraction, keys), approximate: false };
                }
                debug_assert_eq!(*definition, Definition::Distinct, "groups do not nest");
                ranks.sort_unstable();
                ranks.dedup();
                Number::exact(Exact::from_integer(ranks.len().into()))
            }
            Aggregate::Extreme(_) => unreachable!("a lineage holds an extreme as a quantile"),
        }
    }

    fn evaluate(&self, expr: &Expr, rows: &[u32]) -> Number {
        let total = |(position, aggregate)| match expr.reads(position) {
            true => self.value(aggregate, rows),
            false => Number::default(),
        };
        expr.value(&self.index.aggregates.iter().enumerate().map(total).collect::<Vec<_>>())
    }

    fn in_groups(&self, expr: &Expr, keys: &Extreme, groups: usize) -> Vec<Number> {
        let members =
            Buckets::new(&group_numbers(self.counters[keys.counter].iter().copied(), keys, groups), groups + 1);
        (0..groups).map(|group| self.evaluate(expr, members.get(group))).collect()
    }
}

/// Each row's group, from the counter of an extreme over `groups`. A row that has none gets the next number.
pub fn group_numbers(counter: impl Iterator<Item = u32>, keys: &Extreme, groups: usize) -> Vec<u32> {
    counter.map(|rank| rank.checked_sub(1).map_or(groups as u32, |rank| keys.levels[rank as usize] as u32)).collect()
}

fn quantile(ranks: &mut [u32], fraction: &Exact, keys: &Extreme) -> Option<Exact> {
    let place = fraction * Exact::from_integer(ranks.len().checked_sub(1)?.into());
    let value = |rank: u32| keys.scale.exact(keys.levels[rank as usize]);
    let (_, &mut below, rest) = ranks.select_nth_unstable(place.to_integer().to_usize()?);
    let below = value(below)?;
    if place.fract().is_zero() {
        return Some(below);
    }
    let above = value(*rest.iter().min()?)?;
    Some((above - &below) * place.fract() + below)
}
