//! What one candidate returns, by a plain scan of the rows that shares no state with the search.

use super::layers::{Atom, Layer, Least, Lineage, NO_GROUP, Span};
use crate::constraint::Number;
use crate::space::{Axis, Bracket, Candidate, Pick, RankTest, Space};

/// What a candidate returns.
#[derive(Clone, Debug)]
pub struct Returned {
    /// The value of each aggregate.
    pub totals: Vec<Number>,
    /// How many rows.
    pub rows: u64,
    /// Their positions in the last layer, ascending.
    pub positions: Vec<u32>,
    /// Whether a cut of the window parts two tied rows.
    pub is_tied: bool,
    /// For each definition that is an extreme over groups, whether each group has a value. Else empty.
    pub valued_groups: Vec<Vec<bool>>,
}

/// For each row, whether something surely holds and whether it may. Only a margin makes the two differ.
type Truths = Vec<Bracket<bool>>;

impl Lineage {
    /// What a candidate returns, exactly. `None` if a margin leaves a row undecided.
    pub fn result(&self, space: &Space, candidate: &Candidate) -> Option<Returned> {
        let mut layers: Vec<Truths> = Vec::new();
        for layer in &self.layers {
            let atoms: Vec<Truths> =
                layer.atoms.iter().map(|atom| self.scan(atom, &layers, space, candidate)).collect();
            layers.push((0..layer.len).map(|row| layer.presence.truth(&|atom| atoms[atom][row])).collect());
        }
        let rows = layers.last()?;
        if rows.iter().any(|row| row.sure != row.possible) {
            return None;
        }
        let present: Vec<u32> = (0..).zip(rows).filter(|(_, row)| row.sure).map(|(position, _)| position).collect();
        let Some(window) = &self.window else { return Some(self.returned(present, false)) };
        let parts_a_tie = |cut: usize| {
            cut < present.len() && (present[cut - 1] + 1..=present[cut]).all(|row| window.ties[row as usize])
        };
        let positions = present.iter().copied().skip(window.skip).take(window.take.unwrap_or(usize::MAX));
        Some(self.returned(positions.collect(), window.cuts().any(parts_a_tie)))
    }

    fn scan(&self, atom: &Atom, below: &[Truths], space: &Space, candidate: &Candidate) -> Truths {
        let decided = |holds: bool| Bracket { sure: holds, possible: holds };
        match atom {
            Atom::Flag(flags) => flags.iter().copied().map(decided).collect(),
            Atom::Test { axis, slots } => {
                let pick = &candidate.moves[*axis].pick;
                slots.iter().map(|&slot| decided(passes(&space.axes[*axis], pick, slot))).collect()
            }
            Atom::Total { layer, groups, amounts, margins, least } => {
                let least = match least {
                    Least::Fixed(least) => *least,
                    Least::ByChoice { axis, values } => match candidate.moves[*axis].pick {
                        Pick::Choice { choice, .. } => values[choice as usize],
                        Pick::Toggles(_) => unreachable!("a threshold is no list"),
                    },
                };
                let least = Span { low: least, high: least };
                let totals = group_totals(&self.layers[*layer], &below[*layer], amounts.as_deref());
                let reaches = |&group: &u32| match group {
                    NO_GROUP => Span::default().reaches(least, None),
                    _ => totals[group as usize].reaches(least, margins.as_ref().map(|all| all[group as usize])),
                };
                groups.iter().map(reaches).collect()
            }
        }
    }
}

fn passes(axis: &Axis, pick: &Pick, slot: u32) -> bool {
    match (axis, pick) {
        (Axis::Scalar(scalar), Pick::Choice { choice, .. }) => match scalar.test {
            RankTest::AtLeast | RankTest::Below => *choice < slot,
            RankTest::Equal | RankTest::NotEqual => *choice == slot,
        },
        (Axis::List(list), Pick::Toggles(toggles)) => match list.listed.get(slot as usize) {
            Some(listed) => listed ^ toggles.binary_search(&slot).is_ok(),
            None => slot as usize > list.listed.len(),
        },
        _ => unreachable!("a pick is of its axis's kind"),
    }
}

fn group_totals(layer: &Layer, present: &Truths, amounts: Option<&[i128]>) -> Vec<Span> {
    let mut totals = vec![Span::default(); layer.group_count];
    for (row, truth) in present.iter().enumerate().filter(|(_, truth)| truth.possible) {
        let amount = amounts.map_or(1, |amounts| amounts[row]);
        let total = &mut totals[layer.groups[row] as usize];
        total.low += if truth.sure { amount } else { amount.min(0) };
        total.high += if truth.sure { amount } else { amount.max(0) };
    }
    totals
}
