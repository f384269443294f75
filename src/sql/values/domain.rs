//! The types that a repair can work with, and their values as exact numbers.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::ScalarValue;
use num_traits::{Signed, ToPrimitive};
use sqlmend_solver::{Exact, Scale, float_key};

use super::infinity::Infinity;
use super::literals;
use crate::text::number;
use crate::text::number::whole;

/// A value. Times count days since 1970, and a boolean is 0 or 1.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Datum {
    Number(Exact),
    Text(String),
}

/// A family of SQL types whose values a repair treats alike.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Domain {
    /// Integers, and decimals with this many places.
    Exact(i8),
    Float32,
    Float64,
    Date,
    Timestamp(TimeUnit, Option<Arc<str>>),
    Text,
    Boolean,
}

/// A value as a result would show it.
pub fn show(value: &ScalarValue) -> String {
    literals::cell_text(value).unwrap_or_else(|| "NULL".to_owned())
}

pub fn is_utc(zone: &str) -> bool {
    matches!(zone, "+00:00" | "UTC" | "Etc/UTC")
}

impl Domain {
    pub fn of(data_type: &DataType) -> Option<Self> {
        use DataType::{Decimal32, Decimal64, Decimal128, Decimal256};
        Some(match data_type {
            DataType::Dictionary(_, values) => return Self::of(values),
            Decimal32(_, places) | Decimal64(_, places) | Decimal128(_, places) | Decimal256(_, places)
                if *places <= 38 =>
            {
                Self::Exact(*places)
            }
            DataType::Float16 | DataType::Float32 => Self::Float32,
            DataType::Float64 => Self::Float64,
            DataType::Date32 | DataType::Date64 => Self::Date,
            DataType::Timestamp(unit, zone) => Self::Timestamp(*unit, zone.clone()),
            DataType::Boolean => Self::Boolean,
            _ if data_type.is_integer() => Self::Exact(0),
            _ if data_type.is_string() => Self::Text,
            _ => return None,
        })
    }

    pub fn is_time(&self) -> bool {
        matches!(self, Self::Date | Self::Timestamp(..))
    }

    pub fn is_float(&self) -> bool {
        matches!(self, Self::Float32 | Self::Float64)
    }

    pub fn is_ordered(&self) -> bool {
        !matches!(self, Self::Text | Self::Boolean)
    }

    /// Whether values of the two can be compared as they are, with nothing lost.
    pub fn is_like(&self, other: &Self) -> bool {
        self == other
            || matches!((self, other), (Self::Exact(_), Self::Exact(_)))
            || (self.is_time() && other.is_time() && !self.is_shifted_by(other))
    }

    /// Whether it is a time without a zone, and the other's zone makes that mean another instant.
    pub fn is_shifted_by(&self, other: &Self) -> bool {
        let is_local = matches!(other, Self::Timestamp(_, Some(zone)) if !is_utc(zone));
        self.is_time() && !matches!(self, Self::Timestamp(_, Some(_))) && is_local
    }

    /// The one type that holds all its values.
    pub fn data_type(&self) -> DataType {
        match self {
            Self::Exact(places) => DataType::Decimal128(38, *places),
            Self::Float32 => DataType::Float32,
            Self::Float64 => DataType::Float64,
            Self::Date => DataType::Date32,
            Self::Timestamp(unit, zone) => DataType::Timestamp(*unit, zone.clone()),
            Self::Text => DataType::Utf8View,
            Self::Boolean => DataType::Boolean,
        }
    }

    /// What the solver's integer keys stand for.
    pub fn scale(&self) -> Scale {
        match self {
            Self::Float32 => Scale::Float32,
            Self::Float64 => Scale::Float64,
            Self::Exact(places) => Scale::Fixed(number::power_of_ten(-i32::from(*places))),
            Self::Timestamp(unit, _) => Scale::Fixed(whole(86_400 * per_second(*unit)).recip()),
            Self::Date | Self::Text | Self::Boolean => Scale::Fixed(whole(1)),
        }
    }

    /// Whether a key stands for a value that a constant can be moved to, and not for NaN or an infinity.
    pub fn is_finite(&self, key: i128) -> bool {
        match self.is_time() {
            true => {
                self.scale().exact(key).is_some_and(|days| self.infinity(&days).is_none() && self.iso(&days).is_some())
            }
            false => self.scale().is_finite(key),
        }
    }

    /// The infinity that a time is, if any.
    pub fn infinity(&self, days: &Exact) -> Option<Infinity> {
        Infinity::of(self.key_below(days).0, &self.data_type())
    }

    /// The greatest key that is not above a number, and whether it is that number.
    pub fn key_below(&self, number: &Exact) -> (i128, bool) {
        let Scale::Fixed(unit) = self.scale() else {
            let float = match literals::float(number, &self.data_type()) {
                ScalarValue::Float32(float) => float.map(f64::from),
                _ => number.to_f64(),
            };
            return (float_key(float.unwrap_or(f64::NAN)).into(), true);
        };
        let keys = number / unit;
        match keys.floor().to_integer().to_i128() {
            Some(key) => (key, keys.is_integer()),
            None => (if keys.is_negative() { i128::MIN } else { i128::MAX }, false),
        }
    }

    /// `None` for NULL, NaN and the infinities.
    pub fn datum(value: &ScalarValue) -> Option<Datum> {
        let domain = Self::of(&value.data_type())?;
        if let Self::Exact(_) = domain
            && let Some(number) = literals::exact(value)
        {
            return Some(Datum::Number(number));
        }
        let key = match (&domain, value.cast_to(&domain.data_type()).ok()?) {
            (Self::Text, text) => {
                return text.try_as_str()?.map(|text| Datum::Text(text.to_owned()));
            }
            (Self::Exact(_) | Self::Float32 | Self::Float64, number) => {
                return literals::exact(&number).map(Datum::Number);
            }
            (_, ScalarValue::Boolean(truth)) => truth.map(i64::from),
            (_, ScalarValue::Date32(days)) => days.map(i64::from),
            (_, ScalarValue::TimestampSecond(ticks, _) | ScalarValue::TimestampMillisecond(ticks, _)) => ticks,
            (_, ScalarValue::TimestampMicrosecond(ticks, _) | ScalarValue::TimestampNanosecond(ticks, _)) => ticks,
            _ => None,
        };
        domain.scale().exact(key?.into()).filter(|number| domain.infinity(number).is_none()).map(Datum::Number)
    }

    /// A time as ISO text: a date alone where the domain has no clock and the day is whole.
    pub fn iso(&self, days: &Exact) -> Option<String> {
        if *self == Self::Date && days.is_integer() {
            let date = datafusion::arrow::temporal_conversions::date32_to_datetime(days.to_i32()?)?;
            return Some(date.date().to_string());
        }
        let seconds = days * whole(86_400);
        let nanoseconds = ((&seconds - seconds.floor()) * whole(1_000_000_000)).floor().to_u32()?;
        let time = chrono::DateTime::from_timestamp(seconds.floor().to_i64()?, nanoseconds)?;
        let zone = if matches!(self, Self::Timestamp(_, Some(_))) { "+00:00" } else { "" };
        Some(format!("{}{zone}", time.format("%Y-%m-%dT%H:%M:%S%.f")))
    }
}

fn per_second(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => 1_000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Nanosecond => 1_000_000_000,
    }
}
