//! One column of one part: its values if they are wanted, or else an outline of them.
//!
//! A column of plain integers, decimals, ISO dates or booleans is parsed on the spot. Any other stays
//! text for [`infer`](super::infer), which would read the plain ones in just the same way.

use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, NullArray, PrimitiveArray, StringViewArray, StringViewBuilder,
};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::datatypes::{ArrowPrimitiveType, DataType, Date32Type, Float64Type, Int64Type};

use super::endings::Endings;
use super::infer::is_present;
use crate::source::text::layout::{Document, Sum};
use crate::source::text::records::{Cell, Stored, Texts};
use crate::source::text::values::{dates, is_text_marker, numbers};

/// How a column is to be read.
#[derive(Clone, Copy)]
pub struct Request {
    /// Whether it must not be parsed yet.
    pub as_text: bool,
    /// Whether its values are wanted, and not only their outline.
    pub builds: bool,
}

/// One column of a part.
pub struct Cells {
    pub data_type: DataType,
    /// Whether some cell can only have a decimal point, as `3.5` but not `3.500`.
    pub proves_point: bool,
    /// Whether a float holds each of its integers exactly.
    pub fits_float: bool,
    pub endings: Endings,
    /// The values, if they were wanted.
    pub array: Option<ArrayRef>,
    /// Each cell's type, if the array is text and the file stores types.
    pub stored: Vec<Stored>,
    /// Filled in only where there is no array.
    pub outline: Outline,
}

/// What the reader must know of cells that it does not keep.
#[derive(Default)]
pub struct Outline {
    pub sum: Sum,
    /// The different texts that may stand for a missing value.
    pub markers: Vec<String>,
    /// Whether some cell is none of the usual markers.
    pub has_words: bool,
    /// Whether some cell may tell the column's type.
    pub has_values: bool,
}

impl Cells {
    pub fn read(
        document: &Document,
        text: &str,
        cells: impl ExactSizeIterator<Item = Cell> + Clone,
        request: Request,
    ) -> Self {
        let stores_types = document.dialect.stores_types;
        let mut proves_point = stores_types;
        let mut stored = Vec::new();
        let mut array = if cells.clone().all(|cell| cell.len == 0) {
            Some(Arc::new(NullArray::new(cells.len())) as ArrayRef)
        } else if request.as_text {
            None
        } else {
            parse(text, cells.clone(), stores_types, &mut proves_point)
        };
        proves_point &= array.as_ref().is_some_and(|array| !array.data_type().is_null());
        let data_type = array.as_ref().map_or(DataType::Utf8View, |array| array.data_type().clone());
        let integers = array.as_ref().and_then(|array| array.as_primitive_opt::<Int64Type>());
        let fits_float = integers.is_none_or(|array| array.values().iter().all(|value| value.abs() < 1 << 53));
        let first = cells.clone().find(|cell| cell.len > 0);
        let before = first.and_then(|cell| text.as_bytes()[..cell.start].last().copied());
        let is_quoted = before.is_some() && before == document.dialect.quote;
        let endings = match data_type {
            _ if stores_types => Endings::default(),
            DataType::Int64 => Endings::whole(is_quoted),
            DataType::Float64 | DataType::Utf8View => {
                Endings::of(cells.clone().map(|cell| cell.bytes(text)), is_quoted)
            }
            _ => Endings::default(),
        };
        let mut outline = Outline::default();
        if !request.builds {
            outline = Outline::of(document, text, cells, array.take());
        } else if array.is_none() && stores_types {
            let mut cells: Vec<Cell> = cells.collect();
            stored = Stored::take(&mut cells, text);
            array = Some(texts(document, text, cells.into_iter()));
        } else if array.is_none() {
            array = Some(texts(document, text, cells));
        }
        Self { data_type, proves_point, fits_float, endings, array, stored, outline }
    }

    /// The values of a column that a part may lack.
    pub fn values(cells: Option<&Self>, rows: usize) -> ArrayRef {
        cells.and_then(|cells| cells.array.clone()).unwrap_or_else(|| Arc::new(NullArray::new(rows)))
    }

    /// The same for a column that was read as text.
    pub fn texts(cells: Option<&Self>, rows: usize) -> Texts {
        let texts = cells.and_then(|cells| {
            Some(Texts { cells: cells.array.as_ref()?.as_string_view_opt()?.clone(), stored: cells.stored.clone() })
        });
        texts.unwrap_or_else(|| Texts { cells: StringViewArray::new_null(rows), stored: Vec::new() })
    }

