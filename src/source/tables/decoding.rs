//! Brings a column of Arrow or Parquet to a type that all of SQL, and a repair, can work with.
//!
//! Its [`layout`] changes only how the values are held. A [`Decoding`] gives them the meaning that an extension type, or
//! the values themselves, show them to have.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, RecordBatch};
use datafusion::arrow::compute::cast as cast_array;
use datafusion::arrow::datatypes::{DataType, Field, FieldRef, Int64Type};
use datafusion::common::DFSchema;
use datafusion::error::Result as PlanResult;
use datafusion::execution::SessionStateBuilder;
use datafusion::functions::encoding::expr_fn::encode;
use datafusion::functions::regex::expr_fn::regexp_replace;
use datafusion::functions::unicode::expr_fn::lpad;
use datafusion::logical_expr::{Expr, Operator, binary_expr, cast, ident, lit};

use super::widen::{is_binary, plain};
use crate::error::Result;
use crate::sql::TextType;

/// The field metadata that names an extension type, and that which holds its parameters.
pub const EXTENSION_NAME: &str = "ARROW:extension:name";
pub const EXTENSION_PARAMETERS: &str = "ARROW:extension:metadata";
pub const UUID: &str = "arrow.uuid";
/// The year from which pandas counts its periods.
const FIRST_YEAR: i64 = 1970;

/// The type in which a column is held. Only text keeps its dictionary, so that a categorical comes back as one. Its keys
/// have at least 32 bits, as joining and sorting put the dictionaries of several batches together.
pub fn layout(stored: &DataType) -> DataType {
    match stored {
        DataType::Dictionary(keys, values) if values.is_string() => match keys.primitive_width() {
            Some(1 | 2) => DataType::Dictionary(Box::new(DataType::Int32), values.clone()),
            _ => stored.clone(),
        },
        _ => unencoded(stored),
    }
}

/// Without dictionaries or runs, at any depth.
fn unencoded(stored: &DataType) -> DataType {
    let field = |field: &FieldRef| Arc::new(field.as_ref().clone().with_data_type(unencoded(field.data_type())));
    match plain(stored) {
        DataType::List(item) => DataType::List(field(item)),
        DataType::LargeList(item) => DataType::LargeList(field(item)),
        DataType::FixedSizeList(item, size) => DataType::FixedSizeList(field(item), *size),
        DataType::Struct(fields) => DataType::Struct(fields.iter().map(field).collect()),
        other => other.clone(),
    }
}

/// What a column's stored values stand for.
#[derive(Clone, Debug)]
pub enum Decoding {
    Uuid,
    /// A truth value in a byte.
    Bool8,
    /// Bytes that are all text, as SAS and older writers of Parquet have it.
    Text,
    /// pandas' periods, each a count of such steps since 1970. They become their text.
    Days,
    Months,
    Quarters,
    Years,
    /// Numbers such as 20241231, in a column that is declared to have this type.
    CompactDates(DataType),
}

/// Tells whether a test holds of all of a column's values. This may read its files.
pub type All<'a> = &'a dyn Fn(&dyn Fn(&ArrayRef) -> bool) -> Result<bool>;

impl Decoding {
    /// For a column that has values, and no declared type.
    pub fn of(field: &Field, all: All) -> Result<Option<Self>> {
        Ok(match (field.extension_type_name(), field.data_type()) {
            (Some(UUID), DataType::FixedSizeBinary(16)) => Some(Self::Uuid),
            (Some("arrow.bool8"), DataType::Int8) => Some(Self::Bool8),
            (Some("pandas.period"), DataType::Int64) => field.extension_type_metadata().and_then(Self::of_period),
            (None, stored) if is_binary(stored) => all(&is_text)?.then_some(Self::Text),
            _ => None,
        })
    }

    fn of_period(parameters: &str) -> Option<Self> {
        match serde_json::from_str::<serde_json::Value>(parameters).ok()?["freq"].as_str()? {
            "D" => Some(Self::Days),
            "M" => Some(Self::Months),
            "Q-DEC" => Some(Self::Quarters),
            "Y-DEC" | "A-DEC" => Some(Self::Years),
            _ => None,
        }
    }

