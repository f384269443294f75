//! Columns that are text here, but whose own database accepts several spellings of one value.

use datafusion::arrow::datatypes::Field;
use datafusion::common::DFSchema;
use datafusion::logical_expr::{Expr, lit};

use crate::sql::values::remarks;

/// The field metadata that names a column's [`TextType`].
const TEXT_TYPE: &str = "sqlmend.text_type";

/// A type whose values are read as text, each in one canonical spelling.
#[derive(Clone, Copy)]
pub enum TextType {
    /// `char(n)`, without its trailing spaces.
    Padded,
    /// In lower case, with the usual four hyphens.
    Uuid,
}

impl TextType {
    fn name(self) -> &'static str {
        match self {
            Self::Padded => "padded",
            Self::Uuid => "uuid",
        }
    }

    pub fn mark(self, field: Field) -> Field {
        field.with_metadata([(TEXT_TYPE.to_owned(), self.name().to_owned())].into())
    }

    /// `None` if the text is no value of the type.
    fn canonical(self, text: &str) -> Option<String> {
        match self {
            Self::Padded => Some(text.trim_end_matches(' ').to_owned()),
            Self::Uuid => {
                let bare = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')).unwrap_or(text);
                let digits = bare.replace('-', "").to_ascii_lowercase();
                let is_valid = digits.len() == 32 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
                is_valid.then(|| [0..8, 8..12, 12..16, 16..20, 20..32].map(|group| &digits[group]).join("-"))
            }
        }
    }
}

/// A string that is compared with a column of such a type, as that column would spell it.
pub fn respelled(constant: &Expr, column: &Expr, schema: &DFSchema) -> Option<Expr> {
    let text = constant.as_literal()?.try_as_str()??;
    column.try_as_col()?;
    let name = remarks(column, schema, TEXT_TYPE).pop()?;
    let text_type = [TextType::Padded, TextType::Uuid].into_iter().find(|known| known.name() == name)?;
    text_type.canonical(text).map(lit)
}
