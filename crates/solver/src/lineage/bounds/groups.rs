//! Bounds on an extreme over groups. Only the groups whose rows have changed are evaluated again.

use std::sync::Arc;

use super::bits::{Side, Tracked};
use super::measures::Measures;
use crate::index::{Definition, Index, Statistic};
use crate::interval::{BATCH, InGroups, Interval, Reading, Verdict, larger, smaller};
use crate::lineage::totals::group_numbers;

/// Each row's group. One that has none is in a further group, which is never read.
#[derive(Clone)]
pub struct Grouping {
    numbers: Arc<[u32]>,
    pub count: usize,
}

impl Grouping {
    #[inline]
    pub fn of(&self, row: usize) -> usize {
        self.numbers[row] as usize
    }
}

/// A [`Definition::GroupExtreme`], and what is known of each of its groups.
#[derive(Clone)]
pub struct GroupExtreme<'a> {
    each: &'a InGroups,
    is_min: bool,
    required: &'a [bool],
    grouping: Grouping,
    measures: Measures<'a>,
    is_stale: Vec<bool>,
    values: Vec<Interval<f64>>,
    verdicts: Vec<Verdict>,
}

impl<'a> GroupExtreme<'a> {
    pub fn new(statistic: &'a Statistic, each: &'a InGroups, index: &'a Index) -> Self {
        let Definition::GroupExtreme { is_min, groups, required, .. } = &statistic.definition else {
            unreachable!("only an extreme over groups has a program for each");
        };
        let numbers = group_numbers(index.counter(statistic.keys.counter), &statistic.keys, *groups);
        let grouping = Grouping { numbers: numbers.into(), count: *groups };
        Self {
            each,
            is_min: *is_min,
            required,
            measures: Measures::new(&each.program, index, Some(grouping.clone())),
            grouping,
            is_stale: vec![true; groups + 1],
            values: vec![Interval::anything(0.0); *groups],
            verdicts: vec![Verdict::Never; *groups],
        }
    }

    pub fn follow(&mut self, side: Side, returned: &Tracked) {
        self.measures.follow(side, returned);
        returned.changes[side].iter().for_each(|change| self.is_stale[self.grouping.of(change.row as usize)] = true);
    }

    /// What its probe asks for.
    pub fn read(&mut self) -> Interval<f64> {
        self.refresh();
        let mut defined = self.values.iter().fold(0.0, |known, value| larger(known, value.known));
        for (value, _) in self.values.iter().zip(self.required).filter(|(_, is_required)| **is_required) {
            defined = smaller(defined, value.known);
        }
        let some_group = || {
            let never = self.verdicts.iter().all(|verdict| *verdict == Verdict::Never);
            Interval::<f64>::knowledge(self.verdicts.contains(&Verdict::Always), never)
        };
        let reading = match self.each.reading {
            Reading::SomeGroup => Interval::anything(some_group()),
            Reading::NoGroup => Interval::anything(1.0 - some_group()),
            Reading::Value => {
                let as_min = |value: Interval<f64>| if self.is_min { value } else { value.negated() };
                as_min(self.values.iter().copied().map(as_min).fold(Interval::anything(0.0), Interval::least))
            }
        };
        reading.when(Interval::anything(defined))
    }

    fn refresh(&mut self) {
        let stale: Vec<usize> = (0..self.values.len()).filter(|&group| self.is_stale[group]).collect();
        self.is_stale.fill(false);
        for batch in stale.chunks(BATCH) {
            let evaluator = self.measures.evaluate(batch);
            for (at, &group) in batch.iter().enumerate() {
                self.values[group] = evaluator.interval(self.each.value, at);
                self.verdicts[group] = evaluator.verdict(at);
            }
        }
    }
}
