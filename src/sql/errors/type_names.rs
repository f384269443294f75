//! SQL's names for Arrow's types.

/// Arrow's names for types, and SQL's.
const TYPE_NAMES: [(&str, &str); 11] = [
    ("Utf8View", "TEXT"),
    ("LargeUtf8", "TEXT"),
    ("Utf8", "TEXT"),
    ("UInt64", "BIGINT UNSIGNED"),
    ("Int64", "BIGINT"),
    ("Int32", "INTEGER"),
    ("Float64", "DOUBLE"),
    ("Float32", "REAL"),
    ("Decimal128", "DECIMAL"),
    ("Date32", "DATE"),
    ("Boolean", "BOOLEAN"),
];

/// A message with each of Arrow's names replaced.
pub fn in_sql_terms(message: &str) -> String {
    TYPE_NAMES.iter().fold(message.to_owned(), |message, (arrow, sql)| message.replace(arrow, sql))
}
