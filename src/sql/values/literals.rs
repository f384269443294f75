//! DataFusion's number literals to and from exact numbers.

use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::util::display::FormatOptions;
use datafusion::common::ScalarValue;
use num_traits::{Signed, ToPrimitive};
use sqlmend_solver::{Exact, Scale, float_key};

use super::infinity::formatter;
use crate::text::number;

/// A float stands for the shortest decimal that names it. `None` for all but finite numbers.
pub fn exact(value: &ScalarValue) -> Option<Exact> {
    let scaled = |digits: i128, places: i8| Some(number::whole(digits) * number::power_of_ten(-i32::from(places)));
    match value {
        ScalarValue::Float32(float) => Scale::Float32.exact(float_key((*float)?.into()).into()),
        ScalarValue::Float64(float) => Scale::Float64.exact(float_key((*float)?).into()),
        ScalarValue::Decimal128(digits, _, places) => scaled((*digits)?, *places),
        _ if value.data_type().is_integer() || value.data_type().is_decimal() => number::parse(&cell_text(value)?),
        _ => None,
    }
}

pub fn cell_text(value: &ScalarValue) -> Option<String> {
    let array = value.to_array().ok().filter(|_| !value.is_null())?;
    formatter(&array, &FormatOptions::new()).ok()?.value(0).try_to_string().ok()
}

/// `None` if no decimal of 38 digits is the number.
pub fn decimal(number: &Exact) -> Option<ScalarValue> {
    let (digits, places) = number::decimal(number)?;
    let precision = (digits.abs().to_string().len() as u32).max(places);
    (precision <= 38).then(|| ScalarValue::Decimal128(digits.to_i128(), precision as u8, places as i8))
}

/// The nearest float of a type.
pub fn float(number: &Exact, data_type: &DataType) -> ScalarValue {
    match data_type {
        DataType::Float64 => ScalarValue::Float64(number.to_f64()),
        _ => ScalarValue::Float32(number::literal(number).parse().ok()),
    }
}
