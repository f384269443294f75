//! What serves a **wide** problem: one with too many thresholds for a grid, whose constraint implies a few inequalities.
//!
//! An interval errs by every undecided cell. But whether a cell passes is bounded by a sum with one term for each
//! threshold, and that errs only where the cell is undecided on two or more:
//!
//! ```text
//! 1 - (the thresholds that it fails)  <=  passes  <=  1 - (whether it fails any one chosen threshold)
//! ```
//!
//! Give each inequality a **multiplier**, and so each cell one **worth**: its weights, times the multipliers. No repair
//! falls short, so none is nearer than the least of `distance + multipliers · shortfall`. With the right side for the
//! cells of positive worth and the left for the others, that is a sum of one minimum for each threshold. This is
//! the [`lagrangian`] relaxation. A [`ladder`] gathers one [`threshold`]'s choices, [`placement`] adds up the cells on
//! each ladder, the [`dual`] finds the best multipliers, and [`split`] says where the relaxation errs the most.

mod dual;
mod ladder;
mod lagrangian;
mod placement;
mod split;
mod threshold;

pub use lagrangian::{Estimate, Finding, estimate};
pub use split::Split;
pub use threshold::{Threshold, open_thresholds};

use super::cells::{Cells, Chunk};
use super::context::Context;
use crate::interval::{Halfspace, Inequality, LANES, Pack, Real};

/// The bound and the heuristic each work on a copy of the cells, with their weights and their place on each threshold.
const BYTES_A_CELL: usize = 112;
const BYTES_A_THRESHOLD: usize = 8;
/// That may take one part in this many of the search's memory.
const MEMORY_SHARE: usize = 4;

/// One number for each inequality. Those past the last are 0.
pub type Vector = [f64; LANES];

#[inline(always)]
pub fn dot(one: Vector, other: Vector) -> f64 {
    (one[0] * other[0] + one[1] * other[1]) + (one[2] * other[2] + one[3] * other[3])
}

#[inline(always)]
pub fn plus(one: Vector, other: Vector) -> Vector {
    std::array::from_fn(|lane| one[lane] + other[lane])
}

#[inline(always)]
pub fn minus(one: Vector, other: Vector) -> Vector {
    std::array::from_fn(|lane| one[lane] - other[lane])
}

/// The inequalities, as they are for the results that some cells allow.
pub fn halfspaces<F: Real>(cells: &Cells<F>, context: &Context) -> Vec<Halfspace> {
    let inequalities = &context.implied.inequalities;
    let bounds = if inequalities.iter().all(Inequality::is_linear) { Vec::new() } else { cells.bounds(context) };
    inequalities.iter().map(|inequality| inequality.linearised(&bounds)).collect()
}

/// Whether every thread has room to work on so many cells.
pub fn has_room(cells: usize, thresholds: usize, context: &Context) -> bool {
    let bytes = cells.saturating_mul(BYTES_A_CELL + BYTES_A_THRESHOLD * thresholds);
    bytes.saturating_mul(rayon::current_num_threads()) <= context.budget.memory() / MEMORY_SHARE
}

/// What each cell of some chunks adds to each halfspace's total.
pub fn weights<F: Real>(chunks: &[Chunk<F>], halfspaces: &[Halfspace], context: &Context) -> Vec<Vector> {
    let mut weights = vec![Vector::default(); chunks.iter().map(Chunk::len).sum()];
    let mut start = 0;
    for chunk in chunks {
        for (lane, halfspace) in halfspaces.iter().enumerate() {
            for term in &halfspace.terms {
                let packs = chunk.pack(term.pack(), context);
                weights[start..].iter_mut().zip(&*packs).for_each(|(weight, pack)| weight[lane] += term.of(pack));
            }
        }
        start += chunk.len();
    }
    weights
}

/// By how much each halfspace falls short with only the cells of these totals.
pub fn shortfall<F: Real>(sure: &[Pack<F>], halfspaces: &[Halfspace]) -> Vector {
    let of = |Halfspace { terms, least, .. }: &Halfspace| {
        least - terms.iter().map(|term| term.of(&sure[term.pack()])).sum::<f64>()
    };
    std::array::from_fn(|lane| halfspaces.get(lane).map_or(0.0, of))
}
