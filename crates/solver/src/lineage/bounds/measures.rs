//! What a program reads: the totals of its features and the answers to its probes, as rows come and go.

use std::sync::Arc;

use multiversion::multiversion;

use super::bits::{Change, Side};
use super::capped::CappedCounts;
use super::groups::{GroupExtreme, Grouping};
use super::quantile::Quantile;
use crate::index::{Aggregate, Definition, Index};
use crate::interval::{
    Interval, IntervalEvaluator, LANES, Pack, PackBounds, Probe, Program, Register, larger, smaller,
};

/// A program, and its inputs for each group of the rows. With no grouping, all are in group 0.
#[derive(Clone)]
pub struct Measures<'a> {
    evaluator: IntervalEvaluator<'a, f64>,
    grouping: Option<Grouping>,
    sums: Vec<Sums>,
    gauges: Vec<(Register, Gauge<'a>)>,
}

/// One pack of features. They are whole numbers, so taking a row out again leaves no rounding behind.
#[derive(Clone)]
struct Sums {
    /// For each row.
    packs: Arc<Vec<Pack<f64>>>,
    /// For each group.
    bounds: Vec<PackBounds<f64>>,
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
        let groups = grouping.as_ref().map_or(1, |grouping| grouping.count + 1);
        let sums = program.packs.iter().map(|packing| {
            let mut packs = vec![[0.0; LANES]; index.cells()];
            for (offset, block) in index.placed_blocks() {
                packing.fill(block, &[], &mut packs[offset..offset + block.len]);
            }
            Sums { packs: Arc::new(packs), bounds: vec![[0.0; 2 * LANES]; groups] }
        });
        let gauge = |probe: &'a Probe| (probe.register, Gauge::new(probe, index, grouping.as_ref()));
        let gauges = program.probes.iter().map(gauge).collect();
        Self { evaluator: IntervalEvaluator::new(program), sums: sums.collect(), gauges, grouping }
    }

    pub fn apply(&mut self, side: Side, changes: &[Change]) {
        for sums in &mut self.sums {
            apply_to_sums(sums, side, changes, self.grouping.as_ref());
        }
        for (_, gauge) in &mut self.gauges {
            match gauge {
                Gauge::Distinct(distinct) => distinct.apply(side, changes),
                Gauge::Quantile(quantile) => quantile.apply(side, changes),
                Gauge::GroupExtreme(extreme) => extreme.apply(side, changes),
            }
        }
    }

    /// Runs the program on a batch of groups.
    pub fn evaluate(&mut self, groups: &[usize]) -> &IntervalEvaluator<'a, f64> {
        for (at, &group) in groups.iter().enumerate() {
            for (pack, sums) in self.sums.iter().enumerate() {
                self.evaluator.load(at, pack, &sums.bounds[group]);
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

#[multiversion(targets("x86_64+avx2"))]
fn apply_to_sums(sums: &mut Sums, side: Side, changes: &[Change], grouping: Option<&Grouping>) {
    match grouping {
        Some(grouping) => {
            for change in changes {
                add(&mut sums.bounds[grouping.of(change.row as usize)], side, change, &sums.packs);
            }
        }
        None => {
            // A copy can stay in registers.
            let mut bounds = sums.bounds[0];
            for change in changes {
                add(&mut bounds, side, change, &sums.packs);
            }
            sums.bounds[0] = bounds;
        }
    }
}

/// A total is least with the sure gains and the possible losses, and greatest the other way round.
#[inline(always)]
fn add(bounds: &mut PackBounds<f64>, side: Side, change: &Change, packs: &[Pack<f64>]) {
    let pack = packs[change.row as usize];
    let sign = f64::from(change.sign);
    let gains = pack.map(|value| larger(value, 0.0) * sign);
    let losses = pack.map(|value| smaller(value, 0.0) * sign);
    let (low, high) = if side == Side::Sure { (gains, losses) } else { (losses, gains) };
    for lane in 0..LANES {
        bounds[lane] += low[lane];
        bounds[LANES + lane] += high[lane];
    }
}
