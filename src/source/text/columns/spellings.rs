//! Finds the columns in which one number has two spellings, as the diagnoses `250.1` and `250.10` would.

use std::collections::HashMap;

use rayon::prelude::*;

use super::body::Body;
use super::cells::Cells;
use super::endings::{Endings, digits};
use super::infer::Spot;
use crate::error::Result;
use crate::source::tables::Loading;
use crate::source::text::layout::Heading;

/// A column with more different values than this holds measurements. The longest lists of dotted codes have some 20,000.
const MOST_CODES: usize = 1 << 16;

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
