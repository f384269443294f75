//! Random numbers of the distributions that the bootstrap needs.
//!
//! A crate's may change with its version, and so would the answer.

use crate::sampling::source::mix;

/// The step of SplitMix64's counter.
const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;
/// What is left of a variance, as a share of it, is taken for rounding error up to this.
const ROUNDING: f64 = 1e-14;

/// A stream of random numbers, which is the same each time.
#[derive(Default)]
pub struct Variates {
    drawn: u64,
    /// Normal numbers come in pairs.
    spare: Option<f64>,
}

impl Variates {
    /// Above 0, and up to 1.
    fn uniform(&mut self) -> f64 {
        self.drawn += 1;
        let bits = mix(self.drawn.wrapping_mul(GOLDEN_GAMMA), 0) >> (u64::BITS - f64::MANTISSA_DIGITS);
        (bits + 1) as f64 / (1_u64 << f64::MANTISSA_DIGITS) as f64
    }

    /// With a mean of 1.
    pub fn exponential(&mut self) -> f64 {
        -self.uniform().ln()
    }

    /// With a mean of 0 and a variance of 1, by the polar method.
    pub fn normal(&mut self) -> f64 {
        if let Some(spare) = self.spare.take() {
            return spare;
        }
        loop {
            let (x, y) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
            let square = x * x + y * y;
            if 0.0 < square && square < 1.0 {
                let factor = (-2.0 * square.ln() / square).sqrt();
                self.spare = Some(y * factor);
                return x * factor;
            }
        }
    }

    /// Makes each number a sum of `shape` exponential ones, by the method of Marsaglia and Tsang, whose names these are.
    pub fn fill_gamma(&mut self, shape: f64, numbers: &mut [f64]) {
        if shape < 1.0 {
            self.fill_gamma(shape + 1.0, numbers);
            return numbers.iter_mut().for_each(|number| *number *= self.uniform().powf(1.0 / shape));
        }
        let d = shape - 1.0 / 3.0;
        let c = 1.0 / (9.0 * d).sqrt();
        for number in numbers {
            *number = loop {
                let (x, u) = (self.normal(), self.uniform());
                let (square, root) = (x * x, 1.0 + c * x);
                let v = root * root * root;
                if v > 0.0 && (u < 1.0 - 0.0331 * square * square || u.ln() < 0.5 * square + d * (1.0 - v + v.ln())) {
                    break d * v;
                }
            };
        }
    }
}

/// Some vectors whose sum, with a normal factor on each, has this covariance: the columns of its Cholesky factor.
pub fn factors(covariance: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut factors: Vec<Vec<f64>> = Vec::new();
    for (pivot, row) in covariance.iter().enumerate() {
        let rest = |at: usize| row[at] - factors.iter().map(|factor| factor[pivot] * factor[at]).sum::<f64>();
        if rest(pivot) > ROUNDING * row[pivot] {
            let root = rest(pivot).sqrt();
            factors.push((0..row.len()).map(|at| if at < pivot { 0.0 } else { rest(at) / root }).collect());
        }
    }
    factors
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gamma_has_its_mean_variance_and_third_moment() {
        for shape in [0.4, 1.0, 3.0, 50.0] {
            let mut numbers = vec![0.0; 1_000_000];
            Variates::default().fill_gamma(shape, &mut numbers);
            let deviations: Vec<f64> = numbers.iter().map(|number| number - shape).collect();
            let moment = |power| deviations.iter().map(|one| one.powi(power)).sum::<f64>() / deviations.len() as f64;
            let errors = [moment(1) / shape, moment(2) / shape - 1.0, moment(3) / (2.0 * shape) - 1.0];
            assert!(errors[0].abs() < 0.01 && errors[1].abs() < 0.02 && errors[2].abs() < 0.08, "{shape}: {errors:?}");
        }
    }

    #[test]
    fn a_variable_that_repeats_another_needs_no_factor_of_its_own() {
        let covariance = [vec![4.0, 4.0, 2.0], vec![4.0, 4.0, 2.0], vec![2.0, 2.0, 10.0]];
        assert_eq!(factors(&covariance), [[2.0, 2.0, 1.0], [0.0, 0.0, 3.0]]);
    }
}
