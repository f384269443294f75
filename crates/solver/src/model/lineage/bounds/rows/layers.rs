//! The sure and the possible rows of every layer.

use super::atom::{AtomBounds, Source};
use super::formula::Formula;
use super::test::Test;
use super::total::Total;
use crate::lineage::{Atom, Layer, Lineage, Presence};
use crate::model::lineage::bounds::bits::{Bits, Side, Tracked};
use crate::space::{Bracket, Region, Space};

/// Which rows of a lineage are present in a region.
#[derive(Clone)]
pub struct Rows<'a> {
    pub layers: Vec<LayerBounds<'a>>,
    /// Whether they are of some region yet.
    is_placed: bool,
}

/// Which rows of one layer are present.
#[derive(Clone)]
pub struct LayerBounds<'a> {
    model: &'a Layer,
    /// Its condition, without the atoms that are constant in the region. A query may have hundreds of axes, of
    /// which all but a few are held at a choice that passes every row.
    pub presence: Presence,
    pub atoms: Vec<AtomBounds<'a>>,
    pub present: Tracked,
    formula: Formula,
}

impl<'a> Rows<'a> {
    /// Rows that are of no region yet. The last layer lists its changes only if asked to.
    pub fn new(lineage: &'a Lineage, space: &'a Space, lists_changes: bool) -> Self {
        let atom_bounds = |atom: &'a Atom, len: usize| {
            let (source, holds) = match atom {
                Atom::Flag(flags) => (Source::Flag, Bits::of(flags)),
                Atom::Test { axis, slots } => (Source::Test(Test::new(*axis, slots, space)), Bits::empty(len)),
                Atom::Total { .. } => (Source::Total(Total::new(atom, lineage)), Bits::empty(len)),
            };
            AtomBounds { source, holds: Bracket::both(holds), has_changed: Bracket::default(), constant: None }
        };
        let layer_bounds = |(position, layer): (usize, &'a Layer)| LayerBounds {
            model: layer,
            presence: layer.presence.clone(),
            atoms: layer.atoms.iter().map(|atom| atom_bounds(atom, layer.len)).collect(),
            present: Tracked::empty(layer.len, lists_changes || position + 1 < lineage.layers.len()),
            formula: Formula::new(&layer.presence, layer.len),
        };
        Self { layers: lineage.layers.iter().enumerate().map(layer_bounds).collect(), is_placed: false }
    }

    /// Makes them those of another region, and returns how many changed.
    pub fn move_to(&mut self, region: &Region) -> usize {
        let mut changed = 0;
        for position in 0..self.layers.len() {
            let (below, [layer, ..]) = self.layers.split_at_mut(position) else { break };
            let mut has_new_constants = false;
            for atom in &mut layer.atoms {
                atom.has_changed = match &mut atom.source {
                    Source::Flag => Bracket::default(),
                    Source::Test(test) => test.move_to(region, &mut atom.holds),
                    Source::Total(total) => total.move_to(region, &below[total.layer].present.changes, &mut atom.holds),
                };
                if let Source::Test(test) = &atom.source {
                    has_new_constants |= atom.constant != test.constant();
                    atom.constant = test.constant();
                }
            }
            if has_new_constants {
                layer.presence = layer.model.presence.simplified(&|atom| layer.atoms[atom].constant);
                layer.formula = Formula::new(&layer.presence, layer.model.len);
            }
            for side in Side::BOTH {
                layer.present.changes[side].clear();
                if !self.is_placed || has_new_constants || layer.formula.is_stale(side, &layer.atoms) {
                    layer.formula.evaluate(side, &layer.atoms, &mut layer.present);
                }
                changed += layer.present.changes[side].len();
            }
        }
        self.is_placed = true;
        changed
    }

    /// The present rows of the last layer.
    pub fn judged(&self) -> &Tracked {
        &self.layers[self.layers.len() - 1].present
    }
}
