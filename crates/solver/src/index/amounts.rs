//! Numbers to be summed, cut into 32-bit digits.
//!
//! Each digit of each sign gets a lane of its own, and lanes add up in 64 bits. So a sum never
//! overflows or rounds, not even a sum of floats, and does not depend on the order of the rows.

use std::collections::BTreeMap;

use num_traits::Float;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    /// Worth 2^(32 × place) each.
    Digit { negative: bool, place: i32 },
    /// Counts NaNs and infinities.
    NonFinite,
}

const UNITS: Part = Part::Digit { negative: false, place: 0 };

/// One batch of a sum's input. A part that is zero throughout is left out.
#[derive(Clone, Debug)]
pub struct Amounts {
    len: usize,
    pub(super) parts: BTreeMap<Part, Vec<u32>>,
}

impl Amounts {
    pub fn counts(counts: Vec<u32>) -> Self {
        Self { len: counts.len(), parts: BTreeMap::from([(UNITS, counts)]) }
    }

    /// `weights` says how often each value counts: 0 for a NULL or a row that is filtered out.
    pub fn integers<T: Copy + Into<i128>>(values: &[T], weights: &[u32]) -> Self {
        let plain = values.iter().fold(0, |bits, &value| bits | value.into()) >> 32 == 0;
        if plain && weights.iter().fold(0, |bits, weight| bits | weight) <= 1 {
            let digit = |(&value, &weight): (&T, &u32)| value.into() as u32 * weight;
            return Self::counts(values.iter().zip(weights).map(digit).collect());
        }
        let mut amounts = Self { len: values.len(), parts: BTreeMap::new() };
        for (row, (&value, &weight)) in values.iter().zip(weights).enumerate() {
            let value: i128 = value.into();
            amounts.write(row, value < 0, 0, value.unsigned_abs(), weight);
        }
        amounts
    }

    pub fn floats(values: &[f64], weights: &[u32]) -> Self {
        let mut amounts = Self { len: values.len(), parts: BTreeMap::new() };
        for (row, (&value, &weight)) in values.iter().zip(weights).enumerate() {
            if value.is_finite() {
                let (mantissa, exponent, sign) = value.integer_decode();
                let (place, shift) = (i32::from(exponent) >> 5, exponent & 31);
                amounts.write(row, sign < 0, place, u128::from(mantissa) << shift, weight);
            } else if weight > 0 {
                amounts.lane(Part::NonFinite)[row] = 1;
            }
        }
        amounts
    }

    pub fn is_zero(&self) -> bool {
        self.parts.values().flatten().all(|&amount| amount == 0)
    }

    pub fn bytes(&self) -> usize {
        self.parts.len() * self.len * size_of::<u32>()
    }

    fn write(&mut self, row: usize, negative: bool, mut place: i32, mut rest: u128, weight: u32) {
        let mut carry = 0;
        while weight != 0 && (rest != 0 || carry != 0) {
            carry += u64::from(rest as u32) * u64::from(weight);
            if carry as u32 != 0 {
                self.lane(Part::Digit { negative, place })[row] = carry as u32;
            }
            (rest, carry, place) = (rest >> 32, carry >> 32, place + 1);
        }
    }

    fn lane(&mut self, part: Part) -> &mut Vec<u32> {
        self.parts.entry(part).or_insert_with(|| vec![0; self.len])
    }
}
