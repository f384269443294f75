//! Looks into JSON values, which stay text so that a number keeps its digits.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

/// An object's names and values, in the order of the text.
pub type Members<'a> = Vec<(String, &'a RawValue)>;

/// `None` if it is no object.
pub fn members(value: &RawValue) -> Option<Members<'_>> {
    let by_name: BTreeMap<String, &RawValue> = serde_json::from_str(value.get()).ok()?;
    let mut members: Members = by_name.into_iter().collect();
    members.sort_by_key(|(_, value)| value.get().as_ptr().addr());
    Some(members)
}

pub fn member<'a>(members: &Members<'a>, name: &str) -> Option<&'a RawValue> {
    members.iter().find(|(own, _)| own == name).map(|(_, value)| *value)
}

/// `None` if it is no array.
pub fn elements(value: &RawValue) -> Option<Vec<&RawValue>> {
    serde_json::from_str(value.get()).ok()
}

/// A string without its quotes, or any other value as it is written.
pub fn label(value: &RawValue) -> String {
    serde_json::from_str(value.get()).unwrap_or_else(|_| value.get().to_owned())
}

/// A JSON type. Whole numbers are apart, as a data frame has them in columns of their own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Null,
    Boolean,
    Whole,
    Fraction,
    String,
    Array,
    Object,
}

impl Type {
    pub fn of(value: &RawValue) -> Self {
        match value.get().as_bytes() {
            [b'n', ..] => Self::Null,
            [b't' | b'f', ..] => Self::Boolean,
            [b'"', ..] => Self::String,
            [b'[', ..] => Self::Array,
            [b'{', ..] => Self::Object,
            _ if value.get().contains(['.', 'e', 'E']) => Self::Fraction,
            _ => Self::Whole,
        }
    }
}

/// Whether it is an array whose first element begins with `opening`.
pub fn is_array_of(value: &RawValue, opening: char) -> bool {
    value.get().strip_prefix('[').is_some_and(|inner| inner.trim_start().starts_with(opening))
}
