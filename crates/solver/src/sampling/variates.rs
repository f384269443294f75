//! Random numbers of the distributions that the bootstrap needs.
//!
//! A crate's may change with its version, and so would the answer.

use fastrand::Rng;

/// What is left of a variance, as a share of it, is taken for rounding error up to this.
const ROUNDING: f64 = 1e-14;

/// With a mean of 1.
pub fn exponential(random: &mut Rng) -> f64 {
    -(1.0 - random.f64()).ln()
}

/// With a mean of 0 and a variance of 1, by the polar method.
pub fn normal(random: &mut Rng) -> f64 {
    loop {
        let [x, y] = [random.f64(), random.f64()].map(|uniform| 2.0 * uniform - 1.0);
        let square = x * x + y * y;
        if 0.0 < square && square < 1.0 {
            return x * (-2.0 * square.ln() / square).sqrt();
        }
    }
}

/// The sum of `shape` exponential numbers, by the method of Marsaglia and Tsang, whose names these are.
pub fn gamma(shape: f64, random: &mut Rng) -> f64 {
    if shape < 1.0 {
        return gamma(shape + 1.0, random) * random.f64().powf(1.0 / shape);
    }
    let d = shape - 1.0 / 3.0;
    let c = 1.0 / (9.0 * d).sqrt();
    loop {
        let x = normal(random);
        let v = (1.0 + c * x).powi(3);
        let u = random.f64();
        if v > 0.0 && (u < 1.0 - 0.0331 * x.powi(4) || u.ln() < 0.5 * x * x + d * (1.0 - v + v.ln())) {
            return d * v;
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
        let random = &mut Rng::with_seed(0);
        for shape in [0.4, 1.0, 3.0, 50.0] {
            let deviations: Vec<f64> = (0..400_000).map(|_| gamma(shape, random) - shape).collect();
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
