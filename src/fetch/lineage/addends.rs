//! What the solver adds up for a group's total, and compares it with.

use datafusion::arrow::array::Array;
use datafusion::common::{Result as PlanResult, exec_err};
use num_traits::ToPrimitive;
use sqlmend_solver::{Layer, Least, Scale};

use crate::fetch::encoding::columns;
use crate::sql::Domain;

/// Floats are added as whole multiples of a unit in which all of them come to less than 2 to this power.
const MASS_BITS: i32 = 100;
/// Whole floats add up without rounding to just under this.
const WHOLE_FLOATS: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// The values of a summand, on the rows of its layer.
pub enum SummandValues {
    Floats(Vec<f64>),
    Keys(Vec<i128>, Domain),
}

/// The parts of an [`sqlmend_solver::Atom::Total`] that come from its summand.
pub struct Addends {
    pub amounts: Option<Vec<i128>>,
    pub margins: Option<Vec<i128>>,
    pub least: Least,
}

impl SummandValues {
    pub fn new(domain: &Domain) -> Self {
        if domain.is_float() { Self::Floats(Vec::new()) } else { Self::Keys(Vec::new(), domain.clone()) }
    }

    pub fn extend(&mut self, values: &dyn Array) -> PlanResult<()> {
        match self {
            Self::Floats(floats) => floats.extend(columns::floats(values)?),
            Self::Keys(keys, domain) => keys.extend(columns::integers(values, domain)?),
        }
        Ok(())
    }

    /// `least` is in keys.
    pub fn addends(&self, layer: &Layer, least: Least) -> PlanResult<Addends> {
        let amounts = match self {
            Self::Floats(floats) => return in_whole_units(floats, layer, least),
            Self::Keys(keys, _) => keys,
        };
        if amounts.iter().try_fold(0_i128, |mass, amount| mass.checked_add(amount.checked_abs()?)).is_none() {
            return exec_err!("a sum may overflow");
        }
        Ok(Addends { amounts: Some(amounts.clone()), margins: None, least })
    }
}

/// DataFusion's sum of floats rounds, by an amount that depends on their order. The margins cover any order.
fn in_whole_units(floats: &[f64], layer: &Layer, least_keys: Least) -> PlanResult<Addends> {
    let mass: f64 = floats.iter().map(|float| float.abs()).sum();
    let are_exact = mass < WHOLE_FLOATS && floats.iter().all(|float| float.fract() == 0.0);
    let per_one = if are_exact { 1.0 } else { 2_f64.powi(MASS_BITS - mass.log2().ceil() as i32) };
    if !mass.is_finite() || !per_one.is_finite() {
        return exec_err!("a sum has no bound on its rounding");
    }
    // A constant beyond every sum need only stay beyond it.
    let beyond = 2_f64.powi(MASS_BITS + 2);
    let units =
        |key: i128| (Scale::float(key) * per_one).clamp(-beyond, beyond).ceil().to_i128().unwrap_or(beyond as i128);
    let least = match least_keys {
        Least::Fixed(key) => Least::Fixed(units(key)),
        Least::ByChoice { axis, values } => Least::ByChoice { axis, values: values.into_iter().map(units).collect() },
    };
    let mut masses = vec![0.0; layer.group_count];
    let mut counts = vec![0.0; layer.group_count];
    for (float, &group) in floats.iter().zip(&layer.groups) {
        masses[group as usize] += float.abs() * per_one;
        counts[group as usize] += 1.0;
    }
    let margin = |(mass, count): (f64, f64)| ((mass * f64::EPSILON + 1.0) * (count + 1.0)) as i128;
    Ok(Addends {
        amounts: Some(floats.iter().map(|float| (float * per_one) as i128).collect()),
        margins: (!are_exact).then(|| masses.into_iter().zip(counts).map(margin).collect()),
        least,
    })
}
