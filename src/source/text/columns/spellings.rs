//! Finds the columns in which one number has two spellings, as the diagnoses `250.1` and `250.10` would.

use std::collections::HashMap;

use rayon::prelude::*;

use super::body::Body;
use super::cells::Cells;
use super::infer::Spot;
use crate::error::Result;
use crate::source::tables::Loading;
use crate::source::text::layout::Heading;

/// A column with more different values than this holds measurements. The longest lists of dotted codes have some 20,000.
const MOST_CODES: usize = 1 << 16;

/// How some cells end, which is enough to tell that most columns spell each number in one way.
#[derive(Clone, Copy, Default)]
pub struct Endings {
    /// A bit for each number of places that a cell has.
    places: u32,
    /// Whether a cell is like `1.50`.
    has_padding: bool,
    /// Whether a cell is like `1.0`.
    has_point_zero: bool,
    is_quoted: bool,
}

/// The digits before and after the point of a cell that has nothing else.
#[inline]
fn digits(cell: &[u8]) -> Option<(&[u8], &[u8])> {
    match cell.split_at(cell.iter().position(|byte| !byte.is_ascii_digit()).unwrap_or(cell.len())) {
        ([], _) => None,
        (whole, []) => Some((whole, &[])),
        (whole, [b'.', fraction @ ..]) if fraction.iter().all(u8::is_ascii_digit) => Some((whole, fraction)),
        _ => None,
    }
}

impl Endings {
    pub fn of<'t>(cells: impl Iterator<Item = &'t [u8]>, is_quoted: bool) -> Self {
        let mut endings = Self { is_quoted, ..Self::default() };
        for (_, fraction) in cells.filter_map(digits) {
            endings.places |= 1 << fraction.len().min(31);
            endings.has_padding |= matches!(fraction, [.., _, b'0']);
            endings.has_point_zero |= fraction == b"0";
        }
        endings
    }

    /// Those of whole numbers.
    pub fn whole(is_quoted: bool) -> Self {
        Self { places: 1, is_quoted, ..Self::default() }
    }

    fn and(self, other: Self) -> Self {
        Self {
            places: self.places | other.places,
            has_padding: self.has_padding | other.has_padding,
            has_point_zero: self.has_point_zero | other.has_point_zero,
            is_quoted: self.is_quoted | other.is_quoted,
        }
    }

    /// Programs often differ over `1` and `1.0`, so without quotes those say nothing.
    fn may_clash(self) -> bool {
        let has_whole = self.places & 1 == 1;
        (self.has_padding && self.places.count_ones() > 1) || (self.is_quoted && self.has_point_zero && has_whole)
    }
}

/// Two cells of a column that are one number.
pub struct Twins {
    /// Each with its place, the earlier first.
    pub cells: [(Spot, String); 2],
    pub are_quoted: bool,
}

/// It takes a pass over the text only for a column that may have some.
pub fn twins(body: &Body, heading: &Heading, loading: &Loading) -> Result<Option<Twins>> {
    let endings =
        body.cells(heading).filter_map(|(cells, _)| Some(cells?.endings)).fold(Endings::default(), Endings::and);
    if heading.declared.is_some() || !endings.may_clash() {
        return Ok(None);
    }
    let of_part = |part: usize| -> Result<Option<HashMap<String, Spot>>> {
        let mut found = body.reread(part, &[(heading, true)], loading, |_, cells, rows| {
            let mut spellings = HashMap::new();
            for (row, cell) in Cells::texts(cells, rows).cells.iter().enumerate() {
                if let Some(cell) =
                    cell.filter(|cell| !spellings.contains_key(*cell) && digits(cell.as_bytes()).is_some())
                {
                    spellings.insert(cell.to_owned(), (part, row));
                }
            }
            spellings
        })?;
        Ok(found.pop())
    };
    let mut spellings: HashMap<String, Spot> = HashMap::new();
    let parts: Vec<usize> = (0..body.parts.len()).collect();
    for parts in parts.chunks(rayon::current_num_threads()) {
        for found in parts.par_iter().map(|&part| of_part(part)).collect::<Result<Vec<_>>>()?.into_iter().flatten() {
            found.into_iter().for_each(|(cell, spot)| _ = spellings.entry(cell).or_insert(spot));
        }
        if spellings.len() > MOST_CODES {
            return Ok(None);
        }
    }
    let mut cells: Vec<(Spot, String)> = spellings.into_iter().map(|(cell, spot)| (spot, cell)).collect();
    cells.sort();
    let mut by_number: HashMap<&str, &(Spot, String)> = HashMap::new();
    Ok(cells.iter().find_map(|cell| {
        let text = cell.1.as_str();
        let number = if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text };
        let earlier = by_number.insert(number, cell)?;
        Some(Twins { cells: [earlier.clone(), cell.clone()], are_quoted: endings.is_quoted })
    }))
}
