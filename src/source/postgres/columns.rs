//! PostgreSQL's types as Arrow's, with no digit lost.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BooleanArray, Decimal128Array, PrimitiveArray, StringViewArray};
use datafusion::arrow::datatypes::*;
use tokio_postgres::Row;
use tokio_postgres::types::{FromSql, Kind, Type};

use crate::sql::{TextType, UNDECIDED};
use crate::text::quoted_name;

/// PostgreSQL counts from the year 2000, and Arrow from 1970.
const EPOCH_DAYS: i32 = 10_957;
const EPOCH_MICROSECONDS: i64 = EPOCH_DAYS as i64 * 86_400_000_000;

/// A `numeric`'s precision and scale.
#[derive(Clone, Copy)]
pub struct Size {
    pub digits: i32,
    pub places: i32,
}

/// The size that a `numeric` column declares, if it does.
pub fn declared_size(modifier: i32) -> Option<Size> {
    // The scale is eleven bits wide, and signed.
    (modifier >= 4).then(|| Size { digits: (modifier - 4) >> 16, places: (((modifier - 4) & 0x7ff) ^ 1024) - 1024 })
}

/// `size` is that of a `numeric`. A type with no like in Arrow comes as text that can be shown, but
/// not computed with.
pub fn field(name: &str, kind: &Type, size: Size) -> Field {
    let text_of = |text_type: TextType| text_type.mark(Field::new(name, DataType::Utf8View, true));
    let data_type = match (kind, size) {
        (&Type::BOOL, _) => DataType::Boolean,
        (&Type::INT2, _) => DataType::Int16,
        (&Type::INT4, _) => DataType::Int32,
        (&Type::INT8, _) => DataType::Int64,
        (&Type::FLOAT4, _) => DataType::Float32,
        (&Type::FLOAT8, _) => DataType::Float64,
        (&Type::DATE, _) => DataType::Date32,
        (&Type::TIMESTAMP, _) => DataType::Timestamp(TimeUnit::Microsecond, None),
        (&Type::TIMESTAMPTZ, _) => DataType::Timestamp(TimeUnit::Microsecond, Some("+00:00".into())),
        (&Type::NUMERIC, Size { digits, places }) if (digits - places.min(0)).max(places) <= 38 => {
            DataType::Decimal128((digits - places.min(0)).max(places) as u8, places.max(0) as i8)
        }
        (&Type::TEXT | &Type::VARCHAR | &Type::NAME, _) => DataType::Utf8View,
        (&Type::BPCHAR, _) => return text_of(TextType::Padded),
        (&Type::UUID, _) => return text_of(TextType::Uuid),
        _ if matches!(kind.kind(), Kind::Enum(_)) => DataType::Utf8View,
        _ => {
            let what = if *kind == Type::NUMERIC {
                "has more than 38 digits".to_owned()
            } else {
                format!("is of the type {}", kind.name())
            };
            let remark = format!(
                "the PostgreSQL column `{name}` {what}, which can be shown but not computed with\ncast it in a view on the server"
            );
            return Field::new(name, DataType::Utf8View, true).with_metadata([(UNDECIDED.to_owned(), remark)].into());
        }
    };
    Field::new(name, data_type, true)
}

/// How to select a column so that [`array`] can read it.
pub fn selected(field: &Field) -> String {
    let name = quoted_name(field.name());
    if field.data_type().is_string() || field.data_type().is_decimal() { format!("{name}::text") } else { name }
}

/// A value as the server sent it.
struct Raw<'a>(&'a [u8]);

impl<'a> FromSql<'a> for Raw<'a> {
    fn from_sql(_: &Type, bytes: &'a [u8]) -> Result<Self, Box<dyn std::error::Error + Sync + Send>> {
        Ok(Self(bytes))
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}

/// `None` if a value has no like in Arrow: an infinite date, or a `numeric` that is NaN or too long.
pub fn array(rows: &[Row], column: usize, data_type: &DataType) -> Option<ArrayRef> {
    fn read<'r, T, A: FromIterator<Option<T>>>(
        rows: &'r [Row],
        column: usize,
        value: impl Fn(&'r [u8]) -> Option<T>,
    ) -> Option<A> {
        let cell =
            |row: &'r Row| row.try_get::<_, Option<Raw>>(column).ok()?.map_or(Some(None), |raw| value(raw.0).map(Some));
        rows.iter().map(cell).collect()
    }
    macro_rules! fixed {
        ($arrow:ty, $native:ty, $convert:expr) => {{
            let value = |bytes: &[u8]| $convert(<$native>::from_be_bytes(bytes.try_into().ok()?));
            Arc::new(read::<_, PrimitiveArray<$arrow>>(rows, column, value)?.with_data_type(data_type.clone()))
        }};
    }
    Some(match data_type {
        DataType::Boolean => Arc::new(read::<_, BooleanArray>(rows, column, |bytes| Some(bytes == [1]))?),
        DataType::Int16 => fixed!(Int16Type, i16, Some),
        DataType::Int32 => fixed!(Int32Type, i32, Some),
        DataType::Int64 => fixed!(Int64Type, i64, Some),
        DataType::Float32 => fixed!(Float32Type, f32, Some),
        DataType::Float64 => fixed!(Float64Type, f64, Some),
        DataType::Date32 => {
            fixed!(Date32Type, i32, |days: i32| days.checked_add(EPOCH_DAYS).filter(|_| days != i32::MIN))
        }
        DataType::Timestamp(..) => {
            fixed!(TimestampMicrosecondType, i64, |ticks: i64| ticks
                .checked_add(EPOCH_MICROSECONDS)
                .filter(|_| ticks != i64::MIN))
        }
        DataType::Decimal128(precision, places) => {
            let digits = |bytes| {
                let text = std::str::from_utf8(bytes).ok()?;
                let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
                let padding = u32::try_from(i64::from(*places) - fraction.len() as i64).ok()?;
                let digits =
                    [whole, fraction].concat().parse::<i128>().ok()?.checked_mul(10_i128.checked_pow(padding)?)?;
                Decimal128Type::is_valid_decimal_precision(digits, *precision).then_some(digits)
            };
            Arc::new(read::<_, Decimal128Array>(rows, column, digits)?.with_data_type(data_type.clone()))
        }
        _ => Arc::new(read::<_, StringViewArray>(rows, column, |bytes| std::str::from_utf8(bytes).ok())?),
    })
}
