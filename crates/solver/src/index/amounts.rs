//! Numbers to be summed, cut into 32-bit digits.
//!
//! Each digit of each sign gets a counter of its own, and counters add up in 64 bits. So a sum never
//! overflows or rounds, not even a sum of floats, and does not depend on the order of the rows.
//!
//! The amounts 5, -3 and 2^32 + 1 make three counters:
//!
//! ```text
//! positive, worth 1       5   0   1       adds up to 6
//! positive, worth 2^32    0   0   1                  1
//! negative, worth 1       0   3   0                  3       so the sum is 6 + 2^32 - 3
//! ```

use std::collections::BTreeMap;

use num_traits::Float;

/// What one of a sum's counters counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Digit {
    /// Worth 2^(32 × place) each.
    Finite { negative: bool, place: i32 },
    /// Counts NaNs and infinities.
    NonFinite,
}

const UNITS: Digit = Digit::Finite { negative: false, place: 0 };

/// One batch of a sum's input. A digit that is zero throughout is left out.
#[derive(Clone, Debug)]
pub struct Amounts {
    len: usize,
    pub(super) digits: BTreeMap<Digit, Vec<u32>>,
}

impl Amounts {
    /// Small whole amounts.
    pub fn counts(counts: Vec<u32>) -> Self {
        Self { len: counts.len(), digits: BTreeMap::from([(UNITS, counts)]) }
    }

    /// `weights` says how often each value counts: 0 for a NULL or a row that is filtered out.
    pub fn integers<T: Copy + Into<i128>>(values: &[T], weights: &[u32]) -> Self {
        let plain = values.iter().fold(0, |bits, &value| bits | value.into()) >> 32 == 0;
        if plain && weights.iter().fold(0, |bits, weight| bits | weight) <= 1 {
            let digit = |(&value, &weight): (&T, &u32)| value.into() as u32 * weight;
            return Self::counts(values.iter().zip(weights).map(digit).collect());
        }
        let mut amounts = Self { len: values.len(), digits: BTreeMap::new() };
        for (row, (&value, &weight)) in values.iter().zip(weights).enumerate() {
            let value: i128 = value.into();
            amounts.write(row, value < 0, 0, value.unsigned_abs(), weight);
        }
        amounts
    }

    /// As [`Self::integers`]. A NaN or an infinity makes undefined each sum that it is in.
    pub fn floats(values: &[f64], weights: &[u32]) -> Self {
        let mut amounts = Self { len: values.len(), digits: BTreeMap::new() };
        for (row, (&value, &weight)) in values.iter().zip(weights).enumerate() {
            if value.is_finite() {
                let (mantissa, exponent, sign) = value.integer_decode();
                let place = i32::from(exponent).div_euclid(32);
                let shift = exponent.rem_euclid(32);
                amounts.write(row, sign < 0, place, u128::from(mantissa) << shift, weight);
            } else if weight > 0 {
                amounts.counter(Digit::NonFinite)[row] = 1;
            }
        }
        amounts
    }

    /// Whether every amount is zero.
    pub fn is_zero(&self) -> bool {
        self.digits.values().flatten().all(|&amount| amount == 0)
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.digits.len() * self.len * size_of::<u32>()
    }

    fn write(&mut self, row: usize, negative: bool, mut place: i32, mut rest: u128, weight: u32) {
        let mut carry = 0;
        while weight != 0 && (rest != 0 || carry != 0) {
            carry += u64::from(rest as u32) * u64::from(weight);
            if carry as u32 != 0 {
                self.counter(Digit::Finite { negative, place })[row] = carry as u32;
            }
            rest >>= 32;
            carry >>= 32;
            place += 1;
        }
    }

    fn counter(&mut self, digit: Digit) -> &mut Vec<u32> {
        self.digits.entry(digit).or_insert_with(|| vec![0; self.len])
    }
}
