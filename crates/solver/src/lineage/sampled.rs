//! What [`sampling`](crate::sampling) needs of a lineage: a part of its rows, and a hash of each.

use std::sync::OnceLock;

use super::layers::{Atom, Layer, Lineage, Presence};

impl Lineage {
    /// The same, but only the judged rows that are kept can be present.
    pub(crate) fn part(&self, is_kept: Vec<bool>) -> Self {
        let mut layers = self.layers.clone();
        if let Some(last) = layers.last_mut() {
            last.presence = Presence::All(vec![last.presence.clone(), Presence::Atom(last.atoms.len())]);
            last.atoms.push(Atom::Flag(is_kept));
        }
        Self {
            layers,
            index: self.index.part(|_| true),
            ranked: OnceLock::new(),
            window: self.window.clone(),
            identities: self.identities.clone(),
        }
    }

    /// For each judged row, a hash of its atoms and its witnesses that does not depend on the order of any rows.
    pub(crate) fn hashes(&self, mix: fn(u64, u64) -> u64) -> Vec<u64> {
        let mut layers: Vec<Vec<u64>> = Vec::new();
        for Layer { len, atoms, .. } in &self.layers {
            let mut hashes = vec![0; *len];
            for atom in atoms {
                let values: Vec<u64> = match atom {
                    Atom::Flag(flags) => flags.iter().map(|&flag| flag.into()).collect(),
                    Atom::Test { slots, .. } => slots.iter().map(|&slot| slot.into()).collect(),
                    Atom::Total { layer, groups, amounts, .. } => {
                        let mut totals = vec![0_u64; self.layers[*layer].group_count];
                        for (row, (&group, &hash)) in self.layers[*layer].groups.iter().zip(&layers[*layer]).enumerate()
                        {
                            let amount = amounts.as_ref().map_or(1, |amounts| amounts[row] as u64);
                            totals[group as usize] = totals[group as usize].wrapping_add(mix(hash, amount));
                        }
                        groups.iter().map(|&group| totals.get(group as usize).copied().unwrap_or(0)).collect()
                    }
                };
                hashes.iter_mut().zip(values).for_each(|(hash, value)| *hash = mix(*hash, value));
            }
            layers.push(hashes);
        }
        layers.pop().unwrap_or_default()
    }
}
