//! The round numbers that a threshold may move to, under `step` or `digits`.

use num_traits::Zero;
use sqlmend_solver::Exact;

use crate::sql::Domain;
use crate::text::number::{exponent, power_of_ten, whole};

/// The multiples of a unit that have few enough significant digits.
pub struct RoundNumbers {
    unit: Exact,
    digits: Option<i32>,
}

impl RoundNumbers {
    pub fn multiples(step: Exact) -> Self {
        Self { unit: step, digits: None }
    }

    /// `smallest` is the size of the smallest value that is not 0, if there is one.
    pub fn with_digits(digits: usize, domain: &Domain, smallest: Option<Exact>) -> Self {
        if domain.is_time() {
            return Self::multiples(whole(1));
        }
        let digits = digits as i32;
        let unit = power_of_ten(smallest.as_ref().map_or(0, exponent) - digits + 1);
        Self { unit: if *domain == Domain::Exact(0) { unit.max(whole(1)) } else { unit }, digits: Some(digits) }
    }

    /// The least that is not below a number or, if `strictly`, that is above it.
    pub fn up_from(&self, number: &Exact, strictly: bool) -> Exact {
        let unit = match self.digits {
            Some(digits) if !number.is_zero() => power_of_ten(exponent(number) - digits + 1).max(self.unit.clone()),
            _ => self.unit.clone(),
        };
        match (number / &unit).ceil() * unit {
            same if strictly && same == *number => self.up_from(&(same + &self.unit / whole(2)), false),
            round => round,
        }
    }

    /// The greatest that is not above a number or, if `strictly`, that is below it.
    pub fn down_from(&self, number: &Exact, strictly: bool) -> Exact {
        -self.up_from(&-number, strictly)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::number::{literal, parse};

    #[test]
    fn two_digits_are_finer_among_smaller_numbers() {
        let round = RoundNumbers::with_digits(2, &Domain::Float64, parse("0.5"));
        let up = |number: &str, strictly| literal(&round.up_from(&parse(number).unwrap(), strictly));
        assert_eq!(
            [up("1026", false), up("1000", false), up("1000", true), up("99.5", false)],
            ["1100", "1000", "1100", "100"]
        );
        assert_eq!([up("-100", true), up("0", true), up("0.0512", false)], ["-99", "0.01", "0.06"]);
    }
}
