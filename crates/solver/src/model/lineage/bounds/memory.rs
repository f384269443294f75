//! What a lineage and its bounds hold.

use super::bits::Change;
use super::rows::CHECKPOINTS;
use crate::index::Aggregate;
use crate::interval::Pack;
use crate::lineage::{Atom, Layer, Least, Lineage, Span};

impl Lineage {
    /// The memory that it holds, with about what a search of it needs beside its queue.
    pub fn bytes(&self) -> usize {
        let word = size_of::<u32>();
        let atom_bytes = |atom: &Atom| match atom {
            Atom::Flag(flags) => flags.len(),
            Atom::Test { slots, .. } => size_of_val(&slots[..]),
            Atom::Total { groups, amounts, margins, least, .. } => {
                let choices = if let Least::ByChoice { values, .. } = least { values.len() } else { 0 };
                let numbers = choices + amounts.iter().chain(margins).map(Vec::len).sum::<usize>();
                size_of_val(&groups[..]) + numbers * size_of::<i128>()
            }
        };
        let layer_bytes = |layer: &Layer| layer.groups.len() * word + layer.atoms.iter().map(atom_bytes).sum::<usize>();
        let ties = self.window.as_ref().map_or(0, |window| window.ties.len());
        let values = self.identities.as_ref().map_or(0, |all| all.values.len() + all.original_counts.len());
        let own = self.layers.iter().map(layer_bytes).sum::<usize>() + ties + values * word;
        own + self.index.bytes() + bounds_bytes(self)
    }
}

/// About what the bounds of a lineage hold on all threads, if the constraint reads each aggregate once.
fn bounds_bytes(lineage: &Lineage) -> usize {
    let threads = rayon::current_num_threads();
    let word = size_of::<u32>();
    let changes = 2 * size_of::<Change>() * threads;
    let atom_bytes = |atom: &Atom| match atom {
        Atom::Flag(flags) => flags.len() / 4 * threads,
        Atom::Test { slots, .. } => slots.len() * (word + CHECKPOINTS / 8) + slots.len() / 4 * threads,
        Atom::Total { layer, groups, amounts, .. } => {
            let entry = if amounts.is_some() { size_of::<Span>() } else { 2 * word };
            let witnesses = &lineage.layers[*layer];
            groups.len() * word
                + witnesses.len * (word + entry)
                + witnesses.group_count * (2 * word + size_of::<Span>() * threads)
        }
    };
    let atoms: usize = lineage.layers.iter().flat_map(|layer| &layer.atoms).map(atom_bytes).sum();
    let aggregate_bytes = |aggregate: &Aggregate| match aggregate {
        Aggregate::Sum(_) => size_of::<f64>(),
        _ => size_of::<Pack<f64>>() + 2 * word * threads,
    };
    let a_row = size_of::<Pack<f64>>() + lineage.index.aggregates.iter().map(aggregate_bytes).sum::<usize>();
    atoms + lineage.size() * changes + lineage.index.cells() * a_row
}
