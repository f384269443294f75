//! The bounds of one region, which move to the next by way of the rows that change.
//!
//! ```text
//! region --> tests --> a layer's formula --> changed rows --> totals --> the next layer's formula ...
//!                                                 |
//!                              (the last layer)   +--> window --> measures --> verdict and score
//! ```

mod bits;
mod measures;
mod memory;
mod rows;
mod window;

use bits::{Side, Tracked};
use measures::{CappedCounts, Measures};
pub use rows::{Rows, Source, Total};
use window::Windowed;

use crate::goal::{Objective, ScoreBound, Turnover};
use crate::interval::Verdict;
use crate::lineage::{Judge, Returned};
use crate::model::relaxation::{Assessment, Relaxation};
use crate::space::{Bracket, Region, Space};

/// A move reads every word of its sets of rows, which is as much work as to change one row in so many.
const ROWS_A_READ: usize = 64;

/// All that is known of one region's results. A clone shares whatever does not move.
#[derive(Clone)]
pub struct Bounds<'a> {
    judge: &'a Judge<'a>,
    relaxation: &'a Relaxation,
    pub rows: Rows<'a>,
    window: Option<Windowed<'a>>,
    measures: Measures<'a>,
    /// For the Jaccard distance, the rows that the original returns too.
    kept: Option<CappedCounts<'a>>,
}

impl<'a> Bounds<'a> {
    /// Bounds that are of no region yet.
    pub fn new(judge: &'a Judge<'a>, relaxation: &'a Relaxation, space: &'a Space) -> Self {
        let lineage = judge.lineage;
        let measures = Measures::new(&relaxation.program, &lineage.index, None);
        let kept = matches!(judge.objective, Objective::Jaccard).then(|| CappedCounts::shared(judge.identities()));
        let lists_changes = measures.need_changes() || kept.is_some();
        Self {
            judge,
            relaxation,
            rows: Rows::new(lineage, space, lists_changes && lineage.window.is_none()),
            window: lineage.window.as_ref().map(|window| Windowed::new(window, lists_changes)),
            measures,
            kept,
        }
    }

    /// Makes them those of another region, and returns the work that it took.
    pub fn move_to(&mut self, region: &Region) -> usize {
        let changed = self.rows.move_to(region);
        let mut returned = self.rows.judged();
        if let Some(window) = &mut self.window {
            window.follow(&returned.rows);
            returned = &window.returned;
        }
        for side in Side::BOTH {
            self.measures.follow(side, returned);
            self.kept.iter_mut().for_each(|kept| kept.apply(side, &returned.changes[side]));
        }
        changed + self.judge.lineage.size() / ROWS_A_READ
    }

    /// Whether the region's candidates are repairs, and their scores. `None` if none is.
    pub fn assess(&mut self) -> Option<Assessment> {
        let Assessment { verdict, mut score } = self.relaxation.assess(self.measures.evaluate(&[0]), 0)?;
        if let Some(kept) = &self.kept {
            let kept = kept.total(0);
            let rows = self.returned().counts;
            let least = Turnover {
                kept: kept.possible.into(),
                added: (rows.sure - kept.sure as usize) as f64,
                original_rows: self.judge.identities().original_rows as f64,
            };
            score = ScoreBound { least: least.jaccard(), is_exact: rows.sure == rows.possible };
        }
        match self.is_tied() {
            Bracket { sure: true, .. } => None,
            Bracket { possible: true, .. } => Some(Assessment { verdict: Verdict::Maybe, score }),
            _ => Some(Assessment { verdict, score }),
        }
    }

    /// What every candidate of the region returns, if that is known to be the same.
    pub fn only_result(&self) -> Option<Returned> {
        let returned = self.returned();
        let is_tied = self.is_tied();
        (returned.counts.sure == returned.counts.possible && is_tied.sure == is_tied.possible)
            .then(|| self.judge.lineage.returned(returned.rows.sure.ones().collect(), is_tied.sure))
    }

    /// Up to about `count` undecided rows of the last layer, of those that can make a difference.
    pub fn sample_undecided(&self, count: usize) -> Vec<usize> {
        let end = self.window.as_ref().map_or(self.judge.lineage.index.cells(), |window| window.reach);
        self.rows.judged().rows.sample_undecided(end, count)
    }

    fn returned(&self) -> &Tracked {
        self.window.as_ref().map_or(self.rows.judged(), |window| &window.returned)
    }

    fn is_tied(&self) -> Bracket<bool> {
        self.window.as_ref().map(|window| window.is_tied).unwrap_or_default()
    }
}
