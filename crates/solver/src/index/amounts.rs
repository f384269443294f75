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

    /// As [`Self::integers`], of each value's exact square.
    pub fn squares_of_integers(values: &[i128], weights: &[u32]) -> Self {
        let mut amounts = Self { len: values.len(), digits: BTreeMap::new() };
        for (row, (&value, &weight)) in values.iter().zip(weights).enumerate() {
            amounts.write_square(row, 0, value.unsigned_abs(), weight);
        }
        amounts
    }

    /// As [`Self::floats`], of each value's exact square.
    pub fn squares_of_floats(values: &[f64], weights: &[u32]) -> Self {
        let mut amounts = Self { len: values.len(), digits: BTreeMap::new() };
        for (row, (&value, &weight)) in values.iter().zip(weights).enumerate() {
            if value.is_finite() {
                // Sixteen bits of the root are one digit of the square.
                let (mantissa, exponent, _) = value.integer_decode();
                let place = i32::from(exponent).div_euclid(16);
                amounts.write_square(row, place, u128::from(mantissa) << exponent.rem_euclid(16), weight);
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

    /// Long multiplication, a digit of the square at a time.
    fn write_square(&mut self, row: usize, place: i32, root: u128, weight: u32) {
        let digit = |at: i32| if (0..4).contains(&at) { u128::from((root >> (32 * at)) as u32) } else { 0 };
        let length = (u128::BITS - root.leading_zeros()).div_ceil(32) as i32;
        let mut carry = 0;
        for at in 0..=2 * length {
            carry += (0..length).map(|left| digit(left) * digit(at - left)).sum::<u128>() * u128::from(weight);
            if carry as u32 != 0 {
                self.counter(Digit::Finite { negative: false, place: place + at })[row] = carry as u32;
            }
            carry >>= 32;
        }
    }

    fn counter(&mut self, digit: Digit) -> &mut Vec<u32> {
        self.digits.entry(digit).or_insert_with(|| vec![0; self.len])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::constraint::Exact;

    fn value(amounts: &Amounts, row: usize) -> Option<Exact> {
        let used = amounts.digits.iter().filter(|(_, counter)| counter[row] > 0);
        used.map(|(digit, counter)| match *digit {
            Digit::Finite { negative: false, place } => {
                Some(Exact::from_integer(2.into()).pow(32 * place) * Exact::from_integer(counter[row].into()))
            }
            _ => None,
        })
        .sum()
    }

    #[test]
    fn squares_are_exact() {
        let integers = [0, -3, 1 << 32, i128::MAX, i128::MIN, 0x1234_5678_9abc_def0_1234];
        let floats = [0.0, -0.1, 3.0, f64::MAX, 5e-324, f64::NAN];
        for weight in [1, 7, u32::MAX] {
            let of_integers = Amounts::squares_of_integers(&integers, &[weight; 6]);
            let of_floats = Amounts::squares_of_floats(&floats, &[weight; 6]);
            let square = |root: Exact| &root * &root * Exact::from_integer(weight.into());
            for row in 0..6 {
                assert_eq!(value(&of_integers, row), Some(square(Exact::from_integer(integers[row].into()))));
                assert_eq!(value(&of_floats, row), Exact::from_float(floats[row]).map(square));
            }
        }
        assert!(Amounts::squares_of_floats(&floats, &[0; 6]).is_zero());
    }
}