    pub fn bytes(&self) -> usize {
        self.array.as_ref().map_or(size_of::<Self>(), Array::get_array_memory_size) + self.stored.len()
    }
}

impl Outline {
    /// `parsed` is what the quick readers made of the cells.
    fn of(
        document: &Document,
        text: &str,
        cells: impl Iterator<Item = Cell> + Clone,
        parsed: Option<ArrayRef>,
    ) -> Self {
        let options = &document.options;
        let given: Vec<&String> = options.nulls.iter().flatten().chain(&options.missing).collect();
        let sum = parsed.as_ref().map(Sum::of).unwrap_or_default();
        if let Some(parsed) = parsed.filter(|_| given.is_empty()) {
            let has_values = !parsed.data_type().is_null();
            return Self { sum, markers: Vec::new(), has_words: has_values, has_values };
        }
        let filled = cells.filter(|cell| cell.len > 0);
        let text_of = |cell: Cell| cell.text(text, document.dialect);
        let mut markers: Vec<String> = Vec::new();
        let may_be_marker =
            |cell: &Cell| cell.len as usize <= crate::source::text::values::LONGEST_MARKER || !given.is_empty();
        for cell in filled.clone().filter(may_be_marker).map(text_of) {
            let is_marker = is_text_marker(&cell) || given.iter().any(|marker| marker.trim() == cell.trim());
            if is_marker && !markers.iter().any(|known| *known == cell) {
                markers.push(cell.into_owned());
            }
        }
        let has_words = filled.clone().any(|cell| !is_text_marker(&text_of(cell)));
        let has_values = filled.clone().any(|cell| is_present(&text_of(cell), options));
        Self { sum, markers, has_words, has_values }
    }
}

fn parse(
    text: &str,
    cells: impl ExactSizeIterator<Item = Cell> + Clone,
    stores_types: bool,
    proves_point: &mut bool,
) -> Option<ArrayRef> {
    let bytes = cells.clone().map(|cell| cell.bytes(text));
    // Digits that are stored as text need a closer look.
    let is_text = |cell: Cell| cell.len > 0 && Stored::of(cell, text) == Stored::Text;
    let may_be_numbers = !stores_types || !cells.clone().any(is_text);
    let numbers = may_be_numbers.then(|| {
        parse_all::<Int64Type>(bytes.clone(), numbers::plain_integer)
            .or_else(|| parse_all::<Float64Type>(bytes.clone(), |cell| numbers::plain_decimal(cell, proves_point)))
    });
    (numbers.flatten())
        .or_else(|| parse_all::<Date32Type>(bytes.clone(), dates::plain_date))
        .or_else(|| parse_booleans(bytes))
}

fn texts(document: &Document, text: &str, cells: impl ExactSizeIterator<Item = Cell>) -> ArrayRef {
    let mut texts = StringViewBuilder::with_capacity(cells.len());
    cells.for_each(|cell| texts.append_option((cell.len > 0).then(|| cell.text(text, document.dialect))));
    Arc::new(texts.finish())
}

fn parse_all<'t, T: ArrowPrimitiveType>(
    cells: impl ExactSizeIterator<Item = &'t [u8]> + Clone,
    mut parse: impl FnMut(&[u8]) -> Option<T::Native>,
) -> Option<ArrayRef> {
    let mut values = Vec::with_capacity(cells.len());
    let mut has_nulls = false;
    for cell in cells.clone() {
        has_nulls |= cell.is_empty();
        values.push(if cell.is_empty() { T::Native::default() } else { parse(cell)? });
    }
    let nulls = has_nulls.then(|| cells.map(|cell| !cell.is_empty()).collect::<NullBuffer>());
    Some(Arc::new(PrimitiveArray::<T>::new(values.into(), nulls)))
}

fn parse_booleans<'t>(cells: impl Iterator<Item = &'t [u8]>) -> Option<ArrayRef> {
    let parse = |cell: &[u8]| match cell {
        b"true" | b"True" | b"TRUE" => Some(Some(true)),
        b"false" | b"False" | b"FALSE" => Some(Some(false)),
        _ => cell.is_empty().then_some(None),
    };
    Some(Arc::new(BooleanArray::from(cells.map(parse).collect::<Option<Vec<_>>>()?)))
}
