//! Arrow's encodings and extension types, as batches and in files.

use std::fs::File;
use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, BinaryArray, BooleanArray, FixedSizeBinaryArray, Int8Array, Int64Array, RecordBatch, StringArray,
};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::arrow::ipc::writer::StreamWriter;
use datafusion::parquet::arrow::ArrowWriter;
use serde_json::json;

use crate::support::{Folder, Library};

fn dictionary(values: impl datafusion::arrow::array::Array) -> ArrayRef {
    cast(&values, &DataType::Dictionary(Box::new(DataType::Int8), Box::new(values.data_type().clone()))).unwrap()
}

fn runs(values: impl datafusion::arrow::array::Array) -> ArrayRef {
    let ends = Arc::new(Field::new("run_ends", DataType::Int32, false));
    cast(&values, &DataType::RunEndEncoded(ends, Arc::new(Field::new("values", values.data_type().clone(), true))))
        .unwrap()
}

/// The tables `given`, `in_arrow` and `in_parquet`, each with these chunks as `x`, and `id` from 1 in each chunk.
fn tables(chunks: &[ArrayRef], metadata: &[(&str, &str)]) -> (Library, Folder) {
    let metadata = metadata.iter().map(|(key, value)| (format!("ARROW:extension:{key}"), (*value).to_owned()));
    let x = Field::new("x", chunks[0].data_type().clone(), true).with_metadata(metadata.collect());
    let schema = Arc::new(Schema::new(vec![Field::new("id", DataType::Int64, false), x]));
    let batch = |chunk: &ArrayRef| {
        let ids = Arc::new(Int64Array::from_iter_values(1..=chunk.len() as i64));
        RecordBatch::try_new(schema.clone(), vec![ids, chunk.clone()]).unwrap()
    };
    let batches: Vec<RecordBatch> = chunks.iter().map(batch).collect();
    let folder = Folder::new();
    let mut arrow = StreamWriter::try_new(File::create(folder.path("in_arrow")).unwrap(), &schema).unwrap();
    let mut parquet =
        ArrowWriter::try_new(File::create(folder.path("in_parquet")).unwrap(), schema.clone(), None).unwrap();
    for batch in &batches {
        arrow.write(batch).unwrap();
        parquet.write(batch).unwrap();
    }
    arrow.finish().unwrap();
    parquet.close().unwrap();

    let mut library = Library::new("");
    library.runtime.block_on(async {
        library.session.add_batches("given", schema, batches).await.unwrap();
        for name in ["in_arrow", "in_parquet"] {
            library.session.add_file(name, folder.path(name), &[]).await.unwrap();
        }
    });
    (library, folder)
}

/// A folder with the file `in_parquet`, whose `x` has the UUIDs of all ones, all ones and all twos.
#[cfg(feature = "cluster")]
pub fn uuids() -> Folder {
    let uuids = FixedSizeBinaryArray::try_from_iter([[0x11; 16], [0x11; 16], [0x22; 16]].into_iter()).unwrap();
    tables(&[Arc::new(uuids)], &[("name", "arrow.uuid")]).1
}

const TABLES: [&str; 3] = ["given", "in_arrow", "in_parquet"];

#[test]
fn each_is_compared_repaired_and_grouped_as_its_values() {
    let numbers = || Int64Array::from(vec![7, 7, 8]);
    let bytes = || BinaryArray::from_iter_values(["é", "é", "b"]);
    let truths = || BooleanArray::from(vec![true, true, false]);
    let uuids = FixedSizeBinaryArray::try_from_iter([[1; 16], [1; 16], [0xab; 16]].into_iter()).unwrap();
    let uuid_texts = ["'ABABABAB-ABAB-ABAB-ABAB-ABABABABABAB'", "'01010101-0101-0101-0101-010101010101'"];
    let period = |parameters| vec![("name", "pandas.period"), ("metadata", parameters)];
    let cases = [
        (runs(numbers()), vec![], ["8", "7"]),
        (runs(Int64Array::from(vec![6, 7, 7, 7, 8, 8])).slice(2, 3), vec![], ["8", "7"]),
        (runs(StringArray::from(vec!["a", "a", "b"])), vec![], ["'b'", "'a'"]),
        (dictionary(numbers()), vec![], ["8", "7"]),
        (Arc::new(bytes()), vec![], ["'b'", "'é'"]),
        (dictionary(bytes()), vec![], ["'b'", "'é'"]),
        (runs(truths()), vec![], ["FALSE", "TRUE"]),
        (Arc::new(Int8Array::from(vec![1, 2, 0])), vec![("name", "arrow.bool8")], ["FALSE", "TRUE"]),
        (Arc::new(uuids), vec![("name", "arrow.uuid")], uuid_texts),
        (Arc::new(Int64Array::from(vec![-1, -1, 648])), period(r#"{"freq": "M"}"#), ["'2024-01'", "'1969-12'"]),
        (Arc::new(numbers()), period(r#"{"freq": "Q-DEC"}"#), ["'1972Q1'", "'1971Q4'"]),
        (Arc::new(numbers()), period(r#"{"freq": "Y-DEC"}"#), ["'1978'", "'1977'"]),
        (Arc::new(numbers()), period(r#"{"freq": "D"}"#), ["'1970-01-09'", "'1970-01-08'"]),
    ];
    for (column, metadata, [last, first]) in cases {
        let (mut library, _folder) = tables(&[column], &metadata);
        for table in TABLES {
            let query = format!("SELECT id FROM {table} WHERE x = {last}");
            assert_eq!(library.rows(&query), json!([[3]]), "{query}");
            assert_eq!(
                library.changes(&format!("{query} CONSTRAINT count(*) = 2")),
                [format!("x = {first}")],
                "{query}"
            );
            let fair = format!("SELECT * FROM {table} WHERE id >= 3 CONSTRAINT impact_ratio(x) >= 1");
            assert_eq!(library.changes(&fair), ["id >= 1"], "{query}");
        }
    }
}

#[test]
fn bytes_that_are_not_all_text_stay_bytes() {
    for odd in [&b"\xe9"[..], b"\0"] {
        let late = BinaryArray::from_iter_values(std::iter::repeat_n(&b"a"[..], 5000).chain([odd]));
        let (mut library, _folder) = tables(&[Arc::new(late)], &[]);
        for table in TABLES {
            assert_eq!(library.rows(&format!("SELECT x FROM {table} WHERE id = 1")), json!([["61"]]));
        }
    }
}

#[test]
fn dictionaries_may_outgrow_their_keys_together() {
    let chunk = |prefix| dictionary(StringArray::from_iter_values((0..100).map(|number| format!("{prefix}{number}"))));
    let (mut library, _folder) = tables(&[chunk("a"), chunk("b")], &[]);
    for table in TABLES {
        assert_eq!(library.count(&format!("SELECT DISTINCT x FROM {table} ORDER BY x")), 200);
        let statement = format!("SELECT * FROM {table} WHERE id > 50 CONSTRAINT count(DISTINCT x) >= 180 WITH (k = 1)");
        assert_eq!(library.changes(&statement), ["id > 10"], "{table}");
    }
}
