//! A threshold in one sense, whichever way it points: the higher its reach, the more it admits.

use std::ops::RangeInclusive;

use crate::space::{Extent, RankTest, Region, Scalar, Space};

/// The choices that a region leaves a threshold, as **steps** from the tightest, which is step 0.
///
/// A cell passes a step if its **depth** is below that step's **reach**.
#[derive(Clone, Copy)]
pub struct Threshold<'a> {
    pub axis: usize,
    pub scalar: &'a Scalar,
    low: u32,
    high: u32,
}

/// Those that have several choices in a region.
pub fn open_thresholds<'a>(region: &'a Region, space: &'a Space) -> Vec<Threshold<'a>> {
    let is_open =
        |scalar: &Scalar, choices: &RangeInclusive<u32>| scalar.test.is_threshold() && choices.start() < choices.end();
    let open = region.scalars(space).filter(|(_, scalar, choices)| is_open(scalar, choices));
    open.map(|(axis, scalar, choices)| Threshold { axis, scalar, low: *choices.start(), high: *choices.end() })
        .collect()
}

impl Threshold<'_> {
    /// 1 if depth rises with rank, and -1 if it falls.
    #[inline(always)]
    pub fn sense(&self) -> i32 {
        if self.scalar.test == RankTest::Below { 1 } else { -1 }
    }

    /// The loosest step.
    pub fn last(&self) -> u32 {
        self.high - self.low
    }

    #[inline]
    pub fn choice(&self, step: u32) -> u32 {
        if self.sense() > 0 { self.low + step } else { self.high - step }
    }

    /// The step that is nearest to a choice.
    pub fn step(&self, choice: u32) -> u32 {
        choice.clamp(self.low, self.high).abs_diff(self.choice(0))
    }

    pub fn nearest(&self) -> u32 {
        self.step(self.scalar.origin)
    }

    #[inline]
    pub fn cost(&self, step: u32) -> f64 {
        self.scalar.costs[self.choice(step) as usize]
    }

    #[inline]
    pub fn reach(&self, step: u32) -> i64 {
        let cut = i64::from(self.scalar.cuts[self.choice(step) as usize]);
        if self.sense() > 0 { cut } else { 1 - cut }
    }

    /// How many steps have a reach below this.
    pub fn steps_below(&self, reach: i64) -> u32 {
        let cuts = &self.scalar.cuts[self.low as usize..=self.high as usize];
        let count = match self.sense() > 0 {
            true => cuts.partition_point(|&cut| i64::from(cut) < reach),
            false => cuts.len() - cuts.partition_point(|&cut| 1 - i64::from(cut) >= reach),
        };
        count as u32
    }

    pub fn extent(&self, steps: RangeInclusive<u32>) -> Extent {
        let [one, other] = [*steps.start(), *steps.end()].map(|step| self.choice(step));
        Extent::Choices(one.min(other), one.max(other))
    }
}
