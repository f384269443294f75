//! What a move costs: as a float for speed, and exactly where floats are too close to tell.

use std::cmp::Ordering;
use std::sync::Arc;

use num_traits::ToPrimitive;

use crate::constraint::Exact;

/// A float cost, and so a sum of them, is within this fraction of the exact one. It leaves room for
/// a subtraction that loses 20 bits, so that few costs need working out exactly.
pub const COST_ERROR: f64 = 1e-9;
/// Larger costs are cut down to this, so that their sums stay finite.
const LARGEST_COST: f64 = 1e300;
/// Below this a float may have lost its digits to underflow.
const SMALLEST_COST: f64 = 1e-290;

/// The exact costs of one predicate's moves. Each move counts some *units*.
#[derive(Clone)]
pub enum Tariff {
    /// Each unit costs this much. A unit is a list value, or the replacement of a text.
    PerUnit(Exact),
    /// The units are a choice's position. There can be millions, so they are priced on demand.
    PerChoice(Arc<dyn Fn(u32) -> Exact + Send + Sync>),
}

impl Tariff {
    pub(crate) fn price(&self, units: u32) -> Exact {
        match self {
            Self::PerUnit(price) => price * Exact::from_integer(units.into()),
            Self::PerChoice(price) => price(units),
        }
    }
}

impl std::fmt::Debug for Tariff {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::PerUnit(price) => write!(out, "{price} a unit"),
            Self::PerChoice(_) => out.write_str("by choice"),
        }
    }
}

/// The float that stands for an exact cost in a search.
pub fn float_cost(cost: &Exact) -> f64 {
    nearest_float(cost).min(LARGEST_COST)
}

pub(crate) fn nearest_float(cost: &Exact) -> f64 {
    cost.to_f64().unwrap_or(f64::MAX).min(f64::MAX)
}

/// The greatest float that may stand for a cost that is no greater than this one.
#[inline]
pub(crate) fn ceiling(cost: f64) -> f64 {
    let raised = cost * (1.0 + 4.0 * COST_ERROR) + SMALLEST_COST;
    if raised < LARGEST_COST { raised } else { f64::INFINITY }
}

/// A number that the exact cost behind this float is not below.
pub(crate) fn floor(cost: f64) -> f64 {
    (cost * (1.0 - 2.0 * COST_ERROR) - SMALLEST_COST).max(0.0)
}

/// The order of two costs, unless their floats are too close to tell it.
#[inline]
pub(crate) fn clear_order(one: f64, other: f64) -> Option<Ordering> {
    if one > ceiling(other) { Some(Ordering::Greater) } else { (other > ceiling(one)).then_some(Ordering::Less) }
}
