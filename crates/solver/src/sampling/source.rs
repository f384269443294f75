//! Where a sample's rows come from, and how each kind is searched.

use crate::budget::Budget;
use crate::constraint::Condition;
use crate::exact::ExactEvaluator;
use crate::goal::Goal;
use crate::index::Index;
use crate::lineage::{Judge, Lineage};
use crate::model::index::Problem;
use crate::score::Score;
use crate::search::Solution;
use crate::solve::{Algorithm, solve, solve_lineage};
use crate::space::{Candidate, Space};

/// Rows that some candidates choose from, with no `LIMIT`.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// The cells of a conjunction.
    Index(&'a ExactEvaluator<'a>),
    /// The last layer of a lineage that has no enumerated axes.
    Lineage(&'a Lineage, &'a Space),
}

/// Searches some of the rows for a constraint and a goal.
pub(crate) type Searcher<'a> = Box<dyn Fn(&Condition, &Goal, &Budget) -> Solution + 'a>;

impl<'a> Source<'a> {
    pub(crate) fn index(self) -> &'a Index {
        match self {
            Self::Index(exact) => exact.index,
            Self::Lineage(lineage, _) => &lineage.index,
        }
    }

    /// How many rows, or groups of rows, it has.
    pub fn rows(self) -> usize {
        self.index().cells()
    }

    /// The candidates.
    pub fn space(self) -> &'a Space {
        match self {
            Self::Index(exact) => exact.space,
            Self::Lineage(_, space) => space,
        }
    }

    /// For each row, a hash of all that a search knows of it.
    pub(crate) fn hashes(self) -> Vec<u64> {
        let mut hashes = match self {
            Self::Index(exact) => vec![0; exact.index.cells()],
            Self::Lineage(lineage, _) => lineage.hashes(mix),
        };
        for (offset, block) in self.index().placed_blocks() {
            for column in block.ranks.iter().chain(&block.counters) {
                hashes[offset..]
                    .iter_mut()
                    .zip(column.iter())
                    .for_each(|(hash, &value)| *hash = mix(*hash, value.into()));
            }
        }
        hashes
    }

    /// For each row, whether a candidate selects it. If a sum of floats leaves that in doubt, it selects none.
    pub(crate) fn selection(self, candidate: &Candidate) -> Vec<bool> {
        match self {
            Self::Index(exact) => {
                let selection = exact.select(candidate);
                let masks = exact.index.placed_blocks().flat_map(|(offset, block)| selection.masks(block, offset));
                masks.map(|mask| mask != 0).collect()
            }
            Self::Lineage(lineage, space) => {
                let mut selected = vec![false; lineage.index.cells()];
                let positions = lineage.result(space, candidate).into_iter().flat_map(|returned| returned.positions);
                positions.for_each(|position| selected[position as usize] = true);
                selected
            }
        }
    }

    /// A candidate's score on all the rows, if it is a repair there.
    pub(crate) fn confirm(
        self,
        candidate: &Candidate,
        constraint: &Condition,
        goal: &Goal,
        budget: &Budget,
    ) -> Option<Score> {
        match self {
            Self::Index(exact) => Problem::new(exact, constraint, goal).confirm(candidate, budget),
            Self::Lineage(lineage, space) => {
                Judge::new(lineage, constraint.clone(), goal).score(lineage.result(space, candidate)?)
            }
        }
    }

    /// A search of the rows that are kept.
    pub(crate) fn searcher(self, is_kept: Vec<bool>, algorithm: Algorithm) -> Searcher<'a> {
        match self {
            Self::Index(whole) => {
                let index = whole.index.part(|cell| is_kept[cell]);
                Box::new(move |constraint, goal, budget| {
                    let exact = ExactEvaluator::new(&index, whole.space, None, whole.shape);
                    solve(&Problem::new(&exact, constraint, goal), algorithm, budget)
                })
            }
            Self::Lineage(whole, space) => {
                let lineage = whole.part(is_kept);
                Box::new(move |constraint, goal, budget| {
                    solve_lineage(&lineage, space, constraint, goal, algorithm, budget)
                })
            }
        }
    }
}

/// SplitMix64's finaliser. A hasher from a crate may change its numbers with its version, and so the answer.
pub(crate) fn mix(hash: u64, value: u64) -> u64 {
    let mixed = (hash ^ value).wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}