    /// For a column of numbers that is declared a date or a timestamp. As days since 1970, eight digits are past the year 29000.
    pub fn of_numbers(declared: &DataType, all: All) -> Result<Option<Self>> {
        let are_counts = |values: &ArrayRef| {
            cast_array(values, &DataType::Int64).is_ok_and(|numbers| {
                !numbers.as_primitive::<Int64Type>().iter().flatten().any(|number| number.checked_ilog10() == Some(7))
            })
        };
        Ok((!all(&are_counts)?).then(|| Self::CompactDates(declared.clone())))
    }

    fn data_type(&self) -> DataType {
        match self {
            Self::Bool8 => DataType::Boolean,
            Self::CompactDates(declared) => declared.clone(),
            _ => DataType::Utf8View,
        }
    }

    /// The column as a query sees it.
    pub fn field(&self, stored: &Field) -> Field {
        let mut metadata = stored.metadata().clone();
        metadata.retain(|key, _| key != EXTENSION_NAME && key != EXTENSION_PARAMETERS);
        let field = Field::new(stored.name(), self.data_type(), true).with_metadata(metadata);
        if matches!(self, Self::Uuid) { TextType::Uuid.mark(field) } else { field }
    }

    /// It uses only DataFusion's own functions, so that a cluster can evaluate it too.
    pub fn expr(&self, stored: Expr) -> Expr {
        let text = |value: Expr| cast(value, DataType::Utf8);
        let join = |left: Expr, right: Expr| binary_expr(left, Operator::StringConcat, right);
        let year = |steps: i64| text((stored.clone() + lit(FIRST_YEAR * steps)) / lit(steps));
        let step = |steps: i64| text((stored.clone() + lit(FIRST_YEAR * steps)) % lit(steps) + lit(1_i64));
        let decoded = match self {
            Self::Uuid => {
                let digits = encode(cast(stored, DataType::Binary), lit("hex"));
                regexp_replace(digits, lit("(.{8})(.{4})(.{4})(.{4})"), lit("${1}-${2}-${3}-${4}-"), None)
            }
            Self::Bool8 => stored,
            Self::Text => text(cast(stored, DataType::Binary)),
            Self::Days => cast(cast(stored, DataType::Int32), DataType::Date32),
            Self::Months => join(join(year(12), lit("-")), lpad(vec![step(12), lit(2_i64), lit("0")])),
            Self::Quarters => join(join(year(4), lit("Q")), step(4)),
            Self::Years => year(1),
            Self::CompactDates(_) => cast(text(stored), DataType::Date32),
        };
        cast(decoded, self.data_type())
    }

    /// A function that decodes the arrays of a column in memory.
    pub fn decoder(&self, stored: &DataType) -> PlanResult<impl Fn(ArrayRef) -> PlanResult<ArrayRef> + use<>> {
        let schema = DFSchema::from_unqualified_fields(
            [Arc::new(Field::new("stored", stored.clone(), true))].into(),
            Default::default(),
        )?;
        let expr = SessionStateBuilder::new().build().create_physical_expr(self.expr(ident("stored")), &schema)?;
        Ok(move |values: ArrayRef| {
            let batch = RecordBatch::try_new(schema.inner().clone(), vec![values])?;
            expr.evaluate(&batch)?.into_array(batch.num_rows())
        })
    }
}

/// Whether each value is UTF-8, with no control character but for white space.
fn is_text(values: &ArrayRef) -> bool {
    let is_text = |bytes: &[u8]| {
        str::from_utf8(bytes).is_ok_and(|text| text.chars().all(|c| !c.is_control() || c.is_ascii_whitespace()))
    };
    cast_array(values, &DataType::LargeBinary)
        .is_ok_and(|values| values.as_binary::<i64>().iter().flatten().all(is_text))
}
