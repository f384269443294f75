//! The rows that a population may hold, though its sample has none like them.
//!
//! The sample cannot tell that: where no row is both a woman's and a default, it does not show that such a row would
//! count among the women. The constraint's text can. Each of its conditions may be true or false of a row, and each
//! of its amounts may be anywhere in its range, whatever the others are.

use std::collections::{BTreeMap, BTreeSet};

use super::floats::{Column, Row};
use super::strata::Stratum;

/// Each row is tried in every replicate, so columns that need more than this are not taken together.
const MOST_ROWS: usize = 32;
/// A standard deviation is least with a value inside the range, so one that is squared is tried at so many places.
const PLACES_OF_A_SQUARED_AMOUNT: u8 = 5;

/// What a row adds to one count or sum.
#[derive(Clone, Debug, Default)]
pub struct Summand {
    /// It adds nothing unless all of these hold. Equal conditions have one number.
    pub conditions: BTreeSet<usize>,
    /// A position among [`Support::ranges`], or `None` to add 1.
    pub amount: Option<usize>,
    /// Whether it adds the amount's square.
    pub is_squared: bool,
}

/// What one row of a population can add to the aggregates.
#[derive(Clone, Debug, Default)]
pub struct Support {
    /// One for each aggregate.
    pub summands: Vec<Summand>,
    /// The least and the greatest of each amount, where more is known than the sample's own values.
    pub ranges: Vec<Option<[f64; 2]>>,
}

impl Support {
    /// With nothing known of how the aggregates go together, but that the first is `count(*)`.
    pub(crate) fn unrelated(aggregates: usize) -> Self {
        let summand = |at: usize| Summand { conditions: [at].into(), amount: Some(at), is_squared: false };
        let summands = [Summand::default()].into_iter().chain((1..aggregates).map(summand)).collect();
        Self { summands, ranges: vec![None; aggregates] }
    }

    /// With the sample's values in its ranges. An amount that is 0 in every row may still have none, and one with an
    /// infinite end then has none.
    pub(crate) fn covering(mut self, strata: &[Stratum]) -> Self {
        for (aggregate, summand) in self.summands.iter().enumerate() {
            let (Some(amount), false) = (summand.amount, summand.is_squared) else { continue };
            let range_in = |stratum: &Stratum| Some(stratum.ranges[stratum.aggregates.binary_search(&aggregate).ok()?]);
            let counts_it = |other: &usize| {
                (self.summands.get(*other))
                    .is_some_and(|other| other.amount.is_none() && other.conditions.is_superset(&summand.conditions))
            };
            let has_zero =
                strata.iter().any(|stratum| range_in(stratum).is_none() && stratum.aggregates.iter().any(counts_it));
            let range = strata.iter().filter_map(range_in).chain(self.ranges[amount]).reduce(hull);
            self.ranges[amount] = range.map(|range| if has_zero { hull(range, [0.0; 2]) } else { range });
        }
        self.ranges.iter_mut().for_each(|range| *range = range.filter(|range| range.iter().all(|end| end.is_finite())));
        self
    }

    fn summand(&self, column: Column) -> Option<&Summand> {
        self.summands.get(column.aggregate()?)
    }

    /// Whether it is known how much a row can add to each of some columns.
    pub(crate) fn bounds(&self, columns: &BTreeSet<Column>) -> bool {
        let is_bounded = |summand: &Summand| summand.amount.is_none_or(|amount| self.ranges[amount].is_some());
        columns.iter().all(|&column| self.summand(column).is_some_and(is_bounded))
    }

    /// The extreme rows, as some columns see them. `None` if they are too many.
    pub(crate) fn extreme_rows(&self, columns: &BTreeSet<Column>) -> Option<Vec<Row>> {
        let mut rows = Vec::new();
        for reached in self.reaches(columns)? {
            let summands = || reached.iter().filter_map(|&column| Some((column, self.summand(column)?)));
            let mut alike: Vec<Row> =
                vec![reached.iter().chain([&Column::Rows]).map(|&column| (column, 1.0)).collect()];
            let amounts: BTreeSet<usize> = summands().filter_map(|(_, summand)| summand.amount).collect();
            for amount in amounts {
                let readers: BTreeMap<Column, bool> = (summands()
                    .filter(|(_, summand)| summand.amount == Some(amount)))
                .map(|(column, summand)| (column, summand.is_squared))
                .collect();
                let with = |row: &Row, value: f64| -> Row {
                    let added = |is_squared: &bool| if *is_squared { value * value } else { value };
                    row.iter().map(|&(column, old)| (column, readers.get(&column).map_or(old, added))).collect()
                };
                let values = places(self.ranges[amount]?, readers.values().any(|&is_squared| is_squared));
                alike = alike.iter().flat_map(|row| values.iter().map(move |&value| with(row, value))).collect();
                if rows.len() + alike.len() > MOST_ROWS {
                    return None;
                }
            }
            rows.extend(alike);
        }
        Some(rows)
    }

    /// The sets of these columns that one row can add to.
    fn reaches(&self, columns: &BTreeSet<Column>) -> Option<BTreeSet<BTreeSet<Column>>> {
        // The columns that a row misses by each condition, and by not being selected.
        let mut misses: BTreeMap<Option<usize>, BTreeSet<Column>> = BTreeMap::new();
        for &column in columns {
            let selection = matches!(column, Column::Total(_)).then_some(None);
            for condition in self.summand(column)?.conditions.iter().copied().map(Some).chain(selection) {
                misses.entry(condition).or_default().insert(column);
            }
        }
        let mut reaches = BTreeSet::from([columns.clone()]);
        for missed in misses.values() {
            reaches.extend(reaches.iter().map(|reached| reached - missed).collect::<Vec<_>>());
            if reaches.len() > MOST_ROWS {
                return None;
            }
        }
        Some(reaches)
    }
}

fn hull(one: [f64; 2], other: [f64; 2]) -> [f64; 2] {
    [one[0].min(other[0]), one[1].max(other[1])]
}

/// The values of an amount that are tried.
fn places([least, greatest]: [f64; 2], is_squared: bool) -> Vec<f64> {
    if !is_squared {
        return vec![least, greatest];
    }
    let step = (greatest - least) / f64::from(PLACES_OF_A_SQUARED_AMOUNT - 1);
    (0..PLACES_OF_A_SQUARED_AMOUNT).map(|place| least + step * f64::from(place)).collect()
}
