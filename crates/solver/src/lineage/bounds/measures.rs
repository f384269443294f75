//! What a program reads: the totals of its features and the answers to its probes, as rows come and go.

use super::bits::{Side, Tracked};
use super::capped::CappedCounts;
use super::groups::{GroupExtreme, Grouping};
use super::quantile::Quantile;
use super::sums::Sums;
use crate::index::{Aggregate, Definition, Index};
use crate::interval::{Interval, IntervalEvaluator, LANES, Probe, Program, Register};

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
