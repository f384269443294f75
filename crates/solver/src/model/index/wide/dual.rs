//! Finds the multipliers that give the highest bound, by column generation (Dantzig and Wolfe).
//!
//! The master problem mixes the points that have been found so far, at the least cost and with no shortfall. Its
//! duals are the next multipliers to try. Any multipliers give a sound bound, so rounding here costs only strength.

use multiversion::multiversion;

use super::{Vector, dot, plus};
use crate::interval::LANES;

/// A row for each inequality, and one that makes the mixture's shares add up to 1.
const ROWS: usize = LANES + 1;
/// A limit, as a degenerate master problem may cycle.
const MOST_PIVOTS: usize = 48;
/// It ends when the bound is within this fraction of what it lacks to prune.
const TOLERANCE: f64 = 0.01;
/// A smaller pivot would be mostly rounding.
const LEAST_PIVOT: f64 = 1e-9;

/// A cost, and a shortfall on each inequality.
#[derive(Clone, Copy, Default)]
pub struct Point {
    pub cost: f64,
    pub shortfall: Vector,
}

impl Point {
    #[inline(always)]
    pub fn value(&self, multipliers: Vector) -> f64 {
        self.cost + dot(multipliers, self.shortfall)
    }
}

/// The sums of `base` and one point from each list.
pub struct Separable {
    pub base: Point,
    pub lists: Vec<Vec<Point>>,
}

impl Separable {
    /// For each list, how much more each point is worth than the least.
    pub fn reduced_costs(&self, multipliers: Vector) -> Vec<Vec<f64>> {
        let of_list = |points: &Vec<Point>| {
            let least = points[least_of(points, multipliers)].value(multipliers);
            points.iter().map(|point| point.value(multipliers) - least).collect()
        };
        self.lists.iter().map(of_list).collect()
    }

    /// The sum that has the least value.
    pub fn least(&self, multipliers: Vector) -> Point {
        self.lists.iter().fold(self.base, |sum, list| {
            let least = list[least_of(list, multipliers)];
            Point { cost: sum.cost + least.cost, shortfall: plus(sum.shortfall, least.shortfall) }
        })
    }

    /// The same as [`Self::maximise`], among the multiples of one direction.
    pub fn maximise_along(&self, direction: Vector, enough: f64, scales: Vector) -> Vector {
        let only = |size: f64| std::array::from_fn(|lane| if lane == 0 { size } else { 0.0 });
        let project = |point: &Point| Point { cost: point.cost, shortfall: only(dot(point.shortfall, direction)) };
        let lists = self.lists.iter().map(|list| list.iter().map(project).collect()).collect();
        let scales = [dot(scales, direction).max(f64::MIN_POSITIVE); LANES];
        let [factor, ..] = Self { base: project(&self.base), lists }.maximise(only(1.0), enough, scales);
        direction.map(|multiplier| multiplier * factor)
    }

    /// The multipliers with the highest least value, or any with one above `enough`. `scales` are the shortfalls' sizes.
    pub fn maximise(&self, start: Vector, enough: f64, scales: Vector) -> Vector {
        // The first basis is the slacks, and a point that falls short nowhere and costs more than enough.
        let mut inverse: [[f64; ROWS]; ROWS] =
            std::array::from_fn(|row| std::array::from_fn(|at| f64::from(at == row)));
        let mut costs = [0.0; ROWS];
        costs[LANES] = 2.0 * enough;

        let mut best = (f64::NEG_INFINITY, start);
        let mut duals: Vector = std::array::from_fn(|lane| start[lane] * scales[lane]);
        let mut ceiling = costs[LANES];
        for _ in 0..MOST_PIVOTS {
            let (cost, column): (f64, [f64; ROWS]) = match duals.iter().position(|&dual| dual < -LEAST_PIVOT * enough) {
                Some(slack) => (0.0, std::array::from_fn(|row| f64::from(row == slack))),
                None => {
                    let multipliers = std::array::from_fn(|lane| duals[lane].max(0.0) / scales[lane]);
                    let point = self.least(multipliers);
                    if point.value(multipliers) > best.0 {
                        best = (point.value(multipliers), multipliers);
                    }
                    if best.0 > enough || ceiling - best.0 <= TOLERANCE * (enough - best.0) {
                        break;
                    }
                    (
                        point.cost,
                        std::array::from_fn(|row| point.shortfall.get(row).map_or(1.0, |short| short / scales[row])),
                    )
                }
            };
            let direction = inverse.map(|row| row.iter().zip(column).map(|(one, other)| one * other).sum::<f64>());
            let ratio = |row: &usize| inverse[*row][LANES] / direction[*row];
            let rows = (0..ROWS).filter(|&row| direction[row] > LEAST_PIVOT);
            let Some(leaving) = rows.min_by(|a, b| ratio(a).total_cmp(&ratio(b))) else { break };
            let pivot = inverse[leaving].map(|entry| entry / direction[leaving]);
            for (row, entries) in inverse.iter_mut().enumerate() {
                *entries = std::array::from_fn(|at| {
                    if row == leaving { pivot[at] } else { entries[at] - direction[row] * pivot[at] }
                });
            }
            costs[leaving] = cost;
            let price = |at: usize| costs.iter().zip(&inverse).map(|(cost, row)| cost * row[at]).sum::<f64>();
            duals = std::array::from_fn(|lane| -price(lane));
            ceiling = price(LANES);
        }
        best.1
    }
}

/// The position of the point with the least value.
#[multiversion(targets("x86_64+avx2"))]
fn least_of(points: &[Point], multipliers: Vector) -> usize {
    let mut least = (f64::INFINITY, 0);
    for (position, point) in points.iter().enumerate() {
        let value = point.value(multipliers);
        least = if value < least.0 { (value, position) } else { least };
    }
    least.1
}
