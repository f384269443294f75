//! One type for a column that has different types in different files.

use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::compute::{CastOptions, cast_with_options};
use datafusion::arrow::datatypes::{
    DECIMAL128_MAX_PRECISION, DECIMAL256_MAX_PRECISION, DataType, FieldRef, Fields, TimeUnit,
};
use datafusion::common::nested_struct::cast_column;
use datafusion::error::Result as PlanResult;

/// The type of the values, however they are encoded.
pub fn plain(data_type: &DataType) -> &DataType {
    match data_type {
        DataType::Dictionary(_, values) => plain(values),
        DataType::RunEndEncoded(_, values) => plain(values.data_type()),
        other => other,
    }
}

/// The type for the values of both, if they are of one kind. Where [`may_lose`] says so, it holds
/// only some of them.
pub fn widen(one: &DataType, other: &DataType) -> Option<DataType> {
    use DataType::*;
    if one == other {
        return Some(one.clone());
    }
    Some(match (plain(one), plain(other)) {
        (Null, only) | (only, Null) => only.clone(),
        (one, other) if one == other => one.clone(),
        (one, other) if one.is_string() && other.is_string() => Utf8View,
        (one, other) if is_binary(one) && is_binary(other) => BinaryView,
        (one, other) if one.is_numeric() && other.is_numeric() => widen_numbers(one, other)?,
        (Date32 | Date64, Date32 | Date64) => Date64,
        (Date32 | Date64, time @ Timestamp(_, None)) | (time @ Timestamp(_, None), Date32 | Date64) => time.clone(),
        // A time with no zone is no instant, so it has no place among times that are.
        (Timestamp(unit, zone), Timestamp(other_unit, other_zone)) if zone.is_some() == other_zone.is_some() => {
            Timestamp(*unit.max(other_unit), if zone == other_zone { zone.clone() } else { Some("UTC".into()) })
        }
        (Time32(_) | Time64(_), Time32(_) | Time64(_)) => Time64(TimeUnit::Nanosecond),
        (Duration(unit), Duration(other_unit)) => Duration(*unit.max(other_unit)),
        (List(item), List(other_item)) => List(widen_field(item, other_item)?),
        (List(item) | LargeList(item), List(other_item) | LargeList(other_item)) => {
            LargeList(widen_field(item, other_item)?)
        }
        (Struct(fields), Struct(other_fields)) => Struct(widen_fields(fields, other_fields)?),
        (one, other) if one.equals_datatype(other) && matches!(one, Map(..) | FixedSizeList(..)) => one.clone(),
        _ => return None,
    })
}

pub fn is_binary(data_type: &DataType) -> bool {
    use DataType::*;
    matches!(data_type, Binary | LargeBinary | BinaryView | FixedSizeBinary(_))
}

fn widen_numbers(one: &DataType, other: &DataType) -> Option<DataType> {
    if one.is_floating() || other.is_floating() {
        return Some(DataType::Float64);
    }
    if one.is_integer() && other.is_integer() {
        if one.is_signed_integer() == other.is_signed_integer() {
            return Some(std::cmp::max_by_key(one, other, |integer| integer.primitive_width()).clone());
        }
        if ![one, other].contains(&&DataType::UInt64) {
            return Some(DataType::Int64);
        }
    }
    let (whole, places) = digits(one)?;
    let (other_whole, other_places) = digits(other)?;
    let places = places.max(other_places);
    let precision = u8::try_from(whole.max(other_whole) + i16::from(places)).ok()?;
    Some(match (one, other) {
        (DataType::Decimal256(..), _) | (_, DataType::Decimal256(..)) => {
            DataType::Decimal256(precision.min(DECIMAL256_MAX_PRECISION), places)
        }
        _ => DataType::Decimal128(precision.min(DECIMAL128_MAX_PRECISION), places),
    })
}

/// The digits that an exact type has before the point, and after it.
fn digits(data_type: &DataType) -> Option<(i16, i8)> {
    use DataType::*;
    Some(match *data_type {
        Int8 | UInt8 => (3, 0),
        Int16 | UInt16 => (5, 0),
        Int32 | UInt32 => (10, 0),
        Int64 => (19, 0),
        UInt64 => (20, 0),
        Decimal32(precision, places)
        | Decimal64(precision, places)
        | Decimal128(precision, places)
        | Decimal256(precision, places) => (i16::from(precision) - i16::from(places), places),
        _ => return None,
    })
}

fn widen_field(one: &FieldRef, other: &FieldRef) -> Option<FieldRef> {
    let data_type = widen(one.data_type(), other.data_type())?;
    Some(Arc::new(one.as_ref().clone().with_data_type(data_type).with_nullable(true)))
}

fn widen_fields(one: &Fields, other: &Fields) -> Option<Fields> {
    let added = other.iter().filter(|field| one.find(field.name()).is_none());
    let widened = |field| widen_field(field, other.find(field.name()).map_or(field, |(_, namesake)| namesake));
    one.iter().chain(added).map(widened).collect()
}

/// Whether `wide`, which [`widen`] made from `own`, may fail to hold a value of `own`.
pub fn may_lose(own: &DataType, wide: &DataType) -> bool {
    use DataType::*;
    match (plain(own), plain(wide)) {
        (own, wide) if own == wide || own.is_null() => false,
        (own, Float64) => own.is_decimal() || matches!(own, Int64 | UInt64),
        (own, wide @ (Decimal128(..) | Decimal256(..))) => {
            digits(own).zip(digits(wide)).is_none_or(|((needed, _), (whole, _))| needed > whole)
        }
        (_, Timestamp(..) | Duration(_)) => true,
        (List(item) | LargeList(item), List(wide) | LargeList(wide)) => may_lose(item.data_type(), wide.data_type()),
        (Struct(fields), Struct(wide)) => fields.iter().any(|field| {
            wide.find(field.name()).is_some_and(|(_, wide)| may_lose(field.data_type(), wide.data_type()))
        }),
        _ => false,
    }
}

/// Whether every value comes back from `wide` as it was.
pub fn fits(values: &ArrayRef, wide: &DataType) -> bool {
    let round_trip = || -> PlanResult<bool> {
        let values = cast(values, plain(values.data_type()))?;
        Ok(*cast(&cast(&values, wide)?, values.data_type())? == *values)
    };
    round_trip().unwrap_or(false)
}

/// A cast that fails rather than making a NULL, and matches the fields of structs by name.
pub fn cast(values: &ArrayRef, data_type: &DataType) -> PlanResult<ArrayRef> {
    if values.data_type() == data_type {
        return Ok(values.clone());
    }
    let strictly = CastOptions { safe: false, ..CastOptions::default() };
    match values.data_type() {
        // DataFusion's cast takes only a plain struct to a struct.
        encoded if plain(encoded) != encoded && plain(encoded).is_nested() => {
            cast(&cast_with_options(values, plain(encoded), &strictly)?, data_type)
        }
        _ => cast_column(values, data_type, &strictly),
    }
}
