//! What a program reads: the totals of its features and the answers to its probes, as rows come and go.

use super::capped::CappedCounts;
use super::grouping::Grouping;
use super::quantile::Quantile;
use super::sums::Sums;
use crate::index::{Aggregate, Definition, Index, Statistic};
use crate::interval::{
    BATCH, InGroups, Interval, IntervalEvaluator, LANES, Probe, Program, Reading, Register, Verdict, larger, smaller,
};
use crate::lineage::group_numbers;
use crate::model::lineage::bounds::bits::{Side, Tracked};

/// A program, and its inputs for each group of the rows. With no grouping, all are in group 0.
#[derive(Clone)]
pub struct Measures<'a> {
    evaluator: IntervalEvaluator<'a, f64>,
    grouping: Option<Grouping>,
    sums: Vec<Sums>,
    gauges: Vec<(Register, Gauge<'a>)>,
}

/// What answers a probe.
#[derive(Clone)]
enum Gauge<'a> {
    Distinct(CappedCounts<'a>),
    Quantile(Quantile),
    GroupExtreme(Box<GroupExtreme<'a>>),
}

impl<'a> Measures<'a> {
    /// The measures of no rows.
    pub fn new(program: &'a Program, index: &'a Index, grouping: Option<Grouping>) -> Self {
        let sums = program.packs.iter().map(|packing| {
            let mut packs = vec![[0.0; LANES]; index.cells()];
            for (offset, block) in index.placed_blocks() {
                packing.fill(block, &[], &mut packs[offset..offset + block.len]);
            }
            Sums::new(packs, grouping.as_ref())
        });
        let gauge = |probe: &'a Probe| (probe.register, Gauge::new(probe, index, grouping.as_ref()));
        let gauges = program.probes.iter().map(gauge).collect();
        Self { evaluator: IntervalEvaluator::new(program), sums: sums.collect(), gauges, grouping }
    }

    /// Whether they must be told which rows changed.
    pub fn need_changes(&self) -> bool {
        !self.gauges.is_empty() || self.sums.iter().any(Sums::needs_changes)
    }

    /// Brings one side up to date with the rows.
    pub fn follow(&mut self, side: Side, returned: &Tracked) {
        let changes = &returned.changes[side];
        for sums in &mut self.sums {
            sums.follow(side, returned, self.grouping.as_ref());
        }
        for (_, gauge) in &mut self.gauges {
            match gauge {
                Gauge::Distinct(distinct) => distinct.apply(side, changes),
                Gauge::Quantile(quantile) => quantile.apply(side, changes),
                Gauge::GroupExtreme(extreme) => extreme.follow(side, returned),
            }
        }
    }

    /// Runs the program on a batch of groups.
    pub fn evaluate(&mut self, groups: &[usize]) -> &IntervalEvaluator<'a, f64> {
        for (at, &group) in groups.iter().enumerate() {
            for (pack, sums) in self.sums.iter().enumerate() {
                self.evaluator.load(at, pack, &sums.bounds(group));
            }
            for (register, gauge) in &mut self.gauges {
                self.evaluator.load_probe(at, *register, gauge.read(group));
            }
        }
        self.evaluator.run(groups.len());
        &self.evaluator
    }
}

impl<'a> Gauge<'a> {
    fn new(probe: &'a Probe, index: &'a Index, grouping: Option<&Grouping>) -> Self {
        let Aggregate::Statistic(statistic) = &index.aggregates[probe.aggregate] else {
            unreachable!("only a statistic is probed");
        };
        if let Some(each) = &probe.in_groups {
            return Self::GroupExtreme(Box::new(GroupExtreme::new(statistic, each, index)));
        }
        let ranks: Vec<u32> = index.counter(statistic.keys.counter).collect();
        let levels = statistic.keys.levels.len();
        match &statistic.definition {
            Definition::Quantile { fraction, .. } => Self::Quantile(Quantile::new(&ranks, levels, fraction, grouping)),
            _ => Self::Distinct(CappedCounts::distinct(&ranks, levels, grouping)),
        }
    }

    fn read(&mut self, group: usize) -> Interval<f64> {
        match self {
            Self::Distinct(distinct) => {
                let count = distinct.total(group);
                Interval::defined(count.sure.into(), count.possible.into())
            }
            Self::Quantile(quantile) => quantile.ranks(group),
            Self::GroupExtreme(extreme) => extreme.read(),
        }
    }
}

/// A [`Definition::GroupExtreme`], and what is known of each of its groups. Only those whose rows have changed are
/// evaluated again.
#[derive(Clone)]
struct GroupExtreme<'a> {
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
    fn new(statistic: &'a Statistic, each: &'a InGroups, index: &'a Index) -> Self {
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

    fn follow(&mut self, side: Side, returned: &Tracked) {
        self.measures.follow(side, returned);
        returned.changes[side].iter().for_each(|change| self.is_stale[self.grouping.of(change.row as usize)] = true);
    }

    /// What its probe asks for.
    fn read(&mut self) -> Interval<f64> {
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
