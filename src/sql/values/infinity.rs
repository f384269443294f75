//! The dates and timestamps `infinity` and `-infinity`, which stand for an open end.
//!
//! DuckDB and PostgreSQL store them as the greatest and the least number of their type. So they sort rightly as they
//! are, but Arrow can neither print them nor cast them.

use std::fmt::Write;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Int64Array};
use datafusion::arrow::compute::{cast as cast_array, max, min};
use datafusion::arrow::datatypes::{DataType, Field, Int64Type};
use datafusion::arrow::error::ArrowError;
use datafusion::arrow::util::display::{
    ArrayFormatter, ArrayFormatterFactory, DisplayIndex, FormatOptions, FormatResult,
};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Case, Expr, lit};

/// One end of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Infinity {
    Past,
    Future,
}

/// The number that stands for `infinity` in a type that has one.
fn greatest(data_type: &DataType) -> Option<i64> {
    match data_type {
        DataType::Date32 => Some(i32::MAX.into()),
        DataType::Timestamp(..) => Some(i64::MAX),
        _ => None,
    }
}

/// The days or ticks of an array whose type has infinities.
fn counts(times: &dyn Array) -> Option<Int64Array> {
    greatest(times.data_type())?;
    Some(cast_array(times, &DataType::Int64).ok()?.as_primitive::<Int64Type>().clone())
}

impl Infinity {
    pub fn named(text: &str) -> Option<Self> {
        let is = |name: &str| text.trim().eq_ignore_ascii_case(name);
        if is("-infinity") { Some(Self::Past) } else { (is("infinity") || is("+infinity")).then_some(Self::Future) }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Past => "-infinity",
            Self::Future => "infinity",
        }
    }

    /// The one that a count of days or ticks stands for, if any.
    pub fn of(count: i128, data_type: &DataType) -> Option<Self> {
        let is_infinite = count.unsigned_abs() >= greatest(data_type)?.unsigned_abs().into();
        is_infinite.then_some(if count < 0 { Self::Past } else { Self::Future })
    }

    pub fn is_among(times: &ArrayRef) -> bool {
        let ends = counts(times).into_iter().flat_map(|counts| [min(&counts), max(&counts)]);
        ends.flatten().any(|count| Self::of(count.into(), times.data_type()).is_some())
    }

    /// Its count of days or ticks, if the type has infinities.
    pub fn count(self, data_type: &DataType) -> Option<i64> {
        greatest(data_type).map(|greatest| if self == Self::Past { -greatest } else { greatest })
    }

    /// As a time of this type, or as its name in a type of text.
    pub fn literal(self, data_type: &DataType) -> Option<Expr> {
        if data_type.is_string() {
            return ScalarValue::from(self.name()).cast_to(data_type).ok().map(lit);
        }
        let count: ArrayRef = Arc::new(Int64Array::from(vec![self.count(data_type)?]));
        ScalarValue::try_from_array(&cast_array(&count, data_type).ok()?, 0).ok().map(lit)
    }
}

/// `converted`, which is `time` in another type, except that an infinity stays one.
pub fn keeping_infinities(time: Expr, converted: Expr, [from, to]: [&DataType; 2]) -> Expr {
    let ends = |data_type| Some([Infinity::Past.literal(data_type)?, Infinity::Future.literal(data_type)?]);
    let (Some([past, future]), Some([new_past, new_future])) = (ends(from), ends(to)) else { return converted };
    let branches = [
        (time.clone().gt(past.clone()).and(time.clone().lt(future.clone())), converted),
        (time.clone().lt_eq(past), new_past),
        (time.gt_eq(future), new_future),
    ];
    Expr::Case(Case::new(None, branches.map(|(when, then)| (Box::new(when), Box::new(then))).into(), None))
}

/// Arrow's formatter for any array, which also knows the infinities.
pub fn formatter<'a>(array: &'a dyn Array, options: &FormatOptions<'a>) -> Result<ArrayFormatter<'a>, ArrowError> {
    let usual = ArrayFormatter::try_new(array, &options.clone().with_formatter_factory(Some(&Nested)))?;
    Ok(match counts(array) {
        Some(counts) => {
            ArrayFormatter::new(Box::new(Times { usual, counts, data_type: array.data_type() }), options.safe())
        }
        None => usual,
    })
}

/// Has [`formatter`] write the items of lists and structs too.
#[derive(Debug)]
struct Nested;

impl ArrayFormatterFactory for Nested {
    fn create_array_formatter<'a>(
        &self,
        array: &'a dyn Array,
        options: &FormatOptions<'a>,
        _: Option<&'a Field>,
    ) -> Result<Option<ArrayFormatter<'a>>, ArrowError> {
        formatter(array, options).map(Some)
    }
}

/// Writes dates or timestamps.
struct Times<'a> {
    usual: ArrayFormatter<'a>,
    counts: Int64Array,
    data_type: &'a DataType,
}

impl DisplayIndex for Times<'_> {
    fn write(&self, row: usize, out: &mut dyn Write) -> FormatResult {
        match Infinity::of(self.counts.value(row).into(), self.data_type).filter(|_| self.counts.is_valid(row)) {
            Some(infinity) => Ok(out.write_str(infinity.name())?),
            None => Ok(self.usual.value(row).write(out)?),
        }
    }
}
