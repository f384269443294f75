//! The number that ranks a candidate ahead of its distance.

use std::sync::Arc;

use num_traits::ToPrimitive;

use crate::constraint::Exact;

/// An exact number that compares as fast as a float, unless two lie between the same two floats.
#[derive(Clone, Debug, Default, PartialEq, PartialOrd)]
pub struct Score {
    /// The greatest float that is not above it. Never NaN.
    floor: f64,
    /// The number itself, if it is not that float.
    above: Option<Arc<Exact>>,
}

impl Score {
    pub fn float(&self) -> f64 {
        self.floor
    }

    pub(crate) fn is_float(&self) -> bool {
        self.above.is_none()
    }
}

impl From<f64> for Score {
    fn from(floor: f64) -> Self {
        Self { floor, above: None }
    }
}

impl From<Exact> for Score {
    fn from(number: Exact) -> Self {
        let floor = float_below(&number);
        let is_float = Exact::from_float(floor).as_ref() == Some(&number);
        Self { floor, above: (!is_float).then(|| Arc::new(number)) }
    }
}

/// The greatest float that is not above `number`.
pub(crate) fn float_below(number: &Exact) -> f64 {
    let near = number.to_f64().unwrap_or(f64::NEG_INFINITY).min(f64::MAX);
    if Exact::from_float(near).is_some_and(|near| near > *number) { near.next_down() } else { near }
}
