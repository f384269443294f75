//! Adds up packs of features, and their bounds. Each of these is one or two vector instructions.

use crate::index::Combine;
use crate::interval::{LANES, Pack, PackBounds, Real, larger, smaller};

#[inline(always)]
pub fn add<F: Real, const N: usize>(combine: Combine, total: [F; N], more: [F; N]) -> [F; N] {
    match combine {
        Combine::Sum => std::array::from_fn(|lane| total[lane] + more[lane]),
        Combine::Max => std::array::from_fn(|lane| larger(total[lane], more[lane])),
    }
}

/// What a sure cell adds to the bounds: its features to both ends.
#[inline(always)]
pub fn sure<F: Real>(cell: Pack<F>) -> PackBounds<F> {
    std::array::from_fn(|at| cell[at % LANES])
}

/// What an undecided cell adds: its negative features to the low end, and the others to the high end.
#[inline(always)]
pub fn undecided<F: Real>(cell: Pack<F>) -> PackBounds<F> {
    let side = |at: usize| if at < LANES { smaller } else { larger };
    std::array::from_fn(|at| side(at)(cell[at % LANES], F::zero()))
}
