//! The linear inequalities that every repair must meet, as floors on the totals of features.

use num_traits::{One, Signed, Zero};

use super::compile::{Compiler, Difference};
use super::feature::{Among, Feature, LANES};
use super::linear::Linear;
use super::program::Op;
use crate::constraint::{Comparator, Condition, Exact};
use crate::index::Combine;
use crate::score::float_below;

/// A feature's total, perhaps negated, is at least `least`.
#[derive(Clone, Copy, Debug)]
pub struct Inequality {
    pub pack: usize,
    pub lane: usize,
    pub is_negated: bool,
    pub least: f64,
    /// A size that no total exceeds.
    pub mass: f64,
}

impl Compiler<'_> {
    /// `None` unless the condition is comparisons of sums under `AND`. They may allow a little more than it does.
    pub fn inequalities(&mut self, condition: &Condition) -> Option<Vec<Inequality>> {
        let (comparator, left, right) = match condition {
            Condition::All(parts) => {
                return parts
                    .iter()
                    .map(|part| self.inequalities(part))
                    .collect::<Option<Vec<_>>>()
                    .map(|all| all.concat());
            }
            Condition::Any(_) => return None,
            Condition::Compare(comparator, left, right) => (*comparator, left, right),
        };
        let Difference { linear, tolerance, .. } = self.difference(left, right)?;
        let negated = linear.clone().times(&-Exact::one());
        let sides = match comparator {
            Comparator::Greater | Comparator::GreaterOrEqual => vec![linear],
            Comparator::Less | Comparator::LessOrEqual => vec![negated],
            Comparator::Equal => vec![linear, negated],
            Comparator::NotEqual => return None,
        };
        let is_strict = matches!(comparator, Comparator::Greater | Comparator::Less) && tolerance.is_zero();
        sides.iter().map(|side| self.not_negative(side, &tolerance, is_strict)).collect()
    }

    fn not_negative(&mut self, linear: &Linear, tolerance: &Exact, is_strict: bool) -> Option<Inequality> {
        if linear.counters.is_empty() || !linear.keys.is_empty() {
            return None;
        }
        let (feature, unit) = Feature::new(&linear.counters, Among::All, self.index);
        let bound = (-&linear.constant - tolerance) / unit.abs() - Exact::from_float(feature.slack)?;
        // A feature's total is a whole number.
        let least = if is_strict { bound.floor() + Exact::one() } else { bound.ceil() };
        let mass = feature.mass;
        let register = self.program.push_feature(feature, Combine::Sum);
        let Op::Feature(slot) = self.program.steps[register].op else { return None };
        let least = float_below(&least).clamp(-mass, mass + 1.0);
        Some(Inequality { pack: slot / LANES, lane: slot % LANES, is_negated: unit.is_negative(), least, mass })
    }
}
