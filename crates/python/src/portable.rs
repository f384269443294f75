//! Rows in the types that every version of pyarrow can work with.
//!
//! DataFusion and polars hold text as views, and polars numbers its categories without a sign. pyarrow can import both, but
//! many of its functions refuse them, `to_pandas` among them in its older versions. Nor does pandas take a dictionary
//! that has a NULL or repeats a value, as one does once a sort has put several together.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch, RecordBatchIterator, RecordBatchOptions, RecordBatchReader};
use sqlmend::datafusion::arrow::compute::{CastOptions, cast, cast_with_options, take};
use sqlmend::datafusion::arrow::datatypes::{DataType, FieldRef, Fields, Schema};
use sqlmend::datafusion::arrow::error::ArrowError;

pub fn reader(schema: &Schema, batches: &[RecordBatch]) -> Result<Box<dyn RecordBatchReader + Send>, ArrowError> {
    let schema = Arc::new(Schema::new(schema.fields().iter().map(field).collect::<Fields>()));
    let strictly = CastOptions { safe: false, ..CastOptions::default() };
    let convert = |batch: &RecordBatch| {
        let columns = batch.columns().iter().zip(schema.fields());
        let columns = columns.map(|(column, field)| distinct(cast_with_options(column, field.data_type(), &strictly)?));
        let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        RecordBatch::try_new_with_options(schema.clone(), columns.collect::<Result<_, _>>()?, &options)
    };
    let batches: Vec<RecordBatch> = batches.iter().map(convert).collect::<Result<_, _>>()?;
    Ok(Box::new(RecordBatchIterator::new(batches.into_iter().map(Ok), schema)))
}

/// With each of a dictionary's values once, in the order in which they first occur in it.
fn distinct(column: ArrayRef) -> Result<ArrayRef, ArrowError> {
    match column.as_any_dictionary_opt() {
        Some(dictionary) if dictionary.values().data_type().is_string() => {
            take(&cast(dictionary.values(), column.data_type())?, dictionary.keys(), None)
        }
        _ => Ok(column),
    }
}

fn field(own: &FieldRef) -> FieldRef {
    let converted = data_type(own.data_type());
    // Its metadata, such as polars' list of categories, is about the old type. The library's own is for its planner.
    let mut metadata = own.metadata().clone();
    metadata.retain(|key, _| converted == *own.data_type() && !key.starts_with("sqlmend."));
    Arc::new(own.as_ref().clone().with_data_type(converted).with_metadata(metadata))
}

fn data_type(own: &DataType) -> DataType {
    match own {
        DataType::Utf8View => DataType::LargeUtf8,
        DataType::BinaryView => DataType::LargeBinary,
        DataType::Dictionary(keys, values) => {
            let keys = if keys.is_unsigned_integer() { Box::new(DataType::Int32) } else { keys.clone() };
            DataType::Dictionary(keys, Box::new(data_type(values)))
        }
        DataType::List(item) => DataType::List(field(item)),
        DataType::LargeList(item) => DataType::LargeList(field(item)),
        DataType::Struct(fields) => DataType::Struct(fields.iter().map(field).collect()),
        other => other.clone(),
    }
}
